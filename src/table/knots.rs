//! Interpolation by B-splines along one axis.

use crate::linalg::dense::{add_scaled, scale};
use std::ops::Range;

/// At this degree the images of a table's spectrum fall as the twelfth power of the wavenumber.
const HIGHEST_DEGREE: usize = 11;
pub const MOST_WEIGHTS: usize = HIGHEST_DEGREE + 1;

/// A degree is too high once going to it changes the interpolant this many times as much as some
/// other step did. It then magnifies noise, as it does where the spacing changes abruptly.
const MAGNIFIED: f64 = 10.0;

/// Changes below this share of the largest value are rounding.
const ROUNDING: f64 = 1e-14;

/// The splines that are not zero at a place: the number of the first, and their values.
pub type Weights = (usize, [f64; MOST_WEIGHTS]);

/// As many splines as nodes.
pub struct Knots {
    knots: Vec<f64>,
    pub degree: usize,
    /// Splines before the first and after the last, which share the coefficient of that.
    unused: [usize; 2],
}

impl Knots {
    /// `degree` is odd. Past an end that `fades`, the knots go on until the spline is constant.
    /// At another the last few nodes are not knots, so that no slope need be guessed.
    fn new(nodes: &[f64], degree: usize, fades: [bool; 2]) -> Self {
        let (count, degree) = (nodes.len(), degree.min(nodes.len() - 1));
        let (half, fades) = (
            degree.div_ceil(2),
            fades.map(|f| f && count >= MOST_WEIGHTS),
        );
        let outward = |side: usize, node: &dyn Fn(usize) -> f64| -> Vec<f64> {
            let beyond = |j: usize| node(0) + j as f64 * (node(0) - node(1));
            match fades[side] {
                true => ((0..half).rev().map(node))
                    .chain((1..=half + degree).map(beyond))
                    .collect(),
                false => vec![node(0); degree + 1],
            }
        };
        let mut knots = outward(0, &|j| nodes[j]);
        knots.reverse();
        knots.extend(&nodes[half..][..count - degree - 1]);
        knots.extend(outward(1, &|j| nodes[count - 1 - j]));
        Knots {
            knots,
            degree,
            unused: fades.map(|fades| degree * usize::from(fades)),
        }
    }

    /// Those of the highest degree that suits these `lines` of values between the nodes `within`.
    /// An end with a margin fades.
    pub fn fitting(nodes: &[f64], within: Range<usize>, lines: &[Vec<f64>]) -> Self {
        let fades = [within.start > 0, within.end < nodes.len()];
        let middles = nodes[within].windows(2).map(|x| 0.5 * (x[0] + x[1]));
        let between = |degree: usize| {
            let (knots, mut coefficients) = (Knots::new(nodes, degree, fades), lines.concat());
            knots.interpolate(nodes, 1, &mut coefficients);
            let mut values = Vec::new();
            for (first, weights) in middles.clone().map(|x| knots.weights(x)) {
                values.extend(coefficients.chunks(nodes.len()).map(|line| -> f64 {
                    let terms = line[first..].iter().zip(&weights[..=knots.degree]);
                    terms.map(|(a, b)| a * b).sum()
                }));
            }
            values
        };
        let largest = |values: &mut dyn Iterator<Item = f64>| {
            values.map(f64::abs).max_by(f64::total_cmp).unwrap_or(0.0)
        };
        let rounding = ROUNDING * largest(&mut lines.iter().flatten().copied());
        let (mut best, mut least, mut lower) = (1, f64::MAX, between(1));
        for degree in (3..=HIGHEST_DEGREE.min(nodes.len())).step_by(2) {
            let higher = between(degree);
            let change = largest(&mut higher.iter().zip(&lower).map(|(a, b)| a - b));
            least = least.min(change);
            if change <= MAGNIFIED * least.max(rounding) {
                best = degree;
            }
            lower = higher;
        }
        Knots::new(nodes, best, fades)
    }

    /// Of the splines, with the unused ones.
    fn count(&self) -> usize {
        self.knots.len() - self.degree - 1
    }

    pub fn ends(&self) -> [f64; 2] {
        [self.knots[self.degree], self.knots[self.count()]]
    }

    /// By the recurrence of Cox and de Boor, for `x` between the ends.
    pub fn weights(&self, x: f64) -> Weights {
        let (knots, degree) = (&self.knots, self.degree);
        let first = knots[degree + 1..self.count()].partition_point(|&knot| knot <= x);
        let (cell, mut weights) = (first + degree, [0.0; MOST_WEIGHTS]);
        weights[0] = 1.0;
        for order in 1..=degree {
            let mut carried = 0.0;
            for (j, weight) in weights[..order].iter_mut().enumerate() {
                let (left, right) = (knots[cell + j + 1 - order], knots[cell + j + 1]);
                let share = *weight * ((x - left) / (right - left));
                *weight += std::mem::replace(&mut carried, share) - share;
            }
            weights[order] = carried;
        }
        let [before, after] = self.unused;
        let used = first.clamp(before, self.count() - after - degree - 1);
        if used == first {
            return (first - before, weights);
        }
        let mut moved = [0.0; MOST_WEIGHTS];
        for (spline, weight) in (first..).zip(&weights[..=degree]) {
            moved[spline.saturating_sub(used).min(degree)] += weight;
        }
        (used - before, moved)
    }

    /// Turns values at the `nodes`, which lie `stride` apart in each slab, into coefficients. The
    /// matrix is banded and totally positive, so elimination needs no pivoting.
    pub fn interpolate(&self, nodes: &[f64], stride: usize, values: &mut [f64]) {
        let mut rows = Vec::from_iter(nodes.iter().map(|&x| self.weights(x)));
        // Beyond an end that fades, the spline has exactly the value of the last node.
        for (side, row, column) in [(0, 0, 0), (1, nodes.len() - 1, self.degree)] {
            if self.unused[side] > 0 {
                rows[row].1 = std::array::from_fn(|j| f64::from(j == column));
            }
        }
        for i in 0..rows.len() {
            let (above, rest) = rows.split_at_mut(i);
            let (first, row) = &mut rest[0];
            for (j, (start, pivots)) in above.iter().enumerate().skip(*first) {
                let factor = row[j - *first] / pivots[j - start];
                row[j - *first] = factor;
                for column in j + 1..=start + self.degree {
                    row[column - *first] -= factor * pivots[column - start];
                }
            }
        }
        for slab in values.chunks_mut(nodes.len() * stride) {
            for (i, (first, row)) in rows.iter().enumerate() {
                let (known, rest) = slab.split_at_mut(i * stride);
                for (factor, known) in row.iter().zip(known[first * stride..].chunks(stride)) {
                    add_scaled(-factor, known, &mut rest[..stride]);
                }
            }
            for (i, (first, row)) in rows.iter().enumerate().rev() {
                let (own, known) = slab[i * stride..].split_at_mut(stride);
                let factors = &row[i - first + 1..=self.degree];
                for (factor, known) in factors.iter().zip(known.chunks(stride)) {
                    add_scaled(-factor, known, own);
                }
                scale(row[i - first].recip(), own);
            }
        }
    }
}
