//! What kind of line a line is, whatever comes before it.

use crate::record::headers::side_named;
use crate::record::notation::{NUMERALS, Written, marked};
use crate::record::text::{self, eat, eat_number};
use crate::shogi::Color;

/// Owned texts are half-width and without spaces; borrowed ones are as the file has them.
pub(super) enum Line<'a> {
    /// A `#` remark, a diagram's frame and the like.
    Skip,
    /// `#KIF …`, with which a file begins.
    Declaration,
    Comment(&'a str),
    Bookmark(&'a str),
    Header(&'a str, &'a str),
    Setup(Setup),
    /// `手数----指手--`, above the moves.
    Ruler,
    /// KIF's move or ending, after its number.
    Numbered(usize, String),
    /// KI2's moves.
    Moves(String),
    /// `変化：N手`.
    Variation(Option<usize>),
    /// `までN手で…`.
    Summary(Option<usize>, String),
    Unknown,
}

/// A part of the starting position.
pub(super) enum Setup {
    Handicap(String),
    Hand(Color, String),
    Rank(String),
    Turn(Color),
    /// `手数＝N ▲７六歩 まで`: the moves played before the diagram, and the last of them.
    Played(u32, Option<Written>),
}

/// Whether no other format has such a line.
pub fn recognises(line: &str) -> bool {
    match classify(line) {
        Line::Declaration | Line::Setup(_) | Line::Ruler => true,
        Line::Numbered(_, text) | Line::Moves(text) => Written::eat(&mut text.as_str()).is_some(),
        _ => false,
    }
}

/// Whether a line that starts with this name and a colon is a header.
pub fn is_header_name(name: &str) -> bool {
    // Other readers go by these beginnings alone.
    let reserved = ["まで", "先手番", "後手番", "下手番", "上手番"].iter().any(|word| name.starts_with(word));
    !reserved && matches!(classify(&format!("{name}：")), Line::Header(..))
}

pub(super) fn classify(line: &str) -> Line<'_> {
    let mut chars = line.chars();
    match chars.next().map(text::narrow) {
        Some('*') => return Line::Comment(chars.as_str()),
        Some('&') => return Line::Bookmark(chars.as_str()),
        Some('#') => {
            let remark = text::tight(chars.as_str());
            let declares = remark.starts_with("KIFversion") || remark.starts_with("KI2version");
            return if declares { Line::Declaration } else { Line::Skip };
        }
        _ => {}
    }
    let tight = text::tight(line);
    let mut rest = tight.as_str();
    if rest.starts_with("987654321") || rest.starts_with("+-") || ["盤面回転", "盤面反転"].contains(&rest) {
        Line::Skip
    } else if let Some(numbered) = numbered(line) {
        numbered
    } else if rest.starts_with(|c| marked(c).is_some()) || Written::eat(&mut &*rest).is_some() {
        Line::Moves(tight)
    } else if eat(&mut rest, "|") {
        Line::Setup(Setup::Rank(rest.to_owned()))
    } else if rest.starts_with("手数--") || rest.starts_with("手数指手") {
        Line::Ruler
    } else if eat(&mut rest, "手数=") {
        Line::Setup(Setup::Played(eat_number(&mut rest).unwrap_or(0), Written::eat(&mut rest)))
    } else if eat(&mut rest, "変化:") {
        Line::Variation(eat_number(&mut rest).map(|number| number as usize))
    } else if eat(&mut rest, "まで") {
        eat(&mut rest, "、");
        let number = eat_number(&mut rest).map(|number| number as usize);
        eat(&mut rest, "手");
        Line::Summary(number, rest.to_owned())
    } else if let Some((name, value)) = rest.split_once(':') {
        setup(name, value).map(Line::Setup).unwrap_or_else(|| {
            line.split_once([':', '：']).map_or(Line::Unknown, |(name, value)| Line::Header(text::trim(name), value))
        })
    } else {
        let side = side_named(rest).filter(|_| rest.ends_with("手番") && rest.chars().count() <= 5);
        side.map_or(Line::Unknown, |color| Line::Setup(Setup::Turn(color)))
    }
}

fn setup(name: &str, value: &str) -> Option<Setup> {
    if name == "手合割" || name == "手合" {
        return Some(Setup::Handicap(value.to_owned()));
    } else if name == "手番" {
        return Some(Setup::Turn(side_named(value).unwrap_or(Color::Black)));
    }
    let owner = ["持駒", "持ち駒"].iter().find_map(|word| name.strip_suffix(word))?;
    let color = match owner.trim_end_matches('の') {
        "" | "先手" | "下手" | "攻方" | "攻め方" | "詰方" => Color::Black,
        "後手" | "上手" | "玉方" | "受方" | "受け方" => Color::White,
        _ => return None,
    };
    Some(Setup::Hand(color, value.to_owned()))
}

fn numbered(line: &str) -> Option<Line<'static>> {
    let line = text::narrowed(line);
    let mut rest = line.as_str();
    let number = eat_number(&mut rest)? as usize;
    if rest.starts_with(NUMERALS) && number >= 10 {
        // With no space between them, the last digit is the move's file.
        return Some(Line::Numbered(number / 10, format!("{}{}", number % 10, text::tight(rest))));
    }
    let apart = rest.starts_with(|c| matches!(c, ' ' | '.' | '同' | '投') || marked(c).is_some());
    apart.then(|| Line::Numbered(number, text::tight(rest.trim_start_matches('.'))))
}
