//! Predict, evaluate, correct, evaluate.

use super::history::{FALLS_ABOVE, History};
use crate::error::Result;
use crate::linalg::adams::{Adams, Sums};
use crate::linalg::{Pool, Vector};
use crate::stepper::tally::Gauge;
use crate::stepper::trial::{Stepper, Trial};

/// The estimate is this many times the first terms that a step leaves out.
const MARGIN: f64 = 3.0;

/// Noise gathers in a few modes, each with up to this share of its norm.
const NOISE_IN_A_MODE: f64 = 0.3;

/// A step may err in the twin's distance by this share of it. An unstable mode, which the solution
/// itself may not show for long, is then held at about that size.
const MOST_STRAY: f64 = 0.02;

/// The first term that a step leaves out has about this share of the weight of the corrector.
const NEXT_TERM: f64 = 0.1;

/// Strain lowers the order only if the error then stays below this share of what fails a step.
const ROOM: f64 = 0.25;

/// `w' = L w + N(w)` for complex fields `w`, with a diagonal `L`.
pub trait Semilinear: Gauge {
    /// `L`, laid out like a solution.
    fn symbol(&self) -> &[f64];

    /// `N` of one solution.
    fn remainder(&mut self, elapsed: f64, solution: &[f64], out: &mut [f64]) -> Result<()>;

    /// The L2 norm of a solution whose squares sum to 1.
    fn unit_norm(&self) -> f64;

    /// The relative norm of errors that the solution is known to have already.
    fn noise(&self) -> f64;

    /// The relative error beyond which the step fails.
    fn allowance(&self) -> f64;

    /// The largest of `values` on any rank.
    fn largest(&self, values: &mut [f64]) -> Result<()>;
}

/// What a step needs besides the history. All of it can be made again.
#[derive(Default)]
pub struct Tables {
    /// The step that `moments` are for; zero if they are for none.
    step: f64,
    moments: Vector,
    weights: Vector,
    predicted_rates: Vector,
    /// First what the history foretells, then the rates at the corrected state.
    rates: Vector,
    pieces: Vec<Sums>,
    noise: Vec<f64>,
    coupling: f64,
    adams: Option<Adams>,
    /// The highest difference of the last step over the one before.
    ratio: f64,
}

impl Tables {
    /// To be called when `L` changes.
    pub fn forget(&mut self) {
        self.step = 0.0;
    }
}

pub struct Multistep<'a> {
    pub history: &'a mut History,
    pub tables: &'a mut Tables,
    pub pool: &'a Pool,
}

/// The remainder of a solution and of its twin.
fn evaluate(
    system: &mut impl Semilinear,
    elapsed: f64,
    state: &[f64],
    out: &mut [f64],
) -> Result<()> {
    let mut copies = (state.chunks(state.len() / 2)).zip(out.chunks_mut(state.len() / 2));
    copies.try_for_each(|(solution, out)| system.remainder(elapsed, solution, out))
}

impl Multistep<'_> {
    /// Begins the history anew, at the lowest order.
    pub fn start(&mut self, system: &mut impl Semilinear, state: &[f64]) -> Result<()> {
        self.tables.rates.reshape(state.len());
        evaluate(system, 0.0, state, &mut self.tables.rates)?;
        self.history.start(&self.tables.rates);
        self.tables.forget();
        Ok(())
    }

    /// Shifts a history that was interpolated to a new grid so that it ends at the present rates,
    /// which differ from the old ones by what the old grid aliased.
    pub fn anchor(&mut self, system: &mut impl Semilinear, state: &[f64]) -> Result<()> {
        self.tables.rates.reshape(state.len());
        evaluate(system, 0.0, state, &mut self.tables.rates)?;
        self.history.differences[..state.len()].copy_from_slice(&self.tables.rates);
        self.history.is_moved = false;
        Ok(())
    }

    /// Makes the last step part of the history.
    pub fn accept(&mut self) {
        let tables = &mut *self.tables;
        if let Some(adams) = tables.adams.take() {
            let len = tables.rates.len();
            let history = (
                self.history.known_next(len),
                &mut self.history.differences[..],
            );
            adams.remember(&tables.rates, history, &mut tables.pieces, self.pool);
            self.history.coupling = tables.coupling;
            self.history.advance(tables.step, tables.ratio, len);
        }
    }

    pub fn reject(&mut self) {
        self.history.lower_order_if_rough(self.tables.ratio);
    }
}

impl<S: Semilinear> Stepper<S> for Multistep<'_> {
    fn step(&mut self, system: &mut S, h: f64, from: &Vector, to: &mut Vector) -> Result<Trial> {
        let (tables, pool, len) = (&mut *self.tables, self.pool, from.len());
        let fields = system.tally().norms.len();
        let adams = self.history.adams(h, fields, len / (4 * fields));
        if tables.step != h {
            (tables.moments).reshape((History::max_order(len) + 3) * len / 2);
            adams.tabulate(system.symbol(), h, &mut tables.moments, pool);
            tables.step = h;
        }
        let Tables {
            weights,
            predicted_rates,
            rates,
            pieces,
            ..
        } = tables;
        for vector in [&mut *to, weights, predicted_rates, rates] {
            vector.reshape(len);
        }
        let history = &self.history.differences;
        adams.predict(
            (&tables.moments, history, from),
            (to, rates, weights),
            pieces,
            pool,
        );
        evaluate(system, h, to, predicted_rates)?;
        adams.correct((weights, predicted_rates, rates), to, pieces, pool);
        evaluate(system, h, to, rates)?;

        // Squares of the values themselves may be out of range.
        let largest = system
            .tally()
            .norms
            .iter()
            .fold(0.0, |most, norm| norm.max(most));
        let unit = Some(system.unit_norm() / largest).filter(|unit| unit.is_normal());
        let unit = unit.unwrap_or(1.0);
        let rates = (&predicted_rates[..], &rates[..]);
        // Free waves in fast modes are not resolved, and each step errs by a share of them. As long
        // as they are only the noise that the run is charged for, that adds nothing.
        let noise = NOISE_IN_A_MODE * self.history.coupling * system.noise() / system.unit_norm();
        tables.noise.clear();
        tables
            .noise
            .extend(system.tally().norms.iter().map(|norm| noise * norm));
        adams.assess(
            (weights, history),
            rates,
            (system.symbol(), h, &tables.noise),
            (MARGIN, unit),
            to,
            pieces,
            pool,
        );
        let (factor, mut differences, mut strain) = (system.unit_norm() / unit, [0.0; 3], 0.0);
        let mut coupling = 0.0;
        let tally = system.tally();
        for (field, pieces) in pieces.chunks(pieces.len() / fields).enumerate() {
            let sum = |index: usize| pieces.iter().map(|sums| sums[index]).sum::<f64>();
            let [
                norm,
                deviation,
                error,
                before,
                last,
                first,
                second,
                stray,
                earlier,
            ] = std::array::from_fn(|i| sum(i).sqrt());
            strain = (stray / deviation.max(f64::EPSILON * norm) / MOST_STRAY).max(strain);
            coupling = (second / first).max(coupling);
            tally.norms[field] = factor * norm;
            tally.errors[field] = factor * error * MARGIN;
            tally.deviations[field] = factor * deviation;
            for (most, difference) in differences.iter_mut().zip([earlier, before, last]) {
                *most = (difference / norm.max(deviation)).max(*most);
            }
        }
        let mut shared = [
            differences[0],
            differences[1],
            differences[2],
            strain,
            coupling,
        ];
        system.largest(&mut shared)?;
        let [earlier, before, last, strain, coupling] = shared;
        tables.coupling = coupling.min(1.0);
        system.tally().strain = strain;
        let error = system.relative_error()?;
        // Near a steady state the highest differences are noise, and yet a lower order would err more,
        // through the coupling.
        let error_with = |first: f64, next: f64| coupling * first + NEXT_TERM * next;
        let over_lower = error_with(before, last) / error_with(earlier, before);
        let ratio = (last / before).min(over_lower.max(FALLS_ABOVE));
        // A lower order is stable at longer steps, which is of use only if it is accurate enough.
        let is_affordable = error < ROOM * ratio * system.allowance();
        let strained = (2.0 * strain).min(if is_affordable { f64::MAX } else { FALLS_ABOVE });
        (tables.adams, tables.ratio) = (Some(adams), ratio.max(strained));
        Ok(Trial {
            coarse_error: error,
            fine_error: 0.0,
            order: adams.order as f64 + 2.0,
            is_sharp: true,
        })
    }
}
