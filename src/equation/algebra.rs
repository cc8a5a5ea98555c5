//! Builds nodes, folding constants and dropping zeros and ones.
//!
//! Products are never multiplied out, so `(x - 1e9) / 1e-3` keeps its digits.

use super::function::{self, Function};
use super::graph::{Graph, Id, Node, ONE, Op, Range, ZERO, uses};
use num_complex::Complex64;
use std::collections::BTreeMap;

impl Graph {
    /// The simplified node for `op`.
    pub fn build(&mut self, op: Op) -> Id {
        match op {
            Op::Add(a, b) => self.add(a, b),
            Op::Subtract(a, b) => self.subtract(a, b),
            Op::Multiply(a, b) => self.multiply(a, b),
            Op::Divide(a, b) => self.divide(a, b),
            Op::WholePower(a, n) => self.whole_power(a, n),
            Op::Power(a, b) => self.power(a, b),
            Op::Min(a, b) => self.extremum(Op::Min, f64::min, a, b),
            Op::Max(a, b) => self.extremum(Op::Max, f64::max, a, b),
            Op::Apply(function, a) => self.apply(function, a),
            Op::Derivative(axis, a) => self.defer_derivative(axis, a),
            Op::Stored(ZERO, _) | Op::Integral(ZERO) | Op::Host(_, ZERO) => ZERO,
            Op::Nonlocal(_, ZERO, _) => ZERO,
            _ => self.node(op),
        }
    }

    fn values(&self, a: Id, b: Id) -> Option<(Complex64, Complex64)> {
        self.value(a).zip(self.value(b))
    }

    pub fn add(&mut self, a: Id, b: Id) -> Id {
        match self.values(a, b) {
            _ if a == ZERO => b,
            _ if b == ZERO => a,
            Some((a, b)) => self.constant(a + b),
            None if self.negates(a, b) || self.negates(b, a) => ZERO,
            None => self.node(Op::Add(a.min(b), a.max(b))),
        }
    }

    fn negates(&self, a: Id, b: Id) -> bool {
        self.split_constant(a) == (-Complex64::ONE, b)
    }

    pub fn subtract(&mut self, a: Id, b: Id) -> Id {
        match self.values(a, b) {
            _ if b == ZERO => a,
            Some((a, b)) => self.constant(a - b),
            None if a == b => ZERO,
            None if a == ZERO => self.scale(-1.0, b),
            None => self.node(Op::Subtract(a, b)),
        }
    }

    pub fn scale(&mut self, factor: f64, a: Id) -> Id {
        let factor = self.real(factor);
        self.multiply(factor, a)
    }

    /// The leading constant of a product, and the rest.
    pub fn split_constant(&self, id: Id) -> (Complex64, Id) {
        match (self[id].op, self.value(id)) {
            (_, Some(value)) => (value, ONE),
            (Op::Multiply(a, rest), _) => self.value(a).map_or((Complex64::ONE, id), |a| (a, rest)),
            _ => (Complex64::ONE, id),
        }
    }

    pub fn multiply(&mut self, a: Id, b: Id) -> Id {
        let (a, b) = if self.value(b).is_some() {
            (b, a)
        } else {
            (a, b)
        };
        match self.value(a) {
            _ if a == ZERO || b == ZERO => ZERO,
            _ if a == ONE => b,
            _ if b == ONE => a,
            Some(outer) => {
                let (inner, rest) = self.split_constant(b);
                let merged = function::product(outer, inner);
                if rest == b || rest != ONE && !merged.l1_norm().is_normal() {
                    return self.node(Op::Multiply(a, b));
                }
                match self.constant(merged) {
                    factor if rest == ONE => factor,
                    ONE => rest,
                    factor => self.node(Op::Multiply(factor, rest)),
                }
            }
            None if a == b => self.node(Op::WholePower(a, 2)),
            None if self[a].op == Op::Apply(Function::Conjugate, b) => {
                self.apply(Function::Abs2, b)
            }
            None if self[b].op == Op::Apply(Function::Conjugate, a) => {
                self.apply(Function::Abs2, a)
            }
            None => self.node(Op::Multiply(a.min(b), a.max(b))),
        }
    }

    pub fn divide(&mut self, a: Id, b: Id) -> Id {
        match self.values(a, b) {
            _ if a == ZERO || b == ONE => a,
            Some((a, b)) => self.constant(function::quotient(a, b)),
            None if self.value(b) == Some(-Complex64::ONE) => self.multiply(b, a),
            None => self.node(Op::Divide(a, b)),
        }
    }

    pub fn whole_power(&mut self, a: Id, n: i32) -> Id {
        match (self.value(a), self[a].op, n) {
            (_, _, 0) => ONE,
            (_, _, 1) => a,
            (Some(a), ..) => self.constant(function::power(a, f64::from(n).into())),
            (_, Op::Apply(Function::Abs, inner), _) if n % 2 == 0 => {
                let square = self.apply(Function::Abs2, inner);
                self.whole_power(square, n / 2)
            }
            _ => self.node(Op::WholePower(a, n)),
        }
    }

    pub fn power(&mut self, base: Id, exponent: Id) -> Id {
        if let Some((base, exponent)) = self.values(base, exponent) {
            return self.constant(function::power(base, exponent));
        }
        let real = self.value(exponent).filter(|value| value.im == 0.0);
        match real
            .map(|value| value.re)
            .filter(|n| n.abs() < f64::from(i32::MAX / 2))
        {
            Some(n) if n.fract() == 0.0 => self.whole_power(base, n as i32),
            Some(n) if n.fract().abs() == 0.5 => {
                let root = self.apply(Function::Sqrt, base);
                self.whole_power(root, (2.0 * n) as i32)
            }
            _ => self.node(Op::Power(base, exponent)),
        }
    }

    fn extremum(&mut self, op: fn(Id, Id) -> Op, fold: fn(f64, f64) -> f64, a: Id, b: Id) -> Id {
        let (a, b) = (self.require_real(a), self.require_real(b));
        match self.values(a, b) {
            Some((a, b)) => self.real(fold(a.re, b.re)),
            None => self.node(op(a, b)),
        }
    }

    pub fn require_real(&mut self, a: Id) -> Id {
        match self[a].range {
            Range::NonNegative | Range::Real => a,
            Range::UsuallyReal => self.node(Op::Apply(Function::MustBeReal, a)),
            Range::Complex => self.refuse(
                "comparisons, switches and special functions need real arguments, and this one is \
                 complex; take real(...) or abs(...) of it",
            ),
        }
    }

    pub fn apply(&mut self, function: Function, a: Id) -> Id {
        use Function::*;
        if function.has_complex_formula() && self[a].range == Range::Complex {
            return self.complex_formula(function, a);
        }
        let a = if function.needs_real_argument() {
            self.require_real(a)
        } else {
            a
        };
        if let Some(value) = self.value(a) {
            return self.constant(function.of(value));
        }
        match function {
            Conjugate | RealPart | MustBeReal if self.is_real(a) => a,
            ImaginaryPart if self.is_real(a) => ZERO,
            Abs2 if self.is_real(a) => self.node(Op::WholePower(a, 2)),
            Abs if self[a].range == Range::NonNegative => a,
            _ => self.node(Op::Apply(function, a)),
        }
    }

    /// `root` as a sum of products `weight * summand`, with weights that are constant in space.
    /// A summand that `is_whole` is not taken further apart.
    pub fn summands(&mut self, root: Id, is_whole: impl Fn(&Node) -> bool) -> Vec<(Id, Id)> {
        let (mut pending, mut found) = (BTreeMap::from([(root, ONE)]), Vec::new());
        while let Some((id, weight)) = pending.pop_last() {
            let stays = is_whole(&self[id]) || !self.spend(4);
            let uniform = |a: Id| !self.has(a, uses::SPACE);
            let parts = match self[id].op {
                _ if stays => None,
                Op::Add(a, b) => Some([(a, weight), (b, weight)]),
                Op::Subtract(a, b) => Some([(a, weight), (b, self.scale(-1.0, weight))]),
                Op::Multiply(a, b) if uniform(a) => {
                    Some([(b, self.multiply(weight, a)), (a, ZERO)])
                }
                Op::Multiply(a, b) if uniform(b) => {
                    Some([(a, self.multiply(weight, b)), (b, ZERO)])
                }
                Op::Divide(a, b) if uniform(b) => Some([(a, self.divide(weight, b)), (b, ZERO)]),
                _ => None,
            };
            if parts.is_none() {
                found.push((weight, id));
            }
            for (part, weight) in parts.into_iter().flatten().filter(|part| part.1 != ZERO) {
                let sum = pending.entry(part).or_insert(ZERO);
                *sum = self.add(*sum, weight);
            }
        }
        found
    }
}
