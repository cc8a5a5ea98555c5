//! All generators of the frame's motion, applied at once.

use super::pose::Generator;
use super::stencil::Stencil;
use crate::field::{Layout, Shape};
use crate::linalg::{Pool, Vector};

pub struct Generators {
    pub list: Vec<Generator>,
    weights: Vec<f64>,
    stencil: Stencil,
}

impl Generators {
    pub fn new(list: Vec<Generator>, layout: Layout, dimension: usize) -> Self {
        let (mut monomials, mut weights) = (Vec::new(), Vec::new());
        for (number, generator) in list.iter().enumerate() {
            let imaginary = generator.is_imaginary();
            for field in 0..layout.fields {
                for (monomial, weight) in generator.monomials(number * layout.fields + field, field)
                {
                    monomials.push((monomial, [!imaginary, imaginary]));
                    weights.extend([weight; 2]);
                }
            }
        }
        let output = layout.with_fields(list.len() * layout.fields);
        Generators {
            list,
            weights,
            stencil: Stencil::new(&monomials, layout.fields, output, dimension),
        }
    }

    /// Writes one vector like `w` for each generator.
    pub fn apply(&mut self, w: &Vector, shape: &Shape, out: &mut [f64], pool: &Pool) {
        let stacked = shape.with_fields(self.list.len() * shape.layout.fields);
        let out = &mut out[..stacked.len()];
        self.stencil
            .apply(&self.weights, [(w, shape); 2], &stacked, out, pool);
    }
}
