//! Problems in which the defender moves first. Each of its moves leaves an ordinary problem.

use super::{Proof, ProofError};
use crate::shogi::{Move, Position};

/// A position whose side to move is the one to be mated. It need not be in check.
///
/// ```
/// use yomiai_engine::mate::Defence;
///
/// let defence = Defence::implied("8k/8P/7G1/9/9/9/9/9/9 w G 1".parse()?).expect("Black has no king");
/// assert_eq!(defence.replies().len(), 1);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Defence {
    position: Position,
}

impl Defence {
    /// Makes the side to move the defender.
    pub fn new(position: Position) -> Defence {
        Defence { position }
    }

    /// The side to move as the defender, if it cannot be the attacker since the other side has no king.
    pub fn implied(position: Position) -> Option<Defence> {
        position.king(!position.turn()).is_none().then_some(Defence { position })
    }

    /// Every move of the defender, with the problem that it leaves. It is a mate if all of those are.
    pub fn replies(&self) -> Vec<(Move, Position)> {
        self.position.legal_moves().into_iter().map(|m| (m, self.position.after(m))).collect()
    }

    /// One proof from the proofs of all replies, in any order. A proof starts with a check or from one, so this fails if
    /// the defender is not in check.
    pub fn join<'a>(&self, proofs: impl IntoIterator<Item = &'a Proof>) -> Result<Proof, ProofError> {
        let replies = self.position.legal_moves();
        super::join::join(&self.position, !self.position.turn(), replies, proofs.into_iter().collect())
    }
}
