//! What a run reads from the handle.

use super::equation::Equation;
use crate::equation::{Formula, Names};
use crate::error::{Error, Status};
use crate::host::HostMonitor;
use crate::limits::Limits;
use crate::linalg::Pool;
use crate::ranks::Ranks;
use crate::settings::Settings;
use crate::space::hermite::Axis;
use crate::surroundings::Surroundings;

/// Initial data, with the host's hints at a basis for it.
pub struct Start<'a> {
    pub time: f64,
    pub data: &'a mut Formula,
    pub hints: &'a [Option<Axis>],
}

pub struct Context<'a> {
    pub settings: &'a Settings,
    pub limits: &'a Limits,
    pub names: &'a Names,
    pub equation: Option<&'a mut Equation>,
    /// Ascending.
    pub stops: &'a [f64],
    pub monitor: Option<&'a HostMonitor>,
    /// While the run can be done again from it.
    pub initial: Option<Start<'a>>,
    pub ranks: &'a Ranks,
    pub pool: &'a Pool,
}

impl<'a> Context<'a> {
    pub fn surroundings(&self) -> Surroundings<'a> {
        Surroundings {
            settings: self.settings,
            limits: self.limits,
            names: self.names,
            stops: self.stops,
            monitor: self.monitor,
            ranks: self.ranks,
            pool: self.pool,
        }
    }
}

pub fn no_equation() -> Error {
    Error::new(
        Status::Sequence,
        "there is no equation to step; call ahs_set_equation",
    )
}
