//! One engine's analysis of one position: a strategy, the orders that it has posted, their results, and the audits of those.

use std::collections::BTreeMap;

use yomiai_protocol::{Engine, PeerKey, Report, SignedReport, Task, Trust};

use super::checks::ClaimChecks;
use super::pondering::Pondering;
use super::request::Request;
use super::results::answer::{Answer, Leaf, Scope};
use super::results::findings::Findings;
use super::strategies::method::{CarryOver, Context, Method};
use super::strategies::open_orders::OpenOrders;
use super::strategies::{paper, rounds, teams};
use super::strategy::Strategy;
use crate::jobs::evidence::Evidence;
use crate::leasing::{Capacity, Impossible, Order, OrderId, Verdict};
use crate::time::Instant;

pub struct Tree {
    pub engine: Engine,
    /// With the strategy that suits the engine.
    pub request: Request,
    pub findings: Findings,
    pub(crate) method: Box<dyn Method>,
    pub(crate) started: Instant,
    open_orders: OpenOrders,
    checks: ClaimChecks,
    pondering: Option<Pondering>,
    is_done: bool,
}

impl Tree {
    /// `number` must differ from those of the other trees of this job and the last.
    pub(crate) fn new(started: Instant, asked: &Request, engine: Engine, number: u32, carry_over: CarryOver) -> Tree {
        let mut request = asked.clone();
        request.strategy = asked.strategy.for_dialect(engine.dialect, asked.limit.time);
        Tree {
            method: match request.strategy {
                Strategy::Paper => Box::new(paper::Paper::new(asked.strategy != Strategy::Paper)),
                Strategy::Tree(_) | Strategy::Vote { .. } => Box::new(teams::Teams::new(carry_over)),
                Strategy::Split { .. } | Strategy::Pool { .. } => Box::new(rounds::Rounds::default()),
            },
            open_orders: OpenOrders::new(engine.id, &request, number),
            findings: Findings::new(&request),
            checks: ClaimChecks::new(),
            pondering: Pondering::new(started, &request),
            is_done: !request.needs_search(),
            engine,
            request,
            started,
        }
    }

    /// What carries on to a later position of the same game.
    pub(crate) fn carry_over(&self, next: &Request) -> Option<CarryOver> {
        let old = self.request.game();
        let new = next.game();
        let played = new.moves().strip_prefix(old.moves()).filter(|_| old.start() == new.start())?;
        // The root's team stays the root's, since it has heard all the others. So it goes last, as the fallback.
        let below = |(id, scope): (OrderId, &Scope)| Some((scope.path.strip_prefix(played)?.to_vec(), id));
        let at_root =
            self.open_orders.scopes().filter(|(_, scope)| scope.path.is_empty()).map(|(id, _)| (Vec::new(), id));
        let orders =
            at_root.chain(self.open_orders.scopes().filter_map(below).filter(|(path, _)| !path.is_empty())).collect();
        Some(CarryOver { line: self.findings.expected_line(played), orders })
    }

    /// Brings the search's orders up to date, and says whether it is done.
    pub(crate) fn plan(&mut self, now: Instant, capacity: Capacity, held: &[OrderId]) -> bool {
        let is_spent = self.request.limit.nodes.is_some_and(|nodes| self.findings.nodes() > nodes);
        let mut pondering = self.pondering.take();
        let plan = |job: &mut Context, method: &mut dyn Method, _: &mut ClaimChecks| {
            job.capacity.cores -= pondering.as_mut().map_or(0, |pondering| pondering.plan(job));
            method.plan(job)
        };
        self.is_done = self.is_done || is_spent || self.with_context(now, capacity, held, plan);
        self.pondering = pondering.filter(|_| !self.is_done);
        self.is_done
    }

    /// The predicted move has been played, so every worker joins the search of the root.
    pub(crate) fn stop_pondering(&mut self) {
        self.pondering = None;
    }

    pub(crate) fn stop(&mut self) {
        self.is_done = true;
    }

    pub(crate) fn audit(&mut self, now: Instant, capacity: Capacity, held: &[OrderId]) {
        let is_done = self.is_done;
        self.with_context(now, capacity, held, |job, _, checks| checks.plan(job, is_done));
    }

    fn with_context<T>(
        &mut self,
        now: Instant,
        capacity: Capacity,
        held: &[OrderId],
        act: impl FnOnce(&mut Context, &mut dyn Method, &mut ClaimChecks) -> T,
    ) -> T {
        let Tree { engine, started, request, findings, open_orders, method, checks, .. } = self;
        let started = *started;
        let dialect = engine.dialect;
        act(
            &mut Context { now, started, capacity, dialect, held, request, findings, open_orders },
            &mut **method,
            checks,
        )
    }

    pub(crate) fn is_done(&self) -> bool {
        self.is_done
    }

    pub(crate) fn is_checking(&self) -> bool {
        self.checks.order().is_some()
    }

    pub(crate) fn has_issued(&self, order: OrderId) -> bool {
        self.open_orders.has_issued(order)
    }

    pub(crate) fn orders(&self) -> impl Iterator<Item = &Order> {
        let rivals = self.pondering.iter().flat_map(Pondering::orders);
        self.open_orders.unfinished().chain(rivals).filter(|_| !self.is_done).chain(self.checks.order())
    }

    pub(crate) fn on_report(
        &mut self,
        order: OrderId,
        report: &Report,
        signed: &SignedReport,
        trust: Trust,
    ) -> Result<(), Impossible> {
        if let Some(pondering) = &mut self.pondering
            && let Some(task) = pondering.task(order).cloned()
        {
            return pondering.on_report(
                order,
                Evidence { task, signed: signed.clone(), trust, is_audit: false },
                report,
            );
        }
        let audit = self.checks.order().filter(|audit| audit.id == order).map(|audit| &audit.task);
        // A mere order of moves is no result.
        let has_scores = |task: &&Task| !matches!(task, Task::Search(search) if search.budget.depth == Some(0));
        if let Some(task) = audit.or(self.open_orders.task(order)).filter(has_scores) {
            let evidence = Evidence { task: task.clone(), signed: signed.clone(), trust, is_audit: audit.is_some() };
            self.findings.add(evidence, report)?;
        }
        self.checks.note(order, report, trust);
        self.open_orders.note(order, report, (signed.signer(), trust));
        Ok(())
    }

    pub(crate) fn verdicts(&mut self) -> Vec<(PeerKey, Verdict)> {
        self.checks.verdicts()
    }

    pub(crate) fn discredit(&mut self, peer: PeerKey, is_banned: bool) {
        // Without a vote, nothing would stand against what it said.
        if is_banned || self.findings.vote().is_none() {
            self.findings.forget(peer, &self.request);
            self.open_orders.reopen(peer);
        }
        self.findings.distrust(peer);
    }

    pub(crate) fn wake_at(&self) -> Option<Instant> {
        let pondering = self.pondering.as_ref().map(Pondering::wake_at);
        [self.method.wake_at(), self.checks.wake_at(), pondering].into_iter().flatten().min().filter(|_| !self.is_done)
    }

    /// Every search that is posted, with its depth so far.
    pub fn searches(&self) -> impl Iterator<Item = (OrderId, &Scope, u8)> {
        self.open_orders.scopes().map(|(id, scope)| (id, scope, self.open_orders.depth(id)))
    }

    /// The best answer so far, given the latest holder of each order.
    pub fn answer(&self, now: Instant, holders: &BTreeMap<OrderId, PeerKey>) -> Answer {
        let searches = self.open_orders.scopes().map(|(id, scope)| (scope.clone(), Some(id)));
        let leaf =
            |(scope, id): (Scope, Option<OrderId>)| Leaf { scope, peer: id.and_then(|id| holders.get(&id).copied()) };
        let mut leaves: Vec<Leaf> = searches.chain(self.method.leaves()).map(leaf).collect();
        leaves
            .sort_by_cached_key(|leaf| (leaf.scope.path.iter().map(|m| m.to_string()).collect::<Vec<_>>(), leaf.peer));
        Answer::new(&self.request, &self.findings, leaves, now - self.started)
    }
}
