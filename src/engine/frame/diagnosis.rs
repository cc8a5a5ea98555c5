//! Telling when a run has gone wrong, and what the likely cause is.

use super::call::FrameEngine;
use crate::engine::Leg;
use crate::error::{Error, Result, Status, fail};
use crate::estimate::largest;

/// Blow-up is suspected once the norm has grown this many times ...
const BLOW_UP_GROWTH: f64 = 4.0;

/// ... and now grows this many times faster than it has on average.
const BLOW_UP_ACCELERATION: f64 = 5.0;

/// An axis whose largest wavenumber has grown this many times holds a front or fine ripples.
const STEEPENING: f64 = 3.0;

/// A collapse would take minutes or hours to reach the order limit, so a run is given up early: from
/// this much work in an evaluation (modes times their sum over the axes), if the solution has halved
/// its width within this share of the time so far.
const GIVING_UP: [(f64, f64); 2] = [(5e5, 0.06), (2e7, 0.2)];

/// The same share, for naming the cause of a failure.
const COLLAPSE_SHARE: f64 = 0.3;

impl FrameEngine<'_> {
    /// Stops a run whose errors have outgrown the solution, or that heads for a singularity.
    pub(super) fn check_prognosis(&mut self, leg: &Leg<'_>) -> Result<()> {
        let (around, t, u) = (leg.around, leg.time, &self.memory.u);
        if !self.operator.model().linear {
            let collapse = &mut self.memory.trend.collapse;
            collapse.observe(t, &u.solution, around.ranks, around.pool)?;
        }
        if t == leg.target {
            return Ok(());
        }
        let error = u.budget.lasting_error();
        if self.was_accurate && error > u.budget.error_limit(around.settings) {
            return Err(u.budget.inaccurate(around.settings, t, error));
        }
        self.stall.check(leg, self.memory.last_step)?;
        let shape = u.solution.shape();
        let work = shape.points() as f64 * shape.extents.iter().sum::<usize>() as f64;
        let gives_up = |&(heavy, share): &(f64, f64)| work > heavy && self.collapses(leg, share);
        if around.settings.error_limit == 0.0 && GIVING_UP.iter().any(gives_up) {
            fail!(
                Diverged,
                "it narrows and grows ever faster; to follow it further, set the key 'error.limit'"
            );
        }
        Ok(())
    }

    /// Whether the solution collapses before the target, halving within `share` of the time so far.
    fn collapses(&self, leg: &Leg<'_>, share: f64) -> bool {
        let trend = &self.memory.trend;
        trend.collapse.doubling_time(leg.time).is_some_and(|time| {
            time < share * (leg.time - trend.start_time) && leg.time + 0.5 * time < leg.target
        })
    }

    /// Whether the norm grows ever faster, towards a singularity before the target.
    fn accelerates(&self, leg: &Leg<'_>) -> bool {
        let trend = &self.memory.trend;
        let growth = largest(&self.memory.u.budget.norms) / trend.start_norm;
        let average = growth.ln() / (leg.time - trend.start_time);
        growth > BLOW_UP_GROWTH
            && trend.growth_rate > BLOW_UP_ACCELERATION * average
            && leg.time + trend.growth_rate.recip() < leg.target
    }

    /// Whether derivatives make the top modes grow, and much faster than the solution.
    fn is_ill_posed(&self) -> bool {
        let spectrum = &self.memory.u.spectrum;
        self.operator.differentiates()
            && spectrum.top_modes_grow()
            && spectrum.top_growth() > 2.0 * self.memory.trend.growth_rate.abs()
    }

    /// Adds the likely cause to an error that ended a run.
    pub(super) fn with_cause(&self, leg: &Leg<'_>, mut error: Error) -> Error {
        use Status::{Accuracy, Diverged, StepLimit};
        if !(error.is_limit() || matches!(error.status, StepLimit | Diverged | Accuracy)) {
            return error;
        }
        let basis = self.memory.u.solution.basis;
        let mut axes = basis.iter().zip(self.memory.trend.start_bandwidths);
        let steepened = axes.any(|(axis, start)| axis.bandwidth() > STEEPENING * start);
        let collapses = self.collapses(leg, COLLAPSE_SHARE);
        let cause = if self.is_ill_posed() && !collapses {
            error.status = Diverged;
            "the problem looks ill-posed, like the backward heat equation: its finest modes grow fastest"
        } else if collapses
            || self.accelerates(leg) && (!self.operator.model().linear || error.status == StepLimit)
        {
            error.status = Diverged;
            "the solution seems to blow up in finite time"
        } else if !error.is_limit() || error.has_cause {
            return error;
        } else if steepened && self.operator.model().linear {
            "the solution has developed detail too fine for its extent"
        } else if steepened {
            "the solution has steepened into a shock, a front or a collapse too fine to resolve"
        } else {
            "the solution has spread too far for the detail it keeps, or decays too slowly"
        };
        error.message = format!("{cause} (reached t = {}): {}", leg.time, error.message);
        error
    }
}
