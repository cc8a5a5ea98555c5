//! A quadrature along each axis for a kernel or a symbol, and the refusal of those that have none.

use super::axes::axes_in;
use super::padding::Padding;
use super::panels::{Panels, WIDEST_TURN};
use crate::error::{Result, fail};
use crate::field::sampler::Sampler;
use crate::linalg::{Vector, padded};
use crate::space::MAX_DIMENSION;

/// The error of interpolation on a panel, as a share of the whole mass: with up to two axes, and
/// with more. The quadrature is far better but for the last panel before a singularity.
const ACCURACY: [f64; 2] = [1e-13, 1e-12];

/// A rule whose error cannot be shown to be below this share is refused.
const ROUGHEST: f64 = 1e-7;

/// Rules are fitted on lines along the axis. These are evenly spread over the other axes, and then
/// close in on the origin by a ratio.
const SPREAD_LINES: usize = 6;
const CLOSING_LINES: (f64, i32) = (0.2, 20);
const MOST_MARKED_LINES: usize = 16;

/// On a periodic axis a kernel must fall to this share of its mass within so many periods.
const NEGLIGIBLE: f64 = 1e-15;
const MOST_PERIODS: f64 = 256.0;

/// A kernel that grows by more than this in a doubling of the distance magnifies rounding.
const FASTEST_GROWTH: f64 = 300.0;

/// A symbol's panel of this width times the distance, or more, is not felt at that distance.
const SMOOTH: f64 = 200.0;

/// A filter whose edge is this wide, times the distance, is not felt there either.
const FILTER_EDGE: f64 = 12.0;

const MOST_NODES: f64 = 3e5;

/// A kernel of the offsets, or a symbol of the wavenumbers.
pub struct Weight<'a> {
    /// Gives a real and an imaginary plane.
    pub sampler: &'a mut dyn Sampler,
    pub is_symbol: bool,
    pub even_axes: u8,
}

/// Nodes and weights. If it is folded, they cover only the positive half of an even function.
pub struct Rule {
    pub nodes: Vec<f64>,
    pub weights: Vec<f64>,
    pub is_folded: bool,
}

/// A point on each line, and the share of the other axes that the line stands for.
type Lines = Vec<([f64; MAX_DIMENSION], f64)>;

impl Weight<'_> {
    pub fn title(&self) -> &'static str {
        match self.is_symbol {
            true => "the symbol of multiplier(...)",
            false => "the kernel of convolve(...)",
        }
    }

    /// Half the length and the middle of what the grid needs of it along an axis.
    fn range(&self, padding: &Padding, axis: usize) -> (f64, f64) {
        match self.is_symbol {
            true => (padding.padded[axis].bandwidth(), 0.0),
            false => (padding.padded[axis].reach(), padding.shift[axis]),
        }
    }

    fn landmarks(&mut self, axis: usize) -> Vec<f64> {
        let mut places = Vec::new();
        self.sampler.landmarks(axis, &mut places);
        places
    }

    /// `phase`, from 0 to 1, moves them all.
    fn lines(&mut self, padding: &Padding, axis: usize, phase: f64) -> Lines {
        let others = Vec::from_iter(axes_in(padding.axes).filter(|&other| other != axis));
        if others.is_empty() {
            return vec![(Default::default(), 1.0)];
        }
        let (count, mut lines) = (SPREAD_LINES as f64, Lines::new());
        let marks: Vec<Vec<f64>> = others.iter().map(|&other| self.landmarks(other)).collect();
        let marked = marks
            .iter()
            .map(Vec::len)
            .max()
            .unwrap_or(0)
            .min(MOST_MARKED_LINES);
        let spread =
            (0..SPREAD_LINES).map(|j| (None, (j as f64 + phase) / count, 1.0 / count, false));
        let at_marks = (0..marked).map(|j| (Some(j), 0.0, 1.0 / count, false));
        let closing =
            (0..CLOSING_LINES.1).map(|j| CLOSING_LINES.0.powf(f64::from(j) + phase) / count);
        let closing = closing.map(|share| (None, share, share.powi(others.len() as i32), true));
        let sides = if others
            .iter()
            .all(|other| self.even_axes >> other & 1 == 1 && padding.shift[*other] == 0.0)
        {
            1
        } else {
            2
        };
        for (mark, share, weight, closes) in at_marks.chain(spread).chain(closing) {
            for side in &[1.0, -1.0][..sides] {
                let mut point = [0.0; MAX_DIMENSION];
                for (&other, marks) in others.iter().zip(&marks) {
                    let (half, middle) = self.range(padding, other);
                    let middle = if closes && middle.abs() < half {
                        0.0
                    } else {
                        middle
                    };
                    let mark = mark
                        .and_then(|j| marks.get(j).or(marks.first()))
                        .filter(|&&place| place != 0.0);
                    let place = side * half * if share > 0.0 { share } else { phase / count };
                    point[other] = mark.copied().unwrap_or(middle + place);
                    if self.is_symbol && !padding.is_open(other) {
                        let unit = std::f64::consts::PI / padding.padded[other].reach();
                        point[other] = unit * (point[other] / unit).round();
                    }
                }
                lines.push((point, weight));
            }
        }
        lines
    }

    /// A row of weighted values for each line, member and part.
    fn sample(
        &mut self,
        axis: usize,
        lines: &[([f64; MAX_DIMENSION], f64)],
        places: &[f64],
    ) -> Result<Vec<f64>> {
        let (count, layout) = (lines.len() * places.len(), self.sampler.layout());
        let mut points = Vec::with_capacity(count * self.sampler.dimension());
        for column in 0..self.sampler.dimension() {
            for (point, _) in lines {
                points.extend(
                    places
                        .iter()
                        .map(|&place| if column == axis { place } else { point[column] }),
                );
            }
        }
        let mut out = Vector::zeros(padded(count) * layout.members * layout.planes());
        self.sampler.at_points(count, &points, true, &mut out)?;
        let rows = out
            .chunks(padded(count))
            .flat_map(|plane| plane.chunks(places.len()).zip(lines));
        Ok(rows
            .flat_map(|(row, line)| row.iter().map(|value| value * line.1))
            .collect())
    }

    /// The mean modulus between `distance` and twice that, on both sides. NaN counts as zero.
    fn level(&mut self, axis: usize, lines: &Lines, distance: f64) -> Result<f64> {
        let places = Vec::from_iter(
            (0..128).map(|j| distance * (1.0 + f64::from(j) / 128.0) * f64::from(1 - j % 2 * 2)),
        );
        let values = self.sample(axis, lines, &places)?;
        Ok(values.iter().map(|value| value.abs().max(0.0)).sum::<f64>() / places.len() as f64)
    }

    /// How far a kernel is read along a periodic axis: over one period if it has that period itself,
    /// and else as far as it reaches.
    fn periodic_reach(&mut self, axis: usize, lines: &Lines, half: f64, name: &str) -> Result<f64> {
        let places = Vec::from_iter((0..64).map(|j| half * ((f64::from(j) + 0.37) / 32.0 - 1.0)));
        let here = self.sample(axis, lines, &places)?;
        let next = self.sample(
            axis,
            lines,
            &Vec::from_iter(places.iter().map(|y| y + 2.0 * half)),
        )?;
        let size: f64 = here.iter().map(|value| value.abs()).sum();
        if here
            .iter()
            .zip(&next)
            .map(|(a, b)| (a - b).abs())
            .sum::<f64>()
            < ROUGHEST * size
        {
            return Ok(half);
        }
        let farthest = self
            .landmarks(axis)
            .iter()
            .fold(half, |most, place| place.abs().max(most));
        let (mut reach, mut largest) = (half, size / places.len() as f64);
        while reach < MOST_PERIODS * half {
            let level = self.level(axis, lines, reach)?;
            if level <= NEGLIGIBLE * largest && reach >= farthest {
                return Ok(if farthest > half { 2.0 * reach } else { reach });
            }
            (reach, largest) = (2.0 * reach, largest.max(level));
        }
        fail!(
            Text,
            "the kernel of convolve(...) is not integrable along the periodic axis {name}, or decays too \
             slowly; give one that decays or has that period, or its transform to multiplier(...)"
        )
    }

    pub fn rule(&mut self, padding: &Padding, axis: usize, name: &str) -> Result<Rule> {
        let (own, shift, title) = (padding.padded[axis], padding.shift[axis], self.title());
        let (lines, others) = (
            self.lines(padding, axis, 0.37),
            self.lines(padding, axis, 0.81),
        );
        let (mut half, middle) = self.range(padding, axis);
        if !padding.is_open(axis) {
            half = self.periodic_reach(axis, &lines, half, name)?;
        } else if !self.is_symbol {
            let farthest = self
                .landmarks(axis)
                .iter()
                .fold(half, |most, place| place.abs().max(most));
            let [near, far, beyond] =
                [4.0, 8.0, 16.0].map(|times| self.level(axis, &lines, times * farthest));
            let (near, far, beyond) = (near?, far?, beyond?);
            if beyond.is_infinite() || far > FASTEST_GROWTH * near && beyond > FASTEST_GROWTH * far
            {
                fail!(
                    Text,
                    "{title} is not integrable: it grows too fast along {name}"
                );
            }
        }
        let is_folded = self.even_axes >> axis & 1 == 1 && shift == 0.0;
        let ends = [if is_folded { 0.0 } else { middle - half }, middle + half];
        let frequency = if self.is_symbol {
            own.reach()
        } else {
            own.bandwidth()
        };
        let mut breaks = self.landmarks(axis);
        breaks.push(0.0);
        let accuracy = ACCURACY[usize::from(padding.axes.count_ones() > 2)];
        let widest = 2.0 * WIDEST_TURN / frequency;
        let mut panels = Panels::fit((ends, &breaks, widest), accuracy, &mut |places| {
            self.sample(axis, &lines, places)
        })?;
        let innermost = &lines[lines.len() - 1..];
        let last = panels.judged_by(&mut |places| self.sample(axis, innermost, places))?;
        if panels.mass().is_nan() {
            fail!(Text, "{title} is NaN on a part of the axis {name}");
        }
        if !panels.are_within(ROUGHEST) || lines.len() > 1 && last.mass() > ROUGHEST * panels.mass()
        {
            fail!(
                Text,
                "{title} is not integrable: it has a singularity along {name} that is too strong"
            );
        }
        if lines.len() > 1 {
            let mut judged = panels.judged_by(&mut |places| self.sample(axis, &others, places))?;
            judged.0[0].mass += panels.mass();
            if !judged.are_within(ROUGHEST) {
                fail!(
                    Accuracy,
                    "{title} has a jump or a kink along a curve, which cannot be integrated accurately; \
                     smooth it, or give its transform instead"
                );
            }
        }
        if padding.axes.count_ones() == 1 {
            let least = NEGLIGIBLE * panels.mass() / panels.0.len() as f64;
            panels.0.retain(|panel| panel.mass >= least);
        }
        match self.is_symbol && shift != 0.0 {
            true => far_rule(panels, shift.abs(), own.reach(), name),
            false => {
                let (nodes, weights) = panels.rule(frequency);
                Ok(Rule {
                    nodes,
                    weights,
                    is_folded,
                })
            }
        }
    }
}

/// Far away only the rough places of a symbol are felt, so a smooth filter removes the rest.
fn far_rule(mut panels: Panels, shift: f64, reach: f64, name: &str) -> Result<Rule> {
    let distance = (shift - reach).max(f64::MIN_POSITIVE.sqrt());
    let rough = panels
        .0
        .iter()
        .filter(|panel| panel.width() * distance < SMOOTH);
    let flat = rough.fold(0.0, |most, panel| {
        panel.ends[1].max(-panel.ends[0]).max(most)
    });
    let edge = FILTER_EDGE / distance;
    let last = flat + 12.0 * edge;
    panels
        .0
        .iter_mut()
        .for_each(|panel| panel.ends = panel.ends.map(|end| end.clamp(-last, last)));
    panels.0.retain(|panel| panel.width() > 0.0);
    if panels.0.iter().map(|panel| panel.width()).sum::<f64>() * (shift + reach) > MOST_NODES {
        fail!(
            Accuracy,
            "multiplier(...) cannot be evaluated this far from the solution along {name}"
        );
    }
    let (nodes, mut weights) = panels.rule(shift + reach);
    for (weight, k) in weights.iter_mut().zip(&nodes) {
        *weight *= 0.5 * libm::erfc((k.abs() - flat) / edge - 6.0);
    }
    Ok(Rule {
        nodes,
        weights,
        is_folded: false,
    })
}
