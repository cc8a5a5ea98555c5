//! The host's calls that move the run forward or change its basis.

use super::stated::Initial;
use super::{Context, Controller, Run, Setup, Solver};
use crate::control::Event;
use crate::error::{Result, Status, fail};
use crate::field::Basis;
use crate::field::grid::basis_of;
use crate::refusal::finally;
use crate::space::hermite::{Axis, Frame, MAX_ORDER};

/// A frame's numbers stay within this factor of 1, so that their squares do not overflow.
const LARGEST_FRAME: f64 = 1e150;

/// Refuses an axis that no basis can have.
pub(super) fn check_axis(axis: &Axis, complex: bool) -> Result<()> {
    let Frame {
        center,
        scale,
        wavenumber,
        chirp,
    } = axis.frame;
    if axis.order > MAX_ORDER {
        fail!(
            Argument,
            "the order is {}; it can be at most {MAX_ORDER}",
            axis.order
        );
    }
    if !(1.0 / LARGEST_FRAME..=LARGEST_FRAME).contains(&scale) {
        fail!(
            Argument,
            "the scale is {scale:e}; it must be positive, and within a factor {LARGEST_FRAME:e} of 1"
        );
    }
    for (name, value) in [
        ("center", center),
        ("wavenumber", wavenumber),
        ("chirp", chirp),
    ] {
        if !(0.0..=LARGEST_FRAME).contains(&value.abs()) {
            fail!(
                Argument,
                "the {name} is {value:e}; it must be finite, and at most {LARGEST_FRAME:e} in size"
            );
        }
    }
    if !complex && (wavenumber != 0.0 || chirp != 0.0) {
        fail!(Argument, "wavenumber and chirp must be 0 in a real solver");
    }
    Ok(())
}

impl Setup {
    /// The basis that the host has stated in full.
    pub(super) fn hinted_basis(&self) -> Option<Basis> {
        self.hints[..self.names.coordinates.len()]
            .iter()
            .copied()
            .collect()
    }

    fn agree_on_equation(&mut self) -> Result<()> {
        match &mut self.equation {
            Some(equation) => equation.operator.agree(&self.names, &self.ranks),
            None => Ok(()),
        }
    }

    /// Checks that involve two keys. They wait until now so that keys can be set in any order.
    fn check_thresholds(&self) -> Result<()> {
        if self.settings.controller != Controller::Threshold {
            return Ok(());
        }
        for (name, axis) in self.names.coordinates.iter().zip(&self.settings.axes) {
            if axis.move_step > axis.move_max {
                fail!(
                    Argument,
                    "move.step = {} exceeds move.max = {} on the axis {name}",
                    axis.move_step,
                    axis.move_max
                );
            }
            if axis.scale_min >= axis.scale_max {
                fail!(
                    Argument,
                    "scale.min = {} is not below scale.max = {} on the axis {name}",
                    axis.scale_min,
                    axis.scale_max
                );
            }
        }
        Ok(())
    }
}

impl Solver {
    pub fn advance(&mut self, t: f64) -> Result<()> {
        let now = self.time()?;
        if t < now {
            fail!(
                Argument,
                "t = {t} lies before the present time {now}; a run only goes forward"
            );
        }
        self.setup.require_equation()?;
        self.setup.check_thresholds()?;
        let seen = self.seen_basis();
        let grid = self
            .run
            .as_mut()
            .and_then(|run| Some(run.grid().ok()?.space));
        self.previous_grid = grid.filter(|_| self.has_period());
        self.pin_basis(false);
        if t == now && self.is_rough_and_waiting() {
            return Ok(());
        }
        if t > now
            && let Some(run) = self.start_towards(t)?
        {
            (self.run, self.previous_basis) = (Some(*run), seen);
            self.leave_data(true);
            return self.go(true, |run, context| run.advance(context, t));
        }
        self.started()?;
        self.previous_basis = seen.or_else(|| self.seen_basis());
        let is_smoothed = |initial: &Initial| !initial.stated.bands.is_empty();
        match self.setup.initial.as_ref().is_some_and(is_smoothed) {
            true => self.go(true, |run, context| run.advance_from_rough(context, t)),
            false => self.go(true, |run, context| run.advance(context, t)),
        }
    }

    /// The basis on which the host may hold arrays.
    fn seen_basis(&mut self) -> Option<Basis> {
        let run = self.run.as_mut().filter(|run| run.is_seen())?;
        let view = run.view(self.setup.context().surroundings(), false);
        view.ok().map(|u| u.basis)
    }

    pub fn step(&mut self, dt: f64) -> Result<()> {
        if dt <= 0.0 {
            fail!(Argument, "dt is {dt}; it must be positive");
        }
        let now = self.time()?;
        if now + dt == now || (now + dt).is_infinite() {
            fail!(
                Argument,
                "dt = {dt:e} cannot be added to t = {now:e} in double precision"
            );
        }
        self.setup.require_equation()?;
        if !self.has_period() {
            return self.go(false, |run, context| run.step(context, dt));
        }
        // The first grid has no room to spare, and may get some unless the host holds arrays on it.
        if (self.setup.initial.as_ref()).is_some_and(|initial| !initial.pinned && !initial.is_left)
        {
            self.adapt()?;
        }
        self.go(false, |run, context| run.step_on_grid(context, dt))
    }

    /// Takes `steps`, which are the library's `own` or the host's.
    fn go(
        &mut self,
        own: bool,
        steps: impl FnOnce(&mut Run, &mut Context<'_>) -> Result<()>,
    ) -> Result<()> {
        let (run, setup) = self.started()?;
        if let Some(u) = run.expansion() {
            setup.limits.check(&u.basis, u.layout)?;
        }
        setup.agree_on_equation()?;
        let before = run.time;
        let go = |solver: &mut Solver| {
            let run = solver.run.as_mut().expect("the run has started");
            steps(run, &mut solver.setup.context())
        };
        finally(self, go, |solver| {
            if solver.run.as_ref().is_some_and(|run| run.time != before) {
                solver.leave_data(own);
            }
        })
    }

    /// The initial data is kept for a replay if the steps were the library's `own`.
    fn leave_data(&mut self, own: bool) {
        let setup = &mut self.setup;
        let model = setup
            .equation
            .as_ref()
            .map(|equation| equation.operator.model());
        let is_replayable = own
            && setup.settings.controller == Controller::Tolerance
            && setup.settings.dt == 0.0
            && model.is_some_and(|model| model.callbacks.is_empty());
        let kept = (setup.initial.take())
            .filter(|initial| is_replayable && initial.data.callbacks().next().is_none());
        self.leave_start();
        self.setup.initial = kept.map(|initial| Initial {
            stale: false,
            is_left: true,
            ..initial
        });
    }

    /// The solution is no longer the initial data, nor what was loaded.
    pub(super) fn leave_start(&mut self) {
        self.setup.initial = None;
        self.just_loaded = false;
    }

    pub fn adapt(&mut self) -> Result<bool> {
        let (run, setup) = self.started()?;
        setup.check_thresholds()?;
        setup.agree_on_equation()?;
        if setup.context().surroundings().has_period() {
            return self.regrid(None);
        }
        let before = run.view(setup.context().surroundings(), true)?.basis;
        let adapt = |solver: &mut Solver| {
            let run = solver.run.as_mut().expect("the run has started");
            run.adapt(&mut solver.setup.context())
        };
        // A failure may come between two changes of the basis.
        let changed = finally(self, adapt, |solver| {
            let solution = solver.run.as_ref().and_then(Run::expansion);
            if solution.is_some_and(|u| u.basis != before) {
                solver.previous_basis = Some(before);
                solver.leave_start();
            }
        })?;
        self.previous_basis = Some(before);
        if changed {
            self.leave_start();
        }
        Ok(changed)
    }

    pub(super) fn time(&self) -> Result<f64> {
        self.dimension()?;
        match (&self.run, &self.setup.initial) {
            (Some(run), _) => Ok(run.time),
            (None, Some(initial)) => Ok(initial.stated.time),
            (None, None) => fail!(
                Sequence,
                "there is no solution yet; call ahs_set_initial first"
            ),
        }
    }

    /// The basis of the solution, or before there is one, the basis that the host has stated.
    pub(super) fn basis(&mut self) -> Result<Basis> {
        self.dimension()?;
        if self.has_period() {
            return Ok(basis_of(&self.working_space()?));
        }
        if self.has_data() {
            return Ok(self.view(false)?.basis);
        }
        let Some(basis) = self.setup.hinted_basis() else {
            fail!(
                Sequence,
                "there is no basis yet; call ahs_set_initial, or ahs_set_basis on every axis"
            );
        };
        self.setup.limits.check(&basis, self.setup.names.layout())?;
        Ok(basis)
    }

    pub fn axis(&mut self, index: usize) -> Result<Axis> {
        self.check_axis_index(index)?;
        match self.setup.hints[index] {
            Some(hint) if !self.has_data() => Ok(hint),
            _ => Ok(self.basis()?[index]),
        }
    }

    pub fn set_axis(&mut self, index: usize, axis: Axis) -> Result<()> {
        self.check_axis_index(index)?;
        check_axis(&axis, self.setup.names.complex)?;
        if self.has_period() && self.run.is_some() {
            return self.set_working_axis(index, axis);
        }
        if self.has_data() {
            match self.started() {
                Ok((run, setup)) => {
                    let before = run.view(setup.context().surroundings(), true)?.basis;
                    let mut basis = before;
                    basis[index] = axis;
                    setup.limits.check(&basis, setup.names.layout())?;
                    run.set_basis(&setup.context(), &basis)?;
                    self.previous_basis = Some(before);
                    self.leave_start();
                }
                // With a hint, the initial data may yet be projected.
                Err(error)
                    if matches!(
                        error.status,
                        Status::OrderLimit
                            | Status::MemoryLimit
                            | Status::NoDecay
                            | Status::NotFound
                    ) => {}
                Err(error) => return Err(error),
            }
        }
        self.setup.hints[index] = Some(axis);
        Ok(())
    }

    fn check_axis_index(&self, index: usize) -> Result<()> {
        let dimension = self.dimension()?;
        if index >= dimension {
            fail!(
                Argument,
                "there is no axis {index}: axes count from 0, and there are {dimension}"
            );
        }
        Ok(())
    }

    pub fn event(&mut self, index: u64) -> Result<Event> {
        let journal = &self.started()?.0.journal;
        match journal.event(index) {
            Some(event) => Ok(*event),
            None => fail!(
                Argument,
                "there is no event {index}: history.first is {} and history.count is {}",
                journal.first(),
                journal.count()
            ),
        }
    }
}
