//! The Euclidean norm, for data of any magnitude.

use super::simd::{multiply_add, with_best_simd};
use super::subnormals::normal_or_zero;
use pulp::Simd;

/// A sum of squares above this has lost nothing that matters to underflow.
const TRUSTED_SUM: f64 = 1e-250;

/// Brings data whose squares overflow or underflow into range. A power of two, 2^600.
const RESCALE: f64 = f64::from_bits((1023 + 600) << 52);

/// NaN if any value is, else infinite if any value is. Never subnormal.
pub fn norm(values: &[f64]) -> f64 {
    let squares = |factor| with_best_simd!(|simd| sum_of_squares(simd, values, factor));
    match squares(1.0) {
        sum if sum < TRUSTED_SUM => normal_or_zero(squares(RESCALE).sqrt() / RESCALE),
        f64::INFINITY => squares(1.0 / RESCALE).sqrt() * RESCALE,
        sum => sum.sqrt(),
    }
}

fn sum_of_squares<S: Simd>(simd: S, values: &[f64], factor: f64) -> f64 {
    simd.vectorize(
        #[inline(always)]
        move || {
            let (vectors, rest) = S::as_simd_f64s(values);
            let (groups, single) = vectors.as_chunks::<4>();
            let scale = simd.splat_f64s(factor);
            let mut sums = [simd.splat_f64s(0.0); 4];
            for group in groups {
                for (sum, &vector) in sums.iter_mut().zip(group) {
                    let scaled = simd.mul_f64s(scale, vector);
                    *sum = multiply_add(simd, scaled, scaled, *sum);
                }
            }
            let [a, b, c, d] = sums;
            let mut sum = simd.add_f64s(simd.add_f64s(a, b), simd.add_f64s(c, d));
            for &vector in single {
                let scaled = simd.mul_f64s(scale, vector);
                sum = multiply_add(simd, scaled, scaled, sum);
            }
            let rest = rest.iter().map(|value| (factor * value).powi(2));
            simd.reduce_sum_f64s(sum) + rest.sum::<f64>()
        },
    )
}
