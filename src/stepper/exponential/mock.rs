//! A system for the tests, with drivers for the stepper and a Runge-Kutta reference.

use super::*;
use crate::error::Result;
use crate::field::{Layout, MAX_DIMENSION, Shape};
use crate::linalg::dense::add_scaled;
use crate::linalg::{Pool, Vector};
use crate::ranks::Ranks;
use crate::space::hermite::monomial_bands;
use crate::stepper::{AxisTerm, StencilTerm, System};
use num_complex::Complex64;

pub type Extra = fn(f64, &[f64], &mut [f64]);

/// `w' = gain(t) L w + extra(t, w)` for one field, where `L` is a sum of terms along single axes.
pub struct Mock {
    shape: Shape,
    terms: Vec<AxisTerm>,
    entries: Vec<(usize, usize, f64)>,
    separates: bool,
    pub gain: Option<fn(f64) -> f64>,
    pub extra: Option<Extra>,
    pub is_linear: bool,
    /// Whether the stepper may see the terms, which leave out `gain`.
    pub is_stencil: bool,
    time: f64,
    pub evaluations: usize,
}

impl Mock {
    /// Terms are (axis, power, derivative, weight).
    pub fn new(extents: &[usize], terms: &[(usize, u8, u8, Complex64)], separates: bool) -> Mock {
        let layout = Layout {
            fields: 1,
            members: 1,
            complex: terms.iter().any(|term| term.3.im != 0.0),
        };
        let shape = Shape::new(extents.iter().copied(), layout);
        let (plane, mut entries) = (shape.plane_len(), Vec::new());
        for &(axis, power, derivative, weight) in terms {
            let (stride, modes) = (shape.stride(axis), extents[axis] as isize);
            for (offset, band) in monomial_bands(power, derivative, extents[axis]) {
                for row in (0..plane).filter(|row| row % shape.row_len() < extents[0]) {
                    let mode = row % shape.stride(axis + 1) / stride;
                    if (0..modes).contains(&(mode as isize + offset)) {
                        let column = row.wrapping_add_signed(offset * stride as isize);
                        let value = weight * band[mode];
                        entries.push((row, column, value.re));
                        if layout.complex {
                            entries.push((row + plane, column + plane, value.re));
                            entries.push((row, column + plane, -value.im));
                            entries.push((row + plane, column, value.im));
                        }
                    }
                }
            }
        }
        let term = |&(axis, power, derivative, weight)| AxisTerm {
            field: 0,
            axis,
            power,
            derivative,
            weight,
        };
        Mock {
            shape,
            terms: terms.iter().map(term).collect(),
            entries,
            separates,
            gain: None,
            extra: None,
            is_linear: true,
            is_stencil: false,
            time: 0.0,
            evaluations: 0,
        }
    }

    pub fn start(&self) -> Vector {
        let mut w = Vector::zeros(self.shape.len());
        w[..3].copy_from_slice(&[1.0, 0.4, -0.2]);
        w
    }

    fn slope(&mut self, elapsed: f64, w: &Vector) -> Vector {
        let mut out = Vector::zeros(w.len());
        self.rhs(elapsed, w, &mut out).unwrap();
        out
    }

    pub fn reference(&mut self, h: f64, steps: usize) -> Vector {
        let (mut w, dt) = (self.start(), h / steps as f64);
        self.time = 0.0;
        for step in 0..steps {
            let (from, mut stage) = (w.clone(), w.clone());
            for (node, next, weight) in [(0., 0.5, 1.), (0.5, 0.5, 2.), (0.5, 1., 2.), (1., 0., 1.)]
            {
                let slope = self.slope((step as f64 + node) * dt, &stage);
                add_scaled(dt * weight / 6.0, &slope, &mut w);
                stage.clone_from(&from);
                add_scaled(dt * next, &slope, &mut stage);
            }
        }
        self.evaluations = 0;
        w
    }

    /// One step, fixed if no accuracy is given, with its error estimate and order.
    pub fn step(
        &mut self,
        stepper: &mut Exponential,
        w: &Vector,
        h: f64,
        accuracy: Option<f64>,
    ) -> Result<(Vector, f64, f64)> {
        let size = w.iter().copied().fold(0.0, f64::hypot);
        let goal = StepGoal {
            weights: &[1.0 / size],
            accuracy: accuracy.unwrap_or(1e-12),
            fixed: accuracy.is_none(),
            max_memory: 1e9,
            ranks: &Ranks::default(),
            pool: &Pool::default(),
        };
        let (slope, mut out) = (self.slope(0.0, w), w.clone());
        let attempt = stepper.attempt(self, h, w, &slope, &goal, &mut out)?;
        Ok((out, attempt.errors[0] / size, attempt.order))
    }

    pub fn fixed(&mut self, h: f64, steps: usize) -> Vector {
        let (mut w, mut stepper, dt) = (self.start(), Exponential::default(), h / steps as f64);
        for step in 0..steps {
            self.time = step as f64 * dt;
            w = self.step(&mut stepper, &w, dt, None).unwrap().0;
        }
        w
    }

    /// Runs to `end` with `accuracy` per step; returns the summed estimate and the attempts too.
    pub fn controlled(&mut self, end: f64, accuracy: f64) -> (Vector, f64, usize) {
        let (mut w, mut stepper) = (self.start(), Exponential::default());
        let (mut h, mut estimate, mut attempts) = (0.01f64, 0.0, 0);
        (self.time, self.evaluations) = (0.0, 0);
        while self.time < end {
            h = h.min(end - self.time);
            let (out, error, order) = self.step(&mut stepper, &w, h, Some(accuracy)).unwrap();
            if error <= accuracy {
                (w, estimate, self.time) = (out, estimate + error, self.time + h);
            }
            h *= (0.85 * (accuracy / error).powf(1.0 / order)).clamp(0.3, 5.0);
            attempts += 1;
        }
        (w, estimate, attempts)
    }
}

impl System for Mock {
    fn shape(&self) -> Shape {
        self.shape
    }

    fn rhs(&mut self, elapsed: f64, w: &Vector, out: &mut [f64]) -> Result<()> {
        self.linear_part(elapsed, w, out)?;
        if let Some(extra) = self.extra {
            extra(self.time + elapsed, w, out);
        }
        Ok(())
    }

    fn is_linear(&self) -> bool {
        self.is_linear
    }

    fn is_steady(&self) -> bool {
        self.gain.is_none()
    }

    fn has_source(&self) -> bool {
        self.extra.is_some()
    }

    fn linear_part(&mut self, elapsed: f64, w: &Vector, out: &mut [f64]) -> Result<()> {
        let gain = self.gain.map_or(1.0, |gain| gain(self.time + elapsed));
        self.evaluations += 1;
        out.fill(0.0);
        for &(row, column, value) in &self.entries {
            out[row] += gain * value * w[column];
        }
        Ok(())
    }

    fn separate(&mut self, terms: &mut Vec<AxisTerm>) -> Result<bool> {
        terms.clone_from(&self.terms);
        Ok(self.separates)
    }

    fn list_stencil(&mut self, _: f64, terms: &mut Vec<StencilTerm>) -> bool {
        terms.clear();
        terms.extend(self.terms.iter().map(|term| {
            let mut factors = [(0, 0); MAX_DIMENSION];
            factors[term.axis] = (term.power, term.derivative);
            StencilTerm {
                target: 0,
                source: 0,
                factors,
                weight: term.weight,
            }
        }));
        self.is_stencil
    }

    fn count_evaluation(&mut self) {
        self.evaluations += 1;
    }
}
