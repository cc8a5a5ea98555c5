//! Bounds on the equation along the packet's way, and beyond its reach.

use super::call::PacketEngine;
use super::flow::LEVELS;
use super::remainder::Remainder;
use crate::engine::Leg;
use crate::engine::lookout::{times_read, watch_outskirts};
use crate::equation::{Findings, Interval, Track, Tube};
use crate::error::Result;
use crate::estimate::{Core, SMALLEST_NORM};
use crate::field::{MAX_DIMENSION, Placement, Point};
use crate::linalg::dense::magnitude;
use std::f64::consts::PI;

/// How far a unit of the frame reaches along each coordinate.
fn widths(frame: &Placement) -> Point {
    frame.scales.inverse().0.rows.map(|row| magnitude(&row))
}

impl PacketEngine<'_> {
    /// What the samples of a step of `h` to the frame `next` may have missed.
    pub(super) fn scout(
        &mut self,
        leg: &Leg<'_>,
        (next, h): (&Placement, f64),
        negligible: f64,
    ) -> Findings {
        if self.features == (false, false) {
            return Findings::default();
        }
        let (dimension, radius) = (
            next.scales.order,
            (2.0 * self.degrees.top as f64 + 1.0).sqrt(),
        );
        let (before, after, slopes) = (widths(&self.frame), widths(next), next.scales.transposed());
        // A quadratic symbol hides nothing in space, and is read at each step of the midpoint rule.
        let (spacing, gap) = match self.remainder {
            Some(_) => (
                PI / (2.0 * Remainder::node_count(self.degrees.top + 1) as f64).sqrt(),
                h,
            ),
            None => (2.0 * radius, 1.5 * h / LEVELS as f64),
        };
        let track = |axis: usize| {
            let (width, ends) = (
                before[axis].max(after[axis]),
                [self.frame.center[axis], next.center[axis]],
            );
            Track {
                center: Interval::between(ends[0], ends[1]),
                speed: Interval::point((ends[1] - ends[0]) / h),
                spacing: spacing * width,
                ..Track::still(
                    0.5 * (ends[0] + ends[1]),
                    radius * width,
                    radius * magnitude(&slopes.rows[axis]),
                )
            }
        };
        let tracks: [Track; MAX_DIMENSION] = std::array::from_fn(track);
        let (layout, norms) = (
            self.state.solution.layout,
            [self.state.budget.norms[0].max(SMALLEST_NORM)],
        );
        let tube = Tube {
            time: times_read(leg, h),
            gap,
            tracks: &tracks[..dimension],
            norms: &norms,
            sizes: &norms,
            share: &|_, _| 1.0,
            integrals: &[],
            members: layout.members,
            parts: layout.parts(),
            aliases_waves: true,
            negligible,
        };
        self.scout.look(self.model, &tube, leg.may_shorten(h))
    }

    /// The gain knows what a remainder does at the nodes only.
    pub(super) fn watch_outskirts(&mut self, leg: &Leg<'_>) -> Result<()> {
        if self.remainder.is_none() || !self.model.passes().any(|pass| pass.reads_position) {
            return Ok(());
        }
        let (frame, radius) = (&self.frame, (2.0 * self.degrees.top as f64 + 1.0).sqrt());
        let (widths, waves) = (
            widths(frame),
            frame.scales.transposed().apply(&frame.wavenumbers),
        );
        let cores: [Core; MAX_DIMENSION] = std::array::from_fn(|axis| Core {
            bulk: frame.center[axis],
            center: frame.center[axis],
            reach: 0.5 * radius * widths[axis],
            wavenumber: waves[axis].re,
            bandwidth: radius * frame.scales[(axis, axis)].re,
        });
        let cores = &cores[..frame.scales.order];
        watch_outskirts(
            &mut self.state.budget,
            (self.model, &[]),
            (cores, false),
            leg,
        )
    }
}
