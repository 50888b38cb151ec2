//! Positions of one game that are close to each other, with their targets.
//!
//! Each accumulator is given as a change from an earlier one, as in a search. That takes a few rows of weights where a
//! whole position takes about eighty, both forwards and backwards.

use yomiai_engine::eval::training::{change, material, view_of};
use yomiai_engine::shogi::{Color, Position};

/// About as many inputs as a sample changes, in both views.
const USUAL_INPUTS: usize = 32;

pub struct Lesson {
    pub(super) samples: Vec<Sample>,
    /// Black's and White's for each sample.
    pub(super) accumulators: Vec<Accumulator>,
    /// For each accumulator, the added ones and then the removed.
    pub(super) inputs: Vec<u16>,
}

pub(super) struct Sample {
    /// The side to move's chance of winning.
    pub target: f32,
    /// The centipawns that the network's output is added to.
    pub offset: f32,
    pub turn: Color,
}

pub(super) struct Accumulator {
    /// The earlier accumulator that this one starts from, if any.
    pub base: Option<u16>,
    pub added: u8,
    pub removed: u8,
}

impl Lesson {
    pub fn new<'a>(samples: impl ExactSizeIterator<Item = (&'a Position, f32)>) -> Lesson {
        let count = samples.len();
        let mut lesson = Lesson {
            samples: Vec::with_capacity(count),
            accumulators: Vec::with_capacity(2 * count),
            inputs: Vec::with_capacity(USUAL_INPUTS * count),
        };
        let mut positions: Vec<&Position> = Vec::with_capacity(count);
        for (position, target) in samples {
            for (side, color) in [Color::Black, Color::White].into_iter().enumerate() {
                let base = positions.iter().rposition(|earlier| view_of(earlier, color) == view_of(position, color));
                let change = change(base.map(|base| positions[base]), position, color);
                lesson.inputs.extend(change.added.iter().chain(&change.removed).map(|&input| input as u16));
                lesson.accumulators.push(Accumulator {
                    base: base.map(|base| (2 * base + side) as u16),
                    added: change.added.len() as u8,
                    removed: change.removed.len() as u8,
                });
            }
            let offset = material(position) as f32;
            lesson.samples.push(Sample { target, offset, turn: position.turn() });
            positions.push(position);
        }
        lesson
    }
}
