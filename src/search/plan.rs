//! Where the survey puts its points.

use super::gauge::{Gauge, Point, along, quasi_random, unit};
use crate::error::Result;
use crate::field::MAX_DIMENSION;
use crate::space::hermite::Axis;

/// Ladders span these distances unless a landmark or hint lies beyond.
const NEAREST: f64 = 1e-15;
const FARTHEST: f64 = 1e15;

/// Ratios of the rungs for a formula, at everyday distances and at all others.
pub const FORMULA_RATIO: f64 = 4.0;
const SPARSE_RATIO: f64 = 64.0;
const EVERYDAY: std::ops::Range<f64> = 1e-3..200.0;

/// How far past a landmark or a hinted region the search goes on, as a multiple.
const BEYOND: f64 = 1e3;

/// Combinations of landmarks that get ladders; of more, those where the data is largest.
const MOST_ANCHORS: usize = 64;

/// Combinations of landmarks that are sampled to choose those.
const MOST_COMBINATIONS: usize = 1 << 14;

/// A direction on no plane of symmetry, for data that vanishes on the axes.
pub const SLANT: Point = [1.0, 0.786, 0.618, 0.887, 0.543, 0.701];

pub struct Plan {
    dimension: usize,
    /// The middle of the hints (or the origin), then the combinations of landmarks.
    pub anchors: Vec<Point>,
    pub nearest: f64,
    pub horizon: Point,
}

impl Plan {
    pub fn new(gauge: &mut Gauge, hints: &[Option<Axis>]) -> Result<Self> {
        let mut plan = Plan {
            dimension: gauge.dimension,
            anchors: vec![Point::default()],
            nearest: NEAREST,
            horizon: [FARTHEST; MAX_DIMENSION],
        };
        let mut marks = vec![Vec::new(); gauge.dimension];
        for (axis, places) in marks.iter_mut().enumerate() {
            gauge.sampler.landmarks(axis, places);
            if let Some(hint) = hints.get(axis).copied().flatten() {
                plan.anchors[0][axis] = hint.frame.center;
                places.push(hint.frame.center);
                plan.nearest = plan.nearest.min(1.0 / (BEYOND * hint.frame.scale));
                let reach = hint.radius() / hint.frame.scale;
                plan.horizon[axis] = plan.horizon[axis].max(BEYOND * reach);
            }
            places.retain(|place| (BEYOND * place).is_finite());
            if places.is_empty() {
                places.push(0.0);
            }
            let farthest = places.iter().map(|place| BEYOND * place.abs());
            plan.horizon[axis] = farthest.fold(plan.horizon[axis], f64::max);
        }
        for anchor in std::iter::once(Point::default()).chain(combinations(gauge, marks)?) {
            if !plan.anchors.contains(&anchor) {
                plan.anchors.push(anchor);
            }
        }
        Ok(plan)
    }

    pub fn farthest(&self) -> f64 {
        self.horizon.into_iter().fold(0.0, f64::max)
    }

    pub fn slant(&self) -> Point {
        std::array::from_fn(|axis| SLANT[axis] * f64::from(axis < self.dimension))
    }

    /// A slanted line into each orthant, for data that vanishes on the axes or outside one orthant.
    pub fn slants(&self) -> Vec<Point> {
        let (slant, count) = (self.slant(), 1usize << (self.dimension - 1));
        let mirrored = |signs: usize| {
            std::array::from_fn(|axis| {
                if (signs << 1) >> axis & 1 == 1 {
                    -slant[axis]
                } else {
                    slant[axis]
                }
            })
        };
        (0..count).map(mirrored).collect()
    }

    /// The axes and, if `dense`, the diagonals of each pair of them.
    pub fn straights(&self, dense: bool) -> Vec<Point> {
        let axes = (0..self.dimension).filter(|_| self.dimension > 1);
        let mut directions: Vec<Point> = axes.map(unit).collect();
        for axis in (0..self.dimension).filter(|_| dense) {
            for other in 0..axis {
                directions.extend([1.0, -1.0].map(|sign| along(&unit(other), &unit(axis), sign)));
            }
        }
        directions
    }

    /// Ascending offsets: 0, and rungs on both sides of it. Without a `ratio` they are few, for a
    /// formula: its bumps sit on the anchors, where any rung within them sees them.
    pub fn ladder(&self, ratio: Option<f64>) -> Vec<f64> {
        let (mut rungs, mut rung, farthest) =
            (Vec::with_capacity(64), self.nearest, self.farthest());
        while rung < farthest {
            rungs.push(rung);
            rung *= ratio.unwrap_or(if EVERYDAY.contains(&rung) {
                FORMULA_RATIO
            } else {
                SPARSE_RATIO
            });
        }
        rungs.push(farthest);
        let below = rungs.iter().rev().map(|rung| -rung);
        below.chain([0.0]).chain(rungs.iter().copied()).collect()
    }

    /// A direction, of length 1 on its longest axis, and a number between 0 and 1.
    pub fn way_and_fraction(&self, index: u64) -> (Point, f64) {
        let mut way = quasi_random(index).map(|part| 2.0 * part - 1.0);
        way[self.dimension..].fill(0.0);
        let longest = way
            .iter()
            .fold(f64::EPSILON, |most, part| most.max(part.abs()));
        // The root of 17, which none of the axes uses.
        let fraction = (index as f64 * 0.123_105_625_617_660_55).fract();
        (way.map(|part| part / longest), fraction)
    }

    /// A point at any distance from an anchor, and the spacing there. Half of the points keep to
    /// everyday distances, and a quarter take a distance of their own on each axis.
    pub fn anywhere(&self, index: u64) -> (Point, Point) {
        let (kind, index) = (index % 4, index / 4 * 3 + index % 4);
        let anchor = &self.anchors[(index / 7) as usize % self.anchors.len()];
        let (mut way, fraction) = self.way_and_fraction(index);
        let between = |low: f64, high: f64, share: f64| low * (high / low).powf(share);
        let distance = match kind {
            0 | 1 => between(0.1, 1e4, fraction),
            2 => between(self.nearest, FARTHEST, fraction),
            _ => {
                let sides = quasi_random(index).map(|part| 2.0 * part - 1.0);
                for (part, side) in way.iter_mut().zip(sides).take(self.dimension) {
                    *part = between(self.nearest, FARTHEST, side.abs()).copysign(side);
                }
                return (along(anchor, &way, 1.0), way.map(|part| 0.1 * part.abs()));
            }
        };
        (along(anchor, &way, distance), [0.1 * distance; 6])
    }

    /// A point of the hinted region, anywhere on the axes that have no hint, and the spacing there.
    pub fn hinted(&self, hints: &[Option<Axis>], index: u64) -> (Point, Point) {
        let (mut point, mut spacing) = self.anywhere(index);
        let shares = quasi_random(index);
        for (axis, hint) in hints.iter().enumerate() {
            if let Some(hint) = hint {
                let reach = (hint.radius() + 1.0) / hint.frame.scale;
                point[axis] = hint.frame.center + reach * (2.0 * shares[axis] - 1.0);
                spacing[axis] = reach / hint.modes() as f64;
            }
        }
        (point, spacing)
    }
}

/// Points that take one landmark from each axis.
fn combinations(gauge: &mut Gauge, mut marks: Vec<Vec<f64>>) -> Result<Vec<Point>> {
    let pick = |marks: &[Vec<f64>], choose: &mut dyn FnMut(usize, usize) -> usize| -> Point {
        std::array::from_fn(|axis| match marks.get(axis) {
            Some(places) => places[choose(axis, places.len())],
            None => 0.0,
        })
    };
    // The k-th landmarks of all axes mostly come from the same term of the text.
    let terms = marks.iter().map(Vec::len).max().unwrap_or(0);
    let mut chosen: Vec<Point> = (0..terms)
        .map(|term| pick(&marks, &mut |_, count| term % count))
        .collect();
    if marks.len() == 1 {
        return Ok(chosen);
    }
    for places in &mut marks {
        places.sort_by(f64::total_cmp);
        places.dedup();
    }
    let total = (marks.iter()).fold(1usize, |total, places| total.saturating_mul(places.len()));
    let combination = |index: usize| {
        let (mut rest, shares) = (index, quasi_random(index as u64));
        pick(&marks, &mut |axis, count| {
            let digit = rest % count;
            rest /= count;
            match total <= MOST_COMBINATIONS {
                true => digit,
                false => (shares[axis] * count as f64) as usize,
            }
        })
    };
    let all: Vec<Point> = (0..total.min(MOST_COMBINATIONS)).map(combination).collect();
    if total <= MOST_ANCHORS {
        return Ok(all);
    }
    for sizes in gauge.sizes(&all, None)?.chunks_exact(all.len()) {
        let mut seen: Vec<usize> = (0..all.len()).filter(|&at| sizes[at] > 0.0).collect();
        seen.sort_by(|&a, &b| sizes[b].total_cmp(&sizes[a]));
        chosen.extend(seen.iter().take(MOST_ANCHORS.max(terms)).map(|&at| all[at]));
    }
    Ok(chosen)
}
