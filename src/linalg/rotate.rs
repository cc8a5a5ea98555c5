//! Multiplying complex values, held as a real and an imaginary plane, by phase factors.

use super::Wide;
use num_complex::Complex64;
use pulp::{Arch, Simd, WithSimd};

/// Multiplies entry `j` of row `r` by `by_row(r) (cosines[j] + i sines[j])`. The rows, `cosines`
/// and `sines` all have the same padded length.
#[inline]
pub fn rotate(
    real: &mut [f64],
    imaginary: &mut [f64],
    [cosines, sines]: [&[f64]; 2],
    by_row: impl Fn(usize) -> Complex64,
) {
    Arch::new().dispatch(Rotation {
        real,
        imaginary,
        turns: [cosines, sines],
        by_row,
    });
}

struct Rotation<'a, F> {
    real: &'a mut [f64],
    imaginary: &'a mut [f64],
    turns: [&'a [f64]; 2],
    by_row: F,
}

impl<F: Fn(usize) -> Complex64> WithSimd for Rotation<'_, F> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let (cosines, sines) = (
            S::as_simd_f64s(self.turns[0]).0,
            S::as_simd_f64s(self.turns[1]).0,
        );
        let real = S::as_mut_simd_f64s(self.real).0.chunks_mut(cosines.len());
        let imaginary = S::as_mut_simd_f64s(self.imaginary)
            .0
            .chunks_mut(cosines.len());
        let wide = |lanes| Wide { simd, lanes };
        for (row, (real, imaginary)) in real.zip(imaginary).enumerate() {
            let common = (self.by_row)(row);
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
    }
}
