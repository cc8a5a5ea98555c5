use super::*;
use crate::search::tests::{Data, bump, square};

use num_complex::Complex64;

/// The rounds, of 16, that raise an alarm for a floor of 1e-9 on 40 plain modes per axis.
fn alarms(data: &mut Data) -> usize {
    let axis = Axis {
        order: 40,
        ..Axis::default()
    };
    let basis = (0..data.dimension()).map(|_| axis).collect();
    let (mut watch, pool) = (Watch::default(), Pool::default());
    let is_raised = |&round: &u64| watch.missed(data, &basis, &[1e-9], round, &pool).unwrap();
    (0..16).filter(is_raised).count()
}

#[test]
fn resolved_sources_raise_no_alarm() {
    for dimension in 1..=3 {
        let wavy = |x: &[f64]| (4.0 * x[0]).sin() * (-square(x)).exp() * x[0].cosh();
        assert_eq!(alarms(&mut Data::real(dimension, wavy)), 0);
        let mut formula = Data::real(dimension, wavy).marked(&[&[0.3; 3]]);
        assert_eq!(alarms(&mut formula), 0);
        assert!(formula.samples <= 16 * 32 * dimension);
    }
    let packet = |x: &[f64]| Complex64::cis(2.0 * x[0]) * bump(x[0], 1.0, 1.0);
    assert_eq!(alarms(&mut Data::complex(1, packet).marked(&[&[1.0]])), 0);
}

#[test]
fn landmarks_are_seen_in_every_round() {
    for (center, width) in [(500.0, 0.01), (0.4, 1e-2), (0.4, 1e-6)] {
        let source = move |x: &[f64]| bump(x[0], 0.0, 1.0) + 1e-3 * bump(x[0], center, width);
        assert_eq!(alarms(&mut Data::real(1, source).marked(&[&[center]])), 16);
    }
    let odd = |x: &[f64]| (x[0] - 0.4) * 1e5 * bump(x[0], 0.4, 1e-5);
    assert!(alarms(&mut Data::real(1, odd).marked(&[&[0.4]])) >= 4);
}

#[test]
fn opaque_sources_are_seen_by_their_traces() {
    assert_eq!(alarms(&mut Data::real(1, |x| bump(x[0], 20.0, 1.0))), 16);
    assert!(alarms(&mut Data::real(1, |x| bump(x[0], -900.0, 1.0))) >= 2);
    let plane = |x: &[f64]| bump(x[0], 30.0, 1.0) * bump(x[1], -25.0, 1.0);
    assert!(alarms(&mut Data::real(2, plane)) >= 12);
}

#[test]
fn the_tail_of_a_small_basis_is_not_a_missed_source() {
    let basis: Basis = [Axis {
        order: 5,
        ..Axis::default()
    }]
    .into_iter()
    .collect();
    let alarms = |source: fn(&[f64]) -> f64| {
        let (mut watch, mut data) = (Watch::default(), Data::real(1, source).marked(&[]));
        let is_raised = |&round: &u64| {
            watch
                .missed(&mut data, &basis, &[1e-12], round, &Pool::default())
                .unwrap()
        };
        (0..16).filter(is_raised).count()
    };
    assert_eq!(alarms(|x| x[0].powi(5) * bump(x[0], 0.0, 1.0)), 0);
    assert_eq!(alarms(|x| bump(x[0], 0.0, 2.0)), 16);
    assert_eq!(
        alarms(|x| bump(x[0], 0.0, 1.0) + 1e-6 * bump(x[0], 9.0, 1.0)),
        16
    );
}
