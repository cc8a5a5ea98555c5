//! A rate as a sum of coefficients times derivatives of the unknowns.
//!
//! A coefficient may depend on the moduli of the unknowns, as in `abs2(u)*u`, or on their
//! moments, as in `integral(f, v)*f_v`.

use super::function::Function;
use super::graph::{Action, Graph, Id, Images, NO_DERIVATIVE, Node, ONE, Op, ZERO, uses};
use crate::field::MultiIndex;
use std::collections::BTreeMap;

/// The coefficient of each derivative of each unknown, under each symbol. That is `ONE` for none.
pub type LinearForm = BTreeMap<(usize, MultiIndex, Id), Id>;

#[derive(Default)]
enum Reading {
    Coefficient,
    Form(LinearForm),
    #[default]
    Neither,
}

/// `None` if the rate has a source, or a nonlinearity of another kind.
pub fn linear_form(graph: &mut Graph, rate: Id) -> Option<LinearForm> {
    if rate == ZERO {
        return Some(LinearForm::new());
    }
    let rate = graph.pointwise(rate);
    let has_unknowns = |node: &Node| node.uses & uses::UNKNOWNS != 0;
    match graph.fold(rate, has_unknowns, read) {
        Reading::Form(form) => Some(form),
        _ => None,
    }
}

/// A moment is a coefficient, and a multiplier is like a derivative.
fn operated(graph: &mut Graph, number: u32, form: &LinearForm, orders: MultiIndex) -> Reading {
    if graph.operations[number as usize].action == Action::Integral {
        let is_moment = form
            .keys()
            .all(|key| (key.1, key.2) == (NO_DERIVATIVE, ONE));
        return if is_moment {
            Reading::Coefficient
        } else {
            Reading::Neither
        };
    }
    let is_uniform = form
        .iter()
        .all(|(key, &c)| key.2 == ONE && !graph.has(c, uses::SPACE));
    let operation = graph.operations[number as usize];
    if !(operation.is_diagonal && is_uniform) {
        return Reading::Neither;
    }
    let symbol = operation.formula;
    let raised = |inner: MultiIndex| std::array::from_fn(|axis| inner[axis] + orders[axis]);
    Reading::Form(
        form.iter()
            .map(|(key, &c)| ((key.0, raised(key.1), symbol), c))
            .collect(),
    )
}

fn read(graph: &mut Graph, id: Id, readings: &Images<Reading>) -> Reading {
    use Reading::{Coefficient, Form, Neither};
    if !graph.has(id, uses::UNKNOWNS) {
        return Coefficient;
    }
    let op = graph[id].op;
    let mut are_coefficients = true;
    op.each_operand(|a| are_coefficients &= matches!(readings[&a], Coefficient));
    let mapped = |graph: &mut Graph, form: &LinearForm, op: &dyn Fn(Id) -> Op| {
        Form(
            form.iter()
                .map(|(&key, &c)| (key, graph.build(op(c))))
                .collect(),
        )
    };
    match op {
        Op::Field(unknown, orders) => {
            Form(LinearForm::from([((unknown as usize, orders, ONE), ONE)]))
        }
        Op::Stored(..) | Op::Host(..) => Neither,
        Op::Integral(a) | Op::Nonlocal(_, a, _) if graph.has(a, uses::INTEGRAL) => Neither,
        _ if are_coefficients => Coefficient,
        Op::Nonlocal(number, a, orders) => match &readings[&a] {
            Form(form) if graph[a].nonlinearity == 1 => operated(graph, number, form, orders),
            _ => Neither,
        },
        Op::Apply(Function::Abs | Function::Abs2, a) => match graph[a].op {
            Op::Field(_, NO_DERIVATIVE) => Coefficient,
            _ => Neither,
        },
        Op::Multiply(a, b) => match (&readings[&a], &readings[&b]) {
            (Coefficient, Form(form)) => mapped(graph, form, &|c| Op::Multiply(a, c)),
            (Form(form), Coefficient) => mapped(graph, form, &|c| Op::Multiply(c, b)),
            _ => Neither,
        },
        Op::Divide(a, b) => match (&readings[&a], &readings[&b]) {
            (Form(form), Coefficient) => mapped(graph, form, &|c| Op::Divide(c, b)),
            _ => Neither,
        },
        Op::Add(a, b) | Op::Subtract(a, b) => {
            let (Form(first), Form(second)) = (&readings[&a], &readings[&b]) else {
                return Neither;
            };
            let mut sum = first.clone();
            graph.spend(first.len() + second.len());
            for (&key, &c) in second {
                let kept = sum.entry(key).or_insert(ZERO);
                *kept = match op {
                    Op::Add(..) => graph.add(*kept, c),
                    _ => graph.subtract(*kept, c),
                };
            }
            Form(sum)
        }
        _ => Neither,
    }
}
