//! Unknowns that tend to a background. The library expands their departure from it.
//!
//! Texts are read in terms of `u`. Then `u = b + w` is put in, and `w` takes the place of `u`.

use super::formula::Formula;
use super::graph::{Graph, Id, Images, Node, ONE, Op, ZERO, uses};
use super::lexer::Symbol;
use super::names::{Names, same_letters};
use super::parser::{Parser, Purpose};
use crate::error::{Result, fail};

impl Names {
    /// The background of each unknown; zero for one that has none.
    pub fn compile_background(&self) -> Result<Formula> {
        self.background_formula(|_, value| value)
    }

    /// The slope of each background along a slanted line, which shows where it varies.
    pub fn compile_background_slopes(&self) -> Result<Formula> {
        self.background_formula(|graph, value| {
            (0..graph.dimension as u8).fold(ZERO, |sum, axis| {
                let slope = graph.derivative(axis, value);
                let slope = graph.scale(f64::from(axis + 1).sqrt(), slope);
                graph.add(sum, slope)
            })
        })
    }

    fn background_formula(&self, of: impl Fn(&mut Graph, Id) -> Id) -> Result<Formula> {
        let mut graph = Graph::new(self);
        let values = read(self, &mut graph)?;
        let fields = Vec::from_iter(values.into_iter().map(|value| of(&mut graph, value)));
        let none = Images::default();
        let formula = Formula::compile(&mut graph, self, "the background", &fields, &none, None);
        check(&graph).map(|()| formula)
    }
}

impl Parser<'_> {
    pub fn rates_of_departure(&mut self, mut rates: Vec<Id>) -> Result<Vec<Id>> {
        if self.scope.names.background.is_none() {
            return Ok(rates);
        }
        let graph = &mut self.graph;
        let backgrounds = read(self.scope.names, graph)?;
        for (rate, &background) in rates.iter_mut().zip(&backgrounds) {
            let whole = substituted(graph, *rate, &backgrounds);
            let own = time_derivative(graph, background);
            *rate = graph.subtract(whole, own);
        }
        check(graph).map(|()| rates)
    }

    pub fn initial_departure(&mut self, mut values: Vec<Id>) -> Result<Vec<Id>> {
        let backgrounds = read(self.scope.names, &mut self.graph)?;
        for (value, background) in values.iter_mut().zip(backgrounds) {
            *value = self.graph.subtract(*value, background);
        }
        Ok(values)
    }

    /// An expression in the unknowns, as one in their departures.
    pub fn with_background(&mut self, value: Id) -> Result<Id> {
        if self.scope.names.background.is_none() {
            return Ok(value);
        }
        let backgrounds = read(self.scope.names, &mut self.graph)?;
        let value = substituted(&mut self.graph, value, &backgrounds);
        check(&self.graph).map(|()| value)
    }

    /// Whether some statement has the form `name = ...`, with a name that `is_meant`.
    fn assigns(&self, is_meant: impl Fn(&str) -> bool) -> bool {
        let is_in_text = |&ahead: &usize| self.peek(ahead).symbol != Symbol::EndOfText;
        (0..).take_while(is_in_text).any(|ahead| {
            self.peek(ahead + 1).symbol == Symbol::Equals && is_meant(&self.word(self.peek(ahead)))
        })
    }
}

/// Adds the background of each unknown to `graph`.
fn read(names: &Names, graph: &mut Graph) -> Result<Vec<Id>> {
    let Some(background) = &names.background else {
        return Ok(vec![ZERO; names.unknowns.len()]);
    };
    let mut then = names.clone();
    then.parameters.clone_from(&background.parameters);
    // A name that was bound since must not hide one of the text's.
    then.functions.clear();
    then.operators.clear();
    let mut parser = Parser::new(&then, &background.text, Purpose::Initial)?;
    for (unknown, name) in names.unknowns.iter().enumerate() {
        let is_other = |word: &str| word != name && names.unknowns.iter().any(|u| u == word);
        if !parser.assigns(|word| same_letters(word, name) && !is_other(word)) {
            parser.given[unknown] = Some(ZERO);
        }
    }
    let is_empty = parser.given.iter().all(Option::is_some);
    std::mem::swap(graph, &mut parser.graph);
    let values = parser.initial_values();
    std::mem::swap(graph, &mut parser.graph);
    if is_empty {
        let name = &names.unknowns[0];
        fail!(Text, "a background has the form \"{name} = ...\"");
    }
    let values = values.map_err(|mut error| {
        error.message = format!(
            "in the background, which takes no bound names: {}",
            error.message
        );
        error
    })?;
    if values.iter().any(|&value| graph[value].rough != 0) {
        fail!(
            Text,
            "a background must be smooth; join its levels with tanh in place of a jump"
        );
    }
    Ok(values)
}

fn check(graph: &Graph) -> Result<()> {
    match &graph.fault {
        Some(fault) => fail!(Text, "with the background put in, {fault}"),
        None => Ok(()),
    }
}

/// `root` with each unknown replaced by its background plus itself.
fn substituted(graph: &mut Graph, root: Id, backgrounds: &[Id]) -> Id {
    let has_unknowns = |node: &Node| node.uses & uses::UNKNOWNS != 0;
    graph.fold(root, has_unknowns, |graph, id, images| match graph[id].op {
        _ if !has_unknowns(&graph[id]) => id,
        Op::Field(unknown, orders) => {
            let mut background = backgrounds[unknown as usize];
            for (axis, order) in (0..).zip(orders) {
                background = (0..order).fold(background, |b, _| graph.derivative(axis, b));
            }
            graph.add(background, id)
        }
        op => {
            let whole = op.map_operands(|a| images[&a]);
            if op.is_input() && whole != op || matches!(op, Op::Integral(_)) {
                whole.each_operand(|a| demand_decay(graph, a));
            }
            graph.build(whole)
        }
    })
}

/// An integral or an auxiliary field is known only on the grid, so its argument must end there.
fn demand_decay(graph: &mut Graph, argument: Id) {
    if graph.at_zero(argument) != ZERO {
        graph.refuse(
            "the argument of an integral or of another nonlocal term must vanish where the \
             unknowns equal their background; subtract that from them",
        );
    }
}

fn time_derivative(graph: &mut Graph, root: Id) -> Id {
    let varies = |node: &Node| node.uses & uses::TIME != 0;
    graph.fold(root, varies, |graph, id, slopes| match graph[id].op {
        _ if !varies(&graph[id]) => ZERO,
        Op::Time => ONE,
        _ => graph.chain_rule(id, slopes),
    })
}
