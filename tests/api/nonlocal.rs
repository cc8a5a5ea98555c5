//! `invlap`, `convolve`, `multiplier`, and integrals over some of the axes.

use crate::support::assert_frugal;
use crate::support::*;
use ahs::*;
use std::f64::consts::{PI, TAU};

/// Within the window, in the next one, and far out.
const PLACES: [f64; 6] = [0.0, 0.3, -1.7, 4.0, -13.0, 300.0];

fn gaussian(coordinates: &str) -> Solver {
    let squares = coordinates.replace(' ', "^2 + ");
    let s = Solver::problem(
        coordinates,
        AHS_REAL,
        "u_t = -u",
        &format!("u = exp(-({squares}^2))"),
    );
    s.set("tolerance", 1e-8).unwrap();
    s
}

fn start(
    coordinates: &str,
    scalar: i32,
    keys: &[(&str, f64)],
    equation: &str,
    initial: &str,
) -> Solver {
    let s = Solver::new(coordinates, "u", scalar);
    s.set("max_steps", 2000.0).unwrap();
    keys.iter()
        .for_each(|(key, value)| s.set(key, *value).unwrap());
    s.equation(equation).unwrap();
    s.initial(0.0, initial).unwrap();
    s
}

/// On a grid of these places along the first axis, and 0.5 along the others.
#[track_caller]
fn assert_same(s: &Solver, places: &[f64], found: &str, exact: &str) {
    let mut axes = vec![&[0.5][..]; s.get("dimension") as usize];
    axes[0] = places;
    let [values, expected] = [found, exact].map(|text| s.evaluate_grid(text, &axes).unwrap());
    for (value, expected) in values.iter().zip(expected) {
        assert!(
            (value - expected).abs() < 1e-8,
            "{found}: {value} for {expected}"
        );
    }
}

#[track_caller]
fn assert_solves(s: &Solver, t: f64, exact: &str) {
    s.advance(t).unwrap();
    let (error, estimate) = (s.error_against(exact), s.get("error.estimate"));
    assert!(
        error < s.get("tolerance").min(estimate + 1e-12),
        "{exact}: {error:e}, {estimate:e}"
    );
}

#[test]
fn queries_on_a_line_match_closed_forms_near_and_far() {
    let s = gaussian("x");
    for (found, exact) in [
        ("invlap(u)", "(sqrt(pi)*x*erf(x) + exp(-x^2))/2"),
        ("dx(invlap(u))", "sqrt(pi)*erf(x)/2"),
        ("convolve(abs(x)/2, u)", "(sqrt(pi)*x*erf(x) + exp(-x^2))/2"),
        (
            "convolve(abs(x) < 1, u)",
            "sqrt(pi)*(erf(x + 1) - erf(x - 1))/2",
        ),
        (
            "convolve(step(x)*exp(-x), u)",
            "sqrt(pi)*exp(0.25 - x)*erfc(0.5 - x)/2",
        ),
        (
            "convolve(exp(-(x - 2)^2/1e-10)/sqrt(pi*1e-10), u)",
            "exp(-(x - 2)^2)",
        ),
        (
            "convolve(exp(-x^2), u*exp(-1e4*(x - 0.33)^2))",
            "sqrt(pi/10002)*exp((3300 + x)^2/10002 - 1089 - x^2)",
        ),
        ("multiplier(exp(-4*i*kx), u^2)", "exp(-2*(x - 4)^2)"),
        ("multiplier(1/(1 + kx^2), u - u_xx)", "u"),
        ("multiplier(abs(kx), multiplier(abs(kx), u))", "-u_xx"),
        (
            "multiplier(abs(kx), u)",
            "dx(dx(convolve(log(abs(x))/pi, u)))",
        ),
    ] {
        assert_same(&s, &PLACES, found, exact);
    }
    // Dawson's integral at 1.
    let hilbert = s.evaluate("multiplier(-i*sign(kx), u)", &[1.0]).unwrap()[0];
    assert_near(hilbert, 2.0 / PI.sqrt() * 0.538_079_506_912_768_4, 1e-9);
    assert_near(
        s.integrate("convolve(exp(-abs(x)), u)").unwrap()[0],
        2.0 * PI.sqrt(),
        1e-8,
    );
}

#[test]
fn queries_in_a_plane_and_in_space_have_no_images() {
    let s = gaussian("x y");
    let swirl = "x*(1 - exp(-x^2 - y^2))/(2*(x^2 + y^2))";
    for (found, exact) in [
        ("dx(invlap(u))", swirl),
        ("invlap(u)", "convolve(log(x^2 + y^2)/(4*pi), u)"),
        ("multiplier(-i*kx/(kx^2 + ky^2), u)", swirl),
        (
            "dy(convolve(exp(-x^2), u))",
            "-2*y*sqrt(pi/2)*exp(-x^2/2 - y^2)",
        ),
        ("integral(u*(y > 0.3), y)", "sqrt(pi)*erfc(0.3)*exp(-x^2)/2"),
        ("dy(integral(x^2*u, x))", "-sqrt(pi)*y*exp(-y^2)"),
    ] {
        assert_same(&s, &PLACES, found, exact);
    }
    let s = gaussian("x y z");
    s.set("tolerance", 1e-6).unwrap();
    let coulomb = "r = sqrt(x^2 + y^2 + z^2); -sqrt(pi)*erf(r)/(4*r)";
    assert_same(&s, &[0.0, 2.0, 50.0], "invlap(u)", coulomb);
    assert_near(
        s.integrate("u*invlap(u)").unwrap()[0],
        -PI * PI / 4.0 * (2.0 / PI).sqrt(),
        1e-7,
    );
}

#[test]
fn periodic_axes_drop_the_mean_or_stand_beside_open_ones() {
    let s = start(
        "x y",
        AHS_REAL,
        &[("period.x", TAU), ("tolerance", 1e-9)],
        "u_t = -u",
        "u = (1 + cos(x))*exp(-y^2)",
    );
    let screened = "sqrt(pi)*exp(0.25)*(exp(-y)*erfc(0.5 - y) + exp(y)*erfc(0.5 + y))/4";
    for (found, exact) in [
        (
            "invlap(u)",
            &*format!("(sqrt(pi)*y*erf(y) + exp(-y^2))/2 - cos(x)*{screened}"),
        ),
        ("invlap(integral(u, y) - 7)", "-sqrt(pi)*cos(x)"),
        ("multiplier(-1/kx^2, integral(u, y))", "-sqrt(pi)*cos(x)"),
        (
            "convolve(exp(-x^2/8), u)",
            "sqrt(8*pi)*(1 + exp(-2)*cos(x))*exp(-y^2)",
        ),
        ("convolve(sin(x), u)", "pi*sin(x)*exp(-y^2)"),
        ("integral(integral(u, y)^2, x)", "3*pi^2"),
    ] {
        assert_same(&s, &PLACES, found, exact);
    }
}

#[test]
fn equations_meet_the_tolerance_on_windows_and_on_hermite_axes() {
    let jumps =
        (0..25).map(|n| format!("t^{n}/gamma({n} + 1)*exp(-t - x^2/(1 + {n}))/sqrt(1 + {n})"));
    let jumps = Vec::from_iter(jumps).join(" + ");
    let cases = [
        (
            "x",
            AHS_REAL,
            "u_t = convolve(exp(-x^2)/sqrt(pi), u) - u",
            &*jumps,
        ),
        (
            "x",
            AHS_REAL,
            "u_t = -2*t*multiplier(kx^2, u)",
            "exp(-x^2/(1 + 4*t^2))/sqrt(1 + 4*t^2)",
        ),
        (
            "x",
            AHS_REAL,
            "u_t = -multiplier(i*kx/(1 + kx^2), u + u^2/2)",
            "sech((x - 4*t/3)/4)^2",
        ),
        (
            "x",
            AHS_REAL,
            "u_t = (convolve(exp(-x^2/(1 + t)), u) - sqrt(pi*(1 + t)/(2 + t))*exp(-x^2/(2 + t)))*u",
            "exp(-x^2)",
        ),
        (
            "x",
            AHS_COMPLEX,
            "i*u_t = -u_xx/2 - abs2(u)*u + (dx(invlap(abs2(u))) - tanh(x - 3*t))*u",
            "sech(x - 3*t)*exp(i*(3*x - 4*t))",
        ),
        (
            "x y",
            AHS_REAL,
            "p = -invlap(u); u_t = dx(p)*u_y - dy(p)*u_x + lap(u)/20",
            "exp(-(x^2 + y^2)/(1 + t/5))/(1 + t/5)",
        ),
        (
            "v x",
            AHS_REAL,
            "u_t = integral(u, v)*exp(-(v - 9)^2)/sqrt(pi) - u",
            "exp(-x^2)*(exp(-t - v^2) + (1 - exp(-t))*exp(-(v - 9)^2))",
        ),
    ];
    for (coordinates, scalar, equation, exact) in cases {
        for basis in ["auto", "hermite"] {
            let s = start(
                coordinates,
                scalar,
                &[("tolerance", 1e-5)],
                equation,
                &format!("u = {exact}"),
            );
            s.set_string("basis", basis).unwrap();
            assert_solves(&s, 1.0, exact);
        }
    }
}

#[test]
fn a_kernel_that_jumps_a_gap_loses_nothing() {
    let generations = (0..12).map(|n| format!("(t/4)^{n}/gamma({n} + 1)*exp(-(x - 30*{n})^2)"));
    let exact = Vec::from_iter(generations).join(" + ");
    for term in [
        "multiplier(exp(-30*i*kx), u)",
        "convolve(exp(-(x - 30)^2*1e12)*1e6/sqrt(pi), u)",
    ] {
        let s = start(
            "x",
            AHS_REAL,
            &[("tolerance", 1e-4)],
            &format!("u_t = {term}/4"),
            "u = exp(-x^2)",
        );
        assert_solves(&s, 1.0, &exact);
    }
}

#[test]
fn fractional_diffusion_is_not_stiff_and_keeps_its_slow_tail() {
    for stepper in ["splitting", "multistep"] {
        let s = start(
            "x",
            AHS_REAL,
            &[("tolerance", 1e-3)],
            "u_t = -multiplier(abs(kx), u)",
            "u = exp(-x^2)",
        );
        s.set_string("stepper", stepper).unwrap();
        s.advance(1.0).unwrap();
        // The Cauchy kernel.
        let places = Vec::from_iter((-40..=40).map(f64::from));
        let exact = gaussian("x")
            .evaluate("convolve(1/(pi*(1 + x^2)), u)", &places)
            .unwrap();
        for (value, exact) in s.evaluate("u", &places).unwrap().into_iter().zip(exact) {
            assert_near(value, exact, 1e-4);
        }
        assert_frugal(s.get("evaluations"), 149.0);
    }
}

#[test]
fn each_member_has_its_own_kernel_and_result() {
    let s = Solver::new("x", "u[3]", AHS_REAL);
    s.equation("u_t = convolve(exp(-(1 + index)*x^2), u)")
        .unwrap();
    s.initial(0.0, "u = (1 + index)*exp(-x^2)").unwrap();
    s.advance(0.5).unwrap();
    let slopes = s.evaluate("2*dx(invlap(u))", &[500.0]).unwrap();
    for (n, slope) in [1.0, 2.0, 3.0].into_iter().zip(slopes) {
        assert_near(slope, n * PI.sqrt() * (0.5 * (PI / n).sqrt()).exp(), 1e-4);
    }
}

#[test]
fn weak_landau_damping_has_its_rate_and_frequency() {
    let equation = "E = dx(invlap(integral(u, v) - 1)); u_t + v*u_x + E*u_v = 0";
    let data = "u = (1 + 1e-4*cos(x/2))*exp(-v^2/2)/sqrt(2*pi)";
    let s = start(
        "x v",
        AHS_REAL,
        &[("period.x", 2.0 * TAU), ("tolerance", 1e-9)],
        equation,
        data,
    );
    // A damped wave obeys a[n + 1] = p a[n] + q a[n - 1].
    let [a, b, c, d] = [16.0, 17.0, 18.0, 19.0].map(|t| {
        s.advance(t).unwrap();
        s.integrate("u*cos(x/2)").unwrap()[0]
    });
    let (p, q) = (
        (b * c - a * d) / (b * b - a * c),
        (b * d - c * c) / (b * b - a * c),
    );
    assert_near(0.5 * (-q).ln(), -0.15336, 2e-5);
    assert_near((0.5 * p / (-q).sqrt()).acos(), 1.41566, 2e-5);
    assert_eq!(s.get_string("stepper.active").unwrap(), "splitting");
}

#[test]
fn splitting_and_multistep_agree_on_schrodinger_poisson() {
    let equation = "i*u_t = -lap(u)/2 + ((x^2 + y^2)/2 + 3*invlap(abs2(u)))*u";
    let [split, other] = ["splitting", "multistep"].map(|stepper| {
        let s = start(
            "x y",
            AHS_COMPLEX,
            &[("tolerance", 1e-5)],
            equation,
            "u = exp(-(x - 1)^2/2 - y^2)",
        );
        s.set_string("stepper", stepper).unwrap();
        s.advance(0.5).unwrap();
        // Kohn's theorem: the center moves as if there were no interaction.
        assert_near(
            s.integrate("x*abs2(u)").unwrap()[0] / (PI / 2f64.sqrt()),
            0.5f64.cos(),
            1e-5,
        );
        s.evaluate("u", &[1.0, 0.3]).unwrap()
    });
    split
        .iter()
        .zip(other)
        .for_each(|(a, b)| assert_near(*a, b, 2e-5));
}

#[test]
fn bad_input_is_refused_by_name_and_nothing_is_lost() {
    let s = gaussian("x y");
    for (term, words) in [
        ("multiplier(kx, u)", "does not map real data to real data"),
        ("multiplier(x, u)", "formula in wavenumbers"),
        ("kx*u", "only in the symbol"),
        ("convolve(u, u)", "formula in the coordinates"),
        ("convolve(2, u)", "not integrable"),
        ("integral(u, 2)", "takes coordinates"),
        ("invlap(u_t)", "time derivative"),
    ] {
        assert_fails(s.equation(&format!("u_t = {term}")), AHS_ERROR_TEXT, words);
    }
    assert_fails(
        s.initial(0.0, "u = invlap(exp(-x^2))"),
        AHS_ERROR_TEXT,
        "initial data",
    );
    for (term, status, words) in [
        ("convolve(1/abs(x), u)", AHS_ERROR_TEXT, "not integrable"),
        (
            "convolve(1/(x^2 + y^2), u)",
            AHS_ERROR_TEXT,
            "not integrable",
        ),
        ("convolve(exp(x^2), u)", AHS_ERROR_TEXT, "grows too fast"),
        ("invlap(u - 1)", AHS_ERROR_NO_DECAY, "must vanish"),
        ("integral(invlap(u), x)", AHS_ERROR_NO_DECAY, "must vanish"),
    ] {
        assert_fails(s.evaluate(term, &[0.0, 0.0]), status, words);
        s.equation(&format!("u_t = u*{term}")).unwrap();
        assert_fails(s.advance(1.0), status, words);
    }
    s.equation("u_t = u*invlap(u)").unwrap();
    assert_fails(s.step(0.1), AHS_ERROR_ARGUMENT, "nonlocal term");
    s.equation("u_t = -u").unwrap();
    s.advance(1.0).unwrap();
    assert!(s.error_against("exp(-t - x^2 - y^2)") < 1e-6);
}

#[test]
fn a_notch_in_a_symbol_does_not_fall_between_the_wavenumbers() {
    let lost = crate::problems::integral(0.8, 1.4, |k| {
        let depth = 2.0 * (-((k - 1.1) / 0.03).powi(2)).exp();
        -(-depth).exp_m1() * (-k * k / 4.0).exp() / (2.0 * PI.sqrt())
    });
    for (scalar, k, notches) in [(AHS_COMPLEX, "kx", 1.0), (AHS_REAL, "abs(kx)", 2.0)] {
        let equation = format!("u_t = -multiplier(exp(-(({k} - 1.1)/0.03)^2), u)");
        let s = start(
            "x",
            scalar,
            &[("tolerance", 1e-6)],
            &equation,
            "u = exp(-x^2)",
        );
        s.advance(2.0).unwrap();
        assert_near(
            s.evaluate("u", &[0.0]).unwrap()[0],
            1.0 - notches * lost,
            1e-6,
        );
    }
}
