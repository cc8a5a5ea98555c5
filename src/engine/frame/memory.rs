//! All that the frame engine remembers from one step to the next, and so all that it must save.

use super::nodes::DenseCheck;
use crate::archive::Archive;
use crate::control::{Controllers, Discretisation, Motion};
use crate::error::Result;
use crate::estimate::{Collapse, largest};
use crate::field::{Expansion, MAX_DIMENSION};
use crate::space::hermite::Axis;
use crate::stepper::Pace;

#[derive(Clone)]
pub struct Memory {
    pub u: Discretisation,
    pub controllers: Controllers,
    pub motion: Motion,
    pub pace: Pace,
    pub last_step: f64,
    pub dense_check: DenseCheck,
    pub trend: Trend,
}

/// For telling why a run failed: where it began, and how it has grown since.
#[derive(Clone)]
pub struct Trend {
    pub start_time: f64,
    pub start_norm: f64,
    pub start_bandwidths: [f64; MAX_DIMENSION],
    /// Of the norm, in the last step.
    pub growth_rate: f64,
    pub collapse: Collapse,
}

impl Memory {
    pub fn new(time: f64, solution: Expansion, norms: Vec<f64>) -> Self {
        let bandwidth = |axis: usize| solution.basis.get(axis).map_or(0.0, Axis::bandwidth);
        Memory {
            trend: Trend {
                start_time: time,
                start_norm: largest(&norms),
                start_bandwidths: std::array::from_fn(bandwidth),
                growth_rate: 0.0,
                collapse: Collapse::default(),
            },
            u: Discretisation::new(solution, norms),
            controllers: Controllers::default(),
            motion: Motion::default(),
            pace: Pace::default(),
            last_step: 0.0,
            dense_check: DenseCheck::default(),
        }
    }

    pub fn equation_changed(&mut self) {
        self.u.spectrum.fresh_for = 0;
        self.dense_check.due_in = 0;
    }

    /// Everything but the solution.
    pub fn persist(&mut self, archive: &mut Archive<'_>) -> Result<()> {
        let (u, trend) = (&mut self.u, &mut self.trend);
        let headroom = &mut self.controllers.tolerance.headroom;
        archive.count("audit.in", &mut self.dense_check.due_in)?;
        archive.count("audit.interval", &mut self.dense_check.interval)?;
        archive.flag("run.jumped", &mut u.jumped)?;
        archive.flag("run.roomy", &mut headroom.is_included)?;
        archive.flag("run.host_data", &mut u.has_host_data)?;
        for (name, value) in [
            ("run.headroom", &mut headroom.widths),
            ("run.loosest_tolerance", &mut u.budget.loosest_tolerance),
            ("run.margin", &mut u.budget.margin),
            ("run.last_step", &mut self.last_step),
            ("run.host_step", &mut headroom.host_step),
            ("run.start_time", &mut trend.start_time),
            ("run.start_norm", &mut trend.start_norm),
            ("run.growth_rate", &mut trend.growth_rate),
        ] {
            archive.finite(name, std::slice::from_mut(value))?;
        }
        archive.finite("run.start_bandwidths", &mut trend.start_bandwidths)?;
        archive.finite("run.norms", &mut u.budget.norms)?;
        archive.finite("run.swings", &mut u.budget.falls)?;
        if !(u.budget.margin > 0.0 && u.budget.margin <= 1.0 && headroom.widths > 0.0) {
            return Err(Archive::damaged("the controller's memory"));
        }
        u.budget.ledger.persist(archive)?;
        u.probe.persist(&u.solution, archive)?;
        u.nodes.persist(archive)?;
        trend.collapse.persist(archive)?;
        self.pace.persist(archive)?;
        u.spectrum.persist(archive)?;
        self.motion.persist(archive)?;
        self.controllers.tolerance.orders.persist(archive)?;
        self.controllers.threshold.persist(archive)
    }
}
