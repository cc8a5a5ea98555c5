//! Tests through the C ABI, in one binary so that it links once.

mod linear;
mod nonlinear;
mod problems;
mod stiff;
mod support;
mod unsolvable;
