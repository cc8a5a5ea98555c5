//! An equation on a moving basis, as the system that a stepper sees.

mod agreement;
pub mod collocation;
mod evolution;
mod galerkin;
mod generators;
mod grid;
mod linear;
mod path;
mod pose;
mod stages;
mod stencil;
#[cfg(test)]
pub mod tests;

pub use agreement::agree_on_sources;
pub use evolution::{Base, Evolution};
pub use galerkin::Operator;
pub use grid::{Detail, Nodes};
pub use path::{Path, TAYLOR_TERMS, velocities_of};
pub use pose::{Generator, MAX_GENERATORS, Pose, Rates};
