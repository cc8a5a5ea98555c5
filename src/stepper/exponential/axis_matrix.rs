//! The part of a separable operator that acts on one field along one axis, and its exponentials.

use crate::field::Shape;
use crate::linalg::ExtraReserve;
use crate::linalg::dense::{self, Doubling};
use crate::space::hermite::monomial_bands;
use crate::stepper::AxisTerm;
use ndarray::{Array2, ArrayView2, ArrayViewMut2, s};
use std::ops::Range;

/// `out[j] += values[j] in[j + offset]` for `j` in `rows`, times i if imaginary.
struct Band {
    offset: isize,
    is_imaginary: bool,
    rows: Range<usize>,
    values: Vec<f64>,
}

pub struct AxisMatrix {
    pub field: usize,
    axis: usize,
    modes: usize,
    bands: Vec<Band>,
    /// A complex matrix is held as a real one of twice the size, which acts on both parts at once.
    parts: usize,
    exponentials: Option<Doubling>,
}

impl AxisMatrix {
    /// The sum of `terms`, which share their field and axis.
    pub fn new(terms: &[AxisTerm], shape: Shape) -> Self {
        let (field, axis) = (terms[0].field, terms[0].axis);
        let modes = shape.extents[axis];
        let mut bands: Vec<Band> = Vec::new();
        for term in terms {
            for (offset, values) in monomial_bands(term.power, term.derivative, modes) {
                let rows = (-offset).max(0) as usize..modes.saturating_sub(offset.max(0) as usize);
                let weights = [(false, term.weight.re), (true, term.weight.im)];
                for &(is_imaginary, weight) in &weights[..shape.layout.parts()] {
                    if weight == 0.0 || rows.is_empty() {
                        continue;
                    }
                    let same = |b: &Band| (b.offset, b.is_imaginary) == (offset, is_imaginary);
                    let index = bands.iter().position(same).unwrap_or_else(|| {
                        bands.push(Band {
                            offset,
                            is_imaginary,
                            rows: rows.clone(),
                            values: vec![0.0; modes],
                        });
                        bands.len() - 1
                    });
                    dense::add_scaled(weight, &values, &mut bands[index].values);
                }
            }
        }
        AxisMatrix {
            field,
            axis,
            modes,
            parts: 1 + usize::from(bands.iter().any(|band| band.is_imaginary)),
            bands,
            exponentials: None,
        }
    }

    /// Rows of the dense real matrix.
    pub fn size(&self) -> usize {
        self.parts * self.modes
    }

    /// A bound on the sum of magnitudes in any row.
    pub fn norm(&self) -> f64 {
        let largest = |band: &Band| {
            let values = &band.values[band.rows.clone()];
            values.iter().fold(0.0, |most, value| value.abs().max(most))
        };
        self.bands.iter().map(largest).sum()
    }

    /// `out += factor A v`, where both hold this matrix's field.
    pub fn add_applied(&self, shape: Shape, factor: f64, v: &[f64], out: &mut [f64]) {
        let (inner, block) = (shape.stride(self.axis), shape.stride(self.axis + 1));
        let plane = shape.plane_len();
        for (start, out) in (0..).step_by(block).zip(out.chunks_exact_mut(block)) {
            for band in &self.bands {
                let (from, factor) = match band.is_imaginary {
                    false => (start, factor),
                    true if start < plane => (start + plane, -factor),
                    true => (start - plane, factor),
                };
                let first = band.rows.start.wrapping_add_signed(band.offset);
                let v = &v[from + first * inner..];
                let (values, out) = (
                    &band.values[band.rows.clone()],
                    &mut out[band.rows.start * inner..],
                );
                if self.axis == 0 {
                    dense::add_weighted(factor, values, v, out);
                    continue;
                }
                for ((value, v), out) in values
                    .iter()
                    .zip(v.chunks(inner))
                    .zip(out.chunks_mut(inner))
                {
                    dense::add_scaled(factor * value, v, out);
                }
            }
        }
    }

    /// `v <- exp(2^level unit A) v / 2^exponent`, returning the exponent. `unit` never changes.
    pub fn leap(
        &mut self,
        shape: Shape,
        unit: f64,
        level: usize,
        v: &mut [f64],
        scratch: &mut [f64],
    ) -> f64 {
        let (modes, parts, axis) = (self.modes, self.parts, self.axis);
        let exponentials = self.exponentials.get_or_insert_with(|| {
            let _for_ndarray = ExtraReserve::for_doubles((parts * modes).pow(2));
            Doubling::new(dense_matrix(&self.bands, modes, parts) * unit)
        });
        let level = exponentials.level(level);
        scratch.fill(0.0);
        let len = v.len() / parts;
        for (row, out) in scratch.chunks_exact_mut(len).enumerate() {
            for (column, v) in v.chunks_exact(len).enumerate() {
                let span = |part| part * modes..(part + 1) * modes;
                add_along(
                    shape,
                    axis,
                    level.matrix.slice(s![span(row), span(column)]),
                    v,
                    out,
                );
            }
        }
        match level.exponent {
            None => dense::add_scaled(1.0, scratch, v),
            Some(_) => v.copy_from_slice(scratch),
        }
        level.exponent.unwrap_or(0.0)
    }
}

fn dense_matrix(bands: &[Band], modes: usize, parts: usize) -> Array2<f64> {
    let mut matrix = Array2::zeros((parts * modes, parts * modes));
    for band in bands {
        for part in 0..parts {
            let (from, sign) = match band.is_imaginary {
                false => (part, 1.0),
                true => (1 - part, if part == 0 { -1.0 } else { 1.0 }),
            };
            for row in band.rows.clone() {
                let column = row.wrapping_add_signed(band.offset);
                matrix[[part * modes + row, from * modes + column]] = sign * band.values[row];
            }
        }
    }
    matrix
}

/// `out += matrix v` along one axis.
fn add_along(shape: Shape, axis: usize, matrix: ArrayView2<f64>, v: &[f64], out: &mut [f64]) {
    let modes = matrix.nrows();
    let width = shape.stride(axis.max(1));
    if axis == 0 && v.len() == width {
        // A matrix product would spend longer on packing the matrix than on one line.
        for (out, row) in out.iter_mut().zip(matrix.rows()) {
            *out += dense::dot(row.to_slice().expect("stored by rows"), v);
        }
        return;
    }
    let block = if axis == 0 { v.len() } else { width * modes };
    for (v, out) in v.chunks_exact(block).zip(out.chunks_exact_mut(block)) {
        let size = (block / width, width);
        let v = ArrayView2::from_shape(size, v).expect("whole rows");
        let out = ArrayViewMut2::from_shape(size, out).expect("whole rows");
        if axis == 0 {
            let unpadded = s![.., ..modes];
            dense::add_product(v.slice(unpadded), matrix.t(), out.slice_move(unpadded));
        } else {
            dense::add_product(matrix, v, out);
        }
    }
}
