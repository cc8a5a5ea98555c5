//! What a section of a schedule reads.

use super::schedule::AXES;
use crate::field::MAX_DIMENSION;
use num_complex::Complex64;

pub struct Sources<'a> {
    pub t: f64,
    pub probing: bool,
    pub scalars: &'a [f64],
    pub coordinates: [&'a [f64]; MAX_DIMENSION],
    pub integrals: &'a [Complex64],
    pub inputs: &'a [f64],
    pub plane_len: usize,
    /// Points along each axis and the members.
    pub extents: [usize; AXES],
    pub tables: &'a [f64],
    /// Where the tables of each axis begin.
    pub table_starts: [usize; AXES],
}
