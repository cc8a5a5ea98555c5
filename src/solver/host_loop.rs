//! States, right-hand sides and matrices in the host's layout.

use super::transfer::{Form, export, import};
use super::{Controller, Run, Solver};
use crate::error::{Result, fail};
use crate::field::grid::basis_of;
use crate::field::{Basis, Expansion, Layout};
use crate::linalg::large;
use crate::ranks::Ranks;

/// A mismatch above this share of the result is no rounding error.
const LINEARITY_SLACK: f64 = 1e-9;

impl Solver {
    /// The basis on which the host's arrays live.
    fn shared_basis(&mut self) -> Result<Basis> {
        let basis = self.basis()?;
        self.pin_basis(true);
        Ok(basis)
    }

    pub fn nodes(&mut self, index: usize) -> Result<(Vec<f64>, Vec<f64>)> {
        let axis = self.axis(index)?;
        self.pin_basis(true);
        match self.has_period() {
            true => self.working_nodes(index),
            false => Ok(axis.nodes(axis.modes())),
        }
    }

    pub fn state_len(&mut self) -> Result<usize> {
        Ok(self
            .shared_basis()?
            .shape(self.setup.names.layout())
            .host_len())
    }

    pub fn state(&mut self, form: Form) -> Result<Vec<f64>> {
        if self.has_period() {
            return self.working_state(form);
        }
        let pool = self.setup.pool.clone();
        Ok(export(self.view(true)?, form, &pool))
    }

    pub fn set_state(&mut self, t: f64, form: Form, input: &[f64]) -> Result<()> {
        if self.has_period() {
            return self.set_working_state(t, form, input);
        }
        let u = import(
            self.basis()?,
            self.setup.names.layout(),
            form,
            input,
            &self.setup.pool,
        );
        // No rank may change its state if another's input is refused.
        let u = self.setup.ranks.agree(u)?;
        let mut first = None;
        let run = match &mut self.run {
            Some(run) => run,
            None => first.insert(Box::new(Run::from_solution(t, u.clone()))),
        };
        run.replace(&self.setup.context(), t, &u.coefficients)?;
        if let Some(run) = first {
            self.run = Some(*run);
        }
        self.leave_start();
        Ok(())
    }

    pub fn apply_rhs(&mut self, t: f64, form: Form, input: &[f64]) -> Result<Vec<f64>> {
        self.rate((t, true), form, input)
    }

    /// Without the source it is `-A u`.
    fn rate(
        &mut self,
        (t, with_source): (f64, bool),
        form: Form,
        input: &[f64],
    ) -> Result<Vec<f64>> {
        let rate = if self.has_period() {
            self.working_rate((t, with_source), form, input)?
        } else {
            let (basis, pool) = (self.basis()?, self.setup.pool.clone());
            let mut u = import(basis, self.setup.names.layout(), form, input, &pool)?;
            u.coefficients = (self.setup.require_equation()?).apply(t, &u, with_source, &pool)?;
            export(&u, form, &pool)
        };
        if !rate.iter().all(|value| value.is_finite()) {
            fail!(Diverged, "the right-hand side is not finite at t = {t}");
        }
        Ok(rate)
    }

    pub fn matrix_len(&mut self) -> Result<usize> {
        let len = self.state_len()?;
        if !self.setup.require_equation()?.model().linear {
            fail!(
                Argument,
                "the equation is not linear, so it has no matrix; use ahs_apply_rhs"
            );
        }
        let size = len / self.setup.names.layout().parts();
        let bytes = len as f64 * size as f64 * size_of::<f64>() as f64;
        if bytes > self.setup.limits.max_memory {
            fail!(
                MemoryLimit,
                "a matrix of {size} rows needs {bytes:.3e} bytes, and the key 'max_memory' allows {:.3e}",
                self.setup.limits.max_memory
            );
        }
        Ok(len * size)
    }

    pub fn matrix(&mut self, t: f64) -> Result<Vec<f64>> {
        let (len, parts) = (self.state_len()?, self.setup.names.layout().parts());
        if parts == 2 {
            self.check_complex_linear(t, len)?;
        }
        let (mut matrix, mut unit) = (Vec::new(), large::zeros(len));
        large::reserve(&mut matrix, self.matrix_len()?);
        for column in (0..len).step_by(parts) {
            unit[column] = -1.0;
            matrix.extend(self.linear_part(t, &unit)?);
            unit[column] = 0.0;
        }
        Ok(matrix)
    }

    /// `-A c`, in the host's layout.
    fn linear_part(&mut self, t: f64, c: &[f64]) -> Result<Vec<f64>> {
        self.rate((t, false), Form::Coefficients, c)
    }

    /// Terms such as `conj(u)` are linear over the reals only, and no complex matrix gives them.
    fn check_complex_linear(&mut self, t: f64, len: usize) -> Result<()> {
        let times_i = |c: &[f64]| large::collect(c.chunks_exact(2).flat_map(|z| [-z[1], z[0]]));
        let generic = large::collect((0..len).map(|n| (1.0 + n as f64).sin()));
        let expected = times_i(&self.linear_part(t, &generic)?);
        let found = self.linear_part(t, &times_i(&generic))?;
        let slack = LINEARITY_SLACK
            * expected
                .iter()
                .fold(0.0, |most, value| value.abs().max(most));
        if expected
            .iter()
            .zip(found)
            .any(|(a, b)| (a - b).abs() > slack)
        {
            fail!(
                Argument,
                "the equation takes conj, real or imag of an unknown, so it has no complex matrix"
            );
        }
        Ok(())
    }

    /// The old basis, the new one, and the layout that `len` doubles have on the old.
    fn carrying(&mut self, len: usize) -> Result<(Basis, Basis, Layout)> {
        let to = self.shared_basis()?;
        let from = (self.previous_grid.as_ref().map(basis_of))
            .or(self.previous_basis)
            .unwrap_or(to);
        let one = Layout {
            fields: 1,
            members: 1,
            complex: self.setup.names.complex,
        };
        let each = from.shape(one).host_len();
        if len == 0 || !len.is_multiple_of(each) {
            fail!(
                Length,
                "the length of input is {len}, but must be a multiple of {each}, a field on the old basis"
            );
        }
        Ok((
            from,
            to,
            Layout {
                members: len / each,
                ..one
            },
        ))
    }

    pub fn carried_len(&mut self, len: usize) -> Result<usize> {
        let (from, to, layout) = self.carrying(len)?;
        let bytes = from.shape(layout).bytes() + to.shape(layout).bytes();
        if bytes > self.setup.limits.max_memory {
            fail!(
                MemoryLimit,
                "carrying {} fields exceeds the key 'max_memory'; carry fewer at a time",
                layout.members
            );
        }
        Ok(to.shape(layout).host_len())
    }

    pub fn carry(&mut self, form: Form, input: &[f64]) -> Result<Vec<f64>> {
        let (from, to, layout) = self.carrying(input.len())?;
        if self.has_period() {
            return self.carry_on_grids(layout, form, input);
        }
        let (settings, pool) = (&self.setup.settings, &self.setup.pool);
        let old = import(from, layout, form, input, pool)?;
        if from == to {
            return Ok(large::copy(input));
        }
        // The host's history must go through the same map as the solution did.
        let interpolated = settings.interpolate && settings.controller == Controller::Threshold;
        let transfer = if interpolated {
            Expansion::interpolate
        } else {
            Expansion::rebase
        };
        Ok(export(
            &transfer(&old, &to, &Ranks::default(), pool)?.0,
            form,
            pool,
        ))
    }
}
