//! Static exchange evaluation: what a move wins or loses if both sides go on capturing on its square.

use super::moves::Origin;
use super::position::Group;
use super::{Bitboard, Kind, Move, Position, attacks};

impl Kind {
    /// The worth of the piece on the board or in hand, in centipawns.
    pub(crate) const fn value(self) -> i32 {
        [90, 300, 370, 490, 800, 950, 550, 10_000, 480, 490, 510, 540, 1000, 1250][self.index()]
    }

    /// How far the balance swings when the piece is captured: one side loses it, and the other holds it.
    pub(crate) const fn capture_value(self) -> i32 {
        CAPTURE_VALUES[self.index()]
    }
}

/// By kind, and last for an empty square.
static CAPTURE_VALUES: [i32; Kind::COUNT + 1] = {
    let mut values = [0; Kind::COUNT + 1];
    let mut index = 0;
    while index < Kind::COUNT {
        values[index] = Kind::ALL[index].value() + Kind::ALL[index].unpromoted().value();
        index += 1;
    }
    values
};

impl Position {
    /// The material that a legal move gains at once, by capture and promotion.
    #[inline(always)]
    pub(crate) fn gain(&self, m: Move) -> i32 {
        CAPTURE_VALUES[self.kind_at(m.to()).map_or(Kind::COUNT, Kind::index)] + self.lander(m).value()
            - self.mover(m).value()
    }

    /// Whether a legal move gains at least `threshold`. Pins, and promotions by later captures, are ignored.
    pub(crate) fn exchange_at_least(&self, m: Move, threshold: i32) -> bool {
        let to = m.to();
        // What the side that has just captured can afford to lose and still come out on its side of the threshold.
        let mut slack = self.gain(m) - threshold;
        let mut exposed = self.lander(m);
        if slack < 0 || slack >= exposed.capture_value() {
            return slack >= 0;
        }

        let mut occupied = self.occupied();
        if let Origin::Board(from) = m.origin() {
            occupied ^= Bitboard::of(from);
        }
        let mut capturer = self.turn();
        while slack < exposed.capture_value() {
            let Some(from) = self.least_valuable(self.attackers(!capturer, to, occupied) & occupied) else { break };
            slack = exposed.capture_value() - slack - 1;
            exposed = self.kind_at(from).unwrap_or(Kind::King);
            occupied ^= Bitboard::of(from);
            capturer = !capturer;
        }
        capturer == self.turn()
    }

    fn least_valuable(&self, pieces: Bitboard) -> Option<super::Square> {
        use Group::*;
        if !pieces.several() {
            return pieces.first();
        }
        let cheapest = [Pawns, Lances, Knights, Silvers, Golds, Bishops, Rooks]
            .into_iter()
            .map(|group| pieces & self.group(group))
            .find(|found| found.any());
        cheapest.unwrap_or(pieces).first()
    }

    /// Whether a legal move checks with the piece that moves. Discovered checks are rare enough for move ordering and
    /// pruning to do without.
    #[inline(always)]
    pub(crate) fn checks_directly(&self, m: Move) -> bool {
        let us = self.turn();
        let to = m.to();
        let Some(king) = self.king(!us) else { return false };
        attacks::reach(us, self.lander(m), to).has(king) && (attacks::between(to, king) & self.occupied()).is_empty()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn assert_exchange(sfen: &str, m: &str, expected: i32) {
        let position: Position = sfen.parse().unwrap();
        let m: Move = m.parse().unwrap();
        assert!(position.exchange_at_least(m, expected), "{sfen}");
        assert!(!position.exchange_at_least(m, expected + 1), "{sfen}");
    }

    #[test]
    fn exchanges_are_played_out_while_they_pay() {
        let [pawn, gold, rook] = [Kind::Pawn, Kind::Gold, Kind::Rook].map(Kind::capture_value);
        assert_exchange("k8/9/9/9/4p4/9/4R4/9/K8 b - 1", "5g5e", pawn);
        assert_exchange("k8/9/9/4g4/4p4/9/4R4/9/K8 b - 1", "5g5e", pawn - rook);
        // The lance joins in from behind the rook.
        assert_exchange("k8/9/9/4g4/4p4/9/4R4/9/K3L4 b - 1", "5g5e", pawn - rook + gold);
        // A king cannot take a defended piece.
        assert_exchange("4k4/9/4P4/9/9/9/9/9/K8 b S 1", "S*5b", 0);
        assert_exchange("4k4/9/9/9/9/9/9/9/K8 b G 1", "G*5b", -gold);
    }
}
