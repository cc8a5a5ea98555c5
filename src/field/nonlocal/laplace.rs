//! The table of the inverse Laplacian, for any mix of periodic and unbounded axes.
//!
//! `-1/k^2` is minus the integral of `exp(-k^2 s)` over all s. Short times act only nearby, so that
//! part is used as it stands. Longer ones are summed by quadrature: each is a heat kernel, a product
//! over the axes, which can be cut off at the ends of the padded grid.

use super::axes::axes_in;
use super::padding::{NEAR_RANGE, Padding};
use super::panels::{divided, gauss};
use crate::linalg::dense::add_scaled;
use crate::linalg::{Pool, Vector, padded};
use crate::space::{Layout, Shape, Space, Transforms};
use num_complex::Complex64;
use std::f64::consts::PI;

/// From this time on, in squared spacings, samples of the heat kernel give it to rounding.
const RESOLVED: f64 = 3.7;

/// The width in log(s) and the nodes of a panel, and the nodes for the times beyond the last.
const PANEL: (f64, usize) = (2.0, 14);
const TAIL_NODES: usize = 12;

const EULER: f64 = 0.577_215_664_901_532_9;

/// The times and their weights, from `shortest` on, and the constant that the kernel then lacks.
fn times(padding: &Padding, shortest: f64) -> (Vec<(f64, f64)>, f64) {
    let farthest = |axis: usize| padding.shift[axis].abs() + 2.0 * padding.padded[axis].reach();
    let longest = axes_in(padding.axes)
        .map(farthest)
        .fold(0.0, f64::max)
        .powi(2);
    let logarithms =
        divided([shortest.ln(), longest.ln()], PANEL.0).flat_map(|ends| gauss(PANEL.1, ends));
    let middle = logarithms.map(|(log, weight)| (log.exp(), weight * log.exp()));
    let tail = gauss(TAIL_NODES, [0.0, 1.0])
        .map(|(w, weight)| (longest / (w * w), 2.0 * longest * weight / w.powi(3)));
    let tail = Vec::from_iter(tail);
    // With one or two unbounded axes the integral diverges, by an amount that is the same everywhere.
    let open = axes_in(padding.axes)
        .filter(|&axis| padding.is_open(axis))
        .count();
    let peak = |&(s, weight): &(f64, f64)| weight * (4.0 * PI * s).powf(-0.5 * open as f64);
    let constant = match open {
        1 => tail.iter().map(peak).sum::<f64>() + (longest / PI).sqrt(),
        2 => tail.iter().map(peak).sum::<f64>() + ((4.0 * longest).ln() - EULER) / (4.0 * PI),
        _ => 0.0,
    };
    (middle.chain(tail).collect(), constant)
}

/// The factor by which a kernel of short range acts on a wave of a shifted window.
fn nearby(padding: &Padding, axis: usize, k: f64) -> Complex64 {
    let (source, shift) = (padding.source[axis], padding.shift[axis]);
    match shift.abs() * source.scale < (source.points + NEAR_RANGE) as f64 - 0.5 {
        true => Complex64::cis(k * shift),
        false => Complex64::ZERO,
    }
}

/// The real and then the imaginary parts of the heat kernel's table along one axis, for each time.
fn heat_tables(padding: &Padding, axis: usize, times: &[(f64, f64)], pool: &Pool) -> Vector {
    let (own, shift) = (padding.padded[axis], padding.shift[axis]);
    let (row, spacing, wavenumbers) = (
        padded(own.points),
        own.scale.recip(),
        own.wavenumbers(false),
    );
    let mut tables = Vector::zeros(2 * row * times.len());
    let is_sampled = |s: f64| padding.is_open(axis) && s >= RESOLVED * spacing * spacing;
    if padding.is_open(axis) {
        // The times are the rows of an array, since a first axis must fill whole vectors.
        let layout = Layout {
            fields: 1,
            members: 1,
            complex: true,
        };
        let (mut samples, lanes) = (
            Vector::zeros(2 * padded(times.len()) * own.points),
            padded(times.len()),
        );
        for (j, values) in samples.chunks_mut(lanes).take(own.points).enumerate() {
            let y = shift
                + spacing
                    * (j as f64
                        - if 2 * j < own.points {
                            0.0
                        } else {
                            own.points as f64
                        });
            for (value, &(s, _)) in values.iter_mut().zip(times) {
                *value = (-y * y / (4.0 * s)).exp()
                    * spacing
                    * (own.points as f64 / (4.0 * PI * s)).sqrt();
            }
        }
        let space = Space::from_iter([
            crate::space::GridAxis {
                points: lanes,
                ..own
            },
            own,
        ]);
        Transforms::new(space).forward(
            crate::space::Picture::with_wavenumbers(2),
            layout,
            &mut samples,
            pool,
        );
        for (index, table) in tables.chunks_mut(row).enumerate() {
            let column = samples[index % 2 * lanes * own.points + index / 2..]
                .iter()
                .step_by(lanes);
            (table.iter_mut().zip(column.take(own.points)))
                .for_each(|(entry, value)| *entry = *value);
        }
    }
    for (table, &(s, _)) in tables
        .chunks_mut(2 * row)
        .zip(times)
        .filter(|(_, time)| !is_sampled(time.0))
    {
        for (j, &k) in wavenumbers.iter().enumerate() {
            let value = nearby(padding, axis, k) * (-k * k * s).exp();
            (table[j], table[row + j]) = (value.re, value.im);
        }
    }
    tables
}

/// `shape` is that of the spectrum along the axes of the padding, and has one entry along the others.
pub fn table(padding: &Padding, shape: Shape, pool: &Pool) -> Vector {
    let open = || axes_in(padding.axes).filter(|&axis| padding.is_open(axis));
    let finest = open()
        .map(|axis| padding.padded[axis].scale)
        .fold(0.0, f64::max);
    let shortest = RESOLVED / (finest * finest);
    let (times, constant) = if finest > 0.0 {
        times(padding, shortest)
    } else {
        Default::default()
    };
    let wavenumbers = padding.wavenumbers();
    let heat = Vec::from_iter(
        (0..shape.dimension).map(|axis| match padding.axes >> axis & 1 {
            1 => heat_tables(padding, axis, &times, pool),
            _ => Vector::default(),
        }),
    );
    let (acts_on_rows, is_shifted) = (padding.axes & 1 == 1, padding.shift != [0.0; 6]);
    let along_rows = Vec::from_iter(wavenumbers[0].iter().map(|&k| match acts_on_rows {
        true => (k * k, nearby(padding, 0, k)),
        false => (0.0, Complex64::ONE),
    }));
    let mut table = Vector::zeros(shape.len());
    let (real, imaginary) = table.split_at_mut(shape.plane_len());
    let (len, rows) = (shape.row_len(), real.chunks_mut(shape.row_len()));
    for (number, (re, im)) in rows.zip(imaginary.chunks_mut(len)).enumerate() {
        let index = |axis: usize| number * len / shape.stride(axis) % shape.extents[axis];
        let across = Vec::from_iter(axes_in(padding.axes & !1).map(|axis| (axis, index(axis))));
        let square: f64 = across
            .iter()
            .map(|&(axis, j)| wavenumbers[axis][j].powi(2))
            .sum();
        let turn: Complex64 = across
            .iter()
            .map(|&(axis, j)| nearby(padding, axis, wavenumbers[axis][j]))
            .product();
        for ((re, im), &(own, own_turn)) in re.iter_mut().zip(im.iter_mut()).zip(&along_rows) {
            let short = match square + own {
                0.0 if times.is_empty() => 0.0,
                0.0 => -shortest,
                square => (-square * shortest).exp_m1() / square,
            };
            let value = short * turn * own_turn;
            (*re, *im) = (value.re, value.im);
        }
        for (time, &(_, weight)) in times.iter().enumerate() {
            let parts = |axis: usize| {
                let row = padded(padding.padded[axis].points);
                heat[axis][2 * time * row..][..2 * row].split_at(row)
            };
            let entry =
                |&(axis, j): &(usize, usize)| Complex64::new(parts(axis).0[j], parts(axis).1[j]);
            let common = -weight * across.iter().map(entry).product::<Complex64>();
            if !acts_on_rows {
                (re[0], im[0]) = (re[0] + common.re, im[0] + common.im);
                continue;
            }
            let (cosines, sines) = (&parts(0).0[..len], &parts(0).1[..len]);
            add_scaled(common.re, cosines, re);
            if is_shifted {
                add_scaled(-common.im, sines, re);
                add_scaled(common.im, cosines, im);
                add_scaled(common.re, sines, im);
            }
        }
    }
    table[0] += constant
        * open()
            .map(|axis| 2.0 * padding.padded[axis].reach())
            .product::<f64>();
    table
}
