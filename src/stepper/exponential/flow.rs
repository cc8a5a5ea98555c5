//! The linear problem at the heart of every exponential step.

use crate::error::Result;
use crate::field::{self, Shape};
use crate::linalg::{Pool, Vector, dense};
use crate::ranks::Ranks;
use crate::stepper::System;

/// Relative size of a finite difference: near the square root of rounding, on the quiet side.
const DIFFERENCE: f64 = 1e-7;

pub struct StepGoal<'a> {
    /// 1 / size of each field; finite and positive.
    pub weights: &'a [f64],
    /// The weighted error allowed for this step.
    pub accuracy: f64,
    /// The caller will not shorten the step.
    pub fixed: bool,
    pub max_memory: f64,
    pub ranks: &'a Ranks,
    pub pool: &'a Pool,
}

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
