//! The paper's frequency and exterior-error indicators, for one axis of an expansion.
//!
//! The other axes are integrated over. Several unknowns count alike: each is divided by its norm.

mod exterior;
pub mod lines;
#[cfg(test)]
mod tests;

pub use exterior::Exterior;

use crate::error::Result;
use crate::field::{self, Expansion, MAX_DIMENSION};
use crate::ranks::Ranks;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Indicators {
    pub frequency: f64,
    pub left: f64,
    pub right: f64,
}

/// All three are 0 for a solution that is zero.
pub fn indicators(u: &Expansion, axis: usize, ranks: &Ranks) -> Result<Indicators> {
    let mut spectrum = FrequencySpectrum::default();
    let frequency = spectrum.measure(u, axis, ranks)?;
    let mut exterior = Exterior::default();
    let [left, right] = exterior.exterior_indicator(u, axis, &spectrum.weights, ranks)?;
    Ok(Indicators {
        frequency,
        left,
        right,
    })
}

/// The energy in each mode of one axis.
#[derive(Clone, Default)]
pub struct FrequencySpectrum {
    /// 1 / norm of each field, or 0 for a field that is zero.
    pub weights: Vec<f64>,
    energies: [Vec<f64>; MAX_DIMENSION],
    axis: usize,
}

impl FrequencySpectrum {
    /// Takes the spectrum of `u` and returns its frequency indicator.
    pub fn measure(&mut self, u: &Expansion, axis: usize, ranks: &Ranks) -> Result<f64> {
        self.weights.resize(u.layout.fields, 0.0);
        field::norms(u.shape(), &u.coefficients, ranks, &mut self.weights)?;
        for norm in &mut self.weights {
            *norm = if norm.is_normal() { norm.recip() } else { 0.0 };
        }
        field::mode_energies(
            u.shape(),
            &u.coefficients,
            &self.weights,
            &mut self.energies,
        );
        ranks.sum(&mut self.energies[axis])?;
        self.axis = axis;
        Ok(self.frequency_indicator(u.basis[axis].order))
    }

    /// `F = |(I - P_(N - M)) u| / |u|` with `M = floor(N / 3)`, had `u` been cut or extended to the
    /// order `N`.
    pub fn frequency_indicator(&self, order: usize) -> f64 {
        let energies = self.energies[self.axis].iter().take(order + 1);
        let top: f64 = energies.clone().skip(order - order / 3 + 1).sum();
        if top > 0.0 {
            (top / energies.sum::<f64>()).sqrt()
        } else {
            0.0
        }
    }
}
