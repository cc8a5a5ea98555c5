//! Flows of any operator, from its action alone: Arnoldi's method, restarted in time.
//!
//! The powers of sigma ride along as a few extra components, so one Krylov space serves the whole
//! forcing and every node. Vectors are stored times the weights of their fields.

mod rational;

use super::flow::{Flow, Linearised, Solved};
use super::hessenberg::{Hessenberg, Reach};
use super::nodes::MAX_TERMS;
use crate::error::Result;
use crate::linalg::{ExtraReserve, LANES, Vector, dense};
use ndarray::{Array2, s};

/// Only a space that resolves the slow modes covers a long stiff step at once, and in two
/// dimensions that takes hundreds of vectors. Beyond these the small problem costs too much.
const MOST_VECTORS: usize = 440;

/// Square matrices that the small problem holds: one for each doubling of the time.
const SMALL_MATRICES: f64 = 40.0;

/// Fewer vectors hardly advance a flow that has a forcing of full degree.
const FEWEST_VECTORS: usize = 10;

/// A basis of more than the fewest vectors stays within these bytes and this share of `max_memory`.
const BASIS_BYTES: f64 = 64e6;
const MEMORY_SHARE: f64 = 0.2;

/// Restarts after which a shorter step is asked for, and after which even a fixed one is given up.
const MOST_RESTARTS: usize = 1000;
const MOST_FIXED_RESTARTS: usize = 100_000;

/// Share of the accuracy that the first restart may use however short it is; transients need it.
const HEAD_START: f64 = 0.1;

/// An operator that is nearly symmetric overlaps mostly with this many of the latest vectors. With
/// them removed first, one pass over the whole basis is usually enough.
const NEIGHBOURS: usize = 4;

/// A pass that keeps less than this of a vector's length has magnified rounding, and is repeated.
const KEPT_LENGTH: f64 = 0.7;

/// A new direction this much shorter than `J v` is rounding: the space is invariant.
const INVARIANT: f64 = 1e-14;

/// Weighted coefficients, and the powers of sigma that go with them.
#[derive(Default)]
struct Extended {
    z: Vector,
    powers: [f64; MAX_TERMS],
}

#[derive(Default)]
pub struct Krylov {
    basis: Vec<Extended>,
    /// The coefficients of Gram-Schmidt.
    projections: Array2<f64>,
    overlaps: Vec<f64>,
    /// `z` at the last restart; also scratch while a space is built.
    state: Vector,
}

/// The part of a flow that one Krylov space is to cover.
#[derive(Clone, Copy)]
struct Leg {
    sigma: f64,
    restarts: usize,
    /// The weighted size of the forcing's effect, by which the powers of sigma are scaled.
    push: f64,
    /// The norm of the extended vector at `sigma`, and at 0.
    size: f64,
    first_size: f64,
}

impl Krylov {
    /// Given a `budget`, fails without touching `states` and `rates` unless so many vectors do.
    pub fn solve(
        &mut self,
        at: &mut Linearised,
        flow: &Flow,
        budget: Option<usize>,
        states: &mut [Vector],
        rates: &mut [Vector],
    ) -> Result<Option<Solved>> {
        let push = flow.push(at)?;
        self.restart(at, flow);
        let vectors = most_vectors(at).min(budget.unwrap_or(usize::MAX));
        let most = match at.goal.fixed {
            true => MOST_FIXED_RESTARTS,
            false => MOST_RESTARTS,
        };
        let mut solved = Solved::default();
        let (mut sigma, mut first_size, mut node) = (0.0, None, 0);
        for restarts in 0..most {
            let size = self.begin(at, flow, sigma, push)?;
            if size == 0.0 || !size.is_finite() {
                return Ok((size == 0.0).then_some(solved));
            }
            let leg = Leg {
                sigma,
                restarts,
                push,
                size,
                first_size: *first_size.get_or_insert(size),
            };
            let Some((mut small, reach)) = self.build(at, flow, leg, vectors)? else {
                break;
            };
            if budget.is_some() && reach.time < 1.0 {
                break;
            }
            solved.error += size * reach.error;
            let left = 1.0 - sigma;
            while node < states.len() && flow.nodes[node] - sigma <= reach.time * left {
                let (y, rate) = small.at((flow.nodes[node] - sigma) / left);
                if let Some(out) = rates.get_mut(node) {
                    self.assemble(at, &rate, size);
                    dense::add_scaled(1.0 / (flow.h * left), &self.state, out);
                }
                self.assemble(at, &y, size);
                solved.change = solved.change.max(at.norm(&self.state)?);
                dense::add_scaled(1.0, &self.state, &mut states[node]);
                node += 1;
            }
            if node == states.len() {
                return Ok(Some(solved));
            }
            self.assemble(at, &small.at(reach.time).0, size);
            sigma += reach.time * left;
        }
        Ok(None)
    }

    fn restart(&mut self, at: &Linearised, flow: &Flow) {
        match flow.start {
            Some(start) => self.state.assign(start),
            None => self.state.reset(at.shape.len()),
        }
    }

    fn reserve(&mut self, vectors: usize) {
        if self.projections.ncols() < vectors {
            let _for_ndarray = ExtraReserve::for_doubles((vectors + 1) * vectors);
            self.projections = Array2::zeros((vectors + 1, vectors));
        }
    }

    /// Makes the first vector from `state`, and returns the norm that it had.
    fn begin(&mut self, at: &mut Linearised, flow: &Flow, sigma: f64, push: f64) -> Result<f64> {
        let mut powers = [0.0; MAX_TERMS];
        for (power, value) in (0..).zip(&mut powers[..flow.forcing.len()]) {
            *value = push * sigma.powi(power);
        }
        let size = powers.into_iter().fold(at.norm(&self.state)?, f64::hypot);
        dense::scale(1.0 / size, &mut powers);
        if self.basis.is_empty() {
            self.basis.push(Extended::default());
        }
        let first = &mut self.basis[0];
        first.powers = powers;
        first.z.assign(&self.state);
        weigh(at, &mut first.z, |value, weight| value * weight / size);
        Ok(size)
    }

    /// Grows the space until it covers the rest of the flow or is full.
    fn build(
        &mut self,
        at: &mut Linearised,
        flow: &Flow,
        leg: Leg,
        most: usize,
    ) -> Result<Option<(Hessenberg, Reach)>> {
        self.reserve(most);
        let left = 1.0 - leg.sigma;
        let allowed = |time: f64, size: f64| {
            let share = time * left + HEAD_START / ((leg.restarts + 1) as f64).powi(2);
            match flow.relative {
                true => flow.accuracy * share * (size / leg.first_size).min(1.0 / leg.size),
                false => flow.accuracy * share / leg.size,
            }
        };
        let mut next_check = flow.forcing.len() + 3;
        for count in 1..=most {
            let is_zero = count == 1 && leg.restarts == 0 && flow.start.is_none();
            self.extend(at, flow, leg.push, count, is_zero)?;
            let leak = self.orthonormalise(at, count)?;
            let is_last = count == most || leak == 0.0;
            if count < next_check && !is_last {
                continue;
            }
            next_check = count + count.div_ceil(3);
            let matrix = &self.projections.slice(s![..count, ..count]) * left;
            let Some(mut small) = Hessenberg::new(matrix) else {
                break;
            };
            match small.reach(leak * left, allowed) {
                Some(reach) if is_last || reach.time == 1.0 => return Ok(Some((small, reach))),
                _ if is_last => break,
                _ => {}
            }
        }
        Ok(None)
    }

    /// Sets vector `count` to the derivative by sigma of the one before, whose `z` may be zero.
    fn extend(
        &mut self,
        at: &mut Linearised,
        flow: &Flow,
        push: f64,
        count: usize,
        is_zero: bool,
    ) -> Result<()> {
        if self.basis.len() <= count {
            self.basis.push(Extended::default());
        }
        let (known, rest) = self.basis.split_at_mut(count);
        let (last, next) = (&known[count - 1], &mut rest[0]);
        next.z.reset(at.shape.len());
        if !is_zero {
            self.state.assign(&last.z);
            weigh(at, &mut self.state, |value, weight| value / weight);
            at.jacobian(&mut self.state, &mut next.z)?;
        }
        next.powers = [0.0; MAX_TERMS];
        for (power, term) in flow.forcing.iter().enumerate().filter(|_| push > 0.0) {
            dense::add_scaled(last.powers[power] / push, term, &mut next.z);
            if power > 0 {
                next.powers[power] = power as f64 * last.powers[power - 1];
            }
        }
        weigh(at, &mut next.z, |value, weight| value * flow.h * weight);
        Ok(())
    }

    /// Classical Gram-Schmidt, as one reduction over the ranks then serves all the overlaps.
    /// Returns the length of the new direction, or 0 if the space is invariant.
    fn orthonormalise(&mut self, at: &Linearised, count: usize) -> Result<f64> {
        let mut column = self.projections.column_mut(count - 1);
        column.fill(0.0);
        let (known, rest) = self.basis.split_at_mut(count);
        let (next, mut length) = (&mut rest[0], 0.0);
        for (pass, first) in [count.saturating_sub(NEIGHBOURS), 0, 0]
            .into_iter()
            .enumerate()
        {
            let known = &known[first..];
            self.overlaps.resize(known.len(), 0.0);
            dense::dot_rows(&next.z, |index| &known[index].z, &mut self.overlaps);
            at.goal.ranks.sum(&mut self.overlaps)?;
            for (overlap, v) in self.overlaps.iter_mut().zip(known) {
                *overlap += dense::dot(&v.powers, &next.powers);
            }
            for (index, (overlap, v)) in self.overlaps.iter().zip(known).enumerate() {
                dense::add_scaled(-overlap, &v.powers, &mut next.powers);
                column[first + index] += overlap;
            }
            // Backwards, as the vectors read last are still in the cache.
            self.overlaps.reverse();
            at.goal.pool.split(&mut next.z, LANES, |offset, piece| {
                let row = |index: usize| &known[known.len() - 1 - index].z[offset..];
                dense::subtract_rows(&self.overlaps, row, piece);
            });
            let mut square = [dense::dot(&next.z, &next.z)];
            at.goal.ranks.sum(&mut square)?;
            let before = length;
            length = (square[0] + dense::dot(&next.powers, &next.powers)).sqrt();
            if pass > 0 && length >= KEPT_LENGTH * before {
                break;
            }
        }
        if length <= INVARIANT * column.fold(0.0, |most, entry| entry.abs().max(most)) {
            return Ok(0.0);
        }
        column[count] = length;
        dense::scale(1.0 / length, &mut next.z);
        dense::scale(1.0 / length, &mut next.powers);
        Ok(length)
    }

    /// Sets `state` to `size` times the combination `y` of the basis, without the weights.
    fn assemble(&mut self, at: &Linearised, y: &[f64], size: f64) {
        self.state.fill(0.0);
        dense::subtract_rows(y, |index| &self.basis[index].z, &mut self.state);
        weigh(at, &mut self.state, |value, weight| -value * size / weight);
    }
}

fn weigh(at: &Linearised, v: &mut [f64], with: impl Fn(f64, f64) -> f64) {
    let fields = v.chunks_mut(at.shape.field_len().max(1));
    for (field, &weight) in fields.zip(at.goal.weights) {
        field
            .iter_mut()
            .for_each(|value| *value = with(*value, weight));
    }
}

fn most_vectors(at: &Linearised) -> usize {
    let doubles = BASIS_BYTES.min(MEMORY_SHARE * at.goal.max_memory) / size_of::<f64>() as f64;
    let affordable = (doubles / at.longest).min((doubles / SMALL_MATRICES).sqrt());
    let useful = MOST_VECTORS.min(at.longest as usize + MAX_TERMS);
    (affordable as usize).min(useful).max(FEWEST_VECTORS)
}
