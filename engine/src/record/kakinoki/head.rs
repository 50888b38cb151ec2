//! All that comes before a game's first move.

use std::collections::HashSet;

use super::board;
use super::hands::{HandLine, Hands};
use super::line::{OPENING_HEADERS, Setup};
use crate::record::builder::Builder;
use crate::record::diagram::{self, Diagram};
use crate::record::error::{Cause, ReadError, excerpt};
use crate::record::headers::{Headers, side_named};
use crate::record::notation::{Source, Written};
use crate::record::tree::Note;
use crate::shogi::{Color, Position};

#[derive(Default)]
pub(super) struct Head {
    pub headers: Headers,
    pub notes: Vec<Note>,
    /// Whether the line above the moves has been seen.
    pub ruled: bool,
    /// The refusal of a title that mentions moves, should the game have no moves and no diagram of its own.
    pub title: Option<ReadError>,
    /// The refusal of prose that seems to give a hand, should there be a diagram.
    pub stray_hand: Option<ReadError>,
    /// The side that prose seems to give the move, and its refusal should a diagram be read otherwise.
    pub stray_turn: Option<(Color, ReadError)>,
    /// The refusal of numbers for the files in reverse order, should a board follow.
    pub reversed_files: Option<ReadError>,
    names: HashSet<String>,
    /// How many headers and notes are this game's, should another diagram follow with no moves between.
    own: Option<(usize, usize)>,
    /// The name, and its line.
    handicap: Option<(String, usize)>,
    diagram: Diagram,
    ranks: u8,
    hands: Hands,
    /// The last line of the diagram.
    line: usize,
    turn_above: Option<Color>,
    /// With its line.
    turn_below: Option<(Color, usize)>,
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

    /// Whether this is more than remarks with colons in them, which may stand among the moves of the game before.
    pub fn opens_game(&self) -> bool {
        self.is_game() || OPENING_HEADERS.iter().any(|&name| self.names.contains(name))
    }

    pub fn has_board(&self) -> bool {
        self.ranks > 0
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
            Setup::Hand(owner, _) => !self.hands.has_room_for(*owner),
            Setup::Rank(_) => true,
            Setup::Turn(_) | Setup::Played(..) => false,
        };
        if !again || self.ranks < 9 {
            return None;
        }
        let (headers, notes) = self.own.unwrap_or((self.headers.len(), self.notes.len()));
        let headers = self.headers.split_off(headers);
        Some(Head {
            names: headers.iter().map(|(name, _)| name.to_owned()).collect(),
            headers,
            notes: self.notes.split_off(notes),
            hands: if matches!(part, Setup::Rank(_)) { self.hands.split_off_next() } else { Hands::default() },
            turn_above: self.turn_below.take_if(|_| self.turn_above.is_some()).map(|(turn, _)| turn),
            ..Head::default()
        })
    }

    pub fn set_up(&mut self, part: Setup, line: usize) -> Result<(), Cause> {
        match part {
            Setup::Handicap(name) => self.handicap = Some((name, line)),
            Setup::Hand(owner, pieces) => {
                self.hands.push(HandLine { owner, pieces, is_above_board: self.ranks == 0, line })?;
                self.line = line;
            }
            Setup::Rank(text) => {
                board::read_rank(&mut self.diagram, self.ranks, &text)?;
                self.ranks += 1;
                self.line = line;
            }
            Setup::Turn(turn) if self.ranks == 0 => self.turn_above = Some(turn),
            Setup::Turn(turn) => {
                if self.turn_below.replace((turn, line)).is_some_and(|(earlier, _)| earlier != turn) {
                    return Err(Cause::Twice("the side to move"));
                }
            }
            Setup::Played(plies, last_move) => {
                self.played = Some(plies);
                self.last_move = last_move;
            }
        }
        Ok(())
    }

    /// Starts the game. Its first move and that move's number settle what the head has left unsaid.
    pub fn open(mut self, first: Option<Written>, number: Option<usize>) -> Result<Builder, ReadError> {
        self.hands.give(&mut self.diagram)?;
        let start = match self.ranks {
            0 => self.named_start(first)?,
            9 => self.drawn_start(first, number)?,
            ranks => return Err(Cause::Ranks(ranks.into()).at(self.line)),
        };
        let mut builder = Builder::new(start, self.notes);
        builder.headers().append(self.headers);
        builder.recapture_on(self.last_move.and_then(|last| last.to));
        Ok(builder)
    }

    fn named_start(&mut self, first: Option<Written>) -> Result<Position, ReadError> {
        // Some programs give both hands of a named start. Any other hand is a diagram cut short.
        if self.hands.len() == 1 || self.hands.len() > 0 && self.handicap.is_none() && first.is_none() {
            return Err(Cause::Ranks(0).at(self.line));
        } else if let Some(error) = self.title.take().filter(|_| first.is_none()) {
            return Err(error);
        }
        let (name, line) = self.handicap.take().unwrap_or_default();
        let is_lishogi = self.headers.iter().any(|(_, value)| value.contains("lishogi.org"));
        let start = if is_lishogi { diagram::named_by_lishogi(&name) } else { diagram::named(&name) };
        let start = start.ok_or_else(|| Cause::Handicap(excerpt(&name)).at(line))?;
        self.diagram.set_up(&start);
        // Above a game from its usual start, 後手番 is a title that says which side the writer had.
        let stated = self.turn_above.filter(|_| self.mover(first) != Some(start.turn()));
        self.finish(stated.unwrap_or(start.turn()), None)
    }

    fn drawn_start(&mut self, first: Option<Written>, number: Option<usize>) -> Result<Position, ReadError> {
        if let Some(error) = self.stray_hand.take().filter(|_| self.hands.len() < Color::ALL.len()) {
            return Err(error);
        }
        let stated = match (self.turn_above, self.turn_below) {
            (Some(above), Some((below, line))) if above != below => {
                return Err(Cause::Twice("the side to move").at(line));
            }
            (above, below) => above.or(below.map(|(turn, _)| turn)),
        };
        let after_last_move = self.last_move.and_then(|last| last.color).map(|color| !color);
        if let Some(turn) = stated.or(after_last_move).or(self.mover(first)) {
            return self.finish(turn, number);
        }
        let named = self.handicap.as_ref().and_then(|(name, _)| diagram::named(name));
        let opener = named.map_or(Color::Black, |start| start.turn());
        let by_count = if self.played.unwrap_or(0).is_multiple_of(2) { opener } else { !opener };
        // A king that is in check must be the one to move.
        let start = self.finish(by_count, number).or_else(|error| self.finish(!by_count, number).map_err(|_| error))?;
        self.stray_turn.take().filter(|(turn, _)| *turn != start.turn()).map_or(Ok(start), |(_, error)| Err(error))
    }

    /// Whose move the first is, if it shows.
    fn mover(&mut self, first: Option<Written>) -> Option<Color> {
        let first = first?;
        match first.source {
            Source::Square(from) => first.color.or(self.diagram.square(from).map(|piece| piece.color)),
            _ => first.color,
        }
    }

    fn finish(&self, turn: Color, number: Option<usize>) -> Result<Position, ReadError> {
        let number = number.and_then(|number| u32::try_from(number).ok());
        let move_number = self.played.map(|plies| plies.saturating_add(1)).or(number).unwrap_or(1).max(1);
        self.diagram.finish(turn, move_number).map_err(|why| why.at(self.line.max(1)))
    }
}
