//! The filtered Fourier integrals of a piece of rough data, one axis within another.
//!
//! Between two breaks `x` runs as a cosine of the variable of integration, which makes a square root
//! at either end smooth. Panels are halved until they resolve the integrand, so a break that no
//! switch shows is closed in on.

use super::breaks::{Breaks, MOST_WORK, along_line, first_samples, with_ends};
use super::chords::Chords;
use super::support::Support;
use super::waves::{BATCH, Batch, Waves, dot};
use crate::equation::{Piece, Pins};
use crate::error::{Result, fail};
use crate::field::{MAX_DIMENSION, Sampler};
use crate::linalg::{Pool, large};
use crate::search::gauge::Point;
use std::f64::consts::{FRAC_PI_2, PI};
use std::sync::LazyLock;

/// A panel spans at most this many radians of the shortest wave.
const PANEL_PHASE: f64 = 40.0;

/// By the number of axes that are not pinned: where switches are first read on each axis, and the
/// panels across data that may hide its jumps.
const SWITCH_SAMPLES: [usize; MAX_DIMENSION + 1] = [1, 4096, 96, 15, 7, 7, 7];
const OPAQUE_PANELS: [f64; MAX_DIMENSION + 1] = [1.0, 128.0, 12.0, 1.0, 1.0, 1.0, 1.0];

/// Features that get samples or panels of their own.
const MOST_PLACES: usize = 64;

/// A feature this many times narrower than the box could lie between the nodes.
const NARROW: f64 = 100.0;

/// Each inner integral is this much more exact, so that the next one does not chase its errors.
const INNER_SHARE: f64 = 0.3;

/// A panel whose highest coefficients are this share of its integral holds a jump.
const JUMP: f64 = 1e-3;

/// Gauss-Lobatto on [0, 1]. It has the ends among its nodes, so no jump slips between two panels.
struct Rule {
    nodes: Batch,
    weights: Batch,
    /// These give the two highest Legendre coefficients.
    judges: [Batch; 2],
}

static RULE: LazyLock<Rule> = LazyLock::new(|| {
    let degree = (BATCH - 1) as f64;
    let legendre = |x: f64| {
        (1..BATCH - 1).fold([1.0, x], |[lower, upper], n| {
            let n = n as f64;
            [upper, ((2.0 * n + 1.0) * x * upper - n * lower) / (n + 1.0)]
        })
    };
    let newton = |x: f64, _| {
        let [lower, upper] = legendre(x);
        x - (x * upper - lower) / ((degree + 1.0) * upper)
    };
    let roots: Batch =
        std::array::from_fn(|j| (0..20).fold(-(PI * j as f64 / degree).cos(), newton));
    let weight = |x: f64| (degree * (degree + 1.0) * legendre(x)[1].powi(2)).recip();
    Rule {
        nodes: roots.map(|x| 0.5 * (1.0 + x)),
        weights: roots.map(weight),
        judges: [0, 1].map(|n| roots.map(|x| degree * weight(x) * legendre(x)[n])),
    }
});

struct Quadrature<'a> {
    data: &'a mut dyn Sampler,
    breaks: Option<Breaks<'a>>,
    /// If a callback may jump in a plane.
    chords: Option<Chords>,
    pins: Pins,
    /// For each row of the data, if its square is integrated.
    units: Option<Vec<f64>>,
    waves: &'a [Waves],
    /// Breaks that all lines along an axis have, with the ends of the box.
    edges: [Vec<f64>; MAX_DIMENSION],
    widest: Point,
    /// For each axis, the error that a panel may make in each row of the data.
    allowed: [Vec<f64>; MAX_DIMENSION],
    work: usize,
}

/// Adds the integrals of `piece` to `sums`, each within about `goal` of the piece's mass. The rows of
/// the data run fastest there, and then the waves of each axis. If they `are_squares`, they are
/// those of the square of each field, in units of its peak.
pub fn add_integrals(
    (piece, support): (&mut Piece, &Support),
    (t, goal): (f64, f64),
    (waves, are_squares): (&[Waves], bool),
    sums: &mut [f64],
    pool: &Pool,
) -> Result<()> {
    let has_callbacks = !piece.formula.callbacks().is_empty();
    let (pins, data) = (piece.pins, &mut piece.formula.at(t, pool));
    let (dimension, layout) = (data.dimension(), data.layout());
    let free = pins[..dimension].iter().filter(|pin| pin.is_none()).count();
    let mut samples: [Vec<f64>; MAX_DIMENSION] = Default::default();
    let (mut edges, mut allowed) = (samples.clone(), samples.clone());
    let (mut widest, mut share) = (Point::default(), goal);
    let rows = || {
        (0..layout.fields)
            .flat_map(|field| std::iter::repeat_n(field, layout.members * layout.parts()))
    };
    let mass = |field: usize| match are_squares {
        true => support.masses[field] / support.peaks[field].max(f64::MIN_POSITIVE),
        false => support.masses[field],
    };
    for axis in (0..dimension).rev() {
        let ([from, to], count) = (support.ends[axis], SWITCH_SAMPLES[free]);
        let features = || support.features.iter().take(MOST_PLACES);
        let narrow = features().filter(|own| NARROW * own.widths[axis] < to - from);
        let around = narrow.flat_map(|own| {
            [-64.0, -8.0, 8.0, 64.0].map(|by| own.center[axis] + by * own.widths[axis])
        });
        edges[axis] = with_ends(around.collect(), [from, to]);
        let centers = features()
            .map(|feature| &feature.center)
            .chain(&support.strays);
        samples[axis] = first_samples(
            data,
            (axis, [from, to]),
            count,
            centers.map(|point| point[axis]),
        );
        widest[axis] = PANEL_PHASE / waves[axis].band;
        if has_callbacks || data.is_opaque() && piece.switches.is_none() {
            // Each band gets other nodes, so that what they miss sets two runs apart.
            let more = 1.0 + waves[axis].band.log2().rem_euclid(1.0);
            widest[axis] = widest[axis].min((to - from) / (more * OPAQUE_PANELS[free]));
        }
        allowed[axis] = rows().map(|field| share * mass(field)).collect();
        if pins[axis].is_none() {
            share *= INNER_SHARE / (to - from);
        }
    }
    let mut gaps =
        (piece.switches.as_mut()).map(|own| (own.gaps.at(t, pool), own.axes, own.differ_by_member));
    let breaks = gaps.as_mut().map(|(gaps, axes, differ_by_member)| Breaks {
        gaps,
        axes: *axes,
        differ_by_member: *differ_by_member,
        samples,
        most_added: usize::MAX,
        work: 0,
    });
    let mut quadrature = Quadrature {
        data,
        breaks,
        chords: (has_callbacks && dimension > 1 && pins[..2] == [None; 2]).then(Chords::default),
        pins,
        units: are_squares.then(|| {
            rows()
                .map(|field| support.peaks[field].max(f64::MIN_POSITIVE))
                .collect()
        }),
        waves,
        edges,
        widest,
        allowed,
        work: 0,
    };
    quadrature.add(dimension - 1, Point::default(), sums)
}

impl Quadrature<'_> {
    /// Adds the integrals over `axis` and those before it, with the later ones at `point`.
    fn add(&mut self, axis: usize, point: Point, sums: &mut [f64]) -> Result<()> {
        if axis == 1
            && let Some(chords) = &mut self.chords
        {
            // A first pass finds the chords, since the lines that need them may come before those.
            *chords = Chords::default();
            self.add_panels(axis, point, &mut large::copy(sums))?;
        }
        self.add_panels(axis, point, sums)
    }

    fn add_panels(&mut self, axis: usize, point: Point, sums: &mut [f64]) -> Result<()> {
        let waves = &self.waves[axis];
        let mut values = large::filled([0.0; BATCH], sums.len() / waves.len());
        if let Some(place) = self.pins[axis] {
            self.read((axis, point), &[place], &mut values)?;
            waves.analyse(&[place; BATCH], &[1.0; BATCH], &values, sums);
            return Ok(());
        }
        let mut edges = self.edges[axis].clone();
        if let Some(breaks) = (self.breaks.as_mut()).filter(|own| own.axes >> axis & 1 == 1) {
            edges.extend(breaks.find(axis, &point, true)?.0);
            edges.sort_by(f64::total_cmp);
        }
        if let Some(chords) = self.chords.as_ref().filter(|_| axis == 0) {
            let ends = [edges[0], edges[edges.len() - 1]];
            edges = with_ends([edges, chords.expected(point[1])].concat(), ends);
        }
        let mut jumps = Vec::new();
        for &[from, to] in edges.windows(2).filter_map(|pair| pair.first_chunk()) {
            let length = to - from;
            let count = (FRAC_PI_2 * length / self.widest[axis]).ceil();
            let mut panels =
                Vec::from_iter((0..count as usize).map(|j| (j as f64 / count, count.recip())));
            while let Some((start, width)) = panels.pop() {
                let (mut places, mut slopes) = ([0.0; BATCH], [0.0; BATCH]);
                for (at, node) in RULE.nodes.iter().enumerate() {
                    let (sine, cosine) = (FRAC_PI_2 * (start + width * node)).sin_cos();
                    slopes[at] = PI * length * width * sine * cosine;
                    // The data may have no value on a break, where the slope is zero anyway.
                    places[at] = match slopes[at] > f64::EPSILON * length * width {
                        true => from + length * sine * sine,
                        false => from + length * (sine * sine).clamp(1e-6, 1.0 - 1e-6),
                    };
                }
                self.read((axis, point), &places, &mut values)?;
                if values.as_flattened().iter().all(|&value| value == 0.0) {
                    continue;
                }
                let weighed = |rule: &Batch| std::array::from_fn(|at| rule[at] * slopes[at]);
                let judges: [Batch; 2] = RULE.judges.each_ref().map(weighed);
                let tail = |row: &Batch| dot(row, &judges[0]).abs() + dot(row, &judges[1]).abs();
                let is_resolved = |(row, allowed): (&Batch, &f64)| tail(row) <= *allowed;
                let is_finest = length * width < 8.0 * f64::EPSILON * from.abs().max(to.abs());
                if is_finest
                    || (values.iter().zip(self.allowed[axis].iter().cycle())).all(is_resolved)
                {
                    let weights = weighed(&RULE.weights);
                    waves.analyse(&places, &weights, &values, sums);
                    let holds_jump =
                        |row: &Batch| tail(row) > JUMP * dot(&row.map(f64::abs), &weights);
                    if axis == 0 && self.chords.is_some() && values.iter().any(holds_jump) {
                        jumps.push(places[BATCH / 2]);
                    }
                } else {
                    panels.extend([start, start + 0.5 * width].map(|start| (start, 0.5 * width)));
                }
            }
        }
        if let Some(chords) = &mut self.chords {
            chords.note(point[1], jumps, self.widest[0]);
        }
        Ok(())
    }

    /// The integrand of `axis` at `places`: the data, or its integrals over the axes before.
    fn read(
        &mut self,
        (axis, mut point): (usize, Point),
        places: &[f64],
        values: &mut [Batch],
    ) -> Result<()> {
        if axis == 0 {
            let rows = along_line(self.data, (&point, 0, places), false)?;
            for (row, to) in rows.chunks(rows.len() / values.len()).zip(&mut *values) {
                to[..places.len()].copy_from_slice(&row[..places.len()]);
            }
            for (row, unit) in values.iter_mut().zip(self.units.iter().flatten()) {
                *row = row.map(|value| (value / unit).powi(2));
            }
            self.work += rows.len();
            if self.work + self.breaks.as_ref().map_or(0, |own| own.work) > MOST_WORK {
                fail!(
                    OrderLimit,
                    "the data has too many jumps, or too many axes, to be integrated"
                );
            }
            return Ok(());
        }
        let mut inner = large::zeros(values.len());
        for (at, &place) in places.iter().enumerate() {
            point[axis] = place;
            inner.fill(0.0);
            self.add(axis - 1, point, &mut inner)?;
            (values.iter_mut().zip(&inner)).for_each(|(row, sum)| row[at] = *sum);
        }
        Ok(())
    }
}
