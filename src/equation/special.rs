//! Special functions of a real variable that `libm` lacks.

use std::f64::consts::{FRAC_PI_4, PI};
use std::sync::LazyLock;

/// From here on the asymptotic series of Airy's function reaches rounding.
const AIRY_FAR: f64 = 10.0;

/// Nearer in, it is a Taylor series about the nearest of places this far apart.
const AIRY_SPACING: f64 = 0.25;
const AIRY_TERMS: usize = 24;

/// `B_2k` for k from 1.
const BERNOULLI: [f64; 7] = [
    1.0 / 6.0,
    -1.0 / 30.0,
    1.0 / 42.0,
    -1.0 / 30.0,
    5.0 / 66.0,
    -691.0 / 2730.0,
    7.0 / 6.0,
];

/// Below this, the gamma function and its derivatives have underflowed.
const LEAST_GAMMA: f64 = -200.0;

/// Ai and its slope, from `AIRY_FAR` downwards, which is the stable direction.
static AIRY_TABLE: LazyLock<Vec<[f64; 2]>> = LazyLock::new(|| {
    let mut table = vec![airy_far_out(AIRY_FAR)];
    for index in 0..(2.0 * AIRY_FAR / AIRY_SPACING) as usize {
        let place = AIRY_FAR - index as f64 * AIRY_SPACING;
        table.push(airy_near(place, table[index], -AIRY_SPACING));
    }
    table
});

/// Ai and its slope.
pub fn airy(x: f64) -> [f64; 2] {
    if x.abs() >= AIRY_FAR || x.is_nan() {
        return airy_far_out(x);
    }
    let index = ((AIRY_FAR - x) / AIRY_SPACING).round();
    let place = AIRY_FAR - index * AIRY_SPACING;
    airy_near(place, AIRY_TABLE[index as usize], x - place)
}

/// The Taylor series of a solution of `y'' = x y`.
fn airy_near(place: f64, [value, slope]: [f64; 2], offset: f64) -> [f64; 2] {
    let (mut last, mut sums, mut power) = ([0.0, value, slope], [value, 0.0], 1.0);
    for n in (1..AIRY_TERMS).map(|n| n as f64) {
        sums[1] += n * last[2] * power;
        power *= offset;
        sums[0] += last[2] * power;
        let next = (place * last[1] + last[0]) / (n * (n + 1.0));
        last = [last[1], last[2], next];
    }
    sums
}

fn airy_far_out(x: f64) -> [f64; 2] {
    let (phase, root) = (2.0 / 3.0 * x.abs().powf(1.5), x.abs().powf(0.25));
    // The terms of both series, summed by their number modulo four.
    let (mut sums, mut term) = ([[0.0; 4]; 2], 1.0);
    for index in 0..AIRY_TERMS {
        let k = index as f64;
        sums[0][index % 4] += term;
        sums[1][index % 4] += term * (6.0 * k + 1.0) / (1.0 - 6.0 * k);
        term *= (6.0 * k + 1.0) * (6.0 * k + 5.0) / (72.0 * (k + 1.0) * phase);
    }
    if x > 0.0 {
        let [value, slope] = sums.map(|[a, b, c, d]| a - b + c - d);
        let size = 0.5 * (-phase).exp() / PI.sqrt();
        return [size * value / root, -size * slope * root];
    }
    let (sine, cosine) = (phase - FRAC_PI_4).sin_cos();
    let [value, slope] = sums.map(|[a, b, c, d]| (a - c, b - d));
    [
        (cosine * value.0 + sine * value.1) / root / PI.sqrt(),
        (sine * slope.0 - cosine * slope.1) * root / PI.sqrt(),
    ]
}

/// The derivative of `sin(x)/x` of this order.
pub fn sinc(order: u8, x: f64) -> f64 {
    let n = f64::from(order);
    if x.abs() > n.max(f64::EPSILON) {
        let (sine, cosine) = x.sin_cos();
        let of_sine = |k: u8| [sine, cosine, -sine, -cosine][usize::from(k % 4)];
        return (0..=order).fold(0.0, |lower, k| (of_sine(k) - f64::from(k) * lower) / x);
    }
    // The series of the integral of s^n cos(s x + n pi/2) from 0 to 1.
    let (mut sum, mut term) = (0.0, 1.0);
    for k in 0..20 + 3 * usize::from(order) {
        let cosine = [1.0, 0.0, -1.0, 0.0][(k + usize::from(order)) % 4];
        sum += cosine * term / (n + k as f64 + 1.0);
        term *= x / (k + 1) as f64;
    }
    sum
}

/// The derivative of `log(gamma(x))` of one order more than this.
pub fn polygamma(order: u8, mut x: f64) -> f64 {
    if x < LEAST_GAMMA {
        return f64::NAN;
    }
    let (n, power) = (f64::from(order), i32::from(order));
    let (factorial, mut sum) = (libm::tgamma(n + 1.0), 0.0);
    while x < 16.0 + 2.0 * n {
        sum += factorial * x.powi(-power - 1);
        x += 1.0;
    }
    sum += match order {
        0 => -x.ln(),
        _ => factorial / n * x.powi(-power),
    };
    let mut term = factorial * x.powi(-power - 1);
    sum += 0.5 * term;
    term *= 0.5 * (n + 1.0) / x;
    for (index, bernoulli) in BERNOULLI.iter().enumerate() {
        let k = 2.0 * (index + 1) as f64;
        sum += bernoulli * term;
        term *= (k + n) * (k + n + 1.0) / ((k + 1.0) * (k + 2.0) * x * x);
    }
    if order.is_multiple_of(2) { -sum } else { sum }
}
