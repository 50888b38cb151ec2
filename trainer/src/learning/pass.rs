//! Putting a lesson through the network, and its errors back.
//!
//! The loops are plain, over arrays of a fixed length. `pulp` has them compiled for the best vector instructions at hand, for
//! which all that they call must be inlined.

use std::array::from_fn;

use yomiai_engine::eval::training::{CENTIPAWNS, INPUTS, Top, WIDTH_STEP, Weights};
use yomiai_engine::shogi::Color;

use super::layers::{Layers, Trace};
use super::{Errors, Lesson, chance};

/// As much of a row as the registers hold.
type Part = [f32; WIDTH_STEP];

/// One thread's gradients, and its room to work.
pub struct Pass {
    /// In the order of the weights.
    pub(super) gradients: Vec<f32>,
    /// The share of a lesson's mean error that is forgiven. An error that all its positions have in common changes no choice
    /// between them, and would otherwise count once for each.
    locality: f32,
    layers: Layers,
    /// The lesson's accumulators, each of which is later replaced by the loss's slope in it.
    sums: Vec<f32>,
    traces: Vec<Trace>,
    errors: Vec<f32>,
}

impl Pass {
    pub fn new(weights: &Weights, locality: f32) -> Pass {
        Pass {
            gradients: vec![0.0; weights.values.len()],
            locality,
            layers: Layers::default(),
            sums: Vec::new(),
            traces: Vec::new(),
            errors: Vec::new(),
        }
    }

    /// To be called whenever the weights have changed.
    pub fn begin(&mut self, weights: &Weights) {
        if weights.top == Top::Layers {
            self.layers.round(weights);
        }
    }

    /// Adds the lesson's gradients of the cross-entropy.
    pub fn learn(&mut self, weights: &Weights, lesson: &Lesson) -> Errors {
        pulp::Arch::new().dispatch(Learn { pass: self, weights, lesson })
    }

    /// The lesson's errors, with nothing learnt.
    pub fn measure(&mut self, weights: &Weights, lesson: &Lesson) -> Errors {
        self.accumulate(weights, lesson);
        self.predict(weights, lesson)
    }

    #[inline(always)]
    fn accumulate(&mut self, weights: &Weights, lesson: &Lesson) {
        let parts = weights.width / WIDTH_STEP;
        let rows: &[Part] = weights.values.as_chunks().0;
        self.sums.resize(self.sums.len().max(lesson.accumulators.len() * weights.width), 0.0);
        let sums: &mut [Part] = self.sums.as_chunks_mut().0;
        let mut inputs = &lesson.inputs[..];
        for (index, accumulator) in lesson.accumulators.iter().enumerate() {
            let (added, rest) = inputs.split_at(accumulator.added.into());
            let (removed, rest) = rest.split_at(accumulator.removed.into());
            inputs = rest;
            for part in 0..parts {
                let mut sum = match accumulator.base {
                    Some(base) => sums[usize::from(base) * parts + part],
                    None => [0.0; WIDTH_STEP],
                };
                for &input in added {
                    add(&mut sum, &rows[usize::from(input) * parts + part]);
                }
                for &input in removed {
                    subtract(&mut sum, &rows[usize::from(input) * parts + part]);
                }
                sums[index * parts + part] = sum;
            }
        }
    }

    #[inline(always)]
    fn predict(&mut self, weights: &Weights, lesson: &Lesson) -> Errors {
        let width = weights.width;
        self.traces.resize_with(self.traces.len().max(lesson.samples.len()), Trace::default);
        self.errors.clear();
        for ((sample, sums), trace) in lesson.samples.iter().zip(self.sums.chunks_mut(2 * width)).zip(&mut self.traces)
        {
            let [us, them] = views(sums, sample.turn);
            let output = if weights.top == Top::Layers {
                self.layers.forward([us, them], trace)
            } else {
                let (ours, theirs) = weights.values[INPUTS * width..].split_at(width);
                weigh_squares(us, ours) + weigh_squares(them, theirs)
            };
            self.errors.push(chance(sample.offset + CENTIPAWNS * output) - sample.target);
        }

        let count = self.errors.len() as f32;
        let mean = self.errors.iter().sum::<f32>() / count;
        let squares: f32 = self.errors.iter().map(|error| error * error).sum();
        self.errors.iter_mut().for_each(|error| *error -= self.locality * mean);
        Errors {
            positions: count as u64,
            squares: squares.into(),
            local_squares: (squares - count * mean * mean).into(),
        }
    }

    /// Adds the gradients of all that follows the accumulators, and leaves their slopes in their place.
    #[inline(always)]
    fn find_slopes(&mut self, weights: &Weights, lesson: &Lesson) {
        let width = weights.width;
        let gradients = &mut self.gradients[INPUTS * width..];
        for (index, (sample, sums)) in lesson.samples.iter().zip(self.sums.chunks_mut(2 * width)).enumerate() {
            // Adam ignores constant factors.
            let slope = self.errors[index];
            let views = views(sums, sample.turn);
            if weights.top == Top::Layers {
                self.layers.backward(views, &self.traces[index], slope, gradients);
                continue;
            }
            let outputs = weights.values[INPUTS * width..].chunks(width);
            for ((view, outputs), gradients) in views.into_iter().zip(outputs).zip(gradients.chunks_mut(width)) {
                for ((sum, output), gradient) in view.iter_mut().zip(outputs).zip(gradients) {
                    let clipped = sum.clamp(0.0, 1.0);
                    *gradient += slope * clipped * clipped;
                    *sum = if clipped < 1.0 { slope * 2.0 * clipped * output } else { 0.0 };
                }
            }
        }
    }

    /// Passes each accumulator's slope on to its rows, and to the accumulator that it came from.
    #[inline(always)]
    fn distribute(&mut self, width: usize, lesson: &Lesson) {
        let parts = width / WIDTH_STEP;
        let gradients: &mut [Part] = self.gradients.as_chunks_mut().0;
        let slopes: &mut [Part] = self.sums.as_chunks_mut().0;
        let mut inputs = &lesson.inputs[..];
        for (index, accumulator) in lesson.accumulators.iter().enumerate().rev() {
            let (rest, removed) = inputs.split_at(inputs.len() - usize::from(accumulator.removed));
            let (rest, added) = rest.split_at(rest.len() - usize::from(accumulator.added));
            inputs = rest;
            for part in 0..parts {
                let slope = slopes[index * parts + part];
                for &input in added {
                    add(&mut gradients[usize::from(input) * parts + part], &slope);
                }
                for &input in removed {
                    subtract(&mut gradients[usize::from(input) * parts + part], &slope);
                }
                if let Some(base) = accumulator.base {
                    add(&mut slopes[usize::from(base) * parts + part], &slope);
                }
            }
        }
    }
}

struct Learn<'a> {
    pass: &'a mut Pass,
    weights: &'a Weights,
    lesson: &'a Lesson,
}

impl pulp::WithSimd for Learn<'_> {
    type Output = Errors;

    #[inline(always)]
    fn with_simd<S: pulp::Simd>(self, _: S) -> Errors {
        let Learn { pass, weights, lesson } = self;
        pass.accumulate(weights, lesson);
        let errors = pass.predict(weights, lesson);
        pass.find_slopes(weights, lesson);
        pass.distribute(weights.width, lesson);
        errors
    }
}

/// A sample's two accumulators, the side to move's first.
#[inline(always)]
fn views(sums: &mut [f32], turn: Color) -> [&mut [f32]; 2] {
    let (black, white) = sums.split_at_mut(sums.len() / 2);
    if turn == Color::Black { [black, white] } else { [white, black] }
}

#[inline(always)]
fn weigh_squares(sums: &[f32], weights: &[f32]) -> f32 {
    let mut totals = [0.0; 16];
    for (sums, weights) in sums.as_chunks::<16>().0.iter().zip(weights.as_chunks::<16>().0) {
        totals = from_fn(|lane| totals[lane] + sums[lane].clamp(0.0, 1.0).powi(2) * weights[lane]);
    }
    totals.iter().sum()
}

#[inline(always)]
fn add(sums: &mut Part, row: &Part) {
    for lane in 0..WIDTH_STEP {
        sums[lane] += row[lane];
    }
}

#[inline(always)]
fn subtract(sums: &mut Part, row: &Part) {
    for lane in 0..WIDTH_STEP {
        sums[lane] -= row[lane];
    }
}
