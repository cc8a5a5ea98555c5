//! What the errors of a step are relative to.

use super::plan::Plan;
use crate::engine::{Leg, shortest_step};
use crate::error::Result;
use crate::estimate::{Budget, ENVELOPE_SHARE, Sizes, largest};
use crate::field::{self, Shape};
use crate::stepper::{NO_DIGIT, Scale};
use crate::surroundings::Surroundings;

/// An estimate that is sharp, not generous, gets only this share of a step's allowance.
pub const SHARP_SHARE: f64 = 0.15;

/// A field's size is at least this share of its forecast norm, so that starting from zero does not
/// stall the step.
const FORECAST_SHARE: f64 = 0.05;

/// A rejected step within this many of the shortest is taken to straddle a jump.
const CROSSING_STEPS: f64 = 1e3;

/// Norms that rejected steps showed the unknowns to reach by the time `until`.
pub struct Forecast {
    until: f64,
    norms: Vec<f64>,
}

impl Default for Forecast {
    fn default() -> Self {
        Forecast {
            until: f64::NEG_INFINITY,
            norms: Vec::new(),
        }
    }
}

impl Forecast {
    /// Empty if there is none for the time `t`.
    pub fn at(&self, t: f64) -> &[f64] {
        if t < self.until { &self.norms } else { &[] }
    }

    /// Remembers the norms that a rejected step `reached`, if it has a digit right. A step across a
    /// jump in the source of a zero solution never has, but the shortest one does show the rate.
    pub fn note(&mut self, leg: &Leg<'_>, h: f64, error: f64, before: &[f64], reached: &[f64]) {
        let is_crossing = leg.may_jump && h < CROSSING_STEPS * shortest_step(leg.time);
        if error < NO_DIGIT || is_crossing {
            if leg.time >= self.until {
                self.until = leg.time + h;
                self.norms.clear();
            }
            self.norms.resize(reached.len(), 0.0);
            for ((norm, &before), reached) in self.norms.iter_mut().zip(before).zip(reached) {
                let factor = match is_crossing && before == 0.0 {
                    true => (leg.longest_step / h).max(1.0),
                    false => 1.0,
                };
                *norm = norm.max(reached * factor);
            }
        }
    }
}

/// Sets `norms` and `sizes` from what a stepper shows it.
pub struct StepScale<'a> {
    pub norms: &'a mut [f64],
    pub sizes: &'a mut Sizes,
    pub budget: &'a Budget,
    pub forecast: &'a [f64],
    pub plan: &'a Plan,
    pub shape: Shape,
    /// Whether only errors in time count as spent.
    pub time_only: bool,
    pub around: Surroundings<'a>,
}

impl StepScale<'_> {
    fn set_sizes(&mut self) {
        let accounts = &self.budget.ledger.accounts;
        self.sizes
            .set(self.norms.iter().enumerate().map(|(field, norm)| {
                let forecast = self.forecast.get(field).unwrap_or(&0.0);
                norm.max(ENVELOPE_SHARE * accounts[field].envelope)
                    .max(FORECAST_SHARE * forecast)
                    .max(self.budget.floors[field])
            }));
    }
}

impl Scale for StepScale<'_> {
    /// Gives every field a size, also one that is zero so far.
    fn predict(&mut self, slope: &[f64]) -> Result<f64> {
        field::norms(self.shape, slope, self.around.ranks, self.norms)?;
        let spare = Some(largest(&self.budget.norms))
            .filter(|&norm| norm > 0.0)
            .unwrap_or(1.0);
        let span = self.plan.h.min(self.plan.stable);
        for (size, &norm) in self.norms.iter_mut().zip(&self.budget.norms) {
            *size = [norm, *size * span]
                .into_iter()
                .find(|&size| size > 0.0)
                .unwrap_or(spare);
        }
        self.set_sizes();
        Ok(SHARP_SHARE
            * self
                .budget
                .allowance(self.around.settings, self.sizes, self.time_only))
    }

    fn measure(&mut self, reached: &[f64]) -> Result<()> {
        field::norms(self.shape, reached, self.around.ranks, self.norms)?;
        self.set_sizes();
        Ok(())
    }

    fn weights(&self) -> &[f64] {
        &self.sizes.weights
    }
}
