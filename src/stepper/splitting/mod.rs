//! High-order splitting: a step is a sequence of exact flows, so that only accuracy limits it.

mod forecast;
mod schemes;
mod steps;
#[cfg(test)]
mod tests;

pub use forecast::Forecast;
pub use schemes::Scheme;
pub use steps::{Split, Splitting};
