//! A reference solver on the line that shares nothing with the library: a periodic Fourier box,
//! an integrating factor, and the midpoint rule extrapolated to order eight.

use super::{Problem, evenly};
use num_complex::Complex64;
use rustfft::{Fft, FftPlanner};
use std::cell::RefCell;
use std::f64::consts::TAU;
use std::sync::Arc;

const ZERO: Complex64 = Complex64::ZERO;

/// The substeps of the midpoint rule, and the weights that cancel its errors in h^2, h^4 and h^6.
const EXTRAPOLATION: [(usize, f64); 4] = [
    (2, -1.0 / 360.0),
    (4, 16.0 / 45.0),
    (6, -729.0 / 280.0),
    (8, 1024.0 / 315.0),
];

/// Two successive runs must agree to this share of the tolerance that is judged.
const SHARE_OF_TOLERANCE: f64 = 0.01;

/// Each run costs about twice the one before, so a model that never converges must be given up.
const MOST_RUNS: i32 = 10;

thread_local! {
    static PLANNER: RefCell<FftPlanner<f64>> = RefCell::new(FftPlanner::new());
}

fn wavenumber(mode: usize, count: usize, length: f64) -> f64 {
    let wrapped = if mode < count / 2 { 0 } else { count };
    TAU * (mode as f64 - wrapped as f64) / length
}

/// A Fourier series inside its box, and zero outside.
pub struct Series {
    from: f64,
    length: f64,
    modes: Vec<Complex64>,
}

impl Series {
    /// The function whose Fourier transform is `transform`. Its tails in wavenumber keep all their
    /// digits, which those of sampled data do not.
    pub fn with_transform(reach: f64, highest: f64, transform: impl Fn(f64) -> Complex64) -> Self {
        let length = 2.0 * reach;
        let count = 2 * (highest * length / TAU).ceil() as usize;
        let mode = |mode| {
            let k = wavenumber(mode, count, length);
            transform(k) * Complex64::cis(-k * reach) / length
        };
        let series = Series {
            from: -reach,
            length,
            modes: (0..count).map(mode).collect(),
        };
        let size: f64 = series.modes.iter().map(|mode| mode.norm()).sum();
        let rim = series.at(-reach).norm() + series.modes[count / 2].norm();
        assert!(
            rim < 1e-13 * size,
            "the box cuts off {:e} of the function",
            rim / size
        );
        series
    }

    pub fn at(&self, x: f64) -> Complex64 {
        let share = (x - self.from) / self.length;
        if !(0.0..=1.0).contains(&share) {
            return ZERO;
        }
        let turn = Complex64::cis(TAU * share);
        let (positive, negative) = self.modes.split_at(self.modes.len() / 2);
        let (mut up, mut down) = (ZERO, ZERO);
        for (high, low) in positive.iter().rev().zip(negative) {
            up = up * turn + high;
            down = (down + low) * turn.conj();
        }
        up + down
    }
}

/// `u_t = symbol(k) u + terms(coefficients(x), u)` for `N` unknowns.
pub struct Model<'a, const N: usize> {
    pub unknowns: [&'static str; N],
    pub initial: &'a dyn Fn(f64) -> [Complex64; N],
    pub symbol: &'a dyn Fn(f64) -> Complex64,
    pub coefficients: &'a dyn Fn(f64) -> [f64; 2],
    pub terms: &'a dyn Fn([f64; 2], [Complex64; N]) -> [Complex64; N],
    /// Whether the rate holds the derivative of `terms` in x instead.
    pub is_flux: bool,
    /// First guesses at the distance between nodes and at the step.
    pub spacing: f64,
    pub step: f64,
}

/// A model on one set of nodes. A state holds the modes of each unknown in turn.
struct Discrete<'a, const N: usize> {
    model: &'a Model<'a, N>,
    coefficients: Vec<[f64; 2]>,
    /// What multiplies the transform of the terms.
    outer: Vec<Complex64>,
    forward: Arc<dyn Fft<f64>>,
    inverse: Arc<dyn Fft<f64>>,
    scratch: Vec<Complex64>,
}

impl<const N: usize> Discrete<'_, N> {
    fn terms(&mut self, state: &[Complex64], out: &mut [Complex64]) {
        let count = self.coefficients.len();
        out.copy_from_slice(state);
        self.inverse.process_with_scratch(out, &mut self.scratch);
        for (node, &coefficients) in self.coefficients.iter().enumerate() {
            let values = std::array::from_fn(|field| out[field * count + node]);
            for (field, term) in (self.model.terms)(coefficients, values)
                .into_iter()
                .enumerate()
            {
                out[field * count + node] = term;
            }
        }
        self.forward.process_with_scratch(out, &mut self.scratch);
        out.iter_mut()
            .zip(&self.outer)
            .for_each(|(mode, outer)| *mode *= outer);
    }

    /// `flows` holds the linear flow over one substep, for each row of the extrapolation.
    fn step(&mut self, state: &[Complex64], step: f64, flows: &[Vec<Complex64>]) -> Vec<Complex64> {
        let [mut first, mut terms, mut sum] = [(); 3].map(|_| vec![ZERO; state.len()]);
        self.terms(state, &mut first);
        for ((substeps, weight), flow) in EXTRAPOLATION.into_iter().zip(flows) {
            let h = step / substeps as f64;
            let mut before = state.to_vec();
            let starts = state.iter().zip(&first).zip(flow);
            let mut now: Vec<_> = starts
                .map(|((u, term), flow)| flow * (u + h * term))
                .collect();
            for _ in 1..substeps {
                self.terms(&now, &mut terms);
                for ((u, term), flow) in before.iter_mut().zip(&terms).zip(flow) {
                    *u = flow * (flow * *u + 2.0 * h * term);
                }
                std::mem::swap(&mut before, &mut now);
            }
            sum.iter_mut()
                .zip(&now)
                .for_each(|(sum, u)| *sum += weight * u);
        }
        sum
    }
}

impl<const N: usize> Model<'_, N> {
    /// One run. Each `level` has a wider box, closer nodes and shorter steps than the one before.
    fn run(&self, (from, to): (f64, f64), duration: f64, level: i32) -> [Series; N] {
        let length = (to - from) * 1.1f64.powi(level);
        let from = (from + to - length) / 2.0;
        let least = (length / self.spacing * 1.22f64.powi(level)) as usize;
        let count = least.next_multiple_of(least.next_power_of_two() / 8);
        let steps = ((duration / self.step).ceil() * 1.5f64.powi(level)).ceil();
        let nodes = (0..count).map(|node| from + length * node as f64 / count as f64);
        let wavenumbers = (0..N * count).map(|mode| wavenumber(mode % count, count, length));
        let outer = |k| {
            if self.is_flux {
                Complex64::new(0.0, k)
            } else {
                Complex64::ONE
            }
        };
        let (forward, inverse) = PLANNER.with_borrow_mut(|planner| {
            (
                planner.plan_fft_forward(count),
                planner.plan_fft_inverse(count),
            )
        });
        let mut state: Vec<_> = (0..N)
            .flat_map(|field| {
                nodes
                    .clone()
                    .map(move |x| (self.initial)(x)[field] / count as f64)
            })
            .collect();
        forward.process(&mut state);
        let mut discrete = Discrete {
            model: self,
            coefficients: nodes.map(self.coefficients).collect(),
            outer: wavenumbers
                .clone()
                .map(|k| outer(k) / count as f64)
                .collect(),
            scratch: vec![
                ZERO;
                forward
                    .get_inplace_scratch_len()
                    .max(inverse.get_inplace_scratch_len())
            ],
            forward,
            inverse,
        };
        let flows = EXTRAPOLATION.map(|(substeps, _)| {
            let h = duration / steps / substeps as f64;
            wavenumbers
                .clone()
                .map(|k| (h * (self.symbol)(k)).exp())
                .collect()
        });
        for _ in 0..steps as usize {
            state = discrete.step(&state, duration / steps, &flows);
        }
        std::array::from_fn(|field| Series {
            from,
            length,
            modes: state[field * count..][..count].to_vec(),
        })
    }

    /// Gives `problem`, which must state this model, a solution fit to judge `tolerance`. The first
    /// box is `span`. The uncertainty is the distance between the last two runs.
    pub fn solve(&self, mut problem: Problem, span: (f64, f64), tolerance: f64) -> Problem {
        let (points, duration) = (evenly(problem.grid[0]), problem.times.1 - problem.times.0);
        let distance = |(coarse, fine): (&Series, &Series)| {
            let (mut miss, mut norm) = (0.0, 0.0);
            for &x in &points {
                let value = fine.at(x);
                miss += (coarse.at(x) - value).norm_sqr();
                norm += value.norm_sqr();
            }
            // A run whose steps are too long to be stable overflows.
            if norm.is_normal() {
                (miss / norm).sqrt()
            } else {
                f64::INFINITY
            }
        };
        let mut solution = self.run(span, duration, 0);
        for level in 1..MOST_RUNS {
            let coarse = std::mem::replace(&mut solution, self.run(span, duration, level));
            let change: f64 = coarse.iter().zip(&solution).map(distance).sum();
            if change <= SHARE_OF_TOLERANCE * tolerance {
                problem.uncertainty += change;
                let complex = problem.complex;
                for (unknown, series) in self.unknowns.into_iter().zip(solution) {
                    problem = problem.complex(unknown, move |x| series.at(x[0]));
                }
                return Problem { complex, ..problem };
            }
        }
        panic!(
            "the reference does not converge for {tolerance:e}: {} | {} | {:?}",
            problem.equation, problem.initial, problem.times
        );
    }
}
