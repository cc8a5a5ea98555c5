//! The threshold controller and its history.

use super::*;
use crate::support::{assert_fails, assert_frugal, assert_near};

#[test]
fn example_1_comes_out_and_its_history_is_bounded() {
    let s = example_1();
    s.advance(2.0).unwrap();
    let error = s.error_against(WAVE);
    assert!(
        error <= 1e-8 && error <= s.get("error.estimate"),
        "{error:e}"
    );
    assert_eq!(s.get("steps"), 10_000.0);
    assert_frugal(s.get("evaluations"), 99_000.0);
    assert!(s.basis(0).order <= 120);
    for kind in ["move", "scale"] {
        assert!(s.get(&format!("loss.{kind}")) < 1e-8 && s.get(&format!("bound.{kind}")) > 1.0);
    }

    let (first, events) = (s.get("history.first") as i64, history(&s));
    assert!(first > 0 && events.len() == 4096);
    assert_eq!(
        [first - 1, first + 4096].map(|index| event(&s, index)),
        [None; 2]
    );
    assert!(events.is_sorted_by_key(|event| event.t));
    let moves = events.iter().filter(|event| event.kind == AHS_EVENT_MOVE);
    assert_eq!(moves.clone().next_back().unwrap().to, s.basis(0).center);
    assert!(
        moves
            .clone()
            .zip(moves.skip(1))
            .all(|(a, b)| a.to == b.from)
    );
}

#[test]
fn a_restart_takes_the_same_decisions() {
    let (paused, resumed) = (example_1(), Solver::blank());
    paused.advance(0.05).unwrap();
    resumed.load(&paused.save()).unwrap();
    let [paused, resumed] = [paused, resumed].map(|s| {
        s.advance(0.1).unwrap();
        (s.state(AHS_COEFFICIENTS), history(&s), s.get("bound.move"))
    });
    assert!(paused.1.len() > 100 && paused == resumed);
}

#[test]
fn each_technique_can_be_switched_off() {
    let kinds = |prepare: fn(&Solver)| {
        let s = example_1();
        prepare(&s);
        s.advance(0.3).unwrap();
        let events = history(&s);
        let kinds = [AHS_EVENT_MOVE, AHS_EVENT_SCALE, AHS_EVENT_REFINE];
        kinds.map(|kind| events.iter().any(|event| event.kind == kind))
    };
    let still = |s: &Solver| s.set_string("move.direction", "none").unwrap();
    assert_eq!(kinds(still), [false, true, true]);
    assert_eq!(
        kinds(|s| s.set("scale.enabled", 0.0).unwrap()),
        [true, false, true]
    );
    assert_eq!(
        kinds(|s| s.set("order.enabled", 0.0).unwrap()),
        [true, true, false]
    );
}

/// The coefficients of psi_0(x - shift).
fn shifted_gaussian(order: i64, shift: f64) -> Vec<f64> {
    let mut coefficient = (-0.25 * shift * shift).exp();
    let next = |n| {
        let this = coefficient;
        coefficient *= shift / (2.0 * (n + 1) as f64).sqrt();
        this
    };
    (0..=order).map(next).collect()
}

#[test]
fn a_move_is_the_least_multiple_of_the_step_that_suffices() {
    // With mu near 1 the basis must make up the whole shift of 0.0234, but for `move.max`.
    let cases = [
        ("both", 0.0234, 0.1, 0.024),
        ("both", -0.0234, 0.1, -0.024),
        ("both", 0.0234, 0.0105, 0.0105),
        ("right", 0.0234, 0.1, 0.024),
        ("right", -0.0234, 0.1, 0.0),
        ("left", 0.0234, 0.1, 0.0),
        ("left", -0.0234, 0.1, -0.024),
    ];
    for (direction, shift, longest, center) in cases {
        let s = on_basis("threshold", AHS_REAL, &[Axis::new(20, 0.0, 1.0)]);
        set_all(&s, &[("scale.enabled", 0.0), ("order.enabled", 0.0)]);
        set_all(&s, &[("move.max", longest), ("move.step", 1e-3)]);
        s.set_string("move.direction", direction).unwrap();
        s.initial(0.0, "u = exp(-x^2/2)").unwrap();
        assert!(!s.adapt().unwrap());
        s.set_state(1.0, AHS_COEFFICIENTS, &shifted_gaussian(20, shift))
            .unwrap();
        assert_eq!(s.adapt().unwrap(), center != 0.0);
        assert_near(s.basis(0).center, center, 1e-15);
    }
}

#[test]
fn the_limits_hold() {
    let s = example_1();
    let limits = [
        ("move.max", 2e-4),
        ("scale.min", 0.97),
        ("order.max_increase", 1.0),
    ];
    set_all(&s, &limits);
    s.advance(0.3).unwrap();
    for event in history(&s) {
        let holds = match event.kind {
            AHS_EVENT_MOVE => (event.to - event.from).abs() <= 2.000_001e-4,
            AHS_EVENT_SCALE => event.to >= 0.97,
            _ => event.to <= event.from + 1.0,
        };
        assert!(holds, "{event:?}");
    }
    assert_eq!(s.basis(0).scale, 0.97);
    s.set("order.max", s.basis(0).order as f64 + 2.0).unwrap();
    assert_fails(s.advance(2.0), AHS_ERROR_ORDER_LIMIT, "order.max");
    assert!(s.error_against(WAVE) < 1e-6);
}

#[test]
fn values_that_make_no_sense_are_refused() {
    let s = example_1();
    let nonsense = [
        ("scale.ratio", 1.0),
        ("scale.ratio", 0.0),
        ("move.threshold", 1.0),
        ("move.step", 0.0),
        ("move.max.x", -1.0),
        ("scale.threshold", 0.9),
        ("scale.min", 0.0),
        ("order.refine", 1.0),
        ("order.coarsen", 0.5),
        ("order.growth", 0.99),
        ("order.max_increase", 0.0),
    ];
    for (key, value) in nonsense {
        let before = s.get(key);
        assert_fails(
            s.set(key, value),
            AHS_ERROR_ARGUMENT,
            key.trim_end_matches(".x"),
        );
        assert_eq!(s.get(key), before);
    }
}

#[test]
fn each_axis_moves_scales_and_changes_order_on_its_own() {
    // It drifts right, spreads and gains ripples along x, and does the opposite along y.
    let exact = "exp(-(x - 2*t)^2/(2 + 2*t)) * cos((1 + 2*t)*(x - 2*t)) \
                 * exp(-(y + t)^2*(4 + t)/8) * cos((4 - 3*t)*(y + t))";
    let rate = "(2*a/(1 + t) + a^2/(2*(1 + t)^2) - b*(1 + t/4) - b^2/8) * cos(p*a)*cos(q*b) \
                - (2*a - 2*p)*sin(p*a)*cos(q*b) - (q - 3*b)*cos(p*a)*sin(q*b)";
    let s = on_basis(
        "threshold",
        AHS_REAL,
        &[Axis::new(22, 0.0, 1.0), Axis::new(50, 0.0, 1.0)],
    );
    set_all(
        &s,
        &[
            ("dt", 2e-3),
            ("move.step.y", 2.5e-4),
            ("scale.ratio.y", 0.98),
        ],
    );
    s.equation(&format!(
        "a = x - 2*t; b = y + t; p = 1 + 2*t; q = 4 - 3*t; g = {exact}
         u_t = 0.1*lap(u) - 0.1*lap(g) + exp(-a^2/(2 + 2*t) - b^2*(4 + t)/8) * ({rate})"
    ))
    .unwrap();
    s.initial(0.0, &format!("u = {exact}")).unwrap();
    s.advance(1.0).unwrap();

    let (x, y, error) = (s.basis(0), s.basis(1), s.error_against(exact));
    assert!(error < 1e-8, "{error:e}");
    assert!(x.center > 1.5 && x.scale < 1.0 && x.order > 22, "{x:?}");
    assert!(y.center < -0.5 && y.scale > 1.0 && y.order < 50, "{y:?}");
    for event in history(&s) {
        let [step, ratio]: [f64; 2] = [[1e-4, 0.99], [2.5e-4, 0.98]][event.axis as usize];
        let count = match event.kind {
            AHS_EVENT_MOVE => (event.to - event.from) / step,
            AHS_EVENT_SCALE => (event.to / event.from).ln() / ratio.ln(),
            _ => event.to - event.from,
        };
        assert_near(count, count.round(), 1e-9);
    }
}

#[test]
fn a_solution_that_starts_at_zero_is_followed() {
    let exact = "t*exp(-(x - t)^2)";
    let s = on_basis("threshold", AHS_REAL, &[Axis::new(30, 0.0, 1.0)]);
    s.set("dt", 2e-3).unwrap();
    s.equation("y = x - t; u_t = u_xx + (1 + 2*t*y + t*(2 - 4*y^2))*exp(-y^2)")
        .unwrap();
    s.initial(0.0, "u = 0").unwrap();
    s.advance(3.0).unwrap();
    assert!(s.error_against(exact) < 1e-6 && (s.basis(0).center - 3.0).abs() < 0.3);
}

#[test]
fn indicators_are_readable_under_every_controller() {
    for controller in ["tolerance", "threshold", "off"] {
        let s = on_basis(controller, AHS_REAL, &[Axis::new(25, 0.0, 1.0)]);
        s.initial(0.0, "u = exp(-x^2)*(1 + sin(3*x))").unwrap();
        let (nodes, c) = (s.nodes(0).0, s.state(AHS_COEFFICIENTS));
        let (n, slope) = (nodes.len() - 1, norm(&s, "u_x"));
        let left = norm(&s, &format!("u_x*step({} - x)", nodes[n / 3]));
        let right = norm(&s, &format!("u_x*step(x - {})", nodes[(2 * n).div_ceil(3)]));
        let top = c[n - n / 3 + 1..].iter().copied().fold(0.0, f64::hypot);
        assert_near(s.get("indicator.left"), left / slope, 1e-11);
        assert_near(s.get("indicator.right.x"), right / slope, 1e-11);
        assert_near(s.get("indicator.frequency"), top / norm(&s, "u"), 1e-13);
    }
}
