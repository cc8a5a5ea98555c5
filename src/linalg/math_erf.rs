//! The error function and its complement on SIMD registers.

use super::Wide;
use pulp::Simd;
use std::f64::consts::FRAC_2_SQRT_PI;

/// erfc underflows before this.
const FARTHEST: f64 = 28.0;

/// Below this, `1 - erfc` would lose digits, and the Taylor series is short.
const NEAR_ZERO: f64 = 0.5;

/// `(1 + 2x) exp(x^2) erfc(x)` in powers of `q = (x - 4) / (x + 4)`: its Chebyshev interpolant for
/// x from 0 to `FARTHEST`, from 50-digit arithmetic.
const SCALED_ERFC: [f64; 23] = [
    1.2329951186255526,
    -0.1396211168405629,
    0.01537965210262074,
    0.06809705425473732,
    -0.10103906603635213,
    0.09373283499679412,
    -0.06633036581152939,
    0.03716751556249286,
    -0.016197734059115006,
    0.005031969755895426,
    -0.00075777334141333,
    -0.00019925550755614952,
    0.000150622243948303,
    -2.4403169244974074e-05,
    -1.1224789135154701e-05,
    5.7178872846321855e-06,
    3.0135049944875397e-07,
    -8.351619688696847e-07,
    6.270727157198311e-08,
    1.1534943745754157e-07,
    -7.71541861441783e-09,
    -1.3670989863347383e-08,
    -1.8206098680308682e-09,
];

/// `erf(x) = x series(x^2)`.
const ERF_SERIES: [f64; 13] = {
    let mut coefficients = [0.0; 13];
    let (mut n, mut signed_factorial) = (0, 1.0);
    while n < coefficients.len() {
        coefficients[n] = FRAC_2_SQRT_PI / (signed_factorial * (2 * n + 1) as f64);
        n += 1;
        signed_factorial *= -(n as f64);
    }
    coefficients
};

impl<S: Simd> Wide<S> {
    #[inline(always)]
    fn erfc_of_size(self) -> Self {
        let x = self.abs().at_most(self.splat(FARTHEST));
        let scaled = ((x - 4.0) / (x + 4.0)).polynomial(&SCALED_ERFC) / x.affine(2.0, 1.0);
        // The rounding of x^2 alone would cost hundreds of units in the last place.
        let square = x * x;
        let excess = (-x).mul_add(x, square);
        (-square).exp() * excess.mul_add(scaled, scaled)
    }

    #[inline(always)]
    pub fn erfc(self) -> Self {
        let tail = self.erfc_of_size();
        (self.splat(2.0) - tail).when(self.below(self.splat(0.0)), tail)
    }

    #[inline(always)]
    pub fn erf(self) -> Self {
        let near = self * (self * self).polynomial(&ERF_SERIES);
        let far = (self.splat(1.0) - self.erfc_of_size()).xor(self.sign_bit());
        near.when(self.abs().below(self.splat(NEAR_ZERO)), far)
    }
}
