//! The rules by which a player whose king has entered the enemy's camp may declare a win.

use super::{Bitboard, Color, Group, Kind, Position};

/// The points of all the pieces of an even game.
const ALL_POINTS: u32 = 54;
/// Beside the king, so many pieces must stand in the enemy's camp.
const LEAST_PIECES: u32 = 10;

/// How many points a declaration needs. A bishop or a rook counts 5, and any other piece but the king 1.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum EnteringKing {
    /// Black needs 28, and White 27.
    #[default]
    Points27,
    /// As that, and the pieces that a handicap has taken off the board count for White.
    Points27Handicap,
    /// Either needs 31, which leaves the other fewer than 24.
    Points24,
    /// As that, with a handicap's pieces counted for White.
    Points24Handicap,
    /// Nobody can declare.
    Never,
}

fn worth(kind: Kind) -> u32 {
    if matches!(kind, Kind::Bishop | Kind::Rook) { 5 } else { 1 }
}

impl EnteringKing {
    /// Whether the side to move wins by declaring.
    pub fn allows(self, position: &Position) -> bool {
        !position.in_check() && position.has_entered(position.turn(), self.needed_points(position))
    }

    /// For each player. They stay the same throughout a game.
    pub(crate) fn needed_points(self, position: &Position) -> [u32; 2] {
        let missing = || {
            ALL_POINTS.saturating_sub(Color::ALL.map(|color| position.points(color, position.side(color))).iter().sum())
        };
        match self {
            EnteringKing::Points27 => [28, 27],
            EnteringKing::Points27Handicap => [28, 27u32.saturating_sub(missing())],
            EnteringKing::Points24 => [31, 31],
            EnteringKing::Points24Handicap => [31, 31u32.saturating_sub(missing())],
            EnteringKing::Never => [u32::MAX; 2],
        }
    }
}

impl Position {
    /// Whether the side to move wins by declaration under the 27-point rule.
    pub fn can_declare(&self) -> bool {
        EnteringKing::Points27.allows(self)
    }

    /// Whether a player has the king, the pieces and the points in the enemy's camp that a declaration needs.
    #[inline]
    pub(crate) fn has_entered(&self, us: Color, needed_points: [u32; 2]) -> bool {
        let zone = Bitboard::zone(us);
        let entered = self.side(us) & zone;
        self.king(us).is_some_and(|king| zone.has(king))
            && entered.len() > LEAST_PIECES
            && self.points(us, entered) >= needed_points[us.index()]
    }

    /// Of some of a player's pieces on the board, with all in hand.
    fn points(&self, us: Color, pieces: Bitboard) -> u32 {
        let kings = u32::from(self.king(us).is_some_and(|king| pieces.has(king)));
        let majors = (pieces & (self.group(Group::Bishops) | self.group(Group::Rooks))).len();
        let held: u32 = Kind::IN_HAND.iter().map(|&kind| u32::from(self.hand(us).count(kind)) * worth(kind)).sum();
        pieces.len() - kings + 4 * majors + held
    }
}

#[cfg(test)]
mod tests {
    use super::EnteringKing::*;
    use super::*;

    fn rules_that_allow(sfen: &str) -> Vec<EnteringKing> {
        let position: Position = sfen.parse().unwrap();
        let rules = [Points27, Points27Handicap, Points24, Points24Handicap, Never];
        rules.into_iter().filter(|rule| rule.allows(&position)).collect()
    }

    #[test]
    fn each_rule_needs_its_own_points() {
        // Ten pieces of one point each have entered. The set is whole.
        let black = |hands| rules_that_allow(&format!("4K4/GGGGSSSS1/+N+N7/9/9/9/9/9/4k4 b {hands} 1"));
        assert_eq!(black("2RB2Pb2n4l16p"), []);
        assert_eq!(black("2RB3Pb2n4l15p"), [Points27, Points27Handicap]);
        assert_eq!(black("2RB5Pb2n4l13p"), [Points27, Points27Handicap]);
        assert_eq!(black("2RB6Pb2n4l12p"), [Points27, Points27Handicap, Points24, Points24Handicap]);
    }

    #[test]
    fn a_handicaps_pieces_count_for_white_alone() {
        // A rook and a bishop are missing.
        let white = |hands| rules_that_allow(&format!("4K4/9/9/9/9/9/+n+n7/ggggssss1/4k4 w {hands} 1"));
        assert_eq!(white("B2N4L17Prp"), []);
        assert_eq!(white("B2N4L16Pr2p"), [Points27Handicap]);
        assert_eq!(white("B2N4L12Pr6p"), [Points27Handicap, Points24Handicap]);
        assert_eq!(rules_that_allow("4K4/GGGGSSSS1/+N+N7/9/9/9/9/9/4k4 b R6Pb2n4l12p 1"), []);
    }
}
