//! Making an accepted step the state: the error probe, the ledger, and the frame's new place.

use super::call::FrameEngine;
use super::judge::Errors;
use super::plan::evolution;
use crate::engine::Leg;
use crate::error::Result;
use crate::estimate::{Cause, Gains, Spread, Stride, largest};
use crate::linalg::subnormals::drop_traces;
use crate::operator::Pose;
use crate::stepper::StepGoal;

/// A step that was cut short stands for one at most this many times as long.
const SHORTEST_CUT: f64 = 1e3;

/// A driven solution never settles, so over long steps its spill goes on draining its total, which
/// weighs more than the spill's norm.
const LONG_SPILL_WEIGHT: f64 = 2.0;

/// What a source spills is all error, and is sampled at the ends of a step only.
const SOURCE_SPILL_WEIGHT: f64 = 1.5;

impl FrameEngine<'_> {
    pub(super) fn accept(&mut self, leg: &Leg<'_>, errors: &Errors) -> Result<()> {
        let (ranks, plan, h) = (leg.around.ranks, &self.plan, self.plan.h);
        let (u, next) = (&mut self.memory.u, &mut self.work.next);
        let (shape, pose) = (u.solution.shape(), plan.path.pose(h));
        u.sizes
            .energies(shape, &next.coefficients, ranks, &mut next.energies)?;
        let is_last = h >= leg.end - leg.time;
        let waits = !is_last
            && !plan.is_long()
            && u.probe.waits(h, plan.rate_with_stretching(), pose.growth);
        let followed = !waits && self.carry_probe(leg)?;

        let (memory, work) = (&mut *self.memory, &mut *self.work);
        let (u, next) = (&mut memory.u, &mut work.next);
        let gains = if waits {
            u.probe.ride(&pose, &mut u.budget.ledger)
        } else if followed {
            u.probe
                .land(&pose, &mut u.budget.ledger, &mut work.probe, ranks)?
        } else {
            Gains::Unknown
        };
        u.probe.take_frames(&pose.basis);
        pose.fold(shape, &mut work.slopes.end);
        pose.fold(shape, &mut next.coefficients);
        drop_traces(&mut next.coefficients, shape.member_len());
        drop_traces(&mut work.slopes.end, shape.member_len());
        std::mem::swap(&mut work.slopes.current, &mut work.slopes.end);
        std::mem::swap(&mut u.solution.coefficients, &mut next.coefficients);
        (u.solution.basis, self.drift) = (pose.basis, Some(pose.drift));

        let gain = pose.growth.exp();
        next.norms.iter_mut().for_each(|norm| *norm *= gain);
        u.sizes.scale(gain);
        let budget = &mut u.budget;
        (memory.trend).note_growth(largest(&budget.norms), largest(&next.norms), h);
        let cut = (memory.pace.step.min(self.plan.stable) / h).clamp(1.0, SHORTEST_CUT);
        for ((noted, before), &after) in budget.falls.iter_mut().zip(&budget.norms).zip(&next.norms)
        {
            // Only a fall that would reach zero within a step is a passage through zero.
            let fall = cut * (before - after);
            let is_passage = after < 0.1 * fall && pose.growth > -1.0;
            *noted = if is_passage { fall } else { 0.0 };
        }
        budget.ledger.follow(&next.norms, |field| gains.of(field));
        budget.norms.copy_from_slice(&next.norms);
        budget.follow_rising();
        budget.loosest_tolerance = budget.loosest_tolerance.max(leg.around.settings.tolerance);
        // A field that is still exactly zero has no error, whatever size is forecast for it.
        for (field, account) in budget.ledger.accounts.iter_mut().enumerate() {
            match budget.norms[field] {
                0.0 if account.peak == 0.0 => u.sizes.sizes[field] = 0.0,
                _ => account.peak = account.peak.max(u.sizes.sizes[field]),
            }
        }
        u.spectrum.fresh_for = u.spectrum.fresh_for.saturating_sub(1);
        memory.dense_check.count_step();
        memory.last_step = h;

        let persistence = gains.persistence();
        self.charge(errors, &pose, persistence);
        self.exponential_steps += u64::from(self.plan.exponential);
        (self.last_spill, self.is_new_leg) = (errors.space.spill.total(), false);
        (self.keeps_plan, self.sightings) = (false, 0);
        Ok(())
    }

    /// Enters the errors of a step that ended at `pose` in the ledger.
    fn charge(&mut self, errors: &Errors, pose: &Pose, persistence: f64) {
        let (plan, h, space, u) = (&self.plan, self.plan.h, &errors.space, &mut self.memory.u);
        let (ledger, sizes) = (&mut u.budget.ledger, &u.sizes);
        // Rounding in the operator moves its slow modes, which a very long step brings out.
        let modes = u.solution.shape().extents.into_iter().fold(1, usize::max) as f64;
        let stiff_rounding = f64::EPSILON * h * plan.radius / modes * persistence;
        let places = !plan.path.is_still() || self.operator.uses_nodes();
        for (cause, error) in [
            (Cause::Time, errors.time.coarse_error),
            (Cause::Truncation, h * errors.missed),
            (Cause::Aliasing, h * (space.coarse_aliasing + errors.unseen)),
            (
                Cause::Rounding,
                pose.rounding_error(places) + stiff_rounding + h * errors.mistimed,
            ),
        ] {
            ledger.add_relative(cause, error, sizes);
        }
        let fine = sizes.sizes.iter().map(|size| errors.time.fine_error * size);
        ledger.add_fine(Cause::Time, fine);

        let spill = space.spill.total();
        let model = self.operator.model();
        let is_sharp = model.source.is_some() && !plan.spill_fades(&u.spectrum);
        let weight = match plan.is_long() && !model.steady {
            true => LONG_SPILL_WEIGHT,
            false if is_sharp => SOURCE_SPILL_WEIGHT,
            false => 1.0,
        };
        let truncation = weight * h * spill.max(0.5 * (spill + self.last_spill));
        if plan.spill_fades(&u.spectrum) {
            ledger.excuse(truncation, sizes);
        }
        let aliasing = h * (space.aliasing - space.coarse_aliasing);
        for (cause, error) in [(Cause::Truncation, truncation), (Cause::Aliasing, aliasing)] {
            match u.spectrum.top_modes_oscillate() {
                true => ledger.add_scattered(cause, error, plan.stable / h, sizes),
                false => ledger.add_relative(cause, error, sizes),
            }
        }
    }

    /// Takes the probe over the step, ready for `Probe::land`. False if it could not follow.
    fn carry_probe(&mut self, leg: &Leg<'_>) -> Result<bool> {
        let (plan, u, work) = (&self.plan, &mut self.memory.u, &mut *self.work);
        let (solution, sizes, ledger) = (&u.solution, &u.sizes, &mut u.budget.ledger);
        let (ranks, pool) = (leg.around.ranks, leg.around.pool);
        // On few modes a conserved quantity leaks, which a very long step would make a large error.
        let spread = match (u.spectrum.top_modes_grow(), plan.is_long()) {
            (true, _) => Spread::Even,
            (false, true) => Spread::Broad,
            (false, false) => Spread::Smooth,
        };
        let basis = match spread {
            Spread::Smooth => u
                .probe
                .coarse_basis(&solution.basis, &work.next.energies, leg.steps),
            _ => solution.basis,
        };
        ledger.settle(u.spectrum.top_modes_oscillate());
        u.probe.load(
            &basis,
            solution,
            sizes,
            spread,
            ledger,
            &mut work.probe,
            ranks,
        )?;
        let size = ledger.carried(sizes);
        if !size.is_normal() || plan.is_long() && sizes.any_zero() {
            return Ok(false);
        }
        let followed = if plan.is_long() {
            u.probe.forget_lag();
            let goal = StepGoal {
                weights: &sizes.weights,
                accuracy: 0.0,
                fixed: true,
                max_memory: leg.around.limits.max_memory,
                ranks,
                pool,
            };
            let system = &mut evolution(self.operator, &plan.path, leg);
            let (stepper, errors) = (&mut work.steppers.exponential, &mut work.probe.next);
            errors.assign(&u.probe.errors.coefficients);
            stepper.propagate(system, plan.h, &solution.coefficients, errors, &goal)
        } else {
            let stride = Stride {
                h: plan.h,
                clock: leg.clock(),
                path: &plan.path,
                ends: [
                    &solution.coefficients,
                    &work.slopes.start,
                    &work.next.coefficients,
                    &work.slopes.end,
                ],
                shape: solution.shape(),
                radius: plan.radius,
                bound: plan.bound,
            };
            let (probe, scratch) = (&mut u.probe, &mut work.probe);
            probe.follow(self.operator, &stride, size, sizes, scratch, ranks, pool)
        };
        // The probe's rough copy of the solution may lie outside a bound function's domain.
        match ranks.agree(followed) {
            Err(error) if error.retry => Ok(false),
            followed => followed.map(|()| true),
        }
    }
}
