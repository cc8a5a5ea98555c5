//! The table of a kernel or a symbol on a padded grid, by quadrature along each axis.
//!
//! That of a kernel is its Fourier coefficients over the padded box. A symbol is first taken to its
//! kernel at the offsets of the grid, so that it too is cut off there and has no periodic images.

use super::axes::{Matrix, axes_in};
use super::gridding::sum_waves;
use super::padding::Padding;
use super::rules::{Rule, Weight};
use crate::error::{Result, fail};
use crate::linalg::{Pool, Vector, padded, sin_cos};
use crate::space::{GridAxis, Layout, Picture, Shape, Space, Transforms};
use num_complex::Complex64;
use std::f64::consts::TAU;
use std::ops::Range;

/// Values of the formula that are held at once, and that one table may take.
const SLAB: usize = 1 << 18;
const MOST_VALUES: f64 = 1e9;

/// The real and imaginary parts of the map from some nodes of a rule to the entries of an axis.
struct Waves {
    cosines: Matrix,
    sines: Option<Matrix>,
}

/// The rate, offset and weight by which a node adds `weight exp(i (offset + rate n))` to entry n.
fn wave(
    rule: &Rule,
    index: usize,
    (axis, shift): (GridAxis, f64),
    is_symbol: bool,
) -> (f64, f64, f64) {
    let (node, count) = (rule.nodes[index], axis.points as f64);
    let weight = rule.weights[index] * (1.0 + f64::from(rule.is_folded));
    match is_symbol {
        // The unitary transform that follows lacks the root.
        true => (
            node / axis.scale,
            node * shift,
            weight * count.sqrt() / (TAU * axis.scale),
        ),
        false => (-TAU * axis.scale / count * (node - shift), 0.0, weight),
    }
}

/// The table along a single axis, which may be too long for a matrix. `values` are at the nodes of the rule.
fn sum_on_line(
    rule: &Rule,
    (index, axis): (usize, (GridAxis, f64)),
    is_symbol: bool,
    (from, values): (Shape, &[f64]),
    to: Shape,
) -> Vector {
    let (mut table, step) = (Vector::zeros(to.len()), from.stride(index));
    for member in 0..to.layout.members {
        let waves = (0..rule.nodes.len()).flat_map(|node| {
            let place = member * from.member_len() + node * step;
            let (rate, offset, weight) = wave(rule, node, axis, is_symbol);
            let amplitude = Complex64::new(values[place], values[from.plane_len() + place])
                * Complex64::from_polar(weight, offset);
            let sides: &[f64] = if rule.is_folded { &[1.0, -1.0] } else { &[1.0] };
            sides
                .iter()
                .map(move |side| (side * rate, amplitude / sides.len() as f64))
        });
        for (n, sum) in sum_waves(axis.0.points, waves)
            .into_iter()
            .take(to.extents[index])
            .enumerate()
        {
            let place = member * to.member_len() + n * step;
            (table[place], table[to.plane_len() + place]) = (sum.re, sum.im);
        }
    }
    table
}

impl Waves {
    /// A folded rule gives an even result, so only the entries up to the middle are made.
    fn new(
        rule: &Rule,
        taken: Range<usize>,
        (axis, shift): (GridAxis, f64),
        is_symbol: bool,
    ) -> Waves {
        let outputs = if rule.is_folded {
            axis.points / 2 + 1
        } else {
            axis.points
        };
        let [mut cosines, mut sines] = [(); 2].map(|()| Matrix::zeros(taken.len(), outputs));
        let (mut angles, count) = (Vector::zeros(padded(outputs)), axis.points as f64);
        let numbers = Vec::from_iter(
            (0..outputs).map(|j| j as f64 - if 2 * j < axis.points { 0.0 } else { count }),
        );
        for (index, (cosines, sines)) in taken.zip(cosines.rows().zip(sines.rows())) {
            let (rate, offset, weight) = wave(rule, index, (axis, shift), is_symbol);
            (angles.iter_mut().zip(&numbers))
                .for_each(|(angle, number)| *angle = offset + rate * number);
            sin_cos(&angles, sines, cosines);
            cosines
                .iter_mut()
                .chain(sines)
                .for_each(|entry| *entry *= weight);
        }
        Waves {
            cosines,
            sines: (!rule.is_folded).then_some(sines),
        }
    }

    fn add_along(&self, along: (Shape, usize), from: &[f64], to: &mut [f64]) {
        let ((re, im), (to_re, to_im)) =
            (from.split_at(from.len() / 2), to.split_at_mut(to.len() / 2));
        self.cosines.add_along(1.0, along, re, to_re);
        self.sines
            .iter()
            .for_each(|sines| sines.add_along(1.0, along, re, to_im));
        if im.iter().any(|&value| value != 0.0) {
            self.cosines.add_along(1.0, along, im, to_im);
            self.sines
                .iter()
                .for_each(|sines| sines.add_along(-1.0, along, im, to_re));
        }
    }
}

/// Refuses values of a kernel or a symbol that are not finite, and clears the ends of their rows.
pub fn check_finite(title: &str, shape: Shape, values: &mut [f64]) -> Result<()> {
    for row in values.chunks_mut(shape.row_len()) {
        row[shape.extents[0]..].fill(0.0);
        if let Some(value) = row.iter().find(|value| !value.is_finite()) {
            fail!(Text, "{title} is {value} at a point where it is needed");
        }
    }
    Ok(())
}

/// Completes an even table whose entries end at the middle of `axis`.
fn unfold(shape: Shape, axis: usize, points: usize, table: &[f64]) -> (Shape, Vector) {
    let (whole, step) = (shape.with_extent(axis, points), shape.stride(axis));
    let mut out = Vector::zeros(whole.len());
    for (from, to) in table
        .chunks(shape.stride(axis + 1))
        .zip(out.chunks_mut(whole.stride(axis + 1)))
    {
        for (j, to) in to.chunks_mut(step).take(points).enumerate() {
            to.copy_from_slice(&from[j.min(points - j) * step..][..step]);
        }
    }
    (whole, out)
}

/// It has all wavenumbers along the axes of the padding, and one entry along the others.
pub fn table(
    padding: &Padding,
    mut weight: Weight<'_>,
    names: &[String],
    pool: &Pool,
) -> Result<(Shape, Vector)> {
    let (space, is_symbol) = (padding.padded, weight.is_symbol);
    let (mut nodes, mut rules) = (vec![vec![0.0]; space.len()], Vec::new());
    for axis in axes_in(padding.axes) {
        if is_symbol && !padding.is_open(axis) {
            nodes[axis] = space[axis].wavenumbers(false);
        } else {
            let rule = weight.rule(padding, axis, &names[axis])?;
            nodes[axis].clone_from(&rule.nodes);
            rules.push((axis, rule));
        }
    }
    let layout = Layout {
        fields: 1,
        members: weight.sampler.layout().members,
        complex: true,
    };
    let all = Shape::new(nodes.iter().map(Vec::len), layout);
    if all.bytes() > 16.0 * MOST_VALUES {
        fail!(
            Accuracy,
            "{} has too much detail to be integrated in this many dimensions",
            weight.title()
        );
    }
    let mut sample = |nodes: &[Vec<f64>], values: &mut Vector| {
        let shape = Shape::new(nodes.iter().map(Vec::len), layout);
        values.reshape(shape.len());
        weight.sampler.on_grid(
            &Vec::from_iter(nodes.iter().map(Vec::as_slice)),
            true,
            values,
        )?;
        check_finite(weight.title(), shape, values).map(|()| shape)
    };
    let (mut values, mut next, mut table) = <(Vector, Vector, Vector)>::default();
    let Some(((last, last_rule), earlier)) = rules.split_last() else {
        return sample(&nodes, &mut table).map(|shape| (shape, table));
    };
    let waves = |axis: usize, rule: &Rule, taken| {
        Waves::new(rule, taken, (space[axis], padding.shift[axis]), is_symbol)
    };
    let earlier = Vec::from_iter(
        earlier
            .iter()
            .map(|(axis, rule)| (*axis, waves(*axis, rule, 0..rule.nodes.len()))),
    );
    let mut shape = all;
    for (axis, rule) in &rules {
        shape.extents[*axis] = if rule.is_folded {
            space[*axis].points / 2 + 1
        } else {
            space[*axis].points
        };
    }
    table.reset(shape.len());
    let mut count = last_rule.nodes.len();
    if padding.axes.count_ones() == 1 && count > 0 {
        let from = sample(&nodes, &mut values)?;
        let axis = (*last, (space[*last], padding.shift[*last]));
        (table, count) = (
            sum_on_line(last_rule, axis, is_symbol, (from, &values), shape),
            0,
        );
    }
    let chunk = (SLAB / (all.points() / count.max(1)).max(space[*last].points)).max(4);
    for first in (0..count * all.points().min(1)).step_by(chunk) {
        let taken = first..count.min(first + chunk);
        nodes[*last] = last_rule.nodes[taken.clone()].to_vec();
        let mut from = sample(&nodes, &mut values)?;
        for (axis, waves) in &earlier {
            let to = from.with_extent(*axis, waves.cosines.outputs);
            next.reset(to.len());
            waves.add_along((from, *axis), &values, &mut next);
            std::mem::swap(&mut values, &mut next);
            from = to;
        }
        waves(*last, last_rule, taken).add_along((from, *last), &values, &mut table);
    }
    for (axis, _) in rules.iter().filter(|rule| rule.1.is_folded) {
        (shape, table) = unfold(shape, *axis, space[*axis].points, &table);
    }
    if is_symbol {
        let axes = space
            .iter()
            .zip(shape.extents)
            .map(|(axis, points)| GridAxis { points, ..*axis });
        let open = Picture::with_wavenumbers(rules.iter().map(|rule| 1 << rule.0).sum());
        Transforms::new(Space::from_iter(axes)).forward(open, layout, &mut table, pool);
    }
    Ok((shape, table))
}
