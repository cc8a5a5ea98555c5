//! A kernel or a symbol, compiled, and what samples of it show.

use super::formula::Formula;
use super::function::Function;
use super::graph::{Graph, Id, Images, Op, uses};
use super::names::Names;
use crate::field::{MAX_DIMENSION, Sampler};
use crate::linalg::{Pool, Vector, padded};
use num_complex::Complex64;

/// Samples reach from the inverse of this to this, in steps of the ratio.
const FARTHEST: f64 = 1e9;
const RATIO: f64 = 1.02;

/// A time and a direction with no special property.
const SOME_TIME: f64 = 0.618;
const SLANT: [f64; MAX_DIMENSION] = [1.0, 0.83, -0.71, 0.59, -0.47, 0.37];

/// A symbol and its mirror image may differ by this share through rounding.
const ASYMMETRY: f64 = 1e-9;

/// Part of a kernel is apart from the rest if it is this many times what lies somewhat nearer in,
/// and counts if it has this share of the peak.
const GAP: f64 = 1e3;
const FAINTEST: f64 = 1e-12;

/// So many samples double the distance, and bumps are looked for at so many of the places in a text.
const DOUBLING: usize = 35;
const MOST_BUMPS: usize = 16;

pub struct Weighting {
    /// Gives a real and an imaginary plane, for one member unless it depends on `index`.
    pub formula: Formula,
    /// Those that it depends on, and those along which it is even, a bit for each.
    pub axes: u8,
    pub even_axes: u8,
}

fn distances() -> impl Iterator<Item = f64> {
    let rising = std::iter::successors(Some(FARTHEST.recip()), |distance| Some(RATIO * distance));
    rising.take_while(|&distance| distance < FARTHEST)
}

impl Weighting {
    pub(super) fn compile(graph: &mut Graph, names: &Names, id: Id, axes: u8) -> Self {
        let names = Names {
            members: if graph.has(id, uses::INDEX) {
                names.members
            } else {
                1
            },
            ..names.clone()
        };
        let parts = match graph.complex {
            true => vec![id],
            false => [Function::RealPart, Function::ImaginaryPart]
                .map(|part| graph.apply(part, id))
                .to_vec(),
        };
        let title = "a kernel or a symbol";
        let even = (0..graph.dimension).map(|axis| u8::from(graph.is_even(id, 1 << axis)) << axis);
        Weighting {
            even_axes: even.sum(),
            formula: Formula::compile(graph, &names, title, &parts, &Images::default(), None),
            axes,
        }
    }

    /// Those of the last member. Empty if that would call the host.
    fn values(&mut self, points: &[[f64; MAX_DIMENSION]]) -> Vec<Complex64> {
        if !self.formula.callbacks().is_empty() {
            return Vec::new();
        }
        let (pool, count) = (Pool::default(), points.len());
        let mut sampler = self.formula.at(SOME_TIME, &pool);
        let columns =
            (0..sampler.dimension()).flat_map(|axis| points.iter().map(move |point| point[axis]));
        let plane = padded(count) * sampler.layout().members;
        let mut out = Vector::zeros(2 * plane);
        if sampler
            .at_points(count, &Vec::from_iter(columns), true, &mut out)
            .is_err()
        {
            return Vec::new();
        }
        let places = (plane - padded(count)..).take(count);
        places
            .map(|place| Complex64::new(out[place], out[plane + place]))
            .collect()
    }

    fn landmarks(&mut self, axis: usize) -> Vec<f64> {
        let mut places = Vec::new();
        (self.formula.at(SOME_TIME, &Pool::default())).landmarks(axis, &mut places);
        places
    }

    fn all_landmarks(&mut self) -> [Vec<f64>; MAX_DIMENSION] {
        std::array::from_fn(|axis| match self.axes >> axis & 1 {
            1 => self.landmarks(axis),
            _ => Vec::new(),
        })
    }

    /// Whether the symbol at some `-k` is not the conjugate of that at `k`.
    pub(super) fn breaks_reality(&mut self) -> bool {
        let mut points = Vec::from_iter(
            distances()
                .step_by(4)
                .map(|distance| SLANT.map(|share| share * distance)),
        );
        let mut marked = SLANT;
        for axis in (0..MAX_DIMENSION)
            .filter(|axis| self.axes >> axis & 1 == 1)
            .collect::<Vec<_>>()
        {
            marked[axis] = self
                .landmarks(axis)
                .first()
                .map_or(1.0, |place| place * (1.0 + ASYMMETRY));
        }
        points.push(marked);
        let mirrored = Vec::from_iter(points.iter().map(|point| point.map(|k| -k)));
        let mut pairs = self.values(&points).into_iter().zip(self.values(&mirrored));
        pairs.any(|(a, b)| (a - b.conj()).norm() > ASYMMETRY * (a.norm() + b.norm()))
    }

    /// The fewest axes, if there are any, whose wavenumbers vanish together where the symbol has no value.
    pub(super) fn singular_axes(&mut self) -> Option<u8> {
        let mut sets = Vec::from_iter((1..=self.axes).filter(|set| set & !self.axes == 0));
        sets.sort_by_key(|set| set.count_ones());
        let point =
            |set: &u8| std::array::from_fn(|axis| SLANT[axis] * f64::from(set >> axis & 1 == 0));
        let values = self.values(&Vec::from_iter(sets.iter().map(point)));
        values
            .iter()
            .position(|value| !value.is_finite())
            .map(|place| sets[place])
    }

    /// How far along each axis a part of this kernel lies that a gap divides from the origin.
    pub(super) fn hops(&mut self) -> [f64; MAX_DIMENSION] {
        let acts = self.axes;
        let marks = self.all_landmarks();
        let through = marks
            .each_ref()
            .map(|places| places.first().copied().unwrap_or(0.0));
        let mut hops = [0.0_f64; MAX_DIMENSION];
        for (axis, side) in (0..MAX_DIMENSION)
            .filter(|axis| acts >> axis & 1 == 1)
            .flat_map(|axis| [(axis, -1.0), (axis, 1.0)])
        {
            let mut places =
                Vec::from_iter(distances().chain(marks[axis].iter().map(|place| place.abs())));
            places.sort_by(f64::total_cmp);
            let point = |place: &f64| {
                std::array::from_fn(|a| if a == axis { side * place } else { through[a] })
            };
            let values = self.values(&Vec::from_iter(places.iter().map(point)));
            let sizes = Vec::from_iter(
                values
                    .iter()
                    .map(|value| if value.is_finite() { value.norm() } else { 0.0 }),
            );
            let largest = |sizes: &[f64]| sizes.iter().copied().fold(0.0, f64::max);
            let least = FAINTEST * largest(&sizes);
            for (&place, &size) in places.iter().zip(&sizes).filter(|(_, size)| **size > least) {
                let [from, to] =
                    [0.5, 0.75].map(|share| places.partition_point(|&other| other < share * place));
                if from < to && size > GAP * largest(&sizes[from..to]) {
                    hops[axis] = hops[axis].max(place);
                }
            }
        }
        hops
    }

    /// Where the modulus peaks or dips along an axis. The text does not name those of `abs(kx) - 2`.
    fn extrema(&mut self, axis: usize) -> Vec<f64> {
        let mut found = Vec::new();
        for side in [-1.0, 1.0] {
            let places = Vec::from_iter(distances().map(|distance| side * distance));
            let point = |&place: &f64| std::array::from_fn(|own| place * f64::from(own == axis));
            let values = self.values(&Vec::from_iter(places.iter().map(point)));
            let sizes = Vec::from_iter(values.iter().map(|value| value.norm()));
            let turns = sizes.windows(3).zip(&places[1..]).filter(|(run, _)| {
                (run[1] - run[0]) / run[1] * (run[1] - run[2]) > ASYMMETRY * ASYMMETRY * run[1]
            });
            found.extend(turns.map(|turn| turn.1).take(MOST_BUMPS / 4));
        }
        found
    }

    /// How far along each axis the kernel of this symbol reaches on account of its narrowest bump. In a
    /// shorter window that could lie between two wavenumbers.
    pub(super) fn reach_of_bumps(&mut self) -> [f64; MAX_DIMENSION] {
        let mut reach = [0.0_f64; MAX_DIMENSION];
        let (acts, mut marks) = (self.axes, self.all_landmarks());
        for axis in (0..MAX_DIMENSION).filter(|axis| acts >> axis & 1 == 1) {
            marks[axis].extend(self.extrema(axis));
        }
        let offsets = Vec::from_iter(distances().step_by(DOUBLING));
        for (axis, places) in marks.iter().enumerate() {
            for number in 0..places.len().min(MOST_BUMPS) {
                let point = |offset: f64| {
                    let mut point = marks.each_ref().map(|own| *own.get(number).unwrap_or(&0.0));
                    point[axis] += offset;
                    point
                };
                let around = offsets.iter().flat_map(|&offset| [-offset, 0.0, offset]);
                let values = self.values(&Vec::from_iter(around.map(point)));
                let bend =
                    |[left, middle, right]: &[Complex64; 3]| (left + right - 2.0 * middle).norm();
                let bends = Vec::from_iter(values.as_chunks().0.iter().map(bend));
                // The bend rises as the square of the offset up to the bump's width, and then no more.
                let least = ASYMMETRY * values.get(1).map_or(0.0, |middle| middle.norm());
                let levels_off =
                    |run: &[f64]| run[2] > least.max(3.0 * run[0]) && run[3] < 1.5 * run[2];
                if let Some(first) = bends.windows(4).position(levels_off) {
                    reach[axis] = reach[axis].max(offsets[first + 1].recip());
                }
            }
        }
        reach
    }
}

/// How far along each axis a symbol shifts its argument, as `exp(-i*a*kx)` and `cos(a*kx)` do.
pub(super) fn shifts(graph: &mut Graph, symbol: Id) -> [f64; MAX_DIMENSION] {
    let mut shifts = [0.0_f64; MAX_DIMENSION];
    for id in graph.walk(&[symbol], |node| node.uses & uses::SPACE != 0) {
        let Op::Apply(function @ (Function::Exp | Function::Sin | Function::Cos), a) = graph[id].op
        else {
            continue;
        };
        for axis in 0..graph.dimension as u8 {
            if graph.is_differentiable(a, axis) {
                let slope = graph.derivative(axis, a);
                let slope = graph.value(slope).unwrap_or_default();
                let shift = if function == Function::Exp {
                    slope.im
                } else {
                    slope.re
                };
                shifts[usize::from(axis)] = shifts[usize::from(axis)].max(shift.abs());
            }
        }
    }
    shifts
}
