//! Norms, inverses and products of small matrices.

use super::rows::dot_rows;
use super::sums::{add_scaled, scale};
use ndarray::{Array2, ArrayView2};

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
