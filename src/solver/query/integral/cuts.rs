//! Where to cut a line, so that an integrand with switches is smooth on each piece.
//!
//! On the first axis the cuts are the roots of the switches. On a further one they are the places
//! where the pattern of roots on the axes before it changes: where a line touches a disc, or passes
//! a corner.

use crate::equation::Switches;
use crate::error::{Result, fail};
use crate::field::MAX_DIMENSION;
use std::hash::{BuildHasher, Hash};

pub(super) type Point = [f64; MAX_DIMENSION];

/// Cuts are placed to this share of the axis, and to the second if only their order matters.
const PRECISION: f64 = 1e-12;
const ROUGH_PRECISION: f64 = 1e-6;

/// The first probes divide each panel into so many parts.
const PARTS: u32 = 8;

/// Where a root is expected, probes lie these shares of their interval on either side.
const BRACKETS: [f64; 2] = [1e-2, 1e-5];

/// A peak between probes is taken to rise at most this many times as far as a concave one could.
const RISE: f64 = 2.0;

/// Values of switches that one integral may look at: a few seconds' worth.
const BUDGET: usize = 100_000_000;

/// What the switches do on the axes before some axis, at one place on that.
struct Probe {
    place: f64,
    /// A hash of their signs, in the order in which those follow each other.
    pattern: u64,
    /// The largest value of each switch, and of its negative.
    highs: Vec<f64>,
}

pub(super) struct Cutter {
    switches: Switches,
    t: f64,
    /// The first probes on each axis.
    places: Vec<Vec<f64>>,
    spent: usize,
}

fn hash(value: impl Hash) -> u64 {
    rustc_hash::FxBuildHasher.hash_one(value)
}

fn between(from: f64, to: f64, parts: u32) -> impl Iterator<Item = f64> {
    (0..parts).map(move |part| from + (to - from) * f64::from(part) / f64::from(parts))
}

/// Whether a switch that peaks at the middle probe may reach zero beside it.
fn may_hide_roots(left: &Probe, middle: &Probe, right: &Probe) -> bool {
    let ratio = (right.place - middle.place) / (middle.place - left.place);
    let sides = left.highs.iter().zip(&right.highs);
    (middle.highs.iter().zip(sides)).any(|(&high, (&left, &right))| {
        let rise = ((high - left) * ratio).max((high - right) / ratio);
        high <= 0.0 && high >= left.max(right) && high + RISE * rise > 0.0
    })
}

/// The place of each, by linear interpolation, and the number of its high. On the first axis each
/// comes twice, as a switch has two highs.
fn roots_between(left: &Probe, right: &Probe) -> impl Iterator<Item = (f64, usize)> {
    let pairs = left.highs.iter().zip(&right.highs).zip(0..);
    let changes = pairs.filter(|((a, b), _)| (**a > 0.0) != (**b > 0.0));
    changes.map(|((a, b), high)| (left.place + a / (a - b) * (right.place - left.place), high))
}

/// The pattern of a line along the first axis. It is the same whether or not a probe has happened
/// to fall between two close roots.
fn order_of_roots(probes: &[Probe]) -> u64 {
    let changes = probes.windows(2).filter(|p| p[0].pattern != p[1].pattern);
    let roots = changes.flat_map(|p| roots_between(&p[0], &p[1]));
    let mut roots = Vec::from_iter(roots.filter(|(_, high)| high.is_multiple_of(2)));
    roots.sort_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
    (roots.iter()).fold(probes[0].pattern, |all, root| hash((all, 1 + root.1)))
}

impl Cutter {
    pub fn new((switches, t): (Switches, f64), breaks: &[Vec<f64>]) -> Self {
        let places = |breaks: &Vec<f64>| {
            let inner = breaks.windows(2).flat_map(|x| between(x[0], x[1], PARTS));
            let mut places = Vec::from_iter(inner.chain(breaks.last().copied()));
            places.dedup();
            places
        };
        Cutter {
            t,
            switches,
            places: breaks.iter().map(places).collect(),
            spent: 0,
        }
    }

    /// How far a cut may lie from the true place.
    pub fn blur(&self, axis: usize) -> f64 {
        self.distance(axis, PRECISION)
    }

    fn distance(&self, axis: usize, precision: f64) -> f64 {
        let places = &self.places[axis];
        let (from, to) = (places[0], places[places.len() - 1]);
        let rounding = f64::from(2 * PARTS) * f64::EPSILON * from.abs().max(to.abs());
        (precision * (to - from)).max(rounding)
    }

    /// Ascending. `point` gives the coordinates after `axis`.
    pub fn cuts(&mut self, axis: usize, point: Point) -> Result<Vec<f64>> {
        let probes = self.survey(axis, point, PRECISION)?;
        let changes = probes.windows(2).filter(|p| p[0].pattern != p[1].pattern);
        Ok(changes.map(|p| p[0].place.midpoint(p[1].place)).collect())
    }

    /// Probes along `axis`, until those on either side of each change lie within `precision`.
    fn survey(&mut self, axis: usize, point: Point, precision: f64) -> Result<Vec<Probe>> {
        let (mut places, mut probes) = (self.places[axis].clone(), Vec::<Probe>::new());
        let least = self.distance(axis, precision);
        while !places.is_empty() {
            probes.extend(self.probe(axis, point, &places)?);
            probes.sort_by(|a, b| a.place.total_cmp(&b.place));
            probes.dedup_by_key(|probe| probe.place);
            places.clear();
            let mut left_peaks = false;
            for (j, pair) in probes.windows(2).enumerate() {
                let (left, right) = (&pair[0], &pair[1]);
                let peaks =
                    (probes.get(j + 2)).is_some_and(|next| may_hide_roots(left, right, next));
                let peaks = std::mem::replace(&mut left_peaks, peaks) || peaks;
                let width = right.place - left.place;
                if width <= least || !peaks && left.pattern == right.pattern {
                    continue;
                }
                let mut roots = roots_between(left, right);
                let root = roots.next();
                // A lone root on the first axis has its place in the order wherever it lies.
                if axis == 0 && precision > PRECISION && !peaks && roots.count() < 2 {
                    continue;
                }
                places.push(left.place.midpoint(right.place));
                let brackets = root.into_iter().flat_map(|(root, _)| {
                    let offsets = BRACKETS.map(|share| (share * width).max(0.4 * least));
                    offsets
                        .into_iter()
                        .flat_map(move |by| [root - by, root + by])
                });
                places.extend(brackets.filter(|&x| left.place < x && x < right.place));
            }
        }
        Ok(probes)
    }

    fn probe(&mut self, axis: usize, mut point: Point, places: &[f64]) -> Result<Vec<Probe>> {
        let probe = |&place: &f64| {
            point[axis] = place;
            if axis == 0 {
                return self.probe_point(point);
            }
            let mut inner = self.survey(axis - 1, point, ROUGH_PRECISION)?;
            let highest = |k: usize| inner.iter().fold(f64::MIN, |high, p| high.max(p.highs[k]));
            let highs = (0..inner[0].highs.len()).map(highest).collect();
            let pattern = match axis {
                1 => order_of_roots(&inner),
                _ => {
                    inner.dedup_by_key(|probe| probe.pattern);
                    inner.iter().fold(0, |all, p| hash((all, p.pattern)))
                }
            };
            Ok(Probe {
                place,
                pattern,
                highs,
            })
        };
        places.iter().map(probe).collect()
    }

    fn probe_point(&mut self, point: Point) -> Result<Probe> {
        self.spent += self.switches.count();
        if self.spent > BUDGET {
            fail!(Accuracy, "the integrand switches too often");
        }
        let (mut pattern, mut highs) = (0, Vec::with_capacity(2 * self.switches.count()));
        self.switches.evaluate(self.t, &point, |gap| {
            pattern = hash((pattern, 1 + u8::from(gap > 0.0)));
            highs.extend([gap, -gap]);
        });
        Ok(Probe {
            place: point[0],
            pattern,
            highs,
        })
    }
}
