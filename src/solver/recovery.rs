//! Putting a handle in order after a call has unwound: from a defect, or for want of memory.

use super::Solver;
use super::handle::Setup;
use crate::error::{Error, Result, Status, fail};

impl Setup {
    /// Compiles the texts anew if a call has left their buffers half made.
    pub(super) fn mend(&mut self) -> Result<()> {
        if self.needs_mending {
            self.equation = self.recompiled(&self.names)?;
            if let Some(initial) = &mut self.initial {
                initial.data = initial.stated.compile(&self.names)?;
            }
            self.needs_mending = false;
        }
        Ok(())
    }
}

impl Solver {
    /// Gives the error to report, which all ranks then know of.
    pub fn recover(&mut self, error: Error) -> Error {
        self.queries.clear();
        let was_in_flux = std::mem::take(&mut self.in_flux);
        match error.status {
            Status::MemoryLimit => self.after_refusal(error, was_in_flux),
            _ if was_in_flux => self.discard_run(error),
            _ => error,
        }
    }

    /// The solution is whole. All caches go, which also frees memory for reading or saving it.
    fn after_refusal(&mut self, error: Error, was_in_flux: bool) -> Error {
        if let Some(run) = &mut self.run {
            run.after_refusal(was_in_flux);
        }
        let setup = &mut self.setup;
        if let Some(equation) = &mut setup.equation {
            equation.leave_grid();
        }
        setup.needs_mending = true;
        if was_in_flux && setup.ranks.are_many() {
            self.ranks_differ = true;
            if !error.shared {
                setup.ranks.announce_refusal();
            }
        }
        setup.mend().err().unwrap_or(error)
    }

    /// A defect may have left anything half changed.
    fn discard_run(&mut self, mut error: Error) -> Error {
        self.run = None;
        (self.previous_basis, self.previous_grid) = (None, None);
        error.message += "; the solution was discarded, so set initial data or load a checkpoint";
        let agreed = self.setup.ranks.agree::<()>(Err(error.clone()));
        agreed.err().unwrap_or(error)
    }

    pub(super) fn require_ranks_alike(&self) -> Result<()> {
        if self.ranks_differ {
            fail!(
                Sequence,
                "a lack of memory stopped the ranks at different points of a step; on every rank, \
                 set initial data or load an earlier checkpoint"
            );
        }
        Ok(())
    }
}
