//! The planner that finds the best moves of a shogi position.

mod answer;
mod board;
mod findings;
mod minimax;
mod request;
mod tree;

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use yomiai_protocol::{PeerKey, Report, SignedReport};

use crate::master::{Crew, Impossible, Job, Order, OrderId, Planner};
pub use answer::{Answer, Decision, Leaf};
use board::Board;
pub use board::Scope;
pub use findings::Findings;
pub use minimax::Rated;
pub use request::{Limit, Request, Strategy};
use tree::{Branch, Context, PROBE_FRACTION, Share};

/// No probe runs longer than this.
const LONGEST_PROBE: Duration = Duration::from_secs(1);
/// A subtree begun with fewer probe times than this to go would not catch up with the leaf that it replaces.
const PROBES_TO_CATCH_UP: u32 = 3;

pub struct Analyst {
    request: Request,
    started: Instant,
    deadline: Option<Instant>,
    root: Branch,
    board: Board,
    findings: Findings,
    /// The workers that the tree is shaped for, and since when.
    size: usize,
    resized: Instant,
    /// When to make room for workers that are waiting.
    growth: Option<Instant>,
    /// How long the job has had no worker, in all and lately, as of the last plan.
    idle: [Duration; 2],
    /// When that was, if it found none.
    unstaffed: Option<Instant>,
    is_done: bool,
}

impl Analyst {
    pub fn new(now: Instant, request: Request) -> Analyst {
        Analyst {
            started: now,
            deadline: request.limit.time.and_then(|time| now.checked_add(time)),
            root: Branch::root(&request),
            board: Board::default(),
            findings: Findings::new(&request),
            size: 0,
            resized: now,
            growth: None,
            idle: [Duration::ZERO; 2],
            unstaffed: None,
            is_done: !request.needs_search(),
            request,
        }
    }

    pub fn request(&self) -> &Request {
        &self.request
    }

    pub fn findings(&self) -> &Findings {
        &self.findings
    }

    /// How long the job has had no worker.
    pub fn idle_time(&self) -> Duration {
        self.idle[0]
    }

    /// Whether the job could end only by work, and has had no worker for this long.
    pub fn is_abandoned(&self, patience: Duration) -> bool {
        self.deadline.is_none() && self.idle[1] >= patience
    }

    /// Gives an open-ended search a time to end.
    pub fn end_at(&mut self, deadline: Instant) {
        self.deadline = Some(deadline);
    }

    /// The best answer so far, given the latest holder of each order.
    pub fn answer(&self, now: Instant, holders: &BTreeMap<OrderId, PeerKey>) -> Answer {
        let leaf = |(id, scope): (OrderId, &Scope)| Leaf { scope: scope.clone(), peer: holders.get(&id).copied() };
        let mut leaves: Vec<Leaf> = self.board.scopes().map(leaf).collect();
        leaves.sort_by_cached_key(|leaf| leaf.scope.path.iter().map(|m| m.to_string()).collect::<Vec<_>>());
        Answer::new(&self.request, &self.findings, leaves, now - self.started)
    }

    /// Whether every order ends by itself, so that one worker could get through them all in turn.
    fn is_bounded_by_work(&self) -> bool {
        let Limit { time, nodes, depth } = self.request.limit;
        time.is_none() && (nodes.is_some() || depth.is_some())
    }

    fn probe_time(&self) -> Duration {
        self.request.limit.time.map_or(LONGEST_PROBE, |time| LONGEST_PROBE.min(time / PROBE_FRACTION))
    }

    /// The tree shrinks at once, so that no leaf goes unsearched. It grows at most once in a probe's time, so that
    /// workers who arrive together are taken in together.
    fn resize(&mut self, now: Instant, cores: usize) {
        let adapts = self.request.strategy == Strategy::Tree;
        let is_short =
            adapts && !self.is_bounded_by_work() && cores < self.size && cores < self.board.unfinished().count();
        let is_late = self.deadline.is_some_and(|deadline| now + self.probe_time() * PROBES_TO_CATCH_UP > deadline);
        self.growth = (adapts && cores > self.size && !is_late).then(|| self.resized + self.probe_time());
        if self.size == 0 || is_short || self.growth.is_some_and(|growth| now >= growth) {
            (self.size, self.resized, self.growth) = (cores, now, None);
        }
    }
}

impl Planner for Analyst {
    fn plan(&mut self, now: Instant, crew: Crew) {
        let idle = self.unstaffed.map_or(Duration::ZERO, |since| now - since);
        self.idle = [self.idle[0] + idle, if crew.cores == 0 { self.idle[1] + idle } else { Duration::ZERO }];
        self.unstaffed = (crew.cores == 0).then_some(now);

        let is_spent = self.request.limit.nodes.is_some_and(|nodes| self.findings.nodes() > nodes);
        self.is_done |= is_spent || self.deadline.is_some_and(|deadline| now >= deadline);
        if self.is_done {
            return;
        }
        self.resize(now, crew.cores);
        // A distant worker's probe is waited for, but not for so long that it would cost more than a bad ranking.
        let grace = (crew.round_trip * 3 / 2).clamp(self.probe_time() / 4, self.probe_time() * 2);
        let probe_time = (!self.is_bounded_by_work()).then_some((self.probe_time(), grace));
        let mut job =
            Context { now, request: &self.request, findings: &self.findings, board: &mut self.board, probe_time };
        self.root.fit(Share { workers: self.size.max(1), nodes: self.request.limit.nodes }, &mut job);
        self.is_done = self.board.unfinished().next().is_none();
    }

    fn orders(&self) -> impl Iterator<Item = &Order> {
        self.board.unfinished().filter(|_| !self.is_done)
    }

    fn absorb(&mut self, order: OrderId, report: &Report, signed: &SignedReport) -> Result<(), Impossible> {
        if let Some(task) = self.board.task(order) {
            self.findings.add(task, report, signed)?;
        }
        if report.finished {
            self.board.finish(order);
        }
        Ok(())
    }

    fn wake_at(&self) -> Option<Instant> {
        [self.deadline, self.growth, self.root.wake_at()].into_iter().flatten().min().filter(|_| !self.is_done)
    }

    fn is_done(&self) -> bool {
        self.is_done
    }
}

impl Job<Analyst> {
    /// The best answer so far.
    pub fn answer(&self, now: Instant) -> Answer {
        self.planner.answer(now, &self.holders)
    }
}
