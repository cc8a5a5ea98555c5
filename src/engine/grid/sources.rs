//! Keeping the sources on the grid. Guard bands cannot tell of one that lies beyond them.

use super::call::GridEngine;
use crate::control::{FITTED_SHARE, disc};
use crate::engine::Leg;
use crate::error::Result;
use crate::field::grid::{Extents, SIDES, Side};
use crate::search::find_open_axes;
use crate::space::MultiIndex;
use crate::space::hermite::Axis;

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
    /// Asks the grid to hold the sources at time `t`. Returns whether it does not yet.
    pub(super) fn cover_sources(&mut self, leg: &Leg<'_>, t: f64) -> Result<bool> {
        let (around, level) = (leg.around, FITTED_SHARE * self.level());
        let (state, equation) = (&mut *self.state, &mut self.work.equation);
        let model = &mut equation.remainder.model;
        let Some(source) = &mut model.source else {
            return Ok(false);
        };
        let duration = leg.target - state.trend.start_time.min(leg.time);
        let floor = |&(unknown, orders): &(usize, MultiIndex)| {
            let bands = state.space.iter().zip(orders);
            let sharpening: f64 = bands
                .map(|(axis, n)| axis.bandwidth().powi(n.into()))
                .product();
            level * equation.sizes.sizes[unknown] / (duration * sharpening)
        };
        let floors = Vec::from_iter(model.source_targets.iter().map(floor));
        let mut sampler = source.at(t, around.pool);
        let found = find_open_axes(&mut sampler, &[], (level, &floors), around);
        let found = found.map_err(|mut error| {
            error.message = format!("the source at t = {t}: {}", error.message);
            error.has_cause = true;
            error
        })?;
        let mut is_outside = false;
        let axes = found.iter().flat_map(|found| found.0.iter());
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
        Ok(is_outside)
    }
}
