//! Integrals over regions and narrow windows.

use crate::support::*;
use ahs::*;
use libm::{erf, erfc, exp};
use std::f64::consts::{PI, SQRT_2};

/// Holds exp(-r^2).
fn gaussian(coordinates: &str, unknowns: &str, scalar: i32) -> Solver {
    let s = Solver::new(coordinates, unknowns, scalar);
    let squares: String = coordinates.split(' ').map(|x| format!("-{x}^2")).collect();
    s.set("tolerance", 1e-10).unwrap();
    s.initial(0.0, &format!("u = exp({squares})")).unwrap();
    s
}

#[track_caller]
fn assert_integrals(s: &Solver, cases: &[(&str, f64)]) {
    for &(text, expected) in cases {
        let found = s
            .integrate(text)
            .unwrap_or_else(|e| panic!("{text}: {e:?}"))[0];
        assert!(
            (found / expected - 1.0).abs() < 1e-8,
            "{text}: {found:e}, not {expected:e}"
        );
    }
}

#[test]
fn regions_of_the_plane() {
    let strip = PI / 2.0 * (erf(0.301 / SQRT_2) - erf(0.299 / SQRT_2));
    assert_integrals(
        &gaussian("x y", "u", AHS_REAL),
        &[
            ("u*step(4 - x^2 - y^2)", PI * (1.0 - exp(-4.0))),
            ("u*step(1 - sqrt(x^2 + y^2))", PI * (1.0 - exp(-1.0))),
            ("u*max(0, 1 - x^2 - y^2)", PI * exp(-1.0)),
            ("u*step(x + 2*y - 1)", PI / 2.0 * erfc(0.2_f64.sqrt())),
            (
                "u*step(y - 0.3*x)*step(2*x - y)",
                (2_f64.atan() - 0.3_f64.atan()) / 2.0,
            ),
            ("step(4 - (x - 100)^2 - y^2)", 4.0 * PI),
            // Each of these is far thinner than the spacing of the nodes.
            ("u*step(1e-3 - abs(x - y - 0.3))", strip),
            (
                "u*step(1.01 - x^2 - y^2)*step(x^2 + y^2 - 1)",
                PI * (exp(-1.0) - exp(-1.01)),
            ),
            (
                "step(1e-4 - (x - y - 0.77)^2 - (x + 2*y - 0.3)^2)",
                PI * 1e-4 / 3.0,
            ),
        ],
    );
}

#[test]
fn each_member_has_its_own_disc() {
    let s = gaussian("x y", "u[2]", AHS_COMPLEX);
    let found = s
        .integrate("(1 + 2i)*u*step(1 + index - x^2 - y^2)")
        .unwrap();
    let [first, second] = [-1.0, -2.0].map(|square| PI * (1.0 - exp(square)));
    for (found, expected) in found
        .into_iter()
        .zip([first, 2.0 * first, second, 2.0 * second])
    {
        assert_near(found, expected, 1e-9);
    }
}

#[test]
fn a_ball_and_a_corner() {
    assert_integrals(
        &gaussian("x y z", "u", AHS_REAL),
        &[
            (
                "u*step(1 - x^2 - y^2 - z^2)",
                PI.powf(1.5) * erf(1.0) - 2.0 * PI * exp(-1.0),
            ),
            ("step(x)*step(y)*step(z)*step(1 - x - y - z)", 1.0 / 6.0),
        ],
    );
}

#[test]
fn a_plume_is_integrated_over_a_disc_and_a_narrow_window() {
    let s = gaussian("x y", "u", AHS_REAL);
    s.equation("u_t = lap(u)").unwrap();
    s.advance(1.0).unwrap();
    assert_integrals(&s, &[("u*step(4 - x^2 - y^2)", 1.72998408087)]);

    let s = gaussian("x y z", "u", AHS_REAL);
    s.equation("u_t = lap(u)").unwrap();
    s.advance(1.0).unwrap();
    let window = |w: f64| (PI * w / (5.0 + w)).powf(1.5) * exp(-2.0 / (5.0 + w));
    assert_integrals(
        &s,
        &[
            ("u*exp(-((x - 1)^2 + (y - 1)^2 + z^2)/0.01)", window(0.01)),
            ("u*exp(-((x - 1)^2 + (y - 1)^2 + z^2)/1e-6)", window(1e-6)),
        ],
    );
}

#[test]
fn a_region_without_end_is_refused() {
    let s = gaussian("x y", "u", AHS_REAL);
    assert_fails(s.integrate("step(x - y)"), AHS_ERROR_NO_DECAY, "decay");
}
