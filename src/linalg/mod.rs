//! Aligned storage, SIMD kernels, BLAS calls and the thread pool. Knows nothing of PDEs.

mod combine;
mod math;
mod math_wide;
mod pool;
pub mod stencil;
mod vector;

pub use combine::{Stack, combine, gram, mix, squared_sums};
pub use math::sin_cos;
pub use math_wide::Wide;
pub use pool::Pool;
pub use vector::{GUARD, LANES, Vector, padded};
