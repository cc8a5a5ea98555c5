//! How a run has developed, for telling why it failed.

use super::collapse::Collapse;
use crate::archive::Archive;
use crate::error::{Error, Result, Status};
use crate::field::MAX_DIMENSION;

/// Blow-up is suspected once the norm has grown this many times ...
const BLOW_UP_GROWTH: f64 = 4.0;

/// ... and now grows this many times faster than it has on average.
const BLOW_UP_ACCELERATION: f64 = 5.0;

/// An axis whose largest wavenumber has grown this many times holds a front or fine ripples.
const STEEPENING: f64 = 3.0;

/// A failure is put down to a collapse if the solution has halved its width within this share of
/// the time so far.
const COLLAPSE_SHARE: f64 = 0.3;

/// The same share, for taking a solution that only steepens to be near a shock.
const SHOCK_SHARE: f64 = 0.1;

#[derive(Clone)]
pub struct Trend {
    pub start_time: f64,
    pub start_norm: f64,
    pub start_bandwidths: [f64; MAX_DIMENSION],
    /// Of the norm, in the last step.
    pub growth_rate: f64,
    pub collapse: Collapse,
}

/// Where a run stands when it fails.
pub struct Symptoms {
    pub time: f64,
    pub target: f64,
    pub norm: f64,
    pub bandwidths: [f64; MAX_DIMENSION],
    pub is_linear: bool,
    /// Whether derivatives make the top modes grow, and much faster than the solution.
    pub is_ill_posed: bool,
}

impl Trend {
    pub fn new(start_time: f64, start_norm: f64, start_bandwidths: [f64; MAX_DIMENSION]) -> Self {
        Trend {
            start_time,
            start_norm,
            start_bandwidths,
            growth_rate: 0.0,
            collapse: Collapse::default(),
        }
    }

    /// Notes the largest norm before and after a step of `h`.
    pub fn note_growth(&mut self, before: f64, after: f64, h: f64) {
        let growth = after / before;
        self.growth_rate = if growth.is_normal() {
            growth.ln() / h
        } else {
            0.0
        };
    }

    /// Whether a halving of the width, if any, took less than `share` of the time so far, and
    /// the next would end before the target.
    fn is_sudden(&self, halving: Option<f64>, (time, target): (f64, f64), share: f64) -> bool {
        halving.is_some_and(|span| {
            span < share * (time - self.start_time) && time + 0.5 * span < target
        })
    }

    pub fn collapses(&self, time: f64, target: f64, share: f64) -> bool {
        self.is_sudden(self.collapse.doubling_time(time), (time, target), share)
    }

    /// The time of the last halving of the width, if a collapse or a shock looms before the target.
    pub fn nears_singularity(&self, time: f64, target: f64) -> Option<f64> {
        let halving = self.collapse.steepening_time(time);
        halving.filter(|_| self.is_sudden(halving, (time, target), SHOCK_SHARE))
    }

    /// Whether the norm grows ever faster, towards a singularity before the target.
    fn accelerates(&self, now: &Symptoms) -> bool {
        let growth = now.norm / self.start_norm;
        let average = growth.ln() / (now.time - self.start_time);
        growth > BLOW_UP_GROWTH
            && self.growth_rate > BLOW_UP_ACCELERATION * average
            && now.time + self.growth_rate.recip() < now.target
    }

    /// Adds the likely cause to an error that ended a run.
    pub fn explain(&self, now: &Symptoms, mut error: Error) -> Error {
        use Status::{Accuracy, Diverged, StepLimit};
        if !(error.is_limit() || matches!(error.status, StepLimit | Diverged | Accuracy)) {
            return error;
        }
        let mut axes = now.bandwidths.iter().zip(self.start_bandwidths);
        let steepened = axes.any(|(&bandwidth, start)| bandwidth > STEEPENING * start);
        let collapses = self.collapses(now.time, now.target, COLLAPSE_SHARE);
        let cause = if now.is_ill_posed && !collapses {
            error.status = Diverged;
            "the problem looks ill-posed, like the backward heat equation: its finest modes grow fastest"
        } else if collapses
            || self.accelerates(now) && (!now.is_linear || error.status == StepLimit)
        {
            error.status = Diverged;
            "the solution seems to blow up in finite time"
        } else if !error.is_limit() || error.has_cause {
            return error;
        } else if steepened && now.is_linear {
            "the solution has developed detail too fine for its extent"
        } else if steepened {
            "the solution has steepened into a shock, a front or a collapse too fine to resolve"
        } else {
            "the solution has spread too far for the detail it keeps, or decays too slowly"
        };
        error.message = format!("{cause} (reached t = {}): {}", now.time, error.message);
        error.has_cause = true;
        error
    }

    pub fn persist(&mut self, archive: &mut Archive<'_>) -> Result<()> {
        for (name, value) in [
            ("run.start_time", &mut self.start_time),
            ("run.start_norm", &mut self.start_norm),
            ("run.growth_rate", &mut self.growth_rate),
        ] {
            archive.finite(name, std::slice::from_mut(value))?;
        }
        archive.finite("run.start_bandwidths", &mut self.start_bandwidths)?;
        self.collapse.persist(archive)
    }
}
