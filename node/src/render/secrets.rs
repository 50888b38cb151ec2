//! Keeping secrets out of messages that quote what the user gave.
//!
//! An invite in the wrong place is just text, and one that is cut or mistyped still holds most of its secret. So a message is
//! searched for anything that could be a part of one.

use tr::tr;
use yomiai_bootstrap::Invite;

const INVITE_PREFIX: &str = "yomiai";
const PEER_ID_PREFIX: &str = "12D3KooW";
/// What comes before the hexadecimal digits in a home's `cluster` and `key` files.
const FILE_FORMATS: [&str; 2] = ["yomiai-cluster-1", "yomiai-key-1"];
/// A shorter word says too little of a secret to matter.
const MIN_LETTERS: usize = 14;
/// With nothing else to mark it, a word must be this long to be told from a name.
const MIN_RANDOM_LETTERS: usize = 20;
/// An engine's identity has this many hexadecimal digits. A secret has 64.
const IDENTITY_DIGITS: usize = 32;
/// In base 58, 62% of neighbouring characters differ in being a capital, a small letter or a digit. In a name, far fewer do.
const MIN_PERCENT_OF_CHANGES: usize = 40;
/// A word that is longer than most names is suspected sooner.
const LONG_WORD_LETTERS: usize = 32;
const MIN_PERCENT_OF_CHANGES_IF_LONG: usize = 30;

/// The text with every word replaced that could be, or be a part of, a cluster's invite or a key.
pub fn hide_secrets(text: &str) -> String {
    let is_letter = |letter: char| letter.is_ascii_alphanumeric();
    let mut shown = String::with_capacity(text.len());
    let mut rest = text;
    while let Some(start) = rest.find(is_letter) {
        let (gap, from_word) = rest.split_at(start);
        let (word, after) = from_word.split_at(from_word.find(|letter| !is_letter(letter)).unwrap_or(from_word.len()));
        shown.push_str(gap);
        let is_secret = may_be_secret(&shown, word, after);
        if is_secret {
            shown += &tr!("[hidden: it may be a secret]");
        } else {
            shown += word;
        }
        rest = after;
    }
    shown + rest
}

fn may_be_secret(before: &str, word: &str, after: &str) -> bool {
    if word.len() < MIN_LETTERS || word.starts_with(PEER_ID_PREFIX) {
        return false;
    }
    if let Ok(invite) = word.parse::<Invite>() {
        return invite.secret().is_some();
    }
    if has_invite_prefix(word) {
        return true;
    }
    let is_file_name = after.strip_prefix('.').is_some_and(|extension| extension.starts_with(char::is_alphabetic));
    if is_file_name {
        return false;
    }
    if word.chars().all(|digit| digit.is_ascii_hexdigit()) {
        return word.len() > IDENTITY_DIGITS || FILE_FORMATS.iter().any(|format| before.trim_end().ends_with(format));
    }
    looks_random(word)
}

fn has_invite_prefix(word: &str) -> bool {
    let word = word.to_ascii_lowercase();
    word.split(INVITE_PREFIX).skip(1).any(|rest| rest.starts_with(|format: char| format.is_ascii_digit()))
}

fn looks_random(word: &str) -> bool {
    let letters = word.as_bytes();
    let has_both_cases = letters.iter().any(u8::is_ascii_uppercase) && letters.iter().any(u8::is_ascii_lowercase);
    if letters.len() < MIN_RANDOM_LETTERS || !has_both_cases {
        return false;
    }
    let class = |letter: u8| (letter.is_ascii_uppercase(), letter.is_ascii_digit());
    let changes = letters.windows(2).filter(|pair| class(pair[0]) != class(pair[1])).count();
    let least = if letters.len() < LONG_WORD_LETTERS { MIN_PERCENT_OF_CHANGES } else { MIN_PERCENT_OF_CHANGES_IF_LONG };
    100 * changes >= least * letters.len()
}

#[cfg(test)]
mod tests {
    use sha2::{Digest, Sha256};
    use yomiai_bootstrap::Secret;

    use super::*;

    const HIDDEN: &str = "[hidden: it may be a secret]";

    #[test]
    fn an_invite_is_hidden_whole_cut_or_mistyped() {
        for seed in 0..=u8::MAX {
            let bytes: [u8; 32] = Sha256::digest([seed]).into();
            let invite = Invite::to_cluster(Secret::from_bytes(bytes)).to_string();
            for word in [
                invite.clone(),
                invite[..20].into(),
                invite[1..].into(),
                invite[20..].into(),
                invite.to_uppercase(),
                invite.replacen("yomiai", "yomai", 1),
                format!("join{invite}"),
                hex::encode(bytes),
            ] {
                assert_eq!(hide_secrets(&format!("cannot read '{word}'.")), format!("cannot read '{HIDDEN}'."));
            }
            let cut_file = format!("yomiai-cluster-1 {}…", hex::encode(&bytes[..10]));
            assert_eq!(hide_secrets(&cut_file), format!("yomiai-cluster-1 {HIDDEN}…"));
        }
    }

    #[test]
    fn what_a_message_needs_to_name_is_kept() {
        let public = "/ip4/192.0.2.7/tcp/4001".parse::<Invite>().unwrap().to_string();
        for text in [
            &public,
            "12D3KooWC43SoiE2yykvhghLLxNQpgnvKVSJDb2ZcERydVpEBsjk is banned",
            "the identity 64f9f73a638bb11d120104679b30cd52",
            "cannot start YaneuraOuNNUEhalfKP",
            "no option MaxMovesToDraw, ConsiderBookMoveCount or GenerateAllLegalMoves",
            "ShogiWarsTournamentArchive2024Finals/",
            "棋譜/Game2024Round3TableAvsB.kif, line 3",
            "wdoor+floodgate-300-10F+20241224093000.csa",
            "lnsgkgsnl/1r5b1/ppppppppp/9/9/9/PPPPPPPPP/1B5R1/LNSGKGSNL b - 1",
            "",
        ] {
            assert_eq!(hide_secrets(text), text);
        }
    }
}
