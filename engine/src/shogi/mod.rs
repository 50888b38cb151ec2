//! The rules of shogi.
//!
//! A [`Position`] or [`Game`] can be made only through the validator and changed only by legal moves, so whatever
//! receives one may rely on it.

pub(crate) mod attacks;
mod bitboard;
mod checks;
mod color;
mod entering_king;
mod exchange;
mod game;
mod hand;
mod handicap;
mod mate_in_one;
pub(crate) mod movegen;
pub(crate) mod moves;
mod perft;
mod piece;
pub(crate) mod position;
mod sfen;
mod square;
mod validate;
mod zobrist;

pub(crate) use bitboard::Bitboard;
pub use color::Color;
pub use entering_king::EnteringKing;
pub(crate) use game::Visit;
pub use game::{Ending, Game, GameError};
pub use handicap::Handicap;
pub(crate) use moves::Origin;
pub use moves::{Move, ParseMoveError};
pub use perft::perft;
pub use piece::{Kind, Piece};
pub(crate) use position::Group;
pub use position::Position;
pub use sfen::SfenError;
pub use square::Square;
pub use validate::{IllegalMove, ImpossiblePosition};
