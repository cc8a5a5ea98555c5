//! The frame engine as the time loop sees it.

use super::call::{FrameEngine, occasion};
use super::judge::Errors;
use crate::control::{Demand, SPILL_SHARE, galerkin_cost};
use crate::engine::{Counters, Engine, Leg, Outline, Variation, Verdict};
use crate::equation::{Interval, next_switch};
use crate::error::{Error, Result};
use crate::operator::Operator;
use crate::search::SourceWatch;
use crate::settings::Method;
use crate::space::Shape;
use crate::stepper::Trial;

/// An evaluation in an exponential step brings this many times its own cost in orthogonalising.
const EXPONENTIAL_OVERHEAD: f64 = 6.0;

/// Of one evaluation on coefficients of this shape.
pub fn evaluation_cost(operator: &Operator, shape: Shape) -> f64 {
    galerkin_cost(
        shape,
        operator.model().transforms() / shape.layout.fields as f64,
    )
}

impl Engine for FrameEngine<'_> {
    type Proposal = Trial;
    type Step = Errors;

    fn begin(&mut self, leg: &Leg<'_>) -> Result<Outline> {
        let (around, u) = (leg.around, &mut self.memory.u);
        let is_opaque = SourceWatch::is_opaque(self.operator, leg.time, around.pool);
        self.opaque_source = around.ranks.any(is_opaque)?;
        u.measure_norms(around.ranks)?;
        u.charge_host_data(around.ranks)?;
        let control = self.memory.controllers.get(self.controller);
        control.begin(u, &mut occasion(leg, self.journal))?;
        self.was_accurate = u.budget.lasting_error() <= u.budget.error_limit(around.settings);
        let (is_unsteady, is_uneven) = self.operator.model().has_features();
        self.is_unsteady = around.ranks.any(is_unsteady)?;
        self.has_features = around.ranks.any(is_unsteady || is_uneven)?;
        if leg.time == self.memory.trend.start_time {
            self.watch_outskirts(leg)?;
        }
        let model = self.operator.model();
        Ok(Outline {
            start_time: self.memory.trend.start_time,
            variation: match self.operator.varies_in_time() {
                false => Variation::Steady,
                true if model.callbacks.is_empty() => Variation::Formula,
                true => Variation::Opaque,
            },
            may_jump: model.may_jump,
        })
    }

    fn next_switch(&self, span: Interval) -> Option<f64> {
        next_switch(self.operator.model(), span)
    }

    fn begin_leg(&mut self, is_at_stop: bool) {
        if is_at_stop {
            self.memory.motion.forget();
            self.memory.equation_changed();
        }
        self.forget_derivatives();
        self.is_new_leg = true;
    }

    fn plan(&mut self, leg: &Leg<'_>) -> Result<f64> {
        let before = self.operator.evaluations;
        let h = self.plan_attempt(leg)?;
        self.metered.1 = evaluation_cost(self.operator, self.memory.u.solution.shape());
        self.metered_from = (self.plan.exponential && chooses_method(leg)).then_some(before);
        Ok(h)
    }

    fn propose(&mut self, leg: &Leg<'_>, h: f64) -> Result<Trial> {
        self.integrate(leg, h)
    }

    fn judge(&mut self, leg: &Leg<'_>, trial: Trial) -> Result<Verdict<Errors>> {
        self.verdict(leg, trial)
    }

    fn commit(&mut self, leg: &Leg<'_>, errors: &Errors) -> Result<()> {
        self.accept(leg, errors)
    }

    fn review(&mut self, gained: f64) {
        let (evaluations, cost) = (self.operator.evaluations, self.metered.1);
        let spent = (evaluations - std::mem::replace(&mut self.metered.0, evaluations)) as f64;
        let overhead = if self.plan.exponential {
            EXPONENTIAL_OVERHEAD
        } else {
            1.0
        };
        self.meter.note(overhead * spent * cost, gained);
        if let Some(before) = self.metered_from.take() {
            let spent = self.operator.evaluations - before;
            self.memory
                .pace
                .note_exponential(spent, gained, self.plan.stable);
        }
    }

    fn adapt(&mut self, leg: &Leg<'_>, errors: Errors, may_grow: bool) -> Result<()> {
        let (plan, pace) = (&self.plan, &mut self.memory.pace);
        pace.adjust(plan.h, errors.time_excess, errors.time.order, may_grow);
        if chooses_method(leg) && !plan.exponential {
            // On an imaginary spectrum a Krylov method needs as many evaluations as an explicit one.
            let is_promising =
                !self.memory.u.spectrum.top_modes_oscillate() || self.operator.is_stencil();
            let (rate, ahead) = (plan.rate_with_stretching(), leg.target - leg.time);
            pace.note_explicit(plan.h, plan.stable, rate, ahead, is_promising);
        }
        self.tend_basis(leg, &errors)
    }

    fn check_health(&mut self, leg: &Leg<'_>) -> Result<()> {
        self.watch_outskirts(leg)?;
        match self.follows {
            true => self.check_prognosis(leg),
            false => Ok(()),
        }
    }

    fn is_paused(&self) -> bool {
        self.meter.is_up() && !self.stall.has_begun()
    }

    fn next_step(&mut self) -> &mut f64 {
        &mut self.memory.pace.step
    }

    fn estimate(&self) -> f64 {
        self.memory.u.budget.reported(None).total
    }

    fn recover(&mut self) {
        self.operator.recover();
    }

    fn diagnose(&self, leg: &Leg<'_>, error: Error) -> Error {
        self.with_cause(leg, error)
    }

    fn count(&self, counters: &mut Counters) {
        counters.evaluations += self.operator.evaluations;
        counters.exponential_steps += self.exponential_steps;
    }
}

impl FrameEngine<'_> {
    /// Tells the controller what the next step will ask of the basis.
    fn tend_basis(&mut self, leg: &Leg<'_>, errors: &Errors) -> Result<()> {
        let (plan, space, u) = (&self.plan, &errors.space, &mut self.memory.u);
        let h = (self.memory.pace.step.min(plan.longest()))
            .min(2.0 * plan.h)
            .min(leg.longest_step.max(plan.h));
        let demand = Demand {
            spill: space.spill,
            energies: &self.work.next.energies,
            h,
            allowance: errors.allowance,
            spill_budget: space.spill_budget,
            refit_budget: match plan.spill_fades(&u.spectrum) {
                true => space.spill_budget,
                false => SPILL_SHARE * errors.allowance,
            },
            // Little of a long step's spill lasts.
            stiffness: match plan.is_long() {
                true => (h * plan.radius).sqrt(),
                false => h * plan.radius,
            },
            is_costly: plan.is_long(),
            may_be_aliasing: space.may_be_aliasing(),
        };
        let before = u.solution.basis;
        let control = self.memory.controllers.get(self.controller);
        control.after_step(u, &mut occasion(leg, self.journal), &demand)?;
        if u.solution.basis != before {
            self.forget_derivatives();
        }
        Ok(())
    }
}

/// Whether experience decides between the methods, not a key.
fn chooses_method(leg: &Leg<'_>) -> bool {
    leg.around.settings.frame_method() == Method::Auto && leg.around.fixed_step().is_none()
}
