//! Handing queries out in batches, as workers come free.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use yomiai_protocol::{Query, QueryTask, limits};

use super::method::Context;
use super::windows::Demands;
use crate::jobs::shogi::encode_game;
use crate::leasing::OrderId;

/// A batch should take at least this many round trips, or the worker spends more time waiting than searching.
const ROUND_TRIPS: f64 = 3.0;
/// And at least this long, to be worth its messages.
const SHORTEST_BATCH: Duration = Duration::from_millis(20);

/// In centipawns.
const NEAR: u16 = 100;

#[derive(Default)]
pub struct Dispatcher {
    batches: BTreeMap<OrderId, Vec<Query>>,
    /// The last order that each path was in.
    pub orders: BTreeMap<Vec<u16>, OrderId>,
    /// Orders whose workers are free again, the latest last. Those have the warmest tables.
    pub ended: Vec<OrderId>,
}

/// Whether the answer to a query that is running would do for one that is wanted.
fn serves(running: &Query, wanted: &Query) -> bool {
    // A search against a slightly lower alpha will probably tell as much.
    let is_near = running.alpha <= wanted.alpha && wanted.alpha.abs_diff(running.alpha) < NEAR;
    is_near && (running.beta >= wanted.beta || wanted.beta.abs_diff(wanted.alpha) == 1)
}

impl Dispatcher {
    pub fn running(&self) -> usize {
        self.batches.len()
    }

    pub fn cancel_all(&mut self, job: &mut Context) {
        std::mem::take(&mut self.batches).into_keys().for_each(|id| job.open_orders.withdraw(id));
    }

    /// Cancels the batches that have become needless, and posts more until `workers` are running.
    pub fn dispatch(
        &mut self,
        demands: &Demands,
        template: &QueryTask,
        workers: usize,
        keeps_suspended: bool,
        job: &mut Context,
    ) {
        let kept = demands.wanted.iter().chain(demands.suspended.iter().filter(|_| keeps_suspended));
        let kept: BTreeMap<&[u16], &Query> = kept.map(|query| (&query.path[..], query)).collect();
        let is_useful = |query: &Query| kept.get(&query.path[..]).is_some_and(|wanted| serves(query, wanted));
        let costs = job.findings.costs();
        self.batches.retain(|&id, queries| {
            let left = &queries[job.open_orders.answered(id).min(queries.len())..];
            let worth = |useful| {
                left.iter().filter(|query| is_useful(query) == useful).map(|query| costs.of(query)).sum::<f64>()
            };
            // Leased again, a batch would start from its first query.
            let is_orphaned = left.len() < queries.len() && !job.held.contains(&id);
            let goes_on = !job.open_orders.is_finished(id) && !is_orphaned && worth(true) > worth(false);
            if !goes_on {
                job.open_orders.withdraw(id);
                self.ended.push(id);
            }
            goes_on
        });

        let idle = workers.saturating_sub(self.batches.len());
        let left = self.batches.iter().flat_map(|(&id, queries)| queries.iter().skip(job.open_orders.answered(id)));
        let running: BTreeSet<&[u16]> = left.filter(|query| is_useful(query)).map(|query| &query.path[..]).collect();
        let mut waiting: Vec<&Query> =
            demands.wanted.iter().filter(|query| !running.contains(&query.path[..])).collect();
        // The longest first, so that the last to end are short.
        waiting.sort_by(|a, b| costs.of(b).total_cmp(&costs.of(a)));

        let total: f64 = waiting.iter().map(|query| costs.of(query)).sum();
        let least = costs.speed() * job.capacity.round_trip.mul_f64(ROUND_TRIPS).max(SHORTEST_BATCH).as_secs_f64();
        let size = (total / (2 * workers) as f64).max(least.min(total / idle.max(1) as f64));
        let mut waiting = waiting.into_iter().peekable();
        let mut batches = Vec::new();
        while batches.len() < idle && waiting.peek().is_some() {
            let mut batch = Vec::new();
            let mut nodes = 0.0;
            while let Some(query) =
                waiting.next_if(|_| batch.is_empty() || nodes < size && batch.len() < limits::QUERIES)
            {
                nodes += costs.of(query);
                batch.push(query.clone());
            }
            batches.push(batch);
        }
        for queries in batches {
            let freed = self.ended.pop();
            let follows =
                self.orders.get(&queries[0].path).copied().filter(|_| workers >= job.capacity.cores).or(freed);
            let id = job.open_orders.post_queries(QueryTask { queries: queries.clone(), ..template.clone() }, follows);
            self.orders.extend(queries.iter().map(|query| (query.path.clone(), id)));
            self.batches.insert(id, queries);
        }
    }
}

/// A task with no queries yet.
pub fn template(job: &Context, depth: u8, sound: bool) -> QueryTask {
    let (start, history) = encode_game(job.request.game());
    QueryTask { start, history, depth, sound, queries: Vec::new() }
}
