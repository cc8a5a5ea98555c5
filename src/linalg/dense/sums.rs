//! Sums and multiples of vectors.

use pulp::{Arch, Simd, WithSimd};

pub fn dot(x: &[f64], y: &[f64]) -> f64 {
    struct Dot<'a>(&'a [f64], &'a [f64]);
    impl WithSimd for Dot<'_> {
        type Output = f64;

        #[inline(always)]
        fn with_simd<S: Simd>(self, simd: S) -> f64 {
            let ((x, x_rest), (y, y_rest)) = (S::as_simd_f64s(self.0), S::as_simd_f64s(self.1));
            let ((x, x_odd), (y, y_odd)) = (x.as_chunks::<4>(), y.as_chunks::<4>());
            let mut sums = [simd.splat_f64s(0.0); 4];
            for (x, y) in x.iter().zip(y) {
                for lane in 0..4 {
                    sums[lane] = simd.mul_add_e_f64s(x[lane], y[lane], sums[lane]);
                }
            }
            for (&x, &y) in x_odd.iter().zip(y_odd) {
                sums[0] = simd.mul_add_e_f64s(x, y, sums[0]);
            }
            let pairs = (
                simd.add_f64s(sums[0], sums[1]),
                simd.add_f64s(sums[2], sums[3]),
            );
            let rest: f64 = x_rest.iter().zip(y_rest).map(|(x, y)| x * y).sum();
            simd.reduce_sum_f64s(simd.add_f64s(pairs.0, pairs.1)) + rest
        }
    }
    Arch::new().dispatch(Dot(x, &y[..x.len()]))
}

/// `out += factor x`.
pub fn add_scaled(factor: f64, x: &[f64], out: &mut [f64]) {
    Arch::new().dispatch(
        #[inline(always)]
        || {
            for (out, x) in out.iter_mut().zip(x) {
                *out += factor * x;
            }
        },
    );
}

/// `out += factor * weights * x`, element by element.
pub fn add_weighted(factor: f64, weights: &[f64], x: &[f64], out: &mut [f64]) {
    Arch::new().dispatch(
        #[inline(always)]
        || {
            for ((out, weight), x) in out.iter_mut().zip(weights).zip(x) {
                *out += factor * weight * x;
            }
        },
    );
}

/// Sums `weights[n]` times row `n` of `rows`, for the even and for the odd `n`.
pub fn sum_alternate_rows<const WIDTH: usize>(
    weights: &[f64],
    rows: &[f64],
    even: &mut [f64],
    odd: &mut [f64],
) {
    let rows = rows.as_chunks::<WIDTH>().0;
    Arch::new().dispatch(
        #[inline(always)]
        || {
            for (parity, out) in [even, odd].into_iter().enumerate() {
                let mut sum = [0.0; WIDTH];
                for n in (parity..weights.len()).step_by(2) {
                    for (sum, entry) in sum.iter_mut().zip(&rows[n]) {
                        *sum += weights[n] * entry;
                    }
                }
                out[..WIDTH].copy_from_slice(&sum);
            }
        },
    );
}

pub fn scale(factor: f64, x: &mut [f64]) {
    x.iter_mut().for_each(|x| *x *= factor);
}
