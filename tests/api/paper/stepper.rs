//! The exponential stepper with a fixed step.

use super::*;
use crate::support::assert_near;
use std::sync::mpsc::{Receiver, Sender, channel};

const MODE: &str = "exp(-(x^2 + y^2)/2)";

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
            let is_frugal = problem == rotation || evaluations <= f64::from(10 * steps);
            assert!(is_frugal, "{problem:?} in {steps} steps: {evaluations}");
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

/// Members `first..first + count` of two coupled arrays of very different size, stepped to t = 1.
fn coupled_arrays(first: usize, count: usize, prepare: impl FnOnce(&Solver)) -> (Axis, Vec<f64>) {
    let s = Solver::new("x", &format!("f[{count}] g[{count}]"), AHS_REAL);
    prepare(&s);
    s.set_string("controller", "threshold").unwrap();
    s.set_string("stepper", "exponential").unwrap();
    set_all(&s, &[("dt", 0.1), ("move.step", 0.01), ("move.max", 1.0)]);
    s.set_basis(0, Axis::new(24, 0.0, 1.0)).unwrap();
    s.equation("f_t = dx((x - 1)*f) + f_xx/2 - 1e6*f*g; g_t = dx((x - 1)*g) + g_xx/2 + 1e-6*f")
        .unwrap();
    let initial = format!("f = exp(-(x - (index + {first})/4)^2); g = 1e-6*exp(-x^2)");
    s.initial(0.0, &initial).unwrap();
    s.advance(1.0).unwrap();
    (s.basis(0), s.evaluate("f + 1e6*g", &[0.7]).unwrap())
}

#[test]
fn ranks_with_unequal_shares_take_the_steps_of_one() {
    let ((to_second, from_first), (to_first, from_second)) = (channel::<Vec<f64>>(), channel());
    let rank = |first, count, send: Sender<Vec<f64>>, receive: Receiver<Vec<f64>>| {
        let reduce = move |operation, values: &mut [f64]| {
            send.send(values.to_vec()).unwrap();
            let others = receive.recv().unwrap();
            assert_eq!(others.len(), values.len());
            for (value, other) in values.iter_mut().zip(others) {
                *value = if operation == AHS_SUM {
                    *value + other
                } else {
                    value.max(other)
                };
            }
            0
        };
        std::thread::spawn(move || coupled_arrays(first, count, |s| s.reduction(reduce)))
    };
    let ranks = [
        rank(0, 1, to_second, from_second),
        rank(1, 3, to_first, from_first),
    ];
    let [first, second] = ranks.map(|rank| rank.join().unwrap());
    let whole = coupled_arrays(0, 4, |_| ());
    assert!(first.0 == second.0 && first.0 == whole.0 && whole.0.center > 0.1);
    for (split, whole) in [first.1, second.1].concat().into_iter().zip(whole.1) {
        assert_near(split, whole, 1e-11);
    }
}

#[test]
fn unknowns_with_their_own_operators_separate() {
    let s = Solver::new("x y", "f[2] g[2] still[2]", AHS_REAL);
    s.set_string("controller", "off").unwrap();
    s.set_string("stepper", "exponential").unwrap();
    (0..2).for_each(|axis| s.set_basis(axis, Axis::new(5, 0.0, 1.0)).unwrap());
    s.equation(&format!(
        "f_t = f_xx - x^2*f + t*{MODE}; g_t = (g_yy - y^2*g)/3; still_t = 0"
    ))
    .unwrap();
    s.initial(
        0.0,
        &format!("f = index*{MODE}; g = y*{MODE}; still = {MODE}"),
    )
    .unwrap();
    s.set("dt", 3.0).unwrap();
    s.advance(3.0).unwrap();
    let gaps = [
        format!("f - (2 + (1 + index)*exp(-3))*{MODE}"),
        format!("g*exp(3) - y*{MODE}"),
        format!("still - {MODE}"),
    ];
    for gap in gaps {
        for value in s.evaluate(&gap, &[0.3, -0.8]).unwrap() {
            assert_near(value, 0.0, 1e-13);
        }
    }
}
