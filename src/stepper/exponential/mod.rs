//! Exponential time steps, for stiff problems and for the paper's fixed step.

mod axis_matrix;
mod collocation;
mod flow;
mod hessenberg;
mod jacobian;
mod krylov;
#[cfg(test)]
mod mock;
mod nodes;
mod resolvent;
mod separated;
#[cfg(test)]
mod tests;

use super::System;
use crate::error::{Error, Result, Status};
use crate::linalg::{Pool, Vector};
use crate::ranks::Ranks;
use collocation::{Collocation, Errors};
use flow::{Flow, Linearised};

/// A fixed step that must be cut finer than this has met a singularity.
const SHORTEST_PIECE: f64 = 1.0 / (1u64 << 20) as f64;

/// Pieces that must succeed before a fixed step tries longer ones again.
const PATIENCE: usize = 4;

/// Relative accuracy of a propagated error: it only feeds an estimate.
const PROPAGATION_ACCURACY: f64 = 1e-3;

/// The most by which the next step is advised to grow.
const MOST_GROWTH: f64 = 10.0;

pub struct StepGoal<'a> {
    /// 1 / size of each field; finite and positive.
    pub weights: &'a [f64],
    /// The weighted error allowed for this step.
    pub accuracy: f64,
    /// The caller will not shorten the step.
    pub fixed: bool,
    pub max_memory: f64,
    pub ranks: &'a Ranks,
    pub pool: &'a Pool,
}

pub struct Attempt {
    /// The step that would just meet the accuracy is `h (accuracy / error)^(1 / order)`.
    pub order: f64,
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
}

impl Exponential {
    /// Steps from `w`, where the right-hand side is `slope`, to `out`. `errors` receives the
    /// absolute error of each field, infinite if the step does not converge. A fixed step is cut
    /// into pieces instead.
    #[expect(clippy::too_many_arguments)]
    pub fn step(
        &mut self,
        system: &mut dyn System,
        h: f64,
        w: &Vector,
        slope: &Vector,
        goal: &StepGoal,
        out: &mut Vector,
        errors: &mut [f64],
    ) -> Result<Attempt> {
        let is_constant = system.is_linear() && system.is_steady();
        let (mut done, mut share, mut successes) = (0.0, 1.0f64, 0);
        self.was_fixed = goal.fixed;
        errors.fill(0.0);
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
                    return Ok(Attempt { order: 1.0 });
                } else if is_constant || share < SHORTEST_PIECE {
                    return Err(divergence(h));
                }
                continue;
            };
            out.clone_from(&self.collocation.states[self.collocation.nodes.len() - 1]);
            done += share;
            if done == 1.0 {
                let order = apparent_order(&found, goal.accuracy);
                return Ok(Attempt { order });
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
    pub fn interior(&self) -> impl Iterator<Item = (f64, &Vector)> {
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
