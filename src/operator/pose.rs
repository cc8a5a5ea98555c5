//! Where the basis is at one instant, and how it is moving.

use super::stencil::Monomial;
use crate::field::{Basis, MAX_DIMENSION};

/// Four for each axis, the gain and the phase.
pub const MAX_GENERATORS: usize = 4 * MAX_DIMENSION + 2;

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
    pub drift: [f64; MAX_GENERATORS],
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
}
