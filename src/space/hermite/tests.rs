use super::*;
use crate::linalg::tests::{Noise, assert_close};
use crate::linalg::{Pool, norm, padded};
use num_complex::Complex64;

fn psi(n: usize, x: f64) -> f64 {
    let mut table = vec![0.0; 8 * (n + 1)];
    functions(n + 1, &[x], &mut table);
    table[8 * n]
}

fn axis(order: usize, [center, scale, wavenumber, chirp]: [f64; 4]) -> Axis {
    Axis {
        order,
        frame: Frame {
            center,
            scale,
            wavenumber,
            chirp,
        },
    }
}

const UNIT: [f64; 4] = [0.0, 1.0, 0.0, 0.0];

/// Projects one complex line; gives its coefficients and the loss.
fn project(from: &Axis, to: &Axis, input: &[Complex64]) -> (Vec<Complex64>, f64) {
    let (old, new) = (padded(from.modes()), padded(to.modes()));
    let (mut planes, mut out, mut loss) = (vec![0.0; 2 * old], vec![f64::NAN; 2 * new], [0.0]);
    for (n, c) in input.iter().enumerate() {
        (planes[n], planes[old + n]) = (c.re, c.im);
    }
    let lines = Lines {
        count: 1,
        complex: true,
    };
    Change::default().project(
        from,
        to,
        lines,
        &planes,
        &mut out,
        &mut loss,
        &Pool::default(),
    );
    assert!(out[to.modes()..new].iter().all(|&padding| padding == 0.0));
    (
        (0..to.modes())
            .map(|n| Complex64::new(out[n], out[new + n]))
            .collect(),
        loss[0],
    )
}

fn length(values: &[Complex64]) -> f64 {
    norm(&values.iter().map(|value| value.norm()).collect::<Vec<_>>())
}

#[test]
fn functions_do_not_overflow_at_high_order() {
    assert_close(psi(200, 10.0), -0.191_289_963_630_590_3, 1e-14);
    assert_close(psi(300, 1.0), 0.130_811_657_523_777_35, 1e-14);
}

#[test]
fn functions_outlive_their_gaussian() {
    assert_close(psi(1000, 40.0), 0.172_250_520_732_792_27, 3e-14);
    assert_close(psi(2000, 60.0), 0.079_728_242_238_348_04, 3e-14);
    for far in [300.0, -1e200, f64::INFINITY] {
        assert_eq!(psi(4096, far), 0.0);
    }
}

#[test]
fn functions_vanish_beyond_their_support() {
    for order in [0, 1, 2, 5, 20, 100, 1000, 4096] {
        assert!(
            psi(order, super::functions::support(order)).abs() < 1e-17,
            "order {order}"
        );
    }
}

#[test]
fn weights_do_not_underflow() {
    let rule = Quadrature::get(1000);
    assert_close(rule.nodes()[999], 44.209_152_497_996_4, 2e-14);
    assert_close(rule.weights()[999], 0.455_796_637_275_059_15, 1e-13);
}

#[test]
fn rules_keep_the_functions_orthonormal() {
    for count in (1..70).chain([255, 513, 4097]) {
        let rule = Quadrature::get(count);
        assert!(rule.nodes().is_sorted_by(|a, b| a < b));
        let mut table = vec![0.0; count * padded(count)];
        functions(count, rule.nodes(), &mut table);
        let rows: Vec<_> = table.chunks(padded(count)).collect();
        for m in [0, count / 2, count - 1] {
            for n in 0..count {
                let terms = rule.weights().iter().zip(rows[m]).zip(rows[n]);
                let product = terms.map(|((w, a), b)| w * a * b).sum();
                assert_close(product, f64::from(m == n), 1e-15 + 1e-16 * count as f64);
            }
        }
    }
}

#[test]
fn a_large_shift_gives_the_coherent_state() {
    let from = axis(0, [30.0 * 2f64.sqrt(), 1.0, 0.0, 0.0]);
    let (c, loss) = project(&from, &axis(1400, UNIT), &[Complex64::ONE]);
    assert_close(c[900].re, 0.115_311_945_465_767_8, 1e-14);
    assert!(loss < 1e-13, "{loss:e}");
}

#[test]
fn a_large_rescaling_gives_the_squeezed_state() {
    let from = axis(0, [0.0, (-2f64).exp(), 0.0, 0.0]);
    for order in [100, 500, 4096] {
        let (c, loss) = project(&from, &axis(order, UNIT), &[Complex64::ONE]);
        assert_close(c[0].re, 0.515_560_111_756_213_8, 2e-15);
        assert_close(c[100].re, 0.023_290_532_933_317_587, 2e-15);
        assert!(length(&c) <= 1.0 + 1e-14);
        // The squares of the even coefficients follow a negative binomial law.
        let (mut energy, mut tail) = (2f64.cosh().recip(), 0.0);
        for k in 1..5000 {
            energy *= 2f64.tanh().powi(2) * (1.0 - 0.5 / k as f64);
            tail += if 2 * k > order { energy } else { 0.0 };
        }
        assert_close(loss, tail.sqrt(), 3e-14);
    }
}

#[test]
fn gaussians_overlap_by_the_closed_form_however_their_frames_differ() {
    for center in [0.0, 0.25, 6.0, 40.0, 1e12] {
        for scale in [1e-30, 1e-5, 0.9, 1.0, 3.0, 1e4, 1e30] {
            for wavenumber in [0.0, 0.5, -7.0, 1e9] {
                for chirp in [0.0, 0.01, -3.0, 500.0, 1e10] {
                    let from = axis(3, [1e9, scale, wavenumber, chirp]);
                    let to = axis(0, [1e9 - center, 1.0, 0.0, 0.0]);
                    let (c, loss) = project(&from, &to, &[Complex64::ONE]);
                    // The exponent's real part, in a form without cancellation.
                    let (width, slope) = (1.0 + scale * scale, wavenumber - chirp * center);
                    let size = width * width + chirp * chirp;
                    let distance = (center * scale).powi(2) * width
                        + (scale * wavenumber).powi(2)
                        + slope * slope;
                    let overlap =
                        (2.0 * scale / size.sqrt()).sqrt() * (-0.5 * distance / size).exp();
                    println!("{from:?} to {to:?}");
                    assert_close(c[0].norm(), overlap, 1e-14 + 1e-16 * chirp.abs().sqrt());
                    assert_close(
                        loss * loss,
                        1.0 - overlap * overlap,
                        1e-7 * loss * loss + 1e-15,
                    );
                }
            }
        }
    }
}

/// The same projection by brute force, on a grid far finer and wider than needed.
fn reference(from: &Axis, to: &Axis, input: &[Complex64]) -> (Vec<Complex64>, f64) {
    const STEP: f64 = 1.0 / 32.0;
    let grid: Vec<f64> = (-1280..1280).map(|j| STEP * f64::from(j)).collect();
    let [old, new] = [from, to].map(|axis| -> Vec<Complex64> {
        let Frame { center, scale, .. } = axis.frame;
        let xi: Vec<f64> = grid.iter().map(|x| scale * (x - center)).collect();
        let mut table = vec![0.0; axis.modes() * grid.len()];
        functions(axis.modes(), &xi, &mut table);
        let factor =
            |x: &f64| Complex64::from_polar((scale * STEP).sqrt(), axis.frame.phase(x - center));
        let factors: Vec<_> = grid.iter().map(factor).collect();
        table
            .iter()
            .zip(factors.iter().cycle())
            .map(|(psi, factor)| psi * factor)
            .collect()
    });
    let mut values = vec![Complex64::ZERO; grid.len()];
    for (c, function) in input.iter().zip(old.chunks(grid.len())) {
        values
            .iter_mut()
            .zip(function)
            .for_each(|(value, psi)| *value += c * psi);
    }
    let inner = |psi: &[Complex64]| psi.iter().zip(&values).map(|(psi, u)| psi.conj() * u).sum();
    let out: Vec<Complex64> = new.chunks(grid.len()).map(inner).collect();
    for (c, function) in out.iter().zip(new.chunks(grid.len())) {
        values
            .iter_mut()
            .zip(function)
            .for_each(|(value, psi)| *value -= c * psi);
    }
    (out, length(&values))
}

#[test]
fn random_changes_match_brute_force() {
    let mut noise = Noise(3);
    for _ in 0..600 {
        let size = 10f64.powf(-3.0 * noise.next().abs());
        let [from, to] = [(); 2].map(|()| {
            let mut part = || {
                if noise.next() > -0.3 {
                    size * noise.next()
                } else {
                    0.0
                }
            };
            let frame = [
                3.0 * part(),
                (0.7 * part()).exp(),
                3.0 * part(),
                0.7 * part(),
            ];
            axis((90.0 * noise.next().powi(2)) as usize, frame)
        });
        let decay = noise.next().max(0.0);
        let entry = |n| Complex64::new(noise.next(), noise.next()) * (-decay * n as f64).exp();
        let input: Vec<_> = (0..from.modes()).map(entry).collect();
        let ((c, loss), (exact, exact_loss)) =
            (project(&from, &to, &input), reference(&from, &to, &input));
        let errors: Vec<_> = c.iter().zip(exact).map(|(c, exact)| c - exact).collect();
        println!("{from:?} to {to:?}");
        assert_close(length(&errors), 0.0, 3e-14 * length(&input));
        assert_close(loss, exact_loss, 1e-6 * exact_loss + 2e-14 * length(&input));
    }
}

#[test]
fn a_round_trip_at_the_highest_order_loses_nothing() {
    let (from, to) = (axis(3500, UNIT), axis(MAX_ORDER, [0.5, 1.02, 0.3, 0.01]));
    let mut noise = Noise(4);
    let input: Vec<_> = (0..from.modes())
        .map(|_| 1e-200 * Complex64::new(noise.next(), noise.next()))
        .collect();
    let (there, loss) = project(&from, &to, &input);
    let (back, _) = project(&to, &from, &there);
    let errors: Vec<_> = back.iter().zip(&input).map(|(a, b)| a - b).collect();
    assert_close(loss / length(&input), 0.0, 1e-12);
    assert_close(length(&errors) / length(&input), 0.0, 1e-12);
}

#[test]
fn losses_near_rounding_are_resolved_far_from_the_origin() {
    for order in 6..30 {
        // A Gaussian shifted by 1/2 has Poisson's law of mean 1/8 for its energies.
        let (from, to) = (
            axis(40, [1e9 + 0.5, 1.0, 0.0, 0.0]),
            axis(order, [1e9, 1.0, 0.0, 0.0]),
        );
        let energy = |n: usize| (1..=n).fold((-0.125f64).exp(), |p, k| p * 0.125 / k as f64);
        let exact = (order + 1..60).map(energy).sum::<f64>().sqrt();
        assert_close(
            project(&from, &to, &[Complex64::ONE]).1,
            exact,
            1e-6 * exact + 1.5e-15,
        );
    }
}

#[test]
fn frames_at_the_ends_of_the_range_lose_all_and_say_so() {
    let frames = [
        [1.7e308, 1e300, 0.0, 0.0],
        [-1.7e308, 1e-300, 0.0, 0.0],
        [0.0, 1e-300, 0.0, 1e300],
        [0.0, 1.0, 1e308, -1e308],
        [0.0, 1e300, 0.0, 0.0],
        UNIT,
    ];
    for (from, to) in frames
        .iter()
        .flat_map(|a| frames.iter().map(move |b| (a, b)))
    {
        let (c, loss) = project(&axis(9, *from), &axis(9, *to), &[Complex64::ONE]);
        println!("{from:?} to {to:?}");
        assert_close(length(&c), f64::from(from == to), 1e-14);
        assert_close(loss, f64::from(from != to), 1e-14);
    }
}
