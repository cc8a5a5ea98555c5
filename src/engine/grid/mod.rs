//! The engine for values on a grid of Fourier and Hermite axes, stepped by splitting or by an
//! exponential multistep method.

mod background;
mod call;
mod closer_look;
mod entry;
mod hosted;
mod inherit;
mod judge;
mod planning;
mod regrid;
mod resolution;
mod scouting;
mod seeds;
mod sources;
mod state;
mod steps;
mod system;
mod view;
mod workspace;

pub use call::GridEngine;
pub use entry::{Origin, enter};
pub use resolution::Fill;
pub use state::{GridMethod, GridState, persist_space};
pub use workspace::GridWork;
