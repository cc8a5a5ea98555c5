//! The stepper against closed forms, and against classical Runge-Kutta with tiny steps.

use super::mock::{Extra, Mock};
use super::*;
use crate::error::Status;
use crate::linalg::dense::{add_scaled, dot};
use crate::linalg::{Pool, Vector};
use crate::ranks::Ranks;
use num_complex::Complex64;

fn real(axis: usize, power: u8, derivative: u8, weight: f64) -> (usize, u8, u8, Complex64) {
    (axis, power, derivative, weight.into())
}

/// `dx((x^3 - 2x + 0.3) u) + 0.5 u_xx` along each axis, in a frame of this scale.
fn double_well(extents: &[usize], scale: f64, separates: bool) -> Mock {
    let (square, axes) = (scale * scale, 0..extents.len());
    let terms = axes.flat_map(|axis| {
        [
            real(axis, 3, 1, 1.0 / square),
            real(axis, 2, 0, 3.0 / square),
            real(axis, 1, 1, -2.0),
            real(axis, 0, 0, -2.0),
            real(axis, 0, 1, 0.3 * scale),
            real(axis, 0, 2, 0.5 * square),
        ]
    });
    Mock::new(extents, &terms.collect::<Vec<_>>(), separates)
}

fn distance(a: &Vector, b: &Vector) -> f64 {
    let mut gap = a.clone();
    add_scaled(-1.0, b, &mut gap);
    (dot(&gap, &gap) / dot(b, b)).sqrt()
}

/// Proportional to the integral of a one-dimensional expansion.
fn mass(w: &[f64]) -> f64 {
    let (mut integral, mut sum) = (1.0, 0.0);
    for n in (0..w.len()).step_by(2) {
        sum += integral * w[n];
        integral *= ((n + 1) as f64 / (n + 2) as f64).sqrt();
    }
    sum
}

const SOURCE: Extra = |t, _, out| {
    out[0] += (2.0 * t).cos();
    out[3] += (t - 0.4).sin();
};

const REACTION: Extra = |t, w, out| {
    out[0] += w[1] * w[2] + t.cos();
    out[1] -= w[0].powi(3);
    out[2] += (w[0] * w[1]).sin();
};

#[test]
fn a_constant_operator_is_exact_for_any_step() {
    let i = Complex64::I;
    let waves = [
        (0, 0, 2, 0.5 * i),
        (1, 0, 2, i + 0.1),
        (1, 1, 0, -i),
        real(2, 1, 1, 0.3),
    ];
    for separates in [true, false] {
        for mut mock in [
            double_well(&[30], 2.5, separates),
            Mock::new(&[9, 7, 4], &waves, separates),
        ] {
            for h in [1e-3, 0.03, 2.0] {
                let reference = mock.reference(h, 20 + (8000.0 * h) as usize);
                let error = distance(&mock.fixed(h, 1), &reference);
                assert!(error < 1e-12, "{error:e} at h = {h}, {separates}");
                assert!(!separates || mock.evaluations == 1);
            }
        }
    }
}

#[test]
fn decay_by_a_hundred_orders_keeps_its_digits() {
    // Mode (m, n) decays at the rate 2 m + 2 n + 1, though the first axis alone would overflow.
    let oscillator = |axis| [real(axis, 0, 2, 1.0), real(axis, 2, 0, -1.0)];
    let shifts = [real(0, 0, 0, 9.0), real(1, 0, 0, -8.0)];
    for separates in [true, false] {
        let mut mock = Mock::new(
            &[12, 5],
            &[oscillator(0), oscillator(1), shifts].concat(),
            separates,
        );
        let ratio = mock.fixed(230.0, 1)[0] / (-230.0f64).exp();
        assert!((ratio - 1.0).abs() < 1e-11, "{ratio}");
    }
}

#[test]
fn mass_survives_a_long_stay_in_equilibrium() {
    for separates in [true, false] {
        let mut mock = double_well(&[150], 4.0, separates);
        let start = mass(&mock.start());
        let one_step = mock.fixed(1e4, 1);
        let short = (mock.controlled(100.0, 1e-11).2, mock.evaluations);
        let (long, _, attempts) = mock.controlled(1e4, 1e-11);
        assert!(attempts <= short.0 + 5 && mock.evaluations <= 2 * short.1);
        assert!((mass(&long) / start - 1.0).abs() < 1e-9);
        assert!(distance(&one_step, &long) < 1e-9);
    }
}

#[test]
fn krylov_agrees_with_the_axes_in_two_dimensions() {
    let exact = double_well(&[48, 46], 3.5, true).fixed(1e4, 1);
    let mut mock = double_well(&[48, 46], 3.5, false);
    mock.controlled(100.0, 1e-8);
    let short = mock.evaluations;
    let (w, estimate, attempts) = mock.controlled(1e4, 1e-8);
    assert!(distance(&w, &exact) < estimate.min(1e-8));
    assert!(attempts < 15 && mock.evaluations < 3 * short);
}

#[test]
fn banded_solves_agree_with_the_axes_in_few_evaluations() {
    let complex = |separates| {
        let weight = Complex64::new(1.0, 0.7);
        let terms = [0, 1].map(|axis| [(axis, 0, 2, 4.0 * weight), (axis, 4, 0, -0.1 * weight)]);
        Mock::new(&[27, 33], terms.as_flattened(), separates)
    };
    let pairs = [
        [true, false].map(|separates| double_well(&[48, 46], 3.5, separates)),
        [true, false].map(complex),
    ];
    for [mut axes, mut banded] in pairs {
        banded.is_stencil = true;
        for h in [1.0, 30.0] {
            let (exact, w) = (axes.fixed(h, 1), banded.start());
            banded.evaluations = 0;
            let (out, estimate, _) = banded
                .step(&mut Exponential::default(), &w, h, Some(1e-7))
                .unwrap();
            assert!(
                distance(&out, &exact) < 1e-7 && estimate < 1e-7,
                "{h}: {estimate:e}"
            );
            assert!(banded.evaluations < 130, "{h}: {}", banded.evaluations);
            assert!(distance(&banded.fixed(h, 1), &exact) < 1e-10, "{h}");
        }
    }
}

#[test]
fn banded_solves_follow_a_source_and_ignore_what_is_cached() {
    let [mut axes, mut banded] = [true, false].map(|separates| double_well(&[150], 4.0, separates));
    (axes.extra, banded.extra, banded.is_stencil) = (Some(SOURCE), Some(SOURCE), true);
    assert!(distance(&banded.fixed(2.0, 3), &axes.fixed(2.0, 3)) < 1e-11);

    let (w, mut used) = (banded.start(), Exponential::default());
    let mut step = |stepper: &mut Exponential, h| {
        banded.evaluations = 0;
        let out = banded.step(stepper, &w, h, Some(1e-8)).unwrap().0;
        (out.to_vec(), banded.evaluations)
    };
    let fresh = step(&mut Exponential::default(), 0.7);
    for earlier in [40.0, 0.6] {
        step(&mut used, earlier);
        assert_eq!(step(&mut used, 0.7), fresh);
    }
}

#[test]
fn a_faint_fast_wave_is_not_damped_away() {
    let i = Complex64::I;
    let mut mock = Mock::new(&[60], &[(0, 0, 2, i), (0, 2, 0, -i), (0, 0, 0, i)], false);
    mock.is_stencil = true;
    let mut w = Vector::zeros(mock.start().len());
    (w[0], w[59]) = (1.0, 1e-5);
    let out = mock
        .step(&mut Exponential::default(), &w, 50.0, Some(1e-8))
        .unwrap()
        .0;
    assert!((out[59] - 1e-5 * (118.0 * 50.0f64).cos()).abs() < 1e-8);
}

fn varying_systems() -> [Mock; 4] {
    let mut mocks = [true, false, false, false].map(|separates| double_well(&[20], 2.0, separates));
    mocks[0].extra = Some(SOURCE);
    mocks[1].extra = Some(SOURCE);
    mocks[2].gain = Some(|t| 1.0 + 0.5 * t.sin());
    (mocks[3].extra, mocks[3].is_linear) = (Some(REACTION), false);
    mocks
}

#[test]
fn fixed_steps_converge_with_order_six() {
    for mut mock in varying_systems() {
        let reference = mock.reference(1.0, 20_000);
        let errors = [20, 40].map(|steps| distance(&mock.fixed(1.0, steps), &reference));
        assert!(
            errors[0] > 40.0 * errors[1] && errors[1] < 1e-8,
            "{errors:?}"
        );
    }
}

#[test]
fn the_estimate_bounds_the_error_under_control() {
    for mut mock in varying_systems() {
        let reference = mock.reference(6.0, 60_000);
        for accuracy in [1e-4, 1e-7, 1e-10] {
            let (w, estimate, attempts) = mock.controlled(6.0, accuracy);
            let error = distance(&w, &reference);
            assert!(
                error <= estimate && attempts < 300,
                "{error:e} {estimate:e} {attempts}"
            );
        }
    }
}

#[test]
fn a_fixed_step_is_cut_where_it_must_be_and_fails_at_a_singularity() {
    let mut mock = Mock::new(&[4], &[], false);
    mock.extra = Some(|_, w, out| out[0] += w[0] * w[0]);
    mock.is_linear = false;
    assert!((mock.fixed(0.95, 1)[0] / 20.0 - 1.0).abs() < 1e-2);
    let failure = mock.step(&mut Exponential::default(), &mock.start(), 1.5, None);
    assert_eq!(failure.err().unwrap().status, Status::Diverged);
}

#[test]
fn results_depend_neither_on_units_nor_on_earlier_steps() {
    for mut mock in [
        double_well(&[24], 2.0, true),
        double_well(&[24], 2.0, false),
    ] {
        let (w, mut used) = (mock.start(), Exponential::default());
        let fresh = mock.fixed(0.7, 1);
        let mut other = double_well(&[31], 1.0, true);
        other.step(&mut used, &other.start(), 9.0, None).unwrap();
        mock.step(&mut used, &w, 40.0, Some(1e-3)).unwrap();
        assert_eq!(
            mock.step(&mut used, &w, 0.7, None).unwrap().0[..],
            fresh[..]
        );
        for unit in [1e-200, 1e200] {
            let (mut scaled, mut back) = (Vector::zeros(w.len()), Vector::zeros(w.len()));
            add_scaled(unit, &w, &mut scaled);
            let out = mock.step(&mut used, &scaled, 0.7, None).unwrap().0;
            add_scaled(1.0 / unit, &out, &mut back);
            assert!(distance(&back, &fresh) < 1e-13);
        }
    }
}

#[test]
fn interior_states_and_propagated_errors_lie_on_the_solution() {
    let (mut mock, mut stepper) = (double_well(&[24], 2.0, false), Exponential::default());
    let w = mock.start();
    let (out, ..) = mock.step(&mut stepper, &w, 0.5, None).unwrap();
    assert_eq!(stepper.interior_states().count(), 3);
    for (elapsed, state) in stepper.interior_states() {
        assert!(distance(state, &mock.reference(elapsed, 4000)) < 1e-11);
    }
    let goal = StepGoal {
        weights: &[1.0],
        accuracy: 1e-8,
        fixed: false,
        max_memory: 1e9,
        ranks: &Ranks::default(),
        pool: &Pool::default(),
    };
    let mut e = w.clone();
    mock.is_linear = false;
    stepper
        .propagate(&mut mock, 0.5, &w, &mut e, &goal)
        .unwrap();
    assert!(distance(&e, &out) < 2e-3);
}
