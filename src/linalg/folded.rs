//! Products with a matrix of functions that are even and odd in turn, at symmetric points.
//!
//! Only the first half of the points is stored and multiplied, which halves the work.

use super::product::ROW_BLOCK;
use super::route::Operation;
use super::simd::{interleave, load, reverse, store, with_best_simd};
use super::tile::{self, Finish, Job, MIRRORED, PAIRED, PLAIN, next_strip, strip_width};
use super::{LANES, Product, Strided, Vector, padded};
use ndarray::{ArrayView2, ArrayViewMut2};
use pulp::Simd;

/// The first `modes` functions of a table, at `points` points.
#[derive(Clone, Copy)]
pub struct Folded<'a> {
    pub modes: usize,
    pub points: usize,
    /// To expand: a row per function, of its values at the first `padded(half)` points.
    /// To reduce: a row per point of the first half, of the weighted functions there; the weight
    /// of a middle point is halved.
    pub table: &'a [f64],
    pub table_row: usize,
}

impl Folded<'_> {
    pub(super) fn half(&self) -> usize {
        self.points.div_ceil(2)
    }

    pub(super) fn assert_table(&self, rows: usize, columns: usize) {
        assert!(0 < self.modes && 0 < self.points);
        assert!((rows - 1) * self.table_row + padded(columns) <= self.table.len());
    }

    /// Turns `rows` padded rows of coefficients into padded rows of values.
    pub fn expand_rows(&self, rows: usize, from: &[f64], factor: f64, to: &mut [f64]) {
        if Operation::ExpandRows.goes_to_blas(self.modes, self.points, rows) {
            with_best_simd!(|simd| self.expand_rows_by_blas(simd, rows, from, factor, to))
        } else {
            with_best_simd!(|simd| self.expand_rows_with(simd, rows, from, factor, to))
        }
    }

    /// Turns `rows` padded rows of values into padded rows of coefficients.
    pub fn reduce_rows(
        &self,
        rows: usize,
        from: &[f64],
        factor: f64,
        to: &mut [f64],
        scratch: &mut Vector,
    ) {
        if Operation::ReduceRows.goes_to_blas(self.modes, self.points, rows) {
            with_best_simd!(|simd| self.reduce_rows_by_blas(simd, rows, from, factor, to, scratch))
        } else {
            with_best_simd!(|simd| self.reduce_rows_with(simd, rows, from, factor, to, scratch))
        }
    }

    /// Turns the coefficients at the top of each column into values that fill it.
    pub fn expand_columns(&self, data: ArrayViewMut2<f64>, scratch: &mut Vector) {
        if Operation::ExpandColumns.goes_to_blas(self.modes, self.points, data.ncols()) {
            with_best_simd!(|simd| self.expand_columns_by_blas(simd, data, scratch))
        } else {
            with_best_simd!(|simd| self.expand_columns_with(simd, data, scratch))
        }
    }

    /// Turns each column of values into a column of coefficients.
    pub fn reduce_columns(
        &self,
        from: ArrayView2<f64>,
        to: ArrayViewMut2<f64>,
        scratch: &mut Vector,
    ) {
        if Operation::ReduceColumns.goes_to_blas(self.modes, self.points, from.ncols()) {
            with_best_simd!(|simd| self.reduce_columns_by_blas(simd, from, to, scratch))
        } else {
            with_best_simd!(|simd| self.reduce_columns_with(simd, from, to, scratch))
        }
    }

    pub fn expand_rows_with<S: Simd>(
        &self,
        simd: S,
        rows: usize,
        from: &[f64],
        factor: f64,
        to: &mut [f64],
    ) {
        let (from_row, to_row) = (padded(self.modes), padded(self.points));
        self.assert_table(self.modes, self.half());
        assert!(rows * from_row <= from.len() && rows * to_row <= to.len());
        if self.points < LANES {
            let product = Product {
                rows,
                columns: LANES,
                depth: self.modes,
                left: Strided::by_rows(from, from_row),
                right: self.table,
                right_row: self.table_row,
            };
            return product.by_tiles(simd, factor, false, to, to_row);
        }
        let mut first = 0;
        while first < rows {
            let count = ROW_BLOCK.min(rows - first);
            if to_row != self.points {
                // Stale padding would grow without bound in the transforms along other axes.
                for row in first + 1..=first + count {
                    to[row * to_row - LANES..][..LANES].fill(0.0);
                }
            }
            let job = Job {
                rows: count,
                columns: self.half().next_multiple_of(S::F64_LANES),
                depth: self.modes,
                left: from[first * from_row..].as_ptr(),
                left_row: from_row,
                left_step: 1,
                right: self.table.as_ptr(),
                right_step: self.table_row,
                out: to[first * to_row..].as_mut_ptr(),
                out_row: to_row,
                factor,
                finish: Finish::MirrorColumns(self.points),
            };
            // SAFETY: asserted above; with `LANES` points or more, the columns do not exceed them.
            unsafe { tile::run::<S, MIRRORED>(simd, &job) };
            first += count;
        }
    }

    pub fn reduce_rows_with<S: Simd>(
        &self,
        simd: S,
        rows: usize,
        from: &[f64],
        factor: f64,
        to: &mut [f64],
        scratch: &mut Vector,
    ) {
        let (from_row, to_row) = (padded(self.points), padded(self.modes));
        let pairs_row = 2 * padded(self.half());
        self.assert_table(self.half(), self.modes);
        assert!(rows * from_row <= from.len() && rows * to_row <= to.len());
        let pairs = scratch.at_least(ROW_BLOCK.min(rows) * pairs_row);
        let mut first = 0;
        while first < rows {
            let count = ROW_BLOCK.min(rows - first);
            let block = &from[first * from_row..][..count * from_row];
            fold_into_pairs(simd, count, self.points, block, pairs);
            let job = Job {
                rows: count,
                columns: to_row,
                depth: self.half(),
                left: pairs.as_ptr(),
                left_row: pairs_row,
                left_step: 2,
                right: self.table.as_ptr(),
                right_step: self.table_row,
                out: to[first * to_row..].as_mut_ptr(),
                out_row: to_row,
                factor,
                finish: Finish::ZeroFrom(self.modes),
            };
            // SAFETY: the extents were asserted above.
            unsafe { tile::run::<S, PAIRED>(simd, &job) };
            first += count;
        }
    }

    pub fn expand_columns_with<S: Simd>(
        &self,
        simd: S,
        mut data: ArrayViewMut2<f64>,
        scratch: &mut Vector,
    ) {
        let (modes, lanes) = (self.modes, S::F64_LANES);
        self.assert_table(modes, self.half());
        let step = row_step(&data.view(), self.points);
        let packed = scratch.at_least(modes * strip_width::<S>() * lanes);
        let packed = packed.as_mut_ptr();
        for (column, width) in strips::<S>(data.ncols()) {
            // SAFETY: the strip lies within the view, and its copy within the scratch.
            unsafe {
                let strip = data.as_mut_ptr().add(column);
                simd.vectorize(
                    #[inline(always)]
                    move || {
                        for row in 0..modes {
                            for index in 0..strip_width::<S>() {
                                if index * lanes < width {
                                    let vector = load::<S>(strip.add(row * step + index * lanes));
                                    store::<S>(packed.add(row * width + index * lanes), vector);
                                }
                            }
                        }
                    },
                );
                let job = Job {
                    rows: self.half(),
                    columns: width,
                    depth: modes,
                    left: self.table.as_ptr(),
                    left_row: 1,
                    left_step: self.table_row,
                    right: packed,
                    right_step: width,
                    out: strip,
                    out_row: step,
                    factor: 1.0,
                    finish: Finish::MirrorRows(self.points),
                };
                tile::run::<S, MIRRORED>(simd, &job);
            }
        }
    }

    pub fn reduce_columns_with<S: Simd>(
        &self,
        simd: S,
        from: ArrayView2<f64>,
        mut to: ArrayViewMut2<f64>,
        scratch: &mut Vector,
    ) {
        let (points, half, lanes) = (self.points, self.half(), S::F64_LANES);
        self.assert_table(half, self.modes);
        assert_eq!(from.ncols(), to.ncols());
        let (from_step, to_step) = (row_step(&from, points), row_step(&to.view(), self.modes));
        let packed = scratch.at_least(2 * half * strip_width::<S>() * lanes);
        let packed = packed.as_mut_ptr();
        for (column, width) in strips::<S>(from.ncols()) {
            // SAFETY: the strip lies within both views, and its folded copy within the scratch.
            unsafe {
                let strip = from.as_ptr().add(column);
                simd.vectorize(
                    #[inline(always)]
                    move || {
                        for row in 0..half {
                            let mirror = strip.add((points - 1 - row) * from_step);
                            for index in 0..strip_width::<S>() {
                                let at = index * lanes;
                                if at < width {
                                    let a = load::<S>(strip.add(row * from_step + at));
                                    let b = load::<S>(mirror.add(at));
                                    let sums = packed.add(row * width + at);
                                    store::<S>(sums, simd.add_f64s(a, b));
                                    store::<S>(sums.add(half * width), simd.sub_f64s(a, b));
                                }
                            }
                        }
                    },
                );
                for parity in 0..self.modes.min(2) {
                    let job = Job {
                        rows: (self.modes - parity).div_ceil(2),
                        columns: width,
                        depth: half,
                        left: self.table.as_ptr().add(parity),
                        left_row: 2,
                        left_step: self.table_row,
                        right: packed.add(parity * half * width),
                        right_step: width,
                        out: to.as_mut_ptr().add(parity * to_step + column),
                        out_row: 2 * to_step,
                        factor: 1.0,
                        finish: Finish::Store,
                    };
                    tile::run::<S, PLAIN>(simd, &job);
                }
            }
        }
    }
}

/// Doubles between the rows of a view, which must have `rows` rows of whole vectors.
pub(super) fn row_step(view: &ArrayView2<f64>, rows: usize) -> usize {
    assert!(view.nrows() == rows && view.ncols().is_multiple_of(LANES));
    assert!(view.strides()[0] >= 0 && view.strides()[1] == 1);
    view.strides()[0] as usize
}

/// The first column and the width of each strip.
fn strips<S: Simd>(columns: usize) -> impl Iterator<Item = (usize, usize)> {
    let mut next = 0;
    std::iter::from_fn(move || {
        let width = S::F64_LANES * next_strip((columns - next) / S::F64_LANES, strip_width::<S>());
        next += width;
        (width > 0).then_some((next - width, width))
    })
}

/// For each point of the first half of each row: its value plus, then minus, that of its mirror.
#[inline(always)]
fn fold_into_pairs<S: Simd>(simd: S, rows: usize, points: usize, from: &[f64], to: &mut [f64]) {
    let (half, lanes) = (points.div_ceil(2), S::F64_LANES);
    let (from_row, to_row) = (padded(points), 2 * padded(half));
    assert!(rows * from_row <= from.len() && rows * to_row <= to.len());
    if points < LANES {
        for (from, to) in from.chunks(from_row).zip(to.chunks_mut(to_row)) {
            for point in 0..half {
                let (a, b) = (from[point], from[points - 1 - point]);
                (to[2 * point], to[2 * point + 1]) = (a + b, a - b);
            }
        }
        return;
    }
    let (from, to) = (from.as_ptr(), to.as_mut_ptr());
    simd.vectorize(
        #[inline(always)]
        move || {
            for row in 0..rows {
                for index in 0..half.div_ceil(lanes) {
                    let at = index * lanes;
                    // SAFETY: with `LANES` points or more, `at + lanes` does not exceed them.
                    unsafe {
                        let (from, to) = (from.add(row * from_row), to.add(row * to_row + 2 * at));
                        let a = load::<S>(from.add(at));
                        let b = reverse(simd, load::<S>(from.add(points - lanes - at)));
                        let pairs = interleave(simd, simd.add_f64s(a, b), simd.sub_f64s(a, b));
                        store::<S>(to, pairs[0]);
                        store::<S>(to.add(lanes), pairs[1]);
                    }
                }
            }
        },
    );
}
