//! One exponential step: collocation at Gauss-Legendre nodes, with the Jacobian treated exactly.
//!
//! The increment `z = w(elapsed) - w(0)` obeys `z' = J z + forcing`. The forcing is replaced by its
//! polynomial through the start and the nodes, for which the flow is solved without further error.
//! What the polynomial misses at the end of the step gives the error estimate.

use super::flow::{Flow, Linearised, Solved};
use super::nodes::{self, zeroed};
use super::solvers::Solvers;
use crate::error::Result;
use crate::linalg::{Vector, dense};

/// Above this many doubles the fewest nodes are used, as each costs three copies.
const LARGE_PROBLEM: f64 = 2e5;

/// Shares of the step's accuracy: for a flow that is the whole step, for each flow of an iteration,
/// and for what the iteration leaves undone.
const FLOW_SHARE: f64 = 0.1;
const SWEEP_SHARE: f64 = 0.02;
const ITERATION_SHARE: f64 = 0.1;

/// A flow is solved at least this well relative to its forcing, so that a slow instability which
/// is still far below the accuracy grows as it should.
const LOOSEST: f64 = 1e-2;

/// A fixed step iterates to this weighted error, and accepts the second where rounding stalls it.
const FIXED_ACCURACY: f64 = 1e-13;
const FIXED_STALL: f64 = 1e-10;

/// A shorter step is cheaper than more sweeps than these, or than a slower contraction.
const MOST_SWEEPS: usize = 10;
const MOST_FIXED_SWEEPS: usize = 30;
const SLOWEST_CONTRACTION: f64 = 0.5;

/// An estimate below this share of the accuracy is not worth a flow to sharpen it.
const SMALL_ESTIMATE: f64 = 1e-3;

/// Weighted errors of a step.
pub struct Errors {
    /// Grows like `h^order`.
    pub collocation: f64,
    pub order: f64,
    /// Of flows and iteration: a share of the accuracy, whatever `h` is.
    pub solving: f64,
}

#[derive(Default)]
pub struct Collocation {
    pub solvers: Solvers,
    pub nodes: &'static [f64],
    /// The solution at each of `nodes` after a step; its increment during one.
    pub states: Vec<Vector>,
    rates: Vec<Vector>,
    forcing: Vec<Vector>,
    scratch: Vector,
    defect: Vector,
}

impl Collocation {
    /// Adds the absolute error of each field to `errors`. `None` if `h` is too long.
    pub fn step(
        &mut self,
        at: &mut Linearised,
        h: f64,
        errors: &mut [f64],
    ) -> Result<Option<Errors>> {
        let is_constant = at.system.is_linear() && at.system.is_steady();
        let is_free = is_constant && !at.system.has_source();
        self.nodes = match is_constant {
            _ if is_free || at.goal.fixed || at.longest > LARGE_PROBLEM => nodes::THREE,
            true => nodes::FIVE,
            false => nodes::FOUR,
        };
        self.solvers.prepare(at, h)?;
        zeroed(&mut self.states, self.nodes.len(), at.shape.len());
        let (push, size) = (h * at.norm(at.slope)?, at.norm(at.w)?);
        // An increment is the more accurate near equilibrium, but cancels if the solution decays.
        let is_increment = !is_free || push <= 0.5 * size;
        let solving = match is_constant {
            true if is_increment => self.solve_forced(at, h, push)?,
            true => self.solve_free(at, h, size)?,
            false => self.iterate(at, h, push)?,
        };
        let Some(solving) = solving else {
            return Ok(None);
        };
        at.norms.fill(0.0);
        let collocation = if is_free { 0.0 } else { self.estimate(at, h)? };
        for ((error, norm), weight) in errors.iter_mut().zip(&*at.norms).zip(at.goal.weights) {
            *error += norm + solving / weight;
        }
        for state in self.states[..self.nodes.len()]
            .iter_mut()
            .filter(|_| is_increment)
        {
            dense::add_scaled(1.0, at.w, state);
        }
        let size = at.norm(&self.states[self.nodes.len() - 1])?;
        Ok((size + collocation + solving)
            .is_finite()
            .then_some(Errors {
                collocation,
                order: (self.nodes.len() + 1) as f64,
                solving,
            }))
    }

    /// `w' = J w`.
    fn solve_free(&mut self, at: &mut Linearised, h: f64, size: f64) -> Result<Option<f64>> {
        let flow = Flow {
            h,
            start: Some(at.w),
            forcing: &[],
            nodes: self.nodes,
            accuracy: flow_accuracy(at, size),
            relative: true,
        };
        let states = &mut self.states[..self.nodes.len()];
        let solved = self.solvers.solve(at, &flow, states, &mut [])?;
        Ok(solved.map(|solved| solved.error))
    }

    /// `z' = J z + F(elapsed, w)`, which is exact for a constant linear part.
    fn solve_forced(&mut self, at: &mut Linearised, h: f64, mut push: f64) -> Result<Option<f64>> {
        let count = if at.system.has_source() {
            self.nodes.len()
        } else {
            1
        };
        let terms = zeroed(&mut self.forcing, count, at.shape.len());
        let mut variation = 0.0;
        if count > 1 {
            self.defect.reshape(at.shape.len());
            let samples = terms[1..].iter_mut().chain([&mut self.defect]);
            for (sample, node) in samples.zip(self.nodes) {
                at.system.rhs(at.elapsed + node * h, at.w, sample)?;
                dense::add_scaled(-1.0, at.slope, sample);
                variation = f64::hypot(variation, at.norm(sample)?);
            }
            nodes::interpolate(self.nodes, terms);
            for term in &*terms {
                dense::add_scaled(-1.0, term, &mut self.defect);
            }
        }
        terms[0].copy_from_slice(at.slope);
        push += h * variation;
        let count = if variation == 0.0 { 1 } else { count };
        let solved = self.add_flow(at, h, count, flow_accuracy(at, push), false)?;
        Ok(solved.map(|solved| solved.error))
    }

    /// Deferred corrections: each sweep adds the flow that the defects at the nodes drive.
    fn iterate(&mut self, at: &mut Linearised, h: f64, push: f64) -> Result<Option<f64>> {
        let (count, len) = (self.nodes.len(), at.shape.len());
        let (accuracy, sweeps) = match at.goal.fixed {
            true => (FIXED_ACCURACY, MOST_FIXED_SWEEPS),
            false => (at.goal.accuracy, MOST_SWEEPS),
        };
        zeroed(&mut self.rates, count, len);
        zeroed(&mut self.forcing, count, len)[0].copy_from_slice(at.slope);
        let first_accuracy = (SWEEP_SHARE * accuracy).min(LOOSEST * push);
        let Some(first) = self.add_flow(at, h, 1, first_accuracy, true)? else {
            return Ok(None);
        };
        let (mut error, mut last_change) = (first.error, f64::NAN);
        self.forcing[0].fill(0.0);
        for _ in 0..sweeps {
            let mut push: f64 = 0.0;
            for node in 0..count - 1 {
                self.find_defect(at, h, node)?;
                push = push.hypot(h * at.norm(&self.defect)?);
                std::mem::swap(&mut self.forcing[node + 1], &mut self.defect);
            }
            let mut undone = push;
            if push > ITERATION_SHARE * accuracy || push.is_nan() {
                nodes::interpolate(self.nodes, &mut self.forcing[..count]);
                let accuracy = SWEEP_SHARE * accuracy;
                let Some(solved) = self.add_flow(at, h, count, accuracy, true)? else {
                    break;
                };
                error += solved.error;
                let contraction = solved.change / last_change;
                last_change = solved.change;
                // The sum of the corrections to come; `min` also replaces the first sweep's NaN.
                let ratio = contraction.min(SLOWEST_CONTRACTION);
                undone = solved.change * ratio / (1.0 - ratio);
                if contraction > SLOWEST_CONTRACTION && undone > accuracy {
                    if !(at.goal.fixed && undone <= FIXED_STALL) {
                        break;
                    }
                    (error, undone) = (error + undone, 0.0);
                }
            }
            if undone <= ITERATION_SHARE * accuracy {
                self.find_defect(at, h, count - 1)?;
                return Ok(Some(error + undone));
            }
        }
        Ok(None)
    }

    /// Sets `defect` to `F(w + z) - z'` at a node.
    fn find_defect(&mut self, at: &mut Linearised, h: f64, node: usize) -> Result<()> {
        self.scratch.clone_from(at.w);
        dense::add_scaled(1.0, &self.states[node], &mut self.scratch);
        self.defect.reshape(at.shape.len());
        let elapsed = at.elapsed + self.nodes[node] * h;
        at.system.rhs(elapsed, &self.scratch, &mut self.defect)?;
        dense::add_scaled(-1.0, &self.rates[node], &mut self.defect);
        Ok(())
    }

    fn add_flow(
        &mut self,
        at: &mut Linearised,
        h: f64,
        terms: usize,
        accuracy: f64,
        with_rates: bool,
    ) -> Result<Option<Solved>> {
        let flow = Flow {
            h,
            start: None,
            forcing: &self.forcing[..terms],
            nodes: self.nodes,
            accuracy,
            relative: false,
        };
        let count = self.nodes.len();
        let rates = &mut self.rates[..if with_rates { count } else { 0 }];
        self.solvers
            .solve(at, &flow, &mut self.states[..count], rates)
    }

    /// The effect of a forcing that rises like the first power of sigma that the nodes miss, to the
    /// defect at the end. For stiff modes that is their error; for the others, whose errors cancel
    /// between Gauss nodes, it is more. Leaves the part of each field in `at.norms`.
    fn estimate(&mut self, at: &mut Linearised, h: f64) -> Result<f64> {
        let power = self.nodes.len();
        let span = h / (power + 1) as f64;
        let undamped = span * at.norm(&self.defect)?;
        if undamped > SMALL_ESTIMATE * at.goal.accuracy {
            let forcing = zeroed(&mut self.forcing, power + 1, at.shape.len());
            forcing[power].copy_from_slice(&self.defect);
            let flow = Flow {
                h,
                start: None,
                forcing,
                nodes: &[1.0],
                accuracy: (FLOW_SHARE * at.goal.accuracy).min(FLOW_SHARE * undamped),
                relative: false,
            };
            self.scratch.reset(at.shape.len());
            let effect = std::slice::from_mut(&mut self.scratch);
            if self.solvers.solve(at, &flow, effect, &mut [])?.is_some() {
                return at.norm(&self.scratch);
            }
            at.norm(&self.defect)?;
        }
        dense::scale(span, at.norms);
        Ok(undamped)
    }
}

/// The error allowed to the one flow of a constant linear system, whose result is about `size`.
fn flow_accuracy(at: &Linearised, size: f64) -> f64 {
    match at.goal.fixed {
        true => 0.0,
        false => (FLOW_SHARE * at.goal.accuracy).min(LOOSEST * size),
    }
}
