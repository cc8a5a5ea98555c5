//! The tolerance controller's changes of basis between steps: growth and refits.

use super::discretisation::{Discretisation, LEAST_LOSS, Occasion};
use super::headroom::Headroom;
use super::interface::{Control, Demand, Sources};
use super::order::{Orders, extrapolated, is_worth_a_jump, stretched, trimmed, with_spare_modes};
use crate::error::Result;
use crate::field::Basis;
use crate::search::Effort;

/// A top coefficient spills at about this share of the spectral radius.
const SPILL_PER_RADIUS: f64 = 1.0;

/// The noise floor, which earlier errors leave in the top modes, is put between a step's budget
/// and this share of the tolerance.
const NOISE_FLOOR_SHARE: f64 = 0.2;

/// Fruitless refits raise it, up to this share of the tolerance.
const HIGHEST_NOISE_FLOOR: f64 = 0.08;

#[derive(Clone, Default)]
pub struct Tolerance {
    pub orders: Orders,
    pub headroom: Headroom,
}

impl Control for Tolerance {
    fn follows(&self) -> bool {
        true
    }

    /// A moving frame needs no headroom.
    fn begin(&mut self, u: &mut Discretisation, now: &mut Occasion<'_>) -> Result<()> {
        if std::mem::take(&mut self.headroom.is_included) && !u.sizes.all_zero() {
            let least = u.trimmed(now.around.ranks, 0.0)?;
            u.resize(with_spare_modes(
                &least,
                u.solution.layout,
                now.around.limits,
            ));
            self.orders.note_refit(&u.solution.shape(), now.steps, true);
        }
        Ok(())
    }

    fn make_room(
        &mut self,
        u: &mut Discretisation,
        now: &mut Occasion<'_>,
        demand: &Demand<'_>,
        reached: &[f64],
    ) -> Result<bool> {
        let mut refusal = match self.grow(u, now, demand, Some(reached)) {
            Err(error) if error.is_limit() => error,
            grown => return grown.map(|()| true),
        };
        // At the limit the step stands for as long as the run as a whole can afford it.
        let spilled = demand.h * demand.spill.total();
        if u.budget.estimate(None).truncation + spilled <= now.around.settings.tolerance {
            return Ok(false);
        }
        if self.refit(u, now, demand, Effort::Thorough)? {
            return Ok(true);
        }
        refusal.message = format!("at t = {} {}", now.time, refusal.message);
        Err(refusal)
    }

    /// A refit if one is due, else growth ahead of need.
    fn after_step(
        &mut self,
        u: &mut Discretisation,
        now: &mut Occasion<'_>,
        demand: &Demand<'_>,
    ) -> Result<()> {
        if demand.may_be_aliasing {
            return Ok(());
        }
        let is_due = demand.is_costly || self.orders.refit_is_due(&u.solution.shape(), now.steps);
        if is_due && self.refit(u, now, demand, Effort::Quick)? {
            return Ok(());
        }
        let grown = if is_due && !u.sizes.all_zero() {
            // Growth in place of a refit judges by the same energies as the refit did.
            let energies = &u.energies_of(&u.solution, now.around.ranks)?;
            self.grow(
                u,
                now,
                &Demand {
                    energies,
                    ..*demand
                },
                None,
            )
        } else {
            self.grow(u, now, demand, None)
        };
        grown.or_else(|error| if error.is_limit() { Ok(()) } else { Err(error) })
    }

    fn adapt(
        &mut self,
        u: &mut Discretisation,
        now: &mut Occasion<'_>,
        sources: Option<Sources<'_>>,
    ) -> Result<bool> {
        let refitted = self.headroom.restore(u, now)?;
        let covered = sources.map(|sources| self.headroom.cover_sources(u, now, sources));
        Ok(covered.transpose()? == Some(true) || refitted)
    }
}

impl Tolerance {
    /// Grows the axes that would spill too much; fails if none may grow. What is lacking is read
    /// from the end of a `rejected` step if there is one, and else from the solution.
    fn grow(
        &mut self,
        u: &mut Discretisation,
        now: &mut Occasion<'_>,
        demand: &Demand<'_>,
        rejected: Option<&[f64]>,
    ) -> Result<()> {
        let (around, basis, layout) = (now.around, u.solution.basis, u.solution.layout);
        let (spill, allowed) = (&demand.spill, demand.spill_budget / demand.h);
        let wanted = self
            .orders
            .grow(&basis, spill, allowed, demand.energies, now.steps);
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
        around.limits.check(&grown, layout)?;
        let witness = rejected.unwrap_or(&u.solution.coefficients);
        let stretched = stretched(&basis, &grown, layout, witness, &u.sizes, around.ranks)?;
        if stretched != grown {
            let (moved, losses) = u.solution.rebase(&stretched, around.ranks, around.pool)?;
            if u.sizes.relative(&losses) <= demand.allowance {
                return u.land(now, moved, losses, spill.total() / allowed);
            }
        }
        u.jump(now, &grown, spill.total() / allowed)
    }

    /// Jumps to the frame that needs the fewest modes, if that gains enough.
    fn refit(
        &mut self,
        u: &mut Discretisation,
        now: &mut Occasion<'_>,
        demand: &Demand<'_>,
        effort: Effort,
    ) -> Result<bool> {
        let jumped = !u.sizes.all_zero() && self.try_refit(u, now, demand, effort)?;
        // Nodes that are still needed soon come back.
        for extra in &mut u.nodes.extra {
            *extra = *extra * 7 / 8;
        }
        self.orders
            .note_refit(&u.solution.shape(), now.steps, jumped);
        Ok(jumped)
    }

    /// Earlier errors travel like any wave, and a basis that chased them would grow without end.
    /// So the fit looks only at what stands above them, and the order follows from its decay.
    fn try_refit(
        &mut self,
        u: &mut Discretisation,
        now: &mut Occasion<'_>,
        demand: &Demand<'_>,
        effort: Effort,
    ) -> Result<bool> {
        let (around, layout, present) = (now.around, u.solution.layout, u.solution.basis);
        let (limits, ranks, pool) = (around.limits, around.ranks, around.pool);
        let budget = demand.refit_budget;
        let floor = self.noise_floor(u.budget.margin, around.settings.tolerance, budget);
        let level = (budget / (1.0 + SPILL_PER_RADIUS * demand.stiffness)).max(LEAST_LOSS / 4.0);
        let fitted = u.fitted(around, floor, effort)?;
        let ample = extrapolated(&fitted, floor, level, limits);
        let spared = |basis: &Basis| with_spare_modes(basis, layout, limits);
        if !is_worth_a_jump(&present, &spared(&fitted))
            || limits.check(&spared(&ample), layout).is_err()
        {
            return Ok(false);
        }
        let (mut moved, mut losses) = u.solution.rebase(&spared(&ample), ranks, pool)?;
        let mut basis = trimmed(&moved.basis, &u.energies_of(&moved, ranks)?, level);
        for (axis, ample) in basis.iter_mut().zip(ample.iter()) {
            axis.order = axis.order.min(ample.order);
        }
        let basis = self.orders.with_shortfalls(&spared(&basis), limits);
        if !is_worth_a_jump(&present, &basis)
            || u.sizes.relative(&losses) > 2.0 * floor
            || limits.check(&basis, layout).is_err()
        {
            return Ok(false);
        }
        let cut;
        (moved, cut) = moved.rebase(&basis, ranks, pool)?;
        for (loss, cut) in losses.iter_mut().zip(cut) {
            *loss = loss.hypot(cut);
        }
        u.land(now, moved, losses, level).map(|()| true)
    }

    fn noise_floor(&self, margin: f64, tolerance: f64, budget: f64) -> f64 {
        let least = (NOISE_FLOOR_SHARE * margin * tolerance * budget)
            .sqrt()
            .max(budget);
        let raised = least * self.orders.escalation();
        raised
            .min(HIGHEST_NOISE_FLOOR * margin * tolerance)
            .max(least)
    }
}
