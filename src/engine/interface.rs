//! What the time loop asks of an engine.

use super::leg::{Counters, Leg};
use crate::equation::Interval;
use crate::error::{Error, Result};

/// How the equation depends on time.
#[derive(Clone, Copy)]
pub enum Variation {
    Steady,
    /// By formulas, whose jumps and pulses are found.
    Formula,
    /// By a bound function, which may hide a pulse.
    Opaque,
}

/// What the loop must know before the first step. It makes the ranks agree on this.
#[derive(Clone, Copy)]
pub struct Outline {
    /// Of the whole run, not of this call.
    pub start_time: f64,
    pub variation: Variation,
    /// Whether the data may jump at a time that is not a stop.
    pub may_jump: bool,
}

pub enum Verdict<Step> {
    Accepted(Step),
    /// Try again with the shorter `next_step` that the engine has set.
    Shorter,
    /// Try again on the space that the engine has moved the solution to.
    NewSpace,
}

/// A solution and its equation, for the length of one call.
///
/// An attempt is `plan`, `propose`, `judge`, and `commit` if it is accepted. If one of these fails
/// with a retryable error, the loop tries a shorter step. An accepted step is followed by `adapt`,
/// the host's monitor and `check_health`.
pub trait Engine {
    type Proposal;
    type Step;

    /// Once in a call.
    fn begin(&mut self, leg: &Leg<'_>) -> Result<Outline>;

    /// The first time within `span` at which a formula jumps or bends.
    fn next_switch(&self, _span: Interval) -> Option<f64> {
        None
    }

    /// The host's functions may have changed since the last leg, and at a stop the equation may.
    fn begin_leg(&mut self, is_at_stop: bool);

    /// Prepares an attempt and returns its length; see `Leg::step_length`.
    fn plan(&mut self, leg: &Leg<'_>) -> Result<f64>;

    /// Steps by `h`, and leaves the solution as it is.
    fn propose(&mut self, leg: &Leg<'_>, h: f64) -> Result<Self::Proposal>;

    fn judge(&mut self, leg: &Leg<'_>, proposal: Self::Proposal) -> Result<Verdict<Self::Step>>;

    /// Makes the step's end the solution. Then the loop moves the time on.
    fn commit(&mut self, leg: &Leg<'_>, step: &Self::Step) -> Result<()>;

    /// After every attempt, with the time that it gained: 0 unless it was committed.
    fn review(&mut self, _gained: f64) {}

    /// Fits the space and `next_step` to what is coming. A step that had to be shortened is not
    /// one that `may_grow`.
    fn adapt(&mut self, leg: &Leg<'_>, step: Self::Step, may_grow: bool) -> Result<()>;

    /// Fails if the run is not worth going on with.
    fn check_health(&mut self, _leg: &Leg<'_>) -> Result<()> {
        Ok(())
    }

    /// Whether the loop should return after this step, for a look at other engines.
    fn is_paused(&self) -> bool {
        false
    }

    /// The length that the next attempt aims at; 0 while unknown.
    fn next_step(&mut self) -> &mut f64;

    /// The relative error so far, for the monitor.
    fn estimate(&self) -> f64;

    /// Clears what a failed evaluation left behind.
    fn recover(&mut self) {}

    /// Adds the likely cause to an error that ends the call.
    fn diagnose(&self, _leg: &Leg<'_>, error: Error) -> Error {
        error
    }

    /// Adds the evaluations and the exponential steps of this call, once at its end.
    fn count(&self, counters: &mut Counters);
}
