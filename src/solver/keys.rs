//! The one table of keys. Validation, the listing and the checkpoint's records all follow from it.

use super::{Controller, Method, Run, Settings, Solver};
use crate::error::{Result, fail};
use crate::estimate::{Indicators, indicators};
use crate::settings::{AxisKind, Direction};
use crate::space::hermite::MAX_ORDER;
use Domain::{Int, Real, Word};
use Scope::{PerAxis, PerUnknown, Single};
use std::ffi::CStr;

pub(super) const LOOSEST_TOLERANCE: f64 = 0.1;

/// A little below what is usable in general, since short runs can reach it.
const TIGHTEST_TOLERANCE: f64 = 1e-14;

/// More threads than this are a mistake.
const MOST_THREADS: i64 = 1024;

pub struct Key {
    pub name: &'static CStr,
    pub default: &'static CStr,
    pub meaning: &'static CStr,
    pub(super) scope: Scope,
    pub(super) domain: Domain,
    pub(super) access: Access,
}

/// Which suffix a key takes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Scope {
    Single,
    PerAxis,
    PerUnknown,
}

/// Every value travels as an `f64`. A word travels as its place in the list, which only grows.
#[derive(Clone, Copy)]
pub(super) enum Domain {
    /// Finite, and passing a test that the text describes.
    Real(fn(f64) -> bool, &'static str),
    Int(i64, i64),
    Word(&'static [&'static str]),
}

/// The `usize` is the axis or unknown that the suffix names.
pub(super) enum Access {
    Setting {
        get: fn(&Settings, usize) -> f64,
        set: fn(&mut Settings, usize, f64),
    },
    Reading(fn(&mut Solver, Option<usize>) -> Result<f64>),
}

impl Key {
    pub(super) fn label(&self) -> &'static str {
        self.name.to_str().unwrap_or_default()
    }

    pub fn type_name(&self) -> &'static CStr {
        match self.domain {
            Real(..) => c"real",
            Int(..) => c"int",
            Word(_) => c"string",
        }
    }

    pub fn access(&self) -> &'static CStr {
        match (&self.access, self.scope) {
            (Access::Setting { .. }, PerAxis) => c"read-write, per axis",
            (Access::Setting { .. }, _) => c"read-write",
            (Access::Reading(_), Single) => c"read-only",
            (Access::Reading(_), PerAxis) => c"read-only, per axis",
            (Access::Reading(_), PerUnknown) => c"read-only, per unknown",
        }
    }
}

/// A field of `Settings`, as the number that stands for it.
trait Stored: Copy {
    fn number(self) -> f64;
    fn from_number(number: f64) -> Self;
}

macro_rules! stored {
    (numbers: $($type:ty),+) => {$(
        impl Stored for $type {
            fn number(self) -> f64 { self as f64 }
            fn from_number(number: f64) -> Self { number as Self }
        }
    )+};
    ($type:ty: $($value:expr),+) => {
        impl Stored for $type {
            fn number(self) -> f64 { self as u8 as f64 }
            fn from_number(number: f64) -> Self { [$($value),+][number as usize] }
        }
    };
}

stored!(numbers: f64, u64, usize);
stored!(bool: false, true);
stored!(Controller: Self::Tolerance, Self::Threshold, Self::Off);
stored!(Method: Self::Auto, Self::Explicit, Self::Exponential, Self::Splitting, Self::Multistep, Self::Exact);
stored!(AxisKind: Self::Auto, Self::Hermite, Self::Fourier);
stored!(Direction: Self::Both, Self::Left, Self::Right, Self::None);

macro_rules! setting {
    ($name:literal = $default:literal, $domain:expr, $field:ident, $meaning:literal) => {
        setting!($name, $default, Single, $domain, $meaning, |s, _axis| s.$field)
    };
    ($name:literal = $default:literal, $domain:expr, $list:ident[] $(.$field:ident)?, $meaning:literal) => {
        setting!($name, $default, PerAxis, $domain, $meaning, |s, axis| s.$list[axis] $(.$field)?)
    };
    ($name:literal, $default:literal, $scope:ident, $domain:expr, $meaning:literal, |$s:ident, $axis:ident| $place:expr) => {
        Key {
            name: $name,
            default: $default,
            meaning: $meaning,
            scope: $scope,
            domain: $domain,
            access: Access::Setting {
                get: |$s, $axis| $place.number(),
                set: |$s, $axis, number| $place = Stored::from_number(number),
            },
        }
    };
}

const fn reading(
    name: &'static CStr,
    domain: Domain,
    scope: Scope,
    meaning: &'static CStr,
    read: fn(&mut Solver, Option<usize>) -> Result<f64>,
) -> Key {
    Key {
        name,
        default: c"",
        meaning,
        scope,
        domain,
        access: Access::Reading(read),
    }
}

/// Something that the run adds up, which is 0 before it starts.
fn tally(solver: &Solver, read: fn(&Run) -> f64) -> Result<f64> {
    Ok(solver.run.as_ref().map_or(0.0, read))
}

fn declared(solver: &Solver, count: usize) -> Result<f64> {
    solver.dimension().map(|_| count as f64)
}

fn indicator(solver: &mut Solver, axis: Option<usize>, pick: fn(Indicators) -> f64) -> Result<f64> {
    solver.check_loaded_parts()?;
    let mut axes = axis.map_or(0..solver.dimension()?, |axis| axis..axis + 1);
    if solver.has_period() {
        return axes.try_fold(0.0, |most, axis| {
            Ok(pick(solver.working_indicators(axis)?).max(most))
        });
    }
    let ranks = solver.setup.ranks.clone();
    let u = solver.view(false)?;
    axes.try_fold(0.0, |most, axis| {
        Ok(pick(indicators(u, axis, &ranks)?).max(most))
    })
}

fn active_basis(solver: &mut Solver, axis: Option<usize>) -> Result<f64> {
    let (dimension, settings) = (solver.dimension()?, &solver.setup.settings);
    let is_fourier = |axis: usize| match &solver.run {
        Some(run) => run.is_fourier(axis),
        None => settings.period[axis] > 0.0,
    };
    if axis.is_none() && (1..dimension).any(|axis| is_fourier(axis) != is_fourier(0)) {
        let first = &solver.setup.names.coordinates[0];
        fail!(
            Key,
            "basis.active differs between the axes; name one, as in 'basis.active.{first}'"
        );
    }
    Ok(is_fourier(axis.unwrap_or(0)).number())
}

const ANY: Domain = Real(|_| true, "");
const POSITIVE: Domain = Real(|value| value > 0.0, "positive");
const FROM_ZERO: Domain = Real(|value| value >= 0.0, "at least 0");
const ABOVE_ONE: Domain = Real(|value| value > 1.0, "above 1");
const FROM_ONE: Domain = Real(|value| value >= 1.0, "at least 1");
const TOLERANCE: Domain = Real(
    |value| (TIGHTEST_TOLERANCE..=LOOSEST_TOLERANCE).contains(&value),
    "from 1e-14 to 0.1",
);
const LENGTH: Domain = Real(
    |value| value == 0.0 || (1e-100..=1e100).contains(&value),
    "0, or from 1e-100 to 1e100",
);
const PLACE: Domain = Real(|value| value.abs() <= 1e100, "at most 1e100 in size");
const SWITCH: Domain = Int(0, 1);
const COUNT: Domain = Int(0, i64::MAX);
const ORDER: Domain = Int(0, MAX_ORDER as i64);

#[rustfmt::skip]
pub static KEYS: &[Key] = &[
    setting!(c"tolerance" = c"1e-8", TOLERANCE, tolerance,
        c"Goal for the relative L2 error of a run; usable from 1e-2 to 1e-12."),
    setting!(c"error.limit" = c"0", FROM_ZERO, error_limit,
        c"Tolerance controller: a call fails if the estimate ends above this; 0 means 100 x tolerance."),
    setting!(c"controller" = c"tolerance", Word(&["tolerance", "threshold", "off"]), controller,
        c"What chooses the basis: tolerance, threshold (the paper's method) or off."),
    setting!(c"stepper" = c"auto", Word(&["auto", "explicit", "exponential", "splitting", "multistep", "exact"]), stepper,
        c"How time steps are taken: auto, explicit, exponential, splitting, multistep or exact."),
    setting!(c"tilt" = c"1", SWITCH, tilt,
        c"1 lets the frame tilt where that pays, 0 keeps it along the axes."),
    setting!(c"basis" = c"auto", Word(&["auto", "hermite", "fourier"]), basis[],
        c"The kind of axis that a run works on: auto, hermite or fourier."),
    setting!(c"period" = c"0", LENGTH, period[],
        c"The period of the axis, or 0 for the whole line. Set it before the initial data."),
    setting!(c"period.center" = c"0", PLACE, period_center[],
        c"The middle of the period on which formulas are read."),
    setting!(c"dt" = c"0", FROM_ZERO, dt,
        c"A fixed step for ahs_advance; 0 lets the library choose."),
    setting!(c"threads" = c"1", Int(1, MOST_THREADS), threads,
        c"Threads that this handle may use."),
    setting!(c"max_memory" = c"4294967296", POSITIVE, max_memory,
        c"Bytes that this handle may need, checked before allocating; the machine's memory caps it."),
    setting!(c"max_steps" = c"10000000", Int(1, i64::MAX), max_steps,
        c"Steps that one call may attempt."),
    setting!(c"order.max" = c"4096", ORDER, max_order[],
        c"The highest order allowed."),
    setting!(c"transfer" = c"projection", Word(&["projection", "interpolation"]), interpolate,
        c"Threshold controller: change basis by projection or interpolation."),
    setting!(c"move.direction" = c"both", Word(&["both", "left", "right", "none"]), axes[].move_direction,
        c"Threshold controller: where the center may move: both, left, right or none."),
    setting!(c"move.threshold" = c"1.00005", ABOVE_ONE, axes[].move_threshold,
        c"Threshold controller: move when an exterior indicator has grown by this factor (mu > 1)."),
    setting!(c"move.step" = c"1e-4", POSITIVE, axes[].move_step,
        c"Threshold controller: moves are multiples of this (delta, at most move.max)."),
    setting!(c"move.max" = c"0.01", POSITIVE, axes[].move_max,
        c"Threshold controller: the longest move in one adaptation (d_max)."),
    setting!(c"scale.enabled" = c"1", SWITCH, axes[].scale_enabled,
        c"Threshold controller: 1 lets the scale change, 0 keeps it."),
    setting!(c"scale.ratio" = c"0.99", Real(|value| value > 0.0 && value < 1.0, "above 0 and below 1"), axes[].scale_ratio,
        c"Threshold controller: the scale changes by powers of this (0 < q < 1)."),
    setting!(c"scale.threshold" = c"1.02", FROM_ONE, axes[].scale_threshold,
        c"Threshold controller: widen when the frequency indicator has grown by this factor (nu >= 1)."),
    setting!(c"scale.min" = c"0.2", POSITIVE, axes[].scale_min,
        c"Threshold controller: the least scale (beta)."),
    setting!(c"scale.max" = c"5", POSITIVE, axes[].scale_max,
        c"Threshold controller: the greatest scale (beta)."),
    setting!(c"order.enabled" = c"1", SWITCH, axes[].order_enabled,
        c"Threshold controller: 1 lets the order change, 0 keeps it."),
    setting!(c"order.refine" = c"1.05", ABOVE_ONE, axes[].order_refine,
        c"Threshold controller: refine when the frequency indicator has grown by this factor (eta > 1)."),
    setting!(c"order.coarsen" = c"1.02", ABOVE_ONE, axes[].order_coarsen,
        c"Threshold controller: coarsen when it has shrunk by this factor (eta_0 > 1)."),
    setting!(c"order.growth" = c"1.02", FROM_ONE, axes[].order_growth,
        c"Threshold controller: each refinement multiplies eta by this (gamma >= 1)."),
    setting!(c"order.max_increase" = c"6", Int(1, MAX_ORDER as i64), axes[].order_max_increase,
        c"Threshold controller: the most modes added in one adaptation (N_max)."),
    setting!(c"order.min" = c"6", ORDER, axes[].order_min,
        c"Threshold controller: coarsening stops at this order."),

    reading(c"dimension", COUNT, Single, c"The number of coordinates.",
        |s, _| declared(s, s.setup.names.coordinates.len())),
    reading(c"unknowns", COUNT, Single, c"The number of unknowns; an array counts once.",
        |s, _| declared(s, s.setup.names.unknowns.len())),
    reading(c"members", COUNT, Single, c"Fields in each unknown: 100 for f[100], else 1.",
        |s, _| declared(s, s.setup.names.members)),
    reading(c"scalar", SWITCH, Single, c"AHS_REAL or AHS_COMPLEX.",
        |s, _| declared(s, s.setup.names.complex.into())),
    reading(c"size", COUNT, Single, c"Coefficients of all fields together; a complex one counts once.",
        |s, _| Ok(s.basis()?.shape(s.setup.names.layout()).host_len().number() / s.setup.names.layout().parts().number())),
    reading(c"time", ANY, Single, c"The time of the solution.",
        |s, _| s.time()),
    reading(c"steps", COUNT, Single, c"Accepted steps in this run.",
        |s, _| tally(s, |run| run.counters.steps.number())),
    reading(c"steps.exponential", COUNT, Single, c"How many of them were exponential.",
        |s, _| tally(s, |run| run.counters.exponential_steps.number())),
    reading(c"rejections", COUNT, Single, c"Steps that were rejected and redone.",
        |s, _| tally(s, |run| run.counters.rejections.number())),
    reading(c"evaluations", COUNT, Single, c"Evaluations of the right-hand side.",
        |s, _| tally(s, |run| run.counters.evaluations.number())),
    reading(c"dt.last", ANY, Single, c"The length of the last accepted step.",
        |s, _| tally(s, Run::last_step)),
    reading(c"stepper.active", Word(&["explicit", "exponential", "splitting", "multistep", "exact"]), Single,
        c"The stepper now in use: explicit, exponential, splitting, multistep or exact.",
        |s, _| tally(s, |run| run.method().number() - 1.0)),
    reading(c"basis.active", Word(&["hermite", "fourier"]), PerAxis, c"The kind of axis now in use: hermite or fourier.",
        active_basis),
    reading(c"tilt.active", SWITCH, Single, c"1 if the frame now in use is tilted.",
        |s, _| tally(s, |run| run.is_tilted().number())),
    reading(c"size.active", COUNT, Single, c"The size of the space now in use; 'size' is that of the Hermite basis that the host sees.",
        |s, _| s.started().map(|(run, _)| run.working_shape()).map(|shape| (shape.host_len() / shape.layout.parts()).number())),
    reading(c"error.estimate", ANY, PerUnknown, c"The estimated relative L2 error so far.",
        |s, unknown| Ok(s.started()?.0.estimate(unknown).total)),
    reading(c"error.initial", ANY, PerUnknown, c"Its part from projecting the initial data.",
        |s, unknown| Ok(s.started()?.0.estimate(unknown).initial)),
    reading(c"error.time", ANY, PerUnknown, c"Its part from the time steps.",
        |s, unknown| Ok(s.started()?.0.estimate(unknown).time)),
    reading(c"error.truncation", ANY, PerUnknown, c"Its part from what spilled past the order.",
        |s, unknown| Ok(s.started()?.0.estimate(unknown).truncation)),
    reading(c"error.aliasing", ANY, PerUnknown, c"Its part from evaluating terms at nodes.",
        |s, unknown| Ok(s.started()?.0.estimate(unknown).aliasing)),
    reading(c"error.adaptation", ANY, PerUnknown, c"Its part from changes of basis.",
        |s, unknown| Ok(s.started()?.0.estimate(unknown).adaptation)),
    reading(c"error.rounding", ANY, PerUnknown, c"Its part from rounding.",
        |s, unknown| Ok(s.started()?.0.estimate(unknown).rounding)),
    reading(c"bound.move", ANY, Single, c"The paper's bound e_M on the absolute L2 error from all moves.",
        |s, _| tally(s, |run| run.journal.bounds.moving)),
    reading(c"bound.scale", ANY, Single, c"The paper's bound e_S on that from all changes of scale.",
        |s, _| tally(s, |run| run.journal.bounds.scaling)),
    reading(c"bound.coarsen", ANY, Single, c"The paper's bound e_C on that from all coarsening.",
        |s, _| tally(s, |run| run.journal.bounds.coarsening)),
    reading(c"loss.move", ANY, Single, c"The sum of the absolute L2 norms that moves really lost.",
        |s, _| tally(s, |run| run.journal.losses.moving)),
    reading(c"loss.scale", ANY, Single, c"The same for changes of scale.",
        |s, _| tally(s, |run| run.journal.losses.scaling)),
    reading(c"loss.coarsen", ANY, Single, c"The same for coarsening.",
        |s, _| tally(s, |run| run.journal.losses.coarsening)),
    reading(c"indicator.frequency", ANY, PerAxis, c"The paper's frequency indicator F.",
        |s, axis| indicator(s, axis, |found| found.frequency)),
    reading(c"indicator.left", ANY, PerAxis, c"The paper's left exterior-error indicator E_L.",
        |s, axis| indicator(s, axis, |found| found.left)),
    reading(c"indicator.right", ANY, PerAxis, c"The paper's right exterior-error indicator E_R.",
        |s, axis| indicator(s, axis, |found| found.right)),
    reading(c"history.first", COUNT, Single, c"The index of the oldest event that ahs_get_event still has.",
        |s, _| tally(s, |run| run.journal.first().number())),
    reading(c"history.count", COUNT, Single, c"The number of events in this run.",
        |s, _| tally(s, |run| run.journal.count().number())),
];
