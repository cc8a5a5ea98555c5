//! Engines: each holds the solution in a space of its own kind, and steps it for the time loop.

pub mod frame;
pub mod grid;
mod interface;
mod leg;
mod lookout;
pub mod packet;

pub use interface::{Engine, Outline, Variation, Verdict};
pub use leg::{Counters, Leg, Stall, not_finite, rounding, shortest_step};
