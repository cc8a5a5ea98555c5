//! Sources that the nodes do not see: beyond the basis, or too narrow for it.

use super::Watch;
use super::find::find_basis;
use super::fit::{Effort, cover, fit_basis};
use crate::error::Result;
use crate::estimate::Sizes;
use crate::field::{self, Basis, Expansion, Sampler};
use crate::limits::Limits;
use crate::linalg::Pool;
use crate::operator::Operator;
use crate::ranks::Ranks;

/// A source counts as missed once the basis loses this many times what a step is allowed.
const MISSED_FROM: f64 = 3.0;

#[derive(Default)]
pub struct SourceWatch {
    watch: Watch,
    /// For each field of the source: the norm that a step may miss, and the rate of relative
    /// error that a unit of norm causes.
    floors: Vec<f64>,
    effects: Vec<f64>,
}

/// One look at the sources.
pub struct Look<'a> {
    pub t: f64,
    pub basis: &'a Basis,
    pub h: f64,
    /// The relative error that a step of `h` may make.
    pub allowance: f64,
    pub sizes: &'a Sizes,
    pub round: u64,
    pub limits: &'a Limits,
    pub ranks: &'a Ranks,
    pub pool: &'a Pool,
}

pub struct Sighting {
    /// The sources on a basis of their own.
    pub sources: Expansion,
    /// The relative error that the part outside the present basis causes per unit of time.
    pub rate: f64,
    /// The weights under which each field of `sources` may lose a unit norm.
    weights: Vec<f64>,
    pub is_missed: bool,
}

impl SourceWatch {
    pub fn is_opaque(operator: &mut Operator, t: f64, pool: &Pool) -> bool {
        operator
            .source()
            .is_some_and(|source| source.at(t, pool).is_opaque())
    }

    /// `None` if nothing that matters seems to lie outside the basis.
    pub fn look(&mut self, operator: &mut Operator, look: &Look<'_>) -> Result<Option<Sighting>> {
        self.floors.clear();
        self.effects.clear();
        for &(unknown, derivative) in &operator.model().source_targets {
            let axes = look.basis.iter().zip(derivative);
            let sharpening: f64 = axes
                .map(|(axis, order)| axis.bandwidth().powi(order.into()))
                .product();
            self.floors
                .push(look.allowance * look.sizes.sizes[unknown] / (look.h * sharpening));
            self.effects.push(sharpening * look.sizes.weights[unknown]);
        }
        let Some(source) = operator.source() else {
            return Ok(None);
        };
        let (ranks, pool) = (look.ranks, look.pool);
        let mut sampler = source.at(look.t, pool);
        let suspected =
            self.watch
                .missed(&mut sampler, look.basis, &self.floors, look.round, pool)?;
        if !ranks.any(suspected)? {
            return Ok(None);
        }
        let hints: Vec<_> = look.basis.iter().map(|_| None).collect();
        let found = find_basis(
            &mut sampler,
            &hints,
            look.allowance,
            &self.floors,
            look.limits,
            ranks,
            pool,
        );
        let Some(found) = found.map_err(|mut error| {
            error.message = format!("the source at t = {}: {}", look.t, error.message);
            error.has_cause = true;
            error
        })?
        else {
            return Ok(None);
        };
        let sources = found.expansion;
        let losses = sources.rebase(look.basis, ranks, pool)?.1;
        let mut norms = vec![0.0; losses.len()];
        field::norms(sources.shape(), &sources.coefficients, ranks, &mut norms)?;
        let allowed: Vec<f64> = (self.floors.iter().zip(norms))
            .map(|(floor, norm)| floor.max(look.allowance * norm))
            .collect();
        Ok(Some(Sighting {
            sources,
            rate: losses
                .iter()
                .zip(&self.effects)
                .map(|(loss, effect)| loss * effect)
                .sum(),
            is_missed: losses
                .iter()
                .zip(&allowed)
                .any(|(loss, allowed)| *loss > MISSED_FROM * allowed),
            weights: allowed
                .iter()
                .map(|&a| if a > 0.0 { a.recip() } else { 0.0 })
                .collect(),
        }))
    }
}

impl Sighting {
    /// The least basis that holds the sources, and the solution to within `loss`.
    pub fn basis_with(&self, solution: &Expansion, loss: f64, look: &Look<'_>) -> Result<Basis> {
        let (ranks, pool, limits) = (look.ranks, look.pool, look.limits);
        let mut norms = vec![0.0; solution.layout.fields];
        field::norms(solution.shape(), &solution.coefficients, ranks, &mut norms)?;
        if norms.iter().all(|&norm| norm == 0.0) {
            return Ok(self.sources.basis);
        }
        let covering = cover(&solution.basis, &self.sources.basis);
        limits
            .check(&covering, solution.layout)
            .map_err(|mut error| {
                let why = "a source lies too far from the solution, or is too narrow beside it";
                error.message = format!("{}; {why}", error.message);
                error.has_cause = true;
                error
            })?;
        let fields = solution.layout.fields + self.sources.layout.fields;
        let mut both = Expansion::zero(covering, solution.layout.with_fields(fields));
        let mut filled = 0;
        for part in [solution, &self.sources] {
            let moved = part.rebase(&covering, ranks, pool)?.0.coefficients;
            both.coefficients[filled..][..moved.len()].copy_from_slice(&moved);
            filled += moved.len();
        }
        let own = look.sizes.weights.iter().copied();
        let weights: Vec<f64> = own
            .chain(self.weights.iter().map(|weight| weight * loss))
            .collect();
        fit_basis(&both, &weights, loss, Effort::Thorough, ranks, pool)
    }
}
