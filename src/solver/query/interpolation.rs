//! What a grid misses of an expression.

use crate::error::Result;
use crate::field::grid::{Quadratures, interpolated, sample};
use crate::field::{Sampler, combine_norms};
use crate::linalg::{Vector, norm};
use crate::solver::Setup;
use crate::space::{GridAxis, Kind, Space};

/// Copies of the expression's values that the comparison holds.
const COPIES: f64 = 4.0;

/// With twice the wavenumbers, and twice the reach unless it is periodic.
fn doubled((index, axis): (usize, &GridAxis)) -> GridAxis {
    let points = (axis.kind).good_count(
        index,
        axis.points * if axis.kind == Kind::Periodic { 2 } else { 4 },
    );
    let refinement = match axis.kind {
        Kind::Hermite => 1.0,
        Kind::Window => 2.0,
        Kind::Periodic => points as f64 / axis.points as f64,
    };
    GridAxis {
        points,
        scale: refinement * axis.scale,
        wavenumber: 0.0,
        ..*axis
    }
}

/// The L2 distance of an expression from its interpolant on `space`, as far as a doubled grid sees it.
pub(super) fn interpolation_error(
    expression: &mut dyn Sampler,
    space: &Space,
    setup: &Setup,
) -> Result<f64> {
    let (layout, pool) = (expression.layout(), &setup.pool);
    let larger: Space = space.iter().enumerate().map(doubled).collect();
    setup.limits.check_memory(larger.shape(layout), COPIES)?;
    let mut on = |space: &Space| {
        sample(space, layout, pool, |axes, out| {
            expression.on_grid(axes, false, out)
        })
    };
    let (values, exact) = (on(space)?, on(&larger)?);
    let interpolated = interpolated((space, &larger), layout, values, pool)?;
    let mut weighed = Vector::default();
    Quadratures::new(&larger).weigh(&exact, &interpolated, &mut weighed);
    let mut error = [norm(&weighed)];
    combine_norms(&setup.ranks, &mut error).map(|()| error[0])
}
