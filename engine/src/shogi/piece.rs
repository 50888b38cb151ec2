//! Kinds of piece, and pieces with their owner.

use std::fmt;

use tr::tr;

use super::Color;

/// What a piece is, whoever owns it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[expect(missing_docs, reason = "the names say it all")]
pub enum Kind {
    // Promotion adds 8 to the discriminant.
    Pawn,
    Lance,
    Knight,
    Silver,
    Bishop,
    Rook,
    Gold,
    King,
    Tokin,
    PromotedLance,
    PromotedKnight,
    PromotedSilver,
    Horse,
    Dragon,
}

use Kind::*;

impl Kind {
    pub(crate) const COUNT: usize = 14;

    pub(crate) const ALL: [Kind; Self::COUNT] = [
        Pawn,
        Lance,
        Knight,
        Silver,
        Bishop,
        Rook,
        Gold,
        King,
        Tokin,
        PromotedLance,
        PromotedKnight,
        PromotedSilver,
        Horse,
        Dragon,
    ];

    /// The kinds that a hand can hold.
    pub const IN_HAND: [Kind; 7] = [Pawn, Lance, Knight, Silver, Bishop, Rook, Gold];

    pub(crate) const fn index(self) -> usize {
        self as usize
    }

    /// The promoted form, if there is one.
    pub const fn promoted(self) -> Option<Kind> {
        if self.index() < Gold.index() { Some(self.promoted_if(true)) } else { None }
    }

    /// What the piece is after a move that may promote it. A lookup, since no branch could be predicted.
    pub(crate) const fn promoted_if(self, promotes: bool) -> Kind {
        const PROMOTED: [Kind; 8] = [Tokin, PromotedLance, PromotedKnight, PromotedSilver, Horse, Dragon, Gold, King];
        [self, PROMOTED[self.index() & 7]][promotes as usize]
    }

    /// The form that the piece takes in a hand.
    pub const fn unpromoted(self) -> Kind {
        Self::ALL[self.index() & 7]
    }

    /// How many pieces of this kind a set has, promoted or not.
    pub(crate) const fn in_set(self) -> u8 {
        [18, 4, 4, 4, 2, 2, 4, 2][self.index() & 7]
    }

    /// How many ranks the piece needs ahead of it to have a move.
    pub(crate) const fn ranks_needed(self) -> u8 {
        match self {
            Pawn | Lance => 1,
            Knight => 2,
            _ => 0,
        }
    }

    const LETTERS: [u8; 8] = *b"PLNSBRGK";

    /// The upper-case SFEN letter of the unpromoted form.
    pub(crate) const fn letter(self) -> char {
        Self::LETTERS[self.index() & 7] as char
    }

    pub(crate) fn from_letter(letter: char) -> Option<Kind> {
        Self::LETTERS.iter().position(|&known| char::from(known) == letter).map(|index| Self::ALL[index])
    }
}

impl fmt::Display for Kind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&match self {
            Pawn => tr!("pawn"),
            Lance => tr!("lance"),
            Knight => tr!("knight"),
            Silver => tr!("silver"),
            Bishop => tr!("bishop"),
            Rook => tr!("rook"),
            Gold => tr!("gold"),
            King => tr!("king"),
            Tokin => tr!("tokin"),
            PromotedLance => tr!("promoted lance"),
            PromotedKnight => tr!("promoted knight"),
            PromotedSilver => tr!("promoted silver"),
            Horse => tr!("horse"),
            Dragon => tr!("dragon"),
        })
    }
}

/// A piece and its owner.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Piece {
    /// The owner.
    pub color: Color,
    /// What the piece is.
    pub kind: Kind,
}

impl Piece {
    pub(crate) const COUNT: usize = 2 * Kind::COUNT;

    pub(crate) const fn new(color: Color, kind: Kind) -> Piece {
        Piece { color, kind }
    }

    pub(crate) const fn index(self) -> usize {
        self.color.index() * Kind::COUNT + self.kind.index()
    }
}
