//! The state behind a handle.

mod checkpoint;
mod digest;
mod file;
mod handle;
mod host_loop;
mod initial;
mod keys;
mod options;
mod parts;
mod problem;
mod query;
mod query_cache;
mod stated;
mod stepping;
mod tables;

use crate::run::{Context, Equation, Run};
use crate::settings::{Controller, Method, Settings};
use handle::Setup;
pub use handle::Solver;
pub use host_loop::Form;
pub use keys::KEYS;
pub use options::Value;
