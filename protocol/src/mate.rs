//! Mate problems: the task, and what a worker finds.

use serde::{Deserialize, Serialize};

use crate::wire::within;
use crate::{Malformed, limits};

/// A node of a mate problem, to be solved for as long as the lease runs.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct MateTask {
    /// The problem's SFEN. Its side to move attacks.
    pub start: String,
    /// Checks and replies from there to the node.
    pub path: Vec<u16>,
    /// How many plies of the most-proving line to report while the node is open.
    pub forks: u8,
    /// Whether to go on from a mate until no shorter one exists.
    pub shortest: bool,
    /// Searches with different numbers try moves in different orders. 0 is the plain one.
    pub variant: u16,
}

/// What is known of a node.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum MateFinding {
    /// Nothing is proved. These are the node's moves, then those after the first of them, and so on.
    Open(Vec<Vec<Branch>>),
    /// There is no mate, at least on this path.
    NoMate,
    /// A piece of a proof. The pieces are sent round and round until the lease ends.
    Mate(ProofPiece),
}

/// A move of an open node.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Branch {
    /// The move's code.
    pub code: u16,
    /// The proof number after it. 0 means nothing without a witness.
    pub proof: u32,
    /// The disproof number after it. 0 claims that there is no mate.
    pub disproof: u32,
    /// Whether it is best left until its siblings have failed.
    pub late: bool,
    /// A proof of the position after it, or nothing.
    pub witness: Vec<u8>,
}

/// Some bytes of a proof.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct ProofPiece {
    /// Of the whole proof.
    pub size: u32,
    /// Which piece this is. Each but the last has [`limits::PIECE_BYTES`].
    pub number: u32,
    /// Its content.
    pub bytes: Vec<u8>,
    /// If the mate has been shown to be the shortest, best play by both sides. Otherwise nothing.
    pub shortest: Vec<u16>,
}

impl MateFinding {
    pub(crate) fn check(&self) -> Result<(), Malformed> {
        match self {
            MateFinding::Open(forks) => within("forks", forks.len(), limits::PATH),
            MateFinding::NoMate => Ok(()),
            MateFinding::Mate(piece) => {
                within("proof", piece.size as usize, limits::PROOF_BYTES)?;
                within("piece", piece.bytes.len(), limits::PIECE_BYTES)?;
                within("line", piece.shortest.len(), limits::HISTORY)
            }
        }
    }
}
