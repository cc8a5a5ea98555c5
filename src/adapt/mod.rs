//! Indicators, the two controllers, the moving frame and the error ledger.

mod collapse;
mod evolution;
mod fit;
mod indicators;
mod journal;
mod ledger;
mod limits;
mod motion;
mod order;
mod probe;
mod search;
mod sizes;
mod sources;
mod spectrum;
mod threshold;
mod watch;

pub use collapse::Collapse;
pub use evolution::{Base, Clock, Evolution};
pub use fit::{Effort, cover, fit_basis, needed_order};
pub use indicators::{Indicators, indicators};
pub use journal::{Event, Journal};
pub use ledger::{Cause, Estimate, Ledger};
pub use limits::Limits;
pub use motion::{Motion, Path, Rates, best_drift};
pub use order::{
    Orders, Spill, better_axes, extrapolated, is_worth_a_jump, stretched, trimmed, with_headroom,
    with_spare_modes,
};
pub use probe::{Probe, ProbeScratch, Spread, Stride};
pub use search::{find_basis, project_checked};
pub use sizes::{Energies, Sizes};
pub use sources::{Look, SourceWatch};
pub use spectrum::Spectrum;
pub use threshold::{Direction, Threshold, ThresholdSettings};
pub use watch::Watch;
