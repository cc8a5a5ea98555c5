//! Flows and their maps against closed forms.

use super::flow::{Flow, Units};
use super::stride::Stride;
use super::symbol::Symbol;
use crate::equation::{Model, Names, compile_equation};
use crate::field::{Basis, Expansion, LadderMap, Placement, Series, Shells, Tilt};
use crate::linalg::{LANES, Pool, norm};
use crate::space::hermite::{Axis, Frame};
use crate::stepper::Clock;
use num_complex::Complex64;
use std::f64::consts::PI;

fn compiled(equation: &str) -> (Symbol, Model, Names) {
    let names = Names::declare("x y", "u", true).unwrap();
    let mut model = compile_equation(&names, equation).unwrap();
    let mut symbol = Symbol::of(&model, 2).unwrap();
    symbol.read(&mut model, 0.0, &placement().center);
    (symbol, model, names)
}

fn basis(order: usize) -> Basis {
    let axis = |(center, scale, wavenumber, chirp)| Axis {
        order,
        frame: Frame {
            center,
            scale,
            wavenumber,
            chirp,
        },
    };
    [(0.4, 1.7, 0.5, -0.3), (-0.2, 0.6, -1.0, 0.2)]
        .map(axis)
        .into_iter()
        .collect()
}

fn tilt() -> Tilt {
    let mut tilt = Tilt::default();
    (tilt.shear[0][1], tilt.chirp[0][1]) = (0.8, 0.35);
    tilt
}

fn placement() -> Placement {
    Placement::of(&basis(0), &tilt())
}

/// No mode up to this degree is empty.
fn data(names: &Names, degree: usize) -> Expansion {
    let mut u = Expansion::zero(basis(degree), names.layout());
    let shape = u.shape();
    for (index, value) in u.coefficients.iter_mut().enumerate() {
        *value = (index as f64).sin() * f64::from(index % shape.row_len() <= degree);
    }
    Shells::cut(shape, &mut u.coefficients, degree);
    u
}

fn stride(symbol: &Symbol, t: f64) -> (Placement, LadderMap) {
    let generator = Units::of(&placement()).generator(symbol);
    Stride::of(&Flow::exponential(&generator, t, f64::INFINITY).0)
        .unwrap()
        .from(&placement())
}

fn flowed(symbol: &Symbol, u: &Expansion, t: f64) -> (Expansion, Tilt) {
    let ((frame, map), mut u) = (stride(symbol, t), u.clone());
    Shells::default().apply(&map.factored(0.0), u.basis[0].order, &mut u);
    let tilt = frame.place(&mut u.basis);
    (u, tilt)
}

fn value((u, tilt): &(Expansion, Tilt), derivative: [u8; 2], point: [f64; 2]) -> Complex64 {
    let series = Series {
        tilt: Some(Box::new(*tilt)),
        ..Series::from(u)
    };
    let (pool, mut out) = (Pool::default(), [0.0; 2 * LANES]);
    let orders = std::array::from_fn(|axis| *derivative.get(axis).unwrap_or(&0));
    series
        .derivative(0, orders, &pool)
        .at_points(1, &point, &mut out, &pool);
    Complex64::new(out[0], out[LANES])
}

#[test]
fn a_flow_solves_its_equation() {
    let (symbol, _, names) = compiled(
        "u_t = (0.2 + 0.5i)*u_xx + 0.1*u_yy + 0.1*u_xy - y*u_x + dy((0.3*x + 1)*u) - (0.3 + i)*x^2*u + (i*x*y + y)*u",
    );
    let (u, [x, y], h, i) = (data(&names, 6), [0.3, -0.5], 1e-4, Complex64::I);
    let [before, now, after] = [0.7 - h, 0.7, 0.7 + h].map(|t| flowed(&symbol, &u, t));
    let at = |derivative| value(&now, derivative, [x, y]);
    let rate = (0.2 + 0.5 * i) * at([2, 0]) + 0.1 * (at([0, 2]) + at([1, 1])) - y * at([1, 0])
        + (0.3 * x + 1.0) * at([0, 1])
        + (i * x * y + y - (0.3 + i) * x * x) * at([0, 0]);
    let change = (value(&after, [0, 0], [x, y]) - value(&before, [0, 0], [x, y])) / (2.0 * h);
    assert!(
        (change - rate).norm() < 1e-6 * rate.norm(),
        "{change} against {rate}"
    );
}

#[test]
fn a_trap_returns_a_packet_with_the_sign_of_its_foci() {
    let (symbol, _, names) = compiled("i*u_t = -lap(u)/2 + (x^2 + 4*y^2)/2*u");
    let start = (data(&names, 5), tilt());
    for turns in [1, 2, 101] {
        let end = flowed(&symbol, &start.0, 2.0 * PI * f64::from(turns));
        let expected = (-1f64).powi(turns) * value(&start, [0, 0], [0.3, 0.1]);
        assert!((value(&end, [0, 0], [0.3, 0.1]) - expected).norm() < 1e-10);
    }
}

#[test]
fn turns_keep_the_norm_at_high_degrees() {
    let (symbol, _, names) = compiled("i*u_t = -lap(u)/2 + (x^2 + x*y)*u");
    let u = data(&names, 250);
    let size = norm(&u.coefficients);
    assert!((norm(&flowed(&symbol, &u, 1.3).0.coefficients) / size - 1.0).abs() < 1e-12);
}

#[test]
fn extrapolation_agrees_with_the_exponential() {
    let (mut symbol, mut model, _) = compiled("i*u_t = -lap(u)/2 + (x^2 + x*y + y)*u");
    let (frame, clock) = (
        placement(),
        Clock {
            start: 0.0,
            earliest: 0.0,
            latest: 1.0,
        },
    );
    let units = Units::of(&frame);
    let exact =
        Stride::of(&Flow::exponential(&units.generator(&symbol), 0.8, f64::INFINITY).0).unwrap();
    let flows = Flow::extrapolated(
        (&mut symbol, &mut model),
        (&frame, &units),
        (clock, 0.8),
        true,
    );
    let flows = flows.unwrap();
    let [higher, lower] = [0, 1].map(|order| Stride::of(&flows[order]).unwrap());
    assert!(higher.distance(&exact, 1.0) < 0.1 * higher.distance(&lower, 1.0));
    assert!(higher.distance(&lower, 1.0) < 1e-5);
}

#[test]
fn only_tails_that_outlive_the_bulk_gain() {
    let gain = |equation: &str| stride(&compiled(equation).0, 2.0).1.log_gain_of_tails();
    assert!(gain("i*u_t = -lap(u)/2 + x*y*u") < 1e-15);
    assert!(gain("u_t = lap(u) - ((x - 6)^2 + y^2)*u") > 5.0);
    assert!(gain("u_t = x*u") > 1e3);
}

#[test]
fn growth_at_second_degree_is_not_dissipative() {
    let holds = |equation: &str| compiled(equation).0.is_dissipative();
    assert!(holds("u_t = u_xx + 2*u_xy + u_yy + x*u_x - (x - y)^2*u"));
    for growing in [
        "u_xx + 2.1*u_xy + u_yy",
        "u_xx - 1e-9*u_yy",
        "lap(u) + x^2*u",
        "i*x*u_y",
    ] {
        assert!(!holds(&format!("u_t = {growing}")), "{growing}");
    }
}
