//! Keeping the sources on the grid. Guard bands cannot tell of one that lies beyond them.
//!
//! A background is a source too, and it adds to the norm that errors are relative to.

use super::call::GridEngine;
use super::workspace::Collocated;
use crate::control::disc;
use crate::engine::{Leg, shortest_step};
use crate::error::Result;
use crate::estimate::FITTED_SHARE;
use crate::field::grid::{Extents, SIDES, Side};
use crate::field::{Basis, Sampler};
use crate::search::{
    Significant, find_open_axes, missed_between_nodes, region_volume, watch_open_axes,
};
use crate::space::hermite::Axis;
use crate::space::{GridAxis, Kind, MultiIndex};
use crate::stepper::Trial;
use std::borrow::Cow;

/// A source that may lie away from its landmarks is searched for in full at one inspection in so many.
const OPAQUE_SEARCH_PERIOD: u64 = 4;

/// The golden ratio times 2^64, which spreads nearby numbers over all the bits.
const SCRAMBLER: u64 = 0x9e37_79b9_7f4a_7c15;

/// Beside a background, a source counts once it adds this many roundings to the solution in a step.
const ROUNDINGS: f64 = 200.0;

/// Its values below this share of what counts are taken for zero.
const CUT_SHARE: f64 = 0.1;

/// An axis gets this many times the wavenumbers once it misses so many times what it may of a
/// source, and keeps those that it has from the last share on. The second factor is for a
/// periodic axis, along which no search has looked at the source.
const REFINEMENT: f64 = 1.3;
const MISSED_FROM: [f64; 2] = [10.0, 2.0];
const HELD_FROM: f64 = 1.0;

/// Varies the points of a look. It is taken from the time, so that a loaded run looks where the saved
/// one would have.
fn round_at(t: f64) -> u64 {
    t.to_bits().wrapping_mul(SCRAMBLER) >> 40
}

/// Where the functions of `axis` fall below `level`, if its top ones are that small already.
pub fn extents_of(axis: &Axis, level: f64) -> Extents {
    let frame = axis.frame;
    let radius = (axis.radius().powi(2) - 2.0 * level.ln()).sqrt();
    let reach = radius / frame.scale;
    let band = (radius * frame.scale).hypot(frame.chirp * reach);
    let (center, carrier) = (frame.center, frame.wavenumber);
    [
        reach - center,
        reach + center,
        band - carrier,
        band + carrier,
        0.0,
    ]
}

impl GridEngine<'_> {
    /// Makes the step of `h` that was just tried relative to the unknowns with their backgrounds.
    pub(super) fn with_background(&mut self, leg: &Leg<'_>, h: f64, trial: Trial) -> Result<Trial> {
        if leg.around.names.background.is_none() || !trial.error().is_finite() {
            return Ok(trial);
        }
        let (around, goal, state) = (leg.around, self.sizing_goal(), &*self.state);
        let Collocated {
            mesh, tally, sizes, ..
        } = &mut self.work.equation;
        let values = &mut self.lookout.values;
        values.assign(&self.work.next[..state.values.len() / 2]);
        mesh.backward(state.picture(), values, around.pool);
        (self.lookout).measure_wholes((mesh, leg.clock().at(h)), around, &mut tally.norms)?;
        sizes.set(state.sizes(&tally.norms, &tally.deviations, goal));
        Ok(Trial {
            coarse_error: sizes.relative(&tally.errors),
            ..trial
        })
    }

    /// The least Hermite axes that hold the sources at time `t`, unless the grid seems to hold them.
    fn find_sources(&mut self, leg: &Leg<'_>, t: f64) -> Result<Option<Basis>> {
        let (around, level) = (leg.around, FITTED_SHARE * self.level());
        let (state, equation, lookout) = (&*self.state, &mut self.work.equation, &mut self.lookout);
        let model = &mut equation.remainder.model;
        let Some(source) = &mut model.source else {
            return Ok(None);
        };
        let mut rate = level / (leg.target - state.trend.start_time.min(leg.time));
        let mut sizes = Cow::Borrowed(&equation.sizes);
        if lookout.background.is_some() {
            // The terms of a background cancel only to rounding, which no step could tell from zero.
            rate = rate.max(ROUNDINGS * f64::EPSILON / (t - leg.time).max(shortest_step(t)));
            sizes = equation.sizes.without_zeros();
        }
        let floor = |&(unknown, orders): &(usize, MultiIndex)| {
            let bands = state.space.iter().zip(orders);
            let sharpening: f64 = bands
                .map(|(axis, n)| axis.bandwidth().powi(n.into()))
                .product();
            rate * sizes.sizes[unknown] / sharpening
        };
        lookout.floors.clear();
        (lookout.floors).extend(model.source_targets.iter().map(floor));
        let (floors, watch) = (&lookout.floors[..], &mut lookout.watch);
        let basis: Basis = state.space.iter().map(GridAxis::as_hermite).collect();
        let round = round_at(t);
        let mut find = |sampler: &mut dyn Sampler| {
            let is_due = leg.time == state.trend.start_time
                || sampler.is_opaque() && round.is_multiple_of(OPAQUE_SEARCH_PERIOD);
            let is_suspect =
                is_due || watch_open_axes(watch, sampler, (&basis, floors, round), around)?;
            match around.ranks.any(is_suspect)? {
                true => find_open_axes(sampler, &[], (level, floors), around),
                false => Ok(None),
            }
        };
        let mut sampler = source.at(t, around.pool);
        let found = match &mut lookout.background {
            None => find(&mut sampler),
            Some(background) => {
                let root = region_volume(&basis, around).sqrt();
                let typical = Vec::from_iter(sizes.sizes.iter().map(|size| size / root));
                let cuts = floors.iter().map(|floor| CUT_SHARE * floor / root);
                let mut background = background.at(t, around.pool);
                let mut source = Significant::new(&mut sampler, cuts, (&mut background, &typical));
                let what = "the background does not solve the equation far out: what it leaves";
                find(&mut source).map_err(|error| source.name_the_side(error, what, around))
            }
        };
        let found = found.map_err(|mut error| {
            error.message = format!("the source at t = {t}: {}", error.message);
            error.has_cause = true;
            error
        })?;
        Ok(found.map(|found| found.0))
    }

    /// Asks the grid to hold the sources at time `t`, where the step just tried ends. Returns
    /// whether it does not yet.
    pub(super) fn cover_sources(&mut self, leg: &Leg<'_>, t: f64) -> Result<bool> {
        let (around, level) = (leg.around, FITTED_SHARE * self.level());
        let (found, state) = (self.find_sources(leg, t)?, &mut *self.state);
        let mut is_outside = false;
        let axes = found.iter().flat_map(|found| found.iter());
        for (index, axis) in axes
            .enumerate()
            .filter(|(index, _)| around.settings.period[*index] == 0.0)
        {
            let (mut extents, own) = (extents_of(axis, level), state.space[index]);
            let held = extents_of(&own.as_hermite(), 1.0);
            let beyond = SIDES[..4]
                .iter()
                .any(|&side| extents[side as usize] > held[side as usize]);
            if own.is_hermite() {
                let disc = disc(&own, &extents);
                is_outside |= disc > own.points as f64;
                extents[Side::Order as usize] = disc;
            } else {
                is_outside |= beyond;
            }
            state.reach.include(index, extents);
        }
        Ok(is_outside || self.refine_for_sources(leg, t)?)
    }

    /// Asks for finer axes where the nodes miss detail of the sources. Returns whether they do.
    fn refine_for_sources(&mut self, leg: &Leg<'_>, t: f64) -> Result<bool> {
        let (around, level, state) = (leg.around, FITTED_SHARE * self.level(), &mut *self.state);
        let Some(source) = &mut self.work.equation.remainder.model.source else {
            return Ok(false);
        };
        let (source, pool) = (&mut source.at(t, around.pool), around.pool);
        let goal = (level, &self.lookout.floors[..], round_at(t));
        let mut missed =
            (around.ranks).agree(missed_between_nodes(source, &state.space, goal, pool))?;
        around.ranks.max(&mut missed)?;
        let (duration, mut is_coarse) = (leg.target - state.trend.start_time.min(leg.time), false);
        for (index, axis) in state.space.iter().enumerate() {
            let is_periodic = axis.kind == Kind::Periodic;
            let is_missed = missed[index] > MISSED_FROM[usize::from(is_periodic)];
            if missed[index] > HELD_FROM {
                state
                    .reach
                    .refine(index, axis, if is_missed { REFINEMENT } else { 1.0 });
            }
            state.roughness_rate += f64::from(is_periodic) * missed[index] * level / duration;
            is_coarse |= is_missed;
        }
        Ok(is_coarse)
    }
}
