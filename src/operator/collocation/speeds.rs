//! How fast exact flows move a solution, in position and in wavenumber.
//!
//! A window wraps round and a Hermite axis reflects, so a step must not be able to take anything
//! past a guard band unseen. The speeds are the slopes of the rate of turning, as in Hamilton's
//! equations.

use crate::field::grid::Extents;
use crate::space::{MAX_DIMENSION, Picture, Shape};

#[derive(Clone, Copy, Debug, Default)]
pub struct Speeds {
    pub in_position: [f64; MAX_DIMENSION],
    pub in_wavenumber: [f64; MAX_DIMENSION],
    /// The part of `in_position` that is due to a matrix along the axis.
    pub drift: [f64; MAX_DIMENSION],
    /// A bit for each axis whose own oscillator is the flow, which keeps a solution within it.
    pub trapped: u8,
}

/// Evenly spaced coordinates of this picture across the extents.
pub fn probe_points(picture: Picture, extents: &[Extents]) -> Vec<Vec<f64>> {
    let count = if extents.len() <= 3 { 7 } else { 4 };
    let along = |(axis, extents): (usize, &Extents)| {
        let side = 2 * usize::from(picture.has_wavenumbers(axis));
        let (from, span) = (-extents[side], extents[side] + extents[side + 1]);
        let point = |index: usize| from + span * index as f64 / (count - 1) as f64;
        (0..count).map(point).collect()
    };
    extents.iter().enumerate().map(along).collect()
}

impl Speeds {
    /// Takes in the rate of turning at the probe points, which `turn` gives by its place in a
    /// plane. Only the inscribed ellipsoid counts, since a solution leaves the corners empty.
    pub fn include(
        &mut self,
        (picture, points): (Picture, &[Vec<f64>]),
        shape: Shape,
        turn: impl Fn(usize) -> f64,
    ) {
        let count = points[0].len();
        let half = 0.5 * (count - 1) as f64;
        let strides: [usize; MAX_DIMENSION] = std::array::from_fn(|axis| shape.stride(axis));
        let strides = &strides[..shape.dimension];
        for place in (0..shape.plane_len()).filter(|place| place % shape.row_len() < count) {
            let index = |axis: usize| match axis {
                0 => place % shape.row_len(),
                _ => place / strides[axis] % count,
            };
            let offset = |axis: usize| index(axis) as f64 / half - 1.0;
            let radius: f64 = (0..shape.dimension).map(|axis| offset(axis).powi(2)).sum();
            for (axis, &stride) in strides.iter().enumerate() {
                let between = (offset(axis) + 0.5 / half).powi(2) - offset(axis).powi(2);
                if index(axis) + 1 == count || radius + between > 1.0 {
                    continue;
                }
                let slope =
                    (turn(place + stride) - turn(place)) / (points[axis][1] - points[axis][0]);
                let speed = match picture.has_wavenumbers(axis) {
                    true => &mut self.in_position[axis],
                    false => &mut self.in_wavenumber[axis],
                };
                *speed = speed.max(slope.abs());
            }
        }
    }
}
