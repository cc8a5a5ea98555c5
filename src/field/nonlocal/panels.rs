//! Gauss-Legendre panels along one axis, fitted to a family of functions.
//!
//! A panel is judged by how well its polynomial foretells values between its outermost nodes and
//! its ends. That is where interpolation is worst, and where a jump or a spike could hide.

use crate::error::Result;
use crate::linalg::dense::dot;
use std::collections::VecDeque;
use std::f64::consts::PI;
use std::sync::LazyLock;

const MOST_NODES: usize = 24;
const ORDERS: [usize; 3] = [6, 12, MOST_NODES];

/// Radians of a wave, on each side of its middle, that the largest rule integrates to rounding.
pub const WIDEST_TURN: f64 = 18.0;

/// Checks lie at powers of this share of the width from each end.
const CHECK_RATIO: f64 = 0.01;
const CHECKS: usize = 6;

/// A panel that ends at the origin, where singularities mostly are, is cut at this share.
const GRADING: f64 = 0.25;

/// Panels narrower than this, or than this share of their place, are not cut.
const NARROWEST: (f64, f64) = (1e-140, 1e-13);
const MOST_CUTS: usize = 6000;

/// The nodes and weights on [-1, 1] of each number of nodes.
static RULES: LazyLock<Vec<Vec<(f64, f64)>>> = LazyLock::new(|| {
    let node = |n: usize, index: usize| {
        let (mut x, mut slope) = (-(PI * (index as f64 + 0.75) / (n as f64 + 0.5)).cos(), 0.0);
        for _ in 0..6 {
            let (below, value) = (1..=n)
                .map(|k| k as f64)
                .fold((0.0, 1.0), |(below, value), k| {
                    (value, ((2.0 * k - 1.0) * x * value - (k - 1.0) * below) / k)
                });
            slope = n as f64 * (below - x * value) / (1.0 - x * x);
            x -= value / slope;
        }
        (x, 2.0 / ((1.0 - x * x) * slope * slope))
    };
    (0..=MOST_NODES)
        .map(|n| (0..n).map(|index| node(n, index)).collect())
        .collect()
});

/// The Gauss-Legendre rule of `order` nodes between two ends.
pub fn gauss(order: usize, [from, to]: [f64; 2]) -> impl Iterator<Item = (f64, f64)> {
    let (middle, half) = (0.5 * (from + to), 0.5 * (to - from));
    RULES[order]
        .iter()
        .map(move |&(x, weight)| (middle + half * x, half * weight))
}

/// Gives a row of values at these places for each function of the family.
pub type Family<'a> = &'a mut dyn FnMut(&[f64]) -> Result<Vec<f64>>;

#[derive(Clone, Copy)]
pub struct Panel {
    pub ends: [f64; 2],
    order: usize,
    /// The integral of the moduli of all the functions.
    pub mass: f64,
    error: f64,
}

impl Panel {
    fn measure(ends @ [from, to]: [f64; 2], order: usize, family: Family<'_>) -> Result<Panel> {
        let (mut places, weights): (Vec<f64>, Vec<f64>) = gauss(order, ends).unzip();
        let (width, mut checks) = (to - from, Vec::new());
        for gap in (1..=CHECKS as i32).map(|n| width * CHECK_RATIO.powi(n)) {
            for place in [from + gap, to - gap]
                .into_iter()
                .filter(|&place| from < place && place < to)
            {
                let (rule, x) = (&RULES[order], 2.0 * (place - from) / width - 1.0);
                let cardinal = |&(own, _): &(f64, f64)| -> f64 {
                    let others = rule.iter().filter(|other| other.0 != own);
                    others
                        .map(|other| (x - other.0) / (own - other.0))
                        .product()
                };
                checks.push((gap / CHECK_RATIO, Vec::from_iter(rule.iter().map(cardinal))));
                places.push(place);
            }
        }
        let mut panel = Panel {
            ends,
            order,
            mass: 0.0,
            error: 0.0,
        };
        for row in family(&places)?.chunks(places.len()) {
            let (nodal, checked) = row.split_at(order);
            panel.mass += nodal
                .iter()
                .zip(&weights)
                .map(|(value, weight)| value.abs() * weight)
                .sum::<f64>();
            for ((reach, cardinals), value) in checks.iter().zip(checked) {
                panel.error += 0.5 * reach * (value - dot(cardinals, nodal)).abs();
            }
        }
        Ok(panel)
    }

    pub fn width(&self) -> f64 {
        self.ends[1] - self.ends[0]
    }

    fn cut(&self) -> Option<f64> {
        let [from, to] = self.ends;
        let place = (from + to) * if from * to == 0.0 { GRADING } else { 0.5 };
        (self.width() > NARROWEST.0.max(NARROWEST.1 * place.abs())).then_some(place)
    }
}

pub struct Panels(pub Vec<Panel>);

impl Panels {
    /// Panels that end at the `breaks` and are at most so wide. Each gets an error below `accuracy`
    /// times the whole mass, if that can be had.
    pub fn fit(
        ([from, to], breaks, widest): ([f64; 2], &[f64], f64),
        accuracy: f64,
        family: Family<'_>,
    ) -> Result<Panels> {
        let mut ends = Vec::from_iter(
            breaks
                .iter()
                .copied()
                .filter(|&place| from < place && place < to),
        );
        ends.extend([from, to]);
        ends.sort_by(f64::total_cmp);
        ends.dedup();
        let (mut pending, mut panels) = (VecDeque::new(), Vec::new());
        for pair in ends.windows(2) {
            for ends in divided([pair[0], pair[1]], widest) {
                pending.push_back(Panel::measure(ends, MOST_NODES, family)?);
            }
        }
        let (mut mass, mut cuts) = (pending.iter().map(|panel| panel.mass).sum::<f64>(), 0);
        while let Some(panel) = pending.pop_front() {
            match panel.cut() {
                Some(place) if panel.error > accuracy * mass && cuts < MOST_CUTS => {
                    (mass, cuts) = (mass - panel.mass, cuts + 1);
                    for ends in [[panel.ends[0], place], [place, panel.ends[1]]] {
                        let half = Panel::measure(ends, MOST_NODES, family)?;
                        mass += half.mass;
                        pending.push_back(half);
                    }
                }
                _ => panels.push(panel),
            }
        }
        for panel in panels
            .iter_mut()
            .filter(|panel| panel.width() < GRADING * widest)
        {
            for order in &ORDERS[..ORDERS.len() - 1] {
                let lower = Panel::measure(panel.ends, *order, family)?;
                if lower.error + (lower.mass - panel.mass).abs() <= accuracy * mass {
                    *panel = lower;
                    break;
                }
            }
        }
        panels.sort_by(|a, b| a.ends[0].total_cmp(&b.ends[0]));
        Ok(Panels(panels))
    }

    /// The same panels, judged by other functions.
    pub fn judged_by(&self, family: Family<'_>) -> Result<Panels> {
        let judged = self
            .0
            .iter()
            .map(|panel| Panel::measure(panel.ends, panel.order, family));
        judged.collect::<Result<_>>().map(Panels)
    }

    pub fn mass(&self) -> f64 {
        self.0.iter().map(|panel| panel.mass).sum()
    }

    /// Whether the error is below this share of the mass.
    pub fn are_within(&self, share: f64) -> bool {
        let error: f64 = self.0.iter().map(|panel| panel.error).sum();
        error.is_finite() && error <= share * self.mass()
    }

    /// Nodes and weights for the functions times waves of up to this frequency.
    pub fn rule(&self, frequency: f64) -> (Vec<f64>, Vec<f64>) {
        let of_panel = |panel: &Panel| {
            let turn = 0.5 * frequency * panel.width();
            let order = MOST_NODES.min(panel.order + (0.6 * turn + 5.0 * turn.cbrt()) as usize);
            divided(panel.ends, 2.0 * WIDEST_TURN / frequency)
                .flat_map(move |ends| gauss(order, ends))
        };
        self.0.iter().flat_map(of_panel).unzip()
    }
}

/// Equal pieces that are at most so wide, but for rounding.
pub fn divided([from, to]: [f64; 2], widest: f64) -> impl Iterator<Item = [f64; 2]> {
    let count = (((to - from) / widest - 1e-9).ceil() as usize).max(1);
    let end = move |index: usize| match index == count {
        true => to,
        false => from + (to - from) * index as f64 / count as f64,
    };
    (0..count).map(move |index| [end(index), end(index + 1)])
}
