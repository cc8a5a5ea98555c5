//! Expansions in D dimensions: layout, transforms, projection, evaluation and change of basis.

mod basis;
mod sampler;
mod shape;

pub use basis::{Basis, Expansion};
pub use sampler::Sampler;
pub use shape::{Layout, MAX_DIMENSION, MultiIndex, Shape};
