//! Gives a program's results their limits: at and near removable singularities, and in tails where
//! an input is zero or has rounded below zero.

use super::caller::all_finite;
use super::hazards::Hazards;
use super::limit::DOUBTFUL;
use super::runner::{Grid, Runner};
use super::walker::{Batch, Spot, Walker};
use super::watch::{Suspects, Watch};
use crate::error::Result;
use crate::linalg::{Vector, padded};

/// A negative input below this share of its largest is taken to be the error of a tail.
const TAIL: f64 = 1e-3;

/// It is replaced by each of these shares of the largest, whose squares do not underflow.
const TINY: [f64; 2] = [1e-60, 1e-100];

/// The two results show a limit if they agree to this share, or if the second is below it.
const SETTLED: f64 = 1e-3;
const AGREEMENT: f64 = 1e-9;

/// A value is no worse than the last sound one if its terms are below this many times as large.
const PLAIN_ZERO: f64 = 2.0;

/// After so many points without a limit, the formula is taken to be singular on a whole region.
const MOST_FAILURES: usize = 512;

/// Three views of a tape in which cancellation can spoil some values.
#[derive(Clone)]
struct Watchers {
    /// Gives those values, the size of their terms and their soundness.
    values: Runner,
    /// Gives the outputs from mended values.
    pinned: Runner,
    /// Gives the outputs and that soundness.
    outputs: Runner,
}

#[derive(Clone)]
pub struct Mender {
    hazards: Hazards,
    /// Until the watchers are made from them.
    suspects: Option<Suspects>,
    watchers: Option<Box<Watchers>>,
    pub peak: f64,
    walker: Walker,
    inputs: Vector,
    results: [Vector; 2],
}

impl Mender {
    /// `None` if nothing can go wrong.
    pub fn new(runner: &Runner) -> Option<Box<Self>> {
        let (hazards, suspects) =
            Hazards::survey(&runner.tape, &runner.outputs, &runner.reads, false);
        (hazards.can_fail || hazards.in_time).then(|| {
            Box::new(Mender {
                hazards,
                suspects,
                watchers: None,
                peak: 0.0,
                walker: Walker::default(),
                inputs: Vector::default(),
                results: Default::default(),
            })
        })
    }

    // Out of line, so that its large locals are on the stack only when needed.
    #[inline(never)]
    fn make_watchers(&mut self, runner: &Runner) {
        let Some(suspects) = self.suspects.take() else {
            return;
        };
        let watch = Watch::new(runner.tape.clone(), suspects);
        let values = [&watch.values[..], &[watch.size, watch.soundness]].concat();
        let outputs = [&runner.outputs[..], &[watch.soundness]].concat();
        self.watchers = Some(Box::new(Watchers {
            values: runner.sibling(watch.tape.clone(), values),
            pinned: runner.sibling(watch.pinned(), runner.outputs.clone()),
            outputs: runner.sibling(watch.tape, outputs),
        }));
    }

    pub fn reads_tails(&self) -> bool {
        !self.hazards.inputs.is_empty()
    }

    pub fn mend(
        &mut self,
        runner: &mut Runner,
        batch: Batch<'_>,
        outputs: &mut [f64],
    ) -> Result<()> {
        let outputs = &mut outputs[..batch.member_len() * runner.members * runner.outputs.len()];
        if outputs.is_empty() {
            return Ok(());
        }
        // The points that follow are guesses, at which a callback may have no value.
        let grid = &Grid {
            probing: true,
            ..*batch.grid
        };
        let (batch, is_time_singular) = (
            Batch { grid, ..batch },
            !all_finite(&runner.scalars.results),
        );
        let mut ways = [
            Some(self.hazards.axes).filter(|&axes| axes != 0),
            self.hazards.in_time.then_some(0),
        ];
        ways.rotate_left(usize::from(is_time_singular));
        let first = Spot {
            batch,
            place: 0,
            soundness: 1.0,
            ways,
        };
        if self.hazards.needs_watching(&runner.scalars.results) {
            self.make_watchers(runner);
            self.mend_noise(first, outputs)?;
        }
        if !(self.hazards.can_fail || is_time_singular) || batch.are_finite(outputs) {
            return Ok(());
        }
        if self.reads_tails() {
            self.mend_tails(runner, batch, outputs)?;
        }
        self.make_watchers(runner);
        let runner = self
            .watchers
            .as_mut()
            .map_or(runner, |own| &mut own.outputs);
        let (walker, mut failures) = (&mut self.walker, 0);
        for place in (0..batch.member_len()).filter(|&place| !batch.is_padding(place)) {
            let spot = Spot { place, ..first };
            if failures < MOST_FAILURES && !spot.rows(outputs).all(f64::is_finite) {
                walker.take(spot, outputs);
                failures += usize::from(!walker.mend(runner, spot, false)?);
                walker.put(spot, outputs);
            }
        }
        Ok(())
    }

    /// Mends the values that have cancelled, and computes the outputs from those.
    fn mend_noise(&mut self, first: Spot<'_>, outputs: &mut [f64]) -> Result<()> {
        let Some(Watchers {
            values: runner,
            pinned,
            ..
        }) = self.watchers.as_deref_mut()
        else {
            return Ok(());
        };
        let (batch, walker, results) = (first.batch, &mut self.walker, &mut self.results[0]);
        let plane_len = batch.member_len() * runner.members;
        results.reshape(plane_len * runner.outputs.len());
        runner.run(
            batch.grid,
            batch.one_axis,
            batch.inputs,
            results,
            batch.pool,
        )?;
        let (values, rest) = results.split_at(results.len() - 2 * plane_len);
        let ((sizes, soundness), are_finite) = (rest.split_at(plane_len), all_finite(values));
        let (mut accepted, mut failures) = (0.0, 0);
        for (place, &size) in sizes[..batch.member_len()].iter().enumerate() {
            let mut spot = Spot { place, ..first };
            spot.soundness = spot.rows(soundness).fold(1.0, f64::min);
            if spot.soundness >= DOUBTFUL && size.is_finite() {
                accepted = size;
            }
            // At a plain zero, such as 2 pi in `(1 - cos(x))/x^2`, the rounding is that of its neighbours.
            let is_sound = spot.soundness >= DOUBTFUL || size < PLAIN_ZERO * accepted;
            if is_sound && (are_finite || spot.rows(values).all(f64::is_finite))
                || batch.is_padding(place)
            {
                continue;
            }
            walker.take(spot, values);
            if walker.mend(runner, spot, true)? {
                walker.finish(
                    pinned,
                    Spot {
                        soundness: 1.0,
                        ..spot
                    },
                )?;
                walker.put(spot, outputs);
            } else if failures == MOST_FAILURES {
                break;
            } else {
                failures += 1;
            }
        }
        Ok(())
    }

    /// Where a result is not finite, takes its limit as the inputs that caused that fall to zero.
    fn mend_tails(
        &mut self,
        runner: &mut Runner,
        batch: Batch<'_>,
        outputs: &mut [f64],
    ) -> Result<()> {
        let plane_len = batch.member_len() * runner.members;
        let len = batch.grid.axes[0].len();
        for (round, results) in self.results.iter_mut().enumerate() {
            self.inputs.assign(batch.inputs);
            let planes = self
                .inputs
                .chunks_mut(plane_len)
                .zip(&self.hazards.inputs)
                .enumerate();
            for (number, (plane, &[_, is_rooted])) in
                planes.filter(|plane| *plane.1.1 != [false; 2])
            {
                let values = plane.chunks(padded(len)).flat_map(|row| &row[..len]);
                let peak = values.fold(self.peak, |most, value| value.abs().max(most));
                // Planes fall at different rates, so that a ratio of two shows no false limit.
                let tiny =
                    TINY[round] * (1 + round * number) as f64 * if peak > 0.0 { peak } else { 1.0 };
                let least = if is_rooted { -TAIL * peak } else { -tiny };
                let faint = plane
                    .iter_mut()
                    .filter(|value| (least..TINY[0] * peak).contains(&**value) || **value == 0.0);
                faint.for_each(|value| *value = tiny);
            }
            results.reshape(outputs.len());
            runner.run(
                batch.grid,
                batch.one_axis,
                &self.inputs,
                results,
                batch.pool,
            )?;
        }
        let [first, second] = &self.results;
        for ((out, first), second) in outputs.iter_mut().zip(&**first).zip(&**second) {
            if !out.is_finite() && (first - second).abs() <= AGREEMENT * first.abs() {
                *out = *second;
            } else if !out.is_finite() && first.is_finite() && second.abs() <= SETTLED * first.abs()
            {
                *out = 0.0;
            }
        }
        Ok(())
    }
}
