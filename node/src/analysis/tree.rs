//! One engine's analysis of one position: a strategy, the orders that it has posted, their results, and the audits of those.

use std::collections::BTreeMap;
use std::time::Instant;

use yomiai_protocol::{Engine, PeerKey, Report, SignedReport, Task, Trust};

use super::audit::Auditor;
use super::board::{Board, Scope};
use super::findings::{Evidence, Findings};
use super::method::{Context, Legacy, Method};
use super::{Answer, Leaf, Request, Strategy, paper, rounds, teams};
use crate::master::{Crew, Impossible, Order, OrderId, Verdict};

pub struct Tree {
    pub engine: Engine,
    /// With the strategy that suits the engine.
    pub request: Request,
    pub findings: Findings,
    pub(super) method: Box<dyn Method>,
    started: Instant,
    board: Board,
    auditor: Auditor,
    is_done: bool,
}

impl Tree {
    /// `number` must differ from those of the other trees of this job and the last.
    pub(super) fn new(started: Instant, asked: &Request, engine: Engine, number: u32, legacy: Legacy) -> Tree {
        let mut request = asked.clone();
        request.strategy = asked.strategy.for_dialect(engine.dialect, asked.limit.time);
        Tree {
            method: match request.strategy {
                Strategy::Paper => Box::new(paper::Paper::new(asked.strategy != Strategy::Paper)),
                Strategy::Tree(_) | Strategy::Vote { .. } => Box::new(teams::Teams::new(legacy)),
                Strategy::Split { .. } | Strategy::Pool { .. } => Box::new(rounds::Rounds::default()),
            },
            board: Board::new(engine.id, request.solves_mates, number),
            findings: Findings::new(&request),
            auditor: Auditor::default(),
            is_done: !request.needs_search(),
            engine,
            request,
            started,
        }
    }

    /// What carries on to a later position of the same game.
    pub(super) fn legacy(&self, next: &Request) -> Option<Legacy> {
        let (old, new) = (self.request.game(), next.game());
        let played = new.moves().strip_prefix(old.moves()).filter(|_| old.start() == new.start())?;
        // The root's team stays the root's, since it has heard all the others. So it goes last, as the fallback.
        let below = |(id, scope): (OrderId, &Scope)| Some((scope.path.strip_prefix(played)?.to_vec(), id));
        let at_root = self.board.scopes().filter(|(_, scope)| scope.path.is_empty()).map(|(id, _)| (Vec::new(), id));
        let orders =
            at_root.chain(self.board.scopes().filter_map(below).filter(|(path, _)| !path.is_empty())).collect();
        Some(Legacy { line: self.findings.expected_line(played), orders })
    }

    /// Brings the search's orders up to date, and says whether it is done.
    pub(super) fn plan(&mut self, now: Instant, crew: Crew, held: &[OrderId]) -> bool {
        let is_spent = self.request.limit.nodes.is_some_and(|nodes| self.findings.nodes() > nodes);
        self.is_done =
            self.is_done || is_spent || self.with_context(now, crew, held, |job, method, _| method.plan(job));
        self.is_done
    }

    pub(super) fn stop(&mut self) {
        self.is_done = true;
    }

    pub(super) fn audit(&mut self, now: Instant, crew: Crew, held: &[OrderId]) {
        let is_done = self.is_done;
        self.with_context(now, crew, held, |job, _, auditor| auditor.plan(job, is_done));
    }

    fn with_context<T>(
        &mut self,
        now: Instant,
        crew: Crew,
        held: &[OrderId],
        act: impl FnOnce(&mut Context, &mut dyn Method, &mut Auditor) -> T,
    ) -> T {
        let Tree { engine, started, request, findings, board, method, auditor, .. } = self;
        let (started, dialect) = (*started, engine.dialect);
        act(&mut Context { now, started, crew, dialect, held, request, findings, board }, &mut **method, auditor)
    }

    pub(super) fn is_done(&self) -> bool {
        self.is_done
    }

    pub(super) fn is_checking(&self) -> bool {
        self.auditor.order().is_some()
    }

    pub(super) fn has_issued(&self, order: OrderId) -> bool {
        self.board.has_issued(order)
    }

    pub(super) fn orders(&self) -> impl Iterator<Item = &Order> {
        self.board.unfinished().filter(|_| !self.is_done).chain(self.auditor.order())
    }

    pub(super) fn absorb(
        &mut self,
        order: OrderId,
        report: &Report,
        signed: &SignedReport,
        trust: Trust,
    ) -> Result<(), Impossible> {
        let audit = self.auditor.order().filter(|audit| audit.id == order).map(|audit| &audit.task);
        // A mere order of moves is no result.
        let has_scores = |task: &&Task| !matches!(task, Task::Search(search) if search.budget.depth == Some(0));
        if let Some(task) = audit.or(self.board.task(order)).filter(has_scores) {
            let evidence = Evidence { task: task.clone(), signed: signed.clone(), trust, is_audit: audit.is_some() };
            self.findings.add(evidence, report)?;
        }
        self.auditor.note(order, report, trust);
        self.board.note(order, report, (signed.signer(), trust));
        Ok(())
    }

    pub(super) fn verdicts(&mut self) -> Vec<(PeerKey, Verdict)> {
        self.auditor.verdicts()
    }

    pub(super) fn discredit(&mut self, peer: PeerKey, is_banned: bool) {
        // Without a vote, nothing would stand against what it said.
        if is_banned || self.findings.vote().is_none() {
            self.findings.expunge(peer, &self.request);
            self.board.reopen(peer);
        }
        self.findings.distrust(peer);
    }

    pub(super) fn wake_at(&self) -> Option<Instant> {
        self.method.wake_at().into_iter().chain(self.auditor.wake_at()).min().filter(|_| !self.is_done)
    }

    /// Every search that is posted, with its depth so far.
    pub fn searches(&self) -> impl Iterator<Item = (OrderId, &Scope, u8)> {
        self.board.scopes().map(|(id, scope)| (id, scope, self.board.depth(id)))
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
