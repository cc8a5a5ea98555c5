//! The operations of `Folded` as two products by BLAS: one for the even modes, one for the odd.
//!
//! Each needs two modes or more, and `LANES` points or more.

use super::folded::row_step;
use super::simd::{interleave, load, reverse, store};
use super::tile::{Finish, Job};
use super::{Folded, LANES, Vector, blas, padded, staggered};
use ndarray::{ArrayView2, ArrayViewMut2};
use pulp::Simd;
use std::cell::Cell;

/// Rows, and columns, that are taken together: their halves stay in the cache between the passes.
const ROWS: usize = 96;
const COLUMNS: usize = 4 * LANES;

thread_local! {
    /// For `expand_rows`, whose callers bring none.
    static SCRATCH: Cell<Vector> = Cell::default();
}

impl Folded<'_> {
    pub fn expand_rows_by_blas<S: Simd>(
        &self,
        simd: S,
        rows: usize,
        from: &[f64],
        factor: f64,
        to: &mut [f64],
    ) {
        let (points, half, lanes) = (self.points, self.half(), S::F64_LANES);
        self.assert_halves(self.modes, half);
        let (from_row, to_row, row) = (padded(self.modes), padded(points), padded(half));
        let block = rows.clamp(1, ROWS);
        let mut scratch = SCRATCH.try_with(Cell::take).unwrap_or_default();
        let both = scratch.at_least(block * (2 * row + from_row));
        let (sums, parts) = both.split_at_mut(2 * block * row);
        let blocks = from[..rows * from_row].chunks(block * from_row);
        for (from, to) in blocks.zip(to[..rows * to_row].chunks_mut(block * to_row)) {
            let count = from.len() / from_row;
            let (even, odd) = parts.split_at_mut(block * from_row / 2);
            simd.vectorize(
                #[inline(always)]
                || sort_by_parity(from, even, odd),
            );
            let (sums, to) = (sums.as_mut_ptr(), to.as_mut_ptr());
            // SAFETY: the table was asserted, and the rest lies within the slices cut above.
            unsafe {
                for (parity, part) in [even, odd].into_iter().enumerate() {
                    let job = Job {
                        rows: count,
                        columns: row,
                        depth: self.modes_of(parity),
                        left: part.as_ptr(),
                        left_row: from_row / 2,
                        left_step: 1,
                        right: self.table.as_ptr().add(parity * self.table_row),
                        right_step: 2 * self.table_row,
                        out: sums.add(parity * block * row),
                        out_row: row,
                        factor: 1.0,
                        finish: Finish::Store,
                    };
                    blas::run(simd, &job);
                }
                simd.vectorize(
                    #[inline(always)]
                    move || {
                        let factor = simd.splat_f64s(factor);
                        for line in 0..count {
                            let (sums, to) = (sums.add(line * row), to.add(line * to_row));
                            to.add(to_row - LANES).write_bytes(0, LANES);
                            for at in (0..half.div_ceil(lanes)).map(|index| index * lanes) {
                                let a = load::<S>(sums.add(at));
                                let b = load::<S>(sums.add(block * row + at));
                                let mirror = simd.mul_f64s(factor, simd.sub_f64s(a, b));
                                store::<S>(to.add(points - lanes - at), reverse(simd, mirror));
                                store::<S>(to.add(at), simd.mul_f64s(factor, simd.add_f64s(a, b)));
                            }
                        }
                    },
                );
            }
        }
        // A thread that is ending has nowhere to keep it.
        let _ = SCRATCH.try_with(|kept| kept.set(scratch));
    }

    pub fn reduce_rows_by_blas<S: Simd>(
        &self,
        simd: S,
        rows: usize,
        from: &[f64],
        factor: f64,
        to: &mut [f64],
        scratch: &mut Vector,
    ) {
        let (modes, points, half, lanes) = (self.modes, self.points, self.half(), S::F64_LANES);
        self.assert_halves(half, modes);
        let (from_row, to_row, row) = (padded(points), padded(modes), padded(half));
        let (block, width) = (rows.clamp(1, ROWS), padded(to_row / 2));
        let (tables, table_row, rest) = self.sorted(simd, scratch, 2 * block * (row + width));
        let (folded, sums) = rest.split_at_mut(2 * block * row);
        let blocks = from[..rows * from_row].chunks(block * from_row);
        for (from, to) in blocks.zip(to[..rows * to_row].chunks_mut(block * to_row)) {
            let (count, from, to) = (from.len() / from_row, from.as_ptr(), to.as_mut_ptr());
            let (folded, sums) = (folded.as_mut_ptr(), sums.as_mut_ptr());
            // SAFETY: everything lies within the slices cut above.
            unsafe {
                simd.vectorize(
                    #[inline(always)]
                    move || {
                        for line in 0..count {
                            let (from, to) = (from.add(line * from_row), folded.add(line * row));
                            for at in (0..half.div_ceil(lanes)).map(|index| index * lanes) {
                                let a = load::<S>(from.add(at));
                                let b = reverse(simd, load::<S>(from.add(points - lanes - at)));
                                store::<S>(to.add(at), simd.add_f64s(a, b));
                                store::<S>(to.add(block * row + at), simd.sub_f64s(a, b));
                            }
                        }
                    },
                );
                for (parity, table) in tables.into_iter().enumerate() {
                    let job = Job {
                        rows: count,
                        columns: width,
                        depth: half,
                        left: folded.add(parity * block * row),
                        left_row: row,
                        left_step: 1,
                        right: table.as_ptr(),
                        right_step: table_row,
                        out: sums.add(parity * block * width),
                        out_row: width,
                        factor,
                        finish: Finish::Store,
                    };
                    blas::run(simd, &job);
                }
                simd.vectorize(
                    #[inline(always)]
                    move || {
                        for line in 0..count {
                            let (sums, to) = (sums.add(line * width), to.add(line * to_row));
                            for at in (0..to_row.div_ceil(2 * lanes)).map(|index| index * lanes) {
                                let even = load::<S>(sums.add(at));
                                let odd = load::<S>(sums.add(block * width + at));
                                let [first, second] = interleave(simd, even, odd);
                                store::<S>(to.add(2 * at), first);
                                if 2 * at + lanes < to_row {
                                    store::<S>(to.add(2 * at + lanes), second);
                                }
                            }
                            (modes..to_row).for_each(|at| *to.add(at) = 0.0);
                        }
                    },
                );
            }
        }
    }

    pub fn expand_columns_by_blas<S: Simd>(
        &self,
        simd: S,
        mut data: ArrayViewMut2<f64>,
        scratch: &mut Vector,
    ) {
        let (points, half, lanes) = (self.points, self.half(), S::F64_LANES);
        self.assert_halves(self.modes, half);
        assert!(self.modes <= points);
        let (step, columns) = (row_step(&data.view(), points), data.ncols());
        let sums = scratch.at_least(2 * half * COLUMNS).as_mut_ptr();
        for column in (0..columns).step_by(COLUMNS) {
            let width = COLUMNS.min(columns - column);
            // SAFETY: the strip lies within the view, and its sums within the scratch.
            unsafe {
                let strip = data.as_mut_ptr().add(column);
                for parity in 0..2 {
                    let job = Job {
                        rows: half,
                        columns: width,
                        depth: self.modes_of(parity),
                        left: self.table.as_ptr().add(parity * self.table_row),
                        left_row: 1,
                        left_step: 2 * self.table_row,
                        right: strip.add(parity * step),
                        right_step: 2 * step,
                        out: sums.add(parity * half * width),
                        out_row: width,
                        factor: 1.0,
                        finish: Finish::Store,
                    };
                    blas::run(simd, &job);
                }
                simd.vectorize(
                    #[inline(always)]
                    move || {
                        for row in 0..half {
                            let mirror = strip.add((points - 1 - row) * step);
                            for at in (0..width / lanes).map(|index| index * lanes) {
                                let a = load::<S>(sums.add(row * width + at));
                                let b = load::<S>(sums.add((half + row) * width + at));
                                store::<S>(mirror.add(at), simd.sub_f64s(a, b));
                                store::<S>(strip.add(row * step + at), simd.add_f64s(a, b));
                            }
                        }
                    },
                );
            }
        }
    }

    pub fn reduce_columns_by_blas<S: Simd>(
        &self,
        simd: S,
        from: ArrayView2<f64>,
        mut to: ArrayViewMut2<f64>,
        scratch: &mut Vector,
    ) {
        let (points, half, lanes) = (self.points, self.half(), S::F64_LANES);
        self.assert_halves(half, self.modes);
        assert_eq!(from.ncols(), to.ncols());
        let (from_step, to_step) = (row_step(&from, points), row_step(&to.view(), self.modes));
        let (tables, table_row, folded) = self.sorted(simd, scratch, 2 * half * COLUMNS);
        let folded = folded.as_mut_ptr();
        for column in (0..from.ncols()).step_by(COLUMNS) {
            let width = COLUMNS.min(from.ncols() - column);
            // SAFETY: the strip lies within both views, and its folded copy within the scratch.
            unsafe {
                let strip = from.as_ptr().add(column);
                simd.vectorize(
                    #[inline(always)]
                    move || {
                        for row in 0..half {
                            let mirror = strip.add((points - 1 - row) * from_step);
                            for at in (0..width / lanes).map(|index| index * lanes) {
                                let a = load::<S>(strip.add(row * from_step + at));
                                let b = load::<S>(mirror.add(at));
                                let sums = folded.add(row * width + at);
                                store::<S>(sums, simd.add_f64s(a, b));
                                store::<S>(sums.add(half * width), simd.sub_f64s(a, b));
                            }
                        }
                    },
                );
                for (parity, table) in tables.into_iter().enumerate() {
                    let job = Job {
                        rows: self.modes_of(parity),
                        columns: width,
                        depth: half,
                        left: table.as_ptr(),
                        left_row: 1,
                        left_step: table_row,
                        right: folded.add(parity * half * width),
                        right_step: width,
                        out: to.as_mut_ptr().add(parity * to_step + column),
                        out_row: 2 * to_step,
                        factor: 1.0,
                        finish: Finish::Store,
                    };
                    blas::run(simd, &job);
                }
            }
        }
    }

    fn assert_halves(&self, rows: usize, columns: usize) {
        assert!(self.modes >= 2 && self.points >= LANES);
        self.assert_table(rows, columns);
    }

    fn modes_of(&self, parity: usize) -> usize {
        (self.modes - parity).div_ceil(2)
    }

    /// The even and the odd columns of a table to reduce with, as BLAS cannot skip entries. Also
    /// the step between their rows, and `more` doubles of the scratch.
    fn sorted<'a, S: Simd>(
        &self,
        simd: S,
        scratch: &'a mut Vector,
        more: usize,
    ) -> ([&'a [f64]; 2], usize, &'a mut [f64]) {
        let row = staggered(padded(self.modes) / 2);
        let len = self.half() * row;
        let (even, rest) = scratch.at_least(2 * len + more).split_at_mut(len);
        let (odd, rest) = rest.split_at_mut(len);
        simd.vectorize(
            #[inline(always)]
            || {
                let halves = even.chunks_mut(row).zip(odd.chunks_mut(row));
                for (from, (even, odd)) in self.table.chunks(self.table_row).zip(halves) {
                    sort_by_parity(&from[..padded(self.modes)], even, odd);
                }
            },
        );
        ([even, odd], row, rest)
    }
}

#[inline(always)]
fn sort_by_parity(from: &[f64], even: &mut [f64], odd: &mut [f64]) {
    let halves = even.as_chunks_mut().0.iter_mut().zip(odd.as_chunks_mut().0);
    for (&[a, b, c, d, e, f, g, h], (even, odd)) in from.as_chunks().0.iter().zip(halves) {
        (*even, *odd) = ([a, c, e, g], [b, d, f, h]);
    }
}
