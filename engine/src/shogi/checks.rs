//! Generating the moves that give check.

use super::movegen::{MoveList, Selection, Sink, pawn_move, playable_squares};
use super::position::Group;
use super::{Bitboard, Color, Kind, Move, Position, Square, attacks};

/// Keeps the checks among the generated moves.
struct Checks<'a> {
    moves: &'a mut MoveList,
    /// The side in whose direction a piece on the king's square would look to see its attackers.
    them: Color,
    king: Square,
    diagonals: Bitboard,
    lines: Bitboard,
    /// The pieces that uncover a check by leaving their line.
    king_blockers: Bitboard,
}

impl Checks<'_> {
    /// The squares from which a piece would attack the king.
    #[inline(always)]
    fn posts(&self, kind: Kind) -> Bitboard {
        let reach = attacks::reach(self.them, kind, self.king);
        match kind {
            Kind::Lance => self.lines & reach,
            Kind::Bishop => self.diagonals,
            Kind::Rook => self.lines,
            Kind::Horse | Kind::Dragon => (self.diagonals | self.lines) & reach,
            _ => reach,
        }
    }
}

impl Sink for Checks<'_> {
    #[inline(always)]
    fn push(&mut self, m: Move) {
        self.moves.push(m);
    }

    #[inline(always)]
    fn board(&mut self, lander: Kind, from: Square, destinations: Bitboard, promotes: bool) {
        let mut checking = if lander == Kind::King { Bitboard::EMPTY } else { self.posts(lander) };
        if self.king_blockers.has(from) {
            checking |= !attacks::ray(self.king, from);
        }
        for to in destinations & checking {
            self.push(Move::on_board(from, to, promotes));
        }
    }

    #[inline(always)]
    fn pawns(&mut self, color: Color, destinations: Bitboard, promotes: bool) {
        let off_the_file = self.king_blockers & !attacks::reach(self.them, Kind::Lance, self.king);
        let uncovering =
            (off_the_file & !attacks::reach(color, Kind::Lance, self.king) & playable_squares(color, Kind::Pawn))
                .advanced(color);
        for to in destinations & (self.posts(if promotes { Kind::Tokin } else { Kind::Pawn }) | uncovering) {
            self.push(pawn_move(color, to, promotes));
        }
    }

    #[inline(always)]
    fn drops(&mut self, kind: Kind, destinations: Bitboard) {
        for to in destinations & self.posts(kind) {
            self.push(Move::drop(kind, to));
        }
    }
}

impl Position {
    /// Adds every legal move that gives check. A declined promotion comes after the same move with promotion.
    pub(crate) fn generate_checks(&self, moves: &mut MoveList) {
        let them = !self.turn();
        let Some(king) = self.king(them) else { return };
        let diagonals = attacks::bishop(king, self.occupied());
        let lines = attacks::rook(king, self.occupied());
        let king_blockers = self.king_blockers(them) & self.side(self.turn());
        self.generate(Selection::All, &mut Checks { moves, them, king, diagonals, lines, king_blockers });
    }

    /// The empty squares on which `color` could drop a piece if it held one, checks and pawn-drop mate aside.
    pub(crate) fn drop_squares(&self, color: Color, kind: Kind) -> Bitboard {
        let squares = !self.occupied() & playable_squares(color, kind);
        if kind == Kind::Pawn {
            squares & (self.side(color) & self.group(Group::Pawns)).vacant_files()
        } else {
            squares
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn checks_and_keys_agree_with_playing_every_move() {
        let mut rng = fastrand::Rng::with_seed(3);
        for _ in 0..100 {
            let mut position = Position::start();
            for _ in 0..300 {
                let mut expected = position.legal_moves();
                let Some(&next) = rng.choice(&expected) else { break };
                assert_eq!(position.board_key_after(next), position.after(next).board_key());
                assert_eq!(position.key_after(next), position.after(next).key());
                expected.retain(|&m| position.after(m).in_check());
                let mut checks = MoveList::new();
                position.generate_checks(&mut checks);
                assert_eq!(checks[..], expected, "{position}");
                position.apply(next);
            }
        }
    }
}
