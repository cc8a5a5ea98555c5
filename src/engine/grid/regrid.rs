//! Watching the guard bands, and moving to another grid.

use super::call::GridEngine;
use super::state::GridMethod;
use crate::control::FITTED_SHARE;
use crate::equation::Term;
use crate::error::Result;
use crate::field::grid::Resize;
use crate::field::modulate;
use crate::linalg::{Pool, Vector};
use crate::settings::Method;
use crate::space::{Kind, Space};
use crate::surroundings::Surroundings;

/// A matrix's exponential costs as the cube of its size, so beyond this splitting is given up.
pub const LONGEST_MATRIX: usize = 200;

impl GridEngine<'_> {
    /// Measures the profile of the state, or of the end of the step just tried.
    pub(super) fn inspect(&mut self, around: Surroundings<'_>, is_next: bool) -> Result<()> {
        let (levels, state, work) = (self.levels(), &*self.state, &mut *self.work);
        let mesh = &mut work.equation.mesh;
        let [at_ends, .., in_modes] = self.rules.leaks;
        work.profile.has_totals =
            at_ends || in_modes && state.space.iter().any(|axis| axis.is_hermite());
        work.profile.measure(
            (&mut mesh.transforms, &mesh.quadratures),
            (state.picture(), state.layout),
            if is_next { &work.next } else { &state.values },
            &work.equation.sizes.weights,
            around.ranks,
            around.pool,
        )?;
        if self.rules.makes_harmonics {
            work.profile
                .find_harmonics(&levels, !self.rules.takes_carrier);
        }
        for (axis, bulk) in self
            .state
            .bulk
            .iter_mut()
            .enumerate()
            .take(mesh.positions.len())
        {
            let nodes = mesh.positions[axis]
                .iter()
                .zip(work.profile.by_position(axis));
            *bulk = nodes
                .max_by(|a, b| a.1.total_cmp(b.1))
                .map_or(0.0, |node| *node.0);
        }
        Ok(())
    }

    /// The grid that the solution calls for.
    pub(super) fn wanted_space(&self) -> Space {
        let state = &*self.state;
        if state.is_held {
            return state.space;
        }
        (self.rules).place(&state.space, &state.reach.extents(state.space.len()))
    }

    /// Moves the state to `target`, or to a little more. `guard` is what its guard bands hold now.
    pub(super) fn regrid(
        &mut self,
        around: Surroundings<'_>,
        target: &Space,
        guard: f64,
    ) -> Result<()> {
        self.size_present_state();
        let (level, state, pool) = (self.level(), &mut *self.state, around.pool);
        let (layout, old, len) = (state.layout, state.space, state.values.len());
        let has_history = state.method == GridMethod::Multistep;
        let check = |space: &Space| around.limits.check_grid(space, layout, has_history);
        check(target)?;
        // The buffers of a step make room for the two copies that a move needs.
        self.work.forget_buffers();
        let mesh = &mut self.work.equation.mesh;
        let past = state.history.known(len);
        let (mut values, copies) = (Vector::zeros(len + past.len()), 1 + past.len() / len);
        values[..len].copy_from_slice(&state.values);
        values[len..].copy_from_slice(past);
        mesh.move_to(old);
        mesh.backward(state.picture(), &mut values, pool);
        let mut resize = Resize {
            space: old,
            layout,
            values,
            weights: &self.work.equation.sizes.weights,
            level: FITTED_SHARE * level,
            most_modes: None,
            loss: 0.0,
            check: &check,
            ranks: around.ranks,
            pool,
        };
        resize.move_to(target)?;
        let (space, mut values, loss) = (resize.space, resize.values, resize.loss);

        mesh.move_to(space);
        let solution_len = mesh.shape().len();
        let amount = (self.state.defects.lasting_effect() * guard).hypot(loss);
        self.seed(amount, &mut values[..2 * solution_len], around)?;
        let state = &mut *self.state;
        (self.work.equation.mesh).forward(state.picture(), &mut values, pool);
        let (now, past) = values.split_at(values.len() / copies);
        let mut moved = Vector::default();
        moved.assign(now);
        (state.space, state.values) = (space, moved);
        state.reach.moved(&old, &space);
        state.defects.loss = state.defects.loss.hypot(loss);
        (state.survey_in, state.inspection_in, state.overflow) = (0, 0, 0.0);
        state.history.replace(now.len(), past);
        self.leave_long_matrices(around)?;
        self.take_rules(around)?;
        self.post_errors();
        Ok(())
    }

    /// After each step of `h`: moves the windows by half a spacing, when the `Sway` says so.
    pub(super) fn sway(&mut self, h: f64, pool: &Pool) {
        let (steps, state) = (self.steps_per_inspection() as f64, &mut *self.state);
        let has_window = state.space.iter().any(|axis| axis.kind == Kind::Window);
        if self.rules.is_linear || state.is_held || !has_window {
            return;
        }
        let Some(spacings) = state.sway.note(h, steps * h.max(state.step)) else {
            return;
        };
        let (mesh, spectrum) = (&mut self.work.equation.mesh, state.space.spectrum());
        mesh.move_to(state.space);
        let mut angles = mesh.wavenumbers.clone();
        for (axis, angles) in state.space.iter_mut().zip(&mut angles) {
            let distance = f64::from(axis.kind == Kind::Window) * spacings / axis.scale;
            axis.center += distance;
            angles
                .iter_mut()
                .for_each(|wavenumber| *wavenumber *= distance);
        }
        let angles = Vec::from_iter(angles.iter().map(Vec::as_slice));
        let (shape, mut held) = (mesh.spectrum_shape(), state.picture());
        mesh.change(&mut held, spectrum, &mut state.values, pool);
        modulate(shape, &angles, &mut state.values, &mut Vec::new(), pool);
        modulate(
            shape,
            &angles,
            &mut state.history.differences,
            &mut Vec::new(),
            pool,
        );
        mesh.change(&mut held, state.picture(), &mut state.values, pool);
        state.history.is_moved = !state.history.is_empty();
        mesh.move_to(state.space);
    }

    pub(super) fn leave_long_matrices(&mut self, around: Surroundings<'_>) -> Result<()> {
        let matrices = self
            .work
            .equation
            .flows
            .as_ref()
            .map_or(0, |flows| flows.matrix_axes());
        let mut axes = self.state.space.iter().enumerate();
        let is_long =
            axes.any(|(index, axis)| matrices >> index & 1 == 1 && axis.points > LONGEST_MATRIX);
        if around.ranks.any(is_long)? && around.settings.stepper == Method::Auto {
            self.state.set_method(GridMethod::Multistep, around.pool);
        }
        Ok(())
    }

    pub(super) fn take_rules(&mut self, around: Surroundings<'_>) -> Result<()> {
        let state = &*self.state;
        self.rules = self.work.rules(&state.space, state.method, around)?;
        self.classify(around)
    }

    /// Notes whether every term of the highest order only turns the phase of a wave.
    pub(super) fn classify(&mut self, around: Surroundings<'_>) -> Result<()> {
        let terms = &self.work.equation.remainder.model.terms;
        let order = |term: &Term| term.derivative.iter().sum::<u8>();
        let highest = terms.iter().map(order).max().unwrap_or(0);
        let damps = |term: &Term| [term.has_real, term.has_imaginary][usize::from(highest % 2)];
        let is_wave = highest > 1
            && !terms
                .iter()
                .any(|term| order(term) == highest && damps(term));
        let is_uneven = self.work.equation.remainder.model.has_features().1;
        self.state.defects.is_wave = !around.ranks.any(!is_wave)?;
        self.state.defects.is_uneven = around.ranks.any(is_uneven)?;
        Ok(())
    }
}
