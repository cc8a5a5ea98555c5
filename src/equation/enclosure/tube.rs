//! The region of space and time that a step sweeps, and how it is cut into boxes.

use super::bounds::{Bound, TIME};
use super::interval::Interval;
use crate::equation::tape::Step;
use crate::field::{MAX_DIMENSION, MultiIndex};
use num_complex::Complex64;

/// Outside the nodes, boxes are cut down to this ratio of their ends.
const OUTER_RATIO: f64 = 1.25;

/// A source that the nodes hold has died out at this many reaches, so the first cut is there.
const NEAR: f64 = 4.0;

/// A solution's peak is that of its norm spread over this share of the reach, and its derivatives
/// are those of this share of the band.
pub const BULK: f64 = 0.3;

/// One axis in a step: the node at `offset` lies at `center + offset * stretch`.
#[derive(Clone, Copy, Default)]
pub struct Track {
    pub center: Interval,
    pub stretch: Interval,
    /// Their rates of change, and their values in the middle of the step.
    pub speed: Interval,
    pub stretching: Interval,
    pub midway: (f64, f64),
    /// The offset of the outermost nodes, and the distance between neighbours.
    pub reach: f64,
    pub spacing: f64,
    pub bandwidth: f64,
    pub is_periodic: bool,
}

pub struct Tube<'a> {
    pub time: Interval,
    /// The longest time between two samples.
    pub gap: f64,
    pub tracks: &'a [Track],
    /// For each unknown: the norm that stands for it, and the one that its errors are relative to.
    pub norms: &'a [f64],
    pub sizes: &'a [f64],
    /// The share of the solution's norm between two offsets of an axis.
    pub share: &'a dyn Fn(usize, Interval) -> f64,
    pub integrals: &'a [Complex64],
    pub members: usize,
    pub parts: usize,
    /// Whether there is no second set of nodes to show up an alias.
    pub aliases_waves: bool,
    /// The relative error in a unit of time that is of no account.
    pub negligible: f64,
}

pub type Offsets = [Interval; MAX_DIMENSION];

impl Track {
    /// An axis that stands still.
    pub fn still(center: f64, reach: f64, bandwidth: f64) -> Self {
        Track {
            center: Interval::point(center),
            stretch: Interval::point(1.0),
            midway: (center, 1.0),
            reach,
            spacing: std::f64::consts::PI / bandwidth,
            bandwidth,
            ..Track::default()
        }
    }

    pub(super) fn is_outside(&self, offsets: Interval) -> bool {
        offsets.abs().low >= self.reach
    }

    /// Where to cut, and the length in units of the shortest box.
    pub(super) fn cut(&self, offsets: Interval) -> (f64, f64) {
        let distances = offsets.abs();
        match self.is_outside(offsets) {
            true => {
                let ratio = distances.high / distances.low;
                (
                    (distances.low * ratio.sqrt().min(NEAR * distances.low / self.reach))
                        .copysign(offsets.low),
                    ratio.log(OUTER_RATIO),
                )
            }
            false if offsets.high > self.reach => (self.reach, f64::MAX),
            false if offsets.low < -self.reach => (-self.reach, f64::MAX),
            false => (offsets.middle(), offsets.width() / self.spacing),
        }
    }

    /// Boxes overlap, so that each gap between nodes lies wholly in one.
    pub(super) fn widened(&self, offsets: Interval) -> Interval {
        offsets + Interval::around(0.0, 0.5 * self.spacing)
    }
}

impl Tube<'_> {
    /// The box out to `factor` times the reach of each open axis.
    pub(super) fn whole(&self, factor: f64) -> Offsets {
        let along = |track: &Track| {
            Interval::around(
                0.0,
                track.reach * if track.is_periodic { 1.0 } else { factor },
            )
        };
        std::array::from_fn(|axis| self.tracks.get(axis).map_or(Interval::ZERO, along))
    }

    pub(super) fn sharpening(&self, derivative: MultiIndex, power: MultiIndex) -> f64 {
        let along = self.tracks.iter().zip(derivative).zip(power);
        along
            .map(|((track, n), m)| {
                (BULK * track.bandwidth).powi(n.into()) * (BULK * track.reach).powi(m.into())
            })
            .product()
    }

    /// That of the first member.
    pub(super) fn integral(&self, number: usize) -> Complex64 {
        let value = self.integrals.get(number * self.members);
        value.copied().unwrap_or_default()
    }

    /// Over the whole step, or in its middle.
    pub(super) fn leaf(&self, step: Step, offsets: &Offsets, is_midway: bool) -> Bound {
        let gap = Interval::point(self.gap);
        match step {
            Step::Time if is_midway => Bound::constant(Interval::point(self.time.middle())),
            Step::Time => Bound::constant(self.time).with_slope(TIME, gap),
            Step::Center(axis) | Step::Coordinate(axis) => {
                let (axis, track) = (usize::from(axis), &self.tracks[usize::from(axis)]);
                let (offset, spacing) = match step {
                    Step::Center(_) => (Interval::ZERO, 0.0),
                    _ => (track.widened(offsets[axis]), track.spacing),
                };
                if is_midway {
                    let (center, stretch) = track.midway;
                    return Bound::constant(
                        Interval::point(center) + offset * Interval::point(stretch),
                    );
                }
                Bound::constant(track.center + offset * track.stretch)
                    .with_slope(axis, track.stretch * Interval::point(spacing))
                    .with_slope(TIME, (track.speed + offset * track.stretching) * gap)
            }
            Step::Integral(number, is_imaginary) if self.members == 1 => {
                let value = self.integral(number as usize);
                Bound::constant(Interval::point(if is_imaginary {
                    value.im
                } else {
                    value.re
                }))
            }
            _ => Bound::unknown(),
        }
    }
}
