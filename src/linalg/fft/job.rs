//! Brings lines to the transforms: as columns, as rows that are turned into columns, or as a single
//! row that is folded into columns.

use super::columns::{Columns, Direction, across, untangled, untangled_mean};
use super::plan::{Fft, Folding, Plan};
use crate::linalg::flow::WideComplex;
use crate::linalg::simd::{reverse, transpose_tile};
use crate::linalg::{LANES, Wide};
use num_complex::Complex64;
use pulp::Simd;

/// How lines lie in a run of fields: each plane has `slabs` of them, `inner` side by side.
#[derive(Clone, Copy)]
pub struct Lines {
    pub slabs: usize,
    /// The distance between neighbours on a line: 1 for rows, else a multiple of `LANES`.
    pub inner: usize,
    /// Doubles in one slab of a complex plane.
    pub slab_len: usize,
}

/// Where a run of fields keeps its lines. In a real one, even samples stand for real parts and odd
/// ones for imaginary parts.
#[derive(Clone, Copy)]
pub(super) struct Side {
    pub(super) first: Columns,
    pub(super) is_real: bool,
    pub(super) field_len: usize,
    pub(super) slab_len: usize,
}

// SAFETY: threads use a `Side` for disjoint lines only.
unsafe impl Sync for Side {}

impl Side {
    pub(super) fn new(start: *const f64, is_real: bool, lines: Lines, len: usize) -> Side {
        let (re, inner) = (start.cast_mut(), lines.inner);
        let (slab_len, planes, imaginary, step) = match is_real {
            true => (2 * len * inner, 1, inner, 2 * inner),
            false => (lines.slab_len, 2, lines.slabs * lines.slab_len, inner),
        };
        let im = re.wrapping_add(imaginary);
        Side {
            first: Columns { re, im, step },
            is_real,
            field_len: planes * lines.slabs * slab_len,
            slab_len,
        }
    }

    pub(super) fn at(&self, field: usize, slab: usize) -> Columns {
        self.first
            .shifted(field * self.field_len + slab * self.slab_len)
    }
}

/// One thread's part of a transform. Its methods need lines of the plan's length.
pub(super) struct Job<'a, S> {
    pub(super) simd: S,
    pub(super) fft: &'a Fft,
    pub(super) direction: Direction,
    /// Of the input and of the output.
    pub(super) are_real: [bool; 2],
    /// Two for the passes, one for a real line's spectrum, and one for rows.
    pub(super) buffers: [Columns; 4],
    pub(super) line: &'a mut Vec<Complex64>,
}

impl<S: Simd> Job<'_, S> {
    /// Of complex values, in the first `count` columns at least.
    unsafe fn transform(&mut self, ends: [Columns; 2], count: usize) {
        let [from, to] = ends.map(|end| end.facing(self.direction));
        let factor = (self.fft.len as f64).sqrt().recip();
        // SAFETY: the caller's promise.
        unsafe {
            match &self.fft.plan {
                Plan::Columns(plan) => plan.run(
                    self.simd,
                    from,
                    to,
                    factor,
                    [self.buffers[0], self.buffers[1]],
                ),
                Plan::General(plan) => plan.run(count, [from, to], factor, self.line),
            }
        }
    }

    /// It may be in place, also for real values.
    pub(super) unsafe fn columns(&mut self, [from, to]: [Columns; 2], count: usize) {
        let paired = self.buffers[2];
        // SAFETY: the caller's promise.
        unsafe {
            match self.are_real {
                [true, _] => {
                    self.transform([from, paired], count);
                    self.untangle_columns(paired, to);
                }
                [_, true] => {
                    self.untangle_columns(from, paired);
                    self.transform([paired, to], count);
                }
                _ => self.transform([from, to], count),
            }
        }
    }

    unsafe fn untangle_columns(&self, from: Columns, to: Columns) {
        let (simd, direction, len, turns) = (
            self.simd,
            self.direction,
            self.fft.len,
            &self.fft.half_turns,
        );
        simd.vectorize(
            #[inline(always)]
            // SAFETY: the caller's promise.
            move || unsafe {
                for lane in (0..LANES).step_by(S::F64_LANES) {
                    let (from, to) = (from.shifted(lane), to.shifted(lane));
                    let (mean, [first, second]) = (from.get(simd, 0), untangled_mean(direction));
                    let re = mean.re * first[0] + mean.im * first[1];
                    let im = mean.re * second[0] + mean.im * second[1];
                    to.put(0, WideComplex { re, im });
                    for k in 1..len {
                        let (re, im) = (re.splat(turns[k]), re.splat(turns[len + k]));
                        let modes = [from.get(simd, k), from.get(simd, len - k)];
                        to.put(k, untangled(direction, modes, WideComplex { re, im }));
                    }
                }
            },
        );
    }

    /// Turns `count` rows into columns, and back.
    pub(super) unsafe fn rows(&mut self, ends: [Columns; 2], sides: &[Side; 2], count: usize) {
        let (simd, len, columns) = (self.simd, self.fft.len, self.buffers[3]);
        let turn = |end: usize| {
            let (rows, row_len) = (ends[end], sides[end].slab_len);
            // Real samples alternate between the parts, as the rows of packed columns do.
            let parts = [(rows.re, columns.re), (rows.im, columns.im)];
            let (parts, width, step) = match sides[end].is_real {
                true => (&parts[..1], 2 * len, LANES),
                false => (&parts[..], len, 2 * LANES),
            };
            simd.vectorize(
                #[inline(always)]
                // SAFETY: the caller's promise. The last tile overlaps the one before.
                || unsafe {
                    for &(rows, columns) in parts {
                        for tile in 0..width.div_ceil(LANES) {
                            let first = (tile * LANES).min(width - LANES);
                            let (rows, columns) = (rows.add(first), columns.add(first * step));
                            match end {
                                0 => transpose_tile::<S>(
                                    (rows, row_len, count),
                                    (columns, step, LANES),
                                ),
                                _ => transpose_tile::<S>(
                                    (columns, step, LANES),
                                    (rows, row_len, count),
                                ),
                            }
                        }
                    }
                },
            );
        };
        turn(0);
        // SAFETY: the buffer has the plan's length.
        unsafe { self.columns([columns; 2], count) };
        turn(1);
    }

    pub(super) unsafe fn row(&mut self, [from, to]: [Columns; 2]) {
        let (len, fft) = (self.fft.len, self.fft);
        let flat = |start: *mut f64| Columns {
            re: start,
            im: start.wrapping_add(len),
            step: 1,
        };
        // SAFETY: the caller's promise; a buffer holds `LANES` rows.
        unsafe {
            let Some(folding) = &fft.folding else {
                let column = self.buffers[3];
                copy_line(len, from, column);
                self.columns([column; 2], 1);
                return copy_line(len, column, to);
            };
            let paired = flat(self.buffers[3].re);
            match self.are_real {
                [true, _] => {
                    self.pair_up(from.re, paired);
                    self.fold(folding, paired, paired);
                    self.untangle_row(paired, to);
                }
                [_, true] => {
                    self.untangle_row(from, paired);
                    self.fold(folding, paired, paired);
                    self.pair_up(to.re, paired);
                }
                _ => self.fold(folding, from, to),
            }
        }
    }

    unsafe fn fold(&self, folding: &Folding, from: Columns, to: Columns) {
        let (simd, rows) = (self.simd, self.fft.len / LANES);
        let [first, second, ..] = self.buffers;
        let middle = self.buffers[folding.down.last_scratch()];
        let (from, to) = (from.facing(self.direction), to.facing(self.direction));
        let twiddles = Columns::packed(folding.twiddles.as_ptr().cast_mut());
        let from = Columns {
            step: LANES,
            ..from
        };
        // SAFETY: the caller's promise. The last tile overlaps the one before, and a single one
        // reads rows of the buffer that are of no account.
        unsafe {
            folding.down.run(simd, from, middle, 1.0, [first, second]);
            simd.vectorize(
                #[inline(always)]
                move || {
                    let middle = Columns::packed(middle.re);
                    for tile in 0..rows.div_ceil(LANES) {
                        let start = (tile * LANES).min(rows.saturating_sub(LANES));
                        let [from, twiddles] = [
                            middle.shifted(start * middle.step),
                            twiddles.shifted(start * middle.step),
                        ];
                        let to = Columns {
                            step: rows,
                            ..to.shifted(start)
                        };
                        across(simd, from, twiddles, to);
                    }
                },
            );
        }
    }

    /// Between a real row and its even and odd samples, in the direction of the transform.
    unsafe fn pair_up(&self, row: *mut f64, paired: Columns) {
        let (len, is_forward) = (self.fft.len, self.direction == Direction::Forward);
        // SAFETY: the caller's promise. Only an output is written to.
        self.simd.vectorize(
            #[inline(always)]
            move || unsafe {
                let (even, odd) =
                    std::slice::from_raw_parts_mut(paired.re, 2 * len).split_at_mut(len);
                let parts = even.iter_mut().zip(odd);
                match is_forward {
                    true => (std::slice::from_raw_parts(row.cast::<[f64; 2]>(), len)
                        .iter()
                        .zip(parts))
                    .for_each(|(pair, (even, odd))| [*even, *odd] = *pair),
                    false => (std::slice::from_raw_parts_mut(row.cast::<[f64; 2]>(), len)
                        .iter_mut()
                        .zip(parts))
                    .for_each(|(pair, (even, odd))| *pair = [*even, *odd]),
                }
            },
        );
    }

    unsafe fn untangle_row(&self, from: Columns, to: Columns) {
        let (simd, direction, len) = (self.simd, self.direction, self.fft.len);
        let turns = self.fft.half_turns.as_ptr().cast_mut();
        let turns = Columns {
            re: turns,
            im: turns.wrapping_add(len),
            step: 1,
        };
        simd.vectorize(
            #[inline(always)]
            // SAFETY: the caller's promise. The last register overlaps the one before.
            move || unsafe {
                for k in (1..len).step_by(S::F64_LANES) {
                    let k = k.min(len - S::F64_LANES);
                    let mirror = from.get(simd, len + 1 - k - S::F64_LANES);
                    let re = Wide {
                        simd,
                        lanes: reverse(simd, mirror.re.lanes),
                    };
                    let im = Wide {
                        simd,
                        lanes: reverse(simd, mirror.im.lanes),
                    };
                    let modes = [from.get(simd, k), WideComplex { re, im }];
                    to.put(k, untangled(direction, modes, turns.get(simd, k)));
                }
                [*to.re, *to.im] =
                    untangled_mean(direction).map(|[a, b]| a * *from.re + b * *from.im);
            },
        );
    }
}

unsafe fn copy_line(len: usize, from: Columns, to: Columns) {
    for row in 0..len {
        // SAFETY: the caller's promise that both have `len` rows.
        unsafe {
            *to.re.add(row * to.step) = *from.re.add(row * from.step);
            *to.im.add(row * to.step) = *from.im.add(row * from.step);
        }
    }
}
