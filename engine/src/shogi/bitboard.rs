//! Sets of squares.

use std::ops::{BitAnd, BitAndAssign, BitOr, BitOrAssign, BitXor, BitXorAssign, Not};

use super::{Color, Square};

/// Bit `n` stands for square `n`. The bits above 80 are always clear.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Bitboard(pub u128);

const RANK_A: u128 = ((1 << 81) - 1) / 0x1ff;

static SQUARES: [Bitboard; 256] = {
    let mut table = [Bitboard::EMPTY; 256];
    let mut index = 0;
    while index < Square::COUNT {
        table[index] = Bitboard(1 << index);
        index += 1;
    }
    table
};

impl Bitboard {
    pub const EMPTY: Bitboard = Bitboard(0);
    pub const ALL: Bitboard = Bitboard((1 << 81) - 1);

    /// A load is cheaper than a 128-bit shift.
    pub const fn of(square: Square) -> Bitboard {
        SQUARES[square.index()]
    }

    /// The `count` ranks furthest from `color`.
    pub const fn far_ranks(color: Color, count: u8) -> Bitboard {
        let one_file = (1 << count) - 1;
        match color {
            Color::Black => Bitboard(RANK_A * one_file),
            Color::White => Bitboard(RANK_A * (one_file << (9 - count))),
        }
    }

    /// Where the pieces of `color` promote.
    pub const fn zone(color: Color) -> Bitboard {
        Self::far_ranks(color, 3)
    }

    /// Every square moved one rank ahead. None may stand on the last rank.
    pub const fn advanced(self, color: Color) -> Bitboard {
        match color {
            Color::Black => Bitboard(self.0 >> 1),
            Color::White => Bitboard(self.0 << 1),
        }
    }

    /// The files that hold none of these squares, of which each file has at most one.
    pub const fn vacant_files(self) -> Bitboard {
        const RANK_I: u128 = RANK_A << 8;
        let vacant = (RANK_I - self.0) & RANK_I;
        Bitboard(vacant | (vacant - (vacant >> 8)))
    }

    pub const fn any(self) -> bool {
        self.0 != 0
    }

    pub const fn is_empty(self) -> bool {
        self.0 == 0
    }

    pub const fn several(self) -> bool {
        self.0 & self.0.wrapping_sub(1) != 0
    }

    pub const fn has(self, square: Square) -> bool {
        self.0 & Self::of(square).0 != 0
    }

    pub const fn len(self) -> u32 {
        self.0.count_ones()
    }

    pub const fn first(self) -> Option<Square> {
        if self.any() { Some(Square::from_index(self.0.trailing_zeros() as usize)) } else { None }
    }
}

/// The squares of a set, in order, taken one machine word at a time.
pub(crate) struct Squares {
    word: u64,
    high: u64,
    base: usize,
}

impl Iterator for Squares {
    type Item = Square;

    #[inline(always)]
    fn next(&mut self) -> Option<Square> {
        if self.word == 0 {
            if self.high == 0 {
                return None;
            }
            self.word = self.high;
            self.high = 0;
            self.base = 64;
        }
        let index = self.base + self.word.trailing_zeros() as usize;
        self.word &= self.word - 1;
        Some(Square::from_index(index))
    }
}

impl IntoIterator for Bitboard {
    type Item = Square;
    type IntoIter = Squares;

    fn into_iter(self) -> Squares {
        Squares { word: self.0 as u64, high: (self.0 >> 64) as u64, base: 0 }
    }
}

impl Not for Bitboard {
    type Output = Bitboard;

    fn not(self) -> Bitboard {
        self ^ Bitboard::ALL
    }
}

macro_rules! operator {
    ($trait:ident $method:ident, $assign_trait:ident $assign_method:ident) => {
        impl $trait for Bitboard {
            type Output = Bitboard;

            fn $method(self, other: Bitboard) -> Bitboard {
                Bitboard(self.0.$method(other.0))
            }
        }

        impl $assign_trait for Bitboard {
            fn $assign_method(&mut self, other: Bitboard) {
                self.0.$assign_method(other.0);
            }
        }
    };
}

operator!(BitAnd bitand, BitAndAssign bitand_assign);
operator!(BitOr bitor, BitOrAssign bitor_assign);
operator!(BitXor bitxor, BitXorAssign bitxor_assign);
