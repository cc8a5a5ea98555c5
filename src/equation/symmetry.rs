//! What the form of an expression tells of its symmetry, and of where it vanishes.

use super::function::Function::*;
use super::graph::{Graph, Id, Images, Node, ONE, Op, ZERO, uses};

impl Graph {
    /// Whether it is surely the same when the coordinates of all these axes change sign.
    pub fn is_even(&mut self, root: Id, axes: u8) -> bool {
        let varies = |node: &Node| node.uses & u16::from(axes) != 0;
        // 1 for even, -1 for odd, and 0 for neither.
        let parity = self.fold(root, varies, |graph, id, of: &Images<i8>| {
            match graph[id].op {
                _ if !varies(&graph[id]) => 1,
                Op::Coordinate(_) => -1,
                Op::Add(a, b) | Op::Subtract(a, b) if of[&a] == of[&b] => of[&a],
                Op::Multiply(a, b) | Op::Divide(a, b) => of[&a] * of[&b],
                Op::WholePower(a, n) if n % 2 == 0 => of[&a].abs(),
                Op::Apply(Cos | Cosh | Sech | Abs | Abs2 | Sinc(0), a) => of[&a].abs(),
                Op::WholePower(a, _) | Op::Apply(Sin | Sinh | Tan | Tanh | Erf, a) => of[&a],
                Op::Call(..) => 0,
                op => {
                    let mut is_even = true;
                    op.each_operand(|a| is_even &= of[&a] == 1);
                    i8::from(is_even)
                }
            }
        });
        parity == 1
    }

    /// What is left of the expression far out along an axis, where the unknowns have died out.
    pub fn far_out(&mut self, root: Id, axis: u8) -> Id {
        let has_field = |node: &Node| node.uses & uses::FIELD != 0;
        self.fold(root, has_field, |graph, id, images| match graph[id].op {
            _ if !has_field(&graph[id]) => id,
            // That a bound function of the unknowns vanishes with them is the host's promise.
            Op::Field(..) | Op::Stored(..) | Op::Host(..) | Op::Call(..) => ZERO,
            Op::Nonlocal(number, a, _) => {
                let spreads = graph.operations[number as usize].axes >> axis & 1 == 1;
                if spreads || images[&a] != ZERO {
                    id
                } else {
                    ZERO
                }
            }
            op => graph.build(op.map_operands(|a| images[&a])),
        })
    }

    /// The axes, a bit for each, along which the expression does not vanish with the unknowns.
    pub fn unconfined_axes(&mut self, root: Id) -> u8 {
        let axes = 0..self.dimension as u8;
        axes.fold(0, |mask, axis| {
            mask | u8::from(self.far_out(root, axis) != ZERO) << axis
        })
    }

    /// The kernels and symbols of the text.
    pub fn nonlocal_formulas(&self) -> Vec<Id> {
        let formulas = self.operations.iter().map(|operation| operation.formula);
        formulas.filter(|&formula| formula != ONE).collect()
    }
}
