//! A list of moves that gives them up in order of merit. Most nodes look at only a few, so finding each beats sorting.

use arrayvec::ArrayVec;

use crate::shogi::Move;
use crate::shogi::movegen::MAX_MOVES;

/// The list is seen as rows of this many. Taking a move looks at each column's best, and then down one column.
const COLUMNS: usize = 8;
const INDEX_BITS: u32 = 10;
const TAKEN: i32 = i32::MIN;

#[derive(Default)]
pub struct Ranked {
    moves: ArrayVec<Move, MAX_MOVES>,
    /// Each move's merit above its index, so that the greatest rank names its move.
    ranks: ArrayVec<i32, { MAX_MOVES + COLUMNS }>,
    tops: [i32; COLUMNS],
}

impl Ranked {
    /// Replaces the moves with those that `fill` pushes.
    #[inline(always)]
    pub fn refill(&mut self, fill: impl FnOnce(&mut Ranked)) {
        self.moves.clear();
        self.ranks.clear();
        fill(self);
        let length = self.ranks.len();
        self.ranks.extend([TAKEN; COLUMNS]);
        self.ranks.truncate(length.next_multiple_of(COLUMNS));
        let higher =
            |tops: [i32; COLUMNS], row: &[i32; COLUMNS]| std::array::from_fn(|column| tops[column].max(row[column]));
        self.tops = self.ranks.as_chunks().0.iter().fold([TAKEN; COLUMNS], higher);
    }

    #[inline(always)]
    pub fn push(&mut self, m: Move, merit: i32) {
        self.ranks.push(merit << INDEX_BITS | self.moves.len() as i32);
        self.moves.push(m);
    }

    #[inline(always)]
    pub fn pop(&mut self) -> Option<Move> {
        self.pop_with_merit().map(|(m, _)| m)
    }

    #[inline(always)]
    pub fn pop_with_merit(&mut self) -> Option<(Move, i32)> {
        let best = self.tops.into_iter().fold(TAKEN, i32::max);
        if best == TAKEN {
            return None;
        }
        let index = (best & ((1 << INDEX_BITS) - 1)) as usize;
        let column = index % COLUMNS;
        self.ranks[index] = TAKEN;
        self.tops[column] = self.ranks.as_chunks::<COLUMNS>().0.iter().fold(TAKEN, |top, row| top.max(row[column]));
        Some((self.moves[index], best >> INDEX_BITS))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn moves_come_out_in_order_of_merit() {
        let mut rng = fastrand::Rng::with_seed(1);
        let mut ranked = Ranked::default();
        for length in [0, 1, 7, 8, 9, 100, MAX_MOVES] {
            let merit = |m: Move| i32::from(m.code()) - 8000;
            let mut moves: Vec<Move> =
                std::iter::repeat_with(|| rng.u16(..)).filter_map(Move::from_code).take(length).collect();
            ranked.refill(|list| moves.iter().for_each(|&m| list.push(m, merit(m))));
            moves.sort_by_key(|&m| -merit(m));
            let expected = Vec::from_iter(moves.iter().map(|&m| (m, merit(m))));
            assert_eq!(Vec::from_iter(std::iter::from_fn(|| ranked.pop_with_merit())), expected);
        }
    }
}
