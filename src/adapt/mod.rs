//! Indicators, the two controllers, the moving frame and the error ledger.

mod indicators;
mod journal;
mod limits;
mod threshold;

pub use indicators::{Indicators, indicators};
pub use journal::{Event, EventKind, Journal, Sums};
pub use limits::Limits;
pub use threshold::{Direction, Threshold, ThresholdSettings};
