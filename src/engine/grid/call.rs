//! What the grid engine borrows for one call, and the accounts that all its parts keep.

use super::background::Lookout;
use super::state::{GridMethod, GridState};
use super::system::System;
use super::workspace::GridWork;
use crate::control::{Meter, Rules};
use crate::engine::{Leg, Stall};
use crate::equation::Scout;
use crate::error::Result;
use crate::estimate::largest;
use crate::field::grid::Levels;
use crate::linalg::{Vector, norm};
use crate::space::Picture;
use crate::stepper::multistep::Multistep;
use crate::stepper::splitting::Splitting;
use crate::stepper::{Stepper, Trial};
use crate::surroundings::Surroundings;

/// Multistep steps between inspections: together they cost about as much as one of splitting.
const MULTISTEPS_PER_INSPECTION: u64 = 4;

/// A step that errs more than it should only leaves less for the rest, so it stands up to this
/// many times its allowance.
pub const REJECTED_FROM: f64 = 4.0;

/// A step of splitting should not amplify errors by more than this.
const STEADY_GROWTH: f64 = 1.5;

pub struct GridEngine<'a> {
    pub(super) state: &'a mut GridState,
    pub(super) work: &'a mut GridWork,
    pub(super) meter: &'a mut Meter,
    pub(super) rules: Rules,
    /// The tolerance that the run aims at.
    pub(super) goal: f64,
    /// Whether the error was within its limit when the call began.
    pub(super) was_accurate: bool,
    pub(super) stall: Stall,
    /// See `Model::has_features`.
    pub(super) has_features: (bool, bool),
    pub(super) has_callbacks: bool,
    pub(super) scout: Scout,
    pub(super) scouted_sizes: Vec<f64>,
    pub(super) lookout: Lookout,
    /// The error of the step being tried, if that is foretold and not measured.
    pub(super) foretold: Option<f64>,
    /// The evaluations that the meter knows of.
    pub(super) metered: u64,
}

impl<'a> GridEngine<'a> {
    pub fn new(
        state: &'a mut GridState,
        work: &'a mut GridWork,
        around: Surroundings<'_>,
        meter: &'a mut Meter,
    ) -> Self {
        work.equation.mesh.evaluations = 0;
        let goal = state.budget.margin * around.settings.tolerance;
        let mut engine = GridEngine {
            state,
            work,
            meter,
            rules: Rules::default(),
            goal,
            was_accurate: true,
            stall: Stall::default(),
            has_features: (false, false),
            has_callbacks: false,
            scout: Scout::default(),
            scouted_sizes: Vec::new(),
            lookout: Lookout::default(),
            foretold: None,
            metered: 0,
        };
        engine.size_present_state();
        engine
    }

    /// Errors made under a looser tolerance do not make an unknown count as larger.
    pub(super) fn sizing_goal(&self) -> f64 {
        let budget = &self.state.budget;
        self.goal.max(budget.margin * budget.loosest_tolerance)
    }

    pub(super) fn size_present_state(&mut self) {
        let (state, goal) = (&*self.state, self.sizing_goal());
        let sizes = state.sizes(&state.budget.norms, &state.deviations, goal);
        self.work.equation.sizes.set(sizes);
    }

    pub(super) fn steps_per_inspection(&self) -> u64 {
        match self.state.method {
            GridMethod::Splitting => 1,
            GridMethod::Multistep => MULTISTEPS_PER_INSPECTION,
        }
    }

    /// The relative norm that may lie beyond one side of the grid.
    pub(super) fn level(&self) -> f64 {
        self.state.defects.level(self.goal, self.state.space.len())
    }

    pub(super) fn levels(&self) -> Levels {
        (self.state.defects).levels(
            self.goal,
            (self.deviation(), self.sizing_goal()),
            self.state.space.len(),
            self.rules.leaks,
        )
    }

    /// The twin's largest relative distance from the solution.
    pub(super) fn deviation(&self) -> f64 {
        let state = &*self.state;
        let sizes = state.sizes(&state.budget.norms, &state.deviations, self.sizing_goal());
        let relative = state
            .deviations
            .iter()
            .zip(sizes)
            .map(|(deviation, size)| deviation / size);
        relative.fold(0.0, f64::max)
    }

    /// The relative error that a step of `h` may make.
    pub(super) fn allowance(&self, leg: &Leg<'_>, h: f64) -> f64 {
        let state = &*self.state;
        let share = h / (leg.target - state.trend.start_time.min(leg.time));
        (state.defects).allowance(self.goal, self.deviation(), share, self.rules.is_linear)
    }

    /// Writes the errors of each unknown into the budget, where the host reads them.
    pub(super) fn post_errors(&mut self) {
        self.size_present_state();
        let (state, sizes) = (&mut *self.state, &self.work.equation.sizes);
        for (field, (size, weight)) in sizes.sizes.iter().zip(&sizes.weights).enumerate() {
            let parts = state.defects.parts(state.deviations[field] * weight);
            let norm = state.budget.norms[field]
                .max(state.budget.guessed_size() * f64::from(state.budget.floors[field] > 0.0));
            (state.budget.ledger).set(field, parts.map(|part| part * size), norm, *size);
        }
    }

    /// Above 1, the step just tried was too long to carry the twin along stably. Splitting runs some
    /// flows backwards, which can make a diffusion blow the twin's noise up.
    pub(super) fn strain(&self) -> f64 {
        let (state, tally) = (&*self.state, &self.work.equation.tally);
        if state.method == GridMethod::Multistep {
            return tally.strain;
        }
        if self.foretold.is_some() {
            return 0.0;
        }
        let relative = |deviations: &[f64], norms: &[f64]| norm(deviations) / norm(norms);
        let pushed = relative(&state.deviations, &state.budget.norms)
            + relative(&tally.errors, &tally.norms);
        let growth = relative(&tally.deviations, &tally.norms)
            / (pushed + state.defects.rounding + f64::EPSILON);
        (growth.ln() / STEADY_GROWTH.ln()).max(0.0).powi(3)
    }

    /// Steps into `work.next`.
    pub(super) fn integrate(&mut self, leg: &Leg<'_>, h: f64) -> Result<Trial> {
        let allowance = match leg.around.fixed_step() {
            Some(_) => f64::INFINITY,
            // The stepper sees only the departure, and so cannot tell that a step has failed.
            None if leg.around.names.background.is_some() => f64::INFINITY,
            None => REJECTED_FROM * self.allowance(leg, h),
        };
        self.foretold = self.state.forecast.error(h);
        let mut trial = self.with_stepper(leg, allowance, |system, steppers, next| {
            let from = &system.state.values;
            system.step = h;
            match (system.state.method, steppers) {
                (GridMethod::Splitting, (Some(splitting), _)) => {
                    splitting.step(system, h, from, next)
                }
                (_, (_, multistep)) => multistep.step(system, h, from, next),
            }
        })?;
        if let Some(foretold) = self.foretold.filter(|_| trial.error().is_finite()) {
            let equation = &self.work.equation;
            let growth = equation.sizes.relative(&equation.tally.deviations) - self.deviation();
            if self.state.forecast.is_belied(h, growth) {
                self.state.forecast.end();
                return self.integrate(leg, h);
            }
            trial.coarse_error = foretold.max(growth);
        }
        self.with_background(leg, h, trial)
    }

    pub(super) fn with_stepper<T>(
        &mut self,
        leg: &Leg<'_>,
        allowance: f64,
        act: impl FnOnce(
            &mut System<'_>,
            (Option<&mut Splitting>, &mut Multistep<'_>),
            &mut Vector,
        ) -> T,
    ) -> T {
        let (goal, deviation, work) = (self.sizing_goal(), self.deviation(), &mut *self.work);
        let mut history = std::mem::take(&mut self.state.history);
        let tally = &mut work.equation.tally;
        tally.norms.clone_from(&self.state.budget.norms);
        tally.deviations.clone_from(&self.state.deviations);
        tally.strain = 0.0;
        tally.errors.resize(tally.norms.len(), 0.0);
        let mut system = System {
            equation: &mut work.equation,
            state: self.state,
            clock: leg.clock(),
            goal,
            allowance,
            deviation,
            step: 0.0,
            held: Picture::POSITION,
            ranks: leg.around.ranks,
            pool: leg.around.pool,
        };
        let mut multistep = Multistep {
            history: &mut history,
            tables: &mut work.tables,
            pool: leg.around.pool,
        };
        let steppers = (work.splitting.as_mut(), &mut multistep);
        let result = act(&mut system, steppers, &mut work.next);
        self.state.history = history;
        result
    }

    pub(super) fn largest_norm(&self) -> f64 {
        largest(&self.state.budget.norms)
    }
}
