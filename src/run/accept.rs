//! Making an accepted step the state: the error probe, the ledger, and the frame's new place.

use super::Run;
use super::attempt::Errors;
use super::march::Leg;
use super::memory::largest;
use super::plan::Plan;
use crate::adapt::{Cause, Spread, Stride};
use crate::error::Result;
use crate::field::{self, Shape};
use crate::linalg::vectorized;
use crate::operator::Pose;
use crate::stepper::StepGoal;
use num_complex::Complex64;

/// A step that was cut short stands for one at most this many times as long.
const SHORTEST_CUT: f64 = 1e3;

impl Run {
    pub(super) fn accept(&mut self, leg: &mut Leg<'_>, plan: &Plan, errors: &Errors) -> Result<()> {
        let (ranks, shape, h) = (leg.around.ranks, self.solution.shape(), plan.h);
        let pose = plan.path.pose(h);
        let work = &mut *self.work;
        work.sizes
            .energies(shape, &work.next, ranks, &mut work.energies)?;
        let fades = self.spill_fades(plan);
        let is_last = self.time + h >= leg.target;
        let waits = !is_last
            && !plan.is_long()
            && self
                .memory
                .probe
                .waits(h, plan.rate.hypot(plan.path.stretching()), pose.growth);
        let probed = !waits && self.carry_probe(leg, plan)?;

        let (memory, work) = (&mut self.memory, &mut *self.work);
        let mut landed = waits;
        if waits {
            // In the frame it stands still, which the time it makes up later allows for.
            let errors = &mut memory.probe.errors;
            fold(&pose, errors.shape(), &mut errors.coefficients);
            let gain = pose.growth.exp();
            memory
                .ledger
                .accounts
                .iter_mut()
                .for_each(|account| account.carry(gain));
            work.per_field.clear();
            work.per_field.resize(shape.layout.fields, gain);
        }
        if probed {
            let probe = memory.probe.errors.shape();
            fold(&pose, probe, &mut work.probe.next);
            field::norms(probe, &work.probe.next, ranks, &mut work.per_field)?;
            landed = work.per_field.iter().all(|norm| norm.is_finite());
            if landed {
                memory
                    .probe
                    .land(&mut work.per_field, &mut memory.ledger, &mut work.probe);
            }
        }
        memory.probe.take_frames(&pose.basis);
        work.slope
            .copy_from_slice(&work.stack[shape.len()..2 * shape.len()]);
        fold(&pose, shape, &mut work.slope);
        fold(&pose, shape, &mut work.next);
        work.drift = Some(pose.drift);
        std::mem::swap(&mut self.solution.coefficients, &mut work.next);
        self.solution.basis = pose.basis;

        let gain = pose.growth.exp();
        work.next_norms.iter_mut().for_each(|norm| *norm *= gain);
        work.sizes.scale(gain);
        let growth = largest(&work.next_norms) / largest(&memory.norms);
        memory.growth_rate = if growth.is_normal() {
            growth.ln() / h
        } else {
            0.0
        };
        let cut = (memory.pace.step.min(plan.stable) / h).clamp(1.0, SHORTEST_CUT);
        for (swing, (before, after)) in memory
            .swings
            .iter_mut()
            .zip(memory.norms.iter().zip(&work.next_norms))
        {
            // Only a fall that would reach zero within a step is a passage through zero.
            let fall = cut * (before - after);
            *swing = if *after < 0.1 * fall && pose.growth > -1.0 {
                fall
            } else {
                0.0
            };
        }
        let kept = |field: usize| if landed { work.per_field[field] } else { 0.0 };
        let persistence = if landed {
            largest(&work.per_field).min(1.0)
        } else {
            1.0
        };
        memory.ledger.follow(&work.next_norms, kept);
        memory.norms.copy_from_slice(&work.next_norms);

        // A field that is still exactly zero has no error, whatever size it has in prospect.
        for (field, account) in memory.ledger.accounts.iter_mut().enumerate() {
            match memory.norms[field] {
                0.0 if account.peak == 0.0 => work.sizes.sizes[field] = 0.0,
                _ => account.peak = account.peak.max(work.sizes.sizes[field]),
            }
        }
        let spill = errors.spill.total();
        let truncation = h * spill.max(0.5 * (spill + leg.spill));

        // Rounding in the operator moves its slow modes, which a very long step brings out.
        let modes = shape.extents.into_iter().fold(1, usize::max) as f64;
        let stiff_rounding = f64::EPSILON * h * plan.radius / modes * persistence;
        let places = !plan.path.is_still() || leg.operator.uses_nodes();
        for (cause, error) in [
            (Cause::Time, errors.time.coarse),
            (Cause::Truncation, h * errors.missed),
            (Cause::Aliasing, h * errors.coarse_aliasing),
            (
                Cause::Rounding,
                rounding_error(&pose, places) + stiff_rounding,
            ),
        ] {
            memory.ledger.add_relative(cause, error, &work.sizes);
        }

        memory.ledger.add_fine(
            Cause::Time,
            work.sizes.sizes.iter().map(|size| errors.time.fine * size),
        );
        if fades {
            memory.ledger.excuse(truncation, &work.sizes);
        }
        let aliasing = h * (errors.aliasing - errors.coarse_aliasing);
        for (cause, error) in [(Cause::Truncation, truncation), (Cause::Aliasing, aliasing)] {
            match memory.spectrum.top_modes_oscillate() {
                true => memory
                    .ledger
                    .add_scattered(cause, error, plan.stable / h, &work.sizes),
                false => memory.ledger.add_relative(cause, error, &work.sizes),
            }
        }

        self.time = if h < leg.end - self.time {
            self.time + h
        } else {
            leg.end
        };
        self.counters.steps += 1;
        self.counters.exponential_steps += u64::from(plan.exponential);
        memory.last_step = h;
        memory.loosest_tolerance = memory.loosest_tolerance.max(leg.around.settings.tolerance);
        memory.spectrum.fresh_for = memory.spectrum.fresh_for.saturating_sub(1);
        memory.audit_in = memory
            .audit_in
            .checked_sub(1)
            .unwrap_or(memory.audit_interval);
        (leg.spill, leg.is_new) = (spill, false);
        Ok(())
    }

    /// Takes the probe over the step, into its scratch space. False if it could not follow.
    fn carry_probe(&mut self, leg: &mut Leg<'_>, plan: &Plan) -> Result<bool> {
        let (memory, work, u) = (&mut self.memory, &mut *self.work, &self.solution);
        let (ranks, pool, shape) = (leg.around.ranks, leg.around.pool, u.shape());
        // On few modes a conserved quantity leaks, which a very long step would make a large error.
        let spread = match (memory.spectrum.top_modes_grow(), plan.is_long()) {
            (true, _) => Spread::Even,
            (false, true) => Spread::Broad,
            (false, false) => Spread::Smooth,
        };
        let basis = match spread != Spread::Smooth {
            true => u.basis,
            false => memory
                .probe
                .coarse_basis(&u.basis, &work.energies, self.counters.steps),
        };
        memory.ledger.settle(memory.spectrum.top_modes_oscillate());
        memory.probe.load(
            &basis,
            u,
            &work.sizes,
            spread,
            &mut memory.ledger,
            &mut work.probe,
            ranks,
        )?;
        work.per_field.clear();
        work.per_field
            .extend(memory.ledger.accounts.iter().map(|account| account.carried));
        let size = work.sizes.relative(&work.per_field);
        if !size.is_normal() || plan.is_long() && work.sizes.any_zero() {
            return Ok(false);
        }
        let followed = if plan.is_long() {
            memory.probe.forget_lag();
            let goal = StepGoal {
                weights: &work.sizes.weights,
                accuracy: 0.0,
                fixed: true,
                max_memory: leg.around.limits.max_memory,
                ranks,
                pool,
            };
            let (system, errors) = (
                &mut leg.evolution(&plan.path, self.time),
                &mut work.probe.next,
            );
            errors.assign(&memory.probe.errors.coefficients);
            work.exponential
                .propagate(system, plan.h, &u.coefficients, errors, &goal)
        } else {
            let (slope, rest) = work.stack.split_at(shape.len());
            let stride = Stride {
                h: plan.h,
                clock: leg.clock(self.time),
                path: &plan.path,
                ends: [&u.coefficients, slope, &work.next, &rest[..shape.len()]],
                shape,
                radius: plan.radius,
                bound: plan.bound,
            };
            memory.probe.follow(
                leg.operator,
                &stride,
                size,
                &work.sizes,
                &mut work.probe,
                ranks,
                pool,
            )
        };
        // The probe's rough copy of the solution may lie outside a bound function's domain.
        match ranks.agree(followed) {
            Err(error) if error.retry => Ok(false),
            followed => followed.map(|()| true),
        }
    }
}

/// Multiplies the coefficients by the pose's gain and phase.
fn fold(pose: &Pose, shape: Shape, values: &mut [f64]) {
    if pose.growth == 0.0 && pose.phase == 0.0 {
        return;
    }
    let factor = Complex64::new(pose.growth, pose.phase).exp();
    vectorized(
        #[inline(always)]
        || {
            if !shape.layout.complex {
                return values.iter_mut().for_each(|value| *value *= factor.re);
            }
            for field in values.chunks_exact_mut(shape.field_len()) {
                let (real, imaginary) = field.split_at_mut(shape.plane_len());
                for (re, im) in real.iter_mut().zip(imaginary) {
                    let turned = Complex64::new(*re, *im) * factor;
                    (*re, *im) = (turned.re, turned.im);
                }
            }
        },
    );
}

/// Rounding of the coefficients and the phase, and of positions far from the origin if the step
/// `places` the center or nodes.
pub fn rounding_error(pose: &Pose, places: bool) -> f64 {
    let positions = pose.basis.iter().filter(|_| places).map(|axis| {
        let steepness = axis.frame.wavenumber.abs() + 0.25 * axis.bandwidth();
        0.5 * axis.frame.center.abs() * steepness
    });
    f64::EPSILON * (1.0 + pose.phase.abs() + pose.growth.abs() + positions.sum::<f64>())
}
