//! Every kernel against plain loops, on each instruction set that this processor has.

use super::simd::transpose_with;
use super::*;
use ndarray::{ArrayView2, ArrayViewMut2};
use pulp::Simd;

/// Seeded numbers in (-1, 1).
pub struct Noise(pub u64);

impl Noise {
    pub fn next(&mut self) -> f64 {
        self.0 = self
            .0
            .wrapping_mul(6364136223846793005)
            .wrapping_add(1442695040888963407);
        (self.0 >> 11) as f64 / (1u64 << 52) as f64 - 1.0
    }

    pub fn take(&mut self, count: usize) -> Vec<f64> {
        (0..count).map(|_| self.next()).collect()
    }
}

#[track_caller]
pub fn assert_close(actual: f64, expected: f64, bound: f64) {
    let error = (actual - expected).abs();
    assert!(
        error <= bound,
        "{actual:e} is {error:e} from {expected:e}, above {bound:e}"
    );
}

macro_rules! on_each_instruction_set {
    ($check:ident) => {
        $check(pulp::Scalar128b);
        with_best_simd!(|simd| $check(simd));
        #[cfg(target_arch = "x86_64")]
        pulp::x86::V3::try_new().map($check);
    };
}

fn check_product(size: [usize; 3], add: impl Fn(&Product, &mut [f64], usize)) {
    let ([rows, columns, depth], mut noise) = (size, Noise(1));
    let (left, right) = (noise.take(rows * depth), noise.take(depth * columns));
    let before = noise.take(rows * (columns + 3));
    let mut out = before.clone();
    let product = Product {
        rows,
        columns,
        depth,
        left: Strided::by_columns(&left, rows),
        right: &right,
        right_row: columns,
    };
    add(&product, &mut out, columns + 3);
    for (index, (&out, before)) in out.iter().zip(before).enumerate() {
        let (r, c) = (index / (columns + 3), index % (columns + 3));
        let terms = (0..depth).filter(|_| c < columns);
        let sum: f64 = terms
            .map(|k| left[k * rows + r] * right[k * columns + c])
            .sum();
        assert_close(out, before - 2.0 * sum, 1e-12);
    }
}

#[test]
fn products_of_every_tile_shape_match_plain_loops() {
    fn check<S: Simd>(simd: S) {
        for rows in (1..15).chain([49, 101]) {
            for columns in (8..=104).step_by(8) {
                check_product([rows, columns, 5], |product, out, row| {
                    product.by_tiles(simd, -2.0, true, out, row);
                });
            }
        }
    }
    on_each_instruction_set!(check);
}

#[test]
fn a_large_product_matches_plain_loops() {
    check_product([70, 136, 300], |product, out, row| {
        product.add(-2.0, out, row)
    });
}

fn check_folded<S: Simd>(simd: S, modes: usize, points: usize, lines: usize) {
    let (half, mut noise) = (points.div_ceil(2), Noise(2));
    let (mode_row, point_row) = (padded(modes), padded(points));
    // Powers of symmetric points are even and odd in turn.
    let entry = |n: usize, j: usize| ((2 * j + 1) as f64 / points as f64 - 1.0).powi(n as i32);
    let table = |row: usize, rows: usize, entry: &dyn Fn(usize, usize) -> f64| -> Vec<f64> {
        (0..rows * row)
            .map(|at| entry(at / row, at % row))
            .collect()
    };
    let by_mode = table(point_row, modes, &entry);
    let weight = |j: usize| if 2 * j + 1 == points { 0.5 } else { 1.0 };
    let by_point = table(mode_row, half, &|j, n| weight(j) * entry(n, j));
    let folded = |table, table_row| Folded {
        modes,
        points,
        table,
        table_row,
    };
    let (expand, reduce) = (folded(&by_mode, point_row), folded(&by_point, mode_row));
    let (coefficients, mut values) = (noise.take(lines * mode_row), noise.take(lines * point_row));
    values
        .chunks_mut(point_row)
        .for_each(|row| row[points..].fill(f64::NAN));
    let to_point = |i, j| {
        (0..modes)
            .map(|n| coefficients[i * mode_row + n] * entry(n, j))
            .sum()
    };
    let to_mode = |i, n| {
        (0..points)
            .map(|j| values[i * point_row + j] * entry(n, j))
            .sum()
    };

    let (scratch, mut out) = (&mut Vector::default(), vec![f64::NAN; lines * point_row]);
    expand.expand_rows_with(simd, lines, &coefficients, 2.0, &mut out);
    for (i, j) in (0..lines).flat_map(|i| (0..points).map(move |j| (i, j))) {
        assert_close(0.5 * out[i * point_row + j], to_point(i, j), 1e-13);
    }
    reduce.reduce_rows_with(simd, lines, &values, 2.0, &mut out, scratch);
    for (at, out) in out[..lines * mode_row].iter().enumerate() {
        let (i, n) = (at / mode_row, at % mode_row);
        assert_close(
            0.5 * out,
            if n < modes { to_mode(i, n) } else { 0.0 },
            1e-13,
        );
    }

    let width = padded(lines);
    let mut columns = vec![0.0; points * width];
    transpose_with(
        simd,
        [lines, modes],
        &coefficients,
        mode_row,
        &mut columns,
        width,
    );
    let view = ArrayViewMut2::from_shape((points, width), &mut columns).unwrap();
    expand.expand_columns_with(simd, view, scratch);
    for (i, j) in (0..lines).flat_map(|i| (0..points).map(move |j| (i, j))) {
        assert_close(columns[j * width + i], to_point(i, j), 1e-13);
    }
    transpose_with(
        simd,
        [lines, points],
        &values,
        point_row,
        &mut columns,
        width,
    );
    let mut out = vec![f64::NAN; modes * width];
    let from = ArrayView2::from_shape((points, width), &columns).unwrap();
    let to = ArrayViewMut2::from_shape((modes, width), &mut out).unwrap();
    reduce.reduce_columns_with(simd, from, to, scratch);
    for (i, n) in (0..lines).flat_map(|i| (0..modes).map(move |n| (i, n))) {
        assert_close(out[n * width + i], to_mode(i, n), 1e-13);
    }
}

#[test]
fn folded_products_match_plain_loops() {
    fn check<S: Simd>(simd: S) {
        for points in (1..20usize).chain([31, 32, 49, 80, 97]) {
            for modes in [1, points.div_ceil(2), points] {
                for lines in [1, 2, 3, 11, 53] {
                    check_folded(simd, modes, points, lines);
                }
            }
        }
    }
    on_each_instruction_set!(check);
}

#[test]
fn dot_products_match_plain_loops() {
    fn check<S: Simd>(simd: S) {
        let (lines, table) = (Noise(3).take(3 * 24), Noise(4).take(8 * 24));
        let mut out = [1.0; 3 * 8];
        dots::add_dots_with(simd, &lines, &table, [16, 24], &mut out);
        for (at, out) in out.into_iter().enumerate() {
            let terms = (0..16).map(|j| lines[at / 8 * 24 + j] * table[at % 8 * 24 + j]);
            assert_close(out, 1.0 + terms.sum::<f64>(), 1e-14);
        }
    }
    on_each_instruction_set!(check);
}

#[test]
fn norms_hold_at_any_magnitude() {
    for size in [0.0, 1e-300, 1e-160, 1e-125, 1.0, 1e160, 1e300] {
        assert_close(norm(&[size; 49]), 7.0 * size, 1e-14 * size);
    }
    assert!(norm(&[1.0, f64::NAN]).is_nan());
    assert_eq!(norm(&[1.0, f64::INFINITY]), f64::INFINITY);
}

#[test]
fn a_pool_visits_each_entry_once() {
    let mut data = vec![0.0; 100_003];
    Pool::new(3).unwrap().split(&mut data, 7, |offset, piece| {
        assert_eq!(offset % 7, 0);
        (offset..)
            .zip(piece)
            .for_each(|(index, value)| *value += index as f64);
    });
    assert!(
        data.iter()
            .enumerate()
            .all(|(index, &value)| value == index as f64)
    );
}
