//! Finding a mate in one without generating moves.

use super::movegen::playable_squares;
use super::{Bitboard, Kind, Move, Position, Square, attacks};

impl Position {
    /// A move that mates at once from next to the king or by a knight, for a side to move that is not in check.
    ///
    /// Cheap tests propose candidates and the rules confirm them, so a mate found is real. Distant and discovered mates
    /// are left to the search.
    pub(crate) fn mate_in_one(&self) -> Option<Move> {
        let us = self.turn();
        let them = !self.turn();
        let king = self.king(them)?;
        let around = attacks::king(king);
        let occupied = self.occupied() ^ Bitboard::of(king);

        let mut covered = Bitboard::EMPTY;
        let mut twice = Bitboard::EMPTY;
        for from in self.may_attack_around(us, king) {
            let kind = self.kind_at(from)?;
            if (attacks::reach(us, kind, from) & around).any() {
                let attacked = attacks::of(us, kind, from, occupied) & around;
                twice |= covered & attacked;
                covered |= attacked;
            }
        }
        let exits = around & !self.side(them) & !covered;
        if covered.is_empty() && exits.any() {
            return None;
        }

        let pinned = self.king_blockers(them);
        let undefended = |to| (self.attackers(them, to, self.occupied()) & occupied & !pinned).is_empty();
        let traps = |kind, to: Square| {
            let attacked = attacks::of(us, kind, to, occupied);
            attacked.has(king) && (exits & !attacked).is_empty()
        };
        let mates = |m| self.play(m).is_ok_and(|next| !next.has_move());
        let knight_checks = if exits.any() { Bitboard::EMPTY } else { attacks::reach(them, Kind::Knight, king) };

        for kind in [Kind::Gold, Kind::Silver, Kind::Rook, Kind::Bishop, Kind::Lance, Kind::Knight] {
            if self.hand(us).has(kind) {
                let squares = attacks::reach(them, kind, king) & (covered | knight_checks) & !occupied;
                for to in squares & playable_squares(us, kind) {
                    if traps(kind, to) && undefended(to) && mates(Move::drop(kind, to)) {
                        return Some(Move::drop(kind, to));
                    }
                }
            }
        }

        for to in (twice | knight_checks) & !self.side(us) {
            if !undefended(to) {
                continue;
            }
            for from in self.attackers(us, to, self.occupied()) {
                for m in [Move::on_board(from, to, true), Move::on_board(from, to, false)] {
                    if traps(self.lander(m), to) && mates(m) {
                        return Some(m);
                    }
                }
            }
        }
        None
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn most_mates_in_random_games_are_found_and_all_are_real() {
        let mut rng = fastrand::Rng::with_seed(2);
        let mut existing = 0;
        let mut found = 0;
        for _ in 0..150 {
            let mut position = Position::start();
            for _ in 0..300 {
                let moves = position.legal_moves();
                let (mating, others): (Vec<Move>, _) = moves.iter().partition(|&&m| !position.after(m).has_move());
                if !position.in_check() {
                    let mate = position.mate_in_one();
                    assert!(mate.is_none_or(|m| mating.contains(&m)), "{position}");
                    existing += usize::from(!mating.is_empty());
                    found += usize::from(mate.is_some());
                }
                let Some(m) = rng.choice(others) else { break };
                position.apply(m);
            }
        }
        assert!(existing > 500, "{found} of {existing}");
        assert!(found * 4 > existing * 3, "{found} of {existing}");
    }
}
