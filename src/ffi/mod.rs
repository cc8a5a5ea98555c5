//! The C exports: thin calls into `solver`, behind one guard.
//!
//! The doc comments of the public items become `include/ahs.h`, in the order of the modules below.

// One safety contract holds for all exports; it is stated once, on `ahs_solver`.
#![allow(non_camel_case_types, clippy::missing_safety_doc)]

mod arguments;
mod callbacks;
mod constants;
mod float_mode;
mod guard;
mod handle;
mod this_thread;

// Stating the problem.
mod problem;

// Tuning and counters.
mod options;

// Solving.
mod stepping;

// Reading the solution.
mod results;

// Solving inside a host's own loop.
mod host_loop;

// Restarts.
mod checkpoint;

pub use callbacks::{ahs_argument_count, ahs_function, ahs_monitor, ahs_operator, ahs_reduction};
pub use checkpoint::*;
pub use constants::*;
pub use guard::ahs_solver;
pub use handle::*;
pub use host_loop::*;
pub use options::*;
pub use problem::*;
pub use results::*;
pub use stepping::*;
