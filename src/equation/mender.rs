//! Gives a program's results their limits: at and near removable singularities, and in tails where
//! an input is zero or has rounded below zero.

use super::Names;
use super::caller::all_finite;
use super::hazards::Hazards;
use super::limit::{DOUBTFUL, Limit, SLANTS, first_distances};
use super::runner::{Grid, Runner};
use crate::error::Result;
use crate::field::MAX_DIMENSION;
use crate::linalg::{LANES, Pool, Vector, padded};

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

/// What a program was just run on.
#[derive(Clone, Copy)]
pub struct Batch<'a> {
    pub grid: &'a Grid<'a>,
    pub one_axis: bool,
    pub inputs: &'a [f64],
    pub pool: &'a Pool,
}

#[derive(Clone)]
pub struct Mender {
    hazards: Hazards,
    /// Gives the size of the cancelling terms and the soundness, after the results.
    watched: Option<Runner>,
    pub peak: f64,
    limit: Limit,
    inputs: Vector,
    results: [Vector; 2],
    values: Vec<f64>,
}

impl Batch<'_> {
    /// Doubles for one member of a plane.
    fn member_len(&self) -> usize {
        let others = self.grid.axes[1..].iter().filter(|_| !self.one_axis);
        padded(self.grid.axes[0].len()) * others.map(|axis| axis.len()).product::<usize>()
    }

    fn is_padding(&self, place: usize) -> bool {
        place % padded(self.grid.axes[0].len()) >= self.grid.axes[0].len()
    }

    fn point(&self, place: usize) -> [f64; MAX_DIMENSION] {
        let (mut point, mut rest) = ([0.0; MAX_DIMENSION], place);
        for (index, axis) in self.grid.axes.iter().enumerate() {
            let len = if index == 0 {
                padded(axis.len())
            } else {
                axis.len()
            };
            point[index] = axis[if self.one_axis { place } else { rest % len }];
            rest /= len;
        }
        point
    }

    /// Whether all but the padding is finite.
    fn are_finite(&self, values: &[f64]) -> bool {
        let len = self.grid.axes[0].len();
        all_finite(values)
            || values
                .chunks(padded(len))
                .all(|row| all_finite(&row[..len]))
    }
}

impl Mender {
    /// `None` if nothing can go wrong.
    pub fn new(names: &Names, runner: &Runner) -> Option<Box<Self>> {
        let (hazards, watched) =
            Hazards::survey(&runner.tape, &runner.outputs, &runner.reads, false);
        let watched = watched
            .map(|(tape, more)| Runner::new(names, tape, [&runner.outputs[..], &more].concat()));
        (hazards.can_fail || hazards.in_time).then(|| {
            Box::new(Mender {
                hazards,
                watched,
                peak: 0.0,
                limit: Limit::default(),
                inputs: Vector::default(),
                results: Default::default(),
                values: Vec::new(),
            })
        })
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
        let plane_len = batch.member_len() * runner.members;
        let outputs = &mut outputs[..plane_len * runner.outputs.len()];
        let is_time_singular = !all_finite(&runner.scalars.results);
        let is_watched = self.hazards.needs_watching(&runner.scalars.results);
        let mut are_finite =
            !(self.hazards.can_fail || is_time_singular) || batch.are_finite(outputs);
        if plane_len == 0 || are_finite && !is_watched {
            return Ok(());
        }
        // The points that follow are guesses, at which a callback may have no value.
        let grid = &Grid {
            probing: true,
            ..*batch.grid
        };
        let batch = Batch { grid, ..batch };
        if !are_finite && self.reads_tails() {
            self.mend_tails(runner, batch, outputs)?;
            are_finite = batch.are_finite(outputs);
        }
        let all = &mut self.results[1];
        all.reshape(0);
        if let Some(watched) = self.watched.as_mut().filter(|_| is_watched) {
            all.reshape(outputs.len() + 2 * plane_len);
            watched.run(grid, batch.one_axis, batch.inputs, all, batch.pool)?;
        } else if are_finite {
            return Ok(());
        }
        let (stride, mut failures) = (batch.member_len(), 0);
        let mut accepted = 0.0;
        for place in 0..stride {
            let rows = self.results[1]
                .iter()
                .skip(outputs.len() + plane_len + place)
                .step_by(stride);
            let soundness = rows.fold(1.0, |least, soundness| soundness.min(least));
            let size = self.results[1]
                .get(outputs.len() + place)
                .copied()
                .unwrap_or(0.0);
            if soundness >= DOUBTFUL && size.is_finite() {
                accepted = size;
            }
            // At a plain zero, such as 2 pi in `(1 - cos(x))/x^2`, the rounding is that of its neighbours.
            let is_sound = soundness >= DOUBTFUL || size < PLAIN_ZERO * accepted;
            let is_finite = are_finite
                || outputs[place..]
                    .iter()
                    .step_by(stride)
                    .all(|value| value.is_finite());
            if is_finite && is_sound || batch.is_padding(place) {
                continue;
            }
            let mut is_mended = false;
            for in_time in [is_time_singular, !is_time_singular] {
                let can_help = if in_time {
                    self.hazards.in_time
                } else {
                    self.hazards.axes != 0
                };
                if can_help && !is_mended {
                    is_mended =
                        self.mend_point(runner, batch, (place, soundness, in_time), outputs)?;
                }
            }
            failures += usize::from(!is_mended);
            if failures == MOST_FAILURES {
                break;
            }
        }
        Ok(())
    }

    /// Steps away from one point, in space or in time.
    fn mend_point(
        &mut self,
        runner: &mut Runner,
        batch: Batch<'_>,
        (place, soundness, in_time): (usize, f64, bool),
        outputs: &mut [f64],
    ) -> Result<bool> {
        let (stride, point, members) = (batch.member_len(), batch.point(place), runner.members);
        self.values.clear();
        self.values.extend(outputs[place..].iter().step_by(stride));
        let is_finite = all_finite(&self.values);
        let moves = |axis: usize| f64::from(!in_time && self.hazards.axes >> axis & 1 == 1);
        let size = (0..MAX_DIMENSION)
            .fold(f64::from(in_time) * batch.grid.t.abs(), |most, axis| {
                most.max(moves(axis) * point[axis].abs())
            });
        let (runner, results) = (
            self.watched.as_mut().unwrap_or(runner),
            &mut self.results[0],
        );
        results.reshape(LANES * members * runner.outputs.len());
        self.inputs
            .reset(LANES * batch.inputs.len().div_ceil(stride));
        let mut probe = |distance: f64, direction: usize, values: &mut [f64]| {
            let moved: [f64; MAX_DIMENSION] = std::array::from_fn(|axis| {
                point[axis] + distance * moves(axis) * SLANTS[direction][axis]
            });
            // An input is not known elsewhere. One that is zero moves, so `u/x` shows no false limit.
            let nudge = if is_finite {
                0.0
            } else {
                distance * SLANTS[1 - direction][0]
            };
            let inputs = batch.inputs.iter().skip(place).step_by(stride);
            for (row, &input) in self.inputs.chunks_mut(LANES).zip(inputs) {
                row[0] = if input == 0.0 { nudge } else { input };
            }
            let grid = Grid {
                t: batch.grid.t + f64::from(in_time) * distance * SLANTS[direction][0],
                axes: &moved.each_ref().map(std::slice::from_ref)[..batch.grid.axes.len()],
                ..*batch.grid
            };
            runner.run(&grid, true, &self.inputs, results, batch.pool)?;
            let mut rows = results.iter().step_by(LANES);
            (values.iter_mut().zip(&mut rows)).for_each(|(value, row)| *value = *row);
            Ok(rows
                .skip(members)
                .fold(1.0, |least, soundness| soundness.min(least)))
        };
        let is_noisy = |row: usize| self.hazards.is_noisy[row / members];
        let is_mended = (self.limit).mend(
            (&mut self.values, soundness),
            is_noisy,
            first_distances(size),
            &mut probe,
        )?;
        let rows = outputs[place..].iter_mut().step_by(stride);
        (rows.zip(&self.values)).for_each(|(out, value)| *out = *value);
        Ok(is_mended)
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
