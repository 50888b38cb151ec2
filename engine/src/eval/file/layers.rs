//! The layers after the accumulators, as all formats store them.
//!
//! A layer is a 32-bit bias for each output, and then for each output its 8-bit weights, padded to a multiple of 32.

use super::NetworkError;
use super::stream::Stream;
use crate::eval::dense::{Dense, PADDING};
use crate::eval::head::Stack;
use crate::eval::rows::{Block, values};

/// The sizes of a [`Stack`].
#[derive(Clone, Copy)]
pub struct StackShape {
    pub inputs: usize,
    pub first: usize,
    pub second_inputs: usize,
    pub second: usize,
}

impl StackShape {
    pub fn clipped(width: usize, first: usize, second: usize) -> StackShape {
        StackShape { inputs: 2 * width, first, second_inputs: first, second }
    }

    /// `first` does not count the neuron that goes straight to the output.
    pub fn paired(width: usize, first: usize, second: usize) -> StackShape {
        StackShape { inputs: width, first: first + 1, second_inputs: 2 * first, second }
    }

    pub fn bytes(self) -> u64 {
        let layer = |inputs: usize, outputs: usize| outputs * (size_of::<i32>() + inputs.next_multiple_of(PADDING));
        (layer(self.inputs, self.first) + layer(self.second_inputs, self.second) + layer(self.second, 1)) as u64
    }

    /// A stack whose layers come from `layer`, which is given their inputs and outputs.
    pub fn build<E>(self, mut layer: impl FnMut(usize, usize) -> Result<Dense, E>) -> Result<Stack, E> {
        let first = layer(self.inputs, self.first)?;
        let second = layer(self.second_inputs, self.second)?;
        Ok(Stack::new(first, second, &layer(self.second, 1)?))
    }

    pub fn read(self, stream: &mut Stream) -> Result<Stack, NetworkError> {
        self.build(|inputs, outputs| {
            let biases = stream.bytes(outputs * size_of::<i32>())?;
            let biases: Vec<i32> = biases.as_chunks().0.iter().copied().map(i32::from_le_bytes).collect();
            let padded = inputs.next_multiple_of(PADDING);
            let weights = stream.bytes(outputs * padded)?;
            Ok(Dense::new(inputs, &biases, |output, input| weights[output * padded + input].cast_signed()))
        })
    }
}

pub fn write_stack(stack: &Stack, file: &mut Vec<u8>) {
    for layer in [&stack.first, &stack.second, &stack.output_layer()] {
        file.extend(layer.biases.as_flattened()[..layer.outputs].iter().flat_map(|bias| bias.to_le_bytes()));
        for output in 0..layer.outputs {
            file.extend((0..layer.padded_inputs()).map(|input| layer.weight(output, input).cast_unsigned()));
        }
    }
}

pub fn write_blocks(blocks: &[Block], file: &mut Vec<u8>) {
    file.extend(values(blocks).iter().flat_map(|value| value.to_le_bytes()));
}
