//! All that is tabulated for a grid, whatever the equation.

use crate::equation::{Grid, Names, Program};
use crate::error::Result;
use crate::field::grid::Quadratures;
use crate::linalg::{Pool, Vector, norm};
use crate::space::{Layout, MAX_DIMENSION, Picture, Shape, Space, Transforms};
use num_complex::Complex64;

pub struct Mesh {
    pub layout: Layout,
    /// The names of the axes, for messages.
    pub coordinates: Vec<String>,
    pub transforms: Transforms,
    pub quadratures: Quadratures,
    pub positions: Vec<Vec<f64>>,
    pub wavenumbers: Vec<Vec<f64>>,
    /// Evaluations of the remainder and passes through all flows.
    pub evaluations: u64,
}

impl Mesh {
    pub fn new(names: &Names) -> Self {
        Mesh {
            layout: names.layout(),
            coordinates: names.coordinates.clone(),
            transforms: Transforms::default(),
            quadratures: Quadratures::default(),
            positions: Vec::new(),
            wavenumbers: Vec::new(),
            evaluations: 0,
        }
    }

    pub fn move_to(&mut self, space: Space) {
        self.transforms.move_to(space);
        self.quadratures = Quadratures::new(&space);
        self.positions = space.coordinates(Picture::POSITION, self.layout.complex);
        self.wavenumbers = space.coordinates(space.spectrum(), self.layout.complex);
    }

    pub fn space(&self) -> &Space {
        self.transforms.space()
    }

    pub fn shape(&self) -> Shape {
        self.space().shape(self.layout)
    }

    pub fn spectrum_shape(&self) -> Shape {
        self.space().shape_in(self.space().spectrum(), self.layout)
    }

    /// The norm of `values - less` for each field, at the nodes. An empty `less` is zero.
    pub fn norms(&mut self, values: &[f64], less: &[f64], norms: &mut [f64]) {
        self.transforms.with_spare(|weighed| {
            self.quadratures.weigh(values, less, weighed);
            let fields = weighed.chunks(values.len() / norms.len());
            (norms.iter_mut().zip(fields)).for_each(|(out, field)| *out = norm(field));
        });
    }

    pub fn forward(&mut self, picture: Picture, values: &mut Vector, pool: &Pool) {
        self.transforms.forward(picture, self.layout, values, pool);
    }

    /// Takes values that are `held` in one picture to the `wanted` one.
    pub fn change(
        &mut self,
        held: &mut Picture,
        wanted: Picture,
        values: &mut Vector,
        pool: &Pool,
    ) {
        let pictures = [std::mem::replace(held, wanted), wanted];
        self.transforms.change(pictures, self.layout, values, pool);
    }

    pub fn backward(&mut self, picture: Picture, values: &mut Vector, pool: &Pool) {
        self.transforms.backward(picture, self.layout, values, pool);
    }
}

/// A program's run on the tensor grid of some coordinates.
#[derive(Clone, Copy)]
pub struct Run<'a> {
    pub t: f64,
    pub coordinates: &'a [Vec<f64>],
    pub integrals: &'a [Complex64],
    pub probing: bool,
    pub pool: &'a Pool,
}

impl<'a> Run<'a> {
    pub fn at(t: f64, coordinates: &'a [Vec<f64>], pool: &'a Pool) -> Self {
        Run {
            t,
            coordinates,
            integrals: &[],
            probing: false,
            pool,
        }
    }

    /// Returns the shape of `out`.
    pub fn evaluate(
        self,
        program: &mut Program,
        inputs: &[f64],
        out: &mut Vector,
    ) -> Result<Shape> {
        let shape = Shape::new(self.coordinates.iter().map(Vec::len), program.layout());
        let along = |axis| self.coordinates.get(axis).map_or(&[][..], Vec::as_slice);
        let axes: [&[f64]; MAX_DIMENSION] = std::array::from_fn(along);
        let grid = Grid {
            t: self.t,
            axes: &axes[..shape.dimension],
            integrals: self.integrals,
            probing: self.probing,
        };
        out.reshape(shape.len());
        program.on_grid(&grid, inputs, out, self.pool)?;
        Ok(shape)
    }
}
