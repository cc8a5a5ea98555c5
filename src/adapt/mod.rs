//! Indicators, the two controllers, the moving frame and the error ledger.

mod limits;
mod threshold;

pub use limits::Limits;
pub use threshold::{Direction, ThresholdSettings};
