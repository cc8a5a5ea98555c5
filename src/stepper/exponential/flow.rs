//! The linear problem at the heart of every exponential step, and the choice of its solver.

use super::StepGoal;
use super::krylov::Krylov;
use super::resolvent::{Access, Resolvent};
use super::separated::Separated;
use crate::error::Result;
use crate::field::{self, Shape};
use crate::linalg::{Vector, dense};
use crate::stepper::System;

/// Relative size of a finite difference: near the square root of rounding, on the quiet side.
const DIFFERENCE: f64 = 1e-7;

/// With more modes than these on a single axis, banded solves beat squaring a dense matrix.
const LONGEST_DENSE_LINE: usize = 80;

/// A Jacobian is probed once a flow needs more vectors than these, and than this fraction of the
/// unknowns: a step has several flows, and each vector is also orthogonalised.
const BEFORE_PROBING: usize = 48;
const PROBES_PER_VECTOR: usize = 4;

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

impl Flow<'_> {
    /// The weighted size of the forcing's effect, if nothing damps it.
    pub fn push(&self, at: &mut Linearised) -> Result<f64> {
        let mut terms = self.forcing.iter();
        terms.try_fold(0.0, |push, term| {
            Ok(f64::hypot(push, self.h * at.norm(term)?))
        })
    }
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
    resolvent: Resolvent,
    is_separated: bool,
    access: Access,
}

impl Solvers {
    /// Chooses the solver for flows of length `h`.
    pub fn prepare(&mut self, at: &mut Linearised, h: f64) -> Result<()> {
        let is_constant = at.system.is_linear() && at.system.is_steady();
        let separates = is_constant && self.separated.prepare(at, h)?;
        self.is_separated = is_constant && !at.goal.ranks.any(!separates)?;
        // On one axis the band is narrow, and the dense matrix as large as the whole problem.
        let is_long_line = at.shape.dimension == 1 && at.shape.extents[0] > LONGEST_DENSE_LINE;
        self.access = match self.is_separated && (at.goal.fixed || !is_long_line) {
            true => Access::None,
            false => self.resolvent.prepare(at, h)?,
        };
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
        if let (Access::ByProbing(size), false) = (self.access, self.is_separated) {
            let budget = BEFORE_PROBING.max(size / PROBES_PER_VECTOR);
            if let Some(solved) = self.krylov.solve(at, flow, Some(budget), states, rates)? {
                return Ok(Some(solved));
            }
            self.access = self.resolvent.probe(at, flow.h)?;
        }
        if self.access == Access::Ready {
            let resolvent = &mut self.resolvent;
            match self
                .krylov
                .solve_rational(at, resolvent, flow, states, rates)?
            {
                Some(solved) => return Ok(Some(solved)),
                None => self.access = Access::None,
            }
        }
        if self.is_separated {
            self.separated.solve(at.shape, flow, states);
            return Ok(Some(Solved::default()));
        }
        self.krylov.solve(at, flow, None, states, rates)
    }
}
