//! The planner for one position: a tree for each engine, and the clock.

use std::collections::BTreeMap;
use std::time::Duration;

use yomiai_engine::shogi::Color;
use yomiai_protocol::{EngineId, PeerKey, Report, SignedReport, Trust};

use super::attendance::Attendance;
use super::clock::Allowance;
use super::request::Request;
use super::results::answer::{Answer, Leaf, Scope};
use super::results::engine_vote;
use super::results::findings::Findings;
use super::strategies::method::CarryOver;
use super::strategy::Strategy;
use super::timekeeper::Timekeeper;
use super::tree::Tree;
use crate::jobs::evidence::Evidence;
use crate::leasing::{BASE_WEIGHT, Capacity, EnginePool, Impossible, Job, Order, OrderId, Planner, Verdict};
use crate::time::Instant;

/// Trees in one job. Engines that have left keep theirs, so this is more than work at once.
const TREES: usize = 16;

pub struct AnalysisPlanner {
    request: Request,
    started: Instant,
    deadline: Option<Instant>,
    /// It moves the deadline, in a game with a clock.
    timekeeper: Option<Timekeeper>,
    /// What the last job found for the same player, in centipawns.
    earlier_score: Option<i16>,
    /// Each with its weight in the vote, unless its engine is unknown.
    trees: Vec<(Tree, Option<f64>)>,
    /// The weights that come from an engine's rank, and not from the user. They hold only for one that has had time to search.
    automatic_weights: BTreeMap<EngineId, f64>,
    attendance: Attendance,
    /// How many trees this job and those before it have had.
    trees_made: u32,
    carry_overs: BTreeMap<EngineId, CarryOver>,
    /// How long the job has had no worker in all, as of the last plan.
    idle: Duration,
    /// And since it last had one.
    idle_lately: Duration,
    /// The time of the workers that it has claimed, whether or not they had anything to do.
    reserved: Duration,
    /// When the last plan was made, and for how many workers.
    planned: Option<(Instant, usize)>,
    is_done: bool,
}

impl AnalysisPlanner {
    /// `previous` is the master's last job. If it was of an earlier position of this game, its trees carry on.
    pub fn new(now: Instant, request: Request, previous: Option<&AnalysisPlanner>) -> AnalysisPlanner {
        let old = previous.iter().flat_map(|previous| &previous.trees);
        AnalysisPlanner {
            started: now,
            deadline: request.limit.time.and_then(|time| now.checked_add(time)),
            timekeeper: None,
            earlier_score: previous.and_then(|previous| previous.score_for(now, request.game().position().turn())),
            trees: Vec::new(),
            automatic_weights: BTreeMap::new(),
            attendance: Attendance::default(),
            trees_made: previous.map_or(0, |previous| previous.trees_made),
            carry_overs: old.filter_map(|(tree, _)| Some((tree.engine.id, tree.carry_over(&request)?))).collect(),
            idle: Duration::ZERO,
            idle_lately: Duration::ZERO,
            reserved: Duration::ZERO,
            planned: None,
            is_done: !request.needs_search(),
            request,
        }
    }

    /// A search for a move in a game with a clock.
    pub fn on_the_clock(
        now: Instant,
        mut request: Request,
        allowance: Allowance,
        previous: Option<&AnalysisPlanner>,
    ) -> AnalysisPlanner {
        // The other strategies plan for the whole of their time, and so get a fixed one.
        let allowance =
            if matches!(request.strategy, Strategy::Tree(_)) { allowance } else { allowance.at_most(allowance.usual) };
        let allowance = request.limit.time.map_or(allowance, |time| allowance.at_most(time));
        request.limit.time = Some(allowance.most);
        let mut planner = AnalysisPlanner::new(now, request, previous);
        planner.start_clock(now, allowance);
        planner
    }

    /// Has the search end as the clock requires. If it was pondering, the predicted move has been played.
    pub fn start_clock(&mut self, now: Instant, allowance: Allowance) {
        let timekeeper = Timekeeper::new(now, self.started, allowance, &self.request, self.earlier_score);
        self.end_at(timekeeper.first_deadline());
        self.timekeeper = Some(timekeeper);
    }

    fn score_for(&self, now: Instant, player: Color) -> Option<i16> {
        let is_comparable = self.request.game().position().turn() == player && !self.trees.is_empty();
        let answer = is_comparable.then(|| self.answer(now, &BTreeMap::new()))?;
        (answer.depth() > 0).then(|| answer.score.code())
    }

    /// Lets the timekeeper move the deadline. It looks once more at the deadline itself.
    fn keep_time(&mut self, now: Instant) {
        let look = self.timekeeper.as_ref().and_then(Timekeeper::next_look).filter(|_| !self.is_done);
        if look.is_some_and(|look| now >= look.min(self.deadline.unwrap_or(look))) {
            let answer = self.answer(now, &BTreeMap::new());
            self.deadline = self.timekeeper.as_mut().map(|timekeeper| timekeeper.look(now, &answer));
        }
    }

    pub fn request(&self) -> &Request {
        &self.request
    }

    /// Each with its weight in the vote, unless its engine is unknown.
    pub fn trees(&self) -> &[(Tree, Option<f64>)] {
        &self.trees
    }

    /// Every signed report.
    pub fn evidence(&self) -> Vec<Evidence> {
        self.trees.iter().flat_map(|(tree, _)| tree.findings.evidence()).collect()
    }

    /// Whether strangers' results are being checked. That goes on after the answer is final, for the sake of the store.
    pub fn is_checking(&self) -> bool {
        self.trees.iter().any(|(tree, _)| tree.is_checking())
    }

    /// The nodes spent on checking, which are not among the answer's.
    pub fn audit_nodes(&self) -> u64 {
        self.trees.iter().map(|(tree, _)| tree.findings.audit_nodes()).fold(0, u64::saturating_add)
    }

    pub fn searched_for(&self, now: Instant) -> Duration {
        now - self.started
    }

    /// How long the job has had no worker.
    pub fn idle_time(&self) -> Duration {
        self.idle
    }

    /// Its workers multiplied by the time for which it claimed them.
    pub fn reserved_time(&self) -> Duration {
        self.reserved
    }

    /// Whether the job could end only by work, and has had no worker for this long.
    pub fn is_abandoned(&self, patience: Duration) -> bool {
        self.deadline.is_none() && self.idle_lately >= patience
    }

    /// Gives an open-ended search a time to end. If it was pondering, the predicted move has been played.
    pub fn end_at(&mut self, deadline: Instant) {
        self.deadline = Some(deadline);
        self.request.is_pondering = false;
        self.trees.iter_mut().for_each(|(tree, _)| tree.stop_pondering());
    }

    /// The best answer so far, given the latest holder of each order.
    pub fn answer(&self, now: Instant, holders: &BTreeMap<OrderId, PeerKey>) -> Answer {
        let members = self.trees.iter().map(|(tree, weight)| (tree.engine.clone(), *weight, tree.answer(now, holders)));
        engine_vote::decide(members.collect()).unwrap_or_else(|| {
            let root = Leaf { scope: Scope { path: Vec::new(), excluded: Vec::new() }, peer: None };
            let leaves = self.request.needs_search().then_some(root).into_iter().collect();
            Answer::new(&self.request, &Findings::new(&self.request), leaves, now - self.started)
        })
    }

    /// Gives each new engine a tree, and each tree its weight.
    fn add_trees(&mut self, pools: &[EnginePool]) {
        for EnginePool { engine, capacity, weight, automatic_weight, .. } in pools {
            if let (None, Some(automatic)) = (weight, automatic_weight) {
                self.automatic_weights.insert(engine.id, *automatic);
            }
            let weight = weight.or(*automatic_weight);
            if let Some((_, old)) = self.trees.iter_mut().find(|(tree, _)| tree.engine.id == engine.id) {
                *old = weight.or(*old);
            } else if self.trees.len() < TREES || weight.is_some() && self.trees.len() < 2 * TREES {
                let mut request = self.request.clone();
                let share = |nodes| u128::from(nodes) * capacity.cores as u128 / Capacity::of(pools).cores as u128;
                request.limit.nodes = request.limit.nodes.map(|nodes| share(nodes).max(1) as u64);
                self.trees_made = self.trees_made.wrapping_add(1);
                let carry_over = self.carry_overs.remove(&engine.id).unwrap_or_default();
                self.trees
                    .push((Tree::new(self.started, &request, engine.clone(), self.trees_made, carry_over), weight));
            }
        }
    }

    /// Withholds the weight of its rank from an engine that has worked for only a small part of the job.
    fn weigh_attendance(&mut self, now: Instant, pools: &[EnginePool]) {
        let has_workers = |tree: &Tree| pools.iter().any(|pool| pool.engine.id == tree.engine.id);
        let present = self.trees.iter().filter(|(tree, _)| tree.is_done() || has_workers(tree));
        self.attendance.record(now, present.map(|(tree, _)| tree.engine.id).collect());
        for (tree, weight) in &mut self.trees {
            if let Some(&automatic) = self.automatic_weights.get(&tree.engine.id) {
                // One that has reached the job's depth or nodes has done all that was asked, however quickly.
                let is_brief = !tree.is_done() && self.attendance.is_brief(tree.engine.id);
                *weight = Some(if is_brief { BASE_WEIGHT } else { automatic });
            }
        }
    }

    /// Whether some tree is done, and none is worth waiting for. One that has no workers is not, and neither is an unknown
    /// engine's once a known one's is done.
    fn is_settled(&self, capacities: &[Capacity]) -> bool {
        let has_known = self
            .trees
            .iter()
            .zip(capacities)
            .any(|((tree, weight), capacity)| weight.is_some() && (capacity.cores > 0 || tree.is_done()));
        let mut counted = self.trees.iter().zip(capacities).filter(|((_, weight), _)| weight.is_some() || !has_known);
        counted.clone().any(|((tree, _), _)| tree.is_done())
            && counted.all(|((tree, _), capacity)| tree.is_done() || capacity.cores == 0)
    }
}

impl Planner for AnalysisPlanner {
    fn plan(&mut self, now: Instant, pools: &[EnginePool], held: &[OrderId]) {
        let cores = Capacity::of(pools).cores;
        if let Some((then, workers)) = self.planned.filter(|_| !self.is_done) {
            let idle = if workers == 0 { now - then } else { Duration::ZERO };
            self.idle += idle;
            self.idle_lately = if cores == 0 { self.idle_lately + idle } else { Duration::ZERO };
            self.reserved += (now - then) * workers as u32;
        }
        self.keep_time(now);
        let was_done = self.is_done;
        // Even a job with no time at all is planned once, so that it has leaves.
        self.is_done |= self.planned.is_some() && self.deadline.is_some_and(|deadline| now >= deadline);
        if !self.is_done {
            self.add_trees(pools);
        }
        let pool = |(tree, _): &(Tree, _)| pools.iter().find(|pool| pool.engine.id == tree.engine.id);
        let capacities: Vec<Capacity> =
            self.trees.iter().map(|tree| pool(tree).map(|pool| pool.capacity).unwrap_or_default()).collect();
        if !self.is_done {
            self.trees
                .iter_mut()
                .zip(&capacities)
                .for_each(|((tree, _), &capacity)| _ = tree.plan(now, capacity, held));
            self.is_done = self.is_settled(&capacities);
        }
        if !was_done {
            self.weigh_attendance(now, pools);
        }
        let mut claimed = 0;
        for ((tree, _), capacity) in self.trees.iter_mut().zip(capacities) {
            if self.is_done {
                tree.stop();
            }
            tree.audit(now, capacity, held);
            let allowed = tree.method.workers_allowed().filter(|_| self.request.deadline.is_some());
            claimed += allowed.unwrap_or(capacity.cores).min(capacity.cores);
        }
        self.planned = Some((now, claimed));
    }

    fn orders(&self) -> Vec<&Order> {
        self.trees.iter().flat_map(|(tree, _)| tree.orders()).collect()
    }

    fn on_report(
        &mut self,
        order: OrderId,
        report: &Report,
        signed: &SignedReport,
        trust: Trust,
    ) -> Result<(), Impossible> {
        let tree = self.trees.iter_mut().find(|(tree, _)| tree.has_issued(order));
        tree.map_or(Ok(()), |(tree, _)| tree.on_report(order, report, signed, trust))
    }

    fn verdicts(&mut self) -> Vec<(PeerKey, Verdict)> {
        self.trees.iter_mut().flat_map(|(tree, _)| tree.verdicts()).collect()
    }

    fn discredit(&mut self, peer: PeerKey, is_banned: bool) {
        self.trees.iter_mut().for_each(|(tree, _)| tree.discredit(peer, is_banned));
    }

    fn wake_at(&self) -> Option<Instant> {
        let look = self.timekeeper.as_ref().and_then(Timekeeper::next_look);
        self.trees
            .iter()
            .filter_map(|(tree, _)| tree.wake_at())
            .chain(self.deadline)
            .chain(look)
            .min()
            .filter(|_| !self.is_done)
    }

    fn is_done(&self) -> bool {
        self.is_done
    }
}

impl Job<AnalysisPlanner> {
    /// The best answer so far.
    pub fn answer(&self, now: Instant) -> Answer {
        self.planner.answer(now, &self.holders)
    }
}
