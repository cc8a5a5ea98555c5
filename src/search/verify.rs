//! Compares an expansion with the data away from its nodes.

use super::feature::{Climb, Feature};
use super::gauge::{Gauge, Point, Probe, along, quasi_random};
use super::plan::SLANT;
use super::survey::Survey;
use crate::error::Result;
use crate::field::{Basis, Expansion};
use crate::linalg::{ExtraReserve, large};
use crate::space::hermite::Axis;
use std::f64::consts::PI;

/// Distances from an anchor in node spacings. An even feature shows at 0, and an odd one at any
/// rung inside it, so the rungs can thin out quickly.
const RUNGS: [f64; 12] = [
    1.7, -0.41, 0.0, 0.1, -0.02, 2e-3, -1e-4, 3e-6, -3e-8, 1e-10, -1e-13, 1e-16,
];

/// The rungs that stand around a feature, where aliasing would show.
const FEATURE_RUNGS: usize = 3;

/// Scattered points per axis, for a formula and for opaque data.
const SCATTERED: [usize; 2] = [8, 512];

/// Multiplications that the comparison may spend, which limits the points of a large expansion.
const MOST_WORK: usize = 200_000_000;
const FEWEST_POINTS: usize = 128;

/// A difference that could hide this share of the goal is looked into.
pub const SUSPECT: f64 = 0.1;

/// Climbs in one comparison; what they leave is found by the next.
const MOST_CLIMBS: usize = 16;

/// Past the radius by this much, every basis function is below rounding.
const DEAD: f64 = 8.0;

/// The finest spacing of the nodes on each axis.
fn cells(basis: &Basis) -> Point {
    let cell = |axis: &Axis| PI / (axis.frame.scale * axis.radius());
    std::array::from_fn(|axis| basis.get(axis).map_or(0.0, cell))
}

/// How far outside the basis a point is, in units of the frame; negative inside.
fn excess(basis: &Basis, point: &Point) -> f64 {
    let of_axis = (basis.iter().zip(point))
        .map(|(axis, x)| axis.frame.scale * (x - axis.frame.center).abs() - axis.radius());
    of_axis.fold(f64::MIN, f64::max)
}

/// The root of the volume that a difference at `point` may fill without the nodes seeing it.
fn root_volume(basis: &Basis, cells: &Point, point: &Point) -> f64 {
    let length = |axis: usize| {
        let (frame, radius) = (basis[axis].frame, basis[axis].radius());
        let distance = (point[axis] - frame.center).abs();
        if distance * frame.scale > radius {
            distance
        } else {
            cells[axis]
        }
    };
    (0..basis.len()).map(|axis| length(axis).sqrt()).product()
}

/// The features of the data less `u` that may matter beside `goals`.
pub fn residuals(
    gauge: &mut Gauge,
    survey: &Survey,
    u: &Expansion,
    goals: &[f64],
) -> Result<Vec<Feature>> {
    let (basis, cells) = (&u.basis, cells(&u.basis));
    let score =
        |probe: &Probe| probe.size * root_volume(basis, &cells, &probe.point) / goals[probe.field];
    let affordable = (MOST_WORK / u.coefficients.len()).max(FEWEST_POINTS);
    // Each of the two lists may double as it grows.
    let _for_the_lists = ExtraReserve::for_items::<Probe>(3 * survey.probes.len());
    let (mut suspects, mut inside): (Vec<Probe>, Vec<Probe>) = (survey.probes.iter())
        .filter(|probe| score(probe) > SUSPECT)
        .partition(|probe| excess(basis, &probe.point) > DEAD);
    let stride = inside.len().div_ceil(affordable).max(1);
    inside = inside.into_iter().step_by(stride).collect();

    // The scattered points come first. They crowd towards the middle, as the data does.
    let scattered = (SCATTERED[usize::from(survey.is_dense)] * basis.len()).min(affordable / 2);
    let mut points: Vec<Point> = Vec::with_capacity(scattered + inside.len() + 4 * RUNGS.len());
    points.extend((0..scattered).map(|index| {
        let mut point = quasi_random(index as u64);
        for (x, axis) in point.iter_mut().zip(basis.iter()) {
            let reach = axis.radius() / axis.frame.scale / (1 + index % 2) as f64;
            *x = axis.frame.center + reach * (2.0 * *x - 1.0);
        }
        point[basis.len()..].fill(0.0);
        point
    }));
    let mut spacings = vec![cells; scattered];
    let way = std::array::from_fn(|axis| SLANT[axis] * cells[axis]);
    let anchors = survey.plan.anchors.iter().map(|at| (at, &RUNGS[..]));
    let centers = (survey.features.iter()).map(|found| (&found.center, &RUNGS[..FEATURE_RUNGS]));
    for (at, rungs) in anchors.chain(centers) {
        if excess(basis, at) < DEAD {
            points.extend(rungs.iter().map(|&rung| along(at, &way, rung)));
            spacings.extend(
                rungs
                    .iter()
                    .map(|rung| cells.map(|cell| cell * rung.abs().max(1e-16))),
            );
        }
    }
    points.extend(inside.iter().map(|probe| probe.point));
    spacings.extend(inside.iter().map(|probe| probe.spacing));

    let mut broken = None;
    for (field, sizes) in gauge
        .sizes(&points, Some(u))?
        .chunks_exact(points.len())
        .enumerate()
    {
        broken = broken.or(sizes[..scattered].iter().position(|size| size.is_nan()));
        let probe = |at: usize| Probe {
            point: points[at],
            field,
            size: sizes[at],
            spacing: spacings[at],
        };
        large::extend(
            &mut suspects,
            (0..points.len())
                .map(probe)
                .filter(|probe| score(probe) > SUSPECT),
        );
    }
    if let Some(at) = broken {
        gauge.demand_finite(&points[at..=at])?;
    }

    let mut suspects = large::collect(suspects.iter().map(|p| (score(p), *p)));
    let _for_the_sort = ExtraReserve::for_items::<(f64, Probe)>(suspects.len());
    suspects.sort_by(|a, b| b.0.total_cmp(&a.0));
    let (mut found, mut climbs) = (Vec::<Feature>::new(), 0);
    for (_, probe) in suspects {
        if found.iter().any(|feature| feature.holds(&probe)) {
            continue;
        }
        let mut climb = Climb {
            gauge,
            known: Some(u),
            field: probe.field,
            horizon: &survey.plan.horizon,
        };
        let feature = climb.from(probe.point, probe.spacing)?;
        if feature.mass > 0.0 && !found.iter().any(|other| other.repeats(&feature)) {
            found.push(feature);
        }
        climbs += 1;
        if climbs == MOST_CLIMBS {
            break;
        }
    }
    Ok(found)
}
