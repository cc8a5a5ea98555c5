//! The engine for Galerkin coefficients in a moving Hermite frame.

mod call;
mod commit;
mod coverage;
mod diagnosis;
mod judge;
mod memory;
mod nodes;
mod plan;
mod planning;
mod propose;
mod residual;
mod scale;
mod scouting;
mod start;
mod state;
mod steps;
mod workspace;

pub use call::FrameEngine;
pub use start::{INITIAL_SHARE, not_found, start};
pub use state::FrameState;
pub use steps::evaluation_cost;
