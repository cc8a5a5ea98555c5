//! Expansions in D dimensions: layout, transforms, projection, evaluation and change of basis.

mod basis;
mod copy;
mod derivative;
mod evaluate;
pub mod grid;
mod harmonics;
mod ladder_map;
mod measure;
mod modulate;
mod nodal;
pub mod nonlocal;
mod rebase;
mod sampler;
mod series;
mod shells;
mod spectral;
mod tilt;
mod tilted_values;
mod transform;

pub use crate::space::{Layout, MAX_DIMENSION, MultiIndex, Shape};
pub use basis::{Basis, Expansion};
pub use copy::{copy_overlap, from_host, to_host};
pub use harmonics::modes_have_gap;
pub use ladder_map::LadderMap;
pub use measure::{combine_norms, mode_energies, norms};
pub use modulate::{modulate, modulate_by, tabulate_turns};
pub use nodal::project;
pub use sampler::Sampler;
pub use series::Series;
pub use shells::Shells;
pub use spectral::Multiplier;
pub use tilt::{Column, Placement, Point, Square, Tilt, list_grid};
pub use transform::Transform;

#[cfg(test)]
mod tests;
