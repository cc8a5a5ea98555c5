//! Holds several runs to the promise, and reports all that break it.

use crate::problems::signals::bell;
use crate::problems::{Problem, closed};
use crate::support::{Failure, Solver};
use ahs::{AHS_ERROR_ACCURACY, AHS_REAL};
use num_complex::Complex64;

/// Far more than any of the problems should need.
const MAX_STEPS: f64 = 100_000.0;

/// The value of an expression at a point, or else its integral, and the miss that is allowed.
pub struct Check {
    text: &'static str,
    at: Option<f64>,
    value: Complex64,
    within: f64,
}

impl Check {
    pub const fn new(text: &'static str, at: Option<f64>, [re, im]: [f64; 2], within: f64) -> Self {
        Check {
            text,
            at,
            value: Complex64::new(re, im),
            within,
        }
    }

    /// The miss as a share of what is allowed.
    fn miss(&self, solver: &Solver) -> f64 {
        let found = match self.at {
            Some(x) => solver.evaluate(self.text, &[x]),
            None => solver.integrate(self.text),
        };
        let found = found.unwrap();
        let found = Complex64::new(found[0], found.get(1).copied().unwrap_or(0.0));
        let share = (found - self.value).norm() / self.within;
        if share.is_nan() { f64::INFINITY } else { share }
    }
}

/// A problem on the line, word for word as a user gave it.
pub struct Case {
    pub unknowns: &'static str,
    pub equation: &'static str,
    pub initial: &'static str,
    pub times: (f64, f64),
    pub pauses: &'static [f64],
    pub tolerance: f64,
    /// Doubles may not suffice. Then a failure that names the cause is right too, and so is an
    /// estimate that admits the miss.
    pub may_refuse: bool,
    pub checks: &'static [Check],
}

fn names_the_cause(failure: &Failure) -> bool {
    failure.status == AHS_ERROR_ACCURACY || failure.message.contains("rounding")
}

/// `problem` on the last of `dimension` axes, with drift and diffusion on the others.
pub fn widened(problem: &Problem, dimension: usize) -> Problem {
    let duration = problem.times.1 - problem.times.0;
    let other = |axis: usize| Problem {
        times: problem.times,
        ..closed::heat(
            bell(1.0, axis as f64, 1.5),
            1.0 / duration,
            0.25 / duration,
            duration,
        )
    };
    let lines: Vec<_> = (1..dimension).map(other).chain([problem.clone()]).collect();
    Problem::product(&lines)
}

#[derive(Default)]
pub struct Trials {
    faults: Vec<String>,
}

impl Trials {
    /// Gives the handle if the run succeeded.
    fn run(
        &mut self,
        problem: &Problem,
        tolerance: f64,
        pauses: &[f64],
        may_refuse: bool,
    ) -> Option<Solver> {
        let solver = problem.declared(tolerance);
        let verdict = problem.judge(&solver, pauses, MAX_STEPS);
        let holds = match &verdict.outcome {
            Ok(_) if may_refuse => verdict.of_estimate <= 1.0,
            Ok(_) => !verdict.is_wrong(),
            Err(failure) => may_refuse && names_the_cause(failure),
        };
        if !holds {
            self.faults.push(verdict.account);
        }
        verdict.outcome.is_ok().then_some(solver)
    }

    fn compare(&mut self, case: &Case, solver: &Solver) {
        let admitted = solver.get("error.estimate") / case.tolerance;
        let allowed = if case.may_refuse {
            admitted.max(1.0)
        } else {
            1.0
        };
        for check in case.checks {
            let miss = check.miss(solver);
            if miss > allowed {
                self.faults.push(format!(
                    "{} | {} at {:?} misses by {miss:.2e} times what is allowed",
                    case.equation, check.text, check.at
                ));
            }
        }
    }

    /// Runs `case` against its values and against the solution of `twin`, which states the same
    /// problem in other words. Then runs it in other units.
    pub fn case(&mut self, case: &Case, twin: &Problem) {
        assert_eq!(case.times, twin.times);
        let solutions = twin.exact.iter().map(|exact| exact.1.clone());
        let problem = Problem {
            equation: case.equation.into(),
            initial: case.initial.into(),
            exact: case.unknowns.split(' ').zip(solutions).collect(),
            ..twin.clone()
        };
        for check in case.checks {
            let (_, exact) = problem
                .exact
                .iter()
                .find(|exact| exact.0 == check.text)
                .unwrap();
            let miss = (exact(&[check.at.unwrap()]) - check.value).norm() / check.within;
            assert!(
                miss < 0.02,
                "the two references of {} differ: {miss}",
                case.equation
            );
        }
        if let Some(solver) = self.run(&problem, case.tolerance, case.pauses, case.may_refuse) {
            self.compare(case, &solver);
        }
        // Powers of two round no time.
        for (length, time, size) in [(3e-5, 8192.0, 7e4), (2e4, 1.0 / 65536.0, 3e-7)] {
            let pauses: Vec<_> = case.pauses.iter().map(|pause| pause * time).collect();
            self.run(
                &problem.rescaled(length, time, size),
                case.tolerance,
                &pauses,
                case.may_refuse,
            );
        }
    }

    /// Runs a real `case` of which only its values are known. The first must be the squared norm,
    /// whose miss bounds the error from below.
    pub fn values(&mut self, case: &Case) {
        let solver = Solver::new("x", case.unknowns, AHS_REAL);
        solver.set("tolerance", case.tolerance).unwrap();
        solver.set("max_steps", MAX_STEPS).unwrap();
        solver.equation(case.equation).unwrap();
        solver.initial(case.times.0, case.initial).unwrap();
        match solver.advance(case.times.1) {
            Ok(()) => {
                self.compare(case, &solver);
                let (square, estimate) = (&case.checks[0], solver.get("error.estimate"));
                let least = square.miss(&solver) * square.within / square.value.re / 2.0;
                if least > estimate {
                    self.faults.push(format!(
                        "{} | error at least {least:.2e}, estimate {estimate:.2e}",
                        case.equation
                    ));
                }
            }
            Err(failure) if case.may_refuse && names_the_cause(&failure) => {}
            Err(failure) => self.faults.push(format!("{} | {failure:?}", case.equation)),
        }
    }

    pub fn solves(&mut self, problem: &Problem, tolerance: f64) {
        self.solves_through(problem, tolerance, &[]);
    }

    pub fn solves_through(&mut self, problem: &Problem, tolerance: f64, pauses: &[f64]) {
        self.run(problem, tolerance, pauses, false);
    }

    pub fn solves_or_admits(&mut self, problem: &Problem, tolerance: f64) {
        self.run(problem, tolerance, &[], true);
    }

    /// Runs `case`, and its linear `twin` in the plane.
    pub fn case_and_plane(&mut self, case: &Case, twin: &Problem) {
        self.case(case, twin);
        self.run(
            &widened(twin, 2),
            case.tolerance,
            case.pauses,
            case.may_refuse,
        );
    }

    #[track_caller]
    pub fn assert_all_hold(self) {
        assert!(
            self.faults.is_empty(),
            "{} faults:\n{}",
            self.faults.len(),
            self.faults.join("\n")
        );
    }
}
