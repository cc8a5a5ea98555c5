//! The state of a run that has a periodic axis. No Hermite functions can hold it, so the host sees the
//! working grid itself.

use super::Solver;
use super::transfer::{Form, export, import};
use crate::error::{Result, fail};
use crate::field::{self, Series};
use crate::linalg::{Pool, Vector};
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

impl Solver {
    pub(super) fn has_period(&self) -> bool {
        let periods = &self.setup.settings.period[..self.setup.names.coordinates.len()];
        periods.iter().any(|&period| period > 0.0)
    }

    pub(super) fn refuse_period(&self) -> Result<()> {
        if self.has_period() {
            fail!(
                Argument,
                "this call needs Hermite functions on every axis, and one is periodic"
            );
        }
        Ok(())
    }

    pub(super) fn working_series(&mut self) -> Result<Series<'_>> {
        let (run, setup) = self.started()?;
        Ok(run.series(&setup.pool))
    }

    pub(super) fn working_nodes(&mut self, index: usize) -> Result<(Vec<f64>, Vec<f64>)> {
        let axis = self.working_series()?.grid_axis(index);
        let weights = axis.unit_weights().into_iter();
        Ok((
            axis.nodes(),
            weights.map(|unit| unit / axis.scale).collect(),
        ))
    }

    pub(super) fn working_state(&mut self, form: Form) -> Result<Vec<f64>> {
        let pool = self.setup.pool.clone();
        let series = self.working_series()?;
        let mut state = export(&series, Form::Coefficients, &pool);
        if form == Form::Values {
            field::to_host(series.shape(), &nodal_values(&series, &pool), &mut state);
        }
        Ok(state)
    }

    pub(super) fn set_working_state(&mut self, t: f64, form: Form, input: &[f64]) -> Result<()> {
        let (run, setup) = self.started()?;
        let (old, pool) = (run.series(&setup.pool), &setup.pool);
        // Values are laid out as coefficients are.
        let read = import(old.basis, old.layout, Form::Coefficients, input, pool);
        let new = Series {
            tilt: None,
            kinds: old.kinds,
            expansion: Cow::Owned(setup.ranks.agree(read)?),
        };
        let values = match form {
            Form::Values => new.expansion.into_owned().coefficients,
            Form::Coefficients => nodal_values(&new, pool),
        };
        run.replace_on_grid(&setup.context(), t, &values)?;
        self.leave_start();
        Ok(())
    }
}
