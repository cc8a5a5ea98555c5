//! Tables made from functions.

use super::{Outcome, Solver, c};
use ahs::*;

/// `count` nodes from one end to the other.
pub fn evenly(from: f64, to: f64, count: u32) -> Vec<f64> {
    Vec::from_iter((0..count).map(|j| from + (to - from) * f64::from(j) / f64::from(count - 1)))
}

impl Solver {
    pub fn table(&self, name: &str, axes: &[&[f64]], values: &[f64], outside: i32) -> Outcome {
        let counts = Vec::from_iter(axes.iter().map(|nodes| nodes.len() as i64));
        self.check(unsafe {
            ahs_bind_table(
                self.raw,
                c(name).as_ptr(),
                counts.as_ptr(),
                axes.concat().as_ptr(),
                values.as_ptr(),
                values.len() as i64,
                outside,
            )
        })
    }

    /// Binds the values of `f`, which are real or complex by their number.
    pub fn tabulate<const PARTS: usize>(
        &self,
        (name, outside): (&str, i32),
        axes: &[&[f64]],
        f: impl Fn(&[f64]) -> [f64; PARTS],
    ) {
        let value = |mut point: usize| {
            f(&Vec::from_iter(axes.iter().map(|nodes| {
                let node = nodes[point % nodes.len()];
                point /= nodes.len();
                node
            })))
        };
        let points = axes.iter().map(|nodes| nodes.len()).product();
        let values = Vec::from_iter((0..points).flat_map(value));
        self.table(name, axes, &values, outside).unwrap();
    }
}
