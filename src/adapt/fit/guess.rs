//! First guesses at the best frame, from where the data lies in phase space.

use super::{Move, Trial};
use crate::field::{Layout, MAX_DIMENSION, Shape, Transform};
use crate::hermite::good_node_count;
use crate::linalg::{Pool, Vector};
use num_complex::Complex64;
use std::f64::consts::{FRAC_1_SQRT_2, SQRT_2};

/// Within this of the least uncertainty product, 1/4, data is nearly one Gaussian.
const NEARLY_PURE: f64 = 1e-3;

/// The tail of even the lowest mode reaches the outermost of this many nodes.
const EXTRA_NODES: usize = 24;

/// Four widths cannot measure an ellipse flatter than this; a later fit goes on from there.
const FLATTEST: f64 = 0.02;

/// The move that turns the ellipse with these second moments into a disc about the origin.
fn round_off(center: Complex64, xx: f64, xk: f64, kk: f64) -> Move {
    let shear = xk / xx;
    Move {
        shift: center.re,
        ln_scale: 0.25 * ((kk - shear * xk) / xx).ln(),
        boost: center.im,
        shear,
    }
}

/// Matches means and covariances, which is exact for a Gaussian; also says whether it is one.
pub(super) fn from_moments(trial: &Trial) -> (Move, bool) {
    // Expectations of the lowering operator, its square and the mode number.
    let (mut once, mut twice, mut number) = (Complex64::ZERO, Complex64::ZERO, 0.0);
    for column in trial.each_column() {
        let mut last_root = 0.0;
        for n in 1..trial.modes() {
            let root = (n as f64).sqrt();
            let lowered = root * column.at(n);
            once += column.at(n - 1).conj() * lowered;
            twice += column.at(n.wrapping_sub(2)).conj() * lowered * last_root;
            number += lowered.norm_sqr();
            last_root = root;
        }
    }
    let mean = once / trial.tails[0];
    let skew = twice / trial.tails[0] - mean * mean;
    let spread = number / trial.tails[0] - mean.norm_sqr() + 0.5;
    let step = round_off(SQRT_2 * mean, spread + skew.re, skew.im, spread - skew.re);
    (step, spread * spread - skew.norm_sqr() < 0.25 + NEARLY_PURE)
}

/// Matches the extents beyond which only `loss` lies: in x, in k and on the two diagonals.
///
/// Multiplying mode n by `exp(-i n angle)` turns phase space, so one transform gives them all.
pub(super) fn from_extents(trial: &Trial, loss: f64, pool: &Pool) -> Move {
    let complex = trial.columns.layout.complex;
    let eighths: &[usize] = if complex { &[0, 2, 1, 3] } else { &[0, 2] };
    let layout = Layout {
        fields: eighths.len(),
        ..trial.columns.layout
    };
    let shape = Shape::new([trial.modes()], layout);
    let mut turned = Vector::zeros(shape.len());
    for (view, &eighth) in turned.chunks_exact_mut(shape.field_len()).zip(eighths) {
        turn(trial, eighth, view);
    }
    let mut counts = [1; MAX_DIMENSION];
    counts[0] = good_node_count(trial.modes() + EXTRA_NODES);
    let mut transform = Transform::new(shape, counts);
    let nodal = transform.node_shape();
    let mut values = Vector::zeros(nodal.len());
    transform.to_nodes(&turned, 1.0, &mut values, pool);

    let (nodes, weights) = (
        transform.quadrature(0).nodes(),
        transform.quadrature(0).weights(),
    );
    let mut masses = vec![0.0; nodes.len()];
    let mut spans = [(0.0, 0.0); 4];
    for (span, view) in spans.iter_mut().zip(values.chunks_exact(nodal.field_len())) {
        masses.fill(0.0);
        for row in view.chunks_exact(nodal.row_len()) {
            for ((mass, value), weight) in masses.iter_mut().zip(row).zip(weights) {
                *mass += weight * value * value;
            }
        }
        let pairs = nodes.iter().copied().zip(masses.iter().copied());
        let (low, high) = (edge(pairs.clone(), loss), edge(pairs.rev(), loss));
        *span = (0.5 * (low + high), (0.5 * (high - low)).powi(2));
    }
    let [(x, xx), (k, kk), (_, rising), (_, falling)] = spans;
    if !complex {
        let kk = (k.abs() + kk.sqrt()).powi(2);
        return round_off(x.into(), xx, 0.0, kk);
    }
    let most = ((1.0 - FLATTEST) * xx * kk).sqrt();
    let xk = (0.5 * (rising - falling)).min(most).max(-most);
    round_off(Complex64::new(x, k), xx, xk, kk)
}

/// Turns phase space by a number of eighths. Real data gets its Hartley transform, which is real
/// and reaches as far as the Fourier transform.
fn turn(trial: &Trial, eighths: usize, out: &mut [f64]) {
    const H: f64 = FRAC_1_SQRT_2;
    const COSINES: [f64; 8] = [1.0, H, 0.0, -H, -1.0, -H, 0.0, H];
    let shape = trial.columns.shape();
    let (re, im) = out.split_at_mut(shape.plane_len());
    let (old_re, old_im) = trial.columns.coefficients.split_at(shape.plane_len());
    let cos: [f64; 8] = std::array::from_fn(|n| COSINES[n * eighths % 8]);
    let sin: [f64; 8] = std::array::from_fn(|n| COSINES[(n * eighths + 6) % 8]);
    if im.is_empty() {
        for (n, (re, old)) in re.iter_mut().zip(old_re).enumerate() {
            *re = (cos[n % 8] + sin[n % 8]) * old;
        }
    }
    for (n, ((re, im), (a, b))) in
        (re.iter_mut().zip(im).zip(old_re.iter().zip(old_im))).enumerate()
    {
        *re = a * cos[n % 8] + b * sin[n % 8];
        *im = b * cos[n % 8] - a * sin[n % 8];
    }
}

/// Coming in from outside over pairs of node and mass, the place where the norm passes `loss`.
fn edge(pairs: impl Iterator<Item = (f64, f64)>, loss: f64) -> f64 {
    let (mut outside, mut last) = (0.0, 0.0);
    for (node, mass) in pairs {
        let total = outside + mass;
        if total > loss * loss {
            let share = (total / (loss * loss)).ln() / (total / outside).ln();
            return node
                + if outside > 0.0 {
                    share * (last - node)
                } else {
                    0.0
                };
        }
        (outside, last) = (total, node);
    }
    last
}
