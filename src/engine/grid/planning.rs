//! What a step needs beforehand: its scheme or its history, and how long it may be.

use super::call::GridEngine;
use super::judge::STEP_RATIOS;
use super::state::GridMethod;
use crate::engine::Leg;
use crate::error::{Result, fail};
use crate::estimate::largest;
use crate::field::{self, combine_norms};
use crate::linalg::{Vector, mix};
use crate::operator::collocation::{Speeds, roughness};
use crate::space::{Kind, MAX_DIMENSION, fourier};
use crate::stepper::multistep::Semilinear;
use crate::stepper::splitting::{Scheme, Splitting};
use std::f64::consts::PI;

/// A first step of splitting takes this share of the time in which a solution crosses the grid.
const FIRST_CROSSING: f64 = 0.3;

/// A shear is fastest where the solution is faintest, and drains one side as it fills the other. So
/// only this share of its top speed counts towards a leak.
const SHEAR_DRAINS: f64 = 0.1;

/// A packet shows in a guard band for sure over this share of its width.
const SURE_OVERLAP: f64 = 0.7;

/// The stages of a step of splitting leave gaps of up to this share of it.
const LONGEST_STAGE: f64 = 0.2;

/// Inspections between surveys of an equation, if that is steady and if it is not.
const SURVEY_INTERVALS: [u64; 2] = [16, 4];

/// Below this tolerance, splitting of order six is faster than that of order four: for a nonlinear
/// equation; for a linear one, whose errors mostly cancel; and for Schrodinger's among those.
const SIXTH_ORDER_BELOW: [f64; 3] = [3e-5, 3e-7, 3e-6];

impl GridEngine<'_> {
    pub(super) fn longest_step(&self) -> f64 {
        let state = &*self.state;
        (state.longest_step * state.rest).min(state.stable_step)
    }

    /// A solution at rest can take nothing past a guard band, however long the step.
    pub(super) fn note_rest(&mut self, leg: &Leg<'_>, h: f64) -> Result<()> {
        let (level, state, equation) = (self.level(), &mut *self.state, &mut self.work.equation);
        if state.method != GridMethod::Splitting || h < 0.7 * state.longest_step {
            return Ok(());
        }
        let (len, sizes) = (state.values.len() / 2, &equation.sizes);
        let mut changes = state.deviations.clone();
        (equation.mesh).norms(&self.work.next[..len], &state.values[..len], &mut changes);
        combine_norms(leg.around.ranks, &mut changes)?;
        let is_still = sizes.relative(&changes) < level
            && !leg.around.ranks.any(!equation.remainder.model.steady)?;
        state.rest = if is_still {
            STEP_RATIOS.1 * h / state.longest_step
        } else {
            1.0
        };
        Ok(())
    }

    pub(super) fn choose_scheme(&mut self) {
        let flows = self
            .work
            .equation
            .flows
            .as_ref()
            .expect("the equation splits");
        let kind = usize::from(self.rules.is_linear) << u8::from(flows.is_nystrom());
        let scheme = Scheme::new(flows.is_nystrom(), self.goal < SIXTH_ORDER_BELOW[kind]);
        if self
            .work
            .splitting
            .as_ref()
            .is_none_or(|known| !std::ptr::eq(known.scheme(), scheme))
        {
            self.work.splitting = Some(Splitting::new(scheme, &flows.steadiness()));
        }
    }

    /// Freezes the linear part as it is now, and takes a first step that order one can afford.
    pub(super) fn start_history(&mut self, leg: &Leg<'_>) -> Result<()> {
        let (state, work, pool) = (&mut *self.state, &mut *self.work, leg.around.pool);
        let (equation, len) = (&mut work.equation, state.values.len() / 2);
        work.next.reshape(len);
        (equation.remainder).evaluate(
            &mut equation.mesh,
            leg.clock().at(0.0),
            &state.values[..len],
            &mut work.next,
            pool,
        )?;
        let frozen = equation.remainder.diagonal_weights();
        (state.frozen, state.frozen_for) = (frozen, 0);
        work.prepare(state.space, state.method, &state.frozen, pool)?;
        self.with_stepper(leg, 0.0, |system, (_, multistep), _| {
            let values = &system.state.values;
            multistep.start(system, values)
        })?;
        self.size_present_state();
        let rate = self.relative_norm(leg, &self.state.history.known(2 * len)[..len])?;
        if !rate.is_finite() {
            self.state.equation_changed();
            fail!(
                Diverged,
                "the right-hand side is NaN or infinite at t = {}",
                leg.time
            );
        }
        let duration = leg.target - leg.time;
        let first = self.allowance(leg, 0.0).cbrt() * duration.min(rate.recip());
        self.state.step = leg.around.fixed_step().unwrap_or(first);
        Ok(())
    }

    /// Of a solution's worth of spectrum.
    fn relative_norm(&self, leg: &Leg<'_>, values: &[f64]) -> Result<f64> {
        let (equation, mut norms) = (&self.work.equation, self.state.deviations.clone());
        field::norms(
            equation.mesh.spectrum_shape(),
            values,
            leg.around.ranks,
            &mut norms,
        )?;
        Ok(equation.sizes.relative(&norms) * self.state.space.unit_norm())
    }

    /// Drops a history that the equation no longer agrees with.
    pub(super) fn check_history(&mut self, leg: &Leg<'_>) -> Result<()> {
        let state = &*self.state;
        if state.history.is_empty() {
            return Ok(());
        }
        (self.work).prepare(state.space, state.method, &state.frozen, leg.around.pool)?;
        let mut change = Vector::zeros(state.values.len() / 2);
        let evaluated = self.with_stepper(leg, 0.0, |system, (_, multistep), _| {
            let state = system.state;
            system.remainder(0.0, &state.values[..change.len()], &mut change)?;
            mix(1.0, &mut change, -1.0, &multistep.history.differences);
            Ok(())
        });
        let h = self.state.step;
        let agrees = match leg.around.ranks.agree(evaluated) {
            Err(error) if error.retry => false,
            Err(error) => return Err(error),
            Ok(()) => h * self.relative_norm(leg, &change)? <= self.allowance(leg, h),
        };
        if !agrees {
            self.state.equation_changed();
        }
        Ok(())
    }

    /// Finds how far a step may go before something could pass a guard band unseen, and what the
    /// nodes miss of the equation.
    pub(super) fn survey(&mut self, leg: &Leg<'_>) -> Result<()> {
        let (around, level, steps) = (leg.around, self.level(), self.steps_per_inspection());
        let t = leg.clock().at(0.0);
        let aliasing = around.ranks.agree(self.look_closer(t, around))?;
        let (state, equation) = (&mut *self.state, &mut self.work.equation);
        let extents = state.reach.extents(state.space.len());
        let speeds: Speeds = match equation
            .flows
            .as_mut()
            .filter(|_| state.method == GridMethod::Splitting)
        {
            Some(flows) => flows.speeds(&state.space, t, &extents, around.pool)?,
            None => equation
                .remainder
                .speeds(&equation.mesh, &extents, around.pool),
        };
        let mut rates = [0.0_f64; 4];
        // A packet can pass a feature, or another packet, between two stages.
        let has_encounters = !self.rules.is_linear || self.has_features.1;
        for (index, axis) in state.space.iter().enumerate() {
            let moves =
                speeds.in_position[index] / axis.reach() * f64::from(axis.kind != Kind::Periodic);
            let rate = 0.5 * moves.max(speeds.in_wavenumber[index] / axis.bandwidth());
            // The narrowest packet that the grid resolves, down to the level, and both guard bands.
            let narrowest = -4.0 / PI * level.ln();
            let leap = (SURE_OVERLAP * narrowest + 2.0 * fourier::guard(axis.points) as f64)
                / axis.points as f64;
            let is_trapped = speeds.trapped >> index & 1 == 1;
            rates[0] = rates[0].max(if is_trapped {
                0.0
            } else {
                rate / leap.min(if axis.is_hermite() { 1.0 } else { 0.6 })
            });
            let leap = SURE_OVERLAP * narrowest * PI / axis.bandwidth();
            rates[3] = rates[3].max(f64::from(has_encounters) * speeds.in_position[index] / leap);
            rates[1] = rates[1].max(rate);
            let draining = (SHEAR_DRAINS * moves).max(speeds.drift[index] / axis.reach());
            rates[2] = rates[2].max(0.5 * draining * axis.points as f64);
        }
        around.ranks.max(&mut rates)?;
        state.renewal_rate = rates[2].min(f64::MAX);
        let gap = if state.method == GridMethod::Splitting {
            LONGEST_STAGE
        } else {
            1.0
        };
        state.longest_step = (steps as f64 * rates[0])
            .max(gap * rates[3])
            .recip()
            .min(f64::MAX);
        if state.step == 0.0 {
            let first = 0.5 * FIRST_CROSSING / rates[1];
            state.step = first.min(FIRST_CROSSING * (leg.target - leg.time));
        }
        let volume = state
            .space
            .iter()
            .map(|axis| (0.3 * axis.reach()).sqrt())
            .product::<f64>();
        let sizes = equation.sizes.without_zeros();
        let peaks = Vec::from_iter(sizes.sizes.iter().map(|size| size / volume));
        let terms = (around.settings.tolerance, &around.names.coordinates[..]);
        (equation.remainder).check_seams(
            (&state.home_space(), state.layout),
            (t, largest(&peaks)),
            terms,
            around.pool,
        )?;
        let model = &mut equation.remainder.model;
        state.roughness = roughness(model, &equation.mesh, t, &peaks, around.pool)?;
        let is_unsteady = around.ranks.any(!model.steady)?;
        state.survey_in = steps * SURVEY_INTERVALS[usize::from(is_unsteady)];
        if around.ranks.are_many() || aliasing != [0.0; MAX_DIMENSION] {
            state.roughness.resize(state.space.len(), Vec::new());
            let axes = state.space.iter().zip(aliasing);
            for (profile, (axis, aliasing)) in state.roughness.iter_mut().zip(axes) {
                profile.resize(axis.points, 0.0);
                profile.iter_mut().for_each(|rate| *rate += aliasing);
                around.ranks.max(profile)?;
            }
        }
        Ok(())
    }
}
