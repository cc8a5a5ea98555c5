//! What the rate loses on the nodes although they hold the solution, from a look at more nodes.
//!
//! A Gaussian takes one Hermite function, but the Gauss rule is exact only for its square. And a steep
//! function of it may peak between two nodes. No guard band shows either.

use super::call::GridEngine;
use super::workspace::Collocated;
use crate::error::Result;
use crate::field::grid::Resize;
use crate::field::mode_energies;
use crate::linalg::{Pool, Vector, large, mix};
use crate::operator::collocation::Mesh;
use crate::ranks::Ranks;
use crate::space::{GridAxis, Layout, MAX_DIMENSION, Space, fourier, hermite};
use crate::surroundings::Surroundings;

/// Two values of an integral, or of the rate, differ by this share through rounding.
const NOISE: f64 = 2e-14;

/// A steep term is read on at least this many nodes, in one dimension and in more.
const LEAST_NODES: [usize; 2] = [128, 48];

/// Aliases beyond this share of the band are the guard band's concern.
const INNER_BAND: f64 = 0.5;

/// With twice the nodes or the `least`, or with half as many if there can be no more.
fn other_than(index: usize, axis: GridAxis, least: usize) -> GridAxis {
    let most = if axis.is_hermite() {
        2 * hermite::MAX_ORDER
    } else {
        fourier::MAX_POINTS
    };
    let wanted = if 2 * axis.points <= most {
        least.max(2 * axis.points)
    } else {
        axis.points / 2
    };
    axis.with_points(axis.kind.good_count(index, wanted))
}

/// Takes a spectrum from one mesh to another that differs in the number of nodes.
fn moved(spectrum: &Vector, [from, to]: [&mut Mesh; 2], pool: &Pool) -> Result<Vector> {
    let (space, layout): (Space, Layout) = (*from.space(), from.layout);
    let mut resize = Resize {
        space,
        layout,
        values: spectrum.clone(),
        weights: &vec![0.0; layout.fields],
        level: 1.0,
        most_modes: None,
        loss: 0.0,
        check: &|_| Ok(()),
        ranks: &Ranks::default(),
        pool,
    };
    from.backward(space.spectrum(), &mut resize.values, pool);
    resize.move_to(to.space())?;
    to.forward(space.spectrum(), &mut resize.values, pool);
    Ok(resize.values)
}

impl Collocated {
    /// The relative norm of a spectrum on this rank, within a `share` of the band of one axis.
    fn norm_within(&self, spectrum: &[f64], index: usize, share: f64) -> f64 {
        let (mesh, mut energies) = (&self.mesh, Default::default());
        let (axis, unit) = (mesh.space()[index], mesh.space().unit_norm());
        let weights = Vec::from_iter(self.sizes.weights.iter().map(|weight| weight * unit));
        mode_energies(mesh.spectrum_shape(), spectrum, &weights, &mut energies);
        let modes = energies[index].iter().zip(&mesh.wavenumbers[index]);
        let inner = modes.filter(|(_, k)| (*k - axis.wavenumber).abs() <= share * axis.bandwidth());
        inner.map(|mode| mode.0).sum::<f64>().sqrt()
    }

    /// The rate with its integrals taken on the `other` mesh.
    fn rate_with_integrals(
        &mut self,
        other: &mut Mesh,
        t: f64,
        solution: &Vector,
        pool: &Pool,
    ) -> Result<Vector> {
        let (remainder, mesh) = (&mut self.remainder, &mut self.mesh);
        let (own, there) = (
            large::copy(&remainder.integrals),
            moved(solution, [mesh, other], pool)?,
        );
        remainder.integrate(other, t, &there, pool)?;
        for (other, &own) in remainder.integrals.iter_mut().zip(&own) {
            if (*other - own).norm() <= NOISE * own.norm() {
                *other = own;
            }
        }
        let mut rate = Vector::zeros(solution.len());
        remainder.evaluate_as_integrated(mesh, t, solution, &mut rate, pool)?;
        remainder.integrals = own;
        Ok(rate)
    }

    /// The rate as the `other` mesh has it.
    fn rate_on(
        &mut self,
        other: &mut Mesh,
        t: f64,
        solution: &Vector,
        pool: &Pool,
    ) -> Result<Vector> {
        let there = moved(solution, [&mut self.mesh, other], pool)?;
        let mut rate = Vector::zeros(there.len());
        self.remainder.evaluate(other, t, &there, &mut rate, pool)?;
        moved(&rate, [other, &mut self.mesh], pool)
    }
}

impl GridEngine<'_> {
    /// For each axis, the relative error in a unit of time on this rank.
    pub(super) fn look_closer(
        &mut self,
        t: f64,
        around: Surroundings<'_>,
    ) -> Result<[f64; MAX_DIMENSION]> {
        let (state, equation, pool) = (&*self.state, &mut self.work.equation, around.pool);
        let (model, mut errors) = (&equation.remainder.model, [0.0; MAX_DIMENSION]);
        // The tables of a nonlocal term cost too much to be made for another grid.
        let is_steep = !model.is_nonlocal() && model.passes().any(|pass| pass.is_steep);
        if !is_steep && model.integrals == 0 {
            return Ok(errors);
        }
        let (mut solution, mut other) = (state.nodal_values(pool), Mesh::new(around.names));
        (equation.mesh).forward(state.space.spectrum(), &mut solution, pool);
        let mut rate = Vector::zeros(solution.len());
        match (equation.remainder).evaluate(&mut equation.mesh, t, &solution, &mut rate, pool) {
            // An exact flow may do without the rate, and any other step will tell of that.
            Err(error) if error.retry => return Ok(errors),
            evaluated => evaluated?,
        }
        let least = usize::from(is_steep) * LEAST_NODES[usize::from(state.space.len() > 1)];
        for (index, error) in errors.iter_mut().enumerate().take(state.space.len()) {
            let mut space = state.space;
            space[index] = other_than(index, space[index], least);
            other.move_to(space);
            let (found, share) = match is_steep {
                true => (equation.rate_on(&mut other, t, &solution, pool), INNER_BAND),
                false => (
                    equation.rate_with_integrals(&mut other, t, &solution, pool),
                    1.0,
                ),
            };
            let mut found = match found {
                // Between the nodes, a tail can ring out of the domain of a function.
                Err(error) if error.retry => continue,
                found => found?,
            };
            mix(1.0, &mut found, -1.0, &rate);
            let noise = f64::from(is_steep) * NOISE * equation.norm_within(&rate, index, 1.0);
            let missed = equation.norm_within(&found, index, share) - noise;
            *error = if missed.is_finite() {
                missed.max(0.0)
            } else {
                0.0
            };
        }
        Ok(errors)
    }
}
