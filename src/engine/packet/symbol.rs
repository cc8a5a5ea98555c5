//! The part of an equation that is at most quadratic in position and wavenumber.
//!
//! Under it the exponent of a Gaussian moves along complex characteristics, by a linear system. Its
//! unknowns are the position from the center, the gradient of the exponent, a constant 1 and an action.

use crate::equation::{Model, Term};
use crate::field::{MAX_DIMENSION, Point};
use crate::linalg::dense::Small;
use num_complex::Complex64;

/// A matrix on the unknowns of the characteristics.
pub type Extended = Small<{ 2 * MAX_DIMENSION + 2 }>;

/// A form that is negative by less than this share of its diagonal counts as semidefinite.
const ROUNDING: f64 = 1e-12;

/// `factor` times the weight of a term is an entry of the system's matrix.
struct Entry {
    term: usize,
    place: (usize, usize),
    factor: f64,
}

pub struct Symbol {
    pub dimension: usize,
    /// Each term with its two factors: a position, a derivative or the constant.
    products: Vec<(usize, [usize; 2])>,
    entries: Vec<Entry>,
    pub weights: Vec<Complex64>,
    pub evaluations: u64,
}

impl Symbol {
    /// From the terms of `model` that act on its one unknown, unless one of them is of higher degree.
    pub fn of(model: &Model, dimension: usize) -> Option<Self> {
        let (one, mut products, mut entries) = (2 * dimension, Vec::new(), Vec::new());
        let is_own = |(_, term): &(usize, &Term)| term.field == 0;
        for (term, own) in model.terms.iter().enumerate().filter(is_own) {
            let powers = own.power[..dimension]
                .iter()
                .chain(&own.derivative[..dimension]);
            let mut factors = (0..)
                .zip(powers)
                .flat_map(|(index, &n)| std::iter::repeat_n(index, n.into()));
            let [a, b] = [(); 2].map(|()| factors.next().unwrap_or(one));
            if factors.next().is_some() {
                return None;
            }
            products.push((term, [a, b]));
            let mut add = |of: usize, column: usize, share: f64| {
                let (row, sign) = match of / dimension {
                    0 => (of + dimension, 1.0),
                    1 => (of - dimension, -1.0),
                    _ => (one + 1, 0.5),
                };
                entries.push(Entry {
                    term,
                    place: (row, column),
                    factor: sign * share,
                });
            };
            add(a, b, 1.0);
            add(b, a, 1.0);
            // The system is that of the symmetric product, which exceeds x d/dx by a half.
            if a < dimension && b == a + dimension {
                add(one, one, -1.0);
            }
        }
        Some(Symbol {
            dimension,
            products,
            entries,
            weights: vec![Complex64::ZERO; model.terms.len()],
            evaluations: 0,
        })
    }

    /// The pairs of axes that some term couples.
    pub fn couplings(&self) -> impl Iterator<Item = (usize, usize)> {
        let dimension = self.dimension;
        let pairs = self
            .products
            .iter()
            .filter(move |(_, [_, b])| *b < 2 * dimension);
        (pairs.map(move |(_, [a, b])| (a % dimension, b % dimension))).filter(|(j, k)| j != k)
    }

    pub fn read(&mut self, model: &mut Model, t: f64, center: &Point) {
        self.evaluations += 1;
        (model.weights).evaluate(t, &center[..self.dimension], &[], &mut self.weights);
    }

    /// Adds `factor` times the system's matrix times `states`.
    pub fn add_rate(&self, factor: f64, states: &Extended, out: &mut Extended) {
        for entry in &self.entries {
            let weight = self.weights[entry.term] * (factor * entry.factor);
            let rows = out.rows[entry.place.0][..states.order]
                .iter_mut()
                .zip(&states.rows[entry.place.1]);
            rows.for_each(|(out, state)| *out += weight * state);
        }
    }

    /// Whether the real part has no term of second degree that grows far out, in position or in
    /// wavenumber. Only then is every Gaussian sure to stay one.
    pub fn is_dissipative(&self) -> bool {
        let order = 2 * self.dimension;
        let losses =
            self.products
                .iter()
                .filter(|(_, [_, b])| *b < order)
                .map(|&(term, [a, b])| {
                    let derivatives =
                        u32::from(a >= self.dimension) + u32::from(b >= self.dimension);
                    (
                        a,
                        b,
                        -(self.weights[term] * Complex64::I.powu(derivatives)).re,
                    )
                });
        let losses = losses.filter(|loss| loss.2 != 0.0);
        if losses.clone().all(|(a, b, loss)| a == b && loss > 0.0) {
            return true;
        }
        let mut form = Extended::zero(order);
        for (a, b, loss) in losses {
            form[(a, b)] += loss;
            form[(b, a)] += loss;
        }
        for axis in 0..order {
            form[(axis, axis)] =
                (form[(axis, axis)].re * (1.0 + ROUNDING) + f64::MIN_POSITIVE).into();
        }
        form.cholesky().is_some()
    }
}
