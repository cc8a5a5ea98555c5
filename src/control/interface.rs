//! What an engine asks of a controller. By default a controller leaves the basis alone.

use super::discretisation::{Discretisation, Occasion};
use crate::error::Result;
use crate::estimate::{Energies, Spill};
use crate::operator::Operator;
use crate::search::SourceWatch;

/// The share of a step's allowance that may spill past the order.
pub const SPILL_SHARE: f64 = 0.4;

/// The equation's sources, and what looks for them.
pub type Sources<'a> = (&'a mut Operator, &'a mut SourceWatch);

/// What a step has shown about the basis, and what the next one will ask of it.
pub struct Demand<'a> {
    pub spill: Spill,
    /// Of the state that the step reached.
    pub energies: &'a Energies,
    /// The length of the next step.
    pub h: f64,
    /// The relative error that a step may make, and the part of that which may spill.
    pub allowance: f64,
    pub spill_budget: f64,
    /// After a refit, a step of this `stiffness`, its length times the spectral radius, should
    /// spill within `refit_budget`.
    pub refit_budget: f64,
    pub stiffness: f64,
    /// Whether steps cost so much that a refit is worth trying after each.
    pub is_costly: bool,
    /// Whether the spill may be aliasing, against which nodes have just been added.
    pub may_be_aliasing: bool,
}

pub trait Control {
    /// Whether the frame moves during steps and the order follows the spill.
    fn follows(&self) -> bool {
        false
    }

    /// Before the first step of a call.
    fn begin(&mut self, _u: &mut Discretisation, _now: &mut Occasion<'_>) -> Result<()> {
        Ok(())
    }

    /// After a step that spilled too much on its way to `reached`. Returns whether the basis has
    /// changed; if not, the step stands.
    fn make_room(
        &mut self,
        _u: &mut Discretisation,
        _now: &mut Occasion<'_>,
        _demand: &Demand<'_>,
        _reached: &[f64],
    ) -> Result<bool> {
        Ok(false)
    }

    /// After an accepted step.
    fn after_step(
        &mut self,
        _u: &mut Discretisation,
        _now: &mut Occasion<'_>,
        _demand: &Demand<'_>,
    ) -> Result<()> {
        Ok(())
    }

    /// Between a host's steps. Returns whether the basis changed.
    fn adapt(
        &mut self,
        _u: &mut Discretisation,
        _now: &mut Occasion<'_>,
        _sources: Option<Sources<'_>>,
    ) -> Result<bool> {
        Ok(false)
    }
}
