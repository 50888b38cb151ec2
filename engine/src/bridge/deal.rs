//! A whole deal, before any call is made.

use std::fmt;

use super::card::{Cards, Suit};
use super::problem::Problem;
use super::seat::Seat;
use super::trick::Trick;

/// All four hands, with the dealer and the vulnerability. `Display` gives the hands in PBN, from North.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Deal {
    pub(super) hands: [Cards; 4],
    pub(super) dealer: Seat,
    /// By side.
    pub(super) vulnerable: [bool; 2],
    /// The line of its `Deal` tag, if it is from a PBN file.
    pub(super) line: Option<usize>,
}

impl Deal {
    /// Who calls first.
    pub fn dealer(&self) -> Seat {
        self.dealer
    }

    /// `None`, `NS`, `EW` or `All`.
    pub fn vulnerable(&self) -> &'static str {
        match self.vulnerable {
            [false, false] => "None",
            [true, false] => "NS",
            [false, true] => "EW",
            [true, true] => "All",
        }
    }

    /// The deal in each of [`Table::STRAINS`](super::Table::STRAINS), for [`Solver::solve_declarers`](super::Solver::solve_declarers).
    pub fn strains(&self) -> [Problem; 5] {
        let problem = |trumps: Option<Suit>| Problem { hands: self.hands, trick: Trick::new(trumps, Seat::North) };
        std::array::from_fn(|index| problem(index.checked_sub(1).map(|suit| Suit::ALL[suit])))
    }
}

impl fmt::Display for Deal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let hand = |cards: Cards| Suit::ALL.map(|suit| cards.ranks(suit)).join(".");
        write!(f, "N:{}", self.hands.map(hand).join(" "))
    }
}
