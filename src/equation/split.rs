//! Sorts the summands of a rate into stencil terms and what must go through the nodes.
//!
//! Every summand is kept in the form `D^outer (factor * node)`, and taken apart from the top.

use super::graph::{Graph, Id, NO_DERIVATIVE, Node, ONE, Op, ZERO, uses};
use super::polynomial::Stencil;
use crate::field::MultiIndex;
use std::collections::BTreeMap;

/// Beyond this degree the nodes are cheaper than a stencil, and lose fewer digits.
pub const MAX_STENCIL_DEGREE: u8 = 12;

/// An expression that is evaluated at the nodes and then differentiated.
pub struct Flux {
    pub outer: MultiIndex,
    pub value: Id,
}

struct Splitter<'a> {
    graph: &'a mut Graph,
    stencil: &'a mut Stencil,
    target: usize,
    /// What a stencil's weight must not depend on.
    barred: u16,
    max_degree: u8,
    /// Factors by node, outer derivative and whether they suit a stencil. The highest node goes
    /// first, so that all uses of a shared node have been merged by its turn.
    pending: BTreeMap<(Id, MultiIndex, bool), Id>,
    nodal: BTreeMap<MultiIndex, Id>,
}

/// Adds to `stencil` the terms of `rate` that it can hold, and returns the rest.
pub fn split(
    graph: &mut Graph,
    (members, max_degree): (usize, u8),
    target: usize,
    rate: Id,
    stencil: &mut Stencil,
) -> Vec<Flux> {
    let per_member = if members > 1 { uses::INTEGRAL } else { 0 };
    let mut splitter = Splitter {
        graph,
        stencil,
        target,
        barred: uses::FIELD | uses::CALL | uses::INDEX | uses::DERIVATIVE | per_member,
        max_degree,
        pending: BTreeMap::new(),
        nodal: BTreeMap::new(),
    };
    splitter.push(rate, NO_DERIVATIVE, ONE);
    while let Some(((id, outer, _), factor)) = splitter.pending.pop_last() {
        if splitter.graph.spend(4) && factor != ZERO {
            splitter.take_apart(id, outer, factor);
        }
    }
    splitter.fluxes()
}

impl Splitter<'_> {
    fn suits_stencil(&self, factor: Id) -> bool {
        !self.graph.has(factor, self.barred) && self.graph[factor].degree <= self.max_degree
    }

    fn push(&mut self, id: Id, outer: MultiIndex, factor: Id) {
        let key = (id, outer, self.suits_stencil(factor));
        let sum = self.pending.entry(key).or_insert(ZERO);
        *sum = self.graph.add(*sum, factor);
    }

    fn take_apart(&mut self, id: Id, outer: MultiIndex, factor: Id) {
        if self.place_multiplier(id, outer, factor) {
            return;
        }
        let graph = &*self.graph;
        let is_free = |a: Id| !graph.has(a, uses::FIELD | uses::DERIVATIVE);
        match graph[id].op {
            _ if is_free(id) => {}
            Op::Field(..) | Op::Stored(..) => return self.field(id, outer, factor),
            Op::Add(a, b) => {
                self.push(a, outer, factor);
                return self.push(b, outer, factor);
            }
            Op::Subtract(a, b) => {
                let opposite = self.graph.scale(-1.0, factor);
                self.push(a, outer, factor);
                return self.push(b, outer, opposite);
            }
            Op::Multiply(a, b) => {
                let (inner, other) = if self.promise(a) > self.promise(b) {
                    (a, b)
                } else {
                    (b, a)
                };
                if self.promise(inner) > 1 || self.promise(other) == 0 {
                    let factor = self.graph.multiply(factor, other);
                    return self.push(inner, outer, factor);
                }
            }
            Op::Divide(a, b) if is_free(b) || graph.has(a, uses::DERIVATIVE) => {
                let factor = self.graph.divide(factor, b);
                return self.push(a, outer, factor);
            }
            Op::Derivative(axis, a) if self.moves_outward(factor, axis, a) => {
                // c dx(a) = dx(c a) - dx(c) a
                let graph = &mut *self.graph;
                let slope = match graph.has(factor, 1 << axis) {
                    true => graph.derivative(axis, factor),
                    false => ZERO,
                };
                let (raised, opposite) = (graph.raised(outer, axis), graph.scale(-1.0, slope));
                self.push(a, raised, factor);
                return self.push(a, outer, opposite);
            }
            _ => {}
        }
        self.send_to_nodes(id, outer, factor);
    }

    /// Places a steady multiplier on the unknowns as a term like a derivative, if it is one.
    fn place_multiplier(&mut self, id: Id, outer: MultiIndex, factor: Id) -> bool {
        let Op::Nonlocal(number, a, mut orders) = self.graph[id].op else {
            return false;
        };
        let is_uniform = self.suits_stencil(factor) && !self.graph.has(factor, uses::SPACE);
        let graph = &mut *self.graph;
        let summands = graph.summands(a, |_| false);
        let is_plain = |&(weight, summand): &(Id, Id)| {
            matches!(graph[summand].op, Op::Field(..)) && !graph.has(weight, self.barred)
        };
        if !(is_uniform
            && graph.operations[number as usize].is_diagonal
            && summands.iter().all(is_plain))
        {
            return false;
        }
        for (axis, order) in (0..).zip(outer) {
            (0..order).for_each(|_| orders = graph.raised(orders, axis));
        }
        for (weight, field) in summands {
            let weight = graph.multiply(factor, weight);
            let field = graph.node(Op::Nonlocal(number, field, NO_DERIVATIVE));
            self.stencil.add(graph, self.target, orders, weight, field);
        }
        true
    }

    /// Whether a nonlocal term keeps `value` from vanishing along an axis of this derivative.
    fn spreads(&mut self, value: Id, outer: MultiIndex) -> bool {
        let graph = &mut *self.graph;
        let mut axes = (0..).zip(outer).filter(|&(_, order)| order > 0);
        !graph.operations.is_empty()
            && axes.any(|(axis, _)| {
                let left = graph.far_out(value, axis);
                graph.has(left, uses::FIELD)
            })
    }

    /// How much is to be gained by looking into this factor of a product.
    fn promise(&self, id: Id) -> u8 {
        match self.graph[id].op {
            _ if self.graph.has(id, uses::DERIVATIVE) => 4,
            Op::Field(_, NO_DERIVATIVE) => 2,
            Op::Field(..) | Op::Stored(..) => 3,
            _ => u8::from(self.graph.has(id, uses::FIELD)),
        }
    }

    /// Whether `factor * dx(a)` is better written with the derivative outside.
    fn moves_outward(&self, factor: Id, axis: u8, a: Id) -> bool {
        let graph = &*self.graph;
        let needs_it = graph[a].rough & 1 << axis != 0;
        let stays_stencil = self.suits_stencil(factor) && graph[a].nonlinearity == 1;
        !graph.has(factor, 1 << axis)
            || graph.is_differentiable(factor, axis) && (needs_it || stays_stencil)
    }

    /// Places `D^outer (factor * field)`, summand by summand of the factor.
    fn field(&mut self, field: Id, outer: MultiIndex, factor: Id) {
        if self.suits_stencil(factor) {
            return self
                .stencil
                .add(self.graph, self.target, outer, factor, field);
        }
        let (mut polynomial, mut rest, mut fluxes) = (ZERO, ZERO, false);
        let (barred, max_degree) = (self.barred, self.max_degree);
        let is_whole = |node: &Node| node.uses & barred == 0 && node.degree <= max_degree;
        for (weight, summand) in self.graph.summands(factor, is_whole) {
            let part = self.graph.multiply(weight, summand);
            if self.suits_stencil(part) {
                polynomial = self.graph.add(polynomial, part);
            } else if self.write_as_flux(weight, summand, field, outer) {
                fluxes = true;
            } else {
                rest = self.graph.add(rest, part);
            }
        }
        // A constant beside a general coefficient rides along for free.
        let rides = !self.graph.has(polynomial, uses::SPACE) && !self.graph.has(rest, uses::FIELD);
        if !fluxes && (polynomial == ZERO || rides) {
            return self.send_to_nodes(field, outer, factor);
        }
        self.stencil
            .add(self.graph, self.target, outer, polynomial, field);
        self.send_to_nodes(field, outer, rest);
    }

    /// Places `weight * u^n * u_x` as `dx(weight * u^(n+1) / (n+1))`, which saves a transform and
    /// conserves mass. Says whether the term has that form.
    fn write_as_flux(&mut self, weight: Id, power: Id, slope: Id, outer: MultiIndex) -> bool {
        let graph = &mut *self.graph;
        let (base, n) = match graph[power].op {
            Op::WholePower(base, n @ 1..) => (base, n),
            _ => (power, 1),
        };
        let (Op::Field(u, lower), Op::Field(v, mut higher)) = (graph[base].op, graph[slope].op)
        else {
            return false;
        };
        let Some(axis) = (0..graph.dimension).find(|&axis| higher[axis] > lower[axis]) else {
            return false;
        };
        higher[axis] -= 1;
        if u != v || higher != lower {
            return false;
        }
        let (flux, weight) = (
            graph.whole_power(base, n + 1),
            graph.scale(1.0 / f64::from(n + 1), weight),
        );
        let outer = graph.raised(outer, axis as u8);
        self.send_to_nodes(flux, outer, weight);
        true
    }

    fn send_to_nodes(&mut self, id: Id, outer: MultiIndex, factor: Id) {
        let value = self.graph.multiply(factor, id);
        let value = self.graph.pointwise(value);
        // A formula or a nonlocal term need not decay, though its derivative must.
        let is_free = !self.graph.has(value, uses::FIELD) || self.spreads(value, outer);
        if is_free && self.graph[value].rough == 0 {
            return self.add_derivative(outer, value);
        }
        let sum = self.nodal.entry(outer).or_insert(ZERO);
        *sum = self.graph.add(*sum, value);
    }

    fn add_derivative(&mut self, outer: MultiIndex, mut formula: Id) {
        for (axis, order) in (0..).zip(outer) {
            formula = (0..order).fold(formula, |formula, _| self.graph.derivative(axis, formula));
        }
        let sum = self.nodal.entry(NO_DERIVATIVE).or_insert(ZERO);
        *sum = self.graph.add(*sum, formula);
    }

    fn fluxes(mut self) -> Vec<Flux> {
        let mut fluxes = Vec::new();
        // The entry without a derivative comes last, and so receives all backgrounds.
        while let Some((outer, mut value)) = self.nodal.pop_last() {
            if outer != NO_DERIVATIVE {
                let background;
                (value, background) = self.graph.without_background(value);
                self.add_derivative(outer, background);
            }
            if value != ZERO {
                fluxes.push(Flux { outer, value });
            }
        }
        fluxes.reverse();
        fluxes
    }
}
