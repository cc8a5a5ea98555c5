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
        ("x", AHS_REAL, "u_t = -u_x", "sin(16*(x - t))"),
        ("x", AHS_REAL, "u_t = cos(32*x)*u", "exp(t*cos(32*x))"),
        // At 16 or 32 nodes this source passes for sin(x).
        ("x", AHS_REAL, "u_t = t*sin(33*x)", "1 + t^2/2*sin(33*x)"),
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

#[test]
fn the_host_reads_and_writes_the_state_on_evenly_spaced_nodes() {
    let s = ring("x y", AHS_COMPLEX, "u_t = -u_x + u_yy");
    let exact = "(2 + sin(x - t))*exp(-(y + 6i*t)^2/(1 + 4*t) + 3i*y - 9*t)/sqrt(1 + 4*t)";
    s.initial(0.0, &format!("u = {exact}")).unwrap();
    s.advance(0.1).unwrap();
    let ((x, cells), (y, weights)) = (s.nodes(0), s.nodes(1));
    let cell = TAU / x.len() as f64;
    for (pair, weight) in x.windows(2).zip(cells) {
        assert_near(pair[1] - pair[0], cell, 1e-14);
        assert_near(weight, cell, 1e-14);
    }
    let values = s.state(AHS_VALUES);
    assert_eq!(values.len(), 2 * x.len() * y.len());
    for (found, expected) in values
        .iter()
        .zip(s.evaluate_grid(exact, &[&x, &y]).unwrap())
    {
        assert_near(*found, expected, 1e-6);
    }
    let square = |row: &[f64]| row.iter().map(|value| value * value).sum::<f64>();
    let rows = values.chunks(2 * x.len()).zip(weights);
    let mass: f64 = rows.map(|(row, weight)| square(row) * cell * weight).sum();
    assert_near(mass, s.integrate("abs2(u)").unwrap()[0], 1e-6);
    assert_near(mass, square(&s.state(AHS_COEFFICIENTS)), 1e-10);

    for (form, factor, end) in [(AHS_VALUES, 3, 0.2), (AHS_COEFFICIENTS, 9, 0.3)] {
        let tripled = Vec::from_iter(s.state(form).iter().map(|value| 3.0 * value));
        s.set_state(s.get("time"), form, &tripled).unwrap();
        s.advance(end).unwrap();
        let error = s.error_against(&format!("{factor}*{exact}"));
        assert!(error < TOLERANCE.min(s.get("error.estimate")), "{error:e}");
    }
}

/// Steepens into waves of many harmonics, while it drifts and spreads along y.
const RIPPLE: &str = "exp(sin(x - t*y/2) - y^2)";

#[test]
fn a_host_steps_on_the_grid_and_adapts_it() {
    let s = ring("x y", AHS_REAL, "u_t = -y/2*u_x");
    s.initial(0.0, &format!("u = {RIPPLE}")).unwrap();
    s.adapt().unwrap();
    let mut changes = 0;
    for _ in 0..60 {
        let nodes = [s.nodes(0), s.nodes(1)];
        s.step(0.05).unwrap();
        assert_eq!(nodes, [s.nodes(0), s.nodes(1)]);
        changes += u32::from(s.adapt().unwrap());
    }
    let (error, estimate) = (s.error_against(RIPPLE), s.get("error.estimate"));
    assert!(
        error < TOLERANCE.min(estimate) && (1..15).contains(&changes),
        "{error:e} {estimate:e} {changes}"
    );

    let time = s.get("time");
    assert_fails(s.step(20.0), AHS_ERROR_ACCURACY, "outruns");
    assert_eq!((s.get("time"), s.get("error.estimate")), (time, estimate));
}

#[test]
fn a_host_takes_its_own_steps_and_carries_their_history() {
    let s = ring("x y", AHS_REAL, "u_t = -y/2*u_x");
    s.initial(0.0, &format!("u = {RIPPLE}")).unwrap();
    s.adapt().unwrap();
    let (h, plus) = (0.004, |u: &[f64], factor: f64, rate: &[f64]| {
        Vec::from_iter(u.iter().zip(rate).map(|(u, rate)| u + factor * rate))
    });
    let (mut first, mut changes) = (s.state(AHS_VALUES), 0);
    for step in 1..=500 {
        let (u, t) = (s.state(AHS_VALUES), f64::from(step) * h);
        // For a steady linear equation this is the classical method of Runge and Kutta.
        let stages = [4.0, 3.0, 2.0, 1.0].into_iter();
        let next = stages.fold(u.clone(), |stage, part| {
            plus(&u, h / part, &s.rhs(t, AHS_VALUES, &stage).unwrap())
        });
        s.set_state(t, AHS_VALUES, &next).unwrap();
        if s.adapt().unwrap() {
            let resumed = Solver::blank();
            resumed.load(&s.save()).unwrap();
            (first, changes) = (resumed.carry(AHS_VALUES, &first, 1).unwrap(), changes + 1);
        }
    }
    assert!(changes > 0 && s.error_against(RIPPLE) < TOLERANCE);
    let expected = s
        .evaluate_grid("exp(sin(x) - y^2)", &[&s.nodes(0).0, &s.nodes(1).0])
        .unwrap();
    assert!(
        first
            .iter()
            .zip(expected)
            .all(|(a, b)| (a - b).abs() < TOLERANCE)
    );
}

#[test]
fn a_host_sets_the_points_and_reads_the_matrix() {
    let s = ring("x", AHS_COMPLEX, "u_t = i*u_xx + cos(x)*u + sin(x)");
    s.initial(0.0, "u = cos(x) + 1e-3*cos(9*x)").unwrap();
    s.set_basis(0, Axis::new(60, 0.0, 1.0)).unwrap();
    assert!(s.get("size") == 64.0 && s.get("error.estimate") < TOLERANCE);
    assert_near(
        s.projection_error("cos(31*x) + cos(40*x)").unwrap(),
        TAU.sqrt(),
        1e-12,
    );

    let (state, matrix) = (s.state(AHS_COEFFICIENTS), s.matrix(0.0).unwrap());
    let rate = "-i*(cos(x) + 0.081*cos(9*x)) + cos(x)*u";
    let (expected, root) = (
        s.evaluate(rate, &s.nodes(0).0).unwrap(),
        (TAU / 64.0).sqrt(),
    );
    for (row, expected) in expected.iter().enumerate() {
        let columns = matrix.chunks(128).zip(state.iter().step_by(2));
        let found: f64 = columns.map(|(column, c)| -column[row] * c).sum();
        assert_near(found, root * expected, 1e-11);
    }

    s.set_basis(0, Axis::new(7, 0.0, 1.0)).unwrap();
    assert!((1e-3..1e-2).contains(&s.get("error.estimate")));
}

#[test]
fn an_array_on_a_ring_goes_on_from_a_checkpoint() {
    let exact = "(2 + cos(x - index*t))*exp(-y^2/(1 + 4*t))/sqrt(1 + 4*t)";
    let s = Solver::new("y x", "u[3]", AHS_REAL);
    s.set("period.x", TAU).unwrap();
    s.equation("u_t = u_yy - index*u_x").unwrap();
    s.initial(0.0, &format!("u = {exact}")).unwrap();
    s.advance(0.5).unwrap();
    let loaded = Solver::blank();
    loaded.load(&s.save()).unwrap();
    for s in [&s, &loaded] {
        s.advance(1.5).unwrap();
        assert!(s.error_against(exact) < 1e-8);
    }
    assert_eq!(s.state(AHS_VALUES), loaded.state(AHS_VALUES));
    let moment = loaded.integrate("u[2]*cos(x)").unwrap()[0];
    assert_near(moment, PI.powf(1.5) * 3_f64.cos(), 1e-7);
}

#[test]
fn a_narrow_source_that_sets_in_later_is_not_stepped_over() {
    let s = ring("x", AHS_REAL, "u_t = step(t - 1)*exp(-1e4*(x - 1)^2)");
    s.initial(0.0, "u = 1").unwrap();
    s.advance(2.0).unwrap();
    assert_near(s.evaluate("u", &[1.0]).unwrap()[0], 2.0, TOLERANCE);
}

#[test]
fn the_host_sees_the_same_nodes_throughout_a_long_nonlinear_run() {
    let s = ring("x", AHS_REAL, "u_t + u*u_x = u_xx/5");
    let exact = "0.4*exp(-t/5)*sin(x)/(1.2 + exp(-t/5)*cos(x))";
    s.initial(0.0, &format!("u = {exact}")).unwrap();
    for call in 1..=60 {
        s.advance(0.05 * f64::from(call)).unwrap();
        let (nodes, values) = (s.nodes(0).0, s.state(AHS_VALUES));
        assert_near(nodes[0], -PI, 1e-14);
        for (value, exact) in values.iter().zip(s.evaluate(exact, &nodes).unwrap()) {
            assert_near(*value, exact, 3.0 * TOLERANCE);
        }
        let moments = ["x*u", &format!("x*{exact}")].map(|text| s.integrate(text).unwrap()[0]);
        assert_near(moments[0], moments[1], 10.0 * TOLERANCE);
    }
}

#[test]
fn the_indicators_serve_both_kinds_of_axis() {
    let (s, open) = (
        ring("x y", AHS_REAL, "u_t = -u"),
        Solver::new("y", "u", AHS_REAL),
    );
    let profile = "(1 + y + y^7/100)*exp(-y^2/2)";
    s.initial(0.0, &format!("u = (1 + cos(7*x))*{profile}"))
        .unwrap();
    open.initial(0.0, &format!("u = {profile}")).unwrap();
    for (solver, axis) in [(&s, 1), (&open, 0)] {
        solver.set_basis(axis, Axis::new(9, 0.0, 1.0)).unwrap();
    }
    s.set_basis(0, Axis::new(15, 0.0, 1.0)).unwrap();
    assert_near(s.get("indicator.frequency.x"), 3_f64.sqrt().recip(), 1e-6);
    assert_eq!(s.get("indicator.left.x"), 0.0);
    for name in ["frequency", "left", "right"] {
        let key = format!("indicator.{name}.y");
        assert_near(s.get(&key), open.get(&key), 1e-6);
    }
}
