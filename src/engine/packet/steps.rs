//! The packet engine's answers to the time loop.

use super::call::PacketEngine;
use super::flow::{Flow, LEVELS, Units, shape_norm};
use super::gain::Gain;
use super::remainder::{Defects, site};
use super::state::{Degrees, has_gap};
use super::stride::Stride;
use super::workspace::{STRIDE_COST, mapping_cost};
use crate::engine::frame::INITIAL_SHARE;
use crate::engine::lookout::{MAGNIFIED_NOISE, NEGLIGIBLE_SHARE, time_rounding};
use crate::engine::{Counters, Engine, Leg, Outline, Variation, Verdict, not_finite};
use crate::equation::{Interval, next_switch};
use crate::error::{Error, Result, Status};
use crate::estimate::{Cause, SMALLEST_NORM};
use crate::field::{LadderMap, Placement};
use crate::linalg::norm;

/// The run aims at this share of its goal, and always has at least the second left to spend.
const AIM: (f64, f64) = (0.6, 0.02);

/// Of what is left, a step gets its share of the time, and this over the number of steps so far.
const FIRST_SHARE: f64 = 0.01;

/// The frame's own steps are cheap, so they get this share of that.
const FRAME_SHARE: f64 = 0.2;

/// One step may stretch the frame this much, at the tightest and at the loosest tolerance. Rounding
/// can grow with the square.
const STRETCH: (f64, f64) = (8.0, 100.0);

/// By how much a step may grow: with an exact flow, and with past rates.
const GROWTH: (f64, f64) = (16.0, 2.0);
const SAFETY: f64 = 0.8;
const LEAST_RATIO: f64 = 0.05;

/// Where a far tail can gain more than this on the bulk, a bound in closed form is too coarse.
const MOST_TAIL_GAIN: f64 = 8.0;

/// A solution that has settled to this contraction, after so many steps and with so many more to go,
/// is for the long steps of an exponential method.
const SETTLED: (f64, u64, f64) = (1e-8, 20, 200.0);

/// The degree that a remainder starts with at least, and that of a steep one.
const LEAST_DEGREES: [usize; 2] = [7, 20];

/// The factor by which it grows, and its limit.
const DEGREE_GROWTH: f64 = 1.2;
const MOST_DEGREE: usize = 160;

/// Scales stay within this factor of 1, and the norm below the exponential of the second.
const RANGE: (f64, f64) = (1e140, 690.0);

/// Of a step with a remainder, in applications of a map to its fields.
const REMAINDER_COST: f64 = 2.0;

/// Nanoseconds of such steps before rivals are tried, whose pace at first hides what the tilt will cost.
const PATIENCE: f64 = 3e8;

pub struct Step {
    h: f64,
    frame: Placement,
    map: LadderMap,
    /// Relative errors: of the frame's path, from rounding, and from what lies between samples.
    path: f64,
    rounding: f64,
    hidden: [f64; 2],
    defects: Defects,
    /// The factor by which the next step may be longer.
    ratio: f64,
}

/// The factor on a step whose `error` goes with this `power` of its length.
fn ratio(allowed: f64, error: f64, power: usize) -> f64 {
    (SAFETY * (allowed / error.max(f64::MIN_POSITIVE)).powf((power as f64).recip()))
        .max(LEAST_RATIO)
}

impl Engine for PacketEngine<'_> {
    /// `None` if the step is too long to be judged.
    type Proposal = (f64, Option<Box<Step>>);
    type Step = Box<Step>;

    fn begin(&mut self, leg: &Leg<'_>) -> Result<Outline> {
        self.steps = (leg.steps, leg.steps);
        if self.remainder.is_some() {
            let is_steep = self.model.passes().any(|pass| pass.is_steep);
            self.raise_degree(
                leg,
                LEAST_DEGREES[usize::from(is_steep)].max(self.degrees.top),
            )?;
            self.check_gaps(leg)?;
            if leg.time == self.state.trend.start_time {
                self.watch_outskirts(leg)?;
            }
        }
        Ok(Outline {
            start_time: self.state.trend.start_time,
            // Even a steady flow shows the monitor a few steps.
            variation: Variation::Formula,
            may_jump: self.model.may_jump,
        })
    }

    fn next_switch(&self, span: Interval) -> Option<f64> {
        next_switch(self.model, span)
    }

    fn begin_leg(&mut self, is_at_stop: bool) {
        if is_at_stop {
            self.state.history.ages.clear();
        }
    }

    fn plan(&mut self, leg: &Leg<'_>) -> Result<f64> {
        let wanted = Some(self.state.next_step).filter(|&step| step > 0.0);
        let mut h = leg.step_length(wanted.unwrap_or(leg.longest_step), |h| h);
        self.symbol
            .read(self.model, leg.clock().at(0.0), &self.frame.center);
        let generator = Units::of(&self.frame).generator(self.symbol);
        if !(generator.norm().is_finite() && self.symbol.is_dissipative()) {
            return Err(self.ill_posed(leg));
        }
        let history = &mut self.state.history;
        if let (Some(remainder), Some(fields), []) =
            (&mut self.remainder, &mut history.fields, &history.ages[..])
        {
            let moment = (&self.frame, leg.clock().at(0.0));
            let site = &mut site(
                (self.model, self.symbol, remainder),
                moment,
                leg.around.pool,
            );
            remainder.start(site, fields, &mut history.ages)?;
        }
        self.planned = None;
        if !self.features.0 {
            let (mut flow, span) = Flow::exponential(&generator, h, self.most_stretch());
            if span < 0.75 * h {
                h = leg.step_length(span, |h| h);
                flow = Flow::exponential(&generator, h, f64::INFINITY).0;
            }
            self.planned = Some((flow, shape_norm(&generator)));
        } else {
            // The midpoint rule follows about this much of a steady motion.
            h = leg.step_length(h, |h| h.min(wanted.unwrap_or(4.0 / shape_norm(&generator))));
        }
        Ok(h)
    }

    fn propose(&mut self, leg: &Leg<'_>, h: f64) -> Result<Self::Proposal> {
        let flows = match self.planned {
            Some(_) => Vec::new(),
            None => self.varying_flows(leg, h)?,
        };
        let Some(mut step) = self.move_frame(&flows, h) else {
            return Ok((h, None));
        };
        if self.remainder.is_some() {
            step.defects = self.step_remainder(leg, &step)?;
        }
        Ok((h, Some(step)))
    }

    fn judge(&mut self, leg: &Leg<'_>, (h, step): Self::Proposal) -> Result<Verdict<Box<Step>>> {
        let Some(mut step) = step else {
            self.state.next_step = 0.4 * h;
            return Ok(Verdict::Shorter);
        };
        let (allowance, size) = (
            self.allowance(leg, h),
            self.state.budget.norms[0].max(SMALLEST_NORM),
        );
        let findings = self.scout(leg, (&step.frame, h), NEGLIGIBLE_SHARE * allowance / h);
        let late = h * time_rounding(&findings, leg, self.state.trend.start_time);
        step.rounding += late;
        step.hidden = [findings.in_time, findings.in_space.iter().sum()].map(|rate| h * rate);
        let noise = MAGNIFIED_NOISE * step.rounding;
        let allowed = [
            FRAME_SHARE * allowance / self.relative_gain().max(1.0),
            0.5 * allowance,
        ]
        .map(|own| own.max(noise));
        step.ratio = ratio(allowed[0], step.path, 2 * LEVELS - 2).min(GROWTH.0);
        let in_time = step.defects.time / size;
        if self.remainder.is_some() {
            step.ratio = step
                .ratio
                .min(ratio(allowed[1], in_time, step.defects.order + 1))
                .min(GROWTH.1);
        }
        let hides = step.hidden[0] > NEGLIGIBLE_SHARE * allowance;
        if (step.path > allowed[0] || in_time > allowed[1] || hides) && leg.may_shorten(h) {
            self.state.next_step = h * step.ratio.min(if hides { 0.5 } else { SAFETY });
            return Ok(Verdict::Shorter);
        }
        let may_spill = (0.5 * self.allowance_rate(leg)).max(noise / h);
        if step.defects.spill / size > may_spill || step.hidden[1] > allowed[1] {
            self.raise_degree(leg, 2 + (DEGREE_GROWTH * self.degrees.top as f64) as usize)?;
            return Ok(Verdict::NewSpace);
        }
        self.check_gain(leg, &step, self.gain_after(&step))?;
        Ok(Verdict::Accepted(step))
    }

    fn commit(&mut self, leg: &Leg<'_>, step: &Box<Step>) -> Result<()> {
        let gain = self.gain_after(step);
        if let (Some(remainder), Some(fields)) = (&mut self.remainder, &mut self.trial.fields) {
            let moment = (&step.frame, leg.clock().at(step.h));
            let site = &mut site(
                (self.model, self.symbol, remainder),
                moment,
                leg.around.pool,
            );
            remainder.finish(
                site,
                fields,
                &mut self.trial.ages,
                (step.h, step.defects.order),
            )?;
            self.state.budget.norms[0] = norm(&fields.coefficients[..fields.shape().field_len()]);
            std::mem::swap(&mut self.trial, &mut self.state.history);
            let share = |error: f64| (error.ln() - gain.log_bulk()).exp();
            self.charge(Cause::Time, share(step.defects.time));
            self.charge(Cause::Truncation, share(step.h * step.defects.spill));
            self.charge_mapping();
        } else {
            let joined = self.pending.map(|pending| pending.then(&step.map));
            let is_sound = |map: &LadderMap| {
                self.cancellation(map) <= 1.0 && map.log_factor.re.abs() < RANGE.1
            };
            let joined = joined.filter(is_sound);
            if joined.is_none() {
                self.apply_pending();
            }
            self.pending = joined.or(Some(step.map));
        }
        self.charge(Cause::Time, step.path + step.hidden[0]);
        self.charge(Cause::Aliasing, step.hidden[1]);
        self.charge(Cause::Rounding, step.rounding);
        (self.frame, self.state.gain, self.state.last_step) = (step.frame, gain, step.h);
        self.steps.1 += 1;
        Ok(())
    }

    fn review(&mut self, gained: f64) {
        let fields = self.state.history.fields.as_ref();
        let stepping = fields.map_or(0.0, |fields| {
            REMAINDER_COST * mapping_cost(&fields.basis, fields)
        });
        self.meter.note(STRIDE_COST + stepping, gained);
    }

    fn adapt(&mut self, _leg: &Leg<'_>, step: Box<Step>, may_grow: bool) -> Result<()> {
        let (next, ratio) = (
            &mut self.state.next_step,
            step.ratio.min(if may_grow { f64::MAX } else { 1.0 }),
        );
        // A step that was cut short by the end of its leg says little of the next.
        *next = if ratio >= GROWTH.1 {
            next.max(step.h * ratio)
        } else {
            step.h * ratio
        };
        Ok(())
    }

    fn check_health(&mut self, leg: &Leg<'_>) -> Result<()> {
        self.watch_outskirts(leg)?;
        self.check_gaps(leg)?;
        self.stall.check(leg, self.state.last_step, 1)
    }

    fn is_paused(&self) -> bool {
        let is_due = self.remainder.is_none() || self.meter.spent > PATIENCE;
        is_due && self.meter.is_up() && !self.stall.has_begun()
    }

    fn next_step(&mut self) -> &mut f64 {
        &mut self.state.next_step
    }

    fn estimate(&self) -> f64 {
        self.errors.iter().sum::<f64>() * self.relative_gain()
    }

    fn count(&self, counters: &mut Counters) {
        counters.evaluations += self
            .remainder
            .as_ref()
            .map_or(self.symbol.evaluations, |own| own.evaluations);
    }
}

impl PacketEngine<'_> {
    fn most_stretch(&self) -> f64 {
        (0.1 * (self.goal() / f64::EPSILON).sqrt()).clamp(STRETCH.0, STRETCH.1)
    }

    /// The relative error that the run may still make.
    fn left(&self) -> f64 {
        (AIM.0 * self.goal() - self.estimate()).max(AIM.1 * self.goal())
    }

    /// What it may make in a unit of time.
    fn allowance_rate(&self, leg: &Leg<'_>) -> f64 {
        self.left() / (leg.target - self.state.trend.start_time.min(leg.time))
    }

    /// What a step of `h` may make.
    fn allowance(&self, leg: &Leg<'_>, h: f64) -> f64 {
        h * self.allowance_rate(leg) + self.left() * FIRST_SHARE / (1 + leg.steps) as f64
    }

    fn ill_posed(&mut self, leg: &Leg<'_>) -> Error {
        let why = "a coefficient is not finite, or makes far or fine parts of the solution grow without bound";
        self.give_up(Status::Diverged, why, leg.time)
    }

    /// See `Flow::extrapolated`.
    #[inline(never)]
    fn varying_flows(&mut self, leg: &Leg<'_>, h: f64) -> Result<Vec<Flow>> {
        let (equation, is_complex) = (
            (&mut *self.symbol, &mut *self.model),
            self.state.solution.layout.complex,
        );
        let start = (&self.frame, &Units::of(&self.frame));
        Flow::extrapolated(equation, start, (leg.clock(), h), is_complex)
            .ok_or_else(|| self.ill_posed(leg))
    }

    /// The step of the quadratic part, by the planned flow or else by `flows`, unless `h` is too long for one.
    #[inline(never)]
    fn move_frame(&self, flows: &[Flow], h: f64) -> Option<Box<Step>> {
        let flow = self
            .planned
            .as_ref()
            .map_or_else(|| &flows[0], |planned| &planned.0);
        let stride = Stride::of(flow);
        let stride = stride
            .as_ref()
            .filter(|stride| self.cancellation(&stride.map) <= 1.0)?;
        let (path, turned) = match &self.planned {
            Some((_, rate)) => (0.0, h * rate),
            None if flow.stretch() <= self.most_stretch() && flow.angle.is_finite() => {
                let path = stride.distance(Stride::of(&flows[1]).as_ref()?, self.degrees.typical);
                (
                    Some(path).filter(|path| path.is_finite())?,
                    shape_norm(&flow.matrix),
                )
            }
            None => return None,
        };
        let (frame, map) = stride.from(&self.frame);
        Some(Box::new(Step {
            rounding: stride.rounding(&frame, turned, self.degrees.typical),
            hidden: [0.0; 2],
            defects: Defects::default(),
            ratio: 1.0,
            h,
            frame,
            map,
            path,
        }))
    }

    /// Takes the fields through the flow and adds the remainder's part, all in `trial`.
    fn step_remainder(&mut self, leg: &Leg<'_>, step: &Step) -> Result<Defects> {
        let (map, end) = (step.map.factored(self.slack()), leg.clock().at(step.h));
        self.trial.copy_for_step(&self.state.history, step.h);
        let (Some(remainder), Some(fields)) = (&mut self.remainder, &mut self.trial.fields) else {
            return Ok(Defects::default());
        };
        self.shells.apply(&map, self.degrees.top, fields);
        self.symbol.read(self.model, end, &step.frame.center);
        let site = &mut site(
            (self.model, self.symbol, remainder),
            (&step.frame, end),
            leg.around.pool,
        );
        let defects = remainder.step(site, fields, (&self.trial.ages, step.h))?;
        match (defects.time + defects.spill + defects.growth).is_finite() {
            true => Ok(defects),
            false => Err(not_finite(leg.time)),
        }
    }

    /// Makes room for what a remainder adds.
    fn raise_degree(&mut self, leg: &Leg<'_>, degree: usize) -> Result<()> {
        let mut cube = self.state.solution.basis;
        cube.iter_mut().for_each(|axis| axis.order = degree);
        // The past rates, and their trial copies, take about as much room again as a step.
        let layout = self.state.solution.layout.with_fields(2);
        self.state.has_yielded = true;
        leg.around.limits.check(&cube, layout)?;
        if degree > MOST_DEGREE {
            return Err(self.give_up(
                Status::OrderLimit,
                "the solution has left the frame of the quadratic terms",
                leg.time,
            ));
        }
        self.state.has_yielded = false;
        // A rate that lacks the new degrees would look like an error in time.
        if self.state.history.ages.len() == 1 && degree > self.degrees.top {
            self.state.history.ages.clear();
        }
        let fields = self.state.history.with_degree(&self.state.solution, degree);
        self.degrees = Degrees {
            top: fields.basis[0].order,
            ..self.degrees
        };
        Ok(())
    }

    /// The harmonics of a fine wave would pass the top degrees unseen.
    fn check_gaps(&mut self, leg: &Leg<'_>) -> Result<()> {
        let fields = self
            .state
            .history
            .fields
            .as_ref()
            .filter(|_| leg.time < leg.target);
        match fields.is_some_and(|fields| has_gap(fields, self.goal()))
            && self.model.makes_harmonics()
        {
            true => Err(self.give_up(
                Status::OrderLimit,
                "the solution's harmonics need more modes than a packet has",
                leg.time,
            )),
            false => Ok(()),
        }
    }

    fn gain_after(&self, step: &Step) -> Gain {
        self.state
            .gain
            .after(&step.map, step.h * step.defects.growth)
    }

    /// Fails if the step leaves what this engine can vouch for, or does well.
    fn check_gain(&mut self, leg: &Leg<'_>, step: &Step, gain: Gain) -> Result<()> {
        let is_in_range = |axis: usize| {
            (1.0 / RANGE.0..RANGE.0).contains(&step.frame.scales[(axis, axis)].re)
                && step.frame.center[axis].abs() < RANGE.0
        };
        let tails = gain.log_of_tails();
        if !((0..step.frame.scales.order).all(is_in_range)
            && gain.log_bulk() + tails < RANGE.1
            && step.rounding < 1.0)
        {
            let why = "the solution's size, width, place or phase is beyond double precision";
            return Err(self.give_up(Status::Diverged, why, leg.time));
        }
        let is_settled = self.planned.is_some()
            && self.remainder.is_none()
            && self.steps.1 - self.steps.0 >= SETTLED.1
            && leg.target - leg.time > SETTLED.2 * step.h
            && gain.contraction() < SETTLED.0;
        // A host that lowers a limit counts on the plain basis that it sees to keep within it.
        let (limits, u) = (leg.around.limits, &self.state.solution);
        let outgrows = limits.are_lowered() && {
            let plain = step.frame.enclosing(&u.basis, INITIAL_SHARE * self.goal());
            limits.check(&plain, u.layout).is_err()
        };
        match !self.state.is_held && (tails > MOST_TAIL_GAIN.ln() || is_settled || outgrows) {
            true => Err(self.give_up(
                Status::Accuracy,
                "another engine suits the run better",
                leg.time,
            )),
            false => Ok(()),
        }
    }
}
