//! Keys, and the order of calls.

use crate::support::*;
use ahs::*;
use std::ffi::CStr;

fn describe(index: i32, what: i32) -> Option<&'static str> {
    let text = ahs_describe_key(index, what);
    (!text.is_null()).then(|| unsafe { CStr::from_ptr(text) }.to_str().unwrap())
}

fn heat() -> Solver {
    Solver::problem("x y", AHS_REAL, "u_t = lap(u)", "u = exp(-x^2 - y^2)")
}

#[test]
fn every_listed_key_reads_as_described() {
    let s = heat();
    let count = (0..)
        .take_while(|&index| describe(index, AHS_KEY_NAME).is_some())
        .count();
    assert!(count > 40 && describe(-1, AHS_KEY_NAME).is_none() && describe(0, 5).is_none());
    for index in 0..count as i32 {
        let [name, kind, access, default, meaning] =
            [0, 1, 2, 3, 4].map(|what| describe(index, what).unwrap());
        assert!(meaning.ends_with('.'));
        match (access.starts_with("read-write"), kind) {
            (true, "string") => {
                assert_eq!(s.get_string(name).unwrap(), default);
                s.set_string(name, default).unwrap();
                assert_fails(s.set(name, 0.0), AHS_ERROR_KEY, "ahs_set_string");
            }
            (true, _) => {
                assert_eq!(s.get(name), default.parse::<f64>().unwrap(), "{name}");
                s.set(name, s.get(name)).unwrap();
                let negative = (name != "period.center").then_some(-1.0);
                for bad in [f64::NAN, f64::INFINITY].into_iter().chain(negative) {
                    assert_fails(s.set(name, bad), AHS_ERROR_ARGUMENT, name);
                }
            }
            (false, "string") => assert!(!s.get_string(name).unwrap().is_empty()),
            (false, _) => {
                assert!(s.get(name) >= 0.0, "{name}");
                assert_fails(s.set(name, 1.0), AHS_ERROR_KEY, "read only");
            }
        }
        if kind != "string" {
            assert_eq!(
                s.try_get(&format!("{name}.y")).is_ok(),
                access.ends_with("per axis")
            );
            assert_eq!(
                s.try_get(&format!("{name}.u")).is_ok(),
                access.ends_with("per unknown")
            );
        }
    }
}

#[test]
fn every_word_is_read_back() {
    let s = Solver::blank();
    for (key, words) in [
        ("controller", "off threshold tolerance"),
        ("stepper", "exponential explicit auto"),
        ("transfer", "interpolation projection"),
        ("move.direction", "none right left both"),
    ] {
        for word in words.split(' ') {
            s.set_string(key, word).unwrap();
            assert_eq!(s.get_string(key).unwrap(), word);
        }
    }
}

#[test]
fn a_suffix_picks_one_axis() {
    let s = heat();
    s.set("move.max", 0.5).unwrap();
    s.set("move.max.y", 0.25).unwrap();
    assert_eq!((s.get("move.max.x"), s.get("move.max.y")), (0.5, 0.25));
    assert_fails(s.try_get("move.max"), AHS_ERROR_KEY, "move.max.x");
    assert_fails(s.set("move.max.z", 1.0), AHS_ERROR_KEY, "x, y");
    assert_fails(
        Solver::blank().set("move.max.x", 1.0),
        AHS_ERROR_SEQUENCE,
        "ahs_declare",
    );
}

#[test]
fn mistakes_get_a_suggestion_and_change_nothing() {
    let s = heat();
    assert_fails(s.set("tolerence", 1e-6), AHS_ERROR_KEY, "'tolerance'");
    assert_fails(
        s.set("move.treshold.x", 2.0),
        AHS_ERROR_KEY,
        "'move.threshold'",
    );
    assert_fails(
        s.set_string("stepper", "explict"),
        AHS_ERROR_ARGUMENT,
        "'explicit'",
    );
    for (key, value) in [
        ("scale.ratio", 1.0),
        ("move.threshold", 1.0),
        ("threads", 1.5),
        ("tolerance", 0.0),
    ] {
        let before = s.get(key);
        assert_fails(s.set(key, value), AHS_ERROR_ARGUMENT, key);
        assert_eq!(s.get(key), before);
    }
}

#[test]
fn keys_that_bound_each_other_are_checked_at_use() {
    let s = heat();
    s.set_string("controller", "threshold").unwrap();
    s.set("scale.min", 10.0).unwrap();
    assert_fails(s.adapt(), AHS_ERROR_ARGUMENT, "scale.max");
    s.set("scale.max", 20.0).unwrap();
    s.set("move.step.y", 1.0).unwrap();
    assert_fails(s.advance(0.1), AHS_ERROR_ARGUMENT, "axis y");
    s.set("move.max", 2.0).unwrap();
    s.adapt().unwrap();
}

#[test]
fn the_order_of_set_up_does_not_matter() {
    let steps: [fn(&Solver) -> Outcome; 3] = [
        |s| s.equation("u_t = u_xx - u_x"),
        |s| s.initial(0.0, "u = sech(x)"),
        |s| s.set("tolerance", 1e-5),
    ];
    let states = [[0, 1, 2], [1, 2, 0], [2, 1, 0]].map(|order| {
        let s = Solver::new("x", "u", AHS_REAL);
        order.iter().for_each(|&step| steps[step](&s).unwrap());
        s.advance(0.1).unwrap();
        s.state(AHS_COEFFICIENTS)
    });
    assert!(states[0] == states[1] && states[0] == states[2]);
}

#[test]
fn a_later_option_cures_initial_data() {
    let s = Solver::new("x", "u", AHS_REAL);
    s.set("order.max", 8.0).unwrap();
    s.initial(0.0, "u = sech(x)").unwrap();
    assert_fails(s.evaluate("u", &[0.0]), AHS_ERROR_ORDER_LIMIT, "order.max");
    s.set("order.max", 4096.0).unwrap();
    assert_near(s.evaluate("u", &[0.0]).unwrap()[0], 1.0, 1e-7);

    s.initial(0.0, "u = 1/(1 + x^2)^2").unwrap();
    s.set("tolerance", 1e-3).unwrap();
    assert_near(s.evaluate("u", &[1.0]).unwrap()[0], 0.25, 1e-3);

    assert_fails(s.initial(0.0, "u = 1 + x"), AHS_ERROR_NO_DECAY, "");
    assert_near(s.evaluate("u", &[1.0]).unwrap()[0], 0.25, 1e-3);
}

#[test]
fn an_option_does_not_change_the_basis_under_the_hosts_arrays() {
    let s = Solver::new("x", "u", AHS_REAL);
    s.initial(0.0, "u = sech(x)").unwrap();
    let values = s.state(AHS_VALUES);
    s.set("tolerance", 1e-3).unwrap();
    s.set_state(1.0, AHS_VALUES, &values).unwrap();
    assert!(s.error_against("sech(x)") < 1e-8);
}

#[test]
fn a_parameter_changes_the_equation_but_not_the_initial_data() {
    let s = Solver::new("x", "u", AHS_REAL);
    s.parameter("a", 1.0).unwrap();
    s.equation("u_t = -a*u_x").unwrap();
    s.initial(0.0, "u = exp(-(x - a)^2)").unwrap();
    assert_eq!(s.evaluate("a", &[0.0]).unwrap(), [1.0]);
    s.parameter("a", 2.0).unwrap();
    s.set("tolerance", 1e-9).unwrap();
    s.advance(1.0).unwrap();
    s.parameter("a", -1.0).unwrap();
    assert_fails(s.equation("u_t = b*u"), AHS_ERROR_TEXT, "b");
    s.equation("u_t = u_x/a").unwrap();
    assert_fails(s.parameter("a", 0.0), AHS_ERROR_TEXT, "");
    s.equation("u_t = -a*u_x").unwrap();
    s.advance(1.5).unwrap();
    assert!(s.error_against("exp(-(x - 2.5)^2)") < 1e-9);
    assert_eq!(s.evaluate("a", &[0.0]).unwrap(), [-1.0]);
    assert_fails(
        s.bind("a", 0, |_, _, _, _| 0),
        AHS_ERROR_ARGUMENT,
        "parameter",
    );
}

#[test]
fn binding_a_name_again_leaves_the_initial_data() {
    let s = Solver::new("x", "u", AHS_REAL);
    let bump = |at: f64| {
        move |_, x: &[f64], _: &[f64], out: &mut [f64]| {
            out.iter_mut()
                .zip(x)
                .for_each(|(out, x)| *out = (-(x - at).powi(2)).exp());
            0
        }
    };
    s.bind("f", 0, bump(1.0)).unwrap();
    s.initial(0.0, "u = f").unwrap();
    s.bind("f", 0, bump(2.0)).unwrap();
    s.set("tolerance", 1e-6).unwrap();
    assert_near(s.evaluate("u", &[1.0]).unwrap()[0], 1.0, 1e-6);
    assert_eq!(s.evaluate("f", &[2.0]).unwrap(), [1.0]);
}

#[test]
fn new_initial_data_starts_a_new_run() {
    let s = heat();
    s.advance(0.5).unwrap();
    let first = (s.state(AHS_COEFFICIENTS), s.get("steps"));
    s.initial(0.0, "u = exp(-x^2 - y^2)").unwrap();
    assert_eq!((s.get("time"), s.get("steps")), (0.0, 0.0));
    s.advance(0.5).unwrap();
    assert_eq!((s.state(AHS_COEFFICIENTS), s.get("steps")), first);
}
