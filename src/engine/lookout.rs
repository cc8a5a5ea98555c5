//! What both engines read from the equation itself, since their samples cannot show it.

use super::leg::Leg;
use crate::equation::{Findings, Interval, Model};
use crate::error::Result;
use crate::estimate::{Budget, Core, NO_RATE, growth_outside, largest};
use num_complex::Complex64;

/// What could hide from the samples is of no account below this share of a step's allowance.
pub const NEGLIGIBLE_SHARE: f64 = 0.2;

/// A step's estimate of its own error magnifies the noise of rounded times by about this much.
pub const MAGNIFIED_NOISE: f64 = 30.0;

/// No run resolves less than this relative norm at the edges of its space.
const LEAST_GOAL: f64 = 1e-14;

/// The times that a step of `h` reads.
pub fn times_read(leg: &Leg<'_>, h: f64) -> Interval {
    Interval::between(leg.clock().at(0.0), leg.clock().at(h))
}

/// Takes the worst findings of any rank.
pub fn agree(findings: Findings, leg: &Leg<'_>) -> Result<Findings> {
    let Findings {
        in_space,
        in_time,
        by_time,
    } = findings;
    let mut rates = [in_time, by_time.min(f64::MAX), 0.0, 0.0, 0.0, 0.0, 0.0, 0.0];
    rates[2..].copy_from_slice(&in_space);
    leg.around.ranks.max(&mut rates)?;
    let [in_time, by_time, in_space @ ..] = rates;
    Ok(Findings {
        in_space,
        in_time,
        by_time,
    })
}

/// The relative error in a unit of time from reading formulas at rounded times.
pub fn time_rounding(findings: &Findings, leg: &Leg<'_>, start_time: f64) -> f64 {
    match leg.is_late(start_time) {
        true => 0.1 * f64::EPSILON * leg.time.abs() * findings.by_time,
        false => 0.0,
    }
}

/// Follows the growth of what lies outside `cores`, when that is due.
pub fn watch_outskirts(
    budget: &mut Budget,
    (model, integrals): (&mut Model, &[Complex64]),
    (cores, sees_edges): (&[Core], bool),
    leg: &Leg<'_>,
) -> Result<()> {
    let (around, t) = (leg.around, leg.clock().at(0.0));
    let is_due = budget.outskirts.is_due(leg.steps, model.steady) || leg.time == leg.target;
    if !around.keeps_tolerance() || !around.ranks.any(is_due)? {
        return Ok(());
    }
    let mut rates = match &mut model.far_field {
        Some(far) => growth_outside(far, cores, (t, integrals), sees_edges)?,
        None => [NO_RATE; 4],
    };
    around.ranks.max(&mut rates)?;
    let goal = (budget.margin * around.settings.tolerance).max(LEAST_GOAL);
    (budget.outskirts).note(rates, (leg.time, leg.steps), largest(&budget.norms), goal);
    Ok(())
}
