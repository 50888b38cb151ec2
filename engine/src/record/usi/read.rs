//! Reading a file of positions, in which a game may run over several lines.

use std::ops::Range;

use super::line::{self, GameLine};
use super::link::{self, Content, Link};
use super::table::{self, Row};
use super::usen::{self, Branching};
use crate::record::builder::Builder;
use crate::record::error::Cause;
use crate::record::notation::Written;
use crate::record::prose::Prose;
use crate::record::{Entry, Outcome, ReadError, Record, diagram, text};
use crate::shogi::{Move, Origin, Position};

const COMMENT_MARK: char = '#';
/// The most characters of a name that are kept.
const MAX_NAME_CHARS: usize = 100;

pub fn read(text: &str) -> Result<Vec<Entry>, ReadError> {
    let mut reader = Reader::new(text);
    match table::separator(text) {
        Some(separator) => table::read(text, separator, |row, at| reader.row(row, at))?,
        None => text::lines(text).try_for_each(|(at, line)| reader.line(line, at))?,
    }
    reader.close()?;
    reader.prose.check(&reader.records)?;
    let entries = reader.records.into_iter().zip(reader.sources);
    Ok(entries.map(|(record, Source { name, is_row })| Entry { name, is_row, record }).collect())
}

/// Where a game stands in its file.
struct Source {
    name: Option<String>,
    is_row: bool,
}

struct Reader {
    /// Whether each line of bare moves is a game, and not the next part of one.
    has_game_per_line: bool,
    records: Vec<Record>,
    /// One for each record, and one for `game`.
    sources: Vec<Source>,
    game: Option<Builder>,
    prose: Prose,
}

impl Reader {
    fn new(text: &str) -> Reader {
        let opens_even_game = |line: &str| match line::parse(without_comment(&text::narrowed(line))) {
            Ok(Some(GameLine { start: Some(_), .. })) => false,
            Ok(Some(GameLine { moves, .. })) => moves.first().is_none_or(|&m| diagram::even().check_move(m).is_ok()),
            _ => true,
        };
        Reader {
            has_game_per_line: text::lines(text).all(|(_, line)| opens_even_game(line) && !super::has_position(line)),
            records: Vec::new(),
            sources: Vec::new(),
            game: None,
            prose: Prose::new(COMMENT_MARK),
        }
    }

    fn row(&mut self, row: Row, at: usize) -> Result<(), ReadError> {
        match row {
            Row::Other(text) => self.line(text::trim(&text), at),
            Row::Game { name, game } => {
                self.line(&game, at)?;
                if let Some(source) = self.sources.last_mut() {
                    *source = Source { name: name.as_deref().and_then(clean_name), is_row: true };
                }
                Ok(())
            }
        }
    }

    fn line(&mut self, line: &str, at: usize) -> Result<(), ReadError> {
        let line = text::narrowed(line);
        let line = without_comment(&line);
        if let Some(link) = link::find(line) {
            let place = link.place.clone();
            self.open_within(linked_game(link, at)?, line, place, at)
        } else if let Some(place) = usen::find(line) {
            self.open_within(usen::read(&line[place.clone()], Branching::OffLineBefore, at)?, line, place, at)
        } else if let Some(words) = line::parse(&link::without_links(line)).map_err(|cause| cause.at(at))? {
            self.words(&words, at)
        } else {
            self.prose.read(line, at, self.game.as_mut())
        }
    }

    fn words(&mut self, words: &GameLine, at: usize) -> Result<(), ReadError> {
        let continues = words.start.is_none() && (words.moves.is_empty() || !self.has_game_per_line);
        if !continues || self.game.is_none() && !words.moves.is_empty() {
            self.open(Builder::new(words.start.unwrap_or_else(diagram::even), Vec::new()), words.label, at)?;
        }
        self.game.iter_mut().try_for_each(|game| play_line(game, words, at))?;
        self.prose.read(words.remark, at, self.game.as_mut())
    }

    /// Opens a game that stands at some place of a line.
    fn open_within(&mut self, game: Builder, line: &str, place: Range<usize>, at: usize) -> Result<(), ReadError> {
        self.open(game, line::label(&line[..place.start]), at)?;
        // Markdown often has a link twice.
        let remark = line[place.end..].replace(&line[place], "");
        self.prose.read(&remark, at, self.game.as_mut())
    }

    fn open(&mut self, game: Builder, label: &str, at: usize) -> Result<(), ReadError> {
        self.close()?;
        self.prose.read(label, at, None)?;
        self.sources.push(Source { name: clean_name(label), is_row: false });
        self.game = Some(game);
        Ok(())
    }

    fn close(&mut self) -> Result<(), ReadError> {
        self.game.take().map_or(Ok(()), |game| game.finish(&mut self.records))
    }
}

fn without_comment(line: &str) -> &str {
    if line.starts_with(COMMENT_MARK) {
        ""
    } else {
        [" #", " // "].iter().fold(line, |line, mark| line.split(mark).next().unwrap_or(line))
    }
}

fn clean_name(name: &str) -> Option<String> {
    let name: String = name.chars().filter(|c| !c.is_control()).take(MAX_NAME_CHARS).collect();
    (!name.is_empty()).then_some(name)
}

fn linked_game(link: Link, at: usize) -> Result<Builder, ReadError> {
    let play_words = |game: Option<Builder>, text: &str| {
        let words = line::parse(text).map_err(|cause| cause.at(at))?;
        let words = words.filter(|words| words.label.is_empty() && words.remark.is_empty());
        let words = words.ok_or_else(|| Cause::expected("a position and moves in the link", text).at(at))?;
        let mut game = game.unwrap_or_else(|| Builder::new(words.start.unwrap_or_else(diagram::even), Vec::new()));
        play_line(&mut game, &words, at).map(|()| game)
    };
    let mut game = match link.content.map_err(|cause| cause.at(at))? {
        Content::Usen(usen) => usen::read(&usen, Branching::OffMainLine, at)?,
        Content::Usi(words) => play_words(None, &words)?,
    };
    if let Some((ply, moves)) = link.branch {
        game.branch(ply.saturating_add(1), at)?;
        game = play_words(Some(game), &moves)?;
    }
    link.players.iter().for_each(|(side, name)| game.headers().push(side, name));
    Ok(game)
}

fn play_line(game: &mut Builder, words: &GameLine, at: usize) -> Result<(), ReadError> {
    words.moves.iter().try_for_each(|&m| play(game, m, at))?;
    words.ending.map_or(Ok(()), |reason| game.end(Outcome::implied(reason, game.turn()), at))
}

/// Plays a move that must be legal: USI describes positions to play from and has no way to record a foul.
pub(super) fn play(game: &mut Builder, m: Move, at: usize) -> Result<(), ReadError> {
    let before = *game.position();
    game.play(&written(&before, m), at)?;
    before.check_move(m).map_err(|why| Cause::Illegal(game.ply(), m, why).at(at))
}

/// A move as a file that gives its origin has it.
pub fn written(position: &Position, m: Move) -> Written {
    let from = if let Origin::Board(from) = m.origin() { Some(from) } else { None };
    Written { promotes: m.promotes(), ..Written::exact(position.mover(m), from, m.to()) }
}
