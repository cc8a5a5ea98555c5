//! The time loop: stops, rejected steps, and what happens between steps.

use super::attempt::Verdict;
use super::plan::Plan;
use super::{Run, Surroundings};
use crate::adapt::{Clock, Evolution, Path, SourceWatch};
use crate::error::{Error, Result, Status, fail};
use crate::operator::{Detail, Operator};
use crate::settings::Controller;

/// Data is read this many roundings of the time inside a stop: enough for `step(3*t - 1)`.
const STOP_ROUNDINGS: f64 = 12.0;

/// A step shorter than this many roundings of the time cannot tell its stages apart.
const SHORTEST_ROUNDINGS: f64 = 48.0;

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

/// What happens to the basis.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Course {
    /// It moves during steps and changes order between them, to keep the tolerance.
    Follow,
    /// The paper's rules change it after each step.
    Threshold,
    Hold,
}

impl Course {
    pub fn of(controller: Controller) -> Self {
        match controller {
            Controller::Tolerance => Course::Follow,
            Controller::Threshold => Course::Threshold,
            Controller::Off => Course::Hold,
        }
    }
}

/// The state of one call, up to the next stop.
pub struct Leg<'a> {
    pub around: Surroundings<'a>,
    pub operator: &'a mut Operator,
    pub course: Course,
    pub target: f64,
    /// The next stop, or the target.
    pub end: f64,
    /// When the data may be read.
    window: (f64, f64),
    pub longest_step: f64,
    pub opaque_source: bool,
    /// Whether the data may jump at a time that is not a stop.
    pub may_jump: bool,
    /// Whether no step has been taken since the call began or a stop was passed.
    pub is_new: bool,
    /// The spill at the start of the step, if the basis is that of the last step.
    pub spill: f64,
    /// Norms that a rejected step showed the unknowns to reach by a time.
    pub prospect: (f64, Vec<f64>),
    /// Whether the error was within its limit when the call began.
    pub was_accurate: bool,
    pub stalled_steps: u64,
    attempts: u64,
}

impl Leg<'_> {
    pub fn clock(&self, start: f64) -> Clock {
        Clock {
            start,
            earliest: self.window.0,
            latest: self.window.1,
        }
    }

    pub fn evolution<'b>(&'b mut self, path: &'b Path, start: f64) -> Evolution<'b> {
        Evolution {
            clock: self.clock(start),
            pool: self.around.pool,
            operator: self.operator,
            path,
            detail: Detail::Plain,
        }
    }

    pub fn fixed_step(&self) -> Option<f64> {
        Some(self.around.settings.dt).filter(|&dt| dt > 0.0)
    }

    pub fn follows(&self) -> bool {
        self.course == Course::Follow
    }
}

fn rounding(t: f64) -> f64 {
    (f64::EPSILON * t.abs()).max(1e-290)
}

pub fn shortest_step(t: f64) -> f64 {
    SHORTEST_ROUNDINGS * rounding(t)
}

impl Run {
    pub(super) fn march(
        &mut self,
        around: Surroundings<'_>,
        operator: &mut Operator,
        target: f64,
        course: Course,
    ) -> Result<()> {
        if target <= self.time {
            return Ok(());
        }
        operator.evaluations = 0;
        let opaque_source =
            around
                .ranks
                .any(SourceWatch::is_opaque(operator, self.time, around.pool))?;
        let least_steps = match operator.varies_in_time() {
            false => 1.0,
            true if operator.model().callbacks.is_empty() => LEAST_STEPS,
            true => LEAST_OPAQUE_STEPS,
        };
        let mut least_steps = [least_steps];
        around.ranks.max(&mut least_steps)?;
        let may_jump = around.ranks.any(operator.model().may_jump)?;
        let mut leg = Leg {
            around,
            operator,
            course,
            target,
            end: target,
            window: (self.time, target),
            longest_step: (target - self.memory.start_time.min(self.time)) / least_steps[0],
            opaque_source,
            may_jump,
            is_new: true,
            spill: 0.0,
            prospect: (f64::NEG_INFINITY, Vec::new()),
            was_accurate: true,
            stalled_steps: 0,
            attempts: 0,
        };
        let result = self.march_through_stops(&mut leg);
        self.counters.evaluations += leg.operator.evaluations;
        around.ranks.agree(result).map_err(|error| {
            if error.status != Status::Cancelled {
                self.memory.pace.step = 0.0;
                leg.operator.recover();
            }
            self.diagnose(error, &leg)
        })
    }

    fn march_through_stops(&mut self, leg: &mut Leg<'_>) -> Result<()> {
        let around = leg.around;
        self.measure_norms(around.ranks)?;
        self.charge_host_data(around)?;
        match leg.course {
            Course::Follow => self.drop_headroom(around)?,
            Course::Threshold => self
                .memory
                .threshold
                .observe(&self.solution, around.ranks)?,
            Course::Hold => {}
        }
        if let Some(dt) = leg.fixed_step() {
            self.memory.pace.step = dt;
        }
        leg.was_accurate = self.lasting_error() <= self.error_limit(around);
        while self.time < leg.target {
            self.begin_leg(leg)?;
            while self.time < leg.end {
                self.take_step(leg)?;
                if leg.course == Course::Threshold && self.apply_thresholds(around)? {
                    leg.spill = 0.0;
                }
                around.ranks.agree(self.report(around))?;
                if leg.follows() {
                    self.check_health(leg)?;
                }
            }
        }
        Ok(())
    }

    fn report(&self, around: Surroundings<'_>) -> Result<()> {
        let (t, dt) = (self.time, self.memory.last_step);
        if around
            .monitor
            .is_some_and(|monitor| monitor(t, dt, self.estimate(None).total) != 0)
        {
            fail!(Cancelled, "the monitor cancelled the run at t = {t}");
        }
        Ok(())
    }

    fn begin_leg(&mut self, leg: &mut Leg<'_>) -> Result<()> {
        // Stops within a few roundings of each other, or of either end, are one and the same.
        let (stops, near) = (leg.around.stops, shortest_step(self.time));
        let passed = stops.partition_point(|&stop| stop <= self.time + near);
        let last = leg.target - shortest_step(leg.target);
        let stop = stops.get(passed).copied().filter(|&stop| stop < last);
        let mut end = [-stop.unwrap_or(leg.target)];
        leg.around.ranks.max(&mut end)?;
        leg.end = -end[0];

        let behind = stops[..passed]
            .last()
            .filter(|&&stop| stop >= self.time - near);
        let after = behind.map_or(self.time, |&stop| {
            stop.max(self.time) + STOP_ROUNDINGS * rounding(stop)
        });
        let ahead = stops.get(passed).map_or(f64::INFINITY, |&stop| {
            stop - STOP_ROUNDINGS * rounding(stop)
        });
        leg.window = (after, ahead.min(leg.end).max(after));
        if leg.around.ranks.any(behind.is_some())? {
            self.memory.motion.forget();
            self.equation_changed();
        }
        // The host may have changed what its functions return.
        self.work.drift = None;
        (leg.is_new, leg.spill) = (true, 0.0);
        Ok(())
    }

    fn take_step(&mut self, leg: &mut Leg<'_>) -> Result<()> {
        let mut plan: Option<Plan> = None;
        let mut setback = None;
        let (mut sightings, mut shortest_tries) = (0, 0);
        let mut may_grow = true;
        for _ in 0..MOST_ATTEMPTS {
            leg.attempts += 1;
            let most = leg.around.settings.max_steps;
            if leg.attempts > most {
                fail!(
                    StepLimit,
                    "the key 'max_steps' allows {most} steps in a call, which reach t = {}",
                    self.time
                );
            }
            let before = leg.operator.evaluations;
            let verdict = self.attempt(leg, &mut plan, may_grow, sightings);
            let verdict = leg.around.ranks.agree(verdict);
            if let Some(plan) = plan
                .as_ref()
                .filter(|plan| plan.exponential && leg.chooses_method())
            {
                let gained = if matches!(verdict, Ok(Verdict::Accepted)) {
                    plan.h
                } else {
                    0.0
                };
                let spent = leg.operator.evaluations - before;
                self.memory
                    .pace
                    .note_exponential(spent, gained, plan.stable);
            }
            match verdict {
                Ok(Verdict::Accepted) => return Ok(()),
                Ok(Verdict::Shorter) => may_grow = false,
                Ok(Verdict::NewBasis { for_source }) => {
                    sightings += u32::from(for_source);
                    (plan, leg.spill) = (None, 0.0);
                }
                Err(error) if error.retry => {
                    leg.operator.recover();
                    if let Some(plan) = &plan {
                        self.memory.pace.step = RETRY_RATIO * plan.h;
                    }
                    (setback, may_grow) = (Some(error), false);
                }
                Err(error) => return Err(error),
            }
            self.counters.rejections += 1;
            let step = self.memory.pace.step;
            let shortest = shortest_step(self.time);
            if step > 0.0 && step < shortest {
                shortest_tries += 1;
                if shortest_tries > MOST_SHORTEST_TRIES {
                    break;
                }
                self.memory.pace.step = shortest;
            }
        }
        let stuck = format!("the step has shrunk to nothing at t = {}", self.time);
        let mut error = setback.unwrap_or_else(|| Error::new(Status::StepLimit, stuck));
        error.retry = false;
        Err(error)
    }
}
