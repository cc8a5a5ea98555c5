//! The length of the next step, and when to change between explicit and exponential steps.

use super::runge_kutta;
use crate::archive::Archive;
use crate::error::Result;

/// A step aims at this share of the length that would just meet its allowance.
const SAFETY: f64 = 0.88;

/// Bounds on the ratio of a step to the one before: estimates do not extrapolate further.
const RATIOS: (f64, f64) = (0.1, 4.0);

/// A step grows by a power of the usual ratio, and for some steps after a rejection by the second. The
/// frame's path is extrapolated, so the error can rise much faster than its estimate does.
const GROWTH_POWERS: [f64; 2] = [0.7, 0.4];
const WARY_STEPS: u64 = 6;

/// The problem looks stiff if a step at the stability limit changes the solution by less than this.
const STIFF_CHANGE: f64 = 0.01;

/// Stability limits a step that is this close to the limit, which is itself an estimate.
const NEARLY_STABLE: f64 = 0.65;

/// Such steps in a row before the first trial of the exponential method; each failed trial
/// multiplies the wait by `BACK_OFF`.
const PATIENCE: u64 = 12;
const BACK_OFF: u64 = 4;

/// A trial that is unlikely to pay costs as much as a thousand explicit steps.
const DOUBTS: u32 = 4;

/// A trial needs this many explicit steps ahead to pay for itself.
const STEPS_AHEAD: f64 = 20.0;

/// An evaluation within a Krylov iteration costs about this many plain ones.
const KRYLOV_OVERHEAD: f64 = 2.0;

/// Exponential steps may run up this many evaluations of debt, or bank as many, before the
/// explicit method takes over again.
const MOST_DEBT: f64 = 600.0;

#[derive(Clone, Default)]
pub struct Pace {
    /// The step that accuracy allows; 0 while unknown.
    pub step: f64,
    pub exponential: bool,
    wary_for: u64,
    stiff_steps: u64,
    failed_trials: u64,
    debt: f64,
}

impl Pace {
    /// After a step of `h` whose error was `excess` times its allowance.
    pub fn adjust(&mut self, h: f64, excess: f64, order: f64, may_grow: bool) {
        let mut ratio = (SAFETY * excess.powf(-order.recip())).max(RATIOS.0);
        if ratio > 1.0 {
            ratio = ratio.powf(GROWTH_POWERS[usize::from(self.wary_for > 0)]);
        }
        self.wary_for = if excess > 1.0 {
            WARY_STEPS
        } else {
            self.wary_for.saturating_sub(1)
        };
        let longest = if may_grow { RATIOS.1 * h } else { h };
        // A step that was cut short says little about a longer one.
        self.step = (ratio * h).min(longest.max(if excess <= 1.0 { self.step } else { 0.0 }));
    }

    /// After an explicit step of `h`. `stable` is the longest stable step, `rate` the solution's relative
    /// rate of change, and `ahead` the time that the run may still go on for.
    /// A trial that is not promising waits as if `DOUBTS` had failed.
    pub fn note_explicit(
        &mut self,
        h: f64,
        stable: f64,
        rate: f64,
        ahead: f64,
        is_promising: bool,
    ) {
        let stiff = h >= NEARLY_STABLE * stable && rate * stable < STIFF_CHANGE;
        self.stiff_steps = if stiff { self.stiff_steps + 1 } else { 0 };
        let doubts = self.failed_trials.min(10) as u32 + if is_promising { 0 } else { DOUBTS };
        let patience = PATIENCE * BACK_OFF.pow(doubts);
        if self.stiff_steps >= patience && ahead > STEPS_AHEAD * stable {
            (self.exponential, self.stiff_steps, self.debt) = (true, 0, 0.0);
            self.step = RATIOS.1 * RATIOS.1 * stable;
        }
    }

    /// After an exponential attempt that took `evaluations` and gained `gained` in time.
    pub fn note_exponential(&mut self, evaluations: u64, gained: f64, stable: f64) {
        let explicit_cost = runge_kutta::EVALUATIONS * (gained / stable).ceil();
        self.debt += KRYLOV_OVERHEAD * evaluations as f64 - explicit_cost;
        if self.debt < -MOST_DEBT {
            (self.debt, self.failed_trials) = (-MOST_DEBT, 0);
        } else if self.debt > MOST_DEBT {
            self.exponential = false;
            self.failed_trials += 1;
        }
    }

    pub fn persist(&mut self, archive: &mut Archive<'_>) -> Result<()> {
        let mut values = [self.step, self.debt];
        archive.finite("pace", &mut values)?;
        [self.step, self.debt] = [values[0].abs(), values[1]];
        archive.flag("pace.exponential", &mut self.exponential)?;
        archive.count("pace.wary_for", &mut self.wary_for)?;
        archive.count("pace.stiff_steps", &mut self.stiff_steps)?;
        archive.count("pace.failed_trials", &mut self.failed_trials)
    }
}
