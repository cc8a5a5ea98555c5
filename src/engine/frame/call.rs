//! What the frame engine borrows for one call, and what it knows only during that call.

use super::memory::Memory;
use super::plan::Plan;
use super::scale::Forecast;
use super::state::FrameState;
use super::workspace::Workspace;
use crate::control::{Journal, Meter, Occasion};
use crate::engine::{Leg, Stall};
use crate::operator::{Operator, Rates};
use crate::settings::Controller;

pub struct FrameEngine<'a> {
    pub(super) memory: &'a mut Memory,
    pub(super) work: &'a mut Workspace,
    pub(super) operator: &'a mut Operator,
    pub(super) journal: &'a mut Journal,
    pub(super) meter: &'a mut Meter,
    /// The evaluations that the meter knows of, and the cost of one.
    pub(super) metered: (u64, f64),
    pub(super) controller: Controller,
    /// Whether that moves the frame during steps.
    pub(super) follows: bool,
    pub(super) opaque_source: bool,
    /// Whether a formula could hide something from the samples.
    pub(super) has_features: bool,
    /// Whether one depends on t.
    pub(super) is_unsteady: bool,
    /// Whether the error was within its limit when the call began.
    pub(super) was_accurate: bool,
    pub(super) exponential_steps: u64,
    pub(super) stall: Stall,
    pub(super) forecast: Forecast,
    /// Whether no step has been taken since the call began or a stop was passed.
    pub(super) is_new_leg: bool,
    /// The motion of the frame that `Slopes::current` includes; `None` if that is out of date.
    pub(super) drift: Option<Rates>,
    /// The spill at the start of the step, if the basis is that of the last step.
    pub(super) last_spill: f64,
    /// Of the latest attempt. It serves the next one too while `keeps_plan`.
    pub(super) plan: Plan,
    pub(super) keeps_plan: bool,
    /// How often the basis was changed for a source in this step.
    pub(super) sightings: u32,
    /// The evaluations before an exponential attempt whose cost is being weighed.
    pub(super) metered_from: Option<u64>,
}

impl<'a> FrameEngine<'a> {
    pub fn new(
        state: &'a mut FrameState,
        operator: &'a mut Operator,
        journal: &'a mut Journal,
        controller: Controller,
        meter: &'a mut Meter,
    ) -> Self {
        operator.evaluations = 0;
        FrameEngine {
            follows: state.memory.controllers.get(controller).follows(),
            plan: Plan::idle(state.solution().basis),
            memory: &mut state.memory,
            work: &mut state.work,
            operator,
            journal,
            meter,
            metered: (0, 0.0),
            controller,
            opaque_source: false,
            has_features: false,
            is_unsteady: false,
            was_accurate: true,
            exponential_steps: 0,
            stall: Stall::default(),
            forecast: Forecast::default(),
            is_new_leg: true,
            drift: None,
            last_spill: 0.0,
            keeps_plan: false,
            sightings: 0,
            metered_from: None,
        }
    }

    /// Drops what was known on a basis, or of an equation, that has changed.
    pub(super) fn forget_derivatives(&mut self) {
        (self.drift, self.last_spill, self.keeps_plan) = (None, 0.0, false);
    }
}

pub fn occasion<'a>(leg: &Leg<'a>, journal: &'a mut Journal) -> Occasion<'a> {
    Occasion {
        around: leg.around,
        time: leg.time,
        steps: leg.steps,
        journal,
    }
}
