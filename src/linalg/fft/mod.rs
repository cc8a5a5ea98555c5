//! Unitary Fourier transforms of the lines of split planes.
//!
//! `rustfft` takes any length, one interleaved line at a time. For lengths with small factors,
//! `columns` transforms a register's worth of lines at once where they lie, which is faster.

mod columns;
mod general;
mod job;
mod lines;
mod plan;
#[cfg(test)]
mod tests;

pub use columns::Direction;
pub use job::Lines;
pub use lines::FftScratch;
pub use plan::Fft;
