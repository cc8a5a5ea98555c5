//! Starts from jumps, kinks and point masses.

use crate::support::*;
use ahs::*;
use std::cell::RefCell;
use std::f64::consts::{PI, TAU};
use std::rc::Rc;

const HEAT: &str = "u_t = u_xx";
const HAT: &str = "(erf((1 - x)/sqrt(4*t)) + erf((1 + x)/sqrt(4*t)))/2";
const BURGERS: &str = "a = exp(t/4 - x/2)*erfc((x - t)/sqrt(4*t)); a/(a + erfc(-x/sqrt(4*t)))";

fn solver(coordinates: &str, equation: &str, tolerance: f64) -> Solver {
    let s = Solver::new(coordinates, "u", i32::from(equation.starts_with("i*")));
    s.set("tolerance", tolerance).unwrap();
    s.set("max_steps", 2000.0).unwrap();
    s.equation(equation).unwrap();
    s
}

fn started(coordinates: &str, equation: &str, initial: &str, tolerance: f64) -> Solver {
    let s = solver(coordinates, equation, tolerance);
    s.initial(0.0, initial).unwrap();
    s
}

fn line(middle: f64, half: f64, count: u32) -> Vec<f64> {
    evenly(middle - half, middle + half, count)
}

fn distance(found: &[f64], exact: &[f64]) -> f64 {
    let misses = found.iter().zip(exact).map(|(a, b)| (a - b).powi(2));
    (misses.sum::<f64>() / exact.iter().map(|b| b * b).sum::<f64>()).sqrt()
}

/// Asserts that the relative error is within the estimate, and that within the tolerance.
#[track_caller]
fn assert_matches(s: &Solver, found: &[f64], exact: &[f64]) {
    let (error, estimate) = (distance(found, exact), s.get("error.estimate"));
    let holds = error < estimate + 1e-14 && estimate <= s.get("tolerance");
    assert!(holds, "the error is {error:e}, the estimate {estimate:e}");
}

#[track_caller]
fn assert_reaches(s: &Solver, t: f64, exact: &str, axes: &[&[f64]]) {
    s.advance(t).unwrap();
    let [found, exact] = ["u", exact].map(|text| s.evaluate_grid(text, axes).unwrap());
    assert_matches(s, &found, &exact);
}

/// Of a unit mass at 0, under `HEAT`.
fn kernel(x: &str) -> String {
    format!("exp(-({x})^2/(4*t))/sqrt(4*pi*t)")
}

fn hat(x: &str) -> String {
    HAT.replace('x', &format!("({x})"))
}

#[test]
fn a_top_hat_spreads_at_any_tolerance_and_from_any_first_time() {
    for (tolerance, first) in [
        (1e-3, 0.5),
        (1e-7, 0.5),
        (1e-12, 0.5),
        (1e-6, 1e-4),
        (1e-8, 1e6),
    ] {
        let s = started("x", HEAT, "u = step(1 - abs(x))", tolerance);
        s.advance(0.0).unwrap();
        for t in [first, 3.0 * first, 100.0 * first] {
            assert_reaches(&s, t, HAT, &[&line(0.0, 1.0 + 9.0 * t.sqrt(), 801)]);
        }
        assert!(s.get("steps") < 40.0 && s.get("error.initial") > 0.0);
    }
    let s = started("x", HEAT, "u = step(1 - abs(x))", 1e-7);
    s.advance(0.5).unwrap();
    let found = s.evaluate("u", &[0.0, 1.0, 3.0]).unwrap();
    for (found, expected) in
        found
            .into_iter()
            .zip([0.682689492137, 0.477249868052, 0.0227184607063])
    {
        assert_near(found, expected, 1e-7);
    }
}

#[test]
fn units_and_places_do_not_matter() {
    for (width, place, time, height) in [(1e-6, 3e-3, 1e-3, 1e20), (4e7, -2e9, 1e11, 1e-30)] {
        let y = format!("(x - {place:e})/{width:e}");
        let s = solver("x", &format!("u_t = {:e}*u_xx", width * width / time), 1e-7);
        let data = format!("u = {height:e}*((abs({y}) < 1) + delta({y} - 4))");
        s.initial(time, &data).unwrap();
        let exact = format!("{height:e}*({} + {})", hat(&y), kernel(&format!("{y} - 4")));
        let exact = exact
            .replace("4*t", &format!("4*(t/{time:e} - 1)"))
            .replace("pi*t", &format!("pi*(t/{time:e} - 1)"));
        assert_reaches(&s, 1.3 * time, &exact, &[&line(place, 9.0 * width, 401)]);
    }
}

#[test]
fn a_point_mass_relaxes_under_ornstein_uhlenbeck() {
    let exact = "v = 1 - exp(-2*t); exp(-(x - 2*exp(-t))^2/(2*v))/sqrt(2*pi*v)";
    for first in [1e-3, 1.0] {
        let s = started("x", "u_t = dx(x*u) + u_xx", "u = delta(x - 2)", 1e-7);
        for t in [first, 1.0, 6.0] {
            assert_reaches(&s, t, exact, &[&line(0.0, 6.0, 1201)]);
        }
        assert_near(s.integrate("u").unwrap()[0], 1.0, 1e-6);
    }
}

#[test]
fn point_masses_add_and_multiply() {
    let s = started(
        "x",
        HEAT,
        "u = x*delta(6 - 2*x) - delta(x + 1) + step(1 - x^2)",
        1e-9,
    );
    let exact = format!("1.5*{} - {} + {HAT}", kernel("x - 3"), kernel("x + 1"));
    assert_reaches(&s, 0.2, &exact, &[&line(0.0, 7.0, 401)]);

    let data = "u = (delta(x - 1) + delta(x + 1)/2)*delta(y) + delta(x)*(abs(y) < 1)";
    let s = started("x y", "u_t = lap(u)", data, 1e-8);
    let [right, left, middle, across] = ["x - 1", "x + 1", "x", "y"].map(kernel);
    let exact = format!("({right} + {left}/2)*{across} + {middle}*{}", hat("y"));
    let axis = line(0.0, 4.0, 61);
    assert_reaches(&s, 0.1, &exact, &[&axis, &axis]);
}

#[test]
fn diffusion_in_velocity_smooths_the_position_too() {
    let s = started("x v", "u_t = u_vv - v*u_x", "u = delta(x)*delta(v)", 1e-5);
    let exact = "sqrt(3)/(2*pi*t^2)*exp(-v^2/t + 3*x*v/t^2 - 3*x^2/t^3)";
    assert_reaches(&s, 1.0, exact, &[&line(0.0, 4.0, 61), &line(0.0, 7.0, 61)]);
}

/// The share of a Gaussian at distance `r` that lies in the unit disc, by the angle of each chord.
fn disc(r: f64, t: f64) -> f64 {
    let chord = |j: u32| {
        let (across, along) = (PI * (f64::from(j) + 0.5) / 200.0).sin_cos();
        let gaussian = (-(along - r).powi(2) / (4.0 * t)).exp() / (4.0 * PI * t).sqrt();
        across * gaussian * libm::erf(across / (4.0 * t).sqrt())
    };
    PI / 200.0 * (0..200).map(chord).sum::<f64>()
}

#[test]
fn edges_may_be_straight_slanted_or_curved() {
    let axis = line(0.0, 4.0, 41);
    let (p, q) = ("0.6*x + 0.8*y", "0.8*x - 0.6*y");
    for (data, exact) in [
        (
            "(abs(x) < 1)*(abs(y - 1) < 1)".into(),
            format!("{HAT}*{}", hat("y - 1")),
        ),
        (
            format!("max(abs({p}), abs({q})) < 1"),
            format!("{}*{}", hat(p), hat(q)),
        ),
    ] {
        let s = started("x y", "u_t = lap(u)", &format!("u = {data}"), 1e-8);
        assert_reaches(&s, 0.2, &exact, &[&axis, &axis]);
    }
    let s = started(
        "x y",
        "u_t = lap(u)",
        "u = step(1 - sqrt((x - 0.3)^2 + y^2))",
        1e-9,
    );
    s.advance(0.1).unwrap();
    let row = |&y: &f64| axis.iter().map(move |x| disc((x - 0.3).hypot(y), 0.1));
    let exact = Vec::from_iter(axis.iter().flat_map(row));
    assert_matches(&s, &s.evaluate_grid("u", &[&axis, &axis]).unwrap(), &exact);
}

#[test]
fn thin_and_far_shapes_are_found() {
    let (p, q) = ("0.6*x + 0.8*y", "0.8*x - 0.6*y");
    let slab = |s: &str, half: f64| {
        format!("(erf(({half} - ({s}))/sqrt(4*t)) + erf(({half} + {s})/sqrt(4*t)))/2")
    };
    let block = |middle: f64, [thick, long]: [f64; 2]| {
        let p = format!("{p} - {middle}");
        (
            format!("(abs({p}) < {thick})*(abs({q}) < {long})"),
            format!("{}*{}", slab(&p, thick), slab(q, long)),
        )
    };
    let axis = line(3.0, 9.0, 61);
    let (near, far) = (block(0.0, [1.0, 1.0]), block(9.0, [0.01, 0.01]));
    let both = (
        format!("{} + {}", near.0, far.0),
        format!("{} + {}", near.1, far.1),
    );
    for (data, exact) in [block(1.0, [0.01, 3.0]), both] {
        let s = started("x y", "u_t = lap(u)", &format!("u = {data}"), 1e-7);
        assert_reaches(&s, 0.5, &exact, &[&axis, &axis]);
    }
}

#[test]
fn the_data_may_be_singular_and_the_diffusion_may_come_late() {
    let s = started("x", "u_t = step(t - 0.9)*u_xx", "u = abs(x) < 1", 1e-7);
    assert_reaches(&s, 1.0, &HAT.replace("4*t", "0.4"), &[&line(0.0, 5.0, 201)]);
    let s = started("x", HEAT, "u = step(x)*step(1 - x)*log(x)", 1e-8);
    s.advance(0.5).unwrap();
    assert_near(s.integrate("u").unwrap()[0], -1.0, 1e-7);
    assert_near(s.integrate("x*u").unwrap()[0], -0.25, 1e-7);
}

#[test]
fn a_ball_cools() {
    let s = started("x y z", "u_t = lap(u)", "u = x^2 + y^2 + z^2 < 1", 1e-4);
    let shells = format!("2*t/r*({} - {})", kernel("1 - r"), kernel("1 + r"));
    let exact = format!("r = sqrt(x^2 + y^2 + z^2); {} - {shells}", hat("r"));
    let axis = line(0.1, 4.0, 15);
    assert_reaches(&s, 0.5, &exact, &[&axis, &axis, &axis]);
}

#[test]
fn a_thomas_fermi_profile_relaxes_in_a_trap() {
    let s = started(
        "x",
        "u_t = u_xx/2 - x^2/2*u",
        "u = sqrt(max(0, 9 - x^2))",
        1e-8,
    );
    let axis = line(0.0, 6.0, 121);
    for t in [0.3, 4.0] {
        s.advance(t).unwrap();
        // Mehler's kernel, integrated over y = 3 cos(angle).
        let exact = |&x: &f64| {
            let term = |j: u32| {
                let (sine, cosine) = (PI * (f64::from(j) + 0.5) / 200.0).sin_cos();
                let y = 3.0 * cosine;
                9.0 * sine
                    * sine
                    * ((2.0 * x * y - (x * x + y * y) * t.cosh()) / (2.0 * t.sinh())).exp()
            };
            PI / 200.0 * (0..200).map(term).sum::<f64>() / (TAU * t.sinh()).sqrt()
        };
        let exact = Vec::from_iter(axis.iter().map(exact));
        assert_matches(&s, &s.evaluate("u", &axis).unwrap(), &exact);
    }
}

#[test]
fn a_normalised_flow_keeps_the_norm_of_the_rough_data() {
    let equation = "h = -u_xx/2 + x^2/2*u + u^3; u_t = integral(u*h)/integral(u^2)*u - h";
    let s = started("x", equation, "u = sqrt(max(0, 8 - x^2/2))", 1e-7);
    s.advance(1.0).unwrap();
    assert_near(s.integrate("u^2").unwrap()[0] * 3.0 / 128.0, 1.0, 2e-7);
    assert!(s.get("steps") < 600.0);

    let s = started(
        "x",
        "u_t = u_xx + integral(u_x^2)/integral(u^2)*u",
        "u = abs(x) < 1",
        1e-6,
    );
    let square = "2*erf(1/sqrt(2*t)) - sqrt(8*t/pi)*(1 - exp(-1/(2*t)))";
    assert_reaches(
        &s,
        0.5,
        &format!("{HAT}*sqrt(2/({square}))"),
        &[&line(0.0, 8.0, 401)],
    );
}

#[test]
fn a_step_becomes_the_shock_of_burgers() {
    for tolerance in [1e-4, 1e-7] {
        let s = solver("x", "u_t = u_xx - u*u_x", tolerance);
        s.background("u = (1 - tanh(x))/2").unwrap();
        s.initial(0.0, "u = step(-x)").unwrap();
        for t in [1.0, 10.0] {
            assert_reaches(&s, t, BURGERS, &[&line(0.5 * t, 12.0, 401)]);
        }
    }
}

type Reaction = fn(f64) -> f64;

/// `u_t = u_xx + reaction(u)` from a step down at 0, by differences on `cells` cells of [-20, 20].
fn by_differences(reaction: Reaction, t: f64, cells: usize) -> Vec<f64> {
    let h = 40.0 / cells as f64;
    let (mut u, dt) = (vec![0.0; cells + 1], h * h / 4.0);
    u[..cells / 2].fill(1.0);
    u[cells / 2] = 0.5;
    let mut next = u.clone();
    for _ in 0..(t / dt).round() as usize {
        for (next, u) in next[1..].iter_mut().zip(u.windows(3)) {
            *next = u[1] + (u[0] - 2.0 * u[1] + u[2]) / 4.0 + dt * reaction(u[1]);
        }
        std::mem::swap(&mut u, &mut next);
    }
    u.into_iter().step_by(cells / 100).collect()
}

#[test]
fn a_step_becomes_a_front_of_nagumo_and_of_fisher() {
    let reactions: [(&str, Reaction); 2] = [
        ("u*(1 - u)*(u - 0.25)", |u| u * (1.0 - u) * (u - 0.25)),
        ("u*(1 - u)", |u| u * (1.0 - u)),
    ];
    for (text, reaction) in reactions {
        let s = solver("x", &format!("u_t = u_xx + {text}"), 1e-5);
        s.background("u = (1 - tanh(x))/2").unwrap();
        s.initial(0.0, "u = x < 0").unwrap();
        for t in [1.0, 4.0] {
            s.advance(t).unwrap();
            let [coarse, fine] = [1000, 2000].map(|cells| by_differences(reaction, t, cells));
            let exact = Vec::from_iter(coarse.iter().zip(fine).map(|(c, f)| (4.0 * f - c) / 3.0));
            let error = distance(&s.evaluate("u", &line(0.0, 20.0, 101)).unwrap(), &exact);
            assert!(error < 1e-5, "{text} at {t}: {error:e}");
        }
    }
}

#[test]
fn rough_data_lies_on_a_period() {
    let ring = |equation: &str, initial: &str| {
        let s = solver("x", equation, 1e-8);
        s.set("period", TAU).unwrap();
        s.initial(0.0, initial).map(|()| s)
    };
    let axis = line(0.0, PI, 401);
    let images = ["x", "x - 2*pi", "x + 2*pi"].map(hat).join(" + ");
    assert_reaches(
        &ring(HEAT, "u = cos(x) > cos(1)").unwrap(),
        0.3,
        &images,
        &[&axis],
    );
    let s = ring("u_t = -multiplier(abs(kx), u)", "u = delta(x - 9)").unwrap();
    assert_reaches(&s, 0.3, "sinh(t)/(cosh(t) - cos(x - 9))/(2*pi)", &[&axis]);
    assert_fails(
        ring(HEAT, "u = x > 0").map(drop),
        AHS_ERROR_ARGUMENT,
        "does not join up",
    );
}

#[test]
fn callbacks_and_tables_may_jump() {
    let (axis, s) = (line(0.0, 6.0, 401), solver("x", HEAT, 1e-8));
    s.set("order.max", 500.0).unwrap();
    s.bind("f", 0, |_, x, _, out| {
        (out.iter_mut().zip(x)).for_each(|(out, x)| *out = f64::from((x - 0.3).abs() < 1.0));
        0
    })
    .unwrap();
    s.initial(0.0, "u = f").unwrap();
    for t in [0.2, 1.0] {
        assert_reaches(&s, t, &hat("x - 0.3"), &[&axis]);
    }
    s.tabulate(("g", AHS_OUTSIDE_ZERO), &[&line(0.0, 1.0, 11)], |_| [1.0]);
    s.initial(0.0, "u = g").unwrap();
    assert_reaches(&s, 0.2, HAT, &[&axis]);
}

#[test]
fn the_corners_of_a_callback_are_kept() {
    let s = solver("x y", "u_t = lap(u)", 1e-6);
    s.set("order.max", 200.0).unwrap();
    s.bind("f", 0, |_, points, _, out| {
        let (x, y) = points.split_at(out.len());
        for ((out, x), y) in out.iter_mut().zip(x).zip(y) {
            *out = f64::from((0.6 * x + 0.8 * y).abs().max((0.8 * x - 0.6 * y).abs()) < 1.0);
        }
        0
    })
    .unwrap();
    s.initial(0.0, "u = f").unwrap();
    let (axis, sides) = (
        line(0.0, 5.0, 41),
        ["0.6*x + 0.8*y", "0.8*x - 0.6*y"].map(hat),
    );
    assert_reaches(&s, 0.5, &sides.join("*"), &[&axis, &axis]);
}

#[test]
fn detail_that_nothing_damps_is_kept() {
    let across = "exp(-y^2)*(1 + 1e-3*cos(40*y))";
    let s = started("x y", HEAT, &format!("u = (abs(x) < 1)*{across}"), 1e-6);
    assert_reaches(
        &s,
        0.3,
        &format!("{HAT}*{across}"),
        &[&line(0.0, 5.0, 31), &line(0.0, 4.0, 301)],
    );
}

#[test]
fn systems_arrays_and_sources_take_rough_data() {
    let axis = line(0.0, 9.0, 401);
    let s = Solver::new("x", "u w", AHS_REAL);
    s.equation("u_t = u_xx - u; w_t = w_xx + u").unwrap();
    s.initial(0.0, "u = delta(x); w = 0").unwrap();
    assert_reaches(&s, 0.5, &format!("exp(-t)*{}", kernel("x")), &[&axis]);
    assert_near(s.integrate("w").unwrap()[0], 1.0 - (-0.5_f64).exp(), 1e-6);

    let s = Solver::new("x", "u[3]", AHS_COMPLEX);
    s.equation(HEAT).unwrap();
    s.initial(0.0, "u = exp(i*index)*(abs(x - index) < 1)")
        .unwrap();
    assert_reaches(
        &s,
        0.5,
        &format!("exp(i*index)*{}", hat("x - index")),
        &[&axis],
    );

    let equation = "u_t = u_xx + exp(-x^2)*(1 - t*(4*x^2 - 2))";
    let s = started("x", equation, "u = abs(x) < 1", 1e-7);
    assert_reaches(&s, 0.5, &format!("{HAT} + t*exp(-x^2)"), &[&axis]);
}

#[test]
fn errors_that_grow_later_bring_a_finer_start_also_after_a_load() {
    let first = started("x", "u_t = u_xx + u*(1 - u)", "u = 0.1*(abs(x) < 1)", 1e-5);
    let (before, second) = (first.save(), Solver::blank());
    first.advance(0.5).unwrap();
    second.load(&first.save()).unwrap();
    let third = Solver::blank();
    third.load(&before).unwrap();
    third.advance(0.5).unwrap();
    let axis = line(0.0, 25.0, 201);
    let [found, others @ ..] = [&first, &second, &third].map(|s| {
        s.advance(8.0).unwrap();
        s.evaluate("u", &axis).unwrap()
    });
    assert!(others.iter().all(|other| *other == found));
    let strict = started("x", "u_t = u_xx + u*(1 - u)", "u = 0.1*(abs(x) < 1)", 1e-7);
    strict.advance(8.0).unwrap();
    assert_matches(&first, &found, &strict.evaluate("u", &axis).unwrap());
}

#[test]
fn the_monitor_sees_time_go_forward_and_may_cancel() {
    let s = started("x", HEAT, "u = abs(x) < 1", 1e-7);
    s.monitor(|_, _, _| 1);
    assert_fails(s.advance(1.0), AHS_ERROR_CANCELLED, "");
    assert_eq!(s.get("time"), 0.0);
    let times = Rc::new(RefCell::new(Vec::new()));
    let seen = times.clone();
    s.monitor(move |t, _, _| {
        seen.borrow_mut().push(t);
        0
    });
    assert_reaches(&s, 1.0, HAT, &[&line(0.0, 9.0, 101)]);
    assert!(times.borrow().is_sorted() && times.borrow().last() == Some(&1.0));
}

#[test]
fn data_that_nothing_smooths_is_refused_and_kept() {
    for (equation, data, words) in [
        ("i*u_t = -u_xx", "u = abs(x) < 1", "no diffusion"),
        ("i*u_t = -u_xx", "u = delta(x)", "no diffusion"),
        ("u_t = -u_x", "u = abs(x) < 1", "no diffusion"),
        (
            "u_t = 1e-14*u_xx",
            "u = abs(x) < 1",
            "does not smooth it enough",
        ),
    ] {
        let s = started("x", equation, data, 1e-7);
        s.set("order.max", 400.0).unwrap();
        assert_fails(s.advance(1.0), AHS_ERROR_ORDER_LIMIT, words);
        assert_fails(
            s.evaluate("u", &[0.0]),
            AHS_ERROR_ORDER_LIMIT,
            "ahs_advance",
        );
        assert_eq!(s.get("time"), 0.0);
        s.equation(HEAT).unwrap();
        let exact = if data.contains("delta") {
            kernel("x")
        } else {
            HAT.into()
        };
        assert_reaches(&s, 1.0, &exact, &[&line(0.0, 9.0, 101)]);
    }
    let s = started("x y", HEAT, "u = (abs(x) < 1)*(abs(y) < 1)", 1e-6);
    s.set("order.max", 400.0).unwrap();
    assert_fails(
        s.advance(1.0),
        AHS_ERROR_ORDER_LIMIT,
        "does not smooth it enough",
    );
}

#[test]
fn a_misplaced_delta_is_refused_by_name() {
    let s = started("x y", "u_t = lap(u) - u^2", "u = delta(x)*delta(y)", 1e-6);
    assert_fails(
        s.advance(1.0),
        AHS_ERROR_ARGUMENT,
        "needs a linear equation",
    );
    for (data, words) in [
        ("delta(x^2 - 1)", "linear in one coordinate"),
        ("delta(x - y)", "linear in one coordinate"),
        ("delta(1)", "linear in one coordinate"),
        ("delta(x)*delta(x - 1)", "only one delta"),
        ("delta(x)^2", "no powers"),
        ("exp(delta(x))", "no powers"),
        ("dx(delta(x))", "no powers"),
        ("delta(x, y)", "one argument"),
    ] {
        assert_fails(
            s.initial(0.0, &format!("u = {data}")),
            AHS_ERROR_TEXT,
            words,
        );
    }
    let only = "only in the text of ahs_set_initial";
    assert_fails(s.equation("u_t = lap(u) + delta(x)"), AHS_ERROR_TEXT, only);
    s.equation("u_t = lap(u)").unwrap();
    s.advance(1.0).unwrap();
    assert_fails(s.integrate("u*delta(x)"), AHS_ERROR_TEXT, only);
    assert_fails(s.projection_error("delta(x)"), AHS_ERROR_TEXT, only);
    assert_fails(
        solver("x", HEAT, 1e-6).background("u = delta(x)"),
        AHS_ERROR_TEXT,
        only,
    );
    s.initial(0.0, "u = delta(x)").unwrap();
    assert_fails(s.advance(1.0), AHS_ERROR_NO_DECAY, "along y");
}

#[test]
fn a_name_of_the_host_comes_before_delta() {
    let s = solver("x", HEAT, 1e-8);
    s.parameter("delta", 2.0).unwrap();
    s.initial(0.0, "u = delta (x + 1)*exp(-x^2)").unwrap();
    assert_near(s.evaluate("u", &[0.0]).unwrap()[0], 2.0, 1e-7);
}
