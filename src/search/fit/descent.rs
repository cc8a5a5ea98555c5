//! A Gauss-Newton step on a smooth measure of the tail.
//!
//! The measure is `sum |c_n|^2 / tail_n` over the modes around the cut, with the weights frozen.
//! Each mode there counts alike, so a step cannot win by putting one coefficient on a zero.

use super::trial::{LOOKAHEAD, Move, Trial};
use num_complex::Complex64;

/// Modes whose tail is over this multiple of the allowed energy say little about the cut.
const WINDOW_TOP: f64 = 1e4;

/// Energy under this share of what is allowed may be noise, and is not weighted up further.
const WINDOW_BOTTOM: f64 = 0.1;

/// Keeps the normal equations definite when the tail is too short to fix every parameter.
const DAMPING: f64 = 1e-3;

pub(super) fn step(trial: &Trial, loss: f64) -> Option<Move> {
    if trial.order == 0 {
        return None;
    }
    let allowed = loss * loss;
    let inside = |&tail: &f64| tail < WINDOW_TOP * allowed;
    let first = trial.tails.iter().position(inside)?.min(trial.order - 1);
    let unknowns = 2 * trial.columns.layout.parts();
    // Rows of the normal equations, each followed by its right-hand side.
    let mut system = [[0.0; 5]; 4];
    for n in first.max(1)..trial.modes().min(trial.order + LOOKAHEAD) {
        let weight = 1.0 / (trial.tails[n - 1] + WINDOW_BOTTOM * allowed);
        let m = n as f64;
        let roots = [
            0.5 * (m + 1.0),
            0.5 * m,
            (m + 1.0) * (m + 2.0),
            m * (m - 1.0),
        ]
        .map(f64::sqrt);
        for column in trial.each_column() {
            let (up, down) = (roots[0] * column.at(n + 1), roots[1] * column.at(n - 1));
            let far_up = roots[2] * column.at(n + 2);
            let far_down = roots[3] * column.at(n.wrapping_sub(2));
            // How c_n changes with shift, ln scale, boost and shear, up to a phase of each mode.
            let rates = [
                up - down,
                0.5 * (far_down - far_up),
                -Complex64::I * (up + down),
                -0.25 * Complex64::I * (far_up + far_down),
                -column.at(n),
            ];
            for row in 0..unknowns {
                let rate = weight * rates[row];
                for at in 0..rates.len() {
                    system[row][at] += rate.re * rates[at].re + rate.im * rates[at].im;
                }
            }
        }
    }
    for (index, row) in system.iter_mut().enumerate() {
        row[index] = row[index] * (1.0 + DAMPING) + DAMPING;
    }
    for index in 0..unknowns {
        let pivot = system[index].map(|entry| entry / system[index][index]);
        for row in &mut system {
            *row = std::array::from_fn(|at| row[at] - row[index] * pivot[at]);
        }
        system[index] = pivot;
    }
    let [shift, ln_scale, boost, shear] = system.map(|row| row[4]);
    Some(Move {
        shift,
        ln_scale,
        boost,
        shear,
    })
}
