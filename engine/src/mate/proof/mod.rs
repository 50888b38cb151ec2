//! Proofs of mate. Nothing in this folder uses the solver, or any of the rules that are not public.

mod check;
pub(super) mod format;
mod line;

use std::fmt;
use std::ops::ControlFlow;

use tr::tr;

use super::Node;
use crate::shogi::{Color, IllegalMove, Move, Position, SfenError};
use check::{Diagram, Watcher};

/// Why bytes are not a proof, or proofs do not join.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum ProofError {
    /// The bytes do not start as a proof does.
    #[error("{}", tr!("this is not a mate proof"))]
    NotAProof,
    /// It is written in another version of the format.
    #[error("{}", tr!("the proof is in version {} of the format, which this program does not read", .0))]
    Version(u8),
    /// It passes one of the format's limits.
    #[error(
        "{}", tr!("the proof is too large: the limits are {} bytes, {} checks and {} plies", format::MAX_BYTES, format::MAX_CHECKS, format::MAX_PLIES))]
    TooLarge,
    /// It ends early.
    #[error("{}", tr!("the proof is cut short"))]
    Cut,
    /// It does not match its checksum or its length.
    #[error("{}", tr!("the proof has been altered: it does not match its checksum"))]
    Altered,
    /// Its position cannot be read.
    #[error("{}", tr!("the proof's position is invalid: {}", .0))]
    Root(SfenError),
    /// It breaks the format.
    #[error("{}", tr!("the proof is malformed: {}", crate::phrase::translated(.0)))]
    Malformed(&'static str),
    /// The rules forbid one of its moves.
    #[error("{}", tr!("the proof plays {}, which is illegal: {}", .0, .1))]
    Illegal(Move, IllegalMove),
    /// One of the attacker's moves does not give check.
    #[error("{}", tr!("the proof plays {}, which is not a check", .0))]
    NotCheck(Move),
    /// Nothing shows a mate after this reply.
    #[error("{}", tr!("the proof does not answer the reply {}", .0))]
    Unanswered(Move),
    /// A position rests on itself.
    #[error("{}", tr!("the proof is cyclic"))]
    Cyclic,
    /// It refers to a check that is not there, or was proved for another position.
    #[error("{}", tr!("the proof refers to its check {}, which does not prove that position", .0))]
    WrongReference(u32),
    /// None of the proofs to join follows a check of the node.
    #[error("{}", tr!("none of the proofs follows a check in this position"))]
    NoCheckProven,
}

/// A mate that has been checked against the rules. There is no other way to have one.
#[derive(Clone, PartialEq, Eq)]
pub struct Proof {
    bytes: Vec<u8>,
    position: Box<Position>,
    attacker: Color,
    plies: usize,
    line: Vec<Move>,
}

impl Proof {
    /// The size of the largest proof.
    pub const MAX_BYTES: usize = format::MAX_BYTES;

    /// Checks bytes from anywhere, in time and memory proportional to their length.
    pub fn verify(bytes: &[u8]) -> Result<Proof, ProofError> {
        Proof::verify_watched(bytes, &mut |_, _, _| ControlFlow::Continue(()))
    }

    pub(super) fn verify_watched(bytes: &[u8], watcher: &mut Watcher) -> Result<Proof, ProofError> {
        let contents = format::open(bytes)?;
        let graph = check::check(&contents, watcher)?;
        let root = contents.root;
        let attacker = contents.attacker;
        let first = graph.steps.first().filter(|_| root.turn() == attacker);
        let plies = first.map_or_else(|| graph.plies_after(&graph.first_replies), |step| step.plies) as usize;
        let line = line::choose(&graph, &root, attacker);
        Ok(Proof { bytes: bytes.to_vec(), position: Box::new(root), attacker, plies, line })
    }

    /// What [`Proof::verify`] reads.
    pub fn as_bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// The position proved. Either side may be to move.
    pub fn position(&self) -> &Position {
        &self.position
    }

    /// Who mates.
    pub fn attacker(&self) -> Color {
        self.attacker
    }

    /// No defence lasts longer than this, futile interpositions included.
    pub fn plies(&self) -> usize {
        self.plies
    }

    /// The longest defence as problem solvers count it, from the position to one with no legal move. It interposes in
    /// vain only when nothing else is left.
    pub fn line(&self) -> &[Move] {
        &self.line
    }

    /// Whether this is a proof of that node. The path to the node plays no part.
    pub fn proves(&self, node: &Node) -> bool {
        self.is_of(node.position(), node.root().turn())
    }

    pub(super) fn is_of(&self, position: &Position, attacker: Color) -> bool {
        (self.attacker, self.position.turn()) == (attacker, position.turn())
            && Diagram::of(&self.position) == Diagram::of(position)
    }
}

impl fmt::Debug for Proof {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Proof({}: {:?}, {} bytes)", self.position, self.line, self.bytes.len())
    }
}
