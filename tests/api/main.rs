//! Tests through the C ABI, in one binary so that it links once.

mod callbacks;
mod checkpoints;
mod grids;
mod host_loop;
mod linear;
mod manual;
mod nonlinear;
mod options;
mod paper;
mod periodic;
mod problems;
mod queries;
mod random;
mod ranks;
mod sources;
mod stiff;
mod support;
mod text;
mod unsolvable;
