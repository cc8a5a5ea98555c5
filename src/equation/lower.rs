//! Complex expressions to real arithmetic. A part that is zero costs nothing.

use super::function::Function;
use super::graph::{Graph, Id, Images, Op, Range};
use super::tape::{Call, Kernel, Step, Tape, Value};
use std::f64::consts::PI;

/// The work charged for a tape of any length, which bounds the number of passes and their memory.
const WORK_PER_TAPE: usize = 2000;

#[derive(Clone, Copy)]
pub struct Pair {
    pub re: Value,
    pub im: Value,
}

fn pair(re: Value, im: Value) -> Pair {
    Pair { re, im }
}

fn real(re: Value) -> Pair {
    pair(re, Value::ZERO)
}

impl Pair {
    fn is_real(self) -> bool {
        self.im == Value::ZERO
    }

    fn times_i(self) -> Pair {
        pair(-self.im, self.re)
    }

    fn over_i(self) -> Pair {
        pair(self.im, -self.re)
    }
}

/// Inputs are sorted by this: the results of nonlocal operations come last.
pub fn input_order(graph: &Graph, id: Id) -> (bool, Id) {
    (matches!(graph[id].op, Op::Nonlocal(..)), id)
}

/// The tape that computes `outputs` from the sorted `inputs` and the numbered `integrals`.
pub fn lower(
    graph: &mut Graph,
    has_members: bool,
    outputs: &[Id],
    inputs: &[Id],
    integrals: &Images<usize>,
) -> (Tape, Vec<Pair>) {
    let mut tape = Tape::new(has_members);
    graph.spend(WORK_PER_TAPE);
    let nodes = graph.walk(outputs, |node| !node.op.is_input());
    let mut pairs = Images::<Pair>::with_capacity_and_hasher(nodes.len(), Default::default());
    for id in nodes {
        let steps = tape.steps.len();
        let imaginary = graph.complex && !graph.is_real(id);
        let mut parts = |re, im| {
            pair(
                tape.push(re),
                if imaginary {
                    tape.push(im)
                } else {
                    Value::ZERO
                },
            )
        };
        let result = match graph[id].op {
            Op::Field(..) | Op::Stored(..) | Op::Nonlocal(..) => {
                let is_earlier = |&input: &Id| input_order(graph, input) < input_order(graph, id);
                let plane = (inputs.partition_point(is_earlier) << u8::from(graph.complex)) as u32;
                parts(Step::Input(plane), Step::Input(plane + 1))
            }
            Op::Integral(_) => {
                let number = integrals.get(&id).map_or(0, |&number| number as u32);
                parts(Step::Integral(number, false), Step::Integral(number, true))
            }
            _ => tape.lower(graph, id, &pairs),
        };
        pairs.insert(id, result);
        graph.spend(4 * (tape.steps.len() - steps));
        if graph.fault.is_some() {
            return (tape, vec![real(Value::ZERO); outputs.len()]);
        }
    }
    tape.seal();
    (tape, outputs.iter().map(|id| pairs[id]).collect())
}

impl Tape {
    fn lower(&mut self, graph: &Graph, id: Id, pairs: &Images<Pair>) -> Pair {
        // Whether a root or logarithm of this node stays on the real line.
        let stays_real =
            |a: Id| graph[a].range == Range::NonNegative || !graph.complex && graph.is_real(a);
        match graph[id].op {
            Op::Constant(re, im) => pair(
                self.constant(f64::from_bits(re)),
                self.constant(f64::from_bits(im)),
            ),
            Op::Time => real(self.push(Step::Time)),
            Op::Index => real(self.push(Step::Index)),
            Op::Coordinate(axis) => real(self.push(Step::Coordinate(axis))),
            Op::Center(axis) => real(self.push(Step::Center(axis))),
            Op::Add(a, b) => self.sum(pairs[&a], pairs[&b]),
            Op::Subtract(a, b) => self.sum(pairs[&a], pair(-pairs[&b].re, -pairs[&b].im)),
            Op::Multiply(a, b) => self.product(pairs[&a], pairs[&b]),
            Op::Divide(a, b) => match graph[b].op {
                // As in u / sqrt(t + 1), which needs no complex division.
                Op::Apply(Function::Sqrt, c) if graph.is_real(c) && !stays_real(c) => {
                    let (size, direction) = self.polar_root(pairs[&c].re);
                    let size = real(self.divide(Value::ONE, size));
                    let inverse = self.product(size, pair(direction.re, -direction.im));
                    self.product(pairs[&a], inverse)
                }
                _ => self.quotient(pairs[&a], pairs[&b]),
            },
            Op::WholePower(a, n) => self.whole_power(pairs[&a], n),
            Op::Power(a, b) => self.power(pairs[&a], stays_real(a), pairs[&b]),
            Op::Min(a, b) => real(self.map(Kernel::Min, pairs[&a].re, pairs[&b].re)),
            Op::Max(a, b) => real(self.map(Kernel::Max, pairs[&a].re, pairs[&b].re)),
            Op::Apply(function @ (Function::Sqrt | Function::Log), a) if stays_real(a) => {
                real(self.apply(function, pairs[&a].re))
            }
            Op::Apply(function, a) => self.function(function, pairs[&a]),
            Op::Call(function, list) => {
                let axes = 0..graph.dimension as u8;
                let mut operands: Vec<_> =
                    axes.map(|axis| self.push(Step::Coordinate(axis))).collect();
                for argument in graph.arguments(list) {
                    let Pair { re, im } = pairs[&argument];
                    operands.extend(&[re, im][..1 + usize::from(graph.complex)]);
                }
                self.calls.push(Call {
                    function: function as usize,
                    operands,
                });
                let (re, im) = self.push_pair(Step::Call(self.calls.len() as u32 - 1));
                if graph.complex {
                    pair(re, im)
                } else {
                    real(re)
                }
            }
            Op::Arguments(..) => real(Value::ZERO),
            op => unreachable!("{op:?} is resolved before lowering"),
        }
    }

    fn sum(&mut self, a: Pair, b: Pair) -> Pair {
        pair(self.add(a.re, b.re), self.add(a.im, b.im))
    }

    fn product(&mut self, a: Pair, b: Pair) -> Pair {
        pair(
            self.dot(a.re, b.re, -a.im, b.im),
            self.dot(a.re, b.im, a.im, b.re),
        )
    }

    fn quotient(&mut self, a: Pair, b: Pair) -> Pair {
        if b.is_real() {
            return pair(self.divide(a.re, b.re), self.divide(a.im, b.re));
        }
        if b.re == Value::ZERO {
            return self.quotient(a.over_i(), b.over_i());
        }
        // Divided twice by the size, whose square may be out of range.
        let size = self.size(b);
        let inverse = real(self.divide(Value::ONE, size));
        let direction = self.product(pair(b.re, -b.im), inverse);
        let reciprocal = self.product(direction, inverse);
        self.product(a, reciprocal)
    }

    fn size(&mut self, z: Pair) -> Value {
        match z.is_real() {
            true => self.apply(Function::Abs, z.re.unsigned()),
            false => self.map(Kernel::Hypot, z.re.unsigned(), z.im.unsigned()),
        }
    }

    fn whole_power(&mut self, base: Pair, n: i32) -> Pair {
        let mut power = real(Value::ONE);
        for bit in (0..u32::BITS - n.unsigned_abs().leading_zeros()).rev() {
            power = self.product(power, power);
            if n.unsigned_abs() >> bit & 1 == 1 {
                power = self.product(power, base);
            }
        }
        if n < 0 {
            self.quotient(real(Value::ONE), power)
        } else {
            power
        }
    }

    fn power(&mut self, base: Pair, stays_real: bool, exponent: Pair) -> Pair {
        let size = if stays_real { base.re } else { self.size(base) };
        let log_size = self.apply(Function::Log, size);
        // exp(b log a) is vectorised, but only the library's power knows 0^0 and (-1)^n.
        let raised = match (self.as_constant(size), self.as_constant(exponent.re)) {
            (Some(f64::MIN_POSITIVE..), _) | (_, Some(..0.0 | f64::MIN_POSITIVE..))
                if self.varies_in_space(size, exponent.re) =>
            {
                let log = self.multiply(exponent.re, log_size);
                self.exp(log)
            }
            _ => self.map(Kernel::Power, size, exponent.re),
        };
        let angle = if stays_real {
            Value::ZERO
        } else {
            self.angle(base)
        };
        let rest = pair(
            self.multiply(-exponent.im, angle),
            self.dot(exponent.re, angle, exponent.im, log_size),
        );
        let rest = self.function(Function::Exp, rest);
        self.product(real(raised), rest)
    }

    fn varies_in_space(&self, a: Value, b: Value) -> bool {
        self.varies[a.step()] | self.varies[b.step()] != 0
    }

    fn angle(&mut self, z: Pair) -> Value {
        if !z.is_real() {
            return self.map(Kernel::Angle, z.re, z.im);
        }
        let negative = self.map(Kernel::IsNegative, z.re, z.re);
        self.scale(PI, negative)
    }

    /// The size of the root of a real number, and its direction: 1 or i.
    fn polar_root(&mut self, x: Value) -> (Value, Pair) {
        let (size, negative) = (self.size(real(x)), self.map(Kernel::IsNegative, x, x));
        (
            self.apply(Function::Sqrt, size),
            pair(self.add(Value::ONE, -negative), negative),
        )
    }

    fn root(&mut self, z: Pair) -> Pair {
        let (root, direction) = self.polar_root(z.re);
        if z.is_real() {
            return self.product(real(root), direction);
        }
        let (size, right, left) = (self.size(z), direction.re, direction.im);
        let (half, across) = (self.constant(0.5), self.size(real(z.re)));
        let square = self.dot(half, size, half, across);
        let larger = self.apply(Function::Sqrt, square);
        let (tiny, twice) = (self.constant(f64::MIN_POSITIVE), self.scale(2.0, larger));
        let (divisor, height) = (self.map(Kernel::Max, twice, tiny), self.size(real(z.im)));
        let smaller = self.divide(height, divisor);
        let below = self.map(Kernel::IsNegative, z.im, z.im);
        let flip = self.scale(-2.0, below);
        let (sign, im) = (
            self.add(Value::ONE, flip),
            self.dot(right, smaller, left, larger),
        );
        pair(
            self.dot(right, larger, left, smaller),
            self.multiply(sign, im),
        )
    }

    fn function(&mut self, function: Function, z: Pair) -> Pair {
        use Function::*;
        match function {
            Exp => {
                let (size, (sine, cosine)) = (self.exp(z.re), self.sin_cos(z.im));
                self.product(real(size), pair(cosine, sine))
            }
            Log => {
                let size = self.size(z);
                pair(self.apply(Log, size), self.angle(z))
            }
            Sqrt => self.root(z),
            Sin => self.function(Sinh, z.times_i()).over_i(),
            Cos => self.function(Cosh, z.times_i()),
            Tan => self.function(Tanh, z.times_i()).over_i(),
            Sinh | Cosh => {
                let (sine, cosine) = self.sin_cos(z.im);
                let (sinh, cosh) = (self.apply(Sinh, z.re), self.apply(Cosh, z.re));
                let (first, second) = if function == Sinh {
                    (sinh, cosh)
                } else {
                    (cosh, sinh)
                };
                pair(self.multiply(first, cosine), self.multiply(second, sine))
            }
            Tanh | Sech => {
                // Above and below are divided by cosh(re), which may overflow.
                let ((sine, cosine), tanh) = (self.sin_cos(z.im), self.apply(Tanh, z.re));
                let below = pair(cosine, self.multiply(tanh, sine));
                let above = match function {
                    Tanh => pair(self.multiply(tanh, cosine), sine),
                    _ => real(self.apply(Sech, z.re)),
                };
                if below.re == Value::ONE {
                    above
                } else {
                    self.quotient(above, below)
                }
            }
            Atan if !z.is_real() => self.arctangent(z),
            Negative => real(self.map(Kernel::IsNegative, z.re, z.re)),
            LogOfOnePlus => real(self.map(Kernel::LogOfOnePlus, z.re, z.re)),
            Angle => real(self.angle(z)),
            Abs => real(self.size(z)),
            Abs2 => real(self.dot(z.re, z.re, z.im, z.im)),
            Conjugate => pair(z.re, -z.im),
            RealPart => real(z.re),
            ImaginaryPart => real(z.im),
            MustBeReal if z.is_real() => z,
            MustBeReal => real(self.map(Kernel::IfZero, z.re, z.im)),
            _ => real(self.apply(function, z.re)),
        }
    }

    fn arctangent(&mut self, z: Pair) -> Pair {
        let square = self.dot(z.re, z.re, z.im, z.im);
        let turned = pair(self.add(Value::ONE, -square), self.scale(2.0, z.re));
        let twice = self.map(Kernel::Angle, turned.re, turned.im);
        let lowered = self.add(z.im, -Value::ONE);
        let (above, below) = (
            self.scale(4.0, z.im),
            self.dot(z.re, z.re, lowered, lowered),
        );
        let ratio = self.divide(above, below);
        let log = self.map(Kernel::LogOfOnePlus, ratio, ratio);
        pair(self.scale(0.5, twice), self.scale(0.25, log))
    }
}
