//! The calls of a host that owns the time loop: step on a fixed basis, write the state, adapt.

use super::context::{Context, no_equation};
use super::march::march;
use super::state::Run;
use super::working::Working;
use crate::control::{Meter, Occasion, SPILL_SHARE};
use crate::engine::frame::{FrameEngine, FrameState};
use crate::error::{Error, Result, Status, fail};
use crate::field::Basis;
use crate::operator::Operator;
use crate::settings::Controller;
use crate::surroundings::Surroundings;

pub(super) fn outruns((start, dt): (f64, f64), spilled: f64) -> Error {
    let message = format!(
        "a step of {dt} from t = {start} outruns the basis, with a relative error of {spilled:.1e}, \
         and was not taken; call ahs_adapt and take shorter steps, or use ahs_advance"
    );
    Error::new(Status::Accuracy, message)
}

impl Run {
    /// Goes `dt` forward on the present basis.
    pub fn step(&mut self, context: &mut Context<'_>, dt: f64) -> Result<()> {
        let around = context.surroundings();
        let equation = context.equation.as_deref_mut().ok_or_else(no_equation)?;
        let (operator, start, target) = (&mut equation.operator, self.time, self.time + dt);
        if target == start {
            fail!(
                Argument,
                "the step {dt} is too small to change the time {start}"
            );
        }
        let memory = &mut self.at_rest(around)?.0.memory;
        memory.controllers.tolerance.headroom.host_step = dt;
        if !around.keeps_tolerance() {
            self.step_on_basis(operator, around, target)?;
            return self.check_accuracy(around);
        }
        let before = memory.clone();
        let spilled = self.estimate(None).truncation;
        self.step_on_basis(operator, around, target)?;
        let spilled = self.estimate(None).truncation - spilled;
        let result = self.check_accuracy(around);
        let memory = &mut self.at_rest(around)?.0.memory;
        let is_cramped = spilled > SPILL_SHARE * memory.u.allowance(around);
        let outran =
            result.is_err() && spilled > 0.5 * memory.u.budget.error_limit(around.settings);
        if outran {
            *memory = before;
        }
        if is_cramped {
            memory.controllers.tolerance.headroom.widen();
        }
        if outran {
            self.time = start;
            return Err(outruns((start, dt), spilled));
        }
        result
    }

    fn step_on_basis(
        &mut self,
        operator: &mut Operator,
        around: Surroundings<'_>,
        target: f64,
    ) -> Result<()> {
        self.adopt_view(around)?;
        let Working::Frame(frame) = &mut self.working else {
            unreachable!("the view was adopted")
        };
        let (journal, mut meter) = (&mut self.journal, Meter::until(f64::INFINITY));
        let mut engine = FrameEngine::new(frame, operator, journal, Controller::Off, &mut meter);
        self.counters.attempts = 0;
        march(
            &mut engine,
            around,
            &mut self.time,
            &mut self.counters,
            target,
        )
    }

    /// Takes the coefficients that the host has made by a step of its own.
    pub fn replace(
        &mut self,
        context: &Context<'_>,
        time: f64,
        coefficients: &[f64],
    ) -> Result<()> {
        let (frame, now) = self.at_rest(context.surroundings())?;
        frame.replace(time, coefficients, now.steps > 0, context.ranks)?;
        self.time = time;
        Ok(())
    }

    pub fn set_basis(&mut self, context: &Context<'_>, basis: &Basis) -> Result<()> {
        let (frame, mut now) = self.at_rest(context.surroundings())?;
        frame.set_basis(&mut now, basis)
    }

    /// Moves, scales and changes the order while time stands. Returns whether the basis changed.
    pub fn adapt(&mut self, context: &mut Context<'_>) -> Result<bool> {
        let (frame, mut now) = self.at_rest(context.surroundings())?;
        let equation = context.equation.as_deref_mut();
        frame.adapt(&mut now, equation.map(|equation| &mut *equation.operator))
    }

    /// The solution on the basis that the host sees.
    fn at_rest<'a>(
        &'a mut self,
        around: Surroundings<'a>,
    ) -> Result<(&'a mut FrameState, Occasion<'a>)> {
        self.adopt_view(around)?;
        let Working::Frame(frame) = &mut self.working else {
            unreachable!("the view was adopted")
        };
        let now = Occasion {
            around,
            time: self.time,
            steps: self.counters.steps,
            journal: &mut self.journal,
        };
        Ok((frame, now))
    }
}
