//! Futile interpositions, which problemists do not count.
//!
//! A piece that is dropped in the way of a check is futile if the checking piece takes it, and mates in the plies that were left
//! without using it. So after such a drop the attacker has two kinds of move. A *free capture* takes the piece and gives it back to
//! the defender, and neither that nor the drop counts. Any check can also be played as usual, and then both count.

use crate::shogi::{Move, Origin, Position, Square};

/// A drop against a check.
#[derive(Clone, Copy)]
pub(super) struct Interposition {
    checker: Square,
    square: Square,
}

impl Interposition {
    /// Of a reply in a position, if it is one.
    pub fn of(position: &Position, reply: Move) -> Option<Interposition> {
        let checker = position.checkers().first().filter(|_| matches!(reply.origin(), Origin::Hand(_)))?;
        Some(Interposition { checker, square: reply.to() })
    }

    /// Keeps the position after it apart from the same position with no free capture.
    pub fn salt(self) -> u64 {
        (self.square.index() as u64 + 1).wrapping_mul(0xd6e8_feb8_6659_fd93)
    }

    pub fn is_taken_by(self, check: Move) -> bool {
        check.to() == self.square && matches!(check.origin(), Origin::Board(from) if from == self.checker)
    }
}

pub(super) fn after_free_capture(position: &Position, capture: Move) -> Position {
    let mut after = position.after(capture);
    if let Some(kind) = position.kind_at(capture.to()) {
        after.hand_over(position.turn(), kind);
    }
    after
}
