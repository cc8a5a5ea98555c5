//! The size of each unknown, and the norm in which all of them count alike.

use crate::error::Result;
use crate::field::{self, MAX_DIMENSION, Shape};
use crate::linalg::{gram, padded};
use crate::ranks::Ranks;
use std::borrow::Cow;

/// Below this norm an error of 1e-16 underflows, so smaller fields are held to an absolute error.
pub const SMALLEST_NORM: f64 = 1e-280;

/// Test vectors differ between fields, so that neither a sum nor a difference of two vanishes.
const FIELD_FACTORS: [f64; 5] = [1.0, 0.6, -0.8, 1.2, -0.5];

/// `sizes[field]` is what errors in that field are relative to; a zero field has weight zero.
#[derive(Clone, Default)]
pub struct Sizes {
    pub sizes: Vec<f64>,
    pub weights: Vec<f64>,
}

impl Sizes {
    pub fn set(&mut self, norms: impl Iterator<Item = f64>) {
        self.sizes.clear();
        self.sizes.extend(norms.map(floored));
        self.weights.clear();
        let weight = |&size: &f64| if size > 0.0 { size.recip() } else { 0.0 };
        self.weights.extend(self.sizes.iter().map(weight));
    }

    pub fn scale(&mut self, factor: f64) {
        self.sizes.iter_mut().for_each(|size| *size *= factor);
        self.weights.iter_mut().for_each(|weight| *weight /= factor);
    }

    /// The same, with a zero field taken to be as large as the largest.
    pub fn without_zeros(&self) -> Cow<'_, Sizes> {
        if !self.any_zero() {
            return Cow::Borrowed(self);
        }
        let spare = if self.all_zero() {
            1.0
        } else {
            self.sizes.iter().copied().fold(0.0, f64::max)
        };
        let mut filled = Sizes::default();
        filled.set(
            self.sizes
                .iter()
                .map(|&size| if size > 0.0 { size } else { spare }),
        );
        Cow::Owned(filled)
    }

    pub fn any_zero(&self) -> bool {
        self.sizes.contains(&0.0)
    }

    pub fn all_zero(&self) -> bool {
        self.sizes.iter().all(|&size| size == 0.0)
    }

    /// The weighted norm of per-field norms.
    pub fn relative(&self, norms: &[f64]) -> f64 {
        let squares = norms
            .iter()
            .zip(&self.weights)
            .map(|(n, w)| (n * w).powi(2));
        squares.sum::<f64>().sqrt()
    }

    /// The weighted products `[a a, a b, b b]`.
    pub fn products(&self, a: &[f64], b: &[f64], ranks: &Ranks) -> Result<[f64; 3]> {
        let len = a.len() / self.weights.len();
        let mut products = [0.0; 3];
        for (field, &weight) in self.weights.iter().enumerate() {
            gram(
                2,
                |k| &[a, b][k][field * len..][..len],
                weight,
                &mut products,
            );
        }
        ranks.sum(&mut products)?;
        Ok(products)
    }

    /// The weighted energy of each mode of each axis, over all ranks.
    pub fn energies(
        &self,
        shape: Shape,
        values: &[f64],
        ranks: &Ranks,
        out: &mut Energies,
    ) -> Result<()> {
        field::mode_energies(shape, values, &self.weights, out);
        (out[..shape.dimension].iter_mut()).try_for_each(|energies| ranks.sum(energies))
    }

    /// Fills each field with `profile(axis, mode)`, multiplied over the axes, at the field's size.
    pub fn fill(&self, shape: Shape, out: &mut [f64], profile: impl Fn(usize, usize) -> f64) {
        let mut len = padded(shape.extents[0]);
        out[..len].fill(0.0);
        let mut squares = 1.0;
        for axis in 0..shape.dimension {
            let stride = shape.stride(axis);
            let mut sum = 0.0;
            for mode in (0..shape.extents[axis]).rev() {
                let factor = profile(axis, mode);
                sum += factor * factor;
                for k in 0..stride {
                    out[mode * stride + k] = if axis == 0 { factor } else { factor * out[k] };
                }
            }
            squares *= sum;
            len = shape.stride(axis + 1);
        }
        let per_field = shape.field_len() / len;
        let unit = (squares * per_field as f64).sqrt().recip();
        for copy in (0..shape.len() / len).rev() {
            let field = copy / per_field;
            let factor = unit * self.sizes[field] * FIELD_FACTORS[field % FIELD_FACTORS.len()];
            for k in 0..len {
                out[copy * len + k] = factor * out[k];
            }
        }
    }
}

pub type Energies = [Vec<f64>; MAX_DIMENSION];

/// The least order whose tail is at most `loss`, given the energy of each mode.
pub fn needed_order(energies: &[f64], loss: f64) -> usize {
    let mut tail = 0.0;
    let kept = energies.iter().rposition(|energy| {
        tail += energy;
        tail > loss * loss
    });
    kept.unwrap_or(0)
}

fn floored(norm: f64) -> f64 {
    if norm > 0.0 {
        norm.max(SMALLEST_NORM)
    } else {
        norm
    }
}
