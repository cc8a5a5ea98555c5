//! The general matrix product.

use super::LANES;
use super::simd::with_best_simd;
use super::tile::{self, Finish, Job, PLAIN};
use ndarray::{ArrayView2, ArrayViewMut2, ShapeBuilder, linalg::general_mat_mul, s};
use pulp::Simd;

/// Rows that go through all of the right factor together: they stay in the first-level cache.
pub(super) const ROW_BLOCK: usize = 48;

/// OpenBLAS keeps a product of up to 64^3 multiplications on the calling thread.
const BLAS_PIECE: usize = 64;

/// From this depth on a strip of the right factor outgrows the first-level cache. Our tiles do not
/// block for that; BLAS does, with sizes tuned for each processor.
const BLAS_DEPTH: usize = 256;

/// Entry `(r, c)` is `data[r * row_step + c * column_step]`.
#[derive(Clone, Copy)]
pub struct Strided<'a> {
    data: &'a [f64],
    row_step: usize,
    column_step: usize,
}

impl<'a> Strided<'a> {
    pub fn by_rows(data: &'a [f64], row_step: usize) -> Self {
        Strided {
            data,
            row_step,
            column_step: 1,
        }
    }

    pub fn by_columns(data: &'a [f64], column_step: usize) -> Self {
        Strided {
            data,
            row_step: 1,
            column_step,
        }
    }
}

/// A `rows` by `depth` matrix times a `depth` by `columns` one.
#[derive(Clone, Copy)]
pub struct Product<'a> {
    pub rows: usize,
    /// A multiple of `LANES`.
    pub columns: usize,
    pub depth: usize,
    pub left: Strided<'a>,
    /// Row `k` starts at `k * right_row`.
    pub right: &'a [f64],
    pub right_row: usize,
}

impl Product<'_> {
    /// Overwrites the rows of `out`, which are `out_row` apart.
    pub fn store(&self, out: &mut [f64], out_row: usize) {
        self.compute(1.0, false, out, out_row);
    }

    /// Adds `factor` times the product to the rows of `out`.
    pub fn add(&self, factor: f64, out: &mut [f64], out_row: usize) {
        self.compute(factor, true, out, out_row);
    }

    fn compute(&self, factor: f64, add: bool, out: &mut [f64], out_row: usize) {
        let is_large = self.depth >= BLAS_DEPTH && self.rows.min(self.columns) >= BLAS_PIECE;
        if cfg!(feature = "openblas") && is_large {
            self.by_blas(factor, add, out, out_row);
        } else {
            with_best_simd!(|simd| self.by_tiles(simd, factor, add, out, out_row));
        }
    }

    pub(super) fn by_tiles<S: Simd>(
        &self,
        simd: S,
        factor: f64,
        add: bool,
        out: &mut [f64],
        out_row: usize,
    ) {
        let (left, rows, columns, depth) = (self.left, self.rows, self.columns, self.depth);
        if rows == 0 || columns == 0 {
            return;
        }
        assert!(depth > 0 && columns.is_multiple_of(LANES));
        assert!((rows - 1) * left.row_step + (depth - 1) * left.column_step < left.data.len());
        assert!((depth - 1) * self.right_row + columns <= self.right.len());
        assert!((rows - 1) * out_row + columns <= out.len());
        for first in (0..rows).step_by(ROW_BLOCK) {
            let job = Job {
                rows: ROW_BLOCK.min(rows - first),
                columns,
                depth,
                left: left.data[first * left.row_step..].as_ptr(),
                left_row: left.row_step,
                left_step: left.column_step,
                right: self.right.as_ptr(),
                right_step: self.right_row,
                out: out[first * out_row..].as_mut_ptr(),
                out_row,
                factor,
                finish: if add { Finish::Add } else { Finish::Store },
            };
            // SAFETY: the extents were asserted above.
            unsafe { tile::run::<S, PLAIN>(simd, &job) };
        }
    }

    fn by_blas(&self, factor: f64, add: bool, out: &mut [f64], out_row: usize) {
        const FITS: &str = "the slice holds the matrix";
        let (rows, columns, depth) = (self.rows, self.columns, self.depth);
        let steps = (self.left.row_step, self.left.column_step);
        let left =
            ArrayView2::from_shape((rows, depth).strides(steps), self.left.data).expect(FITS);
        let right = (depth, columns).strides((self.right_row, 1));
        let right = ArrayView2::from_shape(right, self.right).expect(FITS);
        let shape = (rows, columns).strides((out_row, 1));
        let mut out = ArrayViewMut2::from_shape(shape, out).expect(FITS);
        let pieces = |len: usize| {
            let starts = (0..len).step_by(BLAS_PIECE);
            starts.map(move |start| start..len.min(start + BLAS_PIECE))
        };
        for r in pieces(rows) {
            for k in pieces(depth) {
                let kept = f64::from(add || k.start > 0);
                let left = left.slice(s![r.clone(), k.clone()]);
                for c in pieces(columns) {
                    let right = right.slice(s![k.clone(), c.clone()]);
                    let mut out = out.slice_mut(s![r.clone(), c]);
                    general_mat_mul(factor, &left, &right, kept, &mut out);
                }
            }
        }
    }
}
