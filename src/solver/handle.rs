//! All that a handle holds.

use super::digest::FileId;
use super::last_start::LastStart;
use super::query_cache::QueryCache;
use super::stated::Initial;
use crate::equation::Names;
use crate::error::{Result, fail};
use crate::field::{Basis, MAX_DIMENSION};
use crate::host::HostMonitor;
use crate::limits::Limits;
use crate::linalg::Pool;
use crate::ranks::{HostReduction, Ranks};
use crate::run::{Context, Equation, Run, Start};
use crate::settings::Settings;
use crate::space::Space;
use crate::space::hermite::Axis;

#[derive(Default)]
pub struct Solver {
    pub(super) setup: Setup,
    /// `None` until there is initial data, and while its projection is put off.
    pub(super) run: Option<Run>,
    /// Where the arrays that the host wants carried still live.
    pub(super) previous_basis: Option<Basis>,
    /// The same with a periodic axis.
    pub(super) previous_grid: Option<Space>,
    pub(super) queries: QueryCache,
    /// No step was taken since a load, so binding a name restores a callback and changes nothing.
    pub(super) just_loaded: bool,
    /// What the last load read, unless that was a buffer.
    pub(super) loaded_file: Option<FileId>,
    /// Whether another rank held other members or parameters, when the ranks last called together.
    pub(super) members_differ: bool,
    /// A call that may change `run` is under way.
    pub(super) in_flux: bool,
    /// Such a call was refused memory, so the ranks may no longer remember the same.
    pub(super) ranks_differ: bool,
}

/// All that the host has stated.
#[derive(Default)]
pub(super) struct Setup {
    pub(super) settings: Settings,
    /// Follows from `settings` and `names`.
    pub(super) limits: Limits,
    /// Has no coordinates before the declaration, but may have bindings.
    pub(super) names: Names,
    pub(super) equation: Option<Equation>,
    /// Kept while the run is at its initial data, or can be done again from there.
    pub(super) initial: Option<Initial>,
    pub(super) last_start: LastStart,
    pub(super) hints: [Option<Axis>; MAX_DIMENSION],
    pub(super) host_stops: Vec<f64>,
    /// The host's stops and the equation's.
    pub(super) stops: Vec<f64>,
    pub(super) monitor: Option<HostMonitor>,
    pub(super) ranks: Ranks,
    pub(super) pool: Pool,
    /// See `Setup::mend`.
    pub(super) needs_mending: bool,
}

impl Setup {
    pub(super) fn context(&mut self) -> Context<'_> {
        let hints = &self.hints[..self.names.coordinates.len()];
        Context {
            settings: &self.settings,
            limits: &self.limits,
            names: &self.names,
            equation: self.equation.as_mut(),
            stops: &self.stops,
            monitor: self.monitor.as_ref(),
            initial: self.initial.as_mut().map(|initial| Start {
                time: initial.stated.time,
                data: &mut initial.data,
                bands: &mut initial.stated.bands,
                hints,
            }),
            ranks: &self.ranks,
            pool: &self.pool,
        }
    }
}

impl Solver {
    pub fn dimension(&self) -> Result<usize> {
        match self.setup.names.coordinates.len() {
            0 => fail!(Sequence, "nothing is declared yet; call ahs_declare first"),
            dimension => Ok(dimension),
        }
    }

    pub fn set_monitor(&mut self, monitor: Option<HostMonitor>) {
        self.setup.monitor = monitor;
    }

    pub fn set_reduction(&mut self, reduction: Option<HostReduction>) {
        self.setup.ranks = Ranks(reduction);
        self.project_again();
    }

    /// Runs a call that all ranks make together, and gives them all the same outcome.
    pub fn collectively(&mut self, call: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        self.in_flux = true;
        let result = self.setup.mend().and_then(|()| call(self));
        let result = result.and_then(|()| self.compare_members());
        let result = self.setup.ranks.agree(result);
        self.in_flux = false;
        result
    }
}
