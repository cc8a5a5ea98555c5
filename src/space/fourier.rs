//! Evenly spaced points, in units of their spacing and counted from the middle one.

use crate::linalg::{padded, sin_cos};
use std::f64::consts::{PI, TAU};

pub const MAX_POINTS: usize = 1 << 15;

/// At this share of a spacing past the nodes no wave agrees with its alias, as the golden ratio is far
/// from every fraction.
pub const OFF_NODE: f64 = 0.381_966_011_250_105;

/// Transforms are quick at these counts times a power of two, which lie at most 20% apart.
const QUICK_COUNTS: [usize; 5] = [8, 9, 10, 12, 14];

/// The least count of at least `wanted` that is quick to transform and a multiple of `unit`.
pub fn good_count(wanted: usize, unit: usize) -> usize {
    let counts = (0..usize::BITS - 4).flat_map(|shift| QUICK_COUNTS.map(|count| count << shift));
    let mut good = counts.filter(|count| *count >= wanted && count.is_multiple_of(unit));
    good.next().unwrap_or(usize::MAX)
}

/// Points at each end of a window, and wavenumbers at each end of its band, that show
/// what lies beyond.
pub fn guard(points: usize) -> usize {
    (points / 32).max(2)
}

pub fn node(points: usize, index: usize) -> f64 {
    index as f64 - (points / 2) as f64
}

/// In the order of a transform's output.
pub fn wavenumber(points: usize, index: usize) -> f64 {
    let mirrored = if 2 * index >= points { points } else { 0 };
    TAU * (index as f64 - mirrored as f64) / points as f64
}

/// The cardinal functions of trigonometric interpolation at `places`, a padded row for each node.
/// In a window they are zero outside it.
pub fn tabulate(points: usize, is_periodic: bool, places: &[f64], table: &mut [f64]) {
    let (row, count) = (padded(places.len()), points as f64);
    let mut scratch = vec![0.0; 5 * row];
    let mut rows = scratch.chunks_mut(row);
    let [nearest, offsets, amplitudes, angles, sines] = [(); 5].map(|()| rows.next().expect("5"));
    offsets.fill(0.5);
    for (index, place) in places.iter().enumerate() {
        let from_first = place + 0.5 * count;
        if is_periodic || (-0.5..=count - 0.5).contains(&from_first) {
            let whole = from_first.round();
            // On a node the formula is 0/0, and a hair beside it gives the limit.
            let offset = Some(from_first - whole).filter(|offset| offset.abs() > 1e-100);
            offsets[index] = offset.unwrap_or(1e-100);
            nearest[index] = whole.rem_euclid(count);
            let sign = 1.0 - 2.0 * (nearest[index] % 2.0);
            amplitudes[index] = sign * (PI * offsets[index]).sin() / count;
        }
    }
    for (node, values) in table[..points * row].chunks_mut(row).enumerate() {
        for ((angle, nearest), offset) in angles.iter_mut().zip(&*nearest).zip(&*offsets) {
            let apart = nearest - node as f64;
            let wrapped = if 2.0 * apart.abs() > count {
                apart - count.copysign(apart)
            } else {
                apart
            };
            *angle = PI / count * (wrapped + offset);
        }
        sin_cos(angles, sines, values);
        let sign = if node % 2 == 0 { 1.0 } else { -1.0 };
        for ((value, sine), amplitude) in values.iter_mut().zip(&*sines).zip(&*amplitudes) {
            *value *= sign * amplitude / sine;
        }
    }
}
