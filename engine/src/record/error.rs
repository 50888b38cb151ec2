//! Why a record cannot be read, written or played through.

use super::{Format, MAX_BYTES, MAX_GAMES, MAX_NESTING, MAX_PLIES};
use crate::shogi::{Color, IllegalMove, ImpossiblePosition, Kind, Move, SfenError, Square};

/// Why a file was refused. The message names the line and the cause.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{}{cause}", line.map(|line| format!("line {line}: ")).unwrap_or_default())]
pub struct ReadError {
    pub(super) line: Option<usize>,
    pub(super) cause: Cause,
}

impl ReadError {
    /// The line at fault, counted from 1, unless the fault is the whole file's.
    pub fn line(&self) -> Option<usize> {
        self.line
    }
}

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub(super) enum Cause {
    #[error("the file is larger than the limit of {} MiB", MAX_BYTES >> 20)]
    TooLarge,
    #[error("more than the limit of {MAX_GAMES} games in a file")]
    TooManyGames,
    #[error("a line of play is longer than the limit of {MAX_PLIES} moves")]
    TooLong,
    #[error("nested deeper than the limit of {MAX_NESTING} variations")]
    TooDeep,
    #[error("the file is empty")]
    Empty,
    #[error("not a game record: expected KIF, KI2, CSA, JKF, BOD or SFEN")]
    NotARecord,
    #[error("expected {0}, found {1:?}")]
    Expected(&'static str, String),
    #[error("expected a move or plain prose, found {0:?}; if the line is a comment, put {1} before it")]
    Unclear(String, char),
    #[error("this line is in another format than the rest of the file")]
    MixedFormats,
    #[error("the link holds no position: save the record from that page, and give the file")]
    BareLink,
    #[error("{0} is given twice")]
    Twice(&'static str),
    #[error("the summary counts {count} moves, and the record has {found}")]
    MovesMissing { count: usize, found: usize },
    #[error("not valid JKF: {0}")]
    Json(String),
    #[error("{0:?} is not a known handicap, and there is no diagram")]
    Handicap(String),
    #[error("the diagram has {0} ranks, not 9")]
    Ranks(usize),
    #[error(transparent)]
    Position(#[from] SfenError),
    #[error("expected move {expected}, found move {found}")]
    Numbering { expected: usize, found: usize },
    #[error("a variation replaces move {0}, which the line before it does not reach")]
    Branch(usize),
    #[error("a move follows the end of the game")]
    AfterEnd,
    #[error("the move is marked as {0}'s, and it is {turn}'s turn", turn = !*.0)]
    OutOfTurn(Color),
    #[error("the move recaptures (同), and no move comes before it")]
    NoPrevious,
    #[error("{0} has no {1} that can go to {2} in the way written")]
    NoSuchMove(Color, Kind, Square),
    #[error("ambiguous move: more than one {0} can go to {1}")]
    Ambiguous(Kind, Square),
    #[error("the piece on {0} is a {1}, not a {2}")]
    WrongPiece(Square, Kind, Kind),
    #[error("move {0} ({1}) is illegal: {2}")]
    Illegal(usize, Move, IllegalMove),
    #[error("a pawn drop cannot be judged in an impossible position: {0}")]
    Unjudged(ImpossiblePosition),
}

impl Cause {
    pub fn expected(what: &'static str, found: &str) -> Cause {
        Cause::Expected(what, excerpt(found))
    }

    /// For a line that may be prose or a damaged part of the record.
    pub fn unclear(line: &str, comment_mark: char) -> Cause {
        Cause::Unclear(excerpt(line), comment_mark)
    }

    pub fn at(self, line: usize) -> ReadError {
        ReadError { line: Some(line), cause: self }
    }

    pub fn in_file(self) -> ReadError {
        ReadError { line: None, cause: self }
    }
}

/// As much of a text as a message can quote.
pub(super) fn excerpt(text: &str) -> String {
    text.trim().chars().take(40).collect()
}

/// Why records cannot be written in a format.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum WriteError {
    /// The format holds a position only, and the record has moves.
    #[error("{0} holds a position and no moves")]
    Moves(Format),
    /// A name or comment has a character that Shift_JIS lacks. [`to_text`](super::to_text) can hold it.
    #[error("Shift_JIS has no {0:?}: write UTF-8 (kifu or ki2u) instead")]
    Unencodable(char),
}

/// Why a record has no position to give at a ply.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum MainLineError {
    /// The legal main line is shorter.
    #[error("there is no ply {ply}: the game has {plies} legal moves")]
    NoSuchPly {
        /// The ply asked for.
        ply: usize,
        /// How many there are.
        plies: usize,
    },
    /// The diagram has a double pawn or a dead piece. Such a record can be converted, but not played.
    #[error("the record starts from an impossible position: {0}")]
    Impossible(ImpossiblePosition),
}
