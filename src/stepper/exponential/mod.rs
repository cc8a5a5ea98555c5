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
mod solvers;
mod step;
#[cfg(test)]
mod tests;

pub use flow::StepGoal;
pub use step::Exponential;
