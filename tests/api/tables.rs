//! Data on the host's own grid.

use crate::support::*;
use ahs::*;
use std::f64::consts::TAU;

const HEAT: &str = "exp(-x^2/(1 + 4*t))/sqrt(1 + 4*t)";
const ZERO: (&str, i32) = ("f", AHS_OUTSIDE_ZERO);
const EDGE: (&str, i32) = ("f", AHS_OUTSIDE_EDGE);

fn gaussian(point: &[f64]) -> [f64; 1] {
    [(-point.iter().map(|x| x * x).sum::<f64>()).exp()]
}

/// Diffuses a Gaussian that is given at `nodes`, and gives the size that it started with.
fn diffuse(nodes: &[f64], tolerance: f64) -> (Solver, f64) {
    let s = Solver::new("x", "u", AHS_REAL);
    s.set("tolerance", tolerance).unwrap();
    s.tabulate(ZERO, &[nodes], gaussian);
    s.equation("u_t = u_xx").unwrap();
    s.initial(0.0, "u = f").unwrap();
    let size = s.get("size");
    s.advance(1.0).unwrap();
    (s, size)
}

/// A solver in which to read tables.
fn reader(coordinates: &str) -> Solver {
    Solver::problem(coordinates, AHS_REAL, "u_t = 0", "u = 0")
}

#[track_caller]
fn assert_reads(s: &Solver, text: &str, points: &[f64], expected: &[f64], slack: f64) {
    let found = s.evaluate(text, points).unwrap();
    assert_eq!(found.len(), expected.len());
    for (found, expected) in found.into_iter().zip(expected) {
        assert_near(found, *expected, slack);
    }
}

#[test]
fn a_table_needs_no_more_modes_than_its_formula() {
    let stretched = Vec::from_iter(evenly(-3.0, 3.0, 101).into_iter().map(f64::sinh));
    let jittered = (evenly(-6.0, 6.0, 121).into_iter()).map(|x| x + 0.04 * (1e3 * x * x).sin());
    let refined = [
        evenly(-6.0, -1.1, 50),
        evenly(-1.0, 1.0, 401),
        evenly(1.1, 6.0, 50),
    ];
    // The last three end at 1e-7 of their peak.
    for nodes in [
        evenly(-8.0, 8.0, 201),
        stretched,
        jittered.collect(),
        refined.concat(),
        evenly(-4.0, 4.0, 33),
        evenly(-4.0, 4.0, 81),
        evenly(-4.0, 4.0, 4001),
    ] {
        let (s, size) = diffuse(&nodes, 1e-8);
        assert!(size < 30.0, "{} nodes: {size}", nodes.len());
        assert!(s.error_against(HEAT) < 1e-8, "{} nodes", nodes.len());
    }
}

#[test]
fn a_coarse_table_costs_what_its_nodes_do_at_any_tolerance() {
    for nodes in [evenly(-6.0, 6.0, 25), evenly(-4.0, 4.0, 17)] {
        let (s, size) = diffuse(&nodes, 1e-11);
        assert!(size < 500.0, "{size}");
        // Diffusion removes the detail that the table got wrong.
        assert!(s.error_against(HEAT) < 1e-9);
    }
}

#[test]
fn a_table_is_found_wherever_it_lies() {
    for (place, width) in [(1e6, 1.0), (3.0, 1e-5), (-4321.0, 0.01)] {
        let nodes = evenly(place - 6.0 * width, place + 6.0 * width, 61);
        let s = Solver::new("x y", "u", AHS_REAL);
        s.set("tolerance", 1e-6).unwrap();
        let moved = |p: &[f64]| gaussian(&[(p[0] - place) / width, (p[1] - place) / width]);
        s.tabulate(ZERO, &[&nodes, &nodes], moved);
        s.initial(0.0, "u = f").unwrap();
        assert_near(
            s.integrate("u").unwrap()[0] / (width * width),
            TAU / 2.0,
            1e-6,
        );
    }
}

#[test]
fn noise_is_not_magnified_where_the_spacing_jumps() {
    let nodes = [evenly(-6.0, -0.1, 60), evenly(0.0, 6.0, 3001)].concat();
    let (s, points) = (reader("x"), evenly(-1.0, 1.0, 333));
    s.tabulate(ZERO, &[&nodes], |x| {
        gaussian(x).map(|v| f64::from(v as f32))
    });
    assert_reads(&s, "f - exp(-x^2)", &points, &[0.0; 333], 1e-4);
}

#[test]
fn values_are_met_inside_and_are_zero_or_the_edge_outside() {
    let (s, nodes) = (reader("x y"), [0.0, 0.3, 1.0, 1.2, 2.0]);
    let cubic = |p: &[f64]| [1.0 + p[0].powi(3) + p[0] * p[1]];
    let points = [0.7, 2.0, 2.001, -5.0, 1.0, 0.5, 1.0, 0.5, 9.0, -1e9];
    s.tabulate(ZERO, &[&nodes, &[0.0, 1.0]], cubic);
    assert_reads(&s, "f", &points, &[1.693, 11.0, 0.0, 0.0, 0.0], 1e-13);
    s.tabulate(EDGE, &[&nodes, &[0.0, 1.0]], cubic);
    assert_reads(&s, "f", &points, &[1.693, 11.0, 10.0, 1.0, 2.0], 1e-13);
    assert_reads(&s, "f(y, x/2)", &[2.0, 1.0], &[3.0], 1e-13);

    s.tabulate(ZERO, &[&[7.0], &nodes], |p| [p[1] * p[1]]);
    assert_reads(&s, "f + 10*f(x)", &[0.5, 1.5], &[4.75], 1e-13);
    assert_fails(
        s.evaluate("f(1, 2, 3)", &[0.0; 2]),
        AHS_ERROR_CALLBACK,
        "'f' is a table",
    );
}

#[test]
fn tables_serve_as_coefficient_and_source() {
    let s = Solver::new("x", "u", AHS_COMPLEX);
    let nodes = evenly(-9.0, 9.0, 181);
    s.tabulate(("V", AHS_OUTSIDE_EDGE), &[&nodes], |x| [x[0] * x[0] / 2.0]);
    s.tabulate(ZERO, &[&nodes], |x| {
        let (size, (sine, cosine)) = ((-x[0] * x[0] / 2.0).exp(), x[0].sin_cos());
        [size * cosine, size * sine]
    });
    s.equation("i*u_t = -u_xx/2 + V*u").unwrap();
    s.initial(0.0, "u = f").unwrap();
    s.advance(2.0).unwrap();
    let swinging = "exp(-(x - sin(t))^2/2 + i*(x*cos(t) - t/2 - sin(2*t)/4))";
    assert!(s.error_against(swinging) < 1e-8);

    let s = Solver::new("x", "u", AHS_REAL);
    s.tabulate(ZERO, &[&nodes], |x| {
        [(3.0 - 4.0 * x[0] * x[0]) * gaussian(x)[0]]
    });
    s.equation("u_t = u_xx - u_x - u + f(x - t)").unwrap();
    s.initial(0.0, "u = exp(-x^2)").unwrap();
    s.advance(3.0).unwrap();
    assert!(s.error_against("exp(-(x - t)^2)") < 1e-8);
}

#[test]
fn a_coefficient_that_levels_off_has_no_kink_at_its_edge() {
    let solve = |coefficient: &str| {
        let s = Solver::new("x", "u", AHS_REAL);
        s.set("tolerance", 1e-7).unwrap();
        s.set("order.max", 400.0).unwrap();
        s.tabulate(EDGE, &[&evenly(-6.0, 6.0, 121)], |x| {
            [1.0 + x[0].tanh() / 2.0]
        });
        s.equation(&format!("u_t = dx(({coefficient})*u_x)"))
            .unwrap();
        s.initial(0.0, "u = exp(-x^2)").unwrap();
        s.advance(2.0).unwrap();
        s
    };
    let (s, points) = (solve("f"), [-3.0, 0.0, 6.0]);
    let expected = solve("1 + tanh(x)/2").evaluate("u", &points).unwrap();
    assert_reads(&s, "u", &points, &expected, 1e-7);
    assert_reads(&s, "f", &[30.0], &[1.0 + 6_f64.tanh() / 2.0], 1e-14);
}

#[test]
fn a_table_that_fills_a_period_repeats() {
    // With and without the point that closes the period.
    for count in [24, 25] {
        let s = Solver::new("x y", "u", AHS_REAL);
        let axes = [&evenly(0.0, TAU, 25)[..count], &evenly(-5.0, 5.0, 61)];
        s.tabulate(ZERO, &axes, |p| [(2.0 + p[0].sin()) * gaussian(&p[1..])[0]]);
        s.set("period.x", TAU).unwrap();
        s.equation("u_t = -u_x").unwrap();
        s.initial(0.0, "u = f").unwrap();
        s.advance(1.0).unwrap();
        assert!(s.error_against("(2 + sin(x - t))*exp(-y^2)") < 1e-8);
        assert_frugal(s.get("size.active"), 240.0);
    }
}

#[test]
fn a_front_can_be_a_table() {
    let s = Solver::new("x", "u", AHS_REAL);
    s.tabulate(EDGE, &[&evenly(-30.0, 30.0, 601)], |x| {
        [-(x[0] / 2.0).tanh()]
    });
    s.background("u = -tanh(x)").unwrap();
    s.equation("u_t + u*u_x = u_xx").unwrap();
    s.initial(0.0, "u = f").unwrap();
    s.advance(1.0).unwrap();
    assert_reads(&s, "u + tanh(x/2)", &[-1.0, 2.0, 50.0], &[0.0; 3], 3e-8);
}

#[test]
fn a_checkpoint_holds_its_tables() {
    let (s, nodes) = (Solver::new("x", "u", AHS_REAL), evenly(-8.0, 8.0, 81));
    s.tabulate(ZERO, &[&nodes], gaussian);
    s.equation("u_t = u_xx + f*(1 - u)").unwrap();
    s.initial(0.0, "u = f").unwrap();
    let at_start = s.save();
    s.advance(0.5).unwrap();
    let midway = s.save();
    s.advance(1.0).unwrap();
    for bytes in [&at_start, &midway] {
        // The handle's own table gives way.
        let loaded = Solver::new("x", "u", AHS_REAL);
        loaded.tabulate(ZERO, &[&nodes], |_| [5.0]);
        loaded.load(bytes).unwrap();
        loaded.advance(0.5).unwrap();
        loaded.advance(1.0).unwrap();
        assert_eq!(loaded.evaluate("u", &nodes), s.evaluate("u", &nodes));
    }
    let mass = s.integrate("u").unwrap()[0];
    s.load(&s.save()).unwrap();
    s.tabulate(ZERO, &[&nodes], |_| [0.0]);
    s.advance(2.0).unwrap();
    assert_near(s.integrate("u").unwrap()[0], mass, 1e-7);
}

#[test]
fn bad_tables_are_refused_by_name_and_change_nothing() {
    let (s, good) = (reader("x y"), [0.0, 1.0]);
    s.table("f", &[&good, &good], &[3.0; 4], 0).unwrap();
    let refused = |y: &[f64], values: &[f64], status, words| {
        assert_fails(s.table("f", &[&good, y], values, 0), status, words);
    };
    let bad = AHS_ERROR_ARGUMENT;
    refused(&[1.0, 0.0], &[0.0; 4], bad, "'f' is not ascending along y");
    refused(&[1.0, 1.0], &[0.0; 4], bad, "y[1] = 1 follows 1");
    refused(&[0.0, f64::NAN], &[0.0; 4], bad, "'f' holds y[1] = NaN");
    refused(&[], &[], bad, "no point along y");
    refused(&good, &[0.0, 0.0, f64::NAN, 0.0], bad, "values[2] = NaN");
    refused(&good, &[0.0; 8], AHS_ERROR_LENGTH, "needs 4");
    assert_fails(
        s.table("f", &[&good, &good], &[0.0; 4], 7),
        bad,
        "outside is 7",
    );
    assert_fails(
        s.table("u", &[&good, &good], &[0.0; 4], 0),
        bad,
        "an unknown",
    );
    assert_fails(
        Solver::blank().table("f", &[&good], &good, 0),
        AHS_ERROR_SEQUENCE,
        "",
    );
    assert_reads(&s, "f", &[0.5, 0.5], &[3.0], 1e-15);
}
