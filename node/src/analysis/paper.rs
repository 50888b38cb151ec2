//! The prediction tree of Kaneko and Tanaka (section 3.1): probes rank a position's moves (figure 3), the best two get
//! subtrees, and one leaf takes all the others (figure 2).
//!
//! The paper grows the tree once. Here [`Branch::fit`] moves it towards the shape for a number of workers, and can be
//! called again and again, with the same number or another.

use std::time::{Duration, Instant};

use yomiai_engine::search::guess;
use yomiai_engine::shogi::{Game, Move};
use yomiai_protocol::Budget;

use super::board::{Board, Posting};
use super::findings::Findings;
use super::{Request, Strategy};
use crate::master::OrderId;

/// The tree goes no deeper than this, even along forced moves.
pub const MAX_PATH: usize = 32;
/// How many moves of a position get subtrees: the paper's *n*.
const WIDTH: usize = 2;
/// The probes of one position take this fraction of a job. The paper gives them 1 s of 15.
pub const PROBE_FRACTION: u32 = 15;

/// What a branch has to spend.
#[derive(Clone, Copy)]
pub struct Share {
    pub workers: usize,
    pub nodes: Option<u64>,
}

impl Share {
    /// Splits off some of the workers, with their part of the nodes.
    fn take(&mut self, workers: usize) -> Share {
        let part = |nodes: u64| (u128::from(nodes) * workers as u128 / self.workers as u128) as u64;
        let taken = Share { workers, nodes: self.nodes.map(part) };
        *self = Share { workers: self.workers - workers, nodes: self.nodes.map(|nodes| nodes - part(nodes)) };
        taken
    }

    /// The same workers while they probe, and afterwards.
    fn around_probes(self) -> (Share, Share) {
        let probes = |nodes| nodes / u64::from(PROBE_FRACTION);
        let with = |nodes| Share { nodes, ..self };
        (with(self.nodes.map(probes)), with(self.nodes.map(|nodes| nodes - probes(nodes))))
    }
}

/// The job that a tree is for.
pub struct Context<'a> {
    pub now: Instant,
    pub request: &'a Request,
    pub findings: &'a Findings,
    pub board: &'a mut Board,
    /// How long a probe runs, if the job is bound by time, and how much longer its report may take.
    pub probe_time: Option<(Duration, Duration)>,
}

enum Stage {
    /// Not yet posted. The order is one whose holder has looked at this position.
    Bare(Option<OrderId>),
    Leaf(OrderId),
    /// Each probe has one move, but the last may have all the others.
    Probing {
        probes: Vec<(Move, OrderId)>,
        until: Option<Instant>,
    },
    /// `seats` is the number of workers that the shape was chosen for, as far as it matters.
    Split {
        children: Vec<(Move, Branch)>,
        others: Option<OrderId>,
        seats: usize,
    },
}

/// A position of the tree, with all that hangs from it.
pub struct Branch {
    game: Game,
    path: Vec<Move>,
    moves: Vec<Move>,
    stage: Stage,
}

impl Branch {
    pub fn root(request: &Request) -> Branch {
        Branch {
            game: request.game().clone(),
            path: Vec::new(),
            moves: request.moves().to_vec(),
            stage: Stage::Bare(None),
        }
    }

    /// The position after a move, unless the game ends there: a search of the parent judges that by itself.
    fn child(&self, m: Move, follows: Option<OrderId>) -> Option<Branch> {
        let game = self.game.followed_by(&[m]).ok().filter(|game| game.ending().is_none())?;
        let (path, moves) = ([&self.path[..], &[m]].concat(), game.position().legal_moves());
        Some(Branch { game, path, moves, stage: Stage::Bare(follows) })
    }

    /// Posts and withdraws orders, so that the branch comes to have one for each worker of its share.
    pub fn fit(&mut self, share: Share, job: &mut Context) {
        let is_forced = self.moves.len() == 1;
        let has_room = self.path.len() < MAX_PATH && self.depth(job).is_none_or(|depth| depth > 1);
        match &self.stage {
            Stage::Leaf(_) if share.workers == 1 || !has_room => {}
            _ if share.workers == 1 || !has_room => {
                let follows = self.clear(job.board);
                self.stage = Stage::Leaf(self.post_leaf(self.moves.clone(), share, follows, job));
            }
            _ if is_forced => self.split(share, job),
            Stage::Bare(_) | Stage::Leaf(_) => self.probe(share.around_probes().0, job),
            Stage::Probing { probes, until }
                if until.is_none_or(|until| job.now < until)
                    && !probes.iter().all(|&(_, id)| job.board.is_finished(id)) => {}
            Stage::Probing { .. } | Stage::Split { .. } => self.split(share.around_probes().1, job),
        }
    }

    /// Figure 3: one worker for each of the likeliest moves, and the last for all the others.
    fn probe(&mut self, mut share: Share, job: &mut Context) {
        let mut follows = self.clear(job.board);
        let moves = self.likeliest_first(job.findings.expected(&self.path));
        share.workers = share.workers.min(moves.len());
        let last = share.workers - 1;
        let post = |index| {
            let budget = Budget {
                nodes: share.take(1).nodes,
                depth: self.depth(job).map(|depth| depth.div_ceil(2)),
                millis: job.probe_time.map(|(time, _)| time.as_millis().max(1) as u32),
            };
            let posting = Posting {
                game: &self.game,
                path: &self.path,
                moves: if index < last { vec![moves[index]] } else { moves[last..].to_vec() },
                lines: 1,
                budget,
                follows: follows.take(),
                movable: false,
            };
            (moves[index], job.board.post(posting))
        };
        let probes = (0..=last).map(post).collect();
        self.stage = Stage::Probing { probes, until: job.probe_time.map(|(time, grace)| job.now + time + grace) };
    }

    /// The given moves, and then the rest by their static scores.
    fn likeliest_first(&self, favoured: impl IntoIterator<Item = Move>) -> Vec<Move> {
        let guessed = guess(self.game.position()).into_iter().map(|line| line.moves[0]);
        let mut moves = Vec::new();
        for m in favoured.into_iter().chain(guessed) {
            if self.moves.contains(&m) && !moves.contains(&m) {
                moves.push(m);
            }
        }
        moves
    }

    /// Figure 2: one worker for the other moves, and the rest shared among the best moves' subtrees.
    fn split(&mut self, mut share: Share, job: &mut Context) {
        let wanted = share.workers.min(WIDTH + 1);
        if !matches!(self.stage, Stage::Split { seats, .. } if seats == wanted) {
            self.choose_children(share, job);
        }
        let Stage::Split { children, others, .. } = &mut self.stage else { return };
        share.take(usize::from(others.is_some()));
        for (left, (_, child)) in (1..=children.len()).rev().zip(children) {
            child.fit(share.take(share.workers.div_ceil(left)), job);
        }
    }

    fn choose_children(&mut self, mut share: Share, job: &mut Context) {
        let (mut former, probes) = match &mut self.stage {
            Stage::Split { children, .. } => (std::mem::take(children), Vec::new()),
            Stage::Probing { probes, .. } => (Vec::new(), probes.clone()),
            _ => Default::default(),
        };
        let follows = self.clear(job.board);
        let ranked = job.findings.ranking(&self.path).lines.into_iter().map(|rated| rated.line.moves[0]);
        let mut adopt = |m| {
            let kept = former.iter().position(|&(old, _)| old == m).map(|index| former.remove(index));
            let probe = probes.iter().find(|&&(probed, _)| probed == m).map(|&(_, id)| id);
            kept.or_else(|| Some((m, self.child(m, probe.or(follows))?)))
        };
        // With no other moves there is no leaf for them, and its worker is free for a subtree.
        let count = if self.moves.len() <= WIDTH { self.moves.len() } else { WIDTH.min(share.workers - 1) };
        let children: Vec<_> = self.likeliest_first(ranked).into_iter().filter_map(&mut adopt).take(count).collect();
        for (_, mut child) in former {
            child.clear(job.board);
        }

        let seats = share.workers.min(WIDTH + 1);
        let rest: Vec<Move> = self.moves.iter().copied().filter(|m| children.iter().all(|(own, _)| own != m)).collect();
        let others = (!rest.is_empty()).then(|| self.post_leaf(rest, share.take(1), follows, job));
        self.stage = Stage::Split { children, others, seats };
    }

    fn post_leaf(&self, moves: Vec<Move>, share: Share, follows: Option<OrderId>, job: &mut Context) -> OrderId {
        // At the root, each subtree gives one of the lines that were asked for.
        let elsewhere = (self.moves.len() - moves.len()) as u8;
        let lines = if self.path.is_empty() { job.request.lines.saturating_sub(elsewhere).max(1) } else { 1 };
        let budget = Budget { nodes: share.nodes, depth: self.depth(job), millis: None };
        let movable = job.request.strategy != Strategy::Paper;
        job.board.post(Posting { game: &self.game, path: &self.path, moves, lines, budget, follows, movable })
    }

    /// What is left here of the job's depth.
    fn depth(&self, job: &Context) -> Option<u8> {
        job.request.limit.depth.map(|depth| depth.saturating_sub(self.path.len() as u8))
    }

    /// Withdraws every order of the branch, and returns the one whose holder knows the most of its moves.
    fn clear(&mut self, board: &mut Board) -> Option<OrderId> {
        match std::mem::replace(&mut self.stage, Stage::Bare(None)) {
            Stage::Bare(follows) => follows,
            Stage::Leaf(id) => Some(id).inspect(|&id| board.withdraw(id)),
            Stage::Probing { probes, .. } => {
                probes.iter().for_each(|&(_, id)| board.withdraw(id));
                probes.last().map(|&(_, id)| id)
            }
            Stage::Split { mut children, others, .. } => {
                let below: Vec<_> = children.iter_mut().filter_map(|(_, child)| child.clear(board)).collect();
                others.inspect(|&id| board.withdraw(id)).or(below.first().copied())
            }
        }
    }

    /// When the earliest probes are given up on.
    pub fn wake_at(&self) -> Option<Instant> {
        match &self.stage {
            Stage::Probing { until, .. } => *until,
            Stage::Split { children, .. } => children.iter().filter_map(|(_, child)| child.wake_at()).min(),
            _ => None,
        }
    }
}
