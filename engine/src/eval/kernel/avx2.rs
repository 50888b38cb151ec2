//! The kernel for x86-64.

use std::arch::x86_64::*;

use bytemuck::{cast, cast_slice, cast_slice_mut};

use crate::eval::dense::{Dense, GROUP, LANES};
use crate::eval::head::{PAIRED_SHIFT, PAIRED_UNIT, SQUARED_UNIT};
use crate::eval::inputs::Change;
use crate::eval::rows::{BLOCK, Block};

fn vectors(blocks: &[Block]) -> &[__m256i] {
    cast_slice(blocks)
}

fn pairs(blocks: &[Block]) -> &[[__m256i; 2]] {
    cast_slice(blocks)
}

#[target_feature(enable = "avx2")]
pub fn update(to: &mut [Block], from: &[Block], weights: &[Block], change: &Change) {
    let to = cast_slice_mut(to);
    match vectors(from).len() {
        length if length.is_multiple_of(12) => update_by::<12>(to, vectors(from), vectors(weights), change),
        length if length.is_multiple_of(8) => update_by::<8>(to, vectors(from), vectors(weights), change),
        _ => update_by::<2>(to, vectors(from), vectors(weights), change),
    }
}

/// Holds `N` vectors of the accumulator in registers at a time.
#[target_feature(enable = "avx2")]
#[inline]
fn update_by<const N: usize>(to: &mut [__m256i], from: &[__m256i], weights: &[__m256i], change: &Change) {
    let weights = weights.as_chunks::<N>().0;
    let parts = from.len() / N;
    for (part, (to, from)) in to.as_chunks_mut::<N>().0.iter_mut().zip(from.as_chunks::<N>().0).enumerate() {
        let mut sums = *from;
        for &input in &change.added {
            for (sum, &weights) in sums.iter_mut().zip(&weights[input as usize * parts + part]) {
                *sum = _mm256_add_epi16(*sum, weights);
            }
        }
        for &input in &change.removed {
            for (sum, &weights) in sums.iter_mut().zip(&weights[input as usize * parts + part]) {
                *sum = _mm256_sub_epi16(*sum, weights);
            }
        }
        *to = sums;
    }
}

#[target_feature(enable = "avx2")]
pub fn weigh_squares(views: [&[Block]; 2], weights: &[Block]) -> i32 {
    let zero = _mm256_setzero_si256();
    let unit = _mm256_set1_epi16(SQUARED_UNIT);
    let mut total = zero;
    for (view, weights) in views.into_iter().zip(weights.chunks(views[0].len())) {
        for (&sums, &weights) in vectors(view).iter().zip(vectors(weights)) {
            let clipped = _mm256_min_epi16(_mm256_max_epi16(sums, zero), unit);
            total = _mm256_add_epi32(total, _mm256_madd_epi16(_mm256_mullo_epi16(clipped, weights), clipped));
        }
    }
    cast::<_, [i32; 8]>(total).into_iter().fold(0, i32::wrapping_add)
}

/// Packing two vectors takes their halves in turns. This puts the quarters back in order.
#[target_feature(enable = "avx2")]
#[inline]
fn in_order(packed: __m256i) -> [u8; BLOCK] {
    cast(_mm256_permute4x64_epi64::<0b11_01_10_00>(packed))
}

#[target_feature(enable = "avx2")]
pub fn clip(views: [&[Block]; 2], activations: &mut [u8]) {
    for (view, activations) in views.into_iter().zip(activations.as_chunks_mut().0.chunks_mut(views[0].len())) {
        for (activations, &[low, high]) in activations.iter_mut().zip(pairs(view)) {
            // Packing saturates at 127.
            *activations = in_order(_mm256_max_epi8(_mm256_packs_epi16(low, high), _mm256_setzero_si256()));
        }
    }
}

#[target_feature(enable = "avx2")]
pub fn multiply_halves(views: [&[Block]; 2], activations: &mut [u8]) {
    let half = views[0].len() / 2;
    let unit = _mm256_set1_epi16(PAIRED_UNIT);
    // The right factor may stay negative, since packing turns a negative product into zero.
    let product = |left, right| {
        let left = _mm256_min_epi16(_mm256_max_epi16(left, _mm256_setzero_si256()), unit);
        _mm256_mulhi_epi16(_mm256_slli_epi16::<{ 16 - PAIRED_SHIFT as i32 }>(left), _mm256_min_epi16(right, unit))
    };
    for (view, activations) in views.into_iter().zip(activations.as_chunks_mut().0.chunks_mut(half)) {
        let (left, right) = pairs(view).split_at(half);
        for ((activations, left), right) in activations.iter_mut().zip(left).zip(right) {
            *activations = in_order(_mm256_packus_epi16(product(left[0], right[0]), product(left[1], right[1])));
        }
    }
}

/// For each byte, the places of its set bits.
static SET_BITS: [[u16; 8]; 256] = {
    let mut table = [[0; 8]; 256];
    let mut byte = 0;
    while byte < 256 {
        let mut rest: usize = byte;
        let mut count = 0;
        while rest != 0 {
            table[byte][count] = rest.trailing_zeros() as u16;
            rest &= rest - 1;
            count += 1;
        }
        byte += 1;
    }
    table
};

#[target_feature(enable = "avx2,popcnt")]
pub fn find_nonzero_groups(activations: &[u8], groups: &mut [u16]) -> usize {
    let mut count = 0;
    let mut first_group = _mm_setzero_si128();
    for &eight_groups in activations.as_chunks::<{ 8 * GROUP }>().0 {
        // No activation has its top bit set, so a group is never negative.
        let is_nonzero = _mm256_cmpgt_epi32(cast(eight_groups), _mm256_setzero_si256());
        let mask = _mm256_movemask_ps(_mm256_castsi256_ps(is_nonzero)) as u8;
        let found: [u16; 8] = cast(_mm_add_epi16(first_group, cast(SET_BITS[usize::from(mask)])));
        groups[count..count + 8].copy_from_slice(&found);
        count += mask.count_ones() as usize;
        first_group = _mm_add_epi16(first_group, _mm_set1_epi16(8));
    }
    count
}

#[target_feature(enable = "avx2")]
pub fn multiply(layer: &Dense, activations: &[u8], groups: &[u16], sums: &mut [[i32; LANES]]) {
    match layer.biases.len() {
        columns if columns.is_multiple_of(4) => multiply_by::<4>(layer, activations, groups, sums),
        columns if columns.is_multiple_of(2) => multiply_by::<2>(layer, activations, groups, sums),
        _ => multiply_by::<1>(layer, activations, groups, sums),
    }
}

/// Holds `N` vectors of outputs in registers at a time.
#[target_feature(enable = "avx2")]
#[inline]
fn multiply_by<const N: usize>(layer: &Dense, activations: &[u8], groups: &[u16], sums: &mut [[i32; LANES]]) {
    let activations = activations.as_chunks::<GROUP>().0;
    let tiles = layer.tiles.as_chunks::<N>().0;
    let parts = layer.biases.len() / N;
    for (part, (sums, biases)) in
        sums.as_chunks_mut::<N>().0.iter_mut().zip(layer.biases.as_chunks::<N>().0).enumerate()
    {
        let mut totals: [__m256i; N] = biases.map(cast);
        for groups in groups.chunks(layer.groups_per_sum) {
            let mut halves = [_mm256_setzero_si256(); N];
            for group in groups.iter().copied().map(usize::from) {
                let inputs = _mm256_set1_epi32(i32::from_le_bytes(activations[group]));
                for (half, &tile) in halves.iter_mut().zip(&tiles[group * parts + part]) {
                    *half = _mm256_add_epi16(*half, _mm256_maddubs_epi16(inputs, cast(tile)));
                }
            }
            for (total, half) in totals.iter_mut().zip(halves) {
                *total = _mm256_add_epi32(*total, _mm256_madd_epi16(half, _mm256_set1_epi16(1)));
            }
        }
        *sums = totals.map(cast);
    }
}
