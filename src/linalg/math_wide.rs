//! One SIMD register of doubles, with the usual operators.

use pulp::Simd;
use pulp::bytemuck::{cast_slice, cast_slice_mut};
use std::ops::{Add, Div, Mul, Neg, Sub};
use std::slice;

/// Everything here is inlined, so that it takes on the instruction set of the dispatched caller.
#[derive(Clone, Copy)]
pub struct Wide<S: Simd> {
    pub simd: S,
    pub lanes: S::f64s,
}

macro_rules! operator {
    ($trait:ident, $method:ident, $simd_method:ident) => {
        impl<S: Simd> $trait for Wide<S> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                self.with(self.simd.$simd_method(self.lanes, other.lanes))
            }
        }

        impl<S: Simd> $trait<f64> for Wide<S> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: f64) -> Self {
                self.$method(self.splat(other))
            }
        }
    };
}
operator!(Add, add, add_f64s);
operator!(Sub, sub, sub_f64s);
operator!(Mul, mul, mul_f64s);
operator!(Div, div, div_f64s);

impl<S: Simd> Neg for Wide<S> {
    type Output = Self;

    #[inline(always)]
    fn neg(self) -> Self {
        self.xor(self.splat(-0.0))
    }
}

impl<S: Simd> Wide<S> {
    #[inline(always)]
    pub fn with(self, lanes: S::f64s) -> Self {
        Wide { lanes, ..self }
    }

    #[inline(always)]
    pub fn splat(self, value: f64) -> Self {
        self.with(self.simd.splat_f64s(value))
    }

    /// `self * factor + addend`, rounded once.
    #[inline(always)]
    pub fn mul_add(self, factor: Self, addend: Self) -> Self {
        let lanes = self.lanes;
        self.with(self.simd.mul_add_f64s(lanes, factor.lanes, addend.lanes))
    }

    /// `self * factor + addend` for two constants.
    #[inline(always)]
    pub fn affine(self, factor: f64, addend: f64) -> Self {
        self.mul_add(self.splat(factor), self.splat(addend))
    }

    /// The polynomial with these coefficients, lowest first. Even and odd powers run side by side,
    /// which halves the latency.
    #[inline(always)]
    pub fn polynomial<const N: usize>(self, coefficients: &[f64; N]) -> Self {
        let square = self * self;
        let mut sums = [self; 2];
        let mut n = N;
        while n > 0 {
            n -= 1;
            let term = self.splat(coefficients[n]);
            sums[n % 2] = if n + 2 < N {
                sums[n % 2].mul_add(square, term)
            } else {
                term
            };
        }
        sums[1].mul_add(self, sums[0])
    }

    #[inline(always)]
    pub fn abs(self) -> Self {
        // `abs_f64s` leaves a call behind, as pulp does not inline the mask that it builds.
        let magnitude = self.simd.splat_f64s(f64::from_bits(u64::MAX >> 1));
        self.with(self.simd.and_f64s(magnitude, self.lanes))
    }

    #[inline(always)]
    pub fn sqrt(self) -> Self {
        self.with(self.simd.sqrt_f64s(self.lanes))
    }

    #[inline(always)]
    pub fn xor(self, other: Self) -> Self {
        self.with(self.simd.xor_f64s(self.lanes, other.lanes))
    }

    #[inline(always)]
    pub fn keep_bits(self, bits: u64) -> Self {
        let mask = self.splat(f64::from_bits(bits));
        self.with(self.simd.and_f64s(self.lanes, mask.lanes))
    }

    #[inline(always)]
    pub fn sign_bit(self) -> Self {
        self.keep_bits(1 << 63)
    }

    /// Integer work on the bits of each lane, which the compiler turns into vector instructions.
    #[inline(always)]
    pub fn map_bits(mut self, change: impl Fn(u64) -> u64) -> Self {
        for bits in cast_slice_mut::<_, u64>(slice::from_mut(&mut self.lanes)) {
            *bits = change(*bits);
        }
        self
    }

    /// Calls a scalar function lane by lane.
    #[inline(always)]
    pub fn each_lane(mut self, other: Self, function: impl Fn(f64, f64) -> f64) -> Self {
        let others: &[f64] = cast_slice(slice::from_ref(&other.lanes));
        let lanes: &mut [f64] = cast_slice_mut(slice::from_mut(&mut self.lanes));
        for (lane, &other) in lanes.iter_mut().zip(others) {
            *lane = function(*lane, other);
        }
        self
    }

    #[inline(always)]
    pub fn below(self, other: Self) -> S::m64s {
        self.simd.less_than_f64s(self.lanes, other.lanes)
    }

    #[inline(always)]
    pub fn equals(self, other: Self) -> S::m64s {
        self.simd.equal_f64s(self.lanes, other.lanes)
    }

    /// `self` in the lanes of `mask`, and `otherwise` in the rest.
    #[inline(always)]
    pub fn when(self, mask: S::m64s, otherwise: Self) -> Self {
        self.with(self.simd.select_f64s(mask, self.lanes, otherwise.lanes))
    }

    #[inline(always)]
    pub fn any(self, mask: S::m64s) -> bool {
        self.simd.first_true_m64s(mask) < S::F64_LANES
    }

    /// Keeps a NaN in `self`.
    #[inline(always)]
    pub fn at_most(self, limit: Self) -> Self {
        limit.when(limit.below(self), self)
    }

    /// Keeps a NaN in `self`.
    #[inline(always)]
    pub fn at_least(self, limit: Self) -> Self {
        limit.when(self.below(limit), self)
    }
}
