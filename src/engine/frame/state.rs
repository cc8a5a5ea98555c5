//! The frame engine between calls, and what a host can do to it while time stands.

use super::memory::Memory;
use super::workspace::Workspace;
use crate::control::Occasion;
use crate::error::Result;
use crate::estimate::Budget;
use crate::field::{self, Basis, Expansion};
use crate::operator::Operator;
use crate::ranks::Ranks;

pub struct FrameState {
    pub memory: Memory,
    pub(super) work: Box<Workspace>,
}

impl FrameState {
    /// For coefficients that come from the host or from a checkpoint.
    pub fn from_solution(time: f64, solution: Expansion) -> Self {
        // Without ranks this cannot fail, and each call on the run measures them again.
        let mut norms = vec![0.0; solution.layout.fields];
        let _ = field::norms(
            solution.shape(),
            &solution.coefficients,
            &Ranks::default(),
            &mut norms,
        );
        let mut memory = Memory::new(time, solution, norms);
        memory.u.has_host_data = true;
        FrameState {
            memory,
            work: Box::default(),
        }
    }

    pub fn solution(&self) -> &Expansion {
        &self.memory.u.solution
    }

    pub fn budget(&self) -> &Budget {
        &self.memory.u.budget
    }

    /// Whether errors grow in the top modes, where they are made.
    pub fn errors_grow_where_made(&self) -> bool {
        self.memory.u.spectrum.top_modes_persist() && self.budget().ledger.has_grown()
    }

    /// Saves allocating them again, and the memory of a second set.
    pub fn take_buffers(&mut self, other: &mut FrameState) {
        std::mem::swap(&mut self.work, &mut other.work);
    }

    pub fn forget_buffers(&mut self) {
        *self.work = Workspace::default();
        self.memory.controllers.threshold.forget_buffers();
    }

    /// Takes the coefficients that the host has made by a step of its own, to `time`.
    pub fn replace(
        &mut self,
        time: f64,
        coefficients: &[f64],
        has_stepped: bool,
        ranks: &Ranks,
    ) -> Result<()> {
        let memory = &mut self.memory;
        let norms = memory.u.norms_of(coefficients, ranks)?;
        if time == memory.trend.start_time && !has_stepped {
            let mut solution = memory.u.solution.clone();
            solution.coefficients.copy_from_slice(coefficients);
            *memory = Memory::new(time, solution, norms);
        } else {
            memory.u.solution.coefficients.copy_from_slice(coefficients);
            let budget = &mut memory.u.budget;
            budget.ledger.rescale(&budget.norms, &norms);
            budget.norms = norms;
            memory.motion.forget();
        }
        memory.u.has_host_data = true;
        Ok(())
    }

    pub fn set_basis(&mut self, now: &mut Occasion<'_>, basis: &Basis) -> Result<()> {
        let (u, controllers) = (&mut self.memory.u, &mut self.memory.controllers);
        u.measure_norms(now.around.ranks)?;
        u.jump(now, basis, 0.0)?;
        controllers.tolerance.headroom.is_included = false;
        controllers.threshold.forget();
        Ok(())
    }

    /// Moves, scales and changes the order. Returns whether the basis changed.
    pub fn adapt(
        &mut self,
        now: &mut Occasion<'_>,
        operator: Option<&mut Operator>,
    ) -> Result<bool> {
        let (u, around) = (&mut self.memory.u, now.around);
        u.measure_norms(around.ranks)?;
        u.charge_host_data(around.ranks)?;
        let sources = operator.map(|operator| (operator, &mut self.work.sources));
        let control = self.memory.controllers.get(around.settings.controller);
        control.adapt(u, now, sources)
    }
}
