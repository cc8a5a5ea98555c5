//! Exact derivatives of an expansion.

use super::{Expansion, MultiIndex, Shape, copy_overlap};
use crate::linalg::Vector;
use crate::space::hermite::Frame;

impl Expansion {
    /// A derivative of one field, on a basis whose orders have grown by `orders` to hold it.
    pub fn derivative(&self, field: usize, orders: MultiIndex) -> Expansion {
        let mut basis = self.basis;
        for (axis, order) in basis.iter_mut().zip(orders) {
            axis.order += usize::from(order);
        }
        let mut result = Expansion::zero(basis, self.layout.with_fields(1));
        let (from, shape) = (self.shape().with_fields(1), result.shape());
        let coefficients = &self.coefficients[field * from.len()..][..from.len()];
        copy_overlap(from, coefficients, shape, &mut result.coefficients);
        let mut other = Vector::default();
        for (index, axis) in basis.iter().enumerate() {
            for _ in 0..orders[index] {
                other.reset(shape.len());
                differentiate(shape, index, &axis.frame, &result.coefficients, &mut other);
                std::mem::swap(&mut other, &mut result.coefficients);
            }
        }
        result
    }
}

/// Adds `scale D + i (wavenumber + chirp X / scale)` of one field, whose last mode is zero.
fn differentiate(shape: Shape, axis: usize, frame: &Frame, input: &[f64], out: &mut [f64]) {
    let rungs: Vec<f64> = (1..shape.extents[axis])
        .map(|n| (0.5 * n as f64).sqrt())
        .collect();
    let (step, slab) = (shape.stride(axis), shape.stride(axis + 1));
    let add_ladder = |input: &[f64], lowering: f64, raising: f64, out: &mut [f64]| {
        for (input, out) in input.chunks(slab).zip(out.chunks_mut(slab)) {
            for (n, rung) in rungs.iter().enumerate() {
                for low in n * step..(n + 1) * step {
                    out[low] += lowering * rung * input[low + step];
                    out[low + step] += raising * rung * input[low];
                }
            }
        }
    };
    add_ladder(input, frame.scale, -frame.scale, out);
    if shape.layout.complex && frame.is_modulated() {
        let (real, imaginary) = input.split_at(shape.plane_len());
        let (out_real, out_imaginary) = out.split_at_mut(shape.plane_len());
        for (input, sign, out) in [(imaginary, -1.0, out_real), (real, 1.0, out_imaginary)] {
            let (wavenumber, sweep) = (sign * frame.wavenumber, sign * frame.chirp / frame.scale);
            add_ladder(input, sweep, sweep, out);
            out.iter_mut()
                .zip(input)
                .for_each(|(out, value)| *out += wavenumber * value);
        }
    }
}
