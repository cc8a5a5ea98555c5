//! The plan of a step: the frame's path, the method and the length.

use crate::engine::Leg;
use crate::estimate::Spectrum;
use crate::field::Basis;
use crate::operator::{Detail, Evolution, Operator, Path};

/// Top modes count as fading if they lose this many e-folds in a step.
const FADES_FROM: f64 = 0.5;

pub struct Plan {
    pub path: Path,
    pub h: f64,
    pub exponential: bool,
    /// That of the stepper.
    pub stability_limit: f64,
    /// The spectral radius, the stencil's bound on it, and the longest stable explicit step.
    pub radius: f64,
    pub bound: f64,
    pub stable: f64,
    /// The relative rate of change of the coefficients.
    pub rate: f64,
}

impl Plan {
    /// Stands in until a step is planned.
    pub fn idle(basis: Basis) -> Self {
        Plan {
            path: Path::still(basis),
            h: 0.0,
            exponential: false,
            stability_limit: 0.0,
            radius: 0.0,
            bound: 0.0,
            stable: 0.0,
            rate: 0.0,
        }
    }

    pub fn is_always_stable(&self) -> bool {
        self.stability_limit.is_infinite()
    }

    /// The longest step that this stepper can take.
    pub fn longest(&self) -> f64 {
        self.stability_limit / self.radius
    }

    /// Whether the step is longer than any explicit one could be.
    pub fn is_long(&self) -> bool {
        self.is_always_stable() && self.h > self.stable
    }

    /// Whether the top modes lose most of what one explicit step spills before the next.
    pub fn spill_fades(&self, spectrum: &Spectrum) -> bool {
        !self.is_always_stable() && self.h * spectrum.top_growth() < -FADES_FROM
    }

    /// A frame that stretches changes the equation, even if the coefficients stand still.
    pub fn rate_with_stretching(&self) -> f64 {
        self.rate.hypot(self.path.stretching())
    }
}

/// The system of a step that starts now and follows `path`.
pub fn evolution<'a>(operator: &'a mut Operator, path: &'a Path, leg: &Leg<'a>) -> Evolution<'a> {
    Evolution {
        operator,
        path,
        clock: leg.clock(),
        detail: Detail::Plain,
        pool: leg.around.pool,
    }
}
