//! Data that no basis holds must end in an error that says why.

use super::*;

#[track_caller]
fn refuses(dimension: usize, function: fn(&[f64]) -> f64, status: Status, words: &str) {
    for mut data in [
        Data::real(dimension, function),
        Data::real(dimension, function).marked(&[]),
    ] {
        let error = data.find(1e-9).err();
        let error =
            error.unwrap_or_else(|| panic!("no refusal of f(1, ..) = {}", function(&[1.0; 3])));
        assert_eq!(error.status, status, "{}", error.message);
        assert!(error.message.contains(words), "{}", error.message);
        assert!(data.samples < 6_000_000, "{}", data.samples);
    }
}

#[test]
fn data_that_does_not_decay() {
    let lines: [fn(&[f64]) -> f64; 8] = [
        |_| 1.0,
        |x| x[0].tanh(),
        |x| x[0].sin(),
        |x| x[0],
        |x| x[0].exp(),
        |x| (x[0] * x[0]).exp(),
        |x| 0.5 - 0.5 * x[0].tanh(),
        |x| 1e-12 + (-square(x)).exp(),
    ];
    for function in lines {
        for dimension in 1..=3 {
            refuses(dimension, function, Status::NoDecay, "decay");
        }
    }
    refuses(3, |x| (-square(&x[..2])).exp(), Status::NoDecay, "axis 2");
    refuses(2, |x| bump(x[0], 2.3 * x[1], 1.0), Status::NoDecay, "decay");
}

#[test]
fn algebraic_tails_and_jumps() {
    for dimension in 1..=3 {
        refuses(
            dimension,
            |x| (1.0 + square(x)).powf(-1.5),
            Status::OrderLimit,
            "algebraic",
        );
        refuses(
            dimension,
            |x| f64::from(square(x) < 1.0),
            Status::OrderLimit,
            "discontinuity",
        );
    }
}

#[test]
fn features_that_share_no_basis() {
    let spike = |x: &[f64]| bump(x[0], 0.0, 1.0) + bump(x[0], 0.0, 1e-7);
    refuses(1, spike, Status::OrderLimit, "different in width");
    let error = Data::real(1, |x| bump(x[0], 1e12, 1.0))
        .marked(&[&[1e12]])
        .find(1e-9)
        .err();
    assert!(error.unwrap().message.contains("rounding"));
}

#[test]
fn limits_are_those_of_the_result() {
    let mut data = Data::real(2, |x| (1.0 + x[0]) / x[1].cosh() * bump(x[0], 0.0, 1.0));
    let mut status = |limits: Limits| {
        let result = data.find_with(&[], 1e-4, &limits, &Ranks::default());
        result.err().map(|error| error.status)
    };
    let orders = |most| Limits {
        max_order: [5, most, 0, 0, 0, 0],
        ..Limits::default()
    };
    assert_eq!(status(orders(40)), None);
    assert_eq!(status(orders(10)), Some(Status::OrderLimit));
    let small = Limits {
        max_memory: 1e4,
        ..Limits::default()
    };
    assert_eq!(status(small), Some(Status::MemoryLimit));
}

#[test]
fn nothing_is_none_but_nan_is_an_error() {
    assert!(Data::real(2, |_| 0.0).find(1e-9).unwrap().is_none());
    assert!(
        Data::real(1, |x| 0.0 * x[0].cosh())
            .find(1e-9)
            .unwrap()
            .is_none()
    );
    refuses(1, |_| f64::NAN, Status::Callback, "not finite");
    refuses(
        1,
        |x| x[0].sqrt() * bump(x[0], 1.0, 1.0),
        Status::Callback,
        "not finite",
    );
    let mut faint = Data::real(1, |x| 1e-9 * bump(x[0], 0.0, 1.0));
    let (limits, ranks, pool) = Default::default();
    let found = find_basis(&mut faint, &[], 1e-6, &[1e-8], &limits, &ranks, &pool);
    assert!(found.unwrap().is_none());
}
