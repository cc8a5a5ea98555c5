//! Coefficients by their total degree, which a `LadderMap` never raises.

use super::basis::{Basis, Expansion};
use super::ladder_map::{Factored, Turn};
use super::{MAX_DIMENSION, Shape};
use crate::linalg::subnormals::drop_traces;
use crate::linalg::{Product, Strided, Vector, large, norm, padded, vectorized};
use num_complex::Complex64;

/// Lines that go through one product.
const BATCH: usize = 256;

/// A term of a series that is this small beside the sum ends it.
const NEGLIGIBLE: f64 = 1e-17;

/// Holds buffers only.
#[derive(Default)]
pub struct Shells {
    /// The degree and the place of each line's first entry, lowest degree first.
    lines: Vec<(usize, usize)>,
    roots: Vec<f64>,
    numbers: Vec<Complex64>,
    tables: [Vector; 2],
    batches: [Vector; 2],
}

/// Calls `visit` with the start and the degree of each row of one member.
fn for_each_row(shape: &Shape, mut visit: impl FnMut(usize, usize, &[usize; MAX_DIMENSION])) {
    let (mut index, mut degree) = ([0; MAX_DIMENSION], 0);
    for start in (0..shape.member_len()).step_by(shape.row_len()) {
        visit(start, degree, &index);
        for (mode, &extent) in index.iter_mut().zip(&shape.extents).skip(1) {
            (*mode, degree) = (*mode + 1, degree + 1);
            if *mode < extent {
                break;
            }
            (*mode, degree) = (0, degree - extent);
        }
    }
}

impl Basis {
    /// The degree of the last function.
    pub fn degree(&self) -> usize {
        self.iter().map(|axis| axis.order).sum()
    }

    /// With room for any mixing of these pairs of axes, of functions up to `degree`.
    pub fn mixed(mut self, pairs: impl Iterator<Item = (usize, usize)>, degree: usize) -> Basis {
        let (orders, mut groups) = (
            self,
            std::array::from_fn::<_, MAX_DIMENSION, _>(|axis| axis),
        );
        for (j, k) in pairs {
            let (kept, merged) = (groups[j], groups[k]);
            groups = groups.map(|group| if group == merged { kept } else { group });
        }
        for (axis, own) in self.iter_mut().zip(groups) {
            let members = orders.iter().zip(groups).filter(|(_, group)| *group == own);
            axis.order = degree
                .min(members.map(|(axis, _)| axis.order).sum())
                .max(axis.order);
        }
        self
    }
}

impl Shells {
    /// The sum of `(weight c)^2` for each degree.
    pub fn energies(shape: Shape, coefficients: &[f64], weight: f64, energies: &mut Vec<f64>) {
        energies.clear();
        energies.resize(
            shape.extents.iter().map(|extent| extent - 1).sum::<usize>() + 1,
            0.0,
        );
        for member in coefficients.chunks(shape.member_len()) {
            for_each_row(&shape, |start, degree, _| {
                let pairs = energies[degree..]
                    .iter_mut()
                    .zip(&member[start..][..shape.extents[0]]);
                pairs.for_each(|(energy, value)| *energy += (weight * value).powi(2));
            });
        }
    }

    /// Zeroes what lies above `degree`.
    pub fn cut(shape: Shape, coefficients: &mut [f64], degree: usize) {
        for member in coefficients.chunks_mut(shape.member_len()) {
            for_each_row(&shape, |start, own, _| {
                let kept = (degree + 1).saturating_sub(own).min(shape.extents[0]);
                member[start + kept..start + shape.extents[0]].fill(0.0);
            });
        }
    }

    /// `u` has nothing above `degree`, and a basis that is `mixed` for the map.
    pub fn apply(&mut self, map: &Factored, degree: usize, u: &mut Expansion) {
        let (shape, values, middle) = (u.shape(), &mut u.coefficients[..], &map.middle);
        let known = self.roots.len();
        self.roots
            .extend((known..u.basis.degree() + 2).map(|n| (n as f64).sqrt()));
        map.first
            .iter()
            .for_each(|turn| self.turn(turn, (shape, degree), values));
        for j in 0..shape.dimension {
            for k in j + 1..shape.dimension {
                self.lower_pairs((j, k), middle.pairing[(j, k)], shape, values);
            }
        }
        for axis in 0..shape.dimension {
            let numbers = [
                middle.mixing[(axis, axis)],
                middle.shift[axis],
                middle.pairing[(axis, axis)],
            ];
            self.lower(axis, numbers, shape, values);
        }
        map.last
            .iter()
            .for_each(|turn| self.turn(turn, (shape, degree), values));
        // In two halves, since the factor alone may be out of range.
        let half = (0.5 * middle.log_factor).exp();
        (0..2).for_each(|_| multiply(shape, 0, |_| half, values));
        drop_traces(values, shape.member_len());
    }

    fn turn(&mut self, turn: &Turn, (shape, degree): (Shape, usize), values: &mut [f64]) {
        let (j, k) = turn.axes;
        let is_real = turn.sine.im == 0.0;
        let (sine, angle) = if is_real {
            (turn.sine.re, 0.0)
        } else {
            turn.sine.to_polar()
        };
        if !is_real {
            self.numbers.clear();
            self.numbers
                .extend((0..shape.extents[j]).map(|n| Complex64::cis(n as f64 * angle)));
            multiply(shape, j, |mode| self.numbers[mode], values);
        }
        self.rotate((j, k), (turn.cosine, sine), (shape, degree), values);
        if !is_real {
            multiply(shape, j, |mode| self.numbers[mode].conj(), values);
        }
    }

    /// A real turn mixes the modes `(m, n - m)` of two axes, by a matrix that follows from that of
    /// `n - 1`. Raising both indices in the mean keeps that recurrence stable (Risbo, 1996).
    fn rotate(
        &mut self,
        (j, k): (usize, usize),
        (cosine, sine): (f64, f64),
        (shape, degree): (Shape, usize),
        values: &mut [f64],
    ) {
        let Shells {
            lines,
            roots,
            tables,
            batches,
            ..
        } = self;
        lines.clear();
        for_each_row(&shape, |start, own, index| {
            let firsts = if j == 0 || k == 0 {
                1
            } else {
                shape.extents[0]
            };
            for mode in (0..firsts).filter(|mode| index[j] + index[k] == 0 && own + mode <= degree)
            {
                let members = (start + mode..values.len()).step_by(shape.member_len());
                large::extend(lines, members.map(|place| (own + mode, place)));
            }
        });
        lines.sort_unstable();
        let top = degree.min(shape.extents[j].min(shape.extents[k]) - 1);
        // Entry `(m, r)` lies at `(m + 1) * row + r + 1`, so that zeros surround the matrix.
        let (row, (step_j, step_k)) = (
            padded(top + 1) + padded(1),
            (shape.stride(j), shape.stride(k)),
        );
        let [table, next] = tables;
        [&mut *table, &mut *next]
            .into_iter()
            .for_each(|table| table.reset((top + 3) * row));
        table[row + 1] = 1.0;
        let [gathered, turned] = batches;
        for n in 1..=top {
            let falling = turned.at_least(n + 1);
            (falling.iter_mut().zip(roots[..=n].iter().rev())).for_each(|(out, root)| *out = *root);
            vectorized(
                #[inline(always)]
                || {
                    for m in 0..=n {
                        let (raised_j, raised_k) = (roots[m] / n as f64, roots[n - m] / n as f64);
                        let (above, own) =
                            (&table[m * row..][..n + 2], &table[(m + 1) * row..][..n + 2]);
                        let (rising, falling) = (&roots[..=n], &falling[..=n]);
                        let out = &mut next[(m + 1) * row + 1..][..=n];
                        for r in 0..n + 1 {
                            out[r] = rising[r]
                                * (cosine * raised_j * above[r] - sine * raised_k * own[r])
                                + falling[r]
                                    * (sine * raised_j * above[r + 1]
                                        + cosine * raised_k * own[r + 1]);
                        }
                    }
                },
            );
            std::mem::swap(table, next);
            let (live, width) = (
                lines.partition_point(|line| line.0 + n <= degree),
                padded(n + 1),
            );
            let places =
                |first: usize| (0..n + 1).map(move |m| first + m * step_j + (n - m) * step_k);
            for batch in lines[..live].chunks(BATCH) {
                let (from, to) = (
                    gathered.at_least(batch.len() * width),
                    turned.at_least(batch.len() * width),
                );
                for (line, from) in batch.iter().zip(from.chunks_mut(width)) {
                    (from.iter_mut().zip(places(line.1)))
                        .for_each(|(out, place)| *out = values[place]);
                }
                let product = Product {
                    rows: batch.len(),
                    columns: width,
                    depth: n + 1,
                    left: Strided::by_rows(from, width),
                    right: &table[row + 1..],
                    right_row: row,
                };
                product.store(to, width);
                for (line, to) in batch.iter().zip(to.chunks(width)) {
                    (to.iter().zip(places(line.1)))
                        .for_each(|(value, place)| values[place] = *value);
                }
            }
        }
    }

    /// The series of `exp(pairing d_j d_k)`.
    fn lower_pairs(
        &mut self,
        (j, k): (usize, usize),
        pairing: Complex64,
        shape: Shape,
        values: &mut [f64],
    ) {
        let top = shape.extents[j].min(shape.extents[k]) - 1;
        // Less is the rounding of a pairing that is zero.
        if pairing.l1_norm() < 8.0 * f64::EPSILON {
            return;
        }
        let (term, roots, size) = (&mut self.batches[0], &self.roots, norm(values));
        let apart = shape.stride(j) + shape.stride(k);
        term.assign(values);
        for power in 1..=top {
            for member in term.chunks_mut(shape.member_len()) {
                for_each_row(&shape, |start, _, index| {
                    for first in 0..shape.extents[0] {
                        let (m, n) = (if j == 0 { first } else { index[j] } + 1, index[k] + 1);
                        member[start + first] = match m < shape.extents[j] && n < shape.extents[k] {
                            true => roots[m] * roots[n] * member[start + first + apart],
                            false => 0.0,
                        };
                    }
                });
            }
            multiply(shape, 0, |_| pairing / power as f64, term);
            values
                .iter_mut()
                .zip(term.iter())
                .for_each(|(sum, term)| *sum += term);
            if norm(term) <= NEGLIGIBLE * size {
                break;
            }
        }
    }

    /// The part of a map along one axis, which is a triangular matrix.
    fn lower(
        &mut self,
        axis: usize,
        [mixing, shift, pairing]: [Complex64; 3],
        shape: Shape,
        values: &mut [f64],
    ) {
        let (modes, roots, series) = (shape.extents[axis], &self.roots, &mut self.numbers);
        let row = padded(modes);
        if shift.l1_norm() + pairing.l1_norm() > 8.0 * f64::EPSILON {
            series.clear();
            series.extend([Complex64::ONE, shift]);
            for n in 2..modes {
                series.push(
                    (shift * series[n - 1] + roots[n - 1] * pairing * series[n - 2]) / roots[n],
                );
            }
            // Entry `(n, m)` takes mode `n` to mode `m`.
            let [real, imaginary] = &mut self.tables;
            [&mut *real, &mut *imaginary]
                .into_iter()
                .for_each(|table| table.reset(modes * row));
            let mut power = Complex64::ONE;
            for m in 0..modes {
                let mut weight = power;
                for n in m..modes {
                    let entry = weight * series[n - m];
                    (real[n * row + m], imaginary[n * row + m]) = (entry.re, entry.im);
                    weight *= roots[n + 1] / roots[n + 1 - m];
                }
                power *= mixing;
            }
            let before = &mut self.batches[0];
            before.assign(values);
            values.fill(0.0);
            let (plane, parts) = (shape.plane_len(), shape.layout.parts());
            for (to, out) in values.chunks_mut(plane).enumerate() {
                add_along(
                    shape,
                    axis,
                    (1.0, real),
                    &before[to * plane..][..plane],
                    out,
                );
                if parts == 2 {
                    let sign = if to % 2 == 0 { -1.0 } else { 1.0 };
                    add_along(
                        shape,
                        axis,
                        (sign, imaginary),
                        &before[(to ^ 1) * plane..][..plane],
                        out,
                    );
                }
            }
        } else if mixing != Complex64::ONE {
            series.clear();
            series.extend(
                std::iter::successors(Some(Complex64::ONE), |power| Some(power * mixing))
                    .take(modes),
            );
            multiply(shape, axis, |mode| series[mode], values);
        }
    }
}

/// Adds `factor` times the image of one plane under a matrix whose rows are those of the input.
fn add_along(
    shape: Shape,
    axis: usize,
    (factor, matrix): (f64, &[f64]),
    from: &[f64],
    to: &mut [f64],
) {
    let (modes, step, slab) = (
        shape.extents[axis],
        shape.stride(axis),
        shape.stride(axis + 1),
    );
    if axis == 0 {
        let product = Product {
            rows: from.len() / slab,
            columns: slab,
            depth: modes,
            left: Strided::by_rows(from, slab),
            right: matrix,
            right_row: slab,
        };
        return product.add(factor, to, slab);
    }
    for (from, to) in from.chunks(slab).zip(to.chunks_mut(slab)) {
        let product = Product {
            rows: modes,
            columns: step,
            depth: modes,
            left: Strided::by_columns(matrix, padded(modes)),
            right: from,
            right_row: step,
        };
        product.add(factor, to, step);
    }
}

/// Multiplies each mode of one axis by its factor, or in a real field by the real part.
fn multiply(shape: Shape, axis: usize, factor: impl Fn(usize) -> Complex64, values: &mut [f64]) {
    let (modes, row_len) = (shape.extents[axis], shape.row_len());
    let rows_per_mode = (shape.stride(axis) / row_len).max(1);
    for field in values.chunks_mut(shape.field_len()) {
        let (real, imaginary) = field.split_at_mut(shape.plane_len());
        let mut imaginary = imaginary.chunks_mut(row_len);
        for (row, real) in real.chunks_mut(row_len).enumerate() {
            let common = factor(row / rows_per_mode % modes);
            let of = |first: usize| if axis == 0 { factor(first) } else { common };
            let real = real[..shape.extents[0]].iter_mut().enumerate();
            match imaginary.next() {
                None => real.for_each(|(first, re)| *re *= of(first).re),
                Some(imaginary) => real.zip(imaginary).for_each(|((first, re), im)| {
                    Complex64 { re: *re, im: *im } = of(first) * Complex64::new(*re, *im);
                }),
            }
        }
    }
}
