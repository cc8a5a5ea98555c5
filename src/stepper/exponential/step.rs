//! An exponential step, cut into pieces if it has to be, and the propagation of errors over it.

use super::collocation::{Collocation, Errors};
use super::flow::{Flow, Linearised, StepGoal};
use crate::error::{Error, Result, Status};
use crate::linalg::Vector;
use crate::stepper::{NO_DIGIT, Problem, Stepper, System, Trial};

/// A fixed step that must be cut finer than this has met a singularity.
const SHORTEST_PIECE: f64 = 1.0 / (1u64 << 20) as f64;

/// Pieces that must succeed before a fixed step tries longer ones again.
const PATIENCE: usize = 4;

/// Relative accuracy of a propagated error: it only feeds an estimate.
const PROPAGATION_ACCURACY: f64 = 1e-3;

/// The most by which the next step is advised to grow.
const MOST_GROWTH: f64 = 10.0;

/// A step that does not converge has no digit right. The high order keeps the next try from being
/// needlessly short.
const UNCONVERGED: Trial = Trial {
    coarse_error: NO_DIGIT + 1.0,
    fine_error: 0.0,
    order: 8.0,
    is_sharp: true,
};

pub struct Attempt<'a> {
    /// The step that would just meet the accuracy is `h (accuracy / error)^(1 / order)`.
    pub order: f64,
    /// The absolute error of each field, infinite if the step did not converge.
    pub errors: &'a [f64],
}

/// Holds scratch and cached matrices only: no result depends on an earlier step.
#[derive(Default)]
pub struct Exponential {
    collocation: Collocation,
    /// Where the last piece of the last step began, and its length.
    piece: (f64, f64),
    /// Whether the last step was fixed.
    was_fixed: bool,
    norms: Vec<f64>,
    slope: Vector,
    /// The absolute error of each field.
    errors: Vec<f64>,
}

impl Stepper<Problem<'_>> for Exponential {
    fn step(
        &mut self,
        problem: &mut Problem<'_>,
        h: f64,
        from: &Vector,
        to: &mut Vector,
    ) -> Result<Trial> {
        let accuracy = problem.scale.predict(problem.slope)?;
        let goal = StepGoal {
            weights: problem.scale.weights(),
            accuracy,
            fixed: problem.is_fixed,
            max_memory: problem.max_memory,
            ranks: problem.ranks,
            pool: problem.pool,
        };
        to.reshape(from.len());
        let Attempt { order, errors } =
            self.attempt(problem.system, h, from, problem.slope, &goal, to)?;
        if errors.iter().any(|error| error.is_infinite()) {
            return Ok(UNCONVERGED);
        }
        problem.scale.measure(to)?;
        let weighted = errors.iter().zip(problem.scale.weights());
        let squares = weighted.map(|(error, weight)| (error * weight).powi(2));
        Ok(Trial {
            coarse_error: squares.sum::<f64>().sqrt(),
            fine_error: 0.0,
            order,
            is_sharp: true,
        })
    }

    fn interior(&self, number: usize) -> Option<(f64, &Vector)> {
        self.interior_states().nth(number)
    }
}

impl Exponential {
    /// Steps from `w`, where the right-hand side is `slope`, to `out`. A fixed step that does not
    /// converge is cut into pieces.
    pub(super) fn attempt(
        &mut self,
        system: &mut dyn System,
        h: f64,
        w: &Vector,
        slope: &Vector,
        goal: &StepGoal,
        out: &mut Vector,
    ) -> Result<Attempt<'_>> {
        let is_constant = system.is_linear() && system.is_steady();
        let (mut done, mut share, mut successes) = (0.0, 1.0f64, 0);
        self.was_fixed = goal.fixed;
        let errors = &mut self.errors;
        errors.clear();
        errors.resize(goal.weights.len(), 0.0);
        loop {
            let from = if done == 0.0 {
                (w, slope)
            } else {
                (&*out, &self.slope)
            };
            let mut at = linearise(system, done * h, from, goal, &mut self.norms)?;
            self.piece = (done * h, share * h);
            let Some(found) = self.collocation.step(&mut at, share * h, errors)? else {
                (share, successes) = (0.5 * share, 0);
                if !goal.fixed {
                    errors.fill(f64::INFINITY);
                    return Ok(Attempt { order: 1.0, errors });
                } else if is_constant || share < SHORTEST_PIECE {
                    return Err(divergence(h));
                }
                continue;
            };
            out.clone_from(&self.collocation.states[self.collocation.nodes.len() - 1]);
            done += share;
            if done == 1.0 {
                let order = apparent_order(&found, goal.accuracy);
                return Ok(Attempt { order, errors });
            }
            successes += 1;
            if successes >= PATIENCE && done % (2.0 * share) == 0.0 {
                (share, successes) = (2.0 * share, 0);
            }
            self.slope.reshape(out.len());
            system.rhs(done * h, out, &mut self.slope)?;
        }
    }

    /// A few states inside the last step, each with the time elapsed.
    pub(super) fn interior_states(&self) -> impl Iterator<Item = (f64, &Vector)> {
        let (start, h) = self.piece;
        let inner = self.collocation.nodes.iter().filter(|&&node| node < 1.0);
        let times = inner.map(move |node| start + node * h);
        times.zip(&self.collocation.states)
    }

    /// `e <- exp(h J) e` to about three digits, with `J` the Jacobian at the start `w` of the
    /// step just taken.
    /// Leaves `e` alone if that would take too long.
    pub fn propagate(
        &mut self,
        system: &mut dyn System,
        h: f64,
        w: &Vector,
        e: &mut Vector,
        goal: &StepGoal,
    ) -> Result<()> {
        // Choosing as the step did finds its matrices or factors ready.
        let goal = &StepGoal {
            fixed: self.was_fixed,
            ..*goal
        };
        self.slope.reshape(w.len());
        if !system.is_linear() {
            system.rhs(0.0, w, &mut self.slope)?;
        }
        let mut at = linearise(system, 0.0, (w, &self.slope), goal, &mut self.norms)?;
        let flow = Flow {
            h,
            start: Some(e),
            forcing: &[],
            nodes: &[1.0],
            accuracy: PROPAGATION_ACCURACY * at.norm(e)?,
            relative: false,
        };
        let (solvers, mut moved) = (&mut self.collocation.solvers, [Vector::zeros(e.len())]);
        solvers.prepare(&mut at, h)?;
        if solvers
            .solve(&mut at, &flow, &mut moved, &mut [])?
            .is_some()
        {
            e.copy_from_slice(&moved[0]);
        }
        Ok(())
    }
}

fn linearise<'a>(
    system: &'a mut dyn System,
    elapsed: f64,
    (w, slope): (&'a Vector, &'a Vector),
    goal: &'a StepGoal<'a>,
    norms: &'a mut Vec<f64>,
) -> Result<Linearised<'a>> {
    let shape = system.shape();
    let mut longest = [shape.len() as f64];
    goal.ranks.max(&mut longest)?;
    norms.resize(shape.layout.fields, 0.0);
    Ok(Linearised {
        system,
        elapsed,
        w,
        slope,
        goal,
        shape,
        longest: longest[0],
        norms,
    })
}

/// Only the collocation error rises with the step. Where the solvers' error hides it, a lower order
/// tells the caller how much room there really is.
fn apparent_order(errors: &Errors, accuracy: f64) -> f64 {
    let total = errors.collocation + errors.solving;
    if total == 0.0 || total >= accuracy {
        return errors.order;
    }
    let room = (accuracy - errors.solving) / errors.collocation;
    let growth = room.powf(1.0 / errors.order).min(MOST_GROWTH);
    ((accuracy / total).ln() / growth.ln()).min(errors.order)
}

/// Every rank reaches this verdict together, from reduced norms.
fn divergence(h: f64) -> Error {
    let message = format!(
        "the exponential step of {h:e} does not converge: the solution overflows or blows up \
         within it, or the step is far too long"
    );
    Error {
        shared: true,
        ..Error::new(Status::Diverged, message)
    }
}
