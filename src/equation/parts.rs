//! An equation as a sum of parts that each have an exact flow, for splitting.

use super::function::Function;
use super::graph::{Graph, Id, Images, Node, ONE, Op, ZERO, uses};
use super::linear_form::linear_form;
use super::lower::input_order;
use super::model::{Nonlocal, Stage};
use super::names::Names;
use super::program::Program;
use super::sorting::{Summand, sort};
use super::stages::{Usage, plan};
use crate::field::{MAX_DIMENSION, MultiIndex};
use num_complex::Complex64;
use std::collections::BTreeSet;

/// With more unknowns or parts than this, a stage costs more than splitting saves.
const MOST_UNKNOWNS: usize = 16;
const MOST_PARTS: usize = 8;

#[expect(clippy::large_enum_variant, reason = "an equation has only a few")]
pub enum Part {
    /// The rate `-i sum of c[axis] k^2` of every unknown: the kinetic term of Schrodinger's equation.
    Flight([f64; MAX_DIMENSION]),
    Diagonal(Diagonal),
    AlongAxis(AlongAxis),
}

/// A rate at each point, where the axes in `wavenumbers` run over those.
pub struct Diagonal {
    pub wavenumbers: u8,
    pub blocks: Vec<Block>,
    /// A real and an imaginary plane for each entry of the blocks.
    pub symbols: Program,
    pub steady: bool,
    /// With one, the blocks are a `Single` for each unknown, and none grows.
    pub phase: Option<Phase>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Block {
    Single(usize),
    /// Four entries, by rows.
    Pair(usize, usize),
}

impl Block {
    pub fn entries(self) -> usize {
        match self {
            Block::Single(_) => 1,
            Block::Pair(..) => 4,
        }
    }
}

/// Imaginary rates that depend on what their own flow keeps: the moduli of the unknowns, or moments.
pub struct Phase {
    /// Run first, in order.
    pub nonlocals: Vec<Nonlocal>,
    /// Both programs read all unknowns, if the part has no wavenumbers, and then these results.
    pub results: Vec<(usize, MultiIndex)>,
    /// Their imaginary parts, a real field for each unknown.
    pub rates: Program,
    pub integrands: Option<Program>,
    pub integrals: usize,
}

/// A matrix along one axis for each unknown.
pub struct AlongAxis {
    pub axis: usize,
    /// The unknown and the order of the derivative that each coefficient multiplies.
    pub terms: Vec<(usize, u8)>,
    pub coefficients: Program,
}

/// Pointwise parts come first, then matrices, then those that need transforms.
pub fn exact_parts(
    graph: &mut Graph,
    names: &Names,
    unknowns: &[Id],
    rates: &[Id],
) -> Option<Vec<Part>> {
    if unknowns.len() > MOST_UNKNOWNS {
        return None;
    }
    let forms = rates.iter().map(|&rate| linear_form(graph, rate));
    let forms: Vec<_> = forms.collect::<Option<_>>()?;
    let mut sorted = sort(graph, &forms)?;
    let mut builder = Builder {
        graph,
        names,
        unknowns,
        parts: Vec::new(),
    };
    if sorted.nonlinear.is_empty() {
        builder.add_diagonal(0, &sorted.pointwise);
    } else {
        builder.add_phase(0, &sorted.pointwise, &sorted.nonlinear);
    }
    builder.add_diagonal(0, &sorted.changing_moduli);
    for (axis, summands) in sorted.along.iter().enumerate() {
        builder.add_along(axis, summands);
    }
    // A group along the last matrix's axis goes beside that, as they can share a picture.
    let beside = sorted
        .along
        .iter()
        .rposition(|summands| !summands.is_empty());
    (sorted.groups).sort_by_key(|group| beside.is_some_and(|axis| group.wavenumbers != 1 << axis));
    for group in &sorted.groups {
        match builder.flight(&group.summands) {
            _ if !group.kicks.is_empty() => {
                builder.add_phase(group.wavenumbers, &group.summands, &group.kicks)
            }
            Some(flight) => builder.parts.push(Part::Flight(flight)),
            None => builder.add_diagonal(group.wavenumbers, &group.summands),
        }
    }
    Some(builder.parts).filter(|parts| (1..=MOST_PARTS).contains(&parts.len()))
}

struct Builder<'a> {
    graph: &'a mut Graph,
    names: &'a Names,
    unknowns: &'a [Id],
    parts: Vec<Part>,
}

impl Builder<'_> {
    fn program(&mut self, outputs: &[Id], inputs: &[Id], integrals: &Images<usize>) -> Program {
        Program::compile(self.graph, self.names, outputs, inputs, integrals)
    }

    /// The outputs that give the two planes of one entry. A coordinate on an axis that is
    /// differentiated stands for the wavenumber.
    fn entry(&mut self, summands: &[Summand], target: usize, field: usize) -> Vec<Id> {
        let graph = &mut *self.graph;
        let mut planes = vec![ZERO; if graph.complex { 1 } else { 2 }];
        for summand in summands {
            if (summand.target, summand.field) != (target, field) {
                continue;
            }
            let (mut symbol, mut order) = (summand.coefficient, 0);
            for (axis, power) in (0..).zip(summand.derivative).filter(|power| power.1 > 0) {
                let wavenumber = graph.node(Op::Coordinate(axis));
                let raised = graph.whole_power(wavenumber, power.into());
                (symbol, order) = (graph.multiply(symbol, raised), order + u32::from(power));
            }
            let turn = graph.constant(Complex64::I.powu(order));
            let factor = graph.multiply(turn, summand.symbol);
            for (plane, part) in planes
                .iter_mut()
                .zip([Function::RealPart, Function::ImaginaryPart])
            {
                let factor = if graph.complex {
                    factor
                } else {
                    graph.apply(part, factor)
                };
                *plane = graph.sum_of_products(ONE, *plane, factor, symbol);
            }
        }
        planes
    }

    fn diagonal(&mut self, wavenumbers: u8, blocks: Vec<Block>, outputs: &[Id]) -> Diagonal {
        Diagonal {
            wavenumbers,
            blocks,
            symbols: self.program(outputs, &[], &Images::default()),
            steady: !outputs.iter().any(|&id| self.graph.has(id, uses::TIME)),
            phase: None,
        }
    }

    /// A flow is known in closed form for two coupled unknowns. Further couplings make further parts.
    fn add_diagonal(&mut self, wavenumbers: u8, summands: &[Summand]) {
        let pair = |s: &Summand| (s.target.min(s.field), s.target.max(s.field));
        let mut left = summands.to_vec();
        while !left.is_empty() {
            let mut pairs: Vec<_> = BTreeSet::from_iter(left.iter().map(pair))
                .into_iter()
                .collect();
            pairs.sort_by_key(|(a, b)| a == b);
            let (mut taken, mut blocks, mut outputs) = (BTreeSet::new(), Vec::new(), Vec::new());
            for (a, b) in pairs {
                if taken.contains(&a) || taken.contains(&b) {
                    continue;
                }
                taken.extend([a, b]);
                let entries = [(a, a), (a, b), (b, a), (b, b)];
                for &(target, field) in &entries[..if a == b { 1 } else { 4 }] {
                    outputs.extend(self.entry(&left, target, field));
                }
                left.retain(|summand| !entries.contains(&(summand.target, summand.field)));
                blocks.push(if a == b {
                    Block::Single(a)
                } else {
                    Block::Pair(a, b)
                });
            }
            let diagonal = self.diagonal(wavenumbers, blocks, &outputs);
            self.parts.push(Part::Diagonal(diagonal));
        }
    }

    fn add_phase(&mut self, wavenumbers: u8, linear: &[Summand], nonlinear: &[Summand]) {
        let (unknowns, fields) = (self.unknowns, 0..self.unknowns.len());
        let mut entries = |summands: &[Summand]| -> Vec<Id> {
            let entry = |field| self.entry(summands, field, field);
            fields.clone().flat_map(entry).collect()
        };
        let (linear, rates) = (entries(linear), entries(nonlinear));
        let has_integral = |node: &Node| node.uses & uses::INTEGRAL != 0;
        let (mut numbers, mut integrands) = (Images::default(), Vec::new());
        for id in self.graph.walk(&rates, has_integral) {
            if let Op::Integral(integrand) = self.graph[id].op {
                numbers.insert(id, integrands.len());
                integrands.push(integrand);
            }
        }
        let outputs = [&rates[..], &integrands].concat();
        let mut results = self.graph.walk(&outputs, |node| !node.op.is_input());
        results.retain(|&id| input_order(self.graph, id).0);
        let (stages, numbering) = plan(self.graph, self.names, &results, Usage::NonlinearModel);
        let nonlocal = |stage| match stage {
            Stage::Nonlocal(nonlocal) => Some(nonlocal),
            _ => None,
        };
        let inputs = [if wavenumbers == 0 { unknowns } else { &[] }, &results].concat();
        let mut diagonal = self.diagonal(wavenumbers, fields.map(Block::Single).collect(), &linear);
        diagonal.phase = Some(Phase {
            nonlocals: stages.into_iter().filter_map(nonlocal).collect(),
            results: results
                .iter()
                .filter_map(|&id| numbering.input(self.graph[id].op))
                .collect(),
            rates: Program::compile_turns(self.graph, self.names, &rates, &inputs, &numbers),
            integrands: (!integrands.is_empty())
                .then(|| self.program(&integrands, &inputs, &Images::default())),
            integrals: integrands.len(),
        });
        self.parts.push(Part::Diagonal(diagonal));
    }

    fn add_along(&mut self, axis: usize, summands: &[Summand]) {
        if summands.is_empty() {
            return;
        }
        let term = |summand: &Summand| (summand.field, summand.derivative[axis]);
        let outputs: Vec<Id> = summands.iter().map(|summand| summand.coefficient).collect();
        let along = AlongAxis {
            axis,
            terms: summands.iter().map(term).collect(),
            coefficients: self.program(&outputs, &[], &Images::default()),
        };
        self.parts.push(Part::AlongAxis(along));
    }

    fn flight(&mut self, summands: &[Summand]) -> Option<[f64; MAX_DIMENSION]> {
        let mut flights = vec![[0.0; MAX_DIMENSION]; self.unknowns.len()];
        for summand in summands {
            let orders = summand.derivative;
            let axis = orders.iter().position(|&order| order == 2)?;
            let value = self.graph.value(summand.coefficient)?;
            let is_kinetic = orders.iter().map(|&order| u32::from(order)).sum::<u32>() == 2
                && (summand.target, summand.symbol) == (summand.field, ONE)
                && value.re == 0.0;
            flights[summand.field][axis] += Some(value.im).filter(|_| is_kinetic)?;
        }
        Some(flights[0]).filter(|first| flights.iter().all(|flight| flight == first))
    }
}
