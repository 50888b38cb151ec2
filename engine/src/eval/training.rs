//! What the trainer needs of our own networks: their inputs, and their weights as real numbers.

use std::io;

use super::Network;
use super::dense::{ACTIVATION_UNIT, Dense, WEIGHT_SHIFT};
use super::file::{MAX_WIDTH, StackShape};
use super::head::{Head, PAIRED_SHIFT, PAIRED_UNIT, SQUARED_UNIT};
pub use super::inputs::Change;
use super::inputs::{InputSet, KingRelative, View};
use super::network::Format;
use super::rows::{self, BLOCK, Rows, values, values_mut};
use crate::shogi::{Color, Position, Square};

/// How many inputs there are.
pub const INPUTS: usize = KingRelative::COUNT;
/// Every width is a multiple of this.
pub const WIDTH_STEP: usize = 2 * BLOCK;
/// The outputs of the first hidden layer, of which the last goes straight to the network's output.
pub const FIRST: usize = 16;
/// The outputs of the second.
pub const SECOND: usize = 32;
/// How many centipawns an output of 1 is.
pub const CENTIPAWNS: f32 = super::network::CENTIPAWNS as f32;
/// Weights after the accumulators are rounded to this many steps in 1.
pub const WEIGHT_STEPS: f32 = (1 << WEIGHT_SHIFT) as f32;
/// The largest of them that survives.
pub const WEIGHT_LIMIT: f32 = i8::MAX as f32 / WEIGHT_STEPS;
/// Activations are rounded down to this many steps in 1.
pub const ACTIVATION_STEPS: f32 = ACTIVATION_UNIT as f32;
/// The steps in a product of 1 and 1, which falls just short of an activation of 1.
pub const PRODUCT_STEPS: f32 = PAIRED_UNIT as f32 * PAIRED_UNIT as f32 / (1 << PAIRED_SHIFT) as f32;

/// Two positions of a game can be compared in a player's view if this is the same for both.
pub fn view_of(position: &Position, color: Color) -> Option<Square> {
    position.king(color)
}

/// The inputs that a position turns on and off in a player's view, against an earlier one or against nothing.
pub fn change(earlier: Option<&Position>, position: &Position, color: Color) -> Change {
    let view = KingRelative::of(position, color);
    let mut change = Change::default();
    match earlier {
        Some(earlier) => change.list_between(view, earlier, position),
        None => view.list(position, &mut change.added),
    }
    change
}

/// The side to move's lead in material, which a network's output is added to.
pub fn material(position: &Position) -> i32 {
    position.material()
}

/// The same position with left and right exchanged, which is worth the same.
pub fn mirrored(position: &Position) -> Position {
    position.mirrored()
}

/// What follows the accumulators.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Top {
    /// The weighted squares.
    Squares,
    /// The products of the halves, and two hidden layers.
    Layers,
}

/// A network as training sees it.
#[derive(Clone)]
pub struct Weights {
    /// The neurons of one view.
    pub width: usize,
    /// What `values` holds after the rows.
    pub top: Top,
    /// A row for each input. For squares, a row for the side to move and one for the other follow. For layers, the weights of
    /// all three follow, by input and then by output, and last the biases of all three.
    pub values: Vec<f32>,
}

impl Weights {
    /// `None` unless a network can have this width.
    pub fn zeroed(width: usize, top: Top) -> Option<Weights> {
        let fits = (1..=MAX_WIDTH).contains(&width) && width.is_multiple_of(WIDTH_STEP);
        let mut weights = fits.then_some(Weights { width, top, values: Vec::new() })?;
        weights.values = vec![0.0; weights.first_bias() + if top == Top::Layers { FIRST + SECOND + 1 } else { 0 }];
        Some(weights)
    }

    /// Where the biases start among the values.
    pub fn first_bias(&self) -> usize {
        let layers = self.width * FIRST + 2 * (FIRST - 1) * SECOND + SECOND;
        INPUTS * self.width + if self.top == Top::Layers { layers } else { 2 * self.width }
    }

    fn row_steps(&self) -> f32 {
        if self.top == Top::Layers { PAIRED_UNIT } else { SQUARED_UNIT }.into()
    }

    /// The weights of a network of our own, unless its hidden layers have other sizes.
    pub fn of(network: &Network) -> Option<Weights> {
        let top = match (network.format, &network.head) {
            (_, Head::Squared(_)) => Top::Squares,
            (Format::Own2, Head::Paired(stacks))
                if [stacks[0].first.outputs, stacks[0].second.outputs] == [FIRST, SECOND] =>
            {
                Top::Layers
            }
            _ => return None,
        };
        let mut weights = Weights { width: network.rows.width(), top, values: Vec::new() };
        let steps = weights.row_steps();
        weights.values.extend(values(network.rows.weights()).iter().map(|&weight| f32::from(weight) / steps));
        if let Head::Squared(outputs) = &network.head {
            weights.values.extend(values(outputs).iter().map(|&weight| f32::from(weight) / WEIGHT_STEPS));
        } else if let Head::Paired(stacks) = &network.head {
            let layers = [&stacks[0].first, &stacks[0].second, &stacks[0].output_layer()];
            for layer in layers {
                let weight =
                    |index| f32::from(layer.weight(index % layer.outputs, index / layer.outputs)) / WEIGHT_STEPS;
                weights.values.extend((0..layer.inputs * layer.outputs).map(weight));
            }
            let biases = layers.into_iter().flat_map(|layer| &layer.biases.as_flattened()[..layer.outputs]);
            weights.values.extend(biases.map(|&bias| bias as f32 / (ACTIVATION_STEPS * WEIGHT_STEPS)));
        }
        Some(weights)
    }

    /// Rounds the weights.
    pub fn to_network(&self) -> io::Result<Network> {
        let (weights, mut biases) = self.values.split_at(self.first_bias());
        let (row_weights, mut weights) = weights.split_at(INPUTS * self.width);
        let mut rows = Rows::zeroed(INPUTS, self.width)?;
        round(row_weights, self.row_steps(), values_mut(rows.weights_mut()));
        let head = if self.top == Top::Layers {
            let stack = StackShape::paired(self.width, FIRST - 1, SECOND).build(|inputs, outputs| {
                let too_few = || io::Error::other("there are too few weights");
                let weights = weights.split_off(..inputs * outputs).ok_or_else(too_few)?;
                let biases = biases.split_off(..outputs).ok_or_else(too_few)?;
                let biases: Vec<i32> =
                    biases.iter().map(|bias| (bias * ACTIVATION_STEPS * WEIGHT_STEPS).round() as i32).collect();
                let weight =
                    |output: usize, input: usize| (weights[input * outputs + output] * WEIGHT_STEPS).round() as i8;
                io::Result::Ok(Dense::new(inputs, &biases, weight))
            })?;
            Head::Paired(vec![stack])
        } else {
            let mut outputs = rows::zeroed(2 * self.width);
            round(weights, WEIGHT_STEPS, values_mut(&mut outputs));
            Head::Squared(outputs)
        };
        Ok(Network::new(InputSet::KingRelative, rows, head, Format::Own2).hashed())
    }
}

fn round(weights: &[f32], steps: f32, rounded: &mut [i16]) {
    rounded.iter_mut().zip(weights).for_each(|(rounded, weight)| *rounded = (weight * steps).round() as i16);
}
