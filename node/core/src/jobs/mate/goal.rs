//! What is asked of a mate problem, and what comes of it.

use std::collections::BTreeMap;
use std::time::Duration;

use yomiai_engine::mate::Proof;
use yomiai_engine::shogi::Move;
use yomiai_protocol::PeerKey;

#[derive(Clone, Copy, Debug, Default)]
pub struct Goal {
    /// For each problem.
    pub time: Option<Duration>,
    /// Whether to go on from a mate until no shorter one exists.
    pub shortest: bool,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Conclusion {
    Mate { proof: Proof, line: Vec<Move>, is_shortest: bool },
    NoMate,
    Unknown,
}

pub struct Solved {
    /// Its place among the problems.
    pub number: usize,
    pub conclusion: Conclusion,
    pub elapsed: Duration,
    /// With their nodes.
    pub workers: BTreeMap<PeerKey, u64>,
}

impl Solved {
    pub fn nodes(&self) -> u64 {
        self.workers.values().copied().fold(0, u64::saturating_add)
    }
}
