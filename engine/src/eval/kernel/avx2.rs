//! The kernel for x86-64. A whole accumulator fits in twelve of the sixteen registers.

use std::arch::x86_64::*;

use bytemuck::{cast, cast_mut, cast_ref};

use crate::eval::network::{INPUT_UNIT, Row, WIDTH};

type Vectors = [__m256i; WIDTH / 16];

#[target_feature(enable = "avx2")]
pub fn update(to: &mut Row, from: &Row, rows: &[Row], added: &[u16], removed: &[u16]) {
    let mut sums: Vectors = *cast_ref(from);
    for &index in added {
        let row: &Vectors = cast_ref(&rows[usize::from(index)]);
        for (sum, &weights) in sums.iter_mut().zip(row) {
            *sum = _mm256_add_epi16(*sum, weights);
        }
    }
    for &index in removed {
        let row: &Vectors = cast_ref(&rows[usize::from(index)]);
        for (sum, &weights) in sums.iter_mut().zip(row) {
            *sum = _mm256_sub_epi16(*sum, weights);
        }
    }
    *cast_mut(to) = sums;
}

#[target_feature(enable = "avx2")]
pub fn output(views: [&Row; 2], weights: &[Row; 2]) -> i32 {
    let (zero, unit) = (_mm256_setzero_si256(), _mm256_set1_epi16(INPUT_UNIT));
    let mut total = zero;
    for (view, weights) in views.into_iter().zip(weights) {
        for (&sums, &weights) in cast_ref::<_, Vectors>(view).iter().zip(cast_ref::<_, Vectors>(weights)) {
            let clipped = _mm256_min_epi16(_mm256_max_epi16(sums, zero), unit);
            total = _mm256_add_epi32(total, _mm256_madd_epi16(_mm256_mullo_epi16(clipped, weights), clipped));
        }
    }
    cast::<_, [i32; 8]>(total).into_iter().fold(0, i32::wrapping_add)
}
