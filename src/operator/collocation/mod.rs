//! An equation on a grid: its parts with exact flows, or its diagonal part and the remainder.

mod axis_flow;
mod by_length;
mod diagonal_flow;
mod flows;
mod mesh;
mod nonlocal;
mod remainder;
mod roughness;
mod speeds;
#[cfg(test)]
mod tests;

pub use flows::{Flows, Oscillator};
pub use mesh::Mesh;
pub use remainder::Remainder;
pub use roughness::roughness;
pub use speeds::Speeds;
