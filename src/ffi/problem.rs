//! Stating the problem: names, equation and initial data.

use super::arguments::{finite, index, input, length, product, required, steady, string};
use super::callbacks::{self, ahs_function, ahs_operator};
use super::guard::{ahs_solver, collective_start, guard};
use super::{AHS_COMPLEX, AHS_OUTSIDE_EDGE, AHS_OUTSIDE_ZERO, AHS_REAL};
use crate::error::fail;
use crate::linalg::large;
use crate::table::Table;
use num_complex::Complex64;
use std::ffi::{c_char, c_void};

/// Names the coordinates (1 to 6, as in "x y") and the unknowns (as in "u v"), once per handle.
/// "f[100]" declares an array of 100 fields on one basis, which the text numbers by `index`.
/// `scalar` is `AHS_REAL` or `AHS_COMPLEX`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ahs_declare(
    s: *mut ahs_solver,
    coordinates: *const c_char,
    unknowns: *const c_char,
    scalar: i32,
) -> i32 {
    unsafe {
        guard(s, |solver| {
            if scalar != AHS_REAL && scalar != AHS_COMPLEX {
                fail!(
                    Argument,
                    "scalar is {scalar}; it must be AHS_REAL or AHS_COMPLEX"
                );
            }
            let coordinates = string("coordinates", coordinates)?;
            solver.declare(
                &coordinates,
                &string("unknowns", unknowns)?,
                scalar == AHS_COMPLEX,
            )
        })
    }
}

/// Defines or changes a named constant for the texts. `im` must be 0 in a real solver. A change
/// applies to the equation from now on; initial data keeps the value it was given with.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ahs_set_parameter(
    s: *mut ahs_solver,
    name: *const c_char,
    re: f64,
    im: f64,
) -> i32 {
    unsafe {
        guard(s, |solver| {
            let value = Complex64::new(finite("re", re)?, finite("im", im)?);
            solver.set_parameter(&string("name", name)?, value)
        })
    }
}

/// Lets the texts call `f` as `name`, or with arguments as in `name(u, u_x)`. Binding a name again
/// replaces its callback. `user` is handed to every call; `flags` is 0 or `AHS_STEADY`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ahs_bind_function(
    s: *mut ahs_solver,
    name: *const c_char,
    f: ahs_function,
    user: *mut c_void,
    flags: i32,
) -> i32 {
    unsafe {
        guard(s, |solver| {
            let f = required("f", callbacks::function(f, user))?;
            solver.bind_function(&string("name", name)?, f, steady(flags)?)
        })
    }
}

/// Lets the texts use values on a tensor grid as `name`, wherever a bound function can stand. They
/// are copied, interpolated smoothly and saved in checkpoints. Binding a name again replaces them.
///
/// `counts`, `coordinates` and `values` are laid out as in `ahs_evaluate_grid`. Coordinates ascend,
/// evenly spaced or not. The table does not vary along an axis whose count is 1. A complex solver
/// takes real or complex values, as `values_len` tells. `name(x - t)` reads the table elsewhere.
///
/// `outside` is `AHS_OUTSIDE_ZERO` or `AHS_OUTSIDE_EDGE`. A table that ends within 1e-4 of its
/// height from zero, or from a level, joins the outside smoothly, without a jump or a kink. A table
/// that fills the period of its axis repeats.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ahs_bind_table(
    s: *mut ahs_solver,
    name: *const c_char,
    counts: *const i64,
    coordinates: *const f64,
    values: *const f64,
    values_len: i64,
    outside: i32,
) -> i32 {
    unsafe {
        guard(s, |solver| {
            let (name, len) = (string("name", name)?, length("values", values_len)?);
            if outside != AHS_OUTSIDE_ZERO && outside != AHS_OUTSIDE_EDGE {
                fail!(
                    Argument,
                    "outside is {outside}; it must be AHS_OUTSIDE_ZERO or AHS_OUTSIDE_EDGE"
                );
            }
            let counts = input("counts", counts, solver.dimension()?)?.iter();
            let counts: Vec<_> = counts
                .map(|&count| index("a count", count))
                .collect::<Result<_, _>>()?;
            let points = product(counts.iter().map(|&count| count.max(1)))?;
            solver.check_table_size(points.max(len))?;
            let mut rest = input("coordinates", coordinates, counts.iter().sum())?;
            let axes = counts.iter().filter_map(|&count| rest.split_off(..count));
            let table = Table {
                axes: axes.map(large::copy).collect(),
                values: large::copy(input("values", values, len)?),
                holds_edge: outside == AHS_OUTSIDE_EDGE,
            };
            solver.bind_table(&name, table)
        })
    }
}

/// Lets the equation apply the linear operator `f` as `name(u)`. The rest is as in
/// `ahs_bind_function`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ahs_bind_operator(
    s: *mut ahs_solver,
    name: *const c_char,
    f: ahs_operator,
    user: *mut c_void,
    flags: i32,
) -> i32 {
    unsafe {
        guard(s, |solver| {
            let f = required("f", callbacks::operator(f, user))?;
            solver.bind_operator(&string("name", name)?, f, steady(flags)?)
        })
    }
}

/// Sets the equation, as in "u_t = u_xx - x*u_x": one statement for each unknown, on its own line
/// or after a `;`. The names it uses must exist. It may be replaced in the middle of a run.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ahs_set_equation(s: *mut ahs_solver, text: *const c_char) -> i32 {
    unsafe { guard(s, |solver| solver.set_equation(&string("text", text)?)) }
}

/// Says what unknowns tend to far out, as in "u = tanh(x - t)": a smooth formula in the coordinates,
/// t and the parameters. Call it before the initial data. An unknown that the text leaves out tends
/// to zero, and an empty text removes the background.
///
/// The library then expands u minus its background, and that is what a state holds. The equation,
/// the initial data and expressions still speak of u. The tolerance is relative to the norm of u over
/// the region that the basis covers. A background that leaves a remainder of the data, or of the
/// equation, that does not decay gives `AHS_ERROR_NO_DECAY`. Throughout a run it keeps the
/// parameters that `ahs_set_initial` found.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ahs_set_background(s: *mut ahs_solver, text: *const c_char) -> i32 {
    unsafe { guard(s, |solver| solver.set_background(&string("text", text)?)) }
}

/// Starts a new run at time `t0` from data such as "u = exp(-x^2)".
///
/// The data is projected again if the tolerance, the controller or a limit changes before the first
/// step, so options may follow this call. For the same reason large data, and data that exceeds a
/// limit, is projected only when it is first needed; that call then reports any failure. Once the
/// host has taken nodes or a state, only `ahs_advance` projects again.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ahs_set_initial(s: *mut ahs_solver, t0: f64, text: *const c_char) -> i32 {
    unsafe {
        collective_start(s, |solver| {
            solver.start_run(finite("t0", t0)?, &string("text", text)?)
        })
    }
}

/// Says that the data may jump at time `t`, so that no step crosses it. A step that ends there sees
/// the data from just before `t`, and the next from just after.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ahs_add_stop(s: *mut ahs_solver, t: f64) -> i32 {
    unsafe { guard(s, |solver| solver.add_stop(finite("t", t)?)) }
}
