//! Run-time choice of instruction set, and the few lane operations that `pulp` lacks.

use super::LANES;
use pulp::Simd;
#[cfg(target_arch = "x86_64")]
use std::arch::x86_64 as x86;
use std::mem::transmute_copy;

/// Evaluates `$body` with `$simd` bound to the best instruction set, which has two lanes or more.
macro_rules! with_best_simd {
    (|$simd:ident| $body:expr) => {
        match pulp::Arch::new() {
            #[cfg(target_arch = "x86_64")]
            pulp::Arch::V4($simd) => $body,
            #[cfg(target_arch = "x86_64")]
            pulp::Arch::V3($simd) => $body,
            #[cfg(target_arch = "aarch64")]
            pulp::Arch::Neon($simd) => $body,
            _ => {
                let $simd = pulp::Scalar128b;
                $body
            }
        }
    };
}
pub(crate) use with_best_simd;

/// Lets the compiler vectorise the loops of an `#[inline(always)]` closure for this processor.
#[inline(always)]
pub fn vectorized<T>(work: impl FnOnce() -> T) -> T {
    pulp::Arch::new().dispatch(work)
}

/// `a b + c`, fused unless that would have to be emulated.
#[inline(always)]
pub fn multiply_add<S: Simd>(simd: S, a: S::f64s, b: S::f64s, c: S::f64s) -> S::f64s {
    if cfg!(target_arch = "x86_64") && S::F64_LANES < 4 {
        simd.add_f64s(simd.mul_f64s(a, b), c)
    } else {
        simd.mul_add_e_f64s(a, b, c)
    }
}

/// # Safety
/// A whole vector must be readable at `from`.
#[inline(always)]
pub(super) unsafe fn load<S: Simd>(from: *const f64) -> S::f64s {
    unsafe { from.cast::<S::f64s>().read_unaligned() }
}

/// # Safety
/// A whole vector must be writable at `to`.
#[inline(always)]
pub(super) unsafe fn store<S: Simd>(to: *mut f64, vector: S::f64s) {
    unsafe { to.cast::<S::f64s>().write_unaligned(vector) }
}

/// Zeroes all lanes from number `count` on.
#[inline(always)]
pub(super) fn keep_first<S: Simd>(simd: S, count: usize, vector: S::f64s) -> S::f64s {
    static MASKS: [[u64; LANES]; 2] = [[u64::MAX; LANES], [0; LANES]];
    let start = LANES - count.min(LANES);
    // SAFETY: `start` is at most `LANES`, and a vector has at most `LANES` lanes.
    let mask = unsafe { load::<S>(MASKS.as_ptr().cast::<f64>().add(start)) };
    simd.and_f64s(vector, mask)
}

#[inline(always)]
pub(super) fn reverse<S: Simd>(_: S, vector: S::f64s) -> S::f64s {
    // SAFETY: the width of the vector fixes both its layout and the instruction set in use.
    unsafe {
        match S::F64_LANES {
            #[cfg(target_arch = "x86_64")]
            8 => {
                let order = x86::_mm512_set_epi64(0, 1, 2, 3, 4, 5, 6, 7);
                transmute_copy(&x86::_mm512_permutexvar_pd(order, transmute_copy(&vector)))
            }
            #[cfg(target_arch = "x86_64")]
            4 => transmute_copy(&x86::_mm256_permute4x64_pd::<0x1b>(transmute_copy(&vector))),
            _ => {
                let [low, high]: [f64; 2] = transmute_copy(&vector);
                transmute_copy(&[high, low])
            }
        }
    }
}

/// `a0 b0 a1 b1 ...` in two vectors.
#[inline(always)]
pub(super) fn interleave<S: Simd>(_: S, a: S::f64s, b: S::f64s) -> [S::f64s; 2] {
    // SAFETY: the width of the vector fixes both its layout and the instruction set in use.
    unsafe {
        match S::F64_LANES {
            #[cfg(target_arch = "x86_64")]
            8 => {
                let (a, b) = (transmute_copy(&a), transmute_copy(&b));
                let low = x86::_mm512_setr_epi64(0, 8, 1, 9, 2, 10, 3, 11);
                let high = x86::_mm512_setr_epi64(4, 12, 5, 13, 6, 14, 7, 15);
                transmute_copy(&[
                    x86::_mm512_permutex2var_pd(a, low, b),
                    x86::_mm512_permutex2var_pd(a, high, b),
                ])
            }
            #[cfg(target_arch = "x86_64")]
            4 => {
                let (a, b) = (transmute_copy(&a), transmute_copy(&b));
                let (even, odd) = (x86::_mm256_unpacklo_pd(a, b), x86::_mm256_unpackhi_pd(a, b));
                transmute_copy(&[
                    x86::_mm256_permute2f128_pd::<0x20>(even, odd),
                    x86::_mm256_permute2f128_pd::<0x31>(even, odd),
                ])
            }
            _ => {
                let [a, b]: [[f64; 2]; 2] = transmute_copy(&[a, b]);
                transmute_copy(&[a[0], b[0], a[1], b[1]])
            }
        }
    }
}

/// The sum of the lanes of each of four vectors.
#[inline(always)]
pub(super) fn sum_lanes<S: Simd>(simd: S, vectors: [S::f64s; 4]) -> [f64; 4] {
    #[cfg(target_arch = "x86_64")]
    if S::F64_LANES >= 4 {
        // SAFETY: four lanes or more imply AVX, and each vector is one or two of its registers.
        unsafe {
            let mut halves = [x86::_mm256_setzero_pd(); 4];
            for (half, vector) in halves.iter_mut().zip(&vectors) {
                *half = transmute_copy(vector);
                if S::F64_LANES == 8 {
                    let [low, high]: [x86::__m256d; 2] = transmute_copy(vector);
                    *half = x86::_mm256_add_pd(low, high);
                }
            }
            let [a, b, c, d] = halves;
            let (ab, cd) = (x86::_mm256_hadd_pd(a, b), x86::_mm256_hadd_pd(c, d));
            let crossed = x86::_mm256_permute2f128_pd::<0x21>(ab, cd);
            return transmute_copy(&x86::_mm256_add_pd(
                crossed,
                x86::_mm256_blend_pd::<0xc>(ab, cd),
            ));
        }
    }
    vectors.map(|vector| simd.reduce_sum_f64s(vector))
}

/// Transposes the block of 4 by 4 at `from` into `to`.
///
/// # Safety
/// Four doubles must be valid at each of four rows, on both sides.
#[inline(always)]
unsafe fn transpose_block<S: Simd>(from: *const f64, from_row: usize, to: *mut f64, to_row: usize) {
    #[cfg(target_arch = "x86_64")]
    if S::F64_LANES >= 4 {
        for half in [0, 2] {
            // SAFETY: the caller's promise; four lanes or more imply AVX.
            unsafe {
                let from = from.add(half);
                let even = x86::_mm256_loadu2_m128d(from.add(2 * from_row), from);
                let odd = x86::_mm256_loadu2_m128d(from.add(3 * from_row), from.add(from_row));
                let to = to.add(half * to_row);
                x86::_mm256_storeu_pd(to, x86::_mm256_unpacklo_pd(even, odd));
                x86::_mm256_storeu_pd(to.add(to_row), x86::_mm256_unpackhi_pd(even, odd));
            }
        }
        return;
    }
    for row in 0..4 {
        for column in 0..4 {
            // SAFETY: the caller's promise.
            unsafe { *to.add(column * to_row + row) = *from.add(row * from_row + column) };
        }
    }
}

/// Transposes a tile of `LANES` by `LANES`, of which each side has only its first rows: they come
/// as the start, the distance between them and their number. A missing input row repeats the last.
///
/// # Safety
/// `LANES` doubles must be valid at each row.
#[inline(always)]
pub(super) unsafe fn transpose_tile<S: Simd>(
    (from, from_row, from_rows): (*const f64, usize, usize),
    (to, to_row, to_rows): (*mut f64, usize, usize),
) {
    // SAFETY: the caller's promise; eight lanes imply AVX-512.
    unsafe {
        #[cfg(target_arch = "x86_64")]
        if S::F64_LANES == LANES {
            let mut rows = [x86::_mm512_setzero_pd(); LANES];
            for (row, vector) in rows.iter_mut().enumerate() {
                *vector = x86::_mm512_loadu_pd(from.add(row.min(from_rows - 1) * from_row));
            }
            let mut pairs = rows;
            for row in [0, 2, 4, 6] {
                pairs[row] = x86::_mm512_unpacklo_pd(rows[row], rows[row + 1]);
                pairs[row + 1] = x86::_mm512_unpackhi_pd(rows[row], rows[row + 1]);
            }
            for row in [0, 1, 4, 5] {
                rows[row] = x86::_mm512_shuffle_f64x2::<0x88>(pairs[row], pairs[row + 2]);
                rows[row + 2] = x86::_mm512_shuffle_f64x2::<0xdd>(pairs[row], pairs[row + 2]);
            }
            for row in 0..4 {
                pairs[row] = x86::_mm512_shuffle_f64x2::<0x88>(rows[row], rows[row + 4]);
                pairs[row + 4] = x86::_mm512_shuffle_f64x2::<0xdd>(rows[row], rows[row + 4]);
            }
            for (row, &vector) in pairs.iter().enumerate() {
                if row < to_rows {
                    x86::_mm512_storeu_pd(to.add(row * to_row), vector);
                }
            }
            return;
        }
        if from_rows.min(to_rows) == LANES {
            for (row, column) in [(0, 0), (0, 4), (4, 0), (4, 4)] {
                let (from, to) = (
                    from.add(row * from_row + column),
                    to.add(column * to_row + row),
                );
                transpose_block::<S>(from, from_row, to, to_row);
            }
            return;
        }
        for row in 0..to_rows {
            for column in 0..LANES {
                *to.add(row * to_row + column) =
                    *from.add(column.min(from_rows - 1) * from_row + row);
            }
        }
    }
}

/// `to[c * to_row + r] = from[r * from_row + c]` for `r < rows` and `c < columns`.
pub fn transpose(
    [rows, columns]: [usize; 2],
    from: &[f64],
    from_row: usize,
    to: &mut [f64],
    to_row: usize,
) {
    with_best_simd!(|simd| transpose_with(simd, [rows, columns], from, from_row, to, to_row))
}

pub(super) fn transpose_with<S: Simd>(
    simd: S,
    [rows, columns]: [usize; 2],
    from: &[f64],
    from_row: usize,
    to: &mut [f64],
    to_row: usize,
) {
    if rows < 4 || columns < 4 {
        for row in 0..rows {
            for column in 0..columns {
                to[column * to_row + row] = from[row * from_row + column];
            }
        }
        return;
    }
    assert!((rows - 1) * from_row + columns <= from.len());
    assert!((columns - 1) * to_row + rows <= to.len());
    let (from, to) = (from.as_ptr(), to.as_mut_ptr());
    simd.vectorize(
        #[inline(always)]
        move || {
            // The last block of each direction overlaps its neighbour instead of being partial.
            for row in 0..rows.div_ceil(4) {
                let row = (4 * row).min(rows - 4);
                for column in 0..columns.div_ceil(4) {
                    let column = (4 * column).min(columns - 4);
                    // SAFETY: the block lies within the extents asserted above.
                    unsafe {
                        let from = from.add(row * from_row + column);
                        transpose_block::<S>(from, from_row, to.add(column * to_row + row), to_row);
                    }
                }
            }
        },
    );
}
