//! A step is taken whole and in two halves. The halves are kept, and the difference gives the error.
//!
//! The twin takes whole steps, so its distance takes in that difference even if the solution takes no
//! whole step of its own. Only the step's own error is then not known apart from the earlier ones.

use super::schemes::{Scheme, Substep};
use crate::error::Result;
use crate::linalg::{Vector, mix};
use crate::stepper::tally::Gauge;
use crate::stepper::trial::{Stepper, Trial};

/// The estimate is this many times what the order predicts, as long steps fall short of the order.
const MARGIN: f64 = 3.0;

/// A sum of parts that each have an exact flow.
pub trait Split: Gauge {
    /// Takes the values of one solution through `length` of a part, as it is at `elapsed`.
    fn flow(&mut self, part: usize, elapsed: f64, length: f64, values: &mut Vector) -> Result<()>;

    /// Flows may leave the values in another form. This restores the one that they came in.
    fn settle(&mut self, _values: &mut Vector) {}

    /// The norm of `values - less` for each unknown. An empty `less` is zero.
    fn measure(&mut self, values: &[f64], less: &[f64], norms: &mut [f64]);

    /// Whether the step's own error is wanted. If not, the tally has none.
    fn wants_error(&self) -> bool;

    /// Whether these errors are far above those of the step before.
    fn is_sudden(&self, norms: &[f64], errors: &[f64]) -> bool;

    /// Whether a step with these errors fails, however the sizes of the unknowns turn out.
    fn is_rejected(&self, norms: &[f64], errors: &[f64]) -> bool;
}

pub struct Splitting {
    scheme: &'static Scheme,
    whole: Vec<Substep>,
    halves: Vec<Substep>,
    values: Vector,
}

impl Splitting {
    /// `steady` says of each part whether it is the same at all times.
    pub fn new(scheme: &'static Scheme, steady: &[bool]) -> Self {
        let clock = steady.iter().rposition(|&steady| steady);
        let substeps = |steps| scheme.substeps(steady.len(), clock.unwrap_or(steady.len()), steps);
        Splitting {
            scheme,
            whole: substeps(1),
            halves: substeps(2),
            values: Vector::default(),
        }
    }

    pub fn scheme(&self) -> &'static Scheme {
        self.scheme
    }

    fn is_exact(&self) -> bool {
        self.halves.len() == 1
    }

    /// Takes `values` through a step.
    fn follow(&mut self, system: &mut impl Split, halved: bool, h: f64) -> Result<()> {
        let substeps = if halved { &self.halves } else { &self.whole };
        substeps.iter().try_for_each(|substep| {
            let (elapsed, length) = (h * substep.elapsed, h * substep.length);
            system.flow(substep.part, elapsed, length, &mut self.values)
        })?;
        system.settle(&mut self.values);
        Ok(())
    }
}

impl<S: Split> Stepper<S> for Splitting {
    fn step(&mut self, system: &mut S, h: f64, from: &Vector, to: &mut Vector) -> Result<Trial> {
        to.reshape(from.len());
        let (solution, twin) = from.split_at(from.len() / 2);
        let (next, next_twin) = to.split_at_mut(solution.len());
        let mut tally = std::mem::take(system.tally());
        let mut share = MARGIN / (2f64.powi(self.scheme.order.into()) - 1.0);
        let mut take = || -> Result<()> {
            self.values.assign(solution);
            self.follow(system, true, h)?;
            next.copy_from_slice(&self.values);
            system.measure(next, &[], &mut tally.norms);
            if !(system.wants_error() || self.is_exact()) {
                // From this far off, the twin's own error in a whole step comes to the right share.
                self.values.assign(twin);
                mix(
                    share.recip(),
                    &mut self.values,
                    1.0 - share.recip(),
                    solution,
                );
                self.follow(system, false, h)?;
                next_twin.copy_from_slice(next);
                mix(1.0 - share, next_twin, share, &self.values);
                system.measure(next_twin, next, &mut tally.deviations);
                tally.errors.fill(0.0);
                return Ok(());
            }
            if !self.is_exact() {
                self.values.assign(solution);
                self.follow(system, false, h)?;
            }
            system.measure(next, &self.values, &mut tally.errors);
            tally.errors.iter_mut().for_each(|error| *error *= share);
            if system.is_sudden(&tally.norms, &tally.errors) {
                // The step has met something new, and its halves need not be far better than it is.
                tally.errors.iter_mut().for_each(|error| *error /= share);
                share = 1.0;
            }
            if system.is_rejected(&tally.norms, &tally.errors) {
                return Ok(());
            }
            // The twin's own error in a whole step is the solution's. All but a share is undone.
            next_twin.copy_from_slice(next);
            mix(1.0, next_twin, -1.0, &self.values);
            self.values.assign(twin);
            self.follow(system, false, h)?;
            mix(1.0 - share, next_twin, 1.0, &self.values);
            system.measure(next_twin, next, &mut tally.deviations);
            Ok(())
        };
        let taken = take();
        *system.tally() = tally;
        taken?;
        Ok(Trial {
            coarse_error: system.relative_error()?,
            fine_error: 0.0,
            order: f64::from(self.scheme.order) + 1.0,
            is_sharp: true,
        })
    }
}
