//! What a step on a grid measures, for a state that is a solution followed by its twin.
//!
//! The twin takes the same steps, but is pushed off by the error of each. Its distance from the
//! solution is then what all those errors have come to, with their growth and their cancellation.

use crate::error::Result;

/// L2 norms, one for each unknown.
#[derive(Clone, Default)]
pub struct Tally {
    pub norms: Vec<f64>,
    /// Of the step's own error.
    pub errors: Vec<f64>,
    /// Of the twin less the solution.
    pub deviations: Vec<f64>,
    /// Above 1, the step is too long to carry that distance along stably.
    pub strain: f64,
}

/// A system's part in judging a step.
pub trait Gauge {
    fn tally(&mut self) -> &mut Tally;

    /// Turns this rank's part of the tally into the whole, and gives the relative error.
    fn relative_error(&mut self) -> Result<f64>;
}
