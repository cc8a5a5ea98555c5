//! Integration of the linearised equation, which carries the error probe.

use super::sizes::Sizes;
use crate::error::Result;
use crate::linalg::{Stack, Vector, combine, mix};
use crate::operator::{Base, Evolution};
use crate::ranks::Ranks;
use crate::stepper::System;

#[derive(Default)]
pub struct ProbeScratch {
    /// Where the probe lands; `Probe::land` takes it from here.
    pub next: Vector,
    pub(super) ends: Vector,
    stages: Vector,
    state: Vector,
    slope: Vector,
    pub(super) input: Vector,
    pub(super) norms: Vec<f64>,
    pub(super) gains: Vec<f64>,
}

impl ProbeScratch {
    /// Classical Runge-Kutta on `next`. Returns the largest `step * radius` that the stages show.
    pub(super) fn integrate(
        &mut self,
        evolution: &mut Evolution<'_>,
        (h, speedup): (f64, f64),
        substeps: usize,
        sizes: &Sizes,
        ranks: &Ranks,
    ) -> Result<f64> {
        let (len, pool) = (self.next.len(), evolution.pool);
        let step = speedup * h / substeps as f64;
        self.stages.reshape(4 * len);
        self.input.reshape(len);
        self.linearise(evolution, h, 0.0)?;
        for substep in 0..substeps {
            for (stage, at) in [0.0, 0.5, 0.5, 1.0].into_iter().enumerate() {
                let elapsed = (substep as f64 + at) * step / speedup;
                if stage % 2 == 1 {
                    self.linearise(evolution, h, elapsed)?;
                }
                let (values, out) = self.stages.split_at_mut(stage * len);
                let terms = [(stage.saturating_sub(1), at * step)];
                let stack = Stack {
                    values,
                    stride: len,
                };
                combine(
                    &self.next,
                    stack,
                    &terms[..stage.min(1)],
                    &mut self.input,
                    pool,
                );
                let base = Base {
                    state: &self.state,
                    slope: &self.slope,
                };
                evolution.tangent(elapsed, &base, &mut self.input, &mut out[..len])?;
            }
            let terms = [
                (0, step / 6.0),
                (1, step / 3.0),
                (2, step / 3.0),
                (3, step / 6.0),
            ];
            let values = &self.stages;
            combine(
                &self.next,
                Stack {
                    values,
                    stride: len,
                },
                &terms,
                &mut self.input,
                pool,
            );
            std::mem::swap(&mut self.next, &mut self.input);
        }
        // The third stage less the second is step / 2 times J applied to the second less the first.
        let (first, rest) = self.stages.split_at_mut(len);
        let (second, third) = rest.split_at_mut(len);
        mix(-1.0, first, 1.0, second);
        mix(-1.0, second, 1.0, &third[..len]);
        let [before, _, after] = sizes.products(first, second, ranks)?;
        // Differences too small to spoil a digit say nothing, being mostly noise.
        let matters = step * step * after > 1e-4;
        Ok(if matters {
            2.0 * (after / before).sqrt()
        } else {
            0.0
        })
    }

    /// The state at `elapsed` by cubic interpolation, and the derivative there.
    fn linearise(&mut self, evolution: &mut Evolution<'_>, h: f64, elapsed: f64) -> Result<()> {
        if evolution.is_linear() {
            return Ok(());
        }
        let (len, x) = (self.next.len(), elapsed / h);
        let rise = x * x * (3.0 - 2.0 * x);
        let bend = h * x * (1.0 - x);
        let terms = [(0, -rise), (1, bend * (1.0 - x)), (2, rise), (3, -bend * x)];
        self.state.reshape(len);
        self.slope.reshape(len);
        let values = &self.ends;
        combine(
            &values[..len],
            Stack {
                values,
                stride: len,
            },
            &terms,
            &mut self.state,
            evolution.pool,
        );
        evolution.rhs(elapsed, &self.state, &mut self.slope)
    }
}
