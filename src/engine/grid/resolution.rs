//! Detail of initial data between the nodes of a periodic axis.
//!
//! The search for data covers the open axes only. On a periodic one, a harmonic that is too high
//! passes for a lower one, and a narrow bump for nothing, and neither shows in a guard band.

use super::call::GridEngine;
use crate::equation::{Interval, Program, Track, Tube};
use crate::error::Result;
use crate::estimate::SMALLEST_NORM;
use crate::field::combine_norms;
use crate::field::grid::{Side, sample, translate};
use crate::space::{GridAxis, Kind, MAX_DIMENSION, Picture, Space, fourier};
use crate::surroundings::Surroundings;

/// A difference between the nodes tells of an alias if it is this many times what the guard bands
/// account for.
const UNEXPLAINED: f64 = 4.0;

/// A bound function or a table is read at this many points of a period, or as many as this size of
/// the grid allows.
const OPAQUE_POINTS: (usize, usize) = (4096, 1 << 18);

/// Bounds can be far too wide, so they refine a grid only up to this size.
const MOST_BOUNDED: usize = 1 << 22;

/// Evaluates the solution on a tensor grid.
pub type Fill<'a> = &'a mut dyn FnMut(&[&[f64]], &mut [f64]) -> Result<()>;

fn periodic_axes(space: &Space) -> impl Iterator<Item = usize> + '_ {
    (0..space.len()).filter(|&index| space[index].kind == Kind::Periodic)
}

fn size(space: &Space) -> usize {
    space.iter().map(|axis| axis.points).product()
}

fn double(index: usize, axis: &mut GridAxis) {
    *axis = axis.with_points(axis.kind.good_count(index, 2 * axis.points));
}

/// The first grid for data that nothing but samples can tell about.
pub fn for_opaque_data(mut space: Space, copies: usize) -> Space {
    while let Some(index) = periodic_axes(&{ space }).min_by_key(|&index| space[index].points)
        && space[index].points < OPAQUE_POINTS.0
        && 2 * copies * size(&space) <= OPAQUE_POINTS.1
    {
        double(index, &mut space[index]);
    }
    space
}

impl GridEngine<'_> {
    /// A finer grid, if the present one misses detail of the data, whose values it has inspected.
    /// `formula` is given unless a finer grid has been seen to hold that.
    pub(super) fn finer_for_data(
        &mut self,
        (formula, time): (Option<&Program>, f64),
        fill: Fill<'_>,
        around: Surroundings<'_>,
    ) -> Result<Option<Space>> {
        let (space, mut is_coarse) = (self.state.space, [0.0; MAX_DIMENSION]);
        if periodic_axes(&space).next().is_none() {
            return Ok(None);
        }
        if let Some(formula) = formula.filter(|_| size(&space) < MOST_BOUNDED) {
            is_coarse = (self.hidden_in(formula, time)).map(|norm| f64::from(norm > self.level()));
        }
        for index in periodic_axes(&space) {
            is_coarse[index] += f64::from(self.is_aliased(index, fill, around)?);
        }
        around.ranks.max(&mut is_coarse)?;
        let mut finer = space;
        for index in periodic_axes(&space).filter(|&index| is_coarse[index] > 0.0) {
            double(index, &mut finer[index]);
        }
        // Of a jump something is hidden at any spacing, and the guard bands tell of that.
        let is_possible = finer.iter().all(|axis| axis.points <= fourier::MAX_POINTS);
        Ok(Some(finer).filter(|finer| *finer != space && (is_possible || !self.overflows())))
    }

    fn overflows(&self) -> bool {
        self.work.profile.missing(&self.levels()).overflow > 1.0
    }

    fn hidden_in(&mut self, formula: &Program, time: f64) -> [f64; MAX_DIMENSION] {
        let track = |axis: &GridAxis| Track {
            is_periodic: axis.kind == Kind::Periodic,
            ..Track::still(axis.center, axis.reach(), axis.bandwidth())
        };
        let sizes = self.work.equation.sizes.sizes.iter();
        let sizes = Vec::from_iter(sizes.map(|size| size.max(SMALLEST_NORM)));
        let tube = Tube {
            time: Interval::point(time),
            gap: 0.0,
            tracks: &Vec::from_iter(self.state.space.iter().map(track)),
            norms: &sizes,
            sizes: &sizes,
            share: &|_, _| 1.0,
            integrals: &[],
            members: self.state.layout.members,
            parts: self.state.layout.parts(),
            aliases_waves: true,
            negligible: self.level(),
        };
        self.scout.look_at_data(formula, &tube)
    }

    /// Whether the data differs from its interpolant between the nodes of this axis.
    fn is_aliased(
        &mut self,
        index: usize,
        fill: Fill<'_>,
        around: Surroundings<'_>,
    ) -> Result<bool> {
        let (allowed, state, work) = (self.levels().allowed, &*self.state, &mut *self.work);
        let (mut between, mut expected, mesh) =
            (state.space, state.values.clone(), &mut work.equation.mesh);
        between[index] = between[index].offset_by(fourier::OFF_NODE);
        let (spaces, form) = ([state.space, between], (Picture::POSITION, state.layout));
        translate(
            &mut mesh.transforms,
            spaces,
            form,
            &mut expected,
            around.pool,
        );
        let found = around
            .ranks
            .agree(sample(&between, state.layout, around.pool, fill))?;
        let mut misses = state.deviations.clone();
        mesh.norms(&found, &expected, &mut misses);
        combine_norms(around.ranks, &mut misses)?;
        let beyond = [Side::Low, Side::High].map(|side| work.profile.beyond(index, side));
        let explained = UNEXPLAINED * allowed[Side::High as usize].max(beyond.iter().sum());
        let mut fields = misses.iter().zip(&work.equation.sizes.sizes);
        Ok(fields.any(|(&miss, size)| miss > explained * size))
    }
}
