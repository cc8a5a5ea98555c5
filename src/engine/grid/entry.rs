//! Bringing a solution onto its first grid.

use super::call::GridEngine;
use super::resolution::{Fill, for_opaque_data};
use super::sources::extents_of;
use super::state::{GridMethod, GridState};
use super::workspace::GridWork;
use crate::control::{Look, Meter, Reach, disc, is_faint};
use crate::equation::Program;
use crate::error::Result;
use crate::estimate::{Budget, FITTED_SHARE, Trend};
use crate::field::grid::{Extents, HERMITE_GUARD, Side, check_seams, sample};
use crate::field::{Basis, Layout, combine_norms};
use crate::linalg::{Vector, norm};
use crate::search::region_volume;
use crate::space::hermite::Axis;
use crate::space::{GridAxis, Kind, Shape};
use crate::surroundings::Surroundings;

/// Grids that are tried. The first is a guess, the second is fitted, and a further one has grown.
const MOST_GRIDS: usize = 24;

/// A grid is fitted again if the fit has cut its cost to this share.
const REFITTED_BELOW: f64 = 0.15;

/// A periodic axis starts with this many points, unless its data is known to need more.
const FIRST_PERIODIC_POINTS: usize = 16;

/// Errors from before are mostly a loose bound, so only this share of them goes into the twin.
const INHERITED_SHARE: f64 = 0.3;

/// A solution that is not on a grid yet.
pub struct Origin<'a> {
    /// The least Hermite functions that hold it.
    pub basis: Basis,
    pub layout: Layout,
    pub time: f64,
    pub fill: Fill<'a>,
    /// What `fill` evaluates, if that has not been searched along the periodic axes.
    pub formula: Option<&'a Program>,
    pub budget: &'a Budget,
    pub trend: &'a Trend,
}

/// Fails with `None` in place of a grid whose stages would each cost more than `most`.
pub fn enter(
    origin: Origin<'_>,
    (method, most): (GridMethod, f64),
    work: &mut GridWork,
    around: Surroundings<'_>,
) -> Result<Option<GridState>> {
    let Origin {
        basis,
        layout,
        time,
        fill,
        mut formula,
        ..
    } = origin;
    let mut state = GridState::empty(layout, origin.budget.clone(), origin.trend.clone());
    state.defects.inherited = origin.budget.settled_parts();
    state.space = (basis.iter().enumerate())
        .map(|(index, axis)| own_axis(index, axis, around))
        .collect();
    let mut meter = Meter::default();
    work.forget_buffers();
    let mut engine = GridEngine::new(&mut state, work, around, &mut meter);
    engine.rules = engine.work.rules(&engine.state.space, method, around)?;
    engine.classify(around)?;
    let level = engine.level();
    let first_extents = first_extents(&engine, &basis);
    let mut space = engine.rules.place(&engine.state.space, &first_extents);
    if engine.rules.cost(&space) > most {
        return Ok(None);
    }

    if around.ranks.any(formula.is_some_and(Program::has_calls))? {
        let mut copies = [(layout.fields * layout.members) as f64];
        around.ranks.max(&mut copies)?;
        space = for_opaque_data(space, copies[0] as usize);
    }

    let mut is_fitted = false;
    for tries in 0.. {
        around
            .limits
            .check_grid(&space, layout, method == GridMethod::Multistep)?;
        let old = std::mem::replace(&mut engine.state.space, space);
        engine.work.equation.mesh.move_to(space);
        engine.state.values =
            around
                .ranks
                .agree(sample(&space, layout, around.pool, &mut *fill))?;
        engine.measure_norms(around, time)?;
        if tries == 0 {
            let terms = (
                "the initial data",
                around.settings.tolerance,
                &around.names.coordinates[..],
            );
            check_seams(&space, terms, |points, values| {
                let shape = Shape::new(points.iter().map(Vec::len), layout);
                values.reshape(shape.len());
                fill(&Vec::from_iter(points.iter().map(Vec::as_slice)), values)?;
                if around.names.background.is_some() {
                    // A departure may be only rounding, so its jump is held against the whole.
                    let root = region_volume(&basis, around).sqrt();
                    let norms = &engine.state.budget.norms;
                    for (field, norm) in values.chunks_mut(shape.field_len()).zip(norms) {
                        field.iter_mut().for_each(|value| *value += norm / root);
                    }
                }
                Ok(shape)
            })?;
        }
        engine.inspect(around, false)?;
        if let Some(finer) = engine.finer_for_data((formula, time), fill, around)? {
            (space, is_fitted) = (finer, is_fitted && tries >= MOST_GRIDS);
            continue;
        }
        formula = None;
        let levels = engine.levels();
        let (state, profile) = (&mut *engine.state, &engine.work.profile);
        let missing = profile.missing(&levels);
        let overflows = missing.overflow > 1.0 || missing.is_blind;
        if !is_fitted && is_faint(profile, &levels) {
            state.reach = Reach::new(first_extents.iter().copied());
            break;
        } else if !is_fitted {
            let extents = (0..space.len())
                .map(|axis| profile.with_harmonics(axis, profile.fitted_extents(axis, &levels)));
            state.reach = Reach::new(extents);
        } else {
            state.reach.moved(&old, &space);
        }
        if overflows {
            state
                .reach
                .observe(&space, profile, &levels, Look::Overflow);
        }
        space = engine.wanted_space();
        let is_settled = !overflows && (is_fitted || space == engine.state.space);
        if is_settled || tries >= MOST_GRIDS {
            break;
        }
        // The wide guard bands of a far finer grid leave a fit too loose.
        is_fitted |=
            engine.rules.cost(&space) > REFITTED_BELOW * engine.rules.cost(&engine.state.space);
    }

    let missing = engine.work.profile.missing(&engine.levels());
    let solution = std::mem::take(&mut engine.state.values);
    let mut values = Vector::zeros(2 * solution.len());
    values
        .chunks_mut(solution.len())
        .for_each(|copy| copy.copy_from_slice(&solution));
    let inherited: f64 = engine.state.defects.inherited.iter().sum();
    let amount = (INHERITED_SHARE * inherited)
        .max(FITTED_SHARE * level)
        .max(missing.norm);
    engine.seed(amount, &mut values, around)?;
    engine.state.values = values;
    engine.state.defects.note_missing(&missing);
    engine.state.set_method(method, around.pool);
    engine.leave_long_matrices(around)?;
    engine.state.expect_sizes(&origin.budget.reached);
    engine.post_errors();
    Ok(Some(state))
}

/// The grid axis with the functions of `axis`, less their chirp; or the period that was set.
fn own_axis(index: usize, axis: &Axis, around: Surroundings<'_>) -> GridAxis {
    let (frame, period) = (axis.frame, around.settings.period[index]);
    if period > 0.0 {
        return GridAxis {
            kind: Kind::Periodic,
            points: FIRST_PERIODIC_POINTS,
            center: around.settings.period_center[index],
            scale: FIRST_PERIODIC_POINTS as f64 / period,
            wavenumber: 0.0,
        };
    }
    GridAxis {
        kind: Kind::Hermite,
        points: Kind::Hermite.good_count(index, axis.modes() + HERMITE_GUARD),
        center: frame.center,
        scale: frame.scale,
        wavenumber: frame.wavenumber,
    }
}

/// Extents that surely hold the functions of `basis`.
fn first_extents(engine: &GridEngine<'_>, basis: &Basis) -> Vec<Extents> {
    let (own, level) = (engine.state.space, FITTED_SHARE * engine.level());
    let extents = |index: usize| -> Extents {
        let (axis, mut extents) = (basis[index], extents_of(&basis[index], level));
        let is_held =
            axis.frame.chirp == 0.0 && (engine.rules.takes_carrier || axis.frame.wavenumber == 0.0);
        extents[Side::Order as usize] = match is_held {
            true => axis.modes() as f64,
            false => disc(&own[index], &extents),
        };
        extents
    };
    (0..own.len()).map(extents).collect()
}

impl GridEngine<'_> {
    /// Takes the norms from a solution that is alone in `values`.
    fn measure_norms(&mut self, around: Surroundings<'_>, time: f64) -> Result<()> {
        let (state, mut weighed) = (&mut *self.state, Vector::default());
        (self.work.equation.mesh.quadratures).weigh(&state.values, &[], &mut weighed);
        let fields = weighed.chunks(weighed.len() / state.layout.fields);
        let norms = &mut state.budget.norms;
        *norms = fields.map(norm).collect();
        combine_norms(around.ranks, norms)?;
        if around.names.background.is_some() {
            self.lookout.values.assign(&state.values);
            (self.lookout).measure_wholes((&self.work.equation.mesh, time), around, norms)?;
        }
        self.size_present_state();
        Ok(())
    }
}
