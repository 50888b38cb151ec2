//! The planner for mate problems. Each gets a worker, and workers that are left over help with those that are open.
//!
//! A mate counts once its proof has been checked, whoever sent it. A stranger's no-mate is solved again by a trusted worker.

use std::collections::{BTreeMap, VecDeque};
use std::time::Duration;

use yomiai_engine::mate::Node;
use yomiai_engine::shogi::{Move, Position};
use yomiai_protocol::{PeerKey, Report, SignedReport, Trust, limits};

use super::cooks::Cooks;
use super::goal::{Conclusion, Goal, Solved};
use super::orders::Question;
use super::problem::Problem;
use crate::leasing::{Auditor, Capacity, EnginePool, Impossible, Order, OrderId, Planner, Verdict};
use crate::time::Instant;

/// In one problem of this many, a trusted peer's no-mate is audited too.
const PROBLEMS_PER_SPOT_CHECK: u64 = 8;
/// A check for a cook gives way to those that wait once it has had its turn. The first turn is short, so that no easy check waits
/// long behind hard ones, but it lasts for some round trips. Each later one is so many times as long.
const FIRST_TURN: Duration = Duration::from_millis(50);
const FIRST_TURN_ROUND_TRIPS: u32 = 4;
const TURN_GROWTH: u32 = 4;

pub struct MatePlanner {
    goal: Goal,
    waiting: VecDeque<(usize, Position)>,
    /// The checks for cooks that wait for a worker. They come before the problems.
    waiting_checks: VecDeque<Problem>,
    open: Vec<Problem>,
    /// The problems that are being checked for cooks, by their numbers.
    cooks: BTreeMap<usize, Cooks>,
    finished: Vec<Solved>,
    first_turn: Duration,
    /// How many problems and checks have been made.
    serials: u64,
    /// It draws the spot checks and gives the verdicts. A problem is audited by having its lead search begin again.
    auditor: Auditor<()>,
}

impl MatePlanner {
    /// `salt` decides which problems are spot-checked, and must not be guessable.
    pub fn new(problems: impl IntoIterator<Item = Position>, goal: Goal, salt: u64) -> MatePlanner {
        MatePlanner {
            goal,
            waiting: problems.into_iter().enumerate().collect(),
            waiting_checks: VecDeque::new(),
            open: Vec::new(),
            cooks: BTreeMap::new(),
            finished: Vec::new(),
            first_turn: FIRST_TURN,
            serials: 0,
            auditor: Auditor::new(salt),
        }
    }

    /// Takes these conclusions for the problems with their numbers, and does not solve those.
    pub fn knowing(mut self, now: Instant, mut known: BTreeMap<usize, Conclusion>) -> MatePlanner {
        for (number, position) in std::mem::take(&mut self.waiting) {
            let Some(conclusion) = known.remove(&number) else {
                self.waiting.push_back((number, position));
                continue;
            };
            let solved = Solved { number, conclusion, cooks: None, elapsed: Duration::ZERO, workers: BTreeMap::new() };
            self.end(now, &Node::from(position), solved);
        }
        self
    }

    fn problem(&mut self, now: Instant, question: Question) -> Problem {
        let serial = self.serials;
        self.serials += 1;
        let is_spot = self.auditor.draw(serial).is_multiple_of(PROBLEMS_PER_SPOT_CHECK);
        Problem::new(now, serial, question, if is_spot { Trust::Vouched } else { Trust::Trusted })
    }

    fn queue_check(&mut self, now: Instant, number: usize, node: Node, avoided_line: Vec<Move>) {
        let check = self.problem(now, Question { number, node, avoided_line, goal: Goal::default() });
        self.waiting_checks.push_back(check);
    }

    /// Takes in what has come of a problem, or of a check for a cook.
    fn end(&mut self, now: Instant, node: &Node, solved: Solved) {
        let number = solved.number;
        if let Some(cooks) = self.cooks.get_mut(&number) {
            return cooks
                .enter(node, solved)
                .into_iter()
                .for_each(|line| self.queue_check(now, number, node.clone(), line));
        }
        let main = match &solved.conclusion {
            Conclusion::Mate { line, main_line, .. } if self.goal.cooks => {
                let moves = main_line.as_ref().map_or(line, |main_line| &main_line.moves);
                node.after(moves).ok().filter(|_| moves.len() <= limits::HISTORY)
            }
            _ => None,
        };
        let Some(main) = main else { return self.finished.push(solved) };
        let (cooks, nodes) = Cooks::new(now, solved, main);
        self.cooks.insert(number, cooks);
        nodes.into_iter().for_each(|node| self.queue_check(now, number, node, Vec::new()));
    }

    /// Ends the checks of each problem that has none left, or no time.
    fn end_cooks(&mut self, now: Instant) {
        let is_over = |_: &usize, cooks: &mut Cooks| {
            cooks.is_complete() || cooks.deadline(self.goal.time).is_some_and(|deadline| now >= deadline)
        };
        for (number, cooks) in self.cooks.extract_if(.., is_over) {
            let mut solved = cooks.solved(now);
            for check in self.open.iter().chain(&self.waiting_checks).filter(|check| check.question.number == number) {
                solved.add_workers(check.solved(now).workers);
            }
            self.open.retain(|check| check.question.number != number);
            self.waiting_checks.retain(|check| check.question.number != number);
            self.finished.push(solved);
        }
    }

    /// When a check for a cook gives way, if it does.
    fn end_of_turn(&self, check: &Problem) -> Option<Instant> {
        let gives_way =
            self.cooks.contains_key(&check.question.number) && !self.waiting_checks.is_empty() && !check.is_audited();
        let turn = self.first_turn.saturating_mul(TURN_GROWTH.saturating_pow(check.turns.saturating_sub(1)));
        check.started().checked_add(turn).filter(|_| gives_way)
    }

    /// The problems that have ended since the last call.
    pub fn take_finished(&mut self) -> Vec<Solved> {
        std::mem::take(&mut self.finished)
    }

    pub fn has_finished_some(&self) -> bool {
        !self.finished.is_empty()
    }

    /// How the problems that are being solved stand.
    pub fn under_way(&self, now: Instant) -> Vec<Solved> {
        let problems = self.open.iter().filter(|problem| !self.cooks.contains_key(&problem.question.number));
        self.cooks.values().map(|cooks| cooks.solved(now)).chain(problems.map(|problem| problem.solved(now))).collect()
    }

    /// How many checks for cooks are not yet decided.
    pub fn open_checks(&self) -> usize {
        self.waiting_checks.len()
            + self.open.iter().filter(|check| self.cooks.contains_key(&check.question.number)).count()
    }
}

impl Planner for MatePlanner {
    fn plan(&mut self, now: Instant, pools: &[EnginePool], held: &[OrderId]) {
        let Capacity { cores, round_trip, .. } = Capacity::of(pools);
        self.first_turn = FIRST_TURN + FIRST_TURN_ROUND_TRIPS * round_trip;
        let is_queued = !self.waiting.is_empty() || !self.waiting_checks.is_empty();
        let spare = if is_queued { 0 } else { cores.saturating_sub(self.open.len()) };
        let count = self.open.len();
        let mut shares = (0..count).map(|index| (spare + count - 1 - index) / count);
        let is_over = |problem: &mut Problem| problem.plan(now, shares.next().unwrap_or(0), round_trip, held);
        for problem in self.open.extract_if(.., is_over).collect::<Vec<_>>() {
            self.end(now, &problem.question.node, problem.solved(now));
        }
        self.end_cooks(now);
        while let Some(index) = self.open.iter().position(|check| self.end_of_turn(check).is_some_and(|end| now >= end))
        {
            self.waiting_checks.push_back(self.open.remove(index));
        }
        while self.open.len() < cores.max(1) {
            let problem = if let Some(mut check) = self.waiting_checks.pop_front() {
                check.resume(now);
                check
            } else if let Some((number, position)) = self.waiting.pop_front() {
                self.problem(now, Question { number, node: position.into(), avoided_line: Vec::new(), goal: self.goal })
            } else {
                break;
            };
            self.open.push(problem);
        }
    }

    /// Audits take the one most trusted worker, so they wait for each other.
    fn orders(&self) -> Vec<&Order> {
        let audited = self.open.iter().filter(|problem| problem.is_audited()).take(1);
        self.open.iter().filter(|problem| !problem.is_audited()).chain(audited).flat_map(Problem::orders).collect()
    }

    fn on_report(
        &mut self,
        order: OrderId,
        report: &Report,
        signed: &SignedReport,
        trust: Trust,
    ) -> Result<(), Impossible> {
        let problem = self.open.iter_mut().find(|problem| problem.orders().any(|posted| posted.id == order));
        problem.map_or(Ok(()), |problem| problem.on_report(order, report, (signed.signer(), trust), &mut self.auditor))
    }

    fn verdicts(&mut self) -> Vec<(PeerKey, Verdict)> {
        self.auditor.take_verdicts()
    }

    fn discredit(&mut self, _: PeerKey, _: bool) {
        self.open.iter_mut().chain(&mut self.waiting_checks).for_each(Problem::grow_wary);
    }

    fn wake_at(&self) -> Option<Instant> {
        let turns = self.open.iter().filter_map(|check| self.end_of_turn(check));
        let deadlines = self.cooks.values().filter_map(|cooks| cooks.deadline(self.goal.time));
        self.open.iter().map(Problem::wake_at).chain(turns).chain(deadlines).min()
    }

    fn is_done(&self) -> bool {
        self.waiting.is_empty() && self.open.is_empty() && self.cooks.is_empty()
    }
}
