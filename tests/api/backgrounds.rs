//! Solutions that do not vanish far out.

use crate::support::*;
use ahs::*;
use std::f64::consts::TAU;

const TOLERANCE: f64 = 1e-6;

const NLS: &str = "i*u_t = -u_xx/2 + (abs2(u) - 1)*u";
const DARK: &str = "0.8*tanh(0.8*(x - 0.6*t)) + 0.6i";
const NAGUMO: &str = "u_t = u_xx + u*(1 - u)*(u - 0.25)";
const FRONT: &str = "1/(1 + exp((x - sqrt(2)/4*t)/sqrt(2)))";
const HEAT: &str = "exp(-x^2/(1 + 4*t))/sqrt(1 + 4*t)";

fn solver(coordinates: &str, unknowns: &str, equation: &str, background: &str) -> Solver {
    let scalar = i32::from(equation.starts_with("i*"));
    let s = Solver::new(coordinates, unknowns, scalar);
    s.set("tolerance", TOLERANCE).unwrap();
    s.set("max_steps", 3000.0).unwrap();
    s.background(background).unwrap();
    s.equation(equation).unwrap();
    s
}

fn line(middle: f64, half: f64) -> Vec<f64> {
    Vec::from_iter((-200..=200).map(|j| middle + half * f64::from(j) / 200.0))
}

/// Asserts that the relative error on a grid is within the tolerance and the estimate.
#[track_caller]
fn assert_solves(s: &Solver, exact: &str, axes: &[&[f64]]) {
    let squares = |text: &str| -> f64 {
        let values = s.evaluate_grid(text, axes).unwrap();
        values.iter().map(|value| value * value).sum()
    };
    let error = (squares(&format!("u - ({exact})")) / squares("u")).sqrt();
    let estimate = s.get("error.estimate");
    assert!(
        error < TOLERANCE.min(estimate + 1e-14),
        "{exact}: {error:e}, {estimate:e}"
    );
}

#[test]
fn a_dark_soliton_moves_over_a_background_at_rest() {
    let s = solver("x", "u", NLS, "u = 0.8*tanh(x) + 0.6i");
    s.initial(0.0, "u = 0.8*tanh(0.8*x) + 0.6i").unwrap();
    s.advance(10.0).unwrap();
    assert_solves(&s, DARK, &[&line(0.0, 25.0)]);
    let expected = [-0.799891641361, 0.6, 0.303959169804, 0.6, 0.8, 0.6];
    let found = s.evaluate("u", &[0.0, 6.5, 500.0]).unwrap();
    for (found, expected) in found.into_iter().zip(expected) {
        assert_near(found, expected, 2e-5);
    }
    assert_near(s.integrate("1 - abs2(u)").unwrap()[0], 1.6, 1e-5);
    assert_near(s.integrate("u_x").unwrap()[0], 1.6, 1e-5);
    assert_fails(s.integrate("abs2(u)"), AHS_ERROR_NO_DECAY, "does not decay");
}

#[test]
fn fronts_and_levels_meet_the_tolerance() {
    let cases = [
        (NAGUMO, "(1 - tanh(x))/2", FRONT.into(), 30.0),
        // The data is the background, as written and only up to rounding.
        (NAGUMO, "1/(1 + exp(x/sqrt(2)))", FRONT.into(), 30.0),
        (NAGUMO, "(1 - tanh(x/sqrt(8)))/2", FRONT.into(), 30.0),
        (
            "u_t + dx(u^2/2) = u_xx/2",
            "1 - tanh(2*x)",
            "1 - tanh(x - t)".into(),
            6.0,
        ),
        ("u_t = u_xx", "tanh(x)", "erf(x/sqrt(1 + 4*t))".into(), 20.0),
        ("u_t = u_xx", "300", format!("300 + {HEAT}"), 5.0),
        // Backgrounds that fade, pass through zero, and turn.
        (
            "u_t = u_xx - u",
            "exp(-t)",
            format!("exp(-t)*(1 + {HEAT})"),
            20.0,
        ),
        (
            "u_t = u_xx + cos(t)",
            "sin(t)",
            format!("sin(t) + {HEAT}"),
            TAU,
        ),
        (
            NLS,
            "tanh(x)*exp(i*(x - t/2))",
            "tanh(x - t)*exp(i*(x - t/2))".into(),
            5.0,
        ),
        (
            "i*u_t = -u_xx/2",
            "1",
            "1 + exp(-x^2/(2 + 2i*t))/sqrt(1 + i*t)".into(),
            3.0,
        ),
    ];
    for (equation, background, exact, end) in cases {
        let s = solver("x", "u", equation, &format!("u = {background}"));
        s.initial(0.0, &format!("u = {exact}")).unwrap();
        s.advance(end).unwrap();
        assert_solves(&s, &exact, &[&line(0.0, 30.0)]);
    }
}

#[test]
fn sources_are_seen_far_away_and_between_the_nodes() {
    for (source, gained) in [
        ("exp(-100*(x - 30)^2)*sin(pi*t)^2", "exp(-100*(x - 30)^2)/2"),
        ("exp(-(x - 25*t)^2)", "sqrt(pi)/50*(erf(x) - erf(x - 25))"),
        ("t^4*sin(40*x)*exp(-x^2)", "sin(40*x)*exp(-x^2)/5"),
    ] {
        let s = solver("x", "u", &format!("u_t = {source}"), "u = 1");
        s.initial(0.0, "u = 1 + exp(-x^2)").unwrap();
        s.advance(1.0).unwrap();
        assert_solves(
            &s,
            &format!("1 + exp(-x^2) + {gained}"),
            &[&line(14.0, 20.0)],
        );
    }
}

#[test]
fn an_exact_solution_as_background_needs_next_to_no_grid() {
    for (equation, background, exact) in [
        (NLS, DARK, DARK),
        (NAGUMO, "(1 - tanh((x - sqrt(2)/4*t)/sqrt(8)))/2", FRONT),
        ("u_t = u_xx + u*(2 - u^2)", "sqrt(2)", "sqrt(2)"),
        ("u_t + u*u_x = u_xx/10", "x/(1 + t)", "x/(1 + t)"),
    ] {
        let s = solver("x", "u", equation, &format!("u = {background}"));
        s.initial(0.0, &format!("u = {exact}")).unwrap();
        s.advance(5.0).unwrap();
        assert_solves(&s, exact, &[&line(0.0, 30.0)]);
        assert!(s.get("size.active") <= 32.0, "{equation}");
    }
}

#[test]
fn a_front_is_found_in_any_place_and_units() {
    for (place, unit) in [(1e4, 1.0), (0.0, 1e-6), (-3e7, 1e6)] {
        let y = format!("((x - ({place:e}))/{unit:e})");
        let equation = NAGUMO.replace("u_xx", &format!("{:e}*u_xx", unit * unit));
        let exact = FRONT.replace("(x ", &format!("({y} "));
        let s = solver(
            "x",
            "u",
            &equation,
            &format!("u = 1/(1 + exp({y}/sqrt(2)))"),
        );
        s.initial(0.0, &format!("u = {exact}")).unwrap();
        s.advance(10.0).unwrap();
        assert_solves(&s, &exact, &[&line(place, 30.0 * unit)]);
    }
}

#[test]
fn the_tolerance_is_relative_to_the_whole() {
    let s = solver("x", "u", "u_t = u_xx", "u = 300");
    s.set("tolerance", 1e-12).unwrap();
    s.initial(0.0, "u = 300 + 1e-3*exp(-x^2)").unwrap();
    s.advance(5.0).unwrap();
    assert!(s.get("error.estimate") < 1e-12);
    let found = s.evaluate("u - 300", &[0.0]).unwrap()[0];
    assert_near(found, 1e-3 / 21_f64.sqrt(), 1e-9);
}

#[test]
fn only_some_unknowns_need_have_one() {
    let sine_gordon = "u_t = v; v_t = u_xx - sin(u)";
    let s = solver("x", "u v", sine_gordon, "u = pi*(1 + tanh(x))");
    s.initial(0.0, "u = 4*atan(exp(x/0.8)); v = -1.5*sech(x/0.8)")
        .unwrap();
    s.advance(5.0).unwrap();
    assert_solves(&s, "4*atan(exp((x - 0.6*t)/0.8))", &[&line(0.0, 20.0)]);
    assert_near(s.evaluate("v", &[3.0]).unwrap()[0], -1.5, 1e-5);
}

#[test]
fn members_and_further_axes_take_backgrounds() {
    let (x, y) = (line(0.0, 15.0), [0.0, 1.0, 2.5]);
    let s = solver("x", "u[3]", "u_t = u_xx", "u = (1 + index)*tanh(x)");
    s.initial(0.0, "u = (1 + index)*erf(x)").unwrap();
    s.advance(2.0).unwrap();
    assert_solves(&s, "(1 + index)*erf(x/sqrt(1 + 4*t))", &[&x]);

    let exact = format!("erf(x/sqrt(1 + 4*t)) + cos(y)*exp(-t)*{HEAT}");
    let s = solver("x y", "u", "u_t = lap(u)", "u = tanh(x)");
    s.set("period.y", TAU).unwrap();
    s.initial(0.0, &format!("u = {exact}")).unwrap();
    s.advance(2.0).unwrap();
    assert_solves(&s, &exact, &[&x, &y]);
    assert_near(s.integrate("u_x").unwrap()[0], 2.0 * TAU, 1e-5);

    let s = solver("x y", "u", "u_t = lap(u)", "u = sqrt(2)");
    s.initial(0.0, "u = sqrt(2) + exp(-x^2 - y^2)").unwrap();
    s.advance(2.0).unwrap();
    let excess = 0.5 * TAU * (8_f64.sqrt() + 1.0 / 18.0);
    assert_near(s.integrate("u^2 - 2").unwrap()[0], excess, 1e-4);
}

#[test]
fn nonlocal_terms_take_what_vanishes_with_the_departure() {
    // The excess over the level has the integral sqrt(pi) exp(-t).
    let equation = "u_t = u_xx - (u - 2)*integral(u - 2)*exp(t)/sqrt(pi)";
    let s = solver("x", "u", equation, "u = 2");
    s.initial(0.0, "u = 2 + exp(-x^2)").unwrap();
    s.advance(1.0).unwrap();
    assert_solves(&s, &format!("2 + exp(-t)*{HEAT}"), &[&line(0.0, 10.0)]);

    s.equation("u_t = -multiplier(kx^2, u - 2) - (u - 2)")
        .unwrap();
    s.advance(2.0).unwrap();
    assert_solves(&s, &format!("2 + exp(-t)*{HEAT}"), &[&line(0.0, 15.0)]);
    for text in ["u_t = invlap(u)", "u_t = (u - 2)*integral(sech(x))"] {
        assert_fails(s.equation(text), AHS_ERROR_TEXT, "must vanish");
    }
}

#[test]
fn a_run_keeps_its_parameters_and_a_checkpoint_its_background() {
    let s = Solver::new("x", "u", AHS_REAL);
    s.parameter("a", 1.0).unwrap();
    s.background("u = a*tanh(x)").unwrap();
    s.equation("u_t = u_xx").unwrap();
    s.parameter("a", 2.0).unwrap();
    s.initial(0.0, "u = a*erf(x)").unwrap();
    s.advance(1.0).unwrap();
    s.parameter("a", 3.0).unwrap();
    let loaded = Solver::blank();
    loaded.load(&s.save()).unwrap();
    let x = line(0.0, 20.0);
    for s in [&s, &loaded] {
        s.advance(3.0).unwrap();
        assert_solves(s, "2*erf(x/sqrt(1 + 4*t))", &[&x]);
    }
    assert_eq!(s.evaluate("u", &x), loaded.evaluate("u", &x));

    assert_fails(s.initial(0.0, "u = 2*erf(x)"), AHS_ERROR_NO_DECAY, "");
    assert_eq!(s.evaluate("u", &x), loaded.evaluate("u", &x));
    s.initial(0.0, "u = a*erf(x)").unwrap();
    assert_eq!(s.evaluate("u", &[99.0]).unwrap(), [3.0]);
}

#[test]
fn what_does_not_decay_is_refused_with_its_side() {
    let s = solver("x", "u", NAGUMO, "");
    let data = format!("u = {FRONT}");
    assert_fails(
        s.initial(0.0, &data),
        AHS_ERROR_NO_DECAY,
        "ahs_set_background",
    );
    s.background("u = 1").unwrap();
    assert_fails(
        s.initial(0.0, &data),
        AHS_ERROR_NO_DECAY,
        "less its background does not decay as x goes to +infinity (it reaches 1.0e0);",
    );
    s.background("u = (1 - tanh(x))/4").unwrap();
    s.initial(0.0, "u = (1 - erf(x))/4").unwrap();
    assert_fails(
        s.advance(1.0),
        AHS_ERROR_NO_DECAY,
        "what it leaves does not decay as x goes to -infinity (it reaches 6.2e-2);",
    );
    s.equation("u_t = u_xx + step(t - 1)*(1 + tanh(x - 50))")
        .unwrap();
    assert_fails(
        s.advance(2.0),
        AHS_ERROR_NO_DECAY,
        "decay as x goes to +infinity",
    );
    assert_solves(&s, "(1 - erf(x/sqrt(1 + 4*t)))/4", &[&line(0.0, 10.0)]);
}

#[test]
fn bad_texts_are_refused_and_change_nothing() {
    assert_fails(Solver::blank().background("u = 1"), AHS_ERROR_SEQUENCE, "");
    let s = solver("x", "u", "u_t = u_xx", "u = 1");
    for (text, words) in [
        ("w = 1", "the form \"u = ...\""),
        ("u = step(x)", "must be smooth"),
        ("u = step(t - 1)", "differentiates a jump"),
        ("u = level", "unknown name 'level'"),
        ("u = i", "the solver is real"),
    ] {
        assert_fails(s.background(text), AHS_ERROR_TEXT, words);
    }
    assert_fails(
        s.equation("u_t = integral(u)*u_xx"),
        AHS_ERROR_TEXT,
        "must vanish",
    );
    s.initial(0.0, &format!("u = 1 + {HEAT}")).unwrap();
    assert_fails(
        s.background("u = 2"),
        AHS_ERROR_SEQUENCE,
        "before the initial data",
    );
    s.advance(1.0).unwrap();
    assert_solves(&s, &format!("1 + {HEAT}"), &[&line(0.0, 10.0)]);
}
