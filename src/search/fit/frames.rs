//! The search for the best frame of each axis.

use super::trial::{LOOKAHEAD, Trial};
use super::{descent, guess, sketch};
use crate::error::Result;
use crate::field::{Basis, Expansion};
use crate::linalg::Pool;
use crate::ranks::Ranks;
use crate::space::hermite::{Axis, Frame, MAX_ORDER};

/// A Gauss-Newton step lowers an exponential tail by only a factor e, so it is stretched.
const FIRST_STRETCH: f64 = 1.5;

/// A step that changes the order by less than this ends the descent.
const SMALL_GAIN: f64 = 0.25;

/// Below the first order the extents are a rough guide; above the second nothing improves on them.
const LOW_ORDER: usize = 12;
const MIDDLE_ORDER: usize = 32;

/// After a gain of this share the old frame was too poor to measure from, so it is done again.
const LARGE_GAIN: f64 = 0.15;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Effort {
    Quick,
    Thorough,
}

impl Effort {
    /// Columns of the sketch. Odd, so that data of one parity still fills them all.
    fn columns(self) -> usize {
        match self {
            Effort::Quick => 5,
            Effort::Thorough => 7,
        }
    }

    fn extent_rounds(self) -> usize {
        match self {
            Effort::Quick => 1,
            Effort::Thorough => 3,
        }
    }

    fn descent_steps(self, order: usize) -> usize {
        match (self, order) {
            (Effort::Quick, ..LOW_ORDER) => 1,
            (Effort::Quick, _) => 0,
            (Effort::Thorough, ..LOW_ORDER) => 5,
            (Effort::Thorough, ..MIDDLE_ORDER) => 1,
            (Effort::Thorough, _) => 0,
        }
    }
}

/// For each axis the frame that needs the fewest modes to keep `|weights (u - P u)|` near or below
/// `loss`, with that order. An axis keeps its frame unless another one saves a mode.
pub fn fit_basis(
    u: &Expansion,
    weights: &[f64],
    loss: f64,
    effort: Effort,
    ranks: &Ranks,
    pool: &Pool,
) -> Result<Basis> {
    let share = loss / (u.basis.len() as f64).sqrt();
    let fit = |axis| Ok(fit_axis(u, axis, weights, share, effort, ranks, pool)?.axis());
    (0..u.basis.len()).map(fit).collect()
}

/// The best frame found for one axis, where `loss` is that axis's share.
pub fn fit_axis(
    u: &Expansion,
    axis: usize,
    weights: &[f64],
    loss: f64,
    effort: Effort,
    ranks: &Ranks,
    pool: &Pool,
) -> Result<Trial> {
    let columns = sketch::sketch(u, axis, weights, effort.columns(), ranks)?;
    let present = Trial::new(columns, 0.0, loss);
    if present.order == 0 || !present.tails[0].is_finite() {
        return Ok(present);
    }
    let mut fit = Fit {
        present,
        better: None,
        loss,
        pool,
    };
    fit.guess(effort)?;
    fit.descend(effort)?;
    let saves = |trial: &Trial| trial.order < fit.present.order;
    Ok(fit.better.filter(saves).unwrap_or(fit.present))
}

struct Fit<'a> {
    present: Trial,
    better: Option<Trial>,
    loss: f64,
    pool: &'a Pool,
}

impl Fit<'_> {
    fn best(&self) -> &Trial {
        self.better.as_ref().unwrap_or(&self.present)
    }

    /// Projects on `frame` and keeps the result if it is the best so far. Returns the modes gained.
    fn attempt(&mut self, frame: Frame) -> Result<f64> {
        let sum = frame.center + frame.scale.ln() + frame.wavenumber + frame.chirp;
        if !sum.is_finite() || self.best().order == 0 {
            return Ok(0.0);
        }
        let order = (self.best().order + LOOKAHEAD).min(MAX_ORDER);
        let basis = [Axis { order, frame }].into_iter().collect();
        let alone = Ranks::default();
        let (columns, lost) = self.present.columns.rebase(&basis, &alone, self.pool)?;
        let trial = Trial::new(columns, lost[0], self.loss);
        let gain = self.best().score - trial.score;
        if gain > 0.0 {
            self.better = Some(trial);
        }
        Ok(gain)
    }

    fn guess(&mut self, effort: Effort) -> Result<()> {
        let (by_moments, is_gaussian) = guess::from_moments(&self.present);
        let by_moments = by_moments.applied(self.present.frame(), 1.0);
        if is_gaussian {
            self.attempt(by_moments)?;
        }
        for _ in 0..effort.extent_rounds() {
            if self.best().order == 0 {
                break;
            }
            let by_extents = guess::from_extents(self.best(), self.loss, self.pool);
            let gain = self.attempt(by_extents.applied(self.best().frame(), 1.0))?;
            if gain < LARGE_GAIN * self.best().score {
                break;
            }
        }
        if !is_gaussian && effort == Effort::Thorough && self.best().order < LOW_ORDER {
            self.attempt(by_moments)?;
        }
        Ok(())
    }

    fn descend(&mut self, effort: Effort) -> Result<()> {
        let mut stretch = FIRST_STRETCH;
        for _ in 0..effort.descent_steps(self.best().order) {
            let Some(step) = descent::step(self.best(), self.loss) else {
                break;
            };
            let gain = self.attempt(step.applied(self.best().frame(), stretch))?;
            if gain.abs() < SMALL_GAIN {
                break;
            }
            stretch *= if gain > 0.0 { 1.3 } else { 0.4 };
        }
        Ok(())
    }
}
