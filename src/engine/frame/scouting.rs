//! Bounds on the equation along the frame's path, and beyond its reach.

use super::call::FrameEngine;
use crate::engine::Leg;
use crate::engine::lookout::{NEGLIGIBLE_SHARE, agree, times_read, watch_outskirts};
use crate::equation::{Findings, Interval, Track, Tube};
use crate::error::Result;
use crate::estimate::{Core, SMALLEST_NORM};
use crate::field::MAX_DIMENSION;
use crate::operator::Path;

/// A step can tell its own error only if formulas are resolved by this share of it.
const STAGE_GAP: f64 = 0.4;

/// The frame's path is a cubic, which is read in this many pieces.
const PIECES: usize = 4;

/// This far beyond its turning point, in units of the frame, a Hermite function is negligible.
const AIRY_TAIL: f64 = 3.5;

/// That of the fewest modes on which the probe moves.
const LEAST_RADIUS: f64 = 2.6;

fn tracks(path: &Path, h: f64, extra_nodes: &[usize]) -> [Track; MAX_DIMENSION] {
    let mut tracks = [Track::default(); MAX_DIMENSION];
    for ((track, axis), &extra) in tracks.iter_mut().zip(path.start.iter()).zip(extra_nodes) {
        let (frame, radius) = (axis.frame, axis.radius());
        *track = Track::still(frame.center, radius / frame.scale, radius * frame.scale);
        track.spacing /= (1.0 + extra as f64 / axis.modes() as f64).sqrt();
        track.bandwidth += frame.wavenumber.abs();
    }
    let mut last = tracks.map(|track| track.midway);
    for piece in (1..=PIECES).filter(|_| !path.is_still()) {
        let (pose, length) = (
            path.pose(h * piece as f64 / PIECES as f64),
            h / PIECES as f64,
        );
        for (index, axis) in pose.basis.iter().enumerate() {
            let now = (
                axis.frame.center,
                path.start[index].frame.scale / axis.frame.scale,
            );
            let (track, before) = (&mut tracks[index], std::mem::replace(&mut last[index], now));
            track.center = track.center.hull(Interval::point(now.0));
            track.stretch = track.stretch.hull(Interval::point(now.1));
            for (rates, change) in [
                (&mut track.speed, now.0 - before.0),
                (&mut track.stretching, now.1 - before.1),
            ] {
                let rate = Interval::point(change / length);
                *rates = if piece == 1 { rate } else { rates.hull(rate) };
            }
            track.midway = if 2 * piece == PIECES {
                now
            } else {
                track.midway
            };
        }
    }
    tracks
}

impl FrameEngine<'_> {
    /// What the samples of the step just tried may have missed.
    pub(super) fn scout(
        &mut self,
        leg: &Leg<'_>,
        allowance: f64,
        may_shorten: bool,
    ) -> Result<Findings> {
        if !self.has_features {
            return Ok(Findings::default());
        }
        let (plan, u, work) = (&self.plan, &self.memory.u, &mut *self.work);
        let (shape, basis) = (u.solution.shape(), &plan.path.start);
        let energies = &mut work.next.energies;
        (u.sizes).energies(shape, &work.next.coefficients, leg.around.ranks, energies)?;
        let share = |axis: usize, offsets: Interval| {
            let distance = (offsets.abs().low * basis[axis].frame.scale - AIRY_TAIL).max(0.0);
            let reaching = energies[axis]
                .iter()
                .skip((0.5 * distance * distance) as usize);
            reaching.sum::<f64>().sqrt().min(1.0)
        };
        work.scouted_sizes.clear();
        (work.scouted_sizes).extend(u.sizes.sizes.iter().map(|size| size.max(SMALLEST_NORM)));
        let (model, integrals) = self.operator.model_mut();
        let tube = Tube {
            time: times_read(leg, plan.h),
            gap: STAGE_GAP * plan.h,
            tracks: &tracks(&plan.path, plan.h, &u.nodes.extra)[..basis.len()],
            norms: &u.sizes.sizes,
            sizes: &work.scouted_sizes,
            share: &share,
            integrals,
            members: shape.layout.members,
            parts: shape.layout.parts(),
            aliases_waves: false,
            negligible: NEGLIGIBLE_SHARE * allowance / plan.h,
        };
        agree(work.scout.look(model, &tube, may_shorten), leg)
    }

    /// The probe follows errors on its own few modes only.
    pub(super) fn watch_outskirts(&mut self, leg: &Leg<'_>) -> Result<()> {
        let (u, mut cores) = (&mut self.memory.u, [Core::default(); MAX_DIMENSION]);
        let basis = &u.probe.errors.basis;
        for (core, axis) in cores.iter_mut().zip(basis.iter()) {
            let (frame, radius) = (axis.frame, axis.radius().max(LEAST_RADIUS));
            *core = Core {
                bulk: frame.center,
                center: frame.center,
                reach: radius / frame.scale,
                wavenumber: frame.wavenumber,
                bandwidth: radius * frame.scale,
            };
        }
        watch_outskirts(
            &mut u.budget,
            self.operator.model_mut(),
            (&cores[..basis.len()], false),
            leg,
        )
    }
}
