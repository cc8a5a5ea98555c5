//! What a time stepper needs to know of an equation.

use crate::error::Result;
use crate::field::{MAX_DIMENSION, Shape};
use crate::linalg::Vector;
use num_complex::Complex64;

/// `weight X^power D^derivative` along one axis, where X and D multiply and differentiate by the
/// frame's own coordinate.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct AxisTerm {
    pub field: usize,
    pub axis: usize,
    pub power: u8,
    pub derivative: u8,
    pub weight: Complex64,
}

/// `weight` times a product over the axes of `X^power D^derivative`, from one field to another.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct StencilTerm {
    pub target: usize,
    pub source: usize,
    /// Power and derivative on each axis.
    pub factors: [(u8, u8); MAX_DIMENSION],
    pub weight: Complex64,
}

/// `w' = F(elapsed, w)` over one step, with `elapsed` counted from its start.
pub trait System {
    fn shape(&self) -> Shape;

    fn rhs(&mut self, elapsed: f64, w: &Vector, out: &mut [f64]) -> Result<()>;

    /// Whether `F = L(elapsed) w + source(elapsed)`, with `L` linear over the reals.
    fn is_linear(&self) -> bool;

    /// Whether `L` of a linear system stays the same over the step.
    fn is_steady(&self) -> bool;

    fn has_source(&self) -> bool;

    /// `L(elapsed) w` of a linear system.
    fn linear_part(&mut self, elapsed: f64, w: &Vector, out: &mut [f64]) -> Result<()>;

    /// Lists `L` of a steady linear system if each term acts on one field along one axis.
    fn separate(&mut self, terms: &mut Vec<AxisTerm>) -> Result<bool>;

    /// Lists `L(elapsed)` if the system is linear and that is a stencil, which all ranks agree on.
    fn list_stencil(&mut self, elapsed: f64, terms: &mut Vec<StencilTerm>) -> bool;

    /// Counts a linear solve, which does the job of an evaluation.
    fn count_evaluation(&mut self);
}
