//! The moving frame: center, width, wavenumber, chirp, phase and gain change during a step, so
//! that the coefficients nearly stand still.
//!
//! The quantities that are extrapolated are the center, the squared width `1 / scale^2`, the
//! wavenumber, the chirp times the squared width, the phase and the logarithm of the gain. For
//! diffusion and free flight most of them are polynomials in time.

use super::pose::Generator::{self, Boost, Focus, Gain, Phase, Shift, Stretch};
use super::pose::{MAX_GENERATORS, Pose, Rates};
use crate::field::Basis;
use crate::space::hermite::Axis;

/// Velocities are quadratics in time.
pub const TAYLOR_TERMS: usize = 3;

/// The squared width may change by this factor in one step, well short of passing through zero.
const MOST_STRETCH: f64 = 4.0;

/// The gain may change by this many e-folds in one step, which keeps it far from overflow.
const MOST_GROWTH: f64 = 40.0;

/// The frame's course over one step.
#[derive(Clone, Copy)]
pub struct Path {
    pub start: Basis,
    /// Taylor coefficients of each velocity; none if the frame stands still.
    velocities: Option<[[f64; TAYLOR_TERMS]; MAX_GENERATORS]>,
}

impl Path {
    pub fn still(start: Basis) -> Self {
        Path {
            start,
            velocities: None,
        }
    }

    pub fn moving(start: Basis, velocities: [[f64; TAYLOR_TERMS]; MAX_GENERATORS]) -> Self {
        Path {
            start,
            velocities: Some(velocities),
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
pub fn velocities_of(drift: &Rates, basis: &Basis) -> Rates {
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
