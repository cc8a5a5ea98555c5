//! Takes values on a grid from one picture to another, axis by axis.
//!
//! In every picture but position, the plain sum of squares is the integral of the square.

use super::hermite::{AxisTransform, WavenumberTables};
use super::shape::{Layout, Shape};
use super::tensor::{Picture, Space};
use crate::linalg::{Direction, Fft, FftScratch, Folded, LANES, Lines, Pool, Vector, vectorized};
use ndarray::{ArrayView2, ArrayViewMut2, Axis};
use std::f64::consts::FRAC_1_SQRT_2;
use std::sync::Arc;

const FITS: &str = "the slice holds whole slabs";

/// Threads share the columns of a slab in multiples of the widest tile.
const STRIP: usize = 4 * LANES;

/// The tables of one axis, each made when it is first needed.
#[derive(Default)]
struct AxisPlan {
    points: usize,
    modes: Option<AxisTransform>,
    wavenumbers: Option<WavenumberTables>,
    /// For complex lines and for real ones.
    ffts: [Option<Arc<Fft>>; 2],
}

#[derive(Default)]
pub struct Transforms {
    space: Space,
    plans: Vec<AxisPlan>,
    /// Trades places with the values, for transforms that do not work in place.
    spare: Vector,
    fft_scratch: Vec<FftScratch>,
    product_scratch: Vec<Vector>,
}

impl Transforms {
    pub fn new(space: Space) -> Self {
        let mut transforms = Transforms::default();
        transforms.move_to(space);
        transforms
    }

    /// Keeps the scratch space, and the tables that still serve.
    pub fn move_to(&mut self, space: Space) {
        self.plans.resize_with(space.len(), AxisPlan::default);
        for (plan, axis) in self.plans.iter_mut().zip(space.iter()) {
            if plan.points != axis.points {
                *plan = AxisPlan {
                    points: axis.points,
                    ..AxisPlan::default()
                };
            }
        }
        self.space = space;
    }

    pub fn space(&self) -> &Space {
        &self.space
    }

    /// Lends scratch space that is free between transforms.
    pub fn with_spare<T>(&mut self, work: impl FnOnce(&mut Vector) -> T) -> T {
        work(&mut self.spare)
    }

    /// Takes any number of fields like those of `layout` from positions to `picture`.
    pub fn forward(&mut self, picture: Picture, layout: Layout, values: &mut Vector, pool: &Pool) {
        if picture == Picture::POSITION {
            return;
        }
        let halved = picture.halved_axis(layout.complex);
        let shape = self.space.shape_in(picture, layout);
        if let Some(axis) = halved {
            self.halve(Direction::Forward, axis, shape, values, pool);
        }
        for axis in (0..shape.dimension).filter(|&axis| Some(axis) != halved) {
            self.along(Direction::Forward, picture, axis, shape, values, pool);
        }
    }

    /// The inverse of `forward`.
    pub fn backward(&mut self, picture: Picture, layout: Layout, values: &mut Vector, pool: &Pool) {
        if picture == Picture::POSITION {
            return;
        }
        let halved = picture.halved_axis(layout.complex);
        let shape = self.space.shape_in(picture, layout);
        for axis in (0..shape.dimension).filter(|&axis| Some(axis) != halved) {
            self.along(Direction::Backward, picture, axis, shape, values, pool);
        }
        if let Some(axis) = halved {
            self.halve(Direction::Backward, axis, shape, values, pool);
        }
    }

    pub fn change(
        &mut self,
        [from, to]: [Picture; 2],
        layout: Layout,
        values: &mut Vector,
        pool: &Pool,
    ) {
        if from != to {
            self.backward(from, layout, values, pool);
            self.forward(to, layout, values, pool);
        }
    }

    fn along(
        &mut self,
        direction: Direction,
        picture: Picture,
        axis: usize,
        shape: Shape,
        values: &mut Vector,
        pool: &Pool,
    ) {
        if picture.has_modes(axis) {
            self.multiply(direction, true, axis, shape, values, pool);
        } else if picture.has_wavenumbers(axis) && self.space[axis].is_hermite() {
            if direction == Direction::Backward {
                mirror_pairs(direction, shape, axis, values, pool);
            }
            self.multiply(direction, false, axis, shape, values, pool);
            if direction == Direction::Forward {
                mirror_pairs(direction, shape, axis, values, pool);
            }
        } else if picture.has_wavenumbers(axis) {
            let plan = &mut self.plans[axis];
            let fft = plan.ffts[0].get_or_insert_with(|| Fft::get(plan.points));
            let lines = lines(shape, axis);
            fft.complex(direction, lines, values, &mut self.fft_scratch, pool);
        }
    }

    /// Between real values and the `half` spectrum along `axis`.
    fn halve(
        &mut self,
        direction: Direction,
        axis: usize,
        half: Shape,
        values: &mut Vector,
        pool: &Pool,
    ) {
        let (is_forward, is_hermite) = (
            direction == Direction::Forward,
            self.space[axis].is_hermite(),
        );
        let whole = self.space.shape(Layout {
            complex: false,
            ..half.layout
        });
        let (from, to) = if is_forward {
            (whole, half)
        } else {
            (half, whole)
        };
        if is_hermite && is_forward {
            self.multiply(direction, false, axis, whole, values, pool);
        }
        self.spare
            .reshape(values.len() / from.field_len() * to.field_len());
        if is_forward && half.field_len() != whole.field_len() {
            self.spare.fill(0.0);
        }
        if is_hermite {
            let (pairs, planes) = match is_forward {
                true => (&mut *values, &mut self.spare),
                false => (&mut self.spare, &mut *values),
            };
            part_pairs(direction, axis, (whole, pairs), (half, planes));
        } else {
            let plan = &mut self.plans[axis];
            let fft = plan.ffts[1].get_or_insert_with(|| Fft::get(plan.points / 2));
            let arrays = (&values[..], &mut self.spare[..]);
            let lines = lines(half, axis);
            fft.real(direction, lines, arrays, &mut self.fft_scratch, pool);
        }
        std::mem::swap(values, &mut self.spare);
        if is_hermite && !is_forward {
            self.multiply(direction, false, axis, whole, values, pool);
        }
    }

    /// Applies a Hermite axis's matrix, for modes or for wavenumbers, to every plane.
    fn multiply(
        &mut self,
        direction: Direction,
        is_modal: bool,
        axis: usize,
        shape: Shape,
        values: &mut Vector,
        pool: &Pool,
    ) {
        let threads = pool.threads_for(values.len());
        if self.product_scratch.len() < threads {
            self.product_scratch.resize_with(threads, Vector::default);
        }
        let scratch = &mut self.product_scratch[..threads];
        let matrix = self.plans[axis].matrix(direction, is_modal);
        let (inner, slab_len) = (shape.stride(axis), shape.stride(axis + 1));
        if axis > 0 && direction == Direction::Backward {
            let strip = Pool::piece_len(threads, values.len() / matrix.points, STRIP);
            if strip < inner {
                for slab in values.chunks_mut(slab_len) {
                    let mut slab = columns_mut(slab, inner);
                    let strips = slab.axis_chunks_iter_mut(Axis(1), strip);
                    pool.share(scratch, strips, |scratch, strip| {
                        matrix.expand_columns(strip, scratch);
                    });
                }
                return;
            }
            let piece = Pool::piece_len(threads, values.len(), slab_len);
            return pool.share(scratch, values.chunks_mut(piece), |scratch, piece| {
                for slab in piece.chunks_mut(slab_len) {
                    matrix.expand_columns(columns_mut(slab, inner), scratch);
                }
            });
        }
        self.spare.reshape(values.len());
        let strip = Pool::piece_len(threads, values.len() / matrix.points, STRIP);
        if axis > 0 && strip < inner {
            for (from, to) in values.chunks(slab_len).zip(self.spare.chunks_mut(slab_len)) {
                let (from, mut to) = (columns(from, inner), columns_mut(to, inner));
                let strips = from.axis_chunks_iter(Axis(1), strip);
                let strips = strips.zip(to.axis_chunks_iter_mut(Axis(1), strip));
                pool.share(scratch, strips, |scratch, (from, to)| {
                    matrix.reduce_columns(from, to, scratch);
                });
            }
        } else {
            let piece = Pool::piece_len(threads, values.len(), slab_len);
            let pieces = values.chunks(piece).zip(self.spare.chunks_mut(piece));
            pool.share(scratch, pieces, |scratch, (from, to)| {
                let rows = from.len() / slab_len;
                match (axis, direction) {
                    (0, Direction::Forward) => matrix.reduce_rows(rows, from, 1.0, to, scratch),
                    (0, Direction::Backward) => matrix.expand_rows(rows, from, 1.0, to),
                    _ => {
                        for (from, to) in from.chunks(slab_len).zip(to.chunks_mut(slab_len)) {
                            let (from, to) = (columns(from, inner), columns_mut(to, inner));
                            matrix.reduce_columns(from, to, scratch);
                        }
                    }
                }
            });
        }
        std::mem::swap(values, &mut self.spare);
    }
}

impl AxisPlan {
    fn matrix(&mut self, direction: Direction, is_modal: bool) -> Folded<'_> {
        let points = self.points;
        if is_modal {
            let tables = (self.modes).get_or_insert_with(|| AxisTransform::new(points, points));
            return match direction {
                Direction::Forward => tables.analysis(),
                Direction::Backward => tables.synthesis(),
            };
        }
        let tables = (self.wavenumbers).get_or_insert_with(|| WavenumberTables::new(points));
        match direction {
            Direction::Forward => tables.analysis(),
            Direction::Backward => tables.synthesis(),
        }
    }
}

fn lines(shape: Shape, axis: usize) -> Lines {
    Lines {
        slabs: shape.plane_len() / shape.stride(axis + 1),
        inner: shape.stride(axis),
        slab_len: shape.stride(axis + 1),
    }
}

fn columns(slab: &[f64], inner: usize) -> ArrayView2<'_, f64> {
    ArrayView2::from_shape((slab.len() / inner, inner), slab).expect(FITS)
}

fn columns_mut(slab: &mut [f64], inner: usize) -> ArrayViewMut2<'_, f64> {
    ArrayViewMut2::from_shape((slab.len() / inner, inner), slab).expect(FITS)
}

/// Between the half spectra of a field's two planes and its own spectrum at `k` and `-k`.
fn mirror_pairs(direction: Direction, shape: Shape, axis: usize, values: &mut [f64], pool: &Pool) {
    #[inline(always)]
    fn mix(is_forward: bool, [a, b, c, d]: [f64; 4]) -> [f64; 4] {
        let sums = match is_forward {
            true => [a - d, a + d, c + b, c - b],
            false => [a + b, c - d, c + d, b - a],
        };
        sums.map(|sum| FRAC_1_SQRT_2 * sum)
    }
    let (inner, is_forward) = (shape.stride(axis), direction == Direction::Forward);
    let threads = pool.threads_for(values.len());
    let piece = Pool::piece_len(threads, shape.plane_len(), 2 * inner);
    let pieces = values.chunks_mut(shape.field_len()).flat_map(|field| {
        let (real, imaginary) = field.split_at_mut(shape.plane_len());
        real.chunks_mut(piece).zip(imaginary.chunks_mut(piece))
    });
    pool.share(&mut vec![(); threads], pieces, |(), (real, imaginary)| {
        vectorized(
            #[inline(always)]
            || {
                if inner == 1 {
                    let pairs = real.as_chunks_mut().0.iter_mut();
                    for ([a, b], [c, d]) in pairs.zip(imaginary.as_chunks_mut().0) {
                        [*a, *b, *c, *d] = mix(is_forward, [*a, *b, *c, *d]);
                    }
                    return;
                }
                let rows = real.chunks_mut(2 * inner);
                for (real, imaginary) in rows.zip(imaginary.chunks_mut(2 * inner)) {
                    let ((a, b), (c, d)) =
                        (real.split_at_mut(inner), imaginary.split_at_mut(inner));
                    for (((a, b), c), d) in a.iter_mut().zip(b).zip(c).zip(d) {
                        [*a, *b, *c, *d] = mix(is_forward, [*a, *b, *c, *d]);
                    }
                }
            },
        );
    });
}

/// Between real and imaginary parts that alternate along `axis`, and a plane for each.
fn part_pairs(
    direction: Direction,
    axis: usize,
    (whole, pairs): (Shape, &mut [f64]),
    (half, planes): (Shape, &mut [f64]),
) {
    let is_forward = direction == Direction::Forward;
    let (pair_len, part_len) = match axis {
        0 => (whole.row_len(), half.row_len()),
        _ => (2 * whole.stride(axis), whole.stride(axis)),
    };
    let fields = pairs.chunks_mut(whole.field_len());
    vectorized(
        #[inline(always)]
        || {
            for (pairs, planes) in fields.zip(planes.chunks_mut(half.field_len())) {
                let (real, imaginary) = planes.split_at_mut(half.plane_len());
                let parts = real
                    .chunks_mut(part_len)
                    .zip(imaginary.chunks_mut(part_len));
                for (pair, (real, imaginary)) in pairs.chunks_mut(pair_len).zip(parts) {
                    match (axis, is_forward) {
                        (0, true) => (pair
                            .as_chunks()
                            .0
                            .iter()
                            .zip(real.iter_mut().zip(imaginary)))
                        .for_each(|(pair, (re, im))| [*re, *im] = *pair),
                        (0, false) => (pair
                            .as_chunks_mut()
                            .0
                            .iter_mut()
                            .zip(real.iter().zip(&*imaginary)))
                        .for_each(|(pair, (re, im))| *pair = [*re, *im]),
                        (_, true) => {
                            real.copy_from_slice(&pair[..part_len]);
                            imaginary.copy_from_slice(&pair[part_len..]);
                        }
                        (_, false) => {
                            pair[..part_len].copy_from_slice(real);
                            pair[part_len..].copy_from_slice(imaginary);
                        }
                    }
                }
            }
        },
    );
}
