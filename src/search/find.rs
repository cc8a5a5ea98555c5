//! The first basis for data known only by its values.
//!
//! A survey finds the features, a working basis around them grows until its tail is small and it
//! agrees with every probe, and a last fit cuts that down. `docs/search.md` has the reasoning.

use super::cut::{self, Found};
use super::refine::Search;
use crate::error::{Result, Status};
use crate::field::{Basis, Expansion, MAX_DIMENSION, Sampler};
use crate::limits::Limits;
use crate::linalg::Pool;
use crate::ranks::Ranks;
use crate::space::hermite::{Axis, MAX_ORDER};

/// The relative accuracy that `project_checked` asks for: a little above rounding.
const NEAR_ROUNDING: f64 = 1e-14;

/// `project_checked` settles for less where that needs more memory than this, in the measure of
/// `Limits::bytes`, and more than a few times that of the given basis.
const CHECKED_BYTES: f64 = 4e8;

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
    let found = cut::cut_down(resolved, ranks, pool)?;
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
