//! Many rows against one vector, four rows at a time so that the vector is read less often.

use super::{add_scaled, dot};
use crate::linalg::simd::{multiply_add, vectorized, with_best_simd};
use pulp::Simd;

/// `out -= sum weights[n] row(n)`. Rows are at least as long as `out`.
pub fn subtract_rows<'a>(weights: &[f64], row: impl Fn(usize) -> &'a [f64], out: &mut [f64]) {
    let (groups, rest) = weights.as_chunks::<4>();
    for (group, &[p, q, r, s]) in groups.iter().enumerate() {
        let [a, b, c, d] = [0, 1, 2, 3].map(|n| &row(4 * group + n)[..out.len()]);
        let out = &mut *out;
        vectorized(
            #[inline(always)]
            move || {
                for ((((out, a), b), c), d) in out.iter_mut().zip(a).zip(b).zip(c).zip(d) {
                    *out -= (p * a + q * b) + (r * c + s * d);
                }
            },
        );
    }
    for (n, weight) in (4 * groups.len()..).zip(rest) {
        add_scaled(-weight, row(n), out);
    }
}

/// `out[n] = dot(x, row(n))`. Rows are at least as long as `x`.
pub fn dot_rows<'a>(x: &[f64], row: impl Fn(usize) -> &'a [f64], out: &mut [f64]) {
    let (groups, rest) = out.as_chunks_mut::<4>();
    for (group, out) in groups.iter_mut().enumerate() {
        let rows = [0, 1, 2, 3].map(|n| &row(4 * group + n)[..x.len()]);
        *out = with_best_simd!(|simd| four_dots(simd, x, rows));
    }
    for (n, out) in (4 * groups.len()..).zip(rest) {
        *out = dot(x, row(n));
    }
}

fn four_dots<S: Simd>(simd: S, x: &[f64], rows: [&[f64]; 4]) -> [f64; 4] {
    simd.vectorize(
        #[inline(always)]
        move || {
            let (whole, rest) = S::as_simd_f64s(x);
            let [a, b, c, d] = rows.map(|row| S::as_simd_f64s(row).0);
            let mut sums = [simd.splat_f64s(0.0); 4];
            for ((((&x, &a), &b), &c), &d) in whole.iter().zip(a).zip(b).zip(c).zip(d) {
                for (sum, entry) in sums.iter_mut().zip([a, b, c, d]) {
                    *sum = multiply_add(simd, x, entry, *sum);
                }
            }
            let mut out = [0.0; 4];
            for ((out, sum), row) in out.iter_mut().zip(sums).zip(rows) {
                let tail = rest.iter().zip(&row[x.len() - rest.len()..]);
                *out = simd.reduce_sum_f64s(sum) + tail.map(|(x, y)| x * y).sum::<f64>();
            }
            out
        },
    )
}
