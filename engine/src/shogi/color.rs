//! The two players.

use std::fmt;
use std::ops::Not;

use tr::tr;

/// A player. Black (sente) moves first in an even game and plays towards rank `a`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Color {
    /// Sente, upper case in SFEN.
    Black,
    /// Gote, lower case in SFEN.
    White,
}

impl Color {
    /// Both players, Black first.
    pub const ALL: [Color; 2] = [Color::Black, Color::White];

    pub(crate) const fn index(self) -> usize {
        self as usize
    }
}

impl Not for Color {
    type Output = Color;

    fn not(self) -> Color {
        match self {
            Color::Black => Color::White,
            Color::White => Color::Black,
        }
    }
}

impl fmt::Display for Color {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&match self {
            Color::Black => tr!("Black"),
            Color::White => tr!("White"),
        })
    }
}
