//! The start of a run: the first basis, and the initial data on it.

use super::hosted::{HEADROOM, HYSTERESIS};
use super::memory::Memory;
use super::{Context, LEAST_LOSS, Run, Surroundings};
use crate::adapt::{Cause, find_basis, project_checked, with_headroom};
use crate::equation::Formula;
use crate::error::{Result, fail};
use crate::field::{self, Basis, Expansion, Sampler};
use crate::ranks::Ranks;
use crate::space::hermite::Axis;

/// The share of the tolerance that the initial data may lose.
pub const INITIAL_SHARE: f64 = 0.03;

/// The order of an axis that was not set, where no search chooses it: the paper's Example 1.
const DEFAULT_ORDER: usize = 40;

impl Run {
    pub fn from_solution(time: f64, solution: Expansion) -> Run {
        // Without ranks this cannot fail, and each call on the run measures them again.
        let mut norms = vec![0.0; solution.layout.fields];
        let _ = field::norms(
            solution.shape(),
            &solution.coefficients,
            &Ranks::default(),
            &mut norms,
        );
        let mut memory = Memory::new(time, &solution, norms);
        memory.has_host_data = true;
        Run {
            time,
            memory,
            solution,
            journal: Default::default(),
            counters: Default::default(),
            work: Box::default(),
        }
    }

    pub fn start(
        t0: f64,
        data: &mut Formula,
        hints: &[Option<Axis>],
        context: &Context<'_>,
    ) -> Result<Run> {
        Run::start_with_margin(t0, data, hints, context.surroundings(), 1.0)
    }

    pub(super) fn start_with_margin(
        t0: f64,
        data: &mut Formula,
        hints: &[Option<Axis>],
        around: Surroundings<'_>,
        margin: f64,
    ) -> Result<Run> {
        let Surroundings {
            limits,
            ranks,
            pool,
            ..
        } = around;
        let (layout, dimension) = (around.names.layout(), around.names.coordinates.len());
        let hint = |axis: usize| hints.get(axis).copied().flatten();
        let hinted = |basis: &Basis| -> Basis {
            basis
                .iter()
                .enumerate()
                .map(|(k, &axis)| hint(k).unwrap_or(axis))
                .collect()
        };
        let order = if around.keeps_tolerance() {
            0
        } else {
            DEFAULT_ORDER
        };
        let given = hinted(
            &std::iter::repeat_n(
                Axis {
                    order,
                    ..Axis::default()
                },
                dimension,
            )
            .collect(),
        );
        let mut sampler = data.at(t0, pool);
        let is_zero = !ranks.any((0..layout.fields).any(|field| !sampler.is_zero(field)))?;
        let (solution, errors) = if is_zero {
            limits.check(&given, layout)?;
            (Expansion::zero(given, layout), Vec::new())
        } else if !around.keeps_tolerance() && (0..dimension).all(|axis| hint(axis).is_some()) {
            let found = project_checked(&mut sampler, &given, limits, ranks, pool)?;
            (found.expansion, found.errors)
        } else {
            let goal = (INITIAL_SHARE * margin * around.settings.tolerance).max(LEAST_LOSS);
            let floors = vec![0.0; layout.fields];
            let Some(mut found) =
                find_basis(&mut sampler, hints, goal, &floors, limits, ranks, pool)?
            else {
                fail!(
                    NotFound,
                    "the initial data is zero wherever it was sampled; say where it lies with \
                     ahs_set_basis before ahs_set_initial, or write '= 0' if it is zero"
                );
            };
            if !around.keeps_tolerance() {
                let roomy = with_headroom(&found.expansion.basis, HEADROOM, layout, limits);
                found = project_checked(&mut sampler, &hinted(&roomy), limits, ranks, pool)?;
            }
            (found.expansion, found.errors)
        };
        let mut run = Run::from_solution(t0, solution);
        run.measure_norms(ranks)?;
        (run.memory.margin, run.memory.has_host_data) = (margin, false);
        run.memory.start_norm = run.memory.largest_norm();
        run.memory.ledger.add_fine(Cause::Initial, errors);
        if around.keeps_tolerance() {
            // So that `ahs_step` can be called at once.
            run.resize(with_headroom(
                &run.solution.basis,
                HEADROOM + HYSTERESIS,
                layout,
                limits,
            ));
            run.memory.is_roomy = true;
        }
        Ok(run)
    }
}
