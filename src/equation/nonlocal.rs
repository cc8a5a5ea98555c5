//! The nodes of `invlap`, `convolve`, `multiplier` and an integral over some of the axes.

use super::graph::{
    Action, Graph, Id, Images, NO_DERIVATIVE, Node, ONE, Op, Operation, ZERO, uses,
};
use super::parser::{Parser, Purpose};
use super::weighting::{Weighting, shifts};
use crate::field::MAX_DIMENSION;

/// Operations within one another. Differentiating them recurses.
const MAX_NESTING: u32 = 8;

/// Each has tables as large as the solution.
const MAX_OPERATIONS: usize = 256;

pub const STRAY_WAVENUMBER: &str =
    "a wavenumber such as kx can stand only in the symbol of multiplier(symbol, ...)";

fn axes_of(node: &Node) -> u8 {
    (node.uses & uses::SPACE) as u8
}

impl Parser<'_> {
    pub fn partial_integral(&mut self, integrand: Id, axes: u8) -> Id {
        self.operate((Action::Integral, axes, ONE), true, integrand)
    }

    pub fn inverse_laplacian(&mut self, a: Id) -> Id {
        match axes_of(&self.graph[a]) {
            0 if a != ZERO => self
                .graph
                .refuse("the argument of invlap(...) must depend on a coordinate"),
            axes => self.operate((Action::InverseLaplacian, axes, ONE), true, a),
        }
    }

    pub fn convolution(&mut self, kernel: Id, a: Id) -> Id {
        let graph = &mut self.graph;
        let kernel = graph.pointwise(kernel);
        let (factor, kernel) = graph.without_uniform_factor(kernel);
        let (axes, is_real) = (axes_of(&graph[kernel]), graph.is_real(kernel));
        if graph.has(kernel, uses::UNKNOWNS | uses::RATE | uses::WAVENUMBER) {
            return graph.refuse(
                "the kernel of convolve(kernel, ...) must be a formula in the coordinates and t",
            );
        }
        if kernel == ZERO {
            return ZERO;
        }
        if axes == 0 {
            return graph.refuse("a kernel that depends on no coordinate is not integrable; for the total, write integral(...)");
        }
        if !is_real && !graph.complex {
            return graph
                .refuse("in a real solver the kernel of convolve(kernel, ...) must be real");
        }
        let result = self.operate((Action::Convolution, axes, kernel), is_real, a);
        self.graph.multiply(factor, result)
    }

    pub fn multiplier(&mut self, symbol: Id, a: Id) -> Id {
        let (graph, names) = (&mut self.graph, self.scope.names);
        if graph.has(symbol, uses::SPACE | uses::FIELD | uses::RATE) {
            return graph.refuse(format!(
                "the symbol of multiplier(symbol, ...) must be a formula in wavenumbers, such as k{}, and t",
                names.coordinates[0]
            ));
        }
        let has_wavenumber = |node: &Node| node.uses & uses::WAVENUMBER != 0;
        let symbol = graph.fold(symbol, has_wavenumber, |graph, id, images| {
            match graph[id].op {
                _ if !has_wavenumber(&graph[id]) => id,
                Op::Wavenumber(axis) => graph.node(Op::Coordinate(axis)),
                op => graph.build(op.map_operands(|a| images[&a])),
            }
        });
        let (factor, symbol) = graph.without_uniform_factor(symbol);
        let a = graph.pointwise(a);
        let result = self.apply_symbol(symbol, a);
        self.graph.multiply(factor, result)
    }

    fn apply_symbol(&mut self, mut symbol: Id, mut a: Id) -> Id {
        let (graph, names) = (&mut self.graph, self.scope.names);
        if graph.has(symbol, uses::INTEGRAL) {
            return graph.refuse(
                "an integral can only be a factor of the whole symbol of multiplier(symbol, ...)",
            );
        }
        if axes_of(&graph[symbol]) == 0 {
            return graph.multiply(symbol, a);
        }
        // The inner result need not decay, so two multipliers in a row become one.
        if let Op::Nonlocal(number, inner, NO_DERIVATIVE) = graph[a].op
            && let Operation {
                action: Action::Multiplier,
                formula,
                ..
            } = graph.operations[number as usize]
        {
            (symbol, a) = (graph.multiply(symbol, formula), inner);
        }
        let axes = axes_of(&graph[symbol]);
        let mut samples = Weighting::compile(graph, names, symbol, axes);
        let keeps_real = !graph.complex || graph.is_real(symbol) && graph.is_even(symbol, axes);
        if !graph.complex && samples.breaks_reality() {
            return graph.refuse(
                "this symbol does not map real data to real data: its value at -k must be the \
                 conjugate of that at k, as for i*kx or abs(kx); correct it, or declare the solver AHS_COMPLEX",
            );
        }
        // A mean, for which a symbol such as 1/kx^2 has no value, is dropped.
        if let Some(singular) = samples.singular_axes() {
            let mut size = ZERO;
            for axis in (0..graph.dimension as u8).filter(|axis| singular >> axis & 1 == 1) {
                let wavenumber = graph.node(Op::Coordinate(axis));
                size = graph.sum_of_products(ONE, size, wavenumber, wavenumber);
            }
            let is_wave = graph.less(ZERO, size, false);
            symbol = graph.multiply(is_wave, symbol);
        }
        self.operate((Action::Multiplier, axes, symbol), keeps_real, a)
    }

    fn operate(
        &mut self,
        (action, axes, formula): (Action, u8, Id),
        keeps_real: bool,
        a: Id,
    ) -> Id {
        let graph = &mut self.graph;
        if self.purpose == Purpose::Initial {
            return graph.refuse("a nonlocal term cannot be used in initial data");
        }
        if graph.has(a, uses::RATE) {
            return graph.refuse(
                "a time derivative cannot stand inside a nonlocal term; solve the equation for it",
            );
        }
        if graph.has(a, uses::WAVENUMBER) {
            return graph.refuse(STRAY_WAVENUMBER);
        }
        if !graph.complex && !graph.is_real(a) {
            return graph.refuse("in a real solver the argument of a nonlocal term must be real");
        }
        // One exact step of a symbol that shifts could take the solution round a window unseen.
        let is_diagonal = action == Action::Multiplier
            && !graph.has(formula, !uses::SPACE)
            && shifts(graph, formula) == [0.0; MAX_DIMENSION];
        let (a, operation) = (
            graph.pointwise(a),
            Operation {
                action,
                axes,
                formula,
                keeps_real,
                is_diagonal,
            },
        );
        let known = graph
            .operations
            .iter()
            .position(|other| *other == operation);
        let number = known.unwrap_or(graph.operations.len());
        if number == MAX_OPERATIONS || graph.nesting(a) == MAX_NESTING {
            return graph.refuse(format!(
                "a text can have {MAX_OPERATIONS} different nonlocal operations, at most {MAX_NESTING} within one another"
            ));
        }
        if known.is_none() {
            graph.operations.push(operation);
        }
        graph.build(Op::Nonlocal(number as u32, a, NO_DERIVATIVE))
    }
}

impl Graph {
    /// A factor that is the same everywhere, and the rest. Tables of the rest serve at all times.
    fn without_uniform_factor(&mut self, formula: Id) -> (Id, Id) {
        let is_whole =
            |node: &Node| axes_of(node) == 0 || matches!(node.op, Op::Add(..) | Op::Subtract(..));
        match self.summands(formula, is_whole)[..] {
            [(factor, rest)] if self.complex || self.is_real(factor) => (factor, rest),
            _ => (ONE, formula),
        }
    }

    fn nesting(&mut self, root: Id) -> u32 {
        let has_unknowns = |node: &Node| node.uses & uses::UNKNOWNS != 0;
        self.fold(root, has_unknowns, |graph, id, depths: &Images<u32>| {
            let mut depth = 0;
            (graph[id].op)
                .each_operand(|a| depth = depth.max(depths.get(&a).copied().unwrap_or(0)));
            depth + u32::from(matches!(graph[id].op, Op::Nonlocal(..)))
        })
    }
}
