//! Columns of any length, by `rustfft`.

use super::columns::Columns;
use num_complex::Complex64;
use rustfft::FftPlanner;
use std::sync::Arc;

pub struct GeneralPlan(Arc<dyn rustfft::Fft<f64>>);

impl GeneralPlan {
    pub fn new(len: usize) -> Self {
        // A planner builds on its earlier plans, so a shared one would make rounding depend on them.
        GeneralPlan(FftPlanner::new().plan_fft_forward(len))
    }

    /// The forward transform of the first `count` columns, times `factor`. It may be in place.
    ///
    /// # Safety
    /// Both must have as many rows as the plan's length.
    pub unsafe fn run(
        &self,
        count: usize,
        [from, to]: [Columns; 2],
        factor: f64,
        scratch: &mut Vec<Complex64>,
    ) {
        let len = self.0.len();
        scratch.resize(
            scratch.len().max(len + self.0.get_inplace_scratch_len()),
            Complex64::ZERO,
        );
        let (line, spare) = scratch.split_at_mut(len);
        for column in 0..count {
            let (from, to) = (from.shifted(column), to.shifted(column));
            // SAFETY: the caller's promise.
            unsafe {
                for (row, value) in line.iter_mut().enumerate() {
                    *value = Complex64::new(
                        *from.re.add(row * from.step),
                        *from.im.add(row * from.step),
                    );
                }
                self.0.process_with_scratch(line, spare);
                for (row, value) in line.iter().enumerate() {
                    *to.re.add(row * to.step) = factor * value.re;
                    *to.im.add(row * to.step) = factor * value.im;
                }
            }
        }
    }
}
