//! Fields held as values on a grid: their norms, where they lie, and moving them to another grid.

mod distribution;
mod profile;
mod resize;
mod seam;
#[cfg(test)]
mod tests;
mod totals;
mod values;
mod weights;

pub use profile::{Extents, HERMITE_GUARD, Levels, Missing, Profile, SIDES, Side};
pub use resize::Resize;
pub use seam::check_seams;
pub use values::{basis_of, interpolated, kinds_of, sample, series, translate};
pub use weights::Quadratures;
