//! Telling titles, footers and remarks in PBN from calls, cards and deals, whole or damaged.

use super::words;
use crate::bridge::contract::Bid;
use crate::bridge::{Card, Seat};

/// Words that [`Card::parse`] takes for cards.
const WORDS_LIKE_CARDS: [&str; 7] = ["as", "ad", "ah", "ha", "st", "th", "ca"];
/// No call is longer in the standard's spelling.
const MAX_CALL_CHARS: usize = 4;

fn words_of(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c: char| c.is_whitespace() || c.is_ascii_punctuation()).filter(|word| !word.is_empty())
}

fn is_card(word: &str) -> bool {
    let is_english = WORDS_LIKE_CARDS.contains(&word.to_lowercase().as_str()) && word.contains(char::is_lowercase);
    Card::parse(word).is_some() && !is_english
}

fn is_call(word: &str) -> bool {
    let word = word.to_ascii_uppercase();
    ["PASS", "X", "XX", "AP", "DBL", "RDBL"].contains(&word.as_str()) || matches!(Bid::split(&word), Some((_, "")))
}

/// A row of dashes, stars or the like. Shorter ones stand for cards and calls.
pub(super) fn is_ruler(text: &str) -> bool {
    text.len() > 3 && text.chars().all(|c| "-=*_~+.#".contains(c))
}

/// Whether a line of an unfinished auction that cannot be read may hold a call.
pub(super) fn may_hold_call(text: &str) -> bool {
    let is_damaged_call = |word: &str| {
        let is_like_bid = word.starts_with(|c: char| c.is_ascii_digit()) && word.ends_with(char::is_alphabetic);
        word.len() <= MAX_CALL_CHARS && word.is_ascii() && (is_like_bid || word == text)
    };
    words_of(text).any(|word| is_call(word) || is_damaged_call(word))
}

/// Whether a line of an unfinished play that cannot be read may hold a card.
pub(super) fn may_hold_card(text: &str) -> bool {
    let is_damaged_card = |word: &str| match word.to_ascii_uppercase().as_bytes() {
        [b'S' | b'H' | b'D' | b'C', rest @ ..] => {
            rest.len() <= 2 && rest.iter().any(u8::is_ascii_digit) || rest.len() <= 1 && word == text
        }
        _ => false,
    };
    words_of(text).any(|word| is_card(word) || is_damaged_card(word))
}

/// Whether a line, after any label, is several cards and nothing else.
pub(super) fn is_play(text: &str) -> bool {
    is_list(text, is_card)
}

/// Whether a line outside any section has what only a section or a tag may have.
pub(super) fn is_stray(text: &str) -> bool {
    is_play(text) || is_list(text, is_call) || deal_in(text).is_some() || text.to_ascii_lowercase().contains("md|")
}

fn is_list(text: &str, is_item: fn(&str) -> bool) -> bool {
    let items = text.rsplit(':').next().unwrap_or(text);
    words_of(items).nth(1).is_some() && words_of(items).all(is_item)
}

/// The deal in a line that has one without its tag, after any label.
pub(super) fn deal_in(text: &str) -> Option<&str> {
    let (label, hands) = text.rsplit_once(':').unwrap_or(("", text));
    let has_seat = label.rsplit(' ').next().and_then(Seat::parse).is_some();
    let start = if has_seat { label.rfind(' ').map_or(0, |space| space + 1) } else { text.len() - hands.len() };
    (!text.contains('|') && words::has_whole_hand(hands)).then(|| text[start..].trim())
}
