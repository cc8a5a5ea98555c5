//! The frame and order that hold an expansion in the fewest modes.
//!
//! The axes are fitted one by one, each on a sketch of the coefficients. Guesses from the extents
//! and the moments in phase space come first, then Gauss-Newton steps on the tail.

mod cover;
mod descent;
mod frames;
mod guess;
mod sketch;
#[cfg(test)]
mod tests;
mod trial;

pub use cover::{Disc, cover, enclose};
pub use frames::{Effort, fit_axis, fit_basis};
