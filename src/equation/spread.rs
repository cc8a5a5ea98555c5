//! Where nonlocal terms feed the rates although the unknowns vanish there.

use super::features::Features;
use super::graph::{Action, Graph, Id, Images, ONE, Op, uses};
use super::names::Names;
use super::weighting::{Weighting, shifts};
use crate::field::MAX_DIMENSION;

/// Guard bands see only what passes them, so a grid must keep room for the rest.
#[derive(Clone, Copy, Default)]
pub struct Spread {
    /// The axes along which a convolution spreads the solution, a bit for each.
    pub axes: u8,
    /// How far one carries it without passing what lies between.
    pub hops: [f64; MAX_DIMENSION],
    /// The outermost places that factors of such terms single out, as in `integral(f, v)*exp(-(v - 9)^2)`.
    pub landings: [Option<[f64; 2]>; MAX_DIMENSION],
}

impl Spread {
    pub(super) fn of(graph: &mut Graph, names: &Names, rates: &[Id]) -> Self {
        let mut spread = Spread::default();
        if graph.operations.is_empty() {
            return spread;
        }
        for axis in 0..graph.dimension {
            let mut feeding =
                Vec::from_iter(rates.iter().map(|&rate| graph.far_out(rate, axis as u8)));
            feeding.retain(|&id| graph.has(id, uses::FIELD));
            for id in graph.walk(&feeding, |node| !node.op.is_input()) {
                let Op::Nonlocal(number, ..) = graph[id].op else {
                    continue;
                };
                let operation = graph.operations[number as usize];
                let mut weighting =
                    || Weighting::compile(graph, names, operation.formula, operation.axes);
                let hop = match operation.action {
                    Action::Integral => continue,
                    Action::Convolution => weighting().hops()[axis],
                    _ if operation.formula == ONE => 0.0,
                    _ => weighting().reach_of_bumps()[axis]
                        .max(shifts(graph, operation.formula)[axis]),
                };
                spread.axes |= operation.axes & 1 << axis;
                spread.hops[axis] = spread.hops[axis].max(hop);
            }
            let mut places = Vec::new();
            let mut features = Features::new(graph, &feeding, uses::SPACE, &Images::default());
            features.landmarks(axis, 0.0, names.members, &[], &mut places);
            let spans = places.into_iter().map(|place| [place; 2]);
            spread.landings[axis] = spans.reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])]);
        }
        spread
    }
}
