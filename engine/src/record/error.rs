//! Why a record cannot be read, written or played through.

use tr::tr;

use super::{Format, MAX_BYTES, MAX_GAMES, MAX_NESTING, MAX_PLIES};
use crate::phrase::translated;
use crate::shogi::{Color, IllegalMove, ImpossiblePosition, Kind, Move, SfenError, Square};

/// Why a file was refused. The message names the line and the cause.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{}{cause}", line.map(|line| tr!("line {line}: ", line)).unwrap_or_default())]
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
    #[error("{}", tr!("the file is larger than the limit of {} MiB", MAX_BYTES >> 20))]
    TooLarge,
    #[error("{}", tr!("more than the limit of {MAX_GAMES} games in a file", MAX_GAMES))]
    TooManyGames,
    #[error("{}", tr!("a line of play is longer than the limit of {MAX_PLIES} moves", MAX_PLIES))]
    TooLong,
    #[error("{}", tr!("nested deeper than the limit of {MAX_NESTING} variations", MAX_NESTING))]
    TooDeep,
    #[error("{}", tr!("the file is empty"))]
    Empty,
    #[error("{}", tr!("not a game record: expected KIF, KI2, CSA, JKF, BOD or SFEN"))]
    NotARecord,
    #[error("{}", tr!("expected {}, found {}", translated(.0), format!("{:?}", .1)))]
    Expected(&'static str, String),
    #[error("{}", tr!("expected a move or plain prose, found {}; if the line is a comment, put {} before it", format!("{:?}", .0), .1))]
    Unclear(String, char),
    #[error("{}", tr!("this line is in another format than the rest of the file"))]
    MixedFormats,
    #[error("{}", tr!("the link holds no position: save the record from that page, and give the file"))]
    BareLink,
    #[error("{}", tr!("{} is given twice", translated(.0)))]
    Twice(&'static str),
    #[error("{}", tr!("the summary counts {count} moves, and the record has {found}", count, found))]
    MovesMissing { count: usize, found: usize },
    #[error("{}", tr!("not valid JKF: {}", .0))]
    Json(String),
    #[error("{}", tr!("{} is not a known handicap, and there is no diagram", format!("{:?}", .0)))]
    Handicap(String),
    #[error("{}", tr!("the diagram has {} ranks, not 9", .0))]
    Ranks(usize),
    #[error(transparent)]
    Position(#[from] SfenError),
    #[error("{}", tr!("expected move {expected}, found move {found}", expected, found))]
    Numbering { expected: usize, found: usize },
    #[error("{}", tr!("a variation replaces move {}, which the line before it does not reach", .0))]
    Branch(usize),
    #[error("{}", tr!("a move follows the end of the game"))]
    AfterEnd,
    #[error("{}", tr!("the move is marked as {}'s, and it is {turn}'s turn", .0, turn = !*.0))]
    OutOfTurn(Color),
    #[error("{}", tr!("the move recaptures (同), and no move comes before it"))]
    NoPrevious,
    #[error("{}", tr!("{} has no {} that can go to {} in the way written", .0, .1, .2))]
    NoSuchMove(Color, Kind, Square),
    #[error("{}", tr!("ambiguous move: more than one {} can go to {}", .0, .1))]
    Ambiguous(Kind, Square),
    #[error("{}", tr!("the piece on {} is a {}, not a {}", .0, .1, .2))]
    WrongPiece(Square, Kind, Kind),
    #[error("{}", tr!("move {} ({}) is illegal: {}", .0, .1, .2))]
    Illegal(usize, Move, IllegalMove),
    #[error("{}", tr!("a pawn drop cannot be judged in an impossible position: {}", .0))]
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
    #[error("{}", tr!("{} holds a position and no moves", .0))]
    Moves(Format),
    /// A name or comment has a character that Shift_JIS lacks. [`to_text`](super::to_text) can hold it.
    #[error("{}", tr!("Shift_JIS has no {}: write UTF-8 (kifu or ki2u) instead", format!("{:?}", .0)))]
    Unencodable(char),
}

/// Why a record has no position to give at a ply.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum MainLineError {
    /// The legal main line is shorter.
    #[error("{}", tr!("there is no ply {ply}: the game has {plies} legal moves", ply, plies))]
    NoSuchPly {
        /// The ply asked for.
        ply: usize,
        /// How many there are.
        plies: usize,
    },
    /// The diagram has a double pawn or a dead piece. Such a record can be converted, but not played.
    #[error("{}", tr!("the record starts from an impossible position: {}", .0))]
    Impossible(ImpossiblePosition),
}
