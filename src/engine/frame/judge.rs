//! The verdict on a step, from its errors in time and in space.

use super::call::{FrameEngine, occasion};
use super::coverage::{Coverage, INTERIOR};
use super::nodes;
use super::scale::SHARP_SHARE;
use crate::control::{Demand, SPILL_SHARE, with_spare_modes};
use crate::engine::lookout::{MAGNIFIED_NOISE, NEGLIGIBLE_SHARE, time_rounding};
use crate::engine::{Leg, Verdict, shortest_step};
use crate::error::{Result, fail};
use crate::search::Look;
use crate::stepper::{NO_DIGIT, Trial};

/// A step is redone on more modes or nodes if it spills or aliases this many times its share.
const SPILL_REJECTED: f64 = 4.0;

/// A step that spills this many allowances has outrun the basis, and is shortened as well.
const OUTRUN: f64 = 1e3;

/// An unknown that spills this share of itself in its first step is fed by another's far tail.
const NO_DIGIT_IN_SPACE: f64 = 0.03;

/// A frame that travels this share of its radius in a step cannot also take in a new source.
const FAR_TRAVEL: f64 = 0.5;

/// The relative errors of an accepted step.
pub struct Errors {
    pub time: Trial,
    /// The error in time over what it was allowed to be.
    pub time_excess: f64,
    pub space: Coverage,
    /// Per unit of time, from sources outside the basis.
    pub missed: f64,
    /// Per unit of time, from detail of formulas between the samples, and from rounded times.
    pub unseen: f64,
    pub mistimed: f64,
    pub allowance: f64,
}

impl FrameEngine<'_> {
    pub(super) fn verdict(&mut self, leg: &Leg<'_>, trial: Trial) -> Result<Verdict<Errors>> {
        let (u, h) = (&self.memory.u, self.plan.h);
        let allowance = u
            .budget
            .allowance(leg.around.settings, &u.sizes, !self.follows);
        let (start_time, mut mistimed) = (self.memory.trend.start_time, 0.0);
        if leg.is_late(start_time) {
            mistimed = time_rounding(&self.scout(leg, f64::INFINITY, false)?, leg, start_time);
        }
        let noise = MAGNIFIED_NOISE * h * mistimed;
        let time_excess = self
            .time_excess(leg, &trial, allowance)?
            .min(trial.error() / noise);
        if time_excess > 1.0 {
            let (u, reached) = (&mut self.memory.u, &self.work.next.norms);
            self.forecast
                .note(leg, h, trial.error(), &u.budget.norms, reached);
            u.spectrum.fresh_for = u.spectrum.fresh_for.min(2);
            self.memory.pace.adjust(h, time_excess, trial.order, false);
            return Ok(Verdict::Shorter);
        }
        let space = self.check_coverage(leg, trial.coarse_error, allowance)?;
        if h * space.spill.total() > NO_DIGIT_IN_SPACE
            && leg.around.keeps_tolerance()
            && (self.memory.u.budget).relieve_rising(&self.work.next.norms)
        {
            return Ok(Verdict::NewSpace);
        }
        let missed = match self.watch_sources(leg, &space, allowance)? {
            Verdict::Accepted(missed) => missed,
            Verdict::Shorter => return Ok(Verdict::Shorter),
            Verdict::NewSpace => return Ok(Verdict::NewSpace),
        };
        let spills = h * space.spill.total() / space.spill_budget > SPILL_REJECTED;
        let aliases = h * space.aliasing / space.aliasing_budget > SPILL_REJECTED;
        let overflows = self.follows && spills && !space.may_be_aliasing();
        if overflows && self.make_room(leg, &space, allowance)? || aliases && space.has_more_nodes {
            self.forget_derivatives();
            return Ok(Verdict::NewSpace);
        }
        let may_shorten = leg.may_shorten(h);
        let findings = self.scout(leg, allowance, may_shorten)?;
        if may_shorten && h * findings.in_time > NEGLIGIBLE_SHARE * allowance {
            self.memory.pace.step = 0.5 * h;
            return Ok(Verdict::Shorter);
        }
        let (u, is_coarse) = (&mut self.memory.u, |axis: usize| {
            h * findings.in_space[axis] > NEGLIGIBLE_SHARE * allowance
        });
        if leg.around.keeps_tolerance()
            && nodes::add(&mut u.nodes, u.solution.shape(), is_coarse, leg.around)?
        {
            self.forget_derivatives();
            return Ok(Verdict::NewSpace);
        }
        Ok(Verdict::Accepted(Errors {
            unseen: findings.in_time + findings.in_space.iter().sum::<f64>(),
            mistimed,
            time: trial,
            time_excess,
            space,
            missed,
            allowance,
        }))
    }

    /// The error in time over what it may be.
    fn time_excess(&self, leg: &Leg<'_>, trial: &Trial, allowance: f64) -> Result<f64> {
        let (u, settings) = (&self.memory.u, leg.around.settings);
        let (h, error) = (self.plan.h, trial.error());
        if leg.around.fixed_step().is_some() {
            if error > NO_DIGIT {
                return Err(leg.fixed_step_too_long(h));
            }
            return Ok(0.0);
        }
        let allowed = match trial.is_sharp {
            true => SHARP_SHARE * allowance,
            false => u.budget.time_allowance(settings, &u.sizes, allowance),
        };
        // A jump that is not a stop has to be crossed by the shortest step that the time can hold.
        let must_cross = leg.may_jump && h <= 2.0 * shortest_step(leg.time);
        match must_cross && error <= u.budget.error_limit(settings) {
            true => Ok((error / allowed).min(1.0)),
            false => Ok(error / allowed),
        }
    }

    /// Asks for more modes after a step that spilled too much. False if it has to stand as it is.
    fn make_room(&mut self, leg: &Leg<'_>, space: &Coverage, allowance: f64) -> Result<bool> {
        let (memory, next, h) = (&mut *self.memory, &mut self.work.next, self.plan.h);
        let u = &mut memory.u;
        u.sizes.energies(
            u.solution.shape(),
            &next.coefficients,
            leg.around.ranks,
            &mut next.energies,
        )?;
        if h * space.spill.total() > OUTRUN * allowance && leg.around.fixed_step().is_none() {
            memory.pace.step = 0.5 * h;
        }
        let demand = Demand {
            spill: space.spill,
            energies: &next.energies,
            h,
            allowance,
            spill_budget: space.spill_budget,
            refit_budget: SPILL_SHARE * allowance,
            stiffness: 0.0,
            is_costly: self.plan.is_long(),
            may_be_aliasing: false,
        };
        let control = memory.controllers.get(self.controller);
        control.make_room(
            u,
            &mut occasion(leg, self.journal),
            &demand,
            &next.coefficients,
        )
    }

    /// Looks for sources outside the basis. If the step may stand, gives the error that they cause
    /// per unit of time.
    fn watch_sources(
        &mut self,
        leg: &Leg<'_>,
        space: &Coverage,
        allowance: f64,
    ) -> Result<Verdict<f64>> {
        if self.operator.model().source.is_none() {
            return Ok(Verdict::Accepted(0.0));
        }
        let (around, plan, u) = (leg.around, &self.plan, &mut self.memory.u);
        // A basis that may not change has its own error, beside which little matters.
        let accepted = match self.follows {
            true => 0.0,
            false => plan.h * space.spill.total(),
        };
        let allowance = (NEGLIGIBLE_SHARE * allowance).max(accepted.min(1e-2));
        let is_unsteady = around.ranks.any(self.operator.varies_in_time())?;
        let moments = [
            (0.0, self.is_new_leg),
            (INTERIOR, self.opaque_source || is_unsteady),
            (1.0, true),
        ];
        let mut missed: f64 = 0.0;
        for (share, _) in moments.into_iter().filter(|moment| moment.1) {
            let look = Look {
                t: leg.clock().at(share * plan.h),
                basis: &plan.path.pose(share * plan.h).basis,
                h: plan.h,
                allowance,
                sizes: &u.sizes,
                round: leg.steps,
                limits: around.limits,
                ranks: around.ranks,
                pool: around.pool,
            };
            let Some(sighting) = self.work.sources.look(self.operator, &look)? else {
                continue;
            };
            if sighting.is_missed && self.follows {
                let travels = plan.path.travel(share * plan.h) > FAR_TRAVEL;
                if travels || self.sightings > 1 {
                    self.memory.pace.step = 0.5 * plan.h;
                }
                if travels {
                    return Ok(Verdict::Shorter);
                }
                let least = sighting.basis_with(&u.solution, 0.3 * allowance, &look)?;
                let basis = with_spare_modes(&least, u.solution.layout, around.limits);
                u.jump(
                    &mut occasion(leg, self.journal),
                    &basis,
                    sighting.rate * plan.h,
                )?;
                self.sightings += 1;
                self.forget_derivatives();
                return Ok(Verdict::NewSpace);
            }
            if sighting.is_missed && u.sizes.all_zero() {
                fail!(
                    Accuracy,
                    "at t = {} the source lies wholly outside the basis",
                    look.t
                );
            }
            missed = missed.max(sighting.rate);
        }
        Ok(Verdict::Accepted(missed))
    }
}
