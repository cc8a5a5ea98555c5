//! What a query is evaluated on.

use crate::field::{Basis, Series};
use crate::solver::Setup;

/// Doubles evaluated at a time: enough to amortise a call, few enough to stay in the cache.
pub(super) const BLOCK: usize = 1 << 17;

/// The solution that a query reads.
#[derive(Clone, Copy)]
pub(super) struct Scene<'a> {
    pub(super) t: f64,
    pub(super) u: &'a Series<'a>,
    /// Hermite functions that reach as far as the solution does.
    pub(super) basis: &'a Basis,
    /// The relative size of the solution at the ends of a window.
    pub(super) edge: f64,
    pub(super) setup: &'a Setup,
}
