//! What an equation does to a faint ripple `cos(k x)` on a constant state, with its coefficients frozen.
//!
//! This only guides the choice of a resolution, so what it leaves out costs time and not accuracy.

use super::formula::Formula;
use super::function::Function;
use super::graph::{Action, Graph, Id, Images, NO_DERIVATIVE, Node, ONE, Op, ZERO, uses};
use super::names::Names;
use super::parser::{Parser, Purpose};
use crate::error::Result;
use crate::field::MultiIndex;
use crate::host::{Batch, HostFunction};
use std::rc::Rc;

/// The state, and the ripple on one of its unknowns.
struct Ripple<'a> {
    levels: &'a [f64],
    t: f64,
    unknown: u32,
    axis: usize,
}

/// The rate of a ripple along `axis` in `unknown`, at time `t`, where the unknowns have these
/// `levels`. The formula's fields are the factors of the cosine and of the sine, and it takes the
/// wavenumber in place of the time. `None` if the equation cannot be differentiated.
pub fn compile_ripple(
    (names, text): (&Names, &str),
    (levels, t): (&[f64], f64),
    (unknown, axis): (usize, usize),
) -> Result<Option<Formula>> {
    let mut parser = Parser::new(names, text, Purpose::Equation)?;
    let rates = parser.equations()?;
    let rate = parser.rates_of_departure(rates)?[unknown];
    let (graph, unknown) = (&mut parser.graph, unknown as u32);
    let ripple = Ripple {
        levels,
        t,
        unknown,
        axis,
    };
    let mut waves = [Images::default(), Images::default()];
    for id in graph.walk(&[rate], |_| true) {
        let wave = ripple.wave(graph, id, &waves);
        (waves.iter_mut().zip(wave)).for_each(|(waves, part)| _ = waves.insert(id, part));
    }
    let fields = waves.map(|waves| {
        graph.fold(
            waves[&rate],
            |_| true,
            |graph, id, images| match graph[id].op {
                Op::Wavenumber(_) => graph.node(Op::Time),
                _ => ripple.value(graph, id, images),
            },
        )
    });
    let none = Images::default();
    let formula = Formula::compile(
        graph,
        &frozen(names, t),
        "the equation",
        &fields,
        &none,
        None,
    );
    Ok(graph.fault.is_none().then_some(formula))
}

/// The names with every function read at `t`, whatever stands in for the time.
fn frozen(names: &Names, t: f64) -> Names {
    let mut names = names.clone();
    for binding in &mut names.functions {
        binding.callback = binding.callback.take().map(|function| {
            Rc::new(move |batch: &Batch<'_>, out: &mut [f64]| function(&Batch { t, ..*batch }, out))
                as HostFunction
        });
    }
    names
}

impl Ripple<'_> {
    /// A node on the constant state, given that of its operands.
    fn value(&self, graph: &mut Graph, id: Id, values: &Images) -> Id {
        match graph[id].op {
            Op::Time => graph.real(self.t),
            Op::Field(unknown, NO_DERIVATIVE) => graph.real(self.levels[unknown as usize]),
            Op::Stored(held, NO_DERIVATIVE) => values[&held],
            // Zero could end up in a denominator.
            Op::Integral(_) => ONE,
            Op::Field(..) | Op::Stored(..) | Op::Nonlocal(..) => ZERO,
            Op::Derivative(..) | Op::Host(..) => ZERO,
            op => graph.build(op.map_operands(|a| values[&a])),
        }
    }

    /// The factors of the cosine and the sine in a node, given those of its operands.
    fn wave(&self, graph: &mut Graph, id: Id, waves: &[Images; 2]) -> [Id; 2] {
        let of = |a: Id| [waves[0][&a], waves[1][&a]];
        match graph[id].op {
            _ if !graph.has(id, uses::FIELD) => [ZERO; 2],
            Op::Field(unknown, orders) if unknown == self.unknown => {
                self.derivative(graph, [ONE, ZERO], orders)
            }
            Op::Stored(held, orders) => self.derivative(graph, of(held), orders),
            Op::Derivative(axis, a) => {
                let orders = std::array::from_fn(|k| u8::from(k == usize::from(axis)));
                self.derivative(graph, of(a), orders)
            }
            Op::Nonlocal(number, a, orders)
                if graph.operations[number as usize].action == Action::Multiplier =>
            {
                let symbol = self.symbol(graph, graph.operations[number as usize].formula);
                let wave = of(a).map(|part| graph.multiply(symbol, part));
                self.derivative(graph, wave, orders)
            }
            Op::Field(..) | Op::Nonlocal(..) | Op::Host(..) => [ZERO; 2],
            Op::Call(..) | Op::Arguments(..) => [ZERO; 2],
            Op::Apply(function, _) if function.jumps() => [ZERO; 2],
            _ => [0, 1].map(|part| graph.chain_rule(id, &waves[part])),
        }
    }

    fn derivative(&self, graph: &mut Graph, mut wave: [Id; 2], mut orders: MultiIndex) -> [Id; 2] {
        let k = graph.node(Op::Wavenumber(0));
        for _ in 0..std::mem::take(&mut orders[self.axis]) {
            let [cosine, sine] = wave.map(|part| graph.multiply(k, part));
            wave = [sine, graph.scale(-1.0, cosine)];
        }
        if orders == NO_DERIVATIVE {
            wave
        } else {
            [ZERO; 2]
        }
    }

    /// The part of a multiplier's symbol that can damp, along the axis.
    fn symbol(&self, graph: &mut Graph, formula: Id) -> Id {
        let varies = |node: &Node| node.uses & uses::SPACE != 0;
        let symbol = graph.fold(formula, varies, |graph, id, images| match graph[id].op {
            _ if !varies(&graph[id]) => id,
            Op::Coordinate(axis) if usize::from(axis) == self.axis => graph.node(Op::Wavenumber(0)),
            Op::Coordinate(_) => ZERO,
            op => graph.build(op.map_operands(|a| images[&a])),
        });
        match graph.complex {
            true => symbol,
            false => graph.apply(Function::RealPart, symbol),
        }
    }
}
