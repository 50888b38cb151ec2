//! The `P` lines, which give the starting position.

use super::{eat_kind, eat_place, signed};
use crate::record::diagram::{self, Diagram};
use crate::record::error::Cause;
use crate::record::text::{eat, eat_char};
use crate::shogi::{Color, Piece, Position};

#[derive(Default)]
pub(super) struct Setup {
    diagram: Diagram,
    ranks: u8,
    /// Whether any line has put pieces on the board.
    placed: bool,
    /// Whether `PI` has taken pieces off.
    handicap: bool,
}

impl Setup {
    /// Reads what follows the `P`.
    pub fn read(&mut self, statement: &str) -> Result<(), Cause> {
        let text = &mut &*statement;
        let broken = |what| Cause::expected(what, &format!("P{statement}"));
        if eat(text, "I") {
            if self.placed {
                return Err(Cause::Twice("the board"));
            }
            self.remove(text).ok_or_else(|| broken("squares of the even start, with their pieces"))
        } else if let Some(color) = eat_char(text, signed) {
            while !text.is_empty() {
                if eat(text, "00AL") {
                    self.diagram.rest = Some(color);
                    continue;
                }
                match eat_place(text).zip(eat_kind(text)).ok_or_else(|| broken("squares with their pieces"))? {
                    (None, kind) => self.diagram.give(color, kind, 1)?,
                    (Some(square), kind) => {
                        *self.diagram.square(square) = Some(Piece { color, kind });
                        self.placed = true;
                    }
                }
            }
            Ok(())
        } else if self.ranks < 9 && eat(text, &(self.ranks + 1).to_string()) {
            self.rank(text).ok_or_else(|| broken("a rank of nine squares"))
        } else {
            Err(broken("the ranks in order, from P1 to P9"))
        }
    }

    fn remove(&mut self, text: &mut &str) -> Option<()> {
        self.diagram.set_up(&diagram::even());
        self.placed = true;
        self.handicap = !text.is_empty();
        while !text.is_empty() {
            let square = eat_place(text)??;
            let kind = eat_kind(text)?;
            self.diagram.square(square).take().filter(|piece| piece.kind == kind)?;
        }
        Some(())
    }

    fn rank(&mut self, text: &mut &str) -> Option<()> {
        for square in diagram::rank(self.ranks) {
            *self.diagram.square(square) = if eat(text, "*") {
                None
            } else {
                Some(Piece { color: eat_char(text, signed)?, kind: eat_kind(text)? })
            };
        }
        self.placed = true;
        self.ranks += 1;
        text.is_empty().then_some(())
    }

    /// With no board given, the game is an even one.
    pub fn finish(mut self, turn: Option<Color>) -> Result<Position, Cause> {
        if !matches!(self.ranks, 0 | 9) {
            return Err(Cause::Ranks(self.ranks.into()));
        } else if !self.placed {
            self.diagram.set_up(&diagram::even());
        }
        self.diagram.finish(turn.unwrap_or(if self.handicap { Color::White } else { Color::Black }), 1)
    }
}
