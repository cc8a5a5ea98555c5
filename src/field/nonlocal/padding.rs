//! Transforms of values that are padded with zeros along the unbounded axes.
//!
//! On twice the window, a circular convolution is the plain one at every point of the window.

use super::axes::{axes_in, crop};
use crate::linalg::{Pool, Vector};
use crate::space::{Kind, Layout, MAX_DIMENSION, Picture, Shape, Space, Transforms};

/// Spacings beyond which the short-range part of a kernel is below rounding.
pub const NEAR_RANGE: usize = 24;

/// The transform along one axis. Padding each only in its turn spares lines of zeros.
struct Leg {
    axis: usize,
    transforms: Transforms,
    layout: Layout,
    unpadded: Shape,
}

pub struct Padding {
    /// The grid of the values, which is evenly spaced along `axes`.
    pub source: Space,
    /// It starts at the same nodes, and is periodic along `axes`.
    pub padded: Space,
    pub axes: u8,
    pub layout: Layout,
    /// The result at a point stands for that at the point plus this, a whole number of windows.
    pub shift: [f64; MAX_DIMENSION],
    legs: Vec<Leg>,
    whole: Transforms,
    spare: Vector,
}

impl Padding {
    /// With `shifts`, there is room for the results in other windows.
    pub fn new(source: Space, axes: u8, layout: Layout, shifts: bool) -> Self {
        let (mut padded, mut legs) = (source, Vec::new());
        let (mut space, mut held) = (source, layout);
        for index in axes_in(axes).rev() {
            let axis = &mut padded[index];
            if axis.kind == Kind::Window {
                let least = if shifts {
                    2 * axis.points + NEAR_RANGE
                } else {
                    axis.points + axis.points.max(NEAR_RANGE)
                };
                let points = Kind::Window.good_count(index, least);
                axis.center += (points / 2 - axis.points / 2) as f64 / axis.scale;
                (axis.kind, axis.points) = (Kind::Periodic, points);
            }
            let unpadded = space.shape(held);
            space[index] = *axis;
            let transforms = Transforms::new(space);
            legs.push(Leg {
                axis: index,
                transforms,
                layout: held,
                unpadded,
            });
            space[index].points >>= u8::from(!held.complex);
            held.complex = true;
        }
        Padding {
            source,
            padded,
            axes,
            layout,
            shift: Default::default(),
            legs,
            whole: Transforms::new(padded),
            spare: Vector::default(),
        }
    }

    pub fn picture(&self) -> Picture {
        Picture::with_wavenumbers(self.axes)
    }

    /// Whether it acts along this axis, and that has no period.
    pub fn is_open(&self, axis: usize) -> bool {
        self.axes >> axis & 1 == 1 && self.source[axis].kind == Kind::Window
    }

    pub fn spectrum_shape(&self) -> Shape {
        self.padded.shape_in(self.picture(), self.layout)
    }

    pub fn wavenumbers(&self) -> Vec<Vec<f64>> {
        self.padded.coordinates(self.picture(), self.layout.complex)
    }

    pub fn forward(&mut self, values: &mut Vector, pool: &Pool) {
        for leg in &mut self.legs {
            let shape = leg.transforms.space().shape(leg.layout);
            if shape != leg.unpadded {
                crop(leg.unpadded, values, shape, &mut self.spare);
                std::mem::swap(values, &mut self.spare);
            }
            let picture = Picture::with_wavenumbers(1 << leg.axis);
            leg.transforms.forward(picture, leg.layout, values, pool);
        }
    }

    /// Onto the grid of the source.
    pub fn backward(&mut self, values: &mut Vector, pool: &Pool) {
        for leg in self.legs.iter_mut().rev() {
            let picture = Picture::with_wavenumbers(1 << leg.axis);
            leg.transforms.backward(picture, leg.layout, values, pool);
            let shape = leg.transforms.space().shape(leg.layout);
            if shape != leg.unpadded {
                crop(shape, values, leg.unpadded, &mut self.spare);
                std::mem::swap(values, &mut self.spare);
            }
        }
    }

    /// Onto the padded grid, whose interpolant is right anywhere in the window.
    pub fn backward_whole(&mut self, values: &mut Vector, pool: &Pool) {
        self.whole
            .backward(self.picture(), self.layout, values, pool);
    }
}
