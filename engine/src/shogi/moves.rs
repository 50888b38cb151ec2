//! Moves, and their USI notation.

use std::fmt;
use std::num::NonZeroU16;
use std::str::FromStr;

use tr::tr;

use super::{Kind, Square};

/// A move on the board or a drop. Whether it is legal is for a position to say.
///
/// ```
/// use yomiai_engine::shogi::Move;
///
/// let capture: Move = "8h2b+".parse()?;
/// assert!(capture.promotes());
/// assert_eq!(Move::from_code(capture.code()), Some(capture));
/// # Ok::<(), yomiai_engine::shogi::ParseMoveError>(())
/// ```
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Move(NonZeroU16);

const PROMOTION: u16 = 1 << 14;

/// Where a move takes its piece from.
#[derive(Clone, Copy)]
pub(crate) enum Origin {
    Board(Square),
    Hand(Kind),
}

impl Move {
    /// How many different origins there are: the squares, then the kinds in hand.
    pub(crate) const ORIGINS: usize = Square::COUNT + Kind::IN_HAND.len();

    #[inline(always)]
    fn pack(origin: usize, to: Square, flags: u16) -> Move {
        // Only 1a to 1a would be 0, and nothing moves to its own square.
        Move(NonZeroU16::new((origin << 7 | to.index()) as u16 | flags).unwrap_or(NonZeroU16::MIN))
    }

    #[inline(always)]
    pub(crate) fn on_board(from: Square, to: Square, promotes: bool) -> Move {
        Self::pack(from.index(), to, if promotes { PROMOTION } else { 0 })
    }

    #[inline(always)]
    pub(crate) fn drop(kind: Kind, to: Square) -> Move {
        Self::pack(Square::COUNT + kind.index(), to, 0)
    }

    /// The move in 15 bits: the destination in the low seven, then the origin, then whether it promotes. A square is
    /// `9 * file + rank`, from 0; drops have the origins 81 to 87, in the order of [`Kind::IN_HAND`].
    pub const fn code(self) -> u16 {
        self.0.get()
    }

    /// The move with this [`code`](Move::code), if there is one.
    pub fn from_code(code: u16) -> Option<Move> {
        let origin = usize::from(code >> 7 & 127);
        let to = usize::from(code & 127);
        let origins = if code & PROMOTION == 0 { Self::ORIGINS } else { Square::COUNT };
        let valid = code < PROMOTION << 1 && to < Square::COUNT && origin < origins && origin != to;
        NonZeroU16::new(code).filter(|_| valid).map(Move)
    }

    /// Where the piece lands.
    pub const fn to(self) -> Square {
        Square::from_index((self.code() & 127) as usize)
    }

    /// Whether the piece promotes.
    pub const fn promotes(self) -> bool {
        self.code() & PROMOTION != 0
    }

    pub(crate) const fn origin_index(self) -> usize {
        (self.code() >> 7 & 127) as usize
    }

    pub(crate) const fn origin(self) -> Origin {
        match self.origin_index().checked_sub(Square::COUNT) {
            None => Origin::Board(Square::from_index(self.origin_index())),
            Some(kind) => Origin::Hand(Kind::ALL[kind & 7]),
        }
    }
}

impl fmt::Display for Move {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.origin() {
            Origin::Board(from) => write!(f, "{from}{}{}", self.to(), if self.promotes() { "+" } else { "" }),
            Origin::Hand(kind) => write!(f, "{}*{}", kind.letter(), self.to()),
        }
    }
}

impl fmt::Debug for Move {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

/// Text that is not a move in USI notation.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{}", tr!("{} is not a USI move such as 7g7f, 8h2b+ or P*5e", format!("{:?}", .0)))]
pub struct ParseMoveError(String);

impl FromStr for Move {
    type Err = ParseMoveError;

    fn from_str(text: &str) -> Result<Move, ParseMoveError> {
        parse(text.as_bytes()).ok_or_else(|| ParseMoveError(text.chars().take(20).collect()))
    }
}

fn parse(text: &[u8]) -> Option<Move> {
    let square = |file: u8, rank: u8| Square::new(file.wrapping_sub(b'1'), rank.wrapping_sub(b'a'));
    match *text {
        [letter, b'*', file, rank] => {
            let kind = Kind::from_letter(char::from(letter)).filter(|&kind| kind != Kind::King)?;
            Some(Move::drop(kind, square(file, rank)?))
        }
        [a, b, c, d] | [a, b, c, d, b'+'] => {
            let from = square(a, b)?;
            let to = square(c, d)?;
            (from != to).then(|| Move::on_board(from, to, text.len() == 5))
        }
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_code_survives_its_notation() {
        let moves: Vec<Move> = (0..=u16::MAX).filter_map(Move::from_code).collect();
        assert_eq!(moves.len(), 81 * 80 * 2 + 7 * 81);
        assert!(moves.iter().all(|m| m.to_string().parse() == Ok(*m)));
    }

    #[test]
    fn other_text_is_refused() {
        for text in ["", "7g7", "7g7g", "0g7f", "7j7f", "K*5e", "p*5e", "P*5e+", "7g7f=", "７g7f"] {
            assert!(text.parse::<Move>().is_err(), "{text}");
        }
    }
}
