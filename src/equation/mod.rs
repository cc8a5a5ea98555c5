//! Equation text to a typed tree, split into terms and compiled for batches of points.

mod lexer;
mod model;
mod names;
mod pending;

pub use model::{Model, Pass, Query, Stage, Term};
pub use names::{Binding, Names, nearest};
pub use pending::*;
