//! Inputs that invite a wrong answer or a wrong refusal, by kind. A success must have an error
//! below both the estimate and the tolerance.

mod cases;
mod gaps;
mod references;
mod trials;

use crate::problems::closed::{self, Role, logistic};
use crate::problems::signals::{Feature, Shape, Signal, bell};
use crate::problems::unforced::{self, Crossing};
use crate::problems::{Problem, pairs};
use crate::support::Solver;
use ahs::AHS_REAL;
use cases::*;
use trials::{Trials, widened};

/// `exp(-x^2)`.
const UNIT: Feature = Feature {
    shape: Shape::Gaussian,
    height: 1.0,
    center: 0.0,
    width: 1.0,
};

fn gain(signal: Signal) -> Problem {
    closed::driven(UNIT, &signal, Role::Gain, 0.0)
}

#[test]
fn a_moving_solution_meets_what_lies_in_its_way() {
    let mut trials = Trials::default();
    let far = closed::absorber(UNIT, 1.0, bell(1.0, 40.0, 1.0), 80.0);
    trials.case_and_plane(&SKIP_ABSORBER, &far);
    trials.solves(&far, 1e-10);
    trials.solves(&widened(&far, 3), 1e-4);
    trials.case_and_plane(
        &OVER_TOLERANCE_ABSORBER,
        &closed::absorber(UNIT, 1.0, bell(1.0, 20.0, 1.0), 60.0),
    );
    let packet = bell(1.0, 0.0, 18f64.sqrt());
    trials.case_and_plane(
        &SKIP_BARRIER,
        &closed::fast_packet(packet, 200.0, bell(200.0, 1000.0, 1.0), 10.0),
    );
    let faint = Shape::SechSquared.feature(-0.01, -333.0, 0.3);
    trials.solves(&closed::absorber(UNIT, -7.0, faint, 100.0), 1e-6);
    trials.solves(
        &closed::phase_plate(UNIT, 50.0, bell(30.0, 170.0, 2.0), 9.0),
        1e-8,
    );
    trials.assert_all_hold();
}

#[test]
fn a_moving_source_is_not_missed() {
    let mut trials = Trials::default();
    let beam = bell(1.0, -5000.0, 1.0);
    trials.case(
        &SKIP_MOVING_SOURCE,
        &closed::sweep(UNIT, beam, 100.0, true, 100.0),
    );
    let drained = closed::sweep(UNIT, bell(20.0, 700.0, 0.5), -30.0, false, 60.0);
    trials.solves(&drained, 1e-8);
    trials.solves(&widened(&drained, 2), 1e-6);
    trials.solves(&closed::trail(UNIT, bell(1.0, -20.0, 1.0), 4.0, 10.0), 1e-6);
    trials.assert_all_hold();
}

#[test]
fn a_narrow_well_under_a_wide_solution_is_seen() {
    let mut trials = Trials::default();
    let mut wide = closed::sink(&[bell(1.0, 0.0, 100.0)], UNIT, 1.0);
    wide.grid[0].2 = 4001;
    trials.case(&NARROW_UNDER_WIDE, &wide);
    let (data, well) = (bell(1.0, 0.0, 20.0), bell(0.5, 7.3, 1.0));
    trials.solves(
        &unforced::leaky_drift(data, 0.0, 0.5, well, 1.0, 1e-5),
        1e-5,
    );
    trials.solves(
        &widened(&closed::sink(&[bell(1.0, 0.0, 10.0)], well, 1.0), 2),
        1e-3,
    );
    trials.assert_all_hold();
}

#[test]
fn brief_pulses_are_not_stepped_over() {
    let mut trials = Trials::default();
    let train = Signal::train(200.0, 7.0, 5.0, 100.0);
    trials.case_and_plane(&TRAIN_GAIN, &gain(train.clone()));
    trials.solves(&closed::driven(UNIT, &train, Role::Wind, 0.01), 1e-8);
    let pulse = Signal::log_normal(37.0, 1e-5, 100.0);
    trials.case_and_plane(&PULSE_LOGNORMAL, &gain(pulse.clone()));
    trials.solves(
        &closed::driven(UNIT, &pulse, Role::Source(bell(1.0, 9.0, 1.0)), 0.0),
        1e-6,
    );
    trials.solves(
        &widened(&closed::driven(UNIT, &pulse, Role::Diffusivity, 0.0), 3),
        1e-4,
    );
    trials.assert_all_hold();
}

#[test]
fn kinks_and_jumps_in_time_cost_no_accuracy() {
    let mut trials = Trials::default();
    let triangle = Signal::pulse(Shape::Triangle.feature(1.0, 5.0, 1.0), 10.0);
    trials.case_and_plane(&KINK_TRIANGLE, &gain(triangle.clone()));
    trials.solves(&closed::driven(UNIT, &triangle, Role::Drain, 0.0), 1e-10);
    for signal in [
        Signal::square_wave(1.0, 0.0, 20.0),
        Signal::square_wave(0.7, 0.9999, 20.0),
        Signal::rectified(1.3, 20.0),
        Signal::hidden_switch(13.1, 20.0),
    ] {
        let signal = signal.with_area(1.0);
        trials.solves(&closed::driven(UNIT, &signal, Role::Wind, 0.02), 1e-8);
        trials.solves(&widened(&gain(signal), 2), 1e-6);
    }
    trials.assert_all_hold();
}

#[test]
fn tails_that_drive_a_front_are_kept() {
    let mut trials = Trials::default();
    trials.case(&TAIL_FISHER, &unforced::fronts(UNIT, 2, 15.0, 1e-6));
    trials.values(&TAIL_FISHER_LONG);
    trials.solves(&unforced::fronts(bell(0.05, 3.0, 2.0), 3, 14.0, 1e-5), 1e-5);
    trials.assert_all_hold();
}

#[test]
fn tails_that_outlive_the_rest_are_kept() {
    let mut trials = Trials::default();
    let data = bell(1.0, 3.0, 1.5f64.sqrt().recip());
    trials.case_and_plane(
        &TAIL_IMAGINARY_TIME,
        &unforced::wells(data, 3.0, 0.2, 20.0, 1e-4),
    );
    trials.case_and_plane(
        &TAIL_SINK,
        &closed::sink(&[UNIT], bell(1.0, 0.0, 3.0), 30.0),
    );
    trials.solves(
        &unforced::leaky_drift(UNIT, 0.0, 0.002, bell(1.0, 0.5, 3.0), 14.0, 1e-6),
        1e-6,
    );
    trials.assert_all_hold();
}

#[test]
fn faint_seeds_in_place_or_wavenumber_grow() {
    let mut trials = Trials::default();
    let wide = bell(1.0, 0.0, 8f64.sqrt());
    trials.case_and_plane(&BAND_TURING, &closed::band(wide, 2.06, 0.01, 4.0, 15.0));
    let milder = closed::band(wide, 1.0, 0.025, 2.5, 12.0);
    trials.solves(&milder, 1e-5);
    trials.solves(&widened(&milder, 2), 1e-4);
    let sink = bell(1.0, 0.0, 10.0);
    trials.case_and_plane(
        &SEED_SURVIVES,
        &closed::sink(&[UNIT, bell(1e-9, 30.0, 1.0)], sink, 25.0),
    );
    let milder = closed::sink(&[UNIT, bell(1e-6, -25.0, 1.0)], sink, 14.0);
    trials.solves(&milder, 1e-4);
    trials.solves(&widened(&milder, 2), 1e-4);
    trials.assert_all_hold();
}

#[test]
fn long_runs_do_not_drift() {
    let mut trials = Trials::default();
    trials.values(&DRIVEN_WELL);
    let shaken = closed::shaken_well(bell(1.0, -1.0, 0.15), 0.1, 0.5, 0.1, 600.0);
    trials.solves(&shaken, 1e-6);
    trials.solves(&shaken.rescaled(1e-4, 1e3, 1e4), 1e-8);
    trials.solves(&widened(&shaken, 2), 1e-5);
    trials.case(&LONG_OU, &closed::shaken_well(UNIT, 1.0, 0.0, 0.0, 1e11));
    let settled = closed::shaken_well(UNIT, 1.0, 0.0, 0.0, 1e5);
    trials.solves(&settled, 1e-6);
    trials.solves(&Problem::product(&[settled.clone(), settled]), 1e-6);
    trials.assert_all_hold();
}

#[test]
fn the_rounding_of_late_times_is_counted() {
    let mut trials = Trials::default();
    let wind = Signal {
        text: "(-cos(t))".into(),
        times: (0.0, 10.0),
        area: -10f64.sin(),
    };
    let blown = closed::driven(UNIT, &wind, Role::Wind, 0.1);
    trials.case_and_plane(&EPOCH_WIND, &blown.delayed(1.7e9));
    trials.solves(&blown.delayed(1.7e9), 1e-4);
    trials.solves(&widened(&blown, 2).delayed(-1e5), 1e-8);
    trials.solves_or_admits(&blown.delayed(1e13), 1e-6);
    trials.assert_all_hold();
}

#[test]
fn an_unknown_that_starts_at_zero_is_fed_by_a_far_tail() {
    let mut trials = Trials::default();
    trials.case(
        &DEPOSIT,
        &pairs::deposit(UNIT, 1.0, bell(1.0, 12.0, 1.0), 24.0),
    );
    trials.solves(
        &pairs::deposit(UNIT, -5.0, bell(1e-3, -40.0, 0.6), 11.0),
        1e-8,
    );
    let crossing = Crossing {
        data: bell(1.0, -10.0, 1.0),
        momentum: 20.0,
        mass: 2000.0,
        gap: 0.01,
        steepness: 1.6,
        coupling: bell(0.005, 0.0, 1.0),
    };
    trials.case(&TWO_SURFACE_CROSSING, &crossing.until(2000.0, 1e-6));
    let (equation, trap) = (
        "u_t = -u_y; v_t = exp(-x^2 - (y - 12)^2)*u",
        bell(1.0, 12.0, 1.0),
    );
    let grid = [(-6.0, 6.0, 60), (6.0, 30.0, 120)];
    let plane = Problem::new(
        "deposit in the plane",
        equation,
        "u = exp(-x^2 - y^2); v = 0",
        24.0,
        &grid,
    )
    .real("u", |x| UNIT.at(x[0]) * UNIT.at(x[1] - 24.0))
    .real("v", move |x| {
        UNIT.at(x[0]).powi(2) * trap.at(x[1]) * UNIT.integral(x[1] - 24.0, x[1])
    });
    trials.solves(&plane, 1e-5);
    trials.assert_all_hold();
}

#[test]
fn logistic_growth_is_no_blow_up() {
    let mut trials = Trials::default();
    trials.case(&FALSE_BLOWUP_LOGISTIC, &closed::saturation(UNIT, 12.0));
    trials.solves(&closed::saturation(bell(1e-4, 5.0, 2.0), 14.0), 1e-5);
    let plane = Problem::new(
        "logistic",
        "u_t = u*(1 - u)",
        "u = exp(-x^2 - y^2)",
        10.0,
        &[(-7.0, 7.0, 140); 2],
    )
    .real("u", |x| logistic(UNIT.at(x[0].hypot(x[1])), 10.0));
    trials.solves(&plane, 1e-2);
    trials.assert_all_hold();
}

#[test]
fn a_tiny_first_advance_does_not_break_the_next() {
    let mut trials = Trials::default();
    let heat = closed::heat(UNIT, 0.0, 1.0, 1.0);
    trials.case_and_plane(&TINY_ADVANCE, &heat);
    trials.solves_through(&widened(&heat, 3), 1e-6, &[1e-30, 0.5]);
    trials.solves_through(
        &closed::bright_soliton(1.0, 0.0, 1.0, 1.0),
        1e-8,
        &[1e-300, 1e-17, 0.5, 0.5 + 1e-15],
    );
    trials.solves_through(&pairs::waves(UNIT, 1.0, 3.0), 1e-6, &[1e-100]);
    trials.assert_all_hold();
}

#[test]
fn data_that_is_zero_at_the_start_is_accepted() {
    let mut trials = Trials::default();
    let swelling = |x: &[f64]| 2f64.sin() * x.iter().map(|&x| UNIT.at(x)).product::<f64>();
    for (squares, grid) in [
        ("x^2", &[(-7.0, 7.0, 300)][..]),
        ("x^2 - y^2", &[(-7.0, 7.0, 70); 2]),
    ] {
        let initial = format!("u = sin(t)*exp(-{squares})");
        for equation in [
            format!("u_t = cos(t)*exp(-{squares})"),
            format!("e = exp(-{squares}); u_t = lap(u) + cos(t)*e - sin(t)*lap(e)"),
        ] {
            let problem =
                Problem::new("swelling", &equation, &initial, 2.0, grid).real("u", swelling);
            trials.solves(&problem, 1e-6);
            trials.solves(&problem.rescaled(1e-4, 1e3, 1e5), 1e-8);
        }
    }
    trials.assert_all_hold();

    let unfed = Solver::problem("x", AHS_REAL, "u_t = u_xx", "u = sin(t)*exp(-x^2)");
    unfed.advance(1.0).unwrap();
    assert_eq!(unfed.evaluate("u", &[0.0, 1.0]).unwrap(), [0.0; 2]);
}

#[test]
fn the_frame_refuses_neither_a_far_tail_nor_logistic_growth() {
    let mut trials = Trials::default();
    let deposit = pairs::deposit(UNIT, 1.0, bell(1.0, 12.0, 1.0), 24.0);
    for (problem, tolerance) in [(deposit, 1e-6), (closed::saturation(UNIT, 12.0), 1e-2)] {
        let keys = vec![("stepper", "explicit")];
        trials.solves(&Problem { keys, ..problem }, tolerance);
    }
    trials.assert_all_hold();
}
