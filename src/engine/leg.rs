//! Where a call stands on its way to the next stop.

use crate::error::{Error, Result, Status, fail};
use crate::stepper::Clock;
use crate::surroundings::Surroundings;

/// A step shorter than this many roundings of the time cannot tell its stages apart.
const SHORTEST_ROUNDINGS: f64 = 48.0;

/// A step may be this much too long, or a fixed one off by its rounding, to avoid a sliver at the end.
const OVERSHOOT: f64 = 0.03;
const FIXED_OVERSHOOT: f64 = 1e-6;

/// The last few steps before a stop are made equal.
const EVEN_STEPS: f64 = 3.0;

/// A run has stalled after this many steps in a row that are this small a share of the time.
const STALLED_STEPS: u64 = 5000;
const STALLED_SHARE: f64 = 1e-9;

/// Rounding of the time is charged where the time is more than this many times the run's length.
/// Before that it is like any other rounding.
const LATE: f64 = 16.0;

#[derive(Clone, Copy, Debug, Default)]
pub struct Counters {
    pub steps: u64,
    pub rejections: u64,
    pub evaluations: u64,
    pub exponential_steps: u64,
    /// In the present call.
    pub attempts: u64,
}

/// Engines read this, and the time loop alone changes it.
pub struct Leg<'a> {
    pub around: Surroundings<'a>,
    /// That of the solution.
    pub time: f64,
    /// Accepted in the whole run.
    pub steps: u64,
    /// Where the call ends.
    pub target: f64,
    /// The next stop, or the target.
    pub end: f64,
    /// The first and the last time at which the data may be read.
    pub readable: (f64, f64),
    pub longest_step: f64,
    /// Whether the data may jump at a time that is not a stop.
    pub may_jump: bool,
}

impl Leg<'_> {
    /// For a step that starts now.
    pub fn clock(&self) -> Clock {
        Clock {
            start: self.time,
            earliest: self.readable.0,
            latest: self.readable.1,
        }
    }

    /// Whether the time has few enough digits left for its rounding to matter.
    pub fn is_late(&self, start_time: f64) -> bool {
        self.time.abs() > LATE * (self.target - start_time.min(self.time))
    }

    /// Whether a step of `h` could give way to a shorter one.
    pub fn may_shorten(&self, h: f64) -> bool {
        self.around.fixed_step().is_none() && h > 2.0 * shortest_step(self.time)
    }

    pub fn fixed_step_too_long(&self, h: f64) -> Error {
        let message = format!(
            "the fixed step dt = {h} is too long: from t = {} it leaves no digit right; \
             shorten it, or set dt = 0 to let the library choose",
            self.time
        );
        Error::new(Status::Diverged, message)
    }

    /// The length of a step that aims at `wanted`: exact in the time's precision, and leaving no
    /// sliver before the end. Unless the step is fixed, `restrict` may shorten it.
    pub fn step_length(&self, wanted: f64, restrict: impl FnOnce(f64) -> f64) -> f64 {
        let left = self.end - self.time;
        let mut h = wanted.max(shortest_step(self.time));
        if let Some(dt) = self.around.fixed_step() {
            h = h.min(dt);
            if left < h * (1.0 + FIXED_OVERSHOOT) {
                h = left;
            }
        } else {
            h = restrict(h.min(self.longest_step).min(left));
            if left < EVEN_STEPS * h {
                h = left / (left / h - OVERSHOOT).ceil().max(1.0);
            }
        }
        match h < left {
            true => (self.time + h).max(self.time.next_up()) - self.time,
            false => left,
        }
    }
}

/// Counts the steps that are too short ever to reach the target, less those since that are not.
#[derive(Default)]
pub struct Stall(u64);

impl Stall {
    pub fn has_begun(&self) -> bool {
        self.0 > 0
    }

    /// After a step of `h`, which counts as `weight` steps.
    pub fn check(&mut self, leg: &Leg<'_>, h: f64, weight: u64) -> Result<()> {
        let t = leg.time;
        let is_hopeless = h * (leg.around.settings.max_steps as f64) < leg.target - t;
        let stalls = is_hopeless && h < STALLED_SHARE * t.abs();
        self.0 = if stalls {
            self.0 + weight
        } else {
            self.0.saturating_sub(weight)
        };
        if self.0 > STALLED_STEPS {
            fail!(StepLimit, "the step has shrunk to {h:.1e} at t = {t}");
        }
        Ok(())
    }
}

pub fn not_finite(t: f64) -> Error {
    let message = format!("the right-hand side turns NaN or infinite just after t = {t}");
    Error::new(Status::Diverged, message).retryable()
}

pub fn rounding(t: f64) -> f64 {
    (f64::EPSILON * t.abs()).max(1e-290)
}

pub fn shortest_step(t: f64) -> f64 {
    SHORTEST_ROUNDINGS * rounding(t)
}
