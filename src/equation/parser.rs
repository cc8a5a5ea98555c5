//! Tokens to expressions, by recursive descent.

use super::graph::{Graph, Id, Op, ZERO};
use super::lexer::{Symbol, Token, error_at, normalised, tokens};
use super::names::Names;
use super::scope::{Meaning, Scope};
use crate::error::Result;
use num_complex::Complex64;
use std::borrow::Cow;

/// Brackets and exponents within one another. Bounds the stack.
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

    fn build(&mut self, token: Token, op: Op) -> Result<Id> {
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

    pub fn sum(&mut self) -> Result<Id> {
        let mut sum = self.product()?;
        loop {
            let op = match self.peek(0).symbol {
                Symbol::Plus => Op::Add,
                Symbol::Minus => Op::Subtract,
                _ => return Ok(sum),
            };
            let token = self.advance();
            let term = self.product()?;
            sum = self.build(token, op(sum, term))?;
        }
    }

    fn product(&mut self) -> Result<Id> {
        let (mut product, mut raised) = self.signed()?;
        let mut divided = false;
        loop {
            let token = self.peek(0);
            match token.symbol {
                Symbol::Times | Symbol::Over => divided = self.advance().symbol == Symbol::Over,
                Symbol::Name | Symbol::Open => self.check_juxtaposition(divided, raised)?,
                Symbol::Number(_) => return self.expected("an operator"),
                _ => return Ok(product),
            }
            let factor;
            (factor, raised) = self.signed()?;
            if divided && factor == ZERO {
                return self.fail(token, "this divides by zero");
            }
            let op = if divided { Op::Divide } else { Op::Multiply };
            product = self.build(token, op(product, factor))?;
        }
    }

    /// Refuses a product without `*` that people read in two ways.
    fn check_juxtaposition(&self, divided: bool, raised: bool) -> Result<()> {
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

    /// A power with its signs, and whether it ends in an exponent after `^`.
    fn signed(&mut self) -> Result<(Id, bool)> {
        let mut negative = false;
        while matches!(self.peek(0).symbol, Symbol::Plus | Symbol::Minus) {
            negative ^= self.advance().symbol == Symbol::Minus;
        }
        let mut value = self.primary()?;
        if let Symbol::Superscript(exponent) = self.peek(0).symbol {
            let (token, exponent) = (self.advance(), self.graph.real(exponent));
            value = self.build(token, Op::Power(value, exponent))?;
        }
        let token = self.peek(0);
        let raised = self.accept(Symbol::Power);
        if raised {
            self.descend(token)?;
            let (exponent, _) = self.signed()?;
            self.depth -= 1;
            value = self.build(token, Op::Power(value, exponent))?;
        }
        Ok((
            if negative {
                self.graph.scale(-1.0, value)
            } else {
                value
            },
            raised,
        ))
    }

    fn descend(&mut self, token: Token) -> Result<()> {
        self.depth += 1;
        match self.depth {
            ..=MAX_DEPTH => Ok(()),
            _ => self.fail(
                token,
                &format!("the text is nested more than {MAX_DEPTH} deep"),
            ),
        }
    }

    fn primary(&mut self) -> Result<Id> {
        match self.peek(0).symbol {
            Symbol::Number(value) => Ok(self.number(value)),
            Symbol::Open => {
                let open = self.advance();
                self.descend(open)?;
                let inside = self.sum()?;
                self.close(open).map(|()| inside)
            }
            Symbol::Name => {
                let token = self.advance();
                let meaning = self.meaning(token)?;
                match meaning {
                    Meaning::BuiltIn(_) | Meaning::Bound(_) | Meaning::Operator(_) => {
                        let arguments = self.arguments()?;
                        self.call(token, meaning, &arguments)
                    }
                    _ => self.value(token, meaning),
                }
            }
            _ => self.expected("a number, a name or '('"),
        }
    }

    fn close(&mut self, open: Token) -> Result<()> {
        match self.peek(0).symbol {
            Symbol::Close => self.next += 1,
            Symbol::EndOfStatement | Symbol::Equals => {
                return self.fail(open, "this '(' is never closed");
            }
            _ => return self.expected("')'"),
        }
        self.depth -= 1;
        Ok(())
    }

    /// A number, with the `i`, `j` or `im` that makes it imaginary.
    #[inline(never)]
    fn number(&mut self, value: f64) -> Id {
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

    #[inline(never)]
    fn meaning(&mut self, token: Token) -> Result<Meaning> {
        let word = self.word(token);
        let called = self.peek(0).symbol == Symbol::Open;
        self.scope
            .find(&word, called)
            .ok_or_else(|| error_at(self.text, token.start, &self.scope.complaint(&word)))
    }

    fn arguments(&mut self) -> Result<Vec<Id>> {
        let (open, mut arguments) = (self.peek(0), Vec::new());
        if self.accept(Symbol::Open) {
            self.descend(open)?;
            let mut more = self.peek(0).symbol != Symbol::Close;
            while more {
                arguments.push(self.sum()?);
                more = self.accept(Symbol::Comma);
            }
            self.close(open)?;
        }
        Ok(arguments)
    }
}
