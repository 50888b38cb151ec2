//! The kernel for 64-bit ARM.

use std::arch::aarch64::*;

use bytemuck::{cast, cast_slice, cast_slice_mut};

// Every such processor has NEON, so the compiler makes vector code of the simple loops by itself.
pub use super::scalar::{clip, find_nonzero_groups, multiply_halves};
use crate::eval::dense::{Dense, GROUP, LANES};
use crate::eval::head::SQUARED_UNIT;
use crate::eval::inputs::Change;
use crate::eval::rows::Block;

fn vectors(blocks: &[Block]) -> &[int16x8_t] {
    cast_slice(blocks)
}

#[target_feature(enable = "neon")]
pub fn update(to: &mut [Block], from: &[Block], weights: &[Block], change: &Change) {
    let to = cast_slice_mut(to);
    match vectors(from).len() {
        length if length.is_multiple_of(24) => update_by::<24>(to, vectors(from), vectors(weights), change),
        length if length.is_multiple_of(16) => update_by::<16>(to, vectors(from), vectors(weights), change),
        _ => update_by::<4>(to, vectors(from), vectors(weights), change),
    }
}

/// Holds `N` vectors of the accumulator in registers at a time.
#[target_feature(enable = "neon")]
#[inline]
fn update_by<const N: usize>(to: &mut [int16x8_t], from: &[int16x8_t], weights: &[int16x8_t], change: &Change) {
    let weights = weights.as_chunks::<N>().0;
    let parts = from.len() / N;
    for (part, (to, from)) in to.as_chunks_mut::<N>().0.iter_mut().zip(from.as_chunks::<N>().0).enumerate() {
        let mut sums = *from;
        for &input in &change.added {
            for (sum, &weights) in sums.iter_mut().zip(&weights[input as usize * parts + part]) {
                *sum = vaddq_s16(*sum, weights);
            }
        }
        for &input in &change.removed {
            for (sum, &weights) in sums.iter_mut().zip(&weights[input as usize * parts + part]) {
                *sum = vsubq_s16(*sum, weights);
            }
        }
        *to = sums;
    }
}

#[target_feature(enable = "neon")]
pub fn weigh_squares(views: [&[Block]; 2], weights: &[Block]) -> i32 {
    let zero = vdupq_n_s16(0);
    let unit = vdupq_n_s16(SQUARED_UNIT);
    let mut low = vdupq_n_s32(0);
    let mut high = vdupq_n_s32(0);
    for (view, weights) in views.into_iter().zip(weights.chunks(views[0].len())) {
        for (&sums, &weights) in vectors(view).iter().zip(vectors(weights)) {
            let clipped = vminq_s16(vmaxq_s16(sums, zero), unit);
            let weighted = vmulq_s16(clipped, weights);
            low = vmlal_s16(low, vget_low_s16(weighted), vget_low_s16(clipped));
            high = vmlal_high_s16(high, weighted, clipped);
        }
    }
    vaddvq_s32(vaddq_s32(low, high))
}

#[target_feature(enable = "neon")]
pub fn multiply(layer: &Dense, activations: &[u8], groups: &[u16], sums: &mut [[i32; LANES]]) {
    let activations = activations.as_chunks::<GROUP>().0;
    let columns = layer.biases.len();
    for (column, (sums, &biases)) in sums.iter_mut().zip(&layer.biases).enumerate() {
        let mut totals: [int32x4_t; 2] = cast(biases);
        for group in groups.iter().copied().map(usize::from) {
            // No activation has its top bit set, so they can be taken as signed.
            let inputs = vreinterpretq_s8_u32(vdupq_n_u32(u32::from_le_bytes(activations[group])));
            let tile: [int8x16_t; 2] = cast(layer.tiles[group * columns + column]);
            for (total, weights) in totals.iter_mut().zip(tile) {
                let low = vmull_s8(vget_low_s8(inputs), vget_low_s8(weights));
                *total = vpadalq_s16(*total, vpaddq_s16(low, vmull_high_s8(inputs, weights)));
            }
        }
        *sums = cast(totals);
    }
}
