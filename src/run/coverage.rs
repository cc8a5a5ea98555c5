//! What a step's basis and nodes failed to cover: the spill past the order, aliasing, and sources.

use super::attempt::{Errors, SPILL_SHARE, Verdict, not_finite};
use super::march::Leg;
use super::plan::Plan;
use super::{Run, Workspace};
use crate::adapt::{Look, Spill};
use crate::error::{Result, fail};
use crate::field::{self, Shape};
use crate::linalg::mix;
use crate::operator::Detail;
use crate::space::hermite::MAX_ORDER;
use crate::stepper::System;

/// Nodes are added once the aliasing is this share of what it may be.
const NODES_ADDED_FROM: f64 = 0.5;

/// Copies of the nodal values that an evaluation may hold.
const NODAL_COPIES: f64 = 8.0;

/// Nodes may outnumber the modes this many times, or be this many, whichever is more.
const MOST_NODES_PER_MODE: f64 = 4.0;
const ALWAYS_AFFORDABLE_NODES: f64 = 1e6;

/// Nonlinear terms are skipped where they are below this share of the allowance, relative to their
/// peak. A step spans at most six of their time scales, so the error stays far below the allowance.
const NEGLIGIBLE_SHARE: f64 = 3e-3;

/// The window of nodes is this much wider than needed, and narrowed when it is this much wider.
const WINDOW_MARGIN: f64 = 1.06;
const WINDOW_SLACK: f64 = 1.2;

/// The most steps between audits of the nodes.
const LONGEST_AUDIT_INTERVAL: u64 = 32;

/// A frame that travels this share of its radius in a step cannot also take in a new source.
const FAR_TRAVEL: f64 = 0.5;

/// The true solution may drift too, in another direction than the computed one.
const DRIFT_MARGIN: f64 = 3.0;

/// The step's own error, times the spectral radius, can pass for this many times as much spill.
const NOISE_PER_ERROR: f64 = 10.0;

/// A state of the step under way.
#[derive(Clone, Copy)]
enum Moment {
    Inside(usize),
    End,
}

impl Workspace {
    /// Evaluates the derivative into `wide`, and reads the spill off it.
    fn spill_at(
        &mut self,
        leg: &mut Leg<'_>,
        plan: &Plan,
        start: f64,
        moment: Moment,
        detail: Detail,
    ) -> Result<Spill> {
        let inside = match moment {
            Moment::Inside(number) => self.exponential.interior().nth(number),
            Moment::End => None,
        };
        let (elapsed, state) = inside.unwrap_or((plan.h, &self.next));
        let wide = leg.operator.output_shape(&plan.path.start, detail);
        self.wide.reshape(wide.len());
        leg.evolution(&plan.path, start)
            .evaluate(detail, elapsed, state, true, &mut self.wide)?;
        self.sizes
            .energies(wide, &self.wide, leg.around.ranks, &mut self.spill_energies)?;
        if self.spill_energies[0].iter().any(|energy| energy.is_nan()) {
            return Err(not_finite(start));
        }
        Ok(Spill::measure(&self.spill_energies, &plan.path.start))
    }
}

impl Run {
    /// Leaves the derivative at the end in `work.wide`.
    pub(super) fn measure_spill(
        &mut self,
        leg: &mut Leg<'_>,
        plan: &Plan,
        allowance: f64,
    ) -> Result<Spill> {
        let (start, work) = (self.time, &mut *self.work);
        let mut largest = Spill::default();
        if plan.is_long() {
            // So long a step can take the solution to the edge of the basis and back.
            for number in 0..work.exponential.interior().count() {
                largest = largest.or_larger(work.spill_at(
                    leg,
                    plan,
                    start,
                    Moment::Inside(number),
                    Detail::Wide,
                )?);
            }
        }
        let hides = leg.opaque_source || leg.operator.can_hide_features();
        let audits = self.memory.audit_in == 0 && leg.around.ranks.any(hides)?;
        let audited = audits
            .then(|| work.spill_at(leg, plan, start, Moment::End, Detail::Audit))
            .transpose()?;
        let at_end = work.spill_at(leg, plan, start, Moment::End, Detail::Wide)?;
        if let Some(audited) = audited {
            let unseen = plan.h * (audited.total() - 2.0 * at_end.total());
            self.memory.audit_interval = match leg.follows() && unseen > 0.1 * allowance {
                true => 0,
                false => (4 * self.memory.audit_interval + 2).min(LONGEST_AUDIT_INTERVAL),
            };
            largest = largest.or_larger(audited);
        }
        Ok(largest.or_larger(at_end))
    }

    /// The share of a long step's spill that adds up. Near equilibrium most of it only shifts the
    /// balance of fast modes, once; what does add up shows as a drift of the solution.
    pub(super) fn lasting_share(
        &mut self,
        leg: &Leg<'_>,
        plan: &Plan,
        spill: f64,
        time_error: f64,
        allowance: f64,
    ) -> Result<f64> {
        let could_be_noise = plan.is_long() && spill <= NOISE_PER_ERROR * plan.radius * time_error;
        if self.memory.orders.spill_is_noise(
            could_be_noise,
            spill,
            SPILL_SHARE * allowance / plan.h,
        ) {
            return Ok(plan.stable / plan.h);
        }
        if !(plan.is_long() && plan.path.is_still()) || self.memory.spectrum.top_modes_oscillate() {
            return Ok(1.0);
        }
        let (work, w) = (&mut *self.work, &self.solution.coefficients);
        let change = &mut work.stack[w.len()..2 * w.len()];
        change.copy_from_slice(&work.next);
        mix(1.0, change, -1.0, w);
        let drift = work.sizes.products(change, change, leg.around.ranks)?[0].sqrt();
        let share = DRIFT_MARGIN * drift / (plan.h * spill);
        Ok(share.min(1.0).max((plan.stable / plan.h).sqrt()))
    }

    /// Leaves the derivative at the step's end, as the stages see it, in the stack's second place.
    /// Returns its relative distance from the wide one, which has more nodes: in all, and in the
    /// lower half of the modes.
    pub(super) fn measure_aliasing(
        &mut self,
        leg: &mut Leg<'_>,
        plan: &Plan,
    ) -> Result<(f64, f64)> {
        let (shape, work) = (self.solution.shape(), &mut *self.work);
        let wide = leg.operator.output_shape(&plan.path.start, Detail::Wide);
        let (slope, rest) = work.stack[shape.len()..].split_at_mut(shape.len());
        if !leg.operator.uses_nodes() {
            field::copy_overlap(wide, &work.wide, shape, slope);
            return Ok((0.0, 0.0));
        }
        leg.evolution(&plan.path, self.time)
            .rhs(plan.h, &work.next, slope)?;
        let difference = &mut rest[..shape.len()];
        field::copy_overlap(wide, &work.wide, shape, difference);
        mix(1.0, difference, -1.0, slope);
        work.sizes.energies(
            shape,
            difference,
            leg.around.ranks,
            &mut work.spill_energies,
        )?;
        let aliasing = work.spill_energies[0].iter().sum::<f64>().sqrt();
        let lower = work.spill_energies[..shape.dimension]
            .iter()
            .map(|energies| energies[..energies.len() / 2].iter().sum());
        let lower = lower.fold(f64::INFINITY, f64::min).sqrt();
        if aliasing.is_finite() {
            Ok((aliasing, lower))
        } else {
            Err(not_finite(self.time))
        }
    }

    /// Fits the window of nodes to the nonlinear terms, and adds nodes against aliasing: where
    /// coefficients and sources are rougher than the solution, nodes are cheaper than modes and add
    /// no stiffness. Returns whether that should cut the aliasing.
    pub(super) fn tend_nodes(
        &mut self,
        leg: &Leg<'_>,
        plan: &Plan,
        errors: &Errors,
    ) -> Result<bool> {
        let (nodes, needed_window) = (&mut self.memory.nodes, errors.window);
        let outgrew = needed_window > nodes.window;
        if WINDOW_MARGIN.sqrt() * needed_window > nodes.window
            || WINDOW_SLACK * needed_window < nodes.window
        {
            nodes.window = WINDOW_MARGIN * needed_window;
        }
        if plan.h * errors.aliasing <= NODES_ADDED_FROM * errors.aliasing_budget || outgrew {
            return Ok(outgrew);
        }
        // An axis aliases into its own high modes, and into the low modes of the others.
        let shape = self.solution.shape();
        let height = |energies: &Vec<f64>| {
            let moment: f64 = energies
                .iter()
                .zip(1..)
                .map(|(energy, mode)| energy * f64::from(mode))
                .sum();
            moment / energies.len() as f64
        };
        let energies = &self.work.spill_energies[..shape.dimension];
        let highest = energies.iter().map(height).fold(0.0, f64::max);
        let mut more = nodes.extra;
        for axis in (0..shape.dimension).filter(|&k| height(&energies[k]) >= 0.5 * highest) {
            more[axis] = (more[axis] + (more[axis] + shape.extents[axis]) / 4 + 8).min(MAX_ORDER);
        }
        let grid = Shape::new(
            (0..shape.dimension).map(|k| shape.extents[k] + more[k]),
            shape.layout,
        );
        let affordable = grid.points() as f64
            <= ALWAYS_AFFORDABLE_NODES.max(MOST_NODES_PER_MODE * shape.points() as f64)
            && NODAL_COPIES * grid.bytes() < leg.around.limits.max_memory;
        let adds = more != nodes.extra && !leg.around.ranks.any(!affordable)?;
        if adds {
            nodes.extra = more;
        }
        Ok(adds)
    }

    /// The window of nodes that the wide evaluation just made calls for.
    pub(super) fn needed_window(leg: &mut Leg<'_>, plan: &Plan, allowance: f64) -> Result<f64> {
        let applies = leg.follows() && !plan.exponential && leg.operator.takes_window();
        let mut needed = [if applies {
            leg.operator.needed_window(NEGLIGIBLE_SHARE * allowance)
        } else {
            f64::INFINITY
        }];
        leg.around.ranks.max(&mut needed)?;
        Ok(needed[0])
    }

    /// Looks for sources outside the basis. Returns a verdict if the step must be redone for one.
    pub(super) fn watch_sources(
        &mut self,
        leg: &mut Leg<'_>,
        plan: &Plan,
        errors: &mut Errors,
        sightings: u32,
    ) -> Result<Option<Verdict>> {
        if leg.operator.model().source.is_none() {
            return Ok(None);
        }
        let (around, clock, work) = (leg.around, leg.clock(self.time), &mut *self.work);
        // A basis that may not change has its own error, beside which little matters.
        let accepted = if leg.follows() {
            0.0
        } else {
            plan.h * errors.spill.total()
        };
        let allowance = (SPILL_SHARE * errors.allowance).max(accepted.min(1e-2));
        let moments = [(0.0, leg.is_new), (0.5, leg.opaque_source), (1.0, true)];
        for (share, _) in moments.into_iter().filter(|moment| moment.1) {
            let look = Look {
                t: clock.at(share * plan.h),
                basis: &plan.path.pose(share * plan.h).basis,
                h: plan.h,
                allowance,
                sizes: &work.sizes,
                round: self.counters.steps,
                limits: around.limits,
                ranks: around.ranks,
                pool: around.pool,
            };
            let Some(sighting) = work.sources.look(leg.operator, &look)? else {
                continue;
            };
            if sighting.is_missed && leg.follows() {
                let travels = plan.path.travel(share * plan.h) > FAR_TRAVEL;
                if travels || sightings > 1 {
                    self.memory.pace.step = 0.5 * plan.h;
                }
                if travels {
                    return Ok(Some(Verdict::Shorter));
                }
                let basis = sighting.basis_with(&self.solution, 0.3 * allowance, &look)?;
                self.jump(around, &basis, sighting.rate * plan.h)?;
                return Ok(Some(Verdict::NewBasis { for_source: true }));
            }
            if sighting.is_missed && work.sizes.all_zero() {
                fail!(
                    Accuracy,
                    "at t = {} the source lies wholly outside the basis",
                    look.t
                );
            }
            errors.missed = errors.missed.max(sighting.rate);
        }
        Ok(None)
    }
}
