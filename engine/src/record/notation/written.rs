//! A move as a file gives it, and finding the move that is meant.

use super::{Relative, eat_kind, marked, numeral};
use crate::record::error::Cause;
use crate::record::text::{eat, eat_char};
use crate::record::tree::Situation;
use crate::shogi::{Color, Kind, Move, Piece, Square};

/// What a file says of a move.
#[derive(Clone, Copy)]
pub struct Written {
    pub color: Option<Color>,
    /// `None` is 同.
    pub to: Option<Square>,
    /// CSA, and the odd KIF, name the piece as it is after promotion.
    pub kind: Kind,
    pub source: Source,
    pub promotes: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Source {
    Hand,
    Square(Square),
    /// A piece on the board that fits the description.
    Board(Relative),
    /// The board if a piece there can make the move, or else the hand.
    Unsaid,
}

impl Written {
    /// A move from a square, or else a drop.
    pub fn exact(kind: Kind, from: Option<Square>, to: Square) -> Written {
        Written { color: None, to: Some(to), kind, source: from.map_or(Source::Hand, Source::Square), promotes: false }
    }

    /// Takes a move of KIF or KI2 off the front of a half-width text without spaces.
    pub fn eat(text: &mut &str) -> Option<Written> {
        let rest = &mut &**text;
        let color = eat_char(rest, marked);
        let same = |rest: &mut &str| eat(rest, "同") || eat(rest, "仝");
        let recaptures = same(rest);
        let to = eat_square(rest);
        if !(same(rest) || recaptures || to.is_some()) {
            return None;
        }
        let kind = eat_kind(rest)?;
        let mut relative = Relative::default();
        while let Some(more) = eat_char(rest, |c| relative.and(c).filter(|_| !c.is_ascii())) {
            relative = more;
        }
        let declines = eat(rest, "不成") || eat(rest, "生") || eat(rest, "成らず");
        let promotes = !declines && (eat(rest, "成る") || eat(rest, "成り") || eat(rest, "成"));
        let dropped = eat(rest, "打") | eat(rest, "合") | eat(rest, "(00)");
        let source = match eat_origin(rest) {
            Some(_) if dropped => return None,
            Some(from) => Source::Square(from),
            None if dropped => Source::Hand,
            None if promotes || declines || relative != Relative::default() => Source::Board(relative),
            None => Source::Unsaid,
        };
        *text = rest;
        Some(Written { color, to, kind, source, promotes })
    }

    /// The piece that moves and its move, which need not be legal.
    pub fn resolve(&self, Situation { position, turn, last }: &Situation) -> Result<(Kind, Move), Cause> {
        let Written { kind, promotes, .. } = *self;
        let color = self.color.unwrap_or(*turn);
        let to = self.to.or(*last).ok_or(Cause::NoPrevious)?;
        let impossible = if color == *turn { Cause::NoSuchMove(color, kind, to) } else { Cause::OutOfTurn(color) };
        if promotes && kind.promoted().is_none() {
            return Err(impossible);
        }
        let relative = match self.source {
            Source::Hand if promotes || !Kind::IN_HAND.contains(&kind) => return Err(impossible),
            Source::Hand => return Ok((kind, Move::drop(kind, to))),
            Source::Square(from) if from == to => return Err(impossible),
            Source::Square(from) => {
                let there =
                    position.piece_at(from).filter(|piece| piece.color == color).map_or(kind, |piece| piece.kind);
                return if there == kind || there.promoted() == Some(kind) {
                    Ok((there, Move::on_board(from, to, promotes || there != kind)))
                } else {
                    Err(Cause::WrongPiece(from, there, kind))
                };
            }
            Source::Board(relative) => relative,
            Source::Unsaid => Relative::default(),
        };

        // Some programs leave a pinned piece out of account, and so say less than the rules ask for.
        let sources = relative.select(position, Piece { color, kind }, to);
        let moves: Vec<Move> = sources.into_iter().map(|from| Move::on_board(from, to, promotes)).collect();
        let legal: Vec<Move> = moves.iter().copied().filter(|&m| position.check_move(m).is_ok()).collect();
        let droppable = self.source == Source::Unsaid && position.in_hand(color, kind) > 0;
        let drop_is_legal = || kind != Kind::Pawn && position.check_move(Move::drop(kind, to)).is_ok();
        match (&legal[..], &moves[..]) {
            ([], _) if droppable && (moves.is_empty() || drop_is_legal()) => Ok((kind, Move::drop(kind, to))),
            (&[m], _) | ([], &[m]) => Ok((kind, m)),
            (_, []) => Err(impossible),
            _ => Err(Cause::Ambiguous(kind, to)),
        }
    }
}

fn eat_square(text: &mut &str) -> Option<Square> {
    let rest = &mut &**text;
    let mut coordinate = || eat_char(rest, numeral);
    let square = Square::new(coordinate()? - 1, coordinate()? - 1)?;
    *text = rest;
    Some(square)
}

fn eat_origin(text: &mut &str) -> Option<Square> {
    let mut rest = text.strip_prefix('(')?;
    let square = eat_square(&mut rest)?;
    *text = rest.strip_prefix(')')?;
    Some(square)
}
