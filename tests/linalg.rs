//! The unit tests of `linalg/` alone, so that they can run with OpenBLAS at little cost.

// `linalg` is not public, so it is compiled in, with much that is not needed here.
#![allow(dead_code, unused_imports, unused_macros)]

#[path = "../src/error.rs"]
mod error;
#[path = "../src/linalg/mod.rs"]
mod linalg;
#[path = "../src/refusal.rs"]
mod refusal;

// For its link to OpenBLAS.
use ahs as _;
