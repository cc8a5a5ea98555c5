//! For a host that takes the time steps itself, or spreads the fields over ranks.
#![allow(unused)]
use super::*;
use std::ffi::{c_char, c_void};

/// The order + 1 nodes of one axis in ascending order, and weights with which the sum of
/// `weights[j] * f(nodes[j])` approximates the integral of f. Either array may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ahs_get_nodes(
    s: *mut ahs_solver,
    axis: i32,
    nodes: *mut f64,
    weights: *mut f64,
    out_len: i64,
) -> i32 {
    AHS_ERROR_INTERNAL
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
    AHS_ERROR_INTERNAL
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
    AHS_ERROR_INTERNAL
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
    AHS_ERROR_INTERNAL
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
    AHS_ERROR_INTERNAL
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
    AHS_ERROR_INTERNAL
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
    AHS_ERROR_INTERNAL
}
