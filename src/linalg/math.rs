//! Elementary functions on SIMD registers, good to a few units in the last place for any argument.

use super::Wide;
use pulp::{Arch, Simd, WithSimd};
use std::f64::consts::{FRAC_1_SQRT_2, FRAC_2_PI, FRAC_PI_2, LN_2, LOG2_E};

/// Adding this rounds to a whole number and leaves that number in the lowest bits.
const ROUNDER: f64 = 1.5 * (1u64 << 52) as f64;

const MANTISSA_BITS: u32 = 52;
const EXPONENT_BIAS: f64 = 1023.0;

/// What `LN_2` lacks of the true value.
const LN_2_REST: f64 = 2.319_046_813_846_299_6e-17;

/// pi / 2 as a sum of three doubles.
const HALF_PI: [f64; 3] = [
    FRAC_PI_2,
    6.123_233_995_736_766e-17,
    -1.497_384_904_859_169_8e-33,
];

/// Up to here three parts of pi / 2 reduce an angle to full precision.
const LARGEST_REDUCED_ANGLE: f64 = 1e12;

/// Angles below this, as those of a short step are, lie in the first octant already.
const UNREDUCED_ANGLE: f64 = 0.78;

/// Below the first even twice exp is subnormal, and it is given as zero. Above the second it is infinite.
const EXP_RANGE: (f64, f64) = (-709.1, 710.0);

/// Its exp rounds to zero, with no subnormal on the way.
const VANISHING: f64 = -800.0;

/// Beyond this, exp(-2x) is lost in rounding against 1.
const SATURATED: f64 = 20.0;

/// Coefficient n is `sign^(n+1) / (first + stride n)!`.
const fn taylor<const N: usize>(first: usize, stride: usize, sign: f64) -> [f64; N] {
    let mut coefficients = [0.0; N];
    let (mut n, mut k, mut factorial) = (0, 1, 1.0);
    while n < N {
        while k < first + stride * n {
            k += 1;
            factorial *= k as f64;
        }
        coefficients[n] = if n % 2 == 0 { sign } else { 1.0 } / factorial;
        n += 1;
    }
    coefficients
}

const EXP_SERIES: [f64; 12] = taylor(2, 1, 1.0);
const SIN_SERIES: [f64; 8] = taylor(3, 2, -1.0);
const COS_SERIES: [f64; 8] = taylor(2, 2, -1.0);

/// `2 atanh(s) = 2 s + s^3 series(s^2)`.
const ATANH_SERIES: [f64; 10] = {
    let mut coefficients = [0.0; 10];
    let mut n = 0;
    while n < coefficients.len() {
        coefficients[n] = 2.0 / (2 * n + 3) as f64;
        n += 1;
    }
    coefficients
};

impl<S: Simd> Wide<S> {
    /// Two to the power of the whole number nearest to `self`, which must give a normal number.
    #[inline(always)]
    fn power_of_two(self) -> Self {
        (self + (ROUNDER + EXPONENT_BIAS)).map_bits(|bits| bits << MANTISSA_BITS)
    }

    /// `(k, p)` with `exp(self) = 2^k (1 + p)` and `|p| < 1/2`.
    #[inline(always)]
    fn reduced_exp(self) -> (Self, Self) {
        let k = self.affine(LOG2_E, ROUNDER) - ROUNDER;
        let r = k.mul_add(self.splat(-LN_2), self);
        let r = k.mul_add(self.splat(-LN_2_REST), r);
        (k, (r * r).mul_add(r.polynomial(&EXP_SERIES), r))
    }

    #[inline(always)]
    pub fn exp(self) -> Self {
        let x = (self.splat(VANISHING)).when(self.below(self.splat(EXP_RANGE.0)), self);
        let (k, p) = x.at_most(self.splat(EXP_RANGE.1)).reduced_exp();
        // In two factors, since 2^k alone may be out of range.
        let half = k.affine(0.5, ROUNDER) - ROUNDER;
        let first = half.power_of_two();
        p.mul_add(first, first) * (k - half).power_of_two()
    }

    /// `exp(self) - 1` for arguments from 0 to a few times `SATURATED`.
    #[inline(always)]
    fn exp_minus_one(self) -> Self {
        let (k, p) = self.reduced_exp();
        let scale = k.power_of_two();
        p.mul_add(scale, scale - 1.0)
    }

    #[inline(always)]
    pub fn tanh(self) -> Self {
        let grown = (self.abs().at_most(self.splat(SATURATED)) * 2.0).exp_minus_one();
        (grown / (grown + 2.0)).xor(self.sign_bit())
    }

    #[inline(always)]
    pub fn sech(self) -> Self {
        let decay = (-self.abs()).exp();
        (decay + decay) / decay.mul_add(decay, self.splat(1.0))
    }

    #[inline(always)]
    pub fn cosh(self) -> Self {
        let half = self.abs().exp() * 0.5;
        half + self.splat(0.25) / half
    }

    #[inline(always)]
    pub fn sinh(self) -> Self {
        let (size, limit) = (self.abs(), self.splat(SATURATED));
        let grown = size.at_most(limit).exp_minus_one();
        let twice = size
            .exp()
            .when(limit.below(size), grown + grown / (grown + 1.0));
        (twice * 0.5).xor(self.sign_bit())
    }

    #[inline(always)]
    pub fn ln(self) -> Self {
        let ordinary = self
            .at_least(self.splat(f64::MIN_POSITIVE))
            .at_most(self.splat(f64::MAX));
        if self.any(self.simd.not_m64s(ordinary.equals(self))) {
            return self.each_lane(self, |x, _| x.ln());
        }
        // self = 2^k (1 + f) with 1 + f between sqrt(1/2) and sqrt(2).
        let lowest = FRAC_1_SQRT_2.to_bits();
        let shifted = self.map_bits(|bits| bits.wrapping_add(1f64.to_bits() - lowest));
        let biased = shifted.map_bits(|bits| bits >> MANTISSA_BITS | ROUNDER.to_bits());
        let k = biased - (ROUNDER + EXPONENT_BIAS);
        let f = shifted.map_bits(|bits| (bits & ((1 << MANTISSA_BITS) - 1)) + lowest) - 1.0;
        let s = f / (f + 2.0);
        let square = s * s;
        let correction = s * square.mul_add(square.polynomial(&ATANH_SERIES), -f);
        let small = k.mul_add(self.splat(LN_2_REST), correction) + f;
        k.mul_add(self.splat(LN_2), small)
    }

    #[inline(always)]
    pub fn sin_cos(self) -> (Self, Self) {
        if !self.any(self.splat(UNREDUCED_ANGLE).below(self.abs())) {
            return self.small_sin_cos();
        }
        if self.any(self.splat(LARGEST_REDUCED_ANGLE).below(self.abs())) {
            let sine = self.each_lane(self, |x, _| x.sin());
            return (sine, self.each_lane(self, |x, _| x.cos()));
        }
        let quadrant = self.affine(FRAC_2_PI, ROUNDER);
        let k = quadrant - ROUNDER;
        let mut r = self;
        for part in HALF_PI {
            r = k.mul_add(self.splat(-part), r);
        }
        let (sine, cosine) = r.small_sin_cos();
        let odd = quadrant.map_bits(|bits| bits << 63);
        let swapped = self.splat(1.0).xor(odd).below(self.splat(0.0));
        let sign = quadrant.map_bits(|bits| bits << 62).sign_bit();
        (
            cosine.when(swapped, sine).xor(sign),
            sine.when(swapped, cosine).xor(sign.xor(odd)),
        )
    }

    #[inline(always)]
    fn small_sin_cos(self) -> (Self, Self) {
        let square = self * self;
        (
            (self * square).mul_add(square.polynomial(&SIN_SERIES), self),
            square.mul_add(square.polynomial(&COS_SERIES), self.splat(1.0)),
        )
    }

    /// `sqrt(self^2 + other^2)` without overflow or underflow on the way.
    #[inline(always)]
    pub fn hypot(self, other: Self) -> Self {
        let larger = self.abs().at_least(other.abs());
        let clamped = larger
            .at_least(self.splat(1e-300))
            .at_most(self.splat(1e300));
        // Powers of two, so that scaling is exact.
        let unit = clamped.keep_bits(f64::INFINITY.to_bits());
        let inverse = unit.map_bits(|bits| (2 * 1f64.to_bits()).wrapping_sub(bits));
        let (a, b) = (self * inverse, other * inverse);
        a.mul_add(a, b * b).sqrt() * unit
    }
}

/// Fills the first `angles.len()` sines and cosines.
pub fn sin_cos(angles: &[f64], sines: &mut [f64], cosines: &mut [f64]) {
    struct Job<'a>(&'a [f64], &'a mut [f64], &'a mut [f64]);

    impl WithSimd for Job<'_> {
        type Output = ();

        #[inline(always)]
        fn with_simd<S: Simd>(self, simd: S) {
            let (angles, last_angles) = S::as_simd_f64s(self.0);
            let (sines, last_sines) = S::as_mut_simd_f64s(self.1);
            let (cosines, last_cosines) = S::as_mut_simd_f64s(self.2);
            for ((&lanes, sine), cosine) in angles.iter().zip(sines).zip(cosines) {
                let pair = Wide { simd, lanes }.sin_cos();
                (*sine, *cosine) = (pair.0.lanes, pair.1.lanes);
            }
            if !last_angles.is_empty() {
                let lanes = simd.partial_load_f64s(last_angles);
                let (sine, cosine) = Wide { simd, lanes }.sin_cos();
                simd.partial_store_f64s(last_sines, sine.lanes);
                simd.partial_store_f64s(last_cosines, cosine.lanes);
            }
        }
    }

    let len = angles.len();
    Arch::new().dispatch(Job(angles, &mut sines[..len], &mut cosines[..len]));
}
