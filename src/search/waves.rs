//! How fast a feature oscillates, from differences over steps far below any wavelength.

use super::gauge::{Gauge, Point, along, unit};
use crate::error::Result;
use crate::field::Expansion;
use num_complex::Complex64;
use std::f64::consts::TAU;

/// Where the feature is looked at, in widths; uneven, so that no wave has a zero at all of them.
const PLACES: [f64; 8] = [-1.53, -1.04, -0.61, -0.17, 0.29, 0.67, 1.13, 1.47];

/// Steps in widths. The first sees through noise; the second, for complex data only, counts the
/// whole turns of the phase within the first.
const STEPS: [f64; 2] = [1e-4, 1e-7];

/// Places weighted more unevenly than this give no slope.
const LEAST_VARIANCE: f64 = 1e-4;

/// Along one axis, the local wavenumber is `wavenumber + chirp * (x - center)`, give or take
/// `spread`.
#[derive(Clone, Copy, Debug, Default)]
pub struct Waves {
    pub wavenumber: f64,
    pub chirp: f64,
    pub spread: f64,
}

impl Waves {
    /// Of the bump of `field` at `center`, which has this `width` along `axis`.
    pub fn of(
        gauge: &mut Gauge,
        known: Option<&Expansion>,
        field: usize,
        center: &Point,
        width: f64,
        axis: usize,
    ) -> Result<Self> {
        const COUNT: usize = PLACES.len();
        let layout = gauge.layout;
        let least = 4.0 * f64::EPSILON * center[axis].abs();
        let steps = [
            0.0,
            (STEPS[0] * width).max(least),
            (STEPS[1] * width).max(least),
        ];
        let points: [Point; 3 * COUNT] = std::array::from_fn(|at| {
            let offset = PLACES[at % COUNT] * width + steps[at / COUNT];
            along(center, &unit(axis), offset)
        });
        let step = |which: usize, at: usize| points[which * COUNT + at][axis] - points[at][axis];

        let row_len = (1 + layout.parts()) * COUNT;
        let field_len = row_len * layout.members * layout.parts();
        let values = gauge.values(&points[..row_len], known)?;
        let values = &values[field * field_len..][..field_len];
        let (re, im) = values.split_at(row_len * layout.members);
        let finite = |value: Option<&f64>| value.copied().filter(|v| v.is_finite()).unwrap_or(0.0);
        let largest =
            (values.iter()).fold(f64::MIN_POSITIVE, |most, v| most.max(finite(Some(v)).abs()));
        let value = |at: usize| Complex64::new(finite(re.get(at)), finite(im.get(at))) / largest;
        // Per place, over the members: the energy at both ends of the first step, and the mean turn
        // of the phase over each step.
        let (mut energies, mut turns) = ([0.0; COUNT], [[Complex64::ZERO; COUNT]; 2]);
        for row in (0..re.len()).step_by(row_len) {
            for at in 0..COUNT {
                let (here, there) = (value(row + at), value(row + COUNT + at));
                energies[at] += here.norm_sqr() + there.norm_sqr();
                turns[0][at] += here.conj() * there;
                if layout.complex {
                    turns[1][at] += here.conj() * value(row + 2 * COUNT + at);
                }
            }
        }
        let total: f64 = energies.iter().sum();
        if total == 0.0 {
            return Ok(Waves::default());
        }
        let mean = |of: &dyn Fn(usize) -> f64| {
            (0..COUNT).map(|at| energies[at] * of(at)).sum::<f64>() / total
        };
        // The squared difference over the step, with the phase taken out, relative to the values.
        let change: f64 = (0..COUNT)
            .map(|at| energies[at] - 2.0 * turns[0][at].norm_sqr().sqrt())
            .sum();
        let mut variance = (2.0 * change / total).max(0.0) / steps[1].powi(2);
        let mut waves = Waves::default();
        if layout.complex {
            let local: [f64; COUNT] = std::array::from_fn(|at| {
                let (rough, angle) = (turns[1][at].arg() / step(2, at), turns[0][at].arg());
                (angle + TAU * ((rough * step(1, at) - angle) / TAU).round()) / step(1, at)
            });
            let (middle, k) = (mean(&|at| PLACES[at]), mean(&|at| local[at]));
            let breadth = mean(&|at| (PLACES[at] - middle).powi(2)).max(LEAST_VARIANCE);
            let slope = mean(&|at| (PLACES[at] - middle) * (local[at] - k)) / breadth;
            variance += mean(&|at| (local[at] - k - slope * (PLACES[at] - middle)).powi(2));
            waves.wavenumber = k - slope * (middle + 0.5 * steps[1] / width);
            waves.chirp = slope / width;
        }
        waves.spread = variance.sqrt();
        Ok(waves)
    }
}
