//! The planner that finds the best moves of a shogi position, by any of its strategies.

mod answer;
mod audit;
mod board;
mod bounds;
mod claim;
mod costs;
mod credence;
mod cut;
mod dispatch;
mod findings;
mod forecast;
mod method;
mod minimax;
mod paper;
mod place;
mod request;
mod rounds;
mod strategy;
mod teams;
mod vote;
mod windows;

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use yomiai_protocol::{PeerKey, Report, SignedReport, Trust};

use crate::master::{Crew, Impossible, Job, Order, OrderId, Planner, Verdict};
pub use answer::{Answer, Decision, Leaf};
use audit::Auditor;
use board::Board;
pub use board::Scope;
pub use findings::{Evidence, Findings, codes};
use method::{Context, Legacy, Method};
pub use minimax::Rated;
pub use request::{Limit, Request};
pub use strategy::Strategy;

pub struct Analyst {
    request: Request,
    started: Instant,
    deadline: Option<Instant>,
    method: Box<dyn Method>,
    board: Board,
    findings: Findings,
    auditor: Auditor,
    /// How long the job has had no worker, in all and lately, as of the last plan.
    idle: [Duration; 2],
    /// The time of the workers that it has claimed, whether or not they had anything to do.
    reserved: Duration,
    /// When the last plan was made, and for how many workers.
    planned: Option<(Instant, usize)>,
    is_done: bool,
}

impl Analyst {
    /// `previous` is the master's last job. If it was of an earlier position of this game, its tree carries on.
    pub fn new(now: Instant, request: Request, previous: Option<&Analyst>) -> Analyst {
        let legacy = previous.and_then(|previous| previous.legacy(&request)).unwrap_or_default();
        Analyst {
            started: now,
            deadline: request.limit.time.and_then(|time| now.checked_add(time)),
            method: match request.strategy {
                Strategy::Paper => Box::new(paper::Paper::default()),
                Strategy::Tree(_) | Strategy::Vote { .. } => Box::new(teams::Teams::new(legacy)),
                Strategy::Split { .. } | Strategy::Pool { .. } => Box::new(rounds::Rounds::default()),
            },
            board: previous.map(|previous| previous.board.successor()).unwrap_or_default(),
            findings: Findings::new(&request),
            auditor: Auditor::default(),
            idle: [Duration::ZERO; 2],
            reserved: Duration::ZERO,
            planned: None,
            is_done: !request.needs_search(),
            request,
        }
    }

    fn legacy(&self, next: &Request) -> Option<Legacy> {
        let (old, new) = (self.request.game(), next.game());
        let played = new.moves().strip_prefix(old.moves()).filter(|_| old.start() == new.start())?;
        // The root's team stays the root's, since it has heard all the others. So it goes last, as the fallback.
        let below = |(id, scope): (OrderId, &Scope)| Some((scope.path.strip_prefix(played)?.to_vec(), id));
        let at_root = self.board.scopes().filter(|(_, scope)| scope.path.is_empty()).map(|(id, _)| (Vec::new(), id));
        let orders =
            at_root.chain(self.board.scopes().filter_map(below).filter(|(path, _)| !path.is_empty())).collect();
        Some(Legacy { line: self.findings.expected_line(played), orders })
    }

    pub fn request(&self) -> &Request {
        &self.request
    }

    pub fn findings(&self) -> &Findings {
        &self.findings
    }

    /// Whether strangers' results are being checked. That goes on after the answer is final, for the sake of the store.
    pub fn is_checking(&self) -> bool {
        self.auditor.order().is_some()
    }

    /// The nodes spent on checking, which are not among the answer's.
    pub fn audit_nodes(&self) -> u64 {
        self.findings.audit_nodes()
    }

    /// How long the job has had no worker.
    pub fn idle_time(&self) -> Duration {
        self.idle[0]
    }

    /// Its workers multiplied by the time for which it claimed them.
    pub fn reserved_time(&self) -> Duration {
        self.reserved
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
        let searches = self.board.scopes().map(|(id, scope)| (scope.clone(), Some(id)));
        let leaf =
            |(scope, id): (Scope, Option<OrderId>)| Leaf { scope, peer: id.and_then(|id| holders.get(&id).copied()) };
        let mut leaves: Vec<Leaf> = searches.chain(self.method.leaves()).map(leaf).collect();
        leaves
            .sort_by_cached_key(|leaf| (leaf.scope.path.iter().map(|m| m.to_string()).collect::<Vec<_>>(), leaf.peer));
        Answer::new(&self.request, &self.findings, leaves, now - self.started)
    }
}

impl Planner for Analyst {
    fn plan(&mut self, now: Instant, crew: Crew, held: &[OrderId]) {
        if let Some((then, workers)) = self.planned.filter(|_| !self.is_done) {
            let idle = if workers == 0 { now - then } else { Duration::ZERO };
            self.idle = [self.idle[0] + idle, if crew.cores == 0 { self.idle[1] + idle } else { Duration::ZERO }];
            self.reserved += (now - then) * workers as u32;
        }

        let is_spent = self.request.limit.nodes.is_some_and(|nodes| self.findings.nodes() > nodes);
        // Even a job with no time at all is planned once, so that it has leaves.
        let is_late = self.planned.is_some() && self.deadline.is_some_and(|deadline| now >= deadline);
        let Analyst { started, request, findings, board, .. } = self;
        let mut job = Context { now, started: *started, crew, held, request, findings, board };
        self.is_done = self.is_done || is_spent || is_late || self.method.plan(&mut job);
        self.auditor.plan(&mut job, self.is_done);
        self.planned = Some((
            now,
            self.method
                .workers_allowed()
                .filter(|_| self.request.deadline.is_some())
                .unwrap_or(crew.cores)
                .min(crew.cores),
        ));
    }

    fn orders(&self) -> impl Iterator<Item = &Order> {
        self.board.unfinished().filter(|_| !self.is_done).chain(self.auditor.order())
    }

    fn absorb(
        &mut self,
        order: OrderId,
        report: &Report,
        signed: &SignedReport,
        trust: Trust,
    ) -> Result<(), Impossible> {
        let audit = self.auditor.order().filter(|audit| audit.id == order).map(|audit| &audit.task);
        if let Some(task) = audit.or(self.board.task(order)) {
            let evidence = Evidence { task: task.clone(), signed: signed.clone(), trust, is_audit: audit.is_some() };
            self.findings.add(evidence, report)?;
        }
        self.auditor.note(order, report, trust);
        self.board.note(order, report, (signed.signer(), trust));
        Ok(())
    }

    fn verdicts(&mut self) -> Vec<(PeerKey, Verdict)> {
        self.auditor.verdicts()
    }

    fn discredit(&mut self, peer: PeerKey, is_banned: bool) {
        // Without a vote, nothing would stand against what it said.
        if is_banned || self.findings.vote().is_none() {
            self.findings.expunge(peer, &self.request);
            self.board.reopen(peer);
        }
        self.findings.distrust(peer);
    }

    fn wake_at(&self) -> Option<Instant> {
        let wakes = [self.deadline, self.method.wake_at(), self.auditor.wake_at()];
        wakes.into_iter().flatten().min().filter(|_| !self.is_done)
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
