//! The planner for mate problems. Each gets a worker, and workers that are left over help with those that are open.
//!
//! A mate counts once its proof has been checked, whoever sent it. A stranger's no-mate is solved again by a trusted worker.

mod problem;
mod tree;

use std::collections::{BTreeMap, VecDeque};
use std::time::{Duration, Instant};

use yomiai_engine::mate::Proof;
use yomiai_engine::shogi::{Move, Position};
use yomiai_protocol::{PeerKey, Report, SignedReport, Trust};

use crate::master::{Crew, Guild, Impossible, Order, OrderId, Planner, Verdict};
use problem::Problem;

/// In one problem of this many, a trusted peer's no-mate is audited too.
const SPOT_CHECK: usize = 8;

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

pub struct Prover {
    goal: Goal,
    /// Varies which problems are spot-checked.
    salt: usize,
    waiting: VecDeque<(usize, Position)>,
    open: Vec<Problem>,
    finished: Vec<Solved>,
    verdicts: Vec<(PeerKey, Verdict)>,
}

impl Prover {
    pub fn new(problems: impl IntoIterator<Item = Position>, goal: Goal, salt: usize) -> Prover {
        let (open, finished, verdicts) = Default::default();
        Prover { goal, salt, waiting: problems.into_iter().enumerate().collect(), open, finished, verdicts }
    }

    /// The problems that have ended since the last call.
    pub fn take_finished(&mut self) -> Vec<Solved> {
        std::mem::take(&mut self.finished)
    }

    pub fn has_finished_some(&self) -> bool {
        !self.finished.is_empty()
    }

    /// How the problems that are being solved stand.
    pub fn under_way(&self, now: Instant) -> Vec<Solved> {
        self.open.iter().map(|problem| problem.solved(now)).collect()
    }
}

impl Planner for Prover {
    fn plan(&mut self, now: Instant, guilds: &[Guild], _: &[OrderId]) {
        let Crew { cores, round_trip, .. } = Crew::of(guilds);
        let (spare, count) =
            (if self.waiting.is_empty() { cores.saturating_sub(self.open.len()) } else { 0 }, self.open.len());
        let mut shares = (0..count).map(|index| (spare + count - 1 - index) / count);
        for mut problem in self.open.extract_if(.., |problem| problem.plan(now, shares.next().unwrap_or(0), round_trip))
        {
            self.verdicts.append(&mut problem.verdicts);
            self.finished.push(problem.solved(now));
        }
        while self.open.len() < cores.max(1)
            && let Some((number, position)) = self.waiting.pop_front()
        {
            let is_spot = number.wrapping_add(self.salt).is_multiple_of(SPOT_CHECK);
            self.open.push(Problem::new(
                now,
                number,
                position,
                self.goal,
                if is_spot { Trust::Vouched } else { Trust::Trusted },
            ));
        }
    }

    /// Audits take the one most trusted worker, so they wait for each other.
    fn orders(&self) -> impl Iterator<Item = &Order> {
        let audited = self.open.iter().filter(|problem| problem.is_audited()).take(1);
        self.open.iter().filter(|problem| !problem.is_audited()).chain(audited).flat_map(Problem::orders)
    }

    fn absorb(
        &mut self,
        order: OrderId,
        report: &Report,
        signed: &SignedReport,
        trust: Trust,
    ) -> Result<(), Impossible> {
        let problem = self.open.iter_mut().find(|problem| problem.orders().any(|posted| posted.id == order));
        problem.map_or(Ok(()), |problem| problem.absorb(order, report, (signed.signer(), trust)))
    }

    fn verdicts(&mut self) -> Vec<(PeerKey, Verdict)> {
        std::mem::take(&mut self.verdicts)
    }

    fn discredit(&mut self, _: PeerKey, _: bool) {
        self.open.iter_mut().for_each(Problem::grow_wary);
    }

    fn wake_at(&self) -> Option<Instant> {
        self.open.iter().map(Problem::wake_at).min()
    }

    fn is_done(&self) -> bool {
        self.waiting.is_empty() && self.open.is_empty()
    }
}
