//! Further nodes at the ends of an axis, where a table must go on smoothly.
//!
//! A table that ends at 1e-7 of its peak has cut off a tail. A jump to zero there would be all that a
//! basis is spent on, so the tail is continued. On a periodic axis the table repeats.

use crate::linalg::dense::add_scaled;
use crate::linalg::norm;
use std::ops::Range;

/// A table ends in a tail if it is below the first share of its peak at the end, and below the
/// second over the outer part of its length.
const TAIL_SHARES: [f64; 2] = [1e-4, 1e-2];
const OUTER_PART: f64 = 0.05;

/// A tail is continued over this many decay lengths, at a spacing that grows by this factor if
/// the least number of nodes does not reach that far.
const DECAY_LENGTHS: f64 = 20.0;
const GROWTH: f64 = 1.05;

/// A spline forgets its end by a factor 0.66 for each node. That is enough after the first number
/// of nodes for a tail, and after the second for a period.
const LEAST_NODES: [usize; 2] = [24, 60];
pub const MOST_NODES: usize = 200;

/// A table fills a period if it lacks no more than this many of its widest cells.
const WIDEST_GAP: f64 = 1.5;

/// Ends that agree to this share of the period, or of the peak, are the same: as in single precision.
const SAME_END: f64 = 1e-6;

/// A node, whose values are a sum of those at the table's nodes times weights.
type Blend = (f64, Vec<(usize, f64)>);

/// One axis of an array, whose values lie `stride` apart.
pub struct Along<'a> {
    pub nodes: &'a [f64],
    pub stride: usize,
    pub values: &'a [f64],
}

/// The same with its margins.
pub struct Extended {
    pub nodes: Vec<f64>,
    pub values: Vec<f64>,
    /// The nodes that are the table's own.
    pub own: Range<usize>,
}

impl Along<'_> {
    fn blended(&self, terms: &[(usize, f64)]) -> Vec<f64> {
        let mut sums = vec![0.0; self.values.len() / self.nodes.len()];
        let slabs = self.values.chunks(self.nodes.len() * self.stride);
        for (slab, sum) in slabs.zip(sums.chunks_mut(self.stride)) {
            for &(node, weight) in terms {
                add_scaled(weight, &slab[node * self.stride..][..self.stride], sum);
            }
        }
        sums
    }

    /// Whether a blend is nowhere above `level`.
    fn is_below(&self, terms: &[(usize, f64)], level: f64) -> bool {
        self.blended(terms).iter().all(|value| value.abs() <= level)
    }

    fn peak(&self) -> f64 {
        self.values
            .iter()
            .fold(0.0, |peak, value| value.abs().max(peak))
    }

    fn extended(&self, before: Vec<Blend>, own: usize, after: Vec<Blend>) -> Extended {
        let kept = (0..own).map(|node| (self.nodes[node], vec![(node, 1.0)]));
        let own = before.len()..before.len() + own;
        let blends = Vec::from_iter(before.into_iter().rev().chain(kept).chain(after));
        let (stride, slab) = (self.stride, blends.len() * self.stride);
        let mut values = vec![0.0; self.values.len() / self.nodes.len() * blends.len()];
        for (node, (_, terms)) in blends.iter().enumerate() {
            for (row, slab) in self
                .blended(terms)
                .chunks(stride)
                .zip(values.chunks_mut(slab))
            {
                slab[node * stride..][..stride].copy_from_slice(row);
            }
        }
        let nodes = blends.into_iter().map(|blend| blend.0).collect();
        Extended { nodes, values, own }
    }

    pub fn unchanged(&self) -> Extended {
        self.extended(Vec::new(), self.nodes.len(), Vec::new())
    }

    /// Repeated by up to `most` nodes on each side, if it fills the `period`.
    pub fn repeated(&self, period: f64, most: usize) -> Option<Extended> {
        let (nodes, last) = (self.nodes, self.nodes.len() - 1);
        let widest = nodes
            .windows(2)
            .fold(0.0, |most, x| (x[1] - x[0]).max(most));
        let gap = period - (nodes[last] - nodes[0]);
        let is_closed = gap.abs() <= SAME_END * period;
        let fills = match is_closed {
            true => self.is_below(&[(0, 1.0), (last, -1.0)], SAME_END * self.peak()),
            false => gap > 0.0 && gap <= WIDEST_GAP * widest,
        };
        let own = nodes.len() - usize::from(is_closed);
        let image = |index: isize| {
            let (turns, node) = (
                index.div_euclid(own as isize),
                index.rem_euclid(own as isize),
            );
            let node = node as usize;
            (nodes[node] + turns as f64 * period, vec![(node, 1.0)])
        };
        let steps = 1..=most.clamp(1, LEAST_NODES[1]) as isize;
        let before = steps.clone().map(|step| image(-step));
        let after = steps.map(|step| image(own as isize - 1 + step));
        fills.then(|| self.extended(before.collect(), own, after.collect()))
    }

    /// With its tails continued by up to `most` nodes each.
    pub fn continued(&self, most: usize) -> Extended {
        let (last, peak) = (self.nodes.len() - 1, self.peak());
        let before = self.tail(|depth| depth, peak, most);
        self.extended(
            before,
            last + 1,
            self.tail(|depth| last - depth, peak, most),
        )
    }

    /// A parabola times an exponential through the last three nodes. `inward` counts from that end.
    fn tail(&self, inward: impl Fn(usize) -> usize, peak: f64, most: usize) -> Vec<Blend> {
        let (count, end) = (self.nodes.len(), self.nodes[inward(0)]);
        let depth = |j: usize| (self.nodes[inward(j)] - end).abs();
        let span = depth(count - 1);
        let is_small = |j: usize| self.is_below(&[(inward(j), 1.0)], TAIL_SHARES[j.min(1)] * peak);
        let mut outer = (0..count).take_while(|&j| j < 2 || depth(j) <= OUTER_PART * span);
        if count < 3 || !outer.all(is_small) {
            return Vec::new();
        }
        // In units of the last cell. The rate is that of an exponential with the same differences.
        let (cell, third) = (depth(1), depth(2) / depth(1));
        let size =
            |weights: [f64; 3]| norm(&self.blended(&[0, 1, 2].map(|j| (inward(j), weights[j]))));
        let edge = size([1.0, 0.0, 0.0]).max(f64::MIN_POSITIVE);
        let curvature = [
            1.0 / third,
            1.0 / (1.0 - third),
            1.0 / (third * (third - 1.0)),
        ];
        let (slope, bend) = (size([-1.0, 1.0, 0.0]), 2.0 * size(curvature));
        let rate = (slope / edge).max((bend / edge).sqrt()).min(1e10).ln_1p();
        let is_short = rate * LEAST_NODES[0] as f64 >= DECAY_LENGTHS;
        let distance = |nodes: usize| match is_short {
            true => nodes as f64,
            false => (GROWTH.powi(nodes as i32) - 1.0) / (GROWTH - 1.0),
        };
        let rate = rate.max(DECAY_LENGTHS / distance(most).min(span / cell));
        let is_needed = |&j: &usize| j <= LEAST_NODES[0] || rate * distance(j - 1) < DECAY_LENGTHS;
        let outward = cell.copysign(end - self.nodes[inward(1)]);
        let places = [0.0, -1.0, -third];
        let blend = |s: f64| {
            let weight = |j: usize| {
                let others = (0..3).filter(|&k| k != j);
                let factors = others.map(|k| (s - places[k]) / (places[j] - places[k]));
                factors.product::<f64>() * (rate * (places[j] - s)).exp()
            };
            let terms = (0..3).map(|j| (inward(j), weight(j)));
            (end + s * outward, terms.collect())
        };
        (1..=most)
            .take_while(is_needed)
            .map(distance)
            .map(blend)
            .collect()
    }
}
