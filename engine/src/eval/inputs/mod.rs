//! The sets of inputs that a network can have, and which of them a position turns on.

mod king_relative;
mod piece_square;

use arrayvec::ArrayVec;

pub use king_relative::KingRelative;
pub use piece_square::{HalfKaMirrored, HalfKp, KingsAndPieces};

use crate::shogi::moves::Origin;
use crate::shogi::{Color, Kind, Move, Piece, Position, Square};

/// Inputs of one view. Each of 40 pieces turns on two at most.
pub type Inputs = ArrayVec<u32, 80>;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum InputSet {
    KingRelative,
    KingsAndPieces,
    HalfKp,
    HalfKaMirrored,
}

impl InputSet {
    pub fn count(self) -> usize {
        match self {
            InputSet::KingRelative => KingRelative::COUNT,
            InputSet::KingsAndPieces => KingsAndPieces::COUNT,
            InputSet::HalfKp => HalfKp::COUNT,
            InputSet::HalfKaMirrored => HalfKaMirrored::COUNT,
        }
    }
}

/// How one player sees the board.
pub trait View: Copy {
    /// How many inputs there are.
    const COUNT: usize;
    /// Whether all inputs change when the player's own king moves.
    const FOLLOWS_KING: bool;

    fn of(position: &Position, color: Color) -> Self;

    fn list_on_board(self, piece: Piece, square: Square, inputs: &mut Inputs);

    /// The input for the piece that `owner` holds on top of `already` others of its kind.
    fn in_hand(self, owner: Color, kind: Kind, already: u8) -> u32;

    /// Completes the inputs of a position that lacks some pieces of the set.
    fn list_missing(self, _position: &Position, _inputs: &mut Inputs) {}

    /// All the inputs that are on.
    fn list(self, position: &Position, inputs: &mut Inputs) {
        for square in position.occupied() {
            if let Some(piece) = position.piece_at(square) {
                self.list_on_board(piece, square, inputs);
            }
        }
        for owner in Color::ALL {
            for kind in Kind::IN_HAND {
                inputs.extend((0..position.in_hand(owner, kind)).map(|already| self.in_hand(owner, kind, already)));
            }
        }
        self.list_missing(position, inputs);
    }
}

/// What turns one accumulator into another.
#[derive(Default)]
pub struct Change {
    /// The inputs that are turned on.
    pub added: Inputs,
    /// Those that are turned off.
    pub removed: Inputs,
}

impl Change {
    /// By a legal move that leaves the view as it is.
    #[inline(always)]
    pub(super) fn list_move(&mut self, view: impl View, position: &Position, m: Move) {
        let us = position.turn();
        view.list_on_board(Piece::new(us, position.lander(m)), m.to(), &mut self.added);
        match m.origin() {
            Origin::Hand(kind) => self.removed.push(view.in_hand(us, kind, position.hand(us).count(kind) - 1)),
            Origin::Board(from) => {
                view.list_on_board(Piece::new(us, position.mover(m)), from, &mut self.removed);
                if let Some(captured) = position.kind_at(m.to()) {
                    view.list_on_board(Piece::new(!us, captured), m.to(), &mut self.removed);
                    self.added.push(view.in_hand(us, captured, position.hand(us).count(captured)));
                }
            }
        }
    }

    /// Between two positions that have the same view and the same set of pieces.
    #[inline(always)]
    pub(super) fn list_between(&mut self, view: impl View, old: &Position, new: &Position) {
        let changed = old.differences(new);
        for (position, other, inputs) in [(new, old, &mut self.added), (old, new, &mut self.removed)] {
            for square in changed & position.occupied() {
                if let Some(piece) = position.piece_at(square) {
                    view.list_on_board(piece, square, inputs);
                }
            }
            for owner in Color::ALL {
                let hand = position.hand(owner);
                for kind in hand.kinds_beyond(other.hand(owner)) {
                    for already in other.hand(owner).count(kind)..hand.count(kind) {
                        inputs.push(view.in_hand(owner, kind, already));
                    }
                }
            }
        }
    }
}
