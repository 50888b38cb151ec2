//! The hidden layers, forwards and backwards. They round as the engine does, and gradients pass as if they did not.

use yomiai_engine::eval::training::{ACTIVATION_STEPS, FIRST, INPUTS, PRODUCT_STEPS, SECOND, WEIGHT_STEPS, Weights};

/// The neurons of the first layer that the second sees, each once squared and once as it is.
const PASSED: usize = FIRST - 1;

/// The weights, as the engine would have them.
#[derive(Default)]
pub struct Layers {
    first: Vec<[f32; FIRST]>,
    second: [[f32; SECOND]; 2 * PASSED],
    output: [f32; SECOND],
    first_biases: [f32; FIRST],
    second_biases: [f32; SECOND],
    output_bias: f32,
    /// The slope in each product.
    slopes: Vec<f32>,
}

/// What a forward pass leaves for the backward one.
#[derive(Default)]
pub struct Trace {
    products: Vec<f32>,
    /// Starts with the products that are not zero, of which there are `active_count`.
    active: Vec<u16>,
    active_count: usize,
    first_sums: [f32; FIRST],
    first_outputs: [f32; 2 * PASSED],
    second_outputs: [f32; SECOND],
}

impl Layers {
    pub fn round(&mut self, weights: &Weights) {
        self.first.resize(weights.width, [0.0; FIRST]);
        self.slopes.resize(weights.width, 0.0);
        let rounded =
            self.first.as_flattened_mut().iter_mut().chain(self.second.as_flattened_mut()).chain(&mut self.output);
        for (rounded, weight) in rounded.zip(&weights.values[INPUTS * weights.width..]) {
            *rounded = (weight * WEIGHT_STEPS).round() / WEIGHT_STEPS;
        }
        let biases = &weights.values[weights.first_bias()..];
        self.first_biases.copy_from_slice(&biases[..FIRST]);
        self.second_biases.copy_from_slice(&biases[FIRST..][..SECOND]);
        self.output_bias = biases[FIRST + SECOND];
    }

    #[inline(always)]
    pub fn forward(&self, views: [&[f32]; 2], trace: &mut Trace) -> f32 {
        let half = self.first.len() / 2;
        trace.products.resize(2 * half, 0.0);
        trace.active.resize(2 * half, 0);
        for (view, products) in views.into_iter().zip(trace.products.chunks_mut(half)) {
            for ((product, left), right) in products.iter_mut().zip(view).zip(&view[half..]) {
                *product = activation(left.clamp(0.0, 1.0) * right.clamp(0.0, 1.0) * PRODUCT_STEPS);
            }
        }
        let mut count = 0;
        for (index, product) in trace.products.iter().enumerate() {
            trace.active[count] = index as u16;
            count += usize::from(product.to_bits() as i32 > 0);
        }
        trace.active_count = count;

        let mut sums = self.first_biases;
        for index in trace.active[..count].iter().copied().map(usize::from) {
            add_scaled(&mut sums, &self.first[index], trace.products[index]);
        }
        trace.first_sums = sums;
        for (neuron, &sum) in sums[..PASSED].iter().enumerate() {
            trace.first_outputs[neuron] = activation(sum * sum * PRODUCT_STEPS);
            trace.first_outputs[PASSED + neuron] = activation(sum * ACTIVATION_STEPS);
        }

        let mut sums = self.second_biases;
        for (weights, &input) in self.second.iter().zip(&trace.first_outputs) {
            add_scaled(&mut sums, weights, input);
        }
        for (output, sum) in trace.second_outputs.iter_mut().zip(sums) {
            *output = activation(sum * ACTIVATION_STEPS);
        }
        self.output_bias + dot(&trace.second_outputs, &self.output) + trace.first_sums[PASSED]
    }

    /// Adds to the gradients, which start with those of the first layer. Replaces each accumulator by the slope in it.
    #[inline(always)]
    pub fn backward(&mut self, views: [&mut [f32]; 2], trace: &Trace, slope: f32, gradients: &mut [f32]) {
        let (first, rest) = gradients.split_at_mut(self.first.len() * FIRST);
        let (second, rest) = rest.split_at_mut(2 * PASSED * SECOND);
        let (output, biases) = rest.split_at_mut(SECOND);

        let mut second_slopes = [0.0; SECOND];
        for (neuron, &value) in trace.second_outputs.iter().enumerate() {
            output[neuron] += slope * value;
            second_slopes[neuron] = if is_unclipped(value) { slope * self.output[neuron] } else { 0.0 };
        }

        let mut passed_slopes = [0.0; 2 * PASSED];
        for (input, gradients) in second.as_chunks_mut().0.iter_mut().enumerate() {
            add_scaled(gradients, &second_slopes, trace.first_outputs[input]);
            passed_slopes[input] = dot(&self.second[input], &second_slopes);
        }
        let mut first_slopes = [slope; FIRST];
        for (neuron, &sum) in trace.first_sums[..PASSED].iter().enumerate() {
            let by_square = if sum.abs() < 1.0 { 2.0 * sum * passed_slopes[neuron] } else { 0.0 };
            first_slopes[neuron] = by_square + if is_unclipped(sum) { passed_slopes[PASSED + neuron] } else { 0.0 };
        }

        add_scaled(&mut biases.as_chunks_mut().0[0], &first_slopes, 1.0);
        add_scaled(&mut biases[FIRST..].as_chunks_mut().0[0], &second_slopes, 1.0);
        biases[FIRST + SECOND] += slope;

        self.slopes.fill(0.0);
        let first = first.as_chunks_mut().0;
        for index in trace.active[..trace.active_count].iter().copied().map(usize::from) {
            add_scaled(&mut first[index], &first_slopes, trace.products[index]);
            self.slopes[index] = dot(&self.first[index], &first_slopes);
        }

        let half = self.first.len() / 2;
        for (view, slopes) in views.into_iter().zip(self.slopes.chunks(half)) {
            let (lefts, rights) = view.split_at_mut(half);
            for ((left, right), slope) in lefts.iter_mut().zip(rights).zip(slopes) {
                let left_slope = if *left < 1.0 { slope * right.clamp(0.0, 1.0) } else { 0.0 };
                *right = if *right < 1.0 { slope * left.clamp(0.0, 1.0) } else { 0.0 };
                *left = left_slope;
            }
        }
    }
}

#[inline(always)]
fn activation(steps: f32) -> f32 {
    steps.clamp(0.0, ACTIVATION_STEPS).floor() * (1.0 / ACTIVATION_STEPS)
}

#[inline(always)]
fn is_unclipped(value: f32) -> bool {
    (value > 0.0) & (value < 0.999)
}

#[inline(always)]
fn add_scaled<const N: usize>(sums: &mut [f32; N], values: &[f32; N], factor: f32) {
    for lane in 0..N {
        sums[lane] += values[lane] * factor;
    }
}

/// Summed by lanes, since the compiler may not reorder a sum of floats.
#[inline(always)]
fn dot<const N: usize>(a: &[f32; N], b: &[f32; N]) -> f32 {
    let mut lanes = [0.0; 4];
    for (a, b) in a.as_chunks::<4>().0.iter().zip(b.as_chunks::<4>().0) {
        for lane in 0..4 {
            lanes[lane] += a[lane] * b[lane];
        }
    }
    (lanes[0] + lanes[2]) + (lanes[1] + lanes[3])
}
