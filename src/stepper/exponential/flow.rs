//! The linear problem at the heart of every exponential step, and the choice of its solver.

use super::StepGoal;
use super::krylov::Krylov;
use super::separated::Separated;
use crate::error::Result;
use crate::field::{self, Shape};
use crate::linalg::{Vector, dense};
use crate::stepper::System;

/// Relative size of a finite difference: near the square root of rounding, on the quiet side.
const DIFFERENCE: f64 = 1e-7;

/// `z' = J z + sum_k forcing[k] sigma^k` from `z = start`, with `sigma = elapsed / h`.
pub struct Flow<'a> {
    pub h: f64,
    /// Zero if there is none.
    pub start: Option<&'a [f64]>,
    pub forcing: &'a [Vector],
    /// The ascending values of sigma at which `z` is wanted; the last is 1.
    pub nodes: &'a [f64],
    /// Weighted error allowed; 0 asks for what rounding permits.
    pub accuracy: f64,
    /// Whether `accuracy` shrinks with `z` as it decays from `start`.
    pub relative: bool,
}

/// Weighted norms that describe a solved flow.
#[derive(Clone, Copy, Default)]
pub struct Solved {
    pub error: f64,
    /// The largest `z` at a node. Only the Krylov solver measures it.
    pub change: f64,
}

/// A system linearised at one state and time.
pub struct Linearised<'a> {
    pub system: &'a mut dyn System,
    pub elapsed: f64,
    pub w: &'a Vector,
    /// `F(elapsed, w)`; a linear system's Jacobian does without it.
    pub slope: &'a Vector,
    pub goal: &'a StepGoal<'a>,
    pub shape: Shape,
    /// Doubles in a vector on the rank that holds most: all ranks must plan alike.
    pub longest: f64,
    /// Scratch, one per field.
    pub norms: &'a mut [f64],
}

impl Linearised<'_> {
    /// The weighted norm of `v`. Leaves the plain norm of each field in `self.norms`.
    pub fn norm(&mut self, v: &[f64]) -> Result<f64> {
        field::norms(self.shape, v, self.goal.ranks, self.norms)?;
        let weighted = self.norms.iter().zip(self.goal.weights);
        Ok(weighted.fold(0.0, |sum, (norm, weight)| f64::hypot(sum, norm * weight)))
    }

    /// `out = J v`, in one evaluation. Overwrites `v`.
    pub fn jacobian(&mut self, v: &mut Vector, out: &mut Vector) -> Result<()> {
        if self.system.is_linear() {
            return self.system.linear_part(self.elapsed, v, out);
        }
        let size = self.norm(v)?;
        if size == 0.0 {
            out.fill(0.0);
            return Ok(());
        }
        dense::scale(DIFFERENCE / size, v);
        dense::add_scaled(1.0, self.w, v);
        self.system.rhs(self.elapsed, v, out)?;
        dense::add_scaled(-1.0, self.slope, out);
        dense::scale(size / DIFFERENCE, out);
        Ok(())
    }
}

#[derive(Default)]
pub struct Solvers {
    separated: Separated,
    krylov: Krylov,
    is_separated: bool,
}

impl Solvers {
    /// Chooses the solver for flows of length `h`.
    pub fn prepare(&mut self, at: &mut Linearised, h: f64) -> Result<()> {
        let is_constant = at.system.is_linear() && at.system.is_steady();
        let separates = is_constant && self.separated.prepare(at, h)?;
        self.is_separated = is_constant && !at.goal.ranks.any(!separates)?;
        Ok(())
    }

    /// Adds `z` at each node to `states`, and `z'` to `rates` unless that is empty. For a constant
    /// linear system `states` must be zero and `rates` empty. `None` if the flow is too long.
    pub fn solve(
        &mut self,
        at: &mut Linearised,
        flow: &Flow,
        states: &mut [Vector],
        rates: &mut [Vector],
    ) -> Result<Option<Solved>> {
        if self.is_separated {
            self.separated.solve(at.shape, flow, states);
            return Ok(Some(Solved::default()));
        }
        self.krylov.solve(at, flow, states, rates)
    }
}
