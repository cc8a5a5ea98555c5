//! The moving frame: center, width, wavenumber, chirp, phase and gain change during a step, so
//! that the coefficients nearly stand still.
//!
//! The quantities that are extrapolated are the center, the squared width `1 / scale^2`, the
//! wavenumber, the chirp times the squared width, the phase and the logarithm of the gain. For
//! diffusion and free flight most of them are polynomials in time.

use crate::archive::Archive;
use crate::error::Result;
use crate::field::{Basis, Shape};
use crate::linalg::{dense, gram};
use crate::operator::Generator::{self, Boost, Focus, Gain, Phase, Shift, Stretch};
use crate::operator::{MAX_GENERATORS, Pose};
use crate::ranks::Ranks;
use crate::space::hermite::Axis;

/// One number for each generator.
pub type Rates = [f64; MAX_GENERATORS];

/// Samples behind the extrapolation: velocities are quadratics in time.
const SAMPLES: usize = 3;

/// A sample closer than this share of a step to the last would only amplify rounding.
const CLOSEST_SAMPLES: f64 = 0.1;

/// The squared width may change by this factor in one step, well short of passing through zero.
const MOST_STRETCH: f64 = 4.0;

/// The gain may change by this many e-folds in one step, which keeps it far from overflow.
const MOST_GROWTH: f64 = 40.0;

/// Keeps the least-squares problem definite when two generators act alike.
const RIDGE: f64 = 1e-13;

/// The frame's course over one step.
#[derive(Clone, Copy)]
pub struct Path {
    pub start: Basis,
    /// Taylor coefficients of each velocity; none if the frame stands still.
    velocities: Option<[[f64; SAMPLES]; MAX_GENERATORS]>,
}

impl Path {
    pub fn still(start: Basis) -> Self {
        Path {
            start,
            velocities: None,
        }
    }

    pub fn is_still(&self) -> bool {
        self.velocities.is_none()
    }

    /// How far a quantity has come after `elapsed`, and its velocity then.
    #[inline]
    fn course(&self, generator: Generator, elapsed: f64) -> (f64, f64) {
        let Some(velocities) = &self.velocities else {
            return (0.0, 0.0);
        };
        let [a, b, c] = velocities[generator.index()];
        let (b, c) = (b * elapsed, c * elapsed * elapsed);
        (elapsed * (a + 0.5 * b + (1.0 / 3.0) * c), a + b + c)
    }

    pub fn pose(&self, elapsed: f64) -> Pose {
        let mut pose = Pose::still(self.start);
        if self.is_still() {
            return pose;
        }
        let (growth, growth_rate) = self.course(Gain, elapsed);
        let (phase, phase_rate) = self.course(Phase, elapsed);
        (pose.growth, pose.phase) = (growth, phase);
        pose.drift[Gain.index()] = -growth_rate;
        pose.drift[Phase.index()] = -phase_rate;
        for (k, axis) in pose.basis.iter_mut().enumerate() {
            let frame = &mut axis.frame;
            let (shift, speed) = self.course(Shift(k), elapsed);
            let (spread, spread_rate) = self.course(Stretch(k), elapsed);
            let (boost, force) = self.course(Boost(k), elapsed);
            let (focus, focus_rate) = self.course(Focus(k), elapsed);
            let before = frame.scale * frame.scale;
            let narrowing = (1.0 + spread * before).recip();
            let squared_scale = before * narrowing;
            frame.center += shift;
            frame.scale *= narrowing.sqrt();
            frame.wavenumber += boost;
            frame.chirp = frame.chirp * narrowing + focus * squared_scale;
            pose.drift[Shift(k).index()] = speed * frame.scale;
            pose.drift[Stretch(k).index()] = 0.5 * spread_rate * squared_scale;
            pose.drift[Boost(k).index()] = (speed * frame.chirp - force) / frame.scale;
            pose.drift[Focus(k).index()] = 0.5 * (frame.chirp * spread_rate - focus_rate);
            pose.drift[Phase.index()] += speed * frame.wavenumber;
        }
        pose
    }

    /// Whether the widths and the gain stay within bounds over a step of `h`.
    pub fn allows(&self, h: f64) -> bool {
        [0.5 * h, h].into_iter().all(|elapsed| {
            self.course(Gain, elapsed).0.abs() <= MOST_GROWTH
                && self.start.iter().enumerate().all(|(k, axis)| {
                    let spread = self.course(Stretch(k), elapsed).0 * axis.frame.scale.powi(2);
                    (1.0 / MOST_STRETCH..=MOST_STRETCH).contains(&(1.0 + spread))
                })
        })
    }

    /// The fastest relative rate at which a width changes at the start.
    pub fn stretching(&self) -> f64 {
        let rate = |(k, axis): (usize, &Axis)| {
            0.5 * self.course(Stretch(k), 0.0).1.abs() * axis.frame.scale.powi(2)
        };
        self.start.iter().enumerate().map(rate).fold(0.0, f64::max)
    }

    /// The farthest that an axis travels through phase space, as a share of its radius.
    pub fn travel(&self, h: f64) -> f64 {
        let along = self.start.iter().enumerate().map(|(k, axis)| {
            let shift = self.course(Shift(k), h).0 * axis.frame.scale;
            let boost = self.course(Boost(k), h).0 / axis.frame.scale;
            shift.hypot(boost) / axis.radius()
        });
        along.fold(0.0, f64::max)
    }
}

/// The velocities that give `drift`: the inverse of `Path::pose` at its start.
fn velocities_of(drift: &Rates, basis: &Basis) -> Rates {
    let mut velocities = [0.0; MAX_GENERATORS];
    velocities[Gain.index()] = -drift[Gain.index()];
    velocities[Phase.index()] = -drift[Phase.index()];
    for (k, axis) in basis.iter().enumerate() {
        let frame = axis.frame;
        let speed = drift[Shift(k).index()] / frame.scale;
        let spread_rate = 2.0 * drift[Stretch(k).index()] / frame.scale.powi(2);
        velocities[Shift(k).index()] = speed;
        velocities[Stretch(k).index()] = spread_rate;
        velocities[Boost(k).index()] = speed * frame.chirp - drift[Boost(k).index()] * frame.scale;
        velocities[Focus(k).index()] = frame.chirp * spread_rate - 2.0 * drift[Focus(k).index()];
        velocities[Phase.index()] += speed * frame.wavenumber;
    }
    velocities
}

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
        Path {
            start: *basis,
            velocities: Some(self.taylor()),
        }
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
