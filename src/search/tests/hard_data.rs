//! Data that is far, narrow, faint, fast or oddly shaped.

use super::*;
use crate::space::hermite::Frame;

#[test]
fn a_gaussian_of_any_size_takes_one_mode() {
    for width in [1e-12, 1e-5, 1.0, 1e7, 1e12] {
        for (amplitude, offset) in [(1e-200, 0.0), (1.0, -30.0), (1e200, 400.0)] {
            let center = offset * width;
            let data = || Data::real(1, move |x| amplitude * bump(x[0], center, width));
            let sides = [(center - 9.0 * width, center + 9.0 * width)];
            assert_eq!(data().solve(1e-9, &sides)[0].order, 0);
            let mut formula = data().marked(&[&[center]]);
            assert_eq!(formula.solve(1e-9, &sides)[0].order, 0);
            assert!(formula.samples < 800, "{}", formula.samples);
        }
    }
}

#[test]
fn far_bumps_are_found_without_a_hint() {
    let basis = Data::real(1, |x| bump(x[0], 116.0, 3.81)).solve(1e-10, &[(80.0, 150.0)]);
    assert!((basis[0].frame.center - 116.0).abs() < 1e-6);
    Data::real(1, |x| bump(x[0], -5e4, 1.0)).solve(1e-8, &[(-50_009.0, -49_991.0)]);
    let plane = |x: &[f64]| bump(x[0], 116.0, 1.0) * bump(x[1], -70.0, 0.5);
    Data::real(2, plane).solve(1e-8, &[(107.0, 125.0), (-75.0, -65.0)]);
    let space = |x: &[f64]| {
        x.iter()
            .zip([60.0, -90.0, 40.0])
            .map(|(&x, c)| bump(x, c, 1.0))
            .product()
    };
    Data::real(3, space).solve(1e-8, &[(52.0, 68.0), (-98.0, -82.0), (32.0, 48.0)]);
}

#[test]
fn a_landmark_or_a_hint_names_a_needle() {
    let needle = || Data::real(1, |x| bump(x[0], 12_345.678, 1e-3));
    let sides = [(12_345.668, 12_345.688)];
    assert!(needle().find(1e-6).unwrap().is_none());
    needle().marked(&[&[12_345.678]]).solve(1e-6, &sides);
    let frame = Frame {
        center: 12_345.0,
        ..Frame::default()
    };
    let hints = [Some(Axis { order: 8, frame })];
    let (limits, ranks) = (Limits::default(), Ranks::default());
    let found = needle().find_with(&hints, 1e-6, &limits, &ranks);
    needle().confirm(&found.unwrap().unwrap(), 1e-6, &sides);

    let mut elsewhere = Data::real(1, |x| bump(x[0], -3.0, 0.1));
    let found = elsewhere.find_with(&hints, 1e-6, &limits, &ranks);
    elsewhere.confirm(&found.unwrap().unwrap(), 1e-6, &[(-4.0, -2.0)]);
}

#[test]
fn a_second_bump_is_never_dropped() {
    for (amplitude, center, width) in [
        (1.0, 200.0, 1.0),
        (1e-6, -60.0, 0.5),
        (1e-3, 0.7, 0.02),
        (1e-8, 0.0, 40.0),
    ] {
        let data = || {
            Data::real(1, move |x| {
                bump(x[0], 0.0, 1.0) + amplitude * bump(x[0], center, width)
            })
        };
        data().solve(1e-9, &[(-300.0, 300.0)]);
        data()
            .marked(&[&[0.0], &[center]])
            .solve(1e-9, &[(-300.0, 300.0)]);
    }
    let odd = |x: &[f64]| bump(x[0], 0.0, 1.0) + 1e-3 * (x[0] - 1.0) * bump(x[0], 1.0, 0.02);
    Data::real(1, odd)
        .marked(&[&[1.0]])
        .solve(1e-9, &[(-9.0, 9.0)]);
    let pair =
        |x: &[f64]| (-square(x)).exp() + 1e-4 * bump(x[0], 25.0, 1.0) * bump(x[1], -30.0, 1.0);
    Data::real(2, pair).solve(1e-7, &[(-8.0, 33.0), (-38.0, 8.0)]);
}

#[test]
fn each_field_and_all_members_meet_their_own_goal() {
    let fields =
        |x: &[f64], field: usize, _| [1e100, 1e-100][field] * bump(x[0], 12.0 * field as f64, 1.0);
    Data::new(1, (2, 1, false), move |x, f, m| fields(x, f, m).into()).solve(1e-9, &[(-9.0, 21.0)]);
    let members = |x: &[f64], _, member: usize| {
        let phase = member as f64 * 0.01;
        Complex64::from(phase.cos() * bump(x[0], phase.sin(), 1.0 + 0.2 * phase.cos()))
    };
    let mut many = Data::new(1, (1, 2000, false), members);
    many.solve(1e-8, &[(-12.0, 12.0)]);
    assert!(many.samples < 4000, "{}", many.samples);
}

#[test]
fn odd_ringed_sheared_and_slow_data() {
    let (line, plane) = ([(-40.0, 40.0)], [(-10.0, 10.0); 2]);
    for opaque in [true, false] {
        let make = |dimension, f: fn(&[f64]) -> f64| match opaque {
            true => Data::real(dimension, f),
            false => Data::real(dimension, f).marked(&[]),
        };
        assert_eq!(
            make(1, |x| x[0] * bump(x[0], 0.0, 1.0)).solve(1e-9, &line)[0].order,
            1
        );
        assert!(make(1, |x| 1.0 / x[0].cosh()).solve(1e-9, &line)[0].order < 190);
        make(1, |x| (60.0 * x[0]).cos() * bump(x[0], 0.0, 1.0)).solve(1e-9, &line);
        make(1, |x| x[0].sin() / x[0] * bump(x[0], 0.0, 2.0)).solve(1e-9, &line);
        make(1, |x| x[0].exp() / (1.0 + x[0].exp()).powi(2)).solve(1e-9, &line);
        make(2, |x| x[0] * x[1] * (-square(x)).exp()).solve(1e-9, &plane);
        make(2, |x| bump(square(x), 25.0, 3.0)).solve(1e-7, &plane);
        make(2, |x| {
            bump(x[0] + x[1], 0.0, 2.0) * bump(x[0] - x[1], 0.0, 0.2)
        })
        .solve(1e-7, &plane);
    }
}

#[test]
fn rough_data_is_resolved_if_the_goal_allows() {
    Data::real(1, |x| (1.0 + x[0] * x[0]).powi(-2)).solve(1e-6, &[(-900.0, 900.0)]);
    Data::real(1, |x| 1.0 / (1.0 + x[0] * x[0])).solve(1e-2, &[(-2000.0, 2000.0)]);
    Data::real(1, |x| (-(x[0] - 0.3).abs()).exp()).solve(1e-2, &[(-30.0, 30.0)]);
    Data::real(1, |x| x[0].abs().powi(3) * bump(x[0], 0.0, 1.0)).solve(1e-6, &[(-9.0, 9.0)]);
    Data::real(1, |x| (1.0 - x[0] * x[0]).max(0.0).powi(4)).solve(1e-6, &[(-2.0, 2.0)]);
}

#[test]
fn the_frame_takes_up_wavenumber_and_chirp() {
    for (k, chirp) in [(1000.0, 0.0), (0.0, 100.0), (-300.0, -40.0)] {
        let phase = move |x: f64| Complex64::cis(k * x + 0.5 * chirp * x * x);
        let mut data =
            Data::complex(1, move |x| phase(x[0]) * bump(x[0], 1.0, 1.0)).marked(&[&[1.0]]);
        assert_eq!(data.solve(1e-9, &[(-8.0, 10.0)])[0].order, 0);
        assert!(data.samples < 800, "{}", data.samples);
    }
    let beams = |x: &[f64]| (1.0 + 1e-4 * Complex64::cis(90.0 * x[0])) * bump(x[0], 0.0, 1.0);
    Data::complex(1, beams)
        .marked(&[])
        .solve(1e-9, &[(-9.0, 9.0)]);
}

#[test]
fn five_and_six_dimensions_stay_small() {
    for dimension in [5, 6] {
        let gaussian = |x: &[f64]| {
            (x.iter().zip(1..))
                .map(|(&x, n)| bump(x, f64::from(n), 0.5))
                .product()
        };
        let mut data = Data::real(dimension, gaussian);
        let found = data.find(1e-8).unwrap().unwrap();
        assert_eq!(found.expansion.shape().points(), 1);
        let norm = (0.5 * std::f64::consts::PI.sqrt()).powf(0.5 * dimension as f64);
        assert!((found.expansion.coefficients[0] / norm - 1.0).abs() < 1e-8);
        assert!(data.samples < 500_000, "{}", data.samples);
    }
}

#[test]
fn a_checked_projection_counts_what_lies_elsewhere() {
    let basis: Basis = [Axis {
        order: 10,
        ..Axis::default()
    }]
    .into_iter()
    .collect();
    let norm = std::f64::consts::PI.powf(0.25);
    let project = |mut data: Data| {
        let (limits, ranks, pool) = Default::default();
        project_checked(&mut data, &basis, &limits, &ranks, &pool).unwrap()
    };
    for (center, accuracy) in [(40.0, 1e-10), (1e5, 0.05)] {
        let data = Data::real(1, move |x| {
            bump(x[0], 0.0, 1.0) + 0.5 * bump(x[0], center, 1.0)
        });
        let found = project(data.marked(&[&[center]]));
        assert!((found.expansion.coefficients[0] - norm).abs() < 1e-13);
        assert!(
            (found.errors[0] / (0.5 * norm) - 1.0).abs() < accuracy,
            "{:?}",
            found.errors
        );
    }
    let found = project(Data::real(1, |x| f64::from(x[0].abs() < 1.0)));
    let kept = crate::linalg::norm(&found.expansion.coefficients);
    let error = (2.0 - kept * kept).sqrt();
    assert!(found.errors[0] > 0.98 * error && found.errors[0] < 1.5 * error);
}
