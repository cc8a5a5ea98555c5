//! Telling when a run has gone wrong, and what the likely cause is.

use super::march::Leg;
use super::{Run, Surroundings};
use crate::error::{Error, Result, Status, fail};

/// Blow-up is suspected once the norm has grown this many times ...
const BLOW_UP_GROWTH: f64 = 4.0;

/// ... and now grows this many times faster than it has on average.
const BLOW_UP_HASTE: f64 = 5.0;

/// An axis whose largest wavenumber has grown this many times holds a front or fine ripples.
const STEEPENING: f64 = 3.0;

/// A collapse would take minutes or hours to reach the order limit, so a run is given up early: from
/// this much work in an evaluation (modes times their sum over the axes), if the solution has halved
/// its width within this share of the time so far.
const GIVING_UP: [(f64, f64); 2] = [(5e5, 0.06), (2e7, 0.2)];

/// The same share, for naming the cause of a failure.
const COLLAPSE_SHARE: f64 = 0.3;

/// A run has stalled after this many steps in a row that are this small a share of the time.
const STALLED_STEPS: u64 = 5000;
const STALLED_SHARE: f64 = 1e-9;

impl Run {
    /// The error of the worst unknown relative to the largest that unknown has been. Once this is
    /// too large, no later state can be accurate unless the solution grows.
    pub(super) fn lasting_error(&self) -> f64 {
        self.memory.ledger.worst(|_, account| account.peak)
    }

    /// The estimate, except that an unknown just passing through zero is judged against the size
    /// that it had a step before.
    pub(super) fn settled_error(&self) -> f64 {
        let memory = &self.memory;
        (memory.ledger)
            .worst(|field, account| memory.norms[field].max(memory.swings[field].min(account.peak)))
    }

    /// Stops a run whose errors have outgrown the solution, or that heads for a singularity.
    pub(super) fn check_health(&mut self, leg: &mut Leg<'_>) -> Result<()> {
        let (around, t, h) = (leg.around, self.time, self.memory.last_step);
        if !leg.operator.model().linear {
            self.memory
                .collapse
                .observe(t, &self.solution, around.ranks, around.pool)?;
        }
        if t == leg.target {
            return Ok(());
        }
        let error = self.lasting_error();
        if leg.was_accurate && error > self.error_limit(around) {
            return Err(self.inaccurate(around, error));
        }
        let is_hopeless = h * (around.settings.max_steps as f64) < leg.target - t;
        let stalls = is_hopeless && h < STALLED_SHARE * t.abs();
        leg.stalled_steps = if stalls { leg.stalled_steps + 1 } else { 0 };
        if leg.stalled_steps > STALLED_STEPS {
            fail!(StepLimit, "the step has shrunk to {h:.1e} at t = {t}");
        }
        let shape = self.solution.shape();
        let work = shape.points() as f64 * shape.extents.iter().sum::<usize>() as f64;
        let gives_up =
            |&(heavy, share): &(f64, f64)| work > heavy && self.collapses(share, leg.target);
        if around.settings.error_limit == 0.0 && GIVING_UP.iter().any(gives_up) {
            fail!(
                Diverged,
                "it narrows and grows ever faster; to follow it further, set the key 'error.limit'"
            );
        }
        Ok(())
    }

    /// Whether the solution collapses before `target`, halving within `share` of the time so far.
    fn collapses(&self, share: f64, target: f64) -> bool {
        let time = self.memory.collapse.doubling_time(self.time);
        time.is_some_and(|time| {
            time < share * (self.time - self.memory.start_time) && self.time + 0.5 * time < target
        })
    }

    pub(super) fn check_accuracy(&self, around: Surroundings<'_>) -> Result<()> {
        if around.keeps_tolerance() && self.settled_error() > self.error_limit(around) {
            return Err(self.inaccurate(around, self.estimate(None).total));
        }
        if !self.lasting_error().is_finite() {
            fail!(
                Diverged,
                "the error has grown beyond all bounds at t = {}",
                self.time
            );
        }
        Ok(())
    }

    fn inaccurate(&self, around: Surroundings<'_>, error: f64) -> Error {
        let estimate = self.estimate(None);
        let cause = if self.memory.ledger.is_amplified(&self.memory.norms) {
            "the equation amplifies errors, or the solution decays faster than they do"
        } else if estimate.time > 0.5 * estimate.total && around.settings.dt > 0.0 {
            "the fixed step 'dt' is too long"
        } else if estimate.rounding > 0.5 * estimate.total {
            "rounding errors dominate, as they do very many widths from the origin"
        } else {
            "the basis has been too small or in the wrong place"
        };
        let message = format!(
            "at t = {} the estimated relative error is {error:.1e}, far above the tolerance {:e}: \
             {cause}; the key 'error.limit' sets what is accepted",
            self.time, around.settings.tolerance
        );
        Error::new(Status::Accuracy, message)
    }

    /// Whether the norm grows ever faster, towards a singularity before `target`.
    fn hastens(&self, target: f64) -> bool {
        let memory = &self.memory;
        let growth = memory.largest_norm() / memory.start_norm;
        let average = growth.ln() / (self.time - memory.start_time);
        growth > BLOW_UP_GROWTH
            && memory.growth_rate > BLOW_UP_HASTE * average
            && self.time + memory.growth_rate.recip() < target
    }

    /// Whether derivatives make the top modes grow, and much faster than the solution.
    fn is_ill_posed(&self, leg: &Leg<'_>) -> bool {
        let memory = &self.memory;
        leg.operator.differentiates()
            && memory.spectrum.top_modes_grow()
            && memory.spectrum.top_growth() > 2.0 * memory.growth_rate.abs()
    }

    /// Adds the likely cause to an error that ended a run.
    pub(super) fn diagnose(&self, mut error: Error, leg: &Leg<'_>) -> Error {
        use Status::{Accuracy, Diverged, StepLimit};
        if !(error.is_limit() || matches!(error.status, StepLimit | Diverged | Accuracy)) {
            return error;
        }
        let mut axes = self.solution.basis.iter().zip(self.memory.start_bandwidths);
        let steepened = axes.any(|(axis, start)| axis.bandwidth() > STEEPENING * start);
        let collapses = self.collapses(COLLAPSE_SHARE, leg.target);
        let cause = if self.is_ill_posed(leg) && !collapses {
            error.status = Diverged;
            "the problem looks ill-posed, like the backward heat equation: its finest modes grow fastest"
        } else if collapses
            || self.hastens(leg.target)
                && (!leg.operator.model().linear || error.status == StepLimit)
        {
            error.status = Diverged;
            "the solution seems to blow up in finite time"
        } else if !error.is_limit() || error.message.contains("source") {
            return error;
        } else if steepened && leg.operator.model().linear {
            "the solution has developed detail too fine for its extent"
        } else if steepened {
            "the solution has steepened into a shock, a front or a collapse too fine to resolve"
        } else {
            "the solution has spread too far for the detail it keeps, or decays too slowly"
        };
        error.message = format!("{cause} (reached t = {}): {}", self.time, error.message);
        error
    }
}
