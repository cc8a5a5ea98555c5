//! The tolerance controller's changes of basis between steps: growth and refits.

use super::attempt::{Errors, SPILL_SHARE};
use super::march::Leg;
use super::plan::Plan;
use super::{LEAST_LOSS, Run, Surroundings};
use crate::adapt::{
    Cause, Effort, better_axes, extrapolated, fit_basis, is_worth_a_jump, stretched, trimmed,
    with_spare_modes,
};
use crate::error::Result;
use crate::field::{self, Basis, Expansion};

/// A top coefficient spills at about this share of the spectral radius.
const SPILL_PER_RADIUS: f64 = 1.0;

/// What earlier errors amount to is put between a step's budget and this share of the tolerance.
const DEBRIS_SHARE: f64 = 0.2;

/// Fruitless refits raise it, up to this share of the tolerance.
const MOST_DEBRIS: f64 = 0.08;

/// A step that spills this many allowances has outrun the basis, and is shortened as well.
const OUTRUN: f64 = 1e3;

/// A smaller loss leaves the norms as they were, to rounding.
const NOTICEABLE_LOSS: f64 = 1e-8;

impl Run {
    /// Projects onto `basis`. `indicator` is what prompted that, for the history.
    pub(super) fn jump(
        &mut self,
        around: Surroundings<'_>,
        basis: &Basis,
        indicator: f64,
    ) -> Result<()> {
        around.limits.check(basis, self.solution.layout)?;
        let (moved, losses) = self.solution.rebase(basis, around.ranks, around.pool)?;
        self.land(around, moved, losses, indicator)
    }

    fn land(
        &mut self,
        around: Surroundings<'_>,
        moved: Expansion,
        losses: Vec<f64>,
        indicator: f64,
    ) -> Result<()> {
        let (ranks, pool, basis) = (around.ranks, around.pool, &moved.basis);
        let loss = self.work.sizes.relative(&losses);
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
            memory.nodes.window = f64::INFINITY;
        }
        memory.ledger.add_fine(Cause::Adaptation, losses);
        memory.spectrum.basis_changed(frame_moved);
        self.solution = moved;
        self.work.drift = None;
        if loss > NOTICEABLE_LOSS {
            self.measure_norms(ranks)?;
        }
        Ok(())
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
        let mut refusal = match self.grow(around, errors, plan.h, true) {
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

    /// Grows the axes that would spill too much in a step of `h`; fails if none may grow. The
    /// step that shows the need is in `work.next` if it was `rejected`.
    fn grow(
        &mut self,
        around: Surroundings<'_>,
        errors: &Errors,
        h: f64,
        rejected: bool,
    ) -> Result<()> {
        let (basis, spill, allowed) = (self.solution.basis, &errors.spill, errors.spill_budget / h);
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
        around.limits.check(&grown, self.solution.layout)?;
        let witness = if rejected {
            &self.work.next
        } else {
            &self.solution.coefficients
        };
        let stretched = stretched(
            &basis,
            &grown,
            self.solution.layout,
            witness,
            &self.work.sizes,
            around.ranks,
        )?;
        if stretched != grown {
            let (moved, losses) = self
                .solution
                .rebase(&stretched, around.ranks, around.pool)?;
            if self.work.sizes.relative(&losses) <= errors.allowance {
                return self.land(around, moved, losses, spill.total() / allowed);
            }
        }
        self.jump(around, &grown, spill.total() / allowed)
    }

    /// After an accepted step: a refit if one is due, else growth ahead of need.
    pub(super) fn tend_basis(
        &mut self,
        leg: &mut Leg<'_>,
        plan: &Plan,
        errors: &Errors,
    ) -> Result<()> {
        let (around, before) = (leg.around, self.solution.basis);
        let budget = if self.spill_fades(plan) {
            errors.spill_budget
        } else {
            SPILL_SHARE * errors.allowance
        };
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
        // A long step costs far more than a refit, and little of its spill lasts.
        let stiffness = if plan.is_long() {
            (next * plan.radius).sqrt()
        } else {
            next * plan.radius
        };
        if !((is_due || plan.is_long()) && self.refit(around, budget, stiffness, Effort::Quick)?) {
            let grown = self.grow(around, errors, next, false);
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
        let jumped =
            !self.work.sizes.all_zero() && self.try_refit(around, budget, stiffness, effort)?;
        // Nodes that are still needed soon come back.
        self.memory
            .nodes
            .extra
            .iter_mut()
            .for_each(|extra| *extra = *extra * 7 / 8);

        self.memory
            .orders
            .note_refit(&self.solution.shape(), self.counters.steps, jumped);
        Ok(jumped)
    }

    /// Earlier errors travel like any wave, and a basis that chased them would grow without end.
    /// So the fit looks only at what stands above them, and the order follows from its decay.
    fn try_refit(
        &mut self,
        around: Surroundings<'_>,
        budget: f64,
        stiffness: f64,
        effort: Effort,
    ) -> Result<bool> {
        let (layout, limits, present) = (self.solution.layout, around.limits, self.solution.basis);
        let debris = (DEBRIS_SHARE * self.memory.margin * around.settings.tolerance * budget)
            .sqrt()
            .max(budget);
        let escalated = debris * self.memory.orders.escalation();
        let debris = escalated
            .min(MOST_DEBRIS * self.memory.margin * around.settings.tolerance)
            .max(debris);
        let level = (budget / (1.0 + SPILL_PER_RADIUS * stiffness)).max(LEAST_LOSS / 4.0);
        let fitted = self.fitted(around, debris, effort)?;
        let ample = extrapolated(&fitted, debris, level, limits);
        let spared = |basis: &Basis| with_spare_modes(basis, layout, limits);
        if !is_worth_a_jump(&present, &spared(&fitted))
            || limits.check(&spared(&ample), layout).is_err()
        {
            return Ok(false);
        }
        let (mut moved, mut losses) =
            self.solution
                .rebase(&spared(&ample), around.ranks, around.pool)?;
        let work = &mut *self.work;
        work.sizes.energies(
            moved.shape(),
            &moved.coefficients,
            around.ranks,
            &mut work.energies,
        )?;
        let mut basis = trimmed(&moved.basis, &work.energies, level);
        for (axis, ample) in basis.iter_mut().zip(ample.iter()) {
            axis.order = axis.order.min(ample.order);
        }
        let basis = self.memory.orders.with_shortfalls(&spared(&basis), limits);
        let loss = work.sizes.relative(&losses);
        if !is_worth_a_jump(&present, &basis)
            || loss > 2.0 * debris
            || limits.check(&basis, layout).is_err()
        {
            // Growth reads the solution's own energies.
            self.trimmed(around, level)?;
            return Ok(false);
        }
        let cut;
        (moved, cut) = moved.rebase(&basis, around.ranks, around.pool)?;
        losses
            .iter_mut()
            .zip(cut)
            .for_each(|(loss, cut)| *loss = loss.hypot(cut));
        self.land(around, moved, losses, level).map(|()| true)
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
