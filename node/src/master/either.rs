//! A master that runs jobs of two kinds, one at a time.

use std::time::Instant;

use yomiai_protocol::{PeerKey, Report, SignedReport, Trust};

use super::{Guild, Impossible, Order, OrderId, Planner, Verdict};

pub enum Either<A, B> {
    First(A),
    Second(B),
}

macro_rules! either {
    ($self:ident, $planner:ident => $call:expr) => {
        match $self {
            Either::First($planner) => $call,
            Either::Second($planner) => $call,
        }
    };
}

impl<A: Planner, B: Planner> Planner for Either<A, B> {
    fn plan(&mut self, now: Instant, guilds: &[Guild], held: &[OrderId]) {
        either!(self, planner => planner.plan(now, guilds, held))
    }

    fn orders(&self) -> impl Iterator<Item = &Order> {
        either!(self, planner => Box::new(planner.orders()) as Box<dyn Iterator<Item = &Order>>)
    }

    fn absorb(
        &mut self,
        order: OrderId,
        report: &Report,
        signed: &SignedReport,
        trust: Trust,
    ) -> Result<(), Impossible> {
        either!(self, planner => planner.absorb(order, report, signed, trust))
    }

    fn verdicts(&mut self) -> Vec<(PeerKey, Verdict)> {
        either!(self, planner => planner.verdicts())
    }

    fn discredit(&mut self, peer: PeerKey, is_banned: bool) {
        either!(self, planner => planner.discredit(peer, is_banned))
    }

    fn wake_at(&self) -> Option<Instant> {
        either!(self, planner => planner.wake_at())
    }

    fn is_done(&self) -> bool {
        either!(self, planner => planner.is_done())
    }
}
