//! A board that has been checked: the deal as far as it is known, the contract and a legal play.

use super::auction::Auction;
use super::card::{Card, Cards, Suit};
use super::contract::Contract;
use super::seat::Seat;
use super::trick::Progress;

/// The hands as dealt, by seat.
pub(super) type Hands = [Option<Cards>; 4];

/// A deal with its contract and the play so far. Some hands may be unknown.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Board {
    pub(super) hands: Hands,
    pub(super) contract: Contract,
    pub(super) declarer: Seat,
    /// Whether declarer's side is.
    pub(super) vulnerable: bool,
    pub(super) auction: Auction,
    pub(super) play: Vec<Card>,
}

impl Board {
    /// The hands as dealt, in PBN from North, with `-` for an unknown one.
    pub fn deal(&self) -> String {
        let hand = |cards: Cards| Suit::ALL.map(|suit| cards.ranks(suit)).join(".");
        format!("N:{}", self.hands.map(|cards| cards.map_or("-".to_owned(), hand)).join(" "))
    }

    /// The contract.
    pub fn contract(&self) -> Contract {
        self.contract
    }

    /// Who plays the contract.
    pub fn declarer(&self) -> Seat {
        self.declarer
    }

    /// The cards played, in time order.
    pub fn play(&self) -> &[Card] {
        &self.play
    }

    /// Who plays after so many cards. `None` if the play has fewer, or no card is left.
    pub fn turn_after(&self, cards: usize) -> Option<Seat> {
        let mut progress = Progress::new(self.contract.bid.suit, self.declarer);
        self.play.get(..cards)?.iter().for_each(|&card| progress.play(card));
        (cards < usize::from(Cards::PACK.len())).then(|| progress.trick.turn())
    }
}
