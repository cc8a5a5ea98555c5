//! Runs a tape at points ever further from one point of a batch, to find its limit there.

use super::caller::all_finite;
use super::limit::{Limit, SLANTS, first_distances};
use super::runner::{Grid, Runner};
use crate::error::Result;
use crate::field::MAX_DIMENSION;
use crate::linalg::{LANES, Pool, Vector, padded};

/// What a program was just run on.
#[derive(Clone, Copy)]
pub struct Batch<'a> {
    pub grid: &'a Grid<'a>,
    pub one_axis: bool,
    pub inputs: &'a [f64],
    pub pool: &'a Pool,
}

/// Scratch space for stepping away from one point.
#[derive(Clone, Default)]
pub struct Walker {
    limit: Limit,
    inputs: Vector,
    results: Vector,
    values: Vec<f64>,
    /// Inputs that come before those of the batch.
    pinned: Vec<f64>,
}

impl Batch<'_> {
    /// Doubles for one member of a plane.
    pub fn member_len(&self) -> usize {
        let others = self.grid.axes[1..].iter().filter(|_| !self.one_axis);
        padded(self.grid.axes[0].len()) * others.map(|axis| axis.len()).product::<usize>()
    }

    pub fn is_padding(&self, place: usize) -> bool {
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
    pub fn are_finite(&self, values: &[f64]) -> bool {
        let len = self.grid.axes[0].len();
        all_finite(values)
            || values
                .chunks(padded(len))
                .all(|row| all_finite(&row[..len]))
    }
}

/// One point of a batch, and the ways to leave it, in order: along some axes, or with none in time.
#[derive(Clone, Copy)]
pub struct Spot<'a> {
    pub batch: Batch<'a>,
    pub place: usize,
    pub soundness: f64,
    pub ways: [Option<u8>; 2],
}

impl Spot<'_> {
    /// One for each member of each plane.
    pub fn rows<'v>(&self, planes: &'v [f64]) -> impl Iterator<Item = f64> + Clone + use<'v> {
        planes
            .iter()
            .skip(self.place)
            .step_by(self.batch.member_len())
            .copied()
    }

    /// Runs at this point, moved by these offsets in time and in space.
    fn run(
        &self,
        runner: &mut Runner,
        (later, offsets): (f64, [f64; MAX_DIMENSION]),
        inputs: &[f64],
        out: &mut Vector,
    ) -> Result<()> {
        let (point, grid) = (self.batch.point(self.place), self.batch.grid);
        let moved: [f64; MAX_DIMENSION] = std::array::from_fn(|axis| point[axis] + offsets[axis]);
        let axes = &moved.each_ref().map(std::slice::from_ref)[..grid.axes.len()];
        out.reshape(LANES * runner.members * runner.outputs.len());
        runner.run(
            &Grid {
                t: grid.t + later,
                axes,
                ..*grid
            },
            true,
            inputs,
            out,
            self.batch.pool,
        )
    }
}

fn spread(values: impl Iterator<Item = f64> + Clone, out: &mut Vector) {
    out.reset(LANES * values.clone().count());
    (out.chunks_mut(LANES).zip(values)).for_each(|(row, value)| row[0] = value);
}

impl Walker {
    /// Gives `values`, the first results of the runner, their limits. If it has more results, the
    /// last is their soundness.
    pub fn mend(&mut self, runner: &mut Runner, spot: Spot<'_>, are_noisy: bool) -> Result<bool> {
        let (point, is_finite) = (spot.batch.point(spot.place), all_finite(&self.values));
        for axes in spot.ways.into_iter().flatten() {
            let (moves, in_time) = (
                |axis: usize| f64::from(axes >> axis & 1),
                f64::from(axes == 0),
            );
            let sizes = (0..MAX_DIMENSION).map(|axis| moves(axis) * point[axis].abs());
            let first = first_distances(sizes.fold(in_time * spot.batch.grid.t.abs(), f64::max));
            let mut probe = |distance: f64, direction: usize, values: &mut [f64]| {
                // An input is not known elsewhere. One that is zero moves, so `u/x` shows no false limit.
                let nudge = f64::from(!is_finite) * distance * SLANTS[1 - direction][0];
                let inputs = spot
                    .rows(spot.batch.inputs)
                    .map(|input| if input == 0.0 { nudge } else { input });
                spread(self.pinned.iter().copied().chain(inputs), &mut self.inputs);
                let steps = SLANTS[direction].map(|share| share * distance);
                let offsets = (
                    in_time * steps[0],
                    std::array::from_fn(|axis| moves(axis) * steps[axis]),
                );
                spot.run(runner, offsets, &self.inputs, &mut self.results)?;
                let mut rows = self.results.iter().step_by(LANES);
                (values.iter_mut().zip(&mut rows)).for_each(|(value, row)| *value = *row);
                Ok(rows
                    .rev()
                    .take(runner.members)
                    .fold(1.0, |least, soundness| soundness.min(least)))
            };
            if (self.limit).mend(
                (&mut self.values, spot.soundness),
                are_noisy,
                first,
                &mut probe,
            )? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Replaces mended `values` by the outputs that follow from them.
    pub fn finish(&mut self, runner: &mut Runner, spot: Spot<'_>) -> Result<()> {
        std::mem::swap(&mut self.values, &mut self.pinned);
        spread(
            self.pinned
                .iter()
                .copied()
                .chain(spot.rows(spot.batch.inputs)),
            &mut self.inputs,
        );
        let mut done = spot.run(runner, Default::default(), &self.inputs, &mut self.results);
        self.values.clear();
        self.values.extend(self.results.iter().step_by(LANES));
        if done.is_ok() && !all_finite(&self.values) {
            done = self.mend(runner, spot, false).map(drop);
        }
        self.pinned.clear();
        done
    }

    pub fn take(&mut self, spot: Spot<'_>, planes: &[f64]) {
        self.values.clear();
        self.values.extend(spot.rows(planes));
    }

    pub fn put(&self, spot: Spot<'_>, planes: &mut [f64]) {
        let rows = planes[spot.place..]
            .iter_mut()
            .step_by(spot.batch.member_len());
        (rows.zip(&self.values)).for_each(|(out, value)| *out = *value);
    }
}
