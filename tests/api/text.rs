//! Unusual terms of the equation text, solved end to end against manufactured solutions.

use crate::support::Solver;
use ahs::{AHS_COMPLEX, AHS_REAL};

fn check(scalar: i32, exact: &str, term: &str) {
    for tolerance in [1e-5, 1e-7, 1e-9] {
        let error = solve(scalar, exact, term, tolerance);
        assert!(
            error <= tolerance,
            "{term}: the error is {error:e} at {tolerance:e}"
        );
    }
}

/// The error of `u_t = 0.1 u_xx + term + source`, whose source makes `exact` the solution. In `term`,
/// `W` stands for the unknown, and `A` for a coefficient that the equation gets from a callback.
fn solve(scalar: i32, exact: &str, term: &str, tolerance: f64) -> f64 {
    let solver = Solver::new("x", "u", scalar);
    let parts = solver.parts();
    let coefficient = move |_: f64, points: &[f64], _: &[f64], out: &mut [f64]| {
        out.fill(0.0);
        for (out, x) in out.iter_mut().step_by(parts).zip(points) {
            *out = 1.0 + (x / 4.0).sin() / 2.0;
        }
        0
    };
    solver.bind("f", 1, coefficient).unwrap();
    let with = |unknown, coefficient| term.replace('W', unknown).replace('A', coefficient);
    // The exact solution decays as exp(-t) and travels at speed 1.
    let source = format!("-w - dx(w) - 0.1*lap(w) - ({})", with("w", "a"));
    let shorthands = format!("a = 1 + sin(x/4)/2; y = x - t; w = exp(-t)*{exact}");
    let equation = format!(
        "{shorthands}; u_t = 0.1*u_xx + {} + ({source})",
        with("u", "f")
    );
    solver.equation(&equation).unwrap();
    solver
        .initial(0.0, &format!("{shorthands}; u = w"))
        .unwrap();
    solver.set("tolerance", tolerance).unwrap();
    solver
        .advance(1.0)
        .unwrap_or_else(|error| panic!("{term}: {error:?}"));
    solver.error_against(&format!("exp(-1)*{}", exact.replace('y', "(x - 1)")))
}

#[test]
fn bound_functions_are_differentiated_wherever_they_stand() {
    for term in ["dx(A)*W", "A*dx(A*dx(W))/10", "W*dx(A*W)", "dx(A*W)^2/10"] {
        check(AHS_REAL, "exp(-y^2)", term);
    }
}

#[test]
fn fluxes_need_not_vanish_at_infinity() {
    for term in ["dx(exp(W))", "dx(W + erf(y))", "x*dx(cos(W))"] {
        check(AHS_REAL, "exp(-y^2)", term);
    }
}

#[test]
fn terms_that_are_linear_over_the_reals_only_keep_their_phase() {
    for term in [
        "conj(W)",
        "i*real(dx(W))",
        "A*dx(A*imag(W))",
        "W^2 + i*abs2(W)*dx(W)",
    ] {
        check(AHS_COMPLEX, "exp(2i*y - y^2)", term);
    }
}
