//! Ordering a network's neurons for speed. Its output stays the same.
//!
//! The first hidden layer passes over each group of four activations that are all zero. Many neurons are seldom active, and
//! putting those side by side makes more such groups.

use crate::dice::Dice;
use crate::eval::Kernel;
use crate::eval::dense::Dense;
use crate::eval::inputs::{Change, HalfKp, InputSet, KingsAndPieces, View};
use crate::eval::rows::{self, Rows, values};
use crate::shogi::{Color, Position};

/// Activity is counted in so many random games, of so many plies.
const GAMES: usize = 8;
const PLIES: usize = 60;

pub fn group_idle_neurons(inputs: InputSet, rows: &mut Rows, layer: &mut Dense) {
    let activity = if inputs == InputSet::HalfKp {
        count_activity::<HalfKp>(rows)
    } else {
        count_activity::<KingsAndPieces>(rows)
    };
    let width = rows.width();
    let mut order: Vec<usize> = (0..width).collect();
    order.sort_by_key(|&neuron| activity[neuron]);
    rows.reorder(&order);
    let weight = |output, input| layer.weight(output, input / width * width + order[input % width]);
    *layer = Dense::new(layer.inputs, &layer.biases.as_flattened()[..layer.outputs], weight);
}

fn count_activity<V: View>(rows: &Rows) -> Vec<u32> {
    let mut activity = vec![0; rows.width()];
    let mut sums = rows::zeroed(rows.width());
    let mut dice = Dice::new(0);
    for _ in 0..GAMES {
        let mut position = Position::start();
        for _ in 0..PLIES {
            let moves = position.legal_moves();
            if moves.is_empty() {
                break;
            }
            position.apply(moves[dice.below(moves.len())]);
            for color in Color::ALL {
                let mut change = Change::default();
                V::of(&position, color).list(&position, &mut change.added);
                Kernel::detect().update(&mut sums, &rows.bias, rows.weights(), &change);
                activity.iter_mut().zip(values(&sums)).for_each(|(count, &sum)| *count += u32::from(sum > 0));
            }
        }
    }
    activity
}
