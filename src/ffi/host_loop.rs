//! For a host that takes the time steps itself, or spreads the fields over ranks.

use super::arguments::{self, exact_input, finite, index, output};
use super::callbacks::{self, ahs_reduction};
use super::guard::{ahs_solver, collective, guard};
use std::ffi::c_void;

/// The order + 1 nodes of one axis in ascending order, and weights with which the sum of
/// `weights[j] * f(nodes[j])` approximates the integral of f. Either array may be NULL. On a
/// periodic axis they are evenly spaced, and the integral covers one period.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ahs_get_nodes(
    s: *mut ahs_solver,
    axis: i32,
    nodes: *mut f64,
    weights: *mut f64,
    out_len: i64,
) -> i32 {
    unsafe {
        guard(s, |solver| {
            let found = solver.nodes(index("axis", axis.into())?)?;
            for (out, values) in [(nodes, found.0), (weights, found.1)] {
                if !out.is_null() {
                    output("out", out, out_len, values.len())?.copy_from_slice(&values);
                }
            }
            Ok(())
        })
    }
}

/// Copies out the solution. `form` is `AHS_VALUES` or `AHS_COEFFICIENTS`; either way it takes
/// `size` doubles, or twice that in a complex solver.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ahs_get_state(
    s: *mut ahs_solver,
    form: i32,
    out: *mut f64,
    out_len: i64,
) -> i32 {
    unsafe {
        guard(s, |solver| {
            let form = arguments::form(form)?;
            output("out", out, out_len, solver.state_len()?)?.copy_from_slice(&solver.state(form)?);
            Ok(())
        })
    }
}

/// Replaces the solution and the time, on the present basis. After `ahs_set_basis` on every axis it
/// also serves as the initial data. `error.estimate` knows nothing of the host's own errors.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ahs_set_state(
    s: *mut ahs_solver,
    t: f64,
    form: i32,
    input: *const f64,
    input_len: i64,
) -> i32 {
    unsafe {
        collective(s, |solver| {
            let (t, form) = (finite("t", t)?, arguments::form(form)?);
            let input = exact_input(input, input_len, solver.state_len()?)?;
            solver.set_state(t, form, input)
        })
    }
}

/// The equation's right-hand side at time `t` for the state `input`, projected on the present
/// basis, in the same form. The handle's own state is untouched. `out` may be `input`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ahs_apply_rhs(
    s: *mut ahs_solver,
    t: f64,
    form: i32,
    input: *const f64,
    input_len: i64,
    out: *mut f64,
    out_len: i64,
) -> i32 {
    unsafe {
        guard(s, |solver| {
            let (t, form, len) = (finite("t", t)?, arguments::form(form)?, solver.state_len()?);
            let write = output("out", out, out_len, len)?;
            write.copy_from_slice(&solver.apply_rhs(
                t,
                form,
                exact_input(input, input_len, len)?,
            )?);
            Ok(())
        })
    }
}

/// The matrix A of a linear equation at time `t`, where the coefficients obey c' = -A c + F. It has
/// `size` rows and columns, is stored column by column, and is complex in a complex solver.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ahs_get_matrix(
    s: *mut ahs_solver,
    t: f64,
    out: *mut f64,
    out_len: i64,
) -> i32 {
    unsafe {
        guard(s, |solver| {
            let t = finite("t", t)?;
            output("out", out, out_len, solver.matrix_len()?)?.copy_from_slice(&solver.matrix(t)?);
            Ok(())
        })
    }
}

/// Projects the host's own arrays, such as a multistep history, from the basis before the last
/// `ahs_adapt`, `ahs_advance` or `ahs_set_basis` onto the present one.
///
/// `input` holds any whole number of fields on the old basis, and `out` receives as many on the
/// new. `out` may be `input`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ahs_carry(
    s: *mut ahs_solver,
    form: i32,
    input: *const f64,
    input_len: i64,
    out: *mut f64,
    out_len: i64,
) -> i32 {
    unsafe {
        guard(s, |solver| {
            let (form, len) = (
                arguments::form(form)?,
                arguments::length("input", input_len)?,
            );
            let write = output("out", out, out_len, solver.carried_len(len)?)?;
            write.copy_from_slice(&solver.carry(form, arguments::input("input", input, len)?)?);
            Ok(())
        })
    }
}

/// Makes ranks that each hold some members of the fields take the same decisions; NULL removes it.
///
/// Set it before the initial data, and give all ranks the same options. They must then make these
/// calls together: `ahs_set_initial`, `ahs_set_basis`, `ahs_set_state`, `ahs_advance`, `ahs_step`,
/// `ahs_adapt`, `ahs_projection_error`, reading an `indicator.*` key, and, if an option changed
/// after `ahs_set_initial`, the first call that needs the solution. If one of these fails on one
/// rank, it fails on all.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ahs_set_reduction(
    s: *mut ahs_solver,
    f: ahs_reduction,
    user: *mut c_void,
) -> i32 {
    unsafe {
        guard(s, |solver| {
            solver.set_reduction(callbacks::reduction(f, user));
            Ok(())
        })
    }
}
