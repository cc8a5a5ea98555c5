//! While the errors of steps change slowly, a measured one stands for the next few, which saves a
//! quarter of their work. The twin takes in their true errors all the same.

use crate::archive::Archive;
use crate::error::Result;

/// Steps that one measurement stands for.
const FORETOLD_STEPS: u64 = 3;

/// Errors change slowly if they have risen by less than this factor since the last measurement.
const SLOW_RISE: f64 = 2.0;

/// An error that rises by more than this factor in a step is not resolved by that step.
const SUDDEN_RISE: f64 = 30.0;

/// The twin's distance must not grow by more than this many times a step's error, or its growth
/// could not tell of a larger one.
const EXPLAINED: f64 = 1.2;

/// A measurement stands for steps up to this many times as long.
const LONGER: f64 = 1.3;

#[derive(Clone, Copy, Default)]
pub struct Forecast {
    /// Of the last step whose error was measured.
    step: f64,
    error: f64,
    order: f64,
    /// The steps that it may yet stand for.
    lasts: u64,
}

impl Forecast {
    fn scaled(&self, h: f64) -> f64 {
        self.error * (h / self.step).powf(self.order)
    }

    /// That of a step of `h`, unless it must be measured.
    pub fn error(&self, h: f64) -> Option<f64> {
        (self.lasts > 0 && h < LONGER * self.step).then(|| self.scaled(h))
    }

    /// The error from which a step of `h` has met something new.
    pub fn sudden_error(&self, h: f64) -> f64 {
        match self.step > 0.0 {
            true => SUDDEN_RISE * self.scaled(h),
            false => f64::INFINITY,
        }
    }

    /// Whether a foretold step, in which the twin's distance had this `growth`, must be measured after all.
    pub fn is_belied(&self, h: f64, growth: f64) -> bool {
        growth > SLOW_RISE * EXPLAINED * self.scaled(h)
    }

    /// Notes a step of `h` that was accepted, and in which the twin's distance had this `growth`.
    pub fn note(&mut self, h: f64, (error, order): (f64, f64), growth: f64) {
        match self.error(h) {
            Some(foretold) if growth <= foretold => self.lasts -= 1,
            Some(_) => self.end(),
            None => {
                let is_slow = error < SLOW_RISE * self.scaled(h) && growth <= EXPLAINED * error;
                *self = Forecast {
                    step: h,
                    error,
                    order,
                    lasts: if is_slow { FORETOLD_STEPS } else { 0 },
                };
            }
        }
    }

    /// Has the next error measured.
    pub fn end(&mut self) {
        self.lasts = 0;
    }

    pub fn persist(&mut self, archive: &mut Archive<'_>) -> Result<()> {
        let mut values = [self.step, self.error, self.order];
        archive.finite("forecast", &mut values)?;
        [self.step, self.error, self.order] = values.map(f64::abs);
        archive.count("forecast.lasts", &mut self.lasts)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn after(errors: &[f64]) -> Forecast {
        let mut forecast = Forecast::default();
        (errors.iter()).for_each(|&error| forecast.note(0.1, (error, 5.0), error));
        forecast
    }

    #[test]
    fn steady_errors_are_measured_at_every_fourth_step() {
        let is_foretold = |steps: usize| after(&[1e-8; 9][..steps]).error(0.1).is_some();
        assert!((0..9).filter(|&steps| !is_foretold(steps)).eq([0, 1, 5]));
    }

    #[test]
    fn a_rising_error_or_a_longer_step_is_measured() {
        assert_eq!(after(&[1e-8, 3e-8]).error(0.1), None);
        assert_eq!(after(&[1e-8, 1e-8, 2e-8]).error(0.1), None);
        assert_eq!(after(&[1e-8, 1e-8]).error(0.2), None);
    }
}
