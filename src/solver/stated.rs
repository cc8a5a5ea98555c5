//! Initial data as the host stated it.

use crate::archive::Archive;
use crate::equation::{InitialData, Names};
use crate::error::Result;
use num_complex::Complex64;

pub(super) struct Initial {
    pub stated: Stated,
    pub data: InitialData,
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
    /// See `Start::bands`. The library chooses them, and a replay needs them as it does the text.
    pub bands: Vec<f64>,
}

pub(super) fn parameter_values(names: &Names) -> Vec<f64> {
    names
        .parameters
        .iter()
        .flat_map(|(_, value)| [value.re, value.im])
        .collect()
}

impl Stated {
    pub fn compile(&self, names: &Names) -> Result<InitialData> {
        let are_valid = self.bands.len() == names.coordinates.len()
            && self.bands.iter().all(|band| (1e-100..1e100).contains(band));
        if !are_valid && !self.bands.is_empty() {
            return Err(Archive::damaged("the smoothing of the initial data"));
        }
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
        InitialData::compile(&then, &self.text, self.time)
    }
}
