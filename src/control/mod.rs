//! The controllers, which choose the basis: `tolerance`, `threshold` and `off`.

mod controllers;
mod cost;
mod discretisation;
mod headroom;
mod interface;
mod journal;
mod motion;
mod order;
mod placement;
mod reach;
mod sway;
mod threshold;
mod tolerance;

pub use controllers::Controllers;
pub use cost::{Meter, galerkin_cost};
pub use discretisation::{Discretisation, LEAST_LOSS, Occasion};
pub use headroom::{HEADROOM, HYSTERESIS};
pub use interface::{Demand, SPILL_SHARE};
pub use journal::{Event, Journal};
pub use motion::{Motion, best_drift};
pub use order::{Orders, trimmed, with_headroom, with_spare_modes};
pub use placement::{Rules, disc};
pub use reach::{Look, Reach, is_faint};
pub use sway::{Pull, Sway};
