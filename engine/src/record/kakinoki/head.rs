//! All that comes before a game's first move.

use std::collections::HashSet;

use super::board;
use super::line::Setup;
use crate::record::builder::Builder;
use crate::record::diagram::{self, Diagram};
use crate::record::error::{Cause, ReadError, excerpt};
use crate::record::headers::{Headers, side_named};
use crate::record::notation::{Source, Written};
use crate::record::tree::Note;
use crate::shogi::Color;

#[derive(Default)]
pub(super) struct Head {
    pub headers: Headers,
    pub notes: Vec<Note>,
    /// Whether the line above the moves has been seen.
    pub ruled: bool,
    names: HashSet<String>,
    /// How many headers and notes are this game's, should another diagram follow with no moves between.
    own: Option<(usize, usize)>,
    /// The name, and its line.
    handicap: Option<(String, usize)>,
    diagram: Diagram,
    ranks: u8,
    hands: [bool; 2],
    /// The last line of the diagram.
    line: usize,
    turn: Option<Color>,
    played: Option<u32>,
    last_move: Option<Written>,
}

impl Head {
    pub fn is_empty(&self) -> bool {
        self.names.is_empty() && !self.is_game()
    }

    /// Whether this is more than headers, which might be a postscript to the game before.
    pub fn is_game(&self) -> bool {
        self.ruled || self.handicap.is_some() || self.line > 0
    }

    pub fn has_position(&self) -> bool {
        self.ranks == 9 || self.handicap.is_some() && self.line == 0
    }

    /// Whether this looks like a relay that has yet to begin.
    pub fn names_a_player(&self) -> bool {
        self.names.iter().any(|name| side_named(name).is_some())
    }

    pub fn header(&mut self, name: &str, value: &str) {
        if !self.names.insert(name.to_owned()) && self.ranks == 9 {
            self.own.get_or_insert((self.headers.len(), self.notes.len()));
        }
        self.headers.push(name, value);
    }

    /// If a part belongs to the next problem of a collection, takes out what has been read of that one.
    pub fn split_before(&mut self, part: &Setup) -> Option<Head> {
        let again = match part {
            Setup::Handicap(_) => self.handicap.is_some(),
            Setup::Hand(color, _) => self.hands[color.index()],
            Setup::Rank(_) => true,
            Setup::Turn(_) | Setup::Played(..) => false,
        };
        (again && self.ranks == 9).then(|| {
            let (headers, notes) = self.own.unwrap_or((self.headers.len(), self.notes.len()));
            let headers = self.headers.split_off(headers);
            let names = headers.iter().map(|(name, _)| name.to_owned()).collect();
            Head { headers, names, notes: self.notes.split_off(notes), ..Head::default() }
        })
    }

    pub fn set_up(&mut self, part: Setup, line: usize) -> Result<(), Cause> {
        match part {
            Setup::Handicap(name) => self.handicap = Some((name, line)),
            Setup::Hand(color, text) => {
                (self.hands[color.index()], self.line) = (true, line);
                board::read_hand(&mut self.diagram, color, &text)?;
            }
            Setup::Rank(text) => {
                board::read_rank(&mut self.diagram, self.ranks, &text)?;
                (self.ranks, self.line) = (self.ranks + 1, line);
            }
            Setup::Turn(color) => self.turn = Some(color),
            Setup::Played(plies, last_move) => (self.played, self.last_move) = (Some(plies), last_move),
        }
        Ok(())
    }

    /// Starts the game. Its first move and that move's number settle what the head has left unsaid.
    pub fn open(mut self, first: Option<Written>, number: Option<usize>) -> Result<Builder, ReadError> {
        let (name, name_line) = self.handicap.unwrap_or_default();
        let named = diagram::named(&name);
        let turn = match self.ranks {
            // Some programs give both hands of a named start; one hand alone is a diagram cut short.
            0 if self.hands[0] != self.hands[1] => return Err(Cause::Ranks(0).at(self.line)),
            0 => {
                let start = named.ok_or_else(|| Cause::Handicap(excerpt(&name)).at(name_line))?;
                self.diagram.set_up(&start);
                start.turn()
            }
            9 => {
                let mover = first.and_then(|first| match first.source {
                    Source::Square(from) => first.color.or(self.diagram.square(from).map(|piece| piece.color)),
                    _ => first.color,
                });
                let handicapped = named.map_or(Color::Black, |start| start.turn());
                let by_count = if self.played.unwrap_or(0).is_multiple_of(2) { handicapped } else { !handicapped };
                self.last_move.and_then(|last| last.color).map(|color| !color).or(mover).unwrap_or(by_count)
            }
            ranks => return Err(Cause::Ranks(ranks.into()).at(self.line)),
        };
        let numbered = number.filter(|_| self.ranks == 9).and_then(|number| u32::try_from(number).ok());
        let move_number = self.played.map(|plies| plies.saturating_add(1)).or(numbered).unwrap_or(1).max(1);
        let start =
            self.diagram.finish(self.turn.unwrap_or(turn), move_number).map_err(|why| why.at(self.line.max(1)))?;
        let mut builder = Builder::new(start, self.notes);
        builder.headers().append(self.headers);
        builder.recapture_on(self.last_move.and_then(|last| last.to));
        Ok(builder)
    }
}
