//! The register-tiled loop behind our matrix products: `out = factor * left * right`.
//!
//! Entries of `left` are broadcast, so it may have any strides. Rows of `right` and `out` are
//! contiguous and a whole number of vectors long.

use super::simd::{keep_first, load, multiply_add, reverse, store};
use num_complex::Complex64;
use pulp::Simd;

/// The plain product.
pub const PLAIN: u8 = 0;
/// Each entry of `left` is a pair: the first serves the even columns, the second the odd ones.
pub const PAIRED: u8 = 1;
/// Even and odd terms are summed apart; their sum goes to `out` and their difference to the mirror.
pub const MIRRORED: u8 = 2;

/// The widest tile, in vectors. It is used only for one or two rows, which need more sums in flight.
const WIDEST: usize = 6;

/// What happens to a finished tile.
#[derive(Clone, Copy)]
pub enum Finish {
    /// `PLAIN` only.
    Store,
    /// `PLAIN` only.
    Add,
    /// `PAIRED` only: columns from this one on become zero.
    ZeroFrom(usize),
    /// `MIRRORED` only: column `c` has its mirror at this count `- 1 - c`.
    MirrorColumns(usize),
    /// `MIRRORED` only: row `r` has its mirror at this count `- 1 - r`. The factor is not applied.
    MirrorRows(usize),
}

#[derive(Clone, Copy)]
pub struct Job {
    pub rows: usize,
    pub columns: usize,
    pub depth: usize,
    pub left: *const f64,
    pub left_row: usize,
    pub left_step: usize,
    pub right: *const f64,
    pub right_step: usize,
    pub out: *mut f64,
    pub out_row: usize,
    pub factor: f64,
    pub finish: Finish,
}

/// Entries of a tile that fit the registers, with a quarter left for the operands.
const fn capacity<S: Simd>(kind: u8) -> usize {
    let sums = if S::REGISTER_COUNT >= 32 { 24 } else { 12 };
    if kind == MIRRORED { sums / 2 } else { sums }
}

/// Vectors across a tile when there are many rows.
pub const fn strip_width<S: Simd>() -> usize {
    if S::REGISTER_COUNT >= 32 { 4 } else { 2 }
}

/// How many of `remaining` vectors the next strip takes, so that no strip is left very narrow.
#[inline(always)]
pub fn next_strip(remaining: usize, widest: usize) -> usize {
    if remaining <= widest {
        remaining
    } else if remaining < 2 * widest {
        remaining.div_ceil(2)
    } else {
        widest
    }
}

/// # Safety
/// Every entry that `job` describes, mirrors included, must be valid, and `out` must not overlap
/// the operands.
#[inline(always)]
pub unsafe fn run<S: Simd, const KIND: u8>(simd: S, job: &Job) {
    let widest = match job.rows {
        1 => WIDEST,
        // Both rows use each vector of `right`, so these need registers too.
        2 => WIDEST
            .min(capacity::<S>(KIND) / 2)
            .min(S::REGISTER_COUNT / 4),
        _ => strip_width::<S>(),
    };
    let mut column = 0;
    while column < job.columns {
        let width = next_strip((job.columns - column) / S::F64_LANES, widest);
        // SAFETY: the strip lies within the job.
        unsafe {
            match width {
                1 => strip::<S, KIND, 1>(simd, job, column),
                2 => strip::<S, KIND, 2>(simd, job, column),
                3 => strip::<S, KIND, 3>(simd, job, column),
                4 => strip::<S, KIND, 4>(simd, job, column),
                5 => strip::<S, KIND, 5>(simd, job, column),
                _ => strip::<S, KIND, WIDEST>(simd, job, column),
            }
        }
        column += width * S::F64_LANES;
    }
}

/// Covers all rows of `WIDTH` vectors with the tallest tiles that fit.
#[inline(always)]
unsafe fn strip<S: Simd, const KIND: u8, const WIDTH: usize>(simd: S, job: &Job, column: usize) {
    let mut row = 0;
    macro_rules! tiles {
        ($($height:literal)*) => {$(
            if const {
                $height * WIDTH <= capacity::<S>(KIND)
                    && ($height <= 2 || WIDTH <= strip_width::<S>())
            } {
                // A last single row would run at a fraction of the speed.
                while job.rows - row >= $height && ($height <= 2 || job.rows - row != $height + 1) {
                    // Each tile is a function of its own, so a small product sets up only one.
                    simd.vectorize(
                        #[inline(always)]
                        // SAFETY: the tile lies within the job.
                        move || unsafe { tile::<S, KIND, $height, WIDTH>(simd, job, row, column) },
                    );
                    row += $height;
                }
            }
        )*};
    }
    tiles!(6 4 3 2 1);
}

#[inline(always)]
unsafe fn accumulate<S: Simd, const KIND: u8, const HEIGHT: usize, const WIDTH: usize>(
    simd: S,
    sums: &mut [[S::f64s; WIDTH]; HEIGHT],
    left: *const f64,
    left_row: usize,
    right: *const f64,
) {
    // SAFETY: the pointers are at one term of a tile within the job.
    unsafe {
        let vectors = right.cast::<[S::f64s; WIDTH]>().read_unaligned();
        for (row, sums) in sums.iter_mut().enumerate() {
            let entry = left.add(row * left_row);
            let entry = match KIND {
                PAIRED => pulp::cast(simd.splat_c64s(*entry.cast::<Complex64>())),
                _ => simd.splat_f64s(*entry),
            };
            for index in 0..WIDTH {
                sums[index] = multiply_add(simd, entry, vectors[index], sums[index]);
            }
        }
    }
}

#[inline(always)]
unsafe fn tile<S: Simd, const KIND: u8, const HEIGHT: usize, const WIDTH: usize>(
    simd: S,
    job: &Job,
    row: usize,
    column: usize,
) {
    let job = *job;
    let lanes = S::F64_LANES;
    let mut even = [[simd.splat_f64s(0.0); WIDTH]; HEIGHT];
    let mut odd = even;
    // SAFETY: the tile lies within the job; pointers that step past the end are not read.
    unsafe {
        let mut left = job.left.add(row * job.left_row);
        let mut right = job.right.add(column);
        macro_rules! add_term {
            ($sums:ident) => {
                accumulate::<S, KIND, HEIGHT, WIDTH>(simd, &mut $sums, left, job.left_row, right);
                left = left.wrapping_add(job.left_step);
                right = right.wrapping_add(job.right_step);
            };
        }
        if KIND == MIRRORED {
            for _ in 0..job.depth / 2 {
                add_term!(even);
                add_term!(odd);
            }
            if job.depth % 2 == 1 {
                accumulate::<S, KIND, HEIGHT, WIDTH>(simd, &mut even, left, job.left_row, right);
            }
        } else {
            for _ in 0..job.depth {
                add_term!(even);
            }
        }

        let factor = simd.splat_f64s(job.factor);
        // Spelled out, because sums that a loop indexes would be kept in memory.
        macro_rules! each_entry {
            (|$r:ident, $c:ident, $even:ident, $odd:pat_param| $body:block) => {
                each_entry!(@rows [0 1 2 3 4 5] $r $c $even $odd, $body)
            };
            (@rows [$($i:literal)*] $r:ident $c:ident $even:ident $odd:pat_param, $body:block) => {{$(
                if const { $i < HEIGHT } {
                    for index in 0..WIDTH {
                        let ($r, $c) = (row + $i, column + index * lanes);
                        let ($even, $odd) = (even[$i % HEIGHT][index], odd[$i % HEIGHT][index]);
                        $body
                    }
                }
            )*}};
        }
        let (out, out_row) = (job.out, job.out_row);
        match job.finish {
            Finish::Add if KIND == PLAIN => each_entry!(|r, c, sum, _| {
                let to = out.add(r * out_row + c);
                // Not fused, to round as BLAS does.
                store::<S>(to, simd.add_f64s(simd.mul_f64s(factor, sum), load::<S>(to)));
            }),
            Finish::ZeroFrom(count) if KIND == PAIRED => each_entry!(|r, c, sum, _| {
                let kept = keep_first(simd, count.saturating_sub(c), simd.mul_f64s(factor, sum));
                store::<S>(out.add(r * out_row + c), kept);
            }),
            Finish::MirrorColumns(count) if KIND == MIRRORED => each_entry!(|r, c, a, b| {
                let mirror = reverse(simd, simd.mul_f64s(factor, simd.sub_f64s(a, b)));
                store::<S>(out.add(r * out_row + count - lanes - c), mirror);
                let sum = simd.mul_f64s(factor, simd.add_f64s(a, b));
                store::<S>(out.add(r * out_row + c), sum);
            }),
            Finish::MirrorRows(count) if KIND == MIRRORED => each_entry!(|r, c, a, b| {
                store::<S>(out.add((count - 1 - r) * out_row + c), simd.sub_f64s(a, b));
                store::<S>(out.add(r * out_row + c), simd.add_f64s(a, b));
            }),
            _ if KIND == PLAIN => each_entry!(|r, c, sum, _| {
                store::<S>(out.add(r * out_row + c), simd.mul_f64s(factor, sum));
            }),
            _ => unreachable!("this finish belongs to another kind of product"),
        }
    }
}
