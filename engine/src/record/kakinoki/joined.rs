//! Parting lines that have run together, as they do in text copied from a web page.

use super::line::{self, Line, Setup, classify};
use super::move_list;
use crate::record::notation::Written;
use crate::record::text;

/// So many characters of a part tell what it is.
const LOOKAHEAD: usize = 24;

/// The lines that a line was made of. In a file with a [signature](line::is_signature), headers are left whole.
pub(super) fn parts(line: &str, has_signature: bool) -> Vec<&str> {
    let mut parts = Vec::new();
    let mut start = 0;
    let mut current = classify(beginning(line));
    for at in word_starts(line) {
        let next = beginning(&line[at..]);
        if next.starts_with(['*', '#']) {
            break;
        } else if starts_part(&current, next, has_signature) {
            parts.push(line[start..at].trim_end_matches(|c| matches!(text::narrow(c), ' ' | '/')));
            start = at;
            current = classify(next);
        }
    }
    parts.push(&line[start..]);
    parts
}

fn beginning(text: &str) -> &str {
    text.char_indices().nth(LOOKAHEAD).map_or(text, |(end, _)| &text[..end])
}

/// Of every word but the first.
fn word_starts(line: &str) -> impl Iterator<Item = usize> {
    let pairs = line.chars().zip(line.char_indices().skip(1));
    pairs.filter(|&(before, (_, c))| text::is_blank(before) && !text::is_blank(c)).map(|(_, (at, _))| at)
}

fn starts_part(current: &Line, next: &str, has_signature: bool) -> bool {
    let may_precede_moves = match current {
        Line::Comment(_) | Line::Bookmark(_) | Line::Skip | Line::Declaration => return false,
        Line::Header(..) if has_signature => return false,
        Line::Header(name, _) => line::OPENING_HEADERS.contains(name),
        Line::Ruler | Line::Variation(_) | Line::Setup(Setup::Handicap(_)) => true,
        _ => false,
    };
    let is_numbered = matches!(current, Line::Numbered(..));
    match classify(next) {
        Line::Numbered(_, text) => (may_precede_moves || is_numbered) && starts_with_play(&text, next),
        Line::Ruler | Line::Variation(Some(_)) | Line::Setup(Setup::Handicap(_)) => !matches!(current, Line::Prose),
        Line::Header(name, _) => matches!(current, Line::Header(..) | Line::Setup(_)) && line::is_usual_header(name),
        _ => may_precede_moves && Written::eat(&mut text::tight(next).as_str()).is_some(),
    }
}

/// Whether a move or an ending follows a number.
fn starts_with_play(after_number: &str, with_number: &str) -> bool {
    let is_ending = |word: &str| move_list::items(&text::tight(word)).is_some();
    Written::eat(&mut &*after_number).is_some() || with_number.split_whitespace().nth(1).is_some_and(is_ending)
}
