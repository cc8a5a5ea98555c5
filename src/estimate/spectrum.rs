//! The fast end of the Jacobian's spectrum, which bounds the explicit step.

use super::sizes::Sizes;
use crate::archive::Archive;
use crate::error::Result;
use crate::linalg::{Vector, mix};
use crate::operator::{Base, Evolution, Generator};
use crate::ranks::Ranks;
use crate::stepper::System;

/// Rounds of the power method. From a start in the top modes a few come within a tenth if
/// derivatives set the radius; a coefficient's peak takes longer to find.
const ITERATIONS: (usize, usize) = (4, 9);

/// What the power method falls short by, at least and at most. The stencil's bound, which is tight
/// for a Laplacian, decides within this range.
const SHORTFALLS: (f64, f64) = (1.08, 1.2);

/// The stencil's bound tracks the radius between measurements if it makes up this share of it.
const BOUND_MATTERS: f64 = 0.3;

/// High modes that grow at this share of the radius mark backward diffusion, not compression.
const UNSTABLE_SHARE: f64 = 0.1;

/// Top modes that grow or fade at less than this share of the radius are taken only to oscillate.
const NEUTRAL_SHARE: f64 = 0.01;

#[derive(Clone, Copy, Default)]
pub struct Spectrum {
    measured: f64,
    /// The stencil's bound at that time.
    bound: f64,
    /// The rate at which the top modes grow.
    top_growth: f64,
    /// Steps until the next measurement.
    pub fresh_for: u64,
}

impl Spectrum {
    /// The spectral radius, now that the stencil's bound is `bound`.
    pub fn radius(&self, bound: f64) -> f64 {
        if self.bound > BOUND_MATTERS * self.measured {
            self.measured * bound / self.bound
        } else {
            self.measured.max(bound)
        }
    }

    /// A new order needs no new measurement if the stencil's bound follows it.
    pub fn basis_changed(&mut self, frame_moved: bool) {
        if frame_moved || self.bound <= BOUND_MATTERS * self.measured {
            self.fresh_for = 0;
        }
    }

    pub fn top_modes_oscillate(&self) -> bool {
        self.top_growth.abs() < NEUTRAL_SHARE * self.measured
    }

    pub fn top_growth(&self) -> f64 {
        self.top_growth
    }

    /// Whether they neither fade nor merely oscillate.
    pub fn top_modes_persist(&self) -> bool {
        self.top_growth > NEUTRAL_SHARE * self.measured
    }

    pub fn top_modes_grow(&self) -> bool {
        self.top_growth > UNSTABLE_SHARE * self.measured && self.measured > 0.0
    }

    /// `v` and `images` (two vectors long) are scratch. If the bound `suffices`, only the growth of
    /// the top modes is measured.
    pub fn measure(
        &mut self,
        evolution: &mut Evolution<'_>,
        base: &Base<'_>,
        sizes: &Sizes,
        (v, images): (&mut Vector, &mut [f64]),
        suffices: bool,
        ranks: &Ranks,
    ) -> Result<()> {
        let shape = evolution.shape();
        let (unit, image) = images[..2 * shape.len()].split_at_mut(shape.len());
        sizes.fill(shape, unit, |axis, mode| {
            let height = (mode + 1) as f64 / shape.extents[axis] as f64;
            let scrambled = (mode as u32 + 7 * axis as u32 + 1)
                .pow(2)
                .wrapping_mul(0x9E37_79B9);
            height.powi(6) * if scrambled >> 31 == 0 { 1.0 } else { -1.0 }
        });
        let mut ratios = [0.0; 2];
        self.top_growth = 0.0;
        self.bound = evolution.radius_bound(ranks)?;
        for round in 0..ITERATIONS.1 {
            if round == ITERATIONS.0 && self.bound > BOUND_MATTERS * ratios[1] {
                break;
            }
            v.assign(unit);
            evolution.tangent(0.0, base, v, image)?;
            let [before, along, after] = sizes.products(unit, image, ranks)?;
            if !(after > 0.0 && after.is_finite()) {
                break;
            }
            if round == 0 {
                let gain = evolution.path.pose(0.0).drift[Generator::Gain.index()];
                self.top_growth = along / before - gain;
            }
            if suffices {
                ratios = [self.bound; 2];
                break;
            }
            ratios = [ratios[1], (after / before).sqrt()];
            mix(0.0, unit, after.sqrt().recip(), image);
        }
        // The mean of two, since the ratios alternate for a wave equation written as a system.
        let ratio = (ratios[0] * ratios[1]).sqrt();
        self.measured = self
            .bound
            .max(SHORTFALLS.0 * ratio)
            .min(SHORTFALLS.1 * ratio);
        Ok(())
    }

    pub fn persist(&mut self, archive: &mut Archive<'_>) -> Result<()> {
        let mut values = [self.measured, self.bound, self.top_growth];
        archive.finite("spectrum", &mut values)?;
        [self.measured, self.bound, self.top_growth] = values;
        archive.count("spectrum.fresh_for", &mut self.fresh_for)
    }
}
