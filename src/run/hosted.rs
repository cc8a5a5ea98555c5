//! The calls of a host that owns the time loop: step on a fixed basis, write the state, adapt.

use super::context::{Context, no_equation};
use super::state::Run;
use crate::control::{Occasion, SPILL_SHARE};
use crate::engine::frame::FrameState;
use crate::error::{Result, fail};
use crate::field::Basis;
use crate::settings::Controller;
use crate::surroundings::Surroundings;

impl Run {
    /// Goes `dt` forward on the present basis.
    pub fn step(&mut self, context: &mut Context<'_>, dt: f64) -> Result<()> {
        let around = context.surroundings();
        let operator = context.operator.as_deref_mut().ok_or_else(no_equation)?;
        let target = self.time + dt;
        if target == self.time {
            fail!(
                Argument,
                "the step {dt} is too small to change the time {}",
                self.time
            );
        }
        self.frame.memory.controllers.tolerance.headroom.host_step = dt;
        if !around.keeps_tolerance() {
            self.march(around, operator, target, Controller::Off)?;
            return self.check_accuracy(around);
        }
        let before = (self.time, self.frame.memory.clone());
        let spilled = self.estimate(None).truncation;
        self.march(around, operator, target, Controller::Off)?;
        let spilled = self.estimate(None).truncation - spilled;
        let result = self.check_accuracy(around);
        let memory = &mut self.frame.memory;
        let is_cramped = spilled > SPILL_SHARE * memory.u.allowance(around);
        let outran =
            result.is_err() && spilled > 0.5 * memory.u.budget.error_limit(around.settings);
        if outran {
            (self.time, *memory) = before;
        }
        if is_cramped {
            memory.controllers.tolerance.headroom.widen();
        }
        if outran {
            fail!(
                Accuracy,
                "a step of {dt} from t = {} outruns the basis, with a relative error of {spilled:.1e}, \
                 and was not taken; call ahs_adapt and take shorter steps, or use ahs_advance",
                self.time
            );
        }
        result
    }

    /// Takes the coefficients that the host has made by a step of its own.
    pub fn replace(
        &mut self,
        context: &Context<'_>,
        time: f64,
        coefficients: &[f64],
    ) -> Result<()> {
        let has_stepped = self.counters.steps > 0;
        self.frame
            .replace(time, coefficients, has_stepped, context.ranks)?;
        self.time = time;
        Ok(())
    }

    pub fn set_basis(&mut self, context: &Context<'_>, basis: &Basis) -> Result<()> {
        let (frame, mut now) = self.at_rest(context.surroundings());
        frame.set_basis(&mut now, basis)
    }

    /// Moves, scales and changes the order while time stands. Returns whether the basis changed.
    pub fn adapt(&mut self, context: &mut Context<'_>) -> Result<bool> {
        let (frame, mut now) = self.at_rest(context.surroundings());
        frame.adapt(&mut now, context.operator.as_deref_mut())
    }

    fn at_rest<'a>(&'a mut self, around: Surroundings<'a>) -> (&'a mut FrameState, Occasion<'a>) {
        let now = Occasion {
            around,
            time: self.time,
            steps: self.counters.steps,
            journal: &mut self.journal,
        };
        (&mut self.frame, now)
    }
}
