//! A run, and the time loop that moves it on.

mod advance;
mod choice;
mod context;
mod equation;
mod hosted;
mod march;
mod on_grid;
mod rough;
mod state;
#[cfg(test)]
mod tests;
mod working;

pub use context::{Context, Start};
pub use equation::Equation;
pub use state::Run;
