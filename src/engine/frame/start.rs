//! The start of a run: the first basis, and the initial data on it.

use super::state::FrameState;
use crate::control::{HEADROOM, HYSTERESIS, LEAST_LOSS, with_headroom};
use crate::equation::Formula;
use crate::error::{Error, Result, Status};
use crate::estimate::{Cause, largest};
use crate::field::{Basis, Expansion, Sampler};
use crate::search::{find_basis, project_checked};
use crate::space::hermite::Axis;
use crate::surroundings::Surroundings;

/// The share of the tolerance that the initial data may lose.
pub const INITIAL_SHARE: f64 = 0.03;

/// The order of an axis that was not set, where no search chooses it: the paper's Example 1.
const DEFAULT_ORDER: usize = 40;

/// The state at `t0` of a run that aims at `margin` times the tolerance.
#[inline(never)]
pub fn start(
    t0: f64,
    data: &mut Formula,
    hints: &[Option<Axis>],
    around: Surroundings<'_>,
    margin: f64,
) -> Result<Box<FrameState>> {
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
        let Some(mut found) = find_basis(&mut sampler, hints, goal, &floors, limits, ranks, pool)?
        else {
            return Err(not_found());
        };
        if !around.keeps_tolerance() {
            let roomy = with_headroom(&found.expansion.basis, HEADROOM, layout, limits);
            found = project_checked(&mut sampler, &hinted(&roomy), limits, ranks, pool)?;
        }
        (found.expansion, found.errors)
    };
    let mut state = Box::new(FrameState::from_solution(t0, solution));
    let (controllers, u) = (&mut state.memory.controllers, &mut state.memory.u);
    u.measure_norms(ranks)?;
    (u.budget.margin, u.has_host_data) = (margin, false);
    u.budget.ledger.add_fine(Cause::Initial, errors);
    state.memory.trend.start_norm = largest(&u.budget.norms);
    if around.keeps_tolerance() {
        // So that `ahs_step` can be called at once.
        let widths = HEADROOM + HYSTERESIS;
        u.resize(with_headroom(&u.solution.basis, widths, layout, limits));
        controllers.tolerance.headroom.is_included = true;
    }
    Ok(state)
}

pub fn not_found() -> Error {
    Error::new(
        Status::NotFound,
        "the initial data is zero wherever it was sampled; say where it lies with \
         ahs_set_basis before ahs_set_initial, or write '= 0' if it is zero",
    )
}
