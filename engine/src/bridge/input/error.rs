//! What can be wrong with a file or a typed board.

use std::fmt;

use crate::bridge::auction::IllegalCall;
use crate::bridge::{Card, Contract, Seat};

/// How much of an unreadable word a message repeats, in characters.
const QUOTED: usize = 80;

/// Why a file or a board was refused. The message names the cause and, in a file, the line.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct InputError {
    line: Option<usize>,
    fault: Fault,
}

impl fmt::Display for InputError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(line) = self.line {
            write!(f, "line {line}: ")?;
        }
        self.fault.fmt(f)
    }
}

impl InputError {
    /// Whether the board could be played if its contract and declarer were given, as [`Parts::boards`](super::Parts::boards)
    /// lets them be.
    pub fn lacks_contract(&self) -> bool {
        matches!(self.fault, Fault::NoContract | Fault::NoDeclarer)
    }
}

impl std::error::Error for InputError {}

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub(super) enum Fault {
    #[error("the input is larger than {} MiB", super::MAX_INPUT_BYTES >> 20)]
    TooLarge,
    #[error("the input has more than {} boards", super::MAX_BOARDS)]
    TooManyBoards,
    #[error("no deal found: expected PBN with a Deal tag, LIN with an md field, or a BBO hand-viewer link")]
    NoBoards,
    #[error("{0} is never closed")]
    Unclosed(&'static str),
    #[error("{0:?} stands outside the tag that it belongs to")]
    Stray(String),
    #[error("{text:?} is not {what}")]
    Unreadable { text: String, what: &'static str },
    #[error("duplicate card: {0} is dealt twice")]
    DealtTwice(Card),
    #[error("wrong number of cards: {} has {}, not 13", .0.name(), .1)]
    HandSize(Seat, u8),
    #[error("the deal gives no hand")]
    NoHands,
    #[error("the play belongs to no deal")]
    PlayWithoutDeal,
    #[error(transparent)]
    IllegalCall(#[from] IllegalCall),
    #[error("the auction needs a dealer")]
    NoDealer,
    #[error("the auction does not end in {} by {}", .0, .1.name())]
    OtherContract(Contract, Seat),
    #[error("the board was passed out")]
    PassedOut,
    #[error("the board has no contract")]
    NoContract,
    #[error("the board has no declarer")]
    NoDeclarer,
    #[error("duplicate card: {0} is played twice")]
    PlayedTwice(Card),
    #[error("play out of turn: {card} is {}'s card, but {} is to play to trick {trick}", .owner.name(), .turn.name())]
    OutOfTurn { card: Card, owner: Seat, turn: Seat, trick: u8 },
    #[error("play out of turn: {} leads, but the lead is {}'s", .0.name(), .1.name())]
    WrongLeader(Seat, Seat),
    #[error("play out of turn: {} does not hold {card} at trick {trick}", .turn.name())]
    NotHeld { card: Card, turn: Seat, trick: u8 },
    #[error("revoke: {} plays {card} to trick {trick} while holding {suit}", .turn.name())]
    Revoke { card: Card, turn: Seat, trick: u8, suit: &'static str },
    #[error("revoke: {} plays {card} to trick {trick} after showing out of that suit", .turn.name())]
    EarlierRevoke { card: Card, turn: Seat, trick: u8 },
}

impl Fault {
    pub(super) fn unreadable(text: &str, what: &'static str) -> Self {
        Self::Unreadable { text: text.chars().take(QUOTED).collect(), what }
    }

    pub(super) fn stray(text: &str) -> Self {
        Self::Stray(text.chars().take(QUOTED).collect())
    }

    pub(super) fn at(self, line: impl Into<Option<usize>>) -> InputError {
        InputError { line: line.into(), fault: self }
    }
}
