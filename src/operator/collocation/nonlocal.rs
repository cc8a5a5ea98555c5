//! A nonlocal operation on the values at the nodes of a grid.
//!
//! Its results need not decay, so they stay at the nodes. They are held only along the axes that
//! they depend on.

use super::mesh::Mesh;
use crate::equation::{Action, Nonlocal};
use crate::error::Result;
use crate::field::nonlocal::{Matrix, Padding, axes_in, broadcast, crop, even_axis};
use crate::linalg::{Pool, Vector, multiply_into, padded};
use crate::space::hermite::functions;
use crate::space::{GridAxis, Kind, Layout, MultiIndex, Shape, Space};

/// Evenly spaced points in place of Hermite nodes reach this much further, in units of the frame.
const HERMITE_MARGIN: f64 = 2.0;

/// What is tabulated for one grid.
struct Plan {
    space: Space,
    /// That of the argument, without the axes that it does not depend on.
    shape: Shape,
    /// Sums along an axis, or maps from Hermite nodes to evenly spaced ones.
    before: Vec<(usize, Matrix)>,
    padding: Option<Padding>,
    /// From the padded grid back to Hermite nodes.
    after: Vec<(usize, Matrix)>,
    tables: Vec<Vector>,
    time: Option<f64>,
}

#[derive(Default)]
pub struct Operated {
    plan: Option<Box<Plan>>,
    /// The number by which later passes read it, and the derivatives that they read.
    field: usize,
    results: Vec<(MultiIndex, Vector)>,
    /// The shape of a result, and the axes that it depends on.
    held: Option<(Shape, u8)>,
    values: Vector,
    spare: Vector,
}

/// Takes values at the nodes of a Hermite axis to those of their interpolant on an even one.
fn onto_even(hermite: GridAxis, even: GridAxis) -> Matrix {
    let table = |places: &[f64]| {
        let mut table = Matrix::zeros(hermite.points, places.len());
        functions(hermite.points, places, &mut table.entries);
        table
    };
    let places = even
        .offsets()
        .into_iter()
        .map(|y| (even.center - hermite.center + y) * hermite.scale);
    let (at_nodes, at_even) = (table(&hermite.unit_nodes()), table(&Vec::from_iter(places)));
    let mut matrix = Matrix::zeros(hermite.points, even.points);
    for (node, (row, weight)) in matrix.rows().zip(hermite.unit_weights()).enumerate() {
        let modes = at_nodes.entries[node..]
            .iter()
            .step_by(padded(hermite.points));
        for (value, mode) in modes.zip(at_even.entries.chunks(row.len())) {
            crate::linalg::dense::add_scaled(weight * value, mode, row);
        }
    }
    matrix
}

fn onto_hermite(periodic: GridAxis, hermite: GridAxis) -> Matrix {
    let places = hermite
        .offsets()
        .into_iter()
        .map(|y| (hermite.center - periodic.center + y) * periodic.scale);
    let mut matrix = Matrix::zeros(periodic.points, hermite.points);
    Kind::Periodic.tabulate(
        periodic.points,
        &Vec::from_iter(places),
        &mut matrix.entries,
    );
    matrix
}

impl Plan {
    fn new(nonlocal: &Nonlocal, mesh: &Mesh) -> Plan {
        let (space, mut source) = (*mesh.space(), *mesh.space());
        let layout = Layout {
            fields: 1,
            complex: mesh.layout.complex && !nonlocal.is_real,
            ..mesh.layout
        };
        for (index, axis) in source.iter_mut().enumerate() {
            axis.wavenumber = 0.0;
            axis.points = if nonlocal.varies >> index & 1 == 1 {
                axis.points
            } else {
                1
            };
        }
        let (shape, mut before, mut after) = (source.shape(layout), Vec::new(), Vec::new());
        let mut padding = None;
        if nonlocal.action == Action::Integral {
            for index in axes_in(nonlocal.axes).rev() {
                let weights = space[index]
                    .unit_weights()
                    .into_iter()
                    .map(|weight| weight / space[index].scale);
                before.push((index, Matrix::summing(&Vec::from_iter(weights))));
            }
        } else {
            let hermite = axes_in(nonlocal.axes).filter(|&index| space[index].is_hermite());
            for index in hermite.clone() {
                let axis = space[index];
                let (reach, band) = (
                    axis.reach() + HERMITE_MARGIN / axis.scale,
                    axis.bandwidth() + HERMITE_MARGIN * axis.scale,
                );
                source[index] = even_axis(index, axis.center, reach, band);
                before.push((index, onto_even(axis, source[index])));
            }
            let padded = padding
                .insert(Padding::new(source, nonlocal.axes, layout, false))
                .padded;
            after.extend(hermite.map(|index| (index, onto_hermite(padded[index], space[index]))));
        }
        Plan {
            space,
            shape,
            before,
            padding,
            after,
            tables: Vec::new(),
            time: None,
        }
    }
}

fn transform(
    matrices: &[(usize, Matrix)],
    mut shape: Shape,
    values: &mut Vector,
    spare: &mut Vector,
) -> Shape {
    for (axis, matrix) in matrices {
        shape = matrix.along(shape, *axis, values, spare);
        std::mem::swap(values, spare);
    }
    shape
}

impl Operated {
    /// For a kernel that the host may have changed.
    pub fn forget(&mut self, nonlocal: &Nonlocal) {
        if nonlocal
            .weighting
            .as_ref()
            .is_some_and(|own| !own.formula.callbacks().is_empty())
        {
            self.plan = None;
        }
    }

    /// `argument` has the values at the nodes.
    pub fn apply(
        &mut self,
        nonlocal: &mut Nonlocal,
        mesh: &Mesh,
        t: f64,
        argument: &[f64],
        pool: &Pool,
    ) -> Result<()> {
        self.plan.take_if(|plan| plan.space != *mesh.space());
        let plan = self
            .plan
            .get_or_insert_with(|| Box::new(Plan::new(nonlocal, mesh)));
        let (whole, spare) = (mesh.space().shape(plan.shape.layout), &mut self.spare);
        self.field = nonlocal.pass.fields.start;
        self.results
            .resize_with(nonlocal.orders.len(), Default::default);
        crop(
            whole,
            &argument[..whole.len()],
            plan.shape,
            &mut self.values,
        );
        let shape = transform(&plan.before, plan.shape, &mut self.values, spare);
        let Some(padding) = &mut plan.padding else {
            self.results[0].1.assign(&self.values);
            self.held = Some((shape, nonlocal.varies & !nonlocal.axes));
            return Ok(());
        };
        let is_steady = nonlocal
            .weighting
            .as_ref()
            .is_none_or(|own| own.formula.is_steady());
        if plan.time.is_none_or(|time| time != t && !is_steady) {
            plan.tables = nonlocal.tables(padding, t, &mesh.coordinates, pool)?;
            plan.time = Some(t);
        }
        padding.forward(&mut self.values, pool);
        for ((result, table), &orders) in self
            .results
            .iter_mut()
            .zip(&plan.tables)
            .zip(&nonlocal.orders)
        {
            let values = &mut result.1;
            values.reshape(self.values.len());
            multiply_into(table, &self.values, values);
            if plan.after.is_empty() {
                padding.backward(values, pool);
            } else {
                padding.backward_whole(values, pool);
                let shape = transform(
                    &plan.after,
                    padding.padded.shape(padding.layout),
                    values,
                    spare,
                );
                crop(shape, values, plan.shape, spare);
                std::mem::swap(values, spare);
            }
            result.0 = orders;
        }
        self.held = Some((plan.shape, nonlocal.varies));
        Ok(())
    }
}

/// Writes the inputs of a pass into `out`, as fields of this shape: `first`, and then these results.
pub fn gather(
    first: &[f64],
    (operated, wanted): (&[Operated], &[(usize, MultiIndex)]),
    shape: Shape,
    out: &mut Vector,
) {
    out.reshape(first.len() + wanted.len() * shape.field_len());
    let (copied, rest) = out.split_at_mut(first.len());
    copied.copy_from_slice(first);
    for (&(field, orders), out) in wanted.iter().zip(rest.chunks_mut(shape.field_len())) {
        let found = operated
            .iter()
            .filter(|own| own.field == field)
            .find_map(|own| {
                own.held
                    .zip(own.results.iter().find(|result| result.0 == orders))
            });
        let (held, (_, values)) = found.expect("an earlier stage made the result");
        broadcast(held, values, shape, out);
    }
}
