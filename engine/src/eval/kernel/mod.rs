//! The network's inner loops, once for each instruction set. All arithmetic wraps, so all give the same numbers.

#![cfg_attr(not(target_family = "wasm"), expect(unsafe_code, reason = "vector instructions"))]

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "aarch64")]
mod neon;
mod scalar;
#[cfg(target_feature = "simd128")]
mod simd128;

use super::dense::{Dense, LANES};
use super::inputs::Change;
use super::rows::Block;

/// An instruction set that this processor has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Kernel(Set);

/// A value other than `Scalar` exists only once its instructions have been detected.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Set {
    Scalar,
    #[cfg(target_arch = "x86_64")]
    Avx2,
    #[cfg(target_arch = "aarch64")]
    Neon,
    #[cfg(target_feature = "simd128")]
    Simd128,
}

/// Calls the function of that name in the kernel's module.
macro_rules! dispatch {
    ($kernel:ident.$function:ident($($argument:ident),*)) => {
        match $kernel.0 {
            Set::Scalar => scalar::$function($($argument),*),
            #[cfg(target_arch = "x86_64")]
            // SAFETY: `detect` found AVX2 and POPCNT.
            Set::Avx2 => unsafe { avx2::$function($($argument),*) },
            #[cfg(target_arch = "aarch64")]
            #[allow(unused_unsafe, reason = "some of its functions are the scalar ones")]
            // SAFETY: `detect` found NEON.
            Set::Neon => unsafe { neon::$function($($argument),*) },
            #[cfg(target_feature = "simd128")]
            Set::Simd128 => simd128::$function($($argument),*),
        }
    };
}

impl Kernel {
    /// Plain integer code, for any processor.
    pub const SCALAR: Kernel = Kernel(Set::Scalar);

    /// The fastest kernel that this processor can run.
    pub fn detect() -> Kernel {
        #[cfg(target_arch = "x86_64")]
        if std::arch::is_x86_feature_detected!("avx2") && std::arch::is_x86_feature_detected!("popcnt") {
            return Kernel(Set::Avx2);
        }
        #[cfg(target_arch = "aarch64")]
        if std::arch::is_aarch64_feature_detected!("neon") {
            return Kernel(Set::Neon);
        }
        // A browser that lacks these instructions refuses the whole module.
        #[cfg(target_feature = "simd128")]
        return Kernel(Set::Simd128);
        #[cfg(not(target_feature = "simd128"))]
        Kernel::SCALAR
    }

    /// `avx2`, `neon`, `simd128` or `scalar`.
    pub fn name(self) -> &'static str {
        match self.0 {
            Set::Scalar => "scalar",
            #[cfg(target_arch = "x86_64")]
            Set::Avx2 => "avx2",
            #[cfg(target_arch = "aarch64")]
            Set::Neon => "neon",
            #[cfg(target_feature = "simd128")]
            Set::Simd128 => "simd128",
        }
    }

    /// Sets `to` to `from`, plus the rows of the added inputs, minus those of the removed ones.
    #[inline]
    pub(super) fn update(self, to: &mut [Block], from: &[Block], weights: &[Block], change: &Change) {
        dispatch!(self.update(to, from, weights, change))
    }

    /// The sum, over both views, of each clipped accumulator squared times its weight.
    #[inline]
    pub(super) fn weigh_squares(self, views: [&[Block]; 2], weights: &[Block]) -> i32 {
        dispatch!(self.weigh_squares(views, weights))
    }

    /// Makes an activation of each accumulator.
    #[inline]
    pub(super) fn clip(self, views: [&[Block]; 2], activations: &mut [u8]) {
        dispatch!(self.clip(views, activations))
    }

    /// Makes an activation of each accumulator in a view's first half, times its counterpart in the second.
    #[inline]
    pub(super) fn multiply_halves(self, views: [&[Block]; 2], activations: &mut [u8]) {
        dispatch!(self.multiply_halves(views, activations))
    }

    /// Lists the groups of activations that are not all zero, and counts them. `groups` needs room for eight more than all.
    #[inline]
    pub(super) fn find_nonzero_groups(self, activations: &[u8], groups: &mut [u16]) -> usize {
        dispatch!(self.find_nonzero_groups(activations, groups))
    }

    /// The layer's outputs, from these groups of its inputs.
    #[inline]
    pub(super) fn multiply(self, layer: &Dense, activations: &[u8], groups: &[u16], sums: &mut [[i32; LANES]]) {
        dispatch!(self.multiply(layer, activations, groups, sums))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::eval::rows;

    fn random_blocks(width: usize, range: i16, rng: &mut fastrand::Rng) -> Vec<Block> {
        let mut blocks = rows::zeroed(width);
        rows::values_mut(&mut blocks).fill_with(|| rng.i16(-range..=range));
        blocks
    }

    #[test]
    fn the_vector_kernel_matches_the_scalar_one_on_accumulators_even_when_they_wrap() {
        let mut rng = fastrand::Rng::with_seed(3);
        for width in [64, 192, 256, 320, 768] {
            for range in [40, 400, i16::MAX].repeat(10) {
                let weights = random_blocks(64 * width, range, &mut rng);
                let other = random_blocks(width, range, &mut rng);
                let mut inputs = || (0..rng.usize(..20)).map(|_| rng.u32(..64)).collect();
                let change = Change { added: inputs(), removed: inputs() };
                let [vector, scalar] = [Kernel::detect(), Kernel::SCALAR].map(|kernel| {
                    let mut sums = rows::zeroed(width);
                    kernel.update(&mut sums, &other, &weights, &change);
                    let mut clipped = vec![0; 2 * width];
                    kernel.clip([&sums, &other], &mut clipped);
                    let mut products = vec![0; width];
                    kernel.multiply_halves([&sums, &other], &mut products);
                    (kernel.weigh_squares([&sums, &other], &weights), sums, clipped, products)
                });
                assert_eq!(vector, scalar);
            }
        }
    }

    #[test]
    fn a_layer_is_exact_with_every_kernel_even_with_the_largest_values() {
        let mut rng = fastrand::Rng::with_seed(5);
        for outputs in [1, 8, 15, 24, 32, 64] {
            for weights in [-4..=4, -128..=127, 127..=127, -128..=-128, 43..=43] {
                let weights: Vec<[i8; 256]> =
                    (0..outputs).map(|_| std::array::from_fn(|_| rng.i8(weights.clone()))).collect();
                let layer = Dense::new(256, &vec![-7; outputs], |output, input| weights[output][input]);
                let sparse: [u8; 256] = std::array::from_fn(|_| if rng.u8(..4) == 0 { rng.u8(..128) } else { 0 });
                for activations in [sparse, [127; 256], [0; 256]] {
                    let dot = |row: &[i8; 256]| {
                        row.iter()
                            .zip(activations)
                            .map(|(&weight, input)| i32::from(weight) * i32::from(input))
                            .sum::<i32>()
                    };
                    let expected: Vec<i32> = weights.iter().map(|row| dot(row) - 7).collect();
                    for kernel in [Kernel::detect(), Kernel::SCALAR] {
                        let mut groups = [0; 72];
                        let count = kernel.find_nonzero_groups(&activations, &mut groups);
                        let mut sums = [[0; LANES]; 8];
                        kernel.multiply(&layer, &activations, &groups[..count], &mut sums);
                        assert_eq!(sums.as_flattened()[..outputs], expected, "{}", kernel.name());
                    }
                }
            }
        }
    }
}
