use super::{Flows, Mesh, Remainder, roughness};
use crate::equation::{Names, compile_for_grid};
use crate::field::grid::sample;
use crate::linalg::{Pool, Vector};
use crate::space::{GridAxis, Kind, Picture};
use num_complex::Complex64;

const I: Complex64 = Complex64::I;

/// An equation in a complex `u(x)` on an axis that holds a unit Gaussian to rounding.
fn collocated(kind: Kind, text: &str) -> (Mesh, Remainder, Option<Flows>) {
    let names = Names::declare("x", "u", true).unwrap();
    let (model, parts) = compile_for_grid(&names, text).unwrap();
    let axis = GridAxis {
        kind,
        points: 96,
        scale: if kind == Kind::Hermite { 1.0 } else { 4.0 },
        ..GridAxis::default()
    };
    let mut mesh = Mesh::new(&names);
    mesh.move_to([axis].into_iter().collect());
    (mesh, Remainder::new(model, 1), parts.map(Flows::new))
}

fn sampled(mesh: &Mesh, function: impl Fn(f64) -> Complex64) -> Vector {
    let fill = |axes: &[&[f64]], out: &mut [f64]| {
        for (place, &x) in axes[0].iter().enumerate() {
            (out[place], out[axes[0].len() + place]) = (function(x).re, function(x).im);
        }
        Ok(())
    };
    sample(mesh.space(), mesh.layout, &Pool::default(), fill).unwrap()
}

fn gaussian(x: f64) -> Complex64 {
    (-0.5 * x * x).exp().into()
}

#[track_caller]
fn assert_is(mesh: &Mesh, values: &[f64], exact: impl Fn(f64) -> Complex64) {
    let exact = sampled(mesh, exact);
    let miss = values
        .iter()
        .zip(&exact[..])
        .fold(0.0, |most, (a, b)| (a - b).abs().max(most));
    assert!(miss < 1e-10, "{miss:e}");
}

#[test]
fn a_single_part_flows_exactly() {
    type Exact = fn(f64) -> Complex64;
    let cases: [(Kind, &str, Exact); 5] = [
        (Kind::Window, "i*u_t = -u_xx/2", |x| {
            (-0.5 * x * x / (1.0 + I)).exp() / (1.0 + I).sqrt()
        }),
        (Kind::Hermite, "u_t = -2*u_x", |x| gaussian(x - 2.0)),
        (Kind::Window, "u_t = i*cos(x)*u", |x| {
            gaussian(x) * (I * x.cos()).exp()
        }),
        (Kind::Window, "u_t = 3i*abs2(u)*u", |x| {
            gaussian(x) * (3.0 * I * gaussian(x).powi(2)).exp()
        }),
        (Kind::Hermite, "u_t = u_xx + dx(x*u)", gaussian),
    ];
    for (kind, text, exact) in cases {
        let ((mut mesh, _, flows), pool) = (collocated(kind, text), Pool::default());
        let (mut flows, mut values) = (flows.expect(text), sampled(&mesh, gaussian));
        flows.move_to(&mesh, &pool).unwrap();
        let held = &mut Picture::default();
        for part in 0..flows.steadiness().len() {
            flows
                .apply(&mut mesh, (part, 0.0, 1.0), (&mut values, held), &pool)
                .unwrap();
        }
        mesh.change(held, Picture::POSITION, &mut values, &pool);
        assert_is(&mesh, &values, exact);
    }
}

#[test]
fn a_term_without_an_exact_flow_prevents_splitting() {
    for text in [
        "u_t = u*u_x",
        "u_t = u_xx - abs2(u)*u",
        "u_t = i*u_xx + exp(-x^2)",
    ] {
        assert!(collocated(Kind::Window, text).2.is_none(), "{text}");
    }
}

#[test]
fn the_remainder_is_all_but_the_constant_linear_terms() {
    for kind in [Kind::Hermite, Kind::Window] {
        let (mut mesh, mut remainder, _) = collocated(kind, "u_t = (1 + t)*u_xx - u*u_x + x*u");
        let (spectrum, pool) = (mesh.space().spectrum(), Pool::default());
        let mut values = sampled(&mesh, gaussian);
        mesh.forward(spectrum, &mut values, &pool);
        let mut rate = Vector::zeros(values.len());
        remainder
            .evaluate(&mut mesh, 0.0, &values, &mut rate, &pool)
            .unwrap();
        remainder
            .freeze(&mesh, &remainder.diagonal_weights(), &pool)
            .unwrap();
        remainder
            .evaluate(&mut mesh, 2.0, &values, &mut rate, &pool)
            .unwrap();
        assert!(remainder.has_drifted());
        mesh.backward(spectrum, &mut rate, &pool);
        assert_is(&mesh, &rate, |x| {
            gaussian(x) * (2.0 * (x * x - 1.0) + x * gaussian(x) + x)
        });
    }
}

#[test]
fn a_barrier_between_two_nodes_is_rough_where_it_stands() {
    let rates = |text: &str| {
        let (mesh, mut remainder, _) = collocated(Kind::Window, text);
        let rates = roughness(&mut remainder.model, &mesh, 0.0, &[1.0], &Pool::default()).unwrap();
        let largest = |from: f64, to: f64| {
            let near = mesh.positions[0]
                .iter()
                .zip(&rates[0])
                .filter(|(x, _)| (from..to).contains(x));
            near.fold(0.0, |most, (_, rate)| rate.max(most))
        };
        [largest(-12.0, -2.0), largest(2.0, 4.0)]
    };
    let [far, near] = rates("u_t = i*exp(-900*(x - 3.125)^2)*u");
    assert!(far < 1e-12 && near > 1e-2, "{far:e} {near:e}");
    assert!(rates("u_t = i*exp(-(x - 3)^2)*u")[1] < 1e-12);
}
