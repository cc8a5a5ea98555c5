//! The choice of the frame's motion: the best velocities now, extrapolated over the next step.

use crate::archive::Archive;
use crate::error::Result;
use crate::field::{Basis, Shape};
use crate::linalg::{dense, gram};
use crate::operator::Generator::{self, Gain};
use crate::operator::{MAX_GENERATORS, Path, Rates, TAYLOR_TERMS, velocities_of};
use crate::ranks::Ranks;

/// Samples behind the extrapolation.
const SAMPLES: usize = TAYLOR_TERMS;

/// A sample closer than this share of a step to the last would only amplify rounding.
const CLOSEST_SAMPLES: f64 = 0.1;

/// Keeps the least-squares problem definite when two generators act alike.
const RIDGE: f64 = 1e-13;

/// The best velocities at the starts of the last steps, newest first.
#[derive(Clone, Default)]
pub struct Motion {
    count: usize,
    times: [f64; SAMPLES],
    velocities: [Rates; SAMPLES],
}

impl Motion {
    pub fn forget(&mut self) {
        self.count = 0;
    }

    /// Takes in the best drift at `t`, before a step of about `h`, and extrapolates.
    ///
    /// After a `jump` of the frame the velocities differ, but they change as they did before.
    pub fn plan(&mut self, t: f64, h: f64, drift: &Rates, basis: &Basis, jump: bool) -> Path {
        let newest = velocities_of(drift, basis);
        if self.count > 0 && (jump || t - self.times[0] <= CLOSEST_SAMPLES * h) {
            let (since, taylor) = (t - self.times[0], self.taylor());
            for (g, [a, b, c]) in taylor.into_iter().enumerate() {
                let surprise = newest[g] - (a + since * (b + since * c));
                self.velocities
                    .iter_mut()
                    .for_each(|old| old[g] += surprise);
            }
        }
        if self.count == 0 || t - self.times[0] > CLOSEST_SAMPLES * h {
            self.times.rotate_right(1);
            self.velocities.rotate_right(1);
            self.count = SAMPLES.min(self.count + 1);
        }
        (self.times[0], self.velocities[0]) = (t, newest);
        // The gain is switched off and on, which is no trend to extrapolate.
        let gain = Gain.index();
        if newest[gain] == 0.0 || self.velocities[1][gain] == 0.0 {
            self.velocities
                .iter_mut()
                .for_each(|old| old[gain] = newest[gain]);
        }
        Path::moving(*basis, self.taylor())
    }

    /// The interpolating polynomials, about the newest time.
    fn taylor(&self) -> [[f64; SAMPLES]; MAX_GENERATORS] {
        let [t0, t1, t2] = self.times;
        let over = |known: usize, span: f64| {
            if self.count > known {
                span.recip()
            } else {
                0.0
            }
        };
        let (recent, earlier, whole) = (over(1, t0 - t1), over(2, t1 - t2), over(2, t0 - t2));
        let [v0, v1, v2] = &self.velocities;
        std::array::from_fn(|g| {
            let slope = (v0[g] - v1[g]) * recent;
            let curvature = (slope - (v1[g] - v2[g]) * earlier) * whole;
            [v0[g], slope + curvature * (t0 - t1), curvature]
        })
    }

    pub fn persist(&mut self, archive: &mut Archive<'_>) -> Result<()> {
        let mut count = self.count as u64;
        archive.count("motion.samples", &mut count)?;
        self.count = SAMPLES.min(count as usize);
        archive.finite("motion.times", &mut self.times)?;
        archive.finite("motion.velocities", self.velocities.as_flattened_mut())
    }
}

/// The motion that leaves the coefficients as still as any can.
pub struct BestDrift {
    pub drift: Rates,
    /// Weighted norms of the derivative of the coefficients in a still frame, and with the drift.
    pub still_rate: f64,
    pub moving_rate: f64,
}

/// Minimises `|slope + sum (drift - applied) g(w)|`, where `slope` already has the drift `applied`
/// and `images` holds `g(w)` for each generator.
pub fn best_drift(
    generators: &[Generator],
    images: &[f64],
    (slope, applied): (&[f64], &Rates),
    shape: &Shape,
    weights: &[f64],
    ranks: &Ranks,
) -> Result<BestDrift> {
    const PACKED: usize = (MAX_GENERATORS + 1) * (MAX_GENERATORS + 2) / 2;
    let (count, len) = (generators.len(), shape.field_len());
    let at = |i: usize, j: usize| i * (i + 1) / 2 + j;
    let mut products = [0.0; PACKED];
    let products = &mut products[..at(count + 1, 0)];
    for (field, &weight) in weights.iter().enumerate() {
        let vector = |g: usize| match g < count {
            true => &images[g * slope.len() + field * len..][..len],
            false => &slope[field * len..][..len],
        };
        gram(count + 1, vector, weight, products);
    }
    ranks.sum(products)?;

    let mut drift = *applied;
    let applied = |g: usize| applied[generators[g].index()];
    let mut still = products[at(count, count)];
    for i in 0..count {
        let cross: f64 = (0..i).map(|j| applied(j) * products[at(i, j)]).sum();
        let own = applied(i) * products[at(i, i)];
        still += applied(i) * (own + 2.0 * (cross - products[at(count, i)]));
    }

    const { assert!(MAX_GENERATORS <= dense::MOST_UNKNOWNS) };
    let excess = &mut [0.0; MAX_GENERATORS][..count];
    excess.copy_from_slice(&products[at(count, 0)..][..count]);
    let explained = dense::least_squares(|i, j| products[at(i, j)], RIDGE, excess);
    for (generator, excess) in generators.iter().zip(excess) {
        drift[generator.index()] -= *excess;
    }
    let square = products[at(count, count)];
    Ok(BestDrift {
        drift,
        still_rate: still.abs().sqrt(),
        moving_rate: (square * (1.0 + RIDGE) - explained)
            .max(RIDGE * square)
            .sqrt(),
    })
}

#[cfg(test)]
mod tests;
