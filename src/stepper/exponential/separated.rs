//! Flows of a constant operator that is a sum over axes: exact to rounding, with no evaluations.
//!
//! Time is counted in a unit so short that a Taylor series covers it. What is left of a step after
//! the series is a sum of powers of two, and each of those is one dense matrix per axis. The
//! matrices depend neither on the step nor on a common factor of the operator, so they are reused.

use super::axis_matrix::AxisMatrix;
use super::flow::{Flow, Linearised};
use super::nodes::{MAX_TERMS, zeroed};
use crate::error::Result;
use crate::field::Shape;
use crate::linalg::Vector;
use crate::linalg::dense::{self, Doubling};
use crate::stepper::AxisTerm;

/// Up to this size a matrix is squared in well under a millisecond, so no cost model is needed.
const ALWAYS_DENSE: usize = 128;

/// Products that make the first exponential.
const SERIES_PRODUCTS: f64 = 7.0;

/// Steps over which the matrices are assumed to pay off; fixed steps are many and alike.
const REUSE: f64 = 8.0;
const FIXED_REUSE: f64 = 64.0;

/// Krylov's time per coefficient and per unit of `h |J|`, in multiplications of a matrix product.
const KRYLOV_COST: f64 = 600.0;

/// The share of `max_memory` that the matrices may take.
const MEMORY_SHARE: f64 = 0.25;

/// A Taylor series stops at terms of this relative size.
const NEGLIGIBLE: f64 = 1e-17;

#[derive(Default)]
pub struct Separated {
    listed: Vec<AxisTerm>,
    /// What `matrices` were made from: the terms divided by `rate`, and the shape.
    terms: Vec<AxisTerm>,
    shape: Option<Shape>,
    matrices: Vec<AxisMatrix>,
    rate: f64,
    /// A bound on the norm of the sum of `matrices`, and the power of two just below its inverse.
    norm: f64,
    unit: f64,
    /// `responses[k]`: what one leap adds to `z` for each unit of sigma^k at its start.
    responses: Vec<Vector>,
    term: Vector,
    scratch: Vector,
}

impl Separated {
    /// Whether the system separates, and this solver suits a step of `h`.
    pub fn prepare(&mut self, at: &mut Linearised, h: f64) -> Result<bool> {
        self.listed.clear();
        if !at.system.separate(&mut self.listed)? {
            return Ok(false);
        }
        self.listed.retain(|term| term.weight.l1_norm() != 0.0);
        self.listed.sort_by_key(|term| (term.field, term.axis));
        let weights = self.listed.iter().map(|term| term.weight.l1_norm());
        self.rate = weights.max_by(f64::total_cmp).unwrap_or(1.0);
        let rate = self.rate;
        self.listed.iter_mut().for_each(|term| term.weight /= rate);
        if self.listed != self.terms || self.shape != Some(at.shape) {
            self.rebuild(at.shape);
        }
        let units = h * self.rate / self.unit;
        Ok(units.is_finite() && self.is_affordable(at, units))
    }

    fn rebuild(&mut self, shape: Shape) {
        self.terms.clone_from(&self.listed);
        self.shape = Some(shape);
        let groups = self
            .terms
            .chunk_by(|a, b| (a.field, a.axis) == (b.field, b.axis));
        self.matrices = groups.map(|terms| AxisMatrix::new(terms, shape)).collect();
        let fields = self.matrices.chunk_by(|a, b| a.field == b.field);
        let norms = fields.map(|axes| axes.iter().map(AxisMatrix::norm).sum::<f64>());
        self.norm = norms.fold(0.0, f64::max);
        self.unit = libm::scalbn(1.0, -libm::frexp(self.norm).1);
    }

    /// Judges by the problem alone, never by what is cached, so that a restart decides alike.
    fn is_affordable(&self, at: &Linearised, units: f64) -> bool {
        let levels = Doubling::digits(units) as f64;
        let sizes = || self.matrices.iter().map(AxisMatrix::size);
        let total = |power| sizes().map(|size| (size as f64).powi(power)).sum::<f64>();
        let bytes = (levels + SERIES_PRODUCTS) * total(2) * size_of::<f64>() as f64;
        let reuse = if at.goal.fixed { FIXED_REUSE } else { REUSE };
        let is_cheap = sizes().all(|size| size <= ALWAYS_DENSE)
            || (levels + SERIES_PRODUCTS) * total(3) <= reuse * KRYLOV_COST * at.longest * units;
        levels == 0.0 || (is_cheap && bytes <= MEMORY_SHARE * at.goal.max_memory)
    }

    /// Writes `z` at each node to `states`, which hold zeros.
    pub fn solve(&mut self, shape: Shape, flow: &Flow, states: &mut [Vector]) {
        let units = flow.h * self.rate / self.unit;
        if units < 1.0 {
            return self.series(shape, flow, 1.0, None, flow.nodes, states);
        }
        let mut reached = [0.0; MAX_TERMS];
        let reached = &mut reached[..flow.nodes.len()];
        for (reached, node) in reached.iter_mut().zip(flow.nodes) {
            *reached = (node * units).fract();
        }
        let mut span = 1.0 / units;
        self.series(shape, flow, span, None, reached, states);
        dense::scale(span, reached);

        let mut storage = std::mem::take(&mut self.responses);
        let responses = zeroed(&mut storage, flow.forcing.len(), shape.len());
        for (power, response) in responses.chunks_mut(1).enumerate() {
            self.series(shape, flow, span, Some(power), &[1.0], response);
        }
        for level in 0..Doubling::digits(units) {
            if level > 0 {
                self.double(shape, level - 1, span, responses);
                span *= 2.0;
            }
            for ((state, sigma), node) in states.iter_mut().zip(&mut *reached).zip(flow.nodes) {
                if Doubling::has_digit(node * units, level) {
                    self.leap(shape, level, state);
                    for (power, response) in (0..).zip(&*responses) {
                        dense::add_scaled(sigma.powi(power), response, state);
                    }
                    *sigma += span;
                }
            }
        }
        self.responses = storage;
    }

    /// Turns the responses of `level`, which covers `span` of the step, into those of the next.
    fn double(&mut self, shape: Shape, level: usize, span: f64, responses: &mut [Vector]) {
        let mut first_half = std::mem::take(&mut self.term);
        for power in 0..responses.len() {
            first_half.clone_from(&responses[power]);
            self.leap(shape, level, &mut first_half);
            for (extra, response) in responses[power..].iter().enumerate().skip(1) {
                let weight = binomial(power + extra, power) * span.powi(extra as i32);
                dense::add_scaled(weight, response, &mut first_half);
            }
            dense::add_scaled(1.0, &first_half, &mut responses[power]);
        }
        self.term = first_half;
    }

    fn leap(&mut self, shape: Shape, level: usize, v: &mut [f64]) {
        let len = shape.field_len();
        for axes in self.matrices.chunk_by_mut(|a, b| a.field == b.field) {
            let v = &mut v[axes[0].field * len..][..len];
            let scratch = &mut self.scratch[..len];
            let leap = |axis: &mut AxisMatrix| axis.leap(shape, self.unit, level, v, scratch);
            // Summed first: one axis may overflow where another underflows.
            let exponent: f64 = axes.iter_mut().map(leap).sum();
            if exponent != 0.0 {
                dense::scale(exponent.exp2(), v);
            }
        }
    }

    /// Adds the solution at `sigma = span * fraction` to each state; or, given a power, the part of
    /// it that is proportional to that power of the starting sigma.
    fn series(
        &mut self,
        shape: Shape,
        flow: &Flow,
        span: f64,
        power: Option<usize>,
        fractions: &[f64],
        states: &mut [Vector],
    ) {
        let (time, len) = (flow.h * span, shape.field_len());
        match flow.start.filter(|_| power.is_none()) {
            Some(start) => self.term.assign(start),
            None => self.term.reset(shape.len()),
        }
        let power = power.unwrap_or(0);
        let forcing = &flow.forcing[power..];
        let mut size = 1.0;
        for degree in 0.. {
            for (state, fraction) in states.iter_mut().zip(fractions) {
                dense::add_scaled(fraction.powi(degree as i32), &self.term, state);
            }
            let share = time / (degree + 1) as f64;
            if degree >= forcing.len() {
                size *= share * self.rate * self.norm;
            }
            self.scratch.reset(shape.len());
            if size < NEGLIGIBLE {
                break;
            }
            for matrix in &self.matrices {
                let field = matrix.field * len..(matrix.field + 1) * len;
                let (term, next) = (&self.term[field.clone()], &mut self.scratch[field]);
                matrix.add_applied(shape, share * self.rate, term, next);
            }
            if let Some(term) = forcing.get(degree) {
                let weight = share * binomial(power + degree, power) * span.powi(degree as i32);
                dense::add_scaled(weight, term, &mut self.scratch);
            }
            std::mem::swap(&mut self.term, &mut self.scratch);
        }
    }
}

fn binomial(n: usize, k: usize) -> f64 {
    (0..k).fold(1, |product, index| product * (n - index) / (index + 1)) as f64
}
