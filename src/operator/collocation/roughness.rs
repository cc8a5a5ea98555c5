//! Detail in the coefficients that the nodes miss.
//!
//! A feature between two nodes leaves no trace in the guard bands. So the coefficients are sampled
//! more finely, and their local means are compared with those that the nodes alone would give.

use super::mesh::{Mesh, Run};
use crate::equation::Model;
use crate::error::Result;
use crate::linalg::subnormals::drop_traces;
use crate::linalg::{Pool, Vector, dense::add_scaled, dense::dot, large};
use crate::space::{MultiIndex, Shape};
use num_complex::Complex64;
use std::f64::consts::{PI, TAU};
use std::sync::LazyLock;

/// Samples for each spacing of the nodes, in one dimension and in more. Odd, so that no symmetry
/// hides a feature from both the nodes and the samples.
const REFINEMENT: [usize; 2] = [9, 3];

/// The width of the Gaussian mean, in spacings: the least that nodes integrate to rounding. It is
/// cut off where it falls below that.
const WIDTH: f64 = 1.35;
const REACH: usize = 11;

/// The other axes are thinned until a sweep has at most this many points.
const MOST_POINTS: usize = 1 << 17;

/// Differences below this share of the values are rounding.
const NOISE: f64 = 1e-14;

/// Weights that give the mean of all samples less that of every `refinement`-th.
fn filter(refinement: usize) -> Vec<f64> {
    let weight = |index: usize| {
        let place = index as f64 / refinement as f64 - REACH as f64;
        let gaussian = (-0.5 * (place / WIDTH).powi(2)).exp() / (WIDTH * TAU.sqrt());
        gaussian * ((refinement as f64).recip() - f64::from(index.is_multiple_of(refinement)))
    };
    (0..=2 * REACH * refinement).map(weight).collect()
}

/// For each axis and node: the relative error per unit of time that a solution there would suffer.
/// Empty if every coefficient is a polynomial. `peaks` are typical values of the unknowns.
pub fn roughness(
    model: &mut Model,
    mesh: &Mesh,
    t: f64,
    peaks: &[f64],
    pool: &Pool,
) -> Result<Vec<Vec<f64>>> {
    if model
        .passes()
        .all(|pass| pass.is_polynomial || pass.inputs.is_empty())
    {
        return Ok(Vec::new());
    }
    let (space, members) = (mesh.space(), mesh.layout.members);
    let largest = peaks.iter().copied().fold(f64::MIN_POSITIVE, f64::max);
    let peak = |field: usize| peaks.get(field).copied().unwrap_or(largest);
    // A solution's derivatives are typically those of a third of the band.
    let sharpening = |orders: MultiIndex| -> f64 {
        let along = space.iter().zip(orders);
        along
            .map(|(axis, n)| (axis.bandwidth() / 3.0).powi(n.into()))
            .product()
    };
    let integrals = large::filled(Complex64::ONE, model.integrals * members);
    let mut weights = vec![Complex64::ZERO; model.terms.len()];
    (model.weights).evaluate(
        t,
        &MultiIndex::default().map(f64::from),
        &integrals,
        &mut weights,
    );
    let mut effects = vec![0.0; peaks.len() + model.auxiliaries];
    for (term, weight) in model.terms.iter().zip(weights) {
        effects[term.field] += weight.norm() * sharpening(term.derivative) / peak(term.target);
    }
    // The argument of a nonlocal term counts as if it were added to a rate.
    for nonlocal in model.nonlocals() {
        effects[nonlocal.pass.fields.start] = largest.recip();
    }

    let refinement = REFINEMENT[usize::from(space.len() > 1)];
    static FILTERS: LazyLock<[Vec<f64>; 2]> = LazyLock::new(|| REFINEMENT.map(filter));
    let (filter, mut profiles) = (&FILTERS[usize::from(space.len() > 1)], Vec::new());
    let (mut inputs, mut values) = (Vector::default(), Vector::default());
    for (index, axis) in space.iter().enumerate() {
        let spacing = PI / axis.bandwidth();
        let half = (axis.reach() / spacing).round() as usize;
        let first = ((half + REACH) * refinement) as f64;
        let place = |j: usize| axis.center + (j as f64 - first) * spacing / refinement as f64;
        let mut points = mesh.positions.clone();
        points[index] = (0..=2 * first as usize).map(place).collect();
        while points.len() > 1
            && points.iter().map(Vec::len).product::<usize>() * members > MOST_POINTS
        {
            let others =
                (0..points.len()).filter(|&other| other != index && points[other].len() > 1);
            let Some(longest) = others.max_by_key(|&other| points[other].len()) else {
                break;
            };
            points[longest] = points[longest].iter().copied().skip(1).step_by(2).collect();
        }
        let mut means = vec![0.0; half + 1];
        for pass in model
            .passes_mut()
            .filter(|pass| !pass.is_polynomial && !pass.inputs.is_empty())
        {
            let field_len = Shape::new(points.iter().map(Vec::len), mesh.layout).field_len();
            inputs.reset(pass.inputs.len() * field_len);
            for (&(field, orders), input) in pass.inputs.iter().zip(inputs.chunks_mut(field_len)) {
                input[..field_len / mesh.layout.parts()].fill(peak(field) * sharpening(orders));
            }
            let mut run = Run::at(t, &points, pool);
            (run.integrals, run.probing) = (&integrals, true);
            let shape = run.evaluate(&mut pass.program, &inputs, &mut values)?;
            drop_traces(&mut values, field_len);
            for (field, values) in pass.fields.clone().zip(values.chunks(field_len)) {
                let sweep = (&filter[..], 2 * refinement, effects[field]);
                raise_to_filtered(shape, index, values, sweep, &mut means);
            }
        }
        let nearest = |y: &f64| (0.5 * (y / spacing + half as f64)).round() as usize;
        profiles.push(
            axis.offsets()
                .iter()
                .map(|y| means[nearest(y).min(half)])
                .collect(),
        );
    }
    Ok(profiles)
}

/// Raises each of `means` to `effect` times the largest filtered value at its place on `axis`.
fn raise_to_filtered(
    shape: Shape,
    axis: usize,
    values: &[f64],
    (filter, stride, effect): (&[f64], usize, f64),
    means: &mut [f64],
) {
    let (inner, mut sums) = (shape.stride(axis), large::zeros(shape.stride(axis)));
    let slabs = values.chunks(shape.stride(axis + 1));
    for slab in slabs.filter(|slab| slab.iter().any(|&value| value != 0.0)) {
        for (index, mean) in means.iter_mut().enumerate() {
            let rows = &slab[index * stride * inner..][..filter.len() * inner];
            if axis == 0 {
                sums[0] = dot(filter, rows);
            } else {
                sums.fill(0.0);
                let rows = filter.iter().zip(rows.chunks(inner));
                rows.for_each(|(&weight, row)| add_scaled(weight, row, &mut sums));
            }
            let middle = sums
                .iter()
                .zip(&rows[filter.len() / 2 * inner..])
                .enumerate();
            for (_, (sum, value)) in middle.filter(|(k, _)| k % shape.row_len() < shape.extents[0])
            {
                let missed = effect * (sum.abs() - NOISE * value.abs());
                *mean = if missed.is_finite() {
                    mean.max(missed)
                } else {
                    *mean
                };
            }
        }
    }
}
