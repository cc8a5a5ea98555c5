//! Values, integrals and projection errors of expressions in the solution.

mod expression;
mod free_part;
mod integral;
mod interpolation;
mod nonlocal;
mod panels;
mod sampling;
mod scene;
mod sweep;

use super::Solver;
use crate::equation::{Action, Stage, check_confined};
use crate::error::{Result, fail};
use crate::field::nonlocal::axes_in;
use crate::field::{self, Sampler, Shape};
use crate::linalg::{Vector, large};
use crate::search::project_checked;
use crate::space::Space;
use expression::Expression;
use interpolation::interpolation_error;
use nonlocal::Operated;
use num_complex::Complex64;
use sampling::Argument;
use scene::Scene;
use std::cell::RefCell;

/// After so many values without a limit, an expression is taken to have none on a whole region.
const MOST_FAILURES: usize = 64;

impl Solver {
    /// Doubles that an expression yields at one point.
    pub fn values_per_point(&mut self, text: &str) -> Result<usize> {
        self.time()?;
        let layout = self.setup.names.layout();
        let picked = self.queries.get(&self.setup.names, text)?.member;
        Ok(layout.parts() * picked.map_or(layout.members, |_| 1))
    }

    /// Hands `work` the expression, with its inner integrals done, and the member that it picks.
    fn query<T>(
        &mut self,
        text: &str,
        work: impl FnOnce(&mut Expression<'_>, Option<usize>) -> Result<T>,
    ) -> Result<T> {
        self.started()?;
        let run = self.run.as_ref().expect("the run has started");
        let u = &run.series(&self.setup.pool);
        let scene = Scene {
            t: run.time,
            u,
            basis: &u.enclosing_basis(),
            edge: run.edge_level(),
            setup: &self.setup,
        };
        let query = self.queries.get(&self.setup.names, text)?;
        let members = scene.u.layout.members;
        let mut integrals = large::filled(Complex64::ZERO, query.integrals * members);
        let results = RefCell::new(Vec::new());
        for stage in &mut query.stages {
            if let Stage::Nodal(pass) = stage {
                let place = pass.integrals.start * members..pass.integrals.end * members;
                let found = integrate(&mut Expression::new(scene, pass, &integrals, &results)?)?;
                integrals[place].copy_from_slice(&found);
                continue;
            }
            check_confined(
                stage,
                &self.setup.settings.period,
                &self.setup.names.coordinates,
            )?;
            if let Stage::Nonlocal(nonlocal) = stage {
                let (name, varies) = (nonlocal.name(), nonlocal.varies);
                let integrated = if nonlocal.action == Action::Integral {
                    nonlocal.axes
                } else {
                    0
                };
                let mut argument =
                    Expression::new(scene, &mut nonlocal.pass, &integrals, &results)?;
                let (space, values) = sample(&mut argument, name, varies, integrated)?;
                let operated = Operated::new(scene, nonlocal, space, values)?;
                results.borrow_mut().push(operated);
            }
        }
        work(
            &mut Expression::new(scene, &mut query.last, &integrals, &results)?,
            query.member,
        )
    }

    pub fn evaluate(&mut self, text: &str, points: &[f64]) -> Result<Vec<f64>> {
        let dimension = self.dimension()?;
        let count = points.len() / dimension;
        self.query(text, |expression, member| {
            let layout = expression.layout();
            let mut result = Collected::new(count, expression, member)?;
            check_finite("points", points)?;
            let step = expression.points_per_block();
            let (mut batch, mut values) = (Vec::new(), Vec::new());
            for start in (0..count).step_by(step) {
                let len = step.min(count - start);
                batch.clear();
                points
                    .chunks_exact(count)
                    .for_each(|axis| batch.extend(&axis[start..start + len]));
                let shape = Shape::new([len], layout);
                large::resize(&mut values, shape.len(), 0.0);
                expression.at_points(len, &batch, false, &mut values)?;
                result.insert(start, shape, &values);
            }
            result.mend(expression, |index| {
                points[index..].iter().step_by(count).copied().collect()
            })?;
            Ok(result.values)
        })
    }

    pub fn evaluate_grid(&mut self, text: &str, axes: &[&[f64]]) -> Result<Vec<f64>> {
        self.query(text, |expression, member| {
            let count = axes.iter().map(|axis| axis.len()).product();
            let mut result = Collected::new(count, expression, member)?;
            axes.iter()
                .try_for_each(|axis| check_finite("coordinates", axis))?;
            let mut done = 0;
            expression.for_each_slab(axes, false, |_, shape, values, _| {
                result.insert(done, shape, values);
                done += shape.points();
                Ok(())
            })?;
            let point = |mut index: usize| {
                let along = axes.iter().map(|axis| {
                    let place = axis[index % axis.len()];
                    index /= axis.len();
                    place
                });
                along.collect()
            };
            result.mend(expression, point)?;
            Ok(result.values)
        })
    }

    pub fn integrate(&mut self, text: &str) -> Result<Vec<f64>> {
        self.query(text, |expression, member| {
            let parts = expression.layout().parts();
            let all = integrate(expression)?;
            let picked = member.map_or(&all[..], |member| &all[member..=member]);
            Ok(large::collect(picked.iter().flat_map(|value| {
                [value.re, value.im].into_iter().take(parts)
            })))
        })
    }

    pub fn projection_error(&mut self, text: &str) -> Result<f64> {
        self.started()?;
        let basis = self.basis()?;
        let grid = self
            .has_period()
            .then(|| self.working_space())
            .transpose()?;
        self.query(text, |expression, member| {
            if member.is_some() {
                fail!(
                    Argument,
                    "a projection error is taken over all members; do not pick one"
                );
            }
            let setup = expression.scene.setup;
            if let Some(space) = grid {
                return interpolation_error(expression, &space, setup);
            }
            let found =
                project_checked(expression, &basis, &setup.limits, &setup.ranks, &setup.pool)?;
            Ok(found.errors[0])
        })
    }
}

/// An expression that vanishes with the unknowns, on a grid that resolves it.
fn sample(
    expression: &mut Expression<'_>,
    name: &'static str,
    varies: u8,
    integrated: u8,
) -> Result<(Space, Vector)> {
    let (scene, pass) = (expression.scene, &expression.pass);
    let (is_polynomial, is_phase_free) = (pass.is_polynomial, pass.phase_free);
    expression.is_near = true;
    Argument {
        sampler: expression,
        name,
        varies,
        integrated,
        is_polynomial,
        is_phase_free,
    }
    .sample(scene)
}

/// The integral of each member of each output.
fn integrate(expression: &mut Expression<'_>) -> Result<Vec<Complex64>> {
    if expression.pass.nonlocal_inputs == 0 {
        return integral::integrate(expression);
    }
    let (dimension, layout) = (expression.dimension(), expression.layout());
    let periods = &expression.scene.setup.settings.period;
    expression.is_near = axes_in(expression.pass.unconfined).all(|axis| periods[axis] > 0.0);
    // A Gauss-Hermite rule is not exact for a nonlocal term, which may also have a slow tail.
    if !(expression.is_near && expression.pass.is_polynomial) {
        let was_polynomial = std::mem::replace(&mut expression.pass.is_polynomial, false);
        let found = integral::integrate(expression);
        expression.pass.is_polynomial = was_polynomial;
        return found;
    }
    let all = (1 << dimension) - 1;
    let (space, values) = sample(expression, "integral", all, all)?;
    let shape = space.shape(layout);
    let sums = values.chunks(shape.field_len()).flat_map(|field| {
        let part = move |index: usize| {
            field
                .get(index * shape.member_len())
                .copied()
                .unwrap_or(0.0)
        };
        (0..layout.members)
            .map(move |member| Complex64::new(part(member), part(layout.members + member)))
    });
    Ok(large::collect(sums))
}

fn check_finite(name: &str, places: &[f64]) -> Result<()> {
    match places.iter().find(|place| !place.is_finite()) {
        Some(place) => fail!(Argument, "{name} holds {place}; every place must be finite"),
        None => Ok(()),
    }
}

/// A result in the host's layout, filled in runs of consecutive points.
struct Collected {
    values: Vec<f64>,
    count: usize,
    skipped_members: usize,
    scratch: Vec<f64>,
}

impl Collected {
    fn new(count: usize, expression: &Expression<'_>, member: Option<usize>) -> Result<Self> {
        let layout = expression.layout();
        let len = count * member.map_or(layout.members, |_| 1) * layout.parts();
        if (len * size_of::<f64>()) as f64 > expression.scene.setup.limits.max_memory {
            fail!(
                MemoryLimit,
                "{count} points need more memory than the key 'max_memory' allows; evaluate fewer at a time"
            );
        }
        Ok(Collected {
            values: large::zeros(len),
            count,
            skipped_members: member.unwrap_or(0),
            scratch: Vec::new(),
        })
    }

    /// Seeks the limits of values that are not finite. `point` gives the coordinates of each point.
    fn mend(
        &mut self,
        expression: &mut Expression<'_>,
        point: impl Fn(usize) -> Vec<f64>,
    ) -> Result<()> {
        let (layout, mut failures) = (expression.layout(), 0);
        let parts = layout.parts();
        if expression.pass.inputs.is_empty() {
            return Ok(());
        }
        for place in 0..self.values.len() {
            if self.values[place].is_finite() || failures == MOST_FAILURES {
                continue;
            }
            let (index, member) = (place / parts % self.count, place / parts / self.count);
            let mut values = large::zeros(layout.members * parts);
            let row = place % parts * layout.members + self.skipped_members + member;
            values[row] = self.values[place];
            failures += usize::from(!expression.mend(&point(index), &mut values)?);
            self.values[place] = values[row];
        }
        Ok(())
    }

    fn insert(&mut self, start: usize, shape: Shape, values: &[f64]) {
        let parts = shape.layout.parts();
        large::resize(&mut self.scratch, shape.host_len(), 0.0);
        field::to_host(shape, values, &mut self.scratch);
        let runs = self
            .scratch
            .chunks_exact(shape.points() * parts)
            .skip(self.skipped_members);
        for (block, run) in self.values.chunks_exact_mut(self.count * parts).zip(runs) {
            block[start * parts..][..run.len()].copy_from_slice(run);
        }
    }
}
