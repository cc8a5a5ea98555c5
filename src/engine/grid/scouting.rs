//! Bounds on the equation between the nodes of a grid, and beyond its ends.

use super::call::GridEngine;
use super::state::GridMethod;
use crate::engine::Leg;
use crate::engine::lookout::{NEGLIGIBLE_SHARE, agree, times_read, watch_outskirts};
use crate::equation::{Findings, Interval, Pass, Track, Tube};
use crate::error::Result;
use crate::estimate::{Core, SMALLEST_NORM};
use crate::space::{Kind, MAX_DIMENSION};

/// A step's error is told by comparing it with two halves, so it must be resolved by this share.
const STAGE_GAP: f64 = 0.4;

/// Between two inspections a solution moves by fewer spacings than this.
const LEAP: f64 = 24.0;

/// The twin is pushed off at changes of grid only, while an end cuts the tail all the time. Once
/// tails can have gained this much, the twin is trusted less, down to the second factor.
const TRUSTED_GAIN: f64 = 2.0;
const MOST_DISTRUST: f64 = 30.0;

/// Further out than this share of its reach, a Hermite axis has too few wavenumbers to hold a bump.
const HERMITE_CORE: f64 = 0.6;

impl GridEngine<'_> {
    /// What the samples of a step of `h` may have missed. Unless the step's end `is_inspected`, the
    /// solution is taken to be anywhere.
    pub(super) fn scout(
        &mut self,
        leg: &Leg<'_>,
        h: f64,
        allowance: f64,
        is_inspected: bool,
    ) -> Result<Findings> {
        let (is_unsteady, is_uneven) = self.has_features;
        if !(is_unsteady || is_uneven && is_inspected) {
            return Ok(Findings::default());
        }
        let (state, work, mut tracks) = (
            &*self.state,
            &mut *self.work,
            [Track::default(); MAX_DIMENSION],
        );
        for (track, axis) in tracks.iter_mut().zip(state.space.iter()) {
            *track = Track::still(axis.center, axis.reach(), axis.bandwidth());
            track.bandwidth += axis.wavenumber.abs();
            track.is_periodic = axis.kind == Kind::Periodic;
        }
        let share = |axis: usize, offsets: Interval| {
            let track = &tracks[axis];
            if !is_inspected || track.is_periodic {
                return 1.0;
            }
            let places = offsets + Interval::around(track.center.low, LEAP * track.spacing);
            let nodes = &work.equation.mesh.positions[axis][..state.space[axis].points];
            let [from, to] =
                [places.low, places.high].map(|end| nodes.partition_point(|&node| node < end));
            work.profile.by_position(axis)[from..to]
                .iter()
                .sum::<f64>()
                .sqrt()
                .min(1.0)
        };
        let (remainder, sizes) = (&work.equation.remainder, &work.equation.sizes.sizes);
        self.scouted_sizes.clear();
        (self.scouted_sizes).extend(sizes.iter().map(|size| size.max(SMALLEST_NORM)));
        let tube = Tube {
            time: times_read(leg, h),
            gap: if state.method == GridMethod::Splitting {
                STAGE_GAP * h
            } else {
                h
            },
            tracks: &tracks[..state.space.len()],
            norms: sizes,
            sizes: &self.scouted_sizes,
            share: &share,
            integrals: &remainder.integrals,
            members: state.layout.members,
            parts: state.layout.parts(),
            aliases_waves: true,
            negligible: NEGLIGIBLE_SHARE * allowance / h,
        };
        agree(
            self.scout.look(&remainder.model, &tube, leg.may_shorten(h)),
            leg,
        )
    }

    /// The twin has noise all over the grid, and so follows errors up to its ends.
    pub(super) fn watch_outskirts(&mut self, leg: &Leg<'_>) -> Result<()> {
        let (state, mut cores) = (&mut *self.state, [Core::default(); MAX_DIMENSION]);
        for (index, (core, axis)) in cores.iter_mut().zip(state.space.iter()).enumerate() {
            *core = Core {
                bulk: state.bulk[index],
                center: axis.center,
                reach: axis.reach()
                    * match axis.kind {
                        Kind::Hermite => HERMITE_CORE,
                        Kind::Window => 1.0,
                        Kind::Periodic => 0.0,
                    },
                wavenumber: axis.wavenumber,
                bandwidth: axis.bandwidth(),
            };
        }
        let remainder = &mut self.work.equation.remainder;
        let equation = (&mut remainder.model, &remainder.integrals[..]);
        watch_outskirts(
            &mut state.budget,
            equation,
            (&cores[..state.space.len()], true),
            leg,
        )?;
        let gain = state.budget.outskirts.seen_gain() / TRUSTED_GAIN;
        // The weight of an integral can magnify the tails too.
        let is_weighted = |pass: &Pass| !pass.integrals.is_empty() && pass.uneven_axes != 0;
        let is_weighted = leg
            .around
            .ranks
            .any(remainder.model.passes().any(is_weighted))?;
        state.defects.distrust = gain.clamp(1.0 + f64::from(is_weighted), MOST_DISTRUST) - 1.0;
        self.post_errors();
        Ok(())
    }
}
