//! The inputs of our own networks.
//!
//! A player sees the board from its own side, mirrored so that its king is on files 1 to 5. A piece on the board gives
//! two inputs: where it stands, and where it stands relative to that king. The second kind is what lets a small network
//! learn attack and defence once for all castles. The `n`th piece of a kind in a hand gives one input.

use super::{Inputs, View};
use crate::shogi::{Color, Kind, Piece, Position, Square};

/// Kinds that move alike share their inputs near the king.
const MOVEMENT: [usize; Kind::COUNT] = [0, 1, 2, 3, 4, 5, 6, 7, 6, 6, 6, 6, 8, 9];
const MOVEMENTS: usize = 10;
/// A piece is up to 4 files to one side of the king and 8 to the other, and up to 8 ranks either way.
const OFFSETS: usize = 13 * 17;
/// The first input of each kind in a hand, and then their total.
const HELD: [usize; 8] = [0, 18, 22, 26, 30, 32, 34, 38];

const RELATIVE: usize = Piece::COUNT * Square::COUNT;
const HANDS: usize = RELATIVE + 2 * MOVEMENTS * OFFSETS;

#[derive(Clone, Copy)]
pub struct KingRelative {
    color: Color,
    flips_files: bool,
    king_file: usize,
    king_rank: usize,
}

impl View for KingRelative {
    const COUNT: usize = HANDS + 2 * HELD[7];
    const FOLLOWS_KING: bool = true;

    #[inline(always)]
    fn of(position: &Position, color: Color) -> KingRelative {
        // A missing king is imagined on its starting square.
        let (file, rank) = position.king(color).map_or((4, 8), |king| (king.file(), king.ranks_ahead(color)));
        let flips_files = file > 4 || file == 4 && color == Color::White;
        KingRelative { color, flips_files, king_file: file.min(8 - file).into(), king_rank: rank.into() }
    }

    #[inline(always)]
    fn list_on_board(self, piece: Piece, square: Square, inputs: &mut Inputs) {
        let file = usize::from(if self.flips_files { 8 - square.file() } else { square.file() });
        let rank = usize::from(square.ranks_ahead(self.color));
        let enemy = usize::from(piece.color != self.color);
        let offset = (file + 4 - self.king_file) * 17 + rank + 8 - self.king_rank;
        inputs.push(((enemy * Kind::COUNT + piece.kind.index()) * Square::COUNT + file * 9 + rank) as u32);
        inputs.push((RELATIVE + (enemy * MOVEMENTS + MOVEMENT[piece.kind.index()]) * OFFSETS + offset) as u32);
    }

    #[inline(always)]
    fn in_hand(self, owner: Color, kind: Kind, already: u8) -> u32 {
        (HANDS + usize::from(owner != self.color) * HELD[7] + HELD[kind.index() & 7] + usize::from(already)) as u32
    }
}
