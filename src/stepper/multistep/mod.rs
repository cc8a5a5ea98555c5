//! An exponential Adams method: a diagonal linear part is solved exactly, and the remainder is
//! integrated from its past values, with two evaluations a step.

mod history;
mod steps;
#[cfg(test)]
mod tests;

pub use history::History;
pub use steps::{Multistep, Semilinear, Tables};
