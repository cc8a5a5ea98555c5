//! Detail of a source that is too fine for a grid. At the nodes it passes for something coarser, so
//! only points between them can tell.

use super::gauge::quasi_random;
use crate::error::Result;
use crate::field::grid::{sample, series};
use crate::field::{MAX_DIMENSION, Sampler, Shape};
use crate::linalg::{Pool, large, norm};
use crate::space::Space;

/// Points that are tried for each axis in one look. Later looks try others.
const POINTS: usize = 12;

/// For each axis, the norm of what the interpolant of the source misses along it, in units of
/// `max(relative * its norm, floors[field])`. `round` varies the points.
pub fn missed_between_nodes(
    source: &mut dyn Sampler,
    space: &Space,
    (relative, floors, round): (f64, &[f64], u64),
    pool: &Pool,
) -> Result<[f64; MAX_DIMENSION]> {
    let (layout, dimension) = (source.layout(), space.len());
    let values = sample(space, layout, pool, |axes, out| {
        source.on_grid(axes, false, out)
    })?;
    let shape = space.shape(layout);
    let cell: f64 = (space
        .iter()
        .map(|axis| 2.0 * axis.reach() / axis.points as f64))
    .product();
    let unit = |(values, floor): (&[f64], &f64)| {
        let allowed = floor.max(relative * norm(values) * cell.sqrt());
        Some(allowed.recip())
            .filter(|unit| unit.is_finite())
            .unwrap_or(0.0)
    };
    let units = Vec::from_iter(values.chunks(shape.field_len()).zip(floors).map(unit));

    // Half of the points lie anywhere, and half where the source is large.
    let mut chances = large::zeros(shape.member_len());
    for (field, unit) in values.chunks(shape.field_len()).zip(&units) {
        for member in field.chunks(chances.len()) {
            (chances.iter_mut().zip(member)).for_each(|(sum, value)| *sum += unit * value.abs());
        }
    }
    let (total, nodes) = (chances.iter().sum::<f64>(), chances.len() as f64);
    let share = |size: f64| {
        if total > 0.0 {
            size / total
        } else {
            nodes.recip()
        }
    };
    (chances.iter_mut()).for_each(|chance| *chance = 0.5 * (share(*chance) + nodes.recip()));

    let (count, places) = (
        POINTS * dimension,
        Vec::from_iter(space.iter().map(|axis| axis.nodes())),
    );
    let (mut points, mut weights) = (vec![0.0; count * dimension], vec![0.0; count]);
    let (mut node, mut reached) = (0, chances[0]);
    for point in 0..count {
        let [offset, between, ..] = quasi_random(round.wrapping_add(point as u64));
        while reached < (point as f64 + offset) / count as f64 && node + 1 < chances.len() {
            node += 1;
            reached += chances[node];
        }
        weights[point] = cell / (POINTS as f64 * chances[node]);
        for (axis, places) in places.iter().enumerate() {
            let j = (node / shape.stride(axis) % places.len()).min(places.len() - 2);
            let moved = (0.25 + 0.5 * between) * f64::from(point % dimension == axis);
            points[axis * count + point] = places[j] + moved * (places[j + 1] - places[j]);
        }
    }

    let row = Shape::new([count], layout);
    let [mut exact, mut found] = [(); 2].map(|()| vec![0.0; row.len()]);
    source.at_points(count, &points, false, &mut exact)?;
    series(space, layout, values, pool).at_points(count, &points, &mut found, pool);
    let mut squares = [0.0; MAX_DIMENSION];
    for (place, (exact, found)) in exact.iter().zip(found).enumerate() {
        if let Some(weight) = weights.get(place % row.row_len()) {
            let missed = (exact - found) * units[place / row.field_len()];
            squares[place % row.row_len() % dimension] += weight * missed * missed;
        }
    }
    Ok(squares.map(f64::sqrt))
}
