//! A run: its state, and the call that takes it to a time within the tolerance.

use super::context::{Context, no_equation};
use super::march::march;
use crate::archive::Archive;
use crate::control::{Journal, LEAST_LOSS};
use crate::engine::Counters;
use crate::engine::frame::{self, FrameEngine, FrameState};
use crate::equation::Formula;
use crate::error::{Error, Result, Status};
use crate::estimate::Estimate;
use crate::field::Expansion;
use crate::operator::Operator;
use crate::settings::Controller;
use crate::space::hermite::Axis;
use crate::surroundings::Surroundings;

/// A run from its initial data that ends above this many tolerances is done again, more strictly.
const REDO_FROM: f64 = 20.0;

/// What a run that stopped early is taken to have missed by, in tolerances.
const UNKNOWN_EXCESS: f64 = 1e4;

/// Each redo is stricter than the last by as much as it missed, so few are ever needed.
const MOST_REDOS: usize = 3;

pub struct Run {
    pub time: f64,
    pub counters: Counters,
    pub journal: Journal,
    /// Boxed, so that the calls that build a run need little stack.
    pub(super) frame: Box<FrameState>,
}

impl Run {
    fn new(time: f64, frame: FrameState) -> Run {
        Run {
            time,
            counters: Counters::default(),
            journal: Journal::default(),
            frame: Box::new(frame),
        }
    }

    pub fn from_solution(time: f64, solution: Expansion) -> Run {
        Run::new(time, FrameState::from_solution(time, solution))
    }

    pub fn start(
        t0: f64,
        data: &mut Formula,
        hints: &[Option<Axis>],
        context: &Context<'_>,
    ) -> Result<Run> {
        Run::start_with_margin(t0, data, hints, context.surroundings(), 1.0)
    }

    // Out of line, so that its large locals are not on the stack while `advance` takes steps.
    #[inline(never)]
    fn start_with_margin(
        t0: f64,
        data: &mut Formula,
        hints: &[Option<Axis>],
        around: Surroundings<'_>,
        margin: f64,
    ) -> Result<Run> {
        Ok(Run::new(t0, frame::start(t0, data, hints, around, margin)?))
    }

    /// Steps and adapts until exactly `target`.
    pub fn advance(&mut self, context: &mut Context<'_>, target: f64) -> Result<()> {
        let around = context.surroundings();
        let operator = context.operator.as_deref_mut().ok_or_else(no_equation)?;
        let (t0, controller) = (self.time, around.settings.controller);
        let mut result = self.march(around, operator, target, controller);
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
            again.frame.take_buffers(&mut self.frame);
            let repeated = again.march(around, operator, target, controller);
            if repeated.as_ref().is_err_and(Error::is_limit) && again.time < self.time {
                self.counters = again.counters;
                break;
            }
            (*self, result) = (again, repeated);
        }
        result?;
        self.check_accuracy(around)
    }

    pub(super) fn march(
        &mut self,
        around: Surroundings<'_>,
        operator: &mut Operator,
        target: f64,
        controller: Controller,
    ) -> Result<()> {
        let mut engine = FrameEngine::new(&mut self.frame, operator, &mut self.journal, controller);
        march(
            &mut engine,
            around,
            &mut self.time,
            &mut self.counters,
            target,
        )
    }

    pub(super) fn check_accuracy(&self, around: Surroundings<'_>) -> Result<()> {
        self.frame.budget().check(around.settings, self.time)
    }

    /// The margin for a second try, if errors were amplified and rounding leaves room for one.
    fn stricter_margin(&self, around: Surroundings<'_>, result: &Result<()>) -> Option<f64> {
        let (budget, tolerance) = (self.frame.budget(), around.settings.tolerance);
        let excess = match result {
            // Such errors are as large as the estimate says.
            Ok(()) if self.frame.errors_grow_where_made() => {
                REDO_FROM * budget.settled_error() / tolerance
            }
            Ok(()) => budget.settled_error() / tolerance,
            Err(error) if error.status == Status::Accuracy => UNKNOWN_EXCESS,
            Err(_) => 0.0,
        };
        let adaptive = around.keeps_tolerance() && around.fixed_step().is_none();
        let least = LEAST_LOSS / (frame::INITIAL_SHARE * tolerance);
        let margin = (budget.margin / excess).max(least);
        (adaptive && excess > REDO_FROM && margin < 0.2 * budget.margin).then_some(margin)
    }

    pub fn solution(&self) -> &Expansion {
        self.frame.solution()
    }

    /// The relative error of one unknown, or of the worst.
    pub fn estimate(&self, unknown: Option<usize>) -> Estimate {
        self.frame.budget().estimate(unknown)
    }

    pub fn last_step(&self) -> f64 {
        self.frame.memory.last_step
    }

    pub fn is_exponential(&self) -> bool {
        self.frame.memory.pace.exponential
    }

    pub fn equation_changed(&mut self) {
        self.frame.memory.equation_changed();
    }

    /// Everything but the time and the solution.
    pub fn persist(&mut self, archive: &mut Archive<'_>) -> Result<()> {
        let counters = &mut self.counters;
        archive.count("steps", &mut counters.steps)?;
        archive.count("steps.exponential", &mut counters.exponential_steps)?;
        archive.count("rejections", &mut counters.rejections)?;
        archive.count("evaluations", &mut counters.evaluations)?;
        self.frame.memory.persist(archive)?;
        self.journal.persist(archive)
    }
}
