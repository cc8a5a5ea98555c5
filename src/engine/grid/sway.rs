//! Moving the nodes of a window to and fro by half their spacing.
//!
//! Through aliasing, nodes pull on a nonlinear wave that stands among them. The pull is faint, but it
//! lasts, so the wave drifts as t^2, and the twin drifts with it. Half a spacing further on the pull is
//! the opposite.

use crate::archive::Archive;
use crate::error::Result;

/// The nodes stay for twice this many inspections.
const HALF_STAY: f64 = 8.0;

#[derive(Clone, Copy, Default)]
pub struct Sway {
    /// The time with the nodes where they are now, less that with them in the other place.
    surplus: f64,
    is_shifted: bool,
}

impl Sway {
    /// Notes a step of `h`, and the time between inspections. If the nodes are to move now, gives by how many spacings.
    pub fn note(&mut self, h: f64, inspection_time: f64) -> Option<f64> {
        self.surplus += h;
        (self.surplus > HALF_STAY * inspection_time).then(|| {
            (self.surplus, self.is_shifted) = (-self.surplus, !self.is_shifted);
            f64::from(self.is_shifted) - 0.5
        })
    }

    pub fn persist(&mut self, archive: &mut Archive<'_>) -> Result<()> {
        archive.finite("sway.surplus", std::slice::from_mut(&mut self.surplus))?;
        archive.flag("sway.shifted", &mut self.is_shifted)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_steady_pull_moves_a_wave_no_further_in_a_long_run() {
        let (mut sway, mut pull, mut speed, mut place) = (Sway::default(), 1.0, 0.0, 0.0_f64);
        for _ in 0..10_000 {
            place += speed + 0.5 * pull;
            speed += pull;
            pull *= if sway.note(1.0, 1.0).is_some() {
                -1.0
            } else {
                1.0
            };
            assert!(place.abs() < 300.0);
        }
    }
}
