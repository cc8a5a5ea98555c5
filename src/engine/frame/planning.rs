//! Planning a step: the frame's path, the method and the length.

use super::call::FrameEngine;
use super::plan::{Plan, evolution};
use crate::control::best_drift;
use crate::engine::Leg;
use crate::error::{Result, fail};
use crate::linalg::{Stack, combine};
use crate::operator::{Base, Generator, MAX_GENERATORS, Path, Rates};
use crate::settings::Method;
use crate::stepper::System;

/// The first step changes the coefficients by this much, and uses this much of the stable range.
const FIRST_CHANGE: f64 = 0.15;
const FIRST_STABLE_SHARE: f64 = 0.2;

/// Steps between measurements of the spectrum.
const SPECTRUM_LIFE: u64 = 16;

/// The same while an unknown is zero, and its size a guess.
const GUESSED_SPECTRUM_LIFE: u64 = 3;

/// The frame stands still if even with its best motion a step would change the solution this much.
const HOPELESS_CHANGE: f64 = 1.5;

/// A source or another unknown can drive a norm through zero, where its logarithm cannot be
/// extrapolated. There the gain is used only while it is not quickening, and below this much a step.
const MOST_DRIVEN_GAIN: f64 = 0.15;

/// An exponential step, which is cheapest in a still frame, moves it only if that leaves no more
/// than this share of the change.
const WORTH_MOVING: f64 = 0.1;

impl FrameEngine<'_> {
    /// Plans a step unless the last plan still holds, and sets its length.
    pub(super) fn plan_attempt(&mut self, leg: &Leg<'_>) -> Result<f64> {
        self.keeps_plan &= self.plan.exponential == self.memory.pace.exponential;
        if !self.keeps_plan {
            self.plan = self.new_plan(leg, self.sightings > 0)?;
            self.keeps_plan = true;
        }
        let plan = &mut self.plan;
        plan.h = leg.step_length(self.memory.pace.step, |h| {
            let mut h = h.min(plan.longest());
            while !plan.path.allows(h) && h > 0.0 {
                h *= 0.7;
            }
            h
        });
        Ok(plan.h)
    }

    /// Also sets `Slopes::start`.
    fn new_plan(&mut self, leg: &Leg<'_>, hold_still: bool) -> Result<Plan> {
        let (around, u, pace) = (leg.around, &mut self.memory.u, &mut self.memory.pace);
        let method = around.settings.frame_method();
        if method != Method::Auto {
            pace.exponential = method == Method::Exponential;
        }
        u.sizes.set(u.budget.sizes());
        if !self.follows || pace.exponential {
            u.nodes.window = f64::INFINITY;
        }
        if std::mem::replace(&mut self.operator.nodes, u.nodes) != u.nodes {
            self.drift = None;
        }
        let applied = self.refresh_slope(leg)?;
        let (path, rate) = match self.follows {
            true => self.choose_path(leg, &applied, hold_still)?,
            false => self.still_path(leg)?,
        };
        if !rate.is_finite() {
            fail!(
                Diverged,
                "the right-hand side is NaN or infinite at t = {}",
                leg.time
            );
        }
        if self.memory.u.spectrum.fresh_for == 0 {
            self.measure_spectrum(leg, &path)?;
        }
        let bound = evolution(self.operator, &path, leg).radius_bound(around.ranks)?;
        let radius = self.memory.u.spectrum.radius(bound);
        let (pace, steppers) = (&mut self.memory.pace, &mut self.work.steppers);
        let stable = steppers.get(false).stability_limit() / radius;
        if let (Method::Auto, Some(dt)) = (method, around.fixed_step()) {
            let was_exponential = pace.exponential;
            pace.exponential = dt.min(leg.end - leg.time) > stable;
            if pace.exponential && !was_exponential {
                return self.new_plan(leg, true);
            }
        }
        if pace.step == 0.0 {
            let first = (FIRST_CHANGE / rate).min(FIRST_STABLE_SHARE * stable);
            pace.step = first.min(leg.longest_step);
        }
        Ok(Plan {
            path,
            h: 0.0,
            exponential: pace.exponential,
            stability_limit: steppers.get(pace.exponential).stability_limit(),
            radius,
            bound,
            stable,
            rate,
        })
    }

    fn measure_spectrum(&mut self, leg: &Leg<'_>, path: &Path) -> Result<()> {
        let (u, work) = (&mut self.memory.u, &mut *self.work);
        let base = Base {
            state: &u.solution.coefficients,
            slope: &work.slopes.start,
        };
        let suffices =
            leg.around.settings.frame_method() == Method::Exponential && self.operator.is_stencil();
        let images = work.steppers.runge_kutta.lend_scratch(2 * base.state.len());
        u.spectrum.measure(
            &mut evolution(self.operator, path, leg),
            &base,
            &u.sizes.without_zeros(),
            (&mut work.next.coefficients, images),
            suffices,
            leg.around.ranks,
        )?;
        u.spectrum.fresh_for = match u.sizes.any_zero() {
            true => GUESSED_SPECTRUM_LIFE,
            false => SPECTRUM_LIFE,
        };
        Ok(())
    }

    /// Brings `Slopes::current` up to date, and returns the drift that it includes.
    fn refresh_slope(&mut self, leg: &Leg<'_>) -> Result<Rates> {
        if let Some(drift) = self.drift {
            return Ok(drift);
        }
        let (solution, slope) = (&self.memory.u.solution, &mut self.work.slopes.current);
        let still = Path::still(solution.basis);
        slope.reshape(solution.coefficients.len());
        evolution(self.operator, &still, leg).rhs(0.0, &solution.coefficients, slope)?;
        Ok(*self.drift.insert([0.0; MAX_GENERATORS]))
    }

    /// Like `choose_path`, for a frame that may not move.
    fn still_path(&mut self, leg: &Leg<'_>) -> Result<(Path, f64)> {
        let (u, slopes) = (&self.memory.u, &mut self.work.slopes);
        slopes.start.assign(&slopes.current);
        let [square, ..] = u
            .sizes
            .products(&slopes.start, &slopes.start, leg.around.ranks)?;
        Ok((Path::still(u.solution.basis), square.sqrt()))
    }

    /// The path, and the relative rate at which the coefficients change along it.
    fn choose_path(
        &mut self,
        leg: &Leg<'_>,
        applied: &Rates,
        hold_still: bool,
    ) -> Result<(Path, f64)> {
        let (around, fixed) = (leg.around, leg.around.fixed_step());
        let (memory, slopes) = (&mut *self.memory, &mut self.work.slopes);
        let (shape, basis) = (memory.u.solution.shape(), memory.u.solution.basis);
        let can_vanish = self.operator.model().source.is_some() || shape.layout.fields > 1;
        let generators = &mut self.operator.generators;
        let images = self
            .work
            .steppers
            .runge_kutta
            .lend_scratch(generators.list.len() * shape.len());
        generators.apply(&memory.u.solution.coefficients, &shape, images, around.pool);
        let (list, weights) = (&generators.list, &memory.u.sizes.weights);
        let mut best = best_drift(
            list,
            images,
            (&slopes.current, applied),
            &shape,
            weights,
            around.ranks,
        )?;

        let reach = if memory.pace.exponential {
            f64::INFINITY
        } else {
            2.0 * memory.last_step
        };
        let likely = fixed.unwrap_or(memory.pace.step.min(reach));
        let h = likely.min(leg.end - leg.time);
        let gain = &mut best.drift[Generator::Gain.index()];
        let quickens = memory.last_step > 0.0 && gain.abs() > 1.02 * memory.trend.growth_rate.abs();
        if can_vanish && (quickens || gain.abs() * likely > MOST_DRIVEN_GAIN) {
            best.moving_rate = best.moving_rate.hypot(std::mem::take(gain));
        }
        let prefers_still = memory.pace.exponential
            && (fixed.is_some()
                || best.moving_rate > WORTH_MOVING * best.still_rate
                || h * best.still_rate < WORTH_MOVING);
        let moves = !hold_still && !prefers_still && h * best.moving_rate < HOPELESS_CHANGE;
        let jumped = std::mem::take(&mut memory.u.jumped);
        let path = moves.then(|| {
            memory
                .motion
                .plan(leg.time, likely, &best.drift, &basis, jumped)
        });
        let (path, rate) = match path.filter(|path| fixed.is_none() || path.allows(h)) {
            Some(path) => (path, best.moving_rate),
            None => {
                memory.motion.forget();
                (Path::still(basis), best.still_rate)
            }
        };
        let drift = path.pose(0.0).drift;
        let mut terms = [(0, 0.0); MAX_GENERATORS];
        for (number, generator) in list.iter().enumerate() {
            terms[number] = (
                number,
                drift[generator.index()] - applied[generator.index()],
            );
        }
        let stack = Stack {
            values: images,
            stride: shape.len(),
        };
        slopes.start.reshape(shape.len());
        combine(
            &slopes.current,
            stack,
            &terms[..list.len()],
            &mut slopes.start,
            around.pool,
        );
        match best.still_rate.is_finite() {
            true => Ok((path, rate)),
            false => Ok((path, f64::NAN)),
        }
    }
}
