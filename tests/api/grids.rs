//! Solutions far from a Gaussian: splitting and the multistep method, on Hermite and Fourier axes.

use crate::support::assert_frugal;
use crate::support::*;
use ahs::*;
use std::fs;

/// Options, as keys and words.
type Words<'a> = &'a [(&'a str, &'a str)];

fn solver(
    coordinates: &str,
    unknowns: &str,
    scalar: i32,
    tolerance: f64,
    words: Words<'_>,
) -> Solver {
    let s = Solver::new(coordinates, unknowns, scalar);
    s.set("tolerance", tolerance).unwrap();
    s.set("max_steps", 40_000.0).unwrap();
    words
        .iter()
        .for_each(|(key, word)| s.set_string(key, word).unwrap());
    s
}

/// The relative error at the points of a benchmark's reference values.
fn error_against_table(s: &Solver, name: &str) -> f64 {
    let path = format!(
        "{}/benches/field/reference/{name}.txt",
        env!("CARGO_MANIFEST_DIR")
    );
    let (dimension, mut sums) = (s.get("dimension") as usize, [0.0; 2]);
    for line in fs::read_to_string(path)
        .unwrap()
        .lines()
        .filter(|line| !line.starts_with('#'))
    {
        let row = Vec::from_iter(
            line.split_whitespace()
                .map(|word| word.parse::<f64>().unwrap()),
        );
        for (found, exact) in s
            .evaluate("u", &row[..dimension])
            .unwrap()
            .iter()
            .zip(&row[dimension..])
        {
            sums = [sums[0] + (found - exact).powi(2), sums[1] + exact * exact];
        }
    }
    (sums[0] / sums[1]).sqrt()
}

#[test]
fn the_field_benchmarks_meet_their_tolerance_within_a_cap_on_the_work() {
    #[rustfmt::skip]
    let cases = [
        ("breather", "x", AHS_COMPLEX, "i*u_t = -u_xx/2 - abs2(u)*u", "u = 2*sech(x)", 5.0, 1e-6, 5.1e6),
        ("kdv", "x", AHS_REAL, "u_t = -6*u*u_x - u_xxx", "u = 6*sech(x)^2", 0.5, 1e-6, 1.2e6),
        ("tunnel", "x", AHS_COMPLEX, "i*u_t = -u_xx/2 + 8*sech(x)^2*u", "u = exp(-(x + 15)^2/8 + 4i*x)", 8.0, 1e-6, 7.3e5),
        ("pullen", "x y", AHS_COMPLEX, "i*u_t = -lap(u)/2 + ((x^2 + y^2)/2 + 0.05*x^2*y^2)*u", "u = exp(-((x - 2)^2 + (y - 1)^2)/2)", 20.0, 1e-6, 4.3e6),
        ("quench", "x y z", AHS_COMPLEX, "i*u_t = -lap(u)/2 + (x^2 + 2*y^2 + 4*z^2)*u/2 + 10*abs2(u)*u", "u = exp(-(x^2 + y^2 + z^2)/2)/pi^0.75", 1.0, 1e-4, 1.15e7),
        ("kramers", "x v", AHS_REAL, "u_t = -v*u_x + dv((0.4*v - x + 0.1*x^3)*u) + 0.4*u_vv", "u = exp(-x^2 - (v - 2)^2)", 10.0, 1e-6, 4.2e6),
    ];
    for (name, coordinates, scalar, equation, initial, end, tolerance, most_work) in cases {
        for basis in &["auto", "hermite"][..coordinates.len().min(2)] {
            let s = solver(coordinates, "u", scalar, tolerance, &[("basis", basis)]);
            s.equation(equation).unwrap();
            s.initial(0.0, initial).unwrap();
            s.advance(end).unwrap();
            let (error, estimate) = (error_against_table(&s, name), s.get("error.estimate"));
            let work = s.get("evaluations") * s.get("size.active");
            let report =
                format!("{name} on {basis}: error {error:e}, estimate {estimate:e}, work {work:e}");
            assert!(error < estimate && estimate < tolerance, "{report}");
            assert_frugal(work, most_work);
        }
    }
}

#[test]
fn a_matrix_shares_the_wavenumbers_of_its_axis_wherever_that_comes() {
    let moments = ["x v", "v x"].map(|coordinates| {
        let s = solver(
            coordinates,
            "u",
            AHS_REAL,
            1e-7,
            &[("stepper", "splitting")],
        );
        s.equation("u_t = -v*u_x + dv((0.4*v - x + 0.1*x^3)*u) + 0.4*u_vv")
            .unwrap();
        s.initial(0.0, "u = exp(-x^2 - (v - 2)^2)").unwrap();
        s.advance(1.0).unwrap();
        s.integrate("u^2*(1 + x*v)").unwrap()[0]
    });
    assert!((moments[0] / moments[1] - 1.0).abs() < 1e-6, "{moments:?}");
}

/// Coordinates, the equation, its exact solution `u`, and whether it splits.
const EXACT: [(&str, i32, &str, &str, bool); 8] = [
    (
        "x",
        AHS_COMPLEX,
        "i*u_t = -u_xx/2 - abs2(u)*u",
        "sech(x - 3*t)*exp(i*(3*x - 4*t))",
        true,
    ),
    (
        "x",
        AHS_REAL,
        "u_t = -6*u*u_x - u_xxx",
        "sech((x - t)/2)^2/2",
        false,
    ),
    // A trap that is shaken.
    (
        "x",
        AHS_COMPLEX,
        "i*u_t = -u_xx/2 + (x^2/2 + 3*sin(2*t)*x)*u",
        "exp(-(x - sin(2*t))^2/2 + i*(2*cos(2*t)*x - t/2 - 3*t/4 - 5*sin(4*t)/16))",
        true,
    ),
    // An absorber.
    (
        "x",
        AHS_COMPLEX,
        "i*u_t = -u_xx/2 - i*x^2*u",
        "exp(-(1 - i)*x^2/2 - (1 + i)*t/2)",
        true,
    ),
    // Rotation.
    (
        "x y",
        AHS_COMPLEX,
        "i*u_t = -lap(u)/2 + (x^2 + y^2)/2*u + 0.5i*(x*u_y - y*u_x)",
        "(1 + (x + i*y)*exp(-0.5i*t))*exp(-(x^2 + y^2)/2 - i*t)",
        true,
    ),
    (
        "x",
        AHS_COMPLEX,
        "i*u_t = -u_xx/2 + (x^2/2 + integral(abs2(u)))*u",
        "exp(-x^2/2 - i*(0.5 + sqrt(pi))*t)",
        true,
    ),
    (
        "x y",
        AHS_REAL,
        "u_t = -y*u_x + x*u_y",
        "exp(-(x*cos(t) - y*sin(t) - 1)^2 - 2*(x*sin(t) + y*cos(t))^2)",
        true,
    ),
    (
        "x",
        AHS_REAL,
        "u_t = u_xx - u*integral(u)",
        "exp(-x^2/(1 + 4*t))/sqrt(1 + 4*t)/(1 + sqrt(pi)*t)",
        false,
    ),
];

#[test]
fn both_steppers_meet_the_tolerance_on_both_kinds_of_axis() {
    for (coordinates, scalar, equation, exact, splits) in EXACT {
        for stepper in &["multistep", "splitting"][..1 + usize::from(splits)] {
            for (basis, tolerance, calls) in [
                ("hermite", 1e-5, 1),
                ("fourier", 1e-8, 1),
                ("auto", 1e-4, 7),
            ] {
                let s = solver(
                    coordinates,
                    "u",
                    scalar,
                    tolerance,
                    &[("stepper", stepper), ("basis", basis)],
                );
                s.equation(equation).unwrap();
                s.initial(0.0, &format!("u = {exact}")).unwrap();
                let label = format!("{equation} by {stepper} on {basis}");
                for call in 1..=calls {
                    let advanced = s.advance(2.0 * f64::from(call) / f64::from(calls));
                    advanced.unwrap_or_else(|failure| panic!("{label}: {failure:?}"));
                }
                let (error, estimate) = (s.error_against(exact), s.get("error.estimate"));
                assert!(
                    error < tolerance.min(estimate),
                    "{label}: {error:e}, {estimate:e}"
                );
                assert_eq!(s.get_string("stepper.active").unwrap(), *stepper);
                assert!(basis == "auto" || s.get_string("basis.active.x").unwrap() == basis);
            }
        }
    }
}

#[test]
fn both_steppers_serve_a_system() {
    for stepper in ["splitting", "multistep"] {
        let s = solver("x", "u v", AHS_COMPLEX, 1e-7, &[("stepper", stepper)]);
        s.equation("i*u_t = -u_xx/2 - sech(x)^2*u + v; i*v_t = -v_xx/2 - sech(x)^2*v + u")
            .unwrap();
        s.initial(0.0, "u = sech(x); v = 0").unwrap();
        s.advance(3.0).unwrap();
        assert!(s.error_against("cos(t)*sech(x)*exp(i*t/2)") < 1e-7);
    }
}

#[test]
fn an_equation_that_does_not_split_is_refused_by_name() {
    let s = solver("x", "u", AHS_REAL, 1e-6, &[("stepper", "splitting")]);
    s.equation("u_t = u_xx - u*u_x").unwrap();
    s.initial(0.0, "u = exp(-x^2)").unwrap();
    assert_fails(s.advance(1.0), AHS_ERROR_ARGUMENT, "exact flow");
}

#[test]
fn a_host_sees_hermite_functions_and_looking_changes_nothing() {
    let (_, scalar, equation, exact, _) = EXACT[0];
    let [watched, alone] = [(); 2].map(|()| {
        let s = solver("x", "u", scalar, 1e-6, &[]);
        s.equation(equation).unwrap();
        s.initial(0.0, &format!("u = {exact}")).unwrap();
        s.advance(1.0).unwrap();
        s
    });
    assert_eq!(watched.get_string("basis.active.x").unwrap(), "fourier");
    let ((nodes, weights), values) = (watched.nodes(0), watched.state(AHS_VALUES));
    let misses = values
        .iter()
        .zip(watched.evaluate(exact, &nodes).unwrap())
        .enumerate();
    let square: f64 = misses
        .map(|(k, (found, exact))| weights[k / 2] * (found - exact).powi(2))
        .sum();
    assert!(square.sqrt() < 1e-6);
    [&watched, &alone]
        .into_iter()
        .for_each(|s| s.advance(2.0).unwrap());
    assert_eq!(watched.evaluate("u", &[6.0]), alone.evaluate("u", &[6.0]));

    watched.step(0.01).unwrap();
    assert_eq!(watched.get_string("basis.active.x").unwrap(), "hermite");
    assert!(watched.error_against(exact) < 1e-6);
}

#[test]
fn a_run_on_a_grid_can_be_stopped_and_goes_on() {
    let (_, scalar, equation, exact, _) = EXACT[0];
    for stepper in ["splitting", "multistep"] {
        let s = solver("x", "u", scalar, 1e-6, &[("stepper", stepper)]);
        s.equation(equation).unwrap();
        s.initial(0.0, &format!("u = {exact}")).unwrap();
        s.set("max_steps", 3.0).unwrap();
        assert_fails(s.advance(5.0), AHS_ERROR_STEP_LIMIT, "max_steps");
        s.set("max_steps", 1e4).unwrap();
        s.monitor(|t, _, _| i32::from((1.0..2.0).contains(&t)));
        assert_fails(s.advance(5.0), AHS_ERROR_CANCELLED, "");
        s.monitor(|_, _, _| 0);
        s.advance(5.0).unwrap();
        assert!(s.error_against(exact) < 1e-6);
    }
}

#[test]
fn a_total_does_not_drain_through_the_grid_in_a_long_run() {
    // The drift is minus the slope of the logarithm of the equilibrium.
    let equilibrium = "exp(-x^2/2)*sech(x)^2";
    let flux = "u_t = dx((x + 2*tanh(x))*u) + u_xx";
    let expanded = "u_t = (x + 2*tanh(x))*u_x + (1 + 2*sech(x)^2)*u + u_xx";
    let unsplit = format!("{expanded} + u*((x + 2*tanh(x))*u + u_x)");
    for (equation, stepper) in [
        (flux, "splitting"),
        (flux, "multistep"),
        (expanded, "splitting"),
        (&unsplit, "auto"),
    ] {
        let s = solver("x", "u", AHS_REAL, 1e-4, &[("stepper", stepper)]);
        s.equation(equation).unwrap();
        s.initial(0.0, &format!("u = {equilibrium}")).unwrap();
        s.advance(200.0).unwrap();
        let (error, estimate) = (s.error_against(equilibrium), s.get("error.estimate"));
        assert!(
            error < estimate.min(1e-4),
            "{equation} by {stepper}: {error:e}, {estimate:e}"
        );
    }
}

#[test]
fn a_window_gives_up_ground_when_each_call_is_one_step() {
    let s = solver("x", "u", AHS_COMPLEX, 1e-6, &[("basis", "fourier")]);
    s.equation("u_t = -u_x + 0.01i*sech(x - 500)*u").unwrap();
    s.initial(0.0, "u = exp(-x^2)").unwrap();
    (1..=100).for_each(|call| s.advance(4.0 * f64::from(call)).unwrap());
    assert!(s.error_against("exp(-(x - t)^2)") < 1e-6);
    assert!(s.get("size.active") < 250.0, "{}", s.get("size.active"));
}

#[test]
fn a_later_call_replays_the_run_unless_the_problem_has_changed() {
    // The tails outlive the middle, so that early errors grow.
    let last_estimate = |changes: bool| {
        let s = solver("x", "u", AHS_REAL, 1e-4, &[("stepper", "splitting")]);
        s.set("error.limit", 1e3).unwrap();
        s.parameter("unused", 0.0).unwrap();
        s.equation("u_t = -3*exp(-(x/3)^2)*u").unwrap();
        s.initial(0.0, "u = sech(x)").unwrap();
        s.advance(0.1).unwrap();
        s.parameter("unused", f64::from(changes)).unwrap();
        s.monitor(|t, _, _| i32::from(t < 0.1));
        s.advance(3.0).unwrap();
        assert!(s.error_against("sech(x)*exp(-3*t*exp(-(x/3)^2))") < s.get("error.estimate"));
        s.get("error.estimate")
    };
    assert!(last_estimate(false) < 1e-4 && last_estimate(true) > 1e-4);
}

#[test]
fn a_spike_is_resolved_wherever_it_lies_between_the_nodes() {
    let points = Vec::from_iter((-2800..=2800).map(|k| f64::from(k) / 400.0));
    for (place, basis) in (10..20).flat_map(|place| [(place, "hermite"), (place, "fourier")]) {
        let s = solver("x", "u", AHS_REAL, 1e-4, &[("basis", basis)]);
        let sink = format!("20*exp(-(x - 0.{place})^2/0.002)");
        s.equation(&format!("u_t = -{sink}*u")).unwrap();
        s.initial(0.0, "u = exp(-x^2/2)").unwrap();
        s.advance(0.01).unwrap();
        let square = |text: &str| s.evaluate(text, &points).unwrap().iter().sum::<f64>();
        let error = (square(&format!("(u - exp(-x^2/2 - t*{sink}))^2")) / square("u^2")).sqrt();
        assert!(error < 1e-4, "at 0.{place} on {basis}: {error:e}");
    }
}

#[test]
fn auto_leaves_a_choice_that_does_not_pay() {
    // Splitting errs in every step, even at rest, and would take some 100,000 of them.
    let s = solver("x y", "u", AHS_REAL, 1e-4, &[]);
    s.equation("u_t = dx((x^3 + x - y)*u) + dy((y^3 + y - x)*u) + lap(u)")
        .unwrap();
    s.initial(0.0, "u = exp(-x^2 - y^2)").unwrap();
    s.advance(0.5).unwrap();
    assert_eq!(s.get_string("stepper.active").unwrap(), "splitting");
    s.advance(1e4).unwrap();
    assert_eq!(s.get_string("stepper.active").unwrap(), "exponential");
    assert!(s.get("steps") < 300.0);
    assert_near(s.integrate("u").unwrap()[0], std::f64::consts::PI, 3e-4);
}

#[test]
fn the_multistep_method_keeps_its_order_near_a_steady_state() {
    let s = solver("x", "u", AHS_REAL, 1e-6, &[]);
    s.set("period", 2.0 * std::f64::consts::PI).unwrap();
    s.equation("u_t = 0.005*u_xx + u - u^3").unwrap();
    s.initial(0.0, "u = sin(x)/3").unwrap();
    s.advance(60.0).unwrap();
    assert!(s.error_against("tanh(10*x)*tanh(10*(pi - abs(x)))") < 1e-6);
    assert_frugal(s.get("evaluations"), 1200.0);
}

#[test]
fn a_drift_in_the_form_of_a_flux_stays_on_its_grid() {
    // Any function of the energy is steady under the flow, and this one under the friction too.
    let (energy, friction) = ("(x^2 + v^2)/2", "0.2*(x^2 + v^2 - 3)*v");
    let steady = format!("exp(-({energy})^2 + 3*{energy})");
    let s = solver("x v", "u", AHS_REAL, 1e-4, &[]);
    let equation = format!("u_t = -v*u_x + dv((x + {friction})*u) + 0.2*u_vv");
    s.equation(&equation).unwrap();
    s.initial(0.0, &format!("u = {steady}")).unwrap();
    s.advance(10.0).unwrap();
    assert!(s.error_against(&steady) < s.get("error.estimate").min(1e-4));
    assert_frugal(s.get("evaluations"), 8000.0);
}
