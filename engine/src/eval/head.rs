//! The layers after the accumulators.

use super::Kernel;
use super::dense::{ACTIVATION_UNIT, Dense, GROUP, LANES, PADDING, WEIGHT_SHIFT};
use super::rows::Block;
use crate::shogi::{Color, Position};

/// No hidden layer is wider.
pub const MAX_HIDDEN: usize = 256;
/// In the heads that multiply, an accumulator of this value stands for 1 and is clipped there.
pub const SQUARED_UNIT: i16 = 255;
pub const PAIRED_UNIT: i16 = 254;
/// Takes the product of two clipped accumulators to the scale of an activation.
pub const PAIRED_SHIFT: u32 = 9;
/// Weights of squared accumulators stay within this, so that an accumulator times a weight fits 16 bits.
pub const SQUARED_WEIGHT_LIMIT: i16 = 127;

pub enum Head {
    /// Each accumulator is clipped, squared and weighted. The side to move's weights come first.
    Squared(Vec<Block>),
    /// The accumulators are clipped, and go through two hidden layers.
    Clipped(Box<Stack>),
    /// Each half of an accumulator is multiplied by the other, as in SFNN. The first hidden layer passes on its values and
    /// their squares, and its last neuron goes straight to the output. Of nine stacks, the kings' ranks choose one.
    Paired(Vec<Stack>),
}

/// Two hidden layers and the output.
pub struct Stack {
    pub first: Dense,
    pub second: Dense,
    output_bias: i32,
    /// Each fits 8 bits.
    output_weights: Vec<i16>,
}

/// Room for the values between the layers.
pub struct Scratch {
    activations: Vec<u8>,
    /// The groups of `activations` that are not all zero.
    groups: Vec<u16>,
    sums: [[i32; LANES]; MAX_HIDDEN / LANES],
    hidden: [u8; 2 * MAX_HIDDEN],
}

impl Scratch {
    pub fn new(width: usize) -> Scratch {
        Scratch {
            activations: vec![0; 2 * width],
            groups: vec![0; 2 * width / GROUP + PADDING],
            sums: [[0; LANES]; _],
            hidden: [0; _],
        }
    }
}

impl Head {
    /// The network's raw output. The side to move's accumulator comes first.
    #[inline]
    pub fn output(&self, views: [&[Block]; 2], position: &Position, kernel: Kernel, scratch: &mut Scratch) -> i32 {
        match self {
            Head::Squared(weights) => kernel.weigh_squares(views, weights),
            Head::Clipped(stack) => {
                kernel.clip(views, &mut scratch.activations);
                stack.run_first(kernel, scratch);
                for (hidden, &sum) in
                    scratch.hidden.iter_mut().zip(scratch.sums[..stack.first.biases.len()].as_flattened())
                {
                    *hidden = activation(sum) as u8;
                }
                stack.run_rest(kernel, scratch)
            }
            Head::Paired(stacks) => {
                let stack = &stacks[if stacks.len() == 1 { 0 } else { stack_by_kings(position) }];
                kernel.multiply_halves(views, &mut scratch.activations);
                stack.run_first(kernel, scratch);
                let count = stack.first.outputs - 1;
                let sums = scratch.sums[..stack.first.biases.len()].as_flattened();
                // Whole vectors are quicker. What is written beyond `count` is overwritten, or has weights of zero.
                for (square, &sum) in scratch.hidden.iter_mut().zip(sums) {
                    *square = squared_activation(sum);
                }
                for (hidden, &sum) in scratch.hidden[count..].iter_mut().zip(sums) {
                    *hidden = activation(sum) as u8;
                }
                let shortcut = sums[count];
                stack.run_rest(kernel, scratch).wrapping_add(shortcut)
            }
        }
    }
}

impl Stack {
    pub fn new(first: Dense, second: Dense, output: &Dense) -> Stack {
        let output_weights = (0..output.inputs).map(|input| output.weight(0, input).into()).collect();
        Stack { first, second, output_bias: output.biases[0][0], output_weights }
    }

    pub fn output_layer(&self) -> Dense {
        Dense::new(self.second.outputs, &[self.output_bias], |_, input| self.output_weights[input] as i8)
    }

    #[inline(always)]
    fn run_first(&self, kernel: Kernel, scratch: &mut Scratch) {
        let activations = &scratch.activations[..self.first.inputs];
        let count = kernel.find_nonzero_groups(activations, &mut scratch.groups);
        kernel.multiply(&self.first, activations, &scratch.groups[..count], &mut scratch.sums);
    }

    #[inline(always)]
    fn run_rest(&self, kernel: Kernel, scratch: &mut Scratch) -> i32 {
        const EVERY_GROUP: [u16; 2 * MAX_HIDDEN / GROUP] = {
            let mut groups = [0; _];
            let mut group = 0;
            while group < groups.len() {
                groups[group] = group as u16;
                group += 1;
            }
            groups
        };
        let groups = &EVERY_GROUP[..self.second.inputs.div_ceil(GROUP)];
        kernel.multiply(&self.second, &scratch.hidden, groups, &mut scratch.sums);
        let products = scratch.sums.as_flattened().iter().zip(&self.output_weights);
        products.fold(self.output_bias, |total, (&sum, &weight)| total.wrapping_add((activation(sum) * weight).into()))
    }
}

#[inline(always)]
fn saturate(sum: i32) -> i16 {
    sum.clamp(i16::MIN.into(), i16::MAX.into()) as i16
}

#[inline(always)]
fn activation(sum: i32) -> i16 {
    (saturate(sum) >> WEIGHT_SHIFT).clamp(0, ACTIVATION_UNIT as i16)
}

#[inline(always)]
fn squared_activation(sum: i32) -> u8 {
    let sum = i32::from(saturate(sum));
    let high_half = ((sum * sum) >> 16) as i16;
    (high_half >> (2 * WEIGHT_SHIFT + 7 - 16)).min(ACTIVATION_UNIT as i16) as u8
}

/// By the third of the board that each king stands in, counted from the enemy's camp. A missing king is at home.
fn stack_by_kings(position: &Position) -> usize {
    let third = |color: Color| position.king(color).map_or(2, |king| usize::from(king.ranks_ahead(color) / 3));
    3 * third(position.turn()) + third(!position.turn())
}
