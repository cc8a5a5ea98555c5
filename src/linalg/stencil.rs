//! A sum of shifted, banded copies of a tensor, in one pass over the output.

use super::simd::load;
use super::{GUARD, LANES, Pool, Vector};
use pulp::{Arch, Simd, WithSimd};
use std::mem::MaybeUninit;
use std::ops::Range;

/// Six axes, and the members.
pub const RANK: usize = 7;

/// Taps gathered on the stack at a time; a longer stencil takes several passes over a slab.
const BATCH: usize = 64;

/// The most vectors across a tile, and its rows: each band is loaded once for all of them.
const TILE: usize = 4;
const TALL: usize = 4;

/// `out[i] += sign * prod_k bands[k][i_k] * source[i + shift]`, where that index exists.
#[derive(Clone, Copy, Debug)]
pub struct Tap {
    pub source: usize,
    pub plane: usize,
    pub sign: f64,
    pub shift: [i8; RANK],
    /// Numbers of bands; `None` is all ones. A band of axis 0 must itself be zero wherever the
    /// index or its shift is out of range, and is needed unless the rows match and do not shift.
    pub bands: [Option<u32>; RANK],
}

/// Extents of a tensor of one or more planes. The first is a multiple of `LANES`.
#[derive(Clone, Copy, Debug)]
pub struct Extents {
    /// At least 2.
    pub rank: usize,
    pub of: [usize; RANK],
}

/// Bands of equal length, one after another.
#[derive(Clone, Copy)]
pub struct Bands<'a> {
    pub values: &'a [f64],
    pub len: usize,
}

pub struct Stencil<'a> {
    pub taps: &'a [Tap],
    /// The taps of each output plane.
    pub planes: &'a [Range<usize>],
    pub bands: Bands<'a>,
    pub sources: &'a [(&'a Vector, Extents)],
    pub extents: Extents,
}

impl Stencil<'_> {
    /// Overwrites `out`.
    pub fn apply(&self, out: &mut [f64], pool: &Pool) {
        pool.split(out, self.extents.of[0], |offset, out| {
            Arch::new().dispatch(Rows {
                stencil: self,
                offset,
                out,
            });
        });
    }

    /// The tap as one slab sees it, for those of `rows` where it has a source.
    #[inline(always)]
    fn resolve(&self, tap: &Tap, outer: &[usize; RANK], rows: &Range<usize>) -> Option<Resolved> {
        let (source, extents) = &self.sources[tap.source];
        let band = |number: u32| &self.bands.values[number as usize * self.bands.len..];
        let mut factor = tap.sign;
        let mut slab = tap.plane;
        for k in (2..self.extents.rank).rev() {
            let index = outer[k].wrapping_add_signed(tap.shift[k].into());
            if index >= extents.of[k] {
                return None;
            }
            slab = slab * extents.of[k] + index;
            if let Some(number) = tap.bands[k] {
                factor *= band(number)[outer[k]];
            }
        }
        let (stride, down) = (extents.of[0], isize::from(tap.shift[1]));
        let first = (rows.start as isize).max(-down);
        let end = (rows.end as isize).min(extents.of[1] as isize - down);
        if first >= end || isize::from(tap.shift[0]) >= stride as isize {
            return None;
        }
        let first_row = slab * extents.of[1] + (first + down) as usize;
        let start = (GUARD + first_row * stride).wrapping_add_signed(tap.shift[0].into());
        let (first, count, width) = (first as usize, (end - first) as usize, self.extents.of[0]);
        let null = std::ptr::null();
        let columns = stride.saturating_add_signed(-isize::from(tap.shift[0]));
        let read = width.min(columns + TILE * LANES);
        Some(Resolved {
            source: source.guarded()[start..][..(count - 1) * stride + read].as_ptr(),
            columns,
            stride,
            first,
            count,
            factor,
            across: tap.bands[0].map_or(null, |n| band(n)[..width].as_ptr()),
            down: tap.bands[1].map_or(null, |n| band(n)[first..first + count].as_ptr()),
        })
    }
}

/// `source` is valid for `count` rows, `across` for one row and `down` for `count` values.
#[derive(Clone, Copy)]
struct Resolved {
    source: *const f64,
    /// Strips that start here or later lie wholly beyond the source's rows.
    columns: usize,
    stride: usize,
    first: usize,
    count: usize,
    factor: f64,
    across: *const f64,
    down: *const f64,
}

struct Rows<'a> {
    stencil: &'a Stencil<'a>,
    offset: usize,
    out: &'a mut [f64],
}

impl WithSimd for Rows<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let (stencil, mut out) = (self.stencil, self.out);
        let Extents { rank, of } = stencil.extents;
        let mut index = [0; RANK];
        let mut plane = 0;
        if self.offset > 0 {
            plane = self.offset / of[0];
            for k in 1..rank {
                (plane, index[k]) = (plane / of[k], plane % of[k]);
            }
        }
        let mut batch = [const { MaybeUninit::<Resolved>::uninit() }; BATCH];
        while !out.is_empty() {
            let mut rows = index[1]..of[1];
            if rows.len() * of[0] > out.len() {
                rows.end = rows.start + out.len() / of[0];
            }
            let (slab, rest) = out.split_at_mut(rows.len() * of[0]);
            let mut taps = stencil.taps[stencil.planes[plane].clone()].iter();
            let mut accumulate = false;
            loop {
                let mut count = 0;
                for tap in taps.by_ref().take(BATCH) {
                    if let Some(resolved) = stencil.resolve(tap, &index, &rows) {
                        batch[count].write(resolved);
                        count += 1;
                    }
                }
                // SAFETY: the first `count` entries were just written.
                let resolved = unsafe { std::slice::from_raw_parts(batch.as_ptr().cast(), count) };
                sweep(simd, resolved, rows.clone(), slab, of[0], accumulate);
                accumulate = true;
                if taps.len() == 0 {
                    break;
                }
            }
            out = rest;
            index[1] = 0;
            let carried = (2..rank).all(|k| {
                index[k] = if index[k] + 1 < of[k] {
                    index[k] + 1
                } else {
                    0
                };
                index[k] == 0
            });
            plane += usize::from(carried);
        }
    }
}

#[inline(always)]
fn sweep<S: Simd>(
    simd: S,
    taps: &[Resolved],
    rows: Range<usize>,
    slab: &mut [f64],
    width: usize,
    accumulate: bool,
) {
    let widest = (S::REGISTER_COUNT / (2 * TALL)).clamp(1, TILE);
    let mut column = 0;
    while column < width {
        let left = (width - column) / S::F64_LANES;
        let vectors = left.div_ceil(left.div_ceil(widest));
        let strip = Strip {
            taps,
            rows: rows.clone(),
            width,
            column,
            accumulate,
        };
        match vectors {
            1 => strip.run::<S, { 2 * TALL }, 1>(simd, slab),
            2 => strip.run::<S, TALL, 2>(simd, slab),
            3 => strip.run::<S, TALL, 3>(simd, slab),
            _ => strip.run::<S, TALL, TILE>(simd, slab),
        }
        column += vectors * S::F64_LANES;
    }
}

/// A few vectors' worth of columns, down all rows of a slab.
struct Strip<'a> {
    taps: &'a [Resolved],
    rows: Range<usize>,
    width: usize,
    column: usize,
    accumulate: bool,
}

impl Strip<'_> {
    /// In tiles of `R` rows by `C` vectors.
    #[inline(always)]
    fn run<S: Simd, const R: usize, const C: usize>(&self, simd: S, slab: &mut [f64]) {
        let mut top = self.rows.start;
        while top < self.rows.end {
            let mut sums = [[simd.splat_f64s(0.0); C]; R];
            for tap in self.taps.iter().filter(|tap| self.column < tap.columns) {
                tap.add_to(simd, top, self.column, &mut sums);
            }
            for (r, sums) in sums.iter().enumerate() {
                if top + r < self.rows.end {
                    let start = (top + r - self.rows.start) * self.width + self.column;
                    let out = S::as_mut_simd_f64s(&mut slab[start..][..C * S::F64_LANES]).0;
                    for (out, &sum) in out.iter_mut().zip(sums) {
                        *out = if self.accumulate {
                            simd.add_f64s(*out, sum)
                        } else {
                            sum
                        };
                    }
                }
            }
            top += R;
        }
    }
}

impl Resolved {
    /// Adds this tap to the tile whose corner is at `top` and `column`.
    #[inline(always)]
    fn add_to<S: Simd, const R: usize, const C: usize>(
        &self,
        simd: S,
        top: usize,
        column: usize,
        sums: &mut [[S::f64s; C]; R],
    ) {
        let first = top.wrapping_sub(self.first);
        let corner = self
            .source
            .wrapping_add(first.wrapping_mul(self.stride).wrapping_add(column));
        // A macro, since a closure need not inherit the instruction set.
        macro_rules! each_row {
            (|$row:pat_param, $c:pat_param| $weight:expr) => {
                for (r, sums) in sums.iter_mut().enumerate() {
                    let row = first.wrapping_add(r);
                    if row < self.count {
                        let source = corner.wrapping_add(r * self.stride);
                        for (c, sum) in sums.iter_mut().enumerate() {
                            let ($row, $c) = (row, c);
                            *sum = simd.mul_add_e_f64s(
                                $weight,
                                load::<S>(source.add(c * S::F64_LANES)),
                                *sum,
                            );
                        }
                    }
                }
            };
        }
        let mut weights = [simd.splat_f64s(self.factor); C];
        // SAFETY: each row read is below `count`, and the strip lies within what `resolve` checked.
        unsafe {
            if !self.across.is_null() {
                for (c, weight) in weights.iter_mut().enumerate() {
                    *weight = simd.mul_f64s(
                        *weight,
                        load::<S>(self.across.add(column + c * S::F64_LANES)),
                    );
                }
            }
            if self.down.is_null() {
                each_row!(|_, c| weights[c]);
            } else if self.across.is_null() {
                each_row!(|row, _| simd.mul_f64s(weights[0], simd.splat_f64s(*self.down.add(row))));
            } else {
                each_row!(|row, c| simd.mul_f64s(weights[c], simd.splat_f64s(*self.down.add(row))));
            }
        }
    }
}
