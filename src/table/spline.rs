//! The tensor-product spline through a table, and its values at a batch of points.

use super::data::Table;
use super::knots::{Knots, MOST_WEIGHTS, Weights};
use super::margins::{Along, Extended, MOST_NODES};
use crate::error::{Result, fail};
use crate::host::{Batch, WRONG_ARGUMENTS};
use crate::linalg::{ExtraReserve, LANES, large};
use crate::space::MAX_DIMENSION;

/// Margins may bring a table to this many times its values, or to this many doubles.
const MOST_GROWTH: f64 = 8.0;
const SMALL_TABLE: f64 = 4e6;

/// Lines that decide the degree along an axis, besides the one through the peak.
const TRIED_LINES: usize = 15;

/// Fitting the knots of an axis holds so many doubles for each node, and so many copies of each line.
const DOUBLES_PER_NODE: usize = 32;
const LINE_COPIES: usize = 6;

/// The weights of this many places are kept for each axis, as a power of two.
const KEPT_BITS: u32 = 11;

/// The golden ratio times 2^64, which spreads nearby numbers over all the bits.
const SCRAMBLER: u64 = 0x9e37_79b9_7f4a_7c15;

/// An axis along which the table varies.
struct SplineAxis {
    coordinate: usize,
    knots: Knots,
    stride: usize,
    /// The start and the length of the period that the table fills.
    period: Option<(f64, f64)>,
    /// A grid asks for the same few places again and again.
    kept: Vec<(f64, Weights)>,
    /// Where the row of `Spline::line` lies.
    place: f64,
}

pub struct Spline {
    axes: Vec<SplineAxis>,
    dimension: usize,
    coefficients: Vec<f64>,
    parts: usize,
    holds_edge: bool,
    /// The offsets and weights of the rows of coefficients that make up the present row.
    rows: Vec<(usize, f64)>,
    /// Their sum, made in blocks as it is needed, and the number of the row that each block is of.
    line: Vec<f64>,
    made_for: Vec<u64>,
    row: u64,
}

/// The nodes that a margin can have.
fn widest_margin(table: &Table) -> usize {
    let room = SMALL_TABLE.max(MOST_GROWTH * table.values.len() as f64);
    let fits = |&margin: &usize| doubles(table, margin) <= room;
    (0..=MOST_NODES).rev().find(fits).unwrap_or(0)
}

fn doubles(table: &Table, margin: usize) -> f64 {
    let counts = table.axes.iter().map(Vec::len).filter(|&count| count > 1);
    let counts = counts.map(|count| (count + 2 * margin) as f64);
    table.parts() as f64 * counts.product::<f64>()
}

/// Some lines along an axis, spread over the array.
fn some_lines(extended: &Extended, stride: usize) -> Vec<Vec<f64>> {
    let (values, slab) = (&extended.values, extended.nodes.len() * stride);
    let peak = (0..values.len()).max_by(|&a, &b| values[a].abs().total_cmp(&values[b].abs()));
    let count = TRIED_LINES.min(values.len() / extended.nodes.len() - 1) as u64;
    let others =
        (1..=count).map(|line| (line.wrapping_mul(SCRAMBLER) >> 16) as usize % values.len());
    let through = |place: usize| {
        let line = values[place / slab * slab..][place % stride..slab].iter();
        line.step_by(stride).copied().collect()
    };
    peak.into_iter().chain(others).map(through).collect()
}

impl SplineAxis {
    /// Where the spline is read for `x`, unless it is zero there.
    fn reduced(&self, x: f64, holds_edge: bool) -> Option<f64> {
        let [from, to] = self.knots.ends();
        match self.period {
            Some((start, period)) => Some((start + (x - start).rem_euclid(period)).min(to)),
            None if holds_edge => Some(x.clamp(from, to)),
            None => Some(x).filter(|x| (from..=to).contains(x)),
        }
    }

    fn weights(&mut self, x: f64) -> (usize, &[f64]) {
        let slot = x.to_bits().wrapping_mul(SCRAMBLER) >> (u64::BITS - KEPT_BITS);
        let (place, weights) = &mut self.kept[slot as usize];
        if *place != x {
            (*place, *weights) = (x, self.knots.weights(x));
        }
        (weights.0, &weights.1[..=self.knots.degree])
    }
}

impl Spline {
    /// The most memory that making one takes.
    pub fn bytes(table: &Table) -> f64 {
        2.0 * doubles(table, widest_margin(table)) * size_of::<f64>() as f64
    }

    /// Through a table that has passed its check. `periods` are zero for the whole line.
    pub fn new(table: &Table, periods: &[f64]) -> Result<Self> {
        let (parts, most) = (table.parts(), widest_margin(table));
        let (mut values, mut stride, mut axes) = (large::copy(&table.values), parts, Vec::new());
        let mut all_nodes = Vec::new();
        let longest = table.axes.iter().map(Vec::len).max().unwrap_or(0);
        let lines = (TRIED_LINES + 1).min(values.len() / longest.max(1));
        let _for_the_knots =
            ExtraReserve::for_doubles((DOUBLES_PER_NODE + LINE_COPIES * lines) * longest);
        for (coordinate, nodes) in table.axes.iter().enumerate().filter(|(_, x)| x.len() > 1) {
            let along = Along {
                nodes,
                stride,
                values: &values,
            };
            let period = Some(periods[coordinate]).filter(|&period| period > 0.0);
            let repeated = period.and_then(|period| along.repeated(period, most));
            let period = period.filter(|_| repeated.is_some());
            let extended = repeated.unwrap_or_else(|| along.continued(table.holds_edge, most));
            let lines = some_lines(&extended, stride);
            axes.push(SplineAxis {
                coordinate,
                knots: Knots::fitting(&extended.nodes, extended.own, &lines),
                stride,
                period: period.map(|period| (nodes[0], period)),
                kept: vec![(f64::NAN, (0, [0.0; MOST_WEIGHTS])); 1 << KEPT_BITS],
                place: f64::NAN,
            });
            (values, stride) = (extended.values, stride * extended.nodes.len());
            all_nodes.push(extended.nodes);
        }
        for (axis, nodes) in axes.iter().zip(&all_nodes) {
            axis.knots.interpolate(nodes, axis.stride, &mut values);
        }
        if !values.iter().all(|value| value.is_finite()) {
            fail!(
                Argument,
                "the table's values are too large, or its nodes too close, to be interpolated"
            );
        }
        let blocks = (parts * all_nodes.first().map_or(1, Vec::len)).div_ceil(LANES);
        // So that the last block of the last row is whole.
        large::extend(&mut values, [0.0; LANES]);
        Ok(Spline {
            axes,
            dimension: table.axes.len(),
            coefficients: values,
            parts,
            holds_edge: table.holds_edge,
            rows: vec![(0, 1.0)],
            line: vec![0.0; blocks * LANES],
            made_for: vec![0; blocks],
            row: 1,
        })
    }

    /// Acts as a bound function. Arguments take the place of all the coordinates, or of those along
    /// which the table varies.
    pub fn evaluate(&mut self, batch: &Batch<'_>, out: &mut [f64]) -> i32 {
        let count = batch.count.max(1);
        let parts = (out.len() / count).max(1);
        let arguments = batch.args.len() / (count * parts);
        if ![0, self.dimension, self.axes.len()].contains(&arguments) {
            return WRONG_ARGUMENTS;
        }
        let is_whole = arguments == self.dimension;
        for (j, out) in out.chunks_mut(parts).enumerate() {
            let place = |index: usize, coordinate: usize| match arguments {
                0 => batch.points[coordinate * count + j],
                _ if is_whole => batch.args[(coordinate * count + j) * parts],
                _ => batch.args[(index * count + j) * parts],
            };
            out.copy_from_slice(&self.value(place)[..parts]);
        }
        0
    }

    /// `place` takes the number of an axis, among those that vary and among all.
    fn value(&mut self, place: impl Fn(usize, usize) -> f64) -> [f64; 2] {
        let mut point = [0.0; MAX_DIMENSION];
        for (index, axis) in self.axes.iter().enumerate() {
            let x = place(index, axis.coordinate);
            point[index] = match axis.reduced(x, self.holds_edge) {
                _ if x.is_nan() => return [f64::NAN; 2],
                Some(x) => x,
                None => return [0.0; 2],
            };
        }
        if (self.axes.iter().zip(point).skip(1)).any(|(axis, x)| axis.place != x) {
            self.move_to_row(&point);
        }
        let (first, weights) = match self.axes.first_mut() {
            Some(axis) => axis.weights(point[0]),
            None => (0, &[1.0][..]),
        };
        let (from, to) = (first * self.parts, (first + weights.len()) * self.parts);
        for block in from / LANES..to.div_ceil(LANES) {
            if std::mem::replace(&mut self.made_for[block], self.row) != self.row {
                let mut sums = [0.0; LANES];
                for (offset, weight) in &self.rows {
                    let row = &self.coefficients[offset + block * LANES..][..LANES];
                    (sums.iter_mut().zip(row)).for_each(|(sum, entry)| *sum += weight * entry);
                }
                self.line[block * LANES..][..LANES].copy_from_slice(&sums);
            }
        }
        let mut value = [0.0; 2];
        for (entry, weight) in self.line[from..to].chunks(self.parts).zip(weights) {
            (value.iter_mut().zip(entry)).for_each(|(sum, part)| *sum += weight * part);
        }
        value
    }

    fn move_to_row(&mut self, point: &[f64]) {
        self.row += 1;
        self.rows.clear();
        self.rows.push((0, 1.0));
        for (axis, &x) in self.axes.iter_mut().zip(point).skip(1) {
            let (stride, known) = (axis.stride, self.rows.len());
            axis.place = x;
            let (first, weights) = axis.weights(x);
            for (node, weight) in (first..).zip(weights) {
                for index in 0..known {
                    let (offset, earlier) = self.rows[index];
                    self.rows.push((offset + node * stride, earlier * weight));
                }
            }
            self.rows.drain(..known);
        }
    }
}
