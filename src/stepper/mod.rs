//! Explicit and exponential time steps for a system of coefficients.

pub mod explicit;
mod exponential;
mod pace;
mod system;

pub use exponential::{Exponential, StepGoal};
pub use pace::Pace;
pub use system::{AxisTerm, StencilTerm, System};
