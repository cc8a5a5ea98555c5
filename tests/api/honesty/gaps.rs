//! Errors that arise far from anything that a guard band or a step's estimate can see.

use super::UNIT;
use super::trials::Trials;
use crate::problems::signals::{Shape, bell};
use crate::problems::{closed, mixing, unforced};
use crate::support::Solver;
use ahs::{AHS_COMPLEX, AHS_REAL};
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

#[test]
fn a_standing_soliton_is_not_pulled_along_by_the_nodes() {
    for tolerance in [3e-4, 7e-4, 1e-3] {
        let s = Solver::new("x", "u", AHS_COMPLEX);
        s.set("tolerance", tolerance).unwrap();
        s.parameter("unused", 0.0).unwrap();
        s.equation("i*u_t = -u_xx/2 - abs2(u)*u").unwrap();
        s.initial(0.0, "u = sech(x)").unwrap();
        s.advance(3.0).unwrap();
        // This bars a replay.
        s.parameter("unused", 1.0).unwrap();
        s.advance(300.0).unwrap();
        let (error, estimate) = (
            s.error_against("sech(x)*exp(i*t/2)"),
            s.get("error.estimate"),
        );
        let drift = s.integrate("x*abs2(u)/2").unwrap()[0];
        assert!(
            error < estimate && drift.abs() < 2.0 * tolerance,
            "{error:e} {estimate:e} {drift:e} at {tolerance:e}"
        );
    }
}
