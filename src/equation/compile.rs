//! The entry points: an equation, initial data and a query.

use super::features::Features;
use super::formula::callbacks;
use super::function::Function;
use super::graph::{Graph, Id, Images, NO_DERIVATIVE, Node, ONE, Op, ZERO, uses};
use super::parser::{Parser, Purpose};
use super::parts::{Part, exact_parts};
use super::polynomial::Stencil;
use super::split::{MAX_STENCIL_DEGREE, split};
use super::stages::{Numbering, Usage, pass, plan};
use super::{FarField, Formula, Model, Names, Query, Spread, Stage, Term, Weighting, Weights};
use crate::error::{Result, fail};
use crate::field::MultiIndex;
use rustc_hash::FxHashSet;

pub fn compile_equation(names: &Names, text: &str) -> Result<Model> {
    compile_to_degree(names, text, MAX_STENCIL_DEGREE)
}

/// The equation with no terms but those that may be quadratic.
pub fn compile_for_packet(names: &Names, text: &str) -> Result<Model> {
    compile_to_degree(names, text, 2)
}

fn compile_to_degree(names: &Names, text: &str, max_degree: u8) -> Result<Model> {
    let mut parser = Parser::new(names, text, Purpose::Equation)?;
    let rates = parser.equations()?;
    let rates = parser.rates_of_departure(rates)?;
    let graph = &mut parser.graph;
    let (mut model, integrals) = model(graph, names, &rates, max_degree)?;
    model.far_field = FarField::compile(graph, names, &rates, &integrals);
    Ok(model)
}

/// The equation for a grid: a model in which every coefficient that varies in space is applied at
/// the nodes, and the parts with exact flows if it splits into such.
pub fn compile_for_grid(names: &Names, text: &str) -> Result<(Model, Option<Vec<Part>>)> {
    let mut parser = Parser::new(names, text, Purpose::Equation)?;
    // Made first and in order, so that a program can read the state as it lies.
    let unknowns = 0..names.unknowns.len() as u32;
    let unknown = |number| parser.graph.node(Op::Field(number, NO_DERIVATIVE));
    let unknowns: Vec<Id> = unknowns.map(unknown).collect();
    let rates = parser.equations()?;
    let rates = parser.rates_of_departure(rates)?;
    let graph = &mut parser.graph;
    let (mut model, integrals) = model(graph, names, &rates, 0)?;
    let parts = exact_parts(graph, names, &unknowns, &rates).filter(|_| graph.fault.is_none());
    model.far_field = FarField::compile(graph, names, &rates, &integrals);
    Ok((model, parts))
}

/// Coefficients that are polynomials of up to `max_degree` become terms. Also gives the numbers of
/// the integrals.
fn model(
    graph: &mut Graph,
    names: &Names,
    rates: &[Id],
    max_degree: u8,
) -> Result<(Model, Images<usize>)> {
    let mut stencil = Stencil::default();
    let mut sources = Sources::default();
    for (target, &rate) in rates.iter().enumerate() {
        for flux in split(
            graph,
            (names.members, max_degree),
            target,
            rate,
            &mut stencil,
        ) {
            let field = graph.store(flux.value);
            stencil.add(graph, target, flux.outer, ONE, field);
            sources.add(graph, flux.value, target, flux.outer);
        }
    }
    let (monomials, weights): (Vec<_>, Vec<Id>) =
        stencil.0.into_iter().filter(|term| term.1 != ZERO).unzip();
    let fields: Vec<Id> = monomials.iter().map(|monomial| monomial.field).collect();
    for group in monomials.chunk_by(|a, b| a.target == b.target) {
        let fields: Vec<Id> = group.iter().map(|monomial| monomial.field).collect();
        sources.add_earlier(graph, &fields, group[0].target);
    }
    check(graph)?;

    let roots = [&fields[..], &weights].concat();
    let linear = weights.iter().all(|&id| graph[id].nonlinearity == 0)
        && fields.iter().all(|&id| graph[id].nonlinearity <= 1);
    let steady = !weights.iter().any(|&id| graph.has(id, uses::TIME)) && is_steady(graph, &fields);
    let usage = if linear {
        Usage::LinearModel
    } else {
        Usage::NonlinearModel
    };
    let (stages, numbering) = plan(graph, names, &roots, usage);
    check(graph)?;

    let mut weights = Weights::compile(graph, &weights, &numbering.integrals);
    let mut symbols = Vec::from_iter(monomials.iter().filter_map(|monomial| monomial.symbol));
    symbols.sort_unstable();
    symbols.dedup();
    let terms = monomials.iter().enumerate().filter_map(|(k, monomial)| {
        let (has_real, has_imaginary) = weights.parts(k);
        (has_real || has_imaginary).then_some(Term {
            target: monomial.target,
            field: numbering.input(graph[monomial.field].op)?.0,
            power: monomial.power,
            derivative: monomial.derivative,
            symbol: monomial
                .symbol
                .and_then(|number| symbols.binary_search(&number).ok()),
            has_real,
            has_imaginary,
        })
    });
    let terms = terms.collect();
    weights.drop_zeros();
    let source = sources.compile(graph, names, &stages, &numbering);
    let formulas = graph.nonlocal_formulas();
    let (rates_and_formulas, roots) = ([rates, &formulas].concat(), [roots, formulas].concat());
    let symbol = |&number: &u32| {
        let operation = graph.operations[number as usize];
        Weighting::compile(graph, names, operation.formula, operation.axes)
    };
    let mut model = Model {
        symbols: symbols.iter().map(symbol).collect(),
        spread: Spread::of(graph, names, rates),
        terms,
        auxiliaries: numbering.auxiliaries(),
        integrals: numbering.integrals.len(),
        source,
        source_targets: sources.targets,
        stops: Features::new(graph, &rates_and_formulas, uses::TIME, &Images::default()).stops(),
        may_jump: may_jump(graph, &roots),
        callbacks: callbacks(graph, names, &roots),
        stages,
        weights,
        linear,
        steady,
        far_field: None,
        needs_grid: names.background.is_some(),
    };
    model.needs_grid |= model.is_nonlocal();
    check(graph).map(|()| (model, numbering.integrals))
}

fn may_jump(graph: &mut Graph, roots: &[Id]) -> bool {
    let unsteady = graph.walk(roots, |node| node.uses & uses::TIME != 0);
    unsteady.into_iter().any(|id| {
        let switches = matches!(
            graph[id].op,
            Op::Call(..)
                | Op::Host(..)
                | Op::Min(..)
                | Op::Max(..)
                | Op::Apply(
                    Function::Step | Function::Negative | Function::Floor | Function::Abs,
                    _
                )
        );
        switches && graph.has(id, uses::TIME)
    })
}

/// One field for each unknown.
pub fn compile_initial(names: &Names, text: &str) -> Result<Formula> {
    let mut parser = Parser::new(names, text, Purpose::Initial)?;
    let values = parser.initial_values()?;
    let values = parser.initial_departure(values)?;
    let graph = &mut parser.graph;
    let formula = Formula::compile(
        graph,
        names,
        "the initial data",
        &values,
        &Images::default(),
        None,
    );
    check(graph).map(|()| formula)
}

pub fn compile_query(names: &Names, text: &str) -> Result<Query> {
    let mut parser = Parser::new(names, text, Purpose::Query)?;
    let value = parser.query()?;
    let value = parser.with_background(value)?;
    let graph = &mut parser.graph;
    let nodes = graph.walk(&[value], |node| node.uses & uses::UNKNOWNS != 0);
    if nodes
        .iter()
        .any(|&id| matches!(graph[id].op, Op::Stored(..)))
    {
        fail!(
            Text,
            "a bound function or a jump can be differentiated only in the equation"
        );
    }
    let (stages, mut numbering) = plan(graph, names, &[value], Usage::Query);
    check(graph)?;
    let query = Query {
        stages,
        last: pass(graph, names, &[value], &[], &mut numbering, Usage::Query),
        integrals: numbering.integrals.len(),
        member: parser.member.flatten(),
    };
    check(graph).map(|()| query)
}

fn check(graph: &Graph) -> Result<()> {
    match &graph.fault {
        Some(fault) => fail!(Text, "{fault}"),
        None => Ok(()),
    }
}

/// What the auxiliary fields hold where the unknowns vanish.
#[derive(Default)]
struct Sources {
    values: Vec<Id>,
    targets: Vec<(usize, MultiIndex)>,
    seen: FxHashSet<Id>,
}

impl Sources {
    fn add(&mut self, graph: &mut Graph, held: Id, target: usize, outer: MultiIndex) {
        self.seen.insert(held);
        let free = graph.at_zero(held);
        if free != ZERO {
            self.values.push(free);
            self.targets.push((target, outer));
        }
    }

    fn compile(
        &self,
        graph: &mut Graph,
        names: &Names,
        stages: &[Stage],
        numbering: &Numbering,
    ) -> Option<Formula> {
        // A pass that computes just the source has the program already.
        let fields = self
            .values
            .iter()
            .map(|id| numbering.fields.get(id).copied());
        let compiled = stages.iter().find_map(|stage| match stage {
            Stage::Nodal(pass) if pass.inputs.is_empty() && pass.integrals.is_empty() => pass
                .fields
                .clone()
                .map(Some)
                .eq(fields.clone())
                .then_some(&pass.program),
            _ => None,
        });
        let (title, integrals) = ("the source", &numbering.integrals);
        (!self.values.is_empty())
            .then(|| Formula::compile(graph, names, title, &self.values, integrals, compiled))
    }

    /// Adds the fields that reach `target` only through a later stage.
    fn add_earlier(&mut self, graph: &mut Graph, fields: &[Id], target: usize) {
        let enter =
            |node: &Node| node.uses & uses::UNKNOWNS != 0 || matches!(node.op, Op::Host(..));
        for id in graph.walk(fields, enter) {
            if let Op::Stored(held, _) | Op::Host(_, held) = graph[id].op
                && !matches!(graph[held].op, Op::Host(..))
                && !self.seen.contains(&held)
            {
                self.add(graph, held, target, NO_DERIVATIVE);
            }
        }
    }
}

/// Whether `fields` depend on t through sources at most.
fn is_steady(graph: &mut Graph, fields: &[Id]) -> bool {
    let unsteady = |node: &Node| node.uses & uses::TIME != 0;
    let nodes = graph.walk(fields, |node| {
        unsteady(node) && node.uses & uses::UNKNOWNS != 0
    });
    nodes.into_iter().all(|id| {
        let is_free_and_unsteady = |a: Id| graph[a].nonlinearity == 0 && unsteady(&graph[a]);
        match graph[id].op {
            _ if !unsteady(&graph[id]) => true,
            Op::Host(operator, _) => !graph.unsteady_operators[operator as usize],
            _ if graph[id].nonlinearity == 0 => true,
            Op::Nonlocal(..) => false,
            // A source inside a nonlinear function is part of the Jacobian.
            _ if graph[id].nonlinearity > 1
                && !matches!(
                    graph[id].op,
                    Op::Add(..) | Op::Subtract(..) | Op::Stored(..)
                ) =>
            {
                false
            }
            Op::Multiply(a, b) | Op::Divide(a, b) => {
                !is_free_and_unsteady(a) && !is_free_and_unsteady(b)
            }
            _ => true,
        }
    })
}
