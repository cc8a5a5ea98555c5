//! The coefficients of an expansion as lines along one axis, and ladder operators on a line.

use crate::field::Expansion;
use crate::space::hermite::{Frame, MAX_ORDER};
use num_complex::Complex64;
use std::sync::LazyLock;

/// `sqrt((mode + 1) / 2)`, for lines that two ladders have lengthened.
static ROOTS: LazyLock<Vec<f64>> = LazyLock::new(|| {
    (1..MAX_ORDER + 8)
        .map(|k| (0.5 * k as f64).sqrt())
        .collect()
});

/// Calls `visit` on every line of coefficients along `axis`, times the weight of its field.
pub fn for_each_line(
    u: &Expansion,
    axis: usize,
    weights: &[f64],
    line: &mut Vec<Complex64>,
    mut visit: impl FnMut(&[Complex64]),
) {
    let shape = u.shape();
    let (stride, block) = (shape.stride(axis), shape.stride(axis + 1));
    line.resize(shape.extents[axis], Complex64::ZERO);
    for (field, &weight) in weights.iter().enumerate() {
        let field = &u.coefficients[field * shape.field_len()..][..shape.field_len()];
        let (real, imaginary) = field.split_at(shape.plane_len());
        for outer in (0..real.len()).step_by(block) {
            for inner in (0..stride).filter(|inner| inner % shape.row_len() < shape.extents[0]) {
                for (mode, value) in line.iter_mut().enumerate() {
                    let index = outer + inner + mode * stride;
                    let parts = (real[index], imaginary.get(index).unwrap_or(&0.0));
                    *value = Complex64::new(weight * parts.0, weight * parts.1);
                }
                visit(line);
            }
        }
    }
}

/// `derivative D + position X + constant`, where X and D use the frame's own coordinate.
#[derive(Clone, Copy)]
pub struct Ladder {
    derivative: f64,
    position: Complex64,
    constant: Complex64,
}

impl Ladder {
    pub const D: Ladder = Ladder {
        derivative: 1.0,
        position: Complex64::ZERO,
        constant: Complex64::ZERO,
    };

    pub const X: Ladder = Ladder {
        derivative: 0.0,
        position: Complex64::ONE,
        constant: Complex64::ZERO,
    };

    /// d/dx divided by the scale.
    pub fn gradient(frame: &Frame) -> Ladder {
        Ladder {
            derivative: 1.0,
            position: Complex64::new(0.0, frame.chirp / frame.scale / frame.scale),
            constant: Complex64::new(0.0, frame.wavenumber / frame.scale),
        }
    }

    /// The exact image of `line`, which is one mode longer.
    pub fn apply<'a>(&self, line: &[Complex64], out: &'a mut Vec<Complex64>) -> &'a [Complex64] {
        let (down, up) = (
            self.position + self.derivative,
            self.position - self.derivative,
        );

        out.clear();
        let (mut below, mut lower_root) = (Complex64::ZERO, 0.0);
        for (mode, &root) in ROOTS[..=line.len()].iter().enumerate() {
            let at = |mode| line.get(mode).copied().unwrap_or(Complex64::ZERO);

            out.push(
                up * lower_root * below + self.constant * at(mode) + down * root * at(mode + 1),
            );
            (below, lower_root) = (at(mode), root);
        }
        out
    }
}

pub fn energy(line: &[Complex64]) -> f64 {
    line.iter().map(Complex64::norm_sqr).sum()
}
