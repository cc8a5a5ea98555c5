//! One axis: Hermite functions, quadrature, ladder operators, transforms and change of basis.

mod axis;
mod change;
mod functions;
mod ladder;
mod overlap;
mod quadrature;
mod tables;
mod wavenumber;

pub use axis::{Axis, Frame, MAX_ORDER};
pub use change::{Change, Lines};
pub use functions::functions;
pub use ladder::{monomial_bands, write_monomial};
pub use quadrature::{Quadrature, good_node_count};
pub use tables::AxisTransform;
pub use wavenumber::WavenumberTables;

#[cfg(test)]
mod tests;
