//! Adaptive Hermite spectral methods for time-dependent PDEs on all of R^D.
//!
//! The public interface is the C ABI of `include/ahs.h`; `docs/architecture.md` maps the rest.

#![deny(unsafe_code)]

#[cfg(feature = "openblas")]
use {blas_src as _, openblas_src as _};

mod archive;
mod control;
mod engine;
mod equation;
mod error;
mod estimate;
#[allow(unsafe_code)]
mod ffi;
mod field;
mod host;
mod limits;
#[allow(unsafe_code)]
mod linalg;
mod operator;
mod ranks;
mod refusal;
mod run;
mod search;
mod settings;
mod solver;
mod space;
mod stepper;
mod surroundings;
mod table;

pub use ffi::*;

#[cfg(all(test, feature = "all-tests"))]
#[allow(unsafe_code)]
#[path = "../tests/api/main.rs"]
mod api;
#[cfg(all(test, feature = "all-tests"))]
extern crate self as ahs;
#[cfg(all(test, feature = "all-tests"))]
use api::{problems, support};

#[global_allocator]
static ALLOCATOR: linalg::WithReserve = linalg::WithReserve;
