//! Tests through the C ABI, in one binary so that it links once.

mod linear;
mod nonlinear;
mod paper;
mod problems;
mod stiff;
mod support;
mod text;
mod unsolvable;
