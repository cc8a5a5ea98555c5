//! The general matrix product.

use super::route::{DEEPEST, Operation};
use super::simd::with_best_simd;
use super::tile::{self, Finish, Job, PLAIN};
use super::{LANES, blas};
use pulp::Simd;

/// Rows that go through all of the right factor together: they stay in the first-level cache.
pub(super) const ROW_BLOCK: usize = 48;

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
        if Operation::Product.goes_to_blas(self.depth, self.columns, self.rows) {
            with_best_simd!(|simd| self.by_blas(simd, factor, add, out, out_row));
        } else {
            with_best_simd!(|simd| self.by_tiles(simd, factor, add, out, out_row));
        }
    }

    pub fn by_tiles<S: Simd>(
        &self,
        simd: S,
        factor: f64,
        add: bool,
        out: &mut [f64],
        out_row: usize,
    ) {
        // SAFETY: the jobs lie within the slices.
        let run = |job: &Job| unsafe { tile::run::<S, PLAIN>(simd, job) };
        self.each_job(ROW_BLOCK, factor, add, out, out_row, run);
    }

    pub fn by_blas<S: Simd>(
        &self,
        simd: S,
        factor: f64,
        add: bool,
        out: &mut [f64],
        out_row: usize,
    ) {
        // SAFETY: the jobs lie within the slices.
        let run = |job: &Job| unsafe { blas::run(simd, job) };
        self.each_job(self.rows, factor, add, out, out_row, run);
    }

    /// Checks the extents, and cuts the product into jobs of `block` rows and `DEEPEST` terms.
    #[inline(always)]
    fn each_job(
        &self,
        block: usize,
        factor: f64,
        add: bool,
        out: &mut [f64],
        out_row: usize,
        run: impl Fn(&Job),
    ) {
        let (left, rows, columns, depth) = (self.left, self.rows, self.columns, self.depth);
        if rows == 0 || columns == 0 {
            return;
        }
        assert!(depth > 0 && columns.is_multiple_of(LANES));
        assert!((rows - 1) * left.row_step + (depth - 1) * left.column_step < left.data.len());
        assert!((depth - 1) * self.right_row + columns <= self.right.len());
        assert!((rows - 1) * out_row + columns <= out.len());
        let mut first = 0;
        while first < rows {
            for term in (0..depth).step_by(DEEPEST) {
                run(&Job {
                    rows: block.min(rows - first),
                    columns,
                    depth: DEEPEST.min(depth - term),
                    left: left.data[first * left.row_step + term * left.column_step..].as_ptr(),
                    left_row: left.row_step,
                    left_step: left.column_step,
                    right: self.right[term * self.right_row..].as_ptr(),
                    right_step: self.right_row,
                    out: out[first * out_row..].as_mut_ptr(),
                    out_row,
                    factor,
                    finish: if add || term > 0 {
                        Finish::Add
                    } else {
                        Finish::Store
                    },
                });
            }
            first += block;
        }
    }
}
