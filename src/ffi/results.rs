//! Values and integrals of expressions in the solution.

use super::arguments::{index, input, output, place, product, string};
use super::guard::{ahs_solver, collective, guard};
use std::ffi::c_char;

/// Evaluates an expression such as "u" or "abs2(u_x) + x*v" at the present time, at `count` points
/// anywhere in space. `points` holds all x, then all y.
///
/// `out` receives `count` values, complex in a complex solver even if the expression is real. With
/// an array of fields it receives that block for each member in turn, unless the expression picks
/// one, as "f[3]" does.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ahs_evaluate(
    s: *mut ahs_solver,
    expression: *const c_char,
    count: i64,
    points: *const f64,
    out: *mut f64,
    out_len: i64,
) -> i32 {
    unsafe {
        guard(s, |solver| {
            let (expression, count) = (string("expression", expression)?, index("count", count)?);
            let needed = product([count, solver.values_per_point(&expression)?])?;
            let write = output("out", out, out_len, needed)?;
            let points = input("points", points, product([count, solver.dimension()?])?)?;
            write.copy_from_slice(&solver.evaluate(&expression, points)?);
            Ok(())
        })
    }
}

/// As `ahs_evaluate`, on a tensor grid, which is much faster. `counts` holds the number of points
/// on each axis, and `coordinates` those of x, then those of y. In `out`, x runs fastest.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ahs_evaluate_grid(
    s: *mut ahs_solver,
    expression: *const c_char,
    counts: *const i64,
    coordinates: *const f64,
    out: *mut f64,
    out_len: i64,
) -> i32 {
    unsafe {
        guard(s, |solver| {
            let expression = string("expression", expression)?;
            let counts = input("counts", counts, solver.dimension()?)?.iter();
            let counts: Vec<_> = counts
                .map(|&count| index("a count", count))
                .collect::<Result<_, _>>()?;
            let points = product(counts.iter().copied())?;
            let write = output(
                "out",
                out,
                out_len,
                product([points, solver.values_per_point(&expression)?])?,
            )?;
            if points > 0 {
                let mut rest = input("coordinates", coordinates, counts.iter().sum())?;
                let axes: Vec<_> = counts
                    .iter()
                    .filter_map(|&count| rest.split_off(..count))
                    .collect();
                write.copy_from_slice(&solver.evaluate_grid(&expression, &axes)?);
            }
            Ok(())
        })
    }
}

/// Integrates an expression such as "x*u" or "abs2(u - exp(-x^2))" over all space, at the present
/// time. `out` receives one value, laid out as by `ahs_evaluate`.
///
/// The quadrature is refined until it settles. An integrand that does not decay gives
/// `AHS_ERROR_NO_DECAY`, and one too rough to reach 1e-6 or the tolerance `AHS_ERROR_ACCURACY`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ahs_integrate(
    s: *mut ahs_solver,
    expression: *const c_char,
    out: *mut f64,
    out_len: i64,
) -> i32 {
    unsafe {
        guard(s, |solver| {
            let expression = string("expression", expression)?;
            let write = output("out", out, out_len, solver.values_per_point(&expression)?)?;
            write.copy_from_slice(&solver.integrate(&expression)?);
            Ok(())
        })
    }
}

/// The absolute L2 norm of the part of an expression that the present basis cannot hold, at the
/// present time. Given the true solution, this is the least error possible on that basis.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn ahs_projection_error(
    s: *mut ahs_solver,
    expression: *const c_char,
    error: *mut f64,
) -> i32 {
    unsafe {
        collective(s, |solver| {
            place("error", error)?
                .write(solver.projection_error(&string("expression", expression)?)?);
            Ok(())
        })
    }
}
