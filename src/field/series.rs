//! An expansion whose axes may be of any kind: the form in which a solution is read.

use super::basis::{Basis, Expansion};
use super::spectral::Multiplier;
use super::tilt::{Placement, Tilt};
use crate::linalg::Pool;
use crate::space::hermite::MAX_ORDER;
use crate::space::{GridAxis, Kind, MAX_DIMENSION, MultiIndex, Picture, Space, Transforms};
use num_complex::Complex64;
use std::borrow::Cow;
use std::ops::Deref;

/// On a Fourier axis the frame's scale is that of the grid, and the functions are the cardinal ones.
pub struct Series<'a> {
    pub kinds: [Kind; MAX_DIMENSION],
    pub expansion: Cow<'a, Expansion>,
    /// Only Hermite axes can have one.
    pub tilt: Option<Box<Tilt>>,
}

impl<'a> From<&'a Expansion> for Series<'a> {
    fn from(expansion: &'a Expansion) -> Self {
        Series {
            kinds: Default::default(),
            expansion: Cow::Borrowed(expansion),
            tilt: None,
        }
    }
}

impl Deref for Series<'_> {
    type Target = Expansion;

    fn deref(&self) -> &Expansion {
        &self.expansion
    }
}

impl Series<'_> {
    pub fn grid_axis(&self, index: usize) -> GridAxis {
        let (axis, frame) = (self.basis[index], self.basis[index].frame);
        GridAxis {
            kind: self.kinds[index],
            points: axis.modes(),
            center: frame.center,
            scale: frame.scale,
            wavenumber: frame.wavenumber,
        }
    }

    /// Hermite functions that reach as far, in position and in wavenumber.
    pub fn enclosing_basis(&self) -> Basis {
        if let Some(tilt) = &self.tilt {
            // Phases count as little as they do for a plain frame.
            let mut placement = Placement::of(&self.basis, tilt);
            placement.chirps = placement.chirps.map(|_| Complex64::ZERO);
            let mut basis = placement.enclosing(&self.basis, f64::EPSILON);
            basis
                .iter_mut()
                .for_each(|axis| axis.order = axis.order.min(MAX_ORDER));
            return basis;
        }
        let axis = |index: usize| match self.kinds[index] {
            Kind::Hermite => self.basis[index],
            _ => self.grid_axis(index).as_hermite(),
        };
        (0..self.basis.len()).map(axis).collect()
    }

    /// A derivative of one field.
    pub fn derivative(&self, field: usize, orders: MultiIndex, pool: &Pool) -> Series<'static> {
        let is_hermite = |axis: usize| self.kinds[axis] == Kind::Hermite;
        let only = |hermite: bool| -> MultiIndex {
            std::array::from_fn(|axis| orders[axis] * u8::from(is_hermite(axis) == hermite))
        };
        let mut result = Series {
            kinds: self.kinds,
            expansion: Cow::Owned(match &self.tilt {
                Some(tilt) => self.expansion.tilted_derivative(tilt, field, orders),
                None => self.expansion.derivative(field, only(true)),
            }),
            tilt: self.tilt.clone(),
        };
        let orders = only(false);
        let mask = (0..MAX_DIMENSION).fold(0, |mask, a| mask | u8::from(orders[a] > 0) << a);
        if mask == 0 {
            return result;
        }
        let axes = (0..self.basis.len()).map(|index| result.grid_axis(index));
        let (space, picture) = (Space::from_iter(axes), Picture::with_wavenumbers(mask));
        let (mut transforms, u) = (Transforms::new(space), result.expansion.to_mut());
        transforms.forward(picture, u.layout, &mut u.coefficients, pool);
        let multiplier = Multiplier {
            shape: space.shape_in(picture, u.layout),
            wavenumbers: &space.coordinates(picture, u.layout.complex),
            orders,
            weight: Complex64::ONE,
        };
        multiplier.apply(&u.coefficients.clone(), false, &mut u.coefficients, pool);
        transforms.backward(picture, u.layout, &mut u.coefficients, pool);
        result
    }
}
