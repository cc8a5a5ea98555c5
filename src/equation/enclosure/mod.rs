//! Bounds on formulas over boxes of space and time: what their samples cannot show.

mod bounds;
mod interval;
mod scout;
mod switches;
#[cfg(test)]
mod tests;

pub use interval::Interval;
pub use scout::{Findings, Scout, Track, Tube};
pub use switches::next_switch;
