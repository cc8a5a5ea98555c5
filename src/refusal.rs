//! Leaving a call because the system has refused memory.
//!
//! Arrays are made all over the library, so a refusal unwinds to the guard instead of being returned.
//! Code that makes an array must therefore leave the solution whole at that point: it builds the new
//! state first and then swaps it in. `Solver::recover` drops all caches, so they need no such care.

use crate::error::{Error, Status};
use std::panic::{self, AssertUnwindSafe};

/// What the unwinding carries.
#[derive(Clone, Copy)]
pub enum Refusal {
    Bytes(usize),
    OnAnotherRank,
}

impl Refusal {
    /// This is no panic: no hook hears of it.
    #[cold]
    pub fn unwind(self) -> ! {
        panic::resume_unwind(Box::new(self))
    }

    pub fn error(self) -> Error {
        let message = match self {
            Refusal::Bytes(bytes) => format!(
                "the system refused {bytes} more bytes of memory; free some, or raise the limit \
                 of the process"
            ),
            Refusal::OnAnotherRank => "the system refused memory to another rank".to_owned(),
        };
        Error {
            shared: matches!(self, Refusal::OnAnotherRank),
            ..Error::new(Status::MemoryLimit, message)
        }
    }
}

/// Runs `work` and then `tidy`, even if `work` unwinds.
pub fn finally<S, T>(
    state: &mut S,
    work: impl FnOnce(&mut S) -> T,
    tidy: impl FnOnce(&mut S),
) -> T {
    let outcome = panic::catch_unwind(AssertUnwindSafe(|| work(state)));
    tidy(state);
    outcome.unwrap_or_else(|cause| panic::resume_unwind(cause))
}
