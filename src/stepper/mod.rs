//! Time steps: each method behind one trait, and the length of the next step.

mod clock;
mod exponential;
pub mod multistep;
mod pace;
mod problem;
mod runge_kutta;
pub mod splitting;
mod system;
mod tally;
mod trial;

pub use clock::Clock;
pub use exponential::{Exponential, StepGoal};
pub use pace::Pace;
pub use problem::{Problem, Scale};
pub use runge_kutta::RungeKutta;
pub use system::{AxisTerm, StencilTerm, System};
pub use tally::{Gauge, Tally};
pub use trial::{NO_DIGIT, Stepper, Trial};
