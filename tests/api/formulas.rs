//! Formulas as people write them: comparisons, special functions, guards, 0/0 and tails.

use crate::support::*;
use ahs::*;
use std::f64::consts::{FRAC_PI_4, PI};

fn gaussian(scalar: i32) -> Solver {
    Solver::problem("x", scalar, "u_t = -u", "u = exp(-x^2)")
}

#[track_caller]
fn assert_same(s: &Solver, places: &[f64], (found, exact): (&str, &str), slack: f64) {
    let [values, expected] = [found, exact].map(|text| s.evaluate(text, places).unwrap());
    for (value, expected) in values.iter().zip(expected) {
        assert!(
            (value - expected).abs() <= slack * (1.0 + expected.abs()),
            "{found}: {value} for {expected}"
        );
    }
}

#[test]
fn functions_have_their_tabulated_values() {
    let s = gaussian(AHS_REAL);
    for (text, x, value) in [
        ("asin(x) + 2*acos(x)", 0.5, 5.0 * PI / 6.0),
        ("atan2(x, -1)", -1.0, -3.0 * FRAC_PI_4),
        ("arg(x + i)", -1.0, 3.0 * FRAC_PI_4),
        ("asinh(x) + acosh(x + 0.5) + atanh(0.8*x)", 0.75, 8f64.ln()),
        ("log10(x)", 1000.0, 3.0),
        ("1e20*(log1p(x) + expm1(x))", 1e-20, 2.0),
        ("sign(x) + 3*sign(x + 2) + 9*sign(-x)", -2.0, 8.0),
        ("floor(x) + 10*mod(x, 2) + 100*mod(-x, -2)", -2.5, -138.0),
        ("gamma(x)", -0.5, -2.0 * PI.sqrt()),
        ("sinc(x)", 0.0, 1.0),
        ("airy(x)", 0.0, 0.355_028_053_887_817_2),
        ("airy(x)", -10.0, 0.040_241_238_486_443_19),
        ("1e4*airy(x)", 5.0, 1.083_444_281_360_744),
        ("besselj(1, x) - besselj(-1, x)", 1.0, 0.880_101_171_489_867),
        ("hermite(4, x)", 0.5, 1.0),
        ("laguerre(2, 0.5, x)", 2.0, -1.125),
        ("(x < 1) + 2*(x <= 1) + 4*(x > 1) + 8*(x ≥ 1)", 1.0, 10.0),
        ("(0 < x < 1) + 2*(1 < x + 1 < 4) + 4*(x > 3 - 2)", 2.0, 6.0),
        (
            "where(x > 0, log(x), 3) + where(x + 1, 1/(x + 1), 20)",
            -1.0,
            23.0,
        ),
        (
            "step(x)*x*log(x) + step(x)/sqrt(x) + (x > 0)*exp(-x)",
            -800.0,
            0.0,
        ),
    ] {
        assert_near(s.evaluate(text, &[x]).unwrap()[0], value, 1e-13);
    }
}

#[test]
fn derivatives_agree_with_differences() {
    for (scalar, argument) in [
        (AHS_REAL, "x"),
        (AHS_COMPLEX, "x"),
        (AHS_COMPLEX, "x + 0.3i"),
    ] {
        let s = gaussian(scalar);
        let analytic = [
            "asin(z)",
            "acos(z)",
            "asinh(z)",
            "acosh(2 + z)",
            "atanh(z)",
            "log10(2 + z)",
            "log1p(z)",
            "expm1(z)",
            "dx(dx(sinc(9*z)))",
            "hermite(5, z)",
            "laguerre(4, 1.5, z)",
            "arg(2 + z + i)",
        ];
        let real = [
            "atan2(z, 1 + z)",
            "dx(gamma(z - 1))",
            "dx(airy(30*z))",
            "besselj(0, 9*z)",
            "dx(besselj(3, 9*z))",
        ];
        for function in analytic
            .iter()
            .chain(real.iter().filter(|_| argument == "x"))
        {
            let at = |offset: f64| function.replace('z', &format!("({argument} + {offset})"));
            let differences = format!("({} - {})/2e-6", at(1e-6), at(-1e-6));
            assert_same(
                &s,
                &[-0.7, 0.02, 0.4],
                (&format!("dx({})", at(0.0)), &differences),
                1e-6,
            );
        }
    }
    let inverses = "z = x + 0.3i; sin(asin(z)) + cos(acos(z)) + sinh(asinh(z)) + cosh(acosh(z)) + tanh(atanh(z))";
    assert_same(
        &gaussian(AHS_COMPLEX),
        &[-3.0, 0.4],
        (inverses, "5*(x + 0.3i)"),
        1e-13,
    );
}

#[test]
fn a_name_of_the_host_comes_before_a_new_built_in_one() {
    let s = gaussian(AHS_REAL);
    assert_fails(
        s.evaluate("gamma*u", &[0.0]),
        AHS_ERROR_TEXT,
        "set it as a parameter",
    );
    s.parameter("Gamma", 3.0).unwrap();
    s.parameter("Kx", 2.0).unwrap();
    assert_eq!(
        s.evaluate("sign = 5; gamma (x + 1) + kx + sign (2)", &[1.0])
            .unwrap(),
        [18.0]
    );
    for (text, words) in [
        ("hermite(x, x)", "whole number"),
        ("dx(floor(x))", "jump"),
        ("mod(x)", "two arguments"),
        ("x < i", "real arguments"),
    ] {
        assert_fails(s.evaluate(text, &[0.0]), AHS_ERROR_TEXT, words);
    }
}

#[test]
fn a_removable_singularity_has_its_limit_and_no_noise_near_it() {
    let (s, places) = (
        gaussian(AHS_REAL),
        [0.0, 1e-300, -1e-12, 1e-7, 1e-5, -1e-3, 0.03],
    );
    for pair in [
        ("u*sin(x)/x", "u*sinc(x)"),
        ("(1 - cos(x))/x^2", "sinc(x/2)^2/2"),
        ("(1 - cos(x/1e9))*(x/1e9)^-2", "0.5"),
        ("(x - sin(x))/x^3", "1/6 - x^2/120 + x^4/5040"),
        ("x/(exp(x) - 1)", "1 - x/2 + x^2/12 - x^4/720 + x^6/30240"),
        ("1/tanh(x) - 1/x", "x/3 - x^3/45 + 2*x^5/945"),
        (
            "(1 - cos(x))/x^2*exp(-abs(x)) + x*log(abs(x))",
            "sinc(x/2)^2/2*exp(-abs(x)) + where(x, x*log(abs(x)), 0)",
        ),
        ("dx(sin(x)/x)", "dx(sinc(x))"),
        ("(sqrt(1 + x) - 1)/x", "1/(1 + sqrt(1 + x))"),
        ("x^2*log(abs(x))", "where(abs(x) > 0, x^2*log(abs(x)), 0)"),
        ("(1 - exp(-t*x))/t + (1 - cos(t))/t^2", "x + 0.5"),
    ] {
        assert_same(&s, &places, pair, 1e-12);
    }
    assert_same(
        &s,
        &[3.0, 3.0 + 1e-9],
        ("(1 - cos(x - 3))/(x - 3)^2", "0.5"),
        1e-12,
    );
    assert_same(&s, &[0.0], ("u_x/x", "-2"), 1e-7);
}

#[test]
fn what_has_no_limit_is_not_given_one() {
    let s = Solver::problem("x y", AHS_REAL, "u_t = -u", "u = exp(-x^2 - y^2)");
    for text in [
        "1/x",
        "u/x",
        "log(abs(x))",
        "x/abs(x)",
        "(1 - cos(x))/x^3",
        "x^2/(x^2 + y^2)",
        "sqrt(x - 1e-9)/(x + 1)",
        "sqrt(-u)",
        "1/t",
    ] {
        assert!(
            !s.evaluate(text, &[0.0, 0.0]).unwrap()[0].is_finite(),
            "{text}"
        );
    }
    assert!(!s.evaluate("log(u)", &[90.0, 0.0]).unwrap()[0].is_finite());
    let s = Solver::problem("x", AHS_REAL, "u_t = -u^1.5", "u = x*exp(-x^2)");
    assert_fails(s.advance(1.0), AHS_ERROR_DIVERGED, "NaN");
}

#[test]
fn equations_and_data_run_through_zero_over_zero_and_through_tails() {
    let oseen = "r = x^2 + y^2; (1 - exp(-r))/r*exp(-r/4 - t)";
    for (coordinates, scalar, equation, exact) in [
        ("x", AHS_REAL, "u_t = -u", "(1 - cos(x))/x^2*exp(-x^2 - t)"),
        ("x y", AHS_REAL, "u_t = -u", oseen),
        (
            "x",
            AHS_REAL,
            "u_t = -u",
            "step(x)*exp(-log(x)^2/0.08 - t)/x",
        ),
        (
            "x",
            AHS_REAL,
            "u_t = (cos(t) - sin(t)/t)/t*u",
            "exp(sinc(t) - x^2)",
        ),
        (
            "x",
            AHS_REAL,
            "u_t = (cos(x*t) - sinc(x*t))/t*exp(-x^2)",
            "exp(-x^2)*sinc(x*t)",
        ),
        ("x", AHS_REAL, "u_t = -u^1.5", "1/(exp(x^2/2) + t/2)^2"),
        ("x", AHS_REAL, "u_t = u*log(u)", "exp(-x^2*exp(t))"),
        (
            "x",
            AHS_COMPLEX,
            "i*u_t = -u_xx/2 - log(abs2(u))*u",
            "exp(-x^2 - i*t)",
        ),
        (
            "x",
            AHS_COMPLEX,
            "i*u_t = -u_xx/2 + x^2*u/2",
            "hermite(3, x)*exp(-x^2/2 - 3.5i*t)",
        ),
    ] {
        let (shorthands, value) = exact.rsplit_once(';').unwrap_or(("", exact));
        let s = Solver::problem(
            coordinates,
            scalar,
            equation,
            &format!("{shorthands}; u = {value}"),
        );
        s.set("max_steps", 500.0).unwrap();
        s.advance(1.0).unwrap();
        let square = |text: &str| s.integrate(&format!("{shorthands}; abs2({text})")).unwrap()[0];
        let error = (square(&format!("u - ({value})")) / square("u")).sqrt();
        assert!(error < s.get("tolerance"), "{equation}, {exact}: {error:e}");
    }
}

#[test]
fn an_airy_beam_has_its_known_values() {
    let s = Solver::problem(
        "x",
        AHS_COMPLEX,
        "i*u_t = -u_xx/2",
        "u = airy(x)*exp(0.3*x)",
    );
    s.set("tolerance", 1e-6).unwrap();
    s.advance(3.0).unwrap();
    let exact = [
        0.246_608_513_902,
        -0.143_965_054_467,
        0.131_543_456_066,
        0.080_474_985_468,
    ];
    for (value, exact) in s
        .evaluate("u", &[1.0, -3.0])
        .unwrap()
        .into_iter()
        .zip(exact)
    {
        assert_near(value, exact, 3e-6);
    }
}
