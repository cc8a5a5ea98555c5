//! The small problem that Krylov's method leaves, and how far its solution can be trusted.

use crate::linalg::ExtraReserve;
use crate::linalg::dense::{self, Doubling};
use ndarray::Array2;

/// The residual is sampled at `2^FIRST_OCTAVE` even times, then half as often in each octave.
const FIRST_OCTAVE: usize = 3;

/// A residual below this times `|H|` cannot be told from the rounding of the operator.
const NOISE: f64 = 0.25 * f64::EPSILON;

/// `y' = H y` from the first unit vector, for a time of 1.
pub struct Hessenberg {
    matrix: Array2<f64>,
    norm: f64,
    /// The time 1 is `2^octaves` units of the exponentials.
    octaves: usize,
    exponentials: Doubling,
}

/// How far the solution meets its allowance.
pub struct Reach {
    pub time: f64,
    pub error: f64,
}

impl Hessenberg {
    /// `None` if the matrix is not finite.
    pub fn new(matrix: Array2<f64>) -> Option<Self> {
        let norm = Some(dense::row_sum_norm(&matrix)).filter(|norm| norm.is_finite())?;
        let octaves = Doubling::digits(norm).max(FIRST_OCTAVE);
        let _for_ndarray = ExtraReserve::for_doubles(matrix.len());
        Some(Hessenberg {
            exponentials: Doubling::new(&matrix * (-(octaves as f64)).exp2()),
            matrix,
            norm,
            octaves,
        })
    }

    /// The latest time at which the integral of the residual, `leak |y_last|`, is within
    /// `allowed(time, |y|)` or within rounding. `allowed` may not fall as its arguments rise.
    pub fn reach(&mut self, leak: f64, allowed: impl Fn(f64, f64) -> f64) -> Option<Reach> {
        let (mut y, mut scratch) = self.start();
        let last = y.len() - 1;
        let (mut time, mut error, mut rounding) = (0.0, 0.0, f64::EPSILON);
        let mut best = None;
        for level in 0..=self.octaves - FIRST_OCTAVE {
            let span = (level as f64 - self.octaves as f64).exp2();
            for _ in 0..1 << (FIRST_OCTAVE - usize::from(level > 0)) {
                let before = y[last].abs();
                self.exponentials.leap(level, &mut y, &mut scratch);
                let size = dense::dot(&y, &y).sqrt();
                time += span;
                error += span * leak * before.max(y[last].abs());
                rounding += span * NOISE * self.norm * size.min(1.0);
                let is_hopeless = error > allowed(1.0, 1.0) + f64::EPSILON + NOISE * self.norm;
                if is_hopeless || !size.is_finite() {
                    return best;
                }
                if error <= allowed(time, size) + rounding * size.min(1.0) {
                    best = Some(Reach { time, error });
                }
            }
        }
        best
    }

    /// `y` and `y'` at `time`.
    pub fn at(&mut self, time: f64) -> (Vec<f64>, Vec<f64>) {
        let (mut y, mut rate) = self.start();
        let units = time * (self.octaves as f64).exp2();
        self.exponentials.advance(units, &mut y, &mut rate);
        dense::apply(&self.matrix, &y, &mut rate);
        (y, rate)
    }

    fn start(&self) -> (Vec<f64>, Vec<f64>) {
        let zeros = vec![0.0; self.matrix.nrows()];
        let mut first = zeros.clone();
        first[0] = 1.0;
        (first, zeros)
    }
}
