//! Small differences between searches of one position. Without them, every member of a team would do the same work.

use super::score::Value;
use super::tuning;
use crate::shogi::Move;

#[derive(Clone, Copy)]
pub struct Variant {
    /// Zero in the plain search, which then has no tastes.
    salt: u64,
    /// Added to the first aspiration window.
    pub aspiration: Value,
}

impl Variant {
    pub fn new(number: u16) -> Variant {
        let salt =
            (2 * u64::from(number) + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15).rotate_left(u32::from(number) * 7) | 1;
        Variant {
            salt: if number == 0 { 0 } else { salt },
            aspiration: Value::from(number % 8) * tuning::ASPIRATION_STEP,
        }
    }

    /// Added to a quiet move's merit when moves are put in order. It is always the same for one move.
    #[inline(always)]
    pub fn taste(&self, m: Move) -> i32 {
        ((u64::from(m.code()).wrapping_mul(self.salt) as i64 >> 48) as i32 * tuning::TASTE) >> 15
    }
}
