//! Engines: each holds the solution in a space of its own kind, and steps it for the time loop.

pub mod frame;
mod interface;
mod leg;

pub use interface::{Engine, Outline, Variation, Verdict};
pub use leg::{Counters, Leg, Stall, rounding, shortest_step};
