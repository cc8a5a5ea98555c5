//! A run: its state, and the call that takes it to a time within the tolerance.

use super::choice::{Choice, Journey};
use super::context::Context;
use super::equation::Equation;
use super::working::{Way, Working, check_loss};
use crate::archive::Archive;
use crate::control::Journal;
use crate::engine::Counters;
use crate::engine::frame::FrameState;
use crate::engine::grid::GridState;
use crate::engine::packet::PacketState;
use crate::equation::{Formula, Names};
use crate::error::Result;
use crate::estimate::{Budget, Estimate, Trend};
use crate::field::{Expansion, Series, Tilt};
use crate::linalg::Pool;
use crate::settings::Method;
use crate::space::hermite::Axis;
use crate::space::{Kind, Shape};
use crate::surroundings::Surroundings;

pub struct Run {
    pub time: f64,
    pub counters: Counters,
    pub journal: Journal,
    pub(super) working: Working,
    pub(super) choice: Choice,
    /// A solution on a grid or in a packet as the host sees it, and the relative norm that this loses.
    view: Option<(Box<FrameState>, f64)>,
    /// Whether the host has looked at that since the last step, and so may hold arrays on it.
    was_viewed: bool,
    /// Whether a lack of memory may have cut off the last call before it had judged its errors.
    pub(super) is_unjudged: bool,
}

impl Run {
    pub(super) fn new(time: f64, working: Working) -> Run {
        Run {
            time,
            counters: Counters::default(),
            journal: Journal::default(),
            working,
            choice: Choice::default(),
            view: None,
            was_viewed: false,
            is_unjudged: false,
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

    /// The same for the coefficients of a packet.
    pub fn in_empty_packet(time: f64, solution: Expansion) -> Run {
        let (budget, trend) = (
            Budget::new(vec![0.0]),
            Trend::new(time, 0.0, Default::default()),
        );
        let packet = PacketState::new(solution, Tilt::default(), budget, trend);
        Run::new(time, Working::Packet(Box::new(packet)))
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

    /// See `Working::copy_of_start`.
    pub fn copy_of_start(&self) -> Option<Run> {
        Some(Run::new(self.time, self.working.copy_of_start(self.time)?))
    }

    pub(super) fn travel(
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

    /// The solution in the space that it is computed in.
    pub fn series(&self, pool: &Pool) -> Series<'_> {
        match &self.working {
            Working::Frame(frame) => frame.solution().into(),
            Working::Grid(grid) => grid.series(pool),
            Working::Packet(packet) => packet.series(),
        }
    }

    /// The relative size of the solution at the ends of a window.
    pub fn edge_level(&self) -> f64 {
        match &self.working {
            Working::Frame(_) | Working::Packet(_) => 0.0,
            Working::Grid(grid) => grid.defects.guard,
        }
    }

    /// The coefficients, unless the solution is on a grid.
    pub fn expansion(&self) -> Option<&Expansion> {
        match &self.working {
            Working::Frame(frame) => Some(frame.solution()),
            Working::Grid(_) => None,
            Working::Packet(packet) => Some(&packet.solution),
        }
    }

    pub fn is_packet(&self) -> bool {
        self.working.way() == Way::Packet
    }

    pub fn is_tilted(&self) -> bool {
        matches!(&self.working, Working::Packet(packet) if !packet.tilt.is_upright())
    }

    /// The solution on plain Hermite functions. If it `must_hold`, those must reach the tolerance.
    pub fn view(&mut self, around: Surroundings<'_>, must_hold: bool) -> Result<&Expansion> {
        let working = match &self.working {
            Working::Frame(frame) => return Ok(frame.solution()),
            working => working,
        };
        let made = (self.view.take()).map_or_else(|| working.view(self.time, around), Ok)?;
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
            self.choice.bars_packet |= self.is_packet();
            self.working = Working::Frame(frame);
        }
        self.choice.is_made = true;
        Ok(())
    }

    /// The relative error of one unknown, or of the worst.
    pub fn estimate(&self, unknown: Option<usize>) -> Estimate {
        self.working.budget().reported(unknown)
    }

    pub fn last_step(&self) -> f64 {
        match &self.working {
            Working::Frame(frame) => frame.memory.last_step,
            Working::Grid(grid) => grid.last_step,
            Working::Packet(packet) => packet.last_step,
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
            Working::Packet(packet) => packet.solution.shape(),
        }
    }

    pub fn equation_changed(&mut self) {
        match &mut self.working {
            Working::Frame(frame) => frame.memory.equation_changed(),
            Working::Grid(grid) => grid.equation_changed(),
            Working::Packet(packet) => packet.equation_changed(),
        }
    }

    /// Frees the buffers. A call that `was_stepping` may also have left its plans half made.
    pub fn after_refusal(&mut self, was_stepping: bool) {
        if let Working::Frame(frame) = &mut self.working {
            frame.forget_buffers();
        }
        if was_stepping {
            self.equation_changed();
            self.is_unjudged = true;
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
            Working::Packet(packet) => packet.persist(archive)?,
        }
        self.journal.persist(archive)
    }
}
