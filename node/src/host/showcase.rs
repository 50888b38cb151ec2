//! The planner of a public game: the position that is shown, and with what can be spared, the earlier ones.

use std::time::{Duration, Instant};

use yomiai_protocol::{PeerKey, Report, SignedReport, Trust};

use crate::analysis::{Analyst, Reviewed, Reviewer};
use crate::master::{Crew, Guild, Impossible, Order, OrderId, Planner, Verdict};

/// One core in so many is spared: to close the gaps in the graph, which one always is, and to improve on it.
const SPARED: (usize, usize) = (2, 4);

struct Filler {
    reviewer: Reviewer,
    /// For each position.
    time: Duration,
    is_urgent: bool,
}

pub struct Showcase {
    pub analyst: Analyst,
    filler: Option<Filler>,
    /// Whether the filler has every core.
    is_set_aside: bool,
}

impl Showcase {
    pub fn new(analyst: Analyst) -> Showcase {
        Showcase { analyst, filler: None, is_set_aside: false }
    }

    pub(super) fn fill(&mut self, reviewer: Reviewer, time: Duration, is_urgent: bool) {
        self.filler = Some(Filler { reviewer, time, is_urgent });
    }

    pub(super) fn is_filling(&self) -> bool {
        self.filler.is_some()
    }

    /// The earlier positions that have been searched since the last call, each with its time.
    pub(super) fn take_filled(&mut self) -> Vec<(Reviewed, Duration)> {
        let Some(Filler { reviewer, time, .. }) = &mut self.filler else { return Vec::new() };
        let filled = reviewer.take_finished().into_iter().map(|position| (position, *time)).collect();
        self.filler.take_if(|filler| filler.reviewer.is_done() || !filler.reviewer.is_staffed());
        filled
    }
}

impl Planner for Showcase {
    fn plan(&mut self, now: Instant, guilds: &[Guild], held: &[OrderId]) {
        let mut left = guilds.to_vec();
        if let Some(Filler { reviewer, is_urgent, .. }) = &mut self.filler {
            let mut spared = guilds.to_vec();
            for Guild { crew, .. } in &mut spared {
                crew.cores = match crew.cores {
                    all if self.analyst.is_done() => all,
                    all if *is_urgent => all.div_ceil(SPARED.0),
                    all => all / SPARED.1,
                };
            }
            reviewer.plan(now, &spared, held);
            for Guild { engine, crew, .. } in &mut left {
                let taken = reviewer
                    .orders()
                    .filter(|order| order.engine == Some(engine.id) && order.suspect.is_none())
                    .count();
                crew.cores = crew.cores.saturating_sub(taken);
                crew.stragglers = crew.stragglers.min(crew.cores.saturating_sub(1));
            }
        }
        left.retain(|guild| guild.crew.cores > 0);
        self.is_set_aside = Crew::of(&left).cores == 0;
        self.analyst.plan(now, &left, held);
    }

    fn orders(&self) -> impl Iterator<Item = &Order> {
        let filling = self.filler.iter().flat_map(|filler| filler.reviewer.orders());
        self.analyst.orders().filter(|_| !self.is_set_aside).chain(filling)
    }

    fn absorb(
        &mut self,
        order: OrderId,
        report: &Report,
        signed: &SignedReport,
        trust: Trust,
    ) -> Result<(), Impossible> {
        self.analyst.absorb(order, report, signed, trust)?;
        self.filler.iter_mut().try_for_each(|filler| filler.reviewer.absorb(order, report, signed, trust))
    }

    fn verdicts(&mut self) -> Vec<(PeerKey, Verdict)> {
        self.filler.iter_mut().flat_map(|filler| filler.reviewer.verdicts()).chain(self.analyst.verdicts()).collect()
    }

    fn discredit(&mut self, peer: PeerKey, is_banned: bool) {
        self.analyst.discredit(peer, is_banned);
        self.filler.iter_mut().for_each(|filler| filler.reviewer.discredit(peer, is_banned));
    }

    fn wake_at(&self) -> Option<Instant> {
        self.analyst.wake_at()
    }

    fn is_done(&self) -> bool {
        self.analyst.is_done() && self.filler.is_none()
    }
}
