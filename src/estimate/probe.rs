//! The error probe: a stand-in for the error, carried along by the linearised equation.
//!
//! Errors need not keep pace with the solution. They outgrow it near an instability, and outlast
//! it when it decays faster than they do. The probe measures that. It needs one digit only, so
//! explicit steps carry it on the few modes that hold the bulk of the solution.

use super::ledger::Ledger;
use super::sizes::{Energies, Sizes, needed_order};
use super::tangent::ProbeScratch;
use crate::archive::Archive;
use crate::error::Result;
use crate::field::{self, Basis, Expansion, Shape};
use crate::linalg::{Pool, large, mix};
use crate::operator::{Detail, Evolution, Operator, Path, Pose};
use crate::ranks::Ranks;
use crate::stepper::{Clock, System};

/// The share of the solution that the probe's modes may miss at first. What they miss acts as a
/// false growth rate, so the share falls as the steps add up.
const FIRST_MISS: f64 = 1e-2;
const MISS_TIMES_STEPS: f64 = 0.1;

/// Enough for a few directions besides the solution's own.
const LEAST_ORDER: usize = 3;

/// Classical Runge-Kutta is stable to `h * radius` of 2.78.
const SUBSTEP_REACH: f64 = 2.7;

/// More than a stable step of the solution can call for.
const MOST_SUBSTEPS: usize = 16;

/// The probe waits for at most this many steps, and this much relative change of the coefficients.
const MOST_WAITS: f64 = 6.5;
const MOST_CHANGE: f64 = 0.12;

/// Fresh error is spread over the modes as this number to the power of the mode.
const SMOOTH_DECAY: f64 = 0.6;

/// How fresh error is spread over the modes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Spread {
    Smooth,
    Broad,
    /// Where the top modes grow, and so matter most.
    Even,
}

#[derive(Clone)]
pub struct Probe {
    /// Its norms are the `carried` errors of the ledger.
    pub errors: Expansion,
    /// Time that it has yet to catch up on, and by how much the coefficients changed in that time.
    lag: f64,
    change: f64,
    /// The logarithm of the frame's gain in that time, which it has taken on trust.
    growth: f64,
    /// The spectral radius on its modes when it last moved.
    radius: f64,
}

/// The step that the probe follows, with the coefficients and their derivative at both ends.
pub struct Stride<'a> {
    pub h: f64,
    pub clock: Clock,
    pub path: &'a Path,
    pub ends: [&'a [f64]; 4],
    pub shape: Shape,
    /// The spectral radius and the stencil's bound on the solution's modes.
    pub radius: f64,
    pub bound: f64,
}

/// The factors by which a step has changed the errors made before it.
#[derive(Clone, Copy)]
pub enum Gains<'a> {
    /// The probe could not follow.
    Unknown,
    Common(f64),
    ByField(&'a [f64]),
}

impl Gains<'_> {
    pub fn of(self, field: usize) -> f64 {
        match self {
            Gains::Unknown => 0.0,
            Gains::Common(gain) => gain,
            Gains::ByField(gains) => gains[field],
        }
    }

    /// The largest share of an error that outlasts the step.
    pub fn persistence(self) -> f64 {
        match self {
            Gains::Unknown => 1.0,
            Gains::Common(gain) => gain.min(1.0),
            Gains::ByField(gains) => gains.iter().copied().fold(0.0, f64::max).min(1.0),
        }
    }
}

impl Probe {
    pub fn new(solution: &Expansion) -> Self {
        let mut basis = solution.basis;
        basis.iter_mut().for_each(|axis| axis.order = 0);
        Probe {
            errors: Expansion::zero(basis, solution.layout),
            lag: 0.0,
            change: 0.0,
            growth: 0.0,
            radius: f64::MAX,
        }
    }

    /// The modes for the probe, given the solution's `energies`. Small changes are not made.
    pub fn coarse_basis(&self, basis: &Basis, energies: &Energies, steps: u64) -> Basis {
        let miss = FIRST_MISS.min(MISS_TIMES_STEPS / (steps + 1) as f64);
        let mut coarse = *basis;
        for ((axis, energies), old) in coarse
            .iter_mut()
            .zip(energies)
            .zip(self.errors.basis.iter())
        {
            let needed = needed_order(energies, miss).max(LEAST_ORDER);
            let keep = (needed..=needed + needed / 2).contains(&old.order);
            axis.order = axis
                .order
                .min(if keep { old.order } else { needed + needed / 8 });
        }
        coarse
    }

    /// Moves to the orders of `basis` and takes in the ledger's pending errors, partly along the
    /// solution and partly as `spread` says.
    #[allow(clippy::too_many_arguments)]
    pub fn load(
        &mut self,
        basis: &Basis,
        solution: &Expansion,
        sizes: &Sizes,
        spread: Spread,
        ledger: &mut Ledger,
        scratch: &mut ProbeScratch,
        ranks: &Ranks,
    ) -> Result<()> {
        let shape = basis.shape(solution.layout);
        let (next, input) = (&mut scratch.next, &mut scratch.input);
        next.reshape(shape.len());
        input.reshape(shape.len());
        sizes.fill(shape, next, |_, mode| match spread {
            Spread::Smooth => SMOOTH_DECAY.powi(mode as i32),
            Spread::Broad => 1.0 / (mode + 1) as f64,
            Spread::Even => 1.0,
        });
        field::copy_overlap(solution.shape(), &solution.coefficients, shape, input);
        let along = if spread == Spread::Even { 0.3 } else { 0.8 };
        mix(f64::sqrt(1.0 - along * along), next, along, input);
        field::copy_overlap(self.errors.shape(), &self.errors.coefficients, shape, input);
        let fields = next
            .chunks_exact_mut(shape.field_len())
            .zip(input.chunks_exact(shape.field_len()));
        for ((next, old), (account, weight)) in
            fields.zip(ledger.accounts.iter().zip(&sizes.weights))
        {
            mix(account.pending * weight, next, 1.0, old);
        }
        scratch.norms.resize(ledger.accounts.len(), 0.0);
        field::norms(shape, next, ranks, &mut scratch.norms)?;
        // Errors may all point the same way, so their sizes add.
        let fields = next.chunks_exact_mut(shape.field_len()).zip(&scratch.norms);
        for ((next, &norm), account) in fields.zip(&mut ledger.accounts) {
            if norm > 0.0 {
                account.carried += std::mem::take(&mut account.pending);
                let factor = account.carried / norm;
                next.iter_mut().for_each(|value| *value *= factor);
            }
        }
        self.errors.basis = *basis;
        std::mem::swap(&mut self.errors.coefficients, next);
        Ok(())
    }

    /// Whether the probe can sit this step out and make up for it in the next: its few modes allow
    /// longer steps than the solution's, as long as that changes little.
    pub fn waits(&mut self, h: f64, rate: f64, growth: f64) -> bool {
        let (lag, change) = (self.lag + h, self.change + h * rate);
        let waits = (lag + h) * self.radius <= SUBSTEP_REACH
            && change <= MOST_CHANGE
            && lag <= MOST_WAITS * h;
        if waits {
            (self.lag, self.change, self.growth) = (lag, change, self.growth + growth);
        }
        waits
    }

    pub fn forget_lag(&mut self) {
        (self.lag, self.change, self.growth, self.radius) = (0.0, 0.0, 0.0, f64::MAX);
    }

    /// Carries the probe over an explicit step into `scratch.next`. Its weighted norm is `size`.
    #[allow(clippy::too_many_arguments)]
    pub fn follow(
        &mut self,
        operator: &mut Operator,
        stride: &Stride<'_>,
        size: f64,
        sizes: &Sizes,
        scratch: &mut ProbeScratch,
        ranks: &Ranks,
        pool: &Pool,
    ) -> Result<()> {
        let shape = self.errors.shape();
        let mut path = *stride.path;
        path.start = self.errors.basis;
        let mut evolution = Evolution {
            operator,
            path: &path,
            clock: stride.clock,
            detail: Detail::Coarse,
            pool,
        };
        if !evolution.is_linear() {
            scratch.ends.reshape(4 * shape.len());
            let slots = scratch.ends.chunks_exact_mut(shape.len());
            for (values, slot) in stride.ends.iter().zip(slots) {
                field::copy_overlap(stride.shape, values, shape, slot);
            }
        }
        // Fewer modes lower the stencil's share of the radius; the rest may stay as it is.
        let relief = (stride.bound - evolution.radius_bound(ranks)?).max(0.0);
        let radius = stride.radius * (1.0 - relief / stride.bound.max(stride.radius));
        // The time it waited is made up by running this step's equation faster.
        let speedup = 1.0 + self.lag / stride.h;
        let trusted = self.growth - (speedup - 1.0) * stride.path.pose(stride.h).growth;
        self.forget_lag();
        self.radius = radius;
        let mut substeps =
            ((speedup * stride.h * radius / SUBSTEP_REACH).ceil() as usize).clamp(1, MOST_SUBSTEPS);
        loop {
            scratch.next.assign(&self.errors.coefficients);
            scratch.next.iter_mut().for_each(|value| *value /= size);
            let reach =
                scratch.integrate(&mut evolution, (stride.h, speedup), substeps, sizes, ranks)?;
            if reach <= SUBSTEP_REACH || substeps == MOST_SUBSTEPS {
                let factor = size * (-trusted).exp();
                scratch.next.iter_mut().for_each(|value| *value *= factor);
                return Ok(());
            }
            substeps = MOST_SUBSTEPS.min(2 * substeps);
        }
    }

    /// Ends a step that the probe `waits` through: its coefficients stand still in the frame, which
    /// ends at `pose`. `follow` corrects for that when it catches up.
    pub fn ride(&mut self, pose: &Pose, ledger: &mut Ledger) -> Gains<'static> {
        pose.fold(self.errors.shape(), &mut self.errors.coefficients);
        let gain = pose.growth.exp();
        for account in &mut ledger.accounts {
            account.carry(gain);
        }
        Gains::Common(gain)
    }

    /// Ends a step that took the probe to `scratch.next` and the frame to `pose`.
    pub fn land<'a>(
        &mut self,
        pose: &Pose,
        ledger: &mut Ledger,
        scratch: &'a mut ProbeScratch,
        ranks: &Ranks,
    ) -> Result<Gains<'a>> {
        let shape = self.errors.shape();
        pose.fold(shape, &mut scratch.next);
        field::norms(shape, &scratch.next, ranks, &mut scratch.norms)?;
        if !scratch.norms.iter().all(|norm| norm.is_finite()) {
            return Ok(Gains::Unknown);
        }
        std::mem::swap(&mut self.errors.coefficients, &mut scratch.next);
        scratch.gains.clear();
        for (account, &norm) in ledger.accounts.iter_mut().zip(&scratch.norms) {
            let before = std::mem::replace(&mut account.carried, norm);
            scratch
                .gains
                .push(if before > 0.0 { norm / before } else { 0.0 });
        }
        Ok(Gains::ByField(&scratch.gains))
    }

    pub fn take_frames(&mut self, basis: &Basis) {
        for (axis, new) in self.errors.basis.iter_mut().zip(basis.iter()) {
            axis.frame = new.frame;
        }
    }

    /// The probe in the frames of `basis`. The next `load` makes up for the norm that this loses.
    pub fn moved(&self, basis: &Basis, ranks: &Ranks, pool: &Pool) -> Result<Probe> {
        let mut moved = self.errors.basis;
        for (axis, new) in moved.iter_mut().zip(basis.iter()) {
            axis.frame = new.frame;
        }
        let errors = self.errors.rebase(&moved, ranks, pool)?.0;
        Ok(Probe { errors, ..*self })
    }

    pub fn persist(&mut self, solution: &Expansion, archive: &mut Archive<'_>) -> Result<()> {
        let mut basis = solution.basis;
        for (axis, own) in basis.iter_mut().zip(self.errors.basis.iter()) {
            let mut order = own.order as u64;
            archive.count("probe.order", &mut order)?;
            axis.order = order.min(u64::from(u16::MAX)) as usize;
        }
        let mut pace = [self.lag, self.change, self.growth, self.radius];
        archive.finite("probe.pace", &mut pace)?;
        [self.lag, self.change, self.growth, self.radius] = pace;
        let shape = basis.shape(solution.layout);
        let mut values = Vec::new();
        if !archive.is_loading() {
            values = large::zeros(shape.host_len());
            field::to_host(shape, &self.errors.coefficients, &mut values);
        }
        archive.reals("probe.coefficients", &mut values)?;
        let fits = shape.bytes() <= 64.0 * values.len() as f64 && shape.host_len() == values.len();
        if !fits || !values.iter().all(|value| value.is_finite()) {
            return Err(Archive::damaged("the error probe"));
        }
        self.errors = Expansion::zero(basis, solution.layout);
        field::from_host(shape, &values, &mut self.errors.coefficients);
        Ok(())
    }
}

#[cfg(test)]
mod tests;
