//! Moving the nodes to and fro by half their spacing.
//!
//! Through aliasing, nodes pull on a nonlinear wave that stands among them. The pull is faint, but it
//! lasts, so the wave drifts as t^2, and the twin drifts with it. Half a spacing further on the pull is
//! the opposite.

use crate::archive::Archive;
use crate::error::Result;
use crate::space::{GridAxis, Kind, MAX_DIMENSION, Space};

/// The nodes stay for twice this many inspections.
const HALF_STAY: f64 = 8.0;

/// Over a time in which its finest detail, of relative norm `a`, turns by `phase`, a wave drifts by up
/// to about `(a phase)^2`. Each move sets a faint wave loose, so there is none below this share of the
/// tolerance.
const LEAST_DRIFT: f64 = 0.05;

/// How strongly the nodes pull, and for how long.
pub struct Pull {
    /// The relative norm beyond the band, and how fast that turns.
    pub detail: f64,
    pub frequency: f64,
    pub goal: f64,
    /// The length of the run, and the time between inspections.
    pub duration: f64,
    pub inspection_time: f64,
}

impl Pull {
    fn matters(&self) -> bool {
        (self.detail * self.frequency * self.duration).powi(2) > LEAST_DRIFT * self.goal
    }
}

#[derive(Clone, Copy, Default)]
pub struct Sway {
    /// The time with the nodes where they are now, less that with them in the other place.
    surplus: f64,
    is_shifted: bool,
    /// The centers before the shift.
    homes: [f64; MAX_DIMENSION],
}

impl Sway {
    /// Notes a step of `h`. Says whether the nodes are to move.
    pub fn is_due(&mut self, h: f64, pull: &Pull) -> bool {
        self.surplus += h * f64::from(pull.matters());
        self.surplus > HALF_STAY * pull.inspection_time
    }

    /// Once the nodes of `space` have moved.
    pub fn turned(self, space: &Space) -> Sway {
        let center = |index: usize| space.get(index).map_or(0.0, |axis| axis.center);
        Sway {
            surplus: -self.surplus,
            is_shifted: !self.is_shifted,
            homes: match self.is_shifted {
                true => self.homes,
                false => std::array::from_fn(center),
            },
        }
    }

    /// That of periodic axis number `index`, whose nodes must stay within the period.
    fn center(&self, index: usize, axis: &GridAxis) -> f64 {
        self.homes[index] + 0.5 * f64::from(self.is_shifted) / axis.scale
    }

    /// Shifts the periodic axes of a new grid by half of their new spacing, if the old ones were.
    pub fn fitted(&self, mut space: Space) -> Space {
        for (index, axis) in space.iter_mut().enumerate() {
            if self.is_shifted && axis.kind == Kind::Periodic {
                axis.center = self.center(index, axis);
            }
        }
        space
    }

    /// The grid as a host knows it, with each periodic axis around the center of its period.
    pub fn home(&self, mut space: Space) -> Space {
        for (axis, &home) in space.iter_mut().zip(&self.homes) {
            if self.is_shifted && axis.kind == Kind::Periodic {
                axis.center = home;
            }
        }
        space
    }

    /// Takes the present grid, which a host has chosen, for the unshifted one.
    pub fn settle(&mut self) {
        self.is_shifted = false;
    }

    /// The center that an axis moves to with the last turn, for a wave that is strongest at `bulk`.
    pub fn center_after_turn(&self, index: usize, axis: &GridAxis, bulk: f64) -> f64 {
        match axis.kind {
            Kind::Periodic => self.center(index, axis),
            _ => axis.center + (f64::from(self.is_shifted) - 0.5) * axis.spacing_near(bulk),
        }
    }

    pub fn persist(&mut self, archive: &mut Archive<'_>) -> Result<()> {
        archive.finite("sway.surplus", std::slice::from_mut(&mut self.surplus))?;
        archive.finite("sway.homes", &mut self.homes)?;
        archive.flag("sway.shifted", &mut self.is_shifted)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const STRONG: Pull = Pull {
        detail: 1e-4,
        frequency: 20.0,
        goal: 1e-3,
        duration: 1e4,
        inspection_time: 1.0,
    };

    #[test]
    fn a_short_run_keeps_its_nodes() {
        let pull = Pull {
            duration: 2.0,
            inspection_time: 0.01,
            ..STRONG
        };
        assert!(!Sway::default().is_due(2.0, &pull));
    }

    #[test]
    fn a_steady_pull_moves_a_wave_no_further_in_a_long_run() {
        let (mut sway, mut pull, mut speed, mut place) = (Sway::default(), 1.0, 0.0, 0.0_f64);
        for _ in 0..10_000 {
            place += speed + 0.5 * pull;
            speed += pull;
            if sway.is_due(1.0, &STRONG) {
                (sway, pull) = (sway.turned(&Space::default()), -pull);
            }
            assert!(place.abs() < 300.0);
        }
    }
}
