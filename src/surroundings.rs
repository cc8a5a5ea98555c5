//! What a call reads from the handle, and no step changes.

use crate::equation::Names;
use crate::host::HostMonitor;
use crate::limits::Limits;
use crate::linalg::Pool;
use crate::ranks::Ranks;
use crate::settings::{Controller, Settings};

#[derive(Clone, Copy)]
pub struct Surroundings<'a> {
    pub settings: &'a Settings,
    pub limits: &'a Limits,
    pub names: &'a Names,
    /// Ascending.
    pub stops: &'a [f64],
    pub monitor: Option<&'a HostMonitor>,
    pub ranks: &'a Ranks,
    pub pool: &'a Pool,
}

impl Surroundings<'_> {
    pub fn keeps_tolerance(&self) -> bool {
        self.settings.controller == Controller::Tolerance
    }

    pub fn has_period(&self) -> bool {
        let periods = &self.settings.period[..self.names.coordinates.len()];
        periods.iter().any(|&period| period > 0.0)
    }

    pub fn fixed_step(&self) -> Option<f64> {
        Some(self.settings.dt).filter(|&dt| dt > 0.0)
    }
}
