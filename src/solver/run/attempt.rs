//! One attempt at a step: take it, and judge its errors in time and in space.

use super::Run;
use super::march::Leg;
use super::memory::largest;
use super::plan::Plan;
use crate::adapt::{Look, Spill};
use crate::error::{Error, Result, Status, fail};
use crate::field;
use crate::linalg::Vector;
use crate::operator::Detail;
use crate::stepper::{StepGoal, explicit};

/// The share of a step's allowance that may spill past the order.
pub const SPILL_SHARE: f64 = 0.4;

/// A step is redone on more modes if it spills this many times its share.
const SPILL_REJECTED: f64 = 4.0;

/// An exponential step's estimate is sharp, not generous, so it gets only this share.
const EXPONENTIAL_SHARE: f64 = 0.15;

/// A field's size in a step is at least this share of its size before, or of one in prospect, so
/// that starting from zero or passing through it does not stall the step.
const NEIGHBOUR_SHARE: f64 = 0.05;

/// A step whose error is this large has no digit right.
const NO_DIGIT: f64 = 0.3;

/// The most steps between audits of the nodes.
const LONGEST_AUDIT_INTERVAL: u64 = 32;

/// A frame that travels this share of its radius in a step cannot also take in a new source.
const FAR_TRAVEL: f64 = 0.5;

pub enum Verdict {
    Accepted,
    Shorter,
    NewBasis { for_source: bool },
}

/// The relative errors of a step, and what they were allowed to be.
pub struct Errors {
    pub time: f64,
    pub spill: Spill,
    /// Per unit of time, from sources outside the basis.
    pub missed: f64,
    pub allowance: f64,
}

impl Run {
    /// `plan` is kept from the last attempt if the basis and the method are the same.
    pub(super) fn attempt(
        &mut self,
        leg: &mut Leg<'_>,
        plan: &mut Option<Plan>,
        is_first: bool,
        sightings: u32,
    ) -> Result<Verdict> {
        plan.take_if(|plan| plan.exponential != self.memory.pace.exponential);
        let plan = match plan {
            Some(plan) => plan,
            None => plan.insert(self.plan(leg, sightings > 0)?),
        };
        plan.h = self.choose_step(leg, plan);
        let (time, order) = self.integrate(leg, plan)?;
        let allowance = self.allowance(leg.around, !leg.follows());
        let mut excess = time
            / (allowance
                * if plan.exponential {
                    EXPONENTIAL_SHARE
                } else {
                    1.0
                });
        if leg.fixed_step().is_some() {
            excess = 0.0;
            if time > NO_DIGIT {
                fail!(
                    Diverged,
                    "the fixed step dt = {} is too long: from t = {} it leaves no digit right; \
                     shorten it, or set dt = 0 to let the library choose",
                    plan.h,
                    self.time
                );
            }
        }
        if excess > 1.0 {
            if time < NO_DIGIT {
                leg.prospect.0 = self.time + plan.h;
                leg.prospect.1.clone_from(&self.work.next_norms);
            }
            self.memory.pace.adjust(plan.h, excess, order, false);
            self.memory.spectrum.fresh_for = self.memory.spectrum.fresh_for.min(2);
            return Ok(Verdict::Shorter);
        }
        let mut errors = Errors {
            time,
            spill: self.measure_spill(leg, plan, allowance)?,
            missed: 0.0,
            allowance,
        };
        if let Some(verdict) = self.watch_sources(leg, plan, &mut errors, sightings)? {
            return Ok(verdict);
        }
        let overflows = plan.h * errors.spill.total() > SPILL_REJECTED * SPILL_SHARE * allowance;
        if leg.follows() && overflows && self.make_room(leg, plan, &errors)? {
            return Ok(Verdict::NewBasis { for_source: false });
        }
        self.accept(leg, plan, &errors)?;
        self.memory.pace.adjust(plan.h, excess, order, is_first);
        if leg.chooses_method() && !plan.exponential {
            self.memory
                .pace
                .note_explicit(plan.stable, plan.rate, leg.target - self.time);
        }
        if leg.follows() {
            self.tend_basis(leg, plan, &errors)?;
        }
        Ok(Verdict::Accepted)
    }

    /// Steps into `work.next`, and sets `work.sizes`. Returns the relative error and its order.
    fn integrate(&mut self, leg: &mut Leg<'_>, plan: &Plan) -> Result<(f64, f64)> {
        let (ranks, pool, shape) = (leg.around.ranks, leg.around.pool, self.solution.shape());
        let mut order = explicit::ORDER;
        if plan.exponential {
            order = self.step_exponentially(leg, plan)?;
            if self.work.per_field.iter().any(|error| error.is_infinite()) {
                return Ok((1.0, 8.0 * order));
            }
        } else {
            let (system, work) = (&mut leg.evolution(&plan.path, self.time), &mut *self.work);
            explicit::step(
                system,
                plan.h,
                &self.solution.coefficients,
                &mut work.stack,
                &mut work.next,
                pool,
            )?;
        }
        field::norms(shape, &self.work.next, ranks, &mut self.work.next_norms)?;
        self.set_sizes(leg);
        let work = &self.work;
        let error = match plan.exponential {
            true => work.sizes.relative(&work.per_field),
            false => explicit::error(
                plan.h,
                &shape,
                &work.stack,
                &work.sizes.weights,
                ranks,
                pool,
            )?,
        };
        if !(error.is_finite() && work.next_norms.iter().all(|norm| norm.is_finite())) {
            return Err(not_finite(self.time));
        }
        Ok((error, order))
    }

    /// Leaves the absolute errors in `work.per_field`, infinite if the step did not converge.
    fn step_exponentially(&mut self, leg: &mut Leg<'_>, plan: &Plan) -> Result<f64> {
        let (around, shape, work) = (leg.around, self.solution.shape(), &mut *self.work);
        work.wide.assign(&work.stack[..shape.len()]);
        // The method needs a size for every field, also for one that is zero so far.
        field::norms(shape, &work.wide, around.ranks, &mut work.next_norms)?;
        let spare = Some(largest(&self.memory.norms))
            .filter(|&norm| norm > 0.0)
            .unwrap_or(1.0);
        for (size, &norm) in work.next_norms.iter_mut().zip(&self.memory.norms) {
            *size = [norm, *size * plan.h.min(plan.stable)]
                .into_iter()
                .find(|&size| size > 0.0)
                .unwrap_or(spare);
        }
        self.set_sizes(leg);
        let allowance = self.allowance(around, !leg.follows());
        let work = &mut *self.work;
        let goal = StepGoal {
            weights: &work.sizes.weights,
            accuracy: EXPONENTIAL_SHARE * allowance,
            fixed: leg.fixed_step().is_some(),
            max_memory: around.limits.max_memory,
            ranks: around.ranks,
            pool: around.pool,
        };
        work.next.reshape(shape.len());
        work.per_field.resize(shape.layout.fields, 0.0);
        let system = &mut leg.evolution(&plan.path, self.time);
        let (w, errors) = (&self.solution.coefficients, &mut work.per_field);
        let attempt =
            work.exponential
                .step(system, plan.h, w, &work.wide, &goal, &mut work.next, errors)?;
        Ok(attempt.order)
    }

    fn set_sizes(&mut self, leg: &Leg<'_>) {
        let (before, work) = (&self.memory.norms, &mut *self.work);
        let in_prospect = self.time < leg.prospect.0;
        work.sizes
            .set(work.next_norms.iter().enumerate().map(|(field, after)| {
                let prospect = if in_prospect {
                    leg.prospect.1[field]
                } else {
                    0.0
                };
                after.max(NEIGHBOUR_SHARE * before[field].max(prospect))
            }));
    }

    /// Evaluates the derivative at the step's end into `work.wide`, and reads the spill off it.
    fn measure_spill(&mut self, leg: &mut Leg<'_>, plan: &Plan, allowance: f64) -> Result<Spill> {
        let (ranks, shape, work) = (leg.around.ranks, self.solution.shape(), &mut *self.work);
        let (start, follows) = (self.time, leg.follows());
        let audits = self.memory.audit_in == 0
            && ranks.any(leg.opaque_source || leg.operator.can_hide_features())?;
        let mut evolution = leg.evolution(&plan.path, start);
        let mut spill_at = |detail, elapsed, w: &Vector| -> Result<Spill> {
            let wide = evolution.operator.output_shape(&plan.path.start, detail);
            work.wide.reshape(wide.len());
            evolution.evaluate(detail, elapsed, w, true, &mut work.wide)?;
            work.sizes
                .energies(wide, &work.wide, ranks, &mut work.spill_energies)?;
            match work.spill_energies[0].iter().any(|energy| energy.is_nan()) {
                true => Err(not_finite(start)),
                false => Ok(Spill::measure(&work.spill_energies, &shape)),
            }
        };
        let mut largest = Spill::default();
        if plan.is_long() {
            // So long a step can take the solution to the edge of the basis and back.
            for (elapsed, state) in work.exponential.interior() {
                largest = largest.or_larger(spill_at(Detail::Wide, elapsed, state)?);
            }
        }
        let audited = audits
            .then(|| spill_at(Detail::Audit, plan.h, &work.next))
            .transpose()?;
        let at_end = spill_at(Detail::Wide, plan.h, &work.next)?;
        if let Some(audited) = audited {
            let unseen = plan.h * (audited.total() - 2.0 * at_end.total());
            self.memory.audit_interval = match follows && unseen > 0.1 * allowance {
                true => 0,
                false => (4 * self.memory.audit_interval + 2).min(LONGEST_AUDIT_INTERVAL),
            };
            largest = largest.or_larger(audited);
        }
        Ok(largest.or_larger(at_end))
    }

    /// Looks for sources outside the basis. Returns a verdict if the step must be redone for one.
    fn watch_sources(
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
                self.jump(around, &basis, f64::INFINITY, sighting.rate * plan.h)?;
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

fn not_finite(t: f64) -> Error {
    let message = format!("the right-hand side turns NaN or infinite just after t = {t}");
    Error::new(Status::Diverged, message).retryable()
}
