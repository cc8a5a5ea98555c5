//! A step that was tried, and what is done about one that fails.

use super::call::GridEngine;
use super::state::GridMethod;
use crate::control::Look;
use crate::engine::Leg;
use crate::equation::Findings;
use crate::error::{Error, Result, Status};
use crate::estimate::largest;
use crate::field::grid::Missing;

/// An axis whose coefficients are too rough gets this many times the wavenumbers, and keeps them
/// as long as the roughness takes this share of the allowance.
const REFINEMENT: f64 = 1.3;
const ROUGHNESS_HELD: f64 = 0.01;

/// A step aims at this share of its allowance, and changes by these factors at most.
const AIM: f64 = 0.8;
pub const STEP_RATIOS: (f64, f64) = (0.2, 3.0);

/// Without a measured error the twin steps from some twenty times its distance, which must be below
/// this to stay a small change.
const LINEAR_DISTANCE: f64 = 1e-3;

pub struct Step {
    pub(super) h: f64,
    /// Its error, also over its allowance, and the power of the step that this goes as.
    pub(super) error: f64,
    pub(super) excess: f64,
    pub(super) order: f64,
    /// If the guard bands were inspected.
    pub(super) missing: Option<Missing>,
    pub(super) is_rough: bool,
    /// Per unit of time, from detail of formulas between the samples, and from rounded times.
    pub(super) unseen: f64,
    pub(super) mistimed: f64,
}

impl Step {
    /// The length that would meet the aim, over this one.
    pub(super) fn ratio(&self) -> f64 {
        (AIM / self.excess).powf(self.order.recip())
    }
}

impl GridEngine<'_> {
    /// The error from rough coefficients over what is `allowed`, both in a unit of time. Asks for
    /// finer axes if that is too much.
    pub(super) fn measure_roughness(&mut self, allowed: f64) -> f64 {
        let (state, mut total) = (&mut *self.state, 0.0);
        for (index, profile) in state.roughness.iter().enumerate() {
            let energies = profile.iter().zip(self.work.profile.by_position(index));
            let rate = energies
                .map(|(rate, energy)| rate * rate * energy)
                .sum::<f64>()
                .sqrt();
            if rate > ROUGHNESS_HELD * allowed {
                let is_too_rough = rate * state.space.len() as f64 > allowed;
                (state.reach).refine(
                    index,
                    &state.space[index],
                    if is_too_rough { REFINEMENT } else { 1.0 },
                );
            }
            total += rate;
        }
        state.roughness_rate = total;
        total / allowed
    }

    /// Asks for finer axes where more than is `allowed` may hide between the nodes, if there are any.
    pub(super) fn refine_for(&mut self, findings: &Findings, allowed: f64) -> bool {
        let (state, is_coarse) = (&mut *self.state, |rate: &f64| *rate > allowed);
        for (index, axis) in state.space.iter().enumerate() {
            if is_coarse(&findings.in_space[index]) {
                state.reach.refine(index, axis, REFINEMENT);
            }
        }
        findings.in_space.iter().any(is_coarse)
    }

    /// Lets the error of an accepted step stand for the next ones, if the equation holds no surprise.
    /// The twin's distance had this `growth`.
    pub(super) fn note_error(&mut self, leg: &Leg<'_>, step: &Step, growth: f64) {
        if self.state.method != GridMethod::Splitting {
            return;
        }
        (self.state.forecast).note(step.h, (step.error, step.order), growth);
        let is_unsteady = self.has_features.0 || self.has_callbacks;
        let is_far = self.state.defects.distrust > 0.0 || self.deviation() > LINEAR_DISTANCE;
        if is_unsteady || is_far || leg.around.names.background.is_some() {
            self.state.forecast.end();
        }
    }

    pub(super) fn shorten(&mut self, leg: &Leg<'_>, step: &Step) {
        self.state.step = step.h * step.ratio().max(STEP_RATIOS.0);
        self.state.forecast.end();
        // Where all unknowns start from zero, they have no size but what a step would give them.
        let (state, tally) = (&mut *self.state, &self.work.equation.tally);
        if largest(&state.budget.norms) == 0.0 && largest(&state.budget.floors) == 0.0 {
            state.budget.floors.fill(largest(&tally.norms));
        }
        if state.method == GridMethod::Multistep {
            self.with_stepper(leg, 0.0, |_, (_, multistep), _| multistep.reject());
        }
    }

    /// Moves the state to a grid that holds the end of the step just tried. False if it is on it.
    pub(super) fn make_room(&mut self, leg: &Leg<'_>) -> Result<bool> {
        let (around, levels) = (leg.around, self.levels());
        (self.state.reach).observe(
            &self.state.space,
            &self.work.profile,
            &levels,
            Look::Overflow,
        );
        let (wanted, present) = (self.wanted_space(), self.state.space);
        let has_history = self.state.method == GridMethod::Multistep;
        around
            .limits
            .check_grid(&wanted, self.state.layout, has_history)?;
        if wanted == present {
            return Ok(false);
        }
        self.size_present_state();
        self.inspect(around, false)?;
        let missing = self.work.profile.missing(&levels);
        self.state.defects.note_missing(&missing);
        let moved = self.regrid(around, &wanted, missing.norm);
        // The step's end has made way for the move, so a refusal now cannot be overruled.
        moved.map(|()| true).map_err(|error| Error {
            status: Status::OrderLimit,
            ..error
        })
    }

    pub(super) fn is_unaffordable(&self, leg: &Leg<'_>, guard: f64) -> bool {
        self.work.next.is_empty()
            || guard + self.state.defects.roughness > 0.5 * leg.around.settings.tolerance
    }
}
