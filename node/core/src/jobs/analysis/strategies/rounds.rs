//! `split` and `pool`: the master keeps the top of one alpha-beta search, and workers answer queries about its leaves.
//!
//! A shallow search comes first. Then each round cuts a tree by the last one's lines, and ends when the root's value is
//! known. `split` (Ito) cuts along the best line and deepens a ply at a time. `pool` (Yokoyama and Kitsuregawa) cuts by
//! realization probability, and goes straight to the job's depth.

use std::time::Duration;

use yomiai_engine::search::{Line, MAX_DEPTH};
use yomiai_protocol::{Budget, QueryTask};

use super::cut::{Cutter, TreeMove};
use super::dispatch::{Dispatcher, template};
use super::method::{Context, Method};
use super::open_orders::SearchOrder;
use super::windows::Demands;
use crate::jobs::analysis::results::answer::Scope;
use crate::jobs::analysis::strategy::{Speculation, Strategy};
use crate::jobs::shogi::codes;
use crate::leasing::OrderId;
use crate::time::Instant;

/// The depth of the shallow search, unless a pool's depth calls for more.
const SHALLOW: u8 = 6;
/// A pool's shallow search is this many plies short of its depth.
const POOL_GAP: u8 = 5;
/// The lines of a pool's shallow search, whose moves count as likely.
const GUIDING_LINES: u8 = 3;
/// No position with so few plies left is cut further: its moves' searches would be shorter than their messages.
const LEAST_DEPTH: u8 = 6;
/// The size of a pool.
const TASKS_PER_CORE: usize = 50;
const FEWEST_TASKS: usize = 300;
const MOST_TASKS: usize = 5000;
/// With a deadline, the work that is in sight is planned to take this part of the time left. The rest is for the work that
/// surprises will add.
const PACE: f64 = 0.3;

struct Round {
    tree: TreeMove,
    template: QueryTask,
}

#[derive(Default)]
pub struct Rounds {
    shallow: Option<OrderId>,
    round: Option<Round>,
    dispatcher: Dispatcher,
    /// What the last plan was made from: the counts of reports, workers and leases.
    planned: Option<(u64, usize, usize)>,
    /// The workers that it allowed.
    workers: usize,
}

impl Rounds {
    fn post_shallow(job: &mut Context) -> OrderId {
        let request = job.request;
        let is_pool = matches!(job.request.strategy, Strategy::Pool { .. });
        let depth = match request.limit.depth {
            Some(depth) if is_pool => depth.saturating_sub(POOL_GAP).max(SHALLOW.min(depth / 2)),
            Some(depth) => SHALLOW.min(depth - 1),
            None => SHALLOW,
        };
        let budget = Budget { depth: Some(depth.max(1)), nodes: request.limit.nodes, millis: None };
        let lines = if is_pool { GUIDING_LINES } else { 1 };
        job.open_orders.post(SearchOrder {
            lines,
            budget,
            ..SearchOrder::new(request.game(), &[], request.moves().to_vec())
        })
    }

    /// The round after one of depth `reached`, unless that was the last.
    fn next_round(&self, reached: u8, job: &Context) -> Option<Round> {
        let limit = job.request.limit;
        let guide = job.findings.ranking(&[]).lines;
        let guide: Vec<Line> = guide.into_iter().take(GUIDING_LINES.into()).map(|rated| rated.line).collect();
        let last = limit.depth.unwrap_or(MAX_DEPTH);
        let is_mate =
            guide.first()?.score.mate().is_some_and(|plies| plies.abs() < reached.into()) && limit.depth.is_none();
        if is_mate || self.round.is_some() && reached >= last {
            return None;
        }
        let is_sound = job.request.strategy.is_sound();
        let cutter = Cutter { request: job.request, guide: &guide, is_sound };
        let least_depth = if is_sound { 0 } else { LEAST_DEPTH };
        let (tree, depth) = if let Strategy::Pool { .. } = job.request.strategy {
            let depth = if limit.depth.is_some() && limit.time.is_none() { last } else { last.min(reached + 2) };
            // A finer cut costs more nodes, which a job that means to use few workers has no reason to pay.
            let cores = if job.request.deadline.is_some() { 1 } else { job.capacity.cores };
            (cutter.by_chance(depth, least_depth, (TASKS_PER_CORE * cores).clamp(FEWEST_TASKS, MOST_TASKS)), depth)
        } else {
            let depth = last.min(reached + 1);
            (cutter.along_best_line(depth, least_depth), depth)
        };
        Some(Round { tree, template: template(job, depth, is_sound) })
    }
}

/// As few workers as can get through the wanted queries by the deadline, if there is one.
fn workers_needed(demands: &Demands, job: &Context) -> usize {
    let cores = job.capacity.cores.max(1);
    let Some(deadline) = job.request.deadline else { return cores };
    let costs = job.findings.costs();
    let left = deadline.saturating_sub(job.now - job.started + job.capacity.round_trip);
    let seconds = demands.wanted.iter().map(|query| costs.of(query)).sum::<f64>() / costs.speed();
    let time = left.max(Duration::from_millis(1)).as_secs_f64() * PACE;
    ((seconds / time).ceil() as usize).min(demands.wanted.len()).clamp(1, cores)
}

impl Method for Rounds {
    fn plan(&mut self, job: &mut Context) -> bool {
        let shallow = *self.shallow.get_or_insert_with(|| Rounds::post_shallow(job));
        let state = (job.findings.arrivals(), job.capacity.cores, job.held.len());
        if !job.open_orders.is_finished(shallow) || self.planned.replace(state) == Some(state) {
            return false;
        }
        let (speculation, has_windows) = match job.request.strategy {
            Strategy::Split { speculation, .. } => (speculation, true),
            strategy => (Speculation::USUAL, matches!(strategy, Strategy::Pool { windows: true, .. })),
        };
        loop {
            let mut reached = job.findings.ranking(&[]).depth as u8;
            if let Some(Round { tree, template }) = &self.round {
                let bounds = job.findings.bounds(template.depth);
                let demands = if has_windows {
                    Demands::with_windows(tree, bounds, speculation)
                } else {
                    Demands::of_every_leaf(tree, bounds)
                };
                if !demands.wanted.is_empty() {
                    self.workers = workers_needed(&demands, job);
                    self.dispatcher.dispatch(&demands, template, self.workers, speculation.finishes_suspended, job);
                    return false;
                }
                reached = template.depth;
            }
            self.dispatcher.cancel_all(job);
            let Some(round) = self.next_round(reached, job) else { return true };
            if self.round.is_none() {
                job.open_orders.withdraw(shallow);
                self.dispatcher.ended.push(shallow);
            }
            self.round = Some(round);
        }
    }

    fn wake_at(&self) -> Option<Instant> {
        None
    }

    fn leaves(&self) -> Vec<(Scope, Option<OrderId>)> {
        let leaf = |tree_move: &TreeMove| {
            (
                Scope { path: tree_move.path.clone(), excluded: Vec::new() },
                self.dispatcher.orders.get(&codes(&tree_move.path)).copied(),
            )
        };
        self.round.iter().flat_map(|round| round.tree.leaves()).map(leaf).collect()
    }

    fn workers_allowed(&self) -> Option<usize> {
        Some(self.workers.max(self.dispatcher.running()).max(1))
    }
}
