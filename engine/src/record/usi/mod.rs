//! SFEN and USI's `position` command, one game a line: as they are, in tables, in links, and as USEN.

mod line;
mod link;
mod read;
mod table;
mod usen;

pub(super) use link::starts_with_link;
pub(super) use read::read;
#[cfg(test)]
pub(super) use read::written;

use super::{Record, text};

/// Whether a line starts with a position or with moves.
pub(super) fn is_play(line: &str) -> bool {
    let line = text::narrowed(line);
    line::starts_with_play(&line) || usen::find(&line).is_some_and(|found| found.start == 0)
}

/// Whether a line that is no comment has a position anywhere, in a link too.
pub(super) fn has_position(line: &str) -> bool {
    !line.starts_with(['#', '*']) && mentions_position(&text::narrowed(line))
}

/// Whether a text has a position or a move anywhere.
pub(super) fn mentions_play(text: &str) -> bool {
    let text = text::narrowed(text);
    mentions_position(&text) || line::mentions_move(&link::without_links(&text))
}

fn mentions_position(text: &str) -> bool {
    let plain = link::without_links(text);
    link::find(text).is_some() || line::find_start(&plain).is_some() || usen::find(&plain).is_some()
}

pub(super) fn write(record: &Record) -> String {
    let moves: String = record.legal_moves().map(|m| format!(" {m}")).collect();
    format!("position sfen {}{}{moves}\n", record.start, if moves.is_empty() { "" } else { " moves" })
}
