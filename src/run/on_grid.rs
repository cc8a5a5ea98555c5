//! The calls of a host that owns the time loop, for a run whose grid it sees.

use super::context::{Context, no_equation};
use super::hosted::outruns;
use super::state::Run;
use super::working::Working;
use crate::control::Meter;
use crate::engine::grid::{GridEngine, GridState, GridWork};
use crate::error::{Result, Status, fail};
use crate::refusal::finally;
use crate::space::Space;

impl Run {
    pub fn grid(&mut self) -> Result<&mut GridState> {
        match &mut self.working {
            Working::Grid(grid) => Ok(grid),
            _ => fail!(
                Sequence,
                "the run is not on a grid; call ahs_set_initial first"
            ),
        }
    }

    /// Goes `dt` forward on the present grid.
    pub fn step_on_grid(&mut self, context: &mut Context<'_>, dt: f64) -> Result<()> {
        let (around, start, before) = (
            context.surroundings(),
            self.time,
            Box::new(self.grid()?.clone()),
        );
        let equation = context.equation.as_deref_mut().ok_or_else(no_equation)?;
        let was_accurate = self.check_accuracy(around).is_ok();
        self.grid()?.is_held = true;
        let release = |run: &mut Run| run.grid().into_iter().for_each(|grid| grid.is_held = false);
        let result = finally(
            self,
            |run| run.travel(equation, around, start + dt, None, None),
            release,
        );
        let result = result.and_then(|()| self.check_accuracy(around));
        let (estimate, is_inaccurate) = (
            self.estimate(None),
            matches!(&result, Err(error) if error.status == Status::Accuracy),
        );
        let spilled = estimate.truncation - before.budget.reported(None).truncation;
        if was_accurate && is_inaccurate && spilled > 0.5 * estimate.total {
            (self.working, self.time) = (Working::Grid(before), start);
            return Err(outruns((start, dt), spilled));
        }
        result
    }

    /// Takes the values at the nodes that the host has made by a step of its own.
    pub fn replace_on_grid(
        &mut self,
        context: &Context<'_>,
        time: f64,
        values: &[f64],
    ) -> Result<()> {
        self.grid()?.replace(values, context.surroundings())?;
        self.time = time;
        Ok(())
    }

    /// Moves to `target`, or else to the grid that the solution calls for.
    pub fn regrid(&mut self, context: &mut Context<'_>, target: Option<Space>) -> Result<()> {
        let (around, mut at_rest) = (context.surroundings(), None);
        let work = match context.equation.as_deref_mut() {
            Some(equation) if !equation.operator.model().has_host_operator() => {
                equation.for_grid(around.names)?
            }
            _ => at_rest.insert(GridWork::at_rest(around.names)?),
        };
        let mut meter = Meter::default();
        let mut engine = GridEngine::new(self.grid()?, work, around, &mut meter);
        match target {
            Some(target) => engine.move_exactly(around, target),
            None => engine.leave_room(around),
        }
    }
}
