//! An operator along the frame's path: the system that the steppers see.

use super::galerkin::Operator;
use super::grid::Detail;
use super::path::Path;
use super::stages::Call;
use crate::error::Result;
use crate::field::Shape;
use crate::linalg::{Pool, Vector, mix};
use crate::ranks::Ranks;
use crate::stepper::{AxisTerm, Clock, StencilTerm, System};

/// Relative size of the perturbation that differentiates a nonlinear right-hand side: the square
/// root of the rounding error, and a little more for the noise of the transforms.
const PERTURBATION: f64 = 1e-7;

pub struct Evolution<'a> {
    pub operator: &'a mut Operator,
    pub path: &'a Path,
    pub clock: Clock,
    /// `Plain`, or `Coarse` for the error probe.
    pub detail: Detail,
    pub pool: &'a Pool,
}

/// A state and the derivative there, about which to linearise. Linear equations need neither.
pub struct Base<'a> {
    pub state: &'a [f64],
    pub slope: &'a [f64],
}

impl Evolution<'_> {
    pub fn evaluate(
        &mut self,
        detail: Detail,
        elapsed: f64,
        w: &Vector,
        with_source: bool,
        out: &mut [f64],
    ) -> Result<()> {
        let call = Call {
            t: self.clock.at(elapsed),
            pose: &self.path.pose(elapsed),
            unknowns: w,
            with_source,
            pool: self.pool,
        };
        self.operator.evaluate(detail, &call, out)
    }

    /// The Jacobian times `v`, whose weighted norm is about 1. Overwrites `v`.
    pub fn tangent(
        &mut self,
        elapsed: f64,
        base: &Base<'_>,
        v: &mut Vector,
        out: &mut [f64],
    ) -> Result<()> {
        if self.is_linear() {
            return self.linear_part(elapsed, v, out);
        }
        mix(PERTURBATION, v, 1.0, base.state);
        self.rhs(elapsed, v, out)?;
        mix(1.0 / PERTURBATION, out, -1.0 / PERTURBATION, base.slope);
        Ok(())
    }

    /// The largest over the ranks, whose coefficients may differ.
    pub fn radius_bound(&mut self, ranks: &Ranks) -> Result<f64> {
        let mut bound = [self
            .operator
            .radius_bound(self.clock.at(0.0), &self.path.pose(0.0))];
        ranks.max(&mut bound)?;
        Ok(bound[0])
    }
}

impl System for Evolution<'_> {
    fn shape(&self) -> Shape {
        self.operator.output_shape(&self.path.start, Detail::Plain)
    }

    fn rhs(&mut self, elapsed: f64, w: &Vector, out: &mut [f64]) -> Result<()> {
        self.evaluate(self.detail, elapsed, w, true, out)
    }

    fn is_linear(&self) -> bool {
        self.operator.model().linear
    }

    fn is_steady(&self) -> bool {
        self.operator.model().steady && self.path.is_still()
    }

    fn has_source(&self) -> bool {
        self.operator.model().source.is_some()
    }

    fn linear_part(&mut self, elapsed: f64, w: &Vector, out: &mut [f64]) -> Result<()> {
        self.evaluate(self.detail, elapsed, w, false, out)
    }

    fn separate(&mut self, terms: &mut Vec<AxisTerm>) -> Result<bool> {
        let (t, pose) = (self.clock.at(0.0), self.path.pose(0.0));
        Ok(self.is_steady() && self.operator.separate(t, &pose, terms))
    }

    fn list_stencil(&mut self, elapsed: f64, terms: &mut Vec<StencilTerm>) -> bool {
        let (t, pose) = (self.clock.at(elapsed), self.path.pose(elapsed));
        self.operator.list_stencil(t, &pose, terms)
    }

    fn count_evaluation(&mut self) {
        self.operator.evaluations += 1;
    }
}
