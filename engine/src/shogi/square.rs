//! The 81 squares, numbered file by file: 1a is 0, 1i is 8 and 9i is 80.

use std::fmt;

use super::Color;

/// A square of the board.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Square(u8);

impl Square {
    pub(crate) const COUNT: usize = 81;

    /// The square on a file and a rank, both counted from 0.
    pub const fn new(file: u8, rank: u8) -> Option<Square> {
        if file < 9 && rank < 9 { Some(Square(file * 9 + rank)) } else { None }
    }

    /// Every square, in order.
    pub fn all() -> impl Iterator<Item = Square> {
        (0..Self::COUNT as u8).map(Square)
    }

    /// The file, from 0 (file 1) to 8.
    pub const fn file(self) -> u8 {
        self.0 / 9
    }

    /// The rank, from 0 (rank `a`) to 8.
    pub const fn rank(self) -> u8 {
        self.0 % 9
    }

    pub(crate) const fn from_index(index: usize) -> Square {
        debug_assert!(index < Self::COUNT);
        Square(index as u8)
    }

    pub(crate) const fn index(self) -> usize {
        self.0 as usize
    }

    /// How many ranks lie ahead of this square for `color`.
    pub(crate) const fn ranks_ahead(self, color: Color) -> u8 {
        match color {
            Color::Black => self.rank(),
            Color::White => 8 - self.rank(),
        }
    }
}

impl fmt::Display for Square {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}", self.file() + 1, char::from(b'a' + self.rank()))
    }
}
