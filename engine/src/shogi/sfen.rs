//! SFEN, the one-line notation of a position.

use std::fmt::{self, Write};
use std::str::FromStr;

use tr::tr;

use super::{Color, ImpossiblePosition, Kind, Piece, Position, Square};

/// Why a text is not the SFEN of a possible position.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum SfenError {
    /// Too few or too many words.
    #[error("{}", tr!("an SFEN has four fields (board, side to move, hands, move number), and this has {}", .0))]
    Fields(usize),
    /// The board is not nine ranks.
    #[error("{}", tr!("the board has {} ranks, not 9", .0))]
    Ranks(usize),
    /// A rank, counted from 1, is not nine squares.
    #[error("{}", tr!("rank {} of the board does not have 9 squares", .0))]
    RankLength(u8),
    /// A character that names no piece, or none that can be there.
    #[error("{}", tr!("unexpected {} in the {}", format!("{:?}", .0), crate::phrase::translated(.1)))]
    Character(char, &'static str),
    /// A `+` before something that does not promote.
    #[error("{}", tr!("a '+' on the board must stand before a piece that can promote"))]
    Promotion,
    /// The second field.
    #[error("{}", tr!("the side to move must be 'b' or 'w'"))]
    Turn,
    /// A count of zero, or one with no piece after it.
    #[error("{}", tr!("a count in the hands must be 1 or more and stand before a piece"))]
    HandCount,
    /// The fourth field.
    #[error("{}", tr!("the move number must be a whole number"))]
    MoveNumber,
    /// The text is well formed.
    #[error(transparent)]
    Impossible(#[from] ImpossiblePosition),
}

impl FromStr for Position {
    type Err = SfenError;

    /// Reads an SFEN. The move number may be left out.
    fn from_str(text: &str) -> Result<Position, SfenError> {
        Position::read_sfen(text, true)
    }
}

impl Position {
    /// Unless `strict`, lets double pawns and dead pieces pass, as composed diagrams have them. Move generation is
    /// wrong in such a position, so it must be [validated](Position::validated) before it is searched or handed out.
    pub(crate) fn read_sfen(text: &str, strict: bool) -> Result<Position, SfenError> {
        let fields: Vec<&str> = text.split_whitespace().collect();
        let (board, turn, hands, number) = match fields[..] {
            [board, turn, hands] => (board, turn, hands, "1"),
            [board, turn, hands, number] => (board, turn, hands, number),
            _ => return Err(SfenError::Fields(fields.len())),
        };
        let turn = match turn {
            "b" => Color::Black,
            "w" => Color::White,
            _ => return Err(SfenError::Turn),
        };
        let mut position = Position::empty(turn, number.parse().map_err(|_| SfenError::MoveNumber)?);
        read_board(board, &mut position)?;
        read_hands(hands, &mut position)?;
        Ok(position.finished(strict)?)
    }
}

fn read_piece(letter: char, field: &'static str) -> Result<Piece, SfenError> {
    let kind = Kind::from_letter(letter.to_ascii_uppercase()).ok_or(SfenError::Character(letter, field))?;
    Ok(Piece::new(if letter.is_ascii_uppercase() { Color::Black } else { Color::White }, kind))
}

fn read_board(text: &str, position: &mut Position) -> Result<(), SfenError> {
    let ranks = text.split('/').count();
    if ranks != 9 {
        return Err(SfenError::Ranks(ranks));
    }
    for (rank, squares) in (0..).zip(text.split('/')) {
        let wrong_length = SfenError::RankLength(rank + 1);
        let mut files_left: u8 = 9;
        let mut letters = squares.chars();
        while let Some(letter) = letters.next() {
            let (piece, width) = match letter {
                '1'..='9' => (None, letter as u8 - b'0'),
                '+' => {
                    let base = letters.next().and_then(|letter| read_piece(letter, "board").ok());
                    let promoted = base.and_then(|base| Some(Piece::new(base.color, base.kind.promoted()?)));
                    (Some(promoted.ok_or(SfenError::Promotion)?), 1)
                }
                _ => (Some(read_piece(letter, "board")?), 1),
            };
            files_left = files_left.checked_sub(width).ok_or(wrong_length.clone())?;
            if let Some((piece, square)) = piece.zip(Square::new(files_left, rank)) {
                position.put(piece, square);
            }
        }
        if files_left != 0 {
            return Err(wrong_length);
        }
    }
    Ok(())
}

fn read_hands(text: &str, position: &mut Position) -> Result<(), SfenError> {
    if text == "-" {
        return Ok(());
    }
    let mut count: Option<u32> = None;
    for letter in text.chars() {
        if let Some(digit) = letter.to_digit(10) {
            count = Some(count.unwrap_or(0).saturating_mul(10).saturating_add(digit));
            continue;
        }
        let Piece { color, kind } = read_piece(letter, "hands")?;
        if kind == Kind::King {
            return Err(SfenError::Character(letter, "hands"));
        }
        match count.take().unwrap_or(1) {
            0 => return Err(SfenError::HandCount),
            more if more > u32::from(kind.in_set() - position.in_hand(color, kind)) => {
                return Err(ImpossiblePosition::TooMany(kind).into());
            }
            more => (0..more).for_each(|_| position.give(color, kind)),
        }
    }
    count.map_or(Ok(()), |_| Err(SfenError::HandCount))
}

fn write_piece(f: &mut fmt::Formatter<'_>, Piece { color, kind }: Piece) -> fmt::Result {
    if kind != kind.unpromoted() {
        f.write_char('+')?;
    }
    f.write_char(if color == Color::Black { kind.letter() } else { kind.letter().to_ascii_lowercase() })
}

impl fmt::Display for Position {
    /// Writes the SFEN, in its one usual form.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for rank in 0..9 {
            let pieces: [_; 9] = std::array::from_fn(|at| self.piece_at(Square::new(8 - at as u8, rank)?));
            for run in pieces.chunk_by(|a, b| a.is_none() && b.is_none()) {
                match run[0] {
                    Some(piece) => write_piece(f, piece)?,
                    None => write!(f, "{}", run.len())?,
                }
            }
            f.write_char(if rank < 8 { '/' } else { ' ' })?;
        }
        f.write_str(if self.turn() == Color::Black { "b " } else { "w " })?;
        for color in Color::ALL {
            for kind in [Kind::Rook, Kind::Bishop, Kind::Gold, Kind::Silver, Kind::Knight, Kind::Lance, Kind::Pawn] {
                match self.in_hand(color, kind) {
                    0 => continue,
                    1 => {}
                    count => write!(f, "{count}")?,
                }
                write_piece(f, Piece::new(color, kind))?;
            }
        }
        if Color::ALL.iter().all(|&color| self.hand(color).is_empty()) {
            f.write_char('-')?;
        }
        write!(f, " {}", self.move_number())
    }
}

impl fmt::Debug for Position {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
