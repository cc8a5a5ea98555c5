//! Sums of waves at uneven angles, by Gaussian gridding and one FFT (Greengard and Lee 2004).

use num_complex::Complex64;
use std::f64::consts::{PI, TAU};

/// Each wave is spread over so many points on each side of a grid twice as fine, which gives 14 digits.
const SPREAD: i64 = 15;

/// The sums of `amplitude exp(i angle n)` for `count` whole numbers n about zero, in an FFT's order.
pub fn sum_waves(count: usize, waves: impl Iterator<Item = (f64, Complex64)>) -> Vec<Complex64> {
    let (len, variance) = (
        2 * count,
        PI * SPREAD as f64 / (3.0 * (count as f64).powi(2)),
    );
    let (spacing, mut grid) = (TAU / len as f64, vec![Complex64::ZERO; len]);
    for (angle, amplitude) in waves {
        let nearest = (angle / spacing).round();
        for step in -SPREAD..=SPREAD {
            let gap = (nearest - angle / spacing + step as f64) * spacing;
            let place = (nearest as i64 + step).rem_euclid(len as i64);
            grid[place as usize] += amplitude * (-0.25 * gap * gap / variance).exp();
        }
    }
    rustfft::FftPlanner::new()
        .plan_fft_inverse(len)
        .process(&mut grid);
    let sum = |index: usize| {
        let (place, n) = if 2 * index < count {
            (index, index)
        } else {
            (index + count, count - index)
        };
        grid[place] * ((n as f64).powi(2) * variance).exp() * (PI / variance).sqrt() / len as f64
    };
    (0..count).map(sum).collect()
}
