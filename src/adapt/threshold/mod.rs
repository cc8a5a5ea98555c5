//! The paper's controller: move, scale and change the order when an indicator crosses a threshold.

mod settings;

pub use settings::{Direction, ThresholdSettings};
