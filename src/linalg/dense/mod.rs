//! Small dense matrices and their exponentials, banded factors, least squares, and vector sums.

mod banded;
mod doubling;
mod least_squares;
mod matrices;
mod rows;
mod small;
mod sparse;
mod sums;

pub use super::blas::add_product;
pub use banded::{Band, Factors};
pub use doubling::{Doubling, Exponentials};
pub use least_squares::{MOST_UNKNOWNS, least_squares};
pub use matrices::{apply, inverse, row_sum_norm};
pub use rows::{dot_rows, subtract_rows};
pub use small::{Small, inner, magnitude};
pub use sparse::Sparse;
pub use sums::{add_scaled, add_weighted, dot, scale, sum_alternate_rows};
