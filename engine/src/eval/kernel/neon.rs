//! The kernel for 64-bit ARM. A whole accumulator fits in 24 of the 32 registers.

use std::arch::aarch64::*;

use bytemuck::{cast_mut, cast_ref};

use crate::eval::network::{INPUT_UNIT, Row, WIDTH};

type Vectors = [int16x8_t; WIDTH / 8];

#[target_feature(enable = "neon")]
pub fn update(to: &mut Row, from: &Row, rows: &[Row], added: &[u16], removed: &[u16]) {
    let mut sums: Vectors = *cast_ref(from);
    for &index in added {
        let row: &Vectors = cast_ref(&rows[usize::from(index)]);
        for (sum, &weights) in sums.iter_mut().zip(row) {
            *sum = vaddq_s16(*sum, weights);
        }
    }
    for &index in removed {
        let row: &Vectors = cast_ref(&rows[usize::from(index)]);
        for (sum, &weights) in sums.iter_mut().zip(row) {
            *sum = vsubq_s16(*sum, weights);
        }
    }
    *cast_mut(to) = sums;
}

#[target_feature(enable = "neon")]
pub fn output(views: [&Row; 2], weights: &[Row; 2]) -> i32 {
    let (zero, unit) = (vdupq_n_s16(0), vdupq_n_s16(INPUT_UNIT));
    let (mut low, mut high) = (vdupq_n_s32(0), vdupq_n_s32(0));
    for (view, weights) in views.into_iter().zip(weights) {
        for (&sums, &weights) in cast_ref::<_, Vectors>(view).iter().zip(cast_ref::<_, Vectors>(weights)) {
            let clipped = vminq_s16(vmaxq_s16(sums, zero), unit);
            let weighted = vmulq_s16(clipped, weights);
            low = vmlal_s16(low, vget_low_s16(weighted), vget_low_s16(clipped));
            high = vmlal_high_s16(high, weighted, clipped);
        }
    }
    vaddvq_s32(vaddq_s32(low, high))
}
