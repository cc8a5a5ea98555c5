//! Nonlinear equations, systems, and integrals inside equations.

use crate::problems::{I, Problem, reference, spread};
use crate::support::{assert_frugal, assert_near};
use std::f64::consts::PI;

fn sech(x: f64) -> f64 {
    x.cosh().recip()
}

#[test]
fn burgers_and_the_soliton_reject_few_steps() {
    for (problem, most) in [
        (reference::burgers(), 1440.0),
        (reference::soliton(), 3750.0),
    ] {
        for report in problem.sweep() {
            assert!(report.rejections < 0.15 * report.steps, "{report:?}");
            assert_frugal(report.evaluations, most);
        }
        problem.check(1e-10);
        problem.check_on(&problem.declared(1e-8), 200);
        problem.rescaled(1e-9, 1e9, 1e-9).check(1e-8);
    }
}

#[test]
fn the_soliton_keeps_its_mass_and_energy() {
    let problem = reference::soliton();
    for tolerance in [1e-4, 1e-6, 1e-8] {
        let solver = problem.declared(tolerance);
        problem.run(&solver, 1).unwrap();
        let mass = solver.integrate("abs2(u)").unwrap()[0];
        let energy = solver.integrate("(abs2(u_x) - abs2(u)^2)/2").unwrap()[0];
        assert_near(mass / 2.0, 1.0, tolerance);
        assert_near(energy / (26.0 / 3.0), 1.0, tolerance);
    }
}

#[test]
fn a_nonlinearity_may_be_a_bound_function() {
    for (equation, arguments) in [
        ("u_t = 0.1*u_xx - g(u, u_x)", 2),
        ("u_t = 0.1*u_xx - dx(g(u))/2", 1),
    ] {
        let mut problem = reference::burgers();
        problem.equation = equation.into();
        for tolerance in [1e-4, 1e-6, 1e-8] {
            let solver = problem.declared(tolerance);
            let product = move |_: f64, _: &[f64], args: &[f64], out: &mut [f64]| {
                let (first, last) = (args, &args[(arguments - 1) * out.len()..]);
                out.iter_mut()
                    .zip(first.iter().zip(last))
                    .for_each(|(out, (a, b))| *out = a * b);
                0
            };
            solver.bind("g", ahs::AHS_STEADY, product).unwrap();
            problem.check_on(&solver, 1);
        }
    }
}

#[test]
fn a_soliton_stands_for_a_long_time_without_chasing_its_own_errors() {
    let mut problem = reference::soliton();
    (problem.initial, problem.times.1, problem.grid[0]) =
        ("u = sech(x)".into(), 100.0, (-40.0, 40.0, 2001));
    problem.exact.clear();
    let problem = problem.complex("u", |x| sech(x[0]) * (50.0 * I).exp());
    assert!(problem.check_on(&problem.declared(1e-8), 20).size <= 300.0);
}

#[test]
fn logistic_growth_amplifies_the_tails() {
    let grown = |x: f64| 1e-3 * (9.0 - x * x).exp();
    Problem::new(
        "logistic",
        "u_t = u*(1 - u)",
        "u = 1e-3*exp(-x^2)",
        9.0,
        &[(-10.0, 10.0, 801)],
    )
    .real("u", move |x| {
        grown(x[0]) / (1.0 + grown(x[0]) * (1.0 - (-9f64).exp()))
    })
    .sweep();
}

#[test]
fn korteweg_de_vries() {
    Problem::new(
        "KdV",
        "u_t + 6*u*u_x + u_xxx = 0",
        "u = sech(x/2)^2/2",
        5.0,
        &[(-35.0, 45.0, 1201)],
    )
    .real("u", |x| sech((x[0] - 5.0) / 2.0).powi(2) / 2.0)
    .sweep();
}

#[test]
fn a_breather_returns() {
    let end = 1.0;
    Problem::new(
        "breather",
        "i*u_t = -u_xx/2 - abs2(u)*u",
        "u = 2*sech(x)",
        end,
        &[(-30.0, 30.0, 2001)],
    )
    .complex("u", move |point| {
        let x = point[0];
        let above = (3.0 * x).cosh() + 3.0 * (4.0 * I * end).exp() * x.cosh();
        let below = (4.0 * x).cosh() + 4.0 * (2.0 * x).cosh() + 3.0 * (4.0 * end).cos();
        4.0 * (I * end / 2.0).exp() * above / below
    })
    .sweep();
}

#[test]
fn two_schrodinger_components_trade_a_soliton() {
    let equation = "n = abs2(u) + abs2(v)
                    i*u_t = -u_xx/2 - n*u - v
                    i*v_t = -v_xx/2 - n*v - u";
    let soliton = |x: f64| sech(x - 4.0) * (I * (2.0 * x - 3.0)).exp();
    Problem::new(
        "Manakov",
        equation,
        "u = sech(x)*exp(2*i*x); v = 0",
        2.0,
        &[(-30.0, 40.0, 1401)],
    )
    .complex("u", move |x| 2f64.cos() * soliton(x[0]))
    .complex("v", move |x| I * 2f64.sin() * soliton(x[0]))
    .sweep();
}

#[test]
fn a_tiny_unknown_is_resolved_to_its_own_tolerance() {
    let initial = "u = exp(-x^2); v = 1e-6*exp(-4*(x - 3)^2); s = 0";
    let equation = "u_t = u_xx; v_t = 0.05*v_xx - v_x; s_t = s_xx + 1e-9*u";
    Problem::new(
        "tiny unknowns",
        equation,
        initial,
        2.0,
        &[(-25.0, 25.0, 1001)],
    )
    .real("u", |x| spread(x[0], 2.0))
    .real("v", |x| 1e-6 * spread(2.0 * (x[0] - 5.0), 0.4))
    .real("s", |x| 2e-9 * spread(x[0], 2.0))
    .sweep();
}

#[test]
fn reaction_and_diffusion_in_two_dimensions() {
    let equation = "a = x - 2*t; b = y - sin(t); e = exp(-a^2/(1 + t) - b^2 + a*b/2)
                    f = -2*dx(e) - cos(t)*dy(e) + e*a^2/(1 + t)^2 - 0.2*lap(e) + e*dx(e) + e^3
                    u_t = 0.2*lap(u) - u*u_x - u^3 + f";
    Problem::new(
        "2-D reaction",
        equation,
        "u = exp(-x^2 - y^2 + x*y/2)",
        2.0,
        &[(-10.0, 18.0, 141), (-8.0, 10.0, 141)],
    )
    .real("u", |x| {
        let (a, b) = (x[0] - 4.0, x[1] - 2f64.sin());
        (-a * a / 3.0 - b * b + a * b / 2.0).exp()
    })
    .sweep();
}

#[test]
fn particles_drift_towards_their_mean() {
    // Each bump's mean relaxes to the common one, which the wind moves; its variance relaxes to 1/2.
    let equation = "m = integral(x*u)/integral(u); u_t = dx((x - m - 3)*u) + u_xx/2";
    let bump = |x: f64, start: f64, variance: f64| {
        let mean = 6.0 + 1.0 + (start - 1.0) * (-2f64).exp();
        let variance = 0.5 + (variance - 0.5) * (-4f64).exp();
        (-(x - mean).powi(2) / (2.0 * variance)).exp() / (2.0 * PI * variance).sqrt()
    };
    let initial = "u = (exp(-(x + 1)^2/2) + 2*exp(-2*(x - 3)^2))/sqrt(2*pi)";
    Problem::new("mean field", equation, initial, 2.0, &[(-5.0, 20.0, 801)])
        .real("u", move |x| bump(x[0], -1.0, 1.0) + bump(x[0], 3.0, 0.25))
        .sweep();
}

#[test]
fn a_normalised_flow_finds_the_ground_state() {
    let equation = "e = integral(u_x^2 + x^2*u^2)/integral(u^2); u_t = u_xx - x^2*u + e*u";
    Problem::new(
        "imaginary time",
        equation,
        "u = exp(-(x - 2)^2/2)",
        3.0,
        &[(-10.0, 10.0, 801)],
    )
    .real("u", |x| (-(x[0] - 2.0 * (-6f64).exp()).powi(2) / 2.0).exp())
    .sweep();
}
