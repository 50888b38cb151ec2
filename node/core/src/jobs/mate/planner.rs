//! The planner for mate problems. Each gets a worker, and workers that are left over help with those that are open.
//!
//! A mate counts once its proof has been checked, whoever sent it. A stranger's no-mate is solved again by a trusted worker.

use std::collections::VecDeque;

use yomiai_engine::shogi::Position;
use yomiai_protocol::{PeerKey, Report, SignedReport, Trust};

use super::goal::{Goal, Solved};
use super::problem::Problem;
use crate::leasing::{Auditor, Capacity, EnginePool, Impossible, Order, OrderId, Planner, Verdict};
use crate::time::Instant;

/// In one problem of this many, a trusted peer's no-mate is audited too.
const PROBLEMS_PER_SPOT_CHECK: u64 = 8;

pub struct MatePlanner {
    goal: Goal,
    waiting: VecDeque<(usize, Position)>,
    open: Vec<Problem>,
    finished: Vec<Solved>,
    /// It draws the spot checks and gives the verdicts. A problem is audited by having its lead search begin again.
    auditor: Auditor<()>,
}

impl MatePlanner {
    /// `salt` decides which problems are spot-checked, and must not be guessable.
    pub fn new(problems: impl IntoIterator<Item = Position>, goal: Goal, salt: u64) -> MatePlanner {
        let waiting = problems.into_iter().enumerate().collect();
        MatePlanner { goal, waiting, open: Vec::new(), finished: Vec::new(), auditor: Auditor::new(salt) }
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

impl Planner for MatePlanner {
    fn plan(&mut self, now: Instant, pools: &[EnginePool], _: &[OrderId]) {
        let Capacity { cores, round_trip, .. } = Capacity::of(pools);
        let spare = if self.waiting.is_empty() { cores.saturating_sub(self.open.len()) } else { 0 };
        let count = self.open.len();
        let mut shares = (0..count).map(|index| (spare + count - 1 - index) / count);
        for problem in self.open.extract_if(.., |problem| problem.plan(now, shares.next().unwrap_or(0), round_trip)) {
            self.finished.push(problem.solved(now));
        }
        while self.open.len() < cores.max(1)
            && let Some((number, position)) = self.waiting.pop_front()
        {
            let is_spot = self.auditor.draw(number as u64).is_multiple_of(PROBLEMS_PER_SPOT_CHECK);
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
    fn orders(&self) -> Vec<&Order> {
        let audited = self.open.iter().filter(|problem| problem.is_audited()).take(1);
        self.open.iter().filter(|problem| !problem.is_audited()).chain(audited).flat_map(Problem::orders).collect()
    }

    fn on_report(
        &mut self,
        order: OrderId,
        report: &Report,
        signed: &SignedReport,
        trust: Trust,
    ) -> Result<(), Impossible> {
        let problem = self.open.iter_mut().find(|problem| problem.orders().any(|posted| posted.id == order));
        problem.map_or(Ok(()), |problem| problem.on_report(order, report, (signed.signer(), trust), &mut self.auditor))
    }

    fn verdicts(&mut self) -> Vec<(PeerKey, Verdict)> {
        self.auditor.take_verdicts()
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
