//! A line of moves, with what people and programs put around them. Texts are half-width and without spaces.

use crate::record::notation::{Source, Written, marked};
use crate::record::text::{self, eat, eat_any, eat_char, eat_number};
use crate::record::{Outcome, prose};

/// The words that may lead into the game's moves. Any others might lead into a variation or a quotation.
const LEAD_INS: [&str; 31] = [
    "開始",
    "本局",
    "序盤",
    "実戦",
    "初手",
    "初形",
    "開始局面",
    "第",
    "図",
    "途中",
    "問題",
    "上",
    "譜",
    "から",
    "より",
    "以下",
    "の",
    "は",
    "指し手",
    "指手",
    "手順",
    "正解",
    "解答",
    "作意",
    "棋譜",
    "本譜",
    "答",
    "え",
    "詰",
    "み",
    "moves",
];
/// The words that may follow the last move of a line.
const TAILS: [&str; 10] = ["と進んだ", "と進む", "と進み", "と進んで", "で", "第", "図", "途中", "以下略", "投了図"];
/// `+` says that a variation exists.
const SEPARATORS: &str = "、,。.・→⇒…/|;+!?";
const BRACKETS: [(char, char); 6] = [('(', ')'), ('[', ']'), ('【', '】'), ('〔', '〕'), ('<', '>'), ('{', '}')];

pub(super) enum Item {
    Move(Written),
    /// The seconds spent on the move or ending before it.
    Time(f64),
    /// An ending that stands where a move could: `投了`, `△投了`.
    Ending(String),
    /// From `まで` to the end of the line.
    Summary(String),
    /// A remark that mentions a move.
    Aside,
}

/// The items of a line of KI2, if it is one.
pub(super) fn parse(line: &str) -> Option<Vec<Item>> {
    let mut rest = line;
    while Written::eat(&mut &*rest).is_none() && !rest.starts_with(|c| marked(c).is_some()) {
        if !eat_any(&mut rest, &LEAD_INS) {
            eat_char(&mut rest, |c| (c.is_ascii_digit() || text::is_punctuation(c)).then_some(()))?;
        }
    }
    // Digits alone are a move's number, or a part of a damaged move.
    if line[..line.len() - rest.len()].ends_with(|c: char| c.is_ascii_digit()) {
        return None;
    }
    items(rest)
}

/// The items of a text that starts with a move or an ending.
pub(super) fn items(mut rest: &str) -> Option<Vec<Item>> {
    let mut items = Vec::new();
    while !rest.is_empty() {
        if let Some(written) = Written::eat(&mut rest) {
            items.push(Item::Move(written));
        } else if let Some(phrase) = eat_ending(&mut rest) {
            items.push(Item::Ending(phrase.to_owned()));
        } else if items.is_empty() {
            return None;
        } else if rest.starts_with("まで") {
            items.push(Item::Summary(rest.to_owned()));
            break;
        } else if let Some(inside) = eat_brackets(&mut rest) {
            items.extend(bracketed(inside)?);
        } else if !eat_reference(&mut rest) && eat_char(&mut rest, |c| SEPARATORS.contains(c).then_some(())).is_none() {
            let is_remark = rest.starts_with(['*', '#']) || follows_whole_move(&items) && !could_alter_move(rest);
            if !is_remark && !text::consists_of(rest, &TAILS) || rest.bytes().all(|byte| byte.is_ascii_digit()) {
                return None;
            }
            items.extend(prose::mentions_play(rest).then_some(Item::Aside));
            break;
        }
    }
    (!items.is_empty()).then_some(items)
}

/// Takes a reference to a diagram or a footnote that stands between moves: `途中図`, `第2図以下`, `※1`.
fn eat_reference(text: &mut &str) -> bool {
    let mut rest = *text;
    eat_any(&mut rest, &["第", "途中"]);
    eat_number(&mut rest);
    if eat(&mut rest, "図") {
        *text = rest;
        true
    } else if eat(text, "※") {
        // Without spaces, a footnote's number cannot be told from the file of a move that has no mark.
        let after_number = text.trim_start_matches(|c: char| c.is_ascii_digit());
        if after_number.is_empty() || after_number.starts_with(|c| marked(c).is_some()) {
            *text = after_number;
        }
        true
    } else {
        eat(text, "以下略") || eat(text, "以下")
    }
}

/// Whether the line so far is KIF's, which no title looks like.
fn follows_whole_move(items: &[Item]) -> bool {
    matches!(items.last(), Some(Item::Time(_) | Item::Move(Written { source: Source::Square(_), .. })))
}

fn could_alter_move(remark: &str) -> bool {
    remark.starts_with(|c| "成不生打右左直引寄(".contains(c)) || ["上", "行", "合"].contains(&remark)
}

fn eat_ending<'a>(text: &mut &'a str) -> Option<&'a str> {
    /// No ending is longer, and a line may have many remarks to try.
    const MAX_CHARS: usize = 40;
    let mut starts = text.char_indices().map(|(at, _)| at).chain([text.len()]).take(MAX_CHARS);
    let ends_phrase = |rest: &str| rest.is_empty() || rest.starts_with(['(', '+', '*']) || rest.starts_with("まで");
    let (phrase, rest) = text.split_at(starts.find(|&at| ends_phrase(&text[at..]))?);
    // Programs have words of their own, and a time shows that a program wrote the line.
    let is_timed = eat_brackets(&mut &*rest).and_then(seconds).is_some() && !prose::mentions_play(phrase);
    if Outcome::is_phrase(phrase) || is_timed && Outcome::is_in(phrase) {
        *text = rest;
        return Some(phrase);
    }
    None
}

fn eat_brackets<'a>(text: &mut &'a str) -> Option<&'a str> {
    let mut rest = *text;
    let close = eat_char(&mut rest, |c| BRACKETS.iter().find(|(open, _)| *open == c))?.1;
    let (inside, after) = rest.split_once(close)?;
    *text = after;
    Some(inside)
}

/// What brackets hold, if that matters. `None` if it may be a damaged part of the move.
fn bracketed(inside: &str) -> Option<Option<Item>> {
    if let Some(seconds) = seconds(inside) {
        Some(Some(Item::Time(seconds)))
    } else if Outcome::is_phrase(inside) && !inside.contains("封じ手") {
        Some(Some(Item::Ending(inside.to_owned())))
    } else if inside.bytes().all(|byte| byte.is_ascii_digit()) || could_alter_move(inside) {
        None
    } else {
        Some(prose::mentions_play(inside).then_some(Item::Aside))
    }
}

/// The time of the move in `m:ss/h:mm:ss`.
fn seconds(times: &str) -> Option<f64> {
    let spent = times.split('/').next().filter(|spent| spent.contains(':'))?;
    spent.split(':').try_fold(0.0, |total, part| Some(total * 60.0 + part.parse::<f64>().ok()?))
}
