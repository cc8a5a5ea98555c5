use super::*;
use crate::linalg::{Pool, Vector, padded};
use num_complex::Complex64;
use std::f64::consts::{SQRT_2, TAU};

fn noise(len: usize) -> Vector {
    let mut values = Vector::zeros(len);
    (values.iter_mut().zip(1_u64..)).for_each(|(value, n)| *value = ((n * n % 1009) as f64).sin());
    values
}

/// The unitary transform by its definition.
fn mode(k: usize, len: usize, value: impl Fn(usize) -> Complex64) -> Complex64 {
    let term = |j: usize| value(j) * Complex64::cis(-TAU * (j * k % len) as f64 / len as f64);
    (0..len).map(term).sum::<Complex64>() / (len as f64).sqrt()
}

#[test]
fn every_layout_and_length_agrees_with_the_definition() {
    let (pool, scratch) = (Pool::default(), &mut Vec::new());
    for len in [
        4, 8, 12, 22, 30, 40, 56, 64, 72, 80, 88, 112, 160, 256, 1152,
    ] {
        for (slabs, inner, takes_columns) in
            [(1, 1, true), (11, 1, true), (2, 16, true), (3, 8, false)]
        {
            let (fft, slab_len) = (Fft::new(len, takes_columns), padded(len * inner));
            let (lines, plane) = (
                Lines {
                    slabs,
                    inner,
                    slab_len,
                },
                slabs * slab_len,
            );
            let (slab, column) = (slabs - 1, inner - 1);
            let at = |values: &[f64], k: usize| {
                let place = 2 * plane + slab * slab_len + k * inner + column;
                Complex64::new(values[place], values[plane + place])
            };
            let (given, mut values) = (noise(4 * plane), noise(4 * plane));
            fft.complex(Direction::Forward, lines, &mut values, scratch, &pool);
            for k in 0..len {
                assert!(
                    (at(&values, k) - mode(k, len, |j| at(&given, j))).norm() < 1e-13,
                    "{len} {slabs} {k}"
                );
            }
            fft.complex(Direction::Backward, lines, &mut values, scratch, &pool);
            assert!(
                values
                    .iter()
                    .zip(given.iter())
                    .all(|(a, b)| (a - b).abs() < 1e-14)
            );

            let field = slabs * 2 * len * inner;
            let (given, mut back) = (noise(2 * field), Vector::zeros(2 * field));
            fft.real(
                Direction::Forward,
                lines,
                (&given, &mut values),
                scratch,
                &pool,
            );
            fft.real(
                Direction::Backward,
                lines,
                (&values, &mut back),
                scratch,
                &pool,
            );
            let place = |j: usize| field + (slab * 2 * len + j) * inner + column;
            let exact = |k: usize| mode(k, 2 * len, |j| given[place(j)].into());
            for k in 0..len {
                let weight = if k == 0 { 1.0 } else { SQRT_2 };
                assert!(
                    (at(&values, k) - weight * exact(k)).norm() < 1e-13,
                    "{len} {slabs} {k}"
                );
                let nyquist = exact(len).re / (2.0 * len as f64).sqrt() * [1.0, -1.0][k % 2];
                assert!((back[place(k)] + nyquist - given[place(k)]).abs() < 1e-13);
            }
        }
    }
}
