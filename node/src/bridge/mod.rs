//! The planner for a bridge card: a pool of worlds, each solved double dummy by whichever worker comes free.
//!
//! Worlds are numbered, and counted in order with no gaps. So the answer depends on neither the peers nor on which worlds are
//! quick to solve.

mod ledger;

use std::collections::{BTreeMap, BTreeSet};
use std::time::{Duration, Instant};

use yomiai_engine::bridge::{Problem, Solution};
use yomiai_protocol::{Finding, PeerKey, Report, SignedReport, Task, Trust, limits};

use crate::analysis::Evidence;
use crate::master::{Crew, Guild, Impossible, Order, OrderId, Planner, Verdict};
use ledger::Ledger;
pub use ledger::Question;

/// A batch is this many times as long as its worker's last wait for one, and under a deadline no longer than this part of it.
const PATIENCE: (f64, u32) = (12.0, 8);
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

pub struct Dealer {
    ledger: Ledger,
    started: Instant,
    time: Option<Duration>,
    batches: BTreeMap<OrderId, Batch>,
    /// The first world that has never been given out, and earlier ones that must be again.
    next: u64,
    again: BTreeSet<u64>,
    orders: u64,
    /// The latest report on each lease, with its nodes.
    reports: BTreeMap<u64, (Evidence, u64)>,
    failures: u32,
    is_done: bool,
}

impl Dealer {
    /// `known` are solutions from before. `salt` decides which results are checked, and must not be guessable.
    pub fn new(
        now: Instant,
        question: Question,
        time: Option<Duration>,
        known: BTreeMap<Problem, Solution>,
        salt: u64,
    ) -> Dealer {
        let (batches, next, again, orders, reports, failures) = Default::default();
        let ledger = Ledger::new(question, known, salt);
        Dealer {
            is_done: ledger.is_enough(),
            ledger,
            started: now,
            time,
            batches,
            next,
            again,
            orders,
            reports,
            failures,
        }
    }

    pub fn tally(&self) -> &yomiai_engine::bridge::Tally {
        self.ledger.tally()
    }

    /// Whether every check that is due has been made.
    pub fn is_checked(&self) -> bool {
        self.ledger.unchecked().next().is_none()
    }

    /// The reports that are fit to be stored: all whose solutions stand, and need no further check.
    pub fn evidence(&self) -> Vec<Evidence> {
        let standing = self.ledger.standing();
        let stands = |evidence: &Evidence| {
            let solved = evidence.signed.open().ok().and_then(|report| solutions(&evidence.task, &report).ok());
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

    fn post(&mut self, now: Instant, numbers: Vec<u64>, follows: Option<OrderId>, suspect: Option<PeerKey>) {
        let worlds: Vec<_> = numbers.into_iter().map(|number| (number, self.ledger.world(number))).collect();
        self.orders += 1;
        let (id, task) = (OrderId(self.orders), Task::Deals(worlds.iter().map(|(_, deal)| deal.to_bytes()).collect()));
        let order = Order { id, task, engine: None, rank: 0, team: None, follows, movable: false, suspect };
        self.batches.insert(id, Batch { order, worlds, answered: 0, posted: now, took: None });
    }

    /// How many worlds should follow a batch: at least as many as take as long as waiting for them, and if there are enough, so
    /// many that the wait is a small part of the time.
    fn size_after(&self, now: Instant, batch: &Batch, took: Duration) -> [u64; 2] {
        let (wait, count) = ((now - batch.posted).saturating_sub(took), batch.worlds.len() as u64);
        [wait, wait.mul_f64(PATIENCE.0)].map(|wanted| {
            let wanted = self.time.map_or(wanted, |time| wanted.min(time / PATIENCE.1));
            let worlds = wanted.div_duration_f64(took.max(Duration::from_millis(1))) * count as f64;
            // A few easy worlds say little about the rest, so batches grow by steps.
            (worlds as u64).clamp(1, (4 * count).min(limits::DEALS as u64))
        })
    }

    fn fresh(&mut self) -> Option<u64> {
        let number = Some(self.next).filter(|&number| number < self.ledger.wanted() && !self.ledger.is_enough())?;
        self.next += 1;
        Some(number)
    }

    /// The worlds for a worker that has come free: those that hold the count up, then fresh ones, and at the end the last of
    /// those that others have yet to reach.
    fn choose(&mut self, [least, most]: [u64; 2], cores: usize) -> Vec<u64> {
        let mut holders = BTreeMap::<u64, (usize, usize)>::new();
        for batch in self.batches.values().filter(|batch| batch.order.suspect.is_none()) {
            for (queue, &(number, _)) in
                batch.worlds[batch.answered..].iter().filter(|(number, _)| !self.ledger.has(*number)).enumerate()
            {
                holders.entry(number).and_modify(|(count, _)| *count += 1).or_insert((1, queue));
            }
        }
        // Batches shrink towards the end, so that all workers finish together.
        let fair = self.ledger.wanted().div_ceil(cores as u64);
        let size =
            (self.ledger.wanted().saturating_sub(self.next) / (2 * cores as u64)).clamp(least, most).min(fair) as usize;
        let is_overdue = |&(&number, &(count, _)): &(&u64, &(usize, usize))| {
            count == 1 && self.next - number > (OVERDUE * holders.len().max(cores)) as u64
        };
        let mut chosen: Vec<u64> = holders.iter().filter(is_overdue).map(|(&number, _)| number).take(size).collect();
        while chosen.len() < size
            && let Some(number) = self.again.pop_first().or_else(|| self.fresh())
        {
            chosen.extend((!self.ledger.recall(number) && !holders.contains_key(&number)).then_some(number));
        }
        let last = holders
            .iter()
            .filter(|(_, (count, _))| *count == 1)
            .max_by_key(|&(&number, &(_, queue))| (queue, std::cmp::Reverse(number)));
        if chosen.is_empty() { last.map(|(&number, _)| number).into_iter().collect() } else { chosen }
    }
}

impl Planner for Dealer {
    fn plan(&mut self, now: Instant, guilds: &[Guild], held: &[OrderId]) {
        let is_late = self.deadline().is_some_and(|deadline| now >= deadline);
        self.is_done |= is_late || self.failures >= FAILURES || self.ledger.is_enough() && self.is_checked();
        if self.is_done {
            return self.batches.clear();
        }
        let cores = if self.ledger.is_enough() { 0 } else { Crew::of(guilds).cores };
        let is_work = |batch: &Batch| batch.order.suspect.is_none();
        let mut surplus = self.batches.values().filter(|batch| is_work(batch)).count().saturating_sub(cores);
        let is_over = |id: &OrderId, batch: &mut Batch| {
            let is_needless =
                is_work(batch) && (cores == 0 || batch.worlds.iter().all(|&(number, _)| self.ledger.has(number)));
            let is_orphan = is_work(batch) && surplus > 0 && !held.contains(id);
            surplus -= usize::from(is_orphan);
            batch.took.is_some() || is_needless || is_orphan
        };
        let ended: Vec<Batch> = self.batches.extract_if(.., is_over).map(|(_, batch)| batch).collect();
        self.again.extend(
            ended
                .iter()
                .flat_map(|batch| &batch.worlds)
                .map(|&(number, _)| number)
                .filter(|&number| !self.ledger.has(number)),
        );

        let first = 1 + Crew::of(guilds).round_trip.min(Duration::from_secs(1)).div_duration_f64(SHORT_WORLD) as u64;
        let free = cores.saturating_sub(self.batches.values().filter(|batch| is_work(batch)).count());
        let lanes: Vec<_> = ended
            .iter()
            .filter(|batch| is_work(batch))
            .filter_map(|batch| Some((Some(batch.order.id), self.size_after(now, batch, batch.took?))))
            .collect();
        for (follows, size) in lanes.into_iter().chain(std::iter::repeat((None, [first, first + 1]))).take(free) {
            match self.choose(size, cores) {
                worlds if worlds.is_empty() => break,
                worlds => self.post(now, worlds, follows, None),
            }
        }
        // Audits take the one most trusted worker, so they go in one batch at a time.
        let due: Vec<(u64, PeerKey)> = self.ledger.unchecked().take(limits::DEALS).collect();
        if let Some(&(_, suspect)) = due.first().filter(|_| self.batches.values().all(is_work)) {
            self.post(now, due.iter().map(|&(number, _)| number).collect(), None, Some(suspect));
        }
        self.is_done = self.ledger.is_enough() && self.is_checked();
    }

    fn orders(&self) -> impl Iterator<Item = &Order> {
        self.batches.values().map(|batch| &batch.order).filter(|_| !self.is_done)
    }

    fn absorb(
        &mut self,
        order: OrderId,
        report: &Report,
        signed: &SignedReport,
        trust: Trust,
    ) -> Result<(), Impossible> {
        let Some(batch) = self.batches.get_mut(&order) else { return Ok(()) };
        let solutions = solutions(&batch.order.task, report)?;
        let is_audit = batch.order.suspect.is_some();
        for (&(number, _), &(_, solution)) in batch.worlds.iter().zip(&solutions) {
            self.ledger.enter(number, solution, signed.signer(), trust, is_audit);
        }
        (batch.answered, batch.took) =
            (solutions.len(), report.finished.then(|| Duration::from_millis(report.millis.into())));
        self.failures += u32::from(report.finished && solutions.len() < batch.worlds.len() && trust == Trust::Vouched);
        let evidence = Evidence { task: batch.order.task.clone(), signed: signed.clone(), trust, is_audit };
        self.reports.insert(report.lease.serial, (evidence, report.nodes));
        Ok(())
    }

    fn verdicts(&mut self) -> Vec<(PeerKey, Verdict)> {
        std::mem::take(&mut self.ledger.verdicts)
    }

    fn discredit(&mut self, peer: PeerKey, _: bool) {
        self.again.extend(self.ledger.expunge(peer));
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
        return Err(Impossible("a result of another kind than its task".into()));
    };
    if found.len() > deals.len() {
        return Err(Impossible(format!("{} solutions of {} deals", found.len(), deals.len())));
    }
    let pair = |(deal, bytes): (&[u8; 27], &[u8; 7])| {
        Problem::from_bytes(deal).and_then(|deal| Ok((deal, Solution::from_bytes(&deal, bytes)?)))
    };
    deals.iter().zip(found).map(pair).collect::<Result<_, _>>().map_err(|why| Impossible(why.to_string()))
}
