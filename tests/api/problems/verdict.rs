//! A run held to the promise: an error below the estimate and, for pure text, below the tolerance.

use super::{Problem, Report};
use crate::support::{Outcome, Solver};

pub struct Verdict {
    pub outcome: Outcome<Report>,
    /// The part of the error that the reference cannot be blamed for, over the tolerance.
    /// It is zero with callbacks, for which the tolerance is no promise.
    pub of_tolerance: f64,
    /// The same part over the estimate.
    pub of_estimate: f64,
    /// All that is needed to repeat the run, on one line.
    pub account: String,
}

impl Verdict {
    pub fn is_wrong(&self) -> bool {
        self.of_tolerance > 1.0 || self.of_estimate > 1.0
    }
}

impl Problem {
    /// Runs on `solver` through `pauses` to the end, in at most `max_steps` steps in all.
    pub fn judge(&self, solver: &Solver, pauses: &[f64], max_steps: f64) -> Verdict {
        let tolerance = solver.get("tolerance");
        assert!(
            self.uncertainty <= tolerance / 20.0,
            "the reference is only good to {:e}, at {tolerance:e}: {} | {} | {:?}",
            self.uncertainty,
            self.equation,
            self.initial,
            self.times
        );
        let run = || {
            self.state(solver)?;
            for &time in pauses.iter().chain([&self.times.1]) {
                solver.set("max_steps", (max_steps - solver.get("steps")).max(1.0))?;
                solver.advance(time)?;
            }
            Ok(self.report(solver))
        };
        let outcome: Outcome<Report> = run();
        let share = |report: &Report, bound: f64| {
            let share = (report.error - self.uncertainty) / bound;
            if share.is_nan() {
                f64::INFINITY
            } else {
                share.max(0.0)
            }
        };
        let (of_tolerance, of_estimate, result) = match &outcome {
            Ok(report) => (
                if self.bound.is_empty() {
                    share(report, tolerance)
                } else {
                    0.0
                },
                share(report, report.estimate),
                format!(
                    "error {:.2e}, estimate {:.2e}, reference within {:.0e}, {} steps",
                    report.error, report.estimate, self.uncertainty, report.steps
                ),
            ),
            Err(failure) => (
                0.0,
                0.0,
                format!("status {}: {}", failure.status, failure.message),
            ),
        };
        let account = format!(
            "{} {:?} | tolerance {tolerance:e} | {} calls, the first to {:e} | {} | {} | {} | t from {} to {} | {} | {result}",
            self.name,
            self.keys,
            pauses.len() + 1,
            pauses.first().unwrap_or(&self.times.1),
            if self.complex { "complex" } else { "real" },
            self.equation,
            self.initial,
            self.times.0,
            self.times.1,
            solver.get_string("stepper.active").unwrap_or_default(),
        );
        Verdict {
            outcome,
            of_tolerance,
            of_estimate,
            account: account.replace('\n', "; "),
        }
    }
}
