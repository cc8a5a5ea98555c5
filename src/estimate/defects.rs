//! The errors of a run on a grid, and how much the next step may add.
//!
//! Time errors are the twin's distance from the solution. The rest are summed here, relative to
//! the size of each unknown.

use super::ledger::{CAUSES, Cause};
use crate::archive::Archive;
use crate::error::Result;
use crate::field::grid::{Levels, Missing};

/// The share of the goal that one guard band may hold in one dimension.
const GUARD_SHARE: f64 = 0.12;

/// The band of a Fourier axis may lack this share of that.
const BAND_SHARE: f64 = 0.6;

/// Of the twin's distance, this share is taken to be noise at the edges. It is well within the
/// margin that the steps put on their errors.
const NOISE_SHARE: f64 = 0.15;

/// A call may spend this share of what is left, evenly over the run so far. So a run needs no
/// final time: however it is cut into calls, something is always left.
const SPENT_OVER_RUN: f64 = 1.0;

/// However short, step `n` may spend this share over `n + 10`, which gets through fast transients.
const SPENT_BY_STEP: f64 = 0.02;

/// In a linear equation, steps may err more where their errors fade or cancel: up to this factor,
/// and by this share of what is left. A step counts this share of the next in telling that.
const LEAST_LASTING: f64 = 0.05;
const MOST_IN_A_STEP: f64 = 0.1;
const MEMORY: f64 = 0.7;

/// In a nonlinear one they are taken to grow this many times, as a soliton's phase drifts.
const NONLINEAR_GROWTH: f64 = 2.0;

/// Once errors have grown past the goal, steps go on as if this share of it were left.
const LEAST_LEFT: f64 = 0.1;

/// Asking for less than this would only chase rounding errors.
const LEAST_ERROR: f64 = 2e-15;

#[derive(Clone, Default)]
pub struct Defects {
    /// By cause, from before the solution came onto a grid.
    pub inherited: [f64; CAUSES],
    /// The most that all guard bands together have held.
    pub guard: f64,
    /// The most that it has lacked in wavenumbers or modes, which sets waves loose.
    pub detail: f64,
    /// Lost in changes of grid. Each loss lies somewhere else, so they add as squares.
    pub loss: f64,
    /// From detail of the coefficients between the nodes.
    pub roughness: f64,
    pub rounding: f64,
    /// Over the last few steps: their own errors, and what the twin's distance grew by.
    made: f64,
    stayed: f64,
    pub steps: f64,
}

impl Defects {
    /// By cause, given the twin's relative `deviation`.
    pub fn parts(&self, deviation: f64) -> [f64; CAUSES] {
        let mut parts = self.inherited;
        parts[Cause::Time as usize] += deviation;
        parts[Cause::Truncation as usize] += self.guard;
        parts[Cause::Aliasing as usize] += self.roughness;
        parts[Cause::Adaptation as usize] += self.loss;
        parts[Cause::Rounding as usize] += self.rounding;
        parts
    }

    /// Notes a step's own relative error, and by how much the twin's distance grew in it.
    pub fn note_step(&mut self, error: f64, growth: f64) {
        self.made = MEMORY * self.made + error;
        self.stayed = MEMORY * self.stayed + growth;
        self.steps += 1.0;
    }

    /// The relative error of a step that is this `share` of the run so far.
    pub fn allowance(&self, goal: f64, deviation: f64, share: f64, is_linear: bool) -> f64 {
        let spent = self.parts(deviation).iter().sum::<f64>();
        let left = (goal - spent).max(LEAST_LEFT * goal);
        let lasting = match is_linear && self.made > 0.0 {
            true => (self.stayed / self.made).clamp(crate::tune!("LAST", LEAST_LASTING), 1.0),
            false if is_linear => 1.0,
            false if self.made > 0.0 => crate::tune!("NL", NONLINEAR_GROWTH) * (self.stayed / self.made).clamp(crate::tune!("NLAST", 1.0), 1.0),
            false => crate::tune!("NL", NONLINEAR_GROWTH),
        };
        let share = (share / lasting).min(share.max(MOST_IN_A_STEP));
        (left * (crate::tune!("SPENT", SPENT_OVER_RUN) * share + crate::tune!("BYSTEP", SPENT_BY_STEP) / (self.steps + 10.0))).max(LEAST_ERROR)
    }

    /// The relative norm that a guard band may hold. Rounding errors spread over all of a grid, and
    /// it must not grow to hold those.
    pub fn level(&self, goal: f64, dimension: usize) -> f64 {
        (crate::tune!("GUARD", GUARD_SHARE) * goal / (dimension as f64).sqrt()).max(LEAST_ERROR + self.rounding)
    }

    /// Errors travel like any wave, and a grid that chased them would grow without end. So each side
    /// may lack what the errors so far can account for. The ends of a window are reached by all
    /// that the band of wavenumbers lost, which is therefore held tighter.
    pub fn levels(&self, goal: f64, deviation: f64, dimension: usize) -> Levels {
        let (level, fine) = (self.level(goal, dimension), crate::tune!("NSH", NOISE_SHARE) * deviation);
        let travelling = (2.0 * fine).hypot(self.detail).hypot(self.loss);
        let (in_position, in_band) = (level.hypot(travelling), (crate::tune!("BAND", BAND_SHARE) * level).max(self.rounding).hypot(fine));
        Levels {
            allowed: [in_position, in_position, in_band, in_band, level.hypot(fine)],
            noise: [travelling, travelling, fine, fine, fine],
        }
    }

    pub fn note_missing(&mut self, missing: &Missing) {
        (self.guard, self.detail) = (self.guard.max(missing.norm), self.detail.max(missing.in_detail));
    }

    pub fn persist(&mut self, archive: &mut Archive<'_>) -> Result<()> {
        archive.finite("defects.inherited", &mut self.inherited)?;
        archive.finite("defects.stayed", std::slice::from_mut(&mut self.stayed))?;
        for value in [
            &mut self.guard,
            &mut self.detail,
            &mut self.loss,
            &mut self.roughness,
            &mut self.rounding,
            &mut self.made,
            &mut self.steps,
        ] {
            archive.finite("defects.sum", std::slice::from_mut(value))?;
            if *value < 0.0 {
                return Err(Archive::damaged("the errors on the grid"));
            }
        }
        Ok(())
    }
}
