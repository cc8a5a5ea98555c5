//! The exponentials of A, 2A, 4A, ..., from which exp(tA) follows for every t by its binary digits.

use super::{add_scaled, apply, row_sum_norm, scale};
use crate::linalg::{ExtraReserve, Product, Strided, Vector, padded, staggered};
use ndarray::Array2;
use std::ops::RangeInclusive;

/// With these halvings the norm is at most 1/4, where a series of degree 12 is exact to rounding.
const HALVINGS: i32 = 2;

/// Matrices that summing that series holds at a time.
const SERIES_COPIES: usize = 6;

/// Terms of the series for a norm of at most 1: 1/19! is below rounding.
const VECTOR_TERMS: usize = 18;

/// Norms of exp(A) for which exp(A) - I is stored. Below, subtracting I would lose the result.
/// Above, the matrix is growing towards overflow and needs an exponent of its own.
const NEAR_IDENTITY: RangeInclusive<f64> = 0.5..=1e6;

/// Rows of a product's right factor that are used together: a strip of them fits the fastest cache.
const DEPTH: usize = 96;

const BY_ROWS: &str = "stored by rows";

/// One exponential: `I + matrix`, or `2^exponent matrix` if it has an exponent.
///
/// Squaring the first form keeps a conserved quantity to about `eps t` times the slow rates of A,
/// where squaring exp(A) itself would lose `eps t |A|`.
pub struct Level {
    pub matrix: Array2<f64>,
    pub exponent: Option<f64>,
}

pub struct Doubling {
    generator: Array2<f64>,
    levels: Vec<Level>,
    scratch: Vector,
}

impl Doubling {
    /// The `row_sum_norm` of the generator A must be at most 1.
    pub fn new(generator: Array2<f64>) -> Self {
        Doubling {
            generator,
            levels: Vec::new(),
            scratch: Vector::default(),
        }
    }

    /// exp(2^level A), computed at the first call.
    pub fn level(&mut self, level: usize) -> &Level {
        while self.levels.len() <= level {
            let copies = if self.levels.is_empty() {
                SERIES_COPIES
            } else {
                1
            };
            let _for_ndarray = ExtraReserve::for_doubles(copies * self.generator.len());
            let next = match self.levels.last() {
                Some(last) => last.squared(&mut self.scratch),
                None => {
                    let small =
                        Level::series(&self.generator * 0.5f64.powi(HALVINGS), &mut self.scratch);
                    (0..HALVINGS).fold(small, |level, _| level.squared(&mut self.scratch))
                }
            };
            self.levels.push(next);
        }
        &self.levels[level]
    }

    /// `x <- exp(2^level A) x`.
    pub fn leap(&mut self, level: usize, x: &mut [f64], scratch: &mut [f64]) {
        let level = self.level(level);
        apply(&level.matrix, x, scratch);
        match level.exponent {
            None => add_scaled(1.0, scratch, x),
            Some(exponent) => {
                x.copy_from_slice(scratch);
                scale(exponent.exp2(), x);
            }
        }
    }

    /// `x <- exp(time A) x` for a finite `time >= 0`.
    pub fn advance(&mut self, time: f64, x: &mut [f64], scratch: &mut [f64]) {
        let mut term = x.to_vec();
        for degree in 1..=VECTOR_TERMS {
            apply(&self.generator, &term, scratch);
            term.copy_from_slice(scratch);
            scale(time.fract() / degree as f64, &mut term);
            add_scaled(1.0, &term, x);
        }
        for level in (0..Self::digits(time)).filter(|&level| Self::has_digit(time, level)) {
            self.leap(level, x, scratch);
        }
    }

    /// The number of binary digits of `time` before the point.
    pub fn digits(time: f64) -> usize {
        libm::frexp(time).1.max(0) as usize
    }

    pub fn has_digit(time: f64, level: usize) -> bool {
        libm::scalbn(time, -(level as i32)) % 2.0 >= 1.0
    }
}

/// The exponentials of one matrix for many times, which share the powers in their series.
pub struct Exponentials {
    norm: f64,
    /// Of the matrix over its norm, from the first.
    powers: Vec<Array2<f64>>,
    scratch: Vector,
}

impl Exponentials {
    pub fn new(generator: &Array2<f64>) -> Self {
        let norm = row_sum_norm(generator).max(f64::MIN_POSITIVE);
        Exponentials {
            norm,
            powers: vec![generator / norm],
            scratch: Vector::default(),
        }
    }

    /// `None` if the matrix is not finite.
    pub fn at(&mut self, time: f64) -> Option<Level> {
        let size = Some(time * self.norm).filter(|size| size.is_finite())?;
        let copies = VECTOR_TERMS - self.powers.len() + SERIES_COPIES;
        let _for_ndarray = ExtraReserve::for_doubles(copies * self.powers[0].len());
        let squarings = size.abs().log2().ceil().max(0.0);
        let (argument, dimensions) = (size / squarings.exp2(), self.powers[0].dim());
        let (mut matrix, mut weight) = (Array2::zeros(dimensions), 1.0);
        for degree in 1..=VECTOR_TERMS {
            if self.powers.len() < degree {
                let (first, last) = (&self.powers[0], &self.powers[degree - 2]);
                let next = plus_product(Array2::zeros(dimensions), first, last, &mut self.scratch);
                self.powers.push(next);
            }
            weight *= argument / degree as f64;
            let power = self.powers[degree - 1].as_slice().expect(BY_ROWS);
            add_scaled(weight, power, matrix.as_slice_mut().expect(BY_ROWS));
            if weight.abs() < f64::EPSILON * argument.abs() {
                break;
            }
        }
        let exponent = None;
        let squared = |level: Level, _| level.squared(&mut self.scratch);
        Some((0..squarings as usize).fold(Level { matrix, exponent }, squared))
    }
}

impl Level {
    /// The series of exp(a) - I to degree 12, as a polynomial in a^3 (Paterson and Stockmeyer).
    fn series(a: Array2<f64>, scratch: &mut Vector) -> Level {
        let mut times =
            |left: &Array2<f64>, right: &Array2<f64>, sum| plus_product(sum, left, right, scratch);
        let square = times(&a, &a, Array2::zeros(a.dim()));
        let cube = times(&square, &a, Array2::zeros(a.dim()));
        let group = |first: u32| {
            let weight = |offset| 1.0 / f64::from((1..=first + offset).product::<u32>());
            let mut sum = &a * weight(0);
            sum.scaled_add(weight(1), &square);
            sum.scaled_add(weight(2), &cube);
            sum
        };
        let horner = |sum, first| times(&cube, &sum, group(first));
        Level {
            matrix: [7, 4, 1].into_iter().fold(group(10), horner),
            exponent: None,
        }
    }

    fn squared(&self, scratch: &mut Vector) -> Level {
        let linear = &self.matrix * if self.exponent.is_some() { 0.0 } else { 2.0 };
        let mut matrix = plus_product(linear, &self.matrix, &self.matrix, scratch);
        let diagonal = matrix.diag().to_owned();
        if self.exponent.is_none() {
            matrix.diag_mut().map_inplace(|entry| *entry += 1.0);
        }
        let norm = row_sum_norm(&matrix);
        if self.exponent.is_none() && NEAR_IDENTITY.contains(&norm) {
            matrix.diag_mut().assign(&diagonal);
            let exponent = None;
            return Level { matrix, exponent };
        }
        let shift = f64::from(libm::frexp(norm).1);
        Level {
            matrix: matrix * (-shift).exp2(),
            exponent: Some(2.0 * self.exponent.unwrap_or(0.0) + shift),
        }
    }
}

/// `sum + left right` for square matrices, by way of copies with aligned rows.
fn plus_product(
    mut sum: Array2<f64>,
    left: &Array2<f64>,
    right: &Array2<f64>,
    scratch: &mut Vector,
) -> Array2<f64> {
    let (size, row) = (sum.nrows(), staggered(sum.nrows()));
    let (left, right) = (
        left.as_slice().expect(BY_ROWS),
        right.as_slice().expect(BY_ROWS),
    );
    scratch.reset((size + DEPTH.min(size)) * row);
    let (out, block) = scratch.split_at_mut(size * row);
    for (first, rows) in (0..).step_by(DEPTH).zip(right.chunks(DEPTH * size)) {
        for (to, from) in block.chunks_mut(row).zip(rows.chunks(size)) {
            to[..size].copy_from_slice(from);
        }
        let product = Product {
            rows: size,
            columns: padded(size),
            depth: rows.len() / size,
            left: Strided::by_rows(&left[first..], size),
            right: block,
            right_row: row,
        };
        product.add(1.0, out, row);
    }
    let sums = sum.as_slice_mut().expect(BY_ROWS).chunks_mut(size);
    sums.zip(out.chunks(row))
        .for_each(|(sum, out)| add_scaled(1.0, out, sum));
    sum
}

#[cfg(test)]
mod tests {
    use super::*;
    use ndarray::array;

    fn evolve(generator: Array2<f64>, time: f64) -> [f64; 2] {
        let mut x = [0.0, 1.0];
        Doubling::new(generator).advance(time, &mut x, &mut [0.0; 2]);
        x
    }

    #[test]
    fn a_rotation_turns_by_its_angle() {
        for angle in [0.3, 1.0, 77.7] {
            let [sine, cosine] = evolve(array![[0.0, 1.0], [-1.0, 0.0]], angle);
            assert!((sine - angle.sin()).hypot(cosine - angle.cos()) < 2e-14);
        }
    }

    #[test]
    fn shared_powers_give_the_exponential_at_any_time() {
        let mut exponentials = Exponentials::new(&array![[0.0, 3.0], [-3.0, 0.0]]);
        for time in [1e-9, 0.3, -0.2, 25.0f64] {
            let Level { matrix, exponent } = exponentials.at(time).unwrap();
            let (sine, cosine) = (3.0 * time).sin_cos();
            assert_eq!(exponent, None);
            assert!((matrix[(0, 1)] - sine).hypot(1.0 + matrix[(0, 0)] - cosine) < 2e-14);
        }
        assert!(exponentials.at(f64::NAN).is_none());
    }

    #[test]
    fn decay_and_growth_keep_their_relative_accuracy() {
        for rate in [-0.5f64, 0.5] {
            let [first, second] = evolve(array![[rate, 0.5], [0.0, rate]], 900.5);
            let exact = (rate * 900.5).exp();
            assert!((second / exact - 1.0).abs() < 1e-12);
            assert!((first / (450.25 * exact) - 1.0).abs() < 1e-12);
        }
    }

    #[test]
    fn a_slow_mode_survives_forty_squarings() {
        let [_, slow] = evolve(array![[-0.9, 0.1], [0.0, -1e-12]], 1e12);
        assert!((slow - (-1.0f64).exp()).abs() < 1e-14);
    }
}
