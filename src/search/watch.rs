//! A quick look, once a step, for a source that the nodes cannot see.

#[cfg(test)]
mod tests;

use super::failure;
use super::gauge::quasi_random;
use super::plan::SLANT;
use crate::error::Result;
use crate::field::{Basis, MAX_DIMENSION, Sampler, Shape};
use crate::linalg::{Pool, Vector};
use crate::space::hermite::Axis;
use std::f64::consts::PI;

type Point = [f64; MAX_DIMENSION];

/// Points of a ray or a stencil; they are sampled in whole groups.
const GROUP: usize = 8;

/// Every so many rounds, opaque data gets the wide sweep.
const SWEEP_PERIOD: u64 = 8;

/// Groups on a ray and the distance of its end, in reaches: for a formula, for opaque data and for
/// the sweep. Rungs of the sweep are 4% apart, and shift from one sweep to the next.
const RAYS: [(usize, f64); 3] = [(1, 16.0), (3, 64.0), (32, 3e4)];

/// Along a ray a tail falls. A rise by this factor, however faint, is the trace of another bump.
const RISE: f64 = 1e3;

/// Data within this factor of the tail of the top mode, scaled to the value at the edge, is a tail
/// that the basis holds or that the nodes see.
const TAIL_SLACK: f64 = 10.0;

/// Combinations of landmarks looked at in one round; more take turns.
const MOST_LANDMARKS: usize = 16;

/// The seventh difference: it gives `(k h)^7` for a wave of wavenumber k at spacing h.
const DIFFERENCE: [f64; GROUP] = [1.0, -7.0, 21.0, -35.0, 35.0, -21.0, 7.0, -1.0];

/// The point of a stencil that lies on its landmark.
const ON_LANDMARK: usize = 3;

/// The spacing of a stencil in node spacings. What the basis resolves then differences to 1e-10.
const STENCIL_STEP: f64 = 0.01;
const RESOLVED_DIFFERENCE: f64 = 1e-10;

/// Finer stencils, for odd features that vanish on the landmark, take turns at these spacings.
const FINER_STEPS: [f64; 4] = [3e-4, 1e-5, 1e-7, 1e-10];

/// Values sampled in one call, which bounds the memory when there are many members.
const BATCH_DOUBLES: usize = 1 << 14;

/// What a sampled point stands for.
#[derive(Clone, Copy)]
struct Spot {
    point: Point,
    /// Turns a value, or the difference of a stencil, into a norm.
    root_volume: f64,
    role: Role,
}

#[derive(Clone, Copy, PartialEq)]
enum Role {
    /// The start of a ray, where the nodes still see the data.
    Edge,
    /// A later rung, at this multiple of the radius.
    Ray(f64),
    /// Part of a stencil outside the basis, where any value counts.
    Outside,
    /// Part of a stencil inside the basis, where only roughness counts.
    Inside,
}

/// What one field has shown so far on the present ray.
#[derive(Clone, Copy, Default)]
struct Trail {
    edge: f64,
    recent: f64,
}

/// Holds buffers only: the answer never depends on an earlier call.
#[derive(Default)]
pub struct Watch {
    landmarks: [Vec<f64>; MAX_DIMENSION],
    spots: Vec<Spot>,
    coordinates: Vec<f64>,
    values: Vector,
    trails: Vec<Trail>,
}

impl Watch {
    /// Whether the data may hold more than `floors` beyond the reach of `basis`, or at a landmark
    /// in a feature too narrow for it. `round` varies the points.
    pub fn missed(
        &mut self,
        sampler: &mut dyn Sampler,
        basis: &Basis,
        floors: &[f64],
        round: u64,
        _pool: &Pool,
    ) -> Result<bool> {
        self.spots.clear();
        let is_opaque = sampler.is_opaque();
        let is_sweep = is_opaque && round.is_multiple_of(SWEEP_PERIOD);
        self.add_rays(
            basis,
            RAYS[usize::from(is_opaque) + usize::from(is_sweep)],
            round,
        );
        self.add_stencils(sampler, basis, round);

        let layout = sampler.layout();
        let groups = BATCH_DOUBLES / (GROUP * layout.members * layout.planes());
        let rounding = rounding(basis);
        let radius = basis.iter().map(Axis::radius).fold(f64::MAX, f64::min);
        self.trails.resize(layout.fields, Trail::default());
        for spots in self.spots.chunks(GROUP * groups.max(1)) {
            self.coordinates.clear();
            for axis in 0..basis.len() {
                (self.coordinates).extend(spots.iter().map(|spot| spot.point[axis]));
            }
            let shape = Shape::new([spots.len()], layout);
            self.values.reshape(shape.len());
            sampler.at_points(spots.len(), &self.coordinates, true, &mut self.values)?;
            for (field, values) in self.values.chunks_exact(shape.field_len()).enumerate() {
                let judge = Judge {
                    floor: floors[field],
                    rounding,
                    radius,
                    seeks_traces: is_opaque,
                };
                for (first, group) in (0..).step_by(GROUP).zip(spots.chunks_exact(GROUP)) {
                    let rows = values
                        .chunks_exact(spots.len())
                        .map(|row| &row[first..][..GROUP]);
                    if judge.is_alarming(group, rows, &mut self.trails[field]) {
                        return Ok(true);
                    }
                }
            }
        }
        Ok(false)
    }

    /// Rays outwards from the edge of the basis: both ways along each axis, and some at a slant.
    fn add_rays(&mut self, basis: &Basis, (groups, farthest): (usize, f64), round: u64) {
        let dimension = basis.len();
        let slanted = (dimension - 1) * groups.min(4);
        let rungs = groups * GROUP;
        let ratio = farthest.powf(1.0 / (rungs - 1) as f64);
        let first = 1.0 + (ratio - 1.0) * quasi_random(round)[0];
        for line in 0..dimension + slanted {
            let mut way = Point::default();
            if line < dimension {
                way[line] = 1.0;
            } else {
                let index = round.wrapping_mul(slanted as u64).wrapping_add(line as u64);
                way = quasi_random(index).map(|share| 2.0 * share - 1.0);
            }
            let longest = way[..dimension]
                .iter()
                .fold(f64::EPSILON, |a, b| a.max(b.abs()));
            // The first rung stands for a unit cell of the frame, and the cells grow from there.
            let (mut center, mut root_cell) = (Point::default(), 1.0);
            for (index, axis) in basis.iter().enumerate() {
                way[index] *= axis.radius() / (axis.frame.scale * longest);
                center[index] = axis.frame.center;
                root_cell /= axis.frame.scale.sqrt();
            }
            let swell = ratio.sqrt().powi(dimension as i32);
            for side in [1.0, -1.0] {
                let at = |multiple: f64| {
                    std::array::from_fn(|axis| center[axis] + side * multiple * way[axis])
                };
                let (mut multiple, mut root_volume) = (first, root_cell);
                self.spots.push(Spot {
                    point: at(1.0),
                    root_volume,
                    role: Role::Edge,
                });
                for _ in 1..rungs {
                    self.spots.push(Spot {
                        point: at(multiple),
                        root_volume,
                        role: Role::Ray(multiple),
                    });
                    multiple *= ratio;
                    root_volume *= swell;
                }
            }
        }
    }

    /// Two short lines through each combination of landmarks.
    fn add_stencils(&mut self, sampler: &mut dyn Sampler, basis: &Basis, round: u64) {
        let marks = &mut self.landmarks[..basis.len()];
        for (axis, places) in marks.iter_mut().enumerate() {
            places.clear();
            sampler.landmarks(axis, places);
            places.retain(|place| place.is_finite());
            places.sort_unstable_by(f64::total_cmp);
            places.dedup();
        }
        if marks.iter().all(Vec::is_empty) {
            return;
        }
        let total = (marks.iter()).fold(1u64, |n, places| {
            n.saturating_mul(places.len().max(1) as u64)
        });
        let count = total.min(if basis.len() == 1 {
            total
        } else {
            MOST_LANDMARKS as u64
        });
        for turn in 0..count {
            let mut rest = round.wrapping_mul(count).wrapping_add(turn) % total;
            let (mut place, mut cells) = (Point::default(), Point::default());
            let (mut role, mut root_cell) = (Role::Inside, 1.0);
            for (index, (axis, places)) in basis.iter().zip(&*marks).enumerate() {
                let (frame, choices) = (axis.frame, places.len().max(1) as u64);
                let chosen = places.get((rest % choices) as usize);
                place[index] = chosen.copied().unwrap_or(frame.center);
                rest /= choices;
                if frame.scale * (place[index] - frame.center).abs() > axis.radius() + 1.0 {
                    role = Role::Outside;
                }
                let local = frame.wavenumber + frame.chirp * (place[index] - frame.center);
                let cell = PI / (frame.scale * axis.radius());
                cells[index] =
                    SLANT[index] / (cell.recip() + local.abs() / PI) / basis.len() as f64;
                root_cell *= cell.sqrt();
            }
            for step in [
                STENCIL_STEP,
                FINER_STEPS[round as usize % FINER_STEPS.len()],
            ] {
                let root_volume = match role {
                    Role::Inside => root_cell * step.sqrt() / GROUP as f64,
                    _ => root_cell,
                };
                self.spots.extend((0..GROUP).map(|at| {
                    let distance = (at as f64 - ON_LANDMARK as f64) * step;
                    Spot {
                        point: std::array::from_fn(|axis| place[axis] + distance * cells[axis]),
                        root_volume,
                        role,
                    }
                }));
            }
        }
    }
}

/// The relative difference that rounding the points of a stencil can cause in resolved data.
fn rounding(basis: &Basis) -> f64 {
    DIFFERENCE.iter().map(|weight| weight.abs()).sum::<f64>() * failure::rounding(basis)
}

/// The most that a function of a basis keeps, from its edge to `multiple` times its `radius`.
fn tail_factor(radius: f64, multiple: f64) -> f64 {
    let action = multiple * (multiple * multiple - 1.0).sqrt() - multiple.acosh();
    (-0.5 * radius * radius * action).exp()
}

struct Judge {
    floor: f64,
    rounding: f64,
    /// The least radius of the axes, which has the longest tail.
    radius: f64,
    seeks_traces: bool,
}

impl Judge {
    /// Judges one group of one field, given its values for each member and part. Values that are
    /// not finite raise no alarm.
    fn is_alarming<'a>(
        &self,
        group: &[Spot],
        rows: impl Iterator<Item = &'a [f64]>,
        trail: &mut Trail,
    ) -> bool {
        let size = |value: f64| if value.is_finite() { value.abs() } else { 0.0 };
        let (mut sizes, mut roughness, mut count) = ([0.0f64; GROUP], 0.0f64, 0.0f64);
        for row in rows {
            let mut difference = 0.0;
            for at in 0..GROUP {
                sizes[at] = sizes[at].max(size(row[at]));
                difference += DIFFERENCE[at] * row[at];
            }
            roughness = roughness.max(size(difference));
            count += 1.0;
        }
        let floor = self.floor / count.sqrt();
        group.iter().zip(sizes).any(|(spot, size)| match spot.role {
            Role::Inside => {
                roughness * spot.root_volume > floor && {
                    let largest = sizes.into_iter().fold(0.0, f64::max);
                    roughness > (RESOLVED_DIFFERENCE + self.rounding) * largest
                }
            }
            Role::Outside => size * spot.root_volume > floor,
            Role::Edge => {
                (trail.edge, trail.recent) = (size, size);
                false
            }
            Role::Ray(multiple) => {
                let rises = self.seeks_traces && size > RISE * trail.recent;
                // Remembering a little of the last rung keeps the zero of a wiggle from counting.
                trail.recent = size.max(trail.recent / RISE);
                rises
                    || size * spot.root_volume > floor
                        && size > TAIL_SLACK * trail.edge * tail_factor(self.radius, multiple)
            }
        })
    }
}
