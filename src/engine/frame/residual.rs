//! The right-hand side on more modes and nodes than a step uses, which shows what the step missed.

use crate::engine::not_finite;
use crate::error::Result;
use crate::estimate::{Energies, Sizes, Spill};
use crate::field::{self, Shape};
use crate::linalg::{Vector, mix};
use crate::operator::{Detail, Evolution};
use crate::ranks::Ranks;

/// Far modes with this share of their energy in the top quarter may hold only an alias.
const TOP_HEAVY: f64 = 0.1;

#[derive(Default)]
pub struct Residual {
    values: Vector,
    energies: Energies,
}

/// One such evaluation.
pub struct Wide<'a> {
    pub spill: Spill,
    /// What lies in modes so high that it may be an alias. More nodes would tell.
    pub doubtful: f64,
    shape: Shape,
    buffers: &'a mut Residual,
}

/// How far a plain evaluation is from a wide one, relative to the solution and per unit of time.
#[derive(Default)]
pub struct Aliasing<'a> {
    pub total: f64,
    /// In the lower half of the modes.
    pub coarse: f64,
    /// By axis and mode.
    pub energies: &'a [Vec<f64>],
}

impl Residual {
    pub fn evaluate(
        &mut self,
        system: &mut Evolution<'_>,
        detail: Detail,
        (elapsed, state): (f64, &Vector),
        sizes: &Sizes,
        ranks: &Ranks,
    ) -> Result<Wide<'_>> {
        let shape = system.operator.output_shape(&system.path.start, detail);
        self.values.reshape(shape.len());
        system.evaluate(detail, elapsed, state, true, &mut self.values)?;
        sizes.energies(shape, &self.values, ranks, &mut self.energies)?;
        if self.energies[0].iter().any(|energy| energy.is_nan()) {
            return Err(not_finite(system.clock.start));
        }
        // A source may cancel the detail of other terms, but not their aliases in the highest modes.
        let (basis, mut doubtful) = (&system.path.start, 0.0_f64);
        let may_cancel = system.operator.looks_at_all_modes()
            && ranks.any(system.operator.model().source.is_some())?;
        for (energies, axis) in self
            .energies
            .iter_mut()
            .zip(basis.iter())
            .filter(|_| may_cancel)
        {
            let usual = axis.modes() + detail.surplus(axis.modes(), basis.len());
            let further = energies.get_mut(usual..).unwrap_or_default();
            let (all, top) = (
                further.iter().sum::<f64>(),
                &further[further.len() * 3 / 4..],
            );
            if top.iter().sum::<f64>() > TOP_HEAVY * all {
                doubtful = doubtful.hypot(all.sqrt());
                further.fill(0.0);
            }
        }
        Ok(Wide {
            doubtful,
            spill: Spill::measure(&self.energies, basis),
            shape,
            buffers: self,
        })
    }
}

impl<'a> Wide<'a> {
    /// Writes the part on the modes of `shape`.
    pub fn truncate(&self, shape: Shape, out: &mut [f64]) {
        field::copy_overlap(self.shape, &self.buffers.values, shape, out);
    }

    /// Compares with the `plain` evaluation at the same state. `scratch` is as long as that.
    pub fn aliasing(
        self,
        shape: Shape,
        plain: &[f64],
        scratch: &mut [f64],
        sizes: &Sizes,
        ranks: &Ranks,
    ) -> Result<Aliasing<'a>> {
        self.truncate(shape, scratch);
        mix(1.0, scratch, -1.0, plain);
        sizes.energies(shape, scratch, ranks, &mut self.buffers.energies)?;
        let energies = &self.buffers.energies[..shape.dimension];
        let lower = energies
            .iter()
            .map(|energies| energies[..energies.len() / 2].iter().sum());
        Ok(Aliasing {
            total: energies[0].iter().sum::<f64>().sqrt(),
            coarse: lower.fold(f64::INFINITY, f64::min).sqrt(),
            energies,
        })
    }
}
