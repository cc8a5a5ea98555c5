//! All that a run remembers from one step to the next, and so all that a checkpoint must hold.

use super::Run;
use super::hosted::HEADROOM;
use crate::adapt::{Collapse, Ledger, Motion, Orders, Probe, Spectrum, Threshold};
use crate::archive::Archive;
use crate::error::Result;
use crate::field::{Expansion, MAX_DIMENSION};
use crate::operator::Nodes;
use crate::space::hermite::Axis;
use crate::stepper::Pace;

/// An unknown's size is at least this share of its envelope.
pub const ENVELOPE_SHARE: f64 = 0.3;

#[derive(Clone)]
pub struct Memory {
    pub norms: Vec<f64>,
    /// For each unknown, about what its norm falls by in a step; see `Run::settled_error`.
    pub swings: Vec<f64>,
    pub ledger: Ledger,
    pub probe: Probe,
    pub pace: Pace,
    pub spectrum: Spectrum,
    pub motion: Motion,
    pub orders: Orders,
    pub threshold: Threshold,
    /// Whether the frame has jumped since the last step was planned.
    pub jumped: bool,
    /// Whether the orders include headroom for a step on a fixed basis, and how much they get.
    pub is_roomy: bool,
    pub headroom: f64,
    /// Whether the host has written coefficients whose tail is not in the ledger yet.
    pub has_host_data: bool,
    /// Steps until the next audit of the nodes, and between audits.
    pub audit_in: u64,
    pub audit_interval: u64,
    pub nodes: Nodes,
    /// The run aims at the tolerance times this; below 1 after a redo.
    pub margin: f64,
    /// Of the steps so far.
    pub loosest_tolerance: f64,
    pub last_step: f64,
    /// The `dt` of the last `ahs_step`, taken or refused.
    pub host_step: f64,
    /// For telling why a run failed: where it began, and how fast its norm grew in the last step.
    pub start_time: f64,
    pub start_norm: f64,
    pub start_bandwidths: [f64; MAX_DIMENSION],
    pub growth_rate: f64,
    pub collapse: Collapse,
}

impl Memory {
    pub fn new(time: f64, solution: &Expansion, norms: Vec<f64>) -> Self {
        let bandwidth = |axis: usize| solution.basis.get(axis).map_or(0.0, Axis::bandwidth);
        Memory {
            swings: vec![0.0; norms.len()],
            ledger: Ledger::new(&norms),
            probe: Probe::new(solution),
            pace: Pace::default(),
            spectrum: Spectrum::default(),
            motion: Motion::default(),
            orders: Orders::default(),
            threshold: Threshold::default(),
            jumped: false,
            is_roomy: false,
            headroom: HEADROOM,
            has_host_data: false,
            audit_in: 0,
            audit_interval: 0,
            nodes: Nodes::default(),

            margin: 1.0,
            loosest_tolerance: 0.0,
            last_step: 0.0,
            host_step: 0.0,
            start_time: time,
            start_norm: largest(&norms),
            start_bandwidths: std::array::from_fn(bandwidth),
            growth_rate: 0.0,
            collapse: Collapse::default(),
            norms,
        }
    }

    /// What errors in each unknown are relative to now.
    pub fn sizes(&self) -> impl Iterator<Item = f64> {
        let accounts = self.norms.iter().zip(&self.ledger.accounts);
        accounts.map(|(norm, account)| norm.max(ENVELOPE_SHARE * account.envelope))
    }

    pub fn largest_norm(&self) -> f64 {
        largest(&self.norms)
    }
}

pub fn largest(norms: &[f64]) -> f64 {
    norms.iter().copied().fold(0.0, f64::max)
}

impl Run {
    /// Everything but the time and the solution.
    pub fn persist(&mut self, archive: &mut Archive<'_>) -> Result<()> {
        let (memory, counters) = (&mut self.memory, &mut self.counters);
        for (name, count) in [
            ("steps", &mut counters.steps),
            ("steps.exponential", &mut counters.exponential_steps),
            ("rejections", &mut counters.rejections),
            ("evaluations", &mut counters.evaluations),
            ("audit.in", &mut memory.audit_in),
            ("audit.interval", &mut memory.audit_interval),
        ] {
            archive.count(name, count)?;
        }
        for (name, flag) in [
            ("run.jumped", &mut memory.jumped),
            ("run.roomy", &mut memory.is_roomy),
            ("run.host_data", &mut memory.has_host_data),
        ] {
            archive.flag(name, flag)?;
        }
        for (name, value) in [
            ("run.headroom", &mut memory.headroom),
            ("run.loosest_tolerance", &mut memory.loosest_tolerance),
            ("run.margin", &mut memory.margin),
            ("run.last_step", &mut memory.last_step),
            ("run.host_step", &mut memory.host_step),
            ("run.start_time", &mut memory.start_time),
            ("run.start_norm", &mut memory.start_norm),
            ("run.growth_rate", &mut memory.growth_rate),
        ] {
            archive.finite(name, std::slice::from_mut(value))?;
        }
        archive.finite("run.start_bandwidths", &mut memory.start_bandwidths)?;
        archive.finite("run.norms", &mut memory.norms)?;
        archive.finite("run.swings", &mut memory.swings)?;
        if !(memory.margin > 0.0 && memory.margin <= 1.0 && memory.headroom > 0.0) {
            return Err(Archive::damaged("the controller's memory"));
        }
        memory.ledger.persist(archive)?;
        memory.probe.persist(&self.solution, archive)?;
        memory.nodes.persist(archive)?;
        memory.collapse.persist(archive)?;
        memory.pace.persist(archive)?;
        memory.spectrum.persist(archive)?;
        memory.motion.persist(archive)?;
        memory.orders.persist(archive)?;
        memory.threshold.persist(archive)?;
        self.journal.persist(archive)
    }
}
