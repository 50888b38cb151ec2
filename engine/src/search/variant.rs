//! Small differences between searches of one position. Without them, every member of a team would do the same work.

use super::score::Value;
use super::tuning;
use crate::shogi::Move;

#[derive(Clone, Copy)]
pub struct Variant {
    number: u16,
    /// Zero in the plain search, whose order of moves then has no noise.
    salt: u64,
    /// Added to the first aspiration window.
    pub aspiration: Value,
}

impl Variant {
    pub fn new(number: u16) -> Variant {
        let salt =
            (2 * u64::from(number) + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15).rotate_left(u32::from(number) * 7) | 1;
        Variant {
            number,
            salt: if number == 0 { 0 } else { salt },
            aspiration: Value::from(number % 8) * tuning::ASPIRATION_STEP,
        }
    }

    /// Whether this differs from the plain search. It says nothing of who else writes to the table: a varied search may run alone,
    /// and one member of a team runs the plain search.
    #[inline(always)]
    pub fn is_varied(&self) -> bool {
        self.number != 0
    }

    /// The depth of the next iteration. Half of a team goes two plies at a time, a quarter on the even depths and a quarter on the
    /// odd, and so prepares the table for the others.
    pub fn next_depth(&self, completed: u8, last: u8) -> u8 {
        let skips_depths = self.is_varied() && self.number.is_multiple_of(2);
        let is_its_turn = (u16::from(completed) + self.number / 2).is_multiple_of(2);
        completed + 1 + u8::from(skips_depths && is_its_turn && completed >= tuning::SKIP_DEPTH && completed + 2 < last)
    }

    /// Added to a quiet move's merit when moves are put in order. It is always the same for one move.
    #[inline(always)]
    pub fn order_noise(&self, m: Move) -> i32 {
        ((u64::from(m.code()).wrapping_mul(self.salt) as i64 >> 48) as i32 * tuning::ORDER_NOISE) >> 15
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_variant_ends_on_the_last_depth_and_those_that_skip_take_turns() {
        let depths = |number, last| {
            let next = |&depth: &u8| (depth < last).then(|| Variant::new(number).next_depth(depth, last));
            Vec::from_iter(std::iter::successors(Some(4), next))
        };
        assert_eq!([0, 1].map(|number| depths(number, 12)), [Vec::from_iter(4..=12), Vec::from_iter(4..=12)]);
        assert_eq!([2, 4].map(|number| depths(number, 12)), [vec![4, 5, 7, 9, 11, 12], vec![4, 5, 6, 8, 10, 11, 12]]);
        for (number, last) in
            [2, 4, u16::MAX - 1].into_iter().flat_map(|number| (4..=100).map(move |last| (number, last)))
        {
            assert_eq!(depths(number, last).last(), Some(&last));
        }
    }
}
