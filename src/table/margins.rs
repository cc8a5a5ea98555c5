//! Further nodes at the ends of an axis, where a table must go on smoothly.
//!
//! A table that ends at 1e-7 of its peak has cut off a tail. A jump to zero there would be all that a
//! basis is spent on, so the tail is continued. So is that of a table that has all but levelled off,
//! which would get a kink. On a periodic axis the table repeats.

use super::knots::MOST_WEIGHTS;
use crate::linalg::dense::add_scaled;
use crate::linalg::large;
use std::ops::Range;

/// A table ends in a tail if that is below the first share of its height at the end, and below the
/// second over the outer part of its length.
const TAIL_SHARES: [f64; 2] = [1e-4, 1e-2];
const OUTER_PART: f64 = 0.05;

/// Nodes at the end that the continuation passes through: more make it smoother, but say nothing of a
/// tail that fades within a cell.
const MATCHED: [usize; 2] = [5, 3];

/// A tail is continued over this many decay lengths, at a spacing that grows by this factor if
/// the least number of nodes does not reach that far.
const DECAY_LENGTHS: f64 = 24.0;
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
        let mut sums = large::zeros(self.values.len() / self.nodes.len());
        let slabs = self.values.chunks(self.nodes.len() * self.stride);
        for (slab, sum) in slabs.zip(sums.chunks_mut(self.stride)) {
            for &(node, weight) in terms {
                add_scaled(weight, &slab[node * self.stride..][..self.stride], sum);
            }
        }
        sums
    }

    fn extended(&self, before: Vec<Blend>, own: usize, after: Vec<Blend>) -> Extended {
        let kept = (0..own).map(|node| (self.nodes[node], vec![(node, 1.0)]));
        let own = before.len()..before.len() + own;
        let blends = Vec::from_iter(before.into_iter().rev().chain(kept).chain(after));
        let (stride, slab) = (self.stride, blends.len() * self.stride);
        let mut values = large::zeros(self.values.len() / self.nodes.len() * blends.len());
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

    /// Repeated by up to `most` nodes on each side, if it fills the `period`.
    pub fn repeated(&self, period: f64, most: usize) -> Option<Extended> {
        let (nodes, last) = (self.nodes, self.nodes.len() - 1);
        let widest = nodes
            .windows(2)
            .fold(0.0, |most, x| (x[1] - x[0]).max(most));
        let gap = period - (nodes[last] - nodes[0]);
        let is_closed = gap.abs() <= SAME_END * period;
        let fills = match is_closed {
            true => peak(&self.blended(&[(0, 1.0), (last, -1.0)])) <= SAME_END * peak(self.values),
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

    /// With its tails continued by up to `most` nodes each: to zero, or to the value at the end.
    pub fn continued(&self, holds_edge: bool, most: usize) -> Extended {
        let last = self.nodes.len() - 1;
        let before = self.tail(|depth| depth, holds_edge, most);
        self.extended(
            before,
            last + 1,
            self.tail(|depth| last - depth, holds_edge, most),
        )
    }

    /// A polynomial times an exponential through the last few nodes. `inward` counts from that end.
    fn tail(&self, inward: impl Fn(usize) -> usize, holds_edge: bool, most: usize) -> Vec<Blend> {
        let (count, end) = (self.nodes.len(), self.nodes[inward(0)]);
        if count < MOST_WEIGHTS || most == 0 {
            return Vec::new();
        }
        // Distances are in units of the last cell.
        let cell = end - self.nodes[inward(1)];
        let place = |j: usize| (self.nodes[inward(j)] - end) / cell;
        // A blend of the values less what they tend to.
        let departure = |mut terms: Vec<(usize, f64)>| {
            let sum: f64 = terms.iter().map(|term| term.1).sum();
            terms.push((inward(0), -sum * f64::from(holds_edge)));
            terms
        };
        let largest = |j: usize| peak(&self.blended(&departure(vec![(inward(j), 1.0)])));
        let (height, span) = (
            (0..count).map(largest).fold(0.0, f64::max),
            -place(count - 1),
        );
        let mut outer = (0..count).take_while(|&j| j < 2 || -place(j) <= OUTER_PART * span);
        if !outer.all(|j| largest(j) <= TAIL_SHARES[1] * height) {
            return Vec::new();
        }

        let others = |j: usize, nodes: usize| (0..nodes).filter(move |&k| k != j);
        let derivative = |order: usize| {
            let weight = |j: usize| -> f64 {
                let factors = others(j, order + 1).zip(1..);
                (factors.map(|(k, factor)| f64::from(factor) / (place(j) - place(k)))).product()
            };
            peak(&self.blended(&Vec::from_iter((0..=order).map(|j| (inward(j), weight(j))))))
        };
        // The rate is that of an exponential with the same differences.
        let (lowest, first) = (usize::from(holds_edge), derivative(usize::from(holds_edge)));
        let rate = |order: usize| {
            (derivative(order) / first.max(f64::MIN_POSITIVE)).powf(1.0 / (order - lowest) as f64)
        };
        let rate_of = |nodes: usize| {
            let steepest = (lowest + 1..nodes).map(rate).fold(0.0, f64::max);
            steepest.min(1e10).ln_1p()
        };
        let is_short = rate_of(MATCHED[1]) * LEAST_NODES[0] as f64 >= DECAY_LENGTHS;
        let matched = MATCHED[usize::from(is_short)];
        let rate = rate_of(matched);
        let distance = |nodes: usize| match is_short {
            true => nodes as f64,
            false => (GROWTH.powi(nodes as i32) - 1.0) / (GROWTH - 1.0),
        };
        let rate = rate.max(DECAY_LENGTHS / distance(most).min(span));
        if first / rate.powi(lowest as i32) > TAIL_SHARES[0] * height {
            return Vec::new();
        }

        let blend = |s: f64| {
            let weight = |j: usize| {
                let factors = others(j, matched).map(|k| (s - place(k)) / (place(j) - place(k)));
                factors.product::<f64>() * (rate * (place(j) - s)).exp()
            };
            let mut terms = departure((0..matched).map(|j| (inward(j), weight(j))).collect());
            terms.push((inward(0), f64::from(holds_edge)));
            (end + s * cell, terms)
        };
        let is_needed = |&j: &usize| j <= LEAST_NODES[0] || rate * distance(j - 1) < DECAY_LENGTHS;
        let mut blends = Vec::from_iter((1..=most).take_while(is_needed).map(distance).map(blend));
        if let Some(last) = blends.last_mut() {
            last.1 = vec![(inward(0), f64::from(holds_edge))];
        }
        blends
    }
}

fn peak(values: &[f64]) -> f64 {
    values.iter().fold(0.0, |peak, value| value.abs().max(peak))
}
