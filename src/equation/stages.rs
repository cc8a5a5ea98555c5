//! Orders the auxiliary fields and integrals into as few passes as their dependencies allow.

use super::far_field::axes_of;
use super::function::Function;
use super::graph::{Graph, Id, Images, NO_DERIVATIVE, NOT_POLYNOMIAL, Node, ONE, Op, uses};
use super::lower::input_order;
use super::{Names, Nonlocal, Pass, Program, Stage, Weighting};
use crate::field::MultiIndex;
use std::collections::BTreeMap;

/// Up to these degrees, in the inputs and in the coordinates, a term is about as smooth as the solution.
const LOW_DEGREES: (u8, u8) = (5, 6);

/// What one pass, and the host operators after it, produce.
#[derive(Default)]
struct Level {
    fields: Vec<Id>,
    /// `Integral` nodes.
    integrals: Vec<Id>,
    /// `Host` nodes.
    hosts: Vec<Id>,
    /// The derivatives that are read of each operation on each argument.
    nonlocals: BTreeMap<(u32, Id), Vec<MultiIndex>>,
}

/// The numbers of the auxiliary fields, by the expression held, and of the `Integral` nodes.
#[derive(Default)]
pub struct Numbering {
    pub fields: Images<usize>,
    pub integrals: Images<usize>,
    /// By operation and argument. They are numbered among the fields.
    results: BTreeMap<(u32, Id), usize>,
}

impl Numbering {
    pub fn auxiliaries(&self) -> usize {
        self.fields.len() + self.results.len()
    }

    /// The field and derivative that a `Field`, `Stored` or `Nonlocal` node reads.
    pub fn input(&self, op: Op) -> Option<(usize, MultiIndex)> {
        match op {
            Op::Field(unknown, derivative) => Some((unknown as usize, derivative)),
            Op::Stored(a, derivative) => Some((self.fields[&a], derivative)),
            Op::Nonlocal(number, a, derivative) => {
                Some((*self.results.get(&(number, a))?, derivative))
            }
            _ => None,
        }
    }
}

/// What the programs of a pass are for.
#[derive(Clone, Copy, PartialEq)]
pub enum Usage {
    LinearModel,
    NonlinearModel,
    Query,
    /// The argument of a nonlocal operation.
    Argument,
}

/// The stages that provide every `Stored`, `Nonlocal` and `Integral` node under `roots`.
pub fn plan(
    graph: &mut Graph,
    names: &Names,
    roots: &[Id],
    usage: Usage,
) -> (Vec<Stage>, Numbering) {
    let (mut stages, mut numbering) = (Vec::new(), Numbering::default());
    for level in levels(graph, roots).into_values() {
        if !graph.spend(1) {
            break;
        }
        if !level.fields.is_empty() || !level.integrals.is_empty() {
            let pass = pass(
                graph,
                names,
                &level.fields,
                &level.integrals,
                &mut numbering,
                usage,
            );
            stages.push(Stage::Nodal(pass));
        }
        for (key, orders) in level.nonlocals {
            stages.push(Stage::Nonlocal(nonlocal(
                graph,
                names,
                key,
                orders,
                &mut numbering,
            )));
        }
        for id in level.hosts {
            let Op::Host(operator, a) = graph[id].op else {
                continue;
            };
            let input = held_in(graph, a).and_then(|op| numbering.input(op));
            let input = input.map_or_else(|| numbering.fields[&a], |(field, _)| field);
            let output = names.unknowns.len() + numbering.auxiliaries();
            numbering.fields.insert(id, output);
            let operator = names.operators[operator as usize].clone();
            stages.push(Stage::Host {
                operator,
                input,
                output,
            });
        }
    }
    (stages, numbering)
}

fn nonlocal(
    graph: &mut Graph,
    names: &Names,
    (number, a): (u32, Id),
    orders: Vec<MultiIndex>,
    numbering: &mut Numbering,
) -> Nonlocal {
    let operation = graph.operations[number as usize];
    let pass = pass(graph, names, &[a], &[], numbering, Usage::Argument);
    numbering.results.insert((number, a), pass.fields.start);
    Nonlocal {
        pass,
        action: operation.action,
        axes: operation.axes,
        varies: operation.axes | (graph[a].uses & uses::SPACE) as u8,
        weighting: (operation.formula != ONE)
            .then(|| Weighting::compile(graph, names, operation.formula, operation.axes)),
        is_real: operation.keeps_real && graph.is_real(a),
        orders,
    }
}

/// The node itself, if it is a field already.
fn held_in(graph: &Graph, id: Id) -> Option<Op> {
    Some(graph[id].op).filter(|op| {
        matches!(
            op,
            Op::Field(_, NO_DERIVATIVE) | Op::Stored(_, NO_DERIVATIVE)
        )
    })
}

fn levels(graph: &mut Graph, roots: &[Id]) -> BTreeMap<u32, Level> {
    let mut levels = BTreeMap::<u32, Level>::new();
    // The first level at which each node is known. Level 0 has no pass, only host operators on the
    // unknowns, so that the first pass can use their results.
    let mut ready = Images::<u32>::default();
    let enter = |node: &Node| node.uses & uses::UNKNOWNS != 0 || matches!(node.op, Op::Host(..));
    for id in graph.walk(roots, enter) {
        let mut level = 1;
        graph[id]
            .op
            .each_operand(|a| level = level.max(ready.get(&a).copied().unwrap_or(1)));
        match graph[id].op {
            Op::Integral(_) => levels.entry(level).or_default().integrals.push(id),
            Op::Stored(a, _) if matches!(graph[a].op, Op::Host(..)) => level = ready[&a],
            Op::Stored(a, _) => levels.entry(level).or_default().fields.push(a),
            Op::Nonlocal(number, a, orders) => {
                let nonlocals = &mut levels.entry(level).or_default().nonlocals;
                nonlocals.entry((number, a)).or_default().push(orders);
            }
            Op::Host(_, a) => {
                if held_in(graph, a).is_some() {
                    level -= 1;
                } else {
                    levels.entry(level).or_default().fields.push(a);
                }
                levels.entry(level).or_default().hosts.push(id);
            }
            _ => {}
        }
        let after = matches!(
            graph[id].op,
            Op::Integral(_) | Op::Stored(..) | Op::Nonlocal(..)
        );
        ready.insert(id, level + u32::from(after));
    }
    for level in levels.values_mut() {
        level.fields.sort_unstable();
        level.fields.dedup();
    }
    levels
}

/// The pass that makes `fields` and `integrals`, which it numbers.
pub fn pass(
    graph: &mut Graph,
    names: &Names,
    fields: &[Id],
    integrals: &[Id],
    numbering: &mut Numbering,
    usage: Usage,
) -> Pass {
    let mut outputs = fields.to_vec();
    integrals.iter().for_each(|&id| {
        graph[id]
            .op
            .each_operand(|integrand| outputs.push(integrand))
    });
    let nodes = graph.walk(&outputs, |node| {
        node.uses & uses::FIELD != 0 && !node.op.is_input()
    });
    let read = |&id: &Id| numbering.input(graph[id].op).map(|input| (id, input));
    let mut read = Vec::from_iter(nodes.iter().filter_map(read));
    read.sort_by_key(|input| input_order(graph, input.0));
    let (input_nodes, inputs): (Vec<Id>, Vec<_>) = read.into_iter().unzip();
    let is_read_anywhere = matches!(usage, Usage::Query | Usage::Argument);
    let charges = charges(graph, &nodes);
    let keeps_phase =
        |(k, id)| charges[id] == Some(i64::from(k < fields.len() && !is_read_anywhere));
    let mut program = Program::compile(graph, names, &outputs, &input_nodes, &numbering.integrals);
    if is_read_anywhere {
        program.locate(graph, &outputs, &numbering.integrals);
    }
    let homogeneous = (usage == Usage::LinearModel).then(|| {
        outputs
            .iter()
            .map(|&id| graph.without_source(id))
            .collect::<Vec<_>>()
    });
    let homogeneous = (homogeneous.filter(|kept| *kept != outputs))
        .map(|kept| Program::compile(graph, names, &kept, &input_nodes, &numbering.integrals));
    let (first_field, first_integral) = (
        names.unknowns.len() + numbering.auxiliaries(),
        numbering.integrals.len(),
    );
    if usage != Usage::Argument {
        (numbering.fields).extend(fields.iter().copied().zip(first_field..));
    }
    let mut unconfined = 0;
    if !graph.operations.is_empty() {
        let summed = &outputs[if is_read_anywhere { 0 } else { fields.len() }..];
        summed
            .iter()
            .for_each(|&id| unconfined |= graph.unconfined_axes(id));
    }
    numbering
        .integrals
        .extend(integrals.iter().copied().zip(first_integral..));
    let sources = graph.walk(fields, |node| !node.op.is_input());
    let uneven_axes = |&id: &Id| {
        let is_uneven = !graph.has(id, uses::FIELD) && graph[id].degree > LOW_DEGREES.1;
        u8::from(is_uneven) * (graph[id].uses & uses::SPACE) as u8
    };
    let differentiated = |&id: &Id| match graph[id].op {
        Op::Field(_, orders) => axes_of(orders),
        _ => 0,
    };
    Pass {
        inputs,
        nonlocal_inputs: input_nodes
            .iter()
            .filter(|&&id| input_order(graph, id).0)
            .count(),
        unconfined,
        fields: first_field..first_field + fields.len(),
        integrals: first_integral..first_integral + integrals.len(),
        program,
        homogeneous,
        phase_free: outputs.iter().enumerate().all(keeps_phase),
        is_polynomial: outputs.iter().all(|&id| graph[id].degree != NOT_POLYNOMIAL),
        is_steep: is_steep(graph, &nodes, fields),
        uneven_axes: nodes.iter().map(uneven_axes).fold(0, |all, own| all | own),
        reads_position: fields.iter().any(|&id| graph.has(id, uses::SPACE)),
        reads_derivatives: sources
            .iter()
            .map(differentiated)
            .fold(0, |all, own| all | own),
    }
}

/// For each node, the n such that a phase on all inputs multiplies it by that phase to the n.
fn charges(graph: &Graph, nodes: &[Id]) -> Images<Option<i64>> {
    let mut charges = Images::default();
    for &id in nodes {
        let of = |a: Id| -> Option<i64> { charges[&a] };
        let charge = || match graph[id].op {
            _ if !graph.has(id, uses::FIELD) => Some(0),
            Op::Field(..) | Op::Stored(..) => graph.complex.then_some(1),
            // The pass that makes its argument answers for that.
            Op::Nonlocal(..) => Some(0),
            Op::Add(a, b) | Op::Subtract(a, b) => of(a).filter(|_| of(a) == of(b)),
            Op::Multiply(a, b) => of(a)?.checked_add(of(b)?),
            Op::Divide(a, b) => of(a)?.checked_sub(of(b)?),
            Op::WholePower(a, n) => of(a)?.checked_mul(n.into()),
            Op::Apply(Function::Conjugate, a) => of(a)?.checked_neg(),
            Op::Apply(Function::Abs | Function::Abs2, a) => of(a).map(|_| 0),
            op => {
                let mut neutral = true;
                op.each_operand(|a| neutral &= of(a) == Some(0));
                neutral.then_some(0)
            }
        };
        let charge = charge();
        charges.insert(id, charge);
    }
    charges
}

/// Whether one of `fields` is more than a polynomial of low degree in the inputs.
fn is_steep(graph: &Graph, nodes: &[Id], fields: &[Id]) -> bool {
    use Function::{Abs2, Conjugate, ImaginaryPart, RealPart};
    let mut degrees = Images::<u8>::default();
    for &id in nodes {
        let of = |a: Id| degrees[&a];
        let degree = match graph[id].op {
            _ if !graph.has(id, uses::FIELD) => 0,
            op if op.is_input() => 1,
            Op::Add(a, b) | Op::Subtract(a, b) => of(a).max(of(b)),
            Op::Multiply(a, b) => of(a).saturating_add(of(b)),
            Op::Divide(a, b) if of(b) == 0 => of(a),
            Op::WholePower(a, n @ 0..256) => of(a).saturating_mul(n as u8),
            Op::Apply(Abs2, a) => of(a).saturating_mul(2),
            Op::Apply(Conjugate | RealPart | ImaginaryPart, a) => of(a),
            _ => u8::MAX,
        };
        degrees.insert(id, degree);
    }
    (fields.iter()).any(|&id| degrees[&id] > LOW_DEGREES.0)
}
