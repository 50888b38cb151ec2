//! The syntax of PBN: text to games, each a set of tags with the sections that follow them.

use std::collections::BTreeMap;

use super::{Fault, InputError, prose};

/// The tags that a board is made from.
const USED: [&str; 8] = ["board", "dealer", "vulnerable", "deal", "declarer", "contract", "auction", "play"];
/// The standard's longest line. Every later game may inherit a value, and reads it again.
const MAX_VALUE_BYTES: usize = 255;

/// How a file gives its deals.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Deals {
    Tagged,
    /// Each on a line, with no tag around it.
    Bare,
}

#[derive(Clone, Debug)]
pub(super) struct Tag<'a> {
    pub line: usize,
    pub value: &'a str,
    /// The section after the tag, in pieces of at most a line, each with its line.
    pub section: Vec<(usize, &'a str)>,
}

/// What the text after a tag belongs to.
#[derive(Clone, Copy)]
enum Section {
    /// The tag of this name.
    Used(&'static str),
    /// A table of scores or the like.
    Table,
    None,
}

impl Section {
    fn after(name: &str) -> Section {
        match name {
            "auction" => Section::Used("auction"),
            "play" => Section::Used("play"),
            _ if name.ends_with("table") => Section::Table,
            _ => Section::None,
        }
    }
}

/// Tags by their names in lower case.
pub(super) type Game<'a> = BTreeMap<String, Tag<'a>>;

/// Finds where games end. The standard says at an empty line, but files have both too few of those and too many.
struct Splitter<'a, F> {
    game: Game<'a>,
    /// The tags since the last empty line. They start a new game if they cannot continue `game`.
    paragraph: Game<'a>,
    emit: F,
}

impl<'a, F: FnMut(Game<'a>) -> Result<(), InputError>> Splitter<'a, F> {
    fn end_paragraph(&mut self) -> Result<(), InputError> {
        let deal_after_auction = self.paragraph.contains_key("deal") && self.game.contains_key("auction");
        if deal_after_auction || self.paragraph.keys().any(|name| self.game.contains_key(name)) {
            (self.emit)(std::mem::take(&mut self.game))?;
        }
        self.game.extend(std::mem::take(&mut self.paragraph));
        Ok(())
    }

    fn add(&mut self, name: &str, tag: Tag<'a>) -> Result<(), InputError> {
        if USED.contains(&name) && tag.value.len() > MAX_VALUE_BYTES {
            return Err(Fault::unreadable(tag.value, "a value of at most 255 bytes").at(tag.line));
        }
        // Other tags, such as Note, may well come twice in a game.
        if (USED.contains(&name) || name == "event") && self.paragraph.contains_key(name) {
            self.end_paragraph()?;
        }
        if name != "note" {
            self.paragraph.insert(name.to_owned(), tag);
        }
        Ok(())
    }
}

/// Calls `emit` with each game.
pub(super) fn split<'a>(
    text: &'a str,
    deals: Deals,
    emit: impl FnMut(Game<'a>) -> Result<(), InputError>,
) -> Result<(), InputError> {
    let mut games = Splitter { game: Game::new(), paragraph: Game::new(), emit };
    let mut rest = text;
    let mut line = 1;
    let mut line_is_empty = true;
    let mut section = Section::None;
    while let Some(first) = rest.chars().next() {
        let until = |end: &dyn Fn(char) -> bool| rest.find(end).unwrap_or(rest.len());
        let length = match first {
            '\n' if line_is_empty => games.end_paragraph().map(|()| 1)?,
            _ if first.is_whitespace() => first.len_utf8(),
            ';' => until(&|c| c == '\n'),
            '%' if line_is_empty => until(&|c| c == '\n'),
            '{' => rest.find('}').ok_or(Fault::Unclosed("a comment in braces").at(line))? + 1,
            '"' => {
                let length = rest[1..].find(['"', '\n']).map_or(rest.len(), |end| end + 2);
                // A Deal tag that has lost its bracket.
                if let Some(deal) =
                    prose::deal_in(rest[1..length].trim_end_matches('"')).filter(|_| !matches!(section, Section::Table))
                {
                    return Err(Fault::stray(deal).at(line));
                }
                length
            }
            '[' => {
                let (name, value, length) = tag(rest).ok_or(Fault::Unclosed("a tag").at(line))?;
                let name = name.to_ascii_lowercase();
                // Prose has brackets too: [1], [Home].
                if USED.contains(&name.as_str()) || rest[..length].contains('"') {
                    games.add(&name, Tag { line, value, section: Vec::new() })?;
                    // A note may stand in the middle of the section that refers to it.
                    if name != "note" {
                        section = Section::after(&name);
                    }
                }
                length
            }
            _ => {
                let length = until(&|c| matches!(c, '\n' | '{' | '[' | ';' | '"'));
                let piece = rest[..length].trim_end();
                match (section, prose::deal_in(piece)) {
                    (Section::Table, _) => {}
                    (_, Some(value)) if deals == Deals::Bare => {
                        games.add("deal", Tag { line, value, section: Vec::new() })?
                    }
                    (Section::Used(name), None) if !piece.contains("md|") => {
                        let tag = games.paragraph.get_mut(name).or_else(|| games.game.get_mut(name));
                        tag.into_iter().for_each(|tag| tag.section.push((line, piece)));
                    }
                    _ if prose::is_stray(piece) => return Err(Fault::stray(piece).at(line)),
                    _ => {}
                }
                length
            }
        };
        let taken;
        (taken, rest) = rest.split_at(length);
        line += taken.matches('\n').count();
        line_is_empty = taken.ends_with('\n') || (line_is_empty && first.is_whitespace());
    }
    games.end_paragraph()?;
    (games.emit)(games.game)
}

/// The name, value and length of the tag that `text` starts with.
fn tag(text: &str) -> Option<(&str, &str, usize)> {
    let open = text[1..].find(['"', '[', ']'])? + 1;
    let name = text[1..open].trim();
    let body = &text[open + 1..];
    match text.as_bytes()[open] {
        b']' => {
            let (name, value) = name.split_once(char::is_whitespace).unwrap_or((name, ""));
            Some((name, value.trim(), open + 1))
        }
        // Few programs escape quotes and backslashes, so the value ends at the first quote that a bracket follows.
        b'"' => body.match_indices(['"', '\n']).take_while(|&(_, mark)| mark == "\"").find_map(|(close, _)| {
            let after = body[close + 1..].trim_start().strip_prefix(']')?;
            Some((name, body[..close].trim(), text.len() - after.len()))
        }),
        _ => None,
    }
}
