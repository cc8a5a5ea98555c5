//! The parser's state: its place among the tokens, and errors that point there.

use super::graph::{Graph, Id, Op};
use super::lexer::{Symbol, Token, error_at, normalised, tokens};
use super::names::Names;
use super::scope::{Meaning, Scope};
use crate::error::Result;
use crate::field::MAX_DIMENSION;
use num_complex::Complex64;
use std::borrow::Cow;

/// Brackets and exponents within one another.
const MAX_DEPTH: usize = 200;

#[derive(Clone, Copy, PartialEq)]
pub enum Purpose {
    Equation,
    Initial,
    Query,
}

pub struct Parser<'a> {
    pub text: &'a str,
    pub purpose: Purpose,
    pub graph: Graph,
    pub scope: Scope<'a>,
    /// The rate or the initial value of each unknown, once it is given.
    pub given: Vec<Option<Id>>,
    pub on_left_side: bool,
    /// The member that a query picks: `Some(None)` once an unknown has appeared without one.
    pub member: Option<Option<usize>>,
    /// The place of each `delta(...)` on its axis, in a text that may have them.
    pub masses: Option<Vec<[Option<f64>; MAX_DIMENSION]>>,
    tokens: Vec<Token>,
    next: usize,
    depth: usize,
}

impl<'a> Parser<'a> {
    pub fn new(names: &'a Names, text: &'a str, purpose: Purpose) -> Result<Self> {
        Ok(Parser {
            text,
            purpose,
            tokens: tokens(text)?,
            graph: Graph::new(names),
            scope: Scope::new(names),
            given: vec![None; names.unknowns.len()],
            on_left_side: false,
            member: None,
            masses: None,
            next: 0,
            depth: 0,
        })
    }

    /// The token `ahead` places after the next.
    pub fn peek(&self, ahead: usize) -> Token {
        self.tokens[(self.next + ahead).min(self.tokens.len() - 1)]
    }

    pub fn advance(&mut self) -> Token {
        let token = self.peek(0);
        self.next += 1;
        token
    }

    pub fn accept(&mut self, symbol: Symbol) -> bool {
        let found = self.peek(0).symbol == symbol;
        self.next += usize::from(found);
        found
    }

    pub fn word(&self, token: Token) -> Cow<'a, str> {
        normalised(&self.text[token.start..token.end])
    }

    #[cold]
    pub fn fail<T>(&self, token: Token, message: &str) -> Result<T> {
        Err(error_at(self.text, token.start, message))
    }

    /// Reports at `token` what went wrong in building `id`.
    pub fn checked(&self, token: Token, id: Id) -> Result<Id> {
        match (&self.graph.fault, self.graph.value(id)) {
            (Some(fault), _) => self.fail(token, fault),
            (_, Some(value)) if !value.is_finite() => {
                self.fail(token, "this constant is not finite")
            }
            _ => Ok(id),
        }
    }

    pub fn build(&mut self, token: Token, op: Op) -> Result<Id> {
        let id = self.graph.build(op);
        self.checked(token, id)
    }

    /// The error for a next token that is not what the grammar wants.
    #[cold]
    pub fn expected<T>(&self, wanted: &str) -> Result<T> {
        let token = self.peek(0);
        let is_number = |token: Token| matches!(token.symbol, Symbol::Number(_));
        let follows_number = self.next > 0 && is_number(self.tokens[self.next - 1]);
        let message = match token.symbol {
            Symbol::Comma if follows_number && is_number(self.peek(1)) => {
                "a comma cannot stand here; write decimals with a point, as in 0.5".into()
            }
            Symbol::Close if self.depth == 0 => "this ')' closes nothing".into(),
            Symbol::OpenBracket => "use round brackets to group".into(),
            Symbol::EndOfStatement | Symbol::EndOfText => {
                format!("the statement ends where {wanted} is expected")
            }
            _ => format!("expected {wanted}, not '{}'", self.word(token)),
        };
        self.fail(token, &message)
    }

    /// Refuses a product without `*` that people read in two ways.
    pub fn check_juxtaposition(&self, divided: bool, raised: bool) -> Result<()> {
        let (previous, token) = (self.tokens[self.next - 1], self.peek(0));
        if self.text[previous.end..token.start].contains(['\n', '\r']) {
            self.fail(token, "an operator or a ')' is missing before this line")
        } else if divided {
            self.fail(
                token,
                "a product without '*' after '/' is ambiguous; write (1/2)*x or 1/(2*x)",
            )
        } else if raised && previous.end == token.start {
            self.fail(
                token,
                "a product without '*' after '^' is ambiguous; write (a^2)*x or a^(2*x)",
            )
        } else {
            Ok(())
        }
    }

    pub fn descend(&mut self, token: Token) -> Result<()> {
        self.depth += 1;
        match self.depth {
            ..=MAX_DEPTH => Ok(()),
            _ => self.fail(
                token,
                &format!("the text is nested more than {MAX_DEPTH} deep"),
            ),
        }
    }

    pub fn ascend(&mut self) {
        self.depth -= 1;
    }

    pub fn close(&mut self, open: Token) -> Result<()> {
        match self.peek(0).symbol {
            Symbol::Close => self.next += 1,
            Symbol::EndOfStatement | Symbol::Equals => {
                return self.fail(open, "this '(' is never closed");
            }
            _ => return self.expected("')'"),
        }
        self.ascend();
        Ok(())
    }

    /// A number, with the `i`, `j` or `im` that makes it imaginary.
    pub fn number(&mut self, value: f64) -> Id {
        let (token, unit) = (self.advance(), self.peek(0));
        let after = |symbol| self.next > 1 && self.tokens[self.next - 2].symbol == symbol;
        if unit.symbol == Symbol::Name && unit.start == token.end {
            let word = self.word(unit);
            // A plain `i` is a name, and so follows the rules of any product without `*`.
            let is_unit = match &*word {
                _ if after(Symbol::Over) || after(Symbol::Power) => false,
                "j" | "im" => self.scope.own(&word).is_none(),
                "J" | "IM" | "Im" => self.scope.find(&word, false).is_none(),
                _ => false,
            };
            if is_unit {
                self.next += 1;
                return self.graph.constant(Complex64::new(0.0, value));
            }
        }
        self.graph.real(value)
    }

    pub fn meaning(&mut self, token: Token) -> Result<Meaning> {
        let word = self.word(token);
        let called = self.peek(0).symbol == Symbol::Open;
        self.scope
            .find(&word, called)
            .ok_or_else(|| error_at(self.text, token.start, &self.scope.complaint(&word)))
    }
}
