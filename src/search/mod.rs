//! Finding bases: the first one for given data, the best for an expansion, and one for sources.

mod aliasing;
mod cut;
mod departure;
mod failure;
mod feature;
mod find;
mod fit;
mod gauge;
mod growth;
mod open_axes;
mod plan;
mod progress;
mod refine;
mod region;
mod rough;
mod sources;
mod survey;
#[cfg(test)]
mod tests;
mod tilted;
mod verify;
mod watch;
mod waves;

pub use aliasing::missed_between_nodes;
pub use departure::{Significant, find_departure, region_volume};
pub use find::{find_basis, project_checked};
pub use fit::{Effort, fit_basis};
pub use open_axes::{find_open_axes, watch_open_axes};
pub use rough::{Filter, Smoothed, decays, first_bands};
pub use sources::{Look, SourceWatch};
pub use tilted::find_tilted;
pub use watch::Watch;
