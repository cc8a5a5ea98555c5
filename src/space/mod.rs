//! The kinds of axis, grids made of them, and how values on a grid lie in memory.

mod axis;
pub mod fourier;
pub mod hermite;
mod shape;
mod tensor;
#[cfg(test)]
mod tests;
mod transforms;

pub use axis::{GridAxis, Kind};
pub use shape::{Layout, MAX_DIMENSION, MultiIndex, Shape};
pub use tensor::{Picture, Space};
pub use transforms::Transforms;
