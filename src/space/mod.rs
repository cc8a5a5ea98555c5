//! The kinds of axis, and how values on several of them lie in memory.

pub mod hermite;
mod shape;

pub use shape::{Layout, MAX_DIMENSION, MultiIndex, Shape};
