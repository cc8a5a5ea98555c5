//! Whole texts: shorthands, equations, initial values and queries.

use super::graph::{Id, NO_DERIVATIVE, uses};
use super::lexer::{Symbol, Token, error_at};
use super::nonlocal::STRAY_WAVENUMBER;
use super::parser::{Parser, Purpose};
use super::scope::Meaning;
use crate::error::{Result, fail};

impl Parser<'_> {
    /// The rate of each unknown.
    pub fn equations(&mut self) -> Result<Vec<Id>> {
        while self.start_statement() {
            if !self.shorthand()? {
                self.equation()?;
            }
        }
        let mut unused = self
            .scope
            .shorthands
            .iter()
            .filter(|shorthand| !shorthand.is_used);
        if let Some(stray) = unused.find(|shorthand| shorthand.name.ends_with("_t")) {
            let (name, unknowns) = (&stray.name, self.scope.names.unknowns.join(", "));
            let message =
                format!("'{name}' is not the rate of an unknown; the unknowns are {unknowns}");
            return Err(error_at(self.text, stray.place, &message));
        }
        self.all_given(|name| format!("'{name}' has no equation; write \"{name}_t = ...\""))
    }

    /// The initial value of each unknown.
    pub fn initial_values(&mut self) -> Result<Vec<Id>> {
        while self.start_statement() {
            if !self.shorthand()? {
                self.initial_value()?;
            }
        }
        // `U = ...` was taken for a shorthand, since a line that sets `u` could have followed.
        for (unknown, name) in self.scope.names.unknowns.iter().enumerate() {
            if let (None, Some((value, place))) =
                (self.given[unknown], self.scope.shorthand_like(name))
            {
                self.given[unknown] = Some(self.finished(place, value)?);
            }
        }
        self.all_given(|name| {
            format!("'{name}' has no initial value; write \"{name} = 0\" if it starts at zero")
        })
    }

    /// The expression that follows the shorthands.
    pub fn query(&mut self) -> Result<Id> {
        while self.start_statement() {
            if !self.shorthand()? {
                let start = self.peek(0);
                let value = self.right_side()?;
                if self.start_statement() {
                    return self.fail(self.peek(0), "nothing may follow the expression; to continue a line, end it with an operator or '&'");
                }
                return self.finished(start.start, value);
            }
        }
        fail!(
            Text,
            "there is no expression; give one such as \"{}\"",
            self.scope.names.unknowns[0]
        )
    }

    fn all_given(&self, complaint: impl Fn(&str) -> String) -> Result<Vec<Id>> {
        match self.given.iter().position(Option::is_none) {
            Some(unknown) => fail!(Text, "{}", complaint(&self.scope.names.unknowns[unknown])),
            None => Ok(self.given.iter().flatten().copied().collect()),
        }
    }

    /// Skips empty statements, and says whether another follows.
    fn start_statement(&mut self) -> bool {
        while self.accept(Symbol::EndOfStatement) {}
        self.peek(0).symbol != Symbol::EndOfText
    }

    fn right_side(&mut self) -> Result<Id> {
        let value = self.sum()?;
        match self.accept(Symbol::EndOfStatement) {
            true => Ok(value),
            false => self.expected("an operator or the end of the statement"),
        }
    }

    /// The name of `name = ...`, if the statement has that form.
    fn assigned_name(&self) -> Option<Token> {
        let (name, equals) = (self.peek(0), self.peek(1));
        (name.symbol == Symbol::Name && equals.symbol == Symbol::Equals).then_some(name)
    }

    /// Reads the statement if it defines a shorthand.
    fn shorthand(&mut self) -> Result<bool> {
        let Some(token) = self.assigned_name() else {
            return Ok(false);
        };
        let word = self.word(token);
        let taken = match self.scope.own(&word) {
            None if word == "t" => Some("the time"),
            None if word.contains('_')
                && matches!(
                    self.scope.find(&word, false),
                    Some(Meaning::Field(_, _, 1..))
                ) =>
            {
                return Ok(false);
            }
            None | Some(Meaning::Shorthand(_)) => None,
            Some(Meaning::Field(..) | Meaning::AmbiguousField) => return Ok(false),
            Some(Meaning::Coordinate(_)) => Some("a coordinate"),
            Some(Meaning::Parameter(_)) => Some("a parameter"),
            Some(_) => Some("a bound function or operator"),
        };
        if let Some(taken) = taken {
            return self.fail(
                token,
                &format!("'{word}' is {taken}, so it cannot be defined here"),
            );
        }
        self.advance();
        self.advance();
        let value = self.right_side()?;
        self.scope.define(word, value, token.start);
        Ok(true)
    }

    fn equation(&mut self) -> Result<()> {
        let (start, names) = (self.peek(0), self.scope.names);
        self.on_left_side = true;
        let left = self.sum()?;
        self.on_left_side = false;
        let form = || format!("an equation has the form \"{}_t = ...\"", names.unknowns[0]);
        if self.peek(0).symbol == Symbol::EndOfStatement {
            let advice = "to continue a line, end it with an operator or '&'";
            return self.fail(
                start,
                &format!("this statement has no '='; {}; {advice}", form()),
            );
        }
        if !self.accept(Symbol::Equals) {
            return self.expected("'='");
        }
        let right = self.right_side()?;
        let residual = self.graph.subtract(left, right);
        let (unknown, rate) = self.graph.solve_for_rate(residual);
        self.checked(start, rate)?;
        match unknown {
            Some(unknown) => self.give(start, unknown, rate),
            None => self.fail(
                start,
                &format!("this statement has no time derivative; {}", form()),
            ),
        }
    }

    fn initial_value(&mut self) -> Result<()> {
        let start = self.peek(0);
        let meaning = self
            .assigned_name()
            .and_then(|token| self.scope.own(&self.word(token)));
        let Some(Meaning::Field(unknown, NO_DERIVATIVE, 0)) = meaning else {
            let name = &self.scope.names.unknowns[0];
            return self.fail(
                start,
                &format!("initial data has the form \"{name} = ...\""),
            );
        };
        self.advance();
        self.advance();
        let value = self.right_side()?;
        self.give(start, unknown, value)
    }

    fn give(&mut self, start: Token, unknown: u32, value: Id) -> Result<()> {
        let value = self.finished(start.start, value)?;
        if self.given[unknown as usize].replace(value).is_some() {
            let name = &self.scope.names.unknowns[unknown as usize];
            return self.fail(start, &format!("'{name}' is given a second time"));
        }
        Ok(())
    }

    /// Checks the value of the statement at byte `place`, and readies it for its purpose.
    fn finished(&mut self, place: usize, mut value: Id) -> Result<Id> {
        let graph = &mut self.graph;
        if self.purpose != Purpose::Equation && graph.has(value, uses::DERIVATIVE) {
            value = graph.pointwise(value);
        }
        if graph.has(value, uses::WAVENUMBER) {
            graph.refuse(STRAY_WAVENUMBER);
        }
        if !graph.complex && !graph.is_real(value) {
            graph.refuse(
                "this is complex (through i, a parameter or the root of a negative number) but \
                 the solver is real; declare it AHS_COMPLEX, or take real(...)",
            );
        }
        match &graph.fault {
            Some(fault) => Err(error_at(self.text, place, fault)),
            None => Ok(value),
        }
    }
}
