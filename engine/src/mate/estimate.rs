//! First guesses at the numbers after a move, made without playing it: the H and cost of df-pn+.

use super::king_zone::KingZone;
use super::tuning::{CAPTURE_COST, SACRIFICE_COST, UNIT, Weight, weights};
use crate::shogi::{Bitboard, Color, Group, Kind, Move, Origin, Position, attacks};

/// What a check does to the king's surroundings.
struct Effect {
    /// The exits that it leaves, the capture of the checking piece aside.
    exits: u32,
    /// Whether another attacker covers the piece.
    supported: bool,
    /// Whether the king could take it, and whether another defender could.
    beside_king: bool,
    guarded: bool,
}

impl Effect {
    #[inline(always)]
    fn of(position: &Position, zone: &KingZone, check: Move) -> Effect {
        let us = position.turn();
        let to = check.to();
        let drop = matches!(check.origin(), Origin::Hand(_));
        let closed = attacks::reach(us, position.lander(check), to) | Bitboard::of(to);
        let exits = (zone.exits & !closed).len();
        let beside_king = attacks::king(zone.king).has(to);
        if beside_king {
            let supported = if drop { zone.covered } else { zone.twice }.has(to);
            return Effect { exits, supported, beside_king, guarded: zone.guarded.has(to) };
        }
        let guarded = position.attackers(!us, to, position.occupied()).any();
        let supported = guarded && {
            let friends = position.attackers(us, to, position.occupied());
            if drop { friends.any() } else { friends.several() }
        };
        Effect { exits, supported, beside_king, guarded }
    }

    /// Whether the piece can be taken for nothing.
    fn is_sacrifice(&self) -> bool {
        (self.beside_king || self.guarded) && !self.supported
    }
}

/// The paper's H for a check: the replies that it seems to leave.
pub(super) fn replies_left(position: &Position, zone: &KingZone, check: Move) -> (u32, u32) {
    let effect = Effect::of(position, zone, check);
    ((effect.exits + u32::from(effect.guarded || effect.is_sacrifice())).max(1) * UNIT, UNIT)
}

/// The logarithms of a proof and a disproof number, in sixteenths of a doubling.
#[derive(Clone, Copy)]
pub(super) struct Guess {
    proof: i32,
    disproof: i32,
}

impl Guess {
    const NEUTRAL: Guess = Guess { proof: 0, disproof: 0 };

    #[inline(always)]
    fn plus(self, weight: Weight, count: impl Into<u32>) -> Guess {
        let count = count.into() as i32;
        Guess { proof: self.proof + weight.proof * count, disproof: self.disproof + weight.disproof * count }
    }

    #[inline(always)]
    fn numbers(self) -> (u32, u32) {
        /// 256 times the sixteen steps of one doubling.
        const STEPS: [u32; 16] = [256, 267, 279, 292, 304, 318, 332, 347, 362, 378, 395, 412, 431, 450, 470, 490];
        let power = |log: i32| {
            let log = (log + 32).clamp(0, 160) as usize;
            (STEPS[log % 16] << (log / 16)) * UNIT / 1024
        };
        (power(self.proof), power(self.disproof))
    }

    /// What the forces around the king say, whichever move is played.
    #[inline(always)]
    pub fn of_forces(position: &Position, attacker: Color) -> Guess {
        let Some(king) = position.king(!attacker) else { return Guess::NEUTRAL };
        let hand = position.hand(attacker);
        let near = attacks::vicinity(king);
        let pieces: u8 = Kind::IN_HAND[1..].iter().map(|&kind| hand.count(kind)).sum();
        Guess::NEUTRAL
            .plus(weights::PIECE_IN_HAND, pieces.min(5))
            .plus(weights::NO_PIECE_IN_HAND, pieces == 0)
            .plus(weights::ATTACKER_NEAR, (near & position.side(attacker)).len().min(6))
            .plus(weights::DEFENDER_BESIDE, (attacks::king(king) & position.side(!attacker)).len())
            .plus(
                weights::MAJOR_ON_BOARD,
                (position.side(attacker) & (position.group(Group::Bishops) | position.group(Group::Rooks))).len(),
            )
    }

    /// The numbers after a check.
    #[inline(always)]
    pub fn after_check(self, position: &Position, zone: &KingZone, check: Move) -> (u32, u32) {
        let effect = Effect::of(position, zone, check);
        let mover = position.mover(check);
        let captured = position.kind_at(check.to());
        self.plus(weights::CHECK, true)
            .plus(weights::EXIT_LEFT, effect.exits)
            .plus(weights::NO_EXIT_LEFT, effect.exits == 0)
            .plus(weights::GUARDED, effect.guarded)
            .plus(weights::SACRIFICE, effect.is_sacrifice())
            .plus(weights::MAJOR_SACRIFICE, effect.is_sacrifice() && is_major(mover))
            .plus(weights::CAPTURE, captured.is_some())
            .plus(weights::CAPTURE_ABOVE_PAWN, captured.is_some_and(|kind| kind.unpromoted() != Kind::Pawn))
            .plus(weights::FROM_AFAR, !effect.beside_king)
            .plus(weights::DROP, matches!(check.origin(), Origin::Hand(_)))
            .plus(weights::BY_PAWN, mover == Kind::Pawn)
            .numbers()
    }

    /// The numbers after a reply to a check.
    #[inline(always)]
    pub fn after_reply(self, position: &Position, reply: Move) -> (u32, u32) {
        let captured = position.kind_at(reply.to());
        let flees = position.mover(reply) == Kind::King;
        self.plus(weights::REPLY, true)
            .plus(weights::REPLY_CAPTURES, captured.is_some())
            .plus(weights::REPLY_CAPTURES_MAJOR, captured.is_some_and(is_major))
            .plus(weights::FLIGHT, flees)
            .plus(
                weights::ROOM_AFTER_FLIGHT,
                if flees { (attacks::king(reply.to()) & !position.occupied()).len() } else { 0 },
            )
            .plus(weights::INTERPOSITION, matches!(reply.origin(), Origin::Hand(_)))
            .numbers()
    }

    /// The numbers of a position with no mate in one, given its H′.
    #[inline(always)]
    pub fn at_frontier(self, zone: &KingZone, (replies, posts): (u32, u32)) -> (u32, u32) {
        self.plus(weights::FRONTIER, true)
            .plus(weights::FEWEST_REPLIES, replies)
            .plus(weights::SAFE_POST, posts)
            .plus(weights::EXIT, zone.exits.len())
            .plus(weights::COVERED_NEIGHBOUR, zone.covered.len())
            .numbers()
    }
}

/// A first proof number, times one half to two. A variant gives a move the same factor wherever it comes up.
pub(super) fn biased(number: u32, m: Move, variant: u16) -> u32 {
    const SIXTEENTHS: [u64; 8] = [8, 10, 12, 15, 18, 22, 26, 32];
    let mixed = (u64::from(m.code()) << 16 | u64::from(variant)).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    let lot = (mixed ^ mixed >> 29).wrapping_mul(0xbf58_476d_1ce4_e5b9) >> 61;
    (u64::from(number) * SIXTEENTHS[lot as usize] / 16).clamp(1, super::value::CEILING.into()) as u32
}

fn is_major(kind: Kind) -> bool {
    matches!(kind.unpromoted(), Kind::Bishop | Kind::Rook)
}

/// The paper's cost of a check, in leaves, which is added to its proof number for as long as it is open.
pub(super) fn check_cost(position: &Position, zone: &KingZone, check: Move) -> i8 {
    let given_away = position.kind_at(check.to()).is_none() && Effect::of(position, zone, check).is_sacrifice();
    if given_away { SACRIFICE_COST[position.lander(check).index()] } else { 0 }
}

/// The paper's cost of a reply, which is added to its disproof number.
pub(super) fn reply_cost(position: &Position, reply: Move) -> i8 {
    position.kind_at(reply.to()).map_or(0, |kind| CAPTURE_COST[kind.index()])
}
