//! Grows a working basis until it holds the data.

use super::failure::{self, Cause};
use super::feature::Feature;
use super::gauge::Gauge;
use super::growth::{self, Growth, Tail};
use super::progress::{LEEWAY, Progress, afford, rounded};
use super::region::Region;
use super::survey::Survey;
use super::verify;
use crate::error::{Error, Result};
use crate::field::{self, Basis, Expansion, MAX_DIMENSION, Sampler};
use crate::limits::Limits;
use crate::linalg::Pool;
use crate::ranks::Ranks;
use crate::space::hermite::Axis;

/// Modes per axis of the first try, by dimension: as many as cost less than one more refit.
const FIRST_MODES: [usize; MAX_DIMENSION] = [64, 32, 16, 8, 6, 6];

/// The same for more than `FEW_VALUES` at each point, where memory counts.
const LEAN_MODES: [usize; MAX_DIMENSION] = [16, 8, 8, 6, 4, 4];
const FEW_VALUES: usize = 8;

/// Shares of the goal for modes beyond the working basis, for differences found between the nodes,
/// and for features too faint to cover. The last cut gets what they leave.
const UNSEEN_SHARE: f64 = 0.25;
const MISSED_SHARE: f64 = 0.2;
const FAINT_SHARE: f64 = 0.05;

/// The norm of a feature is estimated from lines through it, and may be short by this factor.
const MASS_SAFETY: f64 = 1.5;

/// The bound on rounding holds at the edge of the basis; the data meets about this share of it.
const TYPICAL_ROUNDING: f64 = 0.05;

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
        let mut basis = self.first_basis(fallback)?;
        let target = UNSEEN_SHARE / (basis.len() as f64).sqrt();
        let mut progress = Progress::new(self.limits, self.gauge.layout, target);
        loop {
            let (mut resolved, tails) = self.project(&basis)?;
            let open = progress.open_axes(&basis, &tails, &resolved.norms);
            let mut wanted = basis;
            if open.is_empty() {
                match self.check(&mut resolved)? {
                    Some(larger) => wanted = larger,
                    None => return Ok(resolved),
                }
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
                let grown = growth.next(axis, &tails[axis], progress.earlier(axis))?;
                wanted[axis] = self.region.widen(axis, grown);
            }
            match progress.advance(&basis, &wanted, &tails, &open) {
                Ok(next) => basis = next,
                Err((error, cause)) => {
                    let slow = failure::has_slow_tail(&mut self.gauge, &basis);
                    let is_slow = self.ranks.any(self.ranks.agree(slow)?)?;
                    let cause = cause.unwrap_or(if is_slow {
                        Cause::SlowTail
                    } else {
                        Cause::Rough
                    });
                    if fallback.is_some() && !open.is_empty() {
                        self.check(&mut resolved)?;
                    }
                    resolved.failure = Some(cause.explain(error));
                    return Ok(resolved);
                }
            }
        }
    }

    fn first_basis(&mut self, fallback: Option<&Basis>) -> Result<Basis> {
        let (dimension, layout) = (self.gauge.dimension, self.gauge.layout);
        let mut basis: Basis = (0..dimension).map(|axis| self.region.axis(axis)).collect();
        if let Err(error) = afford(self.limits, &basis, layout) {
            basis = *fallback.ok_or_else(|| Cause::Spread.explain(error))?;
            self.region = Region::default();
        }
        let is_lean = layout.members * layout.planes() > FEW_VALUES;
        let first = if is_lean { LEAN_MODES } else { FIRST_MODES }[dimension - 1];
        let mut roomy = basis;
        for axis in roomy.iter_mut() {
            axis.order = (axis.order + axis.order / 2).max(first - 1);
        }
        let has_room = afford(self.limits, &rounded(self.limits, roomy), layout).is_ok();
        Ok(rounded(self.limits, if has_room { roomy } else { basis }))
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
        let slack = (resolved.unseen / (LEEWAY * UNSEEN_SHARE)).max(1.0);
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
}
