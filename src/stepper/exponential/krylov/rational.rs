//! Flows from a Krylov space of the resolvent: a few dozen vectors, however stiff the operator.
//!
//! The residual says little here, as it lies in modes that decay at once. The error is judged by
//! how far the solution moves while the space grows by a quarter, and the later solution is kept.

use super::{Extended, Krylov, most_vectors, weigh};
use crate::error::Result;
use crate::linalg::{self, Vector, dense};
use crate::stepper::exponential::flow::{Flow, Linearised, Solved};
use crate::stepper::exponential::hessenberg::Hessenberg;
use crate::stepper::exponential::resolvent::{Resolvent, shift};
use ndarray::s;

/// A flow that needs more vectors than these oscillates, and a resolvent does not help it.
const MOST_VECTORS: usize = 160;

/// Two solutions that are compared differ by at least this many vectors.
const LEAST_GAP: usize = 3;

/// Solutions agree to no better than this many roundings.
const ROUNDINGS: f64 = 16.0;

/// A distance that is within the small problem's rounding must fall by this factor to go on.
const PROGRESS: f64 = 0.3;

/// The coordinates of `z` and `z'` at a node.
type Node = (Vec<f64>, Vec<f64>);
type Solution = Vec<Node>;

impl Krylov {
    /// Like `solve`, but leaves `states` and `rates` alone if it fails.
    pub fn solve_rational(
        &mut self,
        at: &mut Linearised,
        resolvent: &mut Resolvent,
        flow: &Flow,
        states: &mut [Vector],
        rates: &mut [Vector],
    ) -> Result<Option<Solved>> {
        let mut push = flow.push(at)?;
        if let Some(term) = flow.forcing.last() {
            // A forcing of fast modes has far less effect than its size suggests.
            self.state.assign(term);
            resolvent.apply(at, &mut self.state);
            let damping = at.norm(&self.state)? / at.norm(term)?;
            push *= if damping.is_normal() { damping } else { 1.0 };
        }
        self.restart(at, flow);
        let size = self.begin(at, flow, 0.0, push)?;
        if size == 0.0 || !size.is_finite() {
            return Ok((size == 0.0).then(Solved::default));
        }
        let Some((solution, error)) = self.converge(at, resolvent, flow, push, size)? else {
            return Ok(None);
        };
        let mut change = 0.0f64;
        for (node, (y, rate)) in solution.iter().enumerate() {
            if let Some(out) = rates.get_mut(node) {
                self.assemble(at, rate, size);
                dense::add_scaled(1.0 / flow.h, &self.state, out);
            }
            self.assemble(at, y, size);
            change = change.max(at.norm(&self.state)?);
            dense::add_scaled(1.0, &self.state, &mut states[node]);
        }
        let error = size * error;
        Ok(Some(Solved { error, change }))
    }

    /// The solution and its error, both over `size`.
    fn converge(
        &mut self,
        at: &mut Linearised,
        resolvent: &mut Resolvent,
        flow: &Flow,
        push: f64,
        size: f64,
    ) -> Result<Option<(Solution, f64)>> {
        let most = most_vectors(at).min(MOST_VECTORS);
        self.reserve(most);
        let (mut earlier, mut last_distance) = (None::<Solution>, f64::INFINITY);
        let mut next_check = flow.forcing.len() + LEAST_GAP;
        for count in 1..=most {
            self.extend_rational(at, resolvent, flow, push, count);
            let is_invariant = self.orthonormalise(at, count)? == 0.0;
            if count < next_check && !is_invariant {
                continue;
            }
            next_check = count + LEAST_GAP.max(count / 4);
            let Some((solution, norm)) = self.project(flow, count) else {
                if is_invariant {
                    break;
                }
                continue;
            };
            if is_invariant {
                return Ok(Some((solution, 0.0)));
            }
            if let Some(earlier) = &earlier {
                let gaps: Vec<f64> = earlier.iter().zip(&solution).map(gap).collect();
                let (distance, last) = (gaps.iter().copied().fold(0.0, f64::max), gaps.len() - 1);
                let scale = match flow.relative {
                    true => linalg::norm(&solution[last].0).min(1.0),
                    false => 1.0,
                };
                let stalls = distance > PROGRESS * last_distance;
                let noise = f64::EPSILON * (ROUNDINGS + if stalls { norm } else { 0.0 });
                let allowed = flow.accuracy / size + noise;
                if distance <= allowed && gaps[last] <= allowed * scale {
                    return Ok(Some((solution, gaps[last])));
                }
                last_distance = distance;
            }
            earlier = Some(solution);
        }
        Ok(None)
    }

    /// Sets vector `count` to the resolvent of the extended operator times the one before.
    fn extend_rational(
        &mut self,
        at: &mut Linearised,
        resolvent: &mut Resolvent,
        flow: &Flow,
        push: f64,
        count: usize,
    ) {
        if self.basis.len() <= count {
            self.basis.push(Extended::default());
        }
        let (known, rest) = self.basis.split_at_mut(count);
        let (last, next, shift) = (&known[count - 1], &mut rest[0], shift(flow.h));
        next.z.assign(&last.z);
        weigh(at, &mut next.z, |value, weight| value / weight);
        next.powers = last.powers;
        for (power, term) in flow.forcing.iter().enumerate().filter(|_| push > 0.0) {
            if power > 0 {
                next.powers[power] += shift / flow.h * power as f64 * next.powers[power - 1];
            }
            dense::add_scaled(shift * next.powers[power] / push, term, &mut next.z);
        }
        resolvent.apply(at, &mut next.z);
        weigh(at, &mut next.z, |value, weight| value * weight);
    }

    /// The solution in the first `count` vectors, and the norm of the operator there. `None` if it
    /// is not finite, which may pass as the space grows.
    fn project(&self, flow: &Flow, count: usize) -> Option<(Solution, f64)> {
        let mut matrix = dense::inverse(self.projections.slice(s![..count, ..count]))?;
        matrix.diag_mut().map_inplace(|entry| *entry -= 1.0);
        matrix *= -flow.h / shift(flow.h);
        let norm = dense::row_sum_norm(&matrix);
        let mut small = Hessenberg::new(matrix)?;
        let solution: Solution = flow.nodes.iter().map(|&node| small.at(node)).collect();
        let is_finite = solution
            .iter()
            .flat_map(|node| &node.1)
            .all(|x| x.is_finite());
        is_finite.then_some((solution, norm))
    }
}

fn gap((earlier, later): (&Node, &Node)) -> f64 {
    let mut gap = later.0.clone();
    dense::add_scaled(-1.0, &earlier.0, &mut gap);
    linalg::norm(&gap)
}
