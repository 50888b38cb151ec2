//! What a worker has found.

use serde::{Deserialize, Serialize};

use crate::wire::within;
use crate::{
    EngineId, LATEST_VERSION, LeaseId, Malformed, MateFinding, Signable, Signed, TaskDigest, VERSION, Wire, limits,
};

/// The state of one lease's work. Each report replaces the one before.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Report {
    /// The lease that the work is done under.
    pub lease: LeaseId,
    /// Greater in each later report on the lease.
    pub sequence: u64,
    /// What was asked.
    pub task: TaskDigest,
    /// What did the work.
    pub engine: EngineId,
    /// Work done under this lease so far.
    pub nodes: u64,
    /// The time that it took.
    pub millis: u32,
    /// Whether the task is complete.
    pub finished: bool,
    /// The result so far.
    pub finding: Finding,
}

/// The result of a [`Task`](crate::Task).
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Finding {
    /// The best moves of a shogi position.
    Search(SearchFinding),
    /// The answers to the first so many queries.
    Answers(Vec<QueryAnswer>),
    /// The state of a node of a mate problem.
    Mate(MateFinding),
    /// The tricks after each legal card, for the first so many deals.
    Tricks(Vec<[u8; 7]>),
    /// The moves and scores of each game, once all have been played.
    Games(Vec<Vec<u8>>),
    /// Of an [`Extension`](crate::Extension) task, in the form that its kind sets.
    Extension(Vec<u8>),
}

/// The best moves among those of a task.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct SearchFinding {
    /// The last iteration completed.
    pub depth: u8,
    /// The best first.
    pub lines: Vec<ScoredLine>,
}

/// The answer to a [`Query`](crate::Query).
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct QueryAnswer {
    /// It starts with the last move of the query's path.
    pub line: ScoredLine,
    /// What it took.
    pub nodes: u64,
}

/// A move and its continuation.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct ScoredLine {
    /// For the side to move: centipawns, or ±(32000 − plies) for a mate.
    pub score: i16,
    /// Move codes.
    pub moves: Vec<u16>,
}

impl Wire for Report {
    const MAX_BYTES: usize = limits::MESSAGE_BYTES;

    fn version(&self) -> u8 {
        if matches!(self.finding, Finding::Extension(_)) { LATEST_VERSION } else { VERSION }
    }

    fn check(&self) -> Result<(), Malformed> {
        match &self.finding {
            Finding::Search(finding) => {
                within("lines", finding.lines.len(), limits::LINES)?;
                finding.lines.iter().try_for_each(|line| within("line", line.moves.len(), limits::LINE_MOVES))
            }
            Finding::Tricks(solutions) => within("deals", solutions.len(), limits::DEALS),
            Finding::Games(games) => within("games", games.len(), limits::GAMES),
            Finding::Extension(body) => within("body", body.len(), limits::EXTENSION_BYTES),
            Finding::Mate(finding) => finding.check(),
            Finding::Answers(answers) => {
                within("answers", answers.len(), limits::QUERIES)?;
                answers.iter().try_for_each(|answer| within("line", answer.line.moves.len(), limits::ANSWER_MOVES))
            }
        }
    }
}

impl Signable for Report {
    const DOMAIN: &[u8] = b"yomiai report\0";
}

/// A report as it travels and is stored.
pub type SignedReport = Signed<Report>;
