//! The grid engine as the time loop sees it.

use super::call::{GridEngine, REJECTED_FROM};
use super::state::GridMethod;
use crate::engine::{Counters, Engine, Leg, Outline, Variation, Verdict, not_finite, shortest_step};
use crate::error::{Error, Result, Status, fail};
use crate::estimate::{Symptoms, largest};
use crate::field::combine_norms;
use crate::field::grid::Missing;
use crate::linalg::Vector;
use crate::operator::agree_on_sources;
use crate::operator::collocation::{Speeds, roughness};
use crate::space::{Kind, fourier};
use crate::stepper::multistep::Semilinear;
use crate::stepper::splitting::{Scheme, Splitting};
use crate::stepper::{NO_DIGIT, Trial};

/// A step is redone on a larger grid if a guard band holds this many times what it may.
const OVERFLOW_REJECTED: f64 = 2.0;

/// If what the grid lacks has grown this many times, the next step is inspected too.
const FAST_RISE: f64 = 1.2;

/// The grid shrinks for a cost below this share.
const WORTH_SHRINKING: f64 = 0.8;

/// A step aims at this share of its allowance, and changes by these factors at most.
const AIM: f64 = 0.8;
const STEP_RATIOS: (f64, f64) = (0.2, 3.0);

/// Between these ratios the step stays as it is, and with it the tables made for it.
const KEPT_RATIOS: (f64, f64) = (0.95, 1.15);

/// After a step that strains the twin, steps keep below this share of it. That bound rises by this
/// factor from one inspection to the next.
const STABLE_SHARES: (f64, f64) = (0.8, 1.03);

/// A first step of splitting takes this share of the time in which a solution crosses the grid.
const FIRST_CROSSING: f64 = 0.3;

/// Inspections between surveys of an equation, if that is steady and if it is not.
const SURVEY_INTERVALS: [u64; 2] = [16, 4];

/// Frozen weights serve at least this many steps, as a new start takes some twenty.
const LEAST_FROZEN_STEPS: u64 = 50;

/// An axis whose coefficients are too rough gets this many times the wavenumbers, and keeps them
/// as long as the roughness takes this share of the allowance.
const REFINEMENT: f64 = 1.3;
const ROUGHNESS_HELD: f64 = 0.01;

/// Below this tolerance, splitting of order six is faster than that of order four.
const SIXTH_ORDER_BELOW: f64 = 3e-5;

/// The remainder moves a solution by about this many nodes in a step whose coupling is 1.
const NODES_PER_COUPLING: f64 = 3.0;

/// The sums over the history make an evaluation of the multistep method this many times as costly.
const MULTISTEP_OVERHEAD: f64 = 2.5;

/// A collapse, or a shock, is given up once a halving of its width takes this many nanoseconds.
/// Viscosity or dispersion may yet stop a shock, so that is followed further.
const COSTLY_HALVINGS: [f64; 2] = [2e8, 2e9];

pub struct Step {
    h: f64,
    /// Its error, also over its allowance, and the power of the step that this goes as.
    error: f64,
    excess: f64,
    order: f64,
    /// If the guard bands were inspected.
    missing: Option<Missing>,
    is_rough: bool,
}

impl Engine for GridEngine<'_> {
    type Proposal = (f64, Trial);
    type Step = Step;

    fn begin(&mut self, leg: &Leg<'_>) -> Result<Outline> {
        let (around, model) = (leg.around, &mut self.work.equation.remainder.model);
        agree_on_sources(model, around.names, around.ranks)?;
        let has_callbacks = around.ranks.any(!model.callbacks.is_empty())?;
        let is_steady = model.steady && model.source.as_ref().is_none_or(|source| source.is_steady());
        let outline = Outline {
            start_time: self.state.trend.start_time,
            variation: match is_steady {
                true => Variation::Steady,
                false if model.callbacks.is_empty() => Variation::Formula,
                false => Variation::Opaque,
            },
            may_jump: model.may_jump,
        };
        let budget = &self.state.budget;
        self.was_accurate = budget.lasting_error() <= budget.error_limit(around.settings);
        self.take_rules(around)?;
        let mut kinds = self.state.space.iter().zip(self.rules.kinds);
        let has_carrier = self.state.space.iter().any(|axis| axis.wavenumber != 0.0);
        if kinds.any(|(axis, kind)| kind.is_some_and(|kind| kind != axis.kind))
            || has_carrier && !self.rules.takes_carrier
        {
            self.regrid(around, &self.wanted_space(), 0.0)?;
        }
        if has_callbacks {
            // The host may have changed what they return.
            self.work.forget_tables();
            self.check_history(leg)?;
        }
        Ok(outline)
    }

    fn begin_leg(&mut self, is_at_stop: bool) {
        if is_at_stop {
            self.state.equation_changed();
        }
    }

    fn plan(&mut self, leg: &Leg<'_>) -> Result<f64> {
        let (around, state) = (leg.around, &mut *self.state);
        (self.work).prepare(state.space, state.method, &state.frozen, around.pool)?;
        match state.method {
            GridMethod::Splitting => self.choose_scheme(),
            GridMethod::Multistep if state.history.is_empty() => self.start_history(leg)?,
            GridMethod::Multistep if state.history.is_moved => {
                self.with_stepper(leg, 0.0, |system, (_, multistep), _| {
                    let values = &system.state.values;
                    multistep.anchor(system, values)
                })?;
            }
            GridMethod::Multistep => {}
        }
        if self.state.survey_in == 0 {
            self.survey(leg)?;
        }
        let longest = self.longest_step();
        Ok(leg.step_length(self.state.step, |h| h.min(longest)))
    }

    fn propose(&mut self, leg: &Leg<'_>, h: f64) -> Result<(f64, Trial)> {
        let trial = self.integrate(leg, h)?;
        match trial.error().is_finite() {
            true => Ok((h, trial)),
            false => Err(not_finite(leg.time)),
        }
    }

    fn judge(&mut self, leg: &Leg<'_>, (h, trial): (f64, Trial)) -> Result<Verdict<Step>> {
        let (around, allowance) = (leg.around, self.allowance(leg, h));
        let mut step = Step {
            h,
            error: trial.error(),
            excess: (trial.error() / allowance).max(self.strain()),
            order: trial.order,
            missing: None,
            is_rough: false,
        };
        crate::trace!("t {:.4} h {h:.3e} ord {} exc {:.2} str {:.2} longest {:.2e} dev {:.3} loc {:.3} guard {:.3}", leg.time, step.order, step.excess, self.strain(), self.state.longest_step, self.state.deviations[0] / self.state.budget.norms[0] / self.goal, step.error / self.goal, self.state.defects.guard / self.goal);
        if around.fixed_step().is_some() {
            if step.error > NO_DIGIT {
                return Err(leg.fixed_step_too_long(h));
            }
            step.excess = 0.0;
        }
        // A jump that is not a stop has to be crossed by the shortest step that the time can hold.
        let limit = self.state.budget.error_limit(around.settings);
        if leg.may_jump && h <= 2.0 * shortest_step(leg.time) && step.error <= limit {
            step.excess = step.excess.min(1.0);
        }
        let relaxed = STABLE_SHARES.1.powf((self.steps_per_inspection() as f64).recip());
        self.state.stable_step = match self.strain() > 1.0 {
            true => crate::tune!("STAB", STABLE_SHARES.0) * h,
            false => (crate::tune!("RELAX", 1.0) * relaxed * self.state.stable_step).min(f64::MAX),
        };
        if step.excess > REJECTED_FROM {
            self.shorten(leg, &step);
            return Ok(Verdict::Shorter);
        }
        if self.state.inspection_in > 0 && h < leg.end - leg.time {
            return Ok(Verdict::Accepted(step));
        }
        self.inspect(around, true)?;
        let missing = *step.missing.insert(self.work.profile.missing(&self.levels()));
        let roughness = self.measure_roughness(allowance / h);
        let is_uncovered = self.cover_sources(leg, leg.clock().at(h))?;
        if missing.overflow > 1.0 || roughness > 1.0 { crate::trace!("   overflow {:.2} rough {roughness:.2}", missing.overflow); }
        step.is_rough = roughness > 1.0;
        if missing.overflow > OVERFLOW_REJECTED || roughness > OVERFLOW_REJECTED || is_uncovered {
            match self.make_room(leg) {
                Ok(true) => return Ok(Verdict::NewSpace),
                // At the limit the step stands for as long as the run as a whole can afford it.
                Err(error) if !error.is_limit() || self.is_unaffordable(leg, missing.norm) => return Err(error),
                _ => self.inspect(around, true)?,
            }
        }
        Ok(Verdict::Accepted(step))
    }

    fn commit(&mut self, leg: &Leg<'_>, step: &Step) -> Result<()> {
        let before = self.deviation();
        self.note_rest(leg, step.h)?;
        let (state, tally) = (&mut *self.state, &self.work.equation.tally);
        std::mem::swap(&mut state.values, &mut self.work.next);
        state.trend.note_growth(largest(&state.budget.norms), largest(&tally.norms), step.h);
        let budget = &mut state.budget;
        for (field, &after) in tally.norms.iter().enumerate() {
            // Only coupling can take a norm through zero.
            let is_passing = tally.norms.len() > 1 && after < 0.1 * budget.norms[field];
            budget.falls[field] = if is_passing { budget.norms[field] } else { 0.0 };
            state.floors[field] *= f64::from(after < state.floors[field]);
        }
        budget.norms.copy_from_slice(&tally.norms);
        budget.loosest_tolerance = budget.loosest_tolerance.max(leg.around.settings.tolerance);
        state.deviations.copy_from_slice(&tally.deviations);
        let defects = &mut state.defects;
        step.missing.iter().for_each(|missing| defects.note_missing(missing));
        let renewals = match state.method {
            GridMethod::Splitting => step.h * state.renewal_rate,
            GridMethod::Multistep => NODES_PER_COUPLING * state.history.coupling,
        };
        let start = state.trend.start_time.min(leg.time);
        defects.note_renewals(renewals, (leg.time + step.h - start) / (leg.target - start));
        defects.roughness += step.h * state.roughness_rate;
        let far = state.space.iter().map(|axis| {
            axis.center.abs() * (0.5 * axis.wavenumber.abs() + 0.125 * axis.bandwidth())
        });
        let stages = (self.work.equation.mesh.evaluations - self.metered) as f64;
        defects.rounding = (defects.rounding.hypot(f64::EPSILON * stages.sqrt())).max(f64::EPSILON * far.sum::<f64>());
        (state.last_step, state.frozen_for) = (step.h, state.frozen_for + 1);
        state.survey_in = state.survey_in.saturating_sub(1);
        self.state.inspection_in = match step.missing {
            // What grows this fast could be far too much by the next inspection.
            Some(missing) if missing.overflow > FAST_RISE * std::mem::replace(&mut self.state.overflow, missing.overflow) => 0,
            Some(_) => self.steps_per_inspection() - 1,
            None => self.state.inspection_in - 1,
        };
        if self.state.method == GridMethod::Multistep {
            self.with_stepper(leg, 0.0, |_, (_, multistep), _| multistep.accept());
        }
        let growth = self.deviation() - before;
        self.state.defects.note_step(step.error, growth);
        self.post_errors();
        Ok(())
    }

    fn review(&mut self, gained: f64) {
        let evaluations = self.work.equation.mesh.evaluations;
        let stages = evaluations - std::mem::replace(&mut self.metered, evaluations);
        let overhead = if self.state.method == GridMethod::Multistep { MULTISTEP_OVERHEAD } else { 1.0 };
        let cost = overhead * self.rules.cost(&self.state.space);
        self.meter.note(stages.max(1) as f64 * cost, gained);
    }

    fn adapt(&mut self, leg: &Leg<'_>, step: Step, may_grow: bool) -> Result<()> {
        let (around, longest, state) = (leg.around, self.longest_step(), &mut *self.state);
        let ratio = (AIM / step.excess).powf(step.order.recip());
        let ratio = ratio.min(if may_grow { STEP_RATIOS.1 } else { 1.0 });
        // A step that was cut short says little of a longer one.
        let was_cut = step.h < 0.7 * state.step && ratio >= 1.0;
        state.step = match (KEPT_RATIOS.0..KEPT_RATIOS.1).contains(&ratio) {
            _ if was_cut => state.step.min(longest).max(ratio * step.h),
            true => step.h,
            false => ratio * step.h,
        };
        if let Some(dt) = around.fixed_step() {
            state.step = dt;
        }
        if state.method == GridMethod::Multistep
            && state.frozen_for > LEAST_FROZEN_STEPS
            && around.ranks.any(self.work.equation.remainder.has_drifted())?
        {
            state.equation_changed();
        }
        let Some(missing) = step.missing else {
            return Ok(());
        };
        let levels = self.levels();
        let ahead = (crate::tune!("AHEAD", 1.0) * self.steps_per_inspection() as f64).min((leg.target - leg.time) / step.h);
        let outlook = (self.state.reach).observe(&self.state.space, &self.work.profile, &levels, ahead);
        let overflows = outlook.presses || step.is_rough;
        if !(overflows || outlook.forgets) || leg.time == leg.target && !overflows {
            return Ok(());
        }
        let (wanted, present) = (self.wanted_space(), self.state.space);
        let pays = self.rules.cost(&wanted) < WORTH_SHRINKING * self.rules.cost(&present);
        match wanted != present && (overflows || pays) {
            true => (self.regrid(around, &wanted, missing.norm)).or_else(|e| if e.is_limit() { Ok(()) } else { Err(e) }),
            false => Ok(()),
        }
    }

    fn check_health(&mut self, leg: &Leg<'_>) -> Result<()> {
        let (around, state) = (leg.around, &mut *self.state);
        if !self.rules.is_linear && state.trend.collapse.is_due(state.space.iter().map(|axis| axis.bandwidth())) {
            let (shape, values) = (state.space.shape(state.layout), state.nodal_values(around.pool));
            let bandwidths = state.space.iter().map(|axis| axis.bandwidth());
            (state.trend.collapse).record(leg.time, bandwidths, (shape, &values), around.ranks)?;
        }
        if leg.time == leg.target {
            return Ok(());
        }
        let error = state.budget.lasting_error();
        if self.was_accurate && error > state.budget.error_limit(around.settings) {
            return Err(state.budget.inaccurate(around.settings, leg.time, error));
        }
        self.stall.check(leg, state.last_step)?;
        let is_shock = state.trend.collapse.doubling_time(leg.time).is_none();
        let is_costly = |halving: f64| halving > COSTLY_HALVINGS[usize::from(is_shock)] * self.meter.pace();
        if around.settings.error_limit == 0.0 && state.trend.nears_singularity(leg.time, leg.target).is_some_and(is_costly) {
            fail!(
                OrderLimit,
                "it narrows ever faster, as a shock or a collapse does; to follow it further, set the key 'error.limit'"
            );
        }
        Ok(())
    }

    fn is_paused(&self) -> bool {
        self.meter.is_up()
    }

    fn next_step(&mut self) -> &mut f64 {
        &mut self.state.step
    }

    fn estimate(&self) -> f64 {
        self.state.budget.estimate(None).total
    }

    fn diagnose(&self, leg: &Leg<'_>, error: Error) -> Error {
        let (state, equation) = (&*self.state, &self.work.equation);
        let bandwidth = |index: usize| state.space.get(index).map_or(0.0, |axis| axis.bandwidth());
        let symptoms = Symptoms {
            time: leg.time,
            target: leg.target,
            norm: self.largest_norm(),
            bandwidths: std::array::from_fn(bandwidth),
            is_linear: self.rules.is_linear,
            is_ill_posed: equation.remainder.finest_modes_grow_fastest(&state.space),
        };
        state.trend.explain(&symptoms, error)
    }

    fn count(&self, counters: &mut Counters) {
        counters.evaluations += self.work.equation.mesh.evaluations;
    }
}

impl GridEngine<'_> {
    fn longest_step(&self) -> f64 {
        let state = &*self.state;
        (state.longest_step * state.rest).min(state.stable_step)
    }

    /// A solution at rest can take nothing past a guard band, however long the step.
    fn note_rest(&mut self, leg: &Leg<'_>, h: f64) -> Result<()> {
        let (level, state, equation) = (self.level(), &mut *self.state, &mut self.work.equation);
        if state.method != GridMethod::Splitting || h < 0.7 * state.longest_step {
            return Ok(());
        }
        let (len, sizes) = (state.values.len() / 2, &equation.sizes);
        let mut changes = state.deviations.clone();
        (equation.mesh).norms(&self.work.next[..len], &state.values[..len], &mut changes);
        combine_norms(leg.around.ranks, &mut changes)?;
        let is_still = sizes.relative(&changes) < level && !leg.around.ranks.any(!equation.remainder.model.steady)?;
        state.rest = if is_still { STEP_RATIOS.1 * h / state.longest_step } else { 1.0 };
        Ok(())
    }

    fn choose_scheme(&mut self) {
        let flows = self.work.equation.flows.as_ref().expect("the equation splits");
        let scheme = Scheme::new(flows.is_nystrom(), self.goal < crate::tune!("SIXTH", SIXTH_ORDER_BELOW));
        if self.work.splitting.as_ref().is_none_or(|known| !std::ptr::eq(known.scheme(), scheme)) {
            self.work.splitting = Some(Splitting::new(scheme, &flows.steadiness()));
        }
    }

    /// Freezes the linear part as it is now, and takes a first step that order one can afford.
    fn start_history(&mut self, leg: &Leg<'_>) -> Result<()> {
        let (state, work, pool) = (&mut *self.state, &mut *self.work, leg.around.pool);
        let (equation, len) = (&mut work.equation, state.values.len() / 2);
        work.next.reshape(len);
        (equation.remainder).evaluate(&mut equation.mesh, leg.clock().at(0.0), &state.values[..len], &mut work.next, pool)?;
        let frozen = equation.remainder.diagonal_weights();
        (state.frozen, state.frozen_for) = (frozen, 0);
        work.prepare(state.space, state.method, &state.frozen, pool)?;
        self.with_stepper(leg, 0.0, |system, (_, multistep), _| {
            let values = &system.state.values;
            multistep.start(system, values)
        })?;
        self.size_present_state();
        let rate = self.relative_norm(leg, &self.state.history.known(2 * len)[..len])?;
        if !rate.is_finite() {
            self.state.equation_changed();
            fail!(Diverged, "the right-hand side is NaN or infinite at t = {}", leg.time);
        }
        let duration = leg.target - leg.time;
        let first = self.allowance(leg, 0.0).cbrt() * duration.min(rate.recip());
        self.state.step = leg.around.fixed_step().unwrap_or(first);
        Ok(())
    }

    /// Of a solution's worth of spectrum.
    fn relative_norm(&self, leg: &Leg<'_>, values: &[f64]) -> Result<f64> {
        let (equation, mut norms) = (&self.work.equation, self.state.deviations.clone());
        crate::field::norms(equation.mesh.spectrum_shape(), values, leg.around.ranks, &mut norms)?;
        Ok(equation.sizes.relative(&norms) * self.state.space.unit_norm())
    }

    /// Drops a history that the equation no longer agrees with.
    fn check_history(&mut self, leg: &Leg<'_>) -> Result<()> {
        let state = &*self.state;
        if state.history.is_empty() {
            return Ok(());
        }
        (self.work).prepare(state.space, state.method, &state.frozen, leg.around.pool)?;
        let mut change = Vector::zeros(state.values.len() / 2);
        let evaluated = self.with_stepper(leg, 0.0, |system, (_, multistep), _| {
            let state = system.state;
            system.remainder(0.0, &state.values[..change.len()], &mut change)?;
            crate::linalg::mix(1.0, &mut change, -1.0, &multistep.history.differences);
            Ok(())
        });
        let h = self.state.step;
        let agrees = match leg.around.ranks.agree(evaluated) {
            Err(error) if error.retry => false,
            Err(error) => return Err(error),
            Ok(()) => h * self.relative_norm(leg, &change)? <= self.allowance(leg, h),
        };
        if !agrees {
            self.state.equation_changed();
        }
        Ok(())
    }

    /// Finds how far a step may go before something could pass a guard band unseen, and what the
    /// nodes miss of the coefficients.
    fn survey(&mut self, leg: &Leg<'_>) -> Result<()> {
        let (around, level, steps) = (leg.around, self.level(), self.steps_per_inspection());
        let (state, equation, t) = (&mut *self.state, &mut self.work.equation, leg.clock().at(0.0));
        let extents = state.reach.extents(state.space.len());
        let speeds: Speeds = match equation.flows.as_mut().filter(|_| state.method == GridMethod::Splitting) {
            Some(flows) => flows.speeds(&state.space, t, &extents, around.pool)?,
            None => equation.remainder.speeds(&equation.mesh, &extents, around.pool),
        };
        let mut rates = [0.0_f64; 3];
        for (index, axis) in state.space.iter().enumerate() {
            let moves = speeds.in_position[index] / axis.reach() * f64::from(axis.kind != Kind::Periodic);
            let rate = 0.5 * moves.max(speeds.in_wavenumber[index] / axis.bandwidth());
            // The narrowest packet that the grid resolves, down to the level, and both guard bands.
            let narrowest = -4.0 / std::f64::consts::PI * level.ln();
            let leap = (narrowest + 2.0 * fourier::guard(axis.points) as f64) / axis.points as f64;
            let is_trapped = speeds.trapped >> index & 1 == 1;
            rates[0] = rates[0].max(if is_trapped { 0.0 } else { rate / leap.min(if axis.is_hermite() { 1.0 } else { 0.6 }) });
            rates[1] = rates[1].max(rate);
            rates[2] = rates[2].max(0.5 * moves * axis.points as f64);
        }
        around.ranks.max(&mut rates)?;
        state.renewal_rate = rates[2].min(f64::MAX);
        state.longest_step = (steps as f64 * rates[0]).recip().min(f64::MAX);
        if state.step == 0.0 {
            let first = 0.5 * FIRST_CROSSING / rates[1];
            state.step = first.min(FIRST_CROSSING * (leg.target - leg.time));
        }
        let volume = state.space.iter().map(|axis| (0.3 * axis.reach()).sqrt()).product::<f64>();
        let sizes = equation.sizes.without_zeros();
        let peaks = Vec::from_iter(sizes.sizes.iter().map(|size| size / volume));
        let terms = (around.settings.tolerance, &around.names.coordinates[..]);
        (equation.remainder).check_seams(&equation.mesh, (t, largest(&peaks)), terms, around.pool)?;
        let model = &mut equation.remainder.model;
        state.roughness = roughness(model, &equation.mesh, t, &peaks, around.pool)?;
        let is_unsteady = around.ranks.any(!model.steady)?;
        state.survey_in = steps * SURVEY_INTERVALS[usize::from(is_unsteady)];
        if around.ranks.are_many() {
            state.roughness.resize(state.space.len(), Vec::new());
            for (profile, axis) in state.roughness.iter_mut().zip(state.space.iter()) {
                profile.resize(axis.points, 0.0);
                around.ranks.max(profile)?;
            }
        }
        Ok(())
    }

    /// The error from rough coefficients over what is `allowed`, both in a unit of time. Asks for
    /// finer axes if that is too much.
    fn measure_roughness(&mut self, allowed: f64) -> f64 {
        let (state, mut total) = (&mut *self.state, 0.0);
        for (index, profile) in state.roughness.iter().enumerate() {
            let energies = profile.iter().zip(self.work.profile.by_position(index));
            let rate = energies.map(|(rate, energy)| rate * rate * energy).sum::<f64>().sqrt();
            if rate > ROUGHNESS_HELD * allowed {
                let is_too_rough = rate * state.space.len() as f64 > allowed;
                (state.reach).refine(index, &state.space[index], if is_too_rough { REFINEMENT } else { 1.0 });
            }
            total += rate;
        }
        state.roughness_rate = total;
        total / allowed
    }

    fn shorten(&mut self, leg: &Leg<'_>, step: &Step) {
        let ratio = (AIM / step.excess).powf(step.order.recip());
        self.state.step = step.h * ratio.max(STEP_RATIOS.0);
        // An unknown that starts from zero has no size but what a step would give it.
        let (state, tally) = (&mut *self.state, &self.work.equation.tally);
        for (field, floor) in state.floors.iter_mut().enumerate() {
            if state.budget.norms[field] == 0.0 && *floor == 0.0 {
                *floor = tally.norms[field].min(Some(largest(&state.budget.norms)).filter(|&most| most > 0.0).unwrap_or(f64::MAX));
            }
        }
        if state.method == GridMethod::Multistep {
            self.with_stepper(leg, 0.0, |_, (_, multistep), _| multistep.reject());
        }
    }

    /// Moves the state to a grid that holds the end of the step just tried. False if it is on it.
    fn make_room(&mut self, leg: &Leg<'_>) -> Result<bool> {
        let (around, levels) = (leg.around, self.levels());
        (self.state.reach).observe(&self.state.space, &self.work.profile, &levels, 0.0);
        let (wanted, present) = (self.wanted_space(), self.state.space);
        around.limits.check_grid(&wanted, self.state.layout)?;
        if wanted == present {
            return Ok(false);
        }
        self.size_present_state();
        self.inspect(around, false)?;
        let missing = self.work.profile.missing(&levels);
        self.state.defects.note_missing(&missing);
        let moved = self.regrid(around, &wanted, missing.norm);
        // The step's end has made way for the move, so a refusal now cannot be overruled.
        moved.map(|()| true).map_err(|error| Error { status: Status::OrderLimit, ..error })
    }

    fn is_unaffordable(&self, leg: &Leg<'_>, guard: f64) -> bool {
        self.work.next.is_empty() || guard + self.state.defects.roughness > 0.5 * leg.around.settings.tolerance
    }
}
