//! Problems that cannot be resolved end in an error that says why, and leave a state to read.

use crate::problems::reference;
use crate::support::{Solver, assert_fails, assert_frugal};
use ahs::*;

/// Runs into a failure, and returns the time reached.
fn fails(solver: &Solver, end: f64, status: i32, words: &str) -> f64 {
    let outcome = solver.advance(end);
    println!(
        "{outcome:?} after {} evaluations, size {}",
        solver.get("evaluations"),
        solver.get("size")
    );
    assert_fails(outcome, status, words);
    assert!(solver.integrate("abs2(u)").unwrap()[0].is_finite());
    assert_frugal(solver.get("evaluations"), 7800.0);
    solver.get("time")
}

#[test]
fn data_that_does_not_decay_is_refused() {
    for initial in ["u = 1", "u = tanh(x)", "u = sin(x)", "u = exp(-x^2) + 1e-3"] {
        let solver = Solver::new("x", "u", AHS_REAL);
        assert_fails(solver.initial(0.0, initial), AHS_ERROR_NO_DECAY, "decay");
    }
    let solver = Solver::problem("x", AHS_REAL, "u_t = u_xx + step(t - 1)", "u = exp(-x^2)");
    assert_eq!(fails(&solver, 2.0, AHS_ERROR_NO_DECAY, "source"), 1.0);
}

#[test]
fn the_limits_on_order_and_memory_are_named() {
    for (key, limit, status) in [
        ("order.max", 22.0, AHS_ERROR_ORDER_LIMIT),
        ("max_memory", 3e5, AHS_ERROR_MEMORY_LIMIT),
    ] {
        let solver = Solver::problem(
            "x y",
            AHS_REAL,
            "u_t = 0.01*lap(u) - y*u_x",
            "u = exp(-x^2 - y^2)",
        );
        solver.set(key, limit).unwrap();
        assert!(fails(&solver, 50.0, status, key) > 0.0);
        assert!(solver.get("error.estimate") < 30.0 * 1e-8);
        let mass = solver.integrate("u").unwrap()[0];
        assert!((mass / std::f64::consts::PI - 1.0).abs() < 1e-7);
    }
}

#[test]
fn a_run_stopped_by_a_limit_goes_on_once_it_is_raised() {
    let problem = reference::plume(2.0);
    let solver = problem.declared(1e-8);
    problem.state(&solver).unwrap();
    solver.set("max_steps", 5.0).unwrap();
    fails(&solver, 10.0, AHS_ERROR_STEP_LIMIT, "max_steps");
    solver.set("max_steps", 1e3).unwrap();
    solver.advance(10.0).unwrap();
    assert!(problem.report(&solver).error <= 1e-8);
}

#[test]
fn blow_up_is_named() {
    let solver = Solver::problem("x", AHS_REAL, "u_t = u^2", "u = exp(-x^2)");
    assert!((0.9..1.0).contains(&fails(&solver, 2.0, AHS_ERROR_DIVERGED, "blow up")));
    let solver = Solver::problem("x", AHS_REAL, "u_t = u_xx + u^2", "u = 10*exp(-x^2)");
    assert!((0.1..0.13).contains(&fails(&solver, 1.0, AHS_ERROR_DIVERGED, "blow up")));
    let solver = Solver::problem("x", AHS_REAL, "u_t = u*integral(u^2)", "u = exp(-x^2)");
    assert!((0.39..0.4).contains(&fails(&solver, 1.0, AHS_ERROR_DIVERGED, "blow up")));
    let solver = Solver::problem(
        "x y",
        AHS_REAL,
        "u_t = lap(u) + u^3",
        "u = 5*exp(-x^2 - y^2)",
    );
    assert!((0.02..0.03).contains(&fails(&solver, 1.0, AHS_ERROR_DIVERGED, "blow up")));
}

#[test]
fn blow_up_is_named_also_where_the_norm_barely_grows() {
    for (scalar, equation, initial) in [
        (AHS_REAL, "u_t = u_xx + u^3", "u = 5*exp(-x^2)"),
        (AHS_REAL, "u_t = u_xx + exp(u) - 1", "u = 10*exp(-x^2)"),
        (
            AHS_COMPLEX,
            "i*u_t = -u_xx/2 - abs2(u)^2*u",
            "u = 2*exp(-x^2/2)",
        ),
    ] {
        for (stepper, largest) in [("explicit", 3000.0), ("auto", 20_000.0)] {
            let solver = Solver::problem("x", scalar, equation, initial);
            solver.set_string("stepper", stepper).unwrap();
            assert!(fails(&solver, 2.0, AHS_ERROR_DIVERGED, "blow up") < 0.12);
            assert!(solver.get("size.active") < largest);
        }
    }
    let solver = Solver::problem("x", AHS_REAL, "u_t = u_xx + u/(1 - t)", "u = exp(-x^2)");
    assert_fails(solver.advance(2.0), AHS_ERROR_DIVERGED, "blow up");
    assert!((0.999..1.0).contains(&solver.get("time")));
    assert_frugal(solver.get("evaluations"), 9.5e4);
}

#[test]
fn the_backward_heat_equation_is_named() {
    for initial in [
        "u = exp(-x^2)",
        "u = sech(x)",
        "u = exp(-x^2) + exp(-(x - 1)^2)",
    ] {
        let solver = Solver::problem("x", AHS_REAL, "u_t = -u_xx", initial);
        assert!(fails(&solver, 1.0, AHS_ERROR_DIVERGED, "ill-posed") < 0.25);
    }
}

#[test]
fn a_shock_is_named() {
    // Characteristics cross at t = sqrt(e / 2) = 1.166.
    for equation in ["u_t + u*u_x = 0", "u_t + u*u_x = 1e-5*u_xx"] {
        let solver = Solver::problem("x", AHS_REAL, equation, "u = exp(-x^2)");
        assert!((1.0..1.2).contains(&fails(&solver, 3.0, AHS_ERROR_ORDER_LIMIT, "shock")));
    }
}

#[test]
fn a_formula_that_is_not_finite_is_named() {
    let solver = Solver::problem("x", AHS_REAL, "u_t = sqrt(x)*u", "u = exp(-x^2)");
    assert_eq!(fails(&solver, 1.0, AHS_ERROR_DIVERGED, "NaN"), 0.0);
    let solver = Solver::problem("x", AHS_REAL, "u_t = sqrt(0.5 - t)*u_xx", "u = exp(-x^2)");
    assert!((0.49..=0.5).contains(&fails(&solver, 1.0, AHS_ERROR_DIVERGED, "NaN")));
}

#[test]
fn an_answer_that_rounding_would_spoil_is_not_a_success() {
    let equation = "u_t = u_xx - (x - sin(t))^2*u + 3*u - cos(t)*u_x";
    let solver = Solver::problem("x", AHS_REAL, equation, "u = x*exp(-x^2/2)");
    fails(&solver, 25.0, AHS_ERROR_ACCURACY, "amplifies");
}

#[test]
fn a_fixed_step_that_is_too_long_is_not_a_success() {
    let solver = Solver::problem(
        "x",
        AHS_REAL,
        "u_t = u_xx - sin(5*t)*x^2*u",
        "u = exp(-x^2)*cos(3*x)",
    );
    solver.set_string("stepper", "explicit").unwrap();
    solver.set("dt", 0.5).unwrap();
    fails(&solver, 2.0, AHS_ERROR_DIVERGED, "dt");
}
