//! Where a step samples its forcing, and the polynomial through the samples.

use crate::linalg::{Vector, dense};

/// Coefficients of the longest forcing: the estimate's sigma^6 after five nodes.
pub const MAX_TERMS: usize = 7;

/// Three Gauss-Legendre nodes on [0, 1], then the end of the step. Likewise four and five.
pub const THREE: &[f64] = &[0.112_701_665_379_258_3, 0.5, 0.887_298_334_620_741_7, 1.0];

pub const FOUR: &[f64] = &[
    0.069_431_844_202_973_71,
    0.330_009_478_207_571_87,
    0.669_990_521_792_428_1,
    0.930_568_155_797_026_3,
    1.0,
];

pub const FIVE: &[f64] = &[
    0.046_910_077_030_668_004,
    0.230_765_344_947_158_45,
    0.5,
    0.769_234_655_052_841_5,
    0.953_089_922_969_332,
    1.0,
];

/// Turns the values at 0 and at the first `nodes` into coefficients of 1, sigma, sigma^2, ...
pub fn interpolate(nodes: &[f64], terms: &mut [Vector]) {
    let place = |index: usize| index.checked_sub(1).map_or(0.0, |node| nodes[node]);
    let last = terms.len() - 1;
    for gap in 1..=last {
        for index in (gap..=last).rev() {
            let (lower, upper) = terms.split_at_mut(index);
            dense::add_scaled(-1.0, &lower[index - 1], &mut upper[0]);
            dense::scale(1.0 / (place(index) - place(index - gap)), &mut upper[0]);
        }
    }
    for first in (1..last).rev() {
        for index in first..last {
            let (lower, upper) = terms.split_at_mut(index + 1);
            dense::add_scaled(-place(first), &upper[0], &mut lower[index]);
        }
    }
}

/// Makes `vectors` hold at least `count` vectors, and returns that many of `len` zeros each.
pub fn zeroed(vectors: &mut Vec<Vector>, count: usize, len: usize) -> &mut [Vector] {
    vectors.resize_with(count.max(vectors.len()), Vector::default);
    let used = &mut vectors[..count];
    used.iter_mut().for_each(|vector| vector.reset(len));
    used
}
