//! The part of a right-hand side that lies past the order.

use super::sizes::Energies;
use crate::field::{Basis, MAX_DIMENSION};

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
            // Those further out are taken to hold as much again as the outer half of these.
            let beyond = &energies[kept[axis].modes()..];
            let unseen = if beyond.len() > 4 {
                &beyond[beyond.len() / 2..]
            } else {
                &[]
            };
            spill.axes[axis] = beyond.iter().chain(unseen).sum::<f64>().sqrt();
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
