//! A background on the grid, where it adds to the norm that errors are relative to.

use crate::equation::Formula;
use crate::error::Result;
use crate::field::grid::sample;
use crate::field::{Sampler, combine_norms};
use crate::linalg::{Vector, mix, norm};
use crate::operator::collocation::Mesh;
use crate::search::Watch;
use crate::space::Space;
use crate::surroundings::Surroundings;

/// Code and buffers for one call.
#[derive(Default)]
pub(super) struct Lookout {
    pub watch: Watch,
    pub floors: Vec<f64>,
    pub background: Option<Formula>,
    /// The background at the nodes of this grid, and the norm of each of its fields.
    sampled: (Space, Vector, Vec<f64>),
    /// The solution at the nodes.
    pub values: Vector,
    weighed: Vector,
}

impl Lookout {
    /// Puts into `norms` that of each unknown that has a background, over the grid at time `t`.
    /// `values` come in as the departures.
    pub fn measure_wholes(
        &mut self,
        (mesh, t): (&Mesh, f64),
        around: Surroundings<'_>,
        norms: &mut [f64],
    ) -> Result<()> {
        let background = match &mut self.background {
            Some(background) => background,
            none => none.insert(around.names.compile_background()?),
        };
        let (space, values, own) = &mut self.sampled;
        let (pool, len) = (around.pool, mesh.shape().field_len());
        if around
            .ranks
            .any(space != mesh.space() || !background.is_steady())?
        {
            let fill =
                |axes: &[&[f64]], out: &mut _| background.at(t, pool).on_grid(axes, false, out);
            *values = (around.ranks).agree(sample(mesh.space(), mesh.layout, pool, fill))?;
            mesh.quadratures.weigh(values, &[], &mut self.weighed);
            own.clear();
            own.extend(self.weighed.chunks(len).map(norm));
            around.ranks.max(own)?;
            *space = *mesh.space();
        }
        mix(1.0, &mut self.values, 1.0, values);
        mesh.quadratures.weigh(&self.values, &[], &mut self.weighed);
        let fields = self.weighed.chunks(len).zip(norms.chunks_mut(1)).zip(own);
        for ((whole, found), _) in fields.filter(|(_, own)| **own > 0.0) {
            found[0] = norm(whole);
            combine_norms(around.ranks, found)?;
        }
        Ok(())
    }
}
