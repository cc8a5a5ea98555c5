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

pub struct Context<'a> {
    pub settings: &'a Settings,
    pub limits: &'a Limits,
    pub names: &'a Names,
    pub equation: Option<&'a mut Equation>,
    /// Ascending.
    pub stops: &'a [f64],
    pub monitor: Option<&'a HostMonitor>,
    /// The initial data and the hints, while the run has not left them.
    pub initial: Option<(&'a mut Formula, &'a [Option<Axis>])>,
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
