//! Adaptive Clenshaw-Curtis panels along one axis.
//!
//! The rule includes the ends of each panel, so no jump or kink can slip between two panels.

use super::sweep::{Rule, Sums};
use crate::space::hermite::Axis;
use std::f64::consts::PI;
use std::sync::LazyLock;

const DEGREE: usize = 32;
pub(super) const NODES: usize = DEGREE + 1;

/// Chebyshev coefficients that judge a panel; one or two could vanish by chance.
const JUDGES: usize = 4;

/// This far beyond the radius of a basis, its functions are below rounding.
const MARGIN: f64 = 8.0;

/// This far beyond it, a solution is mostly below rounding too.
const NEAR_MARGIN: f64 = 2.0;

/// In units of the frame: a panel this wide resolves a Gaussian.
const WIDEST: f64 = 4.0;

/// The outermost nodes of an end panel that stand for the tail; several, since one may be a zero.
const TAIL_NODES: usize = 8;

/// Each rung towards a landmark is this much nearer, which the crowded end nodes still bridge.
const RUNG: f64 = 256.0;

/// The rule on [-1, 1], and rows that give the highest Chebyshev coefficients from its terms.
struct Reference {
    nodes: [f64; NODES],
    weights: [f64; NODES],
    judges: [[f64; NODES]; JUDGES],
}

static REFERENCE: LazyLock<Reference> = LazyLock::new(|| {
    let half_at_ends = |n: usize| if n.is_multiple_of(DEGREE) { 0.5 } else { 1.0 };
    let cosine = |k: usize, j: usize| (PI * (k * j % (2 * DEGREE)) as f64 / DEGREE as f64).cos();
    let analysis = |k, j| 2.0 / DEGREE as f64 * half_at_ends(k) * half_at_ends(j) * cosine(k, j);
    let weight = |j| {
        (0..=DEGREE)
            .step_by(2)
            .map(|k| analysis(k, j) * 2.0 / (1.0 - (k * k) as f64))
            .sum()
    };
    let weights: [f64; NODES] = std::array::from_fn(weight);
    Reference {
        nodes: std::array::from_fn(|j| -cosine(1, j)),
        weights,
        judges: std::array::from_fn(|n| {
            std::array::from_fn(|j| analysis(DEGREE - n, j) / weights[j])
        }),
    }
});

#[derive(Clone)]
pub(super) struct Panels {
    pub breaks: Vec<f64>,
    /// How often an end has been pushed out.
    pub extensions: usize,
    /// Whether nothing lies beyond the ends.
    pub is_closed: bool,
}

impl Panels {
    /// Panels that follow the functions of each of `spans`, and that meet at each landmark.
    pub fn new(spans: &[Axis], landmarks: &[f64], rungs: i32) -> Self {
        let width = |span: &Axis| WIDEST.min(DEGREE as f64 / span.radius()) / span.frame.scale;
        let mut breaks = Vec::new();
        for span in spans {
            let count = (reach(span) / width(span)).ceil() as i32;
            let places = (-count..=count)
                .map(|k| span.frame.center + f64::from(k) * reach(span) / f64::from(count));
            let finer = || spans.iter().filter(|other| width(other) < width(span));
            breaks
                .extend(places.filter(|x| {
                    finer().all(|other| (x - other.frame.center).abs() > reach(other))
                }));
        }
        let gap = spans.iter().map(width).fold(0.0, f64::max);
        for &landmark in landmarks {
            // The outermost offset leaves room for a tail beyond a landmark that lies far out.
            let outside = spans
                .iter()
                .all(|span| (landmark - span.frame.center).abs() > reach(span));
            let offsets = (i32::from(!outside)..=rungs).map(|rung| gap / RUNG.powi(rung));
            breaks.extend(
                offsets
                    .flat_map(|offset| [landmark - offset, landmark + offset])
                    .chain([landmark]),
            );
        }
        let mut panels = Panels {
            breaks,
            extensions: 0,
            is_closed: false,
        };
        panels.tidy();
        panels
    }

    /// The same panels between two ends only.
    pub fn closed(mut self, [from, to]: [f64; 2]) -> Self {
        self.breaks.retain(|&place| from < place && place < to);
        self.breaks.extend([from, to]);
        self.is_closed = true;
        self.tidy();
        self
    }

    /// Drops the panels that hold only the far tail of `span`.
    pub fn trim(&mut self, span: &Axis) {
        let reach = (span.radius() + NEAR_MARGIN) / span.frame.scale;
        let before = |place: f64| self.breaks.partition_point(|&other| other < place);
        let kept = [-reach, reach].map(|end| before(span.frame.center + end));
        if !self.is_closed {
            self.breaks.truncate(kept[1] + 1);
            self.breaks.drain(..kept[0].saturating_sub(1));
        }
    }

    fn tidy(&mut self) {
        self.breaks.sort_by(f64::total_cmp);
        self.breaks
            .dedup_by(|right, left| !is_wide_enough(*left, *right));
    }

    pub fn len(&self) -> usize {
        NODES * (self.breaks.len() - 1)
    }

    pub fn rule(&self) -> Rule {
        let (mut nodes, mut weights) = Rule::default();
        for ends in self.breaks.windows(2) {
            let rule = panel_rule([ends[0], ends[1]]);
            nodes.extend(rule.0);
            weights.extend(rule.1);
        }
        (nodes, weights)
    }

    /// The error of each panel, in units of what each integrand is `allowed`.
    pub fn errors(&self, sums: &Sums, axis: usize, allowed: &[f64]) -> Vec<f64> {
        let mut errors = vec![0.0; self.breaks.len() - 1];
        for (slot, marginal) in sums.marginals[axis].chunks_exact(self.len()).enumerate() {
            for (error, terms) in errors.iter_mut().zip(marginal.chunks_exact(NODES)) {
                *error += panel_error(terms) / allowed[slot / sums.slots_per_field];
            }
        }
        errors
    }

    /// Divides the panels that hold most of the error, and says whether any could be divided.
    pub fn split(&mut self, errors: &[f64]) -> bool {
        let worst = errors.iter().copied().fold(0.0, f64::max);
        let is_bad = |error: f64| error * errors.len() as f64 > 0.5_f64.max(worst);
        // A few bad panels mean isolated kinks, which quarters close in on faster.
        let bad = errors.iter().filter(|&&error| is_bad(error)).count();
        let pieces = if 4 * bad <= errors.len() { 4 } else { 2 };
        let before = self.breaks.len();
        for panel in (0..errors.len()).filter(|&panel| is_bad(errors[panel])) {
            let (left, right) = (self.breaks[panel], self.breaks[panel + 1]);
            self.breaks.extend(
                (1..pieces).map(|k| left + (right - left) * f64::from(k) / f64::from(pieces)),
            );
        }
        self.tidy();
        self.breaks.len() > before
    }

    /// Whether more than is `allowed` may lie beyond the left end, and beyond the right.
    pub fn open_ends(&self, sums: &Sums, axis: usize, allowed: &[f64]) -> [bool; 2] {
        let last = self.breaks.len() - 1;
        let is_open = |panel: usize, nodes: std::ops::Range<usize>| {
            let half = (self.breaks[panel + 1] - self.breaks[panel]) / 2.0;
            sums.mass_marginals[axis]
                .chunks_exact(self.len())
                .zip(allowed)
                .any(|(mass, &allowed)| {
                    let density =
                        |j: usize| mass[panel * NODES + j] / (half * REFERENCE.weights[j]);
                    nodes.clone().any(|j| density(j) * self.width() > allowed)
                })
        };
        [
            is_open(0, 0..TAIL_NODES),
            is_open(last - 1, NODES - TAIL_NODES..NODES),
        ]
    }

    pub fn width(&self) -> f64 {
        self.breaks[self.breaks.len() - 1] - self.breaks[0]
    }

    pub fn extend(&mut self, ends: [bool; 2], by: f64) {
        let places = [self.breaks[0] - by, self.breaks[self.breaks.len() - 1] + by];
        self.breaks.extend(
            places
                .into_iter()
                .zip(ends)
                .filter_map(|(place, open)| open.then_some(place)),
        );
        self.extensions += 1;
        self.tidy();
    }
}

/// The nodes and weights of one panel.
pub(super) fn panel_rule(ends: [f64; 2]) -> ([f64; NODES], [f64; NODES]) {
    let half = (ends[1] - ends[0]) / 2.0;
    // Just inside, so that a jump at a break is seen from this panel's side.
    let inset = |end: f64| 2.0 * f64::EPSILON * end.abs().max(half);
    let (low, high) = (ends[0] + inset(ends[0]), ends[1] - inset(ends[1]));
    let place = |node: f64| (ends[0] + half * (1.0 + node)).max(low).min(high);
    (
        REFERENCE.nodes.map(place),
        REFERENCE.weights.map(|weight| half * weight),
    )
}

/// The error in the sum of a panel's terms.
pub(super) fn panel_error(terms: &[f64]) -> f64 {
    let coefficient = |judge: &[f64; NODES]| {
        let products = judge.iter().zip(terms).map(|(a, b)| a * b);
        products.sum::<f64>().abs()
    };
    REFERENCE.judges.iter().map(coefficient).fold(0.0, f64::max)
}

/// How far from its center a basis matters.
pub(super) fn reach(span: &Axis) -> f64 {
    (span.radius() + MARGIN) / span.frame.scale
}

pub(super) fn is_wide_enough(left: f64, right: f64) -> bool {
    right - left > 8.0 * f64::EPSILON * left.abs().max(right.abs())
}
