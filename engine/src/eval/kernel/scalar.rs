//! The kernel that defines the numbers.

use crate::eval::dense::{ACTIVATION_UNIT, Dense, GROUP, LANES};
use crate::eval::head::{PAIRED_SHIFT, PAIRED_UNIT, SQUARED_UNIT};
use crate::eval::inputs::Change;
use crate::eval::rows::{Block, values, values_mut};

pub fn update(to: &mut [Block], from: &[Block], weights: &[Block], change: &Change) {
    let row = |input: u32| values(&weights[input as usize * from.len()..][..from.len()]);
    to.copy_from_slice(from);
    for &input in &change.added {
        values_mut(to).iter_mut().zip(row(input)).for_each(|(sum, &weight)| *sum = sum.wrapping_add(weight));
    }
    for &input in &change.removed {
        values_mut(to).iter_mut().zip(row(input)).for_each(|(sum, &weight)| *sum = sum.wrapping_sub(weight));
    }
}

pub fn weigh_squares(views: [&[Block]; 2], weights: &[Block]) -> i32 {
    let mut total = 0i32;
    for (view, weights) in views.into_iter().zip(weights.chunks(views[0].len())) {
        for (&sum, &weight) in values(view).iter().zip(values(weights)) {
            let clipped = sum.clamp(0, SQUARED_UNIT);
            total = total.wrapping_add(i32::from(clipped.wrapping_mul(weight)) * i32::from(clipped));
        }
    }
    total
}

pub fn clip(views: [&[Block]; 2], activations: &mut [u8]) {
    for (view, activations) in views.into_iter().zip(activations.chunks_mut(values(views[0]).len())) {
        for (activation, &sum) in activations.iter_mut().zip(values(view)) {
            *activation = sum.clamp(0, ACTIVATION_UNIT as i16) as u8;
        }
    }
}

pub fn multiply_halves(views: [&[Block]; 2], activations: &mut [u8]) {
    let half = values(views[0]).len() / 2;
    let clipped = |sum: i16| sum.clamp(0, PAIRED_UNIT) as u16;
    for (view, activations) in views.into_iter().zip(activations.chunks_mut(half)) {
        let (left, right) = values(view).split_at(half);
        for ((activation, &left), &right) in activations.iter_mut().zip(left).zip(right) {
            *activation = ((clipped(left) * clipped(right)) >> PAIRED_SHIFT) as u8;
        }
    }
}

pub fn find_nonzero_groups(activations: &[u8], groups: &mut [u16]) -> usize {
    let mut count = 0;
    for (group, &values) in activations.as_chunks::<GROUP>().0.iter().enumerate() {
        groups[count] = group as u16;
        count += usize::from(values != [0; GROUP]);
    }
    count
}

pub fn multiply(layer: &Dense, activations: &[u8], groups: &[u16], sums: &mut [[i32; LANES]]) {
    let columns = layer.biases.len();
    sums[..columns].copy_from_slice(&layer.biases);
    for group in groups.iter().copied().map(usize::from) {
        let inputs = activations.as_chunks::<GROUP>().0[group];
        for (sums, tile) in sums.iter_mut().zip(&layer.tiles[group * columns..][..columns]) {
            for (sum, weights) in sums.iter_mut().zip(tile.0) {
                let products =
                    inputs.into_iter().zip(weights).map(|(input, weight)| i32::from(input) * i32::from(weight));
                *sum = sum.wrapping_add(products.sum());
            }
        }
    }
}
