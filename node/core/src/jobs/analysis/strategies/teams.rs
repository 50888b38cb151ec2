//! `tree` and `vote`: teams of workers on the positions of a prediction tree.
//!
//! The root's team searches every move, so rivals are always compared inside one search. Workers that it cannot use well
//! form teams on the positions most likely to follow, and what they find reaches the root as table entries.

use std::collections::BTreeSet;

use yomiai_engine::shogi::Move;
use yomiai_protocol::{Budget, Trust};

use super::forecast::forecast;
use super::method::{CarryOver, Context, Method};
use super::open_orders::SearchOrder;
use crate::jobs::analysis::strategy::{Form, Strategy};
use crate::leasing::{Capacity, OrderId, Team};
use crate::time::Instant;

/// Machines in a team. With more, the default cap would let each send to its teammates less than twice a second.
const TEAM: usize = 32;
/// Fewer workers than this would do less good below the root than as part of its team.
const SMALLEST_TEAM: usize = 4;
/// The positions that a small mesh looks ahead to.
const AHEAD: usize = 5;
/// Under a limit of nodes, no more workers are used than can each have this many.
const LEAST_NODES: u64 = 1000;

/// The workers on one position.
#[derive(Default)]
struct PlacedTeam {
    path: Vec<Move>,
    orders: Vec<OrderId>,
}

pub struct Teams {
    /// The root's first, and then in order of importance.
    teams: Vec<PlacedTeam>,
    carry_over: CarryOver,
    /// When the positions are next chosen afresh.
    next_choice: Option<Instant>,
}

/// How many workers each team should have.
fn sizes(strategy: Strategy, capacity: Capacity) -> Vec<usize> {
    let cores = capacity.cores.max(1);
    let count = (cores / 2).min(AHEAD);
    if strategy == Strategy::AHEAD && cores <= 2 * TEAM {
        return [cores.div_ceil(2)]
            .into_iter()
            .chain((0..count).map(|index| (cores / 2 + count - 1 - index) / count))
            .collect();
    }
    if !matches!(strategy, Strategy::Tree(Form::Teams | Form::Ahead)) {
        return vec![cores];
    }
    let full = TEAM * cores.div_ceil(capacity.machines.max(1));
    let root = full.min(cores - capacity.stragglers);
    let root = if cores - root < SMALLEST_TEAM && capacity.stragglers == 0 { cores } else { root };
    let rest = cores - root;
    let count = (cores - root).div_ceil(full);
    [root].into_iter().chain((0..count).map(|index| (rest + count - 1 - index) / count)).collect()
}

impl Teams {
    pub fn new(carry_over: CarryOver) -> Teams {
        Teams { teams: Vec::new(), carry_over, next_choice: None }
    }

    /// Moves teams to the positions that now look likeliest. One that is on such a position stays.
    fn choose_positions(&mut self, job: &mut Context) {
        let held: Vec<Vec<Move>> = self.teams.iter().map(|placed| placed.path.clone()).collect();
        let mut wanted = forecast(job, &self.carry_over.line, &held, self.teams.len() - 1);
        let mut movers = Vec::new();
        for index in 1..self.teams.len() {
            match wanted.iter().position(|path| *path == self.teams[index].path) {
                Some(kept) => drop(wanted.remove(kept)),
                None => movers.push(index),
            }
        }
        // Teams for which there is no position help at the root.
        for (index, path) in movers.into_iter().zip(wanted.into_iter().chain(std::iter::repeat(Vec::new()))) {
            if self.teams[index].path != path {
                self.teams[index].path = path;
                for member in 0..self.teams[index].orders.len() {
                    self.replace(index, member, job);
                }
            }
        }
        for index in 1..self.teams.len() {
            self.teams[index]
                .orders
                .iter()
                .for_each(|&id| job.open_orders.set_team(id, self.team(index, job.request.strategy)));
        }
        // A team that moves loses its iterations so far, so positions are chosen more and more rarely.
        self.next_choice = Some(job.now + job.moment().max((job.now - job.started) / 3));
    }

    fn team(&self, index: usize, strategy: Strategy) -> Option<Team> {
        let path = &self.teams[index].path;
        let is_above = |&other: &usize| {
            let above = &self.teams[other].path;
            path.starts_with(above) && (above.len(), other) < (path.len(), index)
        };
        let parent =
            (0..self.teams.len()).filter(is_above).max_by_key(|&other| (self.teams[other].path.len(), other == 0));
        matches!(strategy, Strategy::Tree(Form::Teams | Form::Ahead | Form::Flat | Form::Plain))
            .then_some(Team { number: index, parent })
    }

    fn replace(&mut self, index: usize, member: usize, job: &mut Context) {
        let old = self.teams[index].orders[member];
        job.open_orders.withdraw(old);
        self.teams[index].orders[member] = self.post(index, member, Some(old), job);
    }

    fn post(&mut self, index: usize, member: usize, follows: Option<OrderId>, job: &mut Context) -> OrderId {
        let path = &self.teams[index].path;
        let request = job.request;
        let game = request.game().followed_by(path).unwrap_or_else(|_| request.game().clone());
        let inherited = || self.carry_over.orders.iter().position(|(searched, _)| searched == path);
        let inherited = follows.is_none().then(inherited).flatten().map(|found| self.carry_over.orders.remove(found).1);
        let is_first = (index, member) == (0, 0);
        let lines = match request.strategy {
            Strategy::Vote { candidates, .. } => candidates,
            _ => 1,
        };
        let taken = job.open_orders.variants_at(path);
        let variant = (1..u16::MAX).find(|variant| !taken.contains(variant)).unwrap_or(1);
        let is_plain = job.capacity.cores <= 1 || request.strategy == Strategy::Tree(Form::Plain);
        job.open_orders.post(SearchOrder {
            moves: if path.is_empty() { request.moves().to_vec() } else { game.position().legal_moves() },
            game: &game,
            path,
            // One search finds the runners-up that were asked for, and the others go deeper for the best move.
            lines: if is_first { lines.max(request.lines) } else { lines },
            variant: if is_plain { 0 } else { variant },
            budget: Budget {
                nodes: job.request.limit.nodes.map(|nodes| node_share(nodes, job)),
                depth: job.depth_at(path),
                millis: job.millis_left(),
            },
            rank: index,
            team: self.team(index, request.strategy),
            follows: follows.or(inherited),
            movable: true,
            suspect: None,
        })
    }

    /// Whether a search of the root has reached the job's depth, or found all that there is to find. For that, the word of
    /// strangers is taken only if most of the team has got as far, or is on its last iteration.
    fn is_solved(&self, job: &Context) -> bool {
        let orders = &self.teams[0].orders;
        let open_orders = &job.open_orders;
        let solver = |&id: &OrderId| open_orders.finisher(id).filter(|_| !open_orders.ran_out_of_nodes(id));
        let solvers: BTreeSet<_> = orders.iter().filter_map(solver).collect();
        let is_most = |peers: usize| 2 * peers > job.capacity.machines.min(orders.len());
        let is_nearly_reached = |depth: u8| {
            let near = orders.iter().filter(|&&id| open_orders.depth(id) >= depth.saturating_sub(1));
            let peers: BTreeSet<_> = near.filter_map(|&id| open_orders.reporter(id)).collect();
            is_most(peers.len()) && job.findings.ranking(&[]).depth >= depth.into()
        };
        let is_believed = solvers.iter().any(|&(_, trust)| trust > Trust::Stranger)
            || is_most(solvers.len())
            || !solvers.is_empty() && job.request.limit.depth.is_some_and(is_nearly_reached);
        // Searches that end by the clock all do so at about the same time, and each has a vote.
        let is_timed = job.millis_left().is_some() && job.request.limit.depth.is_none();
        is_believed && !is_timed && (job.request.lines == 1 || orders.first().and_then(solver).is_some())
    }
}

/// The nodes for a new order: an equal part of those that are not spoken for, or else half of a slower worker's.
fn node_share(total: u64, job: &Context) -> u64 {
    let left = total.saturating_sub(job.findings.nodes());
    let waiting = job.capacity.cores.saturating_sub(job.open_orders.unfinished().count()).max(1) as u64;
    match left.saturating_sub(job.open_orders.reserved_nodes()) {
        0 => (left / (job.capacity.cores as u64 + 1)).max(1),
        free => free.div_ceil(waiting),
    }
}

impl Method for Teams {
    fn plan(&mut self, job: &mut Context) -> bool {
        let total = job.request.limit.nodes;
        if !self.teams.is_empty() && (self.is_solved(job) || total.is_some_and(|total| job.findings.nodes() >= total)) {
            return true;
        }
        // A handful of nodes each would get no worker through its first iteration.
        let cores = total.map_or(usize::MAX, |total| (total / LEAST_NODES).max(1) as usize).min(job.capacity.cores);
        job.capacity = Capacity {
            cores,
            stragglers: job.capacity.stragglers.saturating_sub(job.capacity.cores - cores),
            ..job.capacity
        };
        let sizes = sizes(job.request.strategy, job.capacity);
        let dropped = self.teams.drain(sizes.len().min(self.teams.len())..);
        dropped.flat_map(|placed| placed.orders).for_each(|id| job.open_orders.withdraw(id));
        let has_grown = self.teams.len() < sizes.len();
        self.teams.resize_with(sizes.len(), PlacedTeam::default);
        self.next_choice = self.next_choice.filter(|_| sizes.len() > 1);
        if sizes.len() > 1 && (has_grown || self.next_choice.is_none_or(|due| job.now >= due)) {
            self.choose_positions(job);
        }

        for (index, &size) in sizes.iter().enumerate() {
            // The order that goes is one whose worker has gone, so that nobody else has to start again.
            while self.teams[index].orders.len() > size {
                let orders = &mut self.teams[index].orders;
                let member = orders
                    .iter()
                    .rposition(|id| !job.held.contains(id))
                    .filter(|&member| member > 0 || job.request.lines == 1);
                job.open_orders.withdraw(orders.remove(member.unwrap_or(orders.len() - 1)));
            }
            for member in self.teams[index].orders.len()..size {
                let id = self.post(index, member, None, job);
                self.teams[index].orders.push(id);
            }
            // A fast worker takes over nodes from slow ones, unless they are nearly done anyway.
            for member in 0..size {
                let is_worth_it =
                    |total: u64| job.open_orders.reserved_nodes() > total / (2 * job.capacity.cores.max(1) as u64);
                let is_last = job.open_orders.unfinished().next().is_none();
                if job.open_orders.ran_out_of_nodes(self.teams[index].orders[member])
                    && (is_last || total.is_some_and(is_worth_it))
                {
                    self.replace(index, member, job);
                }
            }
        }
        job.open_orders.unfinished().next().is_none()
    }

    fn wake_at(&self) -> Option<Instant> {
        self.next_choice
    }
}
