//! What can be wrong with a file or a typed board.

use std::fmt;

use tr::tr;

use crate::bridge::auction::IllegalCall;
use crate::bridge::card::Suit;
use crate::bridge::{Card, Contract, Seat};
use crate::phrase::translated;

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
            write!(f, "{}", tr!("line {line}: ", line))?;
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
    #[error("{}", tr!("the input is larger than {} MiB", super::MAX_INPUT_BYTES >> 20))]
    TooLarge,
    #[error("{}", tr!("the input has more than {} boards", super::MAX_BOARDS))]
    TooManyBoards,
    #[error("{}", tr!("no deal found: expected PBN with a Deal tag, LIN with an md field, or a BBO hand-viewer link"))]
    NoBoards,
    #[error("{}", tr!("{} is never closed", translated(.0)))]
    Unclosed(&'static str),
    #[error("{}", tr!("{} stands outside the tag that it belongs to", format!("{:?}", .0)))]
    Stray(String),
    #[error("{}", tr!("{text} is not {}", translated(.what), text = format!("{text:?}")))]
    Unreadable { text: String, what: &'static str },
    #[error("{}", tr!("duplicate card: {} is dealt twice", .0))]
    DealtTwice(Card),
    #[error("{}", tr!("wrong number of cards: {} has {}, not 13", .0.title(), .1))]
    HandSize(Seat, u8),
    #[error("{}", tr!("the deal gives no hand"))]
    NoHands,
    #[error("{}", tr!("the play belongs to no deal"))]
    PlayWithoutDeal,
    #[error(transparent)]
    IllegalCall(#[from] IllegalCall),
    #[error("{}", tr!("the auction needs a dealer"))]
    NoDealer,
    #[error("{}", tr!("the auction does not end in {} by {}", .0, .1.title()))]
    OtherContract(Contract, Seat),
    #[error("{}", tr!("the board was passed out"))]
    PassedOut,
    #[error("{}", tr!("the board has no contract"))]
    NoContract,
    #[error("{}", tr!("the board has no declarer"))]
    NoDeclarer,
    #[error("{}", tr!("duplicate card: {} is played twice", .0))]
    PlayedTwice(Card),
    #[error("{}", tr!("play out of turn: {card} is {}'s card, but {} is to play to trick {trick}", .owner.title(), .turn.title(), card, trick))]
    OutOfTurn { card: Card, owner: Seat, turn: Seat, trick: u8 },
    #[error("{}", tr!("play out of turn: {} leads, but the lead is {}'s", .0.title(), .1.title()))]
    WrongLeader(Seat, Seat),
    #[error("{}", tr!("play out of turn: {} does not hold {card} at trick {trick}", .turn.title(), card, trick))]
    NotHeld { card: Card, turn: Seat, trick: u8 },
    #[error("{}", tr!("revoke: {} plays {card} to trick {trick} while holding {}", .turn.title(), .suit.title(), card, trick))]
    Revoke { card: Card, turn: Seat, trick: u8, suit: Suit },
    #[error("{}", tr!("revoke: {} plays {card} to trick {trick} after showing out of that suit", .turn.title(), card, trick))]
    EarlierRevoke { card: Card, turn: Seat, trick: u8 },
    #[error("{}", tr!("{}'s hand is needed here, but the deal does not give it", .0.title()))]
    HiddenHand(Seat),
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
