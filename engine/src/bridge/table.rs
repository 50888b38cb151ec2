//! The double-dummy table of a deal, and its par.

use std::fmt;

use super::contract::Contract;
use super::seat::Seat;

/// The tricks that each seat takes as declarer in each strain, with all hands seen.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Table(pub(super) [[u8; 4]; 5]);

impl Table {
    /// The order of its strains.
    pub const STRAINS: [&str; 5] = ["NT", "S", "H", "D", "C"];
    /// The order in which tables are printed.
    pub const DECLARERS: [Seat; 4] = [Seat::North, Seat::South, Seat::East, Seat::West];

    /// From the tricks of North, East, South and West in each strain. `None` if any is above 13.
    pub fn new(tricks: [[u8; 4]; 5]) -> Option<Table> {
        tricks.as_flattened().iter().all(|&tricks| tricks <= 13).then_some(Table(tricks))
    }

    /// One declarer's tricks in each strain.
    pub fn tricks(&self, declarer: Seat) -> [u8; 5] {
        self.0.map(|row| row[declarer as usize])
    }
}

/// What comes of a deal if both sides bid as well as can be, with all hands seen.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Par {
    /// For North-South.
    pub score: i32,
    /// None if the deal is passed out.
    pub contracts: Vec<ParContract>,
}

/// One way to the par score. It is shown as `4S+1 N` or `5DX-2 W`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ParContract {
    /// Doubled if it goes down.
    pub contract: Contract,
    /// Who plays it.
    pub declarer: Seat,
    /// Below 0 for undertricks.
    pub overtricks: i8,
}

impl ParContract {
    /// As `4S=`, `4S+1` or `5DX-2`.
    pub(super) fn result(&self) -> String {
        match self.overtricks {
            0 => format!("{}=", self.contract),
            overtricks => format!("{}{overtricks:+}", self.contract),
        }
    }
}

impl fmt::Display for ParContract {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}", self.result(), self.declarer)
    }
}
