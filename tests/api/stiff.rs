//! Stiff problems under `stepper = auto`.

use crate::problems::Problem;
use crate::support::{Solver, assert_frugal};

/// The trapezoidal rule, which is exact to rounding for smooth functions that have decayed.
fn total(f: impl Fn(f64) -> f64) -> f64 {
    (-400..=400).map(|k| 0.02 * f(0.02 * f64::from(k))).sum()
}

fn double_well(end: f64) -> Problem {
    let weight = |x: f64| (-(x.powi(4) / 2.0 - 2.0 * x * x + 0.6 * x)).exp();
    let factor = std::f64::consts::PI.sqrt() / total(weight);
    let equation = "u_t = dx((x^3 - 2*x + 0.3)*u) + 0.5*u_xx";
    Problem::new(
        "double well",
        equation,
        "u = exp(-x^2)",
        end,
        &[(-8.0, 8.0, 801)],
    )
    .real("u", move |x| factor * weight(x[0]))
}

fn coupled_well(end: f64) -> Problem {
    let weight = |x: f64, y: f64| (-(x.powi(4) + y.powi(4)) / 4.0 - (x - y).powi(2) / 2.0).exp();
    let factor = std::f64::consts::PI / total(|x| total(|y| weight(x, y)));
    let equation = "u_t = dx((x^3 + x - y)*u) + dy((y^3 + y - x)*u) + lap(u)";
    Problem::new(
        "coupled well",
        equation,
        "u = exp(-(x - 0.5)^2 - y^2)",
        end,
        &[(-6.0, 6.0, 121); 2],
    )
    .real("u", move |x| factor * weight(x[0], x[1]))
}

fn check_equilibrium(problem: fn(f64) -> Problem) {
    for tolerance in [1e-4, 1e-6, 1e-8] {
        let short = problem(100.0);
        let short = short.run(&short.declared(tolerance), 1).unwrap();
        let long = problem(1e4).check(tolerance);
        assert!(short.estimate <= 30.0 * tolerance, "{short:?}");
        // Exact flows can make the short run nearly free.
        assert!(
            long.evaluations <= 3.0 * short.evaluations.max(1000.0),
            "{short:?} {long:?}"
        );
    }
}

#[test]
fn a_double_well_reaches_its_equilibrium() {
    check_equilibrium(double_well);
    let problem = double_well(1e4);
    assert_frugal(
        problem.check_on(&problem.declared(1e-8), 200).evaluations,
        4.5e3,
    );
}

#[test]
fn a_well_that_does_not_separate_reaches_its_equilibrium() {
    check_equilibrium(coupled_well);
}

#[test]
fn a_drift_that_is_no_polynomial_reaches_its_equilibrium() {
    check_equilibrium(|end| {
        let weight = |x: f64| (-x * x / 2.0).exp() / x.cosh().powi(2);
        let factor = std::f64::consts::PI.sqrt() / total(weight);
        let equation = "u_t = dx((x + 2*tanh(x))*u) + u_xx";
        let initial = "u = exp(-(x - 1)^2)";
        Problem::new("tanh drift", equation, initial, end, &[(-8.0, 8.0, 801)])
            .real("u", move |x| factor * weight(x[0]))
    });
}

#[test]
fn a_semilinear_problem_is_followed_as_it_slows_down() {
    let equation = "g = exp(-(x^2 + x*y + y^2)/2); e = g*(1 + 1/(1 + t))
                    u_t = lap(u - e) - (x^2 + y^2)*(u - e) - u^3 + e^3 - g/(1 + t)^2";
    let initial = "u = 2*exp(-(x - 0.5)^2 - y^2)";
    let problem = Problem::new("semilinear", equation, initial, 1e4, &[(-8.0, 8.0, 121); 2])
        .real("u", |x| {
            (-(x[0] * x[0] + x[0] * x[1] + x[1] * x[1]) / 2.0).exp() * (1.0 + 1.0 / 10_001.0)
        });
    for report in problem.sweep() {
        assert_frugal(report.evaluations, 5.8e4);
    }
}

#[test]
fn coupled_unknowns_share_their_mass() {
    check_equilibrium(|end| {
        let equation = "u_t = dx(x^3*u) + u_xx + v - 2*u; v_t = dx(x^3*v) + v_xx + 2*u - v";
        let initial = "u = 3*(1 + x)*exp(-x^4/4); v = 0";
        Problem::new("exchange", equation, initial, end, &[(-8.0, 8.0, 801)])
            .real("u", |x| (-x[0].powi(4) / 4.0).exp())
            .real("v", |x| 2.0 * (-x[0].powi(4) / 4.0).exp())
    });
}

#[test]
fn each_member_of_an_array_keeps_its_own_mass() {
    let shape = "g = exp(-(x^4 + y^4)/4 - (x - y)^2/2)";
    let solver = Solver::new("x y", "u[3]", ahs::AHS_REAL);
    solver.set("tolerance", 1e-5).unwrap();
    solver
        .equation("u_t = dx((x^3 + x - y)*u) + dy((y^3 + y - x)*u) + lap(u)")
        .unwrap();
    solver
        .initial(0.0, &format!("{shape}; u = g*(1 + index + x*index)"))
        .unwrap();
    solver.advance(1e4).unwrap();
    let total = |text: &str| solver.integrate(text).unwrap().iter().sum::<f64>();
    let square = total(&format!("{shape}; abs2(u - g*(1 + index))")) / total("abs2(u)");
    assert!(square.sqrt() <= 1e-5, "{square:e}");
    assert_frugal(solver.get("evaluations"), 2e3);
}

#[test]
fn a_stiff_reaction_is_stepped_exponentially() {
    let equation = "e = exp(-x^2)*(2 + sin(t))
                    u_t = u_xx - 1e6*(u + u^3 - e - e^3) + exp(-x^2)*cos(t) - dx(dx(e))";
    let problem = Problem::new(
        "stiff reaction",
        equation,
        "u = 2*exp(-x^2)",
        2.0,
        &[(-8.0, 8.0, 801)],
    )
    .real("u", |x| (-x[0] * x[0]).exp() * (2.0 + 2f64.sin()));
    for report in problem.sweep() {
        assert_frugal(report.evaluations, 1.58e4);
    }
}

#[test]
fn the_explicit_method_returns_when_the_stiffness_ends() {
    let equation = "e = exp(-(x - sin(t))^2); k = 1e6*step(1 - t)
                    u_t = -k*(u - e) - cos(t)*u_x";
    let problem = Problem::new(
        "passing stiffness",
        equation,
        "u = exp(-x^2)",
        60.0,
        &[(-8.0, 8.0, 801)],
    )
    .real("u", |x| (-(x[0] - 60f64.sin()).powi(2)).exp());
    let solver = problem.declared(1e-6);
    let report = problem.check_on(&solver, 1);
    assert!(solver.get("steps.exponential") > 0.0);
    assert_frugal(report.evaluations, 6e3);
    assert_eq!(solver.get_string("stepper.active").unwrap(), "explicit");
}
