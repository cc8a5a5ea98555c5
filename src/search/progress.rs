//! When the working basis is good enough, and when to give up.

use super::failure::{self, Cause};
use super::growth::Tail;
use crate::error::{Error, Result};
use crate::field::{Basis, Layout, MAX_DIMENSION};
use crate::limits::Limits;
use crate::linalg::norm;
use crate::space::hermite::{MAX_ORDER, good_node_count};

/// A basis that misses its share by less than this factor is not worth sampling again.
pub const LEEWAY: f64 = 1.5;

/// A flat spectrum below this share of the norm is taken for rounding in the data.
const NOISE: f64 = 1e-11;

/// Rounding that the frame explains is put up with to this many times the goal.
const TOLERATED_NOISE: f64 = 10.0;

/// Beyond this many values, a grid is sampled only if the rate of convergence gives hope.
const COSTLY_GRID: f64 = 2e6;

/// The search holds about 5 copies of its grid where a run holds 25.
const MEMORY_DISCOUNT: f64 = 4.0;

/// Every round adds a tenth or more to some order, so only a fault gets this far.
const MOST_ROUNDS: usize = 100;

/// A norm that gains this factor with each of two larger bases has no limit.
const STILL_GROWING: f64 = 1.04;

/// Forecasts in a row that must exceed the limits: the first rounds often show no decay at all.
const STRIKES: usize = 2;

pub struct Progress<'a> {
    limits: &'a Limits,
    layout: Layout,
    /// What each axis may leave unseen.
    target: f64,
    /// The tail of each axis when it last had to grow.
    earlier: [Option<Tail>; MAX_DIMENSION],
    /// The norm of the data in each round.
    norms: Vec<f64>,
    strikes: usize,
}

/// Whether a tail is the rounding of the data, and at most `most` unless it is tiny.
fn is_noise(basis: &Basis, tail: &Tail, most: f64) -> bool {
    let explained = (failure::rounding(basis) * tail.norm).min(most);
    tail.is_flat && tail.unseen <= explained.max(NOISE * tail.norm)
}

impl<'a> Progress<'a> {
    pub fn new(limits: &'a Limits, layout: Layout, target: f64) -> Self {
        Progress {
            limits,
            layout,
            target,
            earlier: Default::default(),
            norms: Vec::new(),
            strikes: 0,
        }
    }

    pub fn earlier(&self, axis: usize) -> Option<&Tail> {
        self.earlier[axis].as_ref()
    }

    /// Starts a round: the axes that must grow.
    pub fn open_axes(&mut self, basis: &Basis, tails: &[Tail], norms: &[f64]) -> Vec<usize> {
        self.norms.push(norm(norms));
        let is_open = |tail: &Tail| {
            tail.unseen > LEEWAY * self.target && !is_noise(basis, tail, TOLERATED_NOISE)
        };
        (0..basis.len())
            .filter(|&axis| is_open(&tails[axis]))
            .collect()
    }

    /// Ends a round: the basis to try next, or the limit met and the cause if that is known.
    pub fn advance(
        &mut self,
        basis: &Basis,
        wanted: &Basis,
        tails: &[Tail],
        open: &[usize],
    ) -> std::result::Result<Basis, (Error, Option<Cause>)> {
        if open
            .iter()
            .any(|&axis| is_noise(basis, &tails[axis], f64::INFINITY))
        {
            return Err((failure::stalled(), Some(Cause::Rounding)));
        }
        let (limits, layout) = (self.limits, self.layout);
        let (mut hoped, mut hopeless) = (*basis, None);
        for &axis in open {
            if let Some(earlier) = self.earlier[axis].replace(tails[axis]) {
                let [soonest, latest] = tails[axis].forecast(&earlier, self.target);
                hoped[axis].order = soonest;
                hopeless = hopeless.or((latest > MAX_ORDER).then_some(axis));
            }
        }
        let hope = afford(limits, &hoped, layout);
        self.strikes = if hope.is_ok() { 0 } else { self.strikes + 1 };

        let next = rounded(limits, *wanted);
        let is_costly = next.shape(layout).bytes()
            / (size_of::<f64>() * layout.members * layout.planes()) as f64
            > COSTLY_GRID;
        // An order just over the limit is tried at the limit, once.
        let is_stuck = (0..basis.len()).any(|axis| {
            let (wanted, next) = (wanted[axis].order, next[axis].order);
            wanted > next && (next == basis[axis].order || open.is_empty() && wanted > 2 * next)
        });
        let verdict = match () {
            _ if self.norms.len() >= MOST_ROUNDS => Err(failure::stalled()),
            _ if is_stuck => afford(limits, wanted, layout),
            _ if is_costly && self.strikes >= STRIKES => hope,
            _ => afford(limits, &next, layout),
        };
        verdict.map(|()| next).map_err(|error| {
            let keeps_growing = matches!(self.norms[..], [.., a, b, c] if b > STILL_GROWING * a && c > STILL_GROWING * b);
            let cause = match open.is_empty() {
                true => Some(Cause::Spread),
                false => keeps_growing.then_some(Cause::NoDecay),
            };
            // More memory is no cure where the order would run out next.
            let hopeless = hopeless.filter(|_| is_costly);
            (hopeless.map_or(error, |axis| failure::order_limit(limits, axis)), cause)
        })
    }
}

/// The largest working order: enough above the limit to see that a result within it is right.
fn most_order(limits: &Limits, axis: usize) -> usize {
    (2 * limits.max_order[axis].min(MAX_ORDER) + 31).min(MAX_ORDER - 1)
}

/// Even counts keep the nodes off the center, where formulas such as sin(x)/x are undefined.
pub fn rounded(limits: &Limits, mut basis: Basis) -> Basis {
    let is_cheap = basis.len() < 3;
    for (index, axis) in basis.iter_mut().enumerate() {
        let modes = axis.modes().min(MAX_ORDER);
        let modes = if is_cheap {
            good_node_count(modes)
        } else {
            modes
        };
        axis.order = (modes.next_multiple_of(2) - 1).min(most_order(limits, index));
    }
    basis
}

/// As `Limits::check`, for a working basis.
pub fn afford(limits: &Limits, basis: &Basis, layout: Layout) -> Result<()> {
    if let Some(axis) = (0..basis.len()).find(|&axis| basis[axis].order > most_order(limits, axis))
    {
        return Err(failure::order_limit(limits, axis));
    }
    if Limits::bytes(basis, layout) > MEMORY_DISCOUNT * limits.max_memory {
        return limits.check(basis, layout);
    }
    Ok(())
}
