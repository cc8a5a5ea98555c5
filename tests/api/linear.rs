//! Linear problems, given only a tolerance.

use crate::problems::gaussians::{Flow, Normal, mixture};
use crate::problems::{I, Problem, TOLERANCES, integral, reference, spread};
use crate::support::{Solver, assert_frugal, assert_near};
use ahs::{AHS_COMPLEX, AHS_REAL};
use ndarray::{Array1, Array2};
use std::f64::consts::PI;

#[test]
fn reference_problems_meet_every_tolerance() {
    for problem in reference::linear() {
        for tolerance in TOLERANCES {
            problem.check(tolerance);
        }
    }
}

#[test]
fn reference_problems_meet_the_loosest_and_the_tightest_tolerance() {
    for problem in [
        reference::chirp(),
        reference::shuttle(),
        reference::plume(2.0),
    ] {
        problem.check(1e-2);
        problem.check(1e-12);
    }
}

#[test]
fn reference_problems_take_few_evaluations() {
    for (problem, tolerance, most) in [
        (reference::chirp(), 1e-8, 320.0),
        (reference::shuttle(), 1e-8, 600.0),
        (reference::plume(2.0), 1e-8, 590.0),
        (reference::trap(), 1e-6, 345.0),
        (reference::flight(), 1e-8, 660.0),
    ] {
        assert_frugal(problem.check(tolerance).evaluations, most);
    }
    assert!(reference::chirp().check(1e-8).size <= 20.0);
}

#[test]
fn ten_times_the_wind_costs_no_more() {
    let [calm, stormy] = [2.0, 20.0].map(|wind| reference::plume(wind).check(1e-8));
    assert!(stormy.evaluations * stormy.size <= 1.3 * calm.evaluations * calm.size);
}

#[test]
fn two_hundred_calls_are_as_accurate_as_one() {
    for problem in reference::linear() {
        for tolerance in TOLERANCES {
            problem.check_on(&problem.declared(tolerance), 200);
        }
    }
}

#[test]
fn a_loop_of_steps_and_adaptations_is_as_accurate_as_advancing() {
    for problem in reference::linear() {
        for tolerance in [1e-5, 1e-9] {
            let solver = problem.declared(tolerance);
            problem.state(&solver).unwrap();
            for _ in 0..400 {
                solver.step(problem.times.1 / 400.0).unwrap();
                solver.adapt().unwrap();
            }
            let report = problem.report(&solver);
            println!("{} at {tolerance:e}: {report:?}", problem.name);
            assert!(
                report.error <= tolerance.min(report.estimate),
                "{}: {report:?}",
                problem.name
            );
            assert!(
                report.estimate <= 30.0 * tolerance,
                "{}: {report:?}",
                problem.name
            );
        }
    }
}

#[test]
fn the_tolerance_may_be_tightened_on_the_way() {
    let problem = reference::plume(2.0);
    let solver = problem.declared(1e-4);
    problem.state(&solver).unwrap();
    solver.advance(5.0).unwrap();
    let before = solver.get("error.estimate");
    solver.set("tolerance", 1e-9).unwrap();
    solver.advance(10.0).unwrap();
    let report = problem.report(&solver);
    assert!(
        report.error <= report.estimate && report.estimate <= 2.0 * before,
        "{report:?}"
    );
}

#[test]
fn a_new_fixed_step_applies_at_once() {
    let problem = reference::chirp();
    let solver = problem.declared(1e-8);
    problem.state(&solver).unwrap();
    for (dt, end, steps) in [(1e-4, 1e-2, 100.0), (0.0995, 2.0, 120.0)] {
        solver.set("dt", dt).unwrap();
        solver.advance(end).unwrap();
        assert_eq!(solver.get("steps"), steps);
    }
    assert!(problem.report(&solver).error <= 1e-8);
}

#[test]
fn units_do_not_matter() {
    for problem in reference::linear() {
        for factor in [1e-9, 1e9] {
            for (x, t, u) in [
                (factor, 1.0, 1.0),
                (1.0, factor, 1.0),
                (1.0, 1.0, factor),
                (factor, factor, factor),
            ] {
                problem.rescaled(x, t, u).check(1e-8);
            }
        }
    }
    for size in [1e-200, 1e200] {
        reference::shuttle().rescaled(1.0, 1.0, size).check(1e-8);
    }
}

#[test]
fn the_width_may_change_ten_thousandfold() {
    let initial = "u = exp(-x^2) + exp(-(x - 1)^2)";
    let spreading = Problem::new(
        "spreading",
        "u_t = u_xx",
        initial,
        2.5e7,
        &[(-7e4, 7e4, 801)],
    )
    .real("u", |x| spread(x[0], 2.5e7) + spread(x[0] - 1.0, 2.5e7));
    let end = 1e4f64.ln();
    let contracting = Problem::new(
        "contracting",
        "u_t = dx(x*u)",
        initial,
        end,
        &[(-7e-4, 8e-4, 801)],
    )
    .real("u", |x| {
        1e4 * (spread(1e4 * x[0], 0.0) + spread(1e4 * x[0] - 1.0, 0.0))
    });
    for tolerance in TOLERANCES {
        assert!(spreading.check(tolerance).evaluations <= 3700.0);
        assert!(contracting.check(tolerance).evaluations <= 2000.0);
    }
}

/// `exp(-x^2 / 2 + i k x)` in free flight.
fn packet(x: f64, t: f64, k: f64) -> num_complex::Complex64 {
    let p = 1.0 + I * t;
    (I * k * (x - k * t / 2.0) - (x - k * t).powi(2) / (2.0 * p)).exp() / p.sqrt()
}

#[test]
fn two_bumps_part() {
    let initial = "u = exp(-x^2/2)*(exp(5*i*x) + exp(-4*i*x)/2)";
    let packets = Problem::new(
        "two packets",
        "i*u_t = -u_xx/2",
        initial,
        6.0,
        &[(-75.0, 80.0, 3001)],
    )
    .complex("u", |x| {
        packet(x[0], 6.0, 5.0) + packet(x[0], 6.0, -4.0) / 2.0
    });
    let waves = Problem::new(
        "two waves",
        "u_t = v_x; v_t = u_x",
        "u = 2*exp(-x^2); v = 0",
        15.0,
        &[(-25.0, 25.0, 1001)],
    )
    .real("u", |x| spread(x[0] + 15.0, 0.0) + spread(x[0] - 15.0, 0.0))
    .real("v", |x| spread(x[0] + 15.0, 0.0) - spread(x[0] - 15.0, 0.0));
    for tolerance in TOLERANCES {
        packets.check(tolerance);
        waves.check(tolerance);
    }
}

/// A chain of shears with a wind, in any number of dimensions.
fn sheared(dimension: usize, points: usize) -> Problem {
    let names = &["x", "y", "z", "w", "p", "q"][..dimension];
    let flow = Flow {
        matrix: Array2::from_shape_fn(
            (dimension, dimension),
            |(i, j)| if j == i + 1 { 0.2 } else { 0.0 },
        ),
        forcing: Box::new(move |t| {
            Array1::from_shape_fn(dimension, |i| if i == 0 { 5.0 * t } else { 0.0 })
        }),
        diffusion: Array1::from_elem(dimension, 0.3),
    };
    let shears: Vec<_> = names
        .windows(2)
        .map(|pair| format!(" - 0.2*{}*u_{}", pair[1], pair[0]))
        .collect();
    let equation = format!("u_t = 0.3*lap(u) - 5*t*u_x{}", shears.concat());
    let bumps = [0.0, 0.2].map(|mean| Normal::new(&vec![mean; dimension], &vec![1.0; dimension]));
    mixture(
        &format!("{dimension}-D shear"),
        &equation,
        &flow,
        bumps,
        1.0,
        points,
    )
}

#[test]
fn four_dimensions_and_six() {
    for tolerance in TOLERANCES {
        sheared(4, 23).check(tolerance);
    }
    sheared(6, 9).check(1e-4);
}

#[test]
fn high_and_mixed_derivatives() {
    // exp(-x^2/4) has the spectrum exp(-k^2), on which the operator is a multiplier.
    let equation = "u_t = -0.01*u_xxxx + 0.1*u_xxx + 0.001*u_xxxxxx";
    let exact = |x: &[f64]| {
        let wave = |k: f64| {
            (-k * k - 0.02 * k.powi(4) - 0.002 * k.powi(6)).exp()
                * (k * x[0] - 0.2 * k.powi(3)).cos()
        };
        integral(0.0, 7.0, wave) * 2.0 / PI.sqrt()
    };
    Problem::new(
        "sixth order",
        equation,
        "u = exp(-x^2/4)",
        2.0,
        &[(-40.0, 40.0, 321)],
    )
    .real("u", exact)
    .sweep();

    let mut tilted = Normal::new(&[0.0; 2], &[2.5; 2]);
    (tilted.covariance[[0, 1]], tilted.covariance[[1, 0]]) = (1.0, 1.0);
    let initial = format!("u = {}", Normal::new(&[0.0; 2], &[0.5; 2]).text());
    Problem::new(
        "mixed",
        "u_t = u_xx + u_xy + u_yy",
        &initial,
        1.0,
        &tilted.grid(81),
    )
    .real("u", tilted.density())
    .sweep();
}

#[test]
fn a_narrow_sink_between_the_nodes_is_not_missed() {
    let equation = "u_t = -20*exp(-(x - 0.13)^2/0.002)*u";
    Problem::new(
        "narrow sink",
        equation,
        "u = exp(-x^2/2)",
        0.01,
        &[(-7.0, 7.0, 5601)],
    )
    .real("u", |x| {
        (-x[0] * x[0] / 2.0 - 0.2 * (-(x[0] - 0.13).powi(2) / 0.002).exp()).exp()
    })
    .check(1e-4);
}

#[test]
fn errors_that_outlast_or_outgrow_the_solution_are_counted() {
    let ripple = Problem::new(
        "fading ripple",
        "u_t = u_xx",
        "u = exp(-x^2/4)*sin(4*x)",
        1.0,
        &[(-20.0, 20.0, 801)],
    )
    .real("u", |x| {
        (-8.0 - x[0] * x[0] / 8.0).exp() * (2.0 * x[0]).sin() / 2f64.sqrt()
    });
    ripple.sweep();
    // The first excited state stands still while the ground state, which is absent, grows.
    let equation = "u_t = u_xx - (x - sin(t))^2*u + 3*u - cos(t)*u_x";
    Problem::new(
        "unstable state",
        equation,
        "u = x*exp(-x^2/2)",
        5.0,
        &[(-12.0, 12.0, 801)],
    )
    .real("u", |x| {
        (x[0] - 5f64.sin()) * (-(x[0] - 5f64.sin()).powi(2) / 2.0).exp()
    })
    .sweep();
    Problem::new(
        "long decay",
        "u_t = u_xx - 50*u",
        "u = exp(-x^2)",
        10.0,
        &[(-50.0, 50.0, 801)],
    )
    .real("u", |x| (-500f64).exp() * spread(x[0], 10.0))
    .sweep();
}

#[test]
fn errors_stay_small_over_many_periods_of_an_oscillator() {
    let equation = "i*u_t = -u_xx/2 + x^2*u/2";
    let grid = [(-15.0, 15.0, 1201)];
    Problem::new(
        "two squeezed states",
        equation,
        "u = exp(-2*(x - 3)^2) + exp(-(x + 2)^2)",
        400.0 * PI,
        &grid,
    )
    .complex("u", |x| {
        ((-2.0 * (x[0] - 3.0).powi(2)).exp() + (-(x[0] + 2.0).powi(2)).exp()).into()
    })
    .check(1e-6);
    Problem::new(
        "faint fast wave",
        equation,
        "u = exp(-x^2/2)*(1 + 3e-7*exp(8*i*x))",
        40.0 * PI,
        &grid,
    )
    .complex("u", |x| {
        (-x[0] * x[0] / 2.0).exp() * (1.0 + 3e-7 * (8.0 * I * x[0]).exp())
    })
    .check(1e-8);
}

#[test]
fn a_far_bump_needs_no_hint() {
    let solver = Solver::new("x", "u", AHS_REAL);
    let density = |_: f64, points: &[f64], _: &[f64], out: &mut [f64]| {
        for (out, x) in out.iter_mut().zip(points) {
            *out = (-((x - 116.0) / 3.81).powi(2) / 2.0).exp() / (3.81 * (2.0 * PI).sqrt());
        }
        0
    };
    solver.bind("f", 0, density).unwrap();
    for initial in ["u = f", "u = exp(-((x - 116)/3.81)^2/2)/(3.81*sqrt(2*pi))"] {
        solver.initial(0.0, initial).unwrap();
        assert_near(solver.integrate("u").unwrap()[0], 1.0, 1e-8);
        assert_near(solver.integrate("x*u").unwrap()[0], 116.0, 1e-6);
    }
}

#[test]
fn data_with_no_mass_is_followed() {
    let solver = Solver::problem("x", AHS_REAL, "u_t = u_xx", "u = x*exp(-x^2/2)");
    solver.advance(1.0).unwrap();
    assert_near(
        solver.evaluate("u", &[1.0]).unwrap()[0],
        0.162_905_483_909_898_26,
        1e-9,
    );
}

#[test]
fn a_wave_leaves_no_box() {
    let solver = Solver::problem(
        "x",
        AHS_COMPLEX,
        "i*u_t = -u_xx/2",
        "u = exp(5*i*x - x^2/2)/pi^0.25",
    );
    solver.advance(10.0).unwrap();
    let value = solver.evaluate("u", &[50.0]).unwrap();
    assert_near(value[0], 0.040_441_881_127_137_964, 1e-9);
    assert_near(value[1], -0.233_459_666_852_346_84, 1e-9);
}
