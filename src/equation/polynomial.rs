//! Linear terms with polynomial coefficients, expanded in `y = x - center`.
//!
//! The expansion is symbolic in the center: `(x - 1000)^4` becomes `(y + (center - 1000))^4`, whose
//! weights are small and exact when the center is near 1000.

use super::function::Function;
use super::graph::{Graph, Id, Images, NO_DERIVATIVE, Node, ONE, Op, ZERO, uses};
use crate::field::MultiIndex;
use std::collections::BTreeMap;

/// The coefficient of each power of y, sorted by power, without zeros.
type Polynomial = Vec<(MultiIndex, Id)>;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Monomial {
    pub target: usize,
    /// A `Field` or `Stored` node without a derivative.
    pub field: Id,
    pub derivative: MultiIndex,
    pub power: MultiIndex,
    /// A multiplier among the graph's operations.
    pub symbol: Option<u32>,
}

/// The weight of each monomial, with like terms merged.
#[derive(Default)]
pub struct Stencil(pub BTreeMap<Monomial, Id>);

impl Stencil {
    /// Adds `D^outer (factor * field)` to the rate of `target`. The field may stand in a multiplier.
    pub fn add(
        &mut self,
        graph: &mut Graph,
        target: usize,
        outer: MultiIndex,
        factor: Id,
        field: Id,
    ) {
        let (field, symbol) = match graph[field].op {
            Op::Nonlocal(number, field, _) => (field, Some(number)),
            _ => (field, None),
        };
        let (base, inner) = match graph[field].op {
            Op::Field(unknown, inner) => (Op::Field(unknown, NO_DERIVATIVE), inner),
            Op::Stored(a, inner) => (Op::Stored(a, NO_DERIVATIVE), inner),
            _ => return,
        };
        let field = graph.node(base);
        for (power, coefficient) in expand(graph, factor) {
            // Leibniz's rule: `spent` of the outer derivatives fall on the power.
            let mut spent = NO_DERIVATIVE;
            while graph.spend(4) {
                let mut monomial = Monomial {
                    target,
                    field,
                    derivative: inner,
                    power,
                    symbol,
                };
                let mut count = 1.0;
                for axis in 0..graph.dimension {
                    for k in 0..spent[axis] {
                        count = count * f64::from(outer[axis] - k) / f64::from(k + 1)
                            * f64::from(power[axis] - k);
                    }
                    monomial.power[axis] -= spent[axis];
                    monomial.derivative[axis] += outer[axis] - spent[axis];
                    graph.check_reach(monomial.power[axis] + monomial.derivative[axis]);
                }
                let weight = graph.scale(count, coefficient);
                let sum = self.0.entry(monomial).or_insert(ZERO);
                *sum = graph.add(*sum, weight);
                let has_room = |&axis: &usize| spent[axis] < outer[axis].min(power[axis]);
                let Some(axis) = (0..graph.dimension).find(has_room) else {
                    break;
                };
                spent[..axis].fill(0);
                spent[axis] += 1;
            }
        }
    }
}

fn expand(graph: &mut Graph, root: Id) -> Polynomial {
    let varies = |node: &Node| node.uses & uses::SPACE != 0;
    graph.fold(
        root,
        varies,
        |graph, id, parts: &Images<Polynomial>| match graph[id].op {
            _ if id == ZERO => Vec::new(),
            _ if !varies(&graph[id]) => vec![(NO_DERIVATIVE, id)],
            Op::Coordinate(axis) => {
                let center = graph.node(Op::Center(axis));
                vec![
                    (NO_DERIVATIVE, center),
                    (graph.raised(NO_DERIVATIVE, axis), ONE),
                ]
            }
            Op::Add(a, b) => merged(graph, [&parts[&a][..], &parts[&b]].concat()),
            Op::Subtract(a, b) => {
                let opposite = mapped(graph, &parts[&b], |graph, c| graph.scale(-1.0, c));
                merged(graph, [&parts[&a][..], &opposite].concat())
            }
            Op::Multiply(a, b) => product(graph, &parts[&a], &parts[&b]),
            Op::Divide(a, b) => mapped(graph, &parts[&a], |graph, c| graph.divide(c, b)),
            Op::WholePower(a, n) => (1..n).fold(parts[&a].clone(), |power, _| {
                product(graph, &power, &parts[&a])
            }),
            Op::Apply(Function::Abs2, a) => {
                let conjugate = mapped(graph, &parts[&a], |graph, c| {
                    graph.apply(Function::Conjugate, c)
                });
                let square = product(graph, &parts[&a], &conjugate);
                mapped(graph, &square, |graph, c| {
                    graph.apply(Function::RealPart, c)
                })
            }
            Op::Apply(function, a) => {
                mapped(graph, &parts[&a], |graph, c| graph.apply(function, c))
            }
            _ => vec![(
                NO_DERIVATIVE,
                graph.refuse("a coefficient was wrongly taken for a polynomial"),
            )],
        },
    )
}

fn mapped(
    graph: &mut Graph,
    polynomial: &Polynomial,
    change: impl Fn(&mut Graph, Id) -> Id,
) -> Polynomial {
    let terms = polynomial
        .iter()
        .map(|&(power, c)| (power, change(graph, c)))
        .collect();
    merged(graph, terms)
}

fn product(graph: &mut Graph, a: &Polynomial, b: &Polynomial) -> Polynomial {
    if !graph.spend(a.len() * b.len()) {
        return Vec::new();
    }
    let mut terms = Vec::with_capacity(a.len() * b.len());
    for &(p, c) in a {
        for &(q, d) in b {
            terms.push((
                std::array::from_fn(|axis| p[axis] + q[axis]),
                graph.multiply(c, d),
            ));
        }
    }
    merged(graph, terms)
}

fn merged(graph: &mut Graph, mut terms: Polynomial) -> Polynomial {
    if !graph.spend(2 * terms.len()) {
        return Vec::new();
    }
    terms.sort_unstable();
    terms.dedup_by(|later, kept| {
        let alike = later.0 == kept.0;
        if alike {
            kept.1 = graph.add(kept.1, later.1);
        }
        alike
    });
    terms.retain(|term| term.1 != ZERO);
    terms
}
