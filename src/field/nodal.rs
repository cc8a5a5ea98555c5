//! Between an expansion and the values of its function at the nodes, frame included.

use super::{Basis, Expansion, Layout, MAX_DIMENSION, Sampler, Shape, Transform, modulate};
use crate::error::Result;
use crate::linalg::{Pool, Vector, large};

/// The projection of `sampler` onto `basis`, by quadrature with `nodes` on each axis.
pub fn project(
    sampler: &mut dyn Sampler,
    basis: &Basis,
    nodes: [usize; MAX_DIMENSION],
    pool: &Pool,
) -> Result<Expansion> {
    let layout = sampler.layout();
    let mut transform = Transform::new(basis.shape(layout), nodes);
    let axes: Vec<_> = basis
        .iter()
        .zip(nodes)
        .map(|(axis, count)| axis.nodes(count).0)
        .collect();
    let mut values = Vector::zeros(transform.node_shape().len());
    sampler.on_grid(&slices(&axes)[..basis.len()], false, &mut values)?;
    // The phase is taken at the points as they were rounded, which is where the sampler saw them.
    let offset = |axis: usize, node: usize| axes[axis][node] - basis[axis].frame.center;
    apply_phase(
        basis,
        transform.node_shape(),
        -1.0,
        offset,
        &mut values,
        pool,
    );
    let mut expansion = Expansion::zero(*basis, layout);
    transform.to_modes(
        &values,
        basis.amplitude().recip(),
        &mut expansion.coefficients,
        pool,
    );
    Ok(expansion)
}

impl Expansion {
    /// The values at `order + 1` nodes on each axis, in the shape of the coefficients.
    pub fn nodal_values(&self, pool: &Pool) -> Vector {
        let (shape, basis) = (self.shape(), &self.basis);
        let mut transform = Transform::new(shape, shape.extents);
        let mut values = Vector::zeros(shape.len());
        transform.to_nodes(&self.coefficients, basis.amplitude(), &mut values, pool);
        apply_phase(
            basis,
            shape,
            1.0,
            node_offset(basis, &transform),
            &mut values,
            pool,
        );
        values
    }

    /// The inverse of `nodal_values`.
    pub fn from_nodal_values(basis: Basis, layout: Layout, values: &[f64], pool: &Pool) -> Self {
        let mut expansion = Expansion::zero(basis, layout);
        let shape = expansion.shape();
        let mut transform = Transform::new(shape, shape.extents);
        let mut values = large::copy(&values[..shape.len()]);
        apply_phase(
            &basis,
            shape,
            -1.0,
            node_offset(&basis, &transform),
            &mut values,
            pool,
        );
        transform.to_modes(
            &values,
            basis.amplitude().recip(),
            &mut expansion.coefficients,
            pool,
        );
        expansion
    }
}

fn node_offset(basis: &Basis, transform: &Transform) -> impl Fn(usize, usize) -> f64 {
    |axis, node| transform.quadrature(axis).nodes()[node] / basis[axis].frame.scale
}

/// Multiplies values on a grid by the basis's phase factor, or with `sign = -1` divides by it.
/// `offset(axis, j)` is `x - center` there.
pub(super) fn apply_phase(
    basis: &Basis,
    grid: Shape,
    sign: f64,
    offset: impl Fn(usize, usize) -> f64,
    values: &mut [f64],
    pool: &Pool,
) {
    if !grid.layout.complex || !basis.iter().any(|axis| axis.frame.is_modulated()) {
        return;
    }
    let angles = basis.iter().enumerate().map(|(index, axis)| {
        (0..grid.extents[index])
            .map(|j| sign * axis.phase_within_reach(offset(index, j)))
            .collect()
    });
    let angles: Vec<Vec<f64>> = angles.collect();
    modulate(grid, &slices(&angles), values, &mut Vec::new(), pool);
}

fn slices(axes: &[Vec<f64>]) -> [&[f64]; MAX_DIMENSION] {
    std::array::from_fn(|axis| axes.get(axis).map_or(&[][..], Vec::as_slice))
}
