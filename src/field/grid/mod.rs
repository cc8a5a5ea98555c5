//! Fields held as values on a grid: their norms, where they lie, and moving them to another grid.

mod profile;
mod resize;
#[cfg(test)]
mod tests;
mod values;
mod weights;

pub use profile::{Extents, HERMITE_GUARD, Levels, Missing, Profile, SIDES, Side};
pub use resize::Resize;
pub use values::{sample, series};
pub use weights::Quadratures;
