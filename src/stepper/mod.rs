//! Explicit and exponential time steps for a system of coefficients.

mod system;

pub use system::{AxisTerm, System};
