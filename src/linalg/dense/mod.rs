//! Small dense matrices and their exponentials, banded factors, least squares, and vector sums.

mod banded;
mod doubling;
mod least_squares;
mod rows;
mod sparse;

pub use super::blas::add_product;
pub use banded::{Band, Factors};
pub use doubling::Doubling;
pub use least_squares::{MOST_UNKNOWNS, least_squares};
pub use rows::{dot_rows, subtract_rows};
pub use sparse::Sparse;

use ndarray::{Array2, ArrayView2};
use pulp::{Arch, Simd, WithSimd};

/// The largest sum of magnitudes in a row; NaN if any entry is.
pub fn row_sum_norm(matrix: &Array2<f64>) -> f64 {
    let rows = matrix
        .as_slice()
        .expect("stored by rows")
        .chunks(matrix.ncols().max(1));
    let sums = rows.map(|row| {
        // Separate sums, so that the additions need not wait for each other.
        let (groups, rest) = row.as_chunks::<8>();
        let add =
            |sums: [f64; 8], group: &[f64; 8]| std::array::from_fn(|k| sums[k] + group[k].abs());
        let sums = groups.iter().fold([0.0; 8], add);
        sums.iter().chain(rest).map(|part| part.abs()).sum::<f64>()
    });
    sums.max_by(f64::total_cmp).unwrap_or(0.0)
}

/// By Gauss-Jordan elimination with partial pivoting. `None` if the matrix is singular.
pub fn inverse(matrix: ArrayView2<f64>) -> Option<Array2<f64>> {
    let size = matrix.nrows();
    let extended = |row: usize| {
        let unit = (0..size).map(|column| f64::from(column == row));
        matrix.row(row).iter().copied().chain(unit).collect()
    };
    let mut rows: Vec<Vec<f64>> = (0..size).map(extended).collect();
    for step in 0..size {
        let height = |row: usize| rows[row][step].abs();
        let pivot = (step..size).max_by(|&a, &b| height(a).total_cmp(&height(b)))?;
        rows.swap(step, pivot);
        let mut line = std::mem::take(&mut rows[step]);
        scale(
            Some(line[step].recip()).filter(|x| x.is_finite())?,
            &mut line,
        );
        for row in rows
            .iter_mut()
            .filter(|row| row.get(step).is_some_and(|&x| x != 0.0))
        {
            add_scaled(-row[step], &line[step..], &mut row[step..]);
        }
        rows[step] = line;
    }
    Some(Array2::from_shape_fn((size, size), |(row, column)| {
        rows[row][size + column]
    }))
}

/// `out = matrix x`, for a matrix stored by rows.
pub fn apply(matrix: &Array2<f64>, x: &[f64], out: &mut [f64]) {
    let entries = matrix.as_slice().expect("stored by rows");
    dot_rows(x, |row| &entries[row * x.len()..], out);
}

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
