//! The grid engine as the time loop sees it.

use super::call::{GridEngine, REJECTED_FROM};
use super::judge::{STEP_RATIOS, Step};
use super::state::GridMethod;
use crate::control::Look;
use crate::engine::lookout::{NEGLIGIBLE_SHARE, time_rounding};
use crate::engine::{
    Counters, Engine, Leg, Outline, Variation, Verdict, not_finite, shortest_step,
};
use crate::equation::{Interval, next_switch};
use crate::error::{Error, Result, fail};
use crate::estimate::{Symptoms, largest};
use crate::linalg::subnormals::drop_traces;
use crate::operator::agree_on_sources;
use crate::stepper::{NO_DIGIT, Trial};

/// A step is redone on a larger grid if a guard band holds this many times what it may.
const OVERFLOW_REJECTED: f64 = 2.0;

/// If what the grid lacks has grown this many times, the next step is inspected too.
const FAST_RISE: f64 = 1.2;

/// The grid shrinks for a cost below this share.
const WORTH_SHRINKING: f64 = 0.8;

/// Between these ratios the step stays as it is, and with it the tables made for it.
const KEPT_RATIOS: (f64, f64) = (0.95, 1.15);

/// After a step that strains the twin, steps keep below this share of it. That bound rises by this
/// factor from one inspection to the next.
const STABLE_SHARES: (f64, f64) = (0.8, 1.03);

/// The multistep method's strain gives warning. Below this one, the bound rises by this factor.
const SLACK: (f64, f64) = (0.4, 1.3);

/// Frozen weights serve at least this many steps, as a new start takes some twenty.
const LEAST_FROZEN_STEPS: u64 = 50;

/// The remainder moves a solution by about this many nodes in a step whose coupling is 1.
const NODES_PER_COUPLING: f64 = 3.0;

/// The sums over the history make an evaluation of the multistep method this many times as costly.
const MULTISTEP_OVERHEAD: f64 = 2.5;

/// A step of splitting is about as much work as this many of another method.
const SPLITTING_WEIGHT: u64 = 10;

/// A collapse, or a shock, is given up once a halving of its width takes this many nanoseconds.
/// Viscosity or dispersion may yet stop a shock, so that is followed further.
const COSTLY_HALVINGS: [f64; 2] = [2e8, 5e8];

impl Engine for GridEngine<'_> {
    type Proposal = (f64, Trial);
    type Step = Step;

    fn begin(&mut self, leg: &Leg<'_>) -> Result<Outline> {
        let (around, model) = (leg.around, &mut self.work.equation.remainder.model);
        agree_on_sources(model, around.names, around.ranks)?;
        let has_callbacks = around.ranks.any(!model.callbacks.is_empty())?;
        self.has_callbacks = has_callbacks;
        let is_steady = model.steady
            && model
                .source
                .as_ref()
                .is_none_or(|source| source.is_steady());
        let outline = Outline {
            start_time: self.state.trend.start_time,
            variation: match is_steady {
                true => Variation::Steady,
                false if model.callbacks.is_empty() => Variation::Formula,
                false => Variation::Opaque,
            },
            may_jump: model.may_jump,
        };
        let (is_unsteady, is_uneven) = model.has_features();
        self.has_features = (around.ranks.any(is_unsteady)?, around.ranks.any(is_uneven)?);
        if leg.time == self.state.trend.start_time {
            self.watch_outskirts(leg)?;
        }
        if leg.time > self.state.trend.start_time {
            self.state.relieve_faint_unknowns();
        }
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

    fn next_switch(&self, span: Interval) -> Option<f64> {
        next_switch(&self.work.equation.remainder.model, span)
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
        let (strain, start_time, mut mistimed) = (self.strain(), self.state.trend.start_time, 0.0);
        if leg.is_late(start_time) {
            mistimed = time_rounding(&self.scout(leg, h, f64::INFINITY, false)?, leg, start_time);
        }
        let mut step = Step {
            h,
            error: trial.error(),
            excess: (trial.error() / allowance.max(h * mistimed)).max(strain),
            order: trial.order,
            missing: None,
            is_rough: false,
            unseen: 0.0,
            mistimed,
        };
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
        let is_slack = self.state.method == GridMethod::Multistep && strain < SLACK.0;
        let relaxed = if is_slack { SLACK.1 } else { STABLE_SHARES.1 }
            .powf((self.steps_per_inspection() as f64).recip());
        self.state.stable_step = match strain > 1.0 {
            true => STABLE_SHARES.0 * h,
            false => (relaxed * self.state.stable_step).min(f64::MAX),
        };
        if step.excess > REJECTED_FROM {
            self.shorten(leg, &step);
            return Ok(Verdict::Shorter);
        }
        let is_inspected = self.state.inspection_in == 0 || h >= leg.end - leg.time;
        if is_inspected {
            self.inspect(around, true)?;
        }
        let findings = self.scout(leg, h, allowance, is_inspected)?;
        if leg.may_shorten(h) && h * findings.in_time > NEGLIGIBLE_SHARE * allowance {
            self.state.step = 0.5 * h;
            return Ok(Verdict::Shorter);
        }
        step.unseen = findings.in_time;
        if !is_inspected {
            return Ok(Verdict::Accepted(step));
        }
        let is_coarse = self.refine_for(&findings, NEGLIGIBLE_SHARE * allowance / h);
        step.unseen += self.steps_per_inspection() as f64 * findings.in_space.iter().sum::<f64>();
        let missing = *step
            .missing
            .insert(self.work.profile.missing(&self.levels()));
        let roughness = self.measure_roughness(allowance / h);
        let is_uncovered = self.cover_sources(leg, leg.clock().at(h))?;
        step.is_rough = roughness > 1.0;
        if missing.overflow > OVERFLOW_REJECTED
            || roughness > OVERFLOW_REJECTED
            || missing.is_blind
            || is_uncovered
            || is_coarse
        {
            match self.make_room(leg) {
                Ok(true) => return Ok(Verdict::NewSpace),
                // At the limit the step stands for as long as the run as a whole can afford it.
                Err(error)
                    if !error.is_limit()
                        || missing.is_blind
                        || self.is_unaffordable(leg, missing.norm + h * step.unseen) =>
                {
                    return Err(error);
                }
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
        if step.missing.is_some() {
            let shape = state.space.shape_in(state.picture(), state.layout);
            drop_traces(&mut state.values, shape.member_len());
        }
        state
            .trend
            .note_growth(largest(&state.budget.norms), largest(&tally.norms), step.h);
        let budget = &mut state.budget;
        for (field, &after) in tally.norms.iter().enumerate() {
            // Only coupling can take a norm through zero.
            let is_passing = tally.norms.len() > 1 && after < 0.1 * budget.norms[field];
            budget.falls[field] = if is_passing { budget.norms[field] } else { 0.0 };
        }
        budget.norms.copy_from_slice(&tally.norms);
        budget.follow_rising();
        budget.loosest_tolerance = budget.loosest_tolerance.max(leg.around.settings.tolerance);
        state.deviations.copy_from_slice(&tally.deviations);
        let defects = &mut state.defects;
        step.missing
            .iter()
            .for_each(|missing| defects.note_missing(missing));
        let renewals = match state.method {
            GridMethod::Splitting => step.h * state.renewal_rate,
            GridMethod::Multistep => NODES_PER_COUPLING * state.history.coupling,
        };
        let start = state.trend.start_time.min(leg.time);
        defects.note_renewals(renewals, (leg.time + step.h - start) / (leg.target - start));
        defects.roughness += step.h * (state.roughness_rate + step.unseen);
        defects.mistimed += step.h * step.mistimed;
        let far = state.space.iter().map(|axis| {
            axis.center.abs() * (0.5 * axis.wavenumber.abs() + 0.125 * axis.bandwidth())
        });
        let stages = (self.work.equation.mesh.evaluations - self.metered) as f64;
        defects.rounding = (defects.rounding.hypot(f64::EPSILON * stages.sqrt()))
            .max(f64::EPSILON * far.sum::<f64>());
        (state.last_step, state.frozen_for) = (step.h, state.frozen_for + 1);
        state.survey_in = state.survey_in.saturating_sub(1);
        self.state.inspection_in = match step.missing {
            // What grows this fast could be far too much by the next inspection.
            Some(missing)
                if missing.overflow
                    > FAST_RISE * std::mem::replace(&mut self.state.overflow, missing.overflow) =>
            {
                0
            }
            // No room is made beyond the end of a call.
            Some(_) if step.h >= leg.target - leg.time => 0,
            Some(_) => self.steps_per_inspection() - 1,
            None => self.state.inspection_in - 1,
        };
        if self.state.method == GridMethod::Multistep {
            self.with_stepper(leg, 0.0, |_, (_, multistep), _| multistep.accept());
        }
        let growth = self.deviation() - before;
        self.state.defects.note_step(step.error, growth);
        self.note_error(leg, step, growth);
        self.post_errors();
        Ok(())
    }

    fn review(&mut self, gained: f64) {
        let evaluations = self.work.equation.mesh.evaluations;
        let stages = evaluations - std::mem::replace(&mut self.metered, evaluations);
        let overhead = if self.state.method == GridMethod::Multistep {
            MULTISTEP_OVERHEAD
        } else {
            1.0
        };
        let cost = overhead * self.rules.cost(&self.state.space);
        self.meter.note(stages.max(1) as f64 * cost, gained);
    }

    fn adapt(&mut self, leg: &Leg<'_>, step: Step, may_grow: bool) -> Result<()> {
        let (around, longest, state) = (leg.around, self.longest_step(), &mut *self.state);
        let ratio = step.ratio().min(if may_grow { STEP_RATIOS.1 } else { 1.0 });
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
            && around
                .ranks
                .any(self.work.equation.remainder.has_drifted())?
        {
            state.equation_changed();
        }
        self.sway(leg, step.h);
        let Some(missing) = step.missing else {
            return Ok(());
        };
        let levels = self.levels();
        let ahead = ((leg.target - leg.time) / step.h).min(self.steps_per_inspection() as f64);
        let outlook = (self.state.reach).observe(
            &self.state.space,
            &self.work.profile,
            &levels,
            Look::Accepted { ahead },
        );
        let overflows = outlook.presses || step.is_rough;
        if !overflows && (leg.time == leg.target || !outlook.forgets) {
            return Ok(());
        }
        let (wanted, present) = (self.wanted_space(), self.state.space);
        let pays = self.rules.cost(&wanted) < WORTH_SHRINKING * self.rules.cost(&present);
        match wanted != present && (overflows || pays) {
            true => (self.regrid(around, &wanted, missing.norm))
                .or_else(|e| if e.is_limit() { Ok(()) } else { Err(e) }),
            false => Ok(()),
        }
    }

    fn check_health(&mut self, leg: &Leg<'_>) -> Result<()> {
        self.watch_outskirts(leg)?;
        let (around, state) = (leg.around, &mut *self.state);
        if !self.rules.is_linear
            && state
                .trend
                .collapse
                .is_due(state.space.iter().map(|axis| axis.bandwidth()))
        {
            let (shape, values) = (
                state.space.shape(state.layout),
                state.nodal_values(around.pool),
            );
            let bandwidths = state.space.iter().map(|axis| axis.bandwidth());
            (state.trend.collapse).record(leg.time, bandwidths, (shape, &values), around.ranks)?;
        }
        if leg.time == leg.target {
            return Ok(());
        }
        let error = state.budget.lasting_error();
        // An unknown that rises from zero has few correct digits at first.
        let is_rising = state.budget.is_rising();
        if self.was_accurate && !is_rising && error > state.budget.error_limit(around.settings) {
            return Err(state.budget.inaccurate(around.settings, leg.time, error));
        }
        let weight = if state.method == GridMethod::Splitting {
            SPLITTING_WEIGHT
        } else {
            1
        };
        self.stall.check(leg, state.last_step, weight)?;
        let is_shock = state.trend.collapse.doubling_time(leg.time).is_none();
        let is_costly =
            |halving: f64| halving > COSTLY_HALVINGS[usize::from(is_shock)] * self.meter.pace();
        if around.settings.error_limit == 0.0
            && state
                .trend
                .nears_singularity(leg.time, leg.target)
                .is_some_and(is_costly)
        {
            fail!(
                OrderLimit,
                "it narrows ever faster, as a shock or a collapse does; to follow it further, set the key 'error.limit'"
            );
        }
        Ok(())
    }

    fn is_paused(&self) -> bool {
        self.meter.is_up() && !self.stall.has_begun()
    }

    fn next_step(&mut self) -> &mut f64 {
        &mut self.state.step
    }

    fn estimate(&self) -> f64 {
        self.state.budget.reported(None).total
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
