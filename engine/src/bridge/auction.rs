//! The calls of an auction, their legality and the contract they reach.

use std::fmt;

use tr::tr;

use super::contract::{Bid, Contract};
use super::seat::Seat;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Call {
    Pass,
    Double,
    Redouble,
    Bid(Bid),
}

impl fmt::Display for Call {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Pass => f.write_str("pass"),
            Self::Double => f.write_str("double"),
            Self::Redouble => f.write_str("redouble"),
            Self::Bid(bid) => bid.fmt(f),
        }
    }
}

/// A call as it was made at the table.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Turn {
    pub seat: Seat,
    pub call: Call,
    /// The call is marked as not natural.
    pub alerted: bool,
}

/// A legal auction, perhaps unfinished.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(super) struct Auction {
    pub turns: Vec<Turn>,
}

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{}", tr!("illegal call: {}'s {call}, as {why}", .seat.title(), call, why))]
pub struct IllegalCall {
    seat: Seat,
    call: Call,
    why: String,
}

impl Auction {
    pub fn is_over(&self) -> bool {
        self.turns.len() >= 4 && self.turns.iter().rev().take(3).all(|turn| turn.call == Call::Pass)
    }

    /// The contract and its declarer if everyone passes from here.
    pub fn contract(&self) -> Option<(Contract, Seat)> {
        let mut doubles = 0;
        for turn in self.turns.iter().rev() {
            match turn.call {
                Call::Pass => {}
                Call::Double | Call::Redouble => doubles += 1,
                Call::Bid(bid) => {
                    let named_it = |other: &&Turn| {
                        other.seat.side() == turn.seat.side()
                            && matches!(other.call, Call::Bid(named) if named.suit == bid.suit)
                    };
                    return Some((Contract { bid, doubles }, self.turns.iter().find(named_it)?.seat));
                }
            }
        }
        None
    }

    pub fn push(&mut self, dealer: Seat, call: Call, alerted: bool) -> Result<(), IllegalCall> {
        // Programs often write a pass too many.
        if call == Call::Pass && self.is_over() {
            return Ok(());
        }
        let seat = dealer.after(self.turns.len());
        let standing = self.contract().map(|(contract, declarer)| (contract, declarer.side() == seat.side()));
        let why = match (call, standing) {
            _ if self.is_over() => Some(tr!("the auction is over")),
            (Call::Bid(bid), Some((last, _))) if bid.height() <= last.bid.height() => Some(tr!("it is insufficient")),
            (Call::Double, Some((Contract { doubles: 0, .. }, false)))
            | (Call::Redouble, Some((Contract { doubles: 1, .. }, true)))
            | (Call::Pass | Call::Bid(_), _) => None,
            (Call::Double, _) => Some(tr!("there is no opposing bid to double")),
            (Call::Redouble, _) => Some(tr!("there is no opposing double")),
        };
        if let Some(why) = why {
            return Err(IllegalCall { seat, call, why });
        }
        self.turns.push(Turn { seat, call, alerted });
        Ok(())
    }
}
