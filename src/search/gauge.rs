//! How large the data, or what an expansion leaves of it, is at scattered points.

use crate::error::Result;
use crate::field::{Expansion, Layout, MAX_DIMENSION, Sampler, Shape};
use crate::linalg::{LANES, Pool, Vector, large, padded};

pub type Point = [f64; MAX_DIMENSION];

/// Doubles sampled in one call: bounds the memory when there are many members.
const BATCH_DOUBLES: usize = 1 << 14;

/// `from + distance * direction`.
pub fn along(from: &Point, direction: &Point, distance: f64) -> Point {
    std::array::from_fn(|axis| from[axis] + distance * direction[axis])
}

pub fn unit(axis: usize) -> Point {
    std::array::from_fn(|other| f64::from(other == axis))
}

/// Point `index` of a sequence that fills the unit cube evenly in any number of its axes.
pub fn quasi_random(index: u64) -> Point {
    // Fractional parts of the golden ratio and of the roots of 2, 3, 7, 11 and 13.
    const STEPS: [u64; MAX_DIMENSION] = [
        0x9e37_79b9_7f4a_7c15,
        0x6a09_e667_f3bc_c909,
        0xbb67_ae85_84ca_a73b,
        0xa54f_f53a_5f1d_36f1,
        0x510e_527f_ade6_82d1,
        0x9b05_688c_2b3e_6c1f,
    ];
    let fraction = |step: u64| (step.wrapping_mul(index.wrapping_add(1)) >> 32) as u32;
    STEPS.map(|step| f64::from(fraction(step)) / (f64::from(u32::MAX) + 1.0))
}

/// A point where one field is not zero.
#[derive(Clone, Copy, Debug)]
pub struct Probe {
    pub point: Point,
    pub field: usize,
    pub size: f64,
    /// About the distance to the next probe, on each axis.
    pub spacing: Point,
}

pub struct Gauge<'a> {
    pub sampler: &'a mut dyn Sampler,
    pub dimension: usize,
    pub layout: Layout,
    pub pool: &'a Pool,
    /// Whether values that are not finite are passed on, rather than an error.
    probing: bool,
    coordinates: Vec<f64>,
    values: Vector,
    expanded: Vector,
    sizes: Vec<f64>,
}

impl<'a> Gauge<'a> {
    pub fn new(sampler: &'a mut dyn Sampler, pool: &'a Pool) -> Self {
        Gauge {
            dimension: sampler.dimension(),
            layout: sampler.layout(),
            sampler,
            pool,
            probing: true,
            coordinates: Vec::new(),
            values: Vector::default(),
            expanded: Vector::default(),
            sizes: Vec::new(),
        }
    }

    /// The data less `known` at a few points, in the one-axis `Shape`.
    pub fn values(&mut self, points: &[Point], known: Option<&Expansion>) -> Result<&[f64]> {
        let count = points.len();
        self.coordinates.clear();
        for axis in 0..self.dimension {
            (self.coordinates).extend(points.iter().map(|point| point[axis]));
        }
        self.values.reshape(Shape::new([count], self.layout).len());
        (self.sampler).at_points(count, &self.coordinates, self.probing, &mut self.values)?;
        if let Some(known) = known {
            self.expanded.reshape(self.values.len());
            known.at_points(count, &self.coordinates, &mut self.expanded, self.pool);
            for (value, part) in self.values.iter_mut().zip(self.expanded.iter()) {
                *value -= part;
            }
        }
        Ok(&self.values)
    }

    /// Lets the sampler name what is wrong, if the data is not finite at these points.
    pub fn demand_finite(&mut self, points: &[Point]) -> Result<()> {
        self.probing = false;
        let result = self.values(points, None).map(drop);
        self.probing = true;
        result
    }

    /// The norm over members and parts of the data less `known`, at `[field * count + point]`.
    /// It is NaN where a value is not finite.
    pub fn sizes(&mut self, points: &[Point], known: Option<&Expansion>) -> Result<&[f64]> {
        let rows = self.layout.members * self.layout.parts();
        let batch = (BATCH_DOUBLES / (rows * self.layout.fields)).next_multiple_of(LANES);
        let batch = batch.max(LANES);
        self.sizes.clear();
        large::resize(&mut self.sizes, points.len() * self.layout.fields, 0.0);
        for (index, part) in points.chunks(batch).enumerate() {
            self.values(part, known)?;
            let row_len = padded(part.len());
            for (field, values) in self.values.chunks_exact(rows * row_len).enumerate() {
                let sizes = &mut self.sizes[field * points.len() + index * batch..];
                column_norms(values, row_len, &mut sizes[..part.len()]);
            }
        }
        Ok(&self.sizes)
    }
}

/// Scaled by the largest entry before squaring. `norms` comes in as zeros.
fn column_norms(values: &[f64], row_len: usize, norms: &mut [f64]) {
    if values.len() == row_len {
        for (norm, value) in norms.iter_mut().zip(values) {
            *norm = if value.is_finite() {
                value.abs()
            } else {
                f64::NAN
            };
        }
        return;
    }
    for (first, norms) in (0..).step_by(LANES).zip(norms.chunks_mut(LANES)) {
        let rows = || {
            values
                .chunks_exact(row_len)
                .map(|row| &row[first..][..LANES])
        };
        let (mut largest, mut sums) = ([f64::MIN_POSITIVE; LANES], [0.0; LANES]);
        for row in rows() {
            largest = std::array::from_fn(|lane| largest[lane].max(row[lane].abs()));
        }
        let inverse = largest.map(f64::recip);
        for row in rows() {
            sums = std::array::from_fn(|lane| sums[lane] + (row[lane] * inverse[lane]).powi(2));
        }
        for (lane, norm) in norms.iter_mut().enumerate() {
            *norm = largest[lane] * sums[lane].sqrt();
        }
    }
}
