//! The exact flow of a part that is a matrix along one Hermite axis.

use super::by_length::ByLength;
use super::mesh::{Mesh, Run};
use crate::equation::AlongAxis;
use crate::error::{Result, fail};
use crate::linalg::dense::{Exponentials, add_product};
use crate::linalg::{ExtraReserve, Pool, Product, Strided, Vector, padded};
use crate::space::hermite::{Axis, Quadrature, functions, good_node_count, monomial_bands};
use crate::space::{GridAxis, Layout, Picture, Transforms};
use ndarray::{Array2, s};

/// Making the generators holds at most so many matrices of the functions at the nodes.
const WORKING_MATRICES: usize = 8;
const MATRICES_PER_FIELD: usize = 9;

/// A matrix that acts on each plane alike, or one from each of two planes to each, by rows. Those for
/// the first axis are transposed.
type Blocks = Vec<Vector>;

pub struct AxisFlow {
    pub part: AlongAxis,
    /// That of position, or for a real problem that of this axis's wavenumbers.
    pub picture: Picture,
    /// What the matrices are for, unless a callback may have changed them.
    axis: Option<GridAxis>,
    /// For each unknown, on values times the roots of the weights, or on a spectrum. If it mixes
    /// two planes, one follows the other.
    generators: Vec<Option<Exponentials>>,
    /// About how often the flow could take a solution across the axis in a unit of time.
    pub crossing_rate: f64,
    /// For each unknown.
    exponentials: ByLength<Vec<Blocks>>,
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

/// The half spectrum of each of `count` Hermite functions in a column, the real parts first.
fn spectra_of_functions(count: usize, pool: &Pool) -> Array2<f64> {
    // The second axis, since the first takes only some counts.
    let axis = |points| GridAxis {
        points,
        scale: 1.0,
        ..GridAxis::default()
    };
    let (row, layout) = (
        padded(count),
        Layout {
            fields: 1,
            members: 1,
            complex: false,
        },
    );
    let mut transforms = Transforms::new([axis(row), axis(count)].into_iter().collect());
    let mut values = Vector::zeros(count * row);
    (0..count).for_each(|mode| values[mode * row + mode] = 1.0);
    let modes = Picture {
        wavenumbers: 0,
        modes: 0b10,
    };
    transforms.backward(modes, layout, &mut values, pool);
    transforms.forward(Picture::with_wavenumbers(0b10), layout, &mut values, pool);
    Array2::from_shape_fn((count, count), |(entry, mode)| values[entry * row + mode])
}

impl AxisFlow {
    pub fn new(part: AlongAxis) -> Self {
        AxisFlow {
            part,
            picture: Picture::POSITION,
            axis: None,
            generators: Vec::new(),
            crossing_rate: 0.0,
            exponentials: ByLength::default(),
            result: Vector::default(),
        }
    }

    /// Makes the Galerkin matrices, which inherit the equation's stability where products of
    /// collocated ones would not.
    pub fn move_to(&mut self, mesh: &Mesh, pool: &Pool) -> Result<()> {
        let (index, space) = (self.part.axis, mesh.space());
        if self.axis == Some(space[index]) {
            return Ok(());
        }
        self.axis = None;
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
        let to_nodes = match self.picture {
            Picture::POSITION => weighted_functions(count, count),
            _ => spectra_of_functions(count, pool),
        };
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
        let generators = Vec::from_iter(images.iter().map(generator));
        let turning = |generator: &Array2<f64>| {
            let skew = generator - &generator.t();
            (skew.iter().map(|entry| entry * entry).sum::<f64>() / skew.nrows() as f64).sqrt()
        };
        let rates = generators.iter().flatten().map(turning);
        self.crossing_rate = rates.fold(0.0, f64::max) / count as f64;
        let exponentials = |generator: &Option<_>| generator.as_ref().map(Exponentials::new);
        self.generators = generators.iter().map(exponentials).collect();
        self.exponentials.clear();
        self.axis = Some(space[index]).filter(|_| !self.part.coefficients.has_calls());
        Ok(())
    }

    pub fn apply(
        &mut self,
        mesh: &Mesh,
        length: f64,
        values: &mut Vector,
        pool: &Pool,
    ) -> Result<()> {
        let (shape, axis) = (
            mesh.space().shape_in(self.picture, mesh.layout),
            self.part.axis,
        );
        let (count, own) = (shape.extents[axis], mesh.space()[axis]);
        let is_nodal = self.picture == Picture::POSITION;
        let generators = &mut self.generators;
        let matrices = self.exponentials.get(length, |matrices| {
            let of = |generator: &mut Option<Exponentials>| match generator {
                Some(generator) if is_nodal => {
                    exponential(generator, length, (axis, count), &own.unit_weights())
                }
                Some(generator) => {
                    exponential(generator, length, (axis, count), &vec![1.0; own.points / 2])
                }
                None => Ok(Blocks::new()),
            };
            generators
                .iter_mut()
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
            let (blocks, first) = match &matrices[index / shape.layout.parts()][..] {
                blocks @ [_, _, _, _] => (&blocks[index % 2 * 2..][..2], index - index % 2),
                blocks => (blocks, index),
            };
            if blocks.is_empty() {
                out.copy_from_slice(&values[index * plane..][..plane]);
            }
            for (part, matrix) in blocks.iter().enumerate() {
                let from = &values[(first + part) * plane..][..plane];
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
                            _ => product.add(1.0, out, columns),
                        }
                    }
                });
            }
        }
        std::mem::swap(values, &mut self.result);
        Ok(())
    }
}

/// For axis number `index`, whose planes have `count` entries along it: one for each of the `weights`,
/// and perhaps padding.
fn exponential(
    generator: &mut Exponentials,
    length: f64,
    (index, count): (usize, usize),
    weights: &[f64],
) -> Result<Blocks> {
    let Some(level) = generator.at(length) else {
        fail!(Diverged, "a coefficient of the equation is NaN or infinite");
    };
    let (factor, identity) = level
        .exponent
        .map_or((1.0, 1.0), |power| (power.exp2(), 0.0));
    let roots = Vec::from_iter(weights.iter().map(|weight| weight.sqrt()));
    let [down, across] = if index == 0 { [1, count] } else { [count, 1] };
    let planes = level.matrix.nrows() / roots.len();
    let block = |number: usize| {
        let [to, from] = [number / planes, number % planes].map(|plane| plane * roots.len());
        let mut block = Vector::zeros(count * count);
        let rows = level.matrix.rows().into_iter().skip(to).zip(&roots);
        for (i, (row, own)) in rows.enumerate() {
            let (row, factor) = (
                &row.to_slice().expect("stored by rows")[from..],
                factor / own,
            );
            for (j, (entry, root)) in row.iter().zip(&roots).enumerate() {
                block[i * down + j * across] = entry * root * factor;
            }
            block[i * count + i] += if to == from { identity } else { 0.0 };
        }
        block
    };
    Ok((0..planes * planes).map(block).collect())
}
