//! Why data could not be resolved, in words that say what to do.

use super::feature::Feature;
use super::gauge::{Gauge, Point, along, unit};
use crate::error::{Error, Result, Status, fail};
use crate::field::Basis;
use crate::limits::Limits;
use crate::space::hermite::{Axis, MAX_ORDER};

/// A tail that keeps this share over a fourfold distance falls no faster than the power 20.
const ALGEBRAIC: f64 = 1e-12;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cause {
    Spread,
    Rounding,
    NoDecay,
    SlowTail,
    Rough,
}

impl Cause {
    /// Adds the cause to the error of the limit that was met.
    pub fn explain(self, mut error: Error) -> Error {
        let why = match self {
            Cause::Spread => {
                "the data has features too far apart, or too different in width, for one basis"
            }
            Cause::Rounding => {
                "the data lies so far out, or oscillates so fast, that rounding in the coordinates \
                 exceeds the tolerance; shift the origin or raise the tolerance"
            }
            Cause::NoDecay => {
                error.status = Status::NoDecay;
                "the data does not seem to decay in some direction, as its norm grows with the basis; \
                 ahs_set_background says what it tends to"
            }
            Cause::SlowTail => {
                "the likely cause is an algebraic tail, which Hermite functions resolve slowly"
            }
            Cause::Rough if error.status == Status::MemoryLimit => return error,
            Cause::Rough => {
                "the likely cause is a discontinuity or kink in the data, or else noise or very \
                 fine detail"
            }
        };
        error.message = format!("{}; {why}", error.message);
        error
    }
}

pub fn order_limit(limits: &Limits, axis: usize) -> Error {
    let (name, most) = (limits.name(axis), limits.max_order[axis].min(MAX_ORDER));
    let message = format!(
        "the order limit is reached: {name} needs more than the order {most} that the key \
         'order.max' allows"
    );
    Error::new(Status::OrderLimit, message)
}

pub fn stalled() -> Error {
    Error::new(
        Status::OrderLimit,
        "no order resolves the data to the tolerance",
    )
}

pub fn overflow() -> Error {
    Error::new(
        Status::Argument,
        "the norm of the data is too large for a double",
    )
}

pub fn demand_decay(features: &[Feature], limits: &Limits) -> Result<()> {
    if let Some(axis) = features.iter().rev().find_map(|feature| feature.endless) {
        fail!(
            NoDecay,
            "the data does not decay along {}, and Hermite functions hold only what vanishes far \
             out: say what it tends to with ahs_set_background, or give a hint with ahs_set_basis \
             if it decays only beyond 1e14",
            limits.name(axis)
        );
    }
    Ok(())
}

/// A bound on the relative noise that rounding the nodes puts into data that fills `basis`.
pub fn rounding(basis: &Basis) -> f64 {
    let of_axis = |axis: &Axis| {
        let (frame, radius) = (axis.frame, axis.radius());
        let reach = radius / frame.scale;
        let steepest = radius * frame.scale + frame.wavenumber.abs() + frame.chirp.abs() * reach;
        (frame.center.abs() + reach) * steepest
    };
    f64::EPSILON * basis.iter().map(of_axis).sum::<f64>()
}

/// Whether the data falls like a power well outside the basis.
pub fn has_slow_tail(gauge: &mut Gauge, basis: &Basis) -> Result<bool> {
    let center: Point = std::array::from_fn(|axis| basis.get(axis).map_or(0.0, |a| a.frame.center));
    let mut points = Vec::new();
    for (index, axis) in basis.iter().enumerate() {
        let reach = axis.radius() / axis.frame.scale;
        points
            .extend([16.0, 64.0, -16.0, -64.0].map(|by| along(&center, &unit(index), by * reach)));
    }
    let is_slow = |pair: &[f64]| pair[1] > ALGEBRAIC * pair[0];
    Ok(gauge.sizes(&points, None)?.chunks_exact(2).any(is_slow))
}
