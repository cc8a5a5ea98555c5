//! The rate of the transforms beside that of a large matrix product by BLAS, and our FFT beside `rustfft`.

// The transforms are not public, so their layers are compiled in, with much that is not needed here.
#![allow(dead_code, unused_imports, unused_macros)]

#[path = "../src/error.rs"]
mod error;
#[path = "../src/field/mod.rs"]
mod field;
#[path = "../src/host.rs"]
mod host;
#[path = "../src/linalg/mod.rs"]
mod linalg;
#[path = "../src/ranks.rs"]
mod ranks;
#[path = "../src/refusal.rs"]
mod refusal;
#[path = "../src/space/mod.rs"]
mod space;

#[cfg(feature = "openblas")]
use {blas_src as _, openblas_src as _};

use field::{Layout, MAX_DIMENSION, Shape, Transform};

use linalg::{Direction, Fft, Lines, Pool, Vector};
use ndarray::Array2;
use ndarray::linalg::general_mat_mul;
use std::hint::black_box;
use std::time::Instant;

/// The best of a second's worth of batches.
fn best_seconds(batch: u32, mut work: impl FnMut()) -> f64 {
    let (begin, mut best) = (Instant::now(), f64::INFINITY);
    while begin.elapsed().as_secs_f64() < 1.0 {
        let start = Instant::now();
        (0..batch).for_each(|_| work());
        best = best.min(start.elapsed().as_secs_f64() / f64::from(batch));
    }
    best
}

/// Operations per second, counting only those done: folding by parity saves half of a dense product.
fn transform_rate(modes: usize, dimension: usize, complex: bool, batch: u32) -> f64 {
    let layout = Layout {
        fields: 1,
        members: 1,
        complex,
    };
    let shape = Shape::new(std::iter::repeat_n(modes, dimension), layout);
    let mut transform = Transform::new(shape, [modes; MAX_DIMENSION]);
    let mut coefficients = Vector::zeros(shape.len());
    let mut values = Vector::zeros(transform.node_shape().len());
    field::from_host(shape, &vec![1.0; shape.host_len()], &mut coefficients);
    let pool = Pool::default();
    let seconds = best_seconds(batch, || {
        transform.to_nodes(black_box(&coefficients), 1.0, &mut values, &pool);
        transform.to_modes(black_box(&values), 1.0, &mut coefficients, &pool);
    });
    (2 * dimension * modes * shape.host_len()) as f64 / seconds
}

/// Of the lines of `len` points in a complex field, by our kernel and by `rustfft`.
fn fft_seconds(len: usize, slabs: usize, inner: usize) -> [f64; 2] {
    let lines = Lines {
        slabs,
        inner,
        slab_len: len * inner,
    };
    let (mut values, mut scratch) = (Vector::zeros(2 * slabs * len * inner), Vec::new());
    let pool = Pool::default();
    [true, false].map(|takes_columns| {
        let fft = Fft::new(len, takes_columns);
        best_seconds(20, || {
            fft.complex(
                Direction::Forward,
                lines,
                black_box(&mut values),
                &mut scratch,
                &pool,
            )
        })
    })
}

fn main() {
    for (name, len, slabs, inner) in [
        ("one row of 384", 384, 1, 1),
        ("one row of 4096", 4096, 1, 1),
        ("64 rows of 64", 64, 64, 1),
        ("2304 columns of 48", 48, 1, 2304),
    ] {
        let [ours, theirs] = fft_seconds(len, slabs, inner);
        println!(
            "FFT of {name}: {:.2} us, {:.2} times that by rustfft",
            1e6 * ours,
            theirs / ours
        );
    }
    let size = 1024;
    let factor = Array2::<f64>::ones((size, size));
    let mut product = factor.clone();
    let seconds = best_seconds(1, || {
        general_mat_mul(1.0, &factor, &factor, 0.0, &mut product)
    });
    let peak = 2.0 * (size as f64).powi(3) / seconds;
    println!("GEMM of {size}^3: {:.1} GFLOP/s", peak / 1e9);
    for (name, rate) in [
        ("64^3, real", transform_rate(64, 3, false, 1)),
        ("order 128, complex", transform_rate(129, 1, true, 100)),
    ] {
        println!(
            "transform of {name}: {:.1} GFLOP/s, {:.0}% of that",
            rate / 1e9,
            100.0 * rate / peak
        );
    }
}
