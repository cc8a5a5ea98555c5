//! Indicators, the two controllers, the moving frame and the error ledger.

mod limits;

pub use limits::Limits;
