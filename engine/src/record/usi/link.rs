//! Links that carry a game: those of lishogi, Shogi Playground, KENTO, ぴよ将棋, SHOGI-EXTEND and the like.
//!
//! Sites agree on little but SFEN and USEN themselves, so the parts of a link are told by their content.

use std::ops::Range;

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use percent_encoding::percent_decode_str;

use super::{line, usen};
use crate::record::error::Cause;
use crate::record::headers::PLAYERS;
use crate::shogi::Color;

/// How a link starts, or the name of a site in one that is given without that.
const MARKS: [&str; 4] = ["://", "www.", "lishogi.org/", "mogproject.com/"];
/// The parameters that name the players, Black's first.
const NAME_KEYS: [[&str; 3]; 2] = [["bn", "sname", "sente_name"], ["wn", "gname", "gote_name"]];

/// The game in a link.
pub(super) enum Content {
    Usen(String),
    /// The words of USI's `position`.
    Usi(String),
}

pub(super) struct Link {
    /// Where it stands in its line.
    pub place: Range<usize>,
    pub content: Result<Content, Cause>,
    /// KENTO's variation: after how many moves it starts, and its moves.
    pub branch: Option<(usize, String)>,
    /// The players' headers.
    pub players: Vec<(&'static str, String)>,
}

pub fn starts_with_link(line: &str) -> bool {
    places(line).next().is_some_and(|place| place.start == 0)
}

/// The first link of a line that carries a game.
pub(super) fn find(line: &str) -> Option<Link> {
    places(line).find_map(|place| read(&line[place.clone()], place))
}

pub(super) fn without_links(line: &str) -> String {
    let mut plain = String::new();
    let mut end = 0;
    for place in places(line) {
        plain += &line[end..place.start];
        end = place.end;
    }
    plain + &line[end..]
}

fn places(line: &str) -> impl Iterator<Item = Range<usize>> {
    let words = line.split(|c: char| !c.is_ascii_graphic() || "\"'`<>()[]|".contains(c));
    words.filter_map(move |word| {
        let mark = MARKS.iter().filter_map(|mark| word.find(mark)).min()?;
        let start = word[..mark].trim_end_matches(|c: char| c.is_ascii_alphabetic() || c == '.').len();
        let offset = word.as_ptr().addr() - line.as_ptr().addr();
        Some(offset + start..offset + word.trim_end_matches(',').len())
    })
}

fn read(link: &str, place: Range<usize>) -> Option<Link> {
    let link = link.replace("&amp;", "&");
    let (link, fragment) = link.split_once('#').unwrap_or((&link, ""));
    let (path, query) = link.split_once('?').unwrap_or((link, ""));
    let parameters: Vec<(&str, &str)> = query.split('&').filter_map(|pair| pair.split_once('=')).collect();
    let get = |name: &str| parameters.iter().find(|(key, value)| *key == name && !value.is_empty()).map(|pair| pair.1);
    let values = || parameters.iter().map(|&(_, value)| value).chain([fragment]);

    let content = if let Some(usen) = values().map(decode).find(|value| usen::find(value).is_some()) {
        Ok(Content::Usen(usen))
    } else {
        let encoded = get("xbody").and_then(|body| String::from_utf8(URL_SAFE_NO_PAD.decode(body).ok()?).ok());
        let in_query =
            || values().map(words).find(|words| line::find_start(words).is_some() && line::starts_with_play(words));
        let start = encoded.or_else(in_query).map(Ok).or_else(|| position_in_path(path));
        match (start, get("moves").map(words)) {
            (Some(start), None) => start.map(Content::Usi),
            (Some(start), Some(moves)) => start.map(|start| Content::Usi(format!("{start} moves {moves}"))),
            (None, Some(moves)) if line::mentions_move(&moves) => Ok(Content::Usi(format!("startpos moves {moves}"))),
            (None, _) => return None,
        }
    };
    let branch_from = get("branchFrom").and_then(|number| number.parse().ok()).unwrap_or(0);
    let player = |color: Color| {
        let name = NAME_KEYS[color.index()].iter().find_map(|key| get(key))?;
        Some((PLAYERS[color.index()], decode(&name.replace('+', " "))))
    };
    Some(Link {
        place,
        content,
        branch: get("branch").map(|moves| (branch_from, words(moves))),
        players: Color::ALL.into_iter().filter_map(player).collect(),
    })
}

fn decode(text: &str) -> String {
    percent_decode_str(text).decode_utf8_lossy().into_owned()
}

/// The words of a value, which sites part with `%20`, `_`, `.` or `+`. Beside any of the others, `+` is a promotion.
fn words(value: &str) -> String {
    const SEPARATORS: [char; 4] = [' ', '_', '.', ','];
    let decoded = decode(value);
    let is_one_move = line::parse_move(&decoded).is_some();
    if decoded.contains(SEPARATORS) || is_one_move {
        return decoded.replace(SEPARATORS, " ");
    }
    // Where nothing was escaped, a promotion's sign stands just before a space or at the end.
    let spaced = value.replace("++", "%2B ");
    let spaced = spaced.strip_suffix('+').map_or(spaced.clone(), |rest| format!("{rest}%2B"));
    decode(&spaced.replace('+', " "))
}

/// An SFEN that ends a path, as in lishogi's `/analysis/standard/lnsgkgsnl/…/LNSGKGSNL_b_-_1`.
fn position_in_path(path: &str) -> Option<Result<String, Cause>> {
    let path = decode(path).replace('_', " ");
    let (address, fields) = path.split_once(' ')?;
    let segments: Vec<&str> = address.split('/').collect();
    let is_rank =
        |segment: &&&str| !segment.is_empty() && segment.chars().all(|c| "123456789+plnsgbrkPLNSGBRK".contains(c));
    let (before, ranks) = segments.split_at(segments.len() - segments.iter().rev().take_while(is_rank).count());
    if ranks.len() < 2 || !fields.starts_with(['b', 'w']) {
        return None;
    }
    Some(match before.last() {
        Some(variant) if variant.ends_with("shogi") => Err(Cause::expected("a link to standard shogi", variant)),
        _ => Ok(format!("{} {}", ranks.join("/"), fields.trim_end_matches('/'))),
    })
}
