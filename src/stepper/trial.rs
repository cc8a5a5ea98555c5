//! What every method of stepping offers.

use crate::error::Result;
use crate::linalg::Vector;

/// A step whose relative error is this large has no digit right.
pub const NO_DIGIT: f64 = 0.3;

/// A method for systems of the kind `S`. It owns its scratch space.
pub trait Stepper<S: ?Sized> {
    /// Steps by `h` from the state `from` into `to`.
    fn step(&mut self, system: &mut S, h: f64, from: &Vector, to: &mut Vector) -> Result<Trial>;

    /// The largest stable step times the spectral radius.
    fn stability_limit(&self) -> f64 {
        f64::INFINITY
    }

    /// One of a few accurate states inside the last step, with the time elapsed.
    fn interior(&self, _number: usize) -> Option<(f64, &Vector)> {
        None
    }
}

/// A step's own estimate of its relative error.
#[derive(Clone, Copy, Debug)]
pub struct Trial {
    pub coarse_error: f64,
    /// In top modes that only oscillate, from where little of it reaches the others.
    pub fine_error: f64,
    /// The error goes as this power of the step.
    pub order: f64,
    /// Whether the estimate is about as large as the true error, and not well above it.
    pub is_sharp: bool,
}

impl Trial {
    pub fn error(&self) -> f64 {
        self.coarse_error + self.fine_error
    }
}
