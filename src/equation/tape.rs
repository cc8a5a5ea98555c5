//! Straight-line real arithmetic, with signs kept out of the steps and equal steps shared.

use super::function::Function;
use super::graph::uses;
use rustc_hash::FxHashMap;
use std::ops::Neg;

/// Enough for a typical formula, so that nothing grows while it is lowered.
const USUAL_STEPS: usize = 112;

/// An exponent with more summands than this is not searched for factors.
const MAX_EXPONENT_SUMMANDS: usize = 16;

/// In `Tape::varies`, beside one bit for each axis and one for the member: read from an input.
pub const PER_POINT: u8 = 1 << 7;
pub const PER_MEMBER: u8 = uses::INDEX as u8;

/// The result of a step, or its negative.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Value(u32);

impl Value {
    pub const ZERO: Value = Value::of(0);
    pub const ONE: Value = Value::of(1);

    pub const fn of(step: usize) -> Value {
        Value((step as u32) << 1)
    }

    pub fn step(self) -> usize {
        (self.0 >> 1) as usize
    }

    pub fn is_negated(self) -> bool {
        self.0 & 1 == 1
    }

    pub fn unsigned(self) -> Value {
        Value(self.0 & !1)
    }

    /// Negated if `other` is.
    pub fn signed_by(self, other: Value) -> Value {
        if other.is_negated() { -self } else { self }
    }

    #[inline(always)]
    pub fn read(self, results: &[f64]) -> f64 {
        f64::from_bits(results[self.step()].to_bits() ^ u64::from(self.0) << 63)
    }
}

impl Neg for Value {
    type Output = Value;

    fn neg(self) -> Value {
        if self == Value::ZERO {
            self
        } else {
            Value(self.0 ^ 1)
        }
    }
}

/// A real function of one or two arguments. Those of one ignore the second.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Kernel {
    Function(Function),
    /// 1 for a negative number, else 0.
    IsNegative,
    LogOfOnePlus,
    Divide,
    Min,
    Max,
    Hypot,
    /// The argument of the complex number `a + ib`.
    Angle,
    Power,
    /// `a` if `b` is zero, else NaN.
    IfZero,
    /// 0 if the switch `a` is zero, else `b`.
    Gate,
}

impl Kernel {
    #[inline]
    pub fn of(self, a: f64, b: f64) -> f64 {
        match self {
            Kernel::Function(function) => function.of_real(a),
            Kernel::IsNegative => f64::from(a < 0.0),
            Kernel::LogOfOnePlus => a.ln_1p(),
            Kernel::Divide => a / b,
            Kernel::Min | Kernel::Max if a.is_nan() || b.is_nan() => f64::NAN,
            Kernel::Min => a.min(b),
            Kernel::Max => a.max(b),
            Kernel::Hypot => a.hypot(b),
            // Adding zero turns -0 into 0, on the principal side of the cut.
            Kernel::Angle => (b + 0.0).atan2(a + 0.0),
            Kernel::Power => a.powf(b),
            Kernel::IfZero if b == 0.0 => a,
            Kernel::IfZero => f64::NAN,
            Kernel::Gate if a == 0.0 => 0.0,
            Kernel::Gate => b,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Step {
    Constant(u64),
    Time,
    Center(u8),
    /// An integral's number, and whether this is its imaginary part.
    Integral(u32, bool),
    Index,
    Coordinate(u8),
    /// A plane of the inputs.
    Input(u32),
    Add(Value, Value),
    Multiply(Value, Value),
    Map(Kernel, Value, Value),
    /// The sine. The next step is the cosine.
    SinCos(Value),
    /// The real part of a call in `Tape::calls`. The next step is the imaginary part.
    Call(u32),
    /// The second result of the step before.
    Second(Value),
}

#[derive(Clone)]
pub struct Call {
    pub function: usize,
    /// The coordinates, then each part of each argument.
    pub operands: Vec<Value>,
}

/// What decides whether a product needs a `Kernel::Gate`.
#[derive(Clone, Copy, Default)]
struct Guard {
    /// A step made of switches and constants alone. Where that is zero, so is this one.
    switch: Option<Value>,
    /// Whether it can be NaN or infinite.
    is_risky: bool,
}

#[derive(Clone)]
pub struct Tape {
    pub steps: Vec<Step>,
    /// What each step varies with; 0 for one value per evaluation.
    pub varies: Vec<u8>,
    pub calls: Vec<Call>,
    known: FxHashMap<Step, Value>,
    guards: Vec<Guard>,
    has_members: bool,
}

impl Tape {
    pub fn new(has_members: bool) -> Self {
        let mut tape = Tape {
            steps: Vec::with_capacity(USUAL_STEPS),
            varies: Vec::with_capacity(USUAL_STEPS),
            calls: Vec::new(),
            known: FxHashMap::with_capacity_and_hasher(USUAL_STEPS, Default::default()),
            guards: Vec::with_capacity(USUAL_STEPS),
            has_members,
        };
        tape.push(Step::Constant(0f64.to_bits()));
        tape.push(Step::Constant(1f64.to_bits()));
        tape
    }

    /// Frees what only served to add steps.
    pub fn seal(&mut self) {
        self.known = FxHashMap::default();
    }

    #[inline]
    pub fn each_operand(&self, step: Step, mut visit: impl FnMut(Value)) {
        match step {
            Step::Add(a, b) | Step::Multiply(a, b) | Step::Map(_, a, b) => {
                visit(a);
                visit(b);
            }
            Step::SinCos(a) | Step::Second(a) => visit(a),
            Step::Call(call) => self.calls[call as usize]
                .operands
                .iter()
                .copied()
                .for_each(visit),
            _ => {}
        }
    }

    pub fn push(&mut self, step: Step) -> Value {
        let next = Value::of(self.steps.len());
        let value = *self.known.entry(step).or_insert(next);
        if value == next {
            let mut varies = match step {
                Step::Integral(..) | Step::Index if self.has_members => PER_MEMBER,
                Step::Coordinate(axis) => 1 << axis,
                Step::Input(_) => PER_POINT,
                _ => 0,
            };
            self.each_operand(step, |operand| varies |= self.varies[operand.step()]);
            self.steps.push(step);
            self.varies.push(varies);
            self.guards.push(self.guard(step, value));
        }
        value
    }

    fn guard(&self, step: Step, own: Value) -> Guard {
        use {
            Function::{Abs, Atan, Erf, Erfc, Sech, Tanh},
            Kernel::Function as Of,
        };
        let switch = |a: Value| self.guards[a.step()].switch;
        let (mut is_risky, mut is_switch) = (false, true);
        self.each_operand(step, |a| {
            is_risky |= self.guards[a.step()].is_risky;
            is_switch &= switch(a) == Some(a.unsigned()) || self.as_constant(a).is_some();
        });
        let switch = match step {
            Step::Map(Kernel::IsNegative | Of(Function::Step), ..) => Some(own),
            Step::Add(..) | Step::Multiply(..) if is_switch => Some(own),
            Step::Add(a, b) => switch(a).filter(|_| switch(a) == switch(b)),
            Step::Multiply(a, b) => switch(a).or(switch(b)),
            Step::Map(Kernel::Gate, a, _) => Some(a),
            _ => None,
        };
        if let Step::Map(kernel, ..) = step {
            is_risky |= !matches!(
                kernel,
                Kernel::IsNegative
                    | Kernel::Min
                    | Kernel::Max
                    | Kernel::Hypot
                    | Of(Function::Step | Abs | Tanh | Sech | Atan | Erf | Erfc)
            );
        }
        Guard { switch, is_risky }
    }

    /// `result`, but zero where the switch in `factor` is off, as in `step(x)*log(x)`.
    fn gated(&mut self, factor: Value, result: Value) -> Value {
        match self.guards[factor.step()].switch {
            Some(switch) if self.guards[result.step()].is_risky => self
                .push(Step::Map(Kernel::Gate, switch, result.unsigned()))
                .signed_by(result),
            _ => result,
        }
    }

    /// Both results of a step that has two.
    pub fn push_pair(&mut self, step: Step) -> (Value, Value) {
        let first = self.push(step);
        (first, self.push(Step::Second(first)))
    }

    pub fn constant(&mut self, value: f64) -> Value {
        let size = match value.abs() {
            0.0 => Value::ZERO,
            1.0 => Value::ONE,
            size => self.push(Step::Constant(size.to_bits())),
        };
        if value < 0.0 { -size } else { size }
    }

    pub fn as_constant(&self, value: Value) -> Option<f64> {
        match self.steps[value.step()] {
            Step::Constant(bits) if value.is_negated() => Some(-f64::from_bits(bits)),
            Step::Constant(bits) => Some(f64::from_bits(bits)),
            _ => None,
        }
    }

    fn constants(&self, a: Value, b: Value) -> Option<(f64, f64)> {
        self.as_constant(a).zip(self.as_constant(b))
    }

    #[inline]
    pub fn add(&mut self, a: Value, b: Value) -> Value {
        match (a.min(b), a.max(b)) {
            (Value::ZERO, b) => b,
            (a, b) => self.add_ordered(a, b),
        }
    }

    fn add_ordered(&mut self, a: Value, b: Value) -> Value {
        match self.constants(a, b) {
            _ if a == -b => Value::ZERO,
            Some((a, b)) => self.constant(a + b),
            None => self
                .push(Step::Add(a.unsigned(), b.signed_by(a)))
                .signed_by(a),
        }
    }

    #[inline]
    pub fn multiply(&mut self, a: Value, b: Value) -> Value {
        match (a.min(b), a.max(b)) {
            (Value::ZERO, _) => Value::ZERO,
            (a, b) if a.unsigned() == Value::ONE => b.signed_by(a),
            (a, b) => self.multiply_ordered(a, b),
        }
    }

    fn multiply_ordered(&mut self, a: Value, b: Value) -> Value {
        match self.constants(a, b) {
            Some((a, b)) => self.constant(a * b),
            None => {
                let mut product = self.push(Step::Multiply(a.unsigned(), b.unsigned()));
                for (factor, other) in [(a, b), (b, a)] {
                    if self.guards[other.step()].is_risky {
                        product = self.gated(factor, product);
                    }
                }
                product.signed_by(a).signed_by(b)
            }
        }
    }

    pub fn scale(&mut self, factor: f64, a: Value) -> Value {
        let factor = self.constant(factor);
        self.multiply(factor, a)
    }

    /// `a b + c d`
    pub fn dot(&mut self, a: Value, b: Value, c: Value, d: Value) -> Value {
        let (first, second) = (self.multiply(a, b), self.multiply(c, d));
        self.add(first, second)
    }

    pub fn divide(&mut self, a: Value, b: Value) -> Value {
        if a == Value::ZERO {
            return a;
        }
        if self.varies[a.step()] != 0 && self.varies[b.step()] == 0 {
            let inverse = self.divide(Value::ONE, b);
            return self.multiply(a, inverse);
        }
        let quotient = self.map(Kernel::Divide, a.unsigned(), b.unsigned());
        self.gated(a, quotient).signed_by(a).signed_by(b)
    }

    pub fn map(&mut self, kernel: Kernel, a: Value, b: Value) -> Value {
        match self.constants(a, b) {
            Some((a, b)) => self.constant(kernel.of(a, b)),
            None => self.push(Step::Map(kernel, a, b)),
        }
    }

    pub fn apply(&mut self, function: Function, a: Value) -> Value {
        self.map(Kernel::Function(function), a, a)
    }

    pub fn sin_cos(&mut self, angle: Value) -> (Value, Value) {
        if let Some(angle) = self.as_constant(angle) {
            return (self.constant(angle.sin()), self.constant(angle.cos()));
        }
        let (sine, cosine) = self.push_pair(Step::SinCos(angle.unsigned()));
        (sine.signed_by(angle), cosine)
    }

    /// A Gaussian becomes a product of one factor for each axis, computed once along that axis.
    pub fn exp(&mut self, exponent: Value) -> Value {
        let Some(squares) = self.as_sum_of_squares(exponent) else {
            return self.apply(Function::Exp, exponent);
        };
        let mut product = Value::ONE;
        for (weight, square) in squares {
            let part = self.multiply(weight, square);
            let factor = self.apply(Function::Exp, part);
            product = self.multiply(product, factor);
        }
        product
    }

    /// `value` as a weighted sum of squares along different axes, if the weights are known to have
    /// one sign. Then no factor overflows or underflows unless the product does.
    fn as_sum_of_squares(&mut self, value: Value) -> Option<Vec<(Value, Value)>> {
        let varies = self.varies[value.step()];
        if varies & PER_POINT != 0 || varies.count_ones() < 2 {
            return None;
        }
        let (mut pending, mut squares) = (vec![(Value::ONE, value)], Vec::new());
        for _ in 0..4 * MAX_EXPONENT_SUMMANDS {
            let Some((weight, part)) = pending.pop() else {
                break;
            };
            let (weight, varies) = (weight.signed_by(part), self.varies[part.step()]);
            match self.steps[part.step()] {
                Step::Add(a, b) => pending.extend([(weight, b), (weight, a)]),
                Step::Multiply(a, b) if a == b && varies.count_ones() == 1 => {
                    squares.push((weight, part.unsigned()))
                }
                Step::Multiply(a, b) if self.varies[a.step()] == 0 => {
                    pending.push((self.multiply(weight, a), b))
                }
                Step::Multiply(a, b) if self.varies[b.step()] == 0 => {
                    pending.push((self.multiply(weight, b), a))
                }
                _ => return None,
            }
        }
        let first = squares.first()?.0;
        let agrees = |&(weight, _): &(Value, Value)| {
            weight == first
                || self.constants(weight, first).is_some()
                    && weight.is_negated() == first.is_negated()
        };
        (pending.is_empty() && squares.iter().all(agrees)).then_some(squares)
    }
}
