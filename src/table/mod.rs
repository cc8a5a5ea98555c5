//! Values on the host's own tensor grid, as a smooth function.
//!
//! The interpolant is a spline of high degree. Its spectrum all but ends where that of the table
//! does, so it needs no finer basis than the table itself.

mod data;
mod knots;
mod margins;
mod spline;

pub use data::{Table, Tabulated};
pub use spline::Spline;
