//! Room for the solution to move in while a host steps on a fixed basis.

use super::discretisation::{Discretisation, LEAST_LOSS, Occasion};
use super::interface::{SPILL_SHARE, Sources};
use super::order::{with_headroom, with_spare_modes};
use crate::error::Result;
use crate::search::{Effort, Look};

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

#[derive(Clone)]
pub struct Headroom {
    pub widths: f64,
    /// Whether the present orders include it.
    pub is_included: bool,
    /// The `dt` of the last `ahs_step`, taken or refused.
    pub host_step: f64,
}

impl Default for Headroom {
    fn default() -> Self {
        Headroom {
            widths: HEADROOM,
            is_included: false,
            host_step: 0.0,
        }
    }
}

impl Headroom {
    pub fn widen(&mut self) {
        self.widths = (self.widths + MORE_HEADROOM).min(MOST_HEADROOM);
    }

    /// Refits a basis that has too little room or far too much. Returns whether it changed.
    pub fn restore(&mut self, u: &mut Discretisation, now: &mut Occasion<'_>) -> Result<bool> {
        if u.sizes.all_zero() {
            return Ok(false);
        }
        let (around, present, layout) = (now.around, u.solution.basis, u.solution.layout);
        let level = (HOST_LOSS_SHARE * u.allowance(around)).max(LEAST_LOSS);
        let least = u.trimmed(around.ranks, level)?;
        let needed = with_headroom(&least, self.widths, layout, around.limits);
        let suits = (0..present.len()).all(|k| {
            let (modes, needed) = (present[k].modes(), needed[k].modes());
            least[k].modes() < modes && needed <= modes && modes as f64 <= WASTEFUL * needed as f64
        });
        if suits {
            return Ok(false);
        }
        let fitted = u.fitted(around, level, Effort::Quick)?;
        // With no room left at all, the next step would lose what the host could not see.
        let mut beyond = fitted;
        beyond.iter_mut().for_each(|axis| axis.order += 1);
        around.limits.check(&beyond, layout)?;
        let roomy = with_headroom(&fitted, self.widths + HYSTERESIS, layout, around.limits);
        self.is_included = true;
        if roomy != present {
            u.jump(now, &roomy, level)?;
        }
        Ok(roomy != present)
    }

    /// Widens the basis to the sources that the host's next step will meet. Returns whether it had to.
    pub fn cover_sources(
        &self,
        u: &mut Discretisation,
        now: &mut Occasion<'_>,
        (operator, watch): Sources<'_>,
    ) -> Result<bool> {
        let (around, h, layout) = (now.around, self.host_step, u.solution.layout);
        let allowance = SPILL_SHARE * u.allowance(around);
        let look = Look {
            t: now.time + h,
            basis: &u.solution.basis,
            h: h.max(f64::MIN_POSITIVE),
            allowance,
            sizes: &u.sizes,
            round: now.steps,
            limits: around.limits,
            ranks: around.ranks,
            pool: around.pool,
        };
        let sighting = around.ranks.agree(watch.look(operator, &look))?;
        let Some(sighting) = sighting.filter(|sighting| sighting.is_missed) else {
            return Ok(false);
        };
        let least = sighting.basis_with(&u.solution, HOST_LOSS_SHARE * allowance, &look)?;
        let least = with_spare_modes(&least, layout, around.limits);
        let roomy = with_headroom(&least, self.widths + HYSTERESIS, layout, around.limits);
        u.jump(now, &roomy, sighting.rate * h).map(|()| true)
    }
}
