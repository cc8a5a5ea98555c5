//! Planning a step: the frame's path, the method and the length.

use super::Run;
use super::march::{Leg, shortest_step};
use crate::adapt::{Base, Path, Rates, best_drift};
use crate::error::{Result, fail};
use crate::linalg::{Stack, combine};
use crate::operator::{Generator, MAX_GENERATORS};
use crate::settings::Stepper;
use crate::stepper::{System, explicit};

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

/// A step may be this much too long, or a fixed one off by its rounding, to avoid a sliver at the end.
const OVERSHOOT: f64 = 0.03;
const FIXED_OVERSHOOT: f64 = 1e-6;

/// The last few steps before a stop are made equal.
const EVEN_STEPS: f64 = 3.0;

pub struct Plan {
    pub path: Path,
    pub h: f64,
    pub exponential: bool,
    /// The spectral radius, the stencil's bound on it, and the longest stable explicit step.
    pub radius: f64,
    pub bound: f64,
    pub stable: f64,
    /// The relative rate of change of the coefficients.
    pub rate: f64,
}

impl Plan {
    /// Whether the step is longer than any explicit one could be.
    pub fn is_long(&self) -> bool {
        self.exponential && self.h > self.stable
    }
}

impl Leg<'_> {
    /// Whether experience decides between the methods, not a key.
    pub fn chooses_method(&self) -> bool {
        self.around.settings.stepper == Stepper::Auto && self.fixed_step().is_none()
    }
}

impl Run {
    /// Leaves the slope for the step first on the stack.
    pub(super) fn plan(&mut self, leg: &mut Leg<'_>, hold_still: bool) -> Result<Plan> {
        let (around, start, fixed) = (leg.around, self.time, leg.fixed_step());
        let stepper = around.settings.stepper;
        if stepper != Stepper::Auto {
            self.memory.pace.exponential = stepper == Stepper::Exponential;
        }
        self.work.sizes.set(self.memory.sizes());
        if !leg.follows() || self.memory.pace.exponential {
            self.memory.nodes.window = f64::INFINITY;
        }
        if std::mem::replace(&mut leg.operator.nodes, self.memory.nodes) != self.memory.nodes {
            self.work.drift = None;
        }
        let applied = self.refresh_slope(leg)?;
        let len = self.work.slope.len();
        let slots = explicit::SLOTS.max(leg.operator.generators.list.len() + 1);
        self.work.stack.reshape(len * slots);
        let (path, rate) = if leg.follows() {
            self.choose_path(leg, &applied, hold_still)?
        } else {
            let (work, still) = (&mut self.work, Path::still(self.solution.basis));
            work.stack[..len].copy_from_slice(&work.slope);
            (
                still,
                work.sizes
                    .products(&work.slope, &work.slope, around.ranks)?[0]
                    .sqrt(),
            )
        };
        if !rate.is_finite() {
            fail!(
                Diverged,
                "the right-hand side is NaN or infinite at t = {start}"
            );
        }

        let (memory, work, w) = (
            &mut self.memory,
            &mut self.work,
            &self.solution.coefficients,
        );
        let (slope, scratch) = work.stack.split_at_mut(len);

        let mut evolution = leg.evolution(&path, start);
        let measures = memory.spectrum.fresh_for == 0;
        if measures {
            let base = Base { state: w, slope };
            let sizes = work.sizes.without_zeros();
            let suffices = stepper == Stepper::Exponential && evolution.operator.is_stencil();
            memory.spectrum.measure(
                &mut evolution,
                &base,
                &sizes,
                (&mut work.next, scratch),
                suffices,
                around.ranks,
            )?;
            memory.spectrum.fresh_for = if work.sizes.any_zero() {
                GUESSED_SPECTRUM_LIFE
            } else {
                SPECTRUM_LIFE
            };
        }
        let bound = evolution.radius_bound(around.ranks)?;
        let radius = memory.spectrum.radius(bound);
        let stable = explicit::STABILITY_LIMIT / radius;
        if let (Stepper::Auto, Some(dt)) = (stepper, fixed) {
            let was_exponential = memory.pace.exponential;
            memory.pace.exponential = dt.min(leg.end - start) > stable;
            if memory.pace.exponential && !was_exponential {
                return self.plan(leg, true);
            }
        }
        if memory.pace.step == 0.0 {
            let first = (FIRST_CHANGE / rate).min(FIRST_STABLE_SHARE * stable);
            memory.pace.step = first.min(leg.longest_step);
        }
        Ok(Plan {
            path,
            h: 0.0,
            exponential: memory.pace.exponential,
            radius,
            bound,
            stable,
            rate,
        })
    }

    /// Makes `work.slope` the derivative now, and returns the drift that it includes.
    fn refresh_slope(&mut self, leg: &mut Leg<'_>) -> Result<Rates> {
        if let Some(drift) = self.work.drift {
            return Ok(drift);
        }
        let (w, still) = (
            &self.solution.coefficients,
            Path::still(self.solution.basis),
        );
        self.work.slope.reshape(w.len());
        leg.evolution(&still, self.time)
            .rhs(0.0, w, &mut self.work.slope)?;
        Ok(*self.work.drift.insert([0.0; MAX_GENERATORS]))
    }

    /// The path, and the relative rate at which the coefficients change along it.
    fn choose_path(
        &mut self,
        leg: &mut Leg<'_>,
        applied: &Rates,
        hold_still: bool,
    ) -> Result<(Path, f64)> {
        let (around, fixed, memory, work) = (
            leg.around,
            leg.fixed_step(),
            &mut self.memory,
            &mut *self.work,
        );
        let (shape, basis) = (self.solution.shape(), self.solution.basis);
        let (slope, images) = work.stack.split_at_mut(shape.len());
        let can_vanish = leg.operator.model().source.is_some() || shape.layout.fields > 1;
        let generators = &mut leg.operator.generators;
        generators.apply(&self.solution.coefficients, &shape, images, around.pool);
        let (list, weights) = (&generators.list, &work.sizes.weights);
        let mut best = best_drift(
            list,
            images,
            (&work.slope, applied),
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
        let h = likely.min(leg.end - self.time);
        let gain = &mut best.drift[Generator::Gain.index()];
        let quickens = memory.last_step > 0.0 && gain.abs() > 1.02 * memory.growth_rate.abs();
        if can_vanish && (quickens || gain.abs() * likely > MOST_DRIVEN_GAIN) {
            best.moving_rate = best.moving_rate.hypot(std::mem::take(gain));
        }
        let prefers_still = memory.pace.exponential
            && (fixed.is_some()
                || best.moving_rate > WORTH_MOVING * best.still_rate
                || h * best.still_rate < WORTH_MOVING);
        let moves = !hold_still && !prefers_still && h * best.moving_rate < HOPELESS_CHANGE;
        let jumped = std::mem::take(&mut memory.jumped);
        let path = moves.then(|| {
            memory
                .motion
                .plan(self.time, likely, &best.drift, &basis, jumped)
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
        combine(&work.slope, stack, &terms[..list.len()], slope, around.pool);
        Ok((
            path,
            if best.still_rate.is_finite() {
                rate
            } else {
                f64::NAN
            },
        ))
    }

    pub(super) fn choose_step(&self, leg: &Leg<'_>, plan: &Plan) -> f64 {
        let left = leg.end - self.time;
        let mut h = self.memory.pace.step.max(shortest_step(self.time));
        if let Some(dt) = leg.fixed_step() {
            h = if left < h.min(dt) * (1.0 + FIXED_OVERSHOOT) {
                left
            } else {
                h.min(dt)
            };
        } else {
            h = h.min(leg.longest_step).min(left);
            if !plan.exponential {
                h = h.min(plan.stable);
            }
            while !plan.path.allows(h) && h > 0.0 {
                h *= 0.7;
            }
            if left < EVEN_STEPS * h {
                h = left / (left / h - OVERSHOOT).ceil().max(1.0);
            }
        }
        match h < left {
            true => (self.time + h).max(self.time.next_up()) - self.time,
            false => left,
        }
    }
}
