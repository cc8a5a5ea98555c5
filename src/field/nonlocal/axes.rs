//! Linear maps along one axis of an array.

use crate::field::copy::copy_overlap;
use crate::linalg::{Product, Strided, Vector, padded};
use crate::space::{MAX_DIMENSION, Shape};

/// The axes of a mask, ascending.
pub fn axes_in(mask: u8) -> impl DoubleEndedIterator<Item = usize> + Clone {
    (0..MAX_DIMENSION).filter(move |axis| mask >> axis & 1 == 1)
}

/// Keeps the entries that both shapes have, of any number of planes, and adds zeros.
pub fn crop(from: Shape, input: &[f64], to: Shape, out: &mut Vector) {
    out.reshape(input.len() / from.member_len() * to.member_len());
    copy_overlap(from, input, to, out);
}

/// Fills `out` with copies of `input`, which varies only along the axes of `varies`. The members of
/// each plane repeat if there are too few, and planes that `input` lacks are zero.
pub fn broadcast((from, varies): (Shape, u8), input: &[f64], to: Shape, out: &mut [f64]) {
    let mut planes = input.chunks(from.plane_len());
    for out in out.chunks_mut(to.plane_len()) {
        let Some(plane) = planes.next() else {
            out.fill(0.0);
            continue;
        };
        let members = plane.chunks(from.member_len()).cycle();
        for (input, out) in members.zip(out.chunks_mut(to.member_len())) {
            broadcast_slab(to.dimension - 1, (&from, varies), input, &to, out);
        }
    }
}

fn broadcast_slab(
    axis: usize,
    (from, varies): (&Shape, u8),
    input: &[f64],
    to: &Shape,
    out: &mut [f64],
) {
    let step = to.stride(axis);
    match (axis, varies >> axis & 1 == 1) {
        (0, true) => {
            let common = out.len().min(from.row_len());
            out[..common].copy_from_slice(&input[..common]);
            out[common..].fill(0.0);
        }
        (0, false) => out.fill(input[0]),
        (_, true) => {
            for (input, out) in input.chunks(from.stride(axis)).zip(out.chunks_mut(step)) {
                broadcast_slab(axis - 1, (from, varies), input, to, out);
            }
        }
        (_, false) => {
            broadcast_slab(axis - 1, (from, varies), input, to, &mut out[..step]);
            let (first, rest) = out.split_at_mut(step);
            rest.chunks_mut(step)
                .for_each(|out| out.copy_from_slice(first));
        }
    }
}

/// A real matrix, with a padded row of outputs for each input.
pub struct Matrix {
    pub inputs: usize,
    pub outputs: usize,
    pub entries: Vector,
}

impl Matrix {
    pub fn zeros(inputs: usize, outputs: usize) -> Self {
        let entries = Vector::zeros(inputs * padded(outputs));
        Matrix {
            inputs,
            outputs,
            entries,
        }
    }

    /// A weighted sum.
    pub fn summing(weights: &[f64]) -> Self {
        let mut matrix = Matrix::zeros(weights.len(), 1);
        (matrix.rows().zip(weights)).for_each(|(row, &weight)| row[0] = weight);
        matrix
    }

    pub fn rows(&mut self) -> std::slice::ChunksMut<'_, f64> {
        self.entries.chunks_mut(padded(self.outputs))
    }

    /// Adds `factor` times its product along `axis` with any number of planes of this shape.
    pub fn add_along(
        &self,
        factor: f64,
        (shape, axis): (Shape, usize),
        from: &[f64],
        to: &mut [f64],
    ) {
        let (row, step, slab) = (
            padded(self.outputs),
            shape.stride(axis),
            shape.stride(axis + 1),
        );
        if axis == 0 {
            let product = Product {
                rows: from.len() / slab,
                columns: row,
                depth: self.inputs,
                left: Strided::by_rows(from, slab),
                right: &self.entries,
                right_row: row,
            };
            return product.add(factor, to, row);
        }
        for (from, to) in from.chunks(slab).zip(to.chunks_mut(self.outputs * step)) {
            let product = Product {
                rows: self.outputs,
                columns: step,
                depth: self.inputs,
                left: Strided::by_columns(&self.entries, row),
                right: from,
                right_row: step,
            };
            product.add(factor, to, step);
        }
    }

    /// Stores that product, and returns its shape.
    pub fn along(&self, shape: Shape, axis: usize, from: &[f64], to: &mut Vector) -> Shape {
        let result = shape.with_extent(axis, self.outputs);
        to.reset(from.len() / shape.member_len() * result.member_len());
        self.add_along(1.0, (shape, axis), from, to);
        result
    }
}
