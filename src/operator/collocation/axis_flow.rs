//! The exact flow of a part that is a matrix along one Hermite axis.

use super::by_length::ByLength;
use super::mesh::{Mesh, Run};
use crate::equation::AlongAxis;
use crate::error::{Result, fail};
use crate::linalg::dense::{Doubling, add_product, row_sum_norm};
use crate::linalg::{ExtraReserve, Pool, Product, Strided, Vector, padded};
use crate::space::GridAxis;
use crate::space::hermite::{Axis, Quadrature, functions, good_node_count, monomial_bands};
use ndarray::{Array2, s};

/// Making the generators holds at most so many matrices of the functions at the nodes.
const WORKING_MATRICES: usize = 8;
const MATRICES_PER_FIELD: usize = 5;

/// The real and, if there is one, the imaginary part of a matrix on the values at the nodes. For
/// the first axis it is transposed.
type Matrix = Vec<Vector>;

pub struct AxisFlow {
    pub part: AlongAxis,
    /// For each unknown, on values times the roots of the weights. A complex one has twice the size.
    generators: Vec<Option<Array2<f64>>>,
    /// For each unknown.
    exponentials: ByLength<Vec<Matrix>>,
    result: Vector,
}

fn product(a: &Array2<f64>, b: &Array2<f64>) -> Array2<f64> {
    let mut product = Array2::zeros((a.nrows(), b.ncols()));
    add_product(a.view(), b.view(), product.view_mut());
    product
}

/// The first `modes` functions at the nodes of a rule, times the roots of its weights.
fn weighted_functions(modes: usize, nodes: usize) -> Array2<f64> {
    let (rule, row) = (Quadrature::get(nodes), padded(nodes));
    let mut table = vec![0.0; modes * row];
    functions(modes, rule.nodes(), &mut table);
    Array2::from_shape_fn((nodes, modes), |(j, n)| {
        table[n * row + j] * rule.weights()[j].sqrt()
    })
}

impl AxisFlow {
    pub fn new(part: AlongAxis) -> Self {
        AxisFlow {
            part,
            generators: Vec::new(),
            exponentials: ByLength::default(),
            result: Vector::default(),
        }
    }

    /// Makes the Galerkin matrices, which inherit the equation's stability where products of
    /// collocated ones would not.
    pub fn move_to(&mut self, mesh: &Mesh, pool: &Pool) -> Result<()> {
        let (index, space) = (self.part.axis, mesh.space());
        let (axis, count): (Axis, _) = (space[index].as_hermite(), space[index].points);
        let highest = self.part.terms.iter().map(|term| term.1).max().unwrap_or(0);
        let modes = count + usize::from(highest);
        let nodes = good_node_count(3 * modes / 2);
        let mut coordinates = Vec::from_iter(space.iter().map(|axis| vec![axis.center]));
        coordinates[index] = axis.nodes(nodes).0;
        let mut values = Vector::default();
        let run = Run::at(0.0, &coordinates, pool);
        let shape = run.evaluate(&mut self.part.coefficients, &[], &mut values)?;

        let matrices = WORKING_MATRICES + MATRICES_PER_FIELD * mesh.layout.fields;
        let _for_ndarray = ExtraReserve::for_doubles(matrices * nodes * modes);
        let functions = weighted_functions(modes, nodes);
        let mut images = vec![vec![Array2::zeros((nodes, count)); 2]; mesh.layout.fields];
        for (&(field, order), values) in
            self.part.terms.iter().zip(values.chunks(shape.field_len()))
        {
            let mut derivative = Array2::zeros((modes, count));
            for (diagonal, band) in monomial_bands(0, order, modes) {
                for (row, entry) in band.iter().enumerate() {
                    if let Some(place) =
                        derivative.get_mut((row, row.wrapping_add_signed(diagonal)))
                    {
                        *place = entry * axis.frame.scale.powi(order.into());
                    }
                }
            }
            let slopes = product(&functions, &derivative);
            for (image, plane) in images[field]
                .iter_mut()
                .zip(values.chunks(shape.plane_len()))
            {
                let coefficients = plane.iter().step_by(shape.stride(index));
                for ((mut row, slopes), &c) in image
                    .rows_mut()
                    .into_iter()
                    .zip(slopes.rows())
                    .zip(coefficients)
                {
                    row.scaled_add(c, &slopes);
                }
            }
        }
        let to_nodes = weighted_functions(count, count);
        let test = product(&to_nodes, &functions.slice(s![.., ..count]).t().to_owned());
        let nodal = |image: &Array2<f64>| product(&product(&test, image), &to_nodes.t().to_owned());
        let is_zero = |image: &Array2<f64>| image.iter().all(|&entry| entry == 0.0);
        let generator = |parts: &Vec<Array2<f64>>| match parts.iter().rposition(|p| !is_zero(p))? {
            0 => Some(nodal(&parts[0])),
            _ => {
                let parts = [nodal(&parts[0]), nodal(&parts[1])];
                Some(Array2::from_shape_fn((2 * count, 2 * count), |(i, j)| {
                    let sign = if i < count && j >= count { -1.0 } else { 1.0 };
                    sign * parts[usize::from(i / count != j / count)][(i % count, j % count)]
                }))
            }
        };
        self.generators = images.iter().map(generator).collect();
        self.exponentials.clear();
        Ok(())
    }

    /// About how often the flow could take a solution across the axis in a unit of time.
    pub fn crossing_rate(&self, points: usize) -> f64 {
        let turning = |generator: &Array2<f64>| {
            let skew = generator - &generator.t();
            (skew.iter().map(|entry| entry * entry).sum::<f64>() / skew.nrows() as f64).sqrt()
        };
        let rates = self.generators.iter().flatten().map(turning);
        rates.fold(0.0, f64::max) / points as f64
    }

    pub fn apply(
        &mut self,
        mesh: &Mesh,
        length: f64,
        values: &mut Vector,
        pool: &Pool,
    ) -> Result<()> {
        let (shape, axis) = (mesh.shape(), self.part.axis);
        let count = shape.extents[axis];
        let generators = &self.generators;
        let matrices = self.exponentials.get(length, |matrices| {
            let of = |generator: &Option<Array2<f64>>| match generator {
                Some(generator) => exponential(generator, length, axis, &mesh.space()[axis]),
                None => Ok(Matrix::new()),
            };
            generators
                .iter()
                .map(of)
                .collect::<Result<_>>()
                .map(|made| *matrices = made)
        })?;
        self.result.reshape(values.len());
        let (plane, inner, slab) = (
            shape.plane_len(),
            shape.stride(axis),
            shape.stride(axis + 1),
        );
        for (index, out) in self.result.chunks_mut(plane).enumerate() {
            let matrix = &matrices[index / shape.layout.parts()];
            if matrix.is_empty() {
                out.copy_from_slice(&values[index * plane..][..plane]);
            }
            for (part, matrix) in matrix.iter().enumerate() {
                let from = &values[(index ^ part) * plane..][..plane];
                pool.split(out, slab, |offset, out| {
                    let run = if axis == 0 { out.len() } else { slab };
                    for (from, out) in from[offset..].chunks(run).zip(out.chunks_mut(run)) {
                        let (rows, columns, left, right) = match axis {
                            0 => (run / count, count, from, &matrix[..]),
                            _ => (count, inner, &matrix[..], from),
                        };
                        let product = Product {
                            rows,
                            columns,
                            depth: count,
                            left: Strided::by_rows(left, count),
                            right,
                            right_row: columns,
                        };
                        match part {
                            0 => product.store(out, columns),
                            _ => product.add([-1.0, 1.0][index % 2], out, columns),
                        }
                    }
                });
            }
        }
        std::mem::swap(values, &mut self.result);
        Ok(())
    }
}

fn exponential(
    generator: &Array2<f64>,
    length: f64,
    index: usize,
    axis: &GridAxis,
) -> Result<Matrix> {
    let norm = length.abs() * row_sum_norm(generator);
    if !norm.is_finite() {
        fail!(Diverged, "a coefficient of the equation is NaN or infinite");
    }
    let doublings = norm.log2().ceil().max(0.0);
    let _for_ndarray = ExtraReserve::for_doubles(generator.len());
    let mut doubling = Doubling::new(generator * (length / doublings.exp2()));
    let level = doubling.level(doublings as usize);
    let (factor, identity) = level
        .exponent
        .map_or((1.0, 1.0), |power| (power.exp2(), 0.0));
    let roots = Vec::from_iter(axis.unit_weights().iter().map(|weight| weight.sqrt()));
    let part = |first: usize| {
        let mut matrix = Vector::zeros(axis.points.pow(2));
        for (row, entries) in matrix.chunks_mut(axis.points).enumerate() {
            for (column, entry) in entries.iter_mut().enumerate() {
                let (i, j) = [(column, row), (row, column)][index.min(1)];
                let diagonal = if first + i == j { identity } else { 0.0 };
                *entry = (factor * level.matrix[(first + i, j)] + diagonal) * roots[j] / roots[i];
            }
        }
        matrix
    };
    Ok((0..generator.nrows())
        .step_by(axis.points)
        .map(part)
        .collect())
}
