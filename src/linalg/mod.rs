//! Aligned storage, SIMD kernels, BLAS calls and the thread pool. Knows nothing of PDEs.

mod pool;
mod vector;

pub use pool::Pool;
pub use vector::{GUARD, LANES, Vector, padded};
