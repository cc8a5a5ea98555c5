//! A run that has a periodic axis. No Hermite functions can hold it, so the host sees the working grid
//! itself.

use super::Solver;
use super::transfer::{Form, export, import};
use crate::engine::grid::GridMethod;
use crate::error::{Result, fail};
use crate::estimate::Indicators;
use crate::field::grid::{basis_of, interpolated, kinds_of, sample, series};
use crate::field::{self, Layout, Series};
use crate::linalg::{Pool, Vector, large};
use crate::space::hermite::Axis;
use crate::space::{GridAxis, Kind, Space};
use std::borrow::Cow;

/// In the `Shape` of the series.
fn nodal_values(series: &Series<'_>, pool: &Pool) -> Vector {
    let nodes = Vec::from_iter((0..series.basis.len()).map(|axis| series.grid_axis(axis).nodes()));
    let mut values = Vector::zeros(series.shape().len());
    series.on_grid(
        &Vec::from_iter(nodes.iter().map(Vec::as_slice)),
        &mut values,
        pool,
    );
    values
}

/// The values at the nodes of what the host gives.
fn read(
    (space, layout): (&Space, Layout),
    form: Form,
    input: &[f64],
    pool: &Pool,
) -> Result<Vector> {
    // Values are laid out as coefficients are.
    let given = import(basis_of(space), layout, Form::Coefficients, input, pool)?;
    if form == Form::Values {
        return Ok(given.coefficients);
    }
    let series = Series {
        kinds: kinds_of(space),
        expansion: Cow::Owned(given),
        tilt: None,
    };
    Ok(nodal_values(&series, pool))
}

/// The same in the form in which a grid stores them.
fn read_stored(
    (space, layout): (&Space, Layout),
    form: Form,
    input: &[f64],
    pool: &Pool,
) -> Result<Vector> {
    let values = read((space, layout), form, input, pool)?;
    sample(space, layout, pool, |_, out| {
        out.copy_from_slice(&values);
        Ok(())
    })
}

fn write(series: &Series<'_>, form: Form, pool: &Pool) -> Vec<f64> {
    let mut state = export(series, Form::Coefficients, pool);
    if form == Form::Values {
        field::to_host(series.shape(), &nodal_values(series, pool), &mut state);
    }
    state
}

impl Solver {
    pub(super) fn has_period(&self) -> bool {
        let periods = &self.setup.settings.period[..self.setup.names.coordinates.len()];
        periods.iter().any(|&period| period > 0.0)
    }

    pub(super) fn working_space(&mut self) -> Result<Space> {
        Ok(self.started()?.0.grid()?.home_space())
    }

    pub(super) fn working_nodes(&mut self, index: usize) -> Result<(Vec<f64>, Vec<f64>)> {
        let axis = self.working_space()?[index];
        let weights = axis.unit_weights().into_iter();
        Ok((
            axis.nodes(),
            weights.map(|unit| unit / axis.scale).collect(),
        ))
    }

    pub(super) fn working_indicators(&mut self, index: usize) -> Result<Indicators> {
        let (run, setup) = self.started()?;
        run.grid()?
            .indicators(index, setup.context().surroundings())
    }

    pub(super) fn working_state(&mut self, form: Form) -> Result<Vec<f64>> {
        let (run, setup) = self.started()?;
        Ok(write(&run.series(&setup.pool), form, &setup.pool))
    }

    pub(super) fn set_working_state(&mut self, t: f64, form: Form, input: &[f64]) -> Result<()> {
        let space = self.working_space()?;
        let (run, setup) = self.started()?;
        let values = read((&space, setup.names.layout()), form, input, &setup.pool);
        let values = setup.ranks.agree(values)?;
        run.replace_on_grid(&setup.context(), t, &values)?;
        self.leave_start();
        Ok(())
    }

    /// The right-hand side; without the source it is `-A u`.
    pub(super) fn working_rate(
        &mut self,
        when: (f64, bool),
        form: Form,
        input: &[f64],
    ) -> Result<Vec<f64>> {
        let (space, layout) = (self.working_space()?, self.setup.names.layout());
        if self.setup.require_equation()?.model().has_host_operator() {
            fail!(Argument, "a periodic axis takes no host operator");
        }
        let setup = &mut self.setup;
        let mut values = read_stored((&space, layout), form, input, &setup.pool)?;
        let equation = setup.equation.as_mut().expect("it was required");
        (equation.for_grid(&setup.names)?).apply(when, space, &mut values, &setup.pool)?;
        Ok(write(
            &series(&space, layout, values, &setup.pool),
            form,
            &setup.pool,
        ))
    }

    /// Fields of this `layout`, from the grid before the last change to the present one.
    pub(super) fn carry_on_grids(
        &mut self,
        layout: Layout,
        form: Form,
        input: &[f64],
    ) -> Result<Vec<f64>> {
        let (to, pool) = (self.working_space()?, &self.setup.pool);
        let from = self.previous_grid.unwrap_or(to);
        let values = read_stored((&from, layout), form, input, pool)?;
        if from == to {
            return Ok(large::copy(input));
        }
        let moved = interpolated((&from, &to), layout, values, pool)?;
        Ok(write(&series(&to, layout, moved, pool), form, pool))
    }

    /// Moves to `target`, or else to the grid that the solution calls for. Says whether that is another.
    pub(super) fn regrid(&mut self, target: Option<Space>) -> Result<bool> {
        let before = self.working_space()?;
        self.previous_grid = Some(before);
        let (run, setup) = self.started()?;
        let moved = run.regrid(&mut setup.context(), target);
        let is_changed = self.working_space()? != before;
        if is_changed {
            self.leave_start();
        }
        moved.map(|()| is_changed)
    }

    /// The axis keeps its kind, and gets the least count of points that suits it.
    pub(super) fn set_working_axis(&mut self, index: usize, wanted: Axis) -> Result<()> {
        let (mut space, frame) = (self.working_space()?, wanted.frame);
        let (old, points) = (
            space[index],
            space[index].kind.good_count(index, wanted.modes()),
        );
        if frame.chirp != 0.0 || ![0.0, old.wavenumber].contains(&frame.wavenumber) {
            fail!(
                Argument,
                "with a periodic axis, the chirp must be 0, and the wavenumber 0 or as it is"
            );
        }
        let (center, scale) = match old.kind {
            Kind::Periodic => (
                old.center,
                points as f64 / self.setup.settings.period[index],
            ),
            _ => (frame.center, frame.scale),
        };
        space[index] = GridAxis {
            points,
            center,
            scale,
            wavenumber: frame.wavenumber,
            ..old
        };
        let (run, setup) = self.started()?;
        let grid = run.grid()?;
        (setup.limits).check_grid(&space, grid.layout, grid.method == GridMethod::Multistep)?;
        self.regrid(Some(space)).map(drop)
    }
}
