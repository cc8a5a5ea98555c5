//! Buffers that are kept between calls only to save allocating them. No result depends on them.

use super::residual::Residual;
use crate::equation::Scout;
use crate::estimate::{Energies, ProbeScratch};
use crate::linalg::Vector;
use crate::search::SourceWatch;
use crate::stepper::{Exponential, Problem, RungeKutta, Stepper};

#[derive(Default)]
pub struct Workspace {
    pub steppers: Steppers,
    pub slopes: Slopes,
    pub next: Candidate,
    pub residual: Residual,
    pub probe: ProbeScratch,
    pub sources: SourceWatch,
    pub scout: Scout,
    pub scouted_sizes: Vec<f64>,
}

#[derive(Default)]
pub struct Steppers {
    pub runge_kutta: RungeKutta,
    pub exponential: Exponential,
}

impl Steppers {
    pub fn get(&mut self, exponential: bool) -> &mut dyn for<'a> Stepper<Problem<'a>> {
        match exponential {
            true => &mut self.exponential,
            false => &mut self.runge_kutta,
        }
    }
}

/// Derivatives of the coefficients.
#[derive(Default)]
pub struct Slopes {
    /// At the solution, with the motion that the frame had when it got there.
    pub current: Vector,
    /// At the solution, along the planned path.
    pub start: Vector,
    /// At the candidate.
    pub end: Vector,
}

/// The state that an attempt has reached.
#[derive(Default)]
pub struct Candidate {
    pub coefficients: Vector,
    pub norms: Vec<f64>,
    /// Measured when the step is accepted, or has spilled too much.
    pub energies: Energies,
}
