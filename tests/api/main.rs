//! Tests through the C ABI, in one binary so that it links once.

mod backgrounds;
mod callbacks;
mod checkpoints;
mod formulas;
mod grids;
mod honesty;
mod host_loop;
mod integrals;
mod linear;
mod manual;
mod nonlinear;
mod nonlocal;
mod options;
mod paper;
mod periodic;
pub(crate) mod problems;
mod queries;
mod random;
mod ranks;
mod rough;
mod sources;
mod stiff;
pub(crate) mod support;
mod tables;
mod text;
mod tilted;
mod unsolvable;
