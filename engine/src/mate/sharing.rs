//! Solvers of one problem tell each other the verdicts that took long to find.
//!
//! Only a verdict that holds on every path and for any number of plies is told. It comes with its hand, but without its proof. A
//! solver that uses another's mate proves it again when it writes its own proof, so a false one can waste time but never count.

use super::held::Held;
use super::path::{Dependency, Key};
use super::search::Search;
use super::table::Found;
use super::value::{UNBOUNDED, Value};
use crate::shogi::Move;

/// A verdict of fewer nodes is quicker found again.
const LEAST_EFFORT: u16 = 32;
const NODES_BETWEEN_EXCHANGES: u64 = 256;

/// A verdict on one position, as it travels.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SharedVerdict {
    board: u64,
    hand: Held,
    /// [`UNBOUNDED`] for a no-mate.
    plies: u16,
    check: Option<Move>,
    effort: u16,
    met_drop_ban: bool,
}

impl SharedVerdict {
    /// The length of the encoding.
    pub const BYTES: usize = 20;

    /// The nodes that it took to find, up to 65,535.
    pub fn effort(&self) -> u16 {
        self.effort
    }

    /// An encoding that only this version of the solver is sure to read.
    pub fn to_bytes(&self) -> [u8; Self::BYTES] {
        let small = [self.plies, self.check.map_or(0, Move::code), self.effort, self.met_drop_ban.into()];
        let mut bytes = [0; Self::BYTES];
        bytes[..8].copy_from_slice(&self.board.to_le_bytes());
        bytes[8..12].copy_from_slice(&self.hand.0.to_le_bytes());
        bytes[12..].copy_from_slice(small.map(u16::to_le_bytes).as_flattened());
        bytes
    }

    /// Any bytes are some verdict.
    pub fn from_bytes(bytes: [u8; Self::BYTES]) -> SharedVerdict {
        let board = u64::from_le_bytes(std::array::from_fn(|index| bytes[index]));
        let hand = Held::from_bits(u32::from_le_bytes(std::array::from_fn(|index| bytes[8 + index])));
        let [plies, check, effort, met_drop_ban] =
            [12, 14, 16, 18].map(|at| u16::from_le_bytes([bytes[at], bytes[at + 1]]));
        SharedVerdict { board, hand, plies, check: Move::from_code(check), effort, met_drop_ban: met_drop_ban != 0 }
    }

    fn value(&self) -> Value {
        let value = match self.plies {
            UNBOUNDED => Value::no_mate(self.hand, UNBOUNDED, Dependency::NONE),
            plies => Value::mate(self.hand, plies, self.check),
        };
        Value { met_drop_ban: self.met_drop_ban, ..value }
    }
}

/// The other solvers. Their no-mates are believed, so none of them may be a stranger.
pub trait Teammates: Send {
    /// Passes on what this solver has found, and returns what the others have since the last call.
    fn exchange(&mut self, found: &[SharedVerdict]) -> Vec<SharedVerdict>;
}

pub(super) struct Sharing {
    teammates: Box<dyn Teammates>,
    found: Vec<SharedVerdict>,
    /// The count of nodes at the last exchange.
    exchanged_at: u64,
    has_heard: bool,
}

impl Sharing {
    pub fn new(teammates: Box<dyn Teammates>) -> Sharing {
        Sharing { teammates, found: Vec::new(), exchanged_at: 0, has_heard: false }
    }
}

impl Search {
    /// Whether the table has any verdict of a teammate.
    #[inline(always)]
    pub fn has_heard(&self) -> bool {
        self.sharing.as_ref().is_some_and(|sharing| sharing.has_heard)
    }

    /// Notes the value of a position that has just been left, and exchanges verdicts if that is due.
    pub fn share(&mut self, key: Key, value: &Value, effort: u16, nodes: u64) {
        let Some(sharing) = &mut self.sharing else { return };
        let is_final = value.is_mate() || value.plies == UNBOUNDED && value.dependency == Dependency::NONE;
        if is_final && effort >= LEAST_EFFORT {
            let Value { hand, plies, check, met_drop_ban, .. } = *value;
            sharing.found.push(SharedVerdict { board: key.board, hand, plies, check, effort, met_drop_ban });
        }
        if nodes.abs_diff(sharing.exchanged_at) >= NODES_BETWEEN_EXCHANGES || self.frames.is_empty() {
            sharing.exchanged_at = nodes;
            let heard = sharing.teammates.exchange(&sharing.found);
            sharing.found.clear();
            sharing.has_heard |= !heard.is_empty();
            self.import(&heard);
        }
    }

    fn import(&mut self, heard: &[SharedVerdict]) {
        if heard.is_empty() {
            return;
        }
        for verdict in heard {
            let key = Key { board: verdict.board, hand: verdict.hand };
            self.table.store(key, UNBOUNDED, &verdict.value(), verdict.effort.into(), &self.path);
        }
        // The search leaves any position that is now settled, and all below it.
        let is_settled = |key, plies| matches!(self.table.find(key, plies, &self.path), Found::Verdict(value) if value.dependency == Dependency::NONE);
        let first = self.frames.iter().position(|frame| is_settled(frame.key, frame.plies)).unwrap_or(usize::MAX);
        for frame in self.frames.iter_mut().skip(first) {
            frame.thresholds = (0, 0);
            frame.forced = false;
        }
    }
}
