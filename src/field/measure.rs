//! Norms of fields, and how they spread over the modes.

use super::{MAX_DIMENSION, Shape};
use crate::error::Result;
use crate::linalg::{LANES, norm, vectorized};
use crate::ranks::Ranks;

/// The L2 norm of each field over all ranks, for data of any magnitude.
pub fn norms(shape: Shape, coefficients: &[f64], ranks: &Ranks, out: &mut [f64]) -> Result<()> {
    for (out, field) in out.iter_mut().zip(coefficients.chunks(shape.field_len())) {
        *out = norm(field);
    }
    combine_norms(ranks, out)
}

/// Turns each rank's norms of its own members into the norms over all ranks.
pub fn combine_norms(ranks: &Ranks, norms: &mut [f64]) -> Result<()> {
    const AT_ONCE: usize = 32;
    if !ranks.are_many() {
        return Ok(());
    }
    for norms in norms.chunks_mut(AT_ONCE) {
        let units = &mut [0.0; AT_ONCE][..norms.len()];
        for (unit, norm) in units.iter_mut().zip(&*norms) {
            // A host's maximum may treat NaN differently on each rank; its sum cannot.
            *unit = if norm.is_finite() {
                norm.max(f64::MIN_POSITIVE)
            } else {
                1.0
            };
        }
        ranks.max(units)?;
        norms
            .iter_mut()
            .zip(&*units)
            .for_each(|(norm, unit)| *norm = (*norm / unit).powi(2));
        ranks.sum(norms)?;
        norms
            .iter_mut()
            .zip(&*units)
            .for_each(|(norm, unit)| *norm = norm.sqrt() * unit);
    }
    Ok(())
}

/// `out[axis][n]`: the sum of `(weights[field] c)^2` over this rank's `c` with mode `n` on `axis`.
pub fn mode_energies(
    shape: Shape,
    coefficients: &[f64],
    weights: &[f64],
    out: &mut [Vec<f64>; MAX_DIMENSION],
) {
    let (dimension, row_len) = (shape.dimension, shape.row_len());
    for (axis, energies) in out.iter_mut().enumerate() {
        energies.clear();
        if axis < dimension {
            energies.resize(
                if axis == 0 {
                    row_len
                } else {
                    shape.extents[axis]
                },
                0.0,
            );
        }
    }
    let [first, second, higher @ ..] = out;
    // A slab spans the first two axes; the index on the others is counted up like an odometer.
    let mut index = [0; MAX_DIMENSION];
    for (field, &weight) in coefficients.chunks(shape.field_len()).zip(weights) {
        for slab in field.chunks(row_len * shape.extents[1]) {
            let total = vectorized(
                #[inline(always)]
                || add_slab(slab, weight, first, second),
            );
            let mut carry = true;
            for (energies, index) in higher.iter_mut().zip(&mut index[2..dimension.max(2)]) {
                energies[*index] += total;
                *index += usize::from(carry);
                carry = *index == energies.len();
                *index *= usize::from(!carry);
            }
        }
    }
    first.truncate(shape.extents[0]);
}

/// Adds the squares to the sums by column and, unless that is empty, by row. Gives the rows' total.
#[inline(always)]
fn add_slab(slab: &[f64], weight: f64, by_column: &mut [f64], by_row: &mut [f64]) -> f64 {
    let mut total = 0.0;
    for (index, row) in slab.chunks_exact(by_column.len()).enumerate() {
        let mut sums = [0.0; LANES];
        let columns = by_column.as_chunks_mut::<LANES>().0;
        for (column, &values) in columns.iter_mut().zip(row.as_chunks::<LANES>().0) {
            let mut updated = *column;
            for lane in 0..LANES {
                let square = (weight * values[lane]) * (weight * values[lane]);
                updated[lane] += square;
                sums[lane] += square;
            }
            *column = updated;
        }
        if let Some(energy) = by_row.get_mut(index) {
            let [a, b, c, d, e, f, g, h] = sums;
            let sum = ((a + e) + (c + g)) + ((b + f) + (d + h));
            *energy += sum;
            total += sum;
        }
    }
    total
}
