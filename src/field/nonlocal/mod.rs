//! Convolutions on a grid with no periodic images, and the quadratures that their tables need.

mod axes;
mod convolution;
mod gridding;
mod laplace;
mod padding;
mod panels;
mod rules;
mod tables;

pub use axes::{Matrix, axes_in, broadcast, crop};
pub use convolution::{convolution_tables, even_axis};
pub use padding::{NEAR_RANGE, Padding};
pub use panels::Panels;
pub use rules::Weight;
pub use tables::check_finite;
