//! One attempt at a step: take it, and judge its errors in time and in space.

use super::Run;
use super::accept::rounding_error;
use super::march::{Leg, shortest_step};
use super::memory::{ENVELOPE_SHARE, largest};
use super::plan::Plan;
use crate::adapt::Spill;
use crate::error::{Error, Result, Status, fail};
use crate::field;
use crate::stepper::{StepGoal, explicit};
use std::ops::Range;

/// The share of a step's allowance that may spill past the order.
pub const SPILL_SHARE: f64 = 0.4;

/// The same for explicit steps whose top modes fade, where the true error is a tenth of the spill.
const FADING_SPILL_SHARE: f64 = 1.2;

/// Top modes count as fading if they lose this many e-folds in a step.
const FADES_FROM: f64 = 0.5;

/// The share where spills add as squares; see `Ledger::add_scattered`.
const SCATTERED_SPILL_SHARE: f64 = 1.6;

/// The share that may be lost to aliasing, which is cheap to cut.
const ALIASING_SHARE: f64 = 0.15;

/// Values at the nodes are good to this many roundings.
const NOISE: f64 = 6.0;

/// A step is redone on more modes or nodes if it spills or aliases this many times its share.
const SPILL_REJECTED: f64 = 4.0;

/// An exponential step's estimate is sharp, not generous, so it gets only this share.
const EXPONENTIAL_SHARE: f64 = 0.15;

/// The true error of a mode that turns by radians in a step is below this share of the estimate.
const FINE_TRUTH: f64 = 0.5;

/// From this `h * radius` on, the top modes turn by radians in a step.
const FINE_FROM: f64 = 3.5;

/// A field's size is at least this share of one in prospect, so that starting from zero does not
/// stall the step.
const PROSPECT_SHARE: f64 = 0.05;

/// A rejected step within this many of the shortest is taken to straddle a jump.
const CROSSING_STEPS: f64 = 1e3;

/// A step whose error is this large has no digit right.
const NO_DIGIT: f64 = 0.3;

pub enum Verdict {
    Accepted,
    Shorter,
    NewBasis { for_source: bool },
}

/// The relative errors of a step, and what they were allowed to be.
pub struct Errors {
    pub time: TimeError,
    pub spill: Spill,
    /// Per unit of time, like the spill.
    pub aliasing: f64,
    /// The part of it in the lower modes.
    pub coarse_aliasing: f64,
    /// Per unit of time, from sources outside the basis.
    pub missed: f64,
    /// The window of nodes that the nonlinear terms need.
    pub window: f64,
    pub allowance: f64,
    pub spill_budget: f64,
    pub aliasing_budget: f64,
}

#[derive(Clone, Copy)]
pub struct TimeError {
    pub coarse: f64,
    /// In top modes that only oscillate, from where little of it reaches the others.
    pub fine: f64,
    /// The error goes as this power of the step.
    order: f64,
}

impl Run {
    /// `plan` is kept from the last attempt if the basis and the method are the same.
    pub(super) fn attempt(
        &mut self,
        leg: &mut Leg<'_>,
        plan: &mut Option<Plan>,
        may_grow: bool,
        sightings: u32,
    ) -> Result<Verdict> {
        plan.take_if(|plan| plan.exponential != self.memory.pace.exponential);
        let plan = match plan {
            Some(plan) => plan,
            None => plan.insert(self.plan(leg, sightings > 0)?),
        };
        plan.h = self.choose_step(leg, plan);
        let time_error = self.integrate(leg, plan)?;
        let (time, order) = (time_error.coarse + time_error.fine, time_error.order);
        let allowance = self.allowance(leg.around, !leg.follows());

        let goal = self.memory.margin * self.loosest_tolerance(leg.around);
        let mut excess = time
            / match plan.exponential {
                true => EXPONENTIAL_SHARE * allowance,
                false => self
                    .memory
                    .ledger
                    .time_allowance(allowance, goal, &self.work.sizes),
            };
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
        // A jump that is not a stop has to be crossed by the shortest step that the time can hold.
        if leg.may_jump
            && plan.h <= 2.0 * shortest_step(self.time)
            && time <= self.error_limit(leg.around)
        {
            excess = excess.min(1.0);
        }
        if excess > 1.0 {
            self.note_prospect(leg, plan, time);
            self.memory.pace.adjust(plan.h, excess, order, false);
            self.memory.spectrum.fresh_for = self.memory.spectrum.fresh_for.min(2);
            return Ok(Verdict::Shorter);
        }
        let mut errors = self.measure_coverage(leg, plan, time_error, allowance)?;
        let spill_excess = plan.h * errors.spill.total() / errors.spill_budget;
        let aliasing_excess = plan.h * errors.aliasing / errors.aliasing_budget;
        let more_nodes = leg.around.keeps_tolerance() && self.tend_nodes(leg, plan, &errors)?;
        // The wide evaluation aliases too, so what looks like spill may go away with more nodes.
        let only_aliasing = more_nodes && errors.aliasing > errors.spill.total();
        if let Some(verdict) = self.watch_sources(leg, plan, &mut errors, sightings)? {
            return Ok(verdict);
        }
        let overflows = leg.follows() && spill_excess > SPILL_REJECTED && !only_aliasing;
        let made_room = overflows && self.make_room(leg, plan, &errors)?;
        if made_room || more_nodes && aliasing_excess > SPILL_REJECTED {
            self.work.drift = None;
            return Ok(Verdict::NewBasis { for_source: false });
        }
        self.accept(leg, plan, &errors)?;
        self.memory.pace.adjust(plan.h, excess, order, may_grow);
        if leg.chooses_method() && !plan.exponential {
            // On an imaginary spectrum a Krylov method needs as many evaluations as an explicit one.
            let is_promising =
                !self.memory.spectrum.top_modes_oscillate() || leg.operator.is_stencil();
            // A frame that stretches changes the equation, even if the coefficients stand still.
            let rate = plan.rate.hypot(plan.path.stretching());
            self.memory.pace.note_explicit(
                plan.h,
                plan.stable,
                rate,
                leg.target - self.time,
                is_promising,
            );
        }
        if leg.follows() && !only_aliasing {
            self.tend_basis(leg, plan, &errors)?;
        }
        Ok(Verdict::Accepted)
    }

    pub(super) fn spill_fades(&self, plan: &Plan) -> bool {
        !plan.exponential && plan.h * self.memory.spectrum.top_growth() < -FADES_FROM
    }

    fn measure_coverage(
        &mut self,
        leg: &mut Leg<'_>,
        plan: &Plan,
        time: TimeError,
        allowance: f64,
    ) -> Result<Errors> {
        let spill = self.measure_spill(leg, plan, allowance)?;
        let lasting = self.lasting_share(leg, plan, spill.total(), time.coarse, allowance)?;
        let window = Run::needed_window(leg, plan, allowance)?;
        let (aliasing, coarse_aliasing) = self.measure_aliasing(leg, plan)?;
        // No number of modes or nodes gets below the rounding of the values at the nodes.
        let noise = match leg.operator.uses_nodes() {
            true => {
                NOISE
                    * rounding_error(&plan.path.pose(0.0), true)
                    * lasting
                    * plan.h
                    * (plan.radius + plan.rate)
            }
            false => 0.0,
        };
        let oscillates = self.memory.spectrum.top_modes_oscillate();
        let share = match () {
            _ if oscillates => SCATTERED_SPILL_SHARE,
            _ if self.spill_fades(plan) => FADING_SPILL_SHARE,
            _ => SPILL_SHARE,
        };
        let scattering = if oscillates && plan.is_long() {
            (plan.h / plan.stable).sqrt()
        } else {
            1.0
        };
        let scatters = oscillates && coarse_aliasing < 0.1 * aliasing;
        let aliasing_share = if scatters {
            SPILL_SHARE
        } else {
            ALIASING_SHARE
        };
        Ok(Errors {
            time,
            spill: spill.times(lasting),
            aliasing: aliasing * lasting,
            coarse_aliasing: coarse_aliasing * lasting,
            missed: 0.0,
            window,
            allowance,
            spill_budget: (share * allowance * scattering).max(noise),
            aliasing_budget: (aliasing_share * allowance * if scatters { scattering } else { 1.0 })
                .max(noise),
        })
    }

    /// Steps into `work.next`, and sets `work.sizes`.
    fn integrate(&mut self, leg: &mut Leg<'_>, plan: &Plan) -> Result<TimeError> {
        let (ranks, pool, shape) = (leg.around.ranks, leg.around.pool, self.solution.shape());
        let mut error = TimeError {
            coarse: NO_DIGIT + 1.0,
            fine: 0.0,
            order: explicit::ORDER,
        };
        if plan.exponential {
            let order = self.step_exponentially(leg, plan)?;
            if self.work.per_field.iter().any(|error| error.is_infinite()) {
                return Ok(error);
            }
            error.order = order;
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
        (error.coarse, error.fine) = match plan.exponential {
            true => (self.work.sizes.relative(&self.work.per_field), 0.0),
            false => self.explicit_error(leg, plan)?,
        };
        let total = error.coarse + error.fine;
        if total.is_finite() && self.work.next_norms.iter().all(|norm| norm.is_finite()) {
            Ok(error)
        } else {
            Err(not_finite(self.time))
        }
    }

    /// The relative error of an explicit step: in general, and in top modes that only oscillate.
    fn explicit_error(&mut self, leg: &Leg<'_>, plan: &Plan) -> Result<(f64, f64)> {
        let (shape, work) = (self.solution.shape(), &mut *self.work);
        work.wide.reshape(shape.len());
        for (is_fifth, energies) in [
            (true, &mut work.energies),
            (false, &mut work.spill_energies),
        ] {
            explicit::difference(
                is_fifth,
                plan.h,
                &work.stack,
                &mut work.wide,
                leg.around.pool,
            );
            work.sizes
                .energies(shape, &work.wide, leg.around.ranks, energies)?;
        }
        let (mut total, mut lower) = (0.0, f64::INFINITY);
        for (fifth, third) in work
            .energies
            .iter()
            .zip(&work.spill_energies)
            .take(shape.dimension)
        {
            let squared = |modes: Range<usize>| {
                explicit::squared_error(&fifth[modes.clone()], &third[modes], leg.may_jump)
            };
            let half = (fifth.len() / 2).next_multiple_of(4).min(fifth.len());
            let halves = [squared(0..half), squared(half..fifth.len())];
            let sum = halves[0] + halves[1];
            (total, lower) = (if sum <= total { total } else { sum }, lower.min(halves[0]));
        }
        Ok(
            match plan.h * plan.radius > FINE_FROM && self.memory.spectrum.top_modes_oscillate() {
                true => (lower.sqrt(), FINE_TRUTH * (total - lower).sqrt()),
                false => (total.sqrt(), 0.0),
            },
        )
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

    /// Remembers the norms that a rejected step reached, if it has a digit right. A step across a
    /// jump in the source of a zero solution never has, but the shortest one does show the rate.
    fn note_prospect(&self, leg: &mut Leg<'_>, plan: &Plan, error: f64) {
        let is_crossing = leg.may_jump && plan.h < CROSSING_STEPS * shortest_step(self.time);
        if error < NO_DIGIT || is_crossing {
            let (until, norms) = &mut leg.prospect;
            if self.time >= *until {
                *until = self.time + plan.h;
                norms.clear();
            }
            norms.resize(self.work.next_norms.len(), 0.0);
            for (field, (norm, next)) in norms.iter_mut().zip(&self.work.next_norms).enumerate() {
                let from_zero = is_crossing && self.memory.norms[field] == 0.0;
                *norm = norm.max(
                    next * if from_zero {
                        (leg.longest_step / plan.h).max(1.0)
                    } else {
                        1.0
                    },
                );
            }
        }
    }

    fn set_sizes(&mut self, leg: &Leg<'_>) {
        let (accounts, work) = (&self.memory.ledger.accounts, &mut *self.work);
        let in_prospect = self.time < leg.prospect.0;
        work.sizes
            .set(work.next_norms.iter().enumerate().map(|(field, after)| {
                let prospect = if in_prospect {
                    leg.prospect.1[field]
                } else {
                    0.0
                };
                after
                    .max(ENVELOPE_SHARE * accounts[field].envelope)
                    .max(PROSPECT_SHARE * prospect)
            }));
    }
}

pub fn not_finite(t: f64) -> Error {
    let message = format!("the right-hand side turns NaN or infinite just after t = {t}");
    Error::new(Status::Diverged, message).retryable()
}
