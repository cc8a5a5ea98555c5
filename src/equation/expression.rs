//! The grammar of an expression.
//!
//! ```text
//! whole   = sum {("<" | "<=" | ">" | ">=") sum}
//! sum     = product {("+" | "-") product}
//! product = signed {["*" | "/"] signed}
//! signed  = {"+" | "-"} primary [superscript] ["^" signed]
//! primary = number | name | name "(" [whole {"," whole}] ")" | "(" whole ")"
//! ```
//!
//! Unfinished rules wait in a list, not in recursive calls, since a host's stack may be small.

use super::graph::{Id, ONE, Op, ZERO};
use super::lexer::{Symbol, Token};
use super::parser::Parser;
use super::scope::Meaning;
use crate::error::Result;

/// A rule that waits for its next operand. An operator holds its left operand and its token.
enum Waiting {
    /// Also holds the truth of the chain so far, as `0 < x < 1` means both.
    Comparison(Id, Token, Id),
    Sum(Id, Token),
    Product(Id, Token),
    Power(Id, Token),
    Negation,
    Bracket(Token),
    Call(Call),
}

struct Call {
    name: Token,
    callee: Meaning,
    open: Token,
    arguments: Vec<Id>,
}

/// What has just been read.
enum Read {
    /// An operator, a comma or a bracket, which an operand must follow.
    Opening,
    Primary(Id),
    /// `raised` if it ends in an exponent after `^`.
    Signed {
        value: Id,
        raised: bool,
    },
    Product(Id),
    Sum(Id),
    Whole(Id),
}

impl Parser<'_> {
    pub fn sum(&mut self) -> Result<Id> {
        let (mut read, waiting) = (Read::Opening, &mut Vec::new());
        loop {
            read = match read {
                Read::Opening => self.operand(waiting)?,
                Read::Primary(value) => self.after_primary(value, waiting)?,
                Read::Signed { value, raised } => self.after_signed(value, raised, waiting)?,
                Read::Product(value) => self.after_product(value, waiting)?,
                Read::Sum(value) => self.after_sum(value, waiting)?,
                Read::Whole(value) => match waiting.pop() {
                    None => return Ok(value),
                    Some(Waiting::Bracket(open)) => {
                        self.close(open)?;
                        Read::Primary(value)
                    }
                    Some(Waiting::Call(call)) => self.after_argument(call, value, waiting)?,
                    Some(_) => unreachable!("operators end before the sum that holds them"),
                },
            };
        }
    }

    fn operand(&mut self, waiting: &mut Vec<Waiting>) -> Result<Read> {
        let mut negative = false;
        while matches!(self.peek(0).symbol, Symbol::Plus | Symbol::Minus) {
            negative ^= self.advance().symbol == Symbol::Minus;
        }
        if negative {
            waiting.push(Waiting::Negation);
        }
        match self.peek(0).symbol {
            Symbol::Number(value) => Ok(Read::Primary(self.number(value))),
            Symbol::Open => {
                let open = self.advance();
                self.descend(open)?;
                waiting.push(Waiting::Bracket(open));
                Ok(Read::Opening)
            }
            Symbol::Name => {
                let name = self.advance();
                match self.meaning(name)? {
                    callee @ (Meaning::BuiltIn(_) | Meaning::Bound(_) | Meaning::Operator(_)) => {
                        self.start_call(name, callee, waiting)
                    }
                    meaning => self.value(name, meaning).map(Read::Primary),
                }
            }
            _ => self.expected("a number, a name or '('"),
        }
    }

    fn start_call(
        &mut self,
        name: Token,
        callee: Meaning,
        waiting: &mut Vec<Waiting>,
    ) -> Result<Read> {
        let open = self.peek(0);
        if self.accept(Symbol::Open) {
            self.descend(open)?;
            if self.peek(0).symbol != Symbol::Close {
                waiting.push(Waiting::Call(Call {
                    name,
                    callee,
                    open,
                    arguments: Vec::new(),
                }));
                return Ok(Read::Opening);
            }
            self.close(open)?;
        }
        self.call(name, callee, &[]).map(Read::Primary)
    }

    fn after_argument(
        &mut self,
        mut call: Call,
        argument: Id,
        waiting: &mut Vec<Waiting>,
    ) -> Result<Read> {
        call.arguments.push(argument);
        if self.accept(Symbol::Comma) {
            waiting.push(Waiting::Call(call));
            return Ok(Read::Opening);
        }
        self.close(call.open)?;
        self.call(call.name, call.callee, &call.arguments)
            .map(Read::Primary)
    }

    fn after_primary(&mut self, mut value: Id, waiting: &mut Vec<Waiting>) -> Result<Read> {
        if let Symbol::Superscript(exponent) = self.peek(0).symbol {
            let (token, exponent) = (self.advance(), self.graph.real(exponent));
            value = self.build(token, Op::Power(value, exponent))?;
        }
        let token = self.peek(0);
        if self.accept(Symbol::Power) {
            self.descend(token)?;
            waiting.push(Waiting::Power(value, token));
            return Ok(Read::Opening);
        }
        Ok(Read::Signed {
            value,
            raised: false,
        })
    }

    fn after_signed(
        &mut self,
        mut value: Id,
        mut raised: bool,
        waiting: &mut Vec<Waiting>,
    ) -> Result<Read> {
        let mut divided = false;
        loop {
            match waiting.last() {
                Some(Waiting::Negation) => value = self.graph.scale(-1.0, value),
                Some(&Waiting::Power(base, token)) => {
                    self.ascend();
                    (value, raised) = (self.build(token, Op::Power(base, value))?, true);
                }
                Some(&Waiting::Product(left, token)) => {
                    divided = token.symbol == Symbol::Over;
                    if divided && value == ZERO {
                        return self.fail(token, "this divides by zero");
                    }
                    let op = if divided { Op::Divide } else { Op::Multiply };
                    value = self.build(token, op(left, value))?;
                }
                _ => break,
            }
            waiting.pop();
        }
        let token = self.peek(0);
        match token.symbol {
            Symbol::Times | Symbol::Over => _ = self.advance(),
            Symbol::Name | Symbol::Open => self.check_juxtaposition(divided, raised)?,
            Symbol::Number(_) => return self.expected("an operator"),
            _ => return Ok(Read::Product(value)),
        }
        waiting.push(Waiting::Product(value, token));
        Ok(Read::Opening)
    }

    fn after_sum(&mut self, value: Id, waiting: &mut Vec<Waiting>) -> Result<Read> {
        let mut truth = None;
        if let Some(&Waiting::Comparison(left, token, earlier)) = waiting.last() {
            waiting.pop();
            let holds = match token.symbol {
                Symbol::Less(or_equal) => self.graph.less(left, value, or_equal),
                symbol => self
                    .graph
                    .less(value, left, symbol == Symbol::Greater(true)),
            };
            truth = Some(self.build(token, Op::Multiply(earlier, holds))?);
        }
        if matches!(self.peek(0).symbol, Symbol::Less(_) | Symbol::Greater(_)) {
            waiting.push(Waiting::Comparison(
                value,
                self.advance(),
                truth.unwrap_or(ONE),
            ));
            return Ok(Read::Opening);
        }
        Ok(Read::Whole(truth.unwrap_or(value)))
    }

    fn after_product(&mut self, mut value: Id, waiting: &mut Vec<Waiting>) -> Result<Read> {
        if let Some(&Waiting::Sum(left, token)) = waiting.last() {
            waiting.pop();
            let op = match token.symbol {
                Symbol::Plus => Op::Add,
                _ => Op::Subtract,
            };
            value = self.build(token, op(left, value))?;
        }
        if matches!(self.peek(0).symbol, Symbol::Plus | Symbol::Minus) {
            waiting.push(Waiting::Sum(value, self.advance()));
            return Ok(Read::Opening);
        }
        Ok(Read::Sum(value))
    }
}
