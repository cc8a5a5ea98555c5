//! Grows a working basis until it holds the data.

use super::failure::{self, Cause};
use super::feature::Feature;
use super::gauge::Gauge;
use super::growth::{self, Growth, Tail};
use super::region::Region;
use super::survey::Survey;
use super::verify;
use crate::adapt::Limits;
use crate::error::{Error, Result};
use crate::field::{self, Basis, Expansion, MAX_DIMENSION, Sampler};
use crate::hermite::{Axis, MAX_ORDER, good_node_count};
use crate::linalg::Pool;
use crate::ranks::Ranks;

/// Modes per axis of the first try, by dimension: as many as cost next to nothing.
const FIRST_MODES: [usize; MAX_DIMENSION] = [24, 16, 10, 8, 6, 6];

/// Shares of the goal for modes beyond the working basis, for differences found between the nodes,
/// and for features too faint to cover. The last cut gets what they leave.
const UNSEEN_SHARE: f64 = 0.25;
const MISSED_SHARE: f64 = 0.2;
const FAINT_SHARE: f64 = 0.05;

/// The norm of a feature is estimated from lines through it, and may be short by this factor.
const MASS_SAFETY: f64 = 1.5;

/// A flat spectrum below this share of the norm is taken for rounding in the data.
const NOISE: f64 = 1e-11;

/// Rounding that the frame explains is put up with to this many times the goal.
const TOLERATED_NOISE: f64 = 10.0;

/// The bound on rounding holds at the edge of the basis; the data meets about this share of it.
const TYPICAL_ROUNDING: f64 = 0.05;

/// Beyond this many values, a grid is sampled only if the rate of convergence gives hope.
const COSTLY_GRID: f64 = 2e6;

/// The search holds about 5 copies of its grid where a run holds 25.
const MEMORY_DISCOUNT: f64 = 4.0;

/// Every round adds a tenth or more to some order, so only a fault gets this far.
const MOST_ROUNDS: usize = 100;

/// Keeps the reciprocal of a goal finite.
const LEAST_GOAL: f64 = 1e-305;

/// The data on the last working basis.
pub struct Resolved {
    pub expansion: Expansion,
    pub norms: Vec<f64>,
    pub goals: Vec<f64>,
    /// The error due to modes beyond the basis, in units of the goals.
    pub unseen: f64,
    /// The norm per field of what else the expansion lacks.
    pub missed: Vec<f64>,
    /// Why the goals were not met.
    pub failure: Option<Error>,
}

pub struct Search<'a> {
    gauge: Gauge<'a>,
    survey: Survey,
    region: Region,
    relative: f64,
    floors: Vec<f64>,
    /// The norm per field of this rank's features that are not covered.
    faint: Vec<f64>,
    limits: &'a Limits,
    ranks: &'a Ranks,
}

impl<'a> Search<'a> {
    /// Surveys the data; `None` if no rank saw any.
    pub fn start(
        sampler: &'a mut dyn Sampler,
        hints: &[Option<Axis>],
        relative: f64,
        floors: &[f64],
        limits: &'a Limits,
        ranks: &'a Ranks,
        pool: &'a Pool,
    ) -> Result<Option<Self>> {
        let mut gauge = Gauge::new(sampler, pool);
        let mut survey = ranks.agree(Survey::of(&mut gauge, hints, floors))?;
        let mass = |field| survey.strongest(field).map_or(0.0, |feature| feature.mass);
        let mut strongest: Vec<f64> = (0..floors.len()).map(mass).collect();
        ranks.max(&mut strongest)?;

        let mut faint = vec![0.0f64; floors.len()];
        survey.features.sort_by(|a, b| a.mass.total_cmp(&b.mass));
        survey.features.retain(|&Feature { field, mass, .. }| {
            let goal = (relative * strongest[field]).max(floors[field]);
            let together = faint[field].hypot(mass);
            let matters = together > FAINT_SHARE * goal;
            if !matters {
                faint[field] = together;
            }
            matters
        });
        if !ranks.any(!survey.features.is_empty())? {
            return Ok(None);
        }
        ranks.agree(failure::demand_decay(&survey.features, limits))?;
        let mut region = Region::default();
        region.add(&survey.features, gauge.dimension, ranks)?;
        // Nodes that see nothing of a field must not make its goal zero.
        let floor = |(floor, mass): (&f64, &f64)| floor.max(1e-3 * relative * mass).max(LEAST_GOAL);
        Ok(Some(Search {
            floors: floors.iter().zip(&strongest).map(floor).collect(),
            gauge,
            survey,
            region,
            relative,
            faint,
            limits,
            ranks,
        }))
    }

    /// With a `fallback`, features that fit no one basis are measured rather than refused.
    pub fn resolve(&mut self, fallback: Option<&Basis>) -> Result<Resolved> {
        let dimension = self.gauge.dimension;
        let first = |axis: Axis| Axis {
            order: (axis.order + axis.order / 2).max(FIRST_MODES[dimension - 1] - 1),
            ..axis
        };
        let least: Basis = (0..dimension).map(|axis| self.region.axis(axis)).collect();
        let mut basis = least;
        if let Err(error) = self.afford(&least) {
            basis = *fallback.ok_or_else(|| Cause::Spread.explain(error))?;
            self.region = Region::default();
        }
        basis = self.rounded(basis.iter().copied().map(first).collect());
        self.afford(&basis)?;

        let target = UNSEEN_SHARE / (dimension as f64).sqrt();
        let mut earlier: [Option<Tail>; MAX_DIMENSION] = Default::default();
        let mut earlier_norm = f64::INFINITY;
        for round in 1.. {
            let (mut resolved, tails) = self.project(&basis)?;
            let norm = resolved.norms.iter().fold(0.0, |sum: f64, n| sum.hypot(*n));
            let noise = failure::rounding(&basis);
            let is_noise = |tail: &Tail, most: f64| {
                let allowed = (NOISE * tail.norm).max((noise * tail.norm).min(most));
                tail.is_flat && tail.unseen <= allowed
            };
            let is_open = |&axis: &usize| {
                tails[axis].unseen > target && !is_noise(&tails[axis], TOLERATED_NOISE)
            };
            let open: Vec<usize> = (0..dimension).filter(is_open).collect();
            let (mut next, mut hoped) = (basis, basis);
            let (mut cause, mut hopeless) = (None, None);
            if open.is_empty() {
                let Some(better) = self.check(&mut resolved)? else {
                    return Ok(resolved);
                };
                (next, hoped, cause) = (better, better, Some(Cause::Spread));
            }
            let weights: Vec<f64> = resolved.goals.iter().map(|goal| goal.recip()).collect();
            let growth = Growth {
                u: &resolved.expansion,
                weights: &weights,
                target,
                ranks: self.ranks,
                pool: self.gauge.pool,
            };
            for &axis in &open {
                let tail = tails[axis];
                let wanted = growth.next(axis, &tail, earlier[axis].as_ref())?;
                next[axis] = self.region.widen(axis, wanted);
                if let Some(earlier) = earlier[axis].replace(tail) {
                    let [soonest, latest] = tail.forecast(&earlier, target);
                    hoped[axis].order = soonest;
                    hopeless = hopeless.or((latest > MAX_ORDER).then_some(axis));
                }
                if is_noise(&tail, f64::INFINITY) {
                    cause = Some(Cause::Rounding);
                }
            }

            let rounded = self.rounded(next);
            let is_stuck = (0..dimension).any(|axis| {
                next[axis].order > rounded[axis].order && rounded[axis].order == basis[axis].order
            });
            let is_costly = rounded.shape(self.gauge.layout).points() as f64 > COSTLY_GRID;
            let verdict = match () {
                _ if is_stuck => self.afford(&next),
                _ if cause == Some(Cause::Rounding) || round == MOST_ROUNDS => {
                    Err(failure::stalled())
                }
                _ if is_costly || open.is_empty() => self.afford(&hoped).and(self.afford(&rounded)),
                _ => self.afford(&rounded),
            };
            if let Err(error) = verdict {
                // More memory is no cure where the order would run out next.
                let error = hopeless
                    .filter(|_| is_costly)
                    .map_or(error, |axis| failure::order_limit(self.limits, axis));
                let cause = match cause {
                    Some(cause) => cause,
                    None => self.diagnose(&basis, norm / earlier_norm)?,
                };
                if fallback.is_some() && !open.is_empty() {
                    self.check(&mut resolved)?;
                }
                resolved.failure = Some(cause.explain(error));
                return Ok(resolved);
            }
            (basis, earlier_norm) = (rounded, norm);
        }
        Err(failure::stalled())
    }

    /// Collocation on `basis`, and what its spectrum says.
    fn project(&mut self, basis: &Basis) -> Result<(Resolved, Vec<Tail>)> {
        let shape = basis.shape(self.gauge.layout);
        let projected = field::project(self.gauge.sampler, basis, shape.extents, self.gauge.pool);
        let expansion = self.ranks.agree(projected)?;
        let mut norms = vec![0.0; self.floors.len()];
        field::norms(shape, &expansion.coefficients, self.ranks, &mut norms)?;
        if !norms.iter().all(|norm| norm.is_finite()) {
            return Err(failure::overflow());
        }
        let goal = |(norm, floor): (&f64, &f64)| floor.max(self.relative * norm);
        let goals: Vec<f64> = norms.iter().zip(&self.floors).map(goal).collect();
        let weights: Vec<f64> = goals.iter().map(|goal| goal.recip()).collect();
        let energies = growth::energies(&expansion, &weights, self.ranks)?;
        let tails: Vec<Tail> = energies[..basis.len()]
            .iter()
            .map(|e| Tail::of(e))
            .collect();
        let squares: f64 = tails.iter().map(|tail| tail.unseen.powi(2)).sum();
        let rounding =
            (2.0 * f64::EPSILON + TYPICAL_ROUNDING * failure::rounding(basis)) * tails[0].norm;
        let resolved = Resolved {
            expansion,
            missed: vec![0.0; norms.len()],
            norms,
            goals,
            unseen: squares.sqrt() + rounding,
            failure: None,
        };
        Ok((resolved, tails))
    }

    /// Looks between and beyond the nodes. Returns a larger basis if too much was missed.
    fn check(&mut self, resolved: &mut Resolved) -> Result<Option<Basis>> {
        let slack = (resolved.unseen / UNSEEN_SHARE).max(1.0);
        let goals: Vec<f64> = resolved.goals.iter().map(|goal| slack * goal).collect();
        let u = &resolved.expansion;
        let found = verify::residuals(&mut self.gauge, &self.survey, u, &goals);
        let mut found = self.ranks.agree(found)?;
        let square = |mass: f64, field: usize| (mass / goals[field]).min(1e100).powi(2);
        let mut missed: Vec<f64> = (self.faint.iter().zip(0..))
            .map(|(&m, f)| square(m, f))
            .collect();
        for feature in &found {
            missed[feature.field] += square(feature.mass, feature.field);
        }
        self.ranks.sum(&mut missed)?;
        // Far above the goal the estimate is the answer itself, and gets no margin.
        let is_enough = missed.iter().sum::<f64>().sqrt() <= MISSED_SHARE;
        let safety = if is_enough { MASS_SAFETY } else { 1.0 };
        for (field, squares) in missed.iter().enumerate() {
            resolved.missed[field] = safety * squares.sqrt() * goals[field];
        }
        if is_enough {
            return Ok(None);
        }

        found.retain(|feature| feature.mass > FAINT_SHARE * goals[feature.field]);
        self.ranks
            .agree(failure::demand_decay(&found, self.limits))?;
        if self.ranks.any(!found.is_empty())? {
            self.region.add(&found, u.basis.len(), self.ranks)?;
        }
        let widened = |(index, axis): (usize, &Axis)| self.region.widen(index, *axis);
        let mut next: Basis = u.basis.iter().enumerate().map(widened).collect();
        // With no news of where to grow, the nodes were too coarse: aliasing, or a kink.
        if (next.iter().zip(u.basis.iter())).all(|(new, old)| new.order < old.order + old.order / 8)
        {
            for axis in next.iter_mut() {
                axis.order += axis.order / 2;
                axis.frame.scale *= 1.1;
            }
        }
        Ok(Some(next))
    }

    /// The largest working order: enough above the limit to see that a result within it is right.
    fn most_order(&self, axis: usize) -> usize {
        (2 * self.limits.max_order[axis].min(MAX_ORDER) + 31).min(MAX_ORDER - 1)
    }

    /// Even counts keep the nodes off the center, where formulas such as sin(x)/x are undefined.
    fn rounded(&self, mut basis: Basis) -> Basis {
        let is_cheap = basis.len() < 3;
        for (index, axis) in basis.iter_mut().enumerate() {
            let modes = axis.modes().min(MAX_ORDER);
            let modes = if is_cheap {
                good_node_count(modes)
            } else {
                modes
            };
            axis.order = (modes.next_multiple_of(2) - 1).min(self.most_order(index));
        }
        basis
    }

    fn afford(&self, basis: &Basis) -> Result<()> {
        let layout = self.gauge.layout;
        let over = (0..basis.len()).find(|&axis| basis[axis].order > self.most_order(axis));
        if let Some(axis) = over {
            return Err(failure::order_limit(self.limits, axis));
        }
        if Limits::bytes(basis, layout) > MEMORY_DISCOUNT * self.limits.max_memory {
            return self.limits.check(basis, layout);
        }
        Ok(())
    }

    fn diagnose(&mut self, basis: &Basis, norm_growth: f64) -> Result<Cause> {
        let slow = self
            .ranks
            .agree(failure::has_slow_tail(&mut self.gauge, basis))?;
        Ok(Cause::of(norm_growth, self.ranks.any(slow)?))
    }
}
