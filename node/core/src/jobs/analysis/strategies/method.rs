//! What the strategies have in common.

use std::time::Duration;

use yomiai_engine::shogi::Move;
use yomiai_protocol::Dialect;

use super::open_orders::OpenOrders;
use crate::jobs::analysis::request::{Limit, Request};
use crate::jobs::analysis::results::answer::Scope;
use crate::jobs::analysis::results::findings::Findings;
use crate::leasing::{Capacity, OrderId};
use crate::time::Instant;

/// The job that a method is planning.
pub struct Context<'a> {
    pub now: Instant,
    pub started: Instant,
    pub capacity: Capacity,
    pub dialect: Dialect,
    /// The orders that are leased.
    pub held: &'a [OrderId],
    pub request: &'a Request,
    pub findings: &'a Findings,
    pub open_orders: &'a mut OpenOrders,
}

impl Context<'_> {
    /// Whether every order ends by itself, so that one worker could get through them all in turn.
    pub fn is_bounded_by_work(&self) -> bool {
        let Limit { time, nodes, depth } = self.request.limit;
        time.is_none() && (nodes.is_some() || depth.is_some())
    }

    /// A fifteenth of the job and 1 s at most, as the paper gives its probes 1 s of 15.
    pub fn moment(&self) -> Duration {
        let longest = Duration::from_secs(1);
        self.request.limit.time.map_or(longest, |time| longest.min(time / 15))
    }

    /// The time for a search that should last to the job's end. An outside engine may keep its best move to itself until it is
    /// stopped, so that must happen in time for the report to arrive.
    pub fn millis_left(&self) -> Option<u32> {
        let time = self.request.limit.time.filter(|_| self.dialect != Dialect::Embedded)?;
        let margin =
            self.capacity.round_trip + (time / 20).clamp(Duration::from_millis(30), Duration::from_millis(100));
        Some(time.saturating_sub(self.now - self.started + margin).as_millis().clamp(1, u32::MAX.into()) as u32)
    }

    /// What is left of the job's depth at the end of a path.
    pub fn depth_at(&self, path: &[Move]) -> Option<u8> {
        self.request.limit.depth.map(|depth| depth.saturating_sub(path.len() as u8).max(1))
    }
}

/// What one move's analysis leaves to the next.
#[derive(Default)]
pub struct CarryOver {
    /// The line that was expected from the new root.
    pub line: Vec<Move>,
    /// The orders that searched at or below the new root, each with its path from there.
    pub orders: Vec<(Vec<Move>, OrderId)>,
}

/// One strategy's way of turning a position into orders.
pub trait Method {
    /// Posts and withdraws orders, and says whether the analysis is complete.
    fn plan(&mut self, job: &mut Context) -> bool;

    /// When `plan` should be called even if nothing happens.
    fn wake_at(&self) -> Option<Instant>;

    /// The leaves of its tree that are not posted searches, each with the order that last had it.
    fn leaves(&self) -> Vec<(Scope, Option<OrderId>)> {
        Vec::new()
    }

    /// How many workers it lets the job have, if it limits them.
    fn workers_allowed(&self) -> Option<usize> {
        None
    }
}
