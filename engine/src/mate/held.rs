//! The attacker's hand in one word, and the proof and disproof hands that let one result answer for many hands.
//!
//! The two hands on one board always add up to the same pieces, so the attacker's tells both. A mate stays a mate with
//! more in that hand, and a no-mate stays one with less.

use crate::shogi::{Color, Kind, Move, Origin, Position, attacks};

/// A count of each kind, with a spare bit above each so that all compare in one subtraction.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Held(pub u32);

const SHIFTS: [u32; 8] = [24, 0, 4, 8, 12, 16, 20, 0];
const SPARE_BITS: u32 = 0x2088_8888;

impl Held {
    pub const NOTHING: Held = Held(0);

    /// From a word that may have any bits set.
    pub fn from_bits(bits: u32) -> Held {
        Held(Kind::IN_HAND.iter().fold(0, |hand, &kind| hand | bits & Held::field(kind)))
    }

    pub fn of(position: &Position, color: Color) -> Held {
        let hand = position.hand(color);
        Held(Kind::IN_HAND.iter().map(|&kind| u32::from(hand.count(kind)) * Held::one(kind).0).sum())
    }

    /// Both hands together.
    pub fn pool(position: &Position) -> Held {
        Held(Held::of(position, Color::Black).0 + Held::of(position, Color::White).0)
    }

    /// One piece, unpromoted.
    pub fn one(kind: Kind) -> Held {
        Held(1 << SHIFTS[kind.index() & 7])
    }

    fn field(kind: Kind) -> u32 {
        Held::one(kind).0 * if kind.unpromoted() == Kind::Pawn { 31 } else { 7 }
    }

    pub fn count(self, kind: Kind) -> u32 {
        (self.0 & Held::field(kind)) >> SHIFTS[kind.index() & 7]
    }

    pub fn includes(self, other: Held) -> bool {
        ((self.0 | SPARE_BITS) - other.0) & SPARE_BITS == SPARE_BITS
    }

    /// All the bits of each count that is at least as high as in `other`.
    fn not_below(self, other: Held) -> u32 {
        let spare = ((self.0 | SPARE_BITS) - other.0) & SPARE_BITS;
        spare - ((spare & 0xff_ffff) >> 3 | spare >> 29 << 24)
    }

    pub fn max(self, other: Held) -> Held {
        Held(other.0 ^ (self.0 ^ other.0) & self.not_below(other))
    }

    pub fn min(self, other: Held) -> Held {
        Held(self.0 ^ (self.0 ^ other.0) & self.not_below(other))
    }

    /// With as many of one kind as `other` has.
    fn matching(self, other: Held, kind: Kind) -> Held {
        Held(self.0 & !Held::field(kind) | other.0 & Held::field(kind))
    }

    fn without_one(self, kind: Kind) -> Held {
        if self.count(kind) == 0 { self } else { Held(self.0 - Held::one(kind).0) }
    }

    /// The hand after a check.
    #[inline(always)]
    pub fn after(self, position: &Position, check: Move) -> Held {
        match check.origin() {
            Origin::Hand(kind) => Held(self.0 - Held::one(kind).0),
            Origin::Board(_) => Held(self.0 + position.kind_at(check.to()).map_or(0, |kind| Held::one(kind).0)),
        }
    }

    /// The least hand from which a check leaves at least this one.
    pub fn before(self, position: &Position, check: Move) -> Held {
        match check.origin() {
            Origin::Hand(kind) => Held(self.0 + Held::one(kind).0),
            Origin::Board(_) => position.kind_at(check.to()).map_or(self, |kind| self.without_one(kind)),
        }
    }

    /// The proof hand of a lost defender, from what its replies need. A piece that the attacker does not use must
    /// still be kept from a defender who has none of the kind and could interpose it.
    pub fn denying_interpositions(self, position: &Position, actual: Held) -> Held {
        let defender = position.turn();
        let (Some(king), Some(checker)) = (position.king(defender), position.checkers().first()) else { return self };
        let gap = attacks::between(king, checker);
        if gap.is_empty() || position.checkers().several() {
            return self;
        }
        let denied =
            |&kind: &Kind| !position.hand(defender).has(kind) && (position.drop_squares(defender, kind) & gap).any();
        Kind::IN_HAND.into_iter().filter(denied).fold(self, |hand, kind| hand.matching(actual, kind))
    }

    /// The disproof hand of a lost attacker, from what its checks allow. A kind that it lacks might give a new check.
    pub fn denying_drops(self, position: &Position) -> Held {
        let attacker = position.turn();
        let Some(king) = position.king(!attacker) else { return self };
        let checks = |kind| {
            (attacks::of(!attacker, kind, king, position.occupied()) & position.drop_squares(attacker, kind)).any()
        };
        let denied = |&kind: &Kind| !position.hand(attacker).has(kind) && self.count(kind) > 0 && checks(kind);
        Kind::IN_HAND.into_iter().filter(denied).fold(self, |hand, kind| hand.matching(Held::NOTHING, kind))
    }

    /// The disproof hand of a defender who escapes by `reply`: a piece to drop must be left to it.
    pub fn allowing(self, position: &Position, reply: Move) -> Held {
        let pool = Held::pool(position);
        match reply.origin() {
            Origin::Hand(kind) => self.min(pool.without_one(kind)),
            Origin::Board(_) => self.min(pool),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn hands_compare_kind_by_kind() {
        let mut rng = fastrand::Rng::with_seed(4);
        let mut random =
            || Held(Kind::IN_HAND.iter().map(|&kind| rng.u32(..=u32::from(kind.in_set())) * Held::one(kind).0).sum());
        for _ in 0..10_000 {
            let a = random();
            let b = random();
            for kind in Kind::IN_HAND {
                assert_eq!(a.max(b).count(kind), a.count(kind).max(b.count(kind)));
                assert_eq!(a.min(b).count(kind), a.count(kind).min(b.count(kind)));
            }
            assert_eq!(a.includes(b), a.max(b) == a);
        }
    }
}
