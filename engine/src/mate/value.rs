//! What the search knows of one position.

use super::held::Held;
use super::path::Dependency;
use crate::shogi::Move;

/// The proof number of a no-mate and the disproof number of a mate.
pub(super) const INFINITE: u32 = u32::MAX;

/// Open numbers stop growing here, so that no sum of them reads as a verdict.
pub(super) const CEILING: u32 = 1 << 30;

/// In place of a number of plies: no bound.
pub(super) const UNBOUNDED: u16 = u16::MAX;

/// The plies left after one more move.
pub(super) fn one_less(plies: u16) -> u16 {
    less(plies, 1)
}

pub(super) fn less(plies: u16, taken: u8) -> u16 {
    if plies == UNBOUNDED { plies } else { plies.saturating_sub(taken.into()) }
}

/// A verdict with its conditions, or the proof and disproof numbers of an open position.
#[derive(Clone, Copy, Debug)]
pub(super) struct Value {
    pub pn: u32,
    pub dn: u32,
    /// The least hand that a mate needs, or the most that a no-mate allows.
    pub hand: Held,
    /// A mate takes at most this many plies; a no-mate rules out all of at most this many.
    pub plies: u16,
    /// The check that mates.
    pub check: Option<Move>,
    /// The ancestors that a no-mate takes to be no-mates as well.
    pub dependency: Dependency,
    /// Whether the ban on pawn-drop mate has come up in the search below, so that a weaker piece might do better.
    pub met_drop_ban: bool,
}

impl Value {
    pub fn open(pn: u32, dn: u32) -> Value {
        Value { pn, dn, hand: Held::NOTHING, plies: 0, check: None, dependency: Dependency::NONE, met_drop_ban: false }
    }

    pub fn mate(hand: Held, plies: u16, check: Option<Move>) -> Value {
        Value { hand, plies, check, ..Value::open(0, INFINITE) }
    }

    pub fn no_mate(hand: Held, plies: u16, dependency: Dependency) -> Value {
        Value { hand, plies, dependency, ..Value::open(INFINITE, 0) }
    }

    pub fn is_mate(&self) -> bool {
        self.pn == 0
    }

    pub fn is_no_mate(&self) -> bool {
        self.dn == 0
    }

    pub fn is_open(&self) -> bool {
        self.pn != 0 && self.dn != 0
    }

    /// The effort that one side needs to win, and the effort that the other side needs.
    pub fn for_side(&self, attacker: bool) -> (u32, u32) {
        if attacker { (self.pn, self.dn) } else { (self.dn, self.pn) }
    }
}
