//! One axis of a grid, which has as many nodes as modes.

use super::fourier;
use super::hermite::{Axis, Frame, Quadrature, functions};
use crate::linalg::LANES;
use std::f64::consts::PI;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Kind {
    /// Gauss nodes.
    #[default]
    Hermite,
    /// Evenly spaced points on a stretch of the line, outside which the solution is zero.
    Window,
    /// Evenly spaced points on one period.
    Periodic,
}

/// Node `j` lies at `center + xi_j / scale`. Values are stored without the carrier wave
/// `exp(i wavenumber (x - center))`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct GridAxis {
    pub kind: Kind,
    pub points: usize,
    pub center: f64,
    pub scale: f64,
    pub wavenumber: f64,
}

impl Kind {
    /// The `count` functions of this kind at `places`, in padded rows: the Hermite functions, or a
    /// cardinal function for each node. Either are orthonormal in the axis's own units.
    pub fn tabulate(self, count: usize, places: &[f64], table: &mut [f64]) {
        match self {
            Kind::Hermite => functions(count, places, table),
            _ => fourier::tabulate(count, self == Kind::Periodic, places, table),
        }
    }

    /// The points of axis number `index` are a multiple of this: rows fill whole vectors, and
    /// transforms pair the points up.
    pub fn unit(index: usize) -> usize {
        if index == 0 { LANES } else { 2 }
    }

    /// The least count of at least `wanted` that suits axis number `index`.
    pub fn good_count(self, index: usize, wanted: usize) -> usize {
        let unit = Kind::unit(index);
        match self {
            Kind::Hermite => wanted.max(LANES).next_multiple_of(unit),
            _ => fourier::good_count(wanted, unit),
        }
    }
}

impl GridAxis {
    pub fn is_hermite(&self) -> bool {
        self.kind == Kind::Hermite
    }

    /// The nodes in the axis's own units.
    pub fn unit_nodes(&self) -> Vec<f64> {
        match self.kind {
            Kind::Hermite => Quadrature::get(self.points).nodes().to_vec(),
            _ => (0..self.points)
                .map(|j| fourier::node(self.points, j))
                .collect(),
        }
    }

    pub fn unit_weights(&self) -> Vec<f64> {
        match self.kind {
            Kind::Hermite => Quadrature::get(self.points).weights().to_vec(),
            _ => vec![1.0; self.points],
        }
    }

    /// `x - center` at the nodes.
    pub fn offsets(&self) -> Vec<f64> {
        let mut nodes = self.unit_nodes();
        nodes.iter_mut().for_each(|xi| *xi /= self.scale);
        nodes
    }

    pub fn nodes(&self) -> Vec<f64> {
        let mut nodes = self.offsets();
        nodes.iter_mut().for_each(|y| *y += self.center);
        nodes
    }

    /// In the order of the spectrum: of all of it, or of the half that a real field has.
    pub fn wavenumbers(&self, is_halved: bool) -> Vec<f64> {
        let half = self.points / 2;
        let unit: Vec<f64> = match (self.kind, is_halved) {
            (Kind::Hermite, true) => self.unit_nodes().split_off(half),
            (Kind::Hermite, false) => self.unit_nodes()[half..]
                .iter()
                .flat_map(|&k| [k, -k])
                .collect(),
            _ => (0..self.points >> u8::from(is_halved))
                .map(|j| fourier::wavenumber(self.points, j))
                .collect(),
        };
        unit.into_iter()
            .map(|k| self.wavenumber + self.scale * k)
            .collect()
    }

    /// The same window or period with so many points, or so many of the same Hermite functions.
    pub fn with_points(self, points: usize) -> GridAxis {
        let refinement = match self.is_hermite() {
            true => 1.0,
            false => points as f64 / self.points as f64,
        };
        GridAxis {
            points,
            scale: refinement * self.scale,
            ..self
        }
    }

    /// With the nodes of a Fourier axis so many spacings further on.
    pub fn offset_by(self, spacings: f64) -> GridAxis {
        GridAxis {
            center: self.center + spacings / self.scale,
            ..self
        }
    }

    /// Between the nodes around `x`. Hermite nodes thin out towards the ends.
    pub fn spacing_near(&self, x: f64) -> f64 {
        match self.kind {
            Kind::Hermite => {
                let aside = ((x - self.center) / self.reach()).powi(2).min(0.75);
                PI / (self.bandwidth() * (1.0 - aside).sqrt())
            }
            _ => self.scale.recip(),
        }
    }

    /// Half the length that the nodes cover.
    pub fn reach(&self) -> f64 {
        match self.kind {
            Kind::Hermite => (2.0 * self.points as f64).sqrt() / self.scale,
            _ => 0.5 * self.points as f64 / self.scale,
        }
    }

    /// Of a Fourier axis: those of its period, or half a spacing beyond its outermost nodes.
    pub fn ends(&self) -> [f64; 2] {
        let offset = if self.kind == Kind::Window {
            0.5 / self.scale
        } else {
            0.0
        };
        [-self.reach(), self.reach()].map(|end| self.center + end - offset)
    }

    /// Half the width of the band of wavenumbers.
    pub fn bandwidth(&self) -> f64 {
        match self.kind {
            Kind::Hermite => (2.0 * self.points as f64).sqrt() * self.scale,
            _ => PI * self.scale,
        }
    }

    /// Hermite functions that reach as far, in position and in wavenumber.
    pub fn as_hermite(&self) -> Axis {
        let (order, scale) = match self.kind {
            Kind::Hermite => (self.points - 1, self.scale),
            _ => (
                (0.5 * self.reach() * self.bandwidth()) as usize,
                self.bandwidth().sqrt() / self.reach().sqrt(),
            ),
        };
        let frame = Frame {
            center: self.center,
            scale,
            wavenumber: self.wavenumber,
            chirp: 0.0,
        };
        Axis { order, frame }
    }
}
