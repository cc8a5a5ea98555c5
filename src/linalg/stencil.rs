//! A sum of shifted, banded copies of a tensor, in one pass over the output.

use super::{GUARD, LANES, Pool, Vector};
use pulp::{Arch, Simd, WithSimd};
use std::mem::MaybeUninit;
use std::ops::Range;

/// Six axes, and the members.
pub const RANK: usize = 7;

/// Taps gathered on the stack at a time; a longer stencil takes several passes over a slab.
const BATCH: usize = 64;

/// Accumulators in a tile: eight leave room for the operands in 16 registers.
const TILE: usize = 8;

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
    let mut column = 0;
    while column < width {
        let vectors = ((width - column) / S::F64_LANES).min(TILE);
        let strip = Strip {
            taps,
            rows: rows.clone(),
            width,
            column,
            accumulate,
        };
        match vectors {
            1 => strip.run::<S, 1>(simd, slab),
            2 => strip.run::<S, 2>(simd, slab),
            3 => strip.run::<S, 3>(simd, slab),
            4 => strip.run::<S, 4>(simd, slab),
            5 => strip.run::<S, 5>(simd, slab),
            6 => strip.run::<S, 6>(simd, slab),
            7 => strip.run::<S, 7>(simd, slab),
            _ => strip.run::<S, TILE>(simd, slab),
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
    #[inline(always)]
    fn run<S: Simd, const C: usize>(&self, simd: S, slab: &mut [f64]) {
        for (number, row) in self.rows.clone().enumerate() {
            let out = &mut slab[number * self.width + self.column..][..C * S::F64_LANES];
            let out = S::as_mut_simd_f64s(out).0;
            let mut sums = [simd.splat_f64s(0.0); C];
            if self.accumulate {
                sums.copy_from_slice(out);
            }
            for tap in self.taps {
                let row = row.wrapping_sub(tap.first);
                if row >= tap.count || self.column >= tap.columns {
                    continue;
                }
                // SAFETY: `row < count` and the strip lies within a row, as `resolve` checked.
                unsafe {
                    let source = tap.source.add(row * tap.stride + self.column);
                    let mut factor = tap.factor;
                    if !tap.down.is_null() {
                        factor *= *tap.down.add(row);
                    }
                    let factor = simd.splat_f64s(factor);
                    if tap.across.is_null() {
                        for (c, sum) in sums.iter_mut().enumerate() {
                            *sum = simd.mul_add_e_f64s(factor, load::<S>(source, c), *sum);
                        }
                    } else {
                        let across = tap.across.add(self.column);
                        for (c, sum) in sums.iter_mut().enumerate() {
                            let weight = simd.mul_f64s(factor, load::<S>(across, c));
                            *sum = simd.mul_add_e_f64s(weight, load::<S>(source, c), *sum);
                        }
                    }
                }
            }
            out.copy_from_slice(&sums);
        }
    }
}

/// # Safety
/// Vector number `vector` from `start` must be readable.
#[inline(always)]
unsafe fn load<S: Simd>(start: *const f64, vector: usize) -> S::f64s {
    unsafe { start.cast::<S::f64s>().add(vector).read_unaligned() }
}

/// A band that is a weighted sum of others, and zero from `live` on.
#[derive(Clone, Debug)]
pub struct Blend {
    pub parts: Range<usize>,
    pub live: usize,
    /// A multiple of `LANES`.
    pub len: usize,
}

/// `factor * weights[weight]` times band number `band`.
#[derive(Clone, Copy, Debug)]
pub struct BlendPart {
    pub weight: u32,
    pub band: u32,
    pub factor: f64,
}

/// Writes one band of `out`, spaced like those of `from`, for each blend.
pub fn blend(
    blends: impl Iterator<Item = Blend>,
    parts: &[BlendPart],
    weights: &[f64],
    from: Bands<'_>,
    out: &mut [f64],
) {
    Arch::new().dispatch(
        #[inline(always)]
        || {
            for (number, blend) in blends.enumerate() {
                let band = &mut out[number * from.len..][..blend.len];
                for (chunk, out) in band.as_chunks_mut::<LANES>().0.iter_mut().enumerate() {
                    let at = chunk * LANES;
                    let mut sum = [0.0; LANES];
                    for part in &parts[blend.parts.clone()] {
                        let weight = part.factor * weights[part.weight as usize];
                        let values = &from.values[part.band as usize * from.len + at..][..LANES];
                        for lane in 0..LANES {
                            sum[lane] += weight * values[lane];
                        }
                    }
                    let live = blend.live.saturating_sub(at).min(LANES);
                    let mask = &STEP_DOWN[LANES - live..][..LANES];
                    for lane in 0..LANES {
                        out[lane] = sum[lane] * mask[lane];
                    }
                }
            }
        },
    );
}

static STEP_DOWN: [f64; 2 * LANES] = [
    1.0, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0,
];
