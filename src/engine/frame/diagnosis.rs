//! Telling when a run has gone wrong, and what the likely cause is.

use super::call::FrameEngine;
use crate::engine::Leg;
use crate::error::{Error, Result, fail};
use crate::estimate::{Symptoms, largest};
use crate::space::hermite::Axis;

/// A collapse would take minutes or hours to reach the order limit, so a run is given up early: from
/// this much work in an evaluation (modes times their sum over the axes), if the solution has halved
/// its width within this share of the time so far.
const GIVING_UP: [(f64, f64); 2] = [(5e5, 0.06), (2e7, 0.2)];

impl FrameEngine<'_> {
    /// Stops a run whose errors have outgrown the solution, or that heads for a singularity.
    pub(super) fn check_prognosis(&mut self, leg: &Leg<'_>) -> Result<()> {
        let (around, t, u) = (leg.around, leg.time, &self.memory.u);
        let (shape, trend) = (u.solution.shape(), &mut self.memory.trend);
        let bandwidths = || u.solution.basis.iter().map(Axis::bandwidth);
        if !self.operator.model().linear && trend.collapse.is_due(bandwidths()) {
            let values = u.solution.nodal_values(around.pool);
            (trend.collapse).record(t, bandwidths(), (shape, &values), around.ranks)?;
        }
        if t == leg.target {
            return Ok(());
        }
        let error = u.budget.lasting_error();
        if self.was_accurate && error > u.budget.error_limit(around.settings) {
            return Err(u.budget.inaccurate(around.settings, t, error));
        }
        self.stall.check(leg, self.memory.last_step, 1)?;
        let work = shape.points() as f64 * shape.extents.iter().sum::<usize>() as f64;
        let gives_up =
            |&(heavy, share): &(f64, f64)| work > heavy && trend.collapses(t, leg.target, share);
        if around.settings.error_limit == 0.0 && GIVING_UP.iter().any(gives_up) {
            fail!(
                Diverged,
                "it narrows and grows ever faster; to follow it further, set the key 'error.limit'"
            );
        }
        Ok(())
    }

    /// Adds the likely cause to an error that ended a run.
    pub(super) fn with_cause(&self, leg: &Leg<'_>, error: Error) -> Error {
        let (u, trend) = (&self.memory.u, &self.memory.trend);
        let bandwidth = |axis: usize| u.solution.basis.get(axis).map_or(0.0, Axis::bandwidth);
        let symptoms = Symptoms {
            time: leg.time,
            target: leg.target,
            norm: largest(&u.budget.norms),
            bandwidths: std::array::from_fn(bandwidth),
            is_linear: self.operator.model().linear,
            is_ill_posed: self.operator.differentiates()
                && u.spectrum.top_modes_grow()
                && u.spectrum.top_growth() > 2.0 * trend.growth_rate.abs(),
        };
        trend.explain(&symptoms, error)
    }
}
