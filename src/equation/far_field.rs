//! The equation where the solution has died out: its linearisation about zero.

use super::function::Function::{Conjugate, ImaginaryPart, RealPart};
use super::graph::{Graph, Id, Images, NO_DERIVATIVE, Node, ONE, Op, ZERO, uses};
use super::names::Names;
use super::program::Program;
use crate::field::MultiIndex;
use num_complex::Complex64;

/// With more coefficients than this at a point, the linearisation is not made.
const MOST_VALUES: usize = 4096;

/// Small beside a solution in any units.
const NUDGE: f64 = 1e-60;

/// Adds a coefficient times `D^derivative field` to the rate of `target`.
#[derive(Clone, Copy)]
pub struct Coupling {
    pub target: usize,
    pub field: usize,
    pub derivative: MultiIndex,
}

pub struct FarField {
    pub couplings: Vec<Coupling>,
    /// The coefficient of each coupling. Then, for each unknown, what its own rate of growth gains
    /// if the derivatives are written as fluxes.
    pub coefficients: Program,
    pub is_linear: bool,
    /// Whether a disturbance without waves grows at the same rate everywhere.
    pub is_even: bool,
    /// The axes, a bit for each, along which the coefficient of a derivative along them varies.
    pub uneven_flow: u8,
    /// A callback need not be defined far from the solution.
    pub has_calls: bool,
}

impl FarField {
    /// `None` if the rates cannot be differentiated. The graph is of no use afterwards.
    pub(super) fn compile(
        graph: &mut Graph,
        names: &Names,
        rates: &[Id],
        integrals: &Images<usize>,
    ) -> Option<Self> {
        let is_linear = rates.iter().all(|&rate| graph[rate].nonlinearity <= 1);
        let (mut couplings, mut outputs) = (Vec::new(), Vec::new());
        // Where an unknown drives its own conjugate, that is an unknown too.
        let nodes = graph.walk(rates, holds_fields);
        let mixes = |&id: &Id| {
            matches!(
                graph[id].op,
                Op::Apply(Conjugate | RealPart | ImaginaryPart, _)
            ) && holds_fields(&graph[id])
        };
        let is_doubled = graph.complex && (names.background.is_some() || nodes.iter().any(mixes));
        let count = rates.len();
        let mut as_fluxes = vec![ZERO; count << u8::from(is_doubled)];
        for (target, &rate) in rates.iter().enumerate() {
            let rate = graph.pointwise(rate);
            for input in graph.walk(&[rate], holds_fields) {
                let Op::Field(field, derivative) = graph[input].op else {
                    continue;
                };
                let (field, slope) = (field as usize, slope_at_zero(graph, rate, input, ONE));
                let mut entries = vec![(target, field, slope)];
                if is_doubled {
                    let [own, mixed] = wirtinger_slopes(graph, rate, input, slope);
                    let mirrored = [own, mixed].map(|id| graph.apply(Conjugate, id));
                    entries = vec![
                        (target, field, own),
                        (target, count + field, mixed),
                        (count + target, count + field, mirrored[0]),
                        (count + target, field, mirrored[1]),
                    ];
                }
                for (target, field, coefficient) in
                    entries.into_iter().filter(|entry| entry.2 != ZERO)
                {
                    if field == target && derivative != NO_DERIVATIVE {
                        let gain = adjoint_term(graph, coefficient, derivative);
                        as_fluxes[target] = graph.add(as_fluxes[target], gain);
                    }
                    couplings.push(Coupling {
                        target,
                        field,
                        derivative,
                    });
                    outputs.push(coefficient);
                }
            }
        }
        let varies = |id: &Id| graph.has(*id, uses::SPACE | uses::CALL);
        let mut each = couplings.iter().zip(&outputs);
        let is_even = !(each.any(|(own, id)| own.derivative == NO_DERIVATIVE && varies(id))
            || as_fluxes.iter().any(varies));
        let uneven_flow = couplings.iter().zip(&outputs).fold(0, |all, (own, &id)| {
            let varies = if graph.has(id, uses::CALL) {
                u8::MAX
            } else {
                graph[id].uses as u8
            };
            all | axes_of(own.derivative) & varies
        });
        outputs.extend(as_fluxes);
        let has_calls = outputs.iter().any(|&id| graph.has(id, uses::CALL));
        if graph.fault.is_some() || outputs.len() * names.members > MOST_VALUES {
            return None;
        }
        let mut coefficients = Program::compile(graph, names, &outputs, &[], integrals);
        if !is_even {
            coefficients.locate(graph, &outputs, integrals);
        }
        graph.fault.is_none().then_some(FarField {
            couplings,
            coefficients,
            is_linear,
            is_even,
            uneven_flow,
            has_calls,
        })
    }
}

/// Those along which there is a derivative, a bit for each.
pub(super) fn axes_of(orders: MultiIndex) -> u8 {
    (0..)
        .zip(orders)
        .map(|(axis, order)| u8::from(order > 0) << axis)
        .sum()
}

fn holds_fields(node: &Node) -> bool {
    node.uses & uses::FIELD != 0 && !node.op.is_input()
}

/// The derivatives by an input and by its conjugate, given that along the real line.
fn wirtinger_slopes(graph: &mut Graph, rate: Id, input: Id, slope: Id) -> [Id; 2] {
    let i = graph.constant(Complex64::I);
    let across = slope_at_zero(graph, rate, input, i);
    let turned = graph.multiply(i, across);
    [graph.subtract(slope, turned), graph.add(slope, turned)].map(|twice| graph.scale(0.5, twice))
}

/// The derivative of `rate` as one of its inputs moves by `change`, where all fields are zero.
fn slope_at_zero(graph: &mut Graph, rate: Id, input: Id, change: Id) -> Id {
    let slope = graph.fold(rate, holds_fields, |graph, id, slopes: &Images| {
        if !holds_fields(&graph[id]) {
            return if id == input { change } else { ZERO };
        }
        let mut varies = false;
        graph[id].op.each_operand(|a| varies |= slopes[&a] != ZERO);
        match graph[id].op {
            _ if !varies => ZERO,
            Op::Arguments(..) => ONE,
            Op::Call(function, list) => difference_quotient(graph, (function, list), slopes),
            _ => graph.chain_rule(id, slopes),
        }
    });
    graph.at_zero(slope)
}

/// The slope of a bound function whose arguments have these `slopes`.
fn difference_quotient(
    graph: &mut Graph,
    (function, list): (u32, Option<Id>),
    slopes: &Images,
) -> Id {
    let [ahead, here] = [NUDGE, 0.0].map(|step| {
        let moved = graph
            .arguments(list)
            .into_iter()
            .fold(None, |earlier, argument| {
                let change = graph.scale(step, slopes.get(&argument).copied().unwrap_or(ZERO));
                let last = graph.add(argument, change);
                Some(graph.node(Op::Arguments(earlier, last)))
            });
        graph.node(Op::Call(function, moved))
    });
    let difference = graph.subtract(ahead, here);
    graph.scale(NUDGE.recip(), difference)
}

/// `(-D)^derivative coefficient`, or zero if that has no formula.
fn adjoint_term(graph: &mut Graph, mut coefficient: Id, derivative: MultiIndex) -> Id {
    for (axis, order) in (0..).zip(derivative) {
        for _ in 0..order {
            if !graph.is_differentiable(coefficient, axis) {
                return ZERO;
            }
            let slope = graph.derivative(axis, coefficient);
            coefficient = graph.scale(-1.0, slope);
        }
    }
    coefficient
}
