//! The times of our inverse, banded factors and least squares beside those of libraries.

use crate::linalg::LANES;
use crate::linalg::dense::{Band, Factors, Sparse, inverse, least_squares};
use crate::race;
use lapack_sys::{dgbtrf_, dgbtrs_, dgetrf_, dgetri_, dposv_};
use nalgebra::DMatrix;
use ndarray::Array2;
use std::hint::black_box;

/// Small enough that no rows are exchanged, as in most resolvents.
const SHIFT: f64 = 0.01;

pub fn compare() {
    println!("\nInverse of a Hessenberg matrix, in us: size; ours, LAPACK, nalgebra");
    for size in [8, 16, 32, 64, 96, 160] {
        print_row(&[size], &inverses(size));
    }
    println!("\nBanded LU, in us: size, half width; ours and LAPACK to factor, then to solve");
    for (size, reach) in [
        (128, 2),
        (512, 4),
        (512, 16),
        (1024, 64),
        (4096, 128),
        (1200, 1199),
    ] {
        print_row(&[size, reach], &banded(size, reach));
    }
    println!("\nLeast squares, in us: unknowns; nalgebra as we call it, LAPACK");
    for size in [3, 4, 6, 10, 14, 26] {
        print_row(&[size], &normal_equations(size));
    }
}

fn print_row(sizes: &[usize], seconds: &[f64]) {
    sizes.iter().for_each(|size| print!("{size:6}"));
    seconds
        .iter()
        .for_each(|time| print!("{:10.2}", 1e6 * time));
    println!();
}

fn scrambled(row: usize, column: usize) -> f64 {
    ((row * row + 7 * column * (column + row)) as f64).sin()
}

fn inverses(size: usize) -> [f64; 3] {
    let entry = |i, j| f64::from(i <= j + 1) * scrambled(i, j) + 3.0 * f64::from(i == j);
    let ours = Array2::from_shape_fn((size, size), |(i, j)| entry(i, j));
    let theirs = DMatrix::from_fn(size, size, entry);
    let (n, mut pivots, mut work) = (&(size as i32), vec![0; size], vec![0.0; 64 * size]);
    race(|rival| match rival {
        0 => assert!(black_box(inverse(ours.view())).is_some()),
        1 => {
            let (mut copy, mut info) = (theirs.clone(), 0);
            let (a, pivots) = (copy.as_mut_ptr(), pivots.as_mut_ptr());
            // SAFETY: the arrays have the sizes that are passed.
            unsafe {
                dgetrf_(n, n, a, n, pivots, &mut info);
                dgetri_(n, a, n, pivots, work.as_mut_ptr(), &(64 * n), &mut info);
            }
            assert_eq!(info, 0);
        }
        _ => assert!(black_box(theirs.clone().lu().try_inverse()).is_some()),
    })
}

fn banded(size: usize, reach: usize) -> [f64; 4] {
    let mut matrix = Sparse::default();
    for row in 0..size {
        let columns = row.saturating_sub(reach)..size.min(row + reach + 1);
        matrix.push_row(columns.map(|column| (column, scrambled(row, column))));
    }
    let (band, mut ours, height) = (Band::of(&matrix), Factors::default(), 3 * reach + 1);
    let (mut theirs, mut pivots) = (vec![0.0; height * size], vec![0; size]);
    let [n, k, step] = &[size, reach, height].map(|len| len as i32);
    let (mut x, mut info) = (vec![0.0; size + LANES], 0);
    let factor: [f64; 2] = race(|rival| {
        if rival == 0 {
            return ours.make(&matrix, &band, SHIFT, 1e9).expect("regular");
        }
        theirs.fill(0.0);
        for row in 0..size {
            for &(column, value) in matrix.row(row) {
                let entry = f64::from(row == column) - SHIFT * value;
                theirs[column * height + 2 * reach + row - column] = entry;
            }
        }
        let (a, pivots) = (theirs.as_mut_ptr(), pivots.as_mut_ptr());
        // SAFETY: the arrays have the sizes that are passed.
        unsafe { dgbtrf_(n, n, k, k, a, step, pivots, &mut info) };
        assert_eq!(info, 0);
    });
    let solve: [f64; 2] = race(|rival| {
        x[..size].fill(1.0);
        if rival == 0 {
            return ours.solve(black_box(&mut x));
        }
        let (a, pivots, x) = (theirs.as_ptr(), pivots.as_ptr(), x.as_mut_ptr());
        // SAFETY: the arrays have the sizes that are passed.
        unsafe { dgbtrs_(c"N".as_ptr(), n, k, k, &1, a, step, pivots, x, n, &mut info) };
    });
    [factor[0], factor[1], solve[0], solve[1]]
}

fn normal_equations(size: usize) -> [f64; 2] {
    let entry = |i, j| 1.0 / (1 + i + j) as f64 + f64::from(i == j);
    let gram = DMatrix::from_fn(size, size, entry);
    let (n, mut copy, mut x) = (&(size as i32), gram.clone(), vec![0.0; size]);
    race(|rival| {
        x.fill(1.0);
        if rival == 0 {
            black_box(least_squares(|i, j| gram[(i, j)], 0.0, black_box(&mut x)));
            return;
        }
        copy.copy_from(&gram);
        let (a, x, mut info) = (copy.as_mut_ptr(), x.as_mut_ptr(), 0);
        // SAFETY: the arrays have the sizes that are passed.
        unsafe { dposv_(c"L".as_ptr(), n, &1, a, n, x, n, &mut info) };
        assert_eq!(info, 0);
    })
}
