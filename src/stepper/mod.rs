//! Explicit and exponential time steps for a system of coefficients.

mod exponential;
mod system;

pub use exponential::{Attempt, Exponential, StepGoal};
pub use system::{AxisTerm, System};
