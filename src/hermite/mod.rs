//! One axis: Hermite functions, quadrature, ladder operators, transforms and change of basis.

mod axis;

pub use axis::{Axis, Frame, MAX_ORDER};
