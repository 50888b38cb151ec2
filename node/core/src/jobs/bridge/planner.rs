//! The planner for a bridge card: a pool of worlds, each solved double dummy by whichever worker comes free.
//!
//! Worlds are numbered, and counted in order with no gaps. So the answer depends on neither the peers nor on which worlds are
//! quick to solve.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use tr::tr;
use yomiai_engine::bridge::{Problem, Solution};
use yomiai_protocol::{Finding, PeerKey, Report, SignedReport, Task, Trust, limits};

use super::parts::{SolvedPart, SplitWorlds};
use super::solved_worlds::{Author, Question, SolvedWorlds};
use crate::jobs::evidence::Evidence;
use crate::leasing::{Capacity, EnginePool, Impossible, Order, OrderId, Planner, Verdict};
use crate::time::Instant;

/// A batch should take this many times as long as its worker's last wait for one.
const WORK_PER_WAIT: f64 = 12.0;
/// Under a deadline, a worker should get through at least this many batches.
const BATCHES_BEFORE_DEADLINE: u32 = 8;
/// A worker's first batch has two worlds, and one more for each of these in the round trip.
const SHORT_WORLD: Duration = Duration::from_millis(25);
/// A world is given to a second worker once this many times as many as are under way have been begun after it.
const OVERDUE: usize = 6;
/// After so many worlds that the node's own worker could not solve, the job ends.
const FAILURES: u32 = 3;

struct Batch {
    order: Order,
    worlds: Vec<(u64, Problem)>,
    answered: usize,
    posted: Instant,
    /// The time that its holder took, once it has finished.
    took: Option<Duration>,
}

pub struct BridgePlanner {
    solved: SolvedWorlds,
    started: Instant,
    time: Option<Duration>,
    batches: BTreeMap<OrderId, Batch>,
    split: SplitWorlds,
    /// The first world that has never been given out, and earlier ones that must be again.
    next: u64,
    again: BTreeSet<u64>,
    orders: u64,
    /// The latest report on each lease, with its nodes.
    reports: BTreeMap<u64, (Evidence, u64)>,
    failures: u32,
    is_done: bool,
}

impl BridgePlanner {
    /// `known` are solutions from before. `salt` decides which results are checked, and must not be guessable.
    pub fn new(
        now: Instant,
        question: Question,
        time: Option<Duration>,
        known: BTreeMap<Problem, Solution>,
        salt: u64,
    ) -> BridgePlanner {
        let solved = SolvedWorlds::new(question, known, salt);
        BridgePlanner {
            is_done: solved.is_enough(),
            solved,
            started: now,
            time,
            batches: BTreeMap::new(),
            split: SplitWorlds::default(),
            next: 0,
            again: BTreeSet::new(),
            orders: 0,
            reports: BTreeMap::new(),
            failures: 0,
        }
    }

    pub fn tally(&self) -> &yomiai_engine::bridge::Tally {
        self.solved.tally()
    }

    /// Whether every check that is due has been made.
    pub fn is_checked(&self) -> bool {
        self.solved.auditor.pending().is_empty()
    }

    /// The reports that are fit to be stored: all whose solutions stand, and need no further check.
    pub fn evidence(&self) -> Vec<Evidence> {
        let standing = self.solved.standing();
        let stands = |evidence: &Evidence| {
            let Ok(report) = evidence.signed.open() else { return false };
            if let Ok(Some(SolvedPart { deal, part, tricks })) = SolvedPart::of(&evidence.task, &report) {
                return standing.get(&deal).is_some_and(|solution| solution.part(&deal, part) == Some(tricks));
            }
            let solved = solutions(&evidence.task, &report).ok();
            solved.is_some_and(|solved| {
                !solved.is_empty() && solved.iter().all(|(deal, solution)| standing.get(deal) == Some(solution))
            })
        };
        self.reports.values().map(|(evidence, _)| evidence.clone()).filter(stands).collect()
    }

    /// Every peer that did work, with its nodes.
    pub fn workers(&self) -> BTreeMap<PeerKey, u64> {
        self.reports.values().filter(|(evidence, nodes)| !evidence.is_audit && *nodes > 0).fold(
            BTreeMap::new(),
            |mut workers, (evidence, nodes)| {
                let total: &mut u64 = workers.entry(evidence.signed.signer()).or_default();
                *total = total.saturating_add(*nodes);
                workers
            },
        )
    }

    fn deadline(&self) -> Option<Instant> {
        self.started.checked_add(self.time?)
    }

    fn post(&mut self, now: Instant, numbers: Vec<u64>, follows: Option<OrderId>) {
        let worlds: Vec<_> = numbers.into_iter().map(|number| (number, self.solved.world(number))).collect();
        self.orders += 1;
        let id = OrderId(self.orders);
        let task = Task::Deals(worlds.iter().map(|(_, deal)| deal.to_bytes()).collect());
        let order = Order { follows, ..Order::new(id, task) };
        self.batches.insert(id, Batch { order, worlds, answered: 0, posted: now, took: None });
    }

    /// How many worlds should follow a batch: at least as many as take as long as waiting for them, and if there are enough, so
    /// many that the wait is a small part of the time.
    fn size_after(&self, now: Instant, batch: &Batch, took: Duration) -> [u64; 2] {
        let wait = (now - batch.posted).saturating_sub(took);
        let count = batch.worlds.len() as u64;
        [wait, wait.mul_f64(WORK_PER_WAIT)].map(|wanted| {
            let wanted = self.time.map_or(wanted, |time| wanted.min(time / BATCHES_BEFORE_DEADLINE));
            let worlds = wanted.div_duration_f64(took.max(Duration::from_millis(1))) * count as f64;
            // A few easy worlds say little about the rest, so batches grow by steps.
            (worlds as u64).clamp(1, (4 * count).min(limits::DEALS as u64))
        })
    }

    fn fresh(&mut self) -> Option<u64> {
        let number = Some(self.next).filter(|&number| number < self.solved.wanted() && !self.solved.is_enough())?;
        self.next += 1;
        Some(number)
    }

    /// The worlds for a worker that has come free: those that hold the count up, then fresh ones, and at the end the last of
    /// those that others have yet to reach. With `repeats`, that may be one that another is solving.
    fn choose(&mut self, [least, most]: [u64; 2], cores: usize, repeats: bool) -> Vec<u64> {
        let mut holders = BTreeMap::<u64, (usize, usize)>::new();
        for batch in self.batches.values() {
            for (queue, &(number, _)) in
                batch.worlds[batch.answered..].iter().filter(|(number, _)| !self.solved.has(*number)).enumerate()
            {
                holders.entry(number).and_modify(|(count, _)| *count += 1).or_insert((1, queue));
            }
        }
        // Batches shrink towards the end, so that all workers finish together.
        let fair = self.solved.wanted().div_ceil(cores as u64);
        let size =
            (self.solved.wanted().saturating_sub(self.next) / (2 * cores as u64)).clamp(least, most).min(fair) as usize;
        let is_overdue = |&(&number, &(count, _)): &(&u64, &(usize, usize))| {
            count == 1 && self.next - number > (OVERDUE * holders.len().max(cores)) as u64
        };
        let mut chosen: Vec<u64> = holders.iter().filter(is_overdue).map(|(&number, _)| number).take(size).collect();
        while chosen.len() < size
            && let Some(number) = self.again.pop_first().or_else(|| self.fresh())
        {
            chosen.extend((!self.solved.recall(number) && !holders.contains_key(&number)).then_some(number));
        }
        let last = holders
            .iter()
            .filter(|(_, (count, queue))| *count == 1 && (repeats || *queue > 0))
            .max_by_key(|&(&number, &(_, queue))| (queue, std::cmp::Reverse(number)));
        if chosen.is_empty() { last.map(|(&number, _)| number).into_iter().collect() } else { chosen }
    }

    /// Posts parts of the worlds that have been under way the longest, until there are `most` in all.
    fn split_worlds(&mut self, most: usize) {
        let under_way = self.batches.values().filter_map(|batch| batch.worlds.get(batch.answered));
        for (number, deal) in under_way.filter(|(number, _)| !self.solved.has(*number)) {
            while self.split.orders().count() < most && self.split.post(OrderId(self.orders + 1), *number, deal) {
                self.orders += 1;
            }
        }
    }

    fn on_part(&mut self, order: OrderId, task: &Task, report: &Report, author: Author) -> Result<(), Impossible> {
        let solved = SolvedPart::of(task, report)?;
        if report.finished
            && let Some((number, solution, authors)) = self.split.finish(order, solved, author)
        {
            self.solved.enter(number, solution, authors, false);
        }
        Ok(())
    }
}

impl Planner for BridgePlanner {
    fn plan(&mut self, now: Instant, pools: &[EnginePool], held: &[OrderId]) {
        let is_late = self.deadline().is_some_and(|deadline| now >= deadline);
        self.is_done |= is_late || self.failures >= FAILURES || self.solved.is_enough() && self.is_checked();
        if self.is_done {
            return self.batches.clear();
        }
        let cores = if self.solved.is_enough() { 0 } else { Capacity::of(pools).cores };
        let mut surplus = self.batches.len().saturating_sub(cores);
        let is_over = |id: &OrderId, batch: &mut Batch| {
            let is_needless = cores == 0 || batch.worlds.iter().all(|&(number, _)| self.solved.has(number));
            let is_orphan = surplus > 0 && !held.contains(id);
            surplus -= usize::from(is_orphan);
            batch.took.is_some() || is_needless || is_orphan
        };
        let ended: Vec<Batch> = self.batches.extract_if(.., is_over).map(|(_, batch)| batch).collect();
        self.again.extend(
            ended
                .iter()
                .flat_map(|batch| &batch.worlds)
                .map(|&(number, _)| number)
                .filter(|&number| !self.solved.has(number)),
        );

        let first = 1 + Capacity::of(pools).round_trip.min(Duration::from_secs(1)).div_duration_f64(SHORT_WORLD) as u64;
        self.split.keep(|number| cores > 0 && !self.solved.has(number));
        let splitting = self.split.orders().filter(|order| held.contains(&order.id)).count();
        let free = cores.saturating_sub(self.batches.len() + splitting);
        let lanes: Vec<_> = ended
            .iter()
            .filter_map(|batch| Some((Some(batch.order.id), self.size_after(now, batch, batch.took?))))
            .collect();
        for (follows, size) in lanes.into_iter().chain(std::iter::repeat((None, [first, first + 1]))).take(free) {
            match self.choose(size, cores, false) {
                worlds if worlds.is_empty() => break,
                worlds => self.post(now, worlds, follows),
            }
        }
        self.split_worlds(cores.saturating_sub(self.batches.len()));
        for _ in self.batches.len() + self.split.orders().count()..cores {
            match self.choose([1, 1], cores, true) {
                worlds if worlds.is_empty() => break,
                worlds => self.post(now, worlds, None),
            }
        }
        if self.solved.auditor.running().is_none() && !self.is_checked() {
            self.orders += 1;
            self.solved.start_audit(OrderId(self.orders));
        }
        self.is_done = self.solved.is_enough() && self.is_checked();
    }

    fn orders(&self) -> Vec<&Order> {
        self.batches
            .values()
            .map(|batch| &batch.order)
            .chain(self.split.orders())
            .chain(self.solved.auditor.order())
            .filter(|_| !self.is_done)
            .collect()
    }

    fn on_report(
        &mut self,
        order: OrderId,
        report: &Report,
        signed: &SignedReport,
        trust: Trust,
    ) -> Result<(), Impossible> {
        let author = Author { peer: signed.signer(), trust, part: None };
        if let Some(task) = self.split.task(order).cloned() {
            self.on_part(order, &task, report, author)?;
            let evidence = Evidence { task, signed: signed.clone(), trust, is_audit: false };
            self.reports.insert(report.lease.serial, (evidence, report.nodes));
            return Ok(());
        }
        let audit = self.solved.auditor.running().filter(|audit| audit.order.id == order);
        let is_audit = audit.is_some();
        let (task, numbers): (Task, Vec<u64>) = match (audit, self.batches.get(&order)) {
            (Some(audit), _) => (audit.order.task.clone(), audit.checks.iter().map(|check| check.claim).collect()),
            (_, Some(batch)) => (batch.order.task.clone(), batch.worlds.iter().map(|&(number, _)| number).collect()),
            _ => return Ok(()),
        };
        let solutions = solutions(&task, report)?;
        for (&number, &(_, solution)) in numbers.iter().zip(&solutions) {
            self.solved.enter(number, solution, vec![author], is_audit);
        }
        if let Some(batch) = self.batches.get_mut(&order) {
            batch.answered = solutions.len();
            batch.took = report.finished.then(|| Duration::from_millis(report.millis.into()));
        } else if report.finished {
            self.solved.auditor.stop();
        }
        self.failures += u32::from(report.finished && solutions.len() < numbers.len() && trust == Trust::Vouched);
        let evidence = Evidence { task, signed: signed.clone(), trust, is_audit };
        self.reports.insert(report.lease.serial, (evidence, report.nodes));
        Ok(())
    }

    fn verdicts(&mut self) -> Vec<(PeerKey, Verdict)> {
        self.solved.auditor.take_verdicts()
    }

    fn discredit(&mut self, peer: PeerKey, _: bool) {
        self.again.extend(self.solved.forget(peer));
        self.split = SplitWorlds::default();
        self.reports.retain(|_, (evidence, _)| evidence.signed.signer() != peer);
    }

    fn wake_at(&self) -> Option<Instant> {
        self.deadline().filter(|_| !self.is_done)
    }

    fn is_done(&self) -> bool {
        self.is_done
    }
}

/// The deals of a task that a report has solved, if its solutions are possible.
pub fn solutions(task: &Task, report: &Report) -> Result<Vec<(Problem, Solution)>, Impossible> {
    let (Task::Deals(deals), Finding::Tricks(found)) = (task, &report.finding) else {
        return Err(Impossible::other_kind());
    };
    if found.len() > deals.len() {
        return Err(Impossible(tr!("{} solutions of {} deals", found.len(), deals.len())));
    }
    let pair = |(deal, bytes): (&[u8; 27], &[u8; 7])| {
        Problem::from_bytes(deal).and_then(|deal| Ok((deal, Solution::from_bytes(&deal, bytes)?)))
    };
    deals.iter().zip(found).map(pair).collect::<Result<_, _>>().map_err(|why| Impossible(why.to_string()))
}
