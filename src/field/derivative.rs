//! Exact derivatives of an expansion.

use super::tilt::{Placement, Tilt};
use super::{Expansion, MultiIndex, Shape, copy_overlap};
use crate::linalg::Vector;

/// The factors of `D`, `i X` and `i` along one axis.
type Factors = [f64; 3];

impl Expansion {
    /// A derivative of one field, on a basis whose orders have grown by `orders` to hold it.
    pub fn derivative(&self, field: usize, orders: MultiIndex) -> Expansion {
        self.differentiated(field, orders, orders, |along, axis| {
            let frame = self.basis[axis].frame;
            (along == axis).then_some([frame.scale, frame.chirp / frame.scale, frame.wavenumber])
        })
    }

    /// The same in a tilted frame, where each derivative acts on all axes.
    pub(super) fn tilted_derivative(
        &self,
        tilt: &Tilt,
        field: usize,
        orders: MultiIndex,
    ) -> Expansion {
        let placement = Placement::of(&self.basis, tilt);
        let sweeps = &placement.chirps * &placement.scales;
        let growth = [orders
            .iter()
            .fold(0, |sum: u8, &order| sum.saturating_add(order)); _];
        self.differentiated(field, orders, growth, |along, axis| {
            let slope = placement.scales[(axis, along)].re;
            Some([
                slope,
                sweeps[(axis, along)].re,
                slope * placement.wavenumbers[axis].re,
            ])
        })
    }

    /// `factors(along, axis)` is what a derivative `along` a coordinate does on an axis.
    fn differentiated(
        &self,
        field: usize,
        orders: MultiIndex,
        growth: MultiIndex,
        factors: impl Fn(usize, usize) -> Option<Factors>,
    ) -> Expansion {
        let mut basis = self.basis;
        for (axis, more) in basis.iter_mut().zip(growth) {
            axis.order += usize::from(more);
        }
        let mut result = Expansion::zero(basis, self.layout.with_fields(1));
        let (from, shape) = (self.shape().with_fields(1), result.shape());
        let coefficients = &self.coefficients[field * from.len()..][..from.len()];
        copy_overlap(from, coefficients, shape, &mut result.coefficients);
        let mut other = Vector::default();
        for along in
            (0..basis.len()).flat_map(|axis| std::iter::repeat_n(axis, orders[axis].into()))
        {
            other.reset(shape.len());
            for axis in 0..basis.len() {
                if let Some(factors) = factors(along, axis) {
                    differentiate(shape, axis, factors, &result.coefficients, &mut other);
                }
            }
            std::mem::swap(&mut other, &mut result.coefficients);
        }
        result
    }
}

/// Adds the operator with these factors, of one field whose last mode is zero.
fn differentiate(
    shape: Shape,
    axis: usize,
    [slope, sweep, wavenumber]: Factors,
    input: &[f64],
    out: &mut [f64],
) {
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
    add_ladder(input, slope, -slope, out);
    if shape.layout.complex && (sweep != 0.0 || wavenumber != 0.0) {
        let (real, imaginary) = input.split_at(shape.plane_len());
        let (out_real, out_imaginary) = out.split_at_mut(shape.plane_len());
        for (input, sign, out) in [(imaginary, -1.0, out_real), (real, 1.0, out_imaginary)] {
            let (wavenumber, sweep) = (sign * wavenumber, sign * sweep);
            add_ladder(input, sweep, sweep, out);
            out.iter_mut()
                .zip(input)
                .for_each(|(out, value)| *out += wavenumber * value);
        }
    }
}
