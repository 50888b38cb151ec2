//! What is asked of a mate problem, and what comes of it.

use std::collections::BTreeMap;
use std::time::Duration;

use yomiai_engine::mate::{MainLine, Proof};
use yomiai_engine::shogi::{Kind, Move, Position, Square};
use yomiai_protocol::PeerKey;

/// The nodes that a main line may take for each second of a problem's time, which is a small part of that time.
const MAIN_LINE_NODES_PER_SECOND: f64 = 20_000.0;
/// The time that counts for that if there is no limit.
const USUAL_TIME: Duration = Duration::from_secs(60);

/// Which mates get their length and main line worked out. That takes longer than most mates of real games do.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum MainLines {
    #[default]
    None,
    /// Those in which the attacker has no king.
    OfCompositions,
    All,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Goal {
    /// For each problem.
    pub time: Option<Duration>,
    /// Whether to go on from a mate until no shorter one exists.
    pub shortest: bool,
    pub main_lines: MainLines,
    /// Whether to check each mate for other solutions. That has a `time` of its own.
    pub cooks: bool,
}

impl Goal {
    /// What a problem's main line may take, if it gets one.
    pub(super) fn main_line_nodes(&self, problem: &Position) -> Option<u64> {
        let has_king = || {
            let mut pieces = Square::all().filter_map(|square| problem.piece_at(square));
            pieces.any(|piece| piece.kind == Kind::King && piece.color == problem.turn())
        };
        let is_wanted = match self.main_lines {
            MainLines::None => false,
            MainLines::OfCompositions => !has_king(),
            MainLines::All => true,
        };
        let nodes = self.time.unwrap_or(USUAL_TIME).as_secs_f64() * MAIN_LINE_NODES_PER_SECOND;
        (is_wanted || self.cooks).then_some(nodes as u64)
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Conclusion {
    Mate { proof: Proof, line: Vec<Move>, is_shortest: bool, main_line: Option<MainLine> },
    NoMate,
    Unknown,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CookKind {
    /// Another solution, or the same moves in another order.
    Cook,
    /// Another mate where the main line has its last move.
    LastMove,
    Promotion,
    Distance,
    /// It mates only by returning to the main line.
    Detour,
    /// It was not decided in time.
    Unknown,
}

/// A check that is not the main line's, and has not been refuted.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Cook {
    /// From 1.
    pub ply: usize,
    pub check: Move,
    pub kind: CookKind,
    /// From the problem's start, through the check and on to the mate if one is known.
    pub line: Vec<Move>,
    /// Of the position after the check.
    pub proof: Option<Proof>,
}

#[derive(Clone)]
pub struct Solved {
    /// Its place among the problems.
    pub number: usize,
    pub conclusion: Conclusion,
    /// If they were asked for and it is a mate, by their plies.
    pub cooks: Option<Vec<Cook>>,
    pub elapsed: Duration,
    /// With their nodes.
    pub workers: BTreeMap<PeerKey, u64>,
}

impl Solved {
    /// Counts in the nodes of other work.
    pub(super) fn add_workers(&mut self, workers: impl IntoIterator<Item = (PeerKey, u64)>) {
        for (peer, nodes) in workers {
            let sum = self.workers.entry(peer).or_default();
            *sum = sum.saturating_add(nodes);
        }
    }

    pub fn nodes(&self) -> u64 {
        self.workers.values().copied().fold(0, u64::saturating_add)
    }
}
