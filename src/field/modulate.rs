//! Multiplying values on a tensor grid by a phase that is a sum over the axes.

use super::{MAX_DIMENSION, Shape};
use crate::linalg::{Pool, multiply, padded, rotate, sin_cos};
use num_complex::Complex64;

const AT_ONCE: usize = 128;

/// Multiplies any whole number of complex fields by `exp(i sum of angles[axis][j])`.
pub fn modulate(
    shape: Shape,
    angles: &[&[f64]],
    values: &mut [f64],
    scratch: &mut Vec<f64>,
    pool: &Pool,
) {
    tabulate_turns(shape, |axis, j| angles[axis][j], scratch);
    modulate_by(shape, scratch, values, pool);
}

/// The cosines and the sines of `angle(axis, j)`, axis by axis.
pub fn tabulate_turns(shape: Shape, angle: impl Fn(usize, usize) -> f64, turns: &mut Vec<f64>) {
    let extents = &shape.extents[..shape.dimension];
    turns.resize(extents.iter().map(|&extent| 2 * padded(extent)).sum(), 0.0);
    let (mut free, mut angles) = (&mut turns[..], [0.0; AT_ONCE]);
    for (axis, &extent) in extents.iter().enumerate() {
        let (cosines, rest) = free.split_at_mut(padded(extent));
        let sines;
        (sines, free) = rest.split_at_mut(padded(extent));
        for first in (0..extent).step_by(AT_ONCE) {
            let angles = &mut angles[..AT_ONCE.min(extent - first)];
            (angles.iter_mut().zip(first..)).for_each(|(out, j)| *out = angle(axis, j));
            sin_cos(angles, &mut sines[first..], &mut cosines[first..]);
        }
        cosines[extent..].fill(0.0);
        sines[extent..].fill(0.0);
    }
}

/// The same as `modulate`, with turns that are tabulated already.
pub fn modulate_by(shape: Shape, mut tabulated: &[f64], values: &mut [f64], pool: &Pool) {
    debug_assert!(shape.layout.complex);
    if shape.dimension == 1 && shape.layout.members == 1 {
        let factors = &tabulated[..2 * shape.row_len()];
        return (values.chunks_mut(factors.len())).for_each(|field| multiply(factors, field));
    }
    let extents = &shape.extents[..shape.dimension];
    let mut turns: [[&[f64]; 2]; MAX_DIMENSION] = [[&[1.0], &[0.0]]; MAX_DIMENSION];
    for (turns, len) in turns.iter_mut().zip(extents.iter().copied().map(padded)) {
        *turns = [&tabulated[..len], &tabulated[len..2 * len]];
        tabulated = &tabulated[2 * len..];
    }
    let turn = |axis: usize, j: usize| Complex64::new(turns[axis][0][j], turns[axis][1][j]);

    // A slab spans the first two axes.
    let (row_len, plane_len) = (shape.row_len(), shape.plane_len());
    let slab_len = row_len * shape.extents[1];
    let turn_slabs = |first: usize, real: &mut [f64], imaginary: &mut [f64]| {
        let slabs = real
            .chunks_mut(slab_len)
            .zip(imaginary.chunks_mut(slab_len));
        for (mut rest, (real, imaginary)) in (first..).zip(slabs) {
            let mut common = Complex64::ONE;
            for (axis, extent) in extents.iter().enumerate().skip(2) {
                common *= turn(axis, rest % extent);
                rest /= extent;
            }
            rotate(real, imaginary, turns[0], |row| common * turn(1, row));
        }
    };
    let threads = pool.threads_for(2 * plane_len);
    for field in values.chunks_mut(2 * plane_len) {
        let (real, imaginary) = field.split_at_mut(plane_len);
        if threads == 1 {
            turn_slabs(0, real, imaginary);
            continue;
        }
        let piece = Pool::piece_len(threads, plane_len, slab_len);
        let pieces = real
            .chunks_mut(piece)
            .zip(imaginary.chunks_mut(piece))
            .enumerate();
        pool.share(
            &mut vec![(); threads],
            pieces,
            |(), (index, (real, imaginary))| {
                turn_slabs(index * piece / slab_len, real, imaginary);
            },
        );
    }
}
