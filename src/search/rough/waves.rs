//! The sines and cosines of one axis, and the filter that ends their series smoothly.

use crate::linalg::{sin_cos, vectorized};
use std::f64::consts::TAU;

/// Places that are dealt with together.
pub const BATCH: usize = 32;

pub type Batch = [f64; BATCH];

/// The filter falls through 1/2 at this share of the band, and has ended at the band.
pub const HALF_POINT: f64 = 0.6;

/// Waves between two fresh starts of their recurrence, which gathers rounding errors.
const RUN: usize = 64;

/// How far the filter's kernel reaches above `goal`, in units of one over the band.
pub fn kernel_reach(goal: f64) -> f64 {
    -2.0 * goal.ln() / (1.0 - HALF_POINT)
}

/// `cos(k (x - center))` and then the sine, for each multiple `k` of `2 pi / length` within the band.
pub struct Waves {
    pub center: f64,
    pub length: f64,
    pub band: f64,
    /// `erfc((k / band - 0.6) / w) / 2` for each `k`. It is flat at low wavenumbers, which therefore
    /// pass unchanged, and its kernel is `sin(0.6 band x) / (pi x)` times a Gaussian.
    filter: Vec<f64>,
}

impl Waves {
    /// `goal` is where the filter and its kernel are cut off.
    pub fn new([from, to]: [f64; 2], band: f64, goal: f64) -> Self {
        let (length, width) = (to - from, (1.0 - HALF_POINT) / (-goal.ln()).sqrt());
        let share = |index: usize| index as f64 * TAU / (length * band);
        let filter = (0..Waves::count([from, to], band) as usize / 2)
            .map(|index| 0.5 * libm::erfc((share(index) - HALF_POINT) / width));
        Waves {
            center: 0.5 * (from + to),
            length,
            band,
            filter: filter.collect(),
        }
    }

    /// For each wavenumber, what the filter of a `share` of the band keeps of what this one does.
    pub fn narrowing(&self, share: f64, goal: f64) -> Vec<f64> {
        let mut filter = Waves::new([0.0, self.length], share * self.band, goal).filter;
        filter.resize(self.filter.len(), 0.0);
        (filter.iter_mut().zip(&self.filter)).for_each(|(narrow, own)| *narrow /= own);
        filter
    }

    /// One over the integral of the square of a wave.
    pub fn weight(&self, index: usize) -> f64 {
        if index < 2 {
            self.length.recip()
        } else {
            2.0 / self.length
        }
    }

    /// The `len` that they would have.
    pub fn count([from, to]: [f64; 2], band: f64) -> f64 {
        2.0 * (1.0 + ((to - from) * band / TAU).floor())
    }

    pub fn len(&self) -> usize {
        2 * self.filter.len()
    }

    /// Adds the filtered waves at `places`, times `weights` and each row of `values`, to `sums`,
    /// where the row runs fastest.
    pub fn analyse(&self, places: &Batch, weights: &Batch, values: &[Batch], sums: &mut [f64]) {
        vectorized(
            #[inline(always)]
            || {
                self.each(places, weights, |index, wave| {
                    let sums = &mut sums[index * values.len()..];
                    for (sum, row) in sums.iter_mut().zip(values) {
                        *sum += self.filter[index / 2] * dot(wave, row);
                    }
                })
            },
        );
    }

    /// The series with the `sums` of `analyse` at `places`, times `weights`, for each row.
    pub fn synthesise(&self, places: &Batch, weights: &Batch, sums: &[f64], values: &mut [Batch]) {
        values.fill([0.0; BATCH]);
        vectorized(
            #[inline(always)]
            || {
                self.each(places, weights, |index, wave| {
                    let factor = self.weight(index);
                    for (sum, row) in sums[index * values.len()..].iter().zip(&mut *values) {
                        let coefficient = factor * sum;
                        (row.iter_mut().zip(wave)).for_each(|(to, wave)| *to += coefficient * wave);
                    }
                })
            },
        );
    }

    #[inline(always)]
    fn each(&self, places: &Batch, weights: &Batch, mut take: impl FnMut(usize, &Batch)) {
        let turned = |times: usize| {
            let angles = places.map(|x| (x - self.center) * (TAU / self.length) * times as f64);
            let (mut sines, mut cosines) = ([0.0; BATCH], [0.0; BATCH]);
            sin_cos(&angles, &mut sines, &mut cosines);
            (cosines, sines)
        };
        let (step, mut cosines, mut sines) = (turned(1), *weights, [0.0; BATCH]);
        for index in 0..self.filter.len() {
            if index > 0 && index % RUN == 0 {
                let fresh = turned(index);
                cosines = std::array::from_fn(|at| weights[at] * fresh.0[at]);
                sines = std::array::from_fn(|at| weights[at] * fresh.1[at]);
            }
            take(2 * index, &cosines);
            take(2 * index + 1, &sines);
            for at in 0..BATCH {
                let (cosine, sine) = (cosines[at], sines[at]);
                cosines[at] = cosine * step.0[at] - sine * step.1[at];
                sines[at] = sine * step.0[at] + cosine * step.1[at];
            }
        }
    }
}

#[inline(always)]
pub fn dot(a: &Batch, b: &Batch) -> f64 {
    let mut sums = [0.0; 8];
    for (a, b) in a.as_chunks::<8>().0.iter().zip(b.as_chunks::<8>().0) {
        for lane in 0..8 {
            sums[lane] += a[lane] * b[lane];
        }
    }
    sums.iter().sum()
}
