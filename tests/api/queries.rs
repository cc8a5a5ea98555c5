//! Values and integrals, against closed forms.

use crate::support::*;
use ahs::*;
use libm::erfc;
use std::f64::consts::PI;

fn holding(coordinates: &str, scalar: i32, initial: &str) -> Solver {
    let s = Solver::new(coordinates, "u", scalar);
    s.set("tolerance", 1e-12).unwrap();
    s.initial(0.5, initial).unwrap();
    s
}

#[track_caller]
fn assert_integral(s: &Solver, text: &str, expected: f64, relative: f64) {
    let found = s
        .integrate(text)
        .unwrap_or_else(|failure| panic!("{text}: {failure:?}"))[0];
    assert!(
        (found / expected - 1.0).abs() <= relative,
        "{text}: {found:e}, not {expected:e}"
    );
}

#[test]
fn points_and_grids_agree_with_the_formula() {
    let s = holding("x y", AHS_COMPLEX, "u = exp(-(x - 1)^2 - y^2/2 + 3i*y)");
    // Long enough to be evaluated in several blocks.
    let xs: Vec<f64> = (0..301).map(|j| 0.02 * f64::from(j) - 2.0).collect();
    let ys: Vec<f64> = (0..203).map(|j| 0.03 * f64::from(j) - 3.0).collect();
    let points = ys.iter().flat_map(|&y| xs.iter().map(move |&x| (x, y)));
    let (all_x, all_y): (Vec<f64>, Vec<f64>) = points.clone().unzip();
    let text = "w = u_x; t*w";
    let on_grid = s.evaluate_grid(text, &[&xs, &ys]).unwrap();
    let at_points = s.evaluate(text, &[all_x, all_y].concat()).unwrap();
    for (index, (x, y)) in points.enumerate() {
        let size = (1.0 - x) * (-(x - 1.0).powi(2) - y * y / 2.0).exp();
        for found in [&on_grid, &at_points] {
            assert_near(found[2 * index], size * (3.0 * y).cos(), 1e-10);
            assert_near(found[2 * index + 1], size * (3.0 * y).sin(), 1e-10);
        }
    }
    assert_eq!(s.evaluate("u", &[1e300, -1e9, 0.0, 0.0]).unwrap(), [0.0; 4]);
}

#[test]
fn smooth_and_rough_integrands_in_one_dimension() {
    let s = holding("x", AHS_REAL, "u = exp(-(x - 1)^2)");
    let root = PI.sqrt();
    for (text, expected) in [
        ("u", root),
        ("x*u", root),
        (
            "x^8*u",
            root * (1.0 + 28.0 / 2.0 + 70.0 * 3.0 / 4.0 + 28.0 * 15.0 / 8.0 + 105.0 / 16.0),
        ),
        ("abs2(u_x)", (PI / 2.0).sqrt()),
        ("u^3 + u", root / 3_f64.sqrt() + root),
        ("abs(u_x)", 2.0),
        (
            "abs((x - 0.3)*u)",
            (-0.49_f64).exp() + 0.7 * root * (1.0 - erfc(0.7)),
        ),
        ("u*step(x - 1.01)", root / 2.0 * erfc(0.01)),
        (
            "u*step(x - 2)*step(2.001 - x)",
            root / 2.0 * (erfc(1.0) - erfc(1.001)),
        ),
        ("u*exp(-1e8*(x - 1)^2)", root / (1e8_f64 + 1.0).sqrt()),
        ("u*cos(3*(x - 1))", root * (-2.25_f64).exp()),
        ("abs2(u)*log(abs2(u))", -(PI / 2.0).sqrt() / 2.0),
        ("(x - integral(x*u)/integral(u))^2*u", root / 2.0),
        ("exp(-(x + 300)^2)", root),
        ("1/(1 + x^2)", PI),
    ] {
        assert_integral(&s, text, expected, 1e-9);
    }
}

#[test]
fn errors_are_measured_whether_tiny_or_outside_the_basis() {
    for (coordinates, rest, dimension) in [
        ("x", "0", 1),
        ("x y", "y^2", 2),
        ("x y z", "y^2 + z^2", 3),
        ("x y z w", "y^2 + z^2 + w^2", 4),
    ] {
        let s = holding(coordinates, AHS_REAL, &format!("u = exp(-x^2 - ({rest}))"));
        let square = (PI / 2.0).sqrt().powi(dimension);
        for shift in [1e-8_f64, 0.5, 6.0, 200.0] {
            let text = format!("abs2(u - exp(-(x - {shift})^2 - ({rest})))");
            assert_integral(
                &s,
                &text,
                -2.0 * square * (-shift * shift / 2.0).exp_m1(),
                1e-5,
            );
        }
    }
}

#[test]
fn kinks_and_jumps_in_several_dimensions() {
    let s = holding("x y", AHS_REAL, "u = exp(-x^2 - y^2)");
    assert_integral(&s, "abs(u_x)", 2.0 * PI.sqrt(), 1e-9);
    assert_integral(&s, "abs((x + 0.7*y)*u)", (1.49 * PI).sqrt(), 1e-6);
    assert_integral(&s, "abs((x^2 + y^2 - 1)*u)", 2.0 * PI / 1_f64.exp(), 1e-6);
    let s = holding("x y z", AHS_REAL, "u = exp(-x^2 - y^2 - z^2)");
    assert_integral(
        &s,
        "u*step(y - 0.01)",
        PI.powf(1.5) / 2.0 * erfc(0.01),
        1e-7,
    );
    assert_integral(&s, "abs(u)", PI.powf(1.5), 1e-9);
}

#[test]
fn moments_in_six_dimensions() {
    let s = holding(
        "a b c d e f",
        AHS_REAL,
        "u = exp(-a^2 - b^2 - c^2 - d^2 - e^2 - (f - 2)^2)",
    );
    assert_integral(&s, "f*u", 2.0 * PI.powi(3), 1e-11);
    assert_integral(&s, "abs2(u_c)", (PI / 2.0).powi(3), 1e-11);
}

#[test]
fn oscillating_and_rescaled_integrands() {
    let s = holding("x", AHS_COMPLEX, "u = exp(-x^2 + 4i*x)");
    assert_integral(&s, "u", PI.sqrt() * (-4_f64).exp(), 1e-9);
    assert_near(
        s.integrate("conj(u)*u_x").unwrap()[1],
        4.0 * (PI / 2.0).sqrt(),
        1e-10,
    );
    for (width, height) in [(1e-9, 1e-200), (1e9, 1e9)] {
        let s = holding(
            "x",
            AHS_REAL,
            &format!("u = {height:e}*exp(-(x/{width:e})^2)"),
        );
        assert_integral(&s, "u", PI.sqrt() * width * height, 1e-10);
        assert_integral(&s, "abs(u_x)", 2.0 * height, 1e-10);
    }
}

#[test]
fn an_integral_that_does_not_exist_is_an_error() {
    let s = holding("x", AHS_REAL, "u = exp(-x^2)");
    for text in [
        "1",
        "u + x",
        "u + 1e-9",
        "cos(u)",
        "u + 1/(1 + abs(x))",
        "u/abs(u)",
    ] {
        assert_fails(s.integrate(text), AHS_ERROR_NO_DECAY, "decay");
    }
    for text in ["u/x^2", "u/x", "sqrt(x)*u", "exp(2*x^2)*u"] {
        assert!(s.integrate(text).is_err(), "{text}");
    }
    let s = holding("x y", AHS_REAL, "u = exp(-x^2 - y^2)");
    assert_fails(s.integrate("u + exp(-x^2)"), AHS_ERROR_NO_DECAY, "along y");
}

#[test]
fn the_projection_error_is_the_norm_of_what_lies_outside() {
    let s = Solver::new("x", "u", AHS_REAL);
    s.set_basis(0, Axis::new(0, 0.0, 1.0)).unwrap();
    s.set_state(0.0, AHS_COEFFICIENTS, &[1.0]).unwrap();
    assert!(s.projection_error("u").unwrap() < 1e-14);
    assert_near(s.projection_error("x*u").unwrap(), 0.5_f64.sqrt(), 1e-6);
    for shift in [1.0_f64, 40.0] {
        let found = s
            .projection_error(&format!("exp(-(x - {shift})^2/2)/pi^0.25"))
            .unwrap();
        assert_near(found, (1.0 - (-shift * shift / 2.0).exp()).sqrt(), 1e-6);
    }
}
