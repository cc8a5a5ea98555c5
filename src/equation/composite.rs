//! Built-in functions that are written with simpler ones.

use super::function::Function::{self, *};
use super::graph::{Graph, Id, ONE, Op, ZERO};
use num_complex::Complex64;
use std::f64::consts::{FRAC_PI_2, LOG10_E};

/// The largest n of a Bessel function or a polynomial.
const MAX_INDEX: f64 = 1000.0;

#[derive(Clone, Copy, PartialEq)]
pub enum Composite {
    Where,
    Sign,
    Log10,
    Atan2,
    Modulo,
    BesselJ,
    Hermite,
    Laguerre,
}

impl Composite {
    pub fn arguments(self) -> usize {
        match self {
            Composite::Sign | Composite::Log10 => 1,
            Composite::Where | Composite::Laguerre => 3,
            _ => 2,
        }
    }
}

impl Graph {
    /// There must be as many arguments as the function takes.
    pub fn compose(&mut self, function: Composite, arguments: &[Id]) -> Id {
        let (first, last) = (arguments[0], arguments[arguments.len() - 1]);
        match function {
            Composite::Where => self.choose(first, arguments[1], last),
            Composite::Sign => {
                let step = self.apply(Step, first);
                let twice = self.scale(2.0, step);
                self.subtract(twice, ONE)
            }
            Composite::Log10 => {
                let log = self.apply(Log, first);
                self.scale(LOG10_E, log)
            }
            Composite::Atan2 => {
                let (y, x) = (self.require_real(first), self.require_real(last));
                let up = self.times_i(1.0, y);
                let point = self.add(x, up);
                self.apply(Angle, point)
            }
            Composite::Modulo => {
                let ratio = self.divide(first, last);
                let count = self.apply(Floor, ratio);
                let whole = self.multiply(last, count);
                self.subtract(first, whole)
            }
            Composite::BesselJ => {
                let n = self.whole_number(first, -MAX_INDEX);
                self.bessel(n, last)
            }
            Composite::Hermite => {
                let twice = self.scale(2.0, last);
                self.recurrence(first, |graph, k| [twice, graph.real(2.0 * k), ONE])
            }
            Composite::Laguerre => {
                let gap = self.subtract(arguments[1], last);
                self.recurrence(first, |graph, k| {
                    let [odd, whole, next] = [2.0 * k + 1.0, k, k + 1.0].map(|n| graph.real(n));
                    [graph.add(odd, gap), graph.add(whole, arguments[1]), next]
                })
            }
        }
    }

    /// 1 if `a < b`, or if they are equal and that counts; else 0.
    pub fn less(&mut self, a: Id, b: Id, or_equal: bool) -> Id {
        let (a, b) = (self.require_real(a), self.require_real(b));
        let gap = if or_equal {
            self.subtract(b, a)
        } else {
            self.subtract(a, b)
        };
        let holds = self.apply(Negative, gap);
        if or_equal {
            self.subtract(ONE, holds)
        } else {
            holds
        }
    }

    /// `a` where the condition is not zero, and else `b`. A switch that is off guards its factors.
    pub fn choose(&mut self, condition: Id, a: Id, b: Id) -> Id {
        let is_test = |id: Id| matches!(self[id].op, Op::Apply(Negative, _));
        let on = match self[condition].op {
            Op::Subtract(ONE, off) if is_test(off) => condition,
            _ if is_test(condition) => condition,
            _ => {
                let size = self.apply(Abs, condition);
                self.less(ZERO, size, false)
            }
        };
        let off = self.subtract(ONE, on);
        self.sum_of_products(on, a, off, b)
    }

    pub fn bessel(&mut self, n: i32, a: Id) -> Id {
        let value = self.apply(Bessel(n.unsigned_abs() as u16), a);
        self.scale(if n % 2 == -1 { -1.0 } else { 1.0 }, value)
    }

    fn whole_number(&mut self, id: Id, least: f64) -> i32 {
        match self.value(id) {
            Some(n) if n == n.re.round().clamp(least, MAX_INDEX).into() => n.re as i32,
            _ => self.refuse(format!(
                "the first argument must be a constant whole number from {least} to {MAX_INDEX}"
            )) as i32,
        }
    }

    /// Member `n` of `c p[k + 1] = a p[k] - b p[k - 1]`, which starts from 1.
    fn recurrence(&mut self, n: Id, factors: impl Fn(&mut Graph, f64) -> [Id; 3]) -> Id {
        let (mut before, mut now) = (ZERO, ONE);
        for k in 0..self.whole_number(n, 0.0) {
            let [a, b, c] = factors(self, k.into());
            let opposite = self.scale(-1.0, b);
            let sum = self.sum_of_products(a, now, opposite, before);
            (before, now) = (now, self.divide(sum, c));
        }
        now
    }

    fn times_i(&mut self, sign: f64, a: Id) -> Id {
        let i = self.constant(Complex64::new(0.0, sign));
        self.multiply(i, a)
    }

    /// The principal value of a function that `has_complex_formula`.
    pub fn complex_formula(&mut self, function: Function, z: Id) -> Id {
        let (above, below) = (self.add(ONE, z), self.subtract(ONE, z));
        match function {
            Asin => {
                let (up, down) = (self.apply(Sqrt, above), self.apply(Sqrt, below));
                let (cosine, sine) = (self.multiply(up, down), self.times_i(1.0, z));
                let turn = self.add(cosine, sine);
                let log = self.apply(Log, turn);
                self.times_i(-1.0, log)
            }
            Acos => {
                let (right, asin) = (self.real(FRAC_PI_2), self.complex_formula(Asin, z));
                self.subtract(right, asin)
            }
            Asinh => {
                let turned = self.times_i(1.0, z);
                let asin = self.complex_formula(Asin, turned);
                self.times_i(-1.0, asin)
            }
            Acosh => {
                let less = self.subtract(z, ONE);
                let (up, down) = (self.apply(Sqrt, above), self.apply(Sqrt, less));
                let sum = self.sum_of_products(ONE, z, up, down);
                self.apply(Log, sum)
            }
            Atanh => {
                let turned = self.times_i(1.0, z);
                let atan = self.apply(Atan, turned);
                self.times_i(-1.0, atan)
            }
            LogOfOnePlus => self.apply(Log, above),
            ExpMinusOne => {
                let power = self.apply(Exp, z);
                self.subtract(power, ONE)
            }
            _ if z == ZERO => ONE,
            _ => {
                let sine = self.apply(Sin, z);
                self.divide(sine, z)
            }
        }
    }
}
