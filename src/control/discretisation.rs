//! The solution on its basis, with all that has to change when the basis does.

use super::journal::Journal;
use super::order::{better_axes, trimmed};
use crate::error::Result;
use crate::estimate::{Budget, Cause, Energies, Probe, Sizes, Spectrum};
use crate::field::{self, Basis, Expansion};
use crate::operator::Nodes;
use crate::ranks::Ranks;
use crate::search::{Effort, fit_basis};
use crate::surroundings::Surroundings;

/// Projections cannot be checked below this relative error.
pub const LEAST_LOSS: f64 = 4e-15;

/// A smaller loss leaves the norms as they were, to rounding.
const NOTICEABLE_LOSS: f64 = 1e-8;

/// When a basis is changed, and where that is recorded.
pub struct Occasion<'a> {
    pub around: Surroundings<'a>,
    pub time: f64,
    /// Accepted so far.
    pub steps: u64,
    pub journal: &'a mut Journal,
}

#[derive(Clone)]
pub struct Discretisation {
    pub solution: Expansion,
    pub budget: Budget,
    /// What errors are relative to. Each call measures them anew, so they are not saved.
    pub sizes: Sizes,
    pub probe: Probe,
    pub spectrum: Spectrum,
    pub nodes: Nodes,
    /// Whether the frame has jumped since the last step was planned.
    pub jumped: bool,
    /// Whether the host has written coefficients whose tail is not in the ledger yet.
    pub has_host_data: bool,
}

impl Discretisation {
    pub fn new(solution: Expansion, norms: Vec<f64>) -> Self {
        Discretisation {
            budget: Budget::new(norms),
            sizes: Sizes::default(),
            probe: Probe::new(&solution),
            spectrum: Spectrum::default(),
            nodes: Nodes::default(),
            jumped: false,
            has_host_data: false,
            solution,
        }
    }

    /// The norms that `coefficients` on this basis have.
    pub fn norms_of(&self, coefficients: &[f64], ranks: &Ranks) -> Result<Vec<f64>> {
        let mut norms = vec![0.0; self.solution.layout.fields];
        field::norms(self.solution.shape(), coefficients, ranks, &mut norms)?;
        Ok(norms)
    }

    pub fn measure_norms(&mut self, ranks: &Ranks) -> Result<()> {
        self.budget.norms = self.norms_of(&self.solution.coefficients, ranks)?;
        self.budget.ledger.follow(&self.budget.norms, |_| 1.0);
        self.sizes.set(self.budget.sizes());
        Ok(())
    }

    /// The weighted energies of `u`, which has the solution's fields.
    pub fn energies_of(&self, u: &Expansion, ranks: &Ranks) -> Result<Energies> {
        let mut energies = Energies::default();
        self.sizes
            .energies(u.shape(), &u.coefficients, ranks, &mut energies)?;
        Ok(energies)
    }

    /// The relative error that the next step may make, if the basis follows the solution.
    pub fn allowance(&self, around: Surroundings<'_>) -> f64 {
        self.budget.allowance(around.settings, &self.sizes, false)
    }

    /// Counts the last two modes of data from the host as the measure of what it could not hold.
    pub fn charge_host_data(&mut self, ranks: &Ranks) -> Result<()> {
        if std::mem::take(&mut self.has_host_data) {
            let energies = self.energies_of(&self.solution, ranks)?;
            let tails = energies[..self.solution.basis.len()]
                .iter()
                .flat_map(|energies| energies.iter().skip(1).rev().take(2));
            let tail = tails.sum::<f64>().sqrt();
            self.budget
                .ledger
                .add_relative(Cause::Truncation, tail, &self.sizes);
        }
        Ok(())
    }

    /// Projects onto `basis`. `indicator` is what prompted that, for the history.
    pub fn jump(&mut self, now: &mut Occasion<'_>, basis: &Basis, indicator: f64) -> Result<()> {
        let around = now.around;
        around.limits.check(basis, self.solution.layout)?;
        let (moved, losses) = self.solution.rebase(basis, around.ranks, around.pool)?;
        self.land(now, moved, losses, indicator)
    }

    /// Takes `moved`, a projection of the solution that lost `losses`.
    pub fn land(
        &mut self,
        now: &mut Occasion<'_>,
        moved: Expansion,
        losses: Vec<f64>,
        indicator: f64,
    ) -> Result<()> {
        let (ranks, pool, basis) = (now.around.ranks, now.around.pool, &moved.basis);
        let loss = self.sizes.relative(&losses);
        let mut axes = basis.iter().zip(self.solution.basis.iter());
        let frame_moved = axes.any(|(new, old)| new.frame != old.frame);
        let probe = frame_moved
            .then(|| self.probe.moved(basis, ranks, pool))
            .transpose()?;
        let absolute = losses.iter().fold(0.0, |sum: f64, &loss| sum.hypot(loss));
        now.journal
            .record_jump(now.time, &self.solution, basis, absolute, indicator, ranks)?;
        if let Some(probe) = probe {
            (self.probe, self.jumped) = (probe, true);
            self.nodes.window = f64::INFINITY;
        }
        self.budget.ledger.add_fine(Cause::Adaptation, losses);
        self.spectrum.basis_changed(frame_moved);
        self.solution = moved;
        if loss > NOTICEABLE_LOSS {
            self.measure_norms(ranks)?;
        }
        Ok(())
    }

    /// Adds or cuts modes that are zero.
    pub fn resize(&mut self, basis: Basis) {
        let u = &self.solution;
        let mut resized = Expansion::zero(basis, u.layout);
        field::copy_overlap(
            u.shape(),
            &u.coefficients,
            resized.shape(),
            &mut resized.coefficients,
        );
        self.solution = resized;
    }

    /// The present frames with the least orders that lose no more than `level`.
    pub fn trimmed(&self, ranks: &Ranks, level: f64) -> Result<Basis> {
        let energies = self.energies_of(&self.solution, ranks)?;
        Ok(trimmed(&self.solution.basis, &energies, level))
    }

    /// The same over all frames.
    pub fn fitted(&self, around: Surroundings<'_>, level: f64, effort: Effort) -> Result<Basis> {
        let (ranks, weights) = (around.ranks, &self.sizes.weights);
        let fitted = fit_basis(&self.solution, weights, level, effort, ranks, around.pool)?;
        Ok(better_axes(&self.trimmed(ranks, level)?, &fitted))
    }
}
