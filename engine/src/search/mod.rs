//! The embedded engine: an alpha-beta search that knows no clock.
//!
//! A search ends at its [`Limits`] or when its [`Monitor`] says so. From a fresh [`Searcher`] and an empty [`Table`] of
//! the same size, the same limits give the same result on every machine.

mod advice;
mod corpus;
mod correction;
mod depth;
mod history;
mod learning;
mod mates;
mod node;
#[doc(hidden)]
pub mod odds;
#[doc(hidden)]
pub mod parameter;
mod path;
mod picker;
#[doc(hidden)]
pub mod prior;
mod pruning;
mod query;
mod quiescence;
mod ranked;
mod root;
mod score;
mod scored;
#[doc(hidden)]
pub mod selfplay;
mod sharing;
mod sound;
mod table;
mod tuning;
mod variant;

use std::ops::ControlFlow;
use std::sync::Arc;

use crate::eval::{Evaluator, Kernel, Network};
use crate::mate::Solver;
use crate::shogi::{EnteringKing, Game, Move, Position};
use history::History;
#[doc(hidden)]
pub use query::Query;
pub use root::{guess, guess_with};
pub use score::Score;
#[doc(hidden)]
pub use sharing::SharedEntry;
pub use table::Table;

/// Changes whenever the search does, since scores of different searches are not to be compared.
pub const REVISION: u32 = 4;

/// The deepest iteration.
pub const MAX_DEPTH: u8 = 100;

/// How many nodes pass between two calls of [`Monitor::poll`].
pub const POLL_INTERVAL: u64 = 256;

/// What to search, and how far. By default: every move, for one line, until stopped.
#[derive(Clone, Debug)]
pub struct Limits {
    depth: u8,
    nodes: u64,
    lines: usize,
    moves: Option<Vec<Move>>,
    variant: u16,
    mates: bool,
    entering_king: EnteringKing,
}

impl Default for Limits {
    fn default() -> Limits {
        Limits {
            depth: MAX_DEPTH,
            nodes: u64::MAX,
            lines: 1,
            moves: None,
            variant: 0,
            mates: false,
            entering_king: EnteringKing::default(),
        }
    }
}

impl Limits {
    /// Ends after this iteration.
    pub fn depth(self, depth: u8) -> Limits {
        Limits { depth: depth.clamp(1, MAX_DEPTH), ..self }
    }

    /// Ends after this many nodes. A node is a move made; null moves do not count.
    pub fn nodes(self, nodes: u64) -> Limits {
        Limits { nodes, ..self }
    }

    /// Gives exact scores for this many of the best moves (MultiPV).
    pub fn lines(self, lines: usize) -> Limits {
        Limits { lines: lines.max(1), ..self }
    }

    /// Searches a little differently for each number, so that several searches of one position do not all do the same
    /// work. 0 is the plain search.
    pub fn variant(self, variant: u16) -> Limits {
        Limits { variant, ..self }
    }

    /// Whether to spend a few percent of the nodes on the mate solver, at the root and along the best line.
    pub fn mates(self, mates: bool) -> Limits {
        Limits { mates, ..self }
    }

    /// Counts a declaration as a win by this rule. A table must not be kept from one rule to another.
    pub fn entering_king(self, entering_king: EnteringKing) -> Limits {
        Limits { entering_king, ..self }
    }

    /// Considers only these moves at the root. Illegal ones are ignored.
    pub fn moves(self, moves: Vec<Move>) -> Limits {
        Limits { moves: Some(moves), ..self }
    }
}

/// A move with its expected continuation.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Line {
    /// For the side to move at the root.
    pub score: Score,
    /// Legal, and never empty.
    pub moves: Vec<Move>,
}

/// What a search has found so far.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Analysis {
    /// The last iteration completed.
    pub depth: u8,
    /// Moves made.
    pub nodes: u64,
    /// The best first. Empty only if there was no move to search.
    pub lines: Vec<Line>,
}

/// Watches a search from inside its thread. `()` watches nothing.
pub trait Monitor {
    /// Called every [`POLL_INTERVAL`] nodes; a break ends the search at once.
    fn poll(&mut self, _nodes: u64) -> ControlFlow<()> {
        ControlFlow::Continue(())
    }

    /// Called before the first iteration, after each, and when the best move changes within one.
    fn progress(&mut self, _analysis: &Analysis) {}
}

impl Monitor for () {}

/// One thread's search. What it learns about move ordering carries over from one search to the next.
pub struct Searcher {
    table: Arc<Table>,
    history: Box<History>,
    evaluator: Evaluator,
    /// Made when it is first needed.
    solver: Option<Solver>,
    /// Every evaluation made, if a trainer wants them.
    evaluations: Option<Vec<(Position, i32)>>,
}

impl Searcher {
    /// The memory that a searcher needs beside its table, in bytes.
    pub const MEMORY: usize = size_of::<History>() + mates::TABLE_BYTES;

    /// A searcher with the embedded network. Several may share one table.
    pub fn new(table: Arc<Table>) -> Searcher {
        Searcher::with_network(table, Network::embedded(), Kernel::detect())
    }

    /// A searcher with a chosen network and kernel.
    pub fn with_network(table: Arc<Table>, network: Arc<Network>, kernel: Kernel) -> Searcher {
        Searcher {
            table,
            history: History::new(),
            evaluator: Evaluator::new(network, kernel),
            solver: None,
            evaluations: None,
        }
    }

    fn forget(&mut self) {
        self.table.clear();
        self.history.forget();
    }

    /// Searches the game's current position. Its history counts for repetition.
    pub fn search(&mut self, game: &Game, limits: &Limits, monitor: &mut dyn Monitor) -> Analysis {
        let mut solver = self.solver.take().or_else(|| limits.mates.then(|| Solver::new(mates::TABLE_BYTES).ok())?);
        let analysis = root::deepen(self, solver.as_mut().filter(|_| limits.mates), game, limits, monitor);
        self.solver = solver;
        analysis
    }

    /// Answers a query that was made for this game. The one line starts with the last move of the query's path, and there
    /// is none if the monitor stopped the search.
    #[doc(hidden)]
    pub fn answer(&mut self, game: &Game, query: &Query, monitor: &mut dyn Monitor) -> Analysis {
        query::answer(self, game, query, monitor)
    }
}
