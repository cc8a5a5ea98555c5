//! Indicators, the two controllers, the moving frame and the error ledger.

mod fit;
mod indicators;
mod journal;
mod limits;
mod search;
mod threshold;
mod watch;

pub use fit::{Effort, cover, fit_basis, needed_order};
pub use indicators::{Indicators, indicators};
pub use journal::{Event, EventKind, Journal, Sums};
pub use limits::Limits;
pub use search::{Found, find_basis, project_checked};
pub use threshold::{Direction, Threshold, ThresholdSettings};
pub use watch::Watch;
