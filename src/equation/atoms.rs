//! The nodes that names and calls stand for.

use super::graph::{Action, Id, NO_DERIVATIVE, Op, ZERO, uses};
use super::lexer::{Symbol, Token};
use super::nonlocal::STRAY_WAVENUMBER;
use super::parser::{Parser, Purpose};
use super::scope::{BuiltIn, Meaning};
use crate::error::Result;
use crate::field::MultiIndex;

/// Each argument costs a block of memory in every batch.
const MAX_ARGUMENTS: usize = 256;

impl Parser<'_> {
    pub fn value(&mut self, token: Token, meaning: Meaning) -> Result<Id> {
        let names = self.scope.names;
        let next = self.peek(0);
        let could_be_function = matches!(
            meaning,
            Meaning::Shorthand(_) | Meaning::Parameter(_) | Meaning::Field(..)
        );
        if next.symbol == Symbol::Open && could_be_function {
            let lone = self.peek(1).symbol == Symbol::Name
                && matches!(self.peek(2).symbol, Symbol::Close | Symbol::Comma);
            if lone || next.start == token.end {
                let word = self.word(token);
                return self.fail(token, &format!("'{word}' takes no arguments; write {word} alone, or {word}*(...) for a product"));
            }
        }
        let id = match meaning {
            Meaning::Shorthand(k) => {
                self.scope.shorthands[k].is_used = true;
                self.scope.shorthands[k].value
            }
            Meaning::Constant(value) => self.graph.constant(value),
            Meaning::Parameter(k) => self.graph.constant(names.parameters[k].1),
            Meaning::Time => self.graph.node(Op::Time),
            Meaning::Index if names.members == 1 => ZERO,
            Meaning::Index => self.graph.node(Op::Index),
            Meaning::Coordinate(axis) => self.graph.node(Op::Coordinate(axis)),
            Meaning::Wavenumber(axis) => self.graph.node(Op::Wavenumber(axis)),
            Meaning::Field(unknown, space, time) => self.field(token, unknown, space, time)?,
            _ => {
                return self.fail(
                    token,
                    "this derivative can be read in several ways; write it with dx(...)",
                );
            }
        };
        self.checked(token, id)
    }

    pub fn call(&mut self, token: Token, callee: Meaning, arguments: &[Id]) -> Result<Id> {
        let graph = &mut self.graph;
        let id = match (callee, arguments) {
            (Meaning::BuiltIn(BuiltIn::Integral) | Meaning::Operator(_), [a, ..])
                if graph.has(*a, uses::WAVENUMBER) =>
            {
                graph.refuse(STRAY_WAVENUMBER)
            }
            (Meaning::Bound(_), _) if arguments.len() > MAX_ARGUMENTS => graph.refuse(format!(
                "a bound function takes at most {MAX_ARGUMENTS} arguments"
            )),
            (Meaning::Bound(_), _)
                if !graph.complex && !arguments.iter().all(|&a| graph.is_real(a)) =>
            {
                graph.refuse("in a real solver the arguments of a bound function must be real")
            }
            (Meaning::Bound(function), _) => {
                let append = |list, &last| Some(graph.node(Op::Arguments(list, last)));
                let list = arguments.iter().fold(None, append);
                graph.node(Op::Call(function, list))
            }
            (Meaning::Operator(_), _) if self.purpose != Purpose::Equation => {
                graph.refuse("a host operator can be used only in the equation")
            }
            (Meaning::Operator(operator), &[a]) => {
                let a = graph.pointwise(a);
                graph.store(a);
                let result = graph.build(Op::Host(operator, a));
                graph.store(result)
            }
            (Meaning::BuiltIn(BuiltIn::Min), &[a, b]) => graph.build(Op::Min(a, b)),
            (Meaning::BuiltIn(BuiltIn::Max), &[a, b]) => graph.build(Op::Max(a, b)),
            (Meaning::BuiltIn(BuiltIn::Apply(function)), &[a]) => graph.apply(function, a),
            (Meaning::BuiltIn(BuiltIn::Derivative(axis)), &[a]) => graph.defer_derivative(axis, a),
            (Meaning::BuiltIn(BuiltIn::Laplacian), &[a]) => {
                (0..graph.dimension as u8).fold(ZERO, |sum, axis| {
                    let first = graph.defer_derivative(axis, a);
                    let second = graph.defer_derivative(axis, first);
                    graph.add(sum, second)
                })
            }
            (Meaning::BuiltIn(BuiltIn::Integral), [a, over @ ..]) => self.integral_over(*a, over),
            (Meaning::BuiltIn(BuiltIn::PointMass), &[a]) => self.point_mass(a),
            (Meaning::BuiltIn(BuiltIn::Composite(function)), _)
                if function.arguments() == arguments.len() =>
            {
                graph.compose(function, arguments)
            }
            (Meaning::BuiltIn(BuiltIn::Nonlocal(Action::InverseLaplacian)), &[a]) => {
                self.inverse_laplacian(a)
            }
            (Meaning::BuiltIn(BuiltIn::Nonlocal(Action::Convolution)), &[kernel, a]) => {
                self.convolution(kernel, a)
            }
            (Meaning::BuiltIn(BuiltIn::Nonlocal(Action::Multiplier)), &[symbol, a]) => {
                self.multiplier(symbol, a)
            }
            _ => {
                let wanted = match callee {
                    Meaning::BuiltIn(BuiltIn::Min | BuiltIn::Max) => "two arguments",
                    Meaning::BuiltIn(BuiltIn::Nonlocal(
                        Action::Convolution | Action::Multiplier,
                    )) => "two arguments",
                    Meaning::BuiltIn(BuiltIn::Composite(function)) => {
                        ["one argument", "two arguments", "three arguments"]
                            [function.arguments() - 1]
                    }
                    _ => "one argument",
                };
                let hint = if arguments.len() > 1 {
                    " (decimals take a point, as in 0.5)"
                } else {
                    ""
                };
                return self.fail(
                    token,
                    &format!("'{}' takes {wanted} in brackets{hint}", self.word(token)),
                );
            }
        };
        self.checked(token, id)
    }

    /// Over all axes if none is named.
    fn integral_over(&mut self, integrand: Id, coordinates: &[Id]) -> Id {
        let mut axes = 0;
        for &id in coordinates {
            match self.graph[id].op {
                Op::Coordinate(axis) if axes >> axis & 1 == 0 => axes |= 1 << axis,
                _ => return self.graph.refuse(
                    "after its first argument, integral(...) takes coordinates, each at most once",
                ),
            }
        }
        if axes == 0 || u16::from(axes) == self.graph.all_axes() {
            return self.integral(integrand);
        }
        self.partial_integral(integrand, axes)
    }

    /// The basis is fitted to the unknowns, so only what vanishes with them is integrated right.
    fn integral(&mut self, integrand: Id) -> Id {
        let graph = &mut self.graph;
        if self.purpose == Purpose::Initial {
            return graph.refuse(
                "integral(...) cannot be used in initial data; pass its value as a parameter",
            );
        }
        let integrand = graph.pointwise(integrand);
        let free = graph.at_zero(integrand);
        // What a bound function of the unknowns gives at zero is the host's promise.
        let is_promised = graph
            .walk(&[free], |node| node.uses & uses::CALL != 0)
            .iter()
            .any(|&id| {
                matches!(graph[id].op, Op::Call(_, Some(_))) && graph.has(integrand, uses::FIELD)
            });
        // With a background, this is checked once that has been put in.
        if free != ZERO && !is_promised && self.scope.names.background.is_none() {
            return graph.refuse(
                "the argument of integral(...) must vanish where the unknowns do; \
                 get any other integral from ahs_integrate and pass it as a parameter",
            );
        }
        graph.build(Op::Integral(integrand))
    }

    fn field(&mut self, token: Token, unknown: u32, space: MultiIndex, time: u8) -> Result<Id> {
        self.pick_member(token)?;
        let name = &self.scope.names.unknowns[unknown as usize];
        let given = self.given[unknown as usize];
        space
            .iter()
            .for_each(|&order| self.graph.check_reach(order));
        let base = match (self.purpose, time, given) {
            (Purpose::Equation | Purpose::Query, 0, _) => {
                return Ok(self.graph.node(Op::Field(unknown, space)));
            }
            (Purpose::Initial, 0, Some(value)) => value,
            (Purpose::Initial, 0, None) => {
                return self.fail(token, &format!("'{name}' is used before it is set"));
            }
            (Purpose::Equation, 1, Some(rate)) if !self.on_left_side => rate,
            (Purpose::Equation, 1, _) if space == NO_DERIVATIVE => {
                self.graph.node(Op::Rate(unknown))
            }
            (Purpose::Equation, 1, _) => {
                return self.fail(token, &format!("mixed derivatives in time and space are not supported; solve the equation for {name}_t"));
            }
            (Purpose::Equation, ..) => {
                return self.fail(token, &format!(
                    "only first derivatives in time are supported; declare another unknown, say w, \
                     and write \"{name}_t = w; w_t = ...\""
                ));
            }
            _ => return self.fail(token, "a time derivative can appear only in the equation"),
        };
        let axes = (0..)
            .zip(space)
            .flat_map(|(axis, order)| std::iter::repeat_n(axis, order.into()));
        Ok(axes.fold(base, |value, axis| self.graph.defer_derivative(axis, value)))
    }

    /// Reads the `[3]` of `f[3]`.
    fn pick_member(&mut self, token: Token) -> Result<()> {
        let names = self.scope.names;
        let mut member = None;
        if self.accept(Symbol::OpenBracket) {
            if !names.is_array {
                return self.fail(token, "this unknown was not declared as an array");
            }
            if self.purpose != Purpose::Query {
                return self.fail(
                    token,
                    "all members share one formula; tell them apart with 'index'",
                );
            }
            member = match (self.advance().symbol, self.advance().symbol) {
                (Symbol::Number(k), Symbol::CloseBracket)
                    if k.fract() == 0.0 && k < names.members as f64 =>
                {
                    Some(k as usize)
                }
                _ => {
                    return self.fail(
                        token,
                        &format!("a member is a whole number from 0 to {}", names.members - 1),
                    );
                }
            };
        }
        if *self.member.get_or_insert(member) != member {
            return self.fail(
                token,
                "all unknowns in an expression must name the same member, or none",
            );
        }
        Ok(())
    }
}
