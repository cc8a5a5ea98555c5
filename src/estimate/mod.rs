//! The errors of a run: what each step adds, how that grows, and what the next step may add.

mod budget;
mod collapse;
mod defects;
mod indicators;
mod ledger;
mod outskirts;
mod probe;
mod sizes;
mod spectrum;
mod spill;
mod tangent;
mod trend;

pub use budget::{Budget, ENVELOPE_SHARE, largest};
pub use defects::{Defects, FITTED_SHARE};
pub use indicators::{Exterior, FrequencySpectrum, Indicators, indicators, lines};
pub use ledger::{Cause, Estimate, Ledger};
pub use outskirts::{Core, NO_RATE, growth_outside};
pub use probe::{Gains, Probe, Spread, Stride};
pub use sizes::{Energies, SMALLEST_NORM, Sizes, needed_order};
pub use spectrum::Spectrum;
pub use spill::Spill;
pub use tangent::ProbeScratch;
pub use trend::{Symptoms, Trend};
