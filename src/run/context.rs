//! What a run reads from the handle.

use super::equation::Equation;
use super::working::{Working, smoothing_goal};
use crate::equation::{Formula, InitialData, Names};
use crate::error::{Error, Result, Status};
use crate::host::HostMonitor;
use crate::limits::Limits;
use crate::linalg::Pool;
use crate::ranks::Ranks;
use crate::search::{Filter, Smoothed};
use crate::settings::Settings;
use crate::space::hermite::Axis;
use crate::surroundings::Surroundings;

/// Initial data, with the host's hints at a basis for it.
pub struct Start<'a> {
    pub time: f64,
    pub data: &'a mut InitialData,
    /// The wavenumber on each axis at which rough data is cut off. Empty for data taken as it is.
    pub bands: &'a mut Vec<f64>,
    pub hints: &'a [Option<Axis>],
}

impl Start<'_> {
    /// The state of a run that aims at `margin` times the tolerance.
    pub(super) fn working(
        &mut self,
        equation: &mut Equation,
        around: Surroundings<'_>,
        margin: f64,
    ) -> Result<Working> {
        if self.bands.is_empty() {
            return Working::start(self.time, (self.data.formula(), self.hints), around, margin);
        }
        let smoothed = self.smoothed(equation, around, margin)?;
        Working::from_smoothed((self.time, &smoothed), equation, around, margin)
    }

    /// What that state is, unless it has been smoothed.
    pub(super) fn formula(&mut self) -> Option<&mut Formula> {
        self.bands.is_empty().then(|| self.data.formula())
    }

    pub(super) fn smoothed(
        &mut self,
        equation: &Equation,
        around: Surroundings<'_>,
        margin: f64,
    ) -> Result<Smoothed> {
        let model = equation.operator.model();
        let filter = Filter {
            bands: self.bands,
            goal: smoothing_goal(margin, around),
            keeps_norm: !model.linear && model.integrals > 0,
        };
        Smoothed::new(self.data, (self.time, self.hints), &filter, around)
    }

    pub(super) fn with_bands<'a>(&'a mut self, bands: &'a mut Vec<f64>) -> Start<'a> {
        Start {
            time: self.time,
            data: self.data,
            bands,
            hints: self.hints,
        }
    }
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
