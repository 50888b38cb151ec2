//! Lines that are no part of their file's format. Plain prose is passed over, and the rest must not be lost.

use super::builder::Builder;
use super::error::Cause;
use super::kakinoki::{self, Claim};
use super::notation::{NUMERALS, Written, eat_kind, marked, numeral};
use super::text::{self, eat_char};
use super::{ReadError, Record, csa, usi};
use crate::shogi::{Color, Kind};

/// Whether a text has a move, whole or damaged, or a position, in any notation.
pub(super) fn mentions_play(text: &str) -> bool {
    mentions_japanese_move(text) || mentions_western_move(text) || csa::mentions_play(text) || usi::mentions_play(text)
}

/// The moves that a text has in Japanese, without spaces and in half width.
pub(super) fn japanese_moves(tight: &str) -> impl Iterator<Item = Written> {
    let mut rest = tight;
    std::iter::from_fn(move || {
        while !rest.is_empty() {
            let is_figure = rest.bytes().take_while(u8::is_ascii_digit).take(2).count() == 2;
            match Written::eat(&mut rest) {
                // 2023と and 第35王位戦 are no moves.
                Some(written) if is_figure && matches!(written.kind, Kind::Tokin | Kind::King) => {}
                Some(written) => return Some(written),
                None => drop(eat_char(&mut rest, Some)),
            }
        }
        None
    })
}

fn mentions_japanese_move(text: &str) -> bool {
    let tight = text::tight(text);
    japanese_moves(&tight).next().is_some()
        || tight.char_indices().any(|(at, _)| starts_damaged_move(&tight[..at], &tight[at..]))
}

/// `▲７六`, `△同`, `△四歩` or `７六`, but not `▲四間飛車`, `▲1勝` or `2024 三段`.
fn starts_damaged_move(before: &str, mut text: &str) -> bool {
    if eat_char(&mut text, marked).is_some() {
        let goes_on = |rest: &str| rest.chars().next().is_none_or(|c| numeral(c).is_some() || c == '0');
        return text.starts_with(['同', '0'])
            || eat_char(&mut text, numeral).is_some() && (goes_on(text) || eat_kind(&mut text).is_some());
    }
    let mut chars = text.chars();
    chars.next().is_some_and(|c| matches!(c, '1'..='9'))
        && chars.next().is_some_and(|c| NUMERALS.contains(&c))
        && chars.next().is_none_or(|c| !"段間冠半".contains(c))
        && !before.ends_with(|c: char| c.is_ascii_digit())
}

/// `P-7f`, `Bx22` and the like, which are not read.
fn mentions_western_move(text: &str) -> bool {
    let is_move = |word: &str| match word.as_bytes() {
        [piece, b'-' | b'x' | b'*', b'1'..=b'9', b'1'..=b'9' | b'a'..=b'i']
        | [piece, b'1'..=b'9', _, b'-' | b'x', b'1'..=b'9', b'1'..=b'9' | b'a'..=b'i'] => b"PLNSGBRK".contains(piece),
        _ => false,
    };
    text.split(|c: char| !c.is_ascii_alphanumeric() && !"-*".contains(c)).any(is_move)
}

/// The prose of a CSA or USI file, which may say in Japanese what the record leaves out.
pub(super) struct Prose {
    /// What starts a comment in the file's format.
    comment_mark: char,
    /// Each with its first line. They must hold for some game of the file.
    claims: Vec<(Claim, ReadError)>,
}

impl Prose {
    pub fn new(comment_mark: char) -> Prose {
        Prose { comment_mark, claims: Vec::new() }
    }

    /// Takes in a line, or a part of one, that comes after `game`.
    pub fn read(&mut self, line: &str, at: usize, game: Option<&mut Builder>) -> Result<(), ReadError> {
        let unclear = Cause::unclear(line, self.comment_mark).at(at);
        if kakinoki::is_play(line) || csa::mentions_play(line) || usi::mentions_play(line) {
            return Err(unclear);
        }
        if let Some(game) = game.filter(|game| game.outcome().is_none()) {
            if !game.is_empty() && kakinoki::read_result(line, game, at)? {
                return Ok(());
            } else if mentions_play(line) || !game.is_empty() && kakinoki::mentions_result(line) {
                return Err(unclear);
            }
        }
        match kakinoki::claim(line) {
            Some(Claim::Other) => return Err(unclear),
            Some(claim) if self.claims.iter().all(|(known, _)| *known != claim) => self.claims.push((claim, unclear)),
            _ => {}
        }
        Ok(())
    }

    /// Refuses prose that gives another start or side to move than the records do.
    pub fn check(self, records: &[Record]) -> Result<(), ReadError> {
        let has_turn = |record: &Record, turn: Color| record.start.turn() == turn || record.plies() % 2 == 1;
        let holds = |claim: &Claim| match *claim {
            Claim::Start(ref start) => records.iter().any(|record| record.start == **start),
            Claim::Turn(turn) => records.iter().any(|record| has_turn(record, turn)),
            Claim::Other => false,
        };
        self.claims.into_iter().find(|(claim, _)| !holds(claim)).map_or(Ok(()), |(_, error)| Err(error))
    }
}
