//! The tolerance controller's changes of basis between steps: growth and refits.

use super::attempt::{Errors, SPILL_SHARE};
use super::march::Leg;
use super::plan::Plan;
use super::{LEAST_LOSS, Run, Surroundings};
use crate::adapt::{
    Cause, Effort, Spill, better_axes, fit_basis, is_worth_a_jump, trimmed, with_spare_modes,
};
use crate::error::Result;
use crate::field::{self, Basis, Expansion};

/// A top coefficient spills at about this share of the spectral radius.
const SPILL_PER_RADIUS: f64 = 0.3;

/// A step that spills this many allowances has outrun the basis, and is shortened as well.
const OUTRUN: f64 = 1e3;

/// A smaller loss leaves the norms as they were, to rounding.
const NOTICEABLE_LOSS: f64 = 1e-8;

impl Run {
    /// Projects onto `basis`, unless that loses more than `budget`. Returns whether it did.
    pub(super) fn jump(
        &mut self,
        around: Surroundings<'_>,
        basis: &Basis,
        budget: f64,
        indicator: f64,
    ) -> Result<bool> {
        let (ranks, pool) = (around.ranks, around.pool);
        around.limits.check(basis, self.solution.layout)?;
        let (moved, losses) = self.solution.rebase(basis, ranks, pool)?;
        let loss = self.work.sizes.relative(&losses);
        if loss > budget {
            return Ok(false);
        }
        let frame_moved = basis
            .iter()
            .zip(self.solution.basis.iter())
            .any(|(new, old)| new.frame != old.frame);
        let probe = frame_moved
            .then(|| self.memory.probe.moved(basis, ranks, pool))
            .transpose()?;
        let absolute = losses.iter().fold(0.0, |sum: f64, &loss| sum.hypot(loss));
        self.journal
            .record_jump(self.time, &self.solution, basis, absolute, indicator, ranks)?;
        let memory = &mut self.memory;
        if let Some(probe) = probe {
            (memory.probe, memory.jumped) = (probe, true);
        }
        memory.ledger.add(Cause::Adaptation, losses);
        memory.spectrum.basis_changed(frame_moved);
        self.solution = moved;
        self.work.drift = None;
        if loss > NOTICEABLE_LOSS {
            self.measure_norms(ranks)?;
        }
        Ok(true)
    }

    /// Adds or cuts modes that are zero.
    pub(super) fn resize(&mut self, basis: Basis) {
        let u = &self.solution;
        let mut resized = Expansion::zero(basis, u.layout);
        field::copy_overlap(
            u.shape(),
            &u.coefficients,
            resized.shape(),
            &mut resized.coefficients,
        );
        self.solution = resized;
    }

    /// A moving frame needs no headroom.
    pub(super) fn drop_headroom(&mut self, around: Surroundings<'_>) -> Result<()> {
        if std::mem::take(&mut self.memory.is_roomy) && !self.work.sizes.all_zero() {
            let least = self.trimmed(around, 0.0)?;
            self.resize(with_spare_modes(
                &least,
                self.solution.layout,
                around.limits,
            ));
            self.memory
                .orders
                .note_refit(&self.solution.shape(), self.counters.steps, true);
        }
        Ok(())
    }

    /// Adds modes after a step that spilled too much. False if the step has to stand as it is.
    pub(super) fn make_room(
        &mut self,
        leg: &mut Leg<'_>,
        plan: &Plan,
        errors: &Errors,
    ) -> Result<bool> {
        let (around, work) = (leg.around, &mut *self.work);
        work.sizes.energies(
            self.solution.shape(),
            &work.next,
            around.ranks,
            &mut work.energies,
        )?;
        let spilled = plan.h * errors.spill.total();
        if spilled > OUTRUN * errors.allowance && leg.fixed_step().is_none() {
            self.memory.pace.step = 0.5 * plan.h;
        }
        let mut refusal = match self.grow(
            around,
            &errors.spill,
            SPILL_SHARE * errors.allowance / plan.h,
        ) {
            Err(error) if error.is_limit() => error,
            grown => return grown.map(|()| true),
        };
        // At the limit the step stands for as long as the run as a whole can afford it.
        if self.estimate(None).truncation + spilled <= around.settings.tolerance {
            return Ok(false);
        }
        if self.refit(
            around,
            SPILL_SHARE * errors.allowance,
            0.0,
            Effort::Thorough,
        )? {
            return Ok(true);
        }
        refusal.message = format!("at t = {} {}", self.time, refusal.message);
        Err(refusal)
    }

    /// Grows the axes whose spill per unit of time is near `allowed`; fails if none may grow.
    fn grow(&mut self, around: Surroundings<'_>, spill: &Spill, allowed: f64) -> Result<()> {
        let basis = self.solution.basis;
        let wanted = self.memory.orders.grow(
            &basis,
            spill,
            allowed,
            &self.work.energies,
            self.counters.steps,
        );
        if wanted == basis {
            return Ok(());
        }
        let mut grown = wanted;
        for ((axis, old), &most) in grown
            .iter_mut()
            .zip(basis.iter())
            .zip(&around.limits.max_order)
        {
            axis.order = axis.order.min(most.max(old.order));
        }
        let grown = if grown == basis { wanted } else { grown };
        self.jump(around, &grown, f64::INFINITY, spill.total() / allowed)
            .map(drop)
    }

    /// After an accepted step: a refit if one is due, else growth ahead of need.
    pub(super) fn tend_basis(
        &mut self,
        leg: &mut Leg<'_>,
        plan: &Plan,
        errors: &Errors,
    ) -> Result<()> {
        let (around, before) = (leg.around, self.solution.basis);
        let budget = SPILL_SHARE * errors.allowance;
        let stable = if plan.exponential {
            f64::INFINITY
        } else {
            plan.stable
        };
        let next = self
            .memory
            .pace
            .step
            .min(stable)
            .min(2.0 * plan.h)
            .min(leg.longest_step.max(plan.h));
        let is_due = self
            .memory
            .orders
            .refit_is_due(&self.solution.shape(), self.counters.steps);
        if !(is_due && self.refit(around, budget, next * plan.radius, Effort::Quick)?) {
            let grown = self.grow(around, &errors.spill, budget / next);
            grown.or_else(|error| if error.is_limit() { Ok(()) } else { Err(error) })?;
        }
        if self.solution.basis != before {
            leg.spill = 0.0;
        }
        Ok(())
    }

    /// Jumps to the frame that needs the fewest modes, if that gains enough. The top modes are kept
    /// so small that a step of `stiffness`, its length times the radius, spills within `budget`.
    fn refit(
        &mut self,
        around: Surroundings<'_>,
        budget: f64,
        stiffness: f64,
        effort: Effort,
    ) -> Result<bool> {
        let (level, layout) = (
            budget / (1.0 + SPILL_PER_RADIUS * stiffness),
            self.solution.layout,
        );
        let mut jumped = false;
        if level > LEAST_LOSS / 4.0 && !self.work.sizes.all_zero() {
            let basis =
                with_spare_modes(&self.fitted(around, level, effort)?, layout, around.limits);
            jumped = is_worth_a_jump(&self.solution.basis, &basis)
                && around.limits.check(&basis, layout).is_ok()
                && self.jump(around, &basis, budget, level)?;
        }
        self.memory
            .orders
            .note_refit(&self.solution.shape(), self.counters.steps, jumped);
        Ok(jumped)
    }

    /// The present frames with the least orders that lose no more than `level`.
    pub(super) fn trimmed(&mut self, around: Surroundings<'_>, level: f64) -> Result<Basis> {
        let (u, work) = (&self.solution, &mut *self.work);
        work.sizes
            .energies(u.shape(), &u.coefficients, around.ranks, &mut work.energies)?;
        Ok(trimmed(&u.basis, &work.energies, level))
    }

    /// The same over all frames.
    pub(super) fn fitted(
        &mut self,
        around: Surroundings<'_>,
        level: f64,
        effort: Effort,
    ) -> Result<Basis> {
        let weights = &self.work.sizes.weights;
        let fitted = fit_basis(
            &self.solution,
            weights,
            level,
            effort,
            around.ranks,
            around.pool,
        )?;
        Ok(better_axes(&self.trimmed(around, level)?, &fitted))
    }
}
