//! Multiplying complex values, held as a real and an imaginary plane, by phase factors.

use super::Wide;
use super::simd::with_best_simd;
use num_complex::Complex64;
use pulp::Simd;

/// Multiplies entry `j` of row `r` by `by_row(r) (cosines[j] + i sines[j])`. The rows, `cosines`
/// and `sines` all have the same padded length.
#[inline]
pub fn rotate(
    real: &mut [f64],
    imaginary: &mut [f64],
    [cosines, sines]: [&[f64]; 2],
    by_row: impl Fn(usize) -> Complex64,
) {
    with_best_simd!(|simd| rotate_with(simd, real, imaginary, [cosines, sines], by_row))
}

fn rotate_with<S: Simd>(
    simd: S,
    real: &mut [f64],
    imaginary: &mut [f64],
    turns: [&[f64]; 2],
    by_row: impl Fn(usize) -> Complex64,
) {
    simd.vectorize(
        #[inline(always)]
        move || {
            let [cosines, sines] = turns.map(|turns| S::as_simd_f64s(turns).0);
            let real = S::as_mut_simd_f64s(real).0.chunks_mut(cosines.len());
            let imaginary = S::as_mut_simd_f64s(imaginary).0.chunks_mut(cosines.len());
            let wide = |lanes| Wide { simd, lanes };
            for (row, (real, imaginary)) in real.zip(imaginary).enumerate() {
                let common = by_row(row);
                for ((x, y), (&c, &s)) in real
                    .iter_mut()
                    .zip(imaginary)
                    .zip(cosines.iter().zip(sines))
                {
                    let cosine = wide(c) * common.re - wide(s) * common.im;
                    let sine = wide(s) * common.re + wide(c) * common.im;
                    let (a, b) = (wide(*x), wide(*y));
                    (*x, *y) = ((a * cosine - b * sine).lanes, (b * cosine + a * sine).lanes);
                }
            }
        },
    );
}
