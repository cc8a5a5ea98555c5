//! Values of a series at any points, or on any tensor grid.

use super::basis::Expansion;
use super::modulate::modulate;
use super::series::Series;
use crate::linalg::{LANES, Pool, Product, Strided, Vector, padded, rotate, sin_cos, vectorized};
use crate::space::hermite::Axis;
use crate::space::{Kind, MAX_DIMENSION, Shape};
use std::sync::{Mutex, PoisonError};

/// Points evaluated together: their functions stay in the cache while all coefficients pass by.
const BLOCK: usize = 12 * LANES;

/// Lines of coefficients that meet a block of points in one product.
const LINES: usize = 48;

impl Axis {
    /// The functions at `points`, without amplitude and phase, in padded rows.
    fn tabulate<'a>(&self, kind: Kind, points: &[f64], table: &'a mut Vector) -> &'a [f64] {
        let xi = &mut [0.0; BLOCK][..points.len()];
        for (xi, x) in xi.iter_mut().zip(points) {
            *xi = self.frame.scale * (x - self.frame.center);
        }
        let table = table.at_least(self.modes() * padded(points.len()));
        kind.tabulate(self.modes(), xi, table);
        table
    }

    /// The angle at `x`; zero where the functions are, since there it may overflow.
    fn angle(&self, kind: Kind, x: f64) -> f64 {
        let y = x - self.frame.center;
        match kind {
            Kind::Hermite => self.phase_within_reach(y),
            _ if (self.frame.scale * y).abs() > self.modes() as f64 => 0.0,
            _ => self.frame.phase(y),
        }
    }
}

#[derive(Default)]
struct PointWorkspace {
    tables: [Vector; MAX_DIMENSION],
    /// `[axis]` holds sums over the axes below it.
    partial: [Vector; MAX_DIMENSION],
    values: Vector,
}

impl Expansion {
    pub fn on_grid(&self, axes: &[&[f64]], out: &mut [f64], pool: &Pool) {
        Series::from(self).on_grid(axes, out, pool);
    }

    pub fn at_points(&self, count: usize, points: &[f64], out: &mut [f64], pool: &Pool) {
        Series::from(self).at_points(count, points, out, pool);
    }
}

impl Series<'_> {
    /// Values on the tensor grid of `axes`, in the `Shape` of those extents.
    pub fn on_grid(&self, axes: &[&[f64]], out: &mut [f64], pool: &Pool) {
        let (mut shape, dimension) = (self.shape(), self.basis.len());
        let grid = Shape::new(axes.iter().map(|points| points.len()), self.layout);
        if grid.points() == 0 {
            return;
        }
        if let Some(tilt) = &self.tilt {
            return tilt.on_grid(self, axes, out, pool);
        }
        let out = &mut out[..grid.len()];
        // With the shrinking axes first, nothing in between is larger than both ends.
        let growth = |axis: usize| match axis {
            0 => grid.row_len() as f64 / shape.row_len() as f64,
            _ => grid.extents[axis] as f64 / shape.extents[axis] as f64,
        };
        let mut sequence: Vec<usize> = (0..dimension).collect();
        sequence.sort_by(|&a, &b| growth(a).total_cmp(&growth(b)));
        let (mut present, mut next) = (Vector::default(), Vector::default());
        for (done, &axis) in sequence.iter().enumerate() {
            let target = shape.with_extent(axis, axes[axis].len());
            let from = if done == 0 {
                &self.coefficients
            } else {
                &present
            };
            let to = if done + 1 == dimension {
                &mut *out
            } else {
                next.at_least(target.len())
            };
            sum_along(
                (self.kinds[axis], &self.basis[axis]),
                axis,
                axes[axis],
                shape,
                from,
                to,
                pool,
            );
            std::mem::swap(&mut present, &mut next);
            shape = target;
        }
        if self.layout.complex && self.basis.iter().any(|axis| axis.frame.is_modulated()) {
            let along = |axis: usize| -> Vec<f64> {
                let angle = |&x: &f64| self.basis[axis].angle(self.kinds[axis], x);
                axes[axis].iter().map(angle).collect()
            };
            let angles: Vec<_> = (0..dimension).map(along).collect();
            let angles: Vec<_> = angles.iter().map(Vec::as_slice).collect();
            modulate(grid, &angles, out, &mut Vec::new(), pool);
        }
    }

    /// Values at `count` points (all x, then all y), in the one-axis `Shape` of extent `count`.
    pub fn at_points(&self, count: usize, points: &[f64], out: &mut [f64], pool: &Pool) {
        if let Some(tilt) = &self.tilt {
            return tilt.at_points(self, (count, points), out, pool);
        }
        let blocks = count.div_ceil(BLOCK);
        let work = self.coefficients.len().saturating_mul(count) / BLOCK;
        let mut workspaces = Vec::new();
        workspaces.resize_with(
            pool.threads_for(work).min(blocks).max(1),
            PointWorkspace::default,
        );
        let out = Mutex::new(out);
        pool.share(
            &mut workspaces,
            (0..count).step_by(BLOCK),
            |workspace, first| {
                let taken = BLOCK.min(count - first);
                let coordinates = |axis: usize| &points[axis * count + first..][..taken];
                let values = self.at_block(coordinates, workspace);
                let mut out = out.lock().unwrap_or_else(PoisonError::into_inner);
                for (member, values) in values.chunks(padded(taken)).enumerate() {
                    out[member * padded(count) + first..][..values.len()].copy_from_slice(values);
                }
            },
        );
    }

    /// A padded row of values for each member of each plane.
    fn at_block<'a, 'b>(
        &self,
        coordinates: impl Fn(usize) -> &'a [f64],
        workspace: &'b mut PointWorkspace,
    ) -> &'b [f64] {
        let (shape, row) = (self.shape(), padded(coordinates(0).len()));
        for (index, (axis, table)) in self.basis.iter().zip(&mut workspace.tables).enumerate() {
            axis.tabulate(self.kinds[index], coordinates(index), table);
        }
        let members = self.layout.members;
        let values = workspace
            .values
            .at_least(self.layout.planes() * members * row);
        let (tables, partial) = (&workspace.tables[..shape.dimension], &mut workspace.partial);
        sum_at_points(&shape, tables, row, &self.coefficients, values, partial);

        let amplitude = self.basis.amplitude();
        if !self.layout.complex || !self.basis.iter().any(|axis| axis.frame.is_modulated()) {
            values.iter_mut().for_each(|value| *value *= amplitude);
            return values;
        }
        let [mut angles, mut sines, mut cosines] = [[0.0; BLOCK]; 3];
        for (index, axis) in self.basis.iter().enumerate() {
            for (angle, x) in angles.iter_mut().zip(coordinates(index)) {
                *angle += axis.angle(self.kinds[index], *x);
            }
        }
        sin_cos(&angles[..row], &mut sines[..row], &mut cosines[..row]);
        for field in values.chunks_mut(2 * members * row) {
            let (real, imaginary) = field.split_at_mut(members * row);
            rotate(real, imaginary, [&cosines[..row], &sines[..row]], |_| {
                amplitude.into()
            });
        }
        values
    }
}

/// Sums each slab of `coefficients` over the axes of `tables`, into one row of `out`.
fn sum_at_points(
    shape: &Shape,
    tables: &[Vector],
    row: usize,
    coefficients: &[f64],
    out: &mut [f64],
    partial: &mut [Vector],
) {
    let axis = tables.len() - 1;
    let (modes, table) = (shape.extents[axis], &tables[axis]);
    if axis == 0 {
        let product = Product {
            rows: out.len() / row,
            columns: row,
            depth: modes,
            left: Strided::by_rows(coefficients, shape.row_len()),
            right: table,
            right_row: row,
        };
        return product.store(out, row);
    }
    let (below, own) = partial.split_at_mut(axis);
    let step = shape.stride(axis);
    out.fill(0.0);
    for (slab, out) in coefficients.chunks(modes * step).zip(out.chunks_mut(row)) {
        for (slab, table) in slab.chunks(LINES * step).zip(table.chunks(LINES * row)) {
            let sums = own[0].at_least(slab.len() / step * row);
            sum_at_points(shape, &tables[..axis], row, slab, sums, below);
            vectorized(
                #[inline(always)]
                || {
                    for (sums, functions) in sums.chunks(row).zip(table.chunks(row)) {
                        for ((out, sum), function) in out.iter_mut().zip(sums).zip(functions) {
                            *out += sum * function;
                        }
                    }
                },
            );
        }
    }
}

/// Replaces the modes of axis number `index` of `shape` by the values at `points`.
pub(super) fn sum_along(
    (kind, axis): (Kind, &Axis),
    index: usize,
    points: &[f64],
    shape: Shape,
    from: &[f64],
    to: &mut [f64],
    pool: &Pool,
) {
    let (modes, step, amplitude) = (axis.modes(), shape.stride(index), axis.frame.scale.sqrt());
    let from_slab = shape.stride(index + 1);
    let to_slab = shape.with_extent(index, points.len()).stride(index + 1);
    // Along the other axes each point makes a row, so threads can share even a single slab.
    let unit = if index == 0 { to_slab } else { step };
    pool.split(to, unit, |offset, piece| {
        let (mut table, end) = (Vector::default(), offset + piece.len());
        for (first, block) in (0..).step_by(BLOCK).zip(points.chunks(BLOCK)) {
            let row = padded(block.len());
            let slabs = offset / to_slab..end.div_ceil(to_slab);
            let wanted = |slab: usize| {
                let start = slab * to_slab + first * step;
                (
                    start,
                    start.max(offset)..end.min(start + block.len() * step),
                )
            };
            if slabs.clone().all(|slab| wanted(slab).1.is_empty()) {
                continue;
            }
            axis.tabulate(kind, block, &mut table);
            let table = table.at_least(modes * row);
            table.iter_mut().for_each(|value| *value *= amplitude);
            if index == 0 {
                let product = Product {
                    rows: slabs.len(),
                    columns: row,
                    depth: modes,
                    left: Strided::by_rows(&from[slabs.start * from_slab..], from_slab),
                    right: table,
                    right_row: row,
                };
                product.store(&mut piece[first..], to_slab);
                continue;
            }
            for slab in slabs.filter(|&slab| !wanted(slab).1.is_empty()) {
                let (start, range) = wanted(slab);
                let product = Product {
                    rows: range.len() / step,
                    columns: step,
                    depth: modes,
                    left: Strided::by_columns(&table[(range.start - start) / step..], row),
                    right: &from[slab * from_slab..],
                    right_row: step,
                };
                product.store(&mut piece[range.start - offset..], step);
            }
        }
    });
}
