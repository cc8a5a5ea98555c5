//! Aligned storage, SIMD kernels, BLAS calls and the thread pool. Knows nothing of PDEs.

pub mod adams;
mod blas;
#[cfg(test)]
mod blas_tests;
mod blend;
mod combine;
pub mod dense;
mod dots;
mod fft;
mod flow;
mod folded;
mod halves;
pub mod large;
mod line;
mod math;
mod math_erf;
#[cfg(test)]
mod math_tests;
mod math_wide;
mod memory;
mod norm;
mod pool;
mod product;
mod reserve;
mod rotate;
pub mod route;
mod simd;
pub mod stencil;
pub mod subnormals;
mod tile;
mod vector;
mod workers;

pub use blend::{Blend, BlendPart, blend};
pub use combine::{Stack, combine, gram, mix};
pub use dots::add_dots;
pub use fft::{Direction, Fft, FftScratch, Lines};
pub use flow::{PairRate, Rate, flow, flow_pair, multiply, multiply_into};
pub use folded::Folded;
pub use line::{Diagonal, Line};
pub use math::sin_cos;
pub use math_wide::Wide;
pub use memory::physical_memory;
pub use norm::norm;
pub use pool::Pool;
pub use product::{Product, Strided};
pub use reserve::{ExtraReserve, WithReserve, require_working_memory};
pub use rotate::rotate;
pub(crate) use simd::with_best_simd;
pub use simd::{multiply_add, transpose, vectorized};
pub use vector::{GUARD, LANES, Vector, padded, staggered};

#[cfg(test)]
pub(crate) mod tests;
