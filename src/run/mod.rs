//! A run, and the time loop that moves it on.

mod context;
mod hosted;
mod march;
mod state;
#[cfg(test)]
mod tests;

pub use context::Context;
pub use state::Run;
