//! The state of a running search: the line being looked at, and how it may repeat the game.

use std::sync::Arc;

use arrayvec::ArrayVec;

use super::correction::Traits;
use super::history::{Context, History, Setting};
use super::score::{FORFEIT, MATE, Value};
use super::table::Table;
use super::variant::Variant;
use super::{Limits, Monitor, POLL_INTERVAL, Searcher};
use crate::eval::Evaluator;
use crate::shogi::{Game, Move, Position, Visit};

/// No line is followed further than this.
const MAX_PLY: usize = 127;

/// How many counters record the boards on the path. Most positions find theirs at zero, and skip looking back.
const BOARD_COUNTERS: usize = 4096;

/// The search must end, at its node limit or by its monitor's word.
pub struct Stopped;

/// What the search knows at one ply.
#[derive(Clone, Default)]
pub struct Frame {
    /// The move that led here. A null move is `None`.
    pub arrived_by: Option<Move>,
    /// That move's place among those tried, from 1. It is 0 if it was not tried in its turn.
    pub place: i32,
    /// The plies that were taken off that move's search, until this node has seen them.
    pub reduced_by: i32,
    context: Context,
    /// Plies since the last null move, or since the start of the game.
    lookback: usize,
    pub traits: Traits,
    /// With its correction. `None` in check.
    pub evaluation: Option<Value>,
    pub killer: Option<Move>,
    /// Whether this node is on the principal variation, or has been. A test for a singular move shares the frame, and clears it.
    pub was_pv: bool,
    /// How many nodes of this ply have failed high since the grandparent began.
    pub cutoffs: u32,
    pub pv: ArrayVec<Move, { MAX_PLY + 1 }>,
}

pub struct Search<'a> {
    pub table: &'a Table,
    pub history: &'a mut History,
    evaluator: &'a mut Evaluator,
    evaluations: Option<&'a mut Vec<(Position, Value)>>,
    pub monitor: &'a mut dyn Monitor,
    /// The root, and then one for each ply up to `ply`.
    pub positions: Vec<Position>,
    pub frames: Vec<Frame>,
    pub ply: usize,
    /// The game up to the root, and then the path up to the current position's parent.
    visits: Vec<Visit>,
    boards: Vec<u32>,
    pub variant: Variant,
    /// Zero, except while advice is being confirmed.
    pub key_change: u64,
    pub root_depth: i32,
    pub nodes: u64,
    pub proven: Vec<super::mates::Proven>,
    pub node_limit: u64,
    /// What each player needs for a declaration.
    pub needed_points: [u32; 2],
}

impl<'a> Search<'a> {
    pub fn new(searcher: &'a mut Searcher, game: &Game, limits: &Limits, monitor: &'a mut dyn Monitor) -> Search<'a> {
        let mut search = Search {
            table: Arc::as_ref(&searcher.table),
            history: &mut searcher.history,
            evaluator: &mut searcher.evaluator,
            evaluations: searcher.evaluations.as_mut(),
            monitor,
            positions: vec![*game.position(); MAX_PLY + 1],
            frames: vec![Frame::default(); MAX_PLY + 3],
            ply: 0,
            visits: Vec::new(),
            boards: vec![0; BOARD_COUNTERS],
            key_change: 0,
            root_depth: 0,
            nodes: 0,
            proven: Vec::new(),
            node_limit: limits.nodes,
            needed_points: limits.entering_king.needed_points(game.position()),
            variant: Variant::new(limits.variant),
        };
        game.visits()[..game.moves().len()].iter().for_each(|&visit| search.remember(visit));
        search.frames[0].was_pv = true;
        search.frames[0].lookback = game.moves().len();
        search
    }

    pub fn position(&self) -> &Position {
        &self.positions[self.ply]
    }

    pub fn frame(&mut self) -> &mut Frame {
        &mut self.frames[self.ply]
    }

    /// Fills in the frame's traits and its evaluation.
    #[inline(always)]
    pub fn assess(&mut self) -> Option<Value> {
        let [last, before, _] = self.setting(self.ply).earlier;
        self.frames[self.ply].traits = Traits::of(self.position(), [last, before]);
        let evaluation = (!self.position().in_check()).then(|| {
            let correction = self.history.corrections.of(self.frames[self.ply].traits);
            let key = self.position().key();
            let value = self.table.evaluation(key).unwrap_or_else(|| {
                let value = self.evaluate();
                self.table.store_evaluation(key, value);
                value
            });
            value + correction
        });
        self.frame().evaluation = evaluation;
        evaluation
    }

    /// The network's value, which depends on nothing but the position.
    pub fn evaluate(&mut self) -> Value {
        let value = self.evaluator.evaluate(&self.positions[..=self.ply], self.frames[self.ply].arrived_by);
        if let Some(evaluations) = &mut self.evaluations {
            evaluations.push((self.positions[self.ply], value));
        }
        value
    }

    /// The score of mating `plies` from here.
    pub fn mate_in(&self, plies: usize) -> Value {
        MATE - (self.ply + plies) as Value
    }

    /// The setting of the position at `ply`.
    #[inline(always)]
    pub fn setting(&self, ply: usize) -> Setting {
        let earlier = [0, 1, 3].map(|back| self.frames[ply.saturating_sub(back)].context);
        Setting { earlier, last: self.frames[ply].arrived_by }
    }

    /// Makes a legal move, or with `None` a null move.
    #[inline(always)]
    pub fn descend(&mut self, m: Option<Move>) -> Result<(), Stopped> {
        if let Some(m) = m {
            self.table.prefetch(self.position().key_after(m));
            if self.nodes >= self.node_limit {
                return Err(Stopped);
            }
            self.nodes += 1;
            if self.nodes.is_multiple_of(POLL_INTERVAL) && self.monitor.poll(self.nodes).is_break() {
                return Err(Stopped);
            }
        }
        self.remember(Visit::of(self.position()));
        let lookback = m.map_or(0, |_| self.frames[self.ply].lookback + 1);
        self.ply += 1;
        let (ancestors, rest) = self.positions.split_at_mut(self.ply);
        let parent = &ancestors[self.ply - 1];
        let child = &mut rest[0];
        *child = *parent;
        match m {
            Some(m) => child.apply(m),
            None => {
                child.pass();
                self.table.prefetch(child.key());
            }
        }
        let frame = &mut self.frames[self.ply];
        frame.arrived_by = m;
        frame.context = m.map_or(Context::default(), |m| Context::of(parent, m));
        frame.place = 0;
        frame.lookback = lookback;
        frame.pv.clear();
        Ok(())
    }

    #[inline(always)]
    pub fn ascend(&mut self) {
        self.ply -= 1;
        if let Some(visit) = self.visits.pop() {
            self.boards[visit.board_key as usize % BOARD_COUNTERS] -= 1;
        }
    }

    fn remember(&mut self, visit: Visit) {
        self.boards[visit.board_key as usize % BOARD_COUNTERS] += 1;
        self.visits.push(visit);
    }

    /// Makes the principal variation here `m`, followed by that of the child just left.
    pub fn extend_pv(&mut self, m: Move) {
        let (here, below) = self.frames.split_at_mut(self.ply + 1);
        let pv = &mut here[self.ply].pv;
        pv.clear();
        pv.push(m);
        pv.extend(below[0].pv.iter().copied());
    }

    /// The value of the current position if the rules or the length of the path settle it.
    #[inline(always)]
    pub fn verdict(&mut self) -> Option<Value> {
        if self.boards[self.position().board_key() as usize % BOARD_COUNTERS] > 0
            && let Some(value) = self.repetition()
        {
            return Some(value);
        }
        if !self.position().in_check() && self.position().has_entered(self.position().turn(), self.needed_points) {
            return Some(self.mate_in(1));
        }
        (self.ply >= MAX_PLY).then(|| self.evaluate())
    }

    /// A cycle that lies below the root could be repeated at will, so it counts at once. One that reaches into the game
    /// counts only as the rules say, at the fourth occurrence, since either player may still choose otherwise.
    fn repetition(&self) -> Option<Value> {
        let now = Visit::of(self.position());
        let turn = self.position().turn();
        let mut occurrences = 1;
        for back in (4..=self.frames[self.ply].lookback).step_by(2) {
            let index = self.visits.len() - back;
            let then = self.visits[index];
            if then.board_key != now.board_key {
                continue;
            }
            if then.hand == now.hand {
                occurrences += 1;
                if back < self.ply || occurrences == 4 {
                    let ending = Visit::judge(self.visits[index + 1..].iter().chain([&now]), turn);
                    return Some(
                        ending.winner(turn).map_or(0, |winner| if winner == turn { FORFEIT } else { -FORFEIT }),
                    );
                }
            } else if back < self.ply && now.hand.includes(then.hand) {
                return Some(FORFEIT);
            } else if back < self.ply && then.hand.includes(now.hand) {
                return Some(-FORFEIT);
            }
        }
        None
    }
}
