//! The options of a handle. `keys` gives each its name, range and meaning.

mod threshold;

pub use threshold::{Direction, ThresholdSettings};

use crate::field::MAX_DIMENSION;
use crate::space::hermite::MAX_ORDER;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Controller {
    Tolerance,
    Threshold,
    Off,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    Auto,
    Explicit,
    Exponential,
    Splitting,
    Multistep,
    Exact,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum AxisKind {
    Auto,
    Hermite,
    Fourier,
}

#[derive(Clone, Copy)]
pub struct Settings {
    pub tolerance: f64,
    /// The estimate beyond which a call fails, or 0 for a fixed multiple of the tolerance.
    pub error_limit: f64,
    pub controller: Controller,
    pub stepper: Method,
    /// Whether the frame may tilt.
    pub tilt: bool,
    /// A fixed step, or 0 to let the library choose.
    pub dt: f64,
    /// Attempts allowed in one call.
    pub max_steps: u64,
    /// Whether the threshold controller changes basis by interpolation instead of projection.
    pub interpolate: bool,
    pub threads: usize,
    pub max_memory: f64,
    pub max_order: [usize; MAX_DIMENSION],
    pub basis: [AxisKind; MAX_DIMENSION],
    /// Zero for the whole line.
    pub period: [f64; MAX_DIMENSION],
    pub period_center: [f64; MAX_DIMENSION],
    pub axes: [ThresholdSettings; MAX_DIMENSION],
}

impl Default for Settings {
    fn default() -> Self {
        Settings {
            tolerance: 1e-8,
            error_limit: 0.0,
            controller: Controller::Tolerance,
            stepper: Method::Auto,
            tilt: true,
            dt: 0.0,
            max_steps: 10_000_000,
            interpolate: false,
            threads: 1,
            max_memory: (4_u64 << 30) as f64,
            max_order: [MAX_ORDER; MAX_DIMENSION],
            basis: [AxisKind::Auto; MAX_DIMENSION],
            period: [0.0; MAX_DIMENSION],
            period_center: [0.0; MAX_DIMENSION],
            axes: Default::default(),
        }
    }
}

impl Settings {
    /// Whether the axis must be of evenly spaced points.
    pub fn is_fourier(&self, axis: usize) -> bool {
        self.period[axis] > 0.0 || self.basis[axis] == AxisKind::Fourier
    }

    /// The method for Hermite coefficients, on which a host's own steps are taken.
    pub fn frame_method(&self) -> Method {
        match self.stepper {
            Method::Splitting | Method::Multistep | Method::Exact => Method::Auto,
            method => method,
        }
    }
}
