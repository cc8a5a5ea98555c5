//! Fused sums of whole vectors: Runge-Kutta stages, and inner products.
//! All lengths are multiples of `LANES`.

use super::{LANES, Pool};
use pulp::{Arch, Simd, WithSimd};

/// Independent sums in flight, which hides the latency of an addition.
const UNROLL: usize = 4;

/// Doubles of each vector that `gram` keeps in cache while it forms all products.
const GRAM_BLOCK: usize = 512;

/// Vectors of equal length, `stride` apart in one allocation.
#[derive(Clone, Copy)]
pub struct Stack<'a> {
    pub values: &'a [f64],
    pub stride: usize,
}

/// `out = base + sum weight * stack[number]` over the pairs of `terms`. An empty base is zero.
pub fn combine(
    base: &[f64],
    stack: Stack<'_>,
    terms: &[(usize, f64)],
    out: &mut [f64],
    pool: &Pool,
) {
    pool.split(out, LANES, |offset, out| {
        Arch::new().dispatch(Combine {
            base: base.get(offset..offset + out.len()),
            sum: Sum::new(stack, terms, offset, out.len()),
            out,
        });
    });
}

/// Adds the products of `factor * vector(i)` and `factor * vector(j)`, `j <= i < count`, to the
/// packed lower triangle `out`.
pub fn gram<'a>(count: usize, vector: impl Fn(usize) -> &'a [f64], factor: f64, out: &mut [f64]) {
    Arch::new().dispatch(Gram {
        count,
        vector,
        factor,
        out,
    });
}

/// `out = keep * out + weight * other`.
pub fn mix(keep: f64, out: &mut [f64], weight: f64, other: &[f64]) {
    Arch::new().dispatch(
        #[inline(always)]
        || {
            for (out, other) in out.iter_mut().zip(other) {
                *out = keep * *out + weight * other;
            }
        },
    );
}

/// Every term is known to be readable for `len` doubles from `offset`.
#[derive(Clone, Copy)]
struct Sum<'a> {
    stack: Stack<'a>,
    terms: &'a [(usize, f64)],
    offset: usize,
    len: usize,
}

impl<'a> Sum<'a> {
    #[inline(always)]
    fn new(stack: Stack<'a>, terms: &'a [(usize, f64)], offset: usize, len: usize) -> Self {
        let fits = |&(number, _): &(usize, f64)| {
            number * stack.stride + offset + len <= stack.values.len()
        };
        assert!(terms.iter().all(fits));
        Sum {
            stack,
            terms,
            offset,
            len,
        }
    }

    /// Adds `C` vectors of the sum, from vector number `first`, to `sums`.
    #[inline(always)]
    fn add<S: Simd, const C: usize>(&self, simd: S, first: usize, sums: &mut [S::f64s; C]) {
        assert!((first + C) * S::F64_LANES <= self.len);
        for &(number, weight) in self.terms {
            let weight = simd.splat_f64s(weight);
            for (c, sum) in sums.iter_mut().enumerate() {
                let at = number * self.stack.stride + self.offset + (first + c) * S::F64_LANES;
                // SAFETY: within the range that `new` checked, by the assertion above.
                let value = unsafe {
                    let start = self.stack.values.as_ptr().add(at);
                    start.cast::<S::f64s>().read_unaligned()
                };
                *sum = simd.mul_add_e_f64s(weight, value, *sum);
            }
        }
    }
}

struct Combine<'a> {
    base: Option<&'a [f64]>,
    sum: Sum<'a>,
    out: &'a mut [f64],
}

impl Combine<'_> {
    #[inline(always)]
    fn write<S: Simd, const C: usize>(&mut self, simd: S, first: usize) {
        // The base goes in last, so that a small increment is rounded once.
        let mut sums = [simd.splat_f64s(0.0); C];
        self.sum.add(simd, first, &mut sums);
        if let Some(base) = self.base {
            for (sum, base) in sums.iter_mut().zip(&S::as_simd_f64s(base).0[first..][..C]) {
                *sum = simd.add_f64s(*base, *sum);
            }
        }
        S::as_mut_simd_f64s(self.out).0[first..][..C].copy_from_slice(&sums);
    }
}

impl WithSimd for Combine<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) {
        let vectors = self.out.len() / S::F64_LANES;
        let whole = vectors - vectors % UNROLL;
        for first in (0..whole).step_by(UNROLL) {
            self.write::<S, UNROLL>(simd, first);
        }
        match vectors - whole {
            0 => {}
            1 => self.write::<S, 1>(simd, whole),
            2 => self.write::<S, 2>(simd, whole),
            _ => self.write::<S, 3>(simd, whole),
        }
    }
}

struct Gram<'a, F> {
    count: usize,
    vector: F,
    factor: f64,
    out: &'a mut [f64],
}

impl<'b, F: Fn(usize) -> &'b [f64]> Gram<'_, F> {
    /// Products of vector `i` with the `C` vectors from `j`, over one block.
    #[inline(always)]
    fn add<S: Simd, const C: usize>(&mut self, simd: S, i: usize, j: usize, block: (usize, usize)) {
        let left = S::as_simd_f64s(&(self.vector)(i)[block.0..block.1]).0;
        let mut rights = [left; C];
        for (c, right) in rights.iter_mut().enumerate() {
            *right = &S::as_simd_f64s(&(self.vector)(j + c)[block.0..block.1]).0[..left.len()];
        }
        let factor = simd.splat_f64s(self.factor);
        let mut sums = [simd.splat_f64s(0.0); C];
        for k in 0..left.len() {
            let scaled = simd.mul_f64s(factor, left[k]);
            for c in 0..C {
                sums[c] = simd.mul_add_e_f64s(scaled, rights[c][k], sums[c]);
            }
        }
        for (c, sum) in sums.into_iter().enumerate() {
            self.out[i * (i + 1) / 2 + j + c] += self.factor * simd.reduce_sum_f64s(sum);
        }
    }
}

impl<'b, F: Fn(usize) -> &'b [f64]> WithSimd for Gram<'_, F> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) {
        let len = (self.vector)(0).len();
        for start in (0..len).step_by(GRAM_BLOCK) {
            let block = (start, len.min(start + GRAM_BLOCK));
            for i in 0..self.count {
                for j in (0..=i).step_by(UNROLL) {
                    match i + 1 - j {
                        1 => self.add::<S, 1>(simd, i, j, block),
                        2 => self.add::<S, 2>(simd, i, j, block),
                        3 => self.add::<S, 3>(simd, i, j, block),
                        _ => self.add::<S, UNROLL>(simd, i, j, block),
                    }
                }
            }
        }
    }
}
