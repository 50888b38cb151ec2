//! The planner of a public game: the position that is shown, and with what can be spared, the earlier ones.

use std::time::Duration;

use yomiai_protocol::{PeerKey, Report, SignedReport, Trust};

use crate::jobs::analysis::AnalysisPlanner;
use crate::jobs::review::{ReviewPlanner, Reviewed};
use crate::leasing::{Capacity, EnginePool, Impossible, Node, Order, OrderId, Planner, Verdict};
use crate::time::Instant;

/// While earlier positions have no score, they get one core in this many, rounded up.
const CORES_PER_GAP_FILLER: usize = 2;
/// Once all have a score, one core in this many searches them again for longer.
const CORES_PER_REFINER: usize = 4;

/// A mesh that is too small for that spares one core, once the position that is shown has been searched this long.
const SMALL_MESH_HEAD_START: Duration = Duration::from_secs(10);

pub type HostNode = Node<LiveGamePlanner>;

struct Filler {
    reviewer: ReviewPlanner,
    /// For each position.
    time: Duration,
    is_urgent: bool,
}

pub struct LiveGamePlanner {
    pub analysis: AnalysisPlanner,
    filler: Option<Filler>,
    /// Whether the filler has every core.
    is_set_aside: bool,
}

impl LiveGamePlanner {
    pub fn new(analysis: AnalysisPlanner) -> LiveGamePlanner {
        LiveGamePlanner { analysis, filler: None, is_set_aside: false }
    }

    pub(crate) fn fill(&mut self, reviewer: ReviewPlanner, time: Duration, is_urgent: bool) {
        self.filler = Some(Filler { reviewer, time, is_urgent });
    }

    pub(crate) fn is_filling(&self) -> bool {
        self.filler.is_some()
    }

    /// The earlier positions that have been searched since the last call, each with its time.
    pub(crate) fn take_filled(&mut self) -> Vec<(Reviewed, Duration)> {
        let Some(Filler { reviewer, time, .. }) = &mut self.filler else { return Vec::new() };
        let filled = reviewer.take_finished().into_iter().map(|position| (position, *time)).collect();
        self.filler.take_if(|filler| filler.reviewer.is_done() || !filler.reviewer.has_workers());
        filled
    }
}

impl Planner for LiveGamePlanner {
    fn plan(&mut self, now: Instant, pools: &[EnginePool], held: &[OrderId]) {
        let mut left = pools.to_vec();
        if let Some(Filler { reviewer, is_urgent, .. }) = &mut self.filler {
            let mut spared = pools.to_vec();
            for EnginePool { capacity, .. } in &mut spared {
                capacity.cores = match capacity.cores {
                    all if self.analysis.is_done() => all,
                    all if *is_urgent => all.div_ceil(CORES_PER_GAP_FILLER),
                    all if self.analysis.searched_for(now) >= SMALL_MESH_HEAD_START => all.div_ceil(CORES_PER_REFINER),
                    all => all / CORES_PER_REFINER,
                };
            }
            reviewer.plan(now, &spared, held);
            for EnginePool { engine, capacity, .. } in &mut left {
                let taken = reviewer
                    .orders()
                    .into_iter()
                    .filter(|order| order.engine == Some(engine.id) && order.suspect.is_none())
                    .count();
                capacity.cores = capacity.cores.saturating_sub(taken);
                capacity.stragglers = capacity.stragglers.min(capacity.cores.saturating_sub(1));
            }
        }
        left.retain(|pool| pool.capacity.cores > 0);
        self.is_set_aside = Capacity::of(&left).cores == 0;
        self.analysis.plan(now, &left, held);
    }

    fn orders(&self) -> Vec<&Order> {
        let filling = self.filler.iter().flat_map(|filler| filler.reviewer.orders());
        self.analysis.orders().into_iter().filter(|_| !self.is_set_aside).chain(filling).collect()
    }

    fn on_report(
        &mut self,
        order: OrderId,
        report: &Report,
        signed: &SignedReport,
        trust: Trust,
    ) -> Result<(), Impossible> {
        self.analysis.on_report(order, report, signed, trust)?;
        self.filler.iter_mut().try_for_each(|filler| filler.reviewer.on_report(order, report, signed, trust))
    }

    fn verdicts(&mut self) -> Vec<(PeerKey, Verdict)> {
        self.filler.iter_mut().flat_map(|filler| filler.reviewer.verdicts()).chain(self.analysis.verdicts()).collect()
    }

    fn discredit(&mut self, peer: PeerKey, is_banned: bool) {
        self.analysis.discredit(peer, is_banned);
        self.filler.iter_mut().for_each(|filler| filler.reviewer.discredit(peer, is_banned));
    }

    fn wake_at(&self) -> Option<Instant> {
        self.analysis.wake_at()
    }

    fn is_done(&self) -> bool {
        self.analysis.is_done() && self.filler.is_none()
    }
}
