//! Runs from rough data: smoothed ever less, until two of them agree at the time asked for.

use super::context::{Context, no_equation};
use super::state::Run;
use super::working::{Working, smoothing_goal};
use crate::control::LEAST_LOSS;
use crate::engine::Counters;
use crate::engine::frame::INITIAL_SHARE;
use crate::error::{Result, fail};
use crate::estimate::Cause;
use crate::field;
use crate::host::HostMonitor;
use crate::search::{Smoothed, first_bands};
use crate::surroundings::Surroundings;
use std::cell::Cell;
use std::rc::Rc;

/// The runs aim at this share of the tolerance, so that their distance is due to the smoothing.
const MARGIN: f64 = 0.1;

/// The smoothing may cost this share of the tolerance: in the first call, and in a later one, which
/// more are likely to follow.
const SHARES: [f64; 2] = [0.3, 0.1];

/// The least and the largest factor from one band to the next. The least more than halves the error
/// of a jump in a nonlinear equation, which falls as the third power.
const RATIOS: (f64, f64) = (1.4, 4.0);

/// The power of the band by which the error is taken to fall, before that has been seen.
const FIRST_ORDER: f64 = 5.0;

/// An error whose order grows by less than this factor falls only as a power.
const STEEPENING: f64 = 1.25;

const MOST_RUNS: usize = 12;

/// The runs so far.
#[derive(Default)]
struct Trials {
    /// The last, and its bands as a multiple of the first.
    last: Option<Box<Run>>,
    factor: f64,
    /// The factor of the run before, and its distance from the last.
    distance: Option<(f64, f64)>,
    /// The power of the band by which the last two distances fell.
    order: Option<f64>,
}

impl Context<'_> {
    /// The bands at which to smooth the initial data first, if the equation damps what is cut.
    pub fn first_bands(&mut self, target: f64) -> Result<Option<Vec<f64>>> {
        let around = self.surroundings();
        let equation = self.equation.as_deref().ok_or_else(no_equation)?;
        let Some(start) = &mut self.initial else {
            return Ok(None);
        };
        let model = equation.operator.model();
        if start.data.has_masses() && !model.linear {
            fail!(
                Argument,
                "delta(...) in the initial data needs a linear equation, since a point mass has no \
                 square; start from a narrow Gaussian"
            );
        }
        let span = ([start.time, target], smoothing_goal(MARGIN, around));
        first_bands(
            (start.data, start.hints),
            (&equation.text, model),
            span,
            around,
        )
    }
}

impl Run {
    /// The run to `target` from the initial data, smoothed at `bands` or wider ones. Those that it
    /// took are left with the data.
    pub fn from_rough(context: &mut Context<'_>, bands: &[f64], target: f64) -> Result<Box<Run>> {
        Trials::default().refine(context, bands, target, None)
    }

    /// As `advance`, for a run from smoothed data. Errors that grow enough to need a replay may
    /// include that of the smoothing, which is then measured again.
    pub fn advance_from_rough(&mut self, context: &mut Context<'_>, target: f64) -> Result<()> {
        let (t0, margin, charged) = (self.time, self.margin(), self.estimate(None).initial);
        let was_unjudged = self.is_unjudged;
        let result = self.advance(context, target);
        let (around, estimate) = (context.surroundings(), self.working.budget().estimate(None));
        let is_replayed = was_unjudged || self.margin() != margin;
        let tolerance = around.settings.tolerance;
        let is_just_over = (tolerance..tolerance + estimate.initial).contains(&estimate.total);
        let bands = context.initial.as_ref().map(|start| start.bands.clone());
        let Some(bands) = bands.filter(|_| is_replayed || is_just_over && target > t0) else {
            return result;
        };
        let refined = result.and_then(|()| {
            let earlier = (self.margin().min(MARGIN), self.counters);
            Trials::default().refine(context, &bands, target, Some(earlier))
        });
        match refined {
            Ok(mut refined) => {
                // The host may have read the history of the earlier calls.
                std::mem::swap(&mut refined.journal, &mut self.journal);
                *self = *refined;
                self.check_accuracy(around)
            }
            // The estimate still holds.
            Err(error) if error.is_limit() && !is_replayed && self.time == target => {
                self.check_accuracy(around)
            }
            Err(error) => {
                if is_replayed {
                    self.charge(charged, None, around)?;
                }
                Err(error)
            }
        }
    }

    fn margin(&self) -> f64 {
        self.working.budget().margin
    }

    /// The distance as a share of what errors are relative to, which includes a background.
    fn share_apart(&self, other: &Run, around: Surroundings<'_>) -> Result<f64> {
        let distance = self.distance_from(other, around)?;
        if around.names.background.is_none() {
            return Ok(distance);
        }
        let (departure, wholes) = (self.series(around.pool), &self.working.budget().norms);
        let mut norms = wholes.clone();
        field::norms(
            departure.shape(),
            &departure.coefficients,
            around.ranks,
            &mut norms,
        )?;
        let shares = norms.iter().zip(wholes).map(|(norm, whole)| norm / whole);
        Ok(distance * shares.fold(0.0, f64::max))
    }

    /// Adds a relative `error` of the initial data, which was measured against a `cruder` run.
    fn charge(&mut self, error: f64, cruder: Option<&Run>, around: Surroundings<'_>) -> Result<()> {
        let cruder = cruder.map(|run| run.series(around.pool));
        match (&mut self.working, cruder) {
            (Working::Grid(grid), Some(cruder)) => grid.inherit(error, &cruder, around.pool)?,
            (Working::Grid(grid), None) => grid.defects.inherited[Cause::Initial as usize] += error,
            (Working::Frame(_) | Working::Packet(_), _) => {}
        }
        let budget = self.working.budget_mut();
        let errors = Vec::from_iter(budget.norms.iter().map(|norm| error * norm));
        budget.ledger.add_fine(Cause::Initial, errors);
        Ok(())
    }
}

impl Trials {
    /// `earlier` is the margin and the counters of the run so far, if there were calls before.
    fn refine(
        self,
        context: &mut Context<'_>,
        bands: &[f64],
        target: f64,
        earlier: Option<(f64, Counters)>,
    ) -> Result<Box<Run>> {
        let Some(start) = &mut context.initial else {
            fail!(Sequence, "there is no initial data to start from");
        };
        // The host is not shown time going back.
        let shown = Cell::new(if earlier.is_some() {
            target
        } else {
            start.time
        });
        let monitor = context.monitor.cloned().map(|monitor| {
            Rc::new(move |t: f64, h, estimate| {
                shown.set(shown.get().max(t));
                monitor(shown.get(), h, estimate)
            }) as HostMonitor
        });
        let mut settings = *context.settings;
        if let Some((.., counters)) = earlier {
            settings.max_steps = settings
                .max_steps
                .saturating_add(counters.steps.saturating_mul(4));
        }
        let mut tried = Vec::new();
        let mut inner = Context {
            settings: &settings,
            monitor: monitor.as_ref(),
            equation: context.equation.as_deref_mut(),
            initial: Some(start.with_bands(&mut tried)),
            ..*context
        };
        let run = self.converge(&mut inner, bands, target, earlier)?;
        *start.bands = tried;
        Ok(run)
    }

    fn converge(
        mut self,
        context: &mut Context<'_>,
        bands: &[f64],
        target: f64,
        earlier: Option<(f64, Counters)>,
    ) -> Result<Box<Run>> {
        let around = context.surroundings();
        let tolerance = around.settings.tolerance;
        let allowed = SHARES[usize::from(earlier.is_some())] * tolerance;
        let least_margin = (LEAST_LOSS / (INITIAL_SHARE * tolerance)).min(MARGIN);
        let (mut margin, mut counters) = earlier.unwrap_or((MARGIN, Counters::default()));
        let is_linear = (context.equation.as_ref()).is_some_and(|own| own.operator.model().linear);
        let mut factor = 1.0;
        for _ in 0..MOST_RUNS {
            let start = context.initial.as_mut().expect("`refine` has set it");
            *start.bands = Vec::from_iter(bands.iter().map(|band| factor * band));
            let equation = context.equation.as_deref_mut().ok_or_else(no_equation)?;
            let smoothed = start.smoothed(equation, around, margin)?;
            let working =
                Working::from_smoothed((start.time, &smoothed), equation, around, margin)?;
            let mut run = Box::new(Run::new(start.time, working));
            (run.counters, run.choice.is_made) = (counters, true);
            run.advance(context, target)?;
            counters = run.counters;
            let estimate = run.estimate(None).total;
            let was_strictest = run.margin() <= least_margin;
            margin = (run.margin() * (MARGIN * tolerance / estimate).min(1.0)).max(least_margin);
            let mut next = RATIOS.0 * factor;
            if let Some(cruder) = self.last.take() {
                let distance = run.share_apart(&cruder, around)?;
                let order = self.note(distance, (&smoothed, factor, allowed), around);
                // If the error falls slowly, more of it is left than the distance shows.
                let slowest = self.order.unwrap_or(0.0).max(1.0);
                let left = ((factor / self.factor).powf(slowest) - 1.0).recip();
                let error = distance
                    * if is_linear && self.order.is_none() {
                        1.0
                    } else {
                        left.max(1.0)
                    };
                let is_rounding =
                    was_strictest && distance < estimate + cruder.estimate(None).total;
                if error <= allowed || is_rounding {
                    run.charge(
                        error.max(smoothing_goal(run.margin(), around)),
                        Some(&cruder),
                        around,
                    )?;
                    // Later calls are compared with nothing.
                    if earlier.is_none() {
                        run.working.budget_mut().margin = (run.margin() / MARGIN).min(1.0);
                    }
                    return Ok(run);
                }
                let enough = self.factor * (1.5 * distance / allowed).powf(order?.recip());
                next = enough.clamp(next, RATIOS.1 * factor);
            }
            (self.last, self.factor, factor) = (Some(run), factor, next);
        }
        fail!(
            OrderLimit,
            "runs from ever finer versions of the data do not come to agree"
        )
    }

    /// Takes in the `distance` of the run at `factor` from the last. Gives the order to expect from
    /// here on, unless that cannot bring the error down to what is `allowed` within the limits.
    fn note(
        &mut self,
        distance: f64,
        (smoothed, factor, allowed): (&Smoothed, f64, f64),
        around: Surroundings<'_>,
    ) -> Result<f64> {
        let Some((before, earlier)) = self.distance.replace((self.factor, distance)) else {
            return Ok(FIRST_ORDER);
        };
        let order = (earlier / distance).ln() / (self.factor / before).ln();
        let is_power =
            (self.order.replace(order)).is_some_and(|old| order < STEEPENING * old.max(1.0));
        if is_power {
            let enough = self.factor * (distance / allowed).powf(order.max(0.0).recip());
            smoothed.check_room(enough / factor, around)?;
        }
        Ok(order.max(1.0))
    }
}
