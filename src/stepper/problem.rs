//! A system at the start of a step, with all that a stepper needs to measure its own error.

use super::system::System;
use crate::error::Result;
use crate::linalg::{Pool, Vector};
use crate::ranks::Ranks;

/// What errors are relative to. That depends on the state which the step reaches.
pub trait Scale {
    /// Guesses the weights from the slope, for a method that iterates. Returns the weighted error
    /// that a sharp estimate may show.
    fn predict(&mut self, slope: &[f64]) -> Result<f64>;

    /// Takes the weights from the state that was reached.
    fn measure(&mut self, reached: &[f64]) -> Result<()>;

    /// 1 / size of each field.
    fn weights(&self) -> &[f64];
}

pub struct Problem<'a> {
    pub system: &'a mut dyn System,
    /// The right-hand side at the start.
    pub slope: &'a Vector,
    pub scale: &'a mut dyn Scale,
    /// How fast the top modes turn if they only oscillate, and else 0.
    pub top_frequency: f64,
    /// Whether the data changes with time, and whether it may jump within the step.
    pub is_unsteady: bool,
    pub may_jump: bool,
    /// The caller will not shorten the step.
    pub is_fixed: bool,
    pub max_memory: f64,
    pub ranks: &'a Ranks,
    pub pool: &'a Pool,
}
