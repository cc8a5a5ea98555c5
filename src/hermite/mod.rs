//! One axis: Hermite functions, quadrature, ladder operators, transforms and change of basis.

mod axis;
mod ladder;

pub use axis::{Axis, Frame, MAX_ORDER};
pub use ladder::{monomial_bands, write_monomial};
