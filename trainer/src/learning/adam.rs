//! The Adam optimiser, with decoupled weight decay.

use yomiai_engine::eval::training::{WEIGHT_LIMIT, Weights};

use super::on_threads;

/// How much of the running means of the gradient and of its square is kept at each step.
const MEAN_MEMORY: f32 = 0.9;
const SQUARE_MEMORY: f32 = 0.998;
const DECAY: f32 = 0.03;
/// Keeps the moments of inputs that never occur out of the slow subnormal range.
const GRADIENT_FLOOR: f32 = 1e-15;
/// Damps the steps of inputs that seldom occur.
const DAMPING: f32 = 3e-3;

pub struct Adam {
    pub means: Vec<f32>,
    pub squares: Vec<f32>,
    pub steps: u64,
}

/// One thread's part of each array.
struct Share<'a> {
    weights: &'a mut [f32],
    means: &'a mut [f32],
    squares: &'a mut [f32],
    gradients: Vec<&'a mut [f32]>,
    stride: f32,
    /// The share of a weight that does not decay.
    kept: f32,
}

impl Adam {
    pub fn new(weights: &Weights) -> Adam {
        Adam { means: vec![0.0; weights.values.len()], squares: vec![0.0; weights.values.len()], steps: 0 }
    }

    /// Steps along the sum of the threads' gradients, and leaves those at zero.
    pub fn descend(&mut self, weights: &mut Weights, gradients: Vec<&mut [f32]>, rate: f32) {
        self.steps += 1;
        let filled = |memory: f32| 1.0 - memory.powf(self.steps as f32);
        let stride = rate * filled(SQUARE_MEMORY).sqrt() / filled(MEAN_MEMORY);

        let length = weights.values.len().div_ceil(gradients.len());
        let mut gradients: Vec<_> = gradients.into_iter().map(|gradients| gradients.chunks_mut(length)).collect();
        let moments = self.means.chunks_mut(length).zip(self.squares.chunks_mut(length));
        let shares = weights.values.chunks_mut(length).zip(moments).map(|(weights, (means, squares))| Share {
            weights,
            means,
            squares,
            gradients: gradients.iter_mut().filter_map(Iterator::next).collect(),
            stride,
            kept: 1.0 - rate * DECAY,
        });
        on_threads(shares, |share| pulp::Arch::new().dispatch(share));
    }
}

impl pulp::WithSimd for Share<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: pulp::Simd>(mut self, _: S) {
        let Share { stride, kept, .. } = self;
        let Some(total) = self.gradients.pop() else { return };
        for gradients in self.gradients {
            total.iter_mut().zip(gradients).for_each(|(total, gradient)| *total += std::mem::take(gradient));
        }
        for (((weight, mean), square), gradient) in self.weights.iter_mut().zip(self.means).zip(self.squares).zip(total)
        {
            let gradient = std::mem::take(gradient) + GRADIENT_FLOOR;
            *mean += (gradient - *mean) * (1.0 - MEAN_MEMORY);
            *square += (gradient * gradient - *square) * (1.0 - SQUARE_MEMORY);
            *weight = (*weight * kept - stride * *mean / (square.sqrt() + DAMPING)).clamp(-WEIGHT_LIMIT, WEIGHT_LIMIT);
        }
    }
}
