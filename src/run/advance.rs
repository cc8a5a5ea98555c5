//! The call that takes a run to a time within the tolerance, from its start again if need be.

use super::context::{Context, Start, no_equation};
use super::equation::Equation;
use super::state::Run;
use super::working::{Way, Working};
use crate::control::LEAST_LOSS;
use crate::engine::frame::INITIAL_SHARE;
use crate::engine::grid::{GridMethod, GridState};
use crate::error::{Result, Status, fail};
use crate::estimate::Cause;
use crate::field::{self, Shape};
use crate::host::HostMonitor;
use crate::linalg::{Vector, mix};
use crate::surroundings::Surroundings;
use std::rc::Rc;

/// A run in the frame that ends above this many tolerances is done again, more strictly. Its
/// estimate is at least that much too large; that of a grid is sharp.
const REDO_FROM: f64 = 2.0;

/// In a run of fewer steps than this it is twice as large again, as few errors line up.
const FEW_STEPS: u64 = 400;

/// Errors are taken to have faded only down to this many times what the probe says.
const PROBE_DOUBT: f64 = 10.0;

/// Where tails can outgrow the solution, an estimate must end below this share of the tolerance.
const DISTRUSTED_SHARE: f64 = 0.5;

/// That of a packet is a bound, and may take up nearly all of it.
const PACKET_SHARE: f64 = 0.95;

/// An unknown that is still rising from zero is worth another try if it misses by less than this.
const MOST_RISING_EXCESS: f64 = 1e3;

/// The second try aims at this share of the tolerance: in the first call, and in a later
/// one, which more are likely to follow.
const REDO_AIMS: [f64; 2] = [0.4, 0.05];

/// A run that is redone counts as having missed by this many tolerances at least.
const LEAST_EXCESS: f64 = 1.1;

/// A replay of earlier calls may take this many times their steps, besides the key `max_steps`.
const REPLAY_STEPS: u64 = 4;

/// What a run that stopped early is taken to have missed by, in tolerances.
const UNKNOWN_EXCESS: f64 = 1e4;

/// Each redo is stricter than the last by as much as it missed, so few are ever needed.
const MOST_REDOS: usize = 4;

/// Two runs can agree on a wrong answer unless one is this many times stricter than the other.
const TELLING_RATIO: f64 = 1e3;

/// Where rounding decides both, they can be this many times closer than either is to the truth.
const CHANCE_AGREEMENT: f64 = 16.0;

/// All that it takes to run again up to the end of the present call.
struct Replay<'a, 'b> {
    start: &'a mut Start<'b>,
    equation: &'a mut Equation,
    around: Surroundings<'a>,
    target: f64,
    /// Whether earlier calls are part of it.
    is_later: bool,
}

impl Run {
    /// Steps and adapts until exactly `target`.
    pub fn advance(&mut self, context: &mut Context<'_>, target: f64) -> Result<()> {
        let (around, t0) = (context.surroundings(), self.time);
        let equation = context.equation.as_deref_mut().ok_or_else(no_equation)?;
        if !std::mem::take(&mut self.is_unjudged) && target == t0 {
            return self.check_accuracy(around);
        }
        let data = context.initial.as_mut().filter(|start| start.time == t0);
        let mut result = self.travel(
            equation,
            around,
            target,
            data.and_then(Start::formula),
            None,
        );
        if around
            .ranks
            .any(context.initial.is_none())
            .is_ok_and(|is_barred| !is_barred)
            && let Some(start) = &mut context.initial
        {
            result = self.improve(result, (start, equation), around, (t0, target));
        }
        if let Working::Grid(grid) = &mut self.working {
            // A view that cannot be made is an error for whoever asks for it.
            around.ranks.agree(grid.agree_on_view(around)).ok();
        }
        result?;
        self.check_accuracy(around)
    }

    /// Replays the run while its errors are too large. `result` is that of the call from `t0`.
    fn improve(
        &mut self,
        mut result: Result<()>,
        (start, equation): (&mut Start<'_>, &mut Equation),
        around: Surroundings<'_>,
        (t0, target): (f64, f64),
    ) -> Result<()> {
        if !around.keeps_tolerance() || around.fixed_step().is_some() {
            return result;
        }
        // The host has dealt with the times before this call, and is not shown them again.
        let monitor = (around.monitor.cloned()).map(|monitor| {
            Rc::new(move |t: f64, h, estimate| monitor(t.max(t0), h, estimate)) as HostMonitor
        });
        let (mut settings, is_later) = (*around.settings, start.time < t0);
        if is_later {
            let earlier = self.counters.steps.saturating_mul(REPLAY_STEPS);
            settings.max_steps = settings.max_steps.saturating_add(earlier);
        }
        let around = Surroundings {
            settings: &settings,
            monitor: monitor.as_ref(),
            ..around
        };
        let mut replay = Replay {
            start,
            equation,
            around,
            target,
            is_later,
        };
        let mut failed_at = None;
        for _ in 0..MOST_REDOS {
            let margin = match failed_at.take() {
                Some(failed) => replay.worthwhile(failed, UNKNOWN_EXCESS),
                None => replay.stricter_margin(self, &result),
            };
            let Some(margin) = margin else {
                break;
            };
            let Some((again, repeated)) = replay.run(self, margin)? else {
                break;
            };
            // An answer whose estimate owns up to its error is better than none.
            if result.is_ok()
                && repeated
                    .as_ref()
                    .is_err_and(|error| error.status == Status::Accuracy)
            {
                failed_at = Some(margin);
                continue;
            }
            if repeated.is_err() && again.time <= self.time && has_diverged(&result) {
                break;
            }
            let earlier = std::mem::replace(self, again);
            let both_arrived = std::mem::replace(&mut result, repeated).is_ok() && result.is_ok();
            // Both may have dropped a faint seed, unless no run could keep more than this one.
            if both_arrived && REDO_AIMS[0] * margin <= replay.least_margin() {
                self.compare_with(&earlier, around)?;
            }
        }
        result?;
        replay.vouch_for_outskirts(self)
    }

    /// A far looser run that agrees shows that nothing has grown outside either space.
    fn compare_with(&mut self, looser: &Run, around: Surroundings<'_>) -> Result<()> {
        let budget = self.working.budget();
        let is_telling = looser.working.budget().margin >= 0.9 * TELLING_RATIO * budget.margin;
        if is_telling && budget.outskirts.exposure() > budget.estimate(None).truncation {
            let distance = self.distance_from(looser, around)?;
            self.working
                .budget_mut()
                .outskirts
                .settle(CHANCE_AGREEMENT * distance);
        }
        Ok(())
    }

    /// The relative L2 distance of the worst unknown, on this run's nodes.
    pub(super) fn distance_from(&self, other: &Run, around: Surroundings<'_>) -> Result<f64> {
        let (own, other) = (self.series(around.pool), other.series(around.pool));
        let enclosing = own.enclosing_basis();
        let nodes = Vec::from_iter(enclosing.iter().enumerate().map(
            |(index, axis)| match own.tilt {
                Some(_) => axis.nodes(axis.modes()).0,
                None => own.grid_axis(index).nodes(),
            },
        ));
        let nodes = Vec::from_iter(nodes.iter().map(Vec::as_slice));
        let shape = Shape::new(nodes.iter().map(|nodes| nodes.len()), own.layout);
        let [values, mut difference] = [&own, &other].map(|series| {
            let mut values = Vector::zeros(shape.len());
            series.on_grid(&nodes, &mut values, around.pool);
            for row in values.chunks_mut(shape.row_len()) {
                row[shape.extents[0]..].fill(0.0);
            }
            values
        });
        mix(1.0, &mut difference, -1.0, &values);
        // Gauss nodes are spaced evenly enough for a ratio of norms to need no weights.
        let (mut norms, mut misses) = (vec![0.0; own.layout.fields], vec![0.0; own.layout.fields]);
        field::norms(shape, &values, around.ranks, &mut norms)?;
        field::norms(shape, &difference, around.ranks, &mut misses)?;
        Ok(misses
            .iter()
            .zip(norms)
            .map(|(miss, norm)| miss / norm)
            .fold(0.0, f64::max))
    }
}

fn has_diverged(result: &Result<()>) -> bool {
    result
        .as_ref()
        .is_err_and(|error| error.status == Status::Diverged)
}

/// Whether the unknowns that fall short of their expected size do so by their units alone, and not
/// because they have only the faint tails of others to grow from.
fn is_only_small(grid: &GridState, tolerance: f64) -> bool {
    grid.rising_deviation()
        .is_some_and(|deviation| deviation < REDO_FROM * tolerance)
}

impl Replay<'_, '_> {
    /// Below this, rounding leaves a stricter run nothing to gain.
    fn least_margin(&self) -> f64 {
        LEAST_LOSS / (INITIAL_SHARE * self.around.settings.tolerance)
    }

    /// The margin for another try, if one is called for and rounding leaves room for it.
    fn stricter_margin(&self, run: &Run, result: &Result<()>) -> Option<f64> {
        let (budget, tolerance) = (run.working.budget(), self.around.settings.tolerance);
        let (error, aim) = (
            budget.settled_error() / tolerance,
            REDO_AIMS[usize::from(self.is_later)],
        );
        let excess = match (result, &run.working) {
            (Ok(()), Working::Grid(grid)) => {
                let inherited = grid.defects.inherited.iter().sum::<f64>() / tolerance;
                let allowed = match inherited > INITIAL_SHARE {
                    true => (1.0 + inherited).min(REDO_FROM),
                    false if grid.defects.distrust > 0.0 => DISTRUSTED_SHARE,
                    false => 1.0,
                };
                let reported = budget.estimate(None).total / tolerance;
                let error = match grid.rising_deviation() {
                    Some(_) if reported < MOST_RISING_EXCESS => reported,
                    Some(_) if is_only_small(grid, tolerance) => 2.0,
                    _ => error,
                };
                (error > allowed).then_some(error)
            }
            (Ok(()), Working::Packet(_)) => (error > PACKET_SHARE).then_some(error),
            // Such errors are as large as the estimate says.
            (Ok(()), Working::Frame(frame)) if frame.errors_grow_where_made() => {
                (error > 1.0).then_some(8.0 * error)
            }
            (Ok(()), _) if budget.is_rising() => {
                let reported = budget.estimate(None).total / tolerance;
                (1.0..MOST_RISING_EXCESS)
                    .contains(&reported)
                    .then_some(reported)
            }
            (Ok(()), _) => {
                let generosity = if run.counters.steps < FEW_STEPS {
                    2.0
                } else {
                    1.0
                };
                let lasting = (PROBE_DOUBT * budget.ledger.surviving_share()).min(1.0);
                let in_time = budget.settled_parts()[Cause::Time as usize] / tolerance;
                let is_doubtful = match self.equation.operator.model().source {
                    Some(_) => error > 1.0,
                    None => error > REDO_FROM * generosity || in_time > 1.0,
                };
                (is_doubtful && lasting * error > 1.0).then_some(error)
            }
            (Err(error), _) if error.status == Status::Accuracy => Some(aim * UNKNOWN_EXCESS),
            // Noise in a tail that the equation amplifies can blow up where the solution does not.
            _ if has_diverged(result) => None,
            (Err(_), _) => return None,
        };
        let exposure = budget.outskirts.exposure() / tolerance;
        let for_outskirts = (exposure > REDO_AIMS[0]).then_some(10.0 * exposure);
        let excess = excess.into_iter().chain(for_outskirts).reduce(f64::max)?;
        self.worthwhile(budget.margin, excess.max(LEAST_EXCESS) / aim)
    }

    /// `margin` over `excess`, as far as rounding allows, unless that gains too little.
    fn worthwhile(&self, margin: f64, excess: f64) -> Option<f64> {
        Some((margin / excess).max(self.least_margin()))
            .filter(|&stricter| stricter < REDO_AIMS[0] * margin)
    }

    /// The run at another `margin`, and how it ended. `None` if it met a limit sooner than `first`,
    /// whose answer and verdict then stand.
    fn run(&mut self, first: &mut Run, margin: f64) -> Result<Option<(Run, Result<()>)>> {
        let (around, start) = (self.around, &mut *self.start);
        // A stricter window leaks nearly as much, while the frame can tell how much that is.
        let is_leaking = matches!(&first.working, Working::Grid(grid) if grid.method == GridMethod::Multistep && grid.defects.leaks(around.settings.tolerance));
        let (way, margin) = match is_leaking {
            true => (
                Way::Frame,
                margin.max(REDO_AIMS[0] * first.working.budget().margin),
            ),
            false => (first.working.way(), margin),
        };
        let started = start.working(self.equation, around, margin);
        let mut again = match around.ranks.agree(started) {
            Err(error) if error.status != Status::Callback => return Ok(None),
            started => Run::new(start.time, started?),
        };
        again.counters = first.counters;
        if matches!(&first.working, Working::Grid(grid) if is_only_small(grid, around.settings.tolerance))
        {
            let reached = &first.working.budget().norms;
            again.working.budget_mut().reached.clone_from(reached);
            if let Working::Grid(grid) = &mut again.working {
                grid.expect_sizes(reached);
            }
        }
        again.choice.bars_grid = is_leaking || first.choice.bars_grid;
        again.choice.bars_packet = first.choice.bars_packet;
        if let (Working::Frame(again), Working::Frame(first)) =
            (&mut again.working, &mut first.working)
        {
            again.take_buffers(first);
        }
        let repeated = again.travel(
            self.equation,
            around,
            self.target,
            start.formula(),
            Some(way),
        );
        first.counters = again.counters;
        if self.is_later {
            // The host may have read the history of the earlier calls.
            again.journal = first.journal.clone();
        }
        match repeated {
            Err(error) if again.time < first.time && (error.is_limit() || self.is_later) => {
                match error.status {
                    Status::Cancelled => Err(error),
                    _ => Ok(None),
                }
            }
            repeated => Ok(Some((again, repeated))),
        }
    }

    /// Where no run can be strict enough to rule out growth outside its space, a comparison with a
    /// looser one has the last word.
    fn vouch_for_outskirts(&mut self, run: &mut Run) -> Result<()> {
        let (around, exposure) = (self.around, |run: &Run| {
            run.working.budget().outskirts.exposure()
        });
        let (tolerance, margin) = (around.settings.tolerance, run.working.budget().margin);
        if exposure(run) <= tolerance {
            return Ok(());
        }
        let looser = TELLING_RATIO * margin;
        if looser * tolerance < 1e-2
            && let Some((looser, Ok(()))) = self.run(run, looser)?
        {
            run.compare_with(&looser, around)?;
        }
        if exposure(run) > run.working.budget().error_limit(around.settings) {
            fail!(
                Accuracy,
                "at t = {} the relative error may be {:.1e}: the equation amplifies the far tails of \
                 the solution, in position or in wavenumber, beyond what double precision can hold; the \
                 key 'error.limit' sets what is accepted",
                run.time,
                exposure(run)
            );
        }
        Ok(())
    }
}
