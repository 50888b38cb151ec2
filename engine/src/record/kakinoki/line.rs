//! What kind of line a line is, whatever comes before it.

use super::hands::{self, Owner};
use super::move_list::{self, Item};
use super::result::Summary;
use super::{board, turn};
use crate::record::diagram;
use crate::record::notation::{NUMERALS, Written, marked};
use crate::record::prose;
use crate::record::text::{self, eat, eat_any, eat_number};
use crate::shogi::{Color, Position};

/// The headers that show a new game to begin. Any other may be a remark with a colon in it.
pub(super) const OPENING_HEADERS: [&str; 8] =
    ["先手", "後手", "下手", "上手", "開始日時", "終了日時", "対局日", "棋戦"];
/// The headers that describe a game, and may quote its moves to do so.
pub(super) const DESCRIPTIVE_HEADERS: [&str; 9] =
    ["表題", "戦型", "戦法", "場所", "備考", "持ち時間", "消費時間", "作品名", "作者"];

/// Owned texts are half-width and without spaces; borrowed ones are as the file has them.
pub(super) enum Line<'a> {
    /// A `#` remark.
    Skip,
    /// `#KIF …`, with which a file begins.
    Declaration,
    Comment(&'a str),
    Bookmark(&'a str),
    Header(&'a str, &'a str),
    Setup(Setup),
    /// `手数----指手--`, above the moves.
    Ruler,
    /// What follows a number: KIF's move or ending, or prose.
    Numbered(usize, String),
    /// KI2's moves.
    Moves(Vec<Item>),
    /// `変化：N手`.
    Variation(Option<usize>),
    Summary(Summary),
    /// A part of the starting position that cannot be read, and what was expected.
    Broken(&'static str),
    /// The numbers 1 to 9, as above a diagram that is drawn from White's side, or in a page's menu.
    ReversedFiles,
    Prose,
}

/// A part of the starting position.
pub(super) enum Setup {
    Handicap(String),
    Hand(Owner, String),
    Rank(String),
    Turn(Color),
    /// `手数＝N ▲７六歩 まで`: the moves played before the diagram, and the last of them.
    Played(u32, Option<Written>),
}

/// What a line says of the position, in a file of another format.
#[derive(PartialEq, Eq)]
pub enum Claim {
    Start(Box<Position>),
    Turn(Color),
    /// Something that cannot be compared with the record.
    Other,
}

pub fn claim(line: &str) -> Option<Claim> {
    match classify(line) {
        Line::Setup(Setup::Handicap(name)) => match diagram::named(&name) {
            // Programs write 平手 above any diagram.
            Some(start) => (start != diagram::even()).then(|| Claim::Start(Box::new(start))),
            None => (name != "その他").then_some(Claim::Other),
        },
        Line::Setup(Setup::Turn(turn)) => Some(Claim::Turn(turn)),
        Line::Setup(Setup::Hand(..)) | Line::Broken(_) => Some(Claim::Other),
        _ => None,
    }
}

/// Whether a line has moves or a rank, and nothing but what goes with them.
pub fn is_play(line: &str) -> bool {
    let has_move = |items: &[Item]| matches!(items.first(), Some(Item::Move(_)));
    match classify(line) {
        Line::Setup(Setup::Rank(_)) => true,
        Line::Moves(items) => has_move(&items),
        Line::Numbered(_, text) => move_list::items(&text).is_some_and(|items| has_move(&items)),
        _ => false,
    }
}

/// Whether a line shows that a program wrote the file, and that its lines are as they were written.
pub fn is_signature(line: &str) -> bool {
    // Most lines are ruled out without being classified.
    line.contains(['#', '＃', '指'])
        && !line.contains([':', '：'])
        && matches!(classify(line), Line::Declaration | Line::Ruler)
        && !prose::mentions_play(line)
}

/// Whether a line that starts with this name and a colon is a header.
pub fn is_header_name(name: &str) -> bool {
    // Other readers go by these beginnings alone.
    let reserved = ["まで", "先手番", "後手番", "下手番", "上手番"].iter().any(|word| name.starts_with(word));
    !reserved && matches!(classify(&format!("{name}：")), Line::Header(..))
}

pub(super) fn is_usual_header(name: &str) -> bool {
    OPENING_HEADERS.contains(&name) || DESCRIPTIVE_HEADERS.contains(&name)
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
    if let Some(rank) = board::rank_in(rest) {
        Line::Setup(Setup::Rank(rank.to_owned()))
    } else if rest == "123456789" {
        Line::ReversedFiles
    } else if let Some(numbered) = numbered(line) {
        numbered
    } else if rest.starts_with("手数--") || rest.starts_with("手数指手") {
        Line::Ruler
    } else if eat(&mut rest, "手数=") {
        Line::Setup(Setup::Played(eat_number(&mut rest).unwrap_or(0), Written::eat(&mut rest)))
    } else if eat(&mut rest, "変化:") {
        Line::Variation(eat_number(&mut rest).map(|number| number as usize))
    } else if let Some((owner, pieces)) = hands::line(rest) {
        Line::Setup(Setup::Hand(owner, pieces))
    } else if let Some((name, value)) = rest.split_once(':').filter(|(name, _)| !starts_as_play(name)) {
        named(name, value).unwrap_or_else(|| {
            line.split_once([':', '：']).map_or(Line::Prose, |(name, value)| Line::Header(text::trim(name), value))
        })
    } else {
        unnamed(rest)
    }
}

fn starts_as_play(mut text: &str) -> bool {
    text.starts_with("まで") || text.starts_with(|c| marked(c).is_some()) || Written::eat(&mut text).is_some()
}

/// A line with a colon, unless it is a header.
fn named(name: &str, value: &str) -> Option<Line<'static>> {
    if ["手合割", "手合", "手合い", "手合割り"].contains(&name.trim_matches(|c| c != '_' && text::is_punctuation(c)))
    {
        Some(Line::Setup(Setup::Handicap(value.to_owned())))
    } else if !turn::is_header(name) {
        None
    } else if value.is_empty() {
        Some(Line::Skip)
    } else {
        Some(turn::side(value).map_or(Line::Broken("先手 or 後手 to move"), |side| Line::Setup(Setup::Turn(side))))
    }
}

fn unnamed(line: &str) -> Line<'static> {
    let mut handicap = line;
    if let Some(side) = turn::stated(line) {
        Line::Setup(Setup::Turn(side))
    } else if let Some(items) = move_list::parse(line) {
        Line::Moves(items)
    } else if let Some(summary) = Summary::parse(line) {
        Line::Summary(summary)
    } else if eat_any(&mut handicap, &["手合割", "手合"]) && !handicap.is_empty() && diagram::named(handicap).is_some()
    {
        Line::Setup(Setup::Handicap(handicap.to_owned()))
    } else {
        Line::Prose
    }
}

fn numbered(line: &str) -> Option<Line<'static>> {
    let line = text::narrowed(line);
    let mut rest = line.trim_start_matches(['|', '(', ' ']);
    let number = eat_number(&mut rest)? as usize;
    if rest.starts_with(NUMERALS) && number >= 10 {
        // With no space between them, the last digit is the move's file.
        return Some(Line::Numbered(number / 10, format!("{}{}", number % 10, text::tight(rest))));
    }
    let is_apart = eat(&mut rest, "手目")
        || rest.starts_with(|c| matches!(c, ' ' | '.' | ',' | ')' | ':' | '|' | '同' | '投') || marked(c).is_some());
    is_apart.then(|| Line::Numbered(number, text::tight(rest.trim_start_matches([' ', '.', ',', ')', ':', '|']))))
}
