//! What work costs, in nanoseconds of a typical core.
//!
//! Choices rest on this model and never on a clock, so that every run repeats bit for bit.

use crate::error::Result;
use crate::ranks::Ranks;
use crate::space::{Kind, MAX_DIMENSION, Shape};

/// Per complex value: a dense product for each point of the axis, an FFT for each of its passes,
/// gathering the lines of the first axis and of another, and the pointwise work of a stage.
const PER_PRODUCT: f64 = 0.045;
const PER_FFT_PASS: f64 = 0.11;
const GATHERING: [f64; 2] = [0.4, 0.1];
const POINTWISE: f64 = 2.0;

/// A product with a single line waits for its matrix, which takes this many times as long.
const SINGLE_LINE: f64 = 8.0;

/// Per coefficient of a stencil with its share of the stages and checks, and per evaluation.
const PER_COEFFICIENT: f64 = 2.5;
const PER_CALL: f64 = 500.0;
const STAGE_CALL: f64 = 200.0;

/// A Galerkin pass has this many nodes for each mode, on every axis.
const NODES_PER_MODE: f64 = 1.5;

/// Of one stage on a grid with these axes, which each take so many `transforms`.
pub fn stage_cost(axes: &[(Kind, usize)], transforms: &[f64; MAX_DIMENSION], copies: f64) -> f64 {
    let along = |(index, &(kind, points)): (usize, &(Kind, usize))| {
        let each = match kind {
            Kind::Hermite if axes.len() == 1 && copies <= 1.0 => {
                SINGLE_LINE * PER_PRODUCT * points as f64
            }
            Kind::Hermite => PER_PRODUCT * points as f64 + GATHERING[0],
            _ => PER_FFT_PASS * (points as f64).log2() + GATHERING[index.min(1)],
        };
        transforms[index] * each
    };
    let points: f64 = axes.iter().map(|axis| axis.1 as f64).product();
    STAGE_CALL + copies * points * (POINTWISE + axes.iter().enumerate().map(along).sum::<f64>())
}

/// Of one evaluation on Hermite coefficients, with so many `transforms` for each unknown.
pub fn galerkin_cost(shape: Shape, transforms: f64) -> f64 {
    let extents = &shape.extents[..shape.dimension];
    let nodes = NODES_PER_MODE.powi(shape.dimension as i32);
    let products = 0.5 * PER_PRODUCT * extents.iter().sum::<usize>() as f64;
    PER_CALL + shape.len() as f64 * (PER_COEFFICIENT + transforms * nodes * products)
}

/// The work of an engine, and what it has lately gained by it.
#[derive(Clone, Copy, Debug, Default)]
pub struct Meter {
    pub spent: f64,
    /// The engine pauses once it has spent this.
    pub limit: f64,
    /// Work and time of the last few attempts, the older ones counting less.
    pub recent: [f64; 2],
}

impl Meter {
    /// Each attempt counts this share of the next.
    const MEMORY: f64 = 0.8;

    pub fn until(limit: f64) -> Self {
        Meter {
            limit,
            ..Meter::default()
        }
    }

    pub fn note(&mut self, work: f64, gained: f64) {
        self.spent += work;
        let [recent_work, recent_time] = self.recent.map(|sum| Self::MEMORY * sum);
        self.recent = [recent_work + work, recent_time + gained];
    }

    /// Takes the work of the busiest rank.
    pub fn agree(&mut self, ranks: &Ranks) -> Result<()> {
        let mut work = [self.spent, self.recent[0]];
        ranks.max(&mut work)?;
        [self.spent, self.recent[0]] = work;
        Ok(())
    }

    pub fn is_up(&self) -> bool {
        self.spent >= self.limit
    }

    /// Time gained for each unit of work.
    pub fn pace(&self) -> f64 {
        self.recent[1] / self.recent[0].max(f64::MIN_POSITIVE)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn hermite_functions_are_cheaper_on_short_axes_and_a_window_on_long_ones() {
        // A window needs half as many points again for the same solution.
        let cost = |kind, points| stage_cost(&[(kind, points); 2], &[2.0; MAX_DIMENSION], 1.0);
        assert!(cost(Kind::Hermite, 32) < cost(Kind::Window, 48));
        assert!(cost(Kind::Hermite, 320) > cost(Kind::Window, 480));
    }

    #[test]
    fn a_meter_gives_the_present_pace_and_not_the_average() {
        let mut meter = Meter::until(1000.0);
        (0..50).for_each(|_| meter.note(10.0, 1.0));
        assert!(!meter.is_up());
        (0..50).for_each(|_| meter.note(10.0, 5.0));
        assert!(meter.is_up() && (meter.pace() - 0.5).abs() < 1e-4);
    }
}
