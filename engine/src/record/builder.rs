//! Growing a record move by move. Every reader goes through here, so the rules and the limits are applied once.

use std::time::Duration;

use super::error::Cause;
use super::headers::Headers;
use super::notation::Written;
use super::path::{Path, Stop};
use super::tree::{Action, Node, Note, Played, Situation};
use super::{MAX_GAMES, MAX_NESTING, MAX_PLIES, Outcome, ReadError, Reason, Record};
use crate::shogi::{Color, IllegalMove, Kind, Move, Position, Square};

pub(super) struct Builder {
    record: Record,
    /// The parent of each node. The nodes are in the order of reading until the record is finished.
    parents: Vec<usize>,
    path: Path,
    /// The notes that precede a variation's first move, while that move is awaited.
    awaiting: Option<Vec<Note>>,
    foul: Option<Foul>,
}

/// An illegal move at the end of the current line. It is a fault of the file if another move follows.
struct Foul {
    error: ReadError,
    by: Color,
    /// A move out of turn, or of a piece that is not there, is likelier damage than a foul, unless the ending says so.
    credible: bool,
}

impl Builder {
    pub fn new(start: Position, notes: Vec<Note>) -> Builder {
        let nodes = vec![Node { notes, ..Node::new(0, Action::Start) }];
        Builder {
            record: Record { headers: Headers::default(), start, nodes },
            parents: vec![0],
            path: Path::new(Situation::new(start)),
            awaiting: None,
            foul: None,
        }
    }

    pub fn headers(&mut self) -> &mut Headers {
        &mut self.record.headers
    }

    pub fn start(&self) -> &Position {
        &self.record.start
    }

    /// The length of the current line, its ending included.
    pub fn ply(&self) -> usize {
        self.path.ply()
    }

    /// The length of the current line, without its ending.
    pub fn moves(&self) -> usize {
        self.ply() - usize::from(self.outcome().is_some())
    }

    /// After the last legal move of the current line.
    pub fn position(&self) -> &Position {
        &self.stop().situation.position
    }

    /// Whether a move is legal at the start of the game.
    pub fn could_start_with(&self, written: &Written) -> bool {
        let start = self.start();
        let resolved = written.resolve(&Situation::new(*start));
        resolved.is_ok_and(|(kind, m)| (kind != Kind::Pawn || start.validated().is_ok()) && start.check_move(m).is_ok())
    }

    pub fn turn(&self) -> Color {
        self.stop().situation.turn
    }

    pub fn is_empty(&self) -> bool {
        self.record.nodes.len() == 1
    }

    pub fn has_branched(&self) -> bool {
        self.stop().nesting > 0
    }

    /// How the current line ends, if it has.
    pub fn outcome(&self) -> Option<Outcome> {
        if let Action::End(outcome) = self.record.nodes[self.stop().node].action { Some(outcome) } else { None }
    }

    /// Says where the move before the diagram went, in case the first move is 同.
    pub fn recapture_on(&mut self, square: Option<Square>) {
        self.path = Path::new(Situation { last: square, ..Situation::new(self.record.start) });
    }

    pub fn play(&mut self, written: &Written, line: usize) -> Result<(), ReadError> {
        if let Some(foul) = self.foul.take() {
            return Err(foul.error);
        } else if self.outcome().is_some() {
            return Err(Cause::AfterEnd.at(line));
        } else if self.ply() >= MAX_PLIES {
            return Err(Cause::TooLong.at(line));
        }
        let situation = &self.stop().situation;
        let position = &situation.position;
        let color = written.color.unwrap_or(situation.turn);
        let (kind, m) = written.resolve(situation).map_err(|cause| cause.at(line))?;
        if m == Move::drop(Kind::Pawn, m.to()) {
            // Of all moves, only this one's legality rests on the pawns' being as the rules allow.
            position.validated().map_err(|why| Cause::Unjudged(why).at(line))?;
        }
        let fault = match position.check_move(m) {
            _ if color != situation.turn => Some((Cause::OutOfTurn(color), false)),
            Ok(()) => None,
            Err(why) => {
                let credible = !matches!(why, IllegalMove::NoPiece(..) | IllegalMove::NotInHand(..));
                Some((Cause::Illegal(self.ply() + 1, m, why), credible))
            }
        };
        self.foul = fault.map(|(cause, credible)| Foul { error: cause.at(line), by: color, credible });
        self.push(Action::Move(Played { color, kind, m, legal: self.foul.is_none() }), line)
    }

    /// Ends the current line. Some programs give two endings, such as 詰み and then 投了: the first stands.
    pub fn end(&mut self, outcome: Outcome, line: usize) -> Result<(), ReadError> {
        if self.outcome().is_none() {
            self.push(Action::End(outcome), line)?;
            self.amend(outcome);
        }
        Ok(())
    }

    /// Replaces the ending of the current line, which must have one.
    pub fn amend(&mut self, mut outcome: Outcome) {
        if let Some(foul) = self.foul.as_mut().filter(|_| outcome.reason == Reason::Foul) {
            // Programs disagree on whose foul the word after an illegal move means.
            outcome.winner = Some(!foul.by);
            foul.credible = true;
        }
        self.node().action = Action::End(outcome);
    }

    /// Starts a variation in place of move `ply` of the current line.
    pub fn branch(&mut self, ply: usize, line: usize) -> Result<(), ReadError> {
        self.branch_within(ply, self.ply() + usize::from(self.outcome().is_none()), line)
    }

    /// Starts a variation in place of move `ply` of the main line.
    pub fn branch_off_main_line(&mut self, ply: usize, line: usize) -> Result<(), ReadError> {
        if self.has_branched() { self.branch_within(ply, 0, line) } else { self.branch(ply, line) }
    }

    /// The variation leaves the current line if `ply` is at most `reach`, and else the main line.
    fn branch_within(&mut self, ply: usize, reach: usize, line: usize) -> Result<(), ReadError> {
        self.close_line()?;
        self.path.back_to(ply, reach).ok_or(Cause::Branch(ply).at(line))?;
        if let Action::Move(Played { legal: false, color, .. }) = self.node().action {
            self.foul = Some(Foul { error: Cause::AfterEnd.at(line), by: color, credible: true });
        }
        self.awaiting.get_or_insert_default();
        Ok(())
    }

    /// Sets the time of the last move or ending.
    pub fn time(&mut self, seconds: f64) {
        if self.ply() > 0 && (0.0..f64::from(u32::MAX)).contains(&seconds) {
            self.node().time = Some(Duration::from_millis((seconds * 1000.0).round() as u64));
        }
    }

    pub fn notes(&mut self) -> &mut Vec<Note> {
        let node = self.stop().node;
        self.awaiting.as_mut().unwrap_or(&mut self.record.nodes[node].notes)
    }

    /// Adds the record to those of its file.
    pub fn finish(mut self, records: &mut Vec<Record>) -> Result<(), ReadError> {
        self.close_line()?;
        if records.len() == MAX_GAMES {
            return Err(Cause::TooManyGames.in_file());
        }
        self.sort();
        self.record.nodes.shrink_to_fit();
        records.push(self.record);
        Ok(())
    }

    /// Puts the nodes in preorder, as they nearly always are already.
    fn sort(&mut self) {
        let mut sizes = vec![1; self.parents.len()];
        for (node, &parent) in self.parents.iter().enumerate().skip(1).rev() {
            sizes[parent] += sizes[node];
        }
        let mut places = vec![0; sizes.len()];
        let mut next_child = vec![1; sizes.len()];
        for (node, &parent) in self.parents.iter().enumerate().skip(1) {
            places[node] = next_child[parent];
            next_child[parent] += sizes[node];
            next_child[node] = places[node] + 1;
        }
        for node in 0..places.len() {
            while places[node] != node {
                let place = places[node];
                self.record.nodes.swap(node, place);
                places.swap(node, place);
            }
        }
    }

    fn close_line(&mut self) -> Result<(), ReadError> {
        self.foul.take().filter(|foul| !foul.credible).map_or(Ok(()), |foul| Err(foul.error))
    }

    fn push(&mut self, action: Action, line: usize) -> Result<(), ReadError> {
        let parent = self.stop();
        let node = self.record.nodes.len();
        let nesting = parent.nesting + usize::from(parent.node + 1 != node);
        if nesting > MAX_NESTING {
            return Err(Cause::TooDeep.at(line));
        }
        let situation = parent.situation.after(action);
        let parent = parent.node;
        self.parents.push(parent);
        self.path.push(Stop { node, situation, nesting });
        let notes = self.awaiting.take().unwrap_or_default();
        self.record.nodes.push(Node { notes, ..Node::new(self.ply(), action) });
        Ok(())
    }

    fn stop(&self) -> &Stop {
        self.path.last()
    }

    fn node(&mut self) -> &mut Node {
        let node = self.stop().node;
        &mut self.record.nodes[node]
    }
}
