//! From any trace of a bump to its place, widths, phase and norm.

use super::fit::Disc;
use super::gauge::{Gauge, Point, Probe, along, unit};
use super::waves::Waves;
use crate::error::Result;
use crate::field::{Expansion, MAX_DIMENSION};
use crate::space::hermite::Frame;
use std::f64::consts::{LN_2, PI, SQRT_2};

/// Rungs on each side of a ladder, a factor 2 apart: with its middle it fills 32 lanes.
const RUNGS: usize = 15;

/// The rung that stands at the expected width.
const MIDDLE_RUNG: i32 = 8;

/// A bump ends where two rungs in a row add less than this share of its energy.
const ENDED: f64 = 1e-4;

/// A ladder that is too coarse or too short is rescaled by this, which keeps half of its span.
const RESCALE: f64 = 128.0;

/// Enough rescalings to pass from 1 to 1e-100.
const MOST_RESCALINGS: usize = 48;

/// Each sweep takes a third or more off the distance to a peak, so few climbs need this many.
const MOST_SWEEPS: usize = 40;

/// The radius of the core of a Gaussian in its own frame: it leaves out 2% of the norm.
const CORE_RADIUS: f64 = 2.5;

/// A probe within this many widths of a feature is part of it, or left to the final comparison.
const SAME_FEATURE: f64 = 4.0;

/// One bump of one field. Widths are deviations of `|f|^2` along lines through its center.
#[derive(Clone, Copy, Debug)]
pub struct Feature {
    pub field: usize,
    pub center: Point,
    pub widths: Point,
    pub waves: [Waves; MAX_DIMENSION],
    /// An estimate of the L2 norm.
    pub mass: f64,
    /// An axis along which no end was found.
    pub endless: Option<usize>,
}

impl Feature {
    /// The part of phase space that a basis must hold for its nodes to see this feature.
    pub fn core(&self, axis: usize) -> Disc {
        let (waves, half_width) = (self.waves[axis], SQRT_2 * self.widths[axis]);
        let (wide, tall) = (
            CORE_RADIUS * half_width,
            (CORE_RADIUS / half_width).max(waves.spread),
        );
        Disc {
            frame: Frame {
                center: self.center[axis],
                scale: tall.sqrt() / wide.sqrt(),
                wavenumber: waves.wavenumber,
                chirp: waves.chirp,
            },
            radius: (tall * wide).sqrt(),
        }
    }

    pub fn holds(&self, probe: &Probe) -> bool {
        self.field == probe.field && self.is_near(&probe.point, SAME_FEATURE)
    }

    /// Whether two climbs ended on the same bump.
    pub fn repeats(&self, other: &Feature) -> bool {
        let alike = |axis: usize| {
            self.widths[axis].max(other.widths[axis])
                <= 2.0 * self.widths[axis].min(other.widths[axis])
        };
        (self.field, self.endless) == (other.field, other.endless)
            && self.is_near(&other.center, 1.5)
            && (0..MAX_DIMENSION).all(alike)
    }

    /// Whether `point` is within this many widths of the center on each axis.
    fn is_near(&self, point: &Point, widths: f64) -> bool {
        let near =
            |axis: usize| (point[axis] - self.center[axis]).abs() <= widths * self.widths[axis];
        (0..MAX_DIMENSION).all(near)
    }
}

/// The bump nearest to a point, along one line.
#[derive(Clone, Copy, Default)]
struct Section {
    shift: f64,
    width: f64,
    height: f64,
    /// The L2 norm along the line, over `height`.
    root_length: f64,
    is_endless: bool,
}

/// Follows one field of the data less `known` uphill.
pub struct Climb<'a, 'b> {
    pub gauge: &'a mut Gauge<'b>,
    pub known: Option<&'a Expansion>,
    pub field: usize,
    /// Nothing is sampled much farther out than this on each axis.
    pub horizon: &'a Point,
}

impl Climb<'_, '_> {
    /// `steps` are a first guess at the widths; too small is safer than too large.
    pub fn from(&mut self, start: Point, steps: Point) -> Result<Feature> {
        let dimension = self.gauge.dimension;
        let mut feature = Feature {
            field: self.field,
            center: start,
            widths: steps,
            waves: Default::default(),
            mass: 0.0,
            endless: None,
        };
        feature.widths[dimension..].fill(0.0);
        let mut earlier = start;
        for sweep in 0..MOST_SWEEPS {
            let before = feature.center;
            let (mut height, mut root_volume, mut settled) = (0.0f64, 1.0, true);
            for axis in 0..dimension {
                let section = self.section(&feature.center, &unit(axis), feature.widths[axis])?;
                feature.center[axis] += section.shift;
                feature.widths[axis] = section.width;
                settled &= section.shift.abs() <= section.width;
                height = height.max(section.height);
                root_volume *= section.root_length;
                if section.is_endless {
                    feature.endless = Some(axis);
                }
            }
            // Steps along the axes zigzag up a slanted ridge; their sum points along it.
            let trend = along(&feature.center, &earlier, -1.0);
            let gained = feature.mass < 0.9 * height * root_volume;
            feature.mass = (height * root_volume).min(f64::MAX);
            if feature.endless.is_some() || feature.mass == 0.0 {
                return Ok(feature);
            }
            if dimension > 1 && sweep > 0 && gained && trend != Point::default() {
                let section = self.section(&feature.center, &trend, 1.0)?;
                if !section.is_endless && section.height > 2.0 * height {
                    feature.center = along(&feature.center, &trend, section.shift);
                    settled = false;
                }
            }
            if settled && (dimension == 1 || sweep > 0 || feature.is_near(&start, 0.3)) {
                break;
            }
            earlier = before;
        }
        for axis in 0..dimension {
            let (field, center, width) = (feature.field, &feature.center, feature.widths[axis]);
            feature.waves[axis] = Waves::of(self.gauge, self.known, field, center, width, axis)?;
        }
        Ok(feature)
    }

    /// Moments of `|f|^2` by the trapezoid rule in the logarithm of the distance from `from`.
    fn section(&mut self, from: &Point, direction: &Point, width: f64) -> Result<Section> {
        let (mut shortest, mut longest) = (f64::INFINITY, f64::INFINITY);
        for axis in (0..self.gauge.dimension).filter(|&axis| direction[axis] != 0.0) {
            shortest = shortest.min(f64::EPSILON * (from[axis] / direction[axis]).abs());
            longest = longest.min(self.horizon[axis] / direction[axis].abs());
        }
        let highest_foot = longest / f64::from(1 << (RUNGS - 1));
        let mut foot = width * 0.5f64.powi(MIDDLE_RUNG);
        let mut has_grown = false;
        let mut section = Section::default();
        for _ in 0..MOST_RESCALINGS {
            foot = foot.min(highest_foot).max(shortest);
            let offsets: [f64; 2 * RUNGS + 1] = std::array::from_fn(|at| match at {
                0 => 0.0,
                _ if at <= RUNGS => foot * f64::from(1 << (at - 1)),
                _ => -foot * f64::from(1 << (at - 1 - RUNGS)),
            });
            let points = offsets.map(|offset| along(from, direction, offset));
            let sizes = &self.gauge.sizes(&points, self.known)?[self.field * points.len()..];
            section = measure(&offsets, sizes);
            let overflows = section.is_endless && sizes[..points.len()].iter().any(|s| s.is_nan());
            if section.is_endless && foot < highest_foot && !overflows {
                foot *= RESCALE;
                has_grown = true;
            } else if section.width < 4.0 * foot && foot > shortest && !has_grown {
                foot /= RESCALE;
            } else {
                break;
            }
        }
        section.width = section.width.max(foot);
        Ok(section)
    }
}

/// `offsets` are 0, then the rungs of one side going out, then those of the other.
fn measure(offsets: &[f64; 2 * RUNGS + 1], sizes: &[f64]) -> Section {
    let foot = offsets[1];
    let mut height = sizes[0].max(f64::MIN_POSITIVE);
    // Sums of 1, offset and offset^2, in units of the foot and of the height so far.
    let mut sums = [2.0 * LN_2 * f64::from(sizes[0] > 0.0), 0.0, 0.0];
    let mut quiet = [0; 2];
    let mut overflowed = false;
    for rung in 0..RUNGS {
        for (side, quiet) in quiet
            .iter_mut()
            .enumerate()
            .filter(|(_, quiet)| **quiet < 2)
        {
            let at = 1 + side * RUNGS + rung;
            if sizes[at].is_nan() {
                // Rising into an overflow is growth; any other such value is left to the nodes.
                overflowed |= rung > 0 && sizes[at - 1] > 2.0 * sizes[0] && height > 1e150;
                *quiet = 2;
                continue;
            }
            if sizes[at] > height {
                sums = sums.map(|sum| sum * (height / sizes[at]).powi(2));
                height = sizes[at];
            }
            let offset = offsets[at] / foot;
            let energy = (sizes[at] / height).powi(2) * LN_2 * offset.abs();
            sums = [0, 1, 2].map(|power| sums[power] + energy * offset.powi(power as i32));
            *quiet = if energy < ENDED * sums[0] {
                *quiet + 1
            } else {
                0
            };
        }
    }
    if sums[0] == 0.0 {
        return Section::default();
    }
    let mean = sums[1] / sums[0];
    // A bump seen by one rung alone may be as wide as the gap to the next.
    let deviation = (sums[2] / sums[0] - mean * mean).max((mean / (2.0 * PI)).powi(2));
    Section {
        shift: mean * foot,
        width: deviation.sqrt() * foot,
        height,
        root_length: (sums[0] * foot).sqrt(),
        is_endless: overflowed || quiet.contains(&0),
    }
}
