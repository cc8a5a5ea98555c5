//! From the working basis to the smallest one that meets the goals, with exact losses.

use super::fit::{Effort, fit_basis};
use super::growth;
use super::refine::Resolved;
use super::verify::SUSPECT;
use crate::error::Result;
use crate::field::{Expansion, copy_overlap};
use crate::linalg::Pool;
use crate::ranks::Ranks;

pub struct Found {
    pub expansion: Expansion,
    /// An upper estimate of the absolute L2 error of each field.
    pub errors: Vec<f64>,
}

/// The share of the remaining goal that may be lost; the rest guards against rounding.
const CUT_SHARE: f64 = 0.95;

/// The share of that for dropping idle modes first, which makes the change of frame cheaper.
const IDLE_SHARE: f64 = 0.05;

/// With more than this share of the goal unseen, the spectrum ends in noise, which is cut off.
const NOISY: f64 = 0.5;

pub fn cut_down(resolved: Resolved, ranks: &Ranks, pool: &Pool) -> Result<Found> {
    let weights: Vec<f64> = resolved.goals.iter().map(|goal| goal.recip()).collect();
    let weighted = |values: &[f64]| -> f64 {
        let squares = values.iter().zip(&weights).map(|(v, w)| (v * w).powi(2));
        squares.sum::<f64>().sqrt()
    };
    // What the comparison would have let pass counts as error too.
    let unseen = resolved.unseen + SUSPECT;
    let mut budget = CUT_SHARE * (1.0 - unseen - weighted(&resolved.missed));
    if resolved.unseen > NOISY {
        budget = budget.max(resolved.unseen);
    }
    let (mut u, idle) = trim(resolved.expansion, &weights, IDLE_SHARE * budget, ranks)?;
    budget -= idle;

    let mut basis = fit_basis(&u, &weights, budget, Effort::Thorough, ranks, pool)?;
    let mut lost = vec![0.0; weights.len()];
    let has_moved = (basis.iter().zip(u.basis.iter())).any(|(new, old)| new.frame != old.frame);
    // The fit saw only a sketch, so spare modes are computed, and more if those were too few.
    for spare in [16, 4, 2].into_iter().filter(|_| has_moved) {
        for (axis, old) in basis.iter_mut().zip(u.basis.iter()) {
            axis.order = (axis.order + axis.order / spare + 1).min(old.order);
        }
        let moved = u.rebase(&basis, ranks, pool)?;
        if weighted(&moved.1) <= budget {
            (u, lost) = moved;
            break;
        }
    }
    let room = (budget * budget - weighted(&lost).powi(2)).sqrt();
    let (expansion, dropped) = trim(u, &weights, room, ranks)?;
    let error = |(field, goal): (usize, &f64)| {
        let cut = lost[field].hypot(dropped * goal) + (idle + unseen) * goal;
        cut.min(2.0 * resolved.norms[field]) + resolved.missed[field]
    };
    let errors = resolved.goals.iter().enumerate().map(error).collect();
    Ok(Found { expansion, errors })
}

/// Drops top modes, the weakest first, up to a weighted norm of `loss`; returns the norm dropped.
fn trim(u: Expansion, weights: &[f64], loss: f64, ranks: &Ranks) -> Result<(Expansion, f64)> {
    let energies = growth::energies(&u, weights, ranks)?;
    let (mut basis, mut dropped) = (u.basis, 0.0);
    loop {
        let top = |axis: usize| energies[axis][basis[axis].order];
        let open = (0..basis.len()).filter(|&axis| basis[axis].order > 0);
        match open.min_by(|&a, &b| top(a).total_cmp(&top(b))) {
            Some(axis) if dropped + top(axis) <= loss * loss => {
                dropped += top(axis);
                basis[axis].order -= 1;
            }
            _ => break,
        }
    }
    if basis == u.basis {
        return Ok((u, 0.0));
    }
    let mut cut = Expansion::zero(basis, u.layout);
    let shape = cut.shape();
    copy_overlap(u.shape(), &u.coefficients, shape, &mut cut.coefficients);
    Ok((cut, dropped.sqrt()))
}
