//! The words of a half-width line: a label, a position, moves, an ending and a remark, each of which may be missing.

use crate::record::error::{Cause, excerpt};
use crate::record::{Reason, diagram, text};
use crate::shogi::{Handicap, Move, Position};

const ENDINGS: [(&str, Reason); 6] = [
    ("resign", Reason::Resignation),
    ("win", Reason::Declaration),
    ("rep_draw", Reason::Repetition),
    ("draw", Reason::Impasse),
    ("timeout", Reason::Timeout),
    ("break", Reason::Interruption),
];

/// Without a promotion's sign.
const MOVE_CHARS: usize = 4;

pub(super) struct GameLine<'a> {
    /// What stands before the position.
    pub label: &'a str,
    /// Without one, the moves continue a game or start an even one.
    pub start: Option<Position>,
    pub moves: Vec<Move>,
    pub ending: Option<Reason>,
    /// What stands after the game.
    pub remark: &'a str,
}

fn is_separator(c: char) -> bool {
    " \"'`,;:|()[]<>「」“”、".contains(c)
}

fn peek(mut text: &str) -> &str {
    eat_word(&mut text)
}

fn eat_word<'a>(text: &mut &'a str) -> &'a str {
    let trimmed = text.trim_start_matches(is_separator);
    let (word, rest) = trimmed.split_at(trimmed.find(is_separator).unwrap_or(trimmed.len()));
    *text = rest;
    word.trim_end_matches(['.', '。'])
}

fn eat_keyword(text: &mut &str, keyword: &str) -> bool {
    peek(text).eq_ignore_ascii_case(keyword) && !eat_word(text).is_empty()
}

/// The runs of characters that USI uses, each with its place.
fn runs(text: &str) -> impl Iterator<Item = (usize, &str)> {
    let runs = text.split(|c: char| !c.is_ascii_alphanumeric() && !"+*/".contains(c)).filter(|run| !run.is_empty());
    runs.map(move |run| (run.as_ptr().addr() - text.as_ptr().addr(), run))
}

/// Reads a move in either case.
pub(super) fn parse_move(word: &str) -> Option<Move> {
    match word.split_once('*') {
        Some((piece, to)) => format!("{}*{}", piece.to_ascii_uppercase(), to.to_ascii_lowercase()).parse().ok(),
        None => word.to_ascii_lowercase().parse().ok(),
    }
}

pub(super) fn mentions_move(text: &str) -> bool {
    // Moves may have run together.
    let is_move_at = |run: &str, at: usize| run.get(at..at + MOVE_CHARS).and_then(parse_move).is_some();
    let starts_with_two =
        |run: &str| is_move_at(run, 0) && (is_move_at(run, MOVE_CHARS) || is_move_at(run, MOVE_CHARS + 1));
    runs(text).any(|(_, run)| parse_move(run).is_some() || starts_with_two(run))
}

/// Whether a word is meant as a board, though it may be a damaged one.
fn is_board(word: &str, after: &str) -> bool {
    let slashes = word.matches('/').count();
    let has_only_pieces = word.chars().all(|c| "123456789+/plnsgbrk".contains(c.to_ascii_lowercase()));
    slashes >= 7 || slashes >= 4 && has_only_pieces || slashes >= 1 && matches!(peek(after), "b" | "w")
}

/// Where a line's position starts, after any keywords.
pub(super) fn find_start(line: &str) -> Option<usize> {
    let starts = |&(at, run): &(usize, &str)| {
        let after = &line[at + run.len()..];
        let is_handicap = || {
            let mut rest = after;
            let name = eat_word(&mut rest);
            Handicap::ALL.iter().any(|handicap| handicap.name() == name) || peek(rest) == "moves"
        };
        run.eq_ignore_ascii_case("startpos")
            || run == "handicap" && is_handicap()
            || run.contains('/') && is_board(run, after)
    };
    runs(line).find(starts).map(|(at, _)| at)
}

/// The text before a position, without keywords, quotes and colons.
pub(super) fn label(mut before: &str) -> &str {
    for keyword in ["sfen", "position"] {
        before = before.trim_end_matches(|c| is_separator(c) || c == '=');
        let (rest, end) = before.split_at_checked(before.len().saturating_sub(keyword.len())).unwrap_or((before, ""));
        if end.eq_ignore_ascii_case(keyword) {
            before = rest;
        }
    }
    before.trim_matches(|c| is_separator(c) || ".-".contains(c))
}

/// Whether a line starts with a position or a move, after nothing but keywords and a number.
pub(super) fn starts_with_play(line: &str) -> bool {
    match find_start(line) {
        Some(at) => label(&line[..at]).is_empty() && !line.starts_with('\''),
        None => eat_move(&mut without_keywords(line)).is_some(),
    }
}

fn without_keywords(mut line: &str) -> &str {
    eat_keyword(&mut line, "position");
    eat_keyword(&mut line, "moves");
    line
}

/// `None` if the line is prose.
pub(super) fn parse(line: &str) -> Result<Option<GameLine<'_>>, Cause> {
    let (label, start, mut rest) = match find_start(line) {
        Some(at) => {
            let mut rest = &line[at..];
            (label(&line[..at]), Some(eat_start(&mut rest)?), rest)
        }
        None if starts_with_play(line) || line.trim() == "resign" || announces_moves(line) => {
            ("", None, without_keywords(line))
        }
        None => return Ok(None),
    };
    let is_after_number = start.is_some() && line[..line.len() - rest.len()].ends_with(|c: char| c.is_ascii_digit());
    let says_moves = eat_keyword(&mut rest, "moves");
    let moves: Vec<Move> = std::iter::from_fn(|| eat_move(&mut rest)).collect();
    let mut remark = rest.trim_matches(|c| is_separator(c) || ".。".contains(c));
    let ending = ENDINGS.iter().find(|(name, _)| name.eq_ignore_ascii_case(remark)).map(|&(_, reason)| reason);
    if ending.is_some() {
        remark = "";
    }

    // A remark must not be a damaged move, the rest of a hand, or a sentence about the word `startpos`.
    let word = peek(remark);
    let is_notation = word.is_ascii() && !word.chars().all(|c| c.is_ascii_alphabetic());
    let is_pieces = word.chars().all(|c| "plnsgbr".contains(c.to_ascii_lowercase()));
    let is_clear = match (moves.is_empty(), start) {
        _ if remark.is_empty() => true,
        (true, Some(_)) if says_moves => false,
        (true, Some(_)) if is_after_number => true,
        (true, Some(start)) => start != diagram::even() && !is_notation && !is_pieces,
        (true, None) => false,
        (false, _) => {
            !is_notation && (start.is_some() || text::is_punctuation_only(remark) || remark.starts_with("まで"))
        }
    };
    if !is_clear {
        return Err(Cause::expected("a USI move such as 7g7f", word));
    }
    Ok(Some(GameLine { label, start, moves, ending, remark }))
}

/// Whether `moves` is followed by something like one.
fn announces_moves(mut line: &str) -> bool {
    eat_keyword(&mut line, "moves") && matches!(peek(line).as_bytes(), [b'1'..=b'9', b'a'..=b'z', ..] | [_, b'*', ..])
}

/// Takes a move, and the number that may stand before it.
fn eat_move(text: &mut &str) -> Option<Move> {
    let mut rest = *text;
    let mut word = eat_word(&mut rest);
    if word.bytes().all(|byte| byte.is_ascii_digit()) {
        word = eat_word(&mut rest);
    } else if let Some((number, after)) = word.split_once('.') {
        word = Some(after).filter(|_| number.bytes().all(|byte| byte.is_ascii_digit()))?;
    }
    let found = parse_move(word)?;
    *text = rest;
    Some(found)
}

fn eat_start(text: &mut &str) -> Result<Position, Cause> {
    let first = eat_word(text);
    if first.eq_ignore_ascii_case("startpos") {
        return Ok(diagram::even());
    } else if first == "handicap" {
        let name = eat_word(text);
        let handicap = Handicap::ALL.iter().find(|handicap| handicap.name() == name);
        return handicap.map(|handicap| handicap.position()).ok_or_else(|| Cause::Handicap(excerpt(name)));
    }
    let turn = eat_word(text).to_ascii_lowercase();
    let hands = eat_word(text);
    let has_number = peek(text).bytes().all(|byte| byte.is_ascii_digit());
    let number = if has_number { eat_word(text) } else { "" };
    Ok(Position::read_sfen(&format!("{first} {turn} {hands} {number}"), false)?)
}
