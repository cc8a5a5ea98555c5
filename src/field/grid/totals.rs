//! A field integrated over all axes but one. Only that can carry a total, such as a mass, across
//! an end of the remaining axis: detail along the others cancels.

use crate::linalg::dense::{add_scaled, dot};
use crate::space::{GridAxis, Shape, Space};

/// A solution fills about this share of an axis, and its integral is judged over that.
const FILLED: f64 = 0.25;

/// The integrals of the axis's functions, for a field of norm 1 to have a total of about 1.
fn integrals(axis: &GridAxis) -> Vec<f64> {
    let mut weights = vec![1.0; axis.points];
    if axis.is_hermite() {
        weights[1] = 0.0;
        (2..axis.points)
            .for_each(|n| weights[n] = weights[n - 2] * ((n - 1) as f64 / n as f64).sqrt());
    }
    let norm = (FILLED * dot(&weights, &weights)).sqrt();
    weights.iter().map(|weight| weight / norm).collect()
}

/// For each axis, the squares of the marginals along it, summed over all fields and members.
/// `values` are Hermite modes, and nodal values on the other axes.
pub fn marginal_energies(
    space: &Space,
    shape: Shape,
    values: &[f64],
    weights: &[f64],
) -> Vec<Vec<f64>> {
    let integrals = Vec::from_iter(space.iter().map(integrals));
    let mut energies = Vec::from_iter(space.iter().map(|axis| vec![0.0; axis.points]));
    let mut marginals = energies.clone();
    for (field, weight) in values.chunks(shape.field_len()).zip(weights) {
        for member in field.chunks(shape.member_len()) {
            marginals.iter_mut().for_each(|marginal| marginal.fill(0.0));
            for (number, row) in member.chunks(shape.row_len()).enumerate() {
                let node = |axis: usize| {
                    number * shape.row_len() / shape.stride(axis) % shape.extents[axis]
                };
                let across = |but: usize| -> f64 {
                    let others = (1..space.len()).filter(|&axis| axis != but);
                    weight
                        * others
                            .map(|axis| integrals[axis][node(axis)])
                            .product::<f64>()
                };
                add_scaled(across(0), row, &mut marginals[0]);
                let total = dot(row, &integrals[0]);
                (1..space.len())
                    .for_each(|axis| marginals[axis][node(axis)] += across(axis) * total);
            }
            let pairs = energies
                .iter_mut()
                .flatten()
                .zip(marginals.iter().flatten());
            pairs.for_each(|(energy, marginal)| *energy += marginal * marginal);
        }
    }
    energies
}
