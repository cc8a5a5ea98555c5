//! Where the basis is at one instant, and how it is moving.

use super::stencil::Monomial;
use crate::field::{Basis, MAX_DIMENSION, Shape};
use crate::linalg::vectorized;
use num_complex::Complex64;

/// Four for each axis, the gain and the phase.
pub const MAX_GENERATORS: usize = 4 * MAX_DIMENSION + 2;

/// One number for each generator.
pub type Rates = [f64; MAX_GENERATORS];

/// What a motion of the frame does to the coefficients.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Generator {
    /// `1`
    Gain,
    /// `i`
    Phase,
    /// `D`
    Shift(usize),
    /// `X D + 1/2`
    Stretch(usize),
    /// `i X`
    Boost(usize),
    /// `i X^2`
    Focus(usize),
}

impl Generator {
    pub fn all(dimension: usize, complex: bool) -> impl Iterator<Item = Generator> {
        use Generator::*;
        let axes = (0..dimension).flat_map(|k| [Shift(k), Stretch(k), Boost(k), Focus(k)]);
        let all = [Gain, Phase].into_iter().chain(axes);
        all.filter(move |generator| complex || !generator.is_imaginary())
    }

    /// Its place in `Pose::drift`.
    pub fn index(self) -> usize {
        match self {
            Generator::Gain => 0,
            Generator::Phase => 1,
            Generator::Shift(axis) => 2 + 4 * axis,
            Generator::Stretch(axis) => 3 + 4 * axis,
            Generator::Boost(axis) => 4 + 4 * axis,
            Generator::Focus(axis) => 5 + 4 * axis,
        }
    }

    pub fn is_imaginary(self) -> bool {
        use Generator::*;
        matches!(self, Phase | Boost(_) | Focus(_))
    }

    /// The generator, less any factor `i`, as weighted monomials from `source` to `target`.
    pub fn monomials(self, target: usize, source: usize) -> impl Iterator<Item = (Monomial, f64)> {
        let identity = Monomial::identity(target, source);
        let (axis, factor) = match self {
            Generator::Gain | Generator::Phase => (0, (0, 0)),
            Generator::Shift(axis) => (axis, (0, 1)),
            Generator::Stretch(axis) => (axis, (1, 1)),
            Generator::Boost(axis) => (axis, (1, 0)),
            Generator::Focus(axis) => (axis, (2, 0)),
        };
        let mut main = identity;
        main.factors[axis] = factor;
        let half = matches!(self, Generator::Stretch(_)).then_some((identity, 0.5));
        [(main, 1.0)].into_iter().chain(half)
    }
}

/// The solution is `exp(growth + i phase)` times the expansion in `basis`.
#[derive(Clone, Copy, Debug)]
pub struct Pose {
    pub basis: Basis,
    pub growth: f64,
    pub phase: f64,
    /// The motion adds `sum drift[g.index()] * g(w)` to the derivative of the coefficients `w`.
    pub drift: Rates,
}

impl Pose {
    pub fn still(basis: Basis) -> Self {
        Pose {
            basis,
            growth: 0.0,
            phase: 0.0,
            drift: [0.0; MAX_GENERATORS],
        }
    }

    /// Multiplies the coefficients by the gain and phase.
    pub fn fold(&self, shape: Shape, values: &mut [f64]) {
        if self.growth == 0.0 && self.phase == 0.0 {
            return;
        }
        let factor = Complex64::new(self.growth, self.phase).exp();
        vectorized(
            #[inline(always)]
            || {
                if !shape.layout.complex {
                    return values.iter_mut().for_each(|value| *value *= factor.re);
                }
                for field in values.chunks_exact_mut(shape.field_len()) {
                    let (real, imaginary) = field.split_at_mut(shape.plane_len());
                    for (re, im) in real.iter_mut().zip(imaginary) {
                        let turned = Complex64::new(*re, *im) * factor;
                        (*re, *im) = (turned.re, turned.im);
                    }
                }
            },
        );
    }

    /// Rounding of the coefficients and the phase, and of positions far from the origin if the step
    /// `places` the center or nodes.
    pub fn rounding_error(&self, places: bool) -> f64 {
        let positions = self.basis.iter().filter(|_| places).map(|axis| {
            let steepness = axis.frame.wavenumber.abs() + 0.25 * axis.bandwidth();
            0.5 * axis.frame.center.abs() * steepness
        });
        f64::EPSILON * (1.0 + self.phase.abs() + self.growth.abs() + positions.sum::<f64>())
    }
}
