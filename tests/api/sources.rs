//! Sources: far from the solution, sudden, brief, and on a line that starts empty.

use crate::problems::{Problem, TOLERANCES, integral, spread};
use crate::support::assert_frugal;
use std::f64::consts::PI;

fn far_source(
    name: &str,
    source: &str,
    start: f64,
    strength: fn(f64) -> f64,
    kept: f64,
) -> Problem {
    let initial = if kept > 0.0 { "u = exp(-x^2)" } else { "u = 0" };
    let equation = format!("u_t = u_xx + {source}");
    Problem::new(name, &equation, initial, 2.0, &[(-20.0, 40.0, 301)]).real("u", move |x| {
        kept * spread(x[0], 2.0)
            + integral(start, 2.0, |s| strength(s) * spread(x[0] - 20.0, 2.0 - s))
    })
}

#[test]
fn a_source_switches_on_twenty_widths_away() {
    let pulse = |t: f64| (-(t - 1.2).powi(2) / 1e-3).exp();
    for kept in [1.0, 0.0] {
        let sudden = far_source(
            "sudden source",
            "step(t - 1)*exp(-(x - 20)^2)",
            1.0,
            |_| 1.0,
            kept,
        );
        let brief = far_source(
            "brief source",
            "exp(-(t - 1.2)^2/1e-3 - (x - 20)^2)",
            0.9,
            pulse,
            kept,
        );
        let slow = far_source(
            "slow source",
            "t^9*exp(-(x - 20)^2)",
            0.0,
            |t| t.powi(9),
            kept,
        );
        for tolerance in TOLERANCES {
            sudden.check(tolerance);
            brief.check(tolerance);
            slow.check(tolerance);
        }
    }
}

#[test]
fn a_bound_source_is_found_with_or_without_a_stop() {
    for (kept, stops) in [
        (1.0, vec![0.77]),
        (1.0, vec![]),
        (0.0, vec![0.77]),
        (0.0, vec![]),
    ] {
        let mut problem = far_source("bound source", "f", 0.77, |_| 1.0, kept);
        problem.stops = stops;
        for tolerance in TOLERANCES {
            let solver = problem.declared(tolerance);
            let source = |t: f64, points: &[f64], _: &[f64], out: &mut [f64]| {
                for (out, x) in out.iter_mut().zip(points) {
                    *out = if t > 0.77 { spread(x - 20.0, 0.0) } else { 0.0 };
                }
                0
            };
            solver.bind("f", 0, source).unwrap();
            problem.check_on(&solver, 1);
        }
    }
}

#[test]
fn a_solution_may_pass_through_zero() {
    let equation = "e = exp(-x^2); u_t = u_xx + cos(t)*e - sin(t)*dx(dx(e))";
    let mut problem = Problem::new(
        "standing wave",
        equation,
        "u = 0",
        2.5 * PI,
        &[(-20.0, 20.0, 801)],
    )
    .real("u", |x| spread(x[0], 0.0));
    problem.check_on(&problem.declared(1e-8), 5);
    problem.stops = vec![PI];
    problem.check(1e-8);
}

#[test]
fn a_steady_source_fills_an_empty_line_over_a_long_time() {
    let equation = "u_t = u_xx - u + (3 - 4*x^2)*exp(-x^2)";
    let filling = Problem::new("filling", equation, "u = 0", 1e4, &[(-20.0, 20.0, 801)])
        .real("u", |x| spread(x[0], 0.0));
    for report in filling.sweep() {
        assert_frugal(report.evaluations, 1900.0);
    }
    let amplitude = (1e3f64.sin() - 100.0 * 1e3f64.cos() + 100.0 * (-10f64).exp()) / 10001.0;
    Problem::new(
        "fast forcing",
        "u_t = -u + sin(100*t)*exp(-x^2)",
        "u = 0",
        10.0,
        &[(-8.0, 8.0, 401)],
    )
    .real("u", move |x| amplitude * spread(x[0], 0.0))
    .sweep();
}
