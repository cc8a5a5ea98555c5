//! Moving the solution forward and changing its basis.

use super::arguments::{self, finite, store};
use super::callbacks::{self, ahs_monitor};
use super::guard::{ahs_solver, collective, guard};
use crate::space::hermite::{Axis, Frame};
use std::ffi::c_void;

/// Steps and adapts until exactly time `t`, which must not lie in the past.
///
/// After a failure the handle holds the last accepted step, whose time is the key `time`. Under the
/// `tolerance` controller the status is `AHS_ERROR_ACCURACY` if `error.estimate` ends above the key
/// `error.limit`, or passes it for good on the way; another call goes on regardless. The first call
/// after `ahs_set_initial` may start over, more strictly, if the equation amplifies errors.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ahs_advance(s: *mut ahs_solver, t: f64) -> i32 {
    unsafe { collective(s, |solver| solver.advance(finite("t", t)?)) }
}

/// Goes `dt` > 0 forward on the present basis. Call `ahs_adapt` between steps.
///
/// Under the `tolerance` controller the step is divided as the tolerance demands, and is undone
/// with `AHS_ERROR_ACCURACY` if the solution outruns the basis.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ahs_step(s: *mut ahs_solver, dt: f64) -> i32 {
    unsafe { collective(s, |solver| solver.step(finite("dt", dt)?)) }
}

/// Lets the controller move, scale and change the order of the basis, while time stands. It needs
/// no equation. `changed`, which may be NULL, receives 1 if the basis changed and 0 if not.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ahs_adapt(s: *mut ahs_solver, changed: *mut i32) -> i32 {
    unsafe {
        collective(s, |solver| {
            store(changed, solver.adapt()?.into());
            Ok(())
        })
    }
}

/// Has `f` called after each accepted step; NULL removes it. If `f` cancels, the running call gives
/// `AHS_ERROR_CANCELLED`, and a later one goes on from there.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ahs_set_monitor(
    s: *mut ahs_solver,
    f: ahs_monitor,
    user: *mut c_void,
) -> i32 {
    unsafe {
        guard(s, |solver| {
            solver.set_monitor(callbacks::monitor(f, user));
            Ok(())
        })
    }
}

/// Reads the basis of one axis. Any output may be NULL.
///
/// With y = x - center and psi_n the orthonormal Hermite function, function n = 0..order is
/// `sqrt(scale) psi_n(scale y) exp(i (wavenumber y + chirp y^2 / 2))`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ahs_get_basis(
    s: *mut ahs_solver,
    axis: i32,
    order: *mut i64,
    center: *mut f64,
    scale: *mut f64,
    wavenumber: *mut f64,
    chirp: *mut f64,
) -> i32 {
    unsafe {
        guard(s, |solver| {
            let found = solver.axis(arguments::index("axis", axis.into())?)?;
            store(order, found.order as i64);
            store(center, found.frame.center);
            store(scale, found.frame.scale);
            store(wavenumber, found.frame.wavenumber);
            store(chirp, found.frame.chirp);
            Ok(())
        })
    }
}

/// Sets the basis of one axis: `order` from 0 to 4096, `scale` > 0, and `wavenumber` and `chirp` 0
/// in a real solver.
///
/// Before the initial data this is a hint where to look; with the `threshold` and `off` controllers
/// it is the basis. After the initial data it projects the solution onto that basis, and what is
/// lost counts in `error.estimate`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ahs_set_basis(
    s: *mut ahs_solver,
    axis: i32,
    order: i64,
    center: f64,
    scale: f64,
    wavenumber: f64,
    chirp: f64,
) -> i32 {
    unsafe {
        collective(s, |solver| {
            let order = arguments::index("order", order)?;
            let frame = Frame {
                center,
                scale,
                wavenumber,
                chirp,
            };
            solver.set_axis(
                arguments::index("axis", axis.into())?,
                Axis { order, frame },
            )
        })
    }
}

/// Reads one adaptation from the history. `index` runs from the key `history.first` up to, but not
/// including, `history.count`; older events have been dropped.
///
/// `kind` is one of `AHS_EVENT_*`; `from` and `to` are the old and new value of what changed;
/// `indicator` is the value that prompted it; `loss` is the L2 norm of what it lost. Any output may
/// be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ahs_get_event(
    s: *mut ahs_solver,
    index: i64,
    t: *mut f64,
    axis: *mut i32,
    kind: *mut i32,
    from: *mut f64,
    to: *mut f64,
    indicator: *mut f64,
    loss: *mut f64,
) -> i32 {
    unsafe {
        guard(s, |solver| {
            let event = solver.event(arguments::index("index", index)? as u64)?;
            store(t, event.t);
            store(axis, event.axis as i32);
            store(kind, event.kind as i32);
            store(from, event.from);
            store(to, event.to);
            store(indicator, event.indicator);
            store(loss, event.loss);
            Ok(())
        })
    }
}
