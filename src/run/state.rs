//! A run: its state, and the call that takes it to a time within the tolerance.

use super::choice::{Choice, Journey};
use super::context::{Context, Start, no_equation};
use super::equation::Equation;
use super::working::{Way, Working, check_loss, view};
use crate::archive::Archive;
use crate::control::{Journal, LEAST_LOSS};
use crate::engine::Counters;
use crate::engine::frame::{self, FrameState};
use crate::engine::grid::{GridMethod, GridState};
use crate::equation::{Formula, Names};
use crate::error::{Result, Status};
use crate::estimate::{Budget, Estimate, Trend};
use crate::field::{Expansion, Series};
use crate::host::HostMonitor;
use crate::linalg::Pool;
use crate::settings::Method;
use crate::space::hermite::Axis;
use crate::space::{Kind, Shape};
use crate::surroundings::Surroundings;
use std::rc::Rc;

/// A run from its initial data that ends above this many tolerances is done again, more strictly.
/// The frame's estimate is mostly that much too large; that of a grid is sharp.
const REDO_FROM: f64 = 20.0;

/// On a grid, the second try aims at this share of the tolerance: in the first call, and in a later
/// one, which more are likely to follow.
const REDO_AIMS: [f64; 2] = [0.4, 0.05];

/// A replay of earlier calls may take this many times their steps, besides the key `max_steps`.
const REPLAY_STEPS: u64 = 4;

/// What a run that stopped early is taken to have missed by, in tolerances.
const UNKNOWN_EXCESS: f64 = 1e4;

/// Each redo is stricter than the last by as much as it missed, so few are ever needed.
const MOST_REDOS: usize = 3;

pub struct Run {
    pub time: f64,
    pub counters: Counters,
    pub journal: Journal,
    pub(super) working: Working,
    choice: Choice,
    /// A solution on a grid as the host sees it, and the relative norm that this loses.
    view: Option<(Box<FrameState>, f64)>,
    /// Whether the host has looked at that since the last step, and so may hold arrays on it.
    was_viewed: bool,
}

impl Run {
    fn new(time: f64, working: Working) -> Run {
        Run {
            time,
            counters: Counters::default(),
            journal: Journal::default(),
            working,
            choice: Choice::default(),
            view: None,
            was_viewed: false,
        }
    }

    pub fn from_solution(time: f64, solution: Expansion) -> Run {
        Run::new(
            time,
            Working::Frame(Box::new(FrameState::from_solution(time, solution))),
        )
    }

    /// For `persist` to load into.
    pub fn on_empty_grid(time: f64, names: &Names) -> Run {
        let budget = Budget::new(vec![0.0; names.unknowns.len()]);
        let grid = GridState::empty(
            names.layout(),
            budget,
            Trend::new(time, 0.0, Default::default()),
        );
        Run::new(time, Working::Grid(Box::new(grid)))
    }

    pub fn start(
        t0: f64,
        data: &mut Formula,
        hints: &[Option<Axis>],
        context: &Context<'_>,
    ) -> Result<Run> {
        Working::start(t0, (data, hints), context.surroundings(), 1.0)
            .map(|working| Run::new(t0, working))
    }

    /// Steps and adapts until exactly `target`.
    pub fn advance(&mut self, context: &mut Context<'_>, target: f64) -> Result<()> {
        let (around, t0) = (context.surroundings(), self.time);
        let equation = context.equation.as_deref_mut().ok_or_else(no_equation)?;
        if target == t0 {
            return self.check_accuracy(around);
        }
        let data = context.initial.as_mut().filter(|start| start.time == t0);
        let mut result = self.travel(
            equation,
            around,
            target,
            data.map(|start| &mut *start.data),
            None,
        );
        if around
            .ranks
            .any(context.initial.is_none())
            .is_ok_and(|is_barred| !is_barred)
            && let Some(start) = &mut context.initial
        {
            result = self.redo(result, start, equation, around, (t0, target));
        }
        if let Working::Grid(grid) = &mut self.working {
            // A view that cannot be made is an error for whoever asks for it.
            around.ranks.agree(grid.agree_on_view(around)).ok();
        }
        result?;
        self.check_accuracy(around)
    }

    /// Replays the run from its start, ever more strictly, while its errors are too large. `result`
    /// is that of the call from `t0` to `target`.
    fn redo(
        &mut self,
        mut result: Result<()>,
        start: &mut Start<'_>,
        equation: &mut Equation,
        around: Surroundings<'_>,
        (t0, target): (f64, f64),
    ) -> Result<()> {
        // The host has dealt with the times before this call, and is not shown them again.
        let monitor = (around.monitor.cloned()).map(|monitor| {
            Rc::new(move |t: f64, h, estimate| monitor(t.max(t0), h, estimate)) as HostMonitor
        });
        let (mut settings, is_later) = (*around.settings, start.time < t0);
        if is_later {
            settings.max_steps = settings
                .max_steps
                .saturating_add(self.counters.steps.saturating_mul(REPLAY_STEPS));
        }
        let around = Surroundings {
            settings: &settings,
            monitor: monitor.as_ref(),
            ..around
        };
        for _ in 0..MOST_REDOS {
            let Some(margin) = self.stricter_margin(around, &result, is_later) else {
                break;
            };
            // A stricter window leaks nearly as much, while the frame can tell how much that is.
            let is_leaking = matches!(&self.working, Working::Grid(grid) if grid.method == GridMethod::Multistep && grid.defects.leaks(around.settings.tolerance));
            let (way, margin) = match is_leaking {
                true => (
                    Way::Frame,
                    margin.max(REDO_AIMS[0] * self.working.budget().margin),
                ),
                false => (self.working.way(), margin),
            };
            // If the stricter run meets a limit sooner, the first answer and its verdict stand.
            let started = Working::start(start.time, (start.data, start.hints), around, margin);
            let mut again = match around.ranks.agree(started) {
                Err(error) if error.status != Status::Callback => break,
                started => Run::new(start.time, started?),
            };
            again.counters = self.counters;
            again.choice.bars_grid = is_leaking || self.choice.bars_grid;
            if let (Working::Frame(again), Working::Frame(first)) =
                (&mut again.working, &mut self.working)
            {
                again.take_buffers(first);
            }
            let repeated = again.travel(equation, around, target, Some(start.data), Some(way));
            if let Err(error) = &repeated
                && again.time < self.time
                && (error.is_limit() || is_later)
            {
                self.counters = again.counters;
                if error.status == Status::Cancelled {
                    return repeated;
                }
                break;
            }
            (*self, result) = (again, repeated);
        }
        result
    }

    fn travel(
        &mut self,
        equation: &mut Equation,
        around: Surroundings<'_>,
        target: f64,
        data: Option<&mut Formula>,
        first: Option<Way>,
    ) -> Result<()> {
        (self.view, self.was_viewed, self.counters.attempts) = (None, false, 0);
        let journey = Journey {
            working: &mut self.working,
            time: &mut self.time,
            counters: &mut self.counters,
            journal: &mut self.journal,
            equation,
            around,
            target,
        };
        self.choice.travel(journey, data, first)
    }

    pub(super) fn check_accuracy(&self, around: Surroundings<'_>) -> Result<()> {
        self.working.budget().check(around.settings, self.time)
    }

    /// The margin for a second try, if errors were amplified and rounding leaves room for one.
    fn stricter_margin(
        &self,
        around: Surroundings<'_>,
        result: &Result<()>,
        is_later: bool,
    ) -> Option<f64> {
        if is_later && self.working.way() == Way::Frame {
            return None;
        }
        let (budget, tolerance) = (self.working.budget(), around.settings.tolerance);
        let error = budget.settled_error() / tolerance;
        let (excess, allowed) = match (result, &self.working) {
            (Ok(()), Working::Grid(grid)) => {
                let inherited = grid.defects.inherited.iter().sum::<f64>() / tolerance;
                let from_frame = inherited > frame::INITIAL_SHARE;
                let allowed = if from_frame {
                    (1.0 + inherited).min(REDO_FROM)
                } else {
                    1.0
                };
                let aim = REDO_AIMS[usize::from(is_later)];
                (error / aim, allowed / aim)
            }
            // Such errors are as large as the estimate says.
            (Ok(()), Working::Frame(frame)) if frame.errors_grow_where_made() => {
                (REDO_FROM * error, REDO_FROM)
            }
            (Ok(()), _) => (error, REDO_FROM),
            (Err(error), _) if error.status == Status::Accuracy => (UNKNOWN_EXCESS, REDO_FROM),
            (Err(_), _) => return None,
        };
        let adaptive = around.keeps_tolerance() && around.fixed_step().is_none();
        let least = LEAST_LOSS / (frame::INITIAL_SHARE * tolerance);
        let margin = (budget.margin / excess).max(least);
        let gain = if self.working.way() == Way::Frame {
            0.2
        } else {
            REDO_AIMS[0]
        };
        (adaptive && excess > allowed && margin < gain * budget.margin).then_some(margin)
    }

    /// The solution in the space that it is computed in.
    pub fn series(&self, pool: &Pool) -> Series<'_> {
        match &self.working {
            Working::Frame(frame) => frame.solution().into(),
            Working::Grid(grid) => grid.series(pool),
        }
    }

    /// The relative size of the solution at the ends of a window.
    pub fn edge_level(&self) -> f64 {
        match &self.working {
            Working::Frame(_) => 0.0,
            Working::Grid(grid) => grid.defects.guard,
        }
    }

    /// The coefficients, unless the solution is on a grid.
    pub fn expansion(&self) -> Option<&Expansion> {
        match &self.working {
            Working::Frame(frame) => Some(frame.solution()),
            Working::Grid(_) => None,
        }
    }

    /// The solution on plain Hermite functions. If it `must_hold`, those must reach the tolerance.
    pub fn view(&mut self, around: Surroundings<'_>, must_hold: bool) -> Result<&Expansion> {
        let grid = match &self.working {
            Working::Frame(frame) => return Ok(frame.solution()),
            Working::Grid(grid) => grid,
        };
        let made = self
            .view
            .take()
            .map_or_else(|| view(grid, self.time, around), Ok)?;
        let (frame, loss) = self.view.insert(made);
        self.was_viewed = true;
        if must_hold {
            check_loss(*loss, around)?;
        }
        Ok(frame.solution())
    }

    /// Whether the host may hold arrays on the basis of `view`.
    pub fn is_seen(&self) -> bool {
        self.was_viewed || self.working.way() == Way::Frame
    }

    /// Makes the view the working space, for a host that takes the basis in hand.
    pub(super) fn adopt_view(&mut self, around: Surroundings<'_>) -> Result<()> {
        self.view(around, true)?;
        if let Some((frame, _)) = self.view.take() {
            self.working = Working::Frame(frame);
        }
        self.choice.is_made = true;
        Ok(())
    }

    /// The relative error of one unknown, or of the worst.
    pub fn estimate(&self, unknown: Option<usize>) -> Estimate {
        self.working.budget().estimate(unknown)
    }

    pub fn last_step(&self) -> f64 {
        match &self.working {
            Working::Frame(frame) => frame.memory.last_step,
            Working::Grid(grid) => grid.last_step,
        }
    }

    pub fn method(&self) -> Method {
        self.working.method()
    }

    pub fn is_fourier(&self, axis: usize) -> bool {
        matches!(&self.working, Working::Grid(grid) if grid.space[axis].kind != Kind::Hermite)
    }

    pub fn working_shape(&self) -> Shape {
        match &self.working {
            Working::Frame(frame) => frame.solution().shape(),
            Working::Grid(grid) => grid.space.shape(grid.layout),
        }
    }

    pub fn equation_changed(&mut self) {
        match &mut self.working {
            Working::Frame(frame) => frame.memory.equation_changed(),
            Working::Grid(grid) => grid.equation_changed(),
        }
    }

    /// Everything but the time and a frame's solution.
    pub fn persist(&mut self, dimension: usize, archive: &mut Archive<'_>) -> Result<()> {
        let counters = &mut self.counters;
        archive.count("steps", &mut counters.steps)?;
        archive.count("steps.exponential", &mut counters.exponential_steps)?;
        archive.count("rejections", &mut counters.rejections)?;
        archive.count("evaluations", &mut counters.evaluations)?;
        if archive.version() > 1 {
            archive.flag("run.viewed", &mut self.was_viewed)?;
            self.choice.persist(archive)?;
        } else {
            self.choice.is_made = counters.steps > 0;
        }
        match &mut self.working {
            Working::Frame(frame) => frame.memory.persist(archive)?,
            Working::Grid(grid) => grid.persist(dimension, archive)?,
        }
        self.journal.persist(archive)
    }
}
