//! A record as its users see it: the headers and the main line.

use std::time::Duration;

use super::tree::{Action, Node, Note, Played};
use super::{MainLineError, Outcome, Reason, Record};
use crate::shogi::{Color, Game, Move};

impl Record {
    /// The headers in the file's order, under their KIF names (`棋戦`, `開始日時`, …) whatever the format. The players
    /// are `先手` and `後手` in handicap games too.
    pub fn headers(&self) -> impl Iterator<Item = (&str, &str)> {
        self.headers.iter()
    }

    /// The first header of this name.
    pub fn header(&self, name: &str) -> Option<&str> {
        self.headers.get(name)
    }

    /// Sets a header, or removes it if the value is empty. A name that KIF would read as something else is altered.
    pub fn set_header(&mut self, name: &str, value: &str) {
        self.headers.set(name, value);
    }

    /// A player's name.
    pub fn player(&self, color: Color) -> Option<&str> {
        self.header(super::headers::PLAYERS[color.index()])
    }

    /// How many legal moves the main line has.
    pub fn plies(&self) -> usize {
        self.legal_moves().count()
    }

    /// The main line up to its last legal move.
    pub fn game(&self) -> Result<Game, MainLineError> {
        self.game_to(self.plies())
    }

    /// The first `ply` moves of the main line.
    pub fn game_to(&self, ply: usize) -> Result<Game, MainLineError> {
        self.check_ply(ply)?;
        let mut game = Game::new(self.start.validated().map_err(MainLineError::Impossible)?);
        for m in self.legal_moves().take(ply) {
            game.play(m).expect("the builder has checked every move that it calls legal");
        }
        Ok(game)
    }

    /// The illegal move that the main line records after its last legal one.
    pub fn illegal_move(&self) -> Option<Move> {
        self.played().find(|played| !played.legal).map(|played| played.m)
    }

    /// How the record says that the main line ends.
    pub fn outcome(&self) -> Option<Outcome> {
        let last = self.main_line().last()?;
        let (reason, winner) = match last.action {
            Action::End(outcome) => return Some(outcome),
            Action::Move(Played { color, legal: false, .. }) => (Reason::Foul, !color),
            // 81Dojo records this ending as a comment.
            Action::Move(Played { color, .. }) if self.comments(last.ply).any(|line| line == "時間切れにて終局") => {
                (Reason::Timeout, color)
            }
            _ => return None,
        };
        Some(Outcome { reason, winner: Some(winner) })
    }

    /// The lines of comment at a ply. An illegal move and the ending each count as a further ply.
    pub fn comments(&self, ply: usize) -> impl Iterator<Item = &str> {
        self.main_node(ply).into_iter().flat_map(|node| &node.notes).filter_map(Note::comment)
    }

    /// The time spent on the move that led to a ply.
    pub fn time(&self, ply: usize) -> Option<Duration> {
        self.main_node(ply)?.time
    }

    /// Appends one or more lines to the comment at a ply.
    pub fn add_comment(&mut self, ply: usize, text: &str) -> Result<(), MainLineError> {
        self.check_ply(ply)?;
        self.nodes[ply].notes.extend(Note::comments(text));
        Ok(())
    }

    /// Whether there is more than the main line, which is all that CSA and USI keep.
    pub fn has_variations(&self) -> bool {
        self.main_node(self.nodes.len() - 1).is_none()
    }

    pub(super) fn legal_moves(&self) -> impl Iterator<Item = Move> {
        self.played().filter(|played| played.legal).map(|played| played.m)
    }

    pub(super) fn check_ply(&self, ply: usize) -> Result<(), MainLineError> {
        match self.main_node(ply).map(|node| node.action) {
            Some(Action::Start | Action::Move(Played { legal: true, .. })) => Ok(()),
            _ => Err(MainLineError::NoSuchPly { ply, plies: self.plies() }),
        }
    }

    /// From the first variation on, every node's index is greater than its ply.
    fn main_node(&self, ply: usize) -> Option<&Node> {
        self.nodes.get(ply).filter(|node| node.ply == ply)
    }

    pub(super) fn main_line(&self) -> impl Iterator<Item = &Node> {
        (0..).map_while(|ply| self.main_node(ply))
    }

    fn played(&self) -> impl Iterator<Item = Played> {
        self.main_line().filter_map(|node| if let Action::Move(played) = node.action { Some(played) } else { None })
    }
}
