//! The exponential stepper with a fixed step.

use super::*;

/// The true error at `end` after some equal steps, and the evaluations they took.
fn solve(
    scalar: i32,
    axes: &[Axis],
    [equation, exact]: [&str; 2],
    end: f64,
    steps: u32,
) -> (f64, f64) {
    let s = on_basis("off", scalar, axes);
    s.set("dt", end / f64::from(steps)).unwrap();
    s.equation(equation).unwrap();
    s.initial(0.0, &format!("u = {exact}")).unwrap();
    s.advance(end).unwrap();
    assert_eq!(s.get("steps"), f64::from(steps));
    (s.error_against(exact), s.get("evaluations"))
}

#[test]
fn a_constant_operator_is_exact_for_any_step() {
    let heat = ["u_t = u_xx", "exp(-x^2/(2 + 4*t)) / sqrt(1 + 2*t)"];
    let relaxation = ["u_t = dx(x*u) + u_xx/2", "exp(-(x - 2*exp(-t))^2)"];
    let decay = ["u_t = u_xx - x^2*u", "exp(-x^2/2 - t) * (1 + x*exp(-2*t))"];
    let oscillation = [
        "i*u_t = -lap(u)/2 + (x^2 + y^2)*u/2",
        "exp(-(x^2 + y^2)/2 - i*t + (2*x + y)*exp(-i*t) - 1.25*exp(-2*i*t))",
    ];
    let rotation = [
        "u_t = y*u_x - x*u_y",
        "exp(-(x - cos(t))^2/2 - (y - sin(t))^2/2)",
    ];
    let line = |order, scale| vec![Axis::new(order, 0.0, scale)];
    let plane = |order| vec![Axis::new(order, 0.0, 1.0); 2];
    let cases = [
        (AHS_REAL, line(90, 0.7), heat, 1.5),
        (AHS_REAL, line(70, 1.3), relaxation, 1e3),
        (AHS_REAL, line(20, 1.0), decay, 100.0),
        (AHS_COMPLEX, plane(36), oscillation, 50.0),
        (AHS_REAL, plane(26), rotation, 10.0),
    ];
    for (scalar, axes, problem, end) in cases {
        for steps in [1, 7, 100] {
            let (error, evaluations) = solve(scalar, &axes, problem, end, steps);
            assert!(error < 1e-11, "{problem:?} in {steps} steps: {error:e}");
            // An operator that separates is applied only for the slope and the error estimate.
            assert!(problem == rotation || evaluations <= f64::from(10 * steps));
        }
    }
}

#[test]
fn sources_and_varying_forms_converge_with_order_six() {
    let forced = [
        "u_t = u_xx + (-3*sin(3*t) + (1 - x^2)*cos(3*t))*exp(-x^2/2)",
        "cos(3*t)*exp(-x^2/2)",
    ];
    let varying = [
        "u_t = (1 + cos(3*t)/2)*u_xx/4 - sin(2*t)*u_x",
        "exp(-(x - sin(t)^2)^2/(2 + t + sin(3*t)/6)) / sqrt(2 + t + sin(3*t)/6)",
    ];
    let nonlinear = [
        "g = cos(3*t)*exp(-x^2/2); u_t = u_xx - u^3 + g^3 + (1 - x^2)*g - 3*sin(3*t)*exp(-x^2/2)",
        forced[1],
    ];
    for problem in [forced, varying, nonlinear] {
        let axes = [Axis::new(50, 0.0, 0.9)];
        let [coarse, fine] = [6, 12].map(|steps| solve(AHS_REAL, &axes, problem, 1.0, steps).0);
        let order = (coarse / fine).log2();
        assert!(
            order > 5.5 && fine < 1e-7,
            "{problem:?}: {coarse:e}, {fine:e}"
        );
    }
}
