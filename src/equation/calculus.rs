//! Symbolic derivatives, and the parts of an expression with and without the unknowns.

use super::function::Function;
use super::graph::{Graph, Id, Images, MAX_REACH, NO_DERIVATIVE, Node, ONE, Op, ZERO, uses};
use crate::field::MultiIndex;

/// Higher derivatives of `sinc` and `gamma` would lose digits.
const MAX_SPECIAL_ORDER: u8 = 12;

impl Graph {
    /// `orders` with one more derivative along `axis`.
    pub fn raised(&mut self, mut orders: MultiIndex, axis: u8) -> MultiIndex {
        orders[usize::from(axis)] += 1;
        self.check_reach(orders[usize::from(axis)]);
        orders
    }

    pub fn check_reach(&mut self, reach: u8) {
        if usize::from(reach) > MAX_REACH {
            self.refuse(format!(
                "the order of a derivative, plus the power of that coordinate in its coefficient, \
                 can be at most {MAX_REACH}"
            ));
        }
    }

    /// `dx(a)`. A derivative of the unknowns is left standing, to keep its divergence form.
    pub fn defer_derivative(&mut self, axis: u8, a: Id) -> Id {
        match self[a].op {
            _ if self.has(a, uses::RATE) => self.refuse(
                "a time derivative cannot be differentiated in space; solve the equation for it",
            ),
            Op::Field(..) | Op::Stored(..) | Op::Nonlocal(..) => self.derivative(axis, a),
            _ if !self.has(a, 1 << axis) => ZERO,
            _ if self.has(a, uses::FIELD | uses::CALL) => self.node(Op::Derivative(axis, a)),
            _ => self.derivative(axis, a),
        }
    }

    pub fn is_differentiable(&self, a: Id, axis: u8) -> bool {
        self[a].rough & 1 << axis == 0 && !self.has(a, uses::DERIVATIVE)
    }

    /// Carries out the derivative of an expression in which none is left standing.
    pub fn derivative(&mut self, axis: u8, root: Id) -> Id {
        let varies = |node: &Node| node.uses & 1 << axis != 0;
        let enter = |node: &Node| varies(node) && !node.op.is_input();
        self.fold(root, enter, |graph, id, slopes| match graph[id].op {
            _ if !varies(&graph[id]) => ZERO,
            Op::Coordinate(_) => ONE,
            Op::Field(unknown, orders) => {
                let orders = graph.raised(orders, axis);
                graph.node(Op::Field(unknown, orders))
            }
            Op::Stored(a, orders) => {
                let orders = graph.raised(orders, axis);
                graph.node(Op::Stored(a, orders))
            }
            Op::Nonlocal(number, a, orders) => graph.nonlocal_slope(axis, number, a, orders),
            _ => graph.chain_rule(id, slopes),
        })
    }

    /// Along an axis that the operation does not act on, the derivative falls on its argument.
    fn nonlocal_slope(&mut self, axis: u8, number: u32, mut a: Id, mut orders: MultiIndex) -> Id {
        if self.operations[number as usize].axes >> axis & 1 == 1 {
            orders = self.raised(orders, axis);
        } else {
            let slope = self.defer_derivative(axis, a);
            a = self.pointwise(slope);
        }
        self.build(Op::Nonlocal(number, a, orders))
    }

    pub fn chain_rule(&mut self, id: Id, slopes: &Images) -> Id {
        match self[id].op {
            op @ (Op::Add(..) | Op::Subtract(..)) => self.build(op.map_operands(|a| slopes[&a])),
            Op::Multiply(a, b) => self.sum_of_products(slopes[&a], b, a, slopes[&b]),
            Op::Divide(a, b) => {
                let carried = self.multiply(id, slopes[&b]);
                let numerator = self.subtract(slopes[&a], carried);
                self.divide(numerator, b)
            }
            Op::WholePower(a, n) => {
                let lower = self.whole_power(a, n.saturating_sub(1));
                let outer = self.scale(n.into(), lower);
                self.multiply(outer, slopes[&a])
            }
            Op::Power(a, b) => {
                let exponent = self.subtract(b, ONE);
                let lower = self.power(a, exponent);
                let by_base = self.multiply(b, lower);
                let log = self.apply(Function::Log, a);
                let by_exponent = self.multiply(id, log);
                self.sum_of_products(by_base, slopes[&a], by_exponent, slopes[&b])
            }
            Op::Min(a, b) => self.switch(b, a, slopes[&a], slopes[&b]),
            Op::Max(a, b) => self.switch(a, b, slopes[&a], slopes[&b]),
            Op::Apply(function, a) => self.function_slope(function, id, a, slopes[&a]),
            _ => self.refuse("a bound function cannot be differentiated here"),
        }
    }

    pub fn sum_of_products(&mut self, a: Id, b: Id, c: Id, d: Id) -> Id {
        let (first, second) = (self.multiply(a, b), self.multiply(c, d));
        self.add(first, second)
    }

    /// `above` where `a > b`, and `below` where `a < b`.
    fn switch(&mut self, a: Id, b: Id, above: Id, below: Id) -> Id {
        let gap = self.subtract(a, b);
        let on = self.apply(Function::Step, gap);
        let off = self.subtract(ONE, on);
        self.sum_of_products(on, above, off, below)
    }

    /// The derivative of `value = function(a)`, given that of `a`.
    fn function_slope(&mut self, function: Function, value: Id, a: Id, slope: Id) -> Id {
        use Function::*;
        let (factor, outer) = match function {
            Conjugate | RealPart | ImaginaryPart | MustBeReal => {
                return self.apply(function, slope);
            }
            Log => return self.divide(slope, a),
            Abs if self.is_real(a) => {
                let opposite = self.scale(-1.0, slope);
                return self.switch(a, ZERO, slope, opposite);
            }
            Abs | Abs2 => {
                // The tiny addend makes the slope zero, not NaN, where `a` has underflowed.
                let tiny = self.real(f64::MIN_POSITIVE);
                let size = if function == Abs {
                    self.add(value, tiny)
                } else {
                    self.real(0.5)
                };
                let conjugate = self.apply(Conjugate, a);
                let direction = self.divide(conjugate, size);
                let product = self.multiply(direction, slope);
                return self.apply(RealPart, product);
            }
            Step | Negative | Floor => {
                return self.refuse(
                    "this differentiates a jump (step, sign, floor, mod, a comparison, or abs, min \
                     or max twice), which gives no function; smooth it, for instance with tanh",
                );
            }
            Angle => {
                let relative = self.divide(slope, a);
                return self.apply(ImaginaryPart, relative);
            }
            Asin | Acos | Acosh | Atanh => {
                let (above, below) = (self.add(ONE, a), self.subtract(ONE, a));
                let below = self.scale(if function == Acosh { -1.0 } else { 1.0 }, below);
                let product = self.multiply(above, below);
                let exponent = self.real(if function == Atanh { -1.0 } else { -0.5 });
                let outer = self.power(product, exponent);
                let sign = if function == Acos { -1.0 } else { 1.0 };
                (sign, self.apply(RealPart, outer))
            }
            Asinh => {
                let cosh = self.apply(Cosh, value);
                return self.divide(slope, cosh);
            }
            LogOfOnePlus => {
                let above = self.add(ONE, a);
                return self.divide(slope, above);
            }
            ExpMinusOne => (1.0, self.apply(Exp, a)),
            Gamma => {
                let digamma = self.apply(Polygamma(0), a);
                (1.0, self.multiply(value, digamma))
            }
            Polygamma(MAX_SPECIAL_ORDER..) | Sinc(MAX_SPECIAL_ORDER..) => {
                return self.refuse(format!(
                    "gamma and sinc can be differentiated at most {MAX_SPECIAL_ORDER} times"
                ));
            }
            Polygamma(order) => (1.0, self.apply(Polygamma(order + 1), a)),
            Sinc(order) => (1.0, self.apply(Sinc(order + 1), a)),
            Airy => (1.0, self.apply(AirySlope, a)),
            AirySlope => {
                let airy = self.apply(Airy, a);
                (1.0, self.multiply(a, airy))
            }
            Bessel(order) => {
                let [lower, higher] = [-1, 1].map(|step| self.bessel(i32::from(order) + step, a));
                (0.5, self.subtract(lower, higher))
            }
            Exp => (1.0, value),
            Sqrt => (0.5, self.divide(ONE, value)),
            Sin => (1.0, self.apply(Cos, a)),
            Cos => (-1.0, self.apply(Sin, a)),
            Sinh => (1.0, self.apply(Cosh, a)),
            Cosh => (1.0, self.apply(Sinh, a)),
            Tan => (1.0, self.sum_of_products(ONE, ONE, value, value)),
            Atan => {
                let denominator = self.sum_of_products(ONE, ONE, a, a);
                (1.0, self.divide(ONE, denominator))
            }
            Tanh => {
                let sech = self.apply(Sech, a);
                (1.0, self.whole_power(sech, 2))
            }
            Sech => {
                let tanh = self.apply(Tanh, a);
                (-1.0, self.multiply(value, tanh))
            }
            Erf | Erfc => {
                let square = self.whole_power(a, 2);
                let exponent = self.scale(-1.0, square);
                let sign = if function == Erf { 1.0 } else { -1.0 };
                (
                    sign * std::f64::consts::FRAC_2_SQRT_PI,
                    self.apply(Exp, exponent),
                )
            }
        };
        let slope = self.scale(factor, slope);
        self.multiply(outer, slope)
    }

    /// The same expression with no derivative left standing, so that it can be evaluated at points.
    /// What has no symbolic derivative is stored in an auxiliary field and differentiated there.
    pub fn pointwise(&mut self, root: Id) -> Id {
        let pending = |node: &Node| node.uses & uses::DERIVATIVE != 0;
        self.fold(root, pending, |graph, id, images| {
            if !pending(&graph[id]) {
                return id;
            }
            match graph[id].op.map_operands(|a| images[&a]) {
                Op::Derivative(axis, a) if graph.is_differentiable(a, axis) => {
                    graph.derivative(axis, a)
                }
                Op::Derivative(axis, a) if graph.has(a, uses::FIELD) => {
                    let (decaying, free) = graph.without_background(a);
                    let stored = graph.store(decaying);
                    let whole = graph.add(stored, free);
                    graph.derivative(axis, whole)
                }
                Op::Derivative(..) => graph.refuse(
                    "the derivative of a bound function cannot be taken here; \
                     bind the derivative as a function of its own",
                ),
                op => graph.build(op),
            }
        })
    }

    /// The auxiliary field that holds `a`.
    pub fn store(&mut self, a: Id) -> Id {
        if !self.complex && !self.is_real(a) {
            return self.refuse("in a real solver, a flux or an operator's argument must be real");
        }
        self.build(Op::Stored(a, NO_DERIVATIVE))
    }

    /// Splits off what `a` is where the unknowns vanish, if that can be differentiated
    /// symbolically: it need not decay, and an auxiliary field must.
    pub fn without_background(&mut self, a: Id) -> (Id, Id) {
        let free = self.at_zero(a);
        match self[free].rough {
            0 => (self.subtract(a, free), free),
            _ => (a, ZERO),
        }
    }

    /// The expression where all fields are zero. Integrals stay.
    pub fn at_zero(&mut self, root: Id) -> Id {
        let enter = |node: &Node| node.uses & uses::FIELD != 0 && !node.op.is_input();
        self.fold(root, enter, |graph, id, images| match graph[id].op {
            _ if !graph.has(id, uses::FIELD) => id,
            Op::Field(..) | Op::Stored(..) | Op::Nonlocal(..) => ZERO,
            op => graph.build(op.map_operands(|a| images[&a])),
        })
    }

    /// Whether the expression vanishes everywhere at time `t`.
    pub fn vanishes_at(&mut self, root: Id, t: f64) -> bool {
        let is_unsteady = |node: &Node| node.uses & uses::TIME != 0;
        let value = self.fold(root, is_unsteady, |graph, id, images| match graph[id].op {
            Op::Time => graph.real(t),
            _ if !is_unsteady(&graph[id]) => id,
            op => graph.build(op.map_operands(|a| images[&a])),
        });
        value == ZERO && self.fault.is_none()
    }

    /// Drops the summands that are free of the unknowns. Of an affine expression, the linear part
    /// is left, with no subtraction that could swamp it.
    pub fn without_source(&mut self, root: Id) -> Id {
        let enter = |node: &Node| node.nonlinearity > 0 && !node.op.is_input();
        self.fold(root, enter, |graph, id, images| match graph[id].op {
            _ if graph[id].nonlinearity == 0 => ZERO,
            op if op.is_input() => id,
            op @ (Op::Add(..) | Op::Subtract(..)) => graph.build(op.map_operands(|a| images[&a])),
            op if graph[id].nonlinearity == 1 => {
                let kept = |a: Id| {
                    if graph[a].nonlinearity == 0 {
                        a
                    } else {
                        images[&a]
                    }
                };
                graph.build(op.map_operands(kept))
            }
            _ => id,
        })
    }

    /// Solves `residual = 0` for the one time derivative in it: the unknown and its rate.
    pub fn solve_for_rate(&mut self, residual: Id) -> (Option<u32>, Id) {
        let has_rate = |node: &Node| node.uses & uses::RATE != 0;
        let mut unknown = None;
        // Each node is `factor * rate + rest`.
        let (factor, rest) = self.fold(residual, has_rate, |graph, id, parts: &Images<(Id, Id)>| {
            let op = graph[id].op;
            let free = |a: Id| !has_rate(&graph[a]);
            let factors = match op {
                _ if free(id) => return (ZERO, id),
                Op::Rate(k) if *unknown.get_or_insert(k) == k => return (ONE, ZERO),
                Op::Rate(_) => {
                    let advice = "this statement has the time derivatives of two unknowns; give each its own";
                    return (graph.refuse(advice), ZERO);
                }
                Op::Add(..) | Op::Subtract(..) => op.map_operands(|a| parts[&a].0),
                Op::Multiply(a, b) if free(a) => Op::Multiply(a, parts[&b].0),
                Op::Multiply(a, b) if free(b) => Op::Multiply(parts[&a].0, b),
                Op::Divide(a, b) if free(b) => Op::Divide(parts[&a].0, b),
                _ => return (graph.refuse("the equation must be linear in the time derivative"), ZERO),
            };
            (graph.build(factors), graph.build(op.map_operands(|a| parts[&a].1)))
        });
        if unknown.is_some() && factor == ZERO {
            self.refuse("the time derivative cancels out of this equation");
        }
        if self.has(factor, uses::FIELD) {
            self.refuse("the factor of the time derivative cannot depend on an unknown");
        }
        // For `u_t = a` the rest is `-a`, and the two signs cancel here.
        let opposite = self.scale(-1.0, rest);
        let rate = match self.value(factor) {
            Some(_) => {
                let inverse = self.divide(ONE, factor);
                self.multiply(inverse, opposite)
            }
            None => self.divide(opposite, factor),
        };
        (unknown, rate)
    }
}
