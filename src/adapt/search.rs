//! The first basis for data known only by its values.
//!
//! A survey finds the features, a working basis around them grows until its tail is small and it
//! agrees with every probe, and a last fit cuts that down. `docs/search.md` has the reasoning.

mod failure;
mod feature;
mod gauge;
mod growth;
mod plan;
mod refine;
mod region;
mod survey;
#[cfg(test)]
pub(super) mod tests;
mod verify;
mod waves;

pub(super) use failure::rounding;
pub(super) use gauge::quasi_random;
pub(super) use plan::SLANT;

use super::{Effort, Limits, fit_basis};
use crate::error::{Result, Status};
use crate::field::{self, Basis, Expansion, MAX_DIMENSION, Sampler};
use crate::hermite::{Axis, MAX_ORDER};
use crate::linalg::Pool;
use crate::ranks::Ranks;
use refine::{Resolved, Search};

/// The share of the remaining goal that the last cut may lose; the rest guards against rounding.
const CUT_SHARE: f64 = 0.9;

/// The relative accuracy that `project_checked` asks for: a little above rounding.
const NEAR_ROUNDING: f64 = 1e-14;

/// `project_checked` settles for less where that needs more memory than this, in the measure of
/// `Limits::bytes`, and more than a few times that of the given basis.
const CHECKED_BYTES: f64 = 4e8;

pub struct Found {
    pub expansion: Expansion,
    /// An upper estimate of the absolute L2 error of each field.
    pub errors: Vec<f64>,
}

/// Expands each field to `max(relative * its norm, floors[field])` in as few modes as it can.
/// Gives `None` if nothing above the floors was seen. Where the rounding of the data itself is
/// above that goal, `errors` says so.
pub fn find_basis(
    sampler: &mut dyn Sampler,
    hints: &[Option<Axis>],
    relative: f64,
    floors: &[f64],
    limits: &Limits,
    ranks: &Ranks,
    pool: &Pool,
) -> Result<Option<Found>> {
    let search = Search::start(sampler, hints, relative, floors, limits, ranks, pool)?;
    let Some(mut search) = search else {
        return Ok(None);
    };
    let resolved = search.resolve(None)?;
    if let Some(failure) = resolved.failure {
        return Err(failure);
    }
    if (resolved.norms.iter().zip(floors)).all(|(norm, floor)| norm <= floor) {
        return Ok(None);
    }
    let found = cut_down(resolved, ranks, pool)?;
    limits.check(&found.expansion.basis, found.expansion.layout)?;
    Ok(Some(found))
}

/// The Galerkin projection on `basis` and its error, which counts data far from the basis too.
pub fn project_checked(
    sampler: &mut dyn Sampler,
    basis: &Basis,
    limits: &Limits,
    ranks: &Ranks,
    pool: &Pool,
) -> Result<Found> {
    let layout = sampler.layout();
    limits.check(basis, layout)?;
    let hints: Vec<Option<Axis>> = basis.iter().copied().map(Some).collect();
    let zeros = vec![0.0; layout.fields];
    let wanted = CHECKED_BYTES.max(2.0 * Limits::bytes(basis, layout));
    let limits = Limits {
        max_order: [MAX_ORDER; MAX_DIMENSION],
        max_memory: limits.max_memory.min(wanted),
        ..limits.clone()
    };
    let search = Search::start(sampler, &hints, NEAR_ROUNDING, &zeros, &limits, ranks, pool)?;
    let Some(mut search) = search else {
        return Ok(Found {
            expansion: Expansion::zero(*basis, layout),
            errors: zeros,
        });
    };
    let resolved = search.resolve(Some(basis))?;
    if let Some(failure) = resolved.failure.filter(|e| e.status == Status::NoDecay) {
        return Err(failure);
    }
    let (expansion, mut errors) = resolved.expansion.rebase(basis, ranks, pool)?;
    for (field, error) in errors.iter_mut().enumerate() {
        let unseen = (resolved.unseen * resolved.goals[field]).min(resolved.norms[field]);
        *error = error.hypot(resolved.missed[field]) + unseen;
    }
    Ok(Found { expansion, errors })
}

/// Moves to the best frames and drops modes as far as the goals allow, with exact losses.
fn cut_down(resolved: Resolved, ranks: &Ranks, pool: &Pool) -> Result<Found> {
    let (goals, u) = (&resolved.goals, &resolved.expansion);
    let weights: Vec<f64> = goals.iter().map(|goal| goal.recip()).collect();
    let weighted = |values: &[f64]| -> f64 {
        let squares = values.iter().zip(&weights).map(|(v, w)| (v * w).powi(2));
        squares.sum::<f64>().sqrt()
    };
    let spent = resolved.unseen + weighted(&resolved.missed);
    let budget = (CUT_SHARE * (1.0 - spent)).max(resolved.unseen);
    let mut basis = fit_basis(u, &weights, budget, Effort::Thorough, ranks, pool)?;
    // The fit saw only a sketch, so spare modes are computed, and more if those were too few.
    let mut moved = None;
    for spare in [16, 4, 2] {
        for (axis, old) in basis.iter_mut().zip(u.basis.iter()) {
            axis.order = (axis.order + axis.order / spare + 2).min(old.order);
        }
        let (expansion, lost) = u.rebase(&basis, ranks, pool)?;
        if weighted(&lost) <= budget {
            moved = Some((expansion, lost));
            break;
        }
    }
    let (u, lost) = moved.unwrap_or((resolved.expansion, vec![0.0; goals.len()]));

    let energies = growth::energies(&u, &weights, ranks)?;
    let room = budget * budget - weighted(&lost).powi(2);
    let (mut basis, mut dropped) = (u.basis, 0.0);
    loop {
        let top = |axis: usize| energies[axis][basis[axis].order];
        let open = (0..basis.len()).filter(|&axis| basis[axis].order > 0);
        match open.min_by(|&a, &b| top(a).total_cmp(&top(b))) {
            Some(axis) if dropped + top(axis) <= room => {
                dropped += top(axis);
                basis[axis].order -= 1;
            }
            _ => break,
        }
    }
    let mut expansion = Expansion::zero(basis, u.layout);
    let shape = expansion.shape();
    field::copy_overlap(
        u.shape(),
        &u.coefficients,
        shape,
        &mut expansion.coefficients,
    );
    let error = |field: usize| {
        let (goal, norm) = (goals[field], resolved.norms[field]);
        let cut = lost[field].hypot(dropped.sqrt() * goal) + resolved.unseen * goal;
        cut.min(2.0 * norm) + resolved.missed[field]
    };
    let errors = (0..goals.len()).map(error).collect();
    Ok(Found { expansion, errors })
}
