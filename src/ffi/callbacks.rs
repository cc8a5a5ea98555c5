//! The host's function pointers, and the closures through which the numerics call them.

use super::guard::in_host;
use super::this_thread::{argument_count, replace_argument_count};
use crate::field::MAX_DIMENSION;
use crate::host::{HostFunction, HostMonitor, HostOperator};
use crate::linalg::subnormals::drop_subnormals;
use crate::ranks::HostReduction;
use std::ffi::c_void;
use std::rc::Rc;

/// A function of place and time, called on a batch of `count` points.
///
/// `points` holds all x, then all y. `args` holds one block of `count` values for each argument
/// that the text passes, and is NULL if it passes none. `out` receives `count` values. In a complex
/// solver `args` and `out` are complex; `points` never is.
///
/// Return 0, or 1 to have the step retried smaller, or a negative number to stop. A NaN in `out`
/// counts as a failure. While looking for data the library also asks for points very far out; it
/// masks floating-point traps for those calls.
pub type ahs_function = Option<
    unsafe extern "C" fn(
        t: f64,
        count: i64,
        points: *const f64,
        args: *const f64,
        out: *mut f64,
        user: *mut c_void,
    ) -> i32,
>;

/// A linear operator on the coefficients of one unknown.
///
/// `orders` holds the order of each of the `dimension` axes, and `frames` the center, scale,
/// wavenumber and chirp of axis 0, then of axis 1, and so on. Both differ from call to call: the
/// frame moves within a step, and errors are measured on more and on fewer modes than the solution
/// has. `input` and `out` hold `len` doubles each, laid out as a state.
///
/// Write to `out[m]` the inner product of basis function m with the operator's result.
/// Return as an `ahs_function` does.
pub type ahs_operator = Option<
    unsafe extern "C" fn(
        t: f64,
        dimension: i32,
        orders: *const i64,
        frames: *const f64,
        len: i64,
        input: *const f64,
        out: *mut f64,
        user: *mut c_void,
    ) -> i32,
>;

/// Hears of each accepted step: the time reached, the step's length and `error.estimate`.
/// Return 0 to go on, or anything else to cancel.
pub type ahs_monitor =
    Option<unsafe extern "C" fn(t: f64, dt: f64, estimate: f64, user: *mut c_void) -> i32>;

/// Replaces each of `count` values by its sum (`AHS_SUM`) or maximum (`AHS_MAX`) over all ranks,
/// as `MPI_Allreduce` does in place. Every rank must receive the same bits. Return 0 on success.
pub type ahs_reduction = Option<
    unsafe extern "C" fn(operation: i32, count: i64, values: *mut f64, user: *mut c_void) -> i32,
>;

/// Inside an `ahs_function`, the number of blocks in its `args`; elsewhere 0. A task or fiber must
/// ask before it first yields: the number stays behind on the thread that it leaves.
#[unsafe(no_mangle)]
pub extern "C" fn ahs_argument_count() -> i32 {
    argument_count()
}

// SAFETY, for all four: the host vouches that `f` and `user` stay valid while they are bound, and
// each pointer passed comes from a live slice of the documented length.

pub(super) fn function(f: ahs_function, user: *mut c_void) -> Option<HostFunction> {
    let f = f?;
    Some(Rc::new(move |batch, out| {
        let blocks = batch.args.len() / out.len().max(1);
        let args = if blocks == 0 {
            std::ptr::null()
        } else {
            batch.args.as_ptr()
        };
        let (count, points) = (batch.count as i64, batch.points.as_ptr());
        let outer = replace_argument_count(blocks as i32);
        let code = in_host(batch.probing, || unsafe {
            f(batch.t, count, points, args, out.as_mut_ptr(), user)
        });
        replace_argument_count(outer);
        drop_subnormals(out);
        code
    }))
}

pub(super) fn operator(f: ahs_operator, user: *mut c_void) -> Option<HostOperator> {
    let f = f?;
    Some(Rc::new(move |t, basis, input, out| {
        assert_eq!(input.len(), out.len());
        let mut orders = [0; MAX_DIMENSION];
        let mut frames = [[0.0; 4]; MAX_DIMENSION];
        for (index, axis) in basis.iter().enumerate() {
            orders[index] = axis.order as i64;
            frames[index] = [
                axis.frame.center,
                axis.frame.scale,
                axis.frame.wavenumber,
                axis.frame.chirp,
            ];
        }
        let (dimension, len) = (basis.len() as i32, input.len() as i64);
        let (orders, frames) = (orders.as_ptr(), frames.as_flattened().as_ptr());
        in_host(false, || unsafe {
            f(
                t,
                dimension,
                orders,
                frames,
                len,
                input.as_ptr(),
                out.as_mut_ptr(),
                user,
            )
        })
    }))
}

pub(super) fn monitor(f: ahs_monitor, user: *mut c_void) -> Option<HostMonitor> {
    let f = f?;
    Some(Rc::new(move |t, dt, estimate| {
        in_host(false, || unsafe { f(t, dt, estimate, user) })
    }))
}

pub(super) fn reduction(f: ahs_reduction, user: *mut c_void) -> Option<HostReduction> {
    let f = f?;
    Some(Rc::new(move |operation, values| {
        in_host(false, || unsafe {
            f(
                operation as i32,
                values.len() as i64,
                values.as_mut_ptr(),
                user,
            )
        })
    }))
}
