//! Correction histories: by how much searches have lately differed from the evaluation, in positions that share a trait.

use bytemuck::Zeroable;

use super::history::{Context, Counter, LIMIT};
use super::score::Value;
use super::tuning;
use crate::shogi::position::Group;
use crate::shogi::{Bitboard, Color, Position};

const INDEX_BITS: u32 = 14;
/// The pawns, each player's other pieces, the hands, and the last two moves.
const TRAITS: usize = 5;
/// The centipawns that one trait can add.
const REACH: i32 = 70;
/// A counter's bonus for each centipawn of error and ply of depth.
const RATE: i32 = 2;

/// Where a position's counters are.
#[derive(Clone, Copy, Default)]
pub struct Traits([u16; TRAITS]);

#[inline(always)]
fn scatter(bits: u64) -> u64 {
    bits.wrapping_mul(0x9e37_79b9_7f4a_7c15)
}

#[inline(always)]
fn fold(squares: Bitboard) -> u64 {
    let mixed = scatter(squares.0 as u64 ^ (squares.0 >> 64) as u64).rotate_left(32);
    mixed.wrapping_add((squares.0 >> 64) as u64)
}

impl Traits {
    #[inline(always)]
    pub fn of(position: &Position, earlier: [Context; 2]) -> Traits {
        let pawns = position.group(Group::Pawns);
        let keys = [
            fold(pawns),
            fold(position.side(Color::Black) & !pawns),
            fold(position.side(Color::White) & !pawns),
            position.key().wrapping_sub(position.board_key()),
            (earlier[0].index() << 16 | earlier[1].index()) as u64,
        ];
        Traits(keys.map(|key| (scatter(key) >> (u64::BITS - INDEX_BITS)) as u16 & !1 | position.turn().index() as u16))
    }
}

#[derive(Zeroable)]
pub struct Corrections([[Counter; 1 << INDEX_BITS]; TRAITS]);

impl Corrections {
    /// What to add to the evaluation.
    #[inline(always)]
    pub fn of(&self, traits: Traits) -> Value {
        let counters = self.0.iter().zip(traits.0).map(|(table, index)| table[usize::from(index) % table.len()].get());
        counters.sum::<i32>() * (REACH * tuning::CORRECTION_PERCENT.get() / 100) / LIMIT
    }

    /// `error` is the search's value less the corrected evaluation.
    pub fn learn(&mut self, traits: Traits, error: Value, depth: i32) {
        let bonus = (error * depth * RATE).clamp(-LIMIT / 4, LIMIT / 4);
        for (table, index) in self.0.iter_mut().zip(traits.0) {
            table[usize::from(index)].add(bonus);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_steady_error_is_learnt_for_the_side_that_has_it() {
        let mut corrections: Box<Corrections> = bytemuck::zeroed_box();
        let mut position = Position::start();
        let traits = Traits::of(&position, Default::default());
        for _ in 0..200 {
            corrections.learn(traits, 120 - corrections.of(traits), 6);
        }
        assert!((115..=120).contains(&corrections.of(traits)), "{}", corrections.of(traits));
        position.pass();
        assert_eq!(corrections.of(Traits::of(&position, Default::default())), 0);
    }
}
