//! Our matrix products and factors beside those of OpenBLAS and `nalgebra`.

// `linalg` is not public, so it is compiled in, with much that is not needed here.
#![allow(dead_code, unused_imports, unused_macros)]

#[path = "../../src/error.rs"]
mod error;
mod factors;
#[path = "../../src/linalg/mod.rs"]
mod linalg;
mod products;
#[path = "../../src/refusal.rs"]
mod refusal;

use linalg::route::Kernels;
use {blas_src as _, openblas_src as _};

/// Reading the clock takes under a hundredth of a batch this long.
const BATCH_SECONDS: f64 = 5e-5;

/// For one comparison, which also has at least this many rounds.
const BUDGET_SECONDS: f64 = 0.04;
const LEAST_ROUNDS: usize = 5;

fn thread_seconds() -> f64 {
    // SAFETY: zeros are a valid time, which the call overwrites.
    let time = unsafe {
        let mut time = std::mem::zeroed();
        libc::clock_gettime(libc::CLOCK_THREAD_CPUTIME_ID, &mut time);
        time
    };
    time.tv_sec as f64 + 1e-9 * time.tv_nsec as f64
}

/// The best time of `work(rival)` for each rival. They take turns, so that noise hits all alike.
fn race<const RIVALS: usize>(mut work: impl FnMut(usize)) -> [f64; RIVALS] {
    let (begin, mut best, mut rounds) = (thread_seconds(), [f64::INFINITY; RIVALS], 0);
    while rounds < LEAST_ROUNDS || thread_seconds() - begin < BUDGET_SECONDS {
        for (rival, best) in best.iter_mut().enumerate() {
            let (batch, start) = (1 + (BATCH_SECONDS / *best) as u32, thread_seconds());
            (0..batch).for_each(|_| work(rival));
            let seconds = (thread_seconds() - start) / f64::from(batch);
            // In a virtual machine this clock can stand still for a whole batch.
            if seconds > 0.0 {
                *best = best.min(seconds);
            }
        }
        rounds += 1;
    }
    best
}

fn main() {
    println!("Kernels of OpenBLAS: {:?}", Kernels::in_use());
    match Kernels::in_use() {
        // So that OPENBLAS_CORETYPE=Haswell shows a processor without AVX-512.
        #[cfg(target_arch = "x86_64")]
        Kernels::Avx2 => products::compare(pulp::x86::V3::try_new().expect("AVX2")),
        _ => linalg::with_best_simd!(|simd| products::compare(simd)),
    }
    factors::compare();
}
