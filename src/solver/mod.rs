//! The state behind a handle.

mod checkpoint;
mod digest;
mod file;
mod handle;
mod host_loop;
mod initial;
mod keys;
mod last_start;
mod options;
mod parts;
mod periodic;
mod problem;
mod query;
mod query_cache;
mod recovery;
mod stated;
mod stepping;
mod tables;
mod transfer;

use crate::run::{Context, Equation, Run};
use crate::settings::{Controller, Method, Settings};
use handle::Setup;
pub use handle::Solver;
pub use keys::KEYS;
pub use options::Value;
pub use transfer::Form;

#[cfg(all(test, target_arch = "x86_64"))]
mod tests;
