//! Polynomials of degree two at most in one variable, kept about a point near their vertex so that
//! `(x - 1e9)^2 - 1` keeps its zeros.

use super::function::quotient;
use num_complex::Complex64;

const ZERO: Complex64 = Complex64::ZERO;

#[derive(Clone, Copy)]
pub struct Quadratic {
    origin: f64,
    /// Of the powers of the distance from `origin`, lowest first.
    coefficients: [Complex64; 3],
}

impl Quadratic {
    pub const VARIABLE: Self = Quadratic {
        origin: 0.0,
        coefficients: [ZERO, Complex64::ONE, ZERO],
    };

    /// Anything that is no such polynomial.
    pub const NONE: Self = Quadratic {
        origin: 0.0,
        coefficients: [Complex64::new(f64::NAN, 0.0); 3],
    };

    pub fn constant(value: Complex64) -> Self {
        Quadratic {
            origin: 0.0,
            coefficients: [value, ZERO, ZERO],
        }
    }

    pub fn is_affine(self) -> bool {
        self.coefficients[2] == ZERO
    }

    pub fn as_constant(self) -> Option<Complex64> {
        (self.is_affine() && self.coefficients[1] == ZERO).then_some(self.coefficients[0])
    }

    pub fn map(self, change: impl Fn(Complex64) -> Complex64) -> Self {
        Quadratic {
            coefficients: self.coefficients.map(change),
            ..self
        }
    }

    pub fn real_part(self) -> Self {
        self.map(|c| c.re.into())
    }

    fn about(self, origin: f64) -> [Complex64; 3] {
        let ([a, b, c], shift) = (self.coefficients, origin - self.origin);
        [a + (b + c * shift) * shift, b + c * (2.0 * shift), c]
    }

    pub fn plus(self, sign: f64, other: Self) -> Self {
        let weight = |q: Self| (q.coefficients[2].l1_norm(), q.coefficients[1].l1_norm());
        let origin = if weight(self) < weight(other) {
            other.origin
        } else {
            self.origin
        };
        let (a, b) = (self.about(origin), other.about(origin));
        Quadratic {
            origin,
            coefficients: std::array::from_fn(|k| a[k] + b[k] * sign),
        }
    }

    pub fn times(self, other: Self) -> Self {
        match (self.as_constant(), other.as_constant()) {
            (Some(factor), _) => other.map(|c| c * factor),
            (_, Some(factor)) => self.map(|c| c * factor),
            _ if self.is_affine() && other.is_affine() => {
                let origin = self.middle().re;
                let (a, b) = (self.about(origin), other.about(origin));
                Quadratic {
                    origin,
                    coefficients: [a[0] * b[0], a[0] * b[1] + a[1] * b[0], a[1] * b[1]],
                }
            }
            _ => Quadratic::NONE,
        }
    }

    /// The vertex, or the zero if it is affine. Not finite if there is neither.
    pub fn middle(self) -> Complex64 {
        let [a, b, c] = self.coefficients;
        self.origin
            - if self.is_affine() {
                quotient(a, b)
            } else {
                quotient(b, c * 2.0)
            }
    }

    /// The real zeros of a true quadratic with real coefficients. Not finite if there are none.
    pub fn two_zeros(self) -> [f64; 2] {
        let [a, b, c] = self.coefficients.map(|c| c.re);
        let (half, product) = (-0.5 * b / c, a / c);
        let far = half + half.mul_add(half, -product).sqrt().copysign(half);
        let near = if far.is_finite() { product / far } else { far };
        [self.origin + near, self.origin + far]
    }
}
