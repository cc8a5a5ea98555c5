//! What a flow does to a frame and to the coefficients in it.

use super::flow::Flow;
use crate::field::{Column, LadderMap, Placement, Square};
use crate::linalg::dense::{inner, magnitude};
use num_complex::Complex64;
use std::f64::consts::{SQRT_2, TAU};

/// The image of the frame's Gaussian, as a frame in the units of the old one and without its phase.
#[derive(Clone, Copy)]
pub struct Stride {
    center: Column,
    wavenumbers: Column,
    scales: Square,
    widths: Square,
    chirps: Square,
    pub map: LadderMap,
    /// The size of the terms that were summed to the logarithm of the factor.
    action: f64,
}

fn combined(a: &Column, factor: f64, b: &Column) -> Column {
    std::array::from_fn(|axis| a[axis] + factor * b[axis])
}

impl Stride {
    /// `None` if the image does not decay.
    #[inline(never)]
    pub fn of(flow: &Flow) -> Option<Self> {
        let [positions, gradients] = flow.image(-1.0);
        let (dimension, (inverse, determinant)) = (positions.order, positions.inverse());
        let curvature = &gradients * &inverse;
        let curvature = (&curvature + &curvature.transposed()).map(|entry| -0.5 * entry);
        let scales = curvature.cholesky()?;
        let (widths, chirps) = (
            scales.inverse().0,
            curvature.map(|entry| (-entry.im).into()),
        );

        let column = |first: usize| -> Column {
            std::array::from_fn(|j| {
                if j < dimension {
                    flow.matrix[(first + j, 2 * dimension)]
                } else {
                    Complex64::ZERO
                }
            })
        };
        let (position, gradient) = (column(0), column(dimension));
        let imaginary = position.map(|entry| Complex64::new(0.0, entry.im));
        let slope =
            combined(&gradient, 1.0, &curvature.apply(&imaginary)).map(|entry| entry.re.into());
        // From the complex center of the image to its peak.
        let offset = combined(
            &(&widths * &widths.transposed()).apply(&slope),
            -1.0,
            &imaginary,
        );
        let bent = curvature.apply(&offset);
        let terms = [
            flow.matrix[(2 * dimension + 1, 2 * dimension)],
            0.5 * inner(&gradient, &position),
            inner(&gradient, &offset),
            -0.5 * inner(&offset, &bent),
        ];

        let followed = flow.angle + (&positions * &flow.kernel().inverse().0).accretive_angle();
        let angle = determinant.arg() + TAU * ((followed - determinant.arg()) / TAU).round();
        let volume: f64 = (0..dimension).map(|axis| scales[(axis, axis)].re).product();
        let log_root = 0.5 * Complex64::new((determinant.norm() * volume).ln(), angle);
        let mixing = &inverse * &widths;
        Some(Stride {
            center: combined(&position, 1.0, &offset).map(|entry| entry.re.into()),
            wavenumbers: combined(&gradient, -1.0, &bent).map(|entry| entry.im.into()),
            map: LadderMap {
                pairing: &(&mixing * &mixing.transposed()) - &(&inverse * &flow.image(1.0)[0]),
                shift: inverse.apply(&offset).map(|entry| SQRT_2 * entry),
                log_factor: terms.iter().sum::<Complex64>() - log_root,
                mixing,
            },
            action: magnitude(&terms),
            scales,
            widths,
            chirps,
        })
    }

    /// The new frame, and the map of the coefficients with the phase of the `old` one put in.
    pub fn from(&self, old: &Placement) -> (Placement, LadderMap) {
        let (moved, swept) = (
            old.scales.inverse().0.apply(&self.center),
            old.chirps.apply(&self.center),
        );
        let waves = combined(
            &combined(&old.wavenumbers, 1.0, &swept),
            1.0,
            &self.wavenumbers,
        );
        let mut map = self.map;
        map.log_factor.im += inner(&combined(&old.wavenumbers, 0.5, &swept), &self.center).re;
        map.log_factor.im %= TAU;
        let frame = Placement {
            center: std::array::from_fn(|axis| old.center[axis] + moved[axis].re),
            scales: &self.scales * &old.scales,
            wavenumbers: self.widths.transposed().apply(&waves),
            chirps: (&old.chirps + &self.chirps).pulled_back(&self.widths),
        };
        (frame, map)
    }

    /// The relative distance of the two results, for functions of about this `degree`.
    pub fn distance(&self, other: &Stride, degree: f64) -> f64 {
        let [first, second] = self.map.distance(&other.map);
        let first = first
            + magnitude(
                &self
                    .scales
                    .apply(&combined(&self.center, -1.0, &other.center)),
            )
            + magnitude(&self.widths.transposed().apply(&combined(
                &self.wavenumbers,
                -1.0,
                &other.wavenumbers,
            )));
        let second = second
            + (&(&self.scales - &other.scales) * &self.widths).norm()
            + (&self.chirps - &other.chirps)
                .pulled_back(&self.widths)
                .norm();
        (self.map.log_factor - other.map.log_factor).l1_norm()
            + degree.sqrt() * first
            + degree * second
    }

    /// The relative error from rounding in this stride to the `new` frame. `turned` is the norm of
    /// its generator times its length.
    pub fn rounding(&self, new: &Placement, turned: f64, degree: f64) -> f64 {
        let moved = magnitude(&self.scales.apply(&self.center));
        let absolute: Column = std::array::from_fn(|axis| new.center[axis].abs().into());
        let remote = magnitude(
            &new.scales
                .map(|entry| entry.re.abs().into())
                .apply(&absolute),
        );
        // A center that stays within its rounding loses only the move.
        let shifted = moved + (0.5 * remote).min(moved / f64::EPSILON);
        let (waves, condition) = (
            magnitude(&new.wavenumbers),
            self.scales.norm() * self.widths.norm(),
        );
        let first = shifted * (degree.sqrt() + waves) + waves * degree.sqrt();
        f64::EPSILON * (self.action + first + degree * (condition + turned + new.chirps.norm()))
    }
}
