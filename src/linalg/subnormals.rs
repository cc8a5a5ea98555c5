//! Keeping subnormal numbers out of the step loops.
//!
//! Many processors take a hundred times as long over them. They could be told to flush them to zero,
//! but Rust's code is not defined in that mode.

use super::simd::vectorized;

/// Far below rounding, and far enough above the subnormals that a square stays clear of them.
const TRACE: f64 = 1e-100;

#[inline(always)]
pub fn normal_or_zero(value: f64) -> f64 {
    zero_below(f64::MIN_POSITIVE, value)
}

#[inline(always)]
fn zero_below(level: f64, value: f64) -> f64 {
    if value.abs() < level { 0.0 } else { value }
}

pub fn drop_subnormals(values: &mut [f64]) {
    drop_below(f64::MIN_POSITIVE, values);
}

/// Zeroes what is a mere trace of the largest in each run of `len` values. A mode that decays would
/// otherwise sink into the subnormals, and stay there by rounding.
pub fn drop_traces(values: &mut [f64], len: usize) {
    for run in values.chunks_mut(len) {
        // Sizes are ordered as their bits are, and the largest of those can be found in parallel.
        let largest = vectorized(
            #[inline(always)]
            || (run.iter()).fold(0, |most, value| value.abs().to_bits().max(most)),
        );
        let largest = f64::from_bits(largest).clamp(f64::MIN_POSITIVE / TRACE, f64::MAX);
        drop_below(TRACE * largest, run);
    }
}

fn drop_below(level: f64, values: &mut [f64]) {
    vectorized(
        #[inline(always)]
        || (values.iter_mut()).for_each(|value| *value = zero_below(level, *value)),
    );
}

/// Whether this thread has computed with a subnormal since the last call.
#[cfg(all(test, target_arch = "x86_64"))]
pub fn were_met() -> bool {
    const DENORMAL_FLAG: u32 = 2;
    let mut mode = 0_u32;
    // SAFETY: both instructions access a local, and only a sticky flag changes.
    unsafe {
        std::arch::asm!("stmxcsr [{}]", in(reg) &raw mut mode, options(nostack));
        std::arch::asm!("ldmxcsr [{}]", in(reg) &(mode & !DENORMAL_FLAG), options(nostack));
    }
    mode & DENORMAL_FLAG != 0
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_run_keeps_what_matters_beside_its_own_largest() {
        let mut values = [1.0, -1e-99, 1e-101, 1e-250, -1e-300, 1e-310];
        drop_traces(&mut values, 3);
        assert_eq!(values, [1.0, -1e-99, 0.0, 1e-250, -1e-300, 0.0]);
    }
}
