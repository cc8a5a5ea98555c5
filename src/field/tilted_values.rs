//! Values of a tilted series. Once the later coordinates are fixed, the earlier axes are only shifted.

use super::basis::Expansion;
use super::tilt::{Point, Tilt};
use super::{MAX_DIMENSION, Shape};
use crate::linalg::{LANES, Pool, Product, Strided, Vector, large, padded, rotate, sin_cos};
use crate::space::hermite::functions;

/// Points of an axis whose functions are tabulated together.
const BLOCK: usize = 12 * LANES;

/// Beyond this distance in the units of a frame, its functions are zero and a phase may overflow.
const FARTHEST: f64 = 256.0;

struct Sweep<'a> {
    u: &'a Expansion,
    tilt: &'a Tilt,
    axes: &'a [&'a [f64]],
    shape: Shape,
    grid: Shape,
    center: Point,
}

/// The functions of one axis at a block of points, and the sums over that axis.
type Scratch = [[Vector; 2]; MAX_DIMENSION];

impl Tilt {
    /// As `Series::on_grid`.
    pub(super) fn on_grid(&self, u: &Expansion, axes: &[&[f64]], out: &mut [f64], pool: &Pool) {
        let sweep = Sweep {
            u,
            tilt: self,
            axes,
            shape: u.shape(),
            grid: Shape::new(axes.iter().map(|points| points.len()), u.layout),
            center: u.basis.center(),
        };
        let out = &mut out[..sweep.grid.len()];
        if self.is_sheared() {
            let (last, mut x) = (axes.len() - 1, sweep.center);
            sweep.sum(
                last,
                &u.coefficients,
                (&mut x, 0),
                out,
                &mut Scratch::default(),
            );
        } else {
            u.on_grid(axes, out, pool);
        }
        if u.layout.complex {
            sweep.turn(out);
        }
    }

    /// As `Series::at_points`.
    pub(super) fn at_points(
        &self,
        u: &Expansion,
        (count, points): (usize, &[f64]),
        out: &mut [f64],
        pool: &Pool,
    ) {
        let (center, mut along) = (
            u.basis.center(),
            large::copy(&points[..count * u.basis.len()]),
        );
        self.apply_shear(&center, count, &mut along);
        u.at_points(count, &along, out, pool);
        if u.layout.complex && count > 0 {
            let angle = |index: usize| {
                let y = |axis: usize| *along.get(axis * count + index).unwrap_or(&0.0);
                self.angle(u, &std::array::from_fn(y), false)
            };
            let row = padded(count);
            let fields = out[..row * u.layout.members * u.layout.planes()]
                .chunks_mut(2 * row * u.layout.members);
            let [cosines, sines] = &turns((0..count).map(angle));
            for field in fields {
                let (real, imaginary) = field.split_at_mut(field.len() / 2);
                rotate(real, imaginary, [cosines, sines], |_| 1.0.into());
            }
        }
    }

    /// The phase at `y` that the tilt adds, or the `whole` phase of the frame.
    pub fn angle(&self, u: &Expansion, y: &Point, whole: bool) -> f64 {
        let mut angle = 0.0;
        for (j, axis) in u.basis.iter().enumerate() {
            let offset = y[j] - axis.frame.center;
            if !(0.0..FARTHEST).contains(&(offset * axis.frame.scale).abs()) {
                return 0.0;
            }
            let later =
                (j + 1..u.basis.len()).map(|k| self.chirp[j][k] * (y[k] - u.basis[k].frame.center));
            angle +=
                offset * later.sum::<f64>() + if whole { axis.frame.phase(offset) } else { 0.0 };
        }
        angle
    }
}

/// The cosines and the sines, padded.
fn turns(angles: impl ExactSizeIterator<Item = f64>) -> [Vector; 2] {
    let [mut given, mut sines, mut cosines] = [padded(angles.len()); 3].map(Vector::zeros);
    given
        .iter_mut()
        .zip(angles)
        .for_each(|(out, angle)| *out = angle);
    sin_cos(&given, &mut sines, &mut cosines);
    [cosines, sines]
}

impl Sweep<'_> {
    /// Sums `slabs`, one for each member of each plane, over the axes up to `axis`. The later
    /// coordinates are those of `x`, whose values begin at `start` in each member of `out`.
    fn sum(
        &self,
        axis: usize,
        slabs: &[f64],
        (x, start): (&mut Point, usize),
        out: &mut [f64],
        scratch: &mut [[Vector; 2]],
    ) {
        let (below, [[table, sums], ..]) = scratch.split_at_mut(axis) else {
            unreachable!("each axis has its scratch")
        };
        let (own, step, slab) = (
            &self.u.basis[axis],
            self.shape.stride(axis),
            self.shape.stride(axis + 1),
        );
        let (copies, frame) = (slabs.len() / slab, own.frame);
        x[axis] = frame.center;
        let shift = self.tilt.along_axes(&self.center, x)[axis] - frame.center;
        for (first, block) in (0..).step_by(BLOCK).zip(self.axes[axis].chunks(BLOCK)) {
            let (row, offsets) = (padded(block.len()), &mut [0.0; BLOCK][..block.len()]);
            (offsets.iter_mut().zip(block))
                .for_each(|(z, x)| *z = frame.scale * (x - frame.center + shift));
            let table = table.at_least(own.modes() * row);
            functions(own.modes(), offsets, table);
            if axis == 0 {
                let product = Product {
                    rows: copies,
                    columns: row,
                    depth: own.modes(),
                    left: Strided::by_rows(slabs, slab),
                    right: table,
                    right_row: row,
                };
                let (out, apart) = (&mut out[start + first..], self.grid.member_len());
                product.store(out, apart);
                let amplitude = self.u.basis.amplitude();
                out.chunks_mut(apart)
                    .flat_map(|out| &mut out[..row])
                    .for_each(|value| *value *= amplitude);
                continue;
            }
            let sums = sums.at_least(copies * step);
            for (index, &place) in block.iter().enumerate() {
                for (from, to) in slabs.chunks(slab).zip(sums.chunks_mut(step)) {
                    let product = Product {
                        rows: 1,
                        columns: step,
                        depth: own.modes(),
                        left: Strided::by_columns(&table[index..], row),
                        right: from,
                        right_row: step,
                    };
                    product.store(to, step);
                }
                x[axis] = place;
                let start = start + (first + index) * self.grid.stride(axis);
                self.sum(axis - 1, sums, (x, start), out, below);
            }
        }
    }

    /// Multiplies by the phase that the sums have left out.
    fn turn(&self, out: &mut [f64]) {
        let (grid, row_len) = (self.grid, self.grid.row_len());
        let (mut x, is_whole) = (self.center, self.tilt.is_sheared());
        let [mut angles, mut sines, mut cosines] = [row_len; 3].map(Vector::zeros);
        for start in (0..grid.member_len()).step_by(row_len) {
            for (axis, places) in self.axes.iter().enumerate().skip(1) {
                x[axis] = places[start / grid.stride(axis) % places.len()];
            }
            x[0] = 0.0;
            let mut y = self.tilt.along_axes(&self.center, &x);
            let shift = y[0];
            for (angle, x) in angles.iter_mut().zip(self.axes[0]) {
                y[0] = x + shift;
                *angle = self.tilt.angle(self.u, &y, is_whole);
            }
            sin_cos(&angles, &mut sines, &mut cosines);
            for field in out.chunks_mut(grid.field_len()) {
                let (real, imaginary) = field.split_at_mut(grid.plane_len());
                for first in (start..grid.plane_len()).step_by(grid.member_len()) {
                    let row = first..first + row_len;
                    rotate(
                        &mut real[row.clone()],
                        &mut imaginary[row],
                        [&cosines, &sines],
                        |_| 1.0.into(),
                    );
                }
            }
        }
    }
}
