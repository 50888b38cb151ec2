//! What a master asks a worker to do. A task is data: never a path, an option or a command.

use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use crate::wire::{append, printable, within};
use crate::{Extension, Malformed, MateTask, limits};

/// A piece of work for one core.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Task {
    /// An alpha-beta search of a shogi position.
    Search(SearchTask),
    /// Windowed searches below a shogi position, one after another.
    Queries(QueryTask),
    /// A proof-number search for a shogi mate. Any worker can do it, whatever its engine.
    Mate(MateTask),
    /// Bridge positions to solve double dummy, one after another. Any worker can.
    Deals(Vec<[u8; 27]>),
    /// Games of the embedded engine against itself. A worker plays them only while it has no other work.
    Games(GamesTask),
    /// Any later kind. It is leased only to a worker whose [`Hello`](crate::Hello) names it.
    Extension(Extension),
}

/// One game for each seed. The same engine always plays the same game.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct GamesTask {
    /// Each chooses an opening.
    pub seeds: Vec<u64>,
    /// Each move is deepened until it has had this many.
    pub nodes: u32,
}

/// A position, the moves to consider there, and when to stop. Moves are 15-bit codes.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct SearchTask {
    /// The SFEN that the game started from.
    pub start: String,
    /// The moves from there to the position to search, so that repetition is judged rightly.
    pub history: Vec<u16>,
    /// The moves to choose among.
    pub moves: MoveSet,
    /// How many of the best to score.
    pub lines: u8,
    /// Searches with different numbers differ a little, so that they do not all do the same work. 0 is the plain one.
    pub variant: u16,
    /// Whether the embedded engine also runs its mate solver.
    pub mates: bool,
    /// When the search is finished.
    pub budget: Budget,
}

/// A batch of questions about the top of one search tree.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct QueryTask {
    /// The SFEN that the game started from.
    pub start: String,
    /// The moves from there to the tree's root.
    pub history: Vec<u16>,
    /// The depth of the whole tree. Answers about trees of different depths are not combined.
    pub depth: u8,
    /// Whether to search with nothing that could change a score: no pruning, reductions or extensions.
    pub sound: bool,
    /// In the order to answer them.
    pub queries: Vec<Query>,
}

/// Asks what the last move of a path is worth to its player. Mates count from the root.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Query {
    /// From the root; not empty.
    pub path: Vec<u16>,
    /// The plies to search after it.
    pub depth: u8,
    /// An answer at or below this is only an upper bound.
    pub alpha: i16,
    /// An answer at or above this is only a lower bound.
    pub beta: i16,
    /// The move is searched to the full depth only if it beats alpha at so many plies less.
    pub reduction: u8,
}

/// Some of a position's legal moves.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum MoveSet {
    /// Just these.
    Only(Vec<u16>),
    /// All but these.
    Except(Vec<u16>),
}

impl MoveSet {
    /// Whether a legal move is in the set.
    pub fn contains(&self, code: u16) -> bool {
        match self {
            MoveSet::Only(codes) => codes.contains(&code),
            MoveSet::Except(codes) => !codes.contains(&code),
        }
    }
}

/// A search finishes at the first of these that it reaches. With none, it runs while its lease does.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Budget {
    /// Moves made.
    pub nodes: Option<u64>,
    /// Iterations. With 0, the lines are the likeliest moves in order, and their scores mean nothing.
    pub depth: Option<u8>,
    /// Time on the worker's clock.
    pub millis: Option<u32>,
}

/// A task's SHA-256 hash, which stands for it in reports.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct TaskDigest([u8; 32]);

impl Task {
    /// The name by which a worker says that it can do such tasks.
    pub fn kind(&self) -> &str {
        match self {
            Task::Search(_) => "search",
            Task::Queries(_) => "queries",
            Task::Mate(_) => "mate",
            Task::Deals(_) => "deals",
            Task::Games(_) => "games",
            Task::Extension(task) => &task.kind,
        }
    }

    /// The hash that reports on this task carry.
    pub fn digest(&self) -> TaskDigest {
        TaskDigest(Sha256::digest(append(self, b"yomiai task 1\0".to_vec())).into())
    }

    /// How many bytes the task adds to a message.
    pub fn encoded_len(&self) -> usize {
        append(self, Vec::new()).len()
    }

    pub(crate) fn check(&self) -> Result<(), Malformed> {
        let game = |start: &str, history: &[u16]| {
            within("position", start.len(), limits::POSITION_BYTES).and(within(
                "history",
                history.len(),
                limits::HISTORY,
            ))
        };
        match self {
            Task::Search(SearchTask {
                start,
                history,
                moves: MoveSet::Only(moves) | MoveSet::Except(moves),
                lines,
                ..
            }) => {
                game(start, history)?;
                within("move set", moves.len(), limits::MOVE_SET)?;
                within("lines", (*lines).into(), limits::LINES)
            }
            Task::Queries(task) => {
                game(&task.start, &task.history)?;
                within("queries", task.queries.len(), limits::QUERIES)?;
                task.queries.iter().try_for_each(|query| within("path", query.path.len(), limits::PATH))
            }
            Task::Mate(task) => game(&task.start, &task.path).and(within("forks", task.forks.into(), limits::PATH)),
            Task::Deals(deals) => within("deals", deals.len(), limits::DEALS),
            Task::Games(task) => within("games", task.seeds.len(), limits::GAMES),
            Task::Extension(task) => {
                printable(&task.kind).and(within("body", task.body.len(), limits::EXTENSION_BYTES))
            }
        }
    }
}
