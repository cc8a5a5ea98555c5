//! Exact flows and the frame that tilts.

use crate::problems::quadratic::Factor::{Derivative, One, Position};
use crate::problems::quadratic::{Gaussian, Term, packets, sheared_growth, term};
use crate::problems::{I, Problem, evenly};
use crate::support::*;
use ahs::*;
use num_complex::Complex64;
use std::cell::Cell;
use std::f64::consts::PI;
use std::rc::Rc;

fn bump(center: [f64; 2], weights: [f64; 2]) -> Gaussian {
    Gaussian::new(
        &center,
        &[
            (weights[0].into(), &[1.0, 0.0]),
            (weights[1].into(), &[0.0, 1.0]),
        ],
    )
}

fn laplacian(weight: Complex64) -> [Term; 2] {
    [0, 1].map(|axis| term(weight, Derivative(axis), Derivative(axis)))
}

fn shear(rate: f64) -> Problem {
    let terms = [
        &laplacian(1e-3.into())[..],
        &[term(-rate, Position(1), Derivative(0))],
    ]
    .concat();
    packets(
        2,
        &terms,
        &[bump([0.0; 2], [1.0; 2]), bump([1.0, 0.5], [2.0, 1.0])],
        100.0,
        1e-8,
    )
}

/// A Schrodinger equation with the potential `trap (x^2 + y^2) + coupling x y`, seen while turning.
fn wave_terms(trap: f64, coupling: f64, turning: f64) -> Vec<Term> {
    let mut terms = Vec::from(laplacian(0.5 * I));
    terms.extend([0, 1].map(|axis| term(-I * trap, Position(axis), Position(axis))));
    terms.push(term(-I * coupling, Position(0), Position(1)));
    terms.extend(
        [(0, 1.0), (1, -1.0)]
            .map(|(axis, sign)| term(sign * turning, Position(axis), Derivative(1 - axis))),
    );
    terms
}

fn saddle(end: f64) -> Problem {
    let data = [
        bump([0.0; 2], [0.5; 2]),
        bump([1.0, 0.0], [0.5, 1.0]).moving(&[0.0, 1.0]),
    ];
    packets(2, &wave_terms(0.25, 1.0, 0.0), &data, end, 1e-8)
}

/// Runs to the end in a packet, and gives the size of its space and its steps.
fn flows(problem: &Problem, tolerance: f64, calls: usize) -> (f64, f64) {
    let solver = problem.declared(tolerance);
    problem.state(&solver).unwrap();
    for call in 1..=calls {
        solver
            .advance(problem.times.1 * call as f64 / calls as f64)
            .unwrap();
    }
    assert_eq!(solver.get_string("stepper.active").unwrap(), "exact");
    let (error, estimate) = (problem.error_of(&solver), solver.get("error.estimate"));
    assert!(
        error <= estimate + problem.uncertainty && estimate <= tolerance,
        "{error:e} and {estimate:e}"
    );
    (solver.get("size.active"), solver.get("steps"))
}

#[test]
fn ten_times_the_shear_costs_hardly_more() {
    let [slow, fast] = [1.0, 10.0].map(|rate| flows(&shear(rate), 1e-8, 1));
    assert!(slow.0 < 120.0 && slow.1 <= 7.0, "{slow:?}");
    assert!(fast.0 < 120.0 && fast.1 <= 9.0, "{fast:?}");
}

#[test]
fn a_rotating_trap_takes_the_same_steps_for_any_number_of_turns() {
    let data = [bump([1.0, 0.0], [2.0, 0.125])];
    let problem = packets(2, &wave_terms(0.5, 0.0, 0.7), &data, 20.0, 1e-8);
    assert_eq!(flows(&problem, 1e-8, 1), (1.0, 6.0));
    // After ten periods of the trap the view has turned seven times.
    let later = Problem {
        times: (0.0, 20.0 + 2000.0 * PI),
        ..problem
    };
    assert_eq!(flows(&later, 1e-8, 1), (1.0, 6.0));
}

#[test]
fn a_saddle_stretches_a_packet_seventy_times_in_any_calls() {
    let problem = saddle(6.0);
    for calls in [1, 300] {
        assert!(flows(&problem, 1e-8, calls).0 < 900.0);
    }
}

#[test]
fn coefficients_may_vary_in_time_and_jump() {
    let mut terms = wave_terms(0.5, 0.3, 0.4);
    (
        terms[2].depth,
        terms[2].frequency,
        terms[4].depth,
        terms[4].frequency,
    ) = (0.3, 1.1, 0.9, 5.0);
    terms.push(Term {
        depth: 5.0,
        frequency: 0.7,
        ..term(0.1 * I, Position(1), One)
    });
    let data = [bump([1.0, 0.0], [2.0, 0.3]), bump([0.0; 2], [1.0, 0.5])];
    let problem = packets(2, &terms, &data, 25.0, 1e-8);
    assert!(flows(&problem, 1e-8, 1).1 < 220.0);

    // The shear acts in a brief pulse, whose integral is 2, and again after a switch.
    let equation =
        "u_t = -(2e3/sqrt(pi)*exp(-((t^3 - 1)/3e-3)^2)*t^2 + step(sin(t/2) - sin(1.25)))*y*u_x";
    let grid = [(-20.0, 20.0, 200), (-5.0, 5.0, 50)];
    let problem = Problem::new("pulse", equation, "u = exp(-x^2 - y^2)", 3.0, &grid);
    flows(
        &problem.real("u", |x| (-(x[0] - 2.5 * x[1]).powi(2) - x[1] * x[1]).exp()),
        1e-8,
        1,
    );
}

#[test]
fn any_data_flows_and_a_long_run_on_a_line_takes_to_it() {
    let equation = "i*u_t = -u_xx/2 + x^2/2*u";
    let problem = Problem::new(
        "oscillator",
        equation,
        "u = sech(x - 1)",
        1001.0 * PI,
        &[(-25.0, 25.0, 500)],
    );
    assert!(flows(&problem.complex("u", |x| -I / (x[0] + 1.0).cosh()), 1e-8, 1).1 < 100.0);

    let equation = "u_t = -y*u_x + x*u_y - z*u_y";
    let solver = Solver::new("x y z", "u[2]", AHS_REAL);
    solver.set("tolerance", 1e-6).unwrap();
    solver.equation(equation).unwrap();
    solver
        .initial(0.0, "u = (index + x*y - z^3)*exp(-x^2 - 2*y^2 - z^2)")
        .unwrap();
    solver.advance(1.0).unwrap();
    let exact = "a = z + (x - z)*cos(t) - y*sin(t); b = (x - z)*sin(t) + y*cos(t);";
    let text = format!("{exact} abs2(u - (index + a*b - z^3)*exp(-a^2 - 2*b^2 - z^2))");
    assert!(
        solver
            .integrate(&text)
            .unwrap()
            .iter()
            .all(|&miss| miss < 1e-12)
    );
    assert_eq!(solver.get("tilt.active"), 1.0);
}

#[test]
fn thin_data_gets_a_tilted_frame() {
    let solver = Solver::problem(
        "x y",
        AHS_REAL,
        "u_t = -u_x",
        "u = sech(300*(x - 2*y - 5))*exp(-(x + y)^2)",
    );
    assert_eq!(solver.get("tilt.active"), 1.0);
    solver.advance(2.0).unwrap();
    assert!(solver.get("size.active") < 3000.0);
    assert!(solver.error_against("sech(300*(x - 2*y - 7))*exp(-(x - 2 + y)^2)") < 1e-8);

    let thin = [
        ((400.0 + 90.0 * I), &[1.0, -1.0][..]),
        ((0.3 - 2.0 * I), &[1.0, 2.0]),
    ];
    let data = [[3.0, 1.0], [3.3, 1.31]].map(|center| Gaussian::new(&center, &thin));
    assert!(flows(&packets(2, &laplacian(1e-4 * I), &data, 1.0, 1e-8), 1e-8, 1).0 < 900.0);
}

#[test]
fn an_equation_without_a_flow_takes_tilted_data_too() {
    let solver = Solver::problem(
        "x y",
        AHS_REAL,
        "u_t = -u_x - 1e-12*u*u_x",
        "u = exp(-20*(x - y)^2 - (x + y)^2)",
    );
    assert_eq!(solver.get("tilt.active"), 1.0);
    solver.advance(0.1).unwrap();
    assert_eq!(solver.get("tilt.active"), 0.0);
    assert!(solver.error_against("exp(-20*(x - t - y)^2 - (x - t + y)^2)") < 1e-8);
}

#[test]
fn a_weak_reaction_rides_on_the_flow() {
    for calls in [1, 40] {
        let (size, steps) = flows(&sheared_growth(1.0, 0.01, 30.0), 1e-8, calls);
        assert!(size < 6400.0 && steps < 100.0, "{size} and {steps}");
    }
}

#[test]
fn a_slightly_anharmonic_trap_agrees_with_a_plain_basis() {
    let equation = "i*u_t = -lap(u)/2 + ((x^2 + y^2)/2 + 1e-4*x^4 + 0.003*abs2(u))*u + 0.7i*(x*u_y - y*u_x) + 1e-4*conj(u)";
    let line = evenly((-8.0, 8.0, 41));
    let [tilted, plain] = [1.0, 0.0].map(|tilt| {
        let solver = Solver::problem(
            "x y",
            AHS_COMPLEX,
            equation,
            "u = exp(-2*(x - 1)^2 - y^2/8)",
        );
        solver.set("tolerance", 1e-5).unwrap();
        solver.set("tilt", tilt).unwrap();
        solver.advance(2.0).unwrap();
        assert_eq!(solver.get("tilt.active"), tilt);
        solver.evaluate_grid("u", &[&line, &line]).unwrap()
    });
    let miss: f64 = tilted
        .iter()
        .zip(&plain)
        .map(|(a, b)| (a - b).powi(2))
        .sum();
    assert!(miss < 1e-10 * plain.iter().map(|value| value * value).sum::<f64>());
}

#[test]
fn queries_read_a_tilted_solution() {
    let solver = Solver::problem(
        "x y",
        AHS_COMPLEX,
        "u_t = -y*u_x",
        "u = (1 + x)*exp(-x^2 - y^2 + i*x^2)",
    );
    solver.advance(6.0).unwrap();
    let exact = "a = x - 6*y; e = (1 + a)*exp(-a^2 - y^2 + i*a^2);";
    let misses = format!("{exact} abs(u - e) + abs(u_y - dy(e))/10 + abs(u_xy - dx(dy(e)))/30");
    let (xs, ys) = (evenly((-9.0, 9.0, 131)), evenly((-2.0, 2.0, 99)));
    let values = [
        solver.evaluate_grid(&misses, &[&xs, &ys]),
        solver.evaluate(&misses, &[3.0, -7.0, 0.4, -1.1]),
    ];
    assert!(
        values
            .into_iter()
            .flat_map(Result::unwrap)
            .all(|miss| miss.abs() < 1e-8)
    );
    assert_eq!(solver.evaluate("u", &[1e200, -1e200]).unwrap(), [0.0; 2]);

    let mass = 0.625 * PI;
    for (text, expected) in [
        ("abs2(u)", mass),
        ("x*abs2(u)", 0.25 * PI),
        ("abs2(u)*step(y)", 0.5 * mass),
        ("abs2(u)*step(6*y - x)", 0.5 * mass - (0.125 * PI).sqrt()),
        ("abs2(u)*exp(-1e4*y^2)", mass * (2.0f64 / 10002.0).sqrt()),
        ("integral(abs2(u), x)*exp(-x^2)", mass * PI.sqrt()),
    ] {
        assert_near(solver.integrate(text).unwrap()[0], expected, 1e-8);
    }
    assert!(solver.integrate(&format!("{exact} abs2(u - e)")).unwrap()[0] < 1e-18);
}

#[test]
fn the_host_sees_plain_functions_and_can_take_them_over() {
    let problem = saddle(1.5);
    let [seen, unseen] = [(); 2].map(|()| problem.declared(1e-8));
    for solver in [&seen, &unseen] {
        problem.state(solver).unwrap();
        solver.advance(1.0).unwrap();
    }
    let (nodes, values) = (
        [0, 1].map(|axis| seen.nodes(axis).0),
        seen.state(AHS_VALUES),
    );
    let expected = seen.evaluate_grid("u", &[&nodes[0], &nodes[1]]).unwrap();
    assert!(
        values
            .iter()
            .zip(&expected)
            .all(|(a, b)| (a - b).abs() < 1e-8)
    );
    assert!(seen.get("size") > seen.get("size.active") && seen.get("tilt.active") == 1.0);
    for solver in [&seen, &unseen] {
        solver.advance(1.49).unwrap();
    }
    assert_eq!(
        seen.evaluate("u", &[0.3, 0.1]).unwrap(),
        unseen.evaluate("u", &[0.3, 0.1]).unwrap()
    );
    seen.step(0.01).unwrap();
    assert!(seen.get("tilt.active") == 0.0 && problem.error_of(&seen) < 1e-8);
}

#[test]
fn checkpoints_resume_bit_for_bit() {
    for problem in [saddle(2.0), sheared_growth(1.0, 0.01, 12.0)] {
        let (solver, resumed, end) = (problem.declared(1e-6), Solver::blank(), problem.times.1);
        problem.state(&solver).unwrap();
        solver.advance(0.5 * end).unwrap();
        resumed.load(&solver.save()).unwrap();
        assert_eq!(resumed.get("tilt.active"), 1.0);
        for solver in [&solver, &resumed] {
            solver.advance(end).unwrap();
        }
        assert!(solver.save() == resumed.save());
    }
}

#[test]
fn a_cancelled_flow_stands_at_the_last_step() {
    let (problem, calls) = (shear(1.0), Rc::new(Cell::new(0)));
    let (solver, counted) = (problem.declared(1e-8), calls.clone());
    problem.state(&solver).unwrap();
    solver.monitor(move |_, _, _| i32::from(counted.replace(counted.get() + 1) == 2));
    assert_fails(solver.advance(100.0), AHS_ERROR_CANCELLED, "monitor");
    assert_near(solver.get("time"), 50.0, 1e-9);
    solver.advance(100.0).unwrap();
    assert!(problem.error_of(&solver) < 1e-8 && calls.get() == 6);
}

#[test]
fn what_a_flow_cannot_vouch_for_goes_to_the_frame() {
    // A tail by the bottom of the well outlives the bulk.
    let mut terms = Vec::from(laplacian(0.5.into()));
    terms.extend(
        [(0, 0, 0.5), (1, 1, 0.5), (0, 1, 0.3)]
            .map(|(j, k, weight)| term(-weight, Position(j), Position(k))),
    );
    let problem = packets(2, &terms, &[bump([4.5, 0.0], [0.5; 2])], 3.0, 1e-6);
    let solver = problem.declared(1e-6);
    problem.check_on(&solver, 1);
    assert_ne!(solver.get_string("stepper.active").unwrap(), "exact");

    // This comes back as a Gaussian after half a period, but blows up on the way.
    let solver = Solver::problem(
        "x y",
        AHS_REAL,
        "u_t = lap(u) + (x^2 + y^2)*u + 0.1*y*u_x",
        "u = exp(-x^2 - y^2)",
    );
    solver.set("max_steps", 300.0).unwrap();
    assert!(solver.advance(PI).is_err() && solver.get("time") < 1.0);
}

#[test]
fn the_keys_choose_and_refuse() {
    let solver = Solver::problem("x", AHS_REAL, "u_t = u_xx", "u = exp(-x^2)");
    solver.set_string("stepper", "exact").unwrap();
    solver.advance(1e12).unwrap();
    assert!(
        solver.get("steps") < 19.0
            && solver.error_against("exp(-x^2/(1 + 4*t))/sqrt(1 + 4*t)") < 1e-12
    );
    solver.equation("u_t = u_xxx").unwrap();
    assert_fails(solver.advance(2e12), AHS_ERROR_ARGUMENT, "quadratic");

    let problem = saddle(0.3);
    let solver = problem.declared(1e-8);
    solver.set("tilt", 0.0).unwrap();
    problem.check_on(&solver, 1);
    assert_eq!(solver.get_string("stepper.active").unwrap(), "explicit");
}

#[test]
fn a_sweep_on_one_handle_gives_what_fresh_ones_do() {
    let state = |solver: &Solver, (shear, width): (f64, f64)| {
        solver.parameter("shear", shear).unwrap();
        solver.parameter("W", width).unwrap();
        solver.equation("u_t = -shear*y*u_x + lap(u)/50").unwrap();
        solver.initial(0.0, "u = sech(x/w)*exp(-y^2)").unwrap();
        solver.advance(1.0).unwrap();
    };
    let fresh = || Solver::new("x y", "u", AHS_REAL);
    let reused = fresh();
    for values in [(1.0, 1.0), (2.0, 1.0), (2.0, 3.0), (0.0, 3.0)] {
        let [reused, fresh] = [&reused, &fresh()].map(|solver| {
            solver.set("tolerance", 1e-4).unwrap();
            state(solver, values);
            solver.evaluate("u", &[0.3, 0.2]).unwrap()
        });
        assert_eq!(reused, fresh);
    }
}
