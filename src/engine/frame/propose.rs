//! Taking the planned step, with whichever stepper the plan names.

use super::call::FrameEngine;
use super::plan::evolution;
use super::scale::StepScale;
use crate::engine::Leg;
use crate::engine::not_finite;
use crate::error::Result;
use crate::stepper::{Problem, Trial};

impl FrameEngine<'_> {
    /// Steps to the candidate, and takes the sizes from it.
    pub(super) fn integrate(&mut self, leg: &Leg<'_>, h: f64) -> Result<Trial> {
        let (around, plan) = (leg.around, &self.plan);
        let (u, next) = (&mut self.memory.u, &mut self.work.next);
        next.norms.resize(u.solution.layout.fields, 0.0);
        let mut problem = Problem {
            system: &mut evolution(self.operator, &plan.path, leg),
            slope: &self.work.slopes.start,
            scale: &mut StepScale {
                norms: &mut next.norms,
                sizes: &mut u.sizes,
                budget: &u.budget,
                forecast: self.forecast.at(leg.time),
                plan,
                shape: u.solution.shape(),
                time_only: !self.follows,
                around,
            },
            top_frequency: match u.spectrum.top_modes_oscillate() {
                true => plan.radius,
                false => 0.0,
            },
            is_unsteady: self.is_unsteady,
            may_jump: leg.may_jump,
            is_fixed: around.fixed_step().is_some(),
            max_memory: around.limits.max_memory,
            ranks: around.ranks,
            pool: around.pool,
        };
        let stepper = self.work.steppers.get(plan.exponential);
        let trial = stepper.step(
            &mut problem,
            h,
            &u.solution.coefficients,
            &mut next.coefficients,
        )?;
        match trial.error().is_finite() && next.norms.iter().all(|norm| norm.is_finite()) {
            true => Ok(trial),
            false => Err(not_finite(leg.time)),
        }
    }
}
