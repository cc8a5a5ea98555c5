//! Giving the twin errors like those of a change of grid, so that it shows how they grow.
//!
//! What a grid loses is the solution's tail, which may be just what the equation amplifies: the foot
//! of a front, or the seed of a pattern. Noise has little of any one such mode, so the twin gets both.

use super::call::GridEngine;
use crate::error::Result;
use crate::field::combine_norms;
use crate::linalg::{Vector, dense::dot, mix, norm};
use crate::operator::collocation::Mesh;
use crate::space::{Picture, Shape};
use crate::surroundings::Surroundings;

/// Shares of what a change of grid may have lost: as noise, and as each of the two tails.
const NOISE_SHARE: f64 = 0.2;
const TAIL_SHARE: f64 = 0.6;

/// A tail of a given norm starts at about this many times the height that it would have if spread out.
const TAIL_HEIGHT: f64 = 5.0;

fn fill_with_noise(mut seed: u64, values: &mut [f64]) {
    for value in values {
        // Knuth's linear congruential generator.
        seed = seed
            .wrapping_mul(6_364_136_223_846_793_005)
            .wrapping_add(1_442_695_040_888_963_407);
        *value = (seed >> 40) as f64 - (1 << 23) as f64;
    }
}

/// Keeps of each field only the entries that are below about `share` of its norm.
fn keep_tails(shape: Shape, share: f64, values: &mut [f64]) {
    for field in values.chunks_mut(shape.field_len()) {
        let level = share * norm(field) / (shape.member_len() as f64).sqrt();
        let (real, imaginary) = field.split_at_mut(shape.plane_len());
        for (place, re) in real.iter_mut().enumerate().filter(|_| level.is_normal()) {
            let im = imaginary.get(place).copied().unwrap_or(0.0);
            let kept = (1.0 + (*re / level).powi(2) + (im / level).powi(2))
                .recip()
                .powi(2);
            *re *= kept;
            imaginary
                .get_mut(place)
                .into_iter()
                .for_each(|im| *im *= kept);
        }
    }
}

/// Adds each field of `change` to that of `twin`, scaled to one of `norms`.
fn add_scaled(mesh: &Mesh, change: &[f64], norms: impl Iterator<Item = f64>, twin: &mut [f64]) {
    let (len, mut weighed) = (mesh.shape().field_len(), Vector::default());
    for ((twin, change), wanted) in twin.chunks_mut(len).zip(change.chunks(len)).zip(norms) {
        mesh.quadratures.weigh(change, &[], &mut weighed);
        let factor = wanted / norm(&weighed);
        if factor.is_finite() {
            mix(1.0, twin, factor, change);
        }
    }
}

/// What a grid drops is orthogonal to what it keeps. Other noise would change the norm of a wave, and
/// with it the frequency of a soliton.
fn make_orthogonal(mesh: &Mesh, solution: &[f64], change: &mut [f64]) {
    let (len, mut own, mut other) = (
        mesh.shape().field_len(),
        Vector::default(),
        Vector::default(),
    );
    for (solution, change) in solution.chunks(len).zip(change.chunks_mut(len)) {
        mesh.quadratures.weigh(solution, &[], &mut own);
        mesh.quadratures.weigh(change, &[], &mut other);
        let along = dot(&own, &other) / norm(&own) / norm(&own);
        if along.is_finite() {
            mix(1.0, change, -along, solution);
        }
    }
}

impl GridEngine<'_> {
    /// `values` are the solution and its twin at the nodes, and `amount` is a relative norm.
    pub(super) fn seed(
        &mut self,
        amount: f64,
        values: &mut [f64],
        around: Surroundings<'_>,
    ) -> Result<()> {
        let pool = around.pool;
        // A wave equation keeps the norm of a tail, unless there is a background to feed it.
        let has_tails =
            !self.state.defects.is_wave || self.work.equation.remainder.model.needs_grid;
        let (state, mesh) = (&mut *self.state, &mut self.work.equation.mesh);
        let space = *mesh.space();
        let (solution, twin) = values.split_at_mut(values.len() / 2);
        let norms = |share: f64| {
            state
                .budget
                .norms
                .iter()
                .map(move |norm| share * amount * norm)
        };
        let mut change = Vector::zeros(solution.len());
        state.seeds += 1;
        fill_with_noise(state.seeds, &mut change);
        if !has_tails {
            make_orthogonal(mesh, solution, &mut change);
        }
        add_scaled(mesh, &change, norms(NOISE_SHARE), twin);
        for picture in [Picture::POSITION, space.spectrum()]
            .into_iter()
            .filter(|_| has_tails)
        {
            change.assign(solution);
            mesh.forward(picture, &mut change, pool);
            keep_tails(
                space.shape_in(picture, state.layout),
                TAIL_HEIGHT * amount,
                &mut change,
            );
            mesh.backward(picture, &mut change, pool);
            add_scaled(mesh, &change, norms(-TAIL_SHARE), twin);
        }
        mesh.norms(twin, solution, &mut state.deviations);
        combine_norms(around.ranks, &mut state.deviations)
    }
}
