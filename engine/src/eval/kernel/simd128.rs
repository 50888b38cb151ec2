//! The kernel for WebAssembly.

use std::arch::wasm32::*;

use bytemuck::{cast, cast_slice, cast_slice_mut};

// The compiler makes vector code of the simple loops by itself.
pub use super::scalar::{clip, find_nonzero_groups, multiply_halves};
use crate::eval::dense::{Dense, GROUP, LANES};
use crate::eval::head::SQUARED_UNIT;
use crate::eval::inputs::Change;
use crate::eval::rows::Block;

fn vectors(blocks: &[Block]) -> &[v128] {
    cast_slice(blocks)
}

pub fn update(to: &mut [Block], from: &[Block], weights: &[Block], change: &Change) {
    let to = cast_slice_mut(to);
    match vectors(from).len() {
        length if length.is_multiple_of(8) => update_by::<8>(to, vectors(from), vectors(weights), change),
        _ => update_by::<4>(to, vectors(from), vectors(weights), change),
    }
}

/// Holds `N` vectors of the accumulator in registers at a time.
#[inline]
fn update_by<const N: usize>(to: &mut [v128], from: &[v128], weights: &[v128], change: &Change) {
    let weights = weights.as_chunks::<N>().0;
    let parts = from.len() / N;
    for (part, (to, from)) in to.as_chunks_mut::<N>().0.iter_mut().zip(from.as_chunks::<N>().0).enumerate() {
        let mut sums = *from;
        for &input in &change.added {
            let row = &weights[input as usize * parts + part];
            sums = std::array::from_fn(|index| i16x8_add(sums[index], row[index]));
        }
        for &input in &change.removed {
            let row = &weights[input as usize * parts + part];
            sums = std::array::from_fn(|index| i16x8_sub(sums[index], row[index]));
        }
        *to = sums;
    }
}

pub fn weigh_squares(views: [&[Block]; 2], weights: &[Block]) -> i32 {
    let zero = i16x8_splat(0);
    let unit = i16x8_splat(SQUARED_UNIT);
    let mut total = zero;
    for (view, weights) in views.into_iter().zip(weights.chunks(views[0].len())) {
        for (&sums, &weights) in view.iter().zip(weights) {
            for (sums, weights) in cast::<_, [v128; 4]>(sums).into_iter().zip(cast::<_, [v128; 4]>(weights)) {
                let clipped = i16x8_min(i16x8_max(sums, zero), unit);
                total = i32x4_add(total, i32x4_dot_i16x8(i16x8_mul(clipped, weights), clipped));
            }
        }
    }
    cast::<_, [i32; 4]>(total).into_iter().fold(0, i32::wrapping_add)
}

pub fn multiply(layer: &Dense, activations: &[u8], groups: &[u16], sums: &mut [[i32; LANES]]) {
    let activations = activations.as_chunks::<GROUP>().0;
    let columns = layer.biases.len();
    for (column, (sums, &biases)) in sums.iter_mut().zip(&layer.biases).enumerate() {
        // Each output has two lanes here, one for each half of a group.
        let mut halves = [i32x4_splat(0); LANES / 2];
        for group in groups.iter().copied().map(usize::from) {
            let inputs = u16x8_extend_low_u8x16(u32x4_splat(u32::from_le_bytes(activations[group])));
            let [low, high]: [v128; 2] = cast(layer.tiles[group * columns + column]);
            let weights = [
                i16x8_extend_low_i8x16(low),
                i16x8_extend_high_i8x16(low),
                i16x8_extend_low_i8x16(high),
                i16x8_extend_high_i8x16(high),
            ];
            halves = std::array::from_fn(|index| i32x4_add(halves[index], i32x4_dot_i16x8(inputs, weights[index])));
        }
        let halves: [[i32; 2]; LANES] = cast(halves);
        *sums = std::array::from_fn(|lane| biases[lane].wrapping_add(halves[lane][0]).wrapping_add(halves[lane][1]));
    }
}
