//! The part of a right-hand side that lies past the order.

use super::sizes::Energies;
use crate::field::{Basis, MAX_DIMENSION};

/// A steep tail may hide a flat one, and a flat one ends somewhere.
const DECAYS: (f64, f64) = (0.5, 0.85);

/// What a step pushes past the order, relative to the solution and per unit of time.
#[derive(Clone, Copy, Default)]
pub struct Spill {
    pub axes: [f64; MAX_DIMENSION],
}

impl Spill {
    /// From the `energies` of a right-hand side on more modes than those of `kept`.
    pub fn measure(energies: &Energies, kept: &Basis) -> Self {
        let mut spill = Spill::default();
        for (axis, energies) in energies[..kept.len()].iter().enumerate() {
            let beyond = &energies[kept[axis].modes()..];
            let (inner, outer) = beyond.split_at(beyond.len() / 2);
            let [inner, outer] = [inner, outer].map(|half| half.iter().sum::<f64>());
            // The decay from one half of these modes to the other is taken to go on.
            let decay = (outer / inner.max(f64::MIN_POSITIVE)).clamp(DECAYS.0, DECAYS.1);
            let unseen = f64::from(beyond.len() > 4) * decay / (1.0 - decay);
            spill.axes[axis] = (inner + outer * (1.0 + unseen)).sqrt();
        }
        spill
    }

    pub fn times(self, factor: f64) -> Spill {
        Spill {
            axes: self.axes.map(|rate| factor * rate),
        }
    }

    pub fn or_larger(self, other: Spill) -> Spill {
        if other.total() > self.total() {
            other
        } else {
            self
        }
    }

    pub fn total(&self) -> f64 {
        self.axes.iter().map(|rate| rate * rate).sum::<f64>().sqrt()
    }
}
