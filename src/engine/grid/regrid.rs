//! Watching the guard bands, and moving to another grid.

use super::call::GridEngine;
use super::state::GridMethod;
use crate::control::Pull;
use crate::engine::Leg;
use crate::equation::Term;
use crate::error::Result;
use crate::estimate::FITTED_SHARE;
use crate::field::grid::{Resize, translate};
use crate::linalg::{Vector, dense::scale};
use crate::settings::Method;
use crate::space::{Picture, Space};
use crate::surroundings::Surroundings;

/// A matrix's exponential costs as the cube of its size, so beyond this splitting is given up.
pub const LONGEST_MATRIX: usize = 200;

/// The finest wave turns by about this angle while the flow renews a node.
const TURN_PER_RENEWAL: f64 = 16.0;

/// A move of the nodes changes the twin's norm by this share of the energy beyond the band.
const DETUNING: f64 = 0.6;

impl GridEngine<'_> {
    /// Measures the profile of the state, or of the end of the step just tried.
    pub(super) fn inspect(&mut self, around: Surroundings<'_>, is_next: bool) -> Result<()> {
        let (state, work) = (&*self.state, &mut *self.work);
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
        if self.rules.makes_harmonics {
            let levels = self.levels();
            (self.work.profile).find_harmonics(&levels, !self.rules.takes_carrier);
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
        let (space, mut values, loss) =
            (state.sway.fitted(resize.space), resize.values, resize.loss);
        let (spaces, form) = ([resize.space, space], (Picture::POSITION, layout));
        translate(&mut mesh.transforms, spaces, form, &mut values, pool);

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

    /// After each step of `h`: moves the nodes by half a spacing, when the `Sway` says so.
    pub(super) fn sway(&mut self, leg: &Leg<'_>, h: f64) {
        let (steps, state, pool) = (
            self.steps_per_inspection() as f64,
            &mut *self.state,
            leg.around.pool,
        );
        let step = h.max(state.step);
        let pull = Pull {
            detail: state.defects.detail,
            frequency: (TURN_PER_RENEWAL * state.renewal_rate).max(step.recip()),
            goal: self.goal,
            duration: leg.target - state.trend.start_time.min(leg.time),
            inspection_time: steps * step,
        };
        if self.rules.is_linear || state.is_held || !state.sway.is_due(h, &pull) {
            return;
        }
        let (sway, mut target) = (state.sway.turned(&state.space), state.space);
        for (index, axis) in target.iter_mut().enumerate() {
            // A trap holds the wave in place.
            if !(axis.is_hermite() && self.rules.is_in_trap(index, axis)) {
                axis.center = sway.center_after_turn(index, axis, state.bulk[index]);
            }
        }
        if target != state.space {
            self.work.forget_tables();
            let (transforms, spaces) = (
                &mut self.work.equation.mesh.transforms,
                [state.space, target],
            );
            let mut moved = |values: &Vector| {
                let mut values = values.clone();
                translate(
                    transforms,
                    spaces,
                    (state.picture(), state.layout),
                    &mut values,
                    pool,
                );
                values
            };
            let (mut values, differences) =
                (moved(&state.values), moved(&state.history.differences));
            // The pulls do not quite cancel. The twin must show what is left, so it is detuned by as much.
            let twin = &mut values[state.values.len() / 2..];
            scale(1.0 - DETUNING * state.defects.detail.powi(2), twin);
            (state.values, state.history.differences) = (values, differences);
            (state.space, state.history.is_moved) = (target, !state.history.is_empty());
        }
        state.sway = sway;
        self.work.equation.mesh.move_to(target);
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
