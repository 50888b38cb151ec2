//! The top of the game tree, as `split` and `pool` cut it into tasks.

use yomiai_engine::search::{Line, Query, odds};
use yomiai_engine::shogi::{Game, Move};

use crate::jobs::analysis::request::Request;

/// A move is reduced by this many plies for each halving of its chance, times the logarithm of the depth. That reduces
/// late moves about as much as the engine's own search does.
const PLIES_PER_BIT: f64 = 0.25;
/// The chances of the best move of a shallower search, and of its runners-up.
const FAVOURED: [f64; 2] = [0.6, 0.2];

/// A move of the tree.
pub struct TreeMove {
    pub path: Vec<Move>,
    /// The plies to search after it, and how many of them an unlikely move is spared.
    pub depth: u8,
    pub reduction: u8,
    /// The chance that the game goes along its path.
    chance: f64,
    /// The likeliest first. None at a leaf, which is a task.
    pub replies: Vec<TreeMove>,
}

pub struct Cutter<'a> {
    pub request: &'a Request,
    /// The lines of a shallower search, the best first.
    pub guide: &'a [Line],
    /// Whether no move is reduced.
    pub is_sound: bool,
}

impl Cutter<'_> {
    /// The root, and the moves off the best line for as long as more than `least_depth` plies are left.
    pub fn along_best_line(&self, depth: u8, least_depth: u8) -> TreeMove {
        let mut root = self.root(depth);
        let mut tree_move = &mut root.replies[0];
        while tree_move.depth > least_depth
            && self.guide[0].moves.len() > tree_move.path.len()
            && self.expand(tree_move)
        {
            tree_move = &mut tree_move.replies[0];
        }
        root
    }

    /// The likeliest positions opened up, until there are so many tasks.
    pub fn by_chance(&self, depth: u8, least_depth: u8, tasks: usize) -> TreeMove {
        let mut root = self.root(depth);
        let mut count = root.replies.len();
        while let Some(tree_move) = root.likeliest_leaf(least_depth).filter(|_| count < tasks) {
            if self.expand(tree_move) {
                count += tree_move.replies.len() - 1;
            } else {
                tree_move.chance = 0.0;
            }
        }
        root
    }

    fn root(&self, depth: u8) -> TreeMove {
        let mut root = TreeMove { path: Vec::new(), depth, reduction: 0, chance: 1.0, replies: Vec::new() };
        self.branch(&mut root, self.request.game());
        root
    }

    /// Gives a leaf its replies, unless the game or the longest path ends there.
    fn expand(&self, tree_move: &mut TreeMove) -> bool {
        let game = self.request.game().followed_by(&tree_move.path).ok();
        let game = game.filter(|game| game.ending().is_none() && tree_move.path.len() < Query::MAX_PATH);
        game.inspect(|game| self.branch(tree_move, game)).is_some()
    }

    fn branch(&self, tree_move: &mut TreeMove, game: &Game) {
        let mut moves =
            odds::chances_with(&self.request.guessing_network, game.position(), game.moves().last().copied());
        moves.retain(|(m, _)| !tree_move.path.is_empty() || self.request.moves().contains(m));
        let favoured: Vec<Move> = self
            .guide
            .iter()
            .filter_map(|line| line.moves.strip_prefix(&tree_move.path[..])?.first().copied())
            .collect();
        let rank = |m: Move| favoured.iter().position(|&other| other == m);
        moves.sort_by_key(|&(m, _)| rank(m).unwrap_or(usize::MAX));
        let depth = tree_move.depth - tree_move.reduction - 1;
        let reply = |(m, chance): (Move, f64)| {
            let chance = rank(m).map_or(chance, |rank| chance.max(FAVOURED[rank.min(1)]));
            let plies =
                if self.is_sound { 0 } else { (-chance.log2() * PLIES_PER_BIT * f64::from(depth + 1).ln()) as u8 };
            let path = [&tree_move.path[..], &[m]].concat();
            TreeMove {
                path,
                depth,
                reduction: plies.min(depth),
                chance: tree_move.chance * chance,
                replies: Vec::new(),
            }
        };
        tree_move.replies = moves.into_iter().map(reply).collect();
    }
}

impl TreeMove {
    fn likeliest_leaf(&mut self, least_depth: u8) -> Option<&mut TreeMove> {
        if self.replies.is_empty() {
            return Some(self)
                .filter(|tree_move| tree_move.depth - tree_move.reduction > least_depth && tree_move.chance > 0.0);
        }
        self.replies
            .iter_mut()
            .filter_map(|reply| reply.likeliest_leaf(least_depth))
            .max_by(|a, b| a.chance.total_cmp(&b.chance))
    }

    pub fn leaves(&self) -> Vec<&TreeMove> {
        if self.replies.is_empty() { vec![self] } else { self.replies.iter().flat_map(TreeMove::leaves).collect() }
    }

    /// The last move of its path.
    pub fn last(&self) -> Move {
        self.path[self.path.len() - 1]
    }
}
