//! Axes with a period.

use crate::support::*;
use ahs::*;
use std::f64::consts::{PI, TAU};

const TOLERANCE: f64 = 1e-7;

/// Periodic in x, with the period 2 pi.
fn ring(coordinates: &str, scalar: i32, equation: &str) -> Solver {
    let s = Solver::new(coordinates, "u", scalar);
    s.set("tolerance", TOLERANCE).unwrap();
    s.set("period.x", TAU).unwrap();
    s.set("max_steps", 3000.0).unwrap();
    s.equation(equation).unwrap();
    s
}

#[test]
fn periodic_solutions_meet_the_tolerance() {
    let cases = [
        (
            "x",
            AHS_REAL,
            "u_t = u_xx - 2*u_x",
            "1 + exp(-9*t)*sin(3*(x - 2*t))",
        ),
        (
            "x",
            AHS_REAL,
            "u_t + u*u_x = u_xx/5",
            "0.4*exp(-t/5)*sin(x)/(1.2 + exp(-t/5)*cos(x))",
        ),
        (
            "x",
            AHS_REAL,
            "u_t = -cos(t)*u_x + sin(x)*u - sin(x)*exp(sin(x - sin(t)))",
            "exp(sin(x - sin(t)))",
        ),
        (
            "x",
            AHS_COMPLEX,
            "i*u_t = -u_xx/2 + abs2(u)*u",
            "exp(i*(3*x - 5.5*t))",
        ),
        (
            "x y",
            AHS_COMPLEX,
            "i*u_t = -lap(u)/2 + y^2/2*u",
            "cos(2*x)*y*exp(-y^2/2 - 3.5i*t)",
        ),
        (
            "x y",
            AHS_REAL,
            "u_t = -y*u_x",
            "(2 + cos(x - y*t))*exp(-y^2)",
        ),
    ];
    for (coordinates, scalar, equation, exact) in cases {
        let s = ring(coordinates, scalar, equation);
        s.initial(0.0, &format!("u = {exact}")).unwrap();
        s.advance(2.0).unwrap();
        let (error, estimate) = (s.error_against(exact), s.get("error.estimate"));
        assert!(
            error < TOLERANCE.min(estimate + 1e-13),
            "{equation}: {error:e}, {estimate:e}"
        );
        assert_eq!(s.get_string("basis.active.x").unwrap(), "fourier");
    }
}

#[test]
fn integrals_cover_one_period_and_any_point_can_be_read() {
    let s = ring("x", AHS_REAL, "u_t = -u_x");
    s.set("period.center.x", PI).unwrap();
    s.initial(0.0, "u = exp(-8*(x - 3)^2)").unwrap();
    s.advance(5.0).unwrap();
    assert_near(s.integrate("u").unwrap()[0], (PI / 8.0).sqrt(), 1e-7);
    for value in s
        .evaluate("u", &[8.0 - TAU, 8.0, 8.0 + 40.0 * TAU])
        .unwrap()
    {
        assert_near(value, 1.0, 1e-6);
    }
}

#[test]
fn what_does_not_join_up_is_refused_by_name() {
    let s = ring("x", AHS_REAL, "u_t = u_xx + x*u");
    let refused = s.initial(0.0, "u = sin(x/2)");
    assert_fails(
        refused,
        AHS_ERROR_ARGUMENT,
        "initial data does not join up on the periodic axis x",
    );
    s.initial(0.0, "u = sin(x)").unwrap();
    assert_fails(
        s.advance(1.0),
        AHS_ERROR_ARGUMENT,
        "coefficient of the equation does not join up",
    );
    s.equation("u_t = u_xx").unwrap();
    s.advance(1.0).unwrap();
    assert!(s.error_against("exp(-t)*sin(x)") < TOLERANCE);
}
