//! What the top modes say of the modes beyond them, and how far to grow an axis.

use super::fit::{Effort, fit_axis};
use crate::error::Result;
use crate::field::{self, Expansion, MAX_DIMENSION};
use crate::linalg::Pool;
use crate::ranks::Ranks;
use crate::space::hermite::Axis;

/// Aliasing doubles the unseen energy, and algebraic decay outlasts the geometric forecast.
const UNSEEN_SAFETY: f64 = 8.0;

/// Caps the ratio of successive quarters, so that a flat spectrum gets a finite forecast.
const FLATTEST: f64 = 0.8;

/// A spectrum whose last quarter holds this share of the one before has stopped falling.
const FLAT: f64 = 0.3;

/// A tail above this share of the norm says nothing about the rate of decay.
const UNRESOLVED: f64 = 0.03;

/// Grids with fewer values than this are cheaper to overshoot than to sample twice.
const SMALL_GRID: usize = 20_000;

/// The weighted energy of each mode of each axis, over all ranks.
pub fn energies(
    u: &Expansion,
    weights: &[f64],
    ranks: &Ranks,
) -> Result<[Vec<f64>; MAX_DIMENSION]> {
    let mut energies = Default::default();
    field::mode_energies(u.shape(), &u.coefficients, weights, &mut energies);
    for axis in &mut energies[..u.basis.len()] {
        ranks.sum(axis)?;
    }
    Ok(energies)
}

/// The end of one axis's spectrum, in units of the goal.
#[derive(Clone, Copy, Debug, Default)]
pub struct Tail {
    pub modes: usize,
    pub norm: f64,
    /// The norm of the last few modes.
    top: f64,
    /// An upper estimate of the error due to the modes beyond.
    pub unseen: f64,
    pub is_flat: bool,
}

/// The modes that count as the top: both parities, and more than a dip in the spectrum.
fn top_modes(modes: usize) -> usize {
    (2 + modes / 16).min(modes / 2)
}

impl Tail {
    pub fn of(energies: &[f64]) -> Self {
        let modes = energies.len();
        let quarter = (modes / 8 * 2).max(2).min(modes / 2);
        let sum = |from: usize, to: usize| energies[modes - from..modes - to].iter().sum::<f64>();
        let (top, last) = (sum(top_modes(modes), 0), sum(quarter, 0));
        let ratio = (last / sum(2 * quarter, quarter).max(f64::MIN_POSITIVE)).min(FLATTEST);
        Tail {
            modes,
            norm: sum(modes, 0).sqrt(),
            top: top.sqrt(),
            unseen: (2.0 * top + UNSEEN_SAFETY * last * ratio / (1.0 - ratio)).sqrt(),
            is_flat: ratio > FLAT,
        }
    }

    /// The modes needed if the error goes on falling as it has since `earlier`: by the same factor
    /// per mode, which is the most to hope for, and as the same power.
    pub fn forecast(&self, earlier: &Tail, target: f64) -> [usize; 2] {
        const ABSURD: f64 = 1e9;
        let fallen = (earlier.unseen / self.unseen).ln().max(f64::EPSILON);
        let rounds = (self.unseen / target).ln() / fallen;
        let (now, then) = (self.modes as f64, earlier.modes.min(self.modes) as f64);
        [now + (now - then) * rounds, now * (now / then).powf(rounds)]
            .map(|n| n.min(ABSURD) as usize)
    }
}

pub struct Growth<'a> {
    pub u: &'a Expansion,
    pub weights: &'a [f64],
    /// What each axis may leave unseen.
    pub target: f64,
    pub ranks: &'a Ranks,
    pub pool: &'a Pool,
}

impl Growth<'_> {
    /// Refits the axis at the accuracy reached so far, and extrapolates the order to the target.
    pub fn next(&self, axis: usize, tail: &Tail, earlier: Option<&Tail>) -> Result<Axis> {
        let level = (2.0 * tail.top)
            .min(UNRESOLVED * tail.norm)
            .max(self.target);
        let (u, ranks, pool) = (self.u, self.ranks, self.pool);
        let fitted = fit_axis(u, axis, self.weights, level, Effort::Quick, ranks, pool)?;
        let halfway = (level * tail.norm).sqrt();
        let order = fitted.axis().order;
        let per_fold = (order - fitted.order_for(halfway)) as f64 / (halfway / level).ln();
        let needed = order as f64 + per_fold * (level / self.target).ln().max(0.0);

        let is_small = u.coefficients.len() < SMALL_GRID && u.basis.len() < 3;
        let (spare, least, most) = if is_small {
            (1.3, 2.0, 4.0)
        } else {
            (1.0, 1.4, 2.0)
        };
        let wanted = spare * needed + (top_modes(needed as usize + 4) + 2) as f64;
        let least = match earlier {
            None if order < tail.modes / 2 => 1.0,
            _ if tail.unseen > UNRESOLVED * tail.norm => least,
            Some(earlier) if tail.unseen > 0.1 * earlier.unseen => least,
            Some(_) => 1.1,
            None => 1.0,
        };
        let modes = tail.modes as f64;
        Ok(Axis {
            order: wanted.min(most * modes).max(least * modes).ceil() as usize - 1,
            ..fitted.axis()
        })
    }
}
