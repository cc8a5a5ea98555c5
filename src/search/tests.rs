//! Data given by closures, and the true error of what the search makes of it.

mod hard_data;
mod mixtures;
mod refusals;
mod shared;

pub use mixtures::mixture;

use super::cut::Found;
use super::*;
use crate::error::{Result, Status};
use crate::field::{Basis, Expansion, Layout, MAX_DIMENSION, Sampler, Shape};
use crate::limits::Limits;
use crate::linalg::Pool;
use crate::ranks::Ranks;
use crate::space::hermite::Axis;
use num_complex::Complex64;

type Function = dyn Fn(&[f64], usize, usize) -> Complex64;

/// Opaque unless it is given landmarks.
pub struct Data {
    dimension: usize,
    layout: Layout,
    /// Takes the point, the field and the member.
    function: Box<Function>,
    landmarks: Option<Vec<Vec<f64>>>,
    pub samples: usize,
}

impl Data {
    pub fn new(
        dimension: usize,
        (fields, members, complex): (usize, usize, bool),
        function: impl Fn(&[f64], usize, usize) -> Complex64 + 'static,
    ) -> Self {
        Data {
            dimension,
            layout: Layout {
                fields,
                members,
                complex,
            },
            function: Box::new(function),
            landmarks: None,
            samples: 0,
        }
    }

    pub fn real(dimension: usize, function: impl Fn(&[f64]) -> f64 + 'static) -> Self {
        Data::new(dimension, (1, 1, false), move |x, _, _| function(x).into())
    }

    pub fn complex(dimension: usize, function: impl Fn(&[f64]) -> Complex64 + 'static) -> Self {
        Data::new(dimension, (1, 1, true), move |x, _, _| function(x))
    }

    /// Makes it a formula that singles out these points.
    pub fn marked(mut self, points: &[&[f64]]) -> Self {
        self.landmarks = Some(points.iter().map(|point| point.to_vec()).collect());
        self
    }

    fn store(
        &mut self,
        x: &[f64],
        shape: Shape,
        at: usize,
        probing: bool,
        out: &mut [f64],
    ) -> Result<()> {
        self.samples += 1;
        for field in 0..self.layout.fields {
            for member in 0..self.layout.members {
                let value = (self.function)(x, field, member);
                if !probing && !value.is_finite() {
                    crate::error::fail!(Callback, "the data is not finite at {x:?}");
                }
                let at = at + field * shape.field_len() + member * shape.member_len();
                out[at] = value.re;
                if self.layout.complex {
                    out[at + shape.plane_len()] = value.im;
                }
            }
        }
        Ok(())
    }

    pub fn find(&mut self, relative: f64) -> Result<Option<Found>> {
        self.find_with(&[], relative, &Limits::default(), &Ranks::default())
    }

    fn find_with(
        &mut self,
        hints: &[Option<Axis>],
        relative: f64,
        limits: &Limits,
        ranks: &Ranks,
    ) -> Result<Option<Found>> {
        let floors = vec![0.0; self.layout.fields];
        find_basis(
            self,
            hints,
            relative,
            &floors,
            limits,
            ranks,
            &Pool::default(),
        )
    }

    /// The norms of each field and of its error, by the midpoint rule on a box.
    fn measure(&mut self, u: &Expansion, sides: &[(f64, f64)], count: usize) -> Vec<(f64, f64)> {
        let step = |&(low, high): &(f64, f64)| (high - low) / count as f64;
        let grid = |side: &(f64, f64)| -> Vec<f64> {
            (0..count)
                .map(|j| side.0 + (j as f64 + 0.5) * step(side))
                .collect()
        };
        let axes: Vec<Vec<f64>> = sides.iter().map(grid).collect();
        let axes: Vec<&[f64]> = axes.iter().map(Vec::as_slice).collect();
        let shape = Shape::new(sides.iter().map(|_| count), self.layout);
        assert_eq!(shape.row_len(), count);
        let (mut exact, mut error) = (vec![0.0; shape.len()], vec![0.0; shape.len()]);
        self.on_grid(&axes, false, &mut exact).unwrap();
        u.on_grid(&axes, &mut error, &Pool::default());
        error.iter_mut().zip(&exact).for_each(|(e, f)| *e -= f);
        let root_cell: f64 = sides.iter().map(|side| step(side).sqrt()).product();
        let norm = |values| crate::linalg::norm(values) * root_cell;
        let pairs = exact
            .chunks(shape.field_len())
            .zip(error.chunks(shape.field_len()));
        pairs.map(|(f, e)| (norm(f), norm(e))).collect()
    }

    /// Asserts true error <= reported error <= goal, for data that lies within `sides`.
    #[track_caller]
    fn confirm(&mut self, found: &Found, relative: f64, sides: &[(f64, f64)]) {
        let count = [40_000, 400, 64, 32, 16, 8][self.dimension - 1];
        let count = if self.layout.members > 10 { 400 } else { count };
        let (basis, samples) = (found.expansion.basis, self.samples);
        let measured = self.measure(&found.expansion, sides, count);
        self.samples = samples;
        for ((norm, error), &reported) in measured.into_iter().zip(&found.errors) {
            assert!(
                error <= reported,
                "{error:e} > {reported:e} on {:?}",
                &*basis
            );
            assert!(
                reported <= relative * norm,
                "{reported:e} of {norm:e} on {:?}",
                &*basis
            );
        }
    }

    /// Finds and confirms; returns the basis.
    #[track_caller]
    fn solve(&mut self, relative: f64, sides: &[(f64, f64)]) -> Basis {
        let found = self.find(relative).unwrap().expect("the data was missed");
        self.confirm(&found, relative, sides);
        found.expansion.basis
    }
}

impl Sampler for Data {
    fn dimension(&self) -> usize {
        self.dimension
    }

    fn layout(&self) -> Layout {
        self.layout
    }

    fn on_grid(&mut self, axes: &[&[f64]], probing: bool, out: &mut [f64]) -> Result<()> {
        let shape = Shape::new(axes.iter().map(|axis| axis.len()), self.layout);
        let mut x = [0.0; MAX_DIMENSION];
        for row in 0..shape.member_len() / shape.row_len() {
            let mut rest = row;
            for (x, axis) in x.iter_mut().zip(axes).skip(1) {
                (*x, rest) = (axis[rest % axis.len()], rest / axis.len());
            }
            for (j, &first) in axes[0].iter().enumerate() {
                x[0] = first;
                self.store(
                    &x[..axes.len()],
                    shape,
                    row * shape.row_len() + j,
                    probing,
                    out,
                )?;
            }
        }
        Ok(())
    }

    fn at_points(
        &mut self,
        count: usize,
        points: &[f64],
        probing: bool,
        out: &mut [f64],
    ) -> Result<()> {
        let (shape, mut x) = (Shape::new([count], self.layout), [0.0; MAX_DIMENSION]);
        for j in 0..count {
            (0..self.dimension).for_each(|axis| x[axis] = points[axis * count + j]);
            self.store(&x[..self.dimension], shape, j, probing, out)?;
        }
        Ok(())
    }

    fn landmarks(&mut self, axis: usize, places: &mut Vec<f64>) {
        places.extend(self.landmarks.iter().flatten().map(|point| point[axis]));
    }

    fn is_opaque(&self) -> bool {
        self.landmarks.is_none()
    }

    fn is_zero(&self, _: usize) -> bool {
        false
    }
}

/// `exp(-y^2 / 2)` with `y = (x - center) / width`.
pub fn bump(x: f64, center: f64, width: f64) -> f64 {
    (-0.5 * ((x - center) / width).powi(2)).exp()
}

pub fn square(x: &[f64]) -> f64 {
    x.iter().map(|x| x * x).sum()
}

/// A seeded generator.
pub struct Random(pub u64);

impl Random {
    pub fn between(&mut self, low: f64, high: f64) -> f64 {
        self.0 = self
            .0
            .wrapping_mul(6_364_136_223_846_793_005)
            .wrapping_add(1_442_695_040_888_963_407);
        let bits = (self.0 ^ (self.0 >> 29)).wrapping_mul(0xbf58_476d_1ce4_e5b9) >> 11;
        low + (high - low) * bits as f64 / (1u64 << 53) as f64
    }

    pub fn decades(&mut self, low: f64, high: f64) -> f64 {
        10f64.powf(self.between(low, high))
    }
}
