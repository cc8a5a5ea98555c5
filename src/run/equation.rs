//! An equation, compiled for each engine that needs it.

use crate::engine::grid::GridWork;
use crate::engine::packet::PacketWork;
use crate::equation::{Model, Names, compile_equation};
use crate::error::Result;
use crate::operator::Operator;

pub struct Equation {
    pub text: String,
    /// Boxed, so that the calls that build a solver need little stack.
    pub operator: Box<Operator>,
    grid: Option<Box<GridWork>>,
    /// Holds `None` once it is known that the equation has no such form.
    packet: Option<Option<Box<PacketWork>>>,
}

/// Out of line, so that the operator is not on the stack while the text is compiled.
#[inline(never)]
fn boxed_operator(model: Model, names: &Names) -> Result<Box<Operator>> {
    Operator::new(model, names).map(Box::new)
}

impl Equation {
    pub fn compile(names: &Names, text: &str) -> Result<Self> {
        Ok(Equation {
            text: text.to_owned(),
            operator: boxed_operator(compile_equation(names, text)?, names)?,
            grid: None,
            packet: None,
        })
    }

    /// Compiled at the first call.
    pub fn for_grid(&mut self, names: &Names) -> Result<&mut GridWork> {
        let work = match self.grid.take() {
            Some(work) => work,
            None => GridWork::compile(names, &self.text)?,
        };
        Ok(self.grid.insert(work))
    }

    /// The same, with the general model that it may share.
    pub(super) fn for_packet(&mut self, names: &Names) -> Option<(&mut PacketWork, &mut Model)> {
        let model = self.operator.model_mut().0;
        let compile = || {
            PacketWork::compile(names, &self.text, model)
                .ok()
                .flatten()
                .map(Box::new)
        };
        let work = self.packet.get_or_insert_with(compile).as_deref_mut()?;
        Some((work, model))
    }

    /// Frees the buffers of the grid engine.
    pub fn leave_grid(&mut self) {
        self.grid = None;
    }
}
