//! The inputs of YaneuraOu's networks. All are built on one numbering of a piece and its place, which it calls `BonaPiece`.
//!
//! Number 0 is a piece that is missing from the set. Then come the hands, and then 81 squares for each kind of the viewer's
//! and of the other's, with the kings last. White sees the board turned round.

use super::{Inputs, View};
use crate::shogi::{Color, Kind, Piece, Position, Square};

const SQUARES: u32 = Square::COUNT as u32;
/// By kind, the number of the first piece in the viewer's hand and in the other's.
const FIRST_IN_HAND: [[u32; 2]; 8] = [[1, 20], [39, 44], [49, 54], [59, 64], [79, 82], [85, 88], [69, 74], [0, 0]];
const FIRST_ON_BOARD: u32 = 90;
/// By kind, its place among those on the board. All that move like a gold count as golds.
const ORDER: [u32; Kind::COUNT] = [0, 1, 2, 3, 5, 7, 4, 9, 4, 4, 4, 4, 6, 8];
const OWN_KING: u32 = FIRST_ON_BOARD + 9 * 2 * SQUARES;
const OTHER_KING: u32 = OWN_KING + SQUARES;
const PIECES_BUT_KINGS: usize = 38;
const PIECES: usize = 40;

#[inline(always)]
fn seen_by(viewer: Color, square: Square) -> u32 {
    let index = square.index() as u32;
    if viewer == Color::Black { index } else { SQUARES - 1 - index }
}

#[inline(always)]
fn mirrored(square: u32) -> u32 {
    (8 - square / 9) * 9 + square % 9
}

#[inline(always)]
fn on_board(viewer: Color, piece: Piece, square: u32) -> u32 {
    FIRST_ON_BOARD + (2 * ORDER[piece.kind.index()] + u32::from(piece.color != viewer)) * SQUARES + square
}

#[inline(always)]
fn in_hand(viewer: Color, owner: Color, kind: Kind, already: u8) -> u32 {
    FIRST_IN_HAND[kind.index() & 7][usize::from(owner != viewer)] + u32::from(already)
}

/// A missing king is imagined on its starting square.
#[inline(always)]
fn king(position: &Position, color: Color) -> Square {
    position.king(color).unwrap_or(Square::from_index(if color == Color::Black { 44 } else { 36 }))
}

/// Lists the kings that are missing, and then `missing` until there is an input for every piece.
fn complete(view: impl View, position: &Position, missing: u32, count: usize, inputs: &mut Inputs) {
    for color in Color::ALL.into_iter().filter(|&color| position.king(color).is_none()) {
        view.list_on_board(Piece::new(color, Kind::King), king(position, color), inputs);
    }
    inputs.extend((inputs.len()..count).map(|_| missing));
}

/// K-P: each piece on its own.
#[derive(Clone, Copy)]
pub struct KingsAndPieces(Color);

impl View for KingsAndPieces {
    const COUNT: usize = (OTHER_KING + SQUARES) as usize;
    const FOLLOWS_KING: bool = false;

    #[inline(always)]
    fn of(_: &Position, color: Color) -> KingsAndPieces {
        KingsAndPieces(color)
    }

    #[inline(always)]
    fn list_on_board(self, piece: Piece, square: Square, inputs: &mut Inputs) {
        inputs.push(on_board(self.0, piece, seen_by(self.0, square)));
    }

    #[inline(always)]
    fn in_hand(self, owner: Color, kind: Kind, already: u8) -> u32 {
        in_hand(self.0, owner, kind, already)
    }

    fn list_missing(self, position: &Position, inputs: &mut Inputs) {
        complete(self, position, 0, PIECES, inputs);
    }
}

/// HalfKP: each piece but the kings, for each square of the viewer's king.
#[derive(Clone, Copy)]
pub struct HalfKp {
    color: Color,
    first_input: u32,
}

impl View for HalfKp {
    const COUNT: usize = (SQUARES * OWN_KING) as usize;
    const FOLLOWS_KING: bool = true;

    #[inline(always)]
    fn of(position: &Position, color: Color) -> HalfKp {
        HalfKp { color, first_input: seen_by(color, king(position, color)) * OWN_KING }
    }

    #[inline(always)]
    fn list_on_board(self, piece: Piece, square: Square, inputs: &mut Inputs) {
        if piece.kind != Kind::King {
            inputs.push(self.first_input + on_board(self.color, piece, seen_by(self.color, square)));
        }
    }

    #[inline(always)]
    fn in_hand(self, owner: Color, kind: Kind, already: u8) -> u32 {
        self.first_input + in_hand(self.color, owner, kind, already)
    }

    fn list_missing(self, position: &Position, inputs: &mut Inputs) {
        complete(self, position, self.first_input, PIECES_BUT_KINGS, inputs);
    }
}

/// HalfKA_hm2: each piece for each square of the viewer's king, mirrored so that this king is on files 1 to 5. The two kings
/// share their inputs.
#[derive(Clone, Copy)]
pub struct HalfKaMirrored {
    color: Color,
    is_mirrored: bool,
    first_input: u32,
}

impl HalfKaMirrored {
    const KING_SQUARES: u32 = 5 * 9;
}

impl View for HalfKaMirrored {
    const COUNT: usize = (Self::KING_SQUARES * OTHER_KING) as usize;
    const FOLLOWS_KING: bool = true;

    #[inline(always)]
    fn of(position: &Position, color: Color) -> HalfKaMirrored {
        let king = seen_by(color, king(position, color));
        let is_mirrored = king >= Self::KING_SQUARES;
        HalfKaMirrored { color, is_mirrored, first_input: if is_mirrored { mirrored(king) } else { king } * OTHER_KING }
    }

    #[inline(always)]
    fn list_on_board(self, piece: Piece, square: Square, inputs: &mut Inputs) {
        let square = seen_by(self.color, square);
        let number = on_board(self.color, piece, if self.is_mirrored { mirrored(square) } else { square });
        inputs.push(self.first_input + if number >= OTHER_KING { number - SQUARES } else { number });
    }

    #[inline(always)]
    fn in_hand(self, owner: Color, kind: Kind, already: u8) -> u32 {
        self.first_input + in_hand(self.color, owner, kind, already)
    }

    fn list_missing(self, position: &Position, inputs: &mut Inputs) {
        complete(self, position, self.first_input, PIECES, inputs);
    }
}
