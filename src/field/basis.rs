//! A tensor basis, and fields expanded in one.

use super::copy::copy_overlap;
use super::{Layout, MAX_DIMENSION, Shape};
use crate::linalg::Vector;
use crate::space::hermite::Axis;
use std::ops::{Deref, DerefMut};

/// One `Axis` for each coordinate; used as a slice of them.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Basis {
    dimension: usize,
    axes: [Axis; MAX_DIMENSION],
}

impl Basis {
    pub fn shape(&self, layout: Layout) -> Shape {
        Shape::new(self.iter().map(Axis::modes), layout)
    }

    /// The product of `sqrt(scale)` over the axes, by which the functions exceed `psi_n`.
    pub fn amplitude(&self) -> f64 {
        self.iter().map(|axis| axis.frame.scale.sqrt()).product()
    }
}

impl FromIterator<Axis> for Basis {
    fn from_iter<I: IntoIterator<Item = Axis>>(axes: I) -> Self {
        let mut basis = Basis {
            dimension: 0,
            axes: Default::default(),
        };
        for axis in axes {
            basis.axes[basis.dimension] = axis;
            basis.dimension += 1;
        }
        basis
    }
}

impl Deref for Basis {
    type Target = [Axis];

    fn deref(&self) -> &[Axis] {
        &self.axes[..self.dimension]
    }
}

impl DerefMut for Basis {
    fn deref_mut(&mut self) -> &mut [Axis] {
        &mut self.axes[..self.dimension]
    }
}

#[derive(Clone, Debug)]
pub struct Expansion {
    pub basis: Basis,
    pub layout: Layout,
    pub coefficients: Vector,
}

impl Expansion {
    pub fn zero(basis: Basis, layout: Layout) -> Self {
        Expansion {
            basis,
            layout,
            coefficients: Vector::zeros(basis.shape(layout).len()),
        }
    }

    pub fn shape(&self) -> Shape {
        self.basis.shape(self.layout)
    }

    /// Adds modes that are zero, or drops modes.
    pub fn resize(&mut self, basis: Basis) {
        if basis != self.basis {
            let mut resized = Expansion::zero(basis, self.layout);
            copy_overlap(
                self.shape(),
                &self.coefficients,
                resized.shape(),
                &mut resized.coefficients,
            );
            *self = resized;
        }
    }
}
