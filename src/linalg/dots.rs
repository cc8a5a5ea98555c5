//! Dot products of a few rows with many: a product with a transpose that is never formed.

use super::LANES;
use super::simd::{load, multiply_add, sum_lanes, with_best_simd};
use pulp::Simd;

/// Rows of the table in one tile.
const GROUP: usize = 4;

/// `out[i * count + n] += dot(row i of lines, row n of table)`. Rows are `len` long and `row` apart
/// in both; `len` and the `count` of the table's rows are multiples of `LANES`.
pub fn add_dots(lines: &[f64], table: &[f64], [len, row]: [usize; 2], out: &mut [f64]) {
    with_best_simd!(|simd| add_dots_with(simd, lines, table, [len, row], out))
}

pub(super) fn add_dots_with<S: Simd>(
    simd: S,
    lines: &[f64],
    table: &[f64],
    [len, row]: [usize; 2],
    out: &mut [f64],
) {
    assert!(len <= row && len.is_multiple_of(LANES));
    let count = table.len() / row;
    for (lines, out) in lines.chunks(2 * row).zip(out.chunks_mut(2 * count)) {
        if lines.len() == 2 * row {
            tiles::<S, 2>(simd, lines, table, [len, row], out);
        } else {
            tiles::<S, 1>(simd, lines, table, [len, row], out);
        }
    }
}

fn tiles<S: Simd, const HEIGHT: usize>(
    simd: S,
    lines: &[f64],
    table: &[f64],
    [len, row]: [usize; 2],
    out: &mut [f64],
) {
    let count = table.len() / row;
    assert!(lines.len() == HEIGHT * row && count.is_multiple_of(GROUP));
    simd.vectorize(
        #[inline(always)]
        move || {
            for group in 0..count / GROUP {
                let mut sums = [[simd.splat_f64s(0.0); GROUP]; HEIGHT];
                for index in 0..len / S::F64_LANES {
                    let at = index * S::F64_LANES;
                    for n in 0..GROUP {
                        for (i, sums) in sums.iter_mut().enumerate() {
                            // SAFETY: both rows are whole, and the vector ends within `len`.
                            let (a, b) = unsafe {
                                let table = table.as_ptr().add((GROUP * group + n) * row + at);
                                (
                                    load::<S>(lines.as_ptr().add(i * row + at)),
                                    load::<S>(table),
                                )
                            };
                            sums[n] = multiply_add(simd, a, b, sums[n]);
                        }
                    }
                }
                for (i, &sums) in sums.iter().enumerate() {
                    let out = &mut out[i * count + GROUP * group..][..GROUP];
                    out.iter_mut()
                        .zip(sum_lanes(simd, sums))
                        .for_each(|(out, sum)| *out += sum);
                }
            }
        },
    );
}
