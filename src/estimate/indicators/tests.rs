use super::*;
use crate::field::{Basis, Layout};
use crate::space::hermite::{Axis, Frame, Quadrature};
use std::f64::consts::PI;

fn expansion(axes: &[Axis], complex: bool) -> Expansion {
    let layout = Layout {
        fields: 1,
        members: 1,
        complex,
    };
    Expansion::zero(Basis::from_iter(axes.iter().copied()), layout)
}

fn axis(order: usize) -> Axis {
    Axis {
        order,
        ..Axis::default()
    }
}

fn boundary(order: usize) -> f64 {
    Quadrature::get(order + 1).nodes()[(2 * order).div_ceil(3)]
}

/// The integral of x^2 exp(-x^2) beyond `a`, over that on the whole line.
fn gaussian_tail(a: f64) -> f64 {
    0.5 * libm::erfc(a) + a * (-a * a).exp() / PI.sqrt()
}

#[test]
fn a_gaussian_has_its_closed_form_however_small() {
    for order in [0, 1, 2, 24, 100, 400, 1500] {
        let mut u = expansion(&[axis(order)], false);
        u.coefficients[0] = 3e-200;
        let found = indicators(&u, 0, &Ranks::default()).unwrap();
        let exact = gaussian_tail(boundary(order)).sqrt();
        assert!(
            (found.right - exact).abs() < 1e-14 * exact.max(0.01),
            "{order}: {found:?}"
        );
        assert_eq!((found.left, found.frequency), (found.right, 0.0));
    }
}

#[test]
fn wavenumber_and_chirp_count_in_the_derivative() {
    let (scale, k, chirp) = (2.0, 1.5, 3.0);
    let frame = Frame {
        center: 7.0,
        scale,
        wavenumber: k,
        chirp,
    };
    let mut u = expansion(&[axis(3), Axis { order: 12, frame }], true);
    u.coefficients[2] = 1.0;
    let found = indicators(&u, 1, &Ranks::default()).unwrap();
    // |u_x|^2 = (scale^2 xi^2 + (k + chirp xi / scale)^2) exp(-xi^2) / sqrt(pi)
    let (a, square) = (
        boundary(12),
        0.5 * (scale * scale + (chirp / scale).powi(2)),
    );
    let even = square * gaussian_tail(a) + 0.5 * k * k * libm::erfc(a);
    let odd = k * chirp / scale * (-a * a).exp() / PI.sqrt();
    assert!((found.right - ((even + odd) / (square + k * k)).sqrt()).abs() < 1e-15);
    assert!((found.left - ((even - odd) / (square + k * k)).sqrt()).abs() < 1e-15);
}

/// The integral of psi_m psi_n beyond `a` follows from the Wronskian, and by recurrence for m = n.
fn closed_form(g: &[f64], a: f64) -> f64 {
    let mut psi = vec![0.0, PI.powf(-0.25) * (-0.5 * a * a).exp()];
    for n in 0..g.len() {
        let (root, next) = ((n as f64).sqrt(), ((n + 1) as f64).sqrt());
        psi.push((2f64.sqrt() * a * psi[n + 1] - root * psi[n]) / next);
    }
    let lowered = |n: usize| (2.0 * n as f64).sqrt() * psi[n];
    let (mut diagonal, mut sum) = (0.5 * libm::erfc(a), 0.0);
    for n in 0..g.len() {
        if n > 0 {
            diagonal += psi[n + 1] * psi[n] / (2.0 * n as f64).sqrt();
        }
        sum += g[n] * g[n] * diagonal;
        for m in 0..n {
            sum +=
                g[m] * g[n] * (lowered(n) * psi[m + 1] - lowered(m) * psi[n + 1]) / (n - m) as f64;
        }
    }
    sum
}

#[test]
fn rough_data_agrees_with_the_overlaps_at_any_displacement() {
    for order in [5, 41, 300] {
        let mut u = expansion(&[axis(order)], false);
        let mut g = vec![0.0; order + 2];
        for n in 0..=order {
            u.coefficients[n] = (1.0 + (n * n) as f64).sin();
            g[n + 1] -= (0.5 * (n + 1) as f64).sqrt() * u.coefficients[n];
            g[n.saturating_sub(1)] += (0.5 * n as f64).sqrt() * u.coefficients[n];
        }
        let (ranks, mut exterior) = (Ranks::default(), Exterior::default());
        exterior.exterior_indicator(&u, 0, &[1.0], &ranks).unwrap();
        let total: f64 = g.iter().map(|g| g * g).sum();
        for distance in [0.0, 1e-4, 0.05, 0.17, 1.0, 100.0] {
            let a = boundary(order) + distance;
            let [left, right] = exterior.displaced(distance, &ranks).unwrap();
            let exact = [
                1.0 - closed_form(&g, -a) / total,
                closed_form(&g, a) / total,
            ];
            assert!((left * left - exact[0]).abs() < 1e-13, "{order} {distance}");
            assert!(
                (right * right - exact[1]).abs() < 1e-13,
                "{order} {distance}"
            );
        }
    }
}

#[test]
fn the_frequency_indicator_is_the_share_of_the_top_third() {
    let mut u = expansion(&[axis(10), axis(4)], false);
    let zero = indicators(&u, 0, &Ranks::default()).unwrap();
    assert_eq!([zero.frequency, zero.left, zero.right], [0.0; 3]);
    let row = u.shape().row_len();
    (
        u.coefficients[7],
        u.coefficients[3 * row + 8],
        u.coefficients[4 * row],
    ) = (12.0, 3.0, 4.0);
    let frequency = |axis| indicators(&u, axis, &Ranks::default()).unwrap().frequency;
    assert!((frequency(0) - 3.0 / 13.0).abs() < 1e-15 && (frequency(1) - 4.0 / 13.0).abs() < 1e-15);
}
