//! The orthonormal Hermite functions, by their three-term recurrence.

use super::Axis;
use crate::linalg::{LANES, Wide, multiply_add, padded, with_best_simd};
use pulp::Simd;
use std::sync::OnceLock;

/// `psi_0(0)`, which is `pi^(-1/4)`.
const PEAK: f64 = 0.751_125_544_464_942_5;

/// Beyond this every function of a degree below 30000 is zero in double precision.
const FARTHEST: f64 = 256.0;

/// Far out, the Gaussian underflows long before `psi_n` does. Factors of `exp(-DEFERRED)` are then
/// held back, and applied once the recurrence has grown enough to bear them.
const DEFERRED: f64 = 256.0;

/// Steps between looks at the growth. They gain at most 1e41, so what still owes a factor is below
/// 1e-70, and is given as zero.
const STEPS_BETWEEN_CHECKS: usize = 16;

/// Vectors that go through the recurrence together, to hide its latency.
const GROUP: usize = 4;

/// `out[n * padded(xi.len()) + j] = psi_n(xi[j])` for `n < modes`, with zeros in the padding.
pub fn functions(modes: usize, xi: &[f64], out: &mut [f64]) {
    weighted_functions(modes, xi, None, out, padded(xi.len()));
}

/// The same times `amplitudes[j]`, in rows that are `out_row` apart.
pub(super) fn weighted_functions(
    modes: usize,
    xi: &[f64],
    amplitudes: Option<&[f64]>,
    out: &mut [f64],
    out_row: usize,
) {
    if modes > 0 {
        with_best_simd!(|simd| in_groups(simd, modes, xi, amplitudes, out, out_row));
    }
}

/// Beyond this distance from 0, the functions up to `order` and their spectra are below 1e-17.
pub fn support(order: usize) -> f64 {
    let radius = (2.0 * order as f64 + 1.0).sqrt();
    // Past the turning point the decay is at least that of Airy's function and of the Gaussian.
    radius + (12.0 / radius.cbrt()).min(8.9)
}

impl Axis {
    /// The angle at `y = x - center`; zero where the functions are, since there it may overflow.
    #[inline]
    pub fn phase_within_reach(&self, y: f64) -> f64 {
        if (self.frame.scale * y).abs() < FARTHEST {
            self.frame.phase(y)
        } else {
            0.0
        }
    }
}

/// `[a, b]` of `psi_(n+1) = a xi psi_n + b psi_(n-1)`, for at least `modes` values of `n`.
fn recurrence(modes: usize) -> &'static [[f64; 2]] {
    static BY_SIZE: [OnceLock<Vec<[f64; 2]>>; 32] = [const { OnceLock::new() }; 32];
    let size = modes.max(256).next_power_of_two();
    let step = |n: f64| [(2.0 / (n + 1.0)).sqrt(), -(n / (n + 1.0)).sqrt()];
    BY_SIZE[size.ilog2() as usize].get_or_init(|| (0..size).map(|n| step(n as f64)).collect())
}

fn in_groups<S: Simd>(
    simd: S,
    modes: usize,
    xi: &[f64],
    amplitudes: Option<&[f64]>,
    out: &mut [f64],
    out_row: usize,
) {
    let steps = &recurrence(modes)[..modes];
    let (columns, width) = (padded(xi.len()), GROUP * S::F64_LANES);
    let ones = &[1.0; GROUP * LANES];
    for first in (0..columns).step_by(width) {
        let taken = first.min(xi.len())..xi.len().min(first + width);
        let mut amplitudes = amplitudes.map_or(&ones[..taken.len()], |all| &all[taken.clone()]);
        let (mut xi, out) = (&xi[taken], &mut out[first..]);
        let mut filled;
        if xi.len() < width.min(columns - first) {
            filled = [[0.0; GROUP * LANES]; 2];
            filled[0][..xi.len()].copy_from_slice(xi);
            filled[1][..xi.len()].copy_from_slice(amplitudes);
            (xi, amplitudes) = (&filled[0], &filled[1]);
        }
        match (columns - first) / S::F64_LANES {
            1 => recur::<S, 1>(simd, steps, xi, amplitudes, out, out_row),
            2 => recur::<S, 2>(simd, steps, xi, amplitudes, out, out_row),
            3 => recur::<S, 3>(simd, steps, xi, amplitudes, out, out_row),
            _ => recur::<S, GROUP>(simd, steps, xi, amplitudes, out, out_row),
        }
    }
}

/// The point as the recurrence takes it, the first term, and the factors of `exp(-DEFERRED)` that
/// this still lacks.
#[inline(always)]
fn start<S: Simd>(xi: Wide<S>, amplitude: S::f64s) -> [S::f64s; 3] {
    // Adding this and taking it away again rounds to a whole number.
    const ROUNDER: f64 = 1.5 / f64::EPSILON;
    let (simd, zero) = (xi.simd, xi.splat(0.0));
    let is_near = xi.abs().below(xi.splat(FARTHEST));
    let [xi, amplitude] = [
        xi.with(simd.select_f64s(is_near, xi.lanes, zero.lanes)),
        xi.with(simd.select_f64s(is_near, amplitude, zero.lanes)),
    ];
    let square = xi * xi;
    // The exponential would magnify the rounding of the square.
    let peak = xi.mul_add(xi, -square).affine(-0.5 * PEAK, PEAK);
    let owed = (square.affine(0.5 / DEFERRED, -1.5) + ROUNDER - ROUNDER).at_least(zero);
    let gaussian = (owed * DEFERRED - square * 0.5).exp();
    [xi.lanes, (amplitude * peak * gaussian).lanes, owed.lanes]
}

fn recur<S: Simd, const WIDTH: usize>(
    simd: S,
    steps: &[[f64; 2]],
    points: &[f64],
    amplitudes: &[f64],
    out: &mut [f64],
    out_row: usize,
) {
    simd.vectorize(
        #[inline(always)]
        move || {
            let lanes = WIDTH * S::F64_LANES;
            let zero = simd.splat_f64s(0.0);
            let [mut xi, mut present, mut previous, mut owed] = [[zero; WIDTH]; 4];
            let points = &S::as_simd_f64s(points).0[..WIDTH];
            let amplitudes = &S::as_simd_f64s(amplitudes).0[..WIDTH];
            for i in 0..WIDTH {
                let lanes = points[i];
                [xi[i], present[i], owed[i]] = start(Wide { simd, lanes }, amplitudes[i]);
            }
            let mut done = 0;
            while done < steps.len() {
                let (mut shown, mut total) = (owed, zero);
                for mask in &mut shown {
                    total = simd.add_f64s(total, *mask);
                    let all_bits = simd.not_f64s(zero);
                    *mask = simd.select_f64s(simd.equal_f64s(*mask, zero), all_bits, zero);
                }
                let owes = simd.reduce_sum_f64s(total) > 0.0;
                let count = if owes {
                    STEPS_BETWEEN_CHECKS
                } else {
                    usize::MAX
                };
                let segment = &steps[done..][..count.min(steps.len() - done)];
                for (n, &[a, b]) in (done..).zip(segment) {
                    let row = S::as_mut_simd_f64s(&mut out[n * out_row..][..lanes]).0;
                    let (a, b) = (simd.splat_f64s(a), simd.splat_f64s(b));
                    for i in 0..WIDTH {
                        row[i] = simd.and_f64s(present[i], shown[i]);
                        let (slope, rest) =
                            (simd.mul_f64s(a, xi[i]), simd.mul_f64s(b, previous[i]));
                        previous[i] = present[i];
                        present[i] = multiply_add(simd, slope, present[i], rest);
                    }
                }
                done += segment.len();
                // Each lane that has grown enough takes one of its deferred factors.
                for i in (0..WIDTH).filter(|_| owes) {
                    let one = simd.splat_f64s(1.0);
                    let size = simd.mul_f64s(simd.abs_f64s(present[i]), owed[i]);
                    let is_due = simd.less_than_f64s(one, size);
                    let factor = simd.select_f64s(is_due, simd.splat_f64s((-DEFERRED).exp()), one);
                    present[i] = simd.mul_f64s(present[i], factor);
                    previous[i] = simd.mul_f64s(previous[i], factor);
                    owed[i] = simd.sub_f64s(owed[i], simd.select_f64s(is_due, one, zero));
                }
            }
        },
    );
}
