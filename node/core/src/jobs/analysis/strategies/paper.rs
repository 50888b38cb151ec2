//! `paper`: the prediction tree of Kaneko and Tanaka (section 3.1). Probes rank a position's moves (figure 3), the best
//! two get subtrees, and one leaf takes all the others (figure 2). As published it is grown once, for the
//! workers there at the start.

use yomiai_engine::search::guess_with;
use yomiai_engine::shogi::{Game, Move};
use yomiai_protocol::{Budget, Dialect, limits};

use super::method::{Context, Method};
use super::open_orders::SearchOrder;
use crate::jobs::analysis::request::{MAX_PATH, Request};
use crate::leasing::OrderId;
use crate::time::Instant;

/// How many moves of a position get subtrees: the paper's *n*.
const WIDTH: usize = 2;
/// The probes of one position take this fraction of its nodes, as they do of the time.
const PROBE_FRACTION: u64 = 15;

/// What a branch has to spend.
#[derive(Clone, Copy)]
struct Share {
    workers: usize,
    nodes: Option<u64>,
}

impl Share {
    /// Splits off some of the workers, with their part of the nodes.
    fn take(&mut self, workers: usize) -> Share {
        let part = |nodes: u64| (u128::from(nodes) * workers as u128 / self.workers as u128) as u64;
        let taken = Share { workers, nodes: self.nodes.map(part) };
        *self = Share { workers: self.workers - workers, nodes: self.nodes.map(|nodes| nodes - part(nodes)) };
        taken
    }
}

/// A position of the tree, with the workers that it has been given.
struct Branch {
    game: Game,
    path: Vec<Move>,
    moves: Vec<Move>,
    share: Share,
    /// An order whose holder has looked at this position.
    follows: Option<OrderId>,
}

/// A branch whose moves are being ranked.
struct Probing {
    branch: Branch,
    /// Each has one move, but the last may have all the others.
    probes: Vec<(Move, OrderId)>,
    /// When the probes that have not reported are given up on.
    until: Option<Instant>,
}

/// A branch whose moves an engine is putting in order of their realization probabilities.
struct Asking {
    branch: Branch,
    order: OrderId,
    until: Instant,
}

#[derive(Default)]
pub struct Paper {
    asking: Vec<Asking>,
    probing: Vec<Probing>,
    /// The workers that it was last grown for, and the earliest time to grow it again.
    grown: Option<(usize, Instant)>,
    regrows: bool,
}

impl Paper {
    /// A tree that `regrows` is grown afresh when the number of workers has changed.
    pub fn new(regrows: bool) -> Paper {
        Paper { regrows, ..Paper::default() }
    }

    fn is_due(&self, job: &Context) -> bool {
        let Some((workers, earliest)) = self.grown else { return true };
        let may_change = self.regrows && job.now >= earliest && job.request.limit.nodes.is_none();
        job.capacity.cores > 0 && job.capacity.cores != workers && (workers == 0 || may_change)
    }
}

impl Method for Paper {
    fn plan(&mut self, job: &mut Context) -> bool {
        if self.is_due(job) {
            let posted: Vec<OrderId> = job.open_orders.scopes().map(|(id, _)| id).collect();
            posted.into_iter().for_each(|id| job.open_orders.withdraw(id));
            self.asking.clear();
            self.probing.clear();
            // Growing costs the leaves their iterations so far, so it is done more and more rarely.
            self.grown = Some((job.capacity.cores, job.now + job.moment().max(job.now - job.started)));
            // While there is no worker, the whole root waits as one leaf.
            self.grow(Branch::root(job.request, job.capacity.cores.max(1)), job);
        }
        let is_answered = |asking: &mut Asking| job.now >= asking.until || job.open_orders.is_finished(asking.order);
        for Asking { branch, order, .. } in self.asking.extract_if(.., is_answered).collect::<Vec<_>>() {
            let likeliest = job.open_orders.named(order).to_vec();
            job.open_orders.withdraw(order);
            self.probing.push(branch.probe(&likeliest, job));
        }
        let is_over = |probing: &mut Probing| {
            probing.until.is_some_and(|until| job.now >= until)
                || probing.probes.iter().all(|&(_, id)| job.open_orders.is_finished(id))
        };
        for Probing { branch, probes, .. } in self.probing.extract_if(.., is_over).collect::<Vec<_>>() {
            probes.iter().for_each(|&(_, id)| job.open_orders.withdraw(id));
            self.split(branch, &probes, job);
        }
        job.open_orders.unfinished().next().is_none()
    }

    fn wake_at(&self) -> Option<Instant> {
        self.probing
            .iter()
            .filter_map(|probing| probing.until)
            .chain(self.asking.iter().map(|asking| asking.until))
            .min()
    }
}

impl Paper {
    fn grow(&mut self, branch: Branch, job: &mut Context) {
        if branch.share.workers == 1 || branch.path.len() >= MAX_PATH || job.depth_at(&branch.path) == Some(1) {
            branch.post_leaf(branch.moves.clone(), branch.share, job);
        } else if branch.moves.len() == 1 {
            self.split(branch, &[], job);
        } else if job.dialect == Dialect::IgnoreMoves && job.capacity.round_trip < job.moment() / 4 {
            let lines = limits::LINES as u8;
            let budget = Budget { depth: Some(0), ..Budget::default() };
            let order = job.open_orders.post(SearchOrder {
                lines,
                budget,
                ..SearchOrder::new(&branch.game, &branch.path, branch.moves.clone())
            });
            self.asking.push(Asking { branch, order, until: job.now + job.moment() / 2 });
        } else {
            self.probing.push(branch.probe(&[], job));
        }
    }

    /// Figure 2: one worker for the other moves, and the rest shared among the best moves' subtrees.
    fn split(&mut self, mut branch: Branch, probes: &[(Move, OrderId)], job: &mut Context) {
        branch.follows = probes.last().map(|&(_, id)| id).or(branch.follows);
        let ranked = job.findings.ranking(&branch.path).lines.into_iter().map(|rated| rated.line.moves[0]);
        let child = |m| branch.child(m, probes.iter().find(|&&(probed, _)| probed == m).map(|&(_, id)| id));
        // With no other moves there is no leaf for them, and its worker is free for a subtree.
        let count = if branch.moves.len() <= WIDTH { branch.moves.len() } else { WIDTH.min(branch.share.workers - 1) };
        let children: Vec<Branch> =
            branch.likeliest_first(ranked, job).into_iter().filter_map(child).take(count).collect();

        let mut share = branch.share;
        let mut others = branch.moves.clone();
        others.retain(|m| children.iter().all(|child| child.path.last() != Some(m)));
        if !others.is_empty() {
            branch.post_leaf(others, share.take(if children.is_empty() { share.workers } else { 1 }), job);
        }
        for (left, child) in (1..=children.len()).rev().zip(children) {
            self.grow(Branch { share: share.take(share.workers.div_ceil(left)), ..child }, job);
        }
    }
}

impl Branch {
    fn root(request: &Request, workers: usize) -> Branch {
        let share = Share { workers, nodes: request.limit.nodes };
        Branch { game: request.game().clone(), path: Vec::new(), moves: request.moves().to_vec(), share, follows: None }
    }

    /// The position after a move, unless the game ends there: a search of the parent judges that by itself.
    fn child(&self, m: Move, follows: Option<OrderId>) -> Option<Branch> {
        let game = self.game.followed_by(&[m]).ok().filter(|game| game.ending().is_none())?;
        let path = [&self.path[..], &[m]].concat();
        let moves = game.position().legal_moves();
        Some(Branch { game, path, moves, share: self.share, follows: follows.or(self.follows) })
    }

    /// Figure 3: one worker for each of the likeliest moves, and the last for all the others.
    fn probe(mut self, likeliest: &[Move], job: &mut Context) -> Probing {
        let moves =
            self.likeliest_first(job.findings.expected(&self.path).into_iter().chain(likeliest.iter().copied()), job);
        let mut share = Share {
            workers: self.share.workers.min(moves.len()),
            nodes: self.share.nodes.map(|nodes| nodes / PROBE_FRACTION),
        };
        self.share.nodes = self.share.nodes.map(|nodes| nodes - nodes / PROBE_FRACTION);
        let last = share.workers - 1;
        let time = (!job.is_bounded_by_work()).then(|| job.moment());
        let post = |index| {
            let budget = Budget {
                nodes: share.take(1).nodes,
                depth: job.depth_at(&self.path).map(|depth| depth.div_ceil(2)),
                millis: time.map(|time| time.as_millis().max(1) as u32),
            };
            let chosen = if index < last { vec![moves[index]] } else { self.leaf_for(moves[last..].to_vec(), job) };
            let follows = self.follows.filter(|_| index == 0);
            (
                moves[index],
                job.open_orders.post(SearchOrder {
                    budget,
                    follows,
                    ..SearchOrder::new(&self.game, &self.path, chosen)
                }),
            )
        };
        let probes = (0..=last).map(post).collect();
        // A distant worker's probe is waited for, but not for so long that it would cost more than a bad ranking.
        let until = time.map(|time| job.now + time + (job.capacity.round_trip * 3 / 2).clamp(time / 4, time * 2));
        Probing { branch: self, probes, until }
    }

    /// The given moves, and then the rest by their static scores.
    fn likeliest_first(&self, favoured: impl IntoIterator<Item = Move>, job: &Context) -> Vec<Move> {
        let guessed =
            guess_with(&job.request.guessing_network, self.game.position()).into_iter().map(|line| line.moves[0]);
        let mut moves = Vec::new();
        for m in favoured.into_iter().chain(guessed) {
            if self.moves.contains(&m) && !moves.contains(&m) {
                moves.push(m);
            }
        }
        moves
    }

    /// An engine that cannot leave moves out searches the whole position in place of several of its moves.
    fn leaf_for(&self, moves: Vec<Move>, job: &Context) -> Vec<Move> {
        if job.dialect == Dialect::Plain && moves.len() > 1 { self.moves.clone() } else { moves }
    }

    fn post_leaf(&self, moves: Vec<Move>, share: Share, job: &mut Context) -> OrderId {
        let moves = self.leaf_for(moves, job);
        // At the root, each subtree gives one of the lines that were asked for.
        let elsewhere = (self.moves.len() - moves.len()) as u8;
        let lines = if self.path.is_empty() { job.request.lines.saturating_sub(elsewhere).max(1) } else { 1 };
        let budget = Budget { nodes: share.nodes, depth: job.depth_at(&self.path), millis: job.millis_left() };
        job.open_orders.post(SearchOrder {
            lines,
            budget,
            follows: self.follows,
            ..SearchOrder::new(&self.game, &self.path, moves)
        })
    }
}
