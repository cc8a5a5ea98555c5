//! Data with jumps, kinks or point masses, made smooth at a scale that a diffusion will not show.
//!
//! `docs/rough.md` has the method.

mod bands;
mod breaks;
mod chords;
mod quadrature;
mod smoothed;
mod support;
mod waves;

pub use bands::first_bands;
pub use smoothed::{Filter, Smoothed};
pub use support::decays;
