//! Integrals of |du/dx|^2 beyond a point.
//!
//! They are sums over Gauss-Legendre points rather than closed-form overlaps: a sum of squares
//! keeps an indicator of 1e-12, which a quadratic form in the coefficients would lose to rounding.

use super::lines::{Ladder, energy, for_each_line};
use crate::error::Result;
use crate::field::Expansion;
use crate::linalg::{Vector, dense, padded};
use crate::ranks::Ranks;
use crate::space::hermite::{self, Quadrature};
use num_complex::Complex64;
use std::f64::consts::PI;
use std::sync::LazyLock;

/// Points of one panel, and the phase of |du/dx|^2 that it integrates to rounding.
const POINTS: usize = 48;
const PHASE: f64 = 100.0;

/// The same for the short stretch that a move adds or removes.
const FEW_POINTS: usize = 8;
const SMALL_PHASE: f64 = 2.5;

/// This far past its turning point, a Hermite function's square is below 1e-32.
const MARGIN: f64 = 7.0;

/// Panels are kept between calls up to this many doubles.
const KEPT_DOUBLES: usize = 1 << 18;

static RULE: LazyLock<Vec<(f64, f64)>> = LazyLock::new(|| gauss_legendre(POINTS));
static SHORT_RULE: LazyLock<Vec<(f64, f64)>> = LazyLock::new(|| gauss_legendre(FEW_POINTS));

/// Nodes and weights on [0, 1], by Newton's method on the Legendre polynomial.
fn gauss_legendre(count: usize) -> Vec<(f64, f64)> {
    const ITERATIONS: usize = 6;
    let n = count as f64;
    let point = |index: usize| {
        let (mut x, mut slope) = ((PI * (index as f64 + 0.75) / (n + 0.5)).cos(), 0.0);
        for _ in 0..ITERATIONS {
            let (mut value, mut below) = (x, 1.0);
            for k in (2..=count).map(|k| k as f64) {
                (value, below) = (((2.0 * k - 1.0) * x * value - (k - 1.0) * below) / k, value);
            }
            slope = n * (x * value - below) / (x * x - 1.0);
            x -= value / slope;
        }
        (0.5 * (1.0 - x), 1.0 / ((1.0 - x * x) * slope * slope))
    };
    (0..count).map(point).collect()
}

/// The Hermite functions at the points of one interval.
#[derive(Clone, Default)]
struct Panel {
    functions: Vector,
    rule: &'static [(f64, f64)],
    width: f64,
}

impl Panel {
    fn place(&mut self, modes: usize, rule: &'static [(f64, f64)], start: f64, width: f64) {
        let mut points = [0.0; POINTS];
        for (point, (node, _)) in points.iter_mut().zip(rule) {
            *point = start + width * node;
        }
        self.functions.reshape(modes * padded(rule.len()));
        hermite::functions(modes, &points[..rule.len()], &mut self.functions);
        (self.rule, self.width) = (rule, width);
    }

    /// Adds the integrals of the squares of `lines` over the mirrored interval and over this one.
    fn integrate(&self, lines: &[f64], modes: usize, sums: &mut [f64; 2]) {
        for line in lines.chunks_exact(modes) {
            let (mut even, mut odd) = ([0.0; POINTS], [0.0; POINTS]);
            match self.rule.len() {
                POINTS => {
                    dense::sum_alternate_rows::<POINTS>(line, &self.functions, &mut even, &mut odd)
                }
                _ => dense::sum_alternate_rows::<FEW_POINTS>(
                    line,
                    &self.functions,
                    &mut even,
                    &mut odd,
                ),
            }
            for ((even, odd), (_, weight)) in even.iter().zip(odd).zip(self.rule) {
                sums[0] += self.width * weight * (even - odd).powi(2);
                sums[1] += self.width * weight * (even + odd).powi(2);
            }
        }
    }
}

/// The derivative of one expansion along one axis, in the frame's own coordinate.
#[derive(Clone, Default)]
pub struct Exterior {
    /// Real lines of `modes` coefficients each.
    lines: Vec<f64>,
    modes: usize,
    /// The paper's x_R, the node of index floor((2N + 2) / 3). Its x_L, of index floor(N / 3), is
    /// the mirror image.
    boundary: f64,
    kept: Vec<Panel>,
    panel: Panel,
    buffers: [Vec<Complex64>; 2],
    /// Integrals of the square: over all space, and left and right of the boundaries.
    total: f64,
    outside: [f64; 2],
}

impl Exterior {
    /// Takes the derivative of `u` and returns its left and right exterior-error indicators,
    /// `E_L = |u_x on (-inf, x_L)| / |u_x|` and `E_R = |u_x on (x_R, inf)| / |u_x|`.
    pub fn exterior_indicator(
        &mut self,
        u: &Expansion,
        axis: usize,
        weights: &[f64],
        ranks: &Ranks,
    ) -> Result<[f64; 2]> {
        let order = u.basis[axis].order;
        if self.modes != order + 2 {
            self.modes = order + 2;
            self.boundary = Quadrature::get(order + 1).nodes()[(2 * order).div_ceil(3)];
            self.kept.clear();
        }
        let gradient = Ladder::gradient(&u.basis[axis].frame);
        let [line, image] = &mut self.buffers;
        let mut total = 0.0;
        self.lines.clear();
        for_each_line(u, axis, weights, line, |line| {
            gradient.apply(line, image);
            total += energy(image);
            self.lines.extend(image.iter().map(|value| value.re));
            if u.layout.complex {
                self.lines.extend(image.iter().map(|value| value.im));
            }
        });
        let [left, right] = self.integrate_outside();
        let mut sums = [total, left, right];
        ranks.sum(&mut sums)?;
        (self.total, self.outside) = (sums[0], [sums[1], sums[2]]);
        Ok(self.outside.map(|part| self.ratio(part)))
    }

    /// The indicators of the last expansion, were both boundaries `distance` further out.
    pub fn displaced(&mut self, distance: f64, ranks: &Ranks) -> Result<[f64; 2]> {
        let mut sums = [0.0; 2];
        let is_short = distance * self.frequency() <= SMALL_PHASE;
        if is_short {
            self.panel
                .place(self.modes, &SHORT_RULE, self.boundary, distance);
            self.panel.integrate(&self.lines, self.modes, &mut sums);
            sums = sums.map(|sum| -sum);
        } else {
            self.integrate_from(self.boundary + distance, &mut sums);
        }
        ranks.sum(&mut sums)?;
        let base = if is_short { self.outside } else { [0.0; 2] };
        Ok([0, 1].map(|side| self.ratio(base[side] + sums[side])))
    }

    fn ratio(&self, part: f64) -> f64 {
        if self.total > 0.0 {
            (part.max(0.0) / self.total).sqrt()
        } else {
            0.0
        }
    }

    fn radius(&self) -> f64 {
        (2.0 * self.modes as f64).sqrt()
    }

    /// The fastest rate at which a square oscillates or, where it still counts, decays.
    fn frequency(&self) -> f64 {
        2.0 * self.radius().max(MARGIN)
    }

    /// The starts of the panels that cover all beyond `start`, and their width.
    fn panels(&self, start: f64) -> (impl ExactSizeIterator<Item = f64> + use<>, f64) {
        let length = self.radius() + MARGIN - start;
        let count = (length * self.frequency() / PHASE).ceil();
        let width = length / count;
        (
            (0..count as usize).map(move |index| start + index as f64 * width),
            width,
        )
    }

    fn integrate_from(&mut self, start: f64, sums: &mut [f64; 2]) {
        let (starts, width) = self.panels(start);
        for start in starts {
            self.panel.place(self.modes, &RULE, start, width);
            self.panel.integrate(&self.lines, self.modes, sums);
        }
    }

    fn integrate_outside(&mut self) -> [f64; 2] {
        let mut sums = [0.0; 2];
        let (starts, width) = self.panels(self.boundary);
        if starts.len() * POINTS * self.modes > KEPT_DOUBLES {
            self.integrate_from(self.boundary, &mut sums);
        } else if self.kept.is_empty() {
            self.kept.resize_with(starts.len(), Panel::default);
            for (panel, start) in self.kept.iter_mut().zip(starts) {
                panel.place(self.modes, &RULE, start, width);
            }
        }
        for panel in &self.kept {
            panel.integrate(&self.lines, self.modes, &mut sums);
        }
        sums
    }
}
