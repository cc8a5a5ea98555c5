//! From values at the Gauss nodes to the spectrum at the same nodes.
//!
//! The Fourier transform takes `psi_n` to `(-i)^n psi_n`. So the even part of a real line gives the
//! real part of its spectrum, and the odd part the imaginary part.

use super::functions::functions;
use super::quadrature::Quadrature;
use crate::linalg::{Folded, Product, Strided, Vector, large, padded, staggered};

/// "Mode" `2 r` is the real part at positive node `r`, and `2 r + 1` the imaginary part. Each is
/// weighted so that the sum of their squares is the integral of the line's square.
pub struct WavenumberTables {
    points: usize,
    synthesis: Vector,
    analysis: Vector,
}

impl WavenumberTables {
    /// For an even number of points.
    pub fn new(points: usize) -> Self {
        let (rule, half) = (Quadrature::get(points), points / 2);
        let row = padded(points);
        let mut psi = Vector::zeros(points * row);
        functions(points, rule.nodes(), &mut psi);
        let mut spectra = large::zeros(points * points);
        for (mode, spectrum) in spectra.chunks_mut(points).enumerate() {
            let node = half + mode / 2;
            let weight = (2.0 * rule.weights()[node]).sqrt();
            for n in (mode % 2..points).step_by(2) {
                spectrum[n] = [1.0, -1.0, -1.0, 1.0][n % 4] * weight * psi[n * row + node];
            }
        }
        let mut synthesis = Vector::zeros(points * staggered(half));
        let product = Product {
            rows: points,
            columns: padded(half),
            depth: points,
            left: Strided::by_rows(&spectra, points),
            right: &psi,
            right_row: row,
        };
        product.store(&mut synthesis, staggered(half));
        let mut analysis = Vector::zeros(half * staggered(points));
        for (node, row) in analysis.chunks_mut(staggered(points)).enumerate() {
            for (mode, entry) in row[..points].iter_mut().enumerate() {
                *entry = rule.weights()[node] * synthesis[mode * staggered(half) + node];
            }
        }
        WavenumberTables {
            points,
            synthesis,
            analysis,
        }
    }

    pub fn synthesis(&self) -> Folded<'_> {
        self.folded(&self.synthesis, staggered(self.points / 2))
    }

    pub fn analysis(&self) -> Folded<'_> {
        self.folded(&self.analysis, staggered(self.points))
    }

    fn folded<'a>(&self, table: &'a [f64], table_row: usize) -> Folded<'a> {
        Folded {
            modes: self.points,
            points: self.points,
            table,
            table_row,
        }
    }
}
