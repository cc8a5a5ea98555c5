//! Small least-squares problems by their normal equations, with the Cholesky factors of `nalgebra`.

use nalgebra::{Cholesky, SMatrix, SVector};

/// As many as a frame has velocities in six dimensions.
pub const MOST_UNKNOWNS: usize = 26;

/// The ridge grows by this factor until it outweighs the rounding of nearly dependent columns.
const RIDGE_GROWTH: f64 = 10.0;

/// Minimises `|A x - b|`, given `gram(i, j)`, the product of columns `j <= i` of A.
///
/// `x` holds the products of b with the columns, and receives the solution. Each column's square
/// is raised by the share `ridge`, and a column of zeros gets a zero. Returns what the solution
/// takes off `|b|^2`.
pub fn least_squares(gram: impl Fn(usize, usize) -> f64, ridge: f64, x: &mut [f64]) -> f64 {
    // Matrices of a fixed size need no allocation.
    match x.len() {
        ..=4 => padded_to::<4>(gram, ridge, x),
        5..=6 => padded_to::<6>(gram, ridge, x),
        7..=10 => padded_to::<10>(gram, ridge, x),
        11..=14 => padded_to::<14>(gram, ridge, x),
        _ => padded_to::<MOST_UNKNOWNS>(gram, ridge, x),
    }
}

fn padded_to<const N: usize>(
    gram: impl Fn(usize, usize) -> f64,
    mut ridge: f64,
    x: &mut [f64],
) -> f64 {
    // Only products that are not finite fail with a ridge as large as the diagonal.
    while ridge <= 1.0 {
        let (mut matrix, mut right) =
            (SMatrix::<f64, N, N>::identity(), SVector::<f64, N>::zeros());
        for i in (0..x.len()).filter(|&i| gram(i, i) != 0.0) {
            (0..i).for_each(|j| matrix[(i, j)] = gram(i, j));
            (matrix[(i, i)], right[i]) = (gram(i, i) * (1.0 + ridge), x[i]);
        }
        if let Some(factors) = Cholesky::new(matrix) {
            let lower = factors.l_dirty();
            lower.solve_lower_triangular_unchecked_mut(&mut right);
            let explained = right.norm_squared();
            lower.tr_solve_lower_triangular_unchecked_mut(&mut right);
            x.iter_mut().zip(&right).for_each(|(x, found)| *x = *found);
            return explained;
        }
        ridge = RIDGE_GROWTH * ridge.max(f64::EPSILON);
    }
    x.fill(0.0);
    0.0
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::dense::{add_scaled, dot};
    use crate::linalg::tests::{Noise, assert_close};

    fn fit(columns: &[Vec<f64>], b: &[f64], ridge: f64) -> (Vec<f64>, f64) {
        let mut x: Vec<f64> = columns.iter().map(|column| dot(column, b)).collect();
        let explained = least_squares(|i, j| dot(&columns[i], &columns[j]), ridge, &mut x);
        (x, explained)
    }

    #[test]
    fn the_residual_is_orthogonal_to_columns_of_any_length() {
        let mut noise = Noise(5);
        for count in 0..=MOST_UNKNOWNS {
            let length = |index: usize| [1e-100, 1.0, 1e100][index % 3];
            let column = |index| noise.take(40).iter().map(|x| x * length(index)).collect();
            let columns: Vec<Vec<f64>> = (0..count).map(column).collect();
            let b = noise.take(40);
            let ((x, explained), mut residual) = (fit(&columns, &b, 0.0), b.clone());
            for (x, column) in x.iter().zip(&columns) {
                add_scaled(-x, column, &mut residual);
            }
            for (index, column) in columns.iter().enumerate() {
                assert_close(dot(column, &residual) / length(index), 0.0, 1e-13);
            }
            assert_close(dot(&b, &b) - explained, dot(&residual, &residual), 1e-13);
        }
    }

    #[test]
    fn equal_columns_share_their_part_and_a_zero_column_gets_none() {
        let columns = [vec![3.0, 4.0], vec![0.0, 0.0], vec![3.0, 4.0]];
        let (x, explained) = fit(&columns, &[6.0, 8.0], 1e-13);
        assert_close(x[0], 1.0, 1e-2);
        assert_close(x[0] + x[2], 2.0, 1e-12);
        assert_close(explained, 100.0, 1e-10);
        assert_eq!(x[1], 0.0);
        let (x, _) = fit(&columns, &[6.0, 8.0], 0.0);
        assert_close(x[0] + x[2], 2.0, 1e-12);
    }

    #[test]
    fn a_column_that_is_not_finite_gives_no_solution() {
        let columns = [vec![1.0, 2.0], vec![f64::NAN, 0.0]];
        assert_eq!(fit(&columns, &[1.0, 1.0], 0.0), (vec![0.0; 2], 0.0));
    }
}
