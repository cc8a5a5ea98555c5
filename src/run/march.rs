//! The time loop: legs between stops, attempts at a step, and what happens between steps.

use crate::engine::{Counters, Engine, Leg, Variation, Verdict, rounding, shortest_step};
use crate::equation::Interval;
use crate::error::{Error, Result, Status, fail};
use crate::refusal::finally;
use crate::surroundings::Surroundings;

/// Data is read this many roundings of the time inside a stop: enough for `step(3*t - 1)`.
const STOP_ROUNDINGS: f64 = 12.0;

/// A switch that crosses zero slowly stays there by rounding. So up to this many are left out, as far
/// as they are less than the second share of the run.
const SLOW_STOP: (f64, f64) = (1024.0, 1e-9);

/// Attempts at one step. Even at t = 0, where no rounding stops them, that is 1e-40 of the first.
const MOST_ATTEMPTS: u32 = 70;

/// Tries at the shortest step: one may be spent on a new size, and one on a new basis.
const MOST_SHORTEST_TRIES: u32 = 3;

/// A step that could not be completed is cut to this share.
const RETRY_RATIO: f64 = 0.25;

/// Data that changes with time is sampled by at least this many steps of the run: more if a
/// bound function could hide a pulse, which the text would have shown.
const LEAST_STEPS: f64 = 6.0;
const LEAST_OPAQUE_STEPS: f64 = 20.0;

/// A run that has lasted less than this share of what lies ahead has learnt nothing of its pace.
const INSTANT: f64 = 1e-4;

/// Takes `engine` from `time` to exactly `target`, unless it pauses or fails. `time` is always
/// that of its state.
pub fn march<E: Engine>(
    engine: &mut E,
    around: Surroundings<'_>,
    time: &mut f64,
    counters: &mut Counters,
    target: f64,
) -> Result<()> {
    if target <= *time {
        return Ok(());
    }
    let leg = Leg {
        around,
        time: *time,
        steps: counters.steps,
        target,
        end: target,
        readable: (*time, target),
        longest_step: target - *time,
        may_jump: false,
    };
    let mut march = March {
        engine,
        leg,
        attempts: counters.attempts,
        rejections: 0,
        start_time: *time,
    };
    let result = finally(&mut march, March::through_stops, |march| {
        (*time, counters.steps) = (march.leg.time, march.leg.steps);
        counters.attempts = march.attempts;
        counters.rejections += march.rejections;
        march.engine.count(counters);
    });
    let March {
        engine,
        leg,
        start_time,
        ..
    } = march;
    around.ranks.agree(result).map_err(|mut error| {
        if error.status == Status::StepLimit && leg.is_late(start_time) {
            error.message += "; rounding leaves few digits of a time so far from zero, so count it from the start";
        }
        if error.status != Status::Cancelled {
            *engine.next_step() = 0.0;
            engine.recover();
        }
        engine.diagnose(&leg, error)
    })
}

struct March<'a, E> {
    engine: &'a mut E,
    leg: Leg<'a>,
    /// In this call.
    attempts: u64,
    rejections: u64,
    /// Of the whole run.
    start_time: f64,
}

impl<E: Engine> March<'_, E> {
    fn through_stops(&mut self) -> Result<()> {
        self.begin()?;
        while self.leg.time < self.leg.target {
            self.begin_leg()?;
            while self.leg.time < self.leg.end {
                let h = self.take_step()?;
                self.leg.around.ranks.agree(self.report(h))?;
                self.engine.check_health(&self.leg)?;
                if self.leg.around.ranks.any(self.engine.is_paused())? {
                    return Ok(());
                }
            }
        }
        Ok(())
    }

    fn begin(&mut self) -> Result<()> {
        let leg = &mut self.leg;
        let outline = self.engine.begin(leg)?;
        let mut least_steps = [match outline.variation {
            Variation::Steady => 1.0,
            Variation::Formula => LEAST_STEPS,
            Variation::Opaque => LEAST_OPAQUE_STEPS,
        }];
        leg.around.ranks.max(&mut least_steps)?;
        leg.longest_step = (leg.target - outline.start_time.min(leg.time)) / least_steps[0];
        self.start_time = outline.start_time;
        let elapsed = leg.time - outline.start_time;
        if 0.0 < elapsed && elapsed < INSTANT * (leg.target - leg.time) && self.attempts == 0 {
            *self.engine.next_step() = 0.0;
            self.engine.begin_leg(true);
        }
        leg.may_jump = leg.around.ranks.any(outline.may_jump)?;
        if let Some(dt) = leg.around.fixed_step() {
            *self.engine.next_step() = dt;
        }
        Ok(())
    }

    fn begin_leg(&mut self) -> Result<()> {
        let leg = &mut self.leg;
        // Stops within a few roundings of each other, or of either end, are one and the same.
        let (stops, near) = (leg.around.stops, shortest_step(leg.time));
        let passed = stops.partition_point(|&stop| stop <= leg.time + near);
        let switch = |from, to| self.engine.next_switch(Interval::between(from, to));
        let listed = stops.get(passed).copied();
        let horizon = listed
            .unwrap_or(f64::MAX)
            .min(leg.target + shortest_step(leg.target));
        let ahead = switch(leg.time + near, horizon.max(leg.time + near)).or(listed);
        let last = leg.target - shortest_step(leg.target);
        let mut end = [-ahead.filter(|&stop| stop < last).unwrap_or(leg.target)];
        leg.around.ranks.max(&mut end)?;
        leg.end = -end[0];

        let listed = stops[..passed]
            .last()
            .copied()
            .filter(|&stop| stop >= leg.time - near);
        let run = leg.target - self.start_time.min(leg.time);
        let inside = |stop: f64| {
            let slow = (SLOW_STOP.0 * rounding(stop)).min(SLOW_STOP.1 * run);
            let is_listed = stops
                .binary_search_by(|listed| listed.total_cmp(&stop))
                .is_ok();
            (STOP_ROUNDINGS * rounding(stop)).max(if is_listed { 0.0 } else { slow })
        };
        let around = near.max(inside(leg.time));
        let behind = listed.or_else(|| switch(leg.time - around, leg.time + around));
        let after = behind.map_or(leg.time, |stop| stop.max(leg.time) + inside(stop));
        let before = ahead.map_or(f64::INFINITY, |stop| stop - inside(stop));
        leg.readable = (after, before.min(leg.end).max(after));
        self.engine
            .begin_leg(leg.around.ranks.any(behind.is_some())?);
        Ok(())
    }

    /// Makes attempts until one is accepted, and returns its length.
    fn take_step(&mut self) -> Result<f64> {
        let (mut setback, mut shortest_tries, mut may_grow) = (None, 0, true);
        for _ in 0..MOST_ATTEMPTS {
            self.count_attempt()?;
            let (length, verdict) = match self.engine.plan(&self.leg) {
                Ok(h) => (Some(h), self.attempt(h)),
                Err(error) => (None, Err(error)),
            };
            let verdict = self.leg.around.ranks.agree(verdict);
            let is_accepted = matches!(verdict, Ok(Verdict::Accepted(_)));
            let gained = length.filter(|_| is_accepted).unwrap_or(0.0);
            self.engine.review(gained);
            match verdict {
                Ok(Verdict::Accepted(step)) => {
                    self.engine.adapt(&self.leg, step, may_grow)?;
                    return Ok(gained);
                }
                Ok(Verdict::Shorter) => may_grow = false,
                Ok(Verdict::NewSpace) => {}
                Err(error) if error.retry => {
                    self.engine.recover();
                    if let Some(h) = length {
                        *self.engine.next_step() = RETRY_RATIO * h;
                    }
                    (setback, may_grow) = (Some(error), false);
                }
                Err(error) => return Err(error),
            }
            self.rejections += 1;
            let (step, shortest) = (self.engine.next_step(), shortest_step(self.leg.time));
            if *step > 0.0 && *step < shortest {
                shortest_tries += 1;
                if shortest_tries > MOST_SHORTEST_TRIES {
                    break;
                }
                *step = shortest;
            }
        }
        let stuck = format!("the step has shrunk to nothing at t = {}", self.leg.time);
        let mut error = setback.unwrap_or_else(|| Error::new(Status::StepLimit, stuck));
        error.retry = false;
        Err(error)
    }

    fn attempt(&mut self, h: f64) -> Result<Verdict<E::Step>> {
        let leg = &mut self.leg;
        let proposal = self.engine.propose(leg, h)?;
        let verdict = self.engine.judge(leg, proposal)?;
        if let Verdict::Accepted(step) = &verdict {
            self.engine.commit(leg, step)?;
            leg.time = match h < leg.end - leg.time {
                true => leg.time + h,
                false => leg.end,
            };
            leg.steps += 1;
        }
        Ok(verdict)
    }

    fn count_attempt(&mut self) -> Result<()> {
        self.attempts += 1;
        let most = self.leg.around.settings.max_steps;
        if self.attempts > most {
            fail!(
                StepLimit,
                "the key 'max_steps' allows {most} steps in a call, which reach t = {}",
                self.leg.time
            );
        }
        Ok(())
    }

    fn report(&self, h: f64) -> Result<()> {
        let (t, monitor) = (self.leg.time, self.leg.around.monitor);
        if monitor.is_some_and(|monitor| monitor(t, h, self.engine.estimate()) != 0) {
            fail!(Cancelled, "the monitor cancelled the run at t = {t}");
        }
        Ok(())
    }
}
