//! Problems with exact solutions, and the measurement of a run against them.

pub mod closed;
pub mod fourier;
pub mod gaussians;
pub mod mixing;
pub mod pairs;
pub mod quadratic;
pub mod reference;
pub mod rings;
pub mod signals;
pub mod unforced;
mod variants;
pub mod verdict;

use crate::support::{Outcome, Solver};
use ahs::{AHS_COMPLEX, AHS_OUTSIDE_ZERO, AHS_REAL, AHS_STEADY};
use num_complex::Complex64;
use std::rc::Rc;

pub const I: Complex64 = Complex64::I;

pub const TOLERANCES: [f64; 4] = [1e-4, 1e-6, 1e-8, 1e-10];

/// A closed form rounds its arguments, which may be some hundred widths from the origin.
const CLOSED_FORM_ROUNDING: f64 = 1e-13;

/// The heat kernel's spreading of `exp(-x^2)` under `u_t = u_xx`.
pub fn spread(x: f64, t: f64) -> f64 {
    (-x * x / (1.0 + 4.0 * t)).exp() / (1.0 + 4.0 * t).sqrt()
}

/// Simpson's rule.
pub fn integral(from: f64, to: f64, f: impl Fn(f64) -> f64) -> f64 {
    const PANELS: usize = 4000;
    let h = (to - from) / PANELS as f64;
    let panel = |k: usize| {
        let left = from + k as f64 * h;
        f(left) + 4.0 * f(left + 0.5 * h) + f(left + h)
    };
    (0..PANELS).map(panel).sum::<f64>() * h / 6.0
}

/// The points of one axis of a grid.
pub fn evenly((from, to, count): (f64, f64, usize)) -> Vec<f64> {
    (0..count)
        .map(|k| from + (to - from) * k as f64 / (count - 1) as f64)
        .collect()
}

/// The exact value of an unknown at a point, at the final time.
pub type Exact = Rc<dyn Fn(&[f64]) -> Complex64>;

/// A real function of the time, the point and the value of its argument, if it has one.
pub type Formula = Rc<dyn Fn(f64, &[f64], f64) -> f64>;

/// A function that the text names and a callback gives.
#[derive(Clone)]
pub struct Bound {
    pub name: &'static str,
    pub steady: bool,
    pub formula: Formula,
    /// If it is given as a table along x: the ends and the number of its nodes.
    pub nodes: Option<(f64, f64, usize)>,
}

#[derive(Clone)]
pub struct Problem {
    pub name: String,
    pub coordinates: String,
    pub complex: bool,
    pub equation: String,
    pub initial: String,
    pub background: Option<String>,
    /// Of the first axes; zero for one that is open.
    pub periods: Vec<f64>,
    /// Keys that are set to a word.
    pub keys: Vec<(&'static str, &'static str)>,
    /// Whether `rescaled` can rewrite it.
    pub takes_units: bool,
    pub times: (f64, f64),
    pub stops: Vec<f64>,
    pub bound: Vec<Bound>,
    pub exact: Vec<(&'static str, Exact)>,
    /// The relative L2 error that `exact` itself may have.
    pub uncertainty: f64,
    /// Where the error is measured: the ends and the number of points on each axis.
    pub grid: Vec<(f64, f64, usize)>,
}

#[derive(Clone, Copy, Debug)]
pub struct Report {
    pub error: f64,
    pub estimate: f64,
    pub steps: f64,
    pub rejections: f64,
    pub evaluations: f64,
    pub size: f64,
}

impl Problem {
    /// A real problem from t = 0; `solves` adds the unknowns.
    pub fn new(
        name: &str,
        equation: &str,
        initial: &str,
        end: f64,
        grid: &[(f64, f64, usize)],
    ) -> Self {
        Problem {
            name: name.into(),
            coordinates: ["x", "y", "z", "w", "p", "q"][..grid.len()].join(" "),
            complex: false,
            equation: equation.into(),
            initial: initial.into(),
            background: None,
            periods: Vec::new(),
            keys: Vec::new(),
            takes_units: true,
            times: (0.0, end),
            stops: Vec::new(),
            bound: Vec::new(),
            exact: Vec::new(),
            uncertainty: CLOSED_FORM_ROUNDING,
            grid: grid.to_vec(),
        }
    }

    pub fn real(mut self, unknown: &'static str, exact: impl Fn(&[f64]) -> f64 + 'static) -> Self {
        self.exact
            .push((unknown, Rc::new(move |x| exact(x).into())));
        self
    }

    pub fn complex(
        mut self,
        unknown: &'static str,
        exact: impl Fn(&[f64]) -> Complex64 + 'static,
    ) -> Self {
        self.complex = true;
        self.exact.push((unknown, Rc::new(exact)));
        self
    }

    pub fn binding(
        mut self,
        name: &'static str,
        steady: bool,
        formula: impl Fn(f64, &[f64], f64) -> f64 + 'static,
    ) -> Self {
        let formula = Rc::new(formula);
        self.bound.push(Bound {
            name,
            steady,
            formula,
            nodes: None,
        });
        self
    }

    pub fn tabulating(
        self,
        name: &'static str,
        nodes: (f64, f64, usize),
        formula: impl Fn(f64) -> f64 + 'static,
    ) -> Self {
        let mut problem = self.binding(name, true, move |_, x, _| formula(x[0]));
        problem.bound.last_mut().unwrap().nodes = Some(nodes);
        problem
    }

    /// A handle with the unknowns declared and the tolerance set.
    pub fn declared(&self, tolerance: f64) -> Solver {
        let unknowns: Vec<_> = self.exact.iter().map(|exact| exact.0).collect();
        let scalar = if self.complex { AHS_COMPLEX } else { AHS_REAL };
        let solver = Solver::new(&self.coordinates, &unknowns.join(" "), scalar);
        solver.set("tolerance", tolerance).unwrap();
        for (axis, &period) in self.coordinates.split(' ').zip(&self.periods) {
            solver.set(&format!("period.{axis}"), period).unwrap();
        }
        for (key, word) in &self.keys {
            solver.set_string(key, word).unwrap();
        }
        solver
    }

    pub fn state(&self, solver: &Solver) -> Outcome {
        for bound in &self.bound {
            let (formula, dimension) = (bound.formula.clone(), self.grid.len());
            if let Some(nodes) = bound.nodes.map(evenly) {
                let table = (bound.name, AHS_OUTSIDE_ZERO);
                solver.tabulate(table, &[&nodes], |x| [formula(0.0, x, 0.0)]);
                continue;
            }
            let flags = if bound.steady { AHS_STEADY } else { 0 };
            solver.bind(bound.name, flags, move |t, points, arguments, out| {
                for (k, point) in points.chunks(dimension).enumerate() {
                    out[k] = formula(t, point, arguments.get(k).copied().unwrap_or(0.0));
                }
                0
            })?;
        }
        self.background
            .iter()
            .try_for_each(|text| solver.background(text))?;
        solver.equation(&self.equation)?;
        solver.initial(self.times.0, &self.initial)?;
        self.stops.iter().try_for_each(|&stop| solver.stop(stop))
    }

    /// States the problem and runs it to the end in `calls` equal parts.
    pub fn run(&self, solver: &Solver, calls: usize) -> Outcome<Report> {
        self.state(solver)?;
        let (start, end) = self.times;
        for call in 1..calls {
            solver.advance(start + (end - start) * call as f64 / calls as f64)?;
        }
        solver.advance(end)?;
        Ok(self.report(solver))
    }

    /// That of the worst unknown.
    pub fn error_of(&self, solver: &Solver) -> f64 {
        let errors =
            (self.exact.iter()).map(|(unknown, exact)| self.error(solver, unknown, exact).abs());
        errors.max_by(f64::total_cmp).unwrap_or(0.0)
    }

    pub fn report(&self, solver: &Solver) -> Report {
        Report {
            error: self.error_of(solver),
            estimate: solver.get("error.estimate"),
            steps: solver.get("steps"),
            rejections: solver.get("rejections"),
            evaluations: solver.get("evaluations"),
            size: solver.get("size"),
        }
    }

    /// The relative L2 error on a uniform grid, which owes nothing to the solver's basis.
    fn error(&self, solver: &Solver, unknown: &str, exact: &Exact) -> f64 {
        let axes: Vec<Vec<f64>> = self.grid.iter().copied().map(evenly).collect();
        let slices: Vec<&[f64]> = axes.iter().map(Vec::as_slice).collect();
        let values = solver.evaluate_grid(unknown, &slices).unwrap();
        let (mut miss, mut norm, mut point) = (0.0f64, 0.0f64, vec![0.0; axes.len()]);
        for (mut index, value) in values.chunks(solver.parts()).enumerate() {
            for (coordinate, axis) in point.iter_mut().zip(&axes) {
                *coordinate = axis[index % axis.len()];
                index /= axis.len();
            }
            let found = Complex64::new(value[0], value.get(1).copied().unwrap_or(0.0));
            let expected = exact(&point);
            miss = miss.hypot((found - expected).norm());
            norm = norm.hypot(expected.norm());
        }
        miss / norm
    }

    /// Runs, and asserts error <= tolerance and error <= estimate <= 30 tolerances.
    pub fn check_on(&self, solver: &Solver, calls: usize) -> Report {
        let tolerance = solver.get("tolerance");
        let label = format!("{} at {tolerance:e} in {calls} calls", self.name);
        let report = self
            .run(solver, calls)
            .unwrap_or_else(|failure| panic!("{label}: {failure:?}"));
        println!(
            "{label}: error {:.3} and estimate {:.2} tolerances, {} steps ({} exponential), {} rejected, \
             {} evaluations, size {}",
            report.error / tolerance,
            report.estimate / tolerance,
            report.steps,
            solver.get("steps.exponential"),
            report.rejections,
            report.evaluations,
            report.size
        );
        assert!(report.error <= tolerance, "{label}: {report:?}");
        assert!(report.error <= report.estimate, "{label}: {report:?}");
        assert!(report.estimate <= 30.0 * tolerance, "{label}: {report:?}");
        report
    }

    pub fn check(&self, tolerance: f64) -> Report {
        self.check_on(&self.declared(tolerance), 1)
    }

    /// At 1e-4, 1e-6 and 1e-8.
    pub fn sweep(&self) -> [Report; 3] {
        [1e-4, 1e-6, 1e-8].map(|tolerance| self.check(tolerance))
    }
}
