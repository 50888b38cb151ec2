//! The first layer: one row of weights for each input.

use std::io;

use bytemuck::{Pod, Zeroable};

use crate::memory::{MmapMut, large_block};

/// How many neurons a [`Block`] has. Every width is a multiple of this.
pub const BLOCK: usize = 32;

/// The values of some neurons: one cache line, aligned for vector loads.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Pod, Zeroable)]
#[repr(C, align(64))]
pub struct Block(pub [i16; BLOCK]);

pub fn values(blocks: &[Block]) -> &[i16] {
    bytemuck::cast_slice(blocks)
}

pub fn values_mut(blocks: &mut [Block]) -> &mut [i16] {
    bytemuck::cast_slice_mut(blocks)
}

pub fn zeroed(width: usize) -> Vec<Block> {
    vec![Block::zeroed(); width / BLOCK]
}

pub struct Rows {
    /// What an accumulator holds when no input is on.
    pub bias: Vec<Block>,
    weights: MmapMut,
}

impl Rows {
    pub fn zeroed(inputs: usize, width: usize) -> io::Result<Rows> {
        Ok(Rows { bias: zeroed(width), weights: large_block(inputs * width * size_of::<i16>())? })
    }

    /// The neurons of one view.
    pub fn width(&self) -> usize {
        self.bias.len() * BLOCK
    }

    #[inline(always)]
    pub fn weights(&self) -> &[Block] {
        bytemuck::cast_slice(&self.weights)
    }

    pub fn weights_mut(&mut self) -> &mut [Block] {
        bytemuck::cast_slice_mut(&mut self.weights)
    }

    /// Puts the neuron `order[n]` in place `n`.
    pub fn reorder(&mut self, order: &[usize]) {
        let mut old = vec![0; order.len()];
        let weights: &mut [i16] = bytemuck::cast_slice_mut(&mut self.weights);
        for row in weights.chunks_mut(order.len()).chain([values_mut(&mut self.bias)]) {
            old.copy_from_slice(row);
            for (weight, &neuron) in row.iter_mut().zip(order) {
                *weight = old[neuron];
            }
        }
    }
}
