//! A run: the solution, the controllers' memory, and the calls that move them on.

mod accept;
mod attempt;
mod basis;
mod coverage;
mod diagnosis;
mod hosted;
mod march;
mod memory;
mod plan;
mod start;

pub use crate::adapt::Estimate;

use crate::adapt::{Energies, Journal, Limits, ProbeScratch, Rates, Sizes, SourceWatch};
use crate::equation::{Formula, Names};
use crate::error::{Error, Result, Status};
use crate::field::{self, Expansion};
use crate::host::HostMonitor;
use crate::linalg::{Pool, Vector};
use crate::operator::Operator;
use crate::ranks::Ranks;
use crate::settings::{Controller, Settings};
use crate::space::hermite::Axis;
use crate::stepper::Exponential;
use march::Course;
use memory::Memory;

/// Projections cannot be checked below this relative error.
const LEAST_LOSS: f64 = 4e-15;

/// Unless the key `error.limit` says otherwise, a call fails beyond this many tolerances.
const DEFAULT_LIMIT: f64 = 100.0;

/// A run from its initial data that ends above this many tolerances is done again, more strictly.
const REDO_FROM: f64 = 20.0;

/// What a run that stopped early is taken to have missed by, in tolerances.
const UNKNOWN_EXCESS: f64 = 1e4;

/// Each redo is stricter than the last by as much as it missed, so few are ever needed.
const MOST_REDOS: usize = 3;

/// What a run reads from the handle.
pub struct Context<'a> {
    pub settings: &'a Settings,
    pub limits: &'a Limits,
    pub names: &'a Names,
    pub operator: Option<&'a mut Operator>,
    /// Ascending.
    pub stops: &'a [f64],
    pub monitor: Option<&'a HostMonitor>,
    /// The initial data and the hints, while the run has not left them.
    pub initial: Option<(&'a mut Formula, &'a [Option<Axis>])>,
    pub ranks: &'a Ranks,
    pub pool: &'a Pool,
}

impl<'a> Context<'a> {
    fn surroundings(&self) -> Surroundings<'a> {
        Surroundings {
            settings: self.settings,
            limits: self.limits,
            names: self.names,
            stops: self.stops,
            monitor: self.monitor,
            ranks: self.ranks,
            pool: self.pool,
        }
    }
}

/// The part of the context that no step changes.
#[derive(Clone, Copy)]
struct Surroundings<'a> {
    settings: &'a Settings,
    limits: &'a Limits,
    names: &'a Names,
    stops: &'a [f64],
    monitor: Option<&'a HostMonitor>,
    ranks: &'a Ranks,
    pool: &'a Pool,
}

impl Surroundings<'_> {
    fn keeps_tolerance(&self) -> bool {
        self.settings.controller == Controller::Tolerance
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Counters {
    pub steps: u64,
    pub rejections: u64,
    pub evaluations: u64,
    pub exponential_steps: u64,
}

pub struct Run {
    pub time: f64,
    pub solution: Expansion,
    pub journal: Journal,
    pub counters: Counters,
    memory: Memory,
    work: Box<Workspace>,
}

/// Nothing here outlives a call in a way that could change a result.
#[derive(Default)]
struct Workspace {
    /// The derivative of the coefficients, if `drift` says which motion of the frame it includes.
    slope: Vector,
    drift: Option<Rates>,
    /// The slope for the coming step, then the stages or the generators' images.
    stack: Vector,
    next: Vector,
    next_norms: Vec<f64>,
    /// The derivative at `next`, on the modes that show the spill.
    wide: Vector,
    sizes: Sizes,
    energies: Energies,
    spill_energies: Energies,
    per_field: Vec<f64>,
    exponential: Exponential,
    probe: ProbeScratch,
    sources: SourceWatch,
}

impl Run {
    /// Steps and adapts until exactly `target`.
    pub fn advance(&mut self, context: &mut Context<'_>, target: f64) -> Result<()> {
        let around = context.surroundings();
        let operator = context.operator.as_deref_mut().ok_or_else(no_equation)?;
        let (t0, course) = (self.time, Course::of(around.settings.controller));
        let mut result = self.march(around, operator, target, course);
        for _ in 0..MOST_REDOS {
            let margin = self.stricter_margin(around, &result);
            let (Some((data, hints)), Some(margin)) = (&mut context.initial, margin) else {
                break;
            };
            // If the stricter run meets a limit sooner, the first answer and its verdict stand.
            let started = Run::start_with_margin(t0, data, hints, around, margin);
            let mut again = match around.ranks.agree(started) {
                Err(error) if error.status != Status::Callback => break,
                started => started?,
            };
            again.counters = self.counters;
            std::mem::swap(&mut again.work, &mut self.work);
            let repeated = again.march(around, operator, target, course);
            if repeated.as_ref().is_err_and(Error::is_limit) && again.time < self.time {
                self.counters = again.counters;
                break;
            }
            (*self, result) = (again, repeated);
        }
        result?;
        self.check_accuracy(around)
    }

    /// The margin for a second try, if errors were amplified and rounding leaves room for one.
    fn stricter_margin(&self, around: Surroundings<'_>, result: &Result<()>) -> Option<f64> {
        let tolerance = around.settings.tolerance;
        let excess = match result {
            // Errors that grow where they are made are as large as the estimate says.
            Ok(())
                if self.memory.spectrum.top_modes_persist() && self.memory.ledger.has_grown() =>
            {
                REDO_FROM * self.settled_error() / tolerance
            }
            Ok(()) => self.settled_error() / tolerance,
            Err(error) if error.status == Status::Accuracy => UNKNOWN_EXCESS,
            Err(_) => 0.0,
        };
        let adaptive = around.keeps_tolerance() && around.settings.dt == 0.0;
        let least = LEAST_LOSS / (start::INITIAL_SHARE * tolerance);
        let margin = (self.memory.margin / excess).max(least);
        (adaptive && excess > REDO_FROM && margin < 0.2 * self.memory.margin).then_some(margin)
    }

    /// The relative error of one unknown, or of the worst.
    pub fn estimate(&self, unknown: Option<usize>) -> Estimate {
        let of = |field: usize| self.memory.ledger.estimate(field, self.memory.norms[field]);
        let all = (0..self.memory.norms.len()).filter(|&field| unknown.is_none_or(|u| u == field));
        all.map(of)
            .max_by(|a, b| a.total.total_cmp(&b.total))
            .unwrap_or_default()
    }

    pub fn last_step(&self) -> f64 {
        self.memory.last_step
    }

    pub fn is_exponential(&self) -> bool {
        self.memory.pace.exponential
    }

    pub fn equation_changed(&mut self) {
        self.memory.spectrum.fresh_for = 0;
        self.memory.audit_in = 0;
    }

    fn measure_norms(&mut self, ranks: &Ranks) -> Result<()> {
        let (u, memory) = (&self.solution, &mut self.memory);
        self.work.next_norms.resize(u.layout.fields, 0.0);
        field::norms(u.shape(), &u.coefficients, ranks, &mut self.work.next_norms)?;
        memory.norms.copy_from_slice(&self.work.next_norms);
        memory.ledger.follow(&memory.norms, |_| 1.0);
        self.work.sizes.set(memory.sizes());
        Ok(())
    }

    /// Errors made under a looser tolerance are not held against a tighter one.
    fn loosest_tolerance(&self, around: Surroundings<'_>) -> f64 {
        self.memory.loosest_tolerance.max(around.settings.tolerance)
    }

    fn error_limit(&self, around: Surroundings<'_>) -> f64 {
        match around.settings.error_limit {
            0.0 => DEFAULT_LIMIT * self.loosest_tolerance(around),
            limit => limit,
        }
    }

    /// The relative error that the next step may make.
    fn allowance(&self, around: Surroundings<'_>, time_only: bool) -> f64 {
        let goals = [around.settings.tolerance, self.loosest_tolerance(around)]
            .map(|goal| self.memory.margin * goal);
        self.memory
            .ledger
            .allowance(goals, &self.work.sizes, time_only)
    }
}

fn no_equation() -> Error {
    Error::new(
        Status::Sequence,
        "there is no equation to step; call ahs_set_equation",
    )
}
