//! The mate solver: df-pn with a fixed-depth search at its frontier, and proofs that anyone can check.
//!
//! The attacker must check on every move, and perpetual check is no mate. The solver knows no clock: it ends at its
//! [`Limits`] or when the caller says so, and the same calls give the same outcomes on every machine.
//!
//! ```
//! use std::ops::ControlFlow;
//! use yomiai_engine::mate::{Limits, Node, Proof, Solver, Verdict};
//! use yomiai_engine::shogi::Position;
//!
//! let node = Node::from("4k4/9/4P4/9/9/9/9/9/9 b G2r2b 1".parse::<Position>()?);
//! let outcome = Solver::new(1 << 20)?.solve(&node, &Limits::default(), &mut |_| ControlFlow::Continue(()));
//! let Verdict::Mate(mate) = outcome.verdict else { panic!("no mate") };
//! assert_eq!(mate.line[0].to_string(), "G*5b");
//! assert!(Proof::verify(mate.proof.as_bytes())?.proves(&node));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod answer;
mod children;
mod defence;
mod estimate;
mod finish;
mod frame;
mod frontier;
mod futile;
mod held;
mod join;
mod king_zone;
mod main_line;
#[doc(hidden)]
pub mod method;
mod node;
mod order;
mod path;
mod proof;
mod search;
mod sharing;
mod solver;
mod table;
mod tuning;
mod value;
mod write;

use crate::shogi::{Move, Position};
pub use answer::{Likeness, MainLine};
pub use defence::Defence;
pub use node::{Node, NodeError};
pub use proof::{Proof, ProofError};
pub use sharing::{SharedVerdict, Teammates};
pub use solver::Solver;

/// How far to search. By default: until any mate or a no-mate is proved.
#[derive(Clone, Debug)]
pub struct Limits {
    nodes: u64,
    shortest: bool,
    variant: u16,
    free_plies: usize,
    avoided: Vec<Position>,
}

impl Default for Limits {
    fn default() -> Limits {
        Limits { nodes: u64::MAX, shortest: false, variant: 0, free_plies: 0, avoided: Vec::new() }
    }
}

impl Limits {
    /// Searches at most this many nodes. Writing out the proof of a mate found by then may count some more.
    pub fn nodes(self, nodes: u64) -> Limits {
        Limits { nodes, ..self }
    }

    /// Tries moves in a different order for each number. The time that a problem takes varies widely with that, so the first of
    /// several variants tends to be well ahead of any one. 0 is the plain search.
    pub fn variant(self, variant: u16) -> Limits {
        Limits { variant, ..self }
    }

    /// Whether to go on from a mate until no shorter one exists. If stopped early, the outcome is the shortest so far.
    pub fn shortest(self, shortest: bool) -> Limits {
        Limits { shortest, ..self }
    }

    /// Lets the mate return to the positions before the first `plies` moves of the node's path. Otherwise that counts as a failure.
    pub fn returning(self, plies: usize) -> Limits {
        Limits { free_plies: plies, ..self }
    }

    /// Counts it as a failure to reach the board of any of these positions with no more in the attacker's hand. A mate that the
    /// solver knows already is not looked at again, so [clear](Solver::clear) it first.
    pub fn avoiding(self, positions: Vec<Position>) -> Limits {
        Limits { avoided: positions, ..self }
    }
}

/// What a call of [`Solver::solve`] found.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Outcome {
    /// Whether the attacker mates.
    pub verdict: Verdict,
    /// The positions entered in this call.
    pub nodes: u64,
}

/// Whether the attacker mates.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Verdict {
    /// It does.
    Mate(Mate),
    /// It does not.
    #[non_exhaustive]
    NoMate {
        /// Whether this holds only for the path to the node: it counts a return to a board on that path, with no more
        /// in the attacker's hand, as a failure. Never so at a root.
        depends_on_path: bool,
    },
    /// The search was stopped, or reached a limit.
    #[non_exhaustive]
    Unknown {
        /// The node's numbers, neither of them 0.
        numbers: Numbers,
        /// One for each of [`Node::moves`], in the solver's order.
        children: Vec<Branch>,
    },
}

/// A mate.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Mate {
    /// Its proof.
    pub proof: Proof,
    /// From the node to a position with no legal move: [`Proof::line`], or if `shortest`, best play by both sides.
    pub line: Vec<Move>,
    /// Whether it is proved that no mate is shorter than the line, with every interposition counted.
    pub shortest: bool,
}

/// Estimates of the work left, in leaves. A 0 is a verdict, and the other number is then `u32::MAX`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Numbers {
    /// To prove a mate.
    pub proof: u32,
    /// To prove that there is none.
    pub disproof: u32,
}

/// A move of an open node.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Branch {
    /// The move.
    pub m: Move,
    /// The numbers after it.
    pub numbers: Numbers,
    /// Whether it is best left until the branch before it has failed, being so like that one: another interposition,
    /// or the same move without promotion.
    pub late: bool,
    /// For a no-mate, as in [`Verdict::NoMate`].
    pub depends_on_path: bool,
}
