//! Errors that arise far from anything that a guard band or a step's estimate can see.

use super::UNIT;
use super::trials::Trials;
use crate::problems::rings::{self, Motif, Pattern};
use crate::problems::signals::{Shape, bell};
use crate::problems::{Problem, closed, mixing, unforced};
use crate::support::Solver;
use ahs::{AHS_COMPLEX, AHS_REAL};
use num_complex::Complex64;
use std::f64::consts::PI;

#[test]
fn harmonics_beyond_an_empty_guard_band_are_seen() {
    let mut trials = Trials::default();
    trials.solves(&mixing::collision([1.0, 1.0], [12.0, -12.0]), 1e-5);
    trials.solves(&mixing::collision([0.9, 1.2], [25.0, -4.0]), 1e-7);
    trials.solves(&mixing::flattened_packet(UNIT, 20.0, 0.05, 1.0), 1e-6);
    trials.solves(&mixing::lattice(bell(1.0, 0.0, 2.0), 15.0, 1.0, 1.0), 1e-6);
    trials.solves(&mixing::lattice(UNIT, 30.0, 0.002, 1.0), 1e-4);
    trials.solves(
        &unforced::rolls(bell(0.00108, 2.0, 3.5), 0.42, 16.7, 1e-4),
        1e-4,
    );
    trials.assert_all_hold();
}

#[test]
fn the_frame_sees_them_too() {
    for problem in [
        mixing::flattened_packet(UNIT, 12.0, 0.02, 1.0),
        mixing::lattice(UNIT, 12.0, 0.1, 1.0),
    ] {
        let solver = problem.declared(1e-5);
        solver.set_string("stepper", "explicit").unwrap();
        let verdict = problem.judge(&solver, &[], 100.0);
        assert!(
            verdict.outcome.is_ok() && !verdict.is_wrong(),
            "{}",
            verdict.account
        );
    }
}

#[test]
fn a_long_step_into_the_foot_of_a_feature_is_not_trusted() {
    let mut trials = Trials::default();
    let plate = Shape::SechSquared.feature(0.45377647442163577, -64.4352, 1.98);
    trials.solves(
        &closed::phase_plate(
            bell(0.391, 0.0, 1.252),
            -52.851612903225806,
            plate,
            1.453125,
        ),
        1e-6,
    );
    trials.assert_all_hold();
}

#[test]
fn an_arch_that_is_even_about_the_middle_of_a_step_has_an_error_too() {
    let s = Solver::new("x", "u", AHS_REAL);
    s.equation("u_t = 0.018*abs(sin(10*t))*u").unwrap();
    s.initial(0.0, "u = exp(-x^2)").unwrap();
    // Each call is one arch.
    (1..=12).for_each(|arch| s.advance(0.1 * PI * f64::from(arch)).unwrap());
    assert!(s.error_against("exp(12*0.0036 - x^2)") < s.get("error.estimate"));
}

#[test]
fn a_switch_that_crosses_zero_slowly_is_read_on_the_right_side() {
    let s = Solver::new("x", "u", AHS_REAL);
    s.set_string("stepper", "splitting").unwrap();
    s.set("tolerance", 1e-4).unwrap();
    s.equation("u_t = -u_x - 20*step(sin(35.41*t) - 0.9999)*u")
        .unwrap();
    s.initial(0.0, "u = exp(-x^2)").unwrap();
    s.advance(1.125).unwrap();
    // Seven pulses.
    let error = s.error_against("exp(-(x - t)^2 - 7*20*2*acos(0.9999)/35.41)");
    assert!(error < 1e-4 && error < s.get("error.estimate"), "{error:e}");
}

#[test]
fn a_faint_seed_outlives_the_comparisons_of_earlier_calls() {
    let data = [bell(0.658, -2.812, 1.359), bell(2e-8, 32.174, 1.035)];
    let problem = closed::sink(&data, bell(4.658, -2.812, 14.0), 3.1);
    let verdict = problem.judge(
        &problem.declared(1e-3),
        &[0.2, 0.6, 1.0, 1.5, 2.0, 2.5],
        2000.0,
    );
    assert!(
        verdict.outcome.is_ok() && !verdict.is_wrong(),
        "{}",
        verdict.account
    );
}

/// A soliton that stands at 0.31, which no grid is even about.
fn standing_soliton(tolerance: f64, prepare: impl Fn(&Solver)) -> Solver {
    let s = Solver::new("x", "u", AHS_COMPLEX);
    s.set("tolerance", tolerance).unwrap();
    s.parameter("unused", 0.0).unwrap();
    prepare(&s);
    s.equation("i*u_t = -u_xx/2 - abs2(u)*u").unwrap();
    s.initial(0.0, "u = sech(x - 0.31)").unwrap();
    s
}

#[test]
fn a_standing_soliton_is_not_pulled_along_by_the_nodes() {
    let axes: [&dyn Fn(&Solver); 3] = [
        &|s| s.set_string("basis", "fourier").unwrap(),
        &|s| s.set_string("basis", "hermite").unwrap(),
        &|s| s.set("period", 60.0).unwrap(),
    ];
    for (kind, prepare) in axes.into_iter().enumerate() {
        let s = standing_soliton(1e-3, prepare);
        s.advance(300.0).unwrap();
        let error = s.error_against("sech(x - 0.31)*exp(i*t/2)");
        let estimate = s.get("error.estimate");
        assert!(error < estimate.min(1e-3), "{kind}: {error:e} {estimate:e}");
    }
}

#[test]
fn errors_past_the_tolerance_do_not_feed_on_themselves() {
    for tolerance in [7e-4, 1e-3] {
        let s = standing_soliton(tolerance, |_| {});
        s.advance(3.0).unwrap();
        // This bars a replay.
        s.parameter("unused", 1.0).unwrap();
        s.advance(1000.0).unwrap();
        let error = s.error_against("sech(x - 0.31)*exp(i*t/2)");
        let estimate = s.get("error.estimate");
        assert!(error < estimate, "{error:e} {estimate:e} at {tolerance:e}");
    }
}

#[test]
fn data_hides_nothing_between_the_nodes_of_a_periodic_axis() {
    let wave = |harmonic, power| Motif::Wave { harmonic, power };
    let (mut trials, wide) = (Trials::default(), (1.0, 0.0, wave(1, 1)));
    let spike = Pattern(vec![(1.0, 0.2, Motif::Bump { width: 0.01 })]);
    for detail in [
        wave(16, 1),
        wave(20, 1),
        wave(4, 5),
        wave(64, 2),
        Motif::Crest { width: 0.01 },
        Motif::Bump { width: 0.01 },
    ] {
        let data = Pattern(vec![wide, (0.2, 0.2, detail)]);
        let problem = rings::spreading(&data, 1e-5.into(), 1.0, 1.0);
        trials.solves(&problem, 1e-6);
        trials.solves(&problem.rescaled(3e6, 0.5, 1e-9), 1e-6);
    }
    trials.solves(&rings::spreading(&spike, 1e-5.into(), 1.0, 1.0), 1e-6);
    let far = [(Pattern(vec![wide]), 0.0), (spike, 12.0)];
    trials.solves(&rings::cylinder(far, 1.0, 1.0), 1e-4);
    trials.assert_all_hold();
}

#[test]
fn a_packet_does_not_leave_its_window_between_two_calls() {
    let plate = Shape::SechSquared.feature(-1.0, -24.6, 0.3);
    let problem = Problem {
        keys: vec![("stepper", "multistep")],
        ..closed::phase_plate(bell(0.6, -0.3, 0.74), -29.2, plate, 6.25)
    };
    let mut trials = Trials::default();
    for calls in [17, 40, 61] {
        let pause = |call| 6.25 * (f64::from(call) / f64::from(calls)).powi(2);
        trials.solves_through(&problem, 1e-4, &Vec::from_iter((1..calls).map(pause)));
    }
    trials.assert_all_hold();
}

/// From `exp(-x^2)` to that times `factor`.
fn scaled_bump(rate: &str, end: f64, factor: impl Fn(f64) -> f64 + 'static) -> Problem {
    Problem {
        takes_units: false,
        ..closed::line("scaled bump", rate, "exp(-x^2)", end, (-6.0, 6.0))
    }
    .real("u", move |x| UNIT.at(x[0]) * factor(x[0]))
}

#[test]
fn a_source_is_seen_beyond_a_gap_in_the_modes() {
    let mut trials = Trials::default();
    for (height, k) in [(1.0, 40.0), (1e-3, 40.0), (1e-4, 15.0)] {
        let rate = format!("{height}*exp(-x^2)*cos({k}*x)");
        trials.solves(
            &scaled_bump(&rate, 1.0, move |x| 1.0 + height * (k * x).cos()),
            1e-6,
        );
    }
    // The second harmonic of the lattice is below the tolerance, but belongs in the estimate.
    let fed = |x: f64| {
        let rate = 1e-3 * (40.0 * x).cos();
        rate.exp() + rate.exp_m1() / rate
    };
    trials.solves(&scaled_bump("1e-3*cos(40*x)*u + exp(-x^2)", 1.0, fed), 1e-6);
    let late = "exp(-x^2 - 100*(t - 1)^2)*cos(30*x)";
    trials.solves(
        &scaled_bump(late, 2.0, |x| 1.0 + 0.1 * PI.sqrt() * (30.0 * x).cos()),
        1e-6,
    );
    trials.assert_all_hold();
}

#[test]
fn the_integrals_of_an_equation_get_the_nodes_that_they_need() {
    let (mut trials, root) = (Trials::default(), PI.sqrt());
    let narrow = 0.01 * root * (-0.09_f64 / 1.0001).exp() / 1.0001_f64.sqrt();
    for (weight, moment) in [
        ("1", root),
        ("x^8/10", root * 105.0 / 160.0),
        ("cos(40*x)", 0.0),
        ("exp(-((x - 0.3)/0.01)^2)", narrow),
    ] {
        let rate = format!("-integral({weight}*u)*u");
        trials.solves(
            &scaled_bump(&rate, 1.0, move |_| 1.0 / (1.0 + moment)),
            1e-7,
        );
    }
    let quartic = scaled_bump("-integral(u^4)*u", 1.0, move |_| {
        (1.0 + 2.0 * root).powf(-0.25)
    });
    trials.solves(&quartic, 1e-7);
    trials.assert_all_hold();
}

#[test]
fn a_wave_in_time_is_not_caught_in_one_phase_by_all_stages() {
    let wind = closed::line(
        "mains hum",
        "-sin(120*pi*t)^2*u_x",
        "exp(-x^2)",
        6.0,
        (-3.0, 9.0),
    );
    let problem = Problem {
        keys: vec![("stepper", "exact")],
        ..wind.real("u", |x| UNIT.at(x[0] - 3.0))
    };
    let mut trials = Trials::default();
    trials.solves(&problem, 1e-4);
    trials.assert_all_hold();
}

#[test]
fn a_steep_term_is_seen_where_no_node_lies() {
    let mut trials = Trials::default();
    for (power, loss) in [(40.0, 1e-3), (400.0, 1e-2)] {
        let kept = move |x: f64| (1.0 + power * loss * UNIT.at(x).powf(power)).powf(-1.0 / power);
        trials.solves(
            &scaled_bump(&format!("-{loss}*u^{}", power + 1.0), 1.0, kept),
            1e-6,
        );
    }
    let capped = |x: f64| match UNIT.at(x) - 0.95 {
        ..=0.0 => 1.0,
        excess => (0.95 + excess / (1.0 + excess)) / UNIT.at(x),
    };
    trials.solves(&scaled_bump("-max(0, u - 0.95)^2", 1.0, capped), 1e-5);
    trials.solves(
        &scaled_bump("-1e-14*x^30*u", 1.0, |x| (-1e-14 * x.powi(30)).exp()),
        1e-6,
    );
    let walled = |x: f64| (-100.0 * (x - 3.0).max(0.0).powi(3)).exp();
    trials.solves(&scaled_bump("-100*max(0, x - 3)^3*u", 1.0, walled), 1e-6);
    trials.assert_all_hold();
}

#[test]
fn a_packet_meets_what_lies_in_its_way_on_a_long_grid() {
    let (mut trials, packet) = (Trials::default(), bell(1.0, -100.0, 0.5));
    let absorbed = closed::absorber(packet, 1.0, bell(0.01, 50.0, 0.5), 290.0);
    let equation = "u_t = -u_x + i*abs2(v)*u; v_t = v_x";
    let initial = "u = exp(-4*(x + 100)^2); v = exp(-4*(x - 100)^2)";
    let turn = Complex64::cis(0.5 * (PI / 8.0).sqrt());
    let crossing = Problem::new("crossing", equation, initial, 190.0, &[(-95.0, 95.0, 2001)])
        .complex("u", move |x| turn * packet.at(x[0] - 190.0))
        .complex("v", move |x| packet.at(x[0] - 10.0).into());
    trials.solves(&crossing, 1e-5);
    for problem in [absorbed, crossing] {
        for stepper in ["splitting", "multistep"] {
            let (periods, keys) = (vec![500.0], vec![("stepper", stepper)]);
            trials.solves(
                &Problem {
                    periods,
                    keys,
                    ..problem.clone()
                },
                1e-5,
            );
        }
    }
    trials.assert_all_hold();
}
