//! First guesses at the best frame, from where the data lies in phase space.

use super::trial::{Move, Trial};
use crate::field::{Layout, MAX_DIMENSION, Shape, Transform};
use crate::linalg::{LANES, Pool, Vector};
use crate::space::hermite::good_node_count;
use num_complex::Complex64;
use std::f64::consts::{FRAC_1_SQRT_2, SQRT_2};

/// Within this of the least uncertainty product, 1/4, data is nearly one Gaussian.
const NEARLY_PURE: f64 = 1e-3;

/// The tail of even the lowest mode reaches the outermost of this many nodes.
const EXTRA_NODES: usize = 24;

/// Directions in which the extent is measured: enough to see the corners of a few bumps.
const ANGLES: usize = 16;

/// Rounds of reweighting that bring the ellipse within about a percent of the least.
const ELLIPSE_ROUNDS: usize = 16;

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

/// Fits the least ellipse around the region of phase space outside which only `loss` lies.
pub(super) fn from_extents(trial: &Trial, loss: f64, pool: &Pool) -> Move {
    let reach = extents(trial, loss, pool);
    // Where each tangent touches the region follows from the change of its distance with angle.
    let rim: [(f64, f64); ANGLES] = std::array::from_fn(|at| {
        let change = reach[(at + 1) % ANGLES] - reach[(at + ANGLES - 1) % ANGLES];
        let (along, (cos, sin)) = (0.5 * change / direction(1).1, direction(at));
        (reach[at] * cos - along * sin, reach[at] * sin + along * cos)
    });
    let mut shares = [1.0 / ANGLES as f64; ANGLES];
    let [mut x, mut k, mut xx, mut xk, mut kk] = [0.0; 5];
    for _ in 0..ELLIPSE_ROUNDS {
        [x, k, xx, xk, kk] = [0.0; 5];
        for (share, (a, b)) in shares.iter().zip(rim) {
            (x, k) = (x + share * a, k + share * b);
            (xx, xk, kk) = (xx + share * a * a, xk + share * a * b, kk + share * b * b);
        }
        (xx, xk, kk) = (xx - x * x, xk - x * k, kk - k * k);
        // Points outside the ellipse of these moments gain weight; the shares still sum to 1.
        let factor = 0.5 / (xx * kk - xk * xk);
        for (share, (a, b)) in shares.iter_mut().zip(rim) {
            let (a, b) = (a - x, b - k);
            *share *= factor * (kk * a * a - 2.0 * xk * a * b + xx * b * b);
        }
    }
    match trial.columns.layout.complex {
        true => round_off(Complex64::new(x, k), xx, xk, kk),
        false => round_off(x.into(), xx, 0.0, kk),
    }
}

/// The cosine and sine of `steps` of the full turn's `ANGLES`.
fn direction(steps: usize) -> (f64, f64) {
    const A: f64 = 0.923_879_532_511_286_7;
    const B: f64 = FRAC_1_SQRT_2;
    const C: f64 = 0.382_683_432_365_089_8;
    const COSINES: [f64; ANGLES] = [
        1.0, A, B, C, 0.0, -C, -B, -A, -1.0, -A, -B, -C, 0.0, C, B, A,
    ];
    (
        COSINES[steps % ANGLES],
        COSINES[(steps + 3 * ANGLES / 4) % ANGLES],
    )
}

/// In each direction of phase space, the distance beyond which only `loss` lies.
///
/// Multiplying mode n by `exp(-i n angle)` turns phase space, so one transform gives them all.
fn extents(trial: &Trial, loss: f64, pool: &Pool) -> [f64; ANGLES] {
    let complex = trial.columns.layout.complex;
    let layout = Layout {
        fields: if complex { ANGLES / 2 } else { ANGLES / 4 + 1 },
        ..trial.columns.layout
    };
    let shape = Shape::new([trial.modes()], layout);
    let mut turned = Vector::zeros(shape.len());
    for (steps, view) in turned.chunks_exact_mut(shape.field_len()).enumerate() {
        turn(trial, steps, view);
    }
    let mut counts = [1; MAX_DIMENSION];
    counts[0] = good_node_count(trial.modes() + EXTRA_NODES);
    let mut transform = Transform::new(shape, counts);
    let nodal = transform.node_shape();
    let mut values = Vector::zeros(nodal.len());
    transform.to_nodes(&turned, 1.0, &mut values, pool);

    let rule = transform.quadrature(0);
    let mut reach = [0.0; ANGLES];
    for (steps, view) in values.chunks_exact(nodal.field_len()).enumerate() {
        let mass = |at: usize| {
            let squares = view[at..].iter().step_by(nodal.row_len()).map(|v| v * v);
            (rule.nodes()[at], rule.weights()[at] * squares.sum::<f64>())
        };
        reach[steps] = edge((0..counts[0]).rev().map(mass), loss);
        reach[steps + ANGLES / 2] = -edge((0..counts[0]).map(mass), loss);
    }
    if !complex {
        // Real data is symmetric in k.
        let quarter = ANGLES / 4;
        reach[quarter] = reach[quarter].max(reach[3 * quarter]);
        reach[3 * quarter] = reach[quarter];
        for steps in 1..quarter {
            reach[ANGLES - steps] = reach[steps];
            reach[2 * quarter - steps] = reach[2 * quarter + steps];
        }
    }
    reach
}

/// Turns phase space. Real data keeps one real combination of the two parts, which reaches as far.
fn turn(trial: &Trial, steps: usize, out: &mut [f64]) {
    let shape = trial.columns.shape();
    let (re, im) = out.split_at_mut(shape.plane_len());
    let (old_re, old_im) = trial.columns.coefficients.split_at(shape.plane_len());
    let turns: [(f64, f64); ANGLES] = std::array::from_fn(|n| direction(n * steps));
    let (cos, sin) = (turns.map(|turn| turn.0), turns.map(|turn| turn.1));
    for row in (0..re.len()).step_by(shape.row_len()) {
        for first in (0..shape.row_len()).step_by(LANES) {
            let at = row + first..row + first + LANES;
            let lanes = |values: &[f64]| from_lanes(|lane| values[..LANES][lane]);
            let (cos, sin) = (lanes(&cos[first % ANGLES..]), lanes(&sin[first % ANGLES..]));
            let a = lanes(&old_re[at.clone()]);
            if im.is_empty() {
                re[at].copy_from_slice(&from_lanes(|n| (cos[n] + sin[n]) * a[n]));
                continue;
            }
            let b = lanes(&old_im[at.clone()]);
            re[at.clone()].copy_from_slice(&from_lanes(|n| a[n] * cos[n] + b[n] * sin[n]));
            im[at].copy_from_slice(&from_lanes(|n| b[n] * cos[n] - a[n] * sin[n]));
        }
    }
}

fn from_lanes(lane: impl FnMut(usize) -> f64) -> [f64; LANES] {
    std::array::from_fn(lane)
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
