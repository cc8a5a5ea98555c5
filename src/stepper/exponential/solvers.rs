//! The choice of a solver for the flows of a step.

use super::flow::{Flow, Linearised, Solved};
use super::krylov::Krylov;
use super::resolvent::{Access, Resolvent};
use super::separated::Separated;
use crate::error::Result;
use crate::linalg::Vector;

/// With more modes than these on a single axis, banded solves beat squaring a dense matrix.
const LONGEST_DENSE_LINE: usize = 80;

/// A Jacobian is probed once a flow needs more vectors than these, and than this fraction of the
/// unknowns: a step has several flows, and each vector is also orthogonalised.
const BEFORE_PROBING: usize = 48;
const PROBES_PER_VECTOR: usize = 4;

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
