//! The state behind a handle.

mod run;
mod settings;

pub use settings::{Controller, Settings, Stepper};

use crate::error::{Error, Result};

#[derive(Default)]
pub struct Solver;

impl Solver {
    pub fn recover(&mut self, error: Error) -> Error {
        error
    }

    pub fn collectively(&mut self, call: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        call(self)
    }
}
