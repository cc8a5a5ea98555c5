//! BLAS against our tiles, bit for bit: the independence of the number of threads rests on that.

use super::route::{DEEPEST, Kernels};
use super::simd::with_best_simd;
use super::tests::{Noise, assert_close};
use super::*;
use ndarray::{Array2, ArrayView2, s};

/// Runs `work` by tiles and by BLAS on copies of `start`. Kernels that get no work may round apart.
#[track_caller]
fn assert_alike(start: &[f64], is_routed: bool, mut work: impl FnMut(bool, &mut [f64])) {
    let (mut ours, mut theirs) = (start.to_vec(), start.to_vec());
    work(false, &mut ours);
    work(true, &mut theirs);
    for (ours, theirs) in ours.into_iter().zip(theirs) {
        assert_close(theirs, ours, if is_routed { 0.0 } else { 1e-12 });
    }
}

#[test]
fn blas_changes_no_bit_of_a_product() {
    let (mut noise, is_routed) = (Noise(1), Kernels::in_use() != Kernels::Other);
    for rows in (1..15).chain([61, 130]) {
        for (columns, depth) in [(8, 1), (8, 300), (24, 17), (72, 64), (136, 2 * DEEPEST + 3)] {
            let (left, right) = (noise.take(rows * depth), noise.take(depth * columns));
            let start = noise.take(rows * (columns + 3));
            // BLAS cannot read the last, whose rows overlap.
            for left in [
                Strided::by_rows(&left, depth),
                Strided::by_columns(&left, rows),
                Strided::by_rows(&left, depth / 2),
            ] {
                let product = Product {
                    rows,
                    columns,
                    depth,
                    left,
                    right: &right,
                    right_row: columns,
                };
                for add in [false, true] {
                    assert_alike(&start, is_routed, |by_blas, out| {
                        with_best_simd!(|simd| match by_blas {
                            true => product.by_blas(simd, -0.3, add, out, columns + 3),
                            false => product.by_tiles(simd, -0.3, add, out, columns + 3),
                        })
                    });
                }
            }
        }
    }
}

fn check_folded<S: pulp::Simd>(simd: S, modes: usize, points: usize, lines: usize) {
    let (mut noise, is_routed) = (Noise(2), Kernels::in_use() != Kernels::Other);
    let (table_row, width) = (staggered(points), padded(lines));
    let mut table = noise.take(points * table_row);
    // Tables to expand with reach past the middle, where the tiles count on the symmetry.
    for (mode, row) in table.chunks_mut(table_row).enumerate() {
        let sign = if mode % 2 == 0 { 1.0 } else { -1.0 };
        for point in 0..points.div_ceil(2) {
            row[points - 1 - point] = sign * row[point];
        }
        if points % 2 == 1 && sign < 0.0 {
            row[points / 2] = 0.0;
        }
    }
    let folded = Folded {
        modes,
        points,
        table: &table,
        table_row,
    };
    let (from, start) = (noise.take(width * table_row), noise.take(width * table_row));
    let scratch = &mut Vector::default();
    scratch.assign(&vec![f64::NAN; 1 << 19]);
    assert_alike(&start, is_routed, |by_blas, to| match by_blas {
        true => folded.expand_rows_by_blas(simd, lines, &from, 0.3, to),
        false => folded.expand_rows_with(simd, lines, &from, 0.3, to),
    });
    assert_alike(&start, is_routed, |by_blas, to| match by_blas {
        true => folded.reduce_rows_by_blas(simd, lines, &from, 0.3, to, scratch),
        false => folded.reduce_rows_with(simd, lines, &from, 0.3, to, scratch),
    });
    let from = ArrayView2::from_shape((points, width), &from).unwrap();
    assert_alike(&start, is_routed, |by_blas, to| {
        let to = ndarray::ArrayViewMut2::from_shape((points, width), to).unwrap();
        match by_blas {
            true => folded.expand_columns_by_blas(simd, to, scratch),
            false => folded.expand_columns_with(simd, to, scratch),
        }
    });
    assert_alike(&start, is_routed, |by_blas, to| {
        let to = ndarray::ArrayViewMut2::from_shape((modes, width), to).unwrap();
        match by_blas {
            true => folded.reduce_columns_by_blas(simd, from, to, scratch),
            false => folded.reduce_columns_with(simd, from, to, scratch),
        }
    });
}

#[test]
fn blas_changes_no_bit_of_a_folded_product() {
    for points in (8..20usize).chain([37, 64, 130, 2 * DEEPEST - 1, 2 * DEEPEST]) {
        for modes in [2, 2 * points / 3, points] {
            for lines in [1, 2, 11, 103] {
                with_best_simd!(|simd| check_folded(simd, modes, points, lines));
            }
        }
    }
}

#[test]
fn a_product_in_pieces_is_the_plain_one_in_any_layout() {
    let a = Array2::from_shape_fn((70, 150), |(i, j)| ((3 * i + j) % 7) as f64);
    let b = Array2::from_shape_fn((150, 131), |(i, j)| ((i + 5 * j) % 11) as f64);
    for (a, b) in [
        (a.view(), b.view()),
        (b.t(), a.t()),
        (a.slice(s![.., ..;2]), b.slice(s![..75, ..])),
        (a.slice(s![..1, ..1]), b.slice(s![..1, ..])),
    ] {
        let mut c = Array2::ones((a.nrows(), b.ncols()));
        dense::add_product(a, b, c.view_mut());
        let entry = |(i, j)| 1.0 + dense::dot(&a.row(i).to_vec(), &b.column(j).to_vec());
        assert_eq!(c, Array2::from_shape_fn(c.dim(), entry));
    }
}
