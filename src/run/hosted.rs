//! The calls of a host that owns the time loop: step on a fixed basis, write the state, adapt.

use super::attempt::SPILL_SHARE;
use super::march::Course;
use super::memory::Memory;
use super::{Context, LEAST_LOSS, Run, Surroundings, no_equation};
use crate::adapt::{Cause, Effort, Look, with_headroom};
use crate::error::{Result, fail};
use crate::field::{self, Basis};
use crate::operator::Operator;
use crate::settings::Controller;

/// Widths that the solution may move, or their worth in spreading, in one step of the host.
pub const HEADROOM: f64 = 1.2;

/// Given beyond the headroom at each change, so that the next call need not change it again.
pub const HYSTERESIS: f64 = 0.4;

/// A host whose steps spill gets this much more each time, up to the limit.
const MORE_HEADROOM: f64 = 0.4;
const MOST_HEADROOM: f64 = 6.0;

/// `ahs_adapt` may lose this share of a step's allowance, as a host takes many small steps.
const HOST_LOSS_SHARE: f64 = 0.05;

/// `ahs_adapt` shrinks a basis that has this many times the modes it needs on an axis.
const WASTEFUL: f64 = 1.4;

impl Run {
    /// Goes `dt` forward on the present basis.
    pub fn step(&mut self, context: &mut Context<'_>, dt: f64) -> Result<()> {
        let around = context.surroundings();
        let operator = context.operator.as_deref_mut().ok_or_else(no_equation)?;
        let target = self.time + dt;
        if target == self.time {
            fail!(
                Argument,
                "the step {dt} is too small to change the time {}",
                self.time
            );
        }
        self.memory.host_step = dt;
        if !around.keeps_tolerance() {
            self.march(around, operator, target, Course::Hold)?;
            return self.check_accuracy(around);
        }
        let before = (self.time, self.solution.clone(), self.memory.clone());
        let spilled = self.estimate(None).truncation;
        self.march(around, operator, target, Course::Hold)?;
        let spilled = self.estimate(None).truncation - spilled;
        let result = self.check_accuracy(around);
        let is_cramped = spilled > SPILL_SHARE * self.allowance(around, false);
        let outran = result.is_err() && spilled > 0.5 * self.error_limit(around);
        if outran {
            (self.time, self.solution, self.memory) = before;
        }
        if is_cramped {
            self.memory.headroom = (self.memory.headroom + MORE_HEADROOM).min(MOST_HEADROOM);
        }
        if outran {
            fail!(
                Accuracy,
                "a step of {dt} from t = {} outruns the basis, with a relative error of {spilled:.1e}, \
                 and was not taken; call ahs_adapt and take shorter steps, or use ahs_advance",
                self.time
            );
        }
        result
    }

    /// Takes the coefficients that the host has made by a step of its own.
    pub fn replace(
        &mut self,
        context: &Context<'_>,
        time: f64,
        coefficients: &[f64],
    ) -> Result<()> {
        let mut norms = self.memory.norms.clone();
        field::norms(
            self.solution.shape(),
            coefficients,
            context.ranks,
            &mut norms,
        )?;
        self.solution.coefficients.copy_from_slice(coefficients);
        if time == self.memory.start_time && self.counters.steps == 0 {
            self.memory = Memory::new(time, &self.solution, norms);
        } else {
            self.memory.ledger.rescale(&self.memory.norms, &norms);
            self.memory.norms = norms;
            self.memory.motion.forget();
        }
        self.time = time;
        self.memory.has_host_data = true;
        Ok(())
    }

    /// Counts the last two modes of data from the host as the measure of what it could not hold.
    pub(super) fn charge_host_data(&mut self, around: Surroundings<'_>) -> Result<()> {
        if std::mem::take(&mut self.memory.has_host_data) {
            let axes = self.trimmed(around, 0.0)?.len();
            let tails = self.work.energies[..axes]
                .iter()
                .flat_map(|energies| energies.iter().skip(1).rev().take(2));
            let tail = tails.sum::<f64>().sqrt();
            self.memory
                .ledger
                .add_relative(Cause::Truncation, tail, &self.work.sizes);
        }
        Ok(())
    }

    pub fn set_basis(&mut self, context: &Context<'_>, basis: &Basis) -> Result<()> {
        let around = context.surroundings();
        self.measure_norms(around.ranks)?;
        self.jump(around, basis, 0.0)?;
        self.memory.is_roomy = false;
        self.memory.threshold.forget();
        Ok(())
    }

    /// Moves, scales and changes the order while time stands. Returns whether the basis changed.
    pub fn adapt(&mut self, context: &mut Context<'_>) -> Result<bool> {
        let around = context.surroundings();
        self.measure_norms(around.ranks)?;
        self.charge_host_data(around)?;
        match around.settings.controller {
            Controller::Off => Ok(false),
            Controller::Threshold => {
                self.memory
                    .threshold
                    .observe(&self.solution, around.ranks)?;
                self.apply_thresholds(around)
            }
            Controller::Tolerance => {
                let refitted = self.restore_headroom(around)?;
                let operator = context.operator.as_deref_mut();
                let covered = operator.map(|operator| self.cover_sources(around, operator));
                Ok(covered.transpose()? == Some(true) || refitted)
            }
        }
    }

    fn restore_headroom(&mut self, around: Surroundings<'_>) -> Result<bool> {
        if self.work.sizes.all_zero() {
            return Ok(false);
        }
        let (present, layout, headroom) = (
            self.solution.basis,
            self.solution.layout,
            self.memory.headroom,
        );
        let level = (HOST_LOSS_SHARE * self.allowance(around, false)).max(LEAST_LOSS);
        let least = self.trimmed(around, level)?;
        let needed = with_headroom(&least, headroom, layout, around.limits);
        let suits = (0..present.len()).all(|k| {
            let (modes, needed) = (present[k].modes(), needed[k].modes());
            least[k].modes() < modes && needed <= modes && modes as f64 <= WASTEFUL * needed as f64
        });
        if suits {
            return Ok(false);
        }
        let fitted = self.fitted(around, level, Effort::Quick)?;
        // With no room left at all, the next step would lose what the host could not see.
        let mut beyond = fitted;
        beyond.iter_mut().for_each(|axis| axis.order += 1);
        around.limits.check(&beyond, layout)?;
        let roomy = with_headroom(&fitted, headroom + HYSTERESIS, layout, around.limits);
        self.memory.is_roomy = true;
        if roomy != present {
            self.jump(around, &roomy, level)?;
        }
        Ok(roomy != present)
    }

    /// Widens the basis to the sources that the host's next step will meet.
    fn cover_sources(&mut self, around: Surroundings<'_>, operator: &mut Operator) -> Result<bool> {
        let h = self.memory.host_step;
        let allowance = SPILL_SHARE * self.allowance(around, false);
        let work = &mut *self.work;
        let look = Look {
            t: self.time + h,
            basis: &self.solution.basis,
            h: h.max(f64::MIN_POSITIVE),
            allowance,
            sizes: &work.sizes,
            round: self.counters.steps,
            limits: around.limits,
            ranks: around.ranks,
            pool: around.pool,
        };
        let sighting = around.ranks.agree(work.sources.look(operator, &look))?;
        let Some(sighting) = sighting.filter(|sighting| sighting.is_missed) else {
            return Ok(false);
        };
        let least = sighting.basis_with(&self.solution, HOST_LOSS_SHARE * allowance, &look)?;
        let headroom = self.memory.headroom + HYSTERESIS;
        let roomy = with_headroom(&least, headroom, self.solution.layout, around.limits);
        self.jump(around, &roomy, sighting.rate * h).map(|()| true)
    }

    /// The paper's controller, once. Returns whether the basis changed.
    pub(super) fn apply_thresholds(&mut self, around: Surroundings<'_>) -> Result<bool> {
        let (memory, losses) = (&mut self.memory, &mut self.work.per_field);
        losses.clear();
        losses.resize(self.solution.layout.fields, 0.0);
        let before = self.solution.basis;
        let result = memory.threshold.adapt(
            self.time,
            &mut self.solution,
            &around.settings.axes,
            around.settings.interpolate,
            around.limits,
            &mut self.journal,
            losses,
            around.ranks,
            around.pool,
        );
        memory
            .ledger
            .add_fine(Cause::Adaptation, losses.iter().copied());
        if self.solution.basis != before {
            // The moves are small, so the probe keeps its coefficients.
            memory.probe.take_frames(&self.solution.basis);
            self.work.drift = None;
            self.measure_norms(around.ranks)?;
        }
        result
    }
}
