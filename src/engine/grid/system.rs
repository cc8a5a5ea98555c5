//! The equation on the grid over one step, as the steppers see it.

use super::state::GridState;
use super::workspace::Collocated;
use crate::error::Result;
use crate::estimate::largest;
use crate::field::combine_norms;
use crate::linalg::{Pool, Vector};
use crate::ranks::Ranks;
use crate::space::Picture;
use crate::stepper::multistep::Semilinear;
use crate::stepper::splitting::Split;
use crate::stepper::{Clock, Gauge, Tally};

pub struct System<'a> {
    pub equation: &'a mut Collocated,
    pub state: &'a GridState,
    pub clock: Clock,
    /// The tolerance that the run aims at, and the relative error that this step may make.
    pub goal: f64,
    pub allowance: f64,
    /// The twin's relative distance.
    pub deviation: f64,
    /// The length of the step being tried.
    pub step: f64,
    /// The picture in which the last flow has left its values.
    pub held: Picture,
    pub ranks: &'a Ranks,
    pub pool: &'a Pool,
}

impl Gauge for System<'_> {
    fn tally(&mut self) -> &mut Tally {
        &mut self.equation.tally
    }

    fn relative_error(&mut self) -> Result<f64> {
        let Collocated { tally, sizes, .. } = self.equation;
        for norms in [&mut tally.norms, &mut tally.errors, &mut tally.deviations] {
            combine_norms(self.ranks, norms)?;
        }
        sizes.set(self.state.sizes(&tally.norms, &tally.deviations, self.goal));
        let are_finite = tally
            .norms
            .iter()
            .chain(&tally.deviations)
            .all(|norm| norm.is_finite());
        Ok(if are_finite {
            sizes.relative(&tally.errors)
        } else {
            f64::NAN
        })
    }
}

impl Split for System<'_> {
    fn flow(&mut self, part: usize, elapsed: f64, length: f64, values: &mut Vector) -> Result<()> {
        let Collocated { mesh, flows, .. } = self.equation;
        let flows = flows.as_mut().expect("the equation splits");
        flows.apply(
            mesh,
            (part, self.clock.at(elapsed), length),
            (values, &mut self.held),
            self.pool,
        )
    }

    fn settle(&mut self, values: &mut Vector) {
        (self.equation.mesh).change(&mut self.held, Picture::POSITION, values, self.pool);
    }

    fn measure(&mut self, values: &[f64], less: &[f64], norms: &mut [f64]) {
        self.equation.mesh.norms(values, less, norms);
    }

    fn wants_error(&self) -> bool {
        self.state.forecast.error(self.step).is_none()
    }

    fn is_sudden(&self, norms: &[f64], errors: &[f64]) -> bool {
        largest(errors) > self.state.forecast.sudden_error(self.step) * self.largest_size(norms)
    }

    fn is_rejected(&self, norms: &[f64], errors: &[f64]) -> bool {
        !self.ranks.are_many() && largest(errors) > self.allowance * self.largest_size(norms)
    }
}

impl System<'_> {
    fn largest_size(&self, norms: &[f64]) -> f64 {
        let sizes = self.state.sizes(norms, &self.state.deviations, self.goal);
        sizes.fold(0.0, f64::max)
    }
}

impl Semilinear for System<'_> {
    fn symbol(&self) -> &[f64] {
        self.equation.remainder.symbol()
    }

    fn remainder(&mut self, elapsed: f64, solution: &[f64], out: &mut [f64]) -> Result<()> {
        let Collocated {
            mesh, remainder, ..
        } = self.equation;
        remainder.evaluate(mesh, self.clock.at(elapsed), solution, out, self.pool)
    }

    fn unit_norm(&self) -> f64 {
        self.state.space.unit_norm()
    }

    fn noise(&self) -> f64 {
        self.state.defects.noise(self.deviation)
    }

    fn allowance(&self) -> f64 {
        self.allowance
    }

    fn largest(&self, values: &mut [f64]) -> Result<()> {
        self.ranks.max(values)
    }
}
