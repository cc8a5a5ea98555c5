//! What a step's basis and nodes failed to cover: the spill past the order, and aliasing.

use super::call::FrameEngine;
use super::nodes;
use super::plan::{Plan, evolution};
use super::residual::Aliasing;
use crate::control::{Discretisation, Orders, SPILL_SHARE};
use crate::engine::Leg;
use crate::engine::not_finite;
use crate::error::Result;
use crate::estimate::{Spectrum, Spill};
use crate::field::modes_have_gap;
use crate::linalg::mix;
use crate::operator::Detail;
use crate::ranks::Ranks;
use crate::stepper::System;

/// The same for explicit steps whose top modes fade, where the true error is a tenth of the spill.
const FADING_SPILL_SHARE: f64 = 1.0;

/// The share where spills add as squares; see `Ledger::add_scattered`.
const SCATTERED_SPILL_SHARE: f64 = 1.6;

/// The share that may be lost to aliasing, which is cheap to cut.
const ALIASING_SHARE: f64 = 0.15;

/// Values at the nodes are good to this many roundings.
const NOISE: f64 = 6.0;

/// Nodes are added once the aliasing is this share of what it may be.
const NODES_ADDED_FROM: f64 = 0.5;

/// Far modes count as aliasing from this many times what may spill.
const DOUBTFUL_FROM: f64 = 2.0;

/// The true solution may drift too, in another direction than the computed one.
const DRIFT_MARGIN: f64 = 3.0;

/// The step's own error, times the spectral radius, can pass for this many times as much spill.
const NOISE_PER_ERROR: f64 = 10.0;

/// A formula may vanish at both ends of a step, so it is also read at this share of it.
pub const INTERIOR: f64 = 0.46;

/// The relative errors of a step in space, per unit of time, and what the whole step may make.
pub struct Coverage {
    pub spill: Spill,
    pub aliasing: f64,
    /// The part of it in the lower modes.
    pub coarse_aliasing: f64,
    pub spill_budget: f64,
    pub aliasing_budget: f64,
    /// Whether the nodes have been changed in a way that should cut the aliasing.
    pub has_more_nodes: bool,
}

impl Coverage {
    /// The wide evaluation aliases too, so what looks like spill may go away with more nodes.
    pub fn may_be_aliasing(&self) -> bool {
        self.has_more_nodes && self.aliasing > self.spill.total()
    }
}

impl FrameEngine<'_> {
    /// Checks the candidate, and fits the nodes to what that shows. Also sets `Slopes::end`.
    pub(super) fn check_coverage(
        &mut self,
        leg: &Leg<'_>,
        time_error: f64,
        allowance: f64,
    ) -> Result<Coverage> {
        let (u, next) = (&self.memory.u, &mut self.work.next);
        self.operator.foresee_harmonics(|| {
            (u.sizes).energies(
                u.solution.shape(),
                &next.coefficients,
                leg.around.ranks,
                &mut next.energies,
            )?;
            let mut axes = next.energies.iter().take(u.solution.basis.len());
            Ok(
                axes.any(|energies| {
                    modes_have_gap(energies, leg.around.settings.tolerance.powi(2))
                }),
            )
        })?;
        let (inside, dense) = (self.interior_spill(leg)?, self.dense_spill(leg)?);
        let (plan, ranks) = (&self.plan, leg.around.ranks);
        let (memory, work) = (&mut *self.memory, &mut *self.work);
        let (u, shape, next) = (
            &memory.u,
            memory.u.solution.shape(),
            &work.next.coefficients,
        );
        let system = &mut evolution(self.operator, &plan.path, leg);
        let wide = work
            .residual
            .evaluate(system, Detail::Wide, (plan.h, next), &u.sizes, ranks)?;
        if let Some(dense) = dense {
            let unseen = plan.h * (dense.total() - 2.0 * wide.spill.total());
            memory
                .dense_check
                .note(self.follows && unseen > 0.1 * allowance);
        }
        let spill = inside
            .or_larger(dense.unwrap_or_default())
            .or_larger(wide.spill);

        let doubtful = wide.doubtful;

        let scratch = work.steppers.runge_kutta.lend_scratch(shape.len());
        let orders = &mut memory.controllers.tolerance.orders;
        let lasting = match is_noise(orders, plan, spill.total(), time_error, allowance) {
            true => plan.stable / plan.h,
            false => lasting_share(u, plan, spill.total(), next, scratch, ranks)?,
        };
        let may_narrow = self.follows && !plan.is_always_stable();
        let window = nodes::needed_window(system.operator, may_narrow, allowance, ranks)?;

        let slope = &mut work.slopes.end;
        slope.reshape(shape.len());
        let (aliasing, noise) = if system.operator.uses_nodes() {
            system.rhs(plan.h, next, slope)?;
            let rounding = plan.path.pose(0.0).rounding_error(true);
            let noise = NOISE * rounding * lasting * plan.h * (plan.radius + plan.rate);
            (
                wide.aliasing(shape, slope, scratch, &u.sizes, ranks)?,
                noise,
            )
        } else {
            wide.truncate(shape, slope);
            (Aliasing::default(), 0.0)
        };
        if !aliasing.total.is_finite() {
            return Err(not_finite(leg.time));
        }
        // No number of modes or nodes gets below the rounding of the values at the nodes.
        let [spill_budget, aliasing_budget] =
            budgets(plan, &u.spectrum, &aliasing, allowance).map(|budget| budget.max(noise));
        let mut coverage = Coverage {
            spill: spill.times(lasting),
            aliasing: aliasing.total * lasting,
            coarse_aliasing: aliasing.coarse * lasting,
            spill_budget,
            aliasing_budget,
            has_more_nodes: false,
        };
        if plan.h * doubtful * lasting > DOUBTFUL_FROM * spill_budget {
            coverage.aliasing = coverage.aliasing.max(doubtful * lasting);
        }
        if leg.around.keeps_tolerance() {
            let nodes = &mut memory.u.nodes;
            let aliases = plan.h * coverage.aliasing > NODES_ADDED_FROM * aliasing_budget;
            coverage.has_more_nodes = nodes::fit_window(nodes, window)
                || aliases
                    && nodes::add(
                        nodes,
                        shape,
                        nodes::aliasing_axes(aliasing.energies),
                        leg.around,
                    )?;
        }
        // What is too little to be looked into may still be real.
        coverage.aliasing = coverage.aliasing.max(doubtful * lasting);
        Ok(coverage)
    }

    /// The largest spill inside a long step, which can take the solution to the edge of the basis
    /// and back.
    fn interior_spill(&mut self, leg: &Leg<'_>) -> Result<Spill> {
        let (plan, mut largest) = (&self.plan, Spill::default());
        if plan.is_long() {
            let (sizes, ranks) = (&self.memory.u.sizes, leg.around.ranks);
            let stepper = &*self.work.steppers.get(plan.exponential);
            let system = &mut evolution(self.operator, &plan.path, leg);
            for state in (0..).map_while(|number| stepper.interior(number)) {
                let wide =
                    self.work
                        .residual
                        .evaluate(system, Detail::Wide, state, sizes, ranks)?;
                largest = largest.or_larger(wide.spill);
            }
        }
        // Pulses and kinks end at stops, and often at zero, so the end of a leg shows nothing of them.
        if plan.h >= leg.end - leg.time && leg.around.ranks.any(self.operator.varies_in_time())? {
            let system = &mut evolution(self.operator, &plan.path, leg);
            let state = (INTERIOR * plan.h, &self.work.next.coefficients);
            let (sizes, ranks) = (&self.memory.u.sizes, leg.around.ranks);
            let wide = self
                .work
                .residual
                .evaluate(system, Detail::Wide, state, sizes, ranks)?;
            largest = largest.or_larger(wide.spill);
        }
        Ok(largest)
    }

    /// The spill at the end on far more nodes, if a look between the usual ones is due.
    fn dense_spill(&mut self, leg: &Leg<'_>) -> Result<Option<Spill>> {
        let (plan, sizes, ranks) = (&self.plan, &self.memory.u.sizes, leg.around.ranks);
        let hides = self.opaque_source || self.operator.can_hide_features();
        if !(self.memory.dense_check.due_in == 0 && ranks.any(hides)?) {
            return Ok(None);
        }
        let system = &mut evolution(self.operator, &plan.path, leg);
        let end = (plan.h, &self.work.next.coefficients);
        let dense = self
            .work
            .residual
            .evaluate(system, Detail::Dense, end, sizes, ranks)?;
        Ok(Some(dense.spill))
    }
}

/// Whether the spill is only the step's own error, magnified.
fn is_noise(orders: &mut Orders, plan: &Plan, spill: f64, time_error: f64, allowance: f64) -> bool {
    let could_be = plan.is_long() && spill <= NOISE_PER_ERROR * plan.radius * time_error;
    orders.spill_is_noise(could_be, spill, SPILL_SHARE * allowance / plan.h)
}

/// The share of a long step's spill that adds up. Near equilibrium most of it only shifts the
/// balance of fast modes, once; what does add up shows as a drift of the solution.
fn lasting_share(
    u: &Discretisation,
    plan: &Plan,
    spill: f64,
    next: &[f64],
    scratch: &mut [f64],
    ranks: &Ranks,
) -> Result<f64> {
    if !(plan.is_long() && plan.path.is_still()) || u.spectrum.top_modes_oscillate() {
        return Ok(1.0);
    }
    scratch.copy_from_slice(next);
    mix(1.0, scratch, -1.0, &u.solution.coefficients);
    let drift = u.sizes.products(scratch, scratch, ranks)?[0].sqrt();
    let share = DRIFT_MARGIN * drift / (plan.h * spill);
    Ok(share.min(1.0).max((plan.stable / plan.h).sqrt()))
}

/// What the step may lose to spill, and to aliasing.
fn budgets(plan: &Plan, spectrum: &Spectrum, aliasing: &Aliasing<'_>, allowance: f64) -> [f64; 2] {
    if !spectrum.top_modes_oscillate() {
        let share = match plan.spill_fades(spectrum) {
            true => FADING_SPILL_SHARE,
            false => SPILL_SHARE,
        };
        return [share * allowance, ALIASING_SHARE * allowance];
    }
    let scattering = match plan.is_long() {
        true => (plan.h / plan.stable).sqrt(),
        false => 1.0,
    };
    let for_aliasing = match aliasing.coarse < 0.1 * aliasing.total {
        true => SPILL_SHARE * allowance * scattering,
        false => ALIASING_SHARE * allowance,
    };
    [SCATTERED_SPILL_SHARE * allowance * scattering, for_aliasing]
}
