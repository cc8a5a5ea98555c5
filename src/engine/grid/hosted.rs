//! What a host that sees the grid can do to it while time stands.

use super::call::GridEngine;
use super::state::GridMethod;
use super::workspace::GridWork;
use crate::control::{Look, Reach};
use crate::error::Result;
use crate::field::combine_norms;
use crate::field::grid::interpolated;
use crate::linalg::{Pool, Vector, mix};
use crate::space::Space;
use crate::surroundings::Surroundings;

/// A host's grid shrinks for a cost below this share, since each change makes it work.
const WORTH_SHRINKING: f64 = 0.6;

impl GridWork {
    /// Turns stored values on `space` into the right-hand side, with or without its source.
    pub fn apply(
        &mut self,
        (t, with_source): (f64, bool),
        space: Space,
        values: &mut Vector,
        pool: &Pool,
    ) -> Result<()> {
        if !self.equation.remainder.model.callbacks.is_empty() {
            self.forget_tables();
        }
        // With no weights frozen, the remainder is all of the equation.
        self.prepare(space, GridMethod::Multistep, &[], pool)?;
        let (mesh, remainder) = (&mut self.equation.mesh, &mut self.equation.remainder);
        mesh.forward(space.spectrum(), values, pool);
        let mut rate = Vector::zeros(values.len());
        remainder.evaluate(mesh, t, values, &mut rate, pool)?;
        if !with_source && remainder.model.source.is_some() {
            remainder.evaluate(mesh, t, &Vector::zeros(rate.len()), values, pool)?;
            mix(1.0, &mut rate, -1.0, values);
        }
        mesh.backward(space.spectrum(), &mut rate, pool);
        *values = rate;
        Ok(())
    }
}

impl GridEngine<'_> {
    fn inspect_at_rest(&mut self, around: Surroundings<'_>) -> Result<()> {
        self.work.forget_tables();
        self.work.equation.mesh.move_to(self.state.space);
        self.take_rules(around)?;
        self.size_present_state();
        self.inspect(around, false)
    }

    /// Fits the grid to the solution, with room for a step of the host's.
    pub fn leave_room(&mut self, around: Surroundings<'_>) -> Result<()> {
        self.inspect_at_rest(around)?;
        let (levels, present, profile) = (self.levels(), self.state.space, &self.work.profile);
        let missing = profile.missing(&levels);
        self.state.defects.note_missing(&missing);
        let presses = self
            .state
            .reach
            .observe(&present, profile, &levels, Look::Accepted { ahead: 1.0 })
            .presses;
        let is_cramped = self.state.reach.leave_room(&present, profile, &levels);
        let wanted = self.wanted_space();
        let pays = self.rules.cost(&wanted) < WORTH_SHRINKING * self.rules.cost(&present);
        match wanted != present && (presses || is_cramped || pays) {
            true => self.regrid(around, &wanted, missing.norm),
            false => {
                self.post_errors();
                Ok(())
            }
        }
    }

    /// Moves the state to exactly `target`, whatever that loses.
    pub fn move_exactly(&mut self, around: Surroundings<'_>, target: Space) -> Result<()> {
        let (state, mesh, pool) = (&mut *self.state, &mut self.work.equation.mesh, around.pool);
        let (old, mut values) = (state.space, state.values.clone());
        mesh.move_to(old);
        mesh.backward(state.picture(), &mut values, pool);
        // The twin goes along as further fields.
        let both = state.layout.with_fields(2 * state.layout.fields);
        let mut moved = interpolated((&old, &target), both, values.clone(), pool)?;
        let back = interpolated((&target, &old), both, moved.clone(), pool)?;
        let (len, mut losses) = (values.len() / 2, state.deviations.clone());
        mesh.norms(&values[..len], &back[..len], &mut losses);
        combine_norms(around.ranks, &mut losses)?;
        mesh.move_to(target);
        mesh.forward(state.method.picture(&target), &mut moved, pool);
        (state.space, state.values) = (target, moved);
        state.sway.settle();
        state.defects.loss = state
            .defects
            .loss
            .hypot(self.work.equation.sizes.relative(&losses));
        state.equation_changed();
        self.inspect_at_rest(around)?;
        let (levels, profile) = (self.levels(), &self.work.profile);
        self.state.reach =
            Reach::new((0..target.len()).map(|axis| profile.fitted_extents(axis, &levels)));
        self.post_errors();
        Ok(())
    }
}
