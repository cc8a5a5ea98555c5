//! The tolerance controller's choice of orders: growth ahead of need, refits, and headroom.

use crate::archive::Archive;
use crate::error::Result;
use crate::estimate::{Energies, Sizes, Spill, needed_order};
use crate::field::{Basis, Layout, MAX_DIMENSION, Shape};
use crate::limits::Limits;
use crate::ranks::Ranks;
use crate::space::hermite::Axis;

/// An axis grows when its spill passes this share of what it is allowed ...
const GROW_FROM: f64 = 0.6;

/// ... by enough modes to bring it down to this share.
const GROW_TO: f64 = 0.1;

/// From this many modes new tables cost as much as several steps, so growth is by a fifth or more.
const COSTLY_FROM: usize = 1500;

/// An axis that has to grow again within this many steps doubles its increment.
const SOON: u64 = 3;

/// Growth goes to detail or range alone from this many modes, if this share of the top ones says so.
const STRETCHED_FROM: usize = 24;
const ONE_SIDED: f64 = 0.75;

/// A refit is tried once the modes per axis have grown by this factor since the last.
const REFIT_GROWTH: f64 = 1.15;

/// Steps between refits otherwise: the first, and the most after fruitless ones have doubled it.
const REFIT_INTERVALS: (u64, u64) = (12, 96);

/// A jump must cut the modes per axis to this share, or it costs more than it saves.
const WORTH_A_JUMP: f64 = 0.93;

/// Modes kept beyond those that a fit needs, so that the next step does not have to grow.
const SPARE_MODES: usize = 2;

/// By dimension: the least order, the least radius that headroom is added to, and how much of the
/// headroom is given. Each mode costs more in more dimensions.
const LEAST_ORDERS: [usize; MAX_DIMENSION] = [7, 7, 7, 4, 3, 3];
const LEAST_RADII: [f64; MAX_DIMENSION] = [4.4, 4.4, 4.0, 3.3, 2.7, 2.3];
const HEADROOM_SHARES: [f64; MAX_DIMENSION] = [1.0, 1.0, 0.6, 0.4, 0.25, 0.2];

#[derive(Clone, Default)]
pub struct Orders {
    /// For each axis: the step at which it last grew, and by how many modes.
    grown: [(u64, u64); MAX_DIMENSION],
    /// The step and the number of modes at the last refit, and how many in a row were fruitless.
    refit_step: u64,
    refit_points: u64,
    fruitless: u64,
    suspect_spill: f64,
    is_noisy: bool,
    /// Modes that each axis had to add right after a refit: the equation needs them, though the
    /// solution does not show it.
    shortfalls: [u64; MAX_DIMENSION],
}

impl Orders {
    /// The basis with more modes where `spill` is too near `allowed`.
    pub fn grow(
        &mut self,
        basis: &Basis,
        spill: &Spill,
        allowed: f64,
        energies: &Energies,
        step: u64,
    ) -> Basis {
        let mut grown = *basis;
        let allowed = allowed / (basis.len() as f64).sqrt();
        for (k, axis) in grown.iter_mut().enumerate() {
            let excess = spill.axes[k] / allowed;
            if excess <= GROW_FROM {
                continue;
            }
            let modes = axis.modes();
            let top: f64 = energies[k].iter().rev().take(2).sum();
            let decay_per_mode = -0.5 * top.clamp(1e-40, 0.1).ln() / modes as f64;
            let mut increment = ((excess / GROW_TO).ln() / decay_per_mode).ceil() as usize;
            let (last_step, last_increment) = self.grown[k];
            if step < last_step + SOON && last_step >= self.refit_step {
                increment = increment.max((2 * last_increment as usize).min(modes / 4));
            }
            let least = if modes > COSTLY_FROM { modes / 5 } else { 2 };
            increment = increment.clamp(least, modes / 2 + 4);
            self.grown[k] = (step, increment as u64);
            axis.order += increment;
            if step < self.refit_step + SOON {
                self.shortfalls[k] += increment as u64;
            }
        }
        if step < self.refit_step + SOON {
            self.refit_points = grown
                .iter()
                .fold(1, |points, axis| points.saturating_mul(axis.modes() as u64));
        }
        grown
    }

    /// Whether a stiff step's `spill` is only its own error, magnified, and so fades at once. It is
    /// taken to be if it could be, and growing the order did not cut it.
    pub fn spill_is_noise(&mut self, could_be: bool, spill: f64, allowed: f64) -> bool {
        let persists = self.suspect_spill > 0.0 && spill > 0.5 * self.suspect_spill;
        self.is_noisy = could_be && (self.is_noisy || persists);
        self.suspect_spill = if could_be && spill > allowed {
            spill
        } else {
            0.0
        };
        self.is_noisy
    }

    pub fn refit_is_due(&self, shape: &Shape, step: u64) -> bool {
        let interval = (REFIT_INTERVALS.0 << self.fruitless.min(8)).min(REFIT_INTERVALS.1);
        let growth = REFIT_GROWTH + 0.1 * self.fruitless.min(4) as f64;
        step >= self.refit_step + interval
            || shape.points() as f64
                > self.refit_points as f64 * growth.powi(shape.dimension as i32)
    }

    /// `basis` with what the last refits fell short by, of which each refit forgets a third.
    pub fn with_shortfalls(&mut self, basis: &Basis, limits: &Limits) -> Basis {
        let mut basis = *basis;
        for ((axis, shortfall), &most) in basis
            .iter_mut()
            .zip(&mut self.shortfalls)
            .zip(&limits.max_order)
        {
            *shortfall = *shortfall * 2 / 3;
            axis.order = (axis.order + *shortfall as usize).min(most.max(axis.order));
        }
        basis
    }

    /// The factor on the noise floor of a refit, after those that found nothing to gain.
    pub fn escalation(&self) -> f64 {
        f64::from(1 << (2 * self.fruitless.min(8)))
    }

    pub fn note_refit(&mut self, shape: &Shape, step: u64, fruitful: bool) {
        (self.refit_step, self.refit_points) = (step, shape.points() as u64);
        self.fruitless = if fruitful { 0 } else { self.fruitless + 1 };
    }

    pub fn persist(&mut self, archive: &mut Archive<'_>) -> Result<()> {
        for (step, increment) in &mut self.grown {
            archive.count("orders.grown_at", step)?;
            archive.count("orders.grown_by", increment)?;
        }
        for shortfall in &mut self.shortfalls {
            archive.count("orders.shortfall", shortfall)?;
        }
        archive.real("orders.suspect_spill", &mut self.suspect_spill)?;
        archive.flag("orders.noisy", &mut self.is_noisy)?;
        archive.count("orders.refit_at", &mut self.refit_step)?;
        archive.count("orders.refit_size", &mut self.refit_points)?;
        archive.count("orders.fruitless", &mut self.fruitless)
    }
}

/// `grown` with its new modes spent on finer detail alone, or on a wider range alone, on the axes
/// where the top modes of `witness` show that only one of the two is lacking. More modes at one
/// scale buy both, each as the root of their number, and the needless one adds stiffness.
pub fn stretched(
    basis: &Basis,
    grown: &Basis,
    layout: Layout,
    witness: &[f64],
    sizes: &Sizes,
    ranks: &Ranks,
) -> Result<Basis> {
    let (shape, mut stretched) = (basis.shape(layout), *grown);
    for (k, (axis, old)) in stretched.iter_mut().zip(basis.iter()).enumerate() {
        let modes = old.modes();
        if modes < STRETCHED_FROM || axis.modes() < modes + modes / 6 {
            continue;
        }
        // Modes two apart agree in sign far out in x, and alternate at high wavenumbers.
        let (stride, mut sums) = (shape.stride(k), [0.0; 2]);
        let top = (modes - (modes / 8).max(6)) * stride..(modes - 2) * stride;
        for (field, weight) in witness.chunks_exact(shape.field_len()).zip(&sizes.weights) {
            for block in field.chunks_exact(shape.stride(k + 1)) {
                for (a, b) in block[top.clone()]
                    .iter()
                    .zip(&block[top.start + 2 * stride..])
                {
                    let (a, b) = (weight * a, weight * b);
                    sums = [sums[0] + a * b, sums[1] + (a * b).abs()];
                }
            }
        }
        ranks.sum(&mut sums)?;
        if sums[0].abs() > ONE_SIDED * sums[1] {
            axis.frame.scale *= (old.radius() / axis.radius()).powf(sums[0].signum());
        }
    }
    Ok(stretched)
}

/// The present frames with the least orders that lose no more than `loss`.
pub fn trimmed(basis: &Basis, energies: &Energies, loss: f64) -> Basis {
    let mut trimmed = *basis;
    for (axis, energies) in trimmed.iter_mut().zip(energies) {
        axis.order = needed_order(energies, loss / (basis.len() as f64).sqrt());
    }
    trimmed
}

/// The orders that reach `level`, if those of `basis` reach `known`. The logarithm of the tail falls
/// as the order for a Gaussian and as its root for `sech`; this takes the middle.
pub fn extrapolated(basis: &Basis, known: f64, level: f64, limits: &Limits) -> Basis {
    let factor = (level.ln() / known.ln()).max(1.0).powf(1.5);
    let mut basis = *basis;
    for (axis, &most) in basis.iter_mut().zip(&limits.max_order) {
        axis.order = ((axis.modes() as f64 * factor) as usize).min(most.max(axis.order));
    }
    basis
}

/// Each axis from `fitted` if that saves enough modes over `trimmed`, since moving costs time.
pub fn better_axes(trimmed: &Basis, fitted: &Basis) -> Basis {
    let axes = trimmed.iter().zip(fitted.iter());
    axes.map(
        |(&kept, &moved)| match moved.modes() as f64 <= 0.96 * kept.modes() as f64 {
            true => moved,
            false => kept,
        },
    )
    .collect()
}

/// `least` with the few more modes that a step needs, as far as the order may go.
pub fn with_spare_modes(least: &Basis, layout: Layout, limits: &Limits) -> Basis {
    let mut basis = *least;
    for (axis, &most) in basis.iter_mut().zip(&limits.max_order) {
        let wanted = (axis.order + SPARE_MODES).max(LEAST_ORDERS[least.len() - 1]);
        axis.order = wanted.min(most.max(axis.order));
    }
    if limits.check(&basis, layout).is_ok() {
        basis
    } else {
        *least
    }
}

pub fn is_worth_a_jump(from: &Basis, to: &Basis) -> bool {
    let share = |(from, to): (&Axis, &Axis)| to.modes() as f64 / from.modes() as f64;
    let total: f64 = from.iter().zip(to.iter()).map(share).product();
    total <= WORTH_A_JUMP.powf((from.len() as f64).sqrt())
}

/// `least` with room for the solution to move `headroom` widths, if the limits allow that.
pub fn with_headroom(least: &Basis, headroom: f64, layout: Layout, limits: &Limits) -> Basis {
    let (mut basis, row) = (with_spare_modes(least, layout, limits), least.len() - 1);
    for ((axis, least), &most) in basis.iter_mut().zip(least.iter()).zip(&limits.max_order) {
        let radius = least.radius().max(LEAST_RADII[row]) + headroom * HEADROOM_SHARES[row];
        axis.order = axis.order.max(((0.5 * radius * radius) as usize).min(most));
    }
    if limits.check(&basis, layout).is_ok() {
        basis
    } else {
        *least
    }
}

#[cfg(test)]
mod tests;
