//! The network's two inner loops, once for each instruction set. All arithmetic wraps, so all give the same numbers.

#![expect(unsafe_code, reason = "vector instructions")]

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "aarch64")]
mod neon;
mod scalar;

use super::network::Row;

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
}

impl Kernel {
    /// Plain integer code, for any processor.
    pub const SCALAR: Kernel = Kernel(Set::Scalar);

    /// The fastest kernel that this processor can run.
    pub fn detect() -> Kernel {
        #[cfg(target_arch = "x86_64")]
        if std::arch::is_x86_feature_detected!("avx2") {
            return Kernel(Set::Avx2);
        }
        #[cfg(target_arch = "aarch64")]
        if std::arch::is_aarch64_feature_detected!("neon") {
            return Kernel(Set::Neon);
        }
        Kernel::SCALAR
    }

    /// `avx2`, `neon` or `scalar`.
    pub fn name(self) -> &'static str {
        match self.0 {
            Set::Scalar => "scalar",
            #[cfg(target_arch = "x86_64")]
            Set::Avx2 => "avx2",
            #[cfg(target_arch = "aarch64")]
            Set::Neon => "neon",
        }
    }

    /// Sets `to` to `from`, plus the `added` rows, minus the `removed` ones.
    #[inline]
    pub(super) fn update(self, to: &mut Row, from: &Row, rows: &[Row], added: &[u16], removed: &[u16]) {
        match self.0 {
            Set::Scalar => scalar::update(to, from, rows, added, removed),
            #[cfg(target_arch = "x86_64")]
            // SAFETY: `detect` found AVX2.
            Set::Avx2 => unsafe { avx2::update(to, from, rows, added, removed) },
            #[cfg(target_arch = "aarch64")]
            // SAFETY: `detect` found NEON.
            Set::Neon => unsafe { neon::update(to, from, rows, added, removed) },
        }
    }

    /// The sum, over both views, of each clipped accumulator squared times its weight.
    #[inline]
    pub(super) fn output(self, views: [&Row; 2], weights: &[Row; 2]) -> i32 {
        match self.0 {
            Set::Scalar => scalar::output(views, weights),
            #[cfg(target_arch = "x86_64")]
            // SAFETY: `detect` found AVX2.
            Set::Avx2 => unsafe { avx2::output(views, weights) },
            #[cfg(target_arch = "aarch64")]
            // SAFETY: `detect` found NEON.
            Set::Neon => unsafe { neon::output(views, weights) },
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_vector_kernel_matches_the_scalar_one_even_when_sums_wrap() {
        let mut rng = fastrand::Rng::with_seed(3);
        for range in [40, 400, i16::MAX] {
            let rows: Vec<Row> = (0..64).map(|_| Row(std::array::from_fn(|_| rng.i16(-range..=range)))).collect();
            for count in 0..40 {
                let indices: Vec<u16> = (0..count).map(|_| rng.u16(..64)).collect();
                let (added, removed) = indices.split_at(rng.usize(..=count));
                let [vector, scalar] = [Kernel::detect(), Kernel::SCALAR].map(|kernel| {
                    let mut sum = rows[0];
                    kernel.update(&mut sum, &rows[1], &rows, added, removed);
                    (sum.0, kernel.output([&sum, &rows[count]], &[rows[2], rows[3]]))
                });
                assert_eq!(vector, scalar);
            }
        }
    }
}
