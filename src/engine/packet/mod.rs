//! Coefficients in a tilted frame that follows the exact flow of the equation's quadratic part.

mod call;
mod flow;
mod gain;
mod remainder;
mod scouting;
mod state;
mod steps;
mod stride;
mod symbol;
#[cfg(test)]
mod tests;
mod view;
mod workspace;

pub use call::PacketEngine;
pub use state::PacketState;
pub use workspace::PacketWork;
