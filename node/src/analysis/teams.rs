//! `tree` and `vote`: teams of workers on the positions of a prediction tree.
//!
//! The root's team searches every move, so rivals are always compared inside one search. Workers that it cannot use well
//! form teams on the positions most likely to follow, and what they find reaches the root as table entries.

use std::collections::BTreeSet;
use std::time::Instant;

use yomiai_engine::shogi::Move;
use yomiai_protocol::{Budget, Trust};

use super::board::Posting;
use super::forecast::forecast;
use super::method::{Context, Legacy, Method};
use super::strategy::{Form, Strategy};
use crate::master::{Crew, OrderId, Team};

/// Machines in a team. With more, the default cap would let each send to its mates less than twice a second.
const TEAM: usize = 32;
/// Fewer workers than this would do less good below the root than as part of its team.
const SMALLEST_TEAM: usize = 4;
/// The positions that a small mesh looks ahead to.
const AHEAD: usize = 5;
/// Under a limit of nodes, no more workers are used than can each have this many.
const LEAST_NODES: u64 = 1000;

/// The workers on one position.
#[derive(Default)]
struct Squad {
    path: Vec<Move>,
    orders: Vec<OrderId>,
}

pub struct Teams {
    /// The root's first, and then in order of importance.
    squads: Vec<Squad>,
    legacy: Legacy,
    /// When the positions are next chosen afresh.
    review: Option<Instant>,
}

/// How many workers each team should have.
fn sizes(strategy: Strategy, crew: Crew) -> Vec<usize> {
    let cores = crew.cores.max(1);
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
    let full = TEAM * cores.div_ceil(crew.machines.max(1));
    let root = full.min(cores - crew.stragglers);
    let root = if cores - root < SMALLEST_TEAM && crew.stragglers == 0 { cores } else { root };
    let (rest, count) = (cores - root, (cores - root).div_ceil(full));
    [root].into_iter().chain((0..count).map(|index| (rest + count - 1 - index) / count)).collect()
}

impl Teams {
    pub fn new(legacy: Legacy) -> Teams {
        Teams { squads: Vec::new(), legacy, review: None }
    }

    /// Moves teams to the positions that now look likeliest. One that is on such a position stays.
    fn choose_positions(&mut self, job: &mut Context) {
        let held: Vec<Vec<Move>> = self.squads.iter().map(|squad| squad.path.clone()).collect();
        let mut wanted = forecast(job, &self.legacy.line, &held, self.squads.len() - 1);
        let mut movers = Vec::new();
        for index in 1..self.squads.len() {
            match wanted.iter().position(|path| *path == self.squads[index].path) {
                Some(kept) => drop(wanted.remove(kept)),
                None => movers.push(index),
            }
        }
        // Teams for which there is no position help at the root.
        for (index, path) in movers.into_iter().zip(wanted.into_iter().chain(std::iter::repeat(Vec::new()))) {
            if self.squads[index].path != path {
                self.squads[index].path = path;
                for seat in 0..self.squads[index].orders.len() {
                    self.replace(index, seat, job);
                }
            }
        }
        for index in 1..self.squads.len() {
            self.squads[index]
                .orders
                .iter()
                .for_each(|&id| job.board.set_team(id, self.team(index, job.request.strategy)));
        }
        // Each review costs the teams that move their iterations so far, so reviews grow rarer.
        self.review = Some(job.now + job.moment().max((job.now - job.started) / 3));
    }

    fn team(&self, index: usize, strategy: Strategy) -> Option<Team> {
        let path = &self.squads[index].path;
        let is_above = |&other: &usize| {
            let above = &self.squads[other].path;
            path.starts_with(above) && (above.len(), other) < (path.len(), index)
        };
        let parent =
            (0..self.squads.len()).filter(is_above).max_by_key(|&other| (self.squads[other].path.len(), other == 0));
        matches!(strategy, Strategy::Tree(Form::Teams | Form::Ahead | Form::Flat | Form::Plain))
            .then_some(Team { number: index, parent })
    }

    fn replace(&mut self, index: usize, seat: usize, job: &mut Context) {
        let old = self.squads[index].orders[seat];
        job.board.withdraw(old);
        self.squads[index].orders[seat] = self.post(index, seat, Some(old), job);
    }

    fn post(&mut self, index: usize, seat: usize, follows: Option<OrderId>, job: &mut Context) -> OrderId {
        let (path, request) = (&self.squads[index].path, job.request);
        let game = request.game().followed_by(path).unwrap_or_else(|_| request.game().clone());
        let inherited = || self.legacy.orders.iter().position(|(searched, _)| searched == path);
        let inherited = follows.is_none().then(inherited).flatten().map(|found| self.legacy.orders.remove(found).1);
        let is_lead = (index, seat) == (0, 0);
        let lines = match request.strategy {
            Strategy::Vote { candidates, .. } => candidates,
            _ => 1,
        };
        let taken = job.board.variants_at(path);
        let variant = (1..u16::MAX).find(|variant| !taken.contains(variant)).unwrap_or(1);
        let is_plain = job.crew.cores <= 1 || request.strategy == Strategy::Tree(Form::Plain);
        job.board.post(Posting {
            moves: if path.is_empty() { request.moves().to_vec() } else { game.position().legal_moves() },
            game: &game,
            path,
            // One search finds the runners-up that were asked for, and the others go deeper for the best move.
            lines: if is_lead { lines.max(request.lines) } else { lines },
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
    /// strangers is taken only if they are most of the team.
    fn is_solved(&self, job: &Context) -> bool {
        let (orders, board) = (&self.squads[0].orders, &job.board);
        let solver = |&id: &OrderId| board.finisher(id).filter(|_| !board.ran_out_of_nodes(id));
        let solvers: BTreeSet<_> = orders.iter().filter_map(solver).collect();
        let is_believed = solvers.iter().any(|&(_, trust)| trust > Trust::Stranger)
            || 2 * solvers.len() > job.crew.machines.min(orders.len());
        // Searches that end by the clock all do so at about the same time, and each has a vote.
        let is_timed = job.millis_left().is_some() && job.request.limit.depth.is_none();
        is_believed && !is_timed && (job.request.lines == 1 || orders.first().and_then(solver).is_some())
    }
}

/// The nodes for a new order: an equal part of those that are not spoken for, or else half of a slower worker's.
fn node_share(total: u64, job: &Context) -> u64 {
    let left = total.saturating_sub(job.findings.nodes());
    let waiting = job.crew.cores.saturating_sub(job.board.unfinished().count()).max(1) as u64;
    match left.saturating_sub(job.board.reserved_nodes()) {
        0 => (left / (job.crew.cores as u64 + 1)).max(1),
        free => free.div_ceil(waiting),
    }
}

impl Method for Teams {
    fn plan(&mut self, job: &mut Context) -> bool {
        let total = job.request.limit.nodes;
        if !self.squads.is_empty() && (self.is_solved(job) || total.is_some_and(|total| job.findings.nodes() >= total))
        {
            return true;
        }
        // A handful of nodes each would get no worker through its first iteration.
        let cores = total.map_or(usize::MAX, |total| (total / LEAST_NODES).max(1) as usize).min(job.crew.cores);
        job.crew = Crew { cores, stragglers: job.crew.stragglers.saturating_sub(job.crew.cores - cores), ..job.crew };
        let sizes = sizes(job.request.strategy, job.crew);
        let dropped = self.squads.drain(sizes.len().min(self.squads.len())..);
        dropped.flat_map(|squad| squad.orders).for_each(|id| job.board.withdraw(id));
        let has_grown = self.squads.len() < sizes.len();
        self.squads.resize_with(sizes.len(), Squad::default);
        self.review = self.review.filter(|_| sizes.len() > 1);
        if sizes.len() > 1 && (has_grown || self.review.is_none_or(|review| job.now >= review)) {
            self.choose_positions(job);
        }

        for (index, &size) in sizes.iter().enumerate() {
            // The order that goes is one whose worker has gone, so that nobody else has to start again.
            while self.squads[index].orders.len() > size {
                let orders = &mut self.squads[index].orders;
                let seat = orders
                    .iter()
                    .rposition(|id| !job.held.contains(id))
                    .filter(|&seat| seat > 0 || job.request.lines == 1);
                job.board.withdraw(orders.remove(seat.unwrap_or(orders.len() - 1)));
            }
            for seat in self.squads[index].orders.len()..size {
                let id = self.post(index, seat, None, job);
                self.squads[index].orders.push(id);
            }
            // A fast worker takes over nodes from slow ones, unless they are nearly done anyway.
            for seat in 0..size {
                let is_worth_it = |total: u64| job.board.reserved_nodes() > total / (2 * job.crew.cores.max(1) as u64);
                let is_last = job.board.unfinished().next().is_none();
                if job.board.ran_out_of_nodes(self.squads[index].orders[seat])
                    && (is_last || total.is_some_and(is_worth_it))
                {
                    self.replace(index, seat, job);
                }
            }
        }
        job.board.unfinished().next().is_none()
    }

    fn wake_at(&self) -> Option<Instant> {
        self.review
    }
}
