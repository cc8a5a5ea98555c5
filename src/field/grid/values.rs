//! Between values on a grid and the other forms of a field.

use crate::error::Result;
use crate::field::basis::{Basis, Expansion};
use crate::field::modulate::modulate;
use crate::field::series::Series;
use crate::linalg::{Pool, Vector, dense::scale};
use crate::space::hermite::Axis;
use crate::space::{Kind, Layout, MAX_DIMENSION, Picture, Space, Transforms};
use std::borrow::Cow;

/// The stored form of the fields that `fill` evaluates on a tensor grid.
pub fn sample(
    space: &Space,
    layout: Layout,
    pool: &Pool,
    fill: impl FnOnce(&[&[f64]], &mut [f64]) -> Result<()>,
) -> Result<Vector> {
    let nodes = space.coordinates(Picture::POSITION, layout.complex);
    let mut values = Vector::zeros(space.shape(layout).len());
    fill(
        &Vec::from_iter(nodes.iter().map(Vec::as_slice)),
        &mut values,
    )?;
    if space.iter().any(|axis| axis.wavenumber != 0.0) {
        // The phase is taken at the points as they were rounded, which is where `fill` saw them.
        let mut angles = nodes;
        for (angles, axis) in angles.iter_mut().zip(space.iter()) {
            (angles.iter_mut()).for_each(|x| *x = -axis.wavenumber * (*x - axis.center));
        }
        let angles = Vec::from_iter(angles.iter().map(Vec::as_slice));
        modulate(space.shape(layout), &angles, &mut values, &mut vec![], pool);
    }
    Ok(values)
}

/// The interpolant of values at the nodes.
pub fn series(space: &Space, layout: Layout, mut values: Vector, pool: &Pool) -> Series<'static> {
    Transforms::new(*space).forward(space.hermite_modes(), layout, &mut values, pool);
    scale(space.unit_norm(), &mut values);
    Series {
        kinds: kinds_of(space),
        expansion: Cow::Owned(Expansion {
            basis: basis_of(space),
            layout,
            coefficients: values,
        }),
        tilt: None,
    }
}

/// Stored values on another grid, by interpolation.
pub fn interpolated(
    (from, to): (&Space, &Space),
    layout: Layout,
    values: Vector,
    pool: &Pool,
) -> Result<Vector> {
    let interpolant = series(from, layout, values, pool);
    sample(to, layout, pool, |axes, out| {
        interpolant.on_grid(axes, out, pool);
        Ok(())
    })
}

/// Takes any number of fields from one grid to another that differs only in its centers.
pub fn translate(
    transforms: &mut Transforms,
    [from, to]: [Space; 2],
    (picture, layout): (Picture, Layout),
    values: &mut Vector,
    pool: &Pool,
) {
    if from == to || values.is_empty() {
        return;
    }
    let spectrum = from.spectrum();
    let mut angles = from.coordinates(spectrum, layout.complex);
    for (angles, (from, to)) in angles.iter_mut().zip(from.iter().zip(to.iter())) {
        (angles.iter_mut()).for_each(|wavenumber| *wavenumber *= to.center - from.center);
    }
    let angles = Vec::from_iter(angles.iter().map(Vec::as_slice));
    transforms.move_to(from);
    transforms.change([picture, spectrum], layout, values, pool);
    modulate(
        from.shape_in(spectrum, layout),
        &angles,
        values,
        &mut vec![],
        pool,
    );
    transforms.change([spectrum, picture], layout, values, pool);
}

/// That of a series on this grid.
pub fn basis_of(space: &Space) -> Basis {
    let axes = space.iter().map(|axis| {
        let mut frame = axis.as_hermite().frame;
        frame.scale = axis.scale;
        let order = axis.points - 1;
        Axis { order, frame }
    });
    axes.collect()
}

pub fn kinds_of(space: &Space) -> [Kind; MAX_DIMENSION] {
    std::array::from_fn(|axis| {
        space
            .get(axis)
            .map_or_else(Default::default, |own| own.kind)
    })
}
