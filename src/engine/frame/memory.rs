//! All that the frame engine remembers from one step to the next, and so all that it must save.

use super::nodes::DenseCheck;
use crate::archive::Archive;
use crate::control::{Controllers, Discretisation, Motion};
use crate::error::Result;
use crate::estimate::{Trend, largest};
use crate::field::Expansion;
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

impl Memory {
    pub fn new(time: f64, solution: Expansion, norms: Vec<f64>) -> Self {
        let bandwidth = |axis: usize| solution.basis.get(axis).map_or(0.0, Axis::bandwidth);
        Memory {
            trend: Trend::new(time, largest(&norms), std::array::from_fn(bandwidth)),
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
            ("run.last_step", &mut self.last_step),
            ("run.host_step", &mut headroom.host_step),
        ] {
            archive.finite(name, std::slice::from_mut(value))?;
        }
        if headroom.widths <= 0.0 {
            return Err(Archive::damaged("the controller's memory"));
        }
        u.budget.persist(archive)?;
        u.probe.persist(&u.solution, archive)?;
        u.nodes.persist(archive)?;
        trend.persist(archive)?;
        self.pace.persist(archive)?;
        u.spectrum.persist(archive)?;
        self.motion.persist(archive)?;
        self.controllers.tolerance.orders.persist(archive)?;
        self.controllers.threshold.persist(archive)
    }
}
