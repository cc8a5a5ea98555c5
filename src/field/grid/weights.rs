//! Integrals over a grid.

use crate::linalg::{Vector, dense::dot, vectorized};
use crate::space::{Shape, Space};
use num_complex::Complex64;

/// The quadrature weights of a grid, as one for each column times one for each row.
#[derive(Default)]
pub struct Quadratures {
    by_column: Vec<f64>,
    by_row: Vec<f64>,
    root_by_column: Vec<f64>,
    root_by_row: Vec<f64>,
}

impl Quadratures {
    pub fn new(space: &Space) -> Self {
        let along = |axis: usize| {
            let weights = space[axis].unit_weights().into_iter();
            weights.map(|weight| weight / space[axis].scale).collect()
        };
        Self::of((0..space.len()).map(along))
    }

    /// From the weights of each axis.
    pub fn of(mut axes: impl Iterator<Item = Vec<f64>>) -> Self {
        let by_column = axes.next().unwrap_or_default();
        let by_row = axes.fold(vec![1.0], |rows, weights| {
            let scaled = |weight: f64| rows.iter().map(move |row| row * weight);
            weights.into_iter().flat_map(scaled).collect()
        });
        let roots = |weights: &[f64]| weights.iter().map(|weight| weight.sqrt()).collect();
        Quadratures {
            root_by_column: roots(&by_column),
            root_by_row: roots(&by_row),
            by_column,
            by_row,
        }
    }

    /// `values - less` times the roots of the weights, so that squares sum to the integral of the
    /// square. An empty `less` is zero.
    pub fn weigh(&self, values: &[f64], less: &[f64], out: &mut Vector) {
        out.reshape(values.len());
        let roots = &self.root_by_column;
        let rows = values.chunks(roots.len()).zip(out.chunks_mut(roots.len()));
        let mut less = less.chunks(roots.len());
        vectorized(
            #[inline(always)]
            || {
                for ((values, out), common) in rows.zip(self.root_by_row.iter().cycle()) {
                    let entries = out.iter_mut().zip(values).zip(roots);
                    match less.next() {
                        None => entries.for_each(|((out, a), root)| *out = a * root * common),
                        Some(less) => (entries.zip(less))
                            .for_each(|(((out, a), root), b)| *out = (a - b) * root * common),
                    }
                }
            },
        );
    }

    /// The integral of each member of each field, members first.
    pub fn integrate(&self, shape: Shape, fields: &[f64], out: &mut [Complex64]) {
        let of = |member: &[f64]| -> f64 {
            let rows = member.chunks(self.by_column.len()).zip(&self.by_row);
            rows.map(|(row, weight)| weight * dot(row, &self.by_column))
                .sum()
        };
        let (members, len) = (shape.layout.members, shape.member_len());
        for (field, out) in fields
            .chunks(shape.field_len())
            .zip(out.chunks_mut(members))
        {
            let mut sums = field.chunks(len).map(of);
            for out in out.iter_mut() {
                *out = sums.next().unwrap_or_default().into();
            }
            out.iter_mut().zip(sums).for_each(|(out, im)| out.im = im);
        }
    }
}
