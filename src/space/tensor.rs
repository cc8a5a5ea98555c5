//! A tensor grid, and the pictures in which values on it can be held.

use super::axis::GridAxis;
use super::shape::{Layout, MAX_DIMENSION, Shape};
use crate::linalg::padded;
use std::ops::{Deref, DerefMut};

/// One `GridAxis` for each coordinate; used as a slice of them.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Space {
    dimension: usize,
    axes: [GridAxis; MAX_DIMENSION],
}

/// Which axes run over wavenumbers, and which over Hermite modes, a bit for each. The others run
/// over positions.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Picture {
    pub wavenumbers: u8,
    pub modes: u8,
}

impl Picture {
    pub const POSITION: Picture = Picture::with_wavenumbers(0);

    pub const fn with_wavenumbers(wavenumbers: u8) -> Self {
        Picture {
            wavenumbers,
            modes: 0,
        }
    }

    pub fn has_wavenumbers(self, axis: usize) -> bool {
        self.wavenumbers >> axis & 1 == 1
    }

    pub fn has_modes(self, axis: usize) -> bool {
        self.modes >> axis & 1 == 1
    }

    /// The axis on which a real field keeps only the positive half of its spectrum.
    pub fn halved_axis(self, complex: bool) -> Option<usize> {
        let last = self.wavenumbers.checked_ilog2();
        last.filter(|_| !complex).map(|axis| axis as usize)
    }
}

impl Space {
    /// The picture with wavenumbers on every axis.
    pub fn spectrum(&self) -> Picture {
        Picture::with_wavenumbers((1 << self.dimension) - 1)
    }

    /// The picture with modes on every Hermite axis.
    pub fn hermite_modes(&self) -> Picture {
        let hermite = (0..self.dimension).filter(|&axis| self[axis].is_hermite());
        Picture {
            wavenumbers: 0,
            modes: hermite.map(|axis| 1 << axis).sum(),
        }
    }

    pub fn shape(&self, layout: Layout) -> Shape {
        Shape::new(self.iter().map(|axis| axis.points), layout)
    }

    /// A halved first axis is filled up with zeros.
    pub fn shape_in(&self, picture: Picture, layout: Layout) -> Shape {
        let mut shape = self.shape(layout);
        if let Some(axis) = picture.halved_axis(layout.complex) {
            shape.extents[axis] /= 2;
            shape.extents[0] = padded(shape.extents[0]);
            shape.layout.complex = true;
        }
        shape
    }

    /// The position or wavenumber of each entry of `shape_in`, by axis.
    pub fn coordinates(&self, picture: Picture, complex: bool) -> Vec<Vec<f64>> {
        let halved = picture.halved_axis(complex);
        let along = |(index, axis): (usize, &GridAxis)| match picture.has_wavenumbers(index) {
            true => axis.wavenumbers(halved == Some(index)),
            false => axis.nodes(),
        };
        let mut coordinates: Vec<_> = self.iter().enumerate().map(along).collect();
        let row_len = padded(coordinates[0].len());
        coordinates[0].resize(row_len, 0.0);
        coordinates
    }

    /// The L2 norm of what has norm 1 in the axes' own units.
    pub fn unit_norm(&self) -> f64 {
        self.iter().map(|axis| axis.scale.sqrt().recip()).product()
    }
}

impl FromIterator<GridAxis> for Space {
    fn from_iter<I: IntoIterator<Item = GridAxis>>(axes: I) -> Self {
        let mut space = Space::default();
        for axis in axes {
            space.axes[space.dimension] = axis;
            space.dimension += 1;
        }
        space
    }
}

impl Deref for Space {
    type Target = [GridAxis];

    fn deref(&self) -> &[GridAxis] {
        &self.axes[..self.dimension]
    }
}

impl DerefMut for Space {
    fn deref_mut(&mut self) -> &mut [GridAxis] {
        &mut self.axes[..self.dimension]
    }
}
