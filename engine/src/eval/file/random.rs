//! Networks of random weights, for tests.

use std::convert::Infallible;

use super::layers::StackShape;
use super::sfnn;
use crate::dice::Dice;
use crate::eval::Network;
use crate::eval::dense::Dense;
use crate::eval::head::{Head, Stack};
use crate::eval::inputs::InputSet;
use crate::eval::network::Format;
use crate::eval::rows::{Rows, values_mut};

/// An `nn.bin` with HalfKP or K-P inputs. The sizes are of one view, a multiple of 32, and of the two hidden layers.
pub fn random_nn_bin(is_half_kp: bool, sizes: [usize; 3], seed: u64) -> Vec<u8> {
    let inputs = if is_half_kp { InputSet::HalfKp } else { InputSet::KingsAndPieces };
    random_network(inputs, sizes, seed).to_bytes()
}

/// A network with the head and the format that go with its inputs.
pub fn random_network(inputs: InputSet, [width, first, second]: [usize; 3], seed: u64) -> Network {
    let mut dice = Dice::new(seed);
    let mut rows = Rows::zeroed(inputs.count(), width).expect("a test's network is small");
    // Even, since an SFNN's file holds half of each. Our own files have no bias.
    if inputs != InputSet::KingRelative {
        values_mut(&mut rows.bias).fill_with(|| 2 * dice.below(45) as i16);
    }
    values_mut(rows.weights_mut()).fill_with(|| 2 * (dice.below(15) as i16 - 7));
    let mut stack = |shape| random_stack(shape, &mut dice);
    let head = match inputs {
        InputSet::KingRelative => Head::Paired(vec![stack(StackShape::paired(width, first, second))]),
        InputSet::HalfKaMirrored => Head::Paired((0..sfnn::STACKS).map(|_| stack(sfnn::stack_shape(width))).collect()),
        _ => Head::Clipped(stack(StackShape::clipped(width, first, second)).into()),
    };
    let format = if inputs == InputSet::KingRelative { Format::Own2 } else { Format::YaneuraOu(None) };
    Network::new(inputs, rows, head, format)
}

fn random_stack(shape: StackShape, dice: &mut Dice) -> Stack {
    let Ok(stack) = shape.build(|inputs, outputs| {
        // Small enough that most neurons are neither idle nor saturated.
        let limit = 128 / inputs.isqrt();
        let biases: Vec<i32> = (0..outputs).map(|_| dice.below(4000) as i32).collect();
        let weights: Vec<i8> =
            (0..inputs * outputs).map(|_| (dice.below(2 * limit) as i32 - limit as i32) as i8).collect();
        Ok::<_, Infallible>(Dense::new(inputs, &biases, |output, input| weights[output * inputs + input]))
    });
    stack
}
