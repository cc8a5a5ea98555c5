//! What can be said of a node from its operands: dependence, range, linearity, degree.

use super::function::Function;
use super::graph::{Action, Graph, NOT_POLYNOMIAL, Node, Op, Range, uses};

impl Graph {
    pub(super) fn describe(&self, op: Op) -> Node {
        let mut node = Node {
            op,
            uses: 0,
            range: Range::NonNegative,
            nonlinearity: 0,
            degree: 0,
            rough: 0,
        };
        op.each_operand(|id| {
            let operand = &self[id];
            node.uses |= operand.uses;
            node.rough |= operand.rough;
            node.range = node.range.max(operand.range);
            node.nonlinearity = node.nonlinearity.max(operand.nonlinearity);
            node.degree = node.degree.max(operand.degree);
        });
        self.add_dependence(&mut node);
        node.range = self.range(op, node.range);
        (node.nonlinearity, node.degree) = self.degrees(&node);
        node.nonlinearity = node.nonlinearity.min(2);
        node
    }

    fn add_dependence(&self, node: &mut Node) {
        let time_if = |unsteady: bool| if unsteady { uses::TIME } else { 0 };
        let inherited = node.uses & (uses::TIME | uses::RATE);
        match node.op {
            Op::Time => node.uses = uses::TIME,
            Op::Index => node.uses = uses::INDEX,
            Op::Coordinate(axis) => node.uses = 1 << axis,
            Op::Wavenumber(_) => node.uses = uses::WAVENUMBER,
            Op::Nonlocal(number, ..) => {
                let operation = self.operations[number as usize];
                let axes = match operation.action {
                    Action::Integral => node.uses & !u16::from(operation.axes),
                    _ => node.uses | u16::from(operation.axes),
                };
                let time = self[operation.formula].uses & uses::TIME;
                node.uses = inherited | time | uses::FIELD | axes & uses::SPACE;
                node.rough = 0;
            }
            Op::Rate(_) => node.uses = uses::RATE | self.all_axes(),
            Op::Field(..) | Op::Stored(..) => {
                (node.uses, node.rough) = (inherited | uses::FIELD | self.all_axes(), 0);
            }
            Op::Integral(_) => (node.uses, node.rough) = (inherited | uses::INTEGRAL, 0),
            Op::Host(operator, _) => {
                node.uses |= time_if(self.unsteady_operators[operator as usize]);
            }
            Op::Call(function, _) => {
                let time = time_if(self.unsteady_functions[function as usize]);
                node.uses |= uses::CALL | self.all_axes() | time;
                node.rough = self.all_axes() as u8;
            }
            Op::Derivative(..) => node.uses |= uses::DERIVATIVE,
            Op::Apply(function, _) if function.jumps() => {
                node.rough |= (node.uses & uses::SPACE) as u8
            }
            _ => {}
        }
    }

    /// `widest` is the widest range among the operands.
    fn range(&self, op: Op, widest: Range) -> Range {
        use Function::*;
        let signed = widest.max(Range::Real);
        let real = widest <= Range::Real;
        // In a real solver, what would leave the real line is NaN.
        let in_complex_solver = |range| if self.complex { range } else { Range::Real };
        let rooted = match widest {
            Range::Real if self.complex => Range::UsuallyReal,
            Range::Real => Range::NonNegative,
            _ => widest,
        };
        match op {
            Op::Constant(_, im) if im != 0 => Range::Complex,
            Op::Constant(re, _) if f64::from_bits(re) >= 0.0 => Range::NonNegative,
            Op::Index | Op::Apply(Abs | Abs2 | Step | Negative, _) => Range::NonNegative,
            Op::Constant(..) | Op::Time | Op::Coordinate(_) | Op::Center(_) => Range::Real,
            Op::Field(..) | Op::Stored(..) | Op::Rate(_) => in_complex_solver(Range::Complex),
            Op::Wavenumber(_) | Op::Apply(Angle, _) => Range::Real,
            Op::Nonlocal(number, ..) if real && self.operations[number as usize].keeps_real => {
                Range::Real
            }
            Op::Nonlocal(..) => in_complex_solver(Range::Complex),
            Op::Call(..) => in_complex_solver(Range::UsuallyReal),
            Op::WholePower(_, n) if n % 2 == 0 && real => Range::NonNegative,
            Op::Power(base, _) if self[base].range == Range::NonNegative && real => {
                Range::NonNegative
            }
            Op::Power(..) => rooted.max(signed),
            Op::Max(a, b) => self[a].range.min(self[b].range),
            Op::Apply(Sqrt, _) => rooted,
            Op::Apply(Log, _) => rooted.max(Range::Real),
            Op::Apply(Exp | Cosh | Sech | Erfc, _) if real => Range::NonNegative,
            Op::Apply(RealPart | ImaginaryPart | MustBeReal, _) => Range::Real,
            Op::Apply(..) | Op::Subtract(..) | Op::Derivative(..) => signed,
            _ => widest,
        }
    }

    /// The degrees in the unknowns and in x; `node` holds the largest among its operands.
    fn degrees(&self, node: &Node) -> (u8, u8) {
        use Function::*;
        let (nonlinearity, degree) = (node.nonlinearity, node.degree);
        let general = |uses: u16| {
            if uses & uses::SPACE == 0 {
                0
            } else {
                NOT_POLYNOMIAL
            }
        };
        match node.op {
            Op::Coordinate(_) => (0, 1),
            op if op.is_input() => (nonlinearity.max(1), 0),
            Op::Add(..) | Op::Subtract(..) | Op::Derivative(..) | Op::Host(..) => {
                (nonlinearity, degree)
            }
            Op::Apply(Conjugate | RealPart | ImaginaryPart, _) => (nonlinearity, degree),
            Op::Multiply(a, b) => (
                self[a].nonlinearity + self[b].nonlinearity,
                self[a].degree.saturating_add(self[b].degree),
            ),
            Op::Divide(a, b) => (
                self[a].nonlinearity + 2 * self[b].nonlinearity,
                self[a].degree.max(general(self[b].uses)),
            ),
            Op::Apply(Abs2, _) => (2 * nonlinearity, degree.saturating_mul(2)),
            Op::WholePower(_, n @ 0..=255) => (2 * nonlinearity, degree.saturating_mul(n as u8)),
            _ => (2 * nonlinearity, general(node.uses)),
        }
    }
}
