//! Bounds on formulas over boxes of space and time: what their samples cannot show.

mod bounds;
mod interval;
mod scout;
mod survey;
mod switches;
#[cfg(test)]
mod tests;
mod tube;

pub use interval::Interval;
pub use scout::{Findings, Scout};
pub use switches::next_switch;
pub use tube::{Track, Tube};
