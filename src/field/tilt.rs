//! What a frame has besides a center, a scale, a wavenumber and a chirp on each axis.

use super::MAX_DIMENSION;
use super::basis::Basis;
use crate::linalg::dense::Small;
use crate::linalg::{large, padded};
use crate::space::hermite::{Axis, Frame};
use num_complex::Complex64;

/// One row and one column for each axis.
pub type Square = Small<MAX_DIMENSION>;
pub type Column = [Complex64; MAX_DIMENSION];

pub type Point = [f64; MAX_DIMENSION];

/// Axis `j` of the basis lies along `y_j = x_j + sum of shear[j][k] (x_k - center_k)`, and the
/// functions have the further phase `chirp[j][k] (y_j - center_j) (y_k - center_k)`. Only entries
/// with `k > j` count, so that the change of coordinates keeps volumes.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Tilt {
    pub shear: [Point; MAX_DIMENSION],
    pub chirp: [Point; MAX_DIMENSION],
}

/// A frame as a whole. Its functions of `z = scales (x - center)` have the phase
/// `wavenumbers z + z chirps z / 2`. All entries are real, and `scales` is upper triangular.
#[derive(Clone, Copy, Debug)]
pub struct Placement {
    pub center: Point,
    pub scales: Square,
    pub wavenumbers: Column,
    pub chirps: Square,
}

impl Tilt {
    pub fn is_upright(&self) -> bool {
        *self == Tilt::default()
    }

    pub fn is_sheared(&self) -> bool {
        self.shear != Tilt::default().shear
    }

    /// The `y` of `x`, for a frame at `center`.
    pub fn along_axes(&self, center: &Point, x: &Point) -> Point {
        std::array::from_fn(|j| {
            let shifts = (j + 1..MAX_DIMENSION).map(|k| self.shear[j][k] * (x[k] - center[k]));
            x[j] + shifts.sum::<f64>()
        })
    }

    /// Turns `count` points (all of the first coordinate, then all of the second) from `y` into `x`.
    pub fn unshear(&self, center: &Point, count: usize, points: &mut [f64]) {
        for j in (0..points.len() / count.max(1)).rev() {
            let (own, later) = points[j * count..].split_at_mut(count);
            for (k, later) in (j + 1..).zip(later.chunks(count)) {
                (own.iter_mut().zip(later))
                    .for_each(|(y, x)| *y -= self.shear[j][k] * (x - center[k]));
            }
        }
    }

    /// The reverse of `unshear`.
    pub fn apply_shear(&self, center: &Point, count: usize, points: &mut [f64]) {
        for j in 0..points.len() / count.max(1) {
            let (own, later) = points[j * count..].split_at_mut(count);
            for (k, later) in (j + 1..).zip(later.chunks(count)) {
                (own.iter_mut().zip(later))
                    .for_each(|(x, later)| *x += self.shear[j][k] * (later - center[k]));
            }
        }
    }

    /// Appends the `y`, on one axis, of the places that `find` lists for each axis in `x`. The k-th
    /// places of all axes belong together.
    pub fn landmarks(
        &self,
        (center, dimension): (&Point, usize),
        find: &mut dyn FnMut(usize, &mut Vec<f64>),
        axis: usize,
        places: &mut Vec<f64>,
    ) {
        let mut marks = vec![Vec::new(); dimension];
        (marks.iter_mut().enumerate().skip(axis)).for_each(|(axis, own)| find(axis, own));
        let count = marks.iter().map(Vec::len).max().unwrap_or(0);
        places.extend((0..count).map(|turn| {
            let mark = |k: usize| marks.get(k).and_then(|own| own.get(turn).or(own.last()));
            self.along_axes(
                center,
                &std::array::from_fn(|k| *mark(k).unwrap_or(&center[k])),
            )[axis]
        }));
    }
}

impl Basis {
    pub fn center(&self) -> Point {
        std::array::from_fn(|axis| self.get(axis).map_or(0.0, |axis| axis.frame.center))
    }
}

impl Placement {
    pub fn of(basis: &Basis, tilt: &Tilt) -> Self {
        let (dimension, scale) = (basis.len(), |axis: usize| basis[axis].frame.scale);
        let chirp = |j: usize, k: usize| match j == k {
            true => basis[j].frame.chirp,
            false => tilt.chirp[j.min(k)][j.max(k)],
        };
        let shear = |j: usize, k: usize| {
            if k > j {
                tilt.shear[j][k]
            } else {
                f64::from(j == k)
            }
        };
        let wavenumber = |axis: &Axis| axis.frame.wavenumber / axis.frame.scale;
        Placement {
            center: basis.center(),
            scales: Square::from_fn(dimension, |j, k| (scale(j) * shear(j, k)).into()),
            wavenumbers: std::array::from_fn(|j| basis.get(j).map_or(0.0, wavenumber).into()),
            chirps: Square::from_fn(dimension, |j, k| (chirp(j, k) / scale(j) / scale(k)).into()),
        }
    }

    /// Puts the frames into `basis`, and gives the rest.
    pub fn place(&self, basis: &mut Basis) -> Tilt {
        let (mut tilt, scale) = (Tilt::default(), |axis: usize| self.scales[(axis, axis)].re);
        let chirp = |j: usize, k: usize| self.chirps[(j, k)].re * scale(j) * scale(k);
        for (j, axis) in basis.iter_mut().enumerate() {
            axis.frame = Frame {
                center: self.center[j],
                scale: scale(j),
                wavenumber: self.wavenumbers[j].re * scale(j),
                chirp: chirp(j, j),
            };
            for k in j + 1..self.scales.order {
                (tilt.shear[j][k], tilt.chirp[j][k]) =
                    (self.scales[(j, k)].re / scale(j), chirp(j, k));
            }
        }
        tilt
    }

    /// The plain frame around the shadow, on the phase plane of one axis, of an ellipsoid with these
    /// squared `radii` in the units of this frame. Also gives the squared radius of the shadow.
    pub fn shadow(&self, axis: usize, radii: &Point) -> (Frame, f64) {
        let (widths, slopes) = (self.scales.inverse().0, self.scales.transposed());
        let sweeps = &slopes * &self.chirps;
        let sum = |term: &dyn Fn([f64; 3]) -> f64| -> f64 {
            let parts = |k: usize| [&widths, &slopes, &sweeps].map(|matrix| matrix[(axis, k)].re);
            (0..self.scales.order)
                .map(|k| radii[k] * term(parts(k)))
                .sum()
        };
        let reach = sum(&|[width, ..]| width * width);
        let chirp = sum(&|[width, _, sweep]| width * sweep) / reach;
        let band = sum(&|[width, slope, sweep]| slope * slope + (sweep - chirp * width).powi(2));
        let (reach, band) = (reach.sqrt(), band.sqrt());
        let frame = Frame {
            center: self.center[axis],
            scale: band.sqrt() / reach.sqrt(),
            wavenumber: slopes.apply(&self.wavenumbers)[axis].re,
            chirp,
        };
        (frame, reach * band)
    }

    /// How many times the modes of this frame a plain one needs.
    pub fn advantage(&self) -> f64 {
        let area = |axis: usize| self.shadow(axis, &[1.0; MAX_DIMENSION]).1;
        (0..self.scales.order).map(area).product()
    }

    /// About the plain basis that holds functions of the orders of `own`, but for the share `level`.
    pub fn enclosing(&self, own: &Basis, level: f64) -> Basis {
        let radii = |least: f64| -> Point {
            std::array::from_fn(|k| {
                own.get(k)
                    .map_or(0.0, |axis| axis.radius().powi(2).max(least))
            })
        };
        let axis = |index: usize| {
            let (frame, _) = self.shadow(index, &radii(-2.0 * level.ln()));
            let (bulk, area) = (
                self.shadow(index, &radii(0.0)).1,
                self.shadow(index, &[1.0; MAX_DIMENSION]).1,
            );
            // The modes of a tilted Gaussian fall by this factor each.
            let decay = ((area - 1.0).max(0.0) / (area + 1.0)).sqrt();
            let order = (0.5 * bulk).max((level.ln() / decay.ln()).abs());
            Axis {
                order: order.min(1e9) as usize,
                frame,
            }
        };
        (0..own.len()).map(axis).collect()
    }
}

/// Lists the points of a tensor grid in the order of its `Shape`, with the last of each row repeated
/// in the padding. Returns their number.
pub fn list_grid(axes: &[&[f64]], points: &mut Vec<f64>) -> usize {
    let row_len = padded(axes[0].len());
    let count = row_len * axes[1..].iter().map(|axis| axis.len()).product::<usize>();
    points.clear();
    large::reserve(points, count * axes.len());
    let mut repeats = 1;
    for (index, axis) in axes.iter().enumerate().filter(|_| count > 0) {
        let (start, len) = (points.len(), if index == 0 { row_len } else { axis.len() });
        points.extend(
            (0..len).flat_map(|node| std::iter::repeat_n(axis[node.min(axis.len() - 1)], repeats)),
        );
        repeats *= len;
        (1..count / repeats).for_each(|_| points.extend_from_within(start..start + repeats));
    }
    count
}
