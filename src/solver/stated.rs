//! Initial data as the host stated it.

use crate::equation::{Formula, Names, compile_initial_at};
use crate::error::Result;
use num_complex::Complex64;

pub(super) struct Initial {
    pub stated: Stated,
    pub formula: Formula,
    /// An option has changed since the run was projected.
    pub stale: bool,
    /// The host holds arrays on the present basis, so only `advance` may start over.
    pub pinned: bool,
    /// The run has moved on. The data is kept for a replay, until the problem changes.
    pub is_left: bool,
}

/// What the host said, and which names existed then. Names are only ever appended.
#[derive(Clone, Default)]
pub(super) struct Stated {
    pub time: f64,
    pub text: String,
    /// The real and imaginary part of each.
    pub parameters: Vec<f64>,
    pub functions: u64,
    pub operators: u64,
}

pub(super) fn parameter_values(names: &Names) -> Vec<f64> {
    names
        .parameters
        .iter()
        .flat_map(|(_, value)| [value.re, value.im])
        .collect()
}

impl Stated {
    pub fn compile(&self, names: &Names) -> Result<Formula> {
        let mut then = names.clone();
        let parameters = then
            .parameters
            .into_iter()
            .zip(self.parameters.as_chunks().0);
        then.parameters = parameters
            .map(|((name, _), &[re, im])| (name, Complex64::new(re, im)))
            .collect();
        then.functions.truncate(self.functions as usize);
        then.operators.truncate(self.operators as usize);
        compile_initial_at(&then, &self.text, self.time)
    }
}
