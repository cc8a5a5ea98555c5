use super::*;
use crate::equation::{Model, Names, compile_equation};

fn model(text: &str) -> Model {
    compile_equation(&Names::declare("x", "u", false).unwrap(), text).unwrap()
}

/// For a unit solution on nodes 0.3 apart between -6 and 6, in a step from 0 to 10 that has three gaps.
fn look(text: &str, speed: f64) -> Findings {
    let mut track = Track::still(0.0, 6.0, 10.0);
    track.center = Interval::between(0.0, 10.0 * speed);
    (track.speed, track.midway.0) = (Interval::point(speed), 5.0 * speed);
    let tube = Tube {
        time: Interval::between(0.0, 10.0),
        gap: 3.0,
        tracks: &[track],
        norms: &[1.0],
        sizes: &[1.0],
        share: &|_, _| 1.0,
        integrals: &[],
        members: 1,
        parts: 1,
        aliases_waves: false,
        negligible: 1e-9,
    };
    Scout::default().look(&model(text), &tube, true)
}

#[test]
fn intervals_hold_every_value() {
    for (low, high) in [
        (-0.3, 0.2),
        (1.0, 2.0),
        (2.0, 5.0),
        (-9.0, -4.5),
        (0.0, 7.0),
    ] {
        let (range, other) = (Interval { low, high }, Interval::between(-2.0, 0.5));
        let (sine, cosine) = range.sin_cos();
        for x in (0..=100).map(|k| low + (high - low) * f64::from(k) / 100.0) {
            let pairs = [
                (sine, x.sin()),
                (cosine, x.cos()),
                (range.square(), x * x),
                (range * other, -2.0 * x),
                (range.recip(), x.recip()),
            ];
            for (bound, value) in pairs {
                assert!(
                    bound.low - 1e-14 <= value && value <= bound.high + 1e-14,
                    "{bound:?} {value}"
                );
            }
        }
    }
}

#[test]
fn brief_features_are_found_in_any_formula() {
    for pulse in [
        "exp(-log(t/3.7 + 1e-3)^2/1e-5)",
        "exp(200*(cos(t - 7) - 1))",
        "cos(t/5 - 0.7)^4000",
        "1/(1 + 1e6*(t - 4.4)^2)",
        "tanh(50*(t - 2)) - tanh(50*(t - 2.1))",
        "exp(-(x - 100*(t - 5))^2)",
    ] {
        assert!(
            look(&format!("u_t = ({pulse})*u"), 0.0).in_time > 1e-9,
            "{pulse}"
        );
    }
    assert!(look("u_t = exp(-(x - 500)^2 - 900*(t - 4)^2)", 0.0).in_time > 1e-9);
}

#[test]
fn narrow_features_are_found_between_nodes() {
    for well in [
        "sech(40*(x - 1.1))",
        "max(0, 1 - 30*abs(x - 2))",
        "step(x - 1)*step(1.01 - x)",
    ] {
        let findings = look(&format!("u_t = ({well})*u"), 0.0);
        assert!(
            findings.in_space[0] > 1e-3 && findings.in_time == 0.0,
            "{well}"
        );
    }
}

#[test]
fn what_the_samples_show_raises_no_alarm() {
    for term in [
        "exp(-x^2)*cos(t)",
        "max(abs(x) - 3, 0)^3",
        "sin(x)/x",
        "exp(-(t - 60)^2)",
        "exp(-sqrt(x^2))",
    ] {
        let findings = look(&format!("u_t = ({term})*u"), 0.0);
        assert_eq!(findings.in_space[0] + findings.in_time, 0.0, "{term}");
    }
}

#[test]
fn features_count_as_the_moving_nodes_see_them() {
    assert!(look("u_t = -exp(-(x - 40)^2)*u", 8.0).in_time > 1e-9);
    let findings = look("u_t = -exp(-(x - 8*t)^2)*u", 8.0);
    assert_eq!(findings.in_space[0] + findings.in_time, 0.0);
}

#[test]
fn switches_are_found_to_rounding() {
    let next = |text, from| next_switch(&model(text), Interval::between(from, 100.0));
    let found = next("u_t = step(sin(t) - 0.9999)*u", 2.0).unwrap();
    assert!((found - (std::f64::consts::TAU + 0.9999_f64.asin())).abs() < 1e-12);
    let found = next("u_t = min(0.5, 1 - exp(-t/3))*u_x", 0.0).unwrap();
    assert!((found - 3.0 * 2f64.ln()).abs() < 1e-14);
    assert!(next("u_t = step(sin(t))*u", -1e-3).unwrap().abs() < 1e-280);
    assert_eq!(next("u_t = abs(2 + sin(t))*step(x - t)*u", 0.0), None);
}
