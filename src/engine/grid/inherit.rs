//! An error that was measured from outside the run.

use super::state::GridState;
use crate::error::Result;
use crate::estimate::Cause;
use crate::field::Series;
use crate::field::grid::sample;
use crate::linalg::{Pool, mix};
use crate::space::Transforms;

impl GridState {
    /// Charges a relative `error` to the initial data. The twin moves by what the solution differs
    /// from `other`, a run from cruder data, and so shows if that error grows later.
    pub fn inherit(&mut self, error: f64, other: &Series<'_>, pool: &Pool) -> Result<()> {
        let mut difference = sample(&self.space, self.layout, pool, |axes, out| {
            other.on_grid(axes, out, pool);
            Ok(())
        })?;
        Transforms::new(self.space).forward(self.picture(), self.layout, &mut difference, pool);
        let (solution, twin) = self.values.split_at_mut(difference.len());
        mix(1.0, &mut difference, -1.0, solution);
        mix(1.0, twin, 1.0, &difference);
        for (deviation, norm) in self.deviations.iter_mut().zip(&self.budget.norms) {
            *deviation += error * norm;
        }
        self.defects.inherited[Cause::Initial as usize] += error;
        // The twin's past no longer leads to it.
        self.equation_changed();
        Ok(())
    }
}
