//! A tilted solution as the host sees it: projected on plain Hermite functions.

use super::state::PacketState;
use crate::control::trimmed;
use crate::error::Result;
use crate::estimate::Sizes;
use crate::field::{Expansion, Placement, project};
use crate::linalg::norm;
use crate::space::hermite::good_node_count;
use crate::surroundings::Surroundings;

/// The share of the tolerance that a view may lose, and the least relative norm that it can tell.
const LOST_SHARE: f64 = 0.03;
const LEAST_LEVEL: f64 = 2e-14;

/// A trial basis has this share of modes, and so many more, above those that it is expected to need.
const SPARE: (f64, usize) = (0.15, 4);

/// An axis whose spare modes are not empty grows by this factor.
const GROWTH: f64 = 1.3;

impl PacketState {
    /// Also gives the relative norm that is lost. That is above the tolerance only if the key
    /// `order.max` cuts the view short.
    pub fn view(&self, around: Surroundings<'_>) -> Result<(Expansion, f64)> {
        if self.tilt.is_upright() {
            return Ok((self.solution.clone(), 0.0));
        }
        let (u, limits, pool) = (&self.solution, around.limits, around.pool);
        let mut sizes = Sizes::default();
        sizes.set(self.budget.norms.iter().copied());
        let placement = Placement::of(&u.basis, &self.tilt);
        // Large phases are rounded, which leaves a floor under the spectrum.
        let noise = f64::EPSILON * placement.chirps.norm() * (u.basis.degree() + 1) as f64;
        let level =
            (LOST_SHARE * self.budget.margin * around.settings.tolerance).max(LEAST_LEVEL + noise);
        let mut needed = placement.enclosing(&u.basis, level);
        loop {
            let mut basis = needed;
            for (axis, &most) in basis.iter_mut().zip(&limits.max_order) {
                axis.order =
                    (axis.order + (SPARE.0 * axis.order as f64) as usize + SPARE.1).min(most);
            }
            limits.check(&basis, u.layout)?;
            let nodes = std::array::from_fn(|axis| {
                basis
                    .get(axis)
                    .map_or(1, |axis| good_node_count(axis.modes()))
            });
            let found = project(&mut self.series().sampler(pool), &basis, nodes, pool)?;
            let mut energies = Default::default();
            sizes.energies(
                found.shape(),
                &found.coefficients,
                around.ranks,
                &mut energies,
            )?;
            let (mut beyond, mut is_final) = (0.0, true);
            for ((axis, energies), &most) in needed.iter_mut().zip(&energies).zip(&limits.max_order)
            {
                let spare = SPARE.1 + (0.5 * SPARE.0 * energies.len() as f64) as usize;
                let top: f64 = energies.iter().rev().take(spare).sum();
                beyond += top;
                if top > (0.3 * level).powi(2) && energies.len() <= most {
                    (axis.order, is_final) = ((GROWTH * axis.modes() as f64) as usize, false);
                }
            }
            if is_final {
                // Only a large loss shows in the norm.
                let kept = sizes.relative(&[norm(&found.coefficients)]);
                let missing = if sizes.all_zero() {
                    0.0
                } else {
                    (1.0 - kept).abs()
                };
                let (view, cut) =
                    found.rebase(&trimmed(&basis, &energies, level), around.ranks, pool)?;
                return Ok((
                    view,
                    (sizes.relative(&cut).hypot(beyond.sqrt()) + missing).min(1.0),
                ));
            }
        }
    }
}
