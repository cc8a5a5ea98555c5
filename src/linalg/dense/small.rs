//! Complex matrices with a row for each axis or so, kept on the stack.

use num_complex::Complex64;
use std::ops::{Add, Index, IndexMut, Mul, Sub};

/// Has `order` rows and columns, at most `N`. Entries beyond them are zero.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Small<const N: usize> {
    pub order: usize,
    pub rows: [[Complex64; N]; N],
}

impl<const N: usize> Small<N> {
    pub fn zero(order: usize) -> Self {
        Small {
            order,
            rows: [[Complex64::ZERO; N]; N],
        }
    }

    pub fn from_fn(order: usize, entry: impl Fn(usize, usize) -> Complex64) -> Self {
        let mut matrix = Self::zero(order);
        for (row, entries) in matrix.rows[..order].iter_mut().enumerate() {
            for (column, out) in entries[..order].iter_mut().enumerate() {
                *out = entry(row, column);
            }
        }
        matrix
    }

    pub fn identity(order: usize) -> Self {
        Self::from_fn(order, |row, column| f64::from(row == column).into())
    }

    pub fn map(&self, change: impl Fn(Complex64) -> Complex64) -> Self {
        Self::from_fn(self.order, |row, column| change(self[(row, column)]))
    }

    pub fn transposed(&self) -> Self {
        Self::from_fn(self.order, |row, column| self[(column, row)])
    }

    pub fn adjoint(&self) -> Self {
        Self::from_fn(self.order, |row, column| self[(column, row)].conj())
    }

    /// The quadratic form of this matrix in the coordinates `y` of `x = change y`.
    pub fn pulled_back(&self, change: &Self) -> Self {
        &(&change.transposed() * self) * change
    }

    pub fn apply(&self, vector: &[Complex64; N]) -> [Complex64; N] {
        let mut image = [Complex64::ZERO; N];
        for (out, row) in image.iter_mut().zip(&self.rows[..self.order]) {
            *out = inner(&row[..self.order], vector);
        }
        image
    }

    /// Bounds the largest sum of magnitudes in a row. NaN if an entry is.
    pub fn norm(&self) -> f64 {
        let rows = self.rows[..self.order].iter();
        let sums = rows.map(|row| magnitude(&row[..self.order]).abs());
        sums.max_by(f64::total_cmp).unwrap_or(0.0)
    }

    pub fn is_diagonal(&self) -> bool {
        let is_clear =
            |row: usize, column: usize| row == column || self[(row, column)] == Complex64::ZERO;
        (0..self.order).all(|row| (0..self.order).all(|column| is_clear(row, column)))
    }

    /// The inverse and the determinant, by elimination with row exchanges.
    pub fn inverse(&self) -> (Self, Complex64) {
        let (order, mut left) = (self.order, *self);
        let (mut right, mut determinant) = (Self::identity(order), Complex64::ONE);
        for column in 0..order {
            let size = |row: &usize| left[(*row, column)].l1_norm();
            let best = (column..order).max_by(|a, b| size(a).total_cmp(&size(b)));
            if let Some(best) = best.filter(|&best| best != column) {
                left.rows.swap(best, column);
                right.rows.swap(best, column);
                determinant = -determinant;
            }
            determinant *= left[(column, column)];
            let reciprocal = left[(column, column)].finv();
            for k in 0..order {
                left[(column, k)] *= reciprocal;
                right[(column, k)] *= reciprocal;
            }
            for row in (0..order).filter(|&row| row != column) {
                let factor = left[(row, column)];
                left.subtract_row(row, factor, column);
                right.subtract_row(row, factor, column);
            }
        }
        (right, determinant)
    }

    fn subtract_row(&mut self, from: usize, factor: Complex64, row: usize) {
        for column in 0..self.order {
            let part = factor * self[(row, column)];
            self[(from, column)] -= part;
        }
    }

    /// The argument of the determinant, continued from the identity through matrices whose
    /// Hermitian part is positive. All pivots of such a matrix lie in the right half plane.
    pub fn accretive_angle(mut self) -> f64 {
        let mut angle = 0.0;
        for column in 0..self.order {
            let pivot = self[(column, column)];
            angle += pivot.arg();
            for row in column + 1..self.order {
                self.subtract_row(row, self[(row, column)] / pivot, column);
            }
        }
        angle
    }

    /// The upper triangular `U` for which `U^T U` is the real part, if that is positive definite.
    pub fn cholesky(&self) -> Option<Self> {
        let mut root = Self::zero(self.order);
        for row in 0..self.order {
            for column in row..self.order {
                let known: f64 = (0..row)
                    .map(|k| root[(k, row)].re * root[(k, column)].re)
                    .sum();
                let rest = self[(row, column)].re - known;
                root[(row, column)].re = match column == row {
                    true => Some(rest).filter(|&rest| rest > 0.0)?.sqrt(),
                    false => rest / root[(row, row)].re,
                };
            }
        }
        Some(root)
    }
}

/// The sum of products, with no conjugate.
pub fn inner(a: &[Complex64], b: &[Complex64]) -> Complex64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

#[inline]
fn add_multiple(factor: Complex64, row: &[Complex64], out: &mut [Complex64]) {
    (out.iter_mut().zip(row)).for_each(|(out, entry)| *out += factor * entry);
}

/// Bounds the length of a vector.
pub fn magnitude(vector: &[Complex64]) -> f64 {
    vector.iter().map(Complex64::l1_norm).sum()
}

impl<const N: usize> Index<(usize, usize)> for Small<N> {
    type Output = Complex64;

    #[inline]
    fn index(&self, (row, column): (usize, usize)) -> &Complex64 {
        &self.rows[row][column]
    }
}

impl<const N: usize> IndexMut<(usize, usize)> for Small<N> {
    #[inline]
    fn index_mut(&mut self, (row, column): (usize, usize)) -> &mut Complex64 {
        &mut self.rows[row][column]
    }
}

impl<const N: usize> Mul for &Small<N> {
    type Output = Small<N>;

    fn mul(self, other: Self) -> Small<N> {
        let (order, mut product) = (self.order, Small::zero(self.order));
        for (out, factors) in product.rows[..order].iter_mut().zip(&self.rows) {
            for (factor, row) in factors[..order].iter().zip(&other.rows) {
                if *factor != Complex64::ZERO {
                    add_multiple(*factor, row, &mut out[..order]);
                }
            }
        }
        product
    }
}

impl<const N: usize> Add for &Small<N> {
    type Output = Small<N>;

    fn add(self, other: Self) -> Small<N> {
        Small::from_fn(self.order, |row, column| {
            self[(row, column)] + other[(row, column)]
        })
    }
}

impl<const N: usize> Sub for &Small<N> {
    type Output = Small<N>;

    fn sub(self, other: Self) -> Small<N> {
        Small::from_fn(self.order, |row, column| {
            self[(row, column)] - other[(row, column)]
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn generic(order: usize) -> Small<6> {
        Small::from_fn(order, |row, column| {
            Complex64::cis((row * row + 3 * column * (row + 1)) as f64)
                * f64::from(row + column > 0)
        })
    }

    #[test]
    fn an_inverse_needs_no_first_pivot() {
        let (inverse, _) = generic(5).inverse();
        assert!((&(&inverse * &generic(5)) - &Small::identity(5)).norm() < 1e-13);
        let two = generic(2);
        assert!((two.inverse().1 + two[(0, 1)] * two[(1, 0)]).norm() < 1e-15);
    }

    #[test]
    fn the_angle_of_a_determinant_passes_pi() {
        let turned = Small::<6>::identity(5).map(|entry| entry * Complex64::cis(1.5));
        assert!((turned.accretive_angle() - 7.5).abs() < 1e-14);
    }

    #[test]
    fn only_a_positive_matrix_has_a_root() {
        let square = Small::identity(4).pulled_back(&generic(4).map(|entry| entry.re.into()));
        let root = square.cholesky().unwrap();
        assert!((&Small::identity(4).pulled_back(&root) - &square).norm() < 1e-14);
        assert!(square.map(|entry| -entry).cholesky().is_none());
    }
}
