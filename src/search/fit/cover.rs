//! One basis for the regions of phase space that several fill.

use crate::field::Basis;
use crate::space::hermite::{Axis, Frame};

/// `2 ln(1e12)`: added to a squared radius, it takes in the tail of the lowest modes.
const TAIL_SQUARED: f64 = 55.0;

/// Added to the radius, it does the same for high modes, whose tails are shorter.
const TAIL_MARGIN: f64 = 1.0;

/// The area falls by under a percent after this many rounds of reweighting.
const ROUNDS: usize = 8;

/// Directions in which a rim is measured; the largest falls short by 2% at most.
const RIM_POINTS: usize = 16;

/// Any order above this is refused anyway; it keeps sums of orders from overflowing.
const ABSURD_ORDER: f64 = 1e15;

/// A disc about the origin in the units of `frame`: an ellipse in x and k.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Disc {
    pub frame: Frame,
    pub radius: f64,
}

impl Disc {
    /// The fewest modes that fill the disc.
    pub fn axis(&self) -> Axis {
        let order = (0.5 * (self.radius * self.radius - 1.0)).ceil();
        Axis {
            order: order.min(ABSURD_ORDER) as usize,
            frame: self.frame,
        }
    }

    /// The radius that a disc in the frame `outer` needs to hold this one.
    pub fn reach(&self, outer: &Frame) -> f64 {
        let inner = &self.frame;
        let offset = inner.center - outer.center;
        let x = outer.scale * offset;
        let k = (inner.wavenumber - outer.wavenumber - outer.chirp * offset) / outer.scale;
        let wide = self.radius * outer.scale / inner.scale;
        let tall = self.radius * inner.scale / outer.scale;
        let shear = self.radius * (inner.chirp - outer.chirp) / inner.scale / outer.scale;
        let length = |a: f64, b: f64| (a * a + b * b).sqrt();
        let longest = 0.5 * (length(wide + tall, shear) + length(wide - tall, shear));

        let (half_sin, half_cos) = (std::f64::consts::PI / RIM_POINTS as f64).sin_cos();
        let (turn_sin, turn_cos) = (2.0 * half_sin * half_cos, 1.0 - 2.0 * half_sin * half_sin);
        let (mut cos, mut sin, mut farthest) = (1.0 / half_cos, 0.0, 0.0f64);
        for _ in 0..RIM_POINTS {
            let (x, k) = (x + wide * cos, k + shear * cos + tall * sin);
            farthest = farthest.max(x * x + k * k);
            (cos, sin) = (
                cos * turn_cos - sin * turn_sin,
                sin * turn_cos + cos * turn_sin,
            );
        }
        farthest.sqrt().min(length(x, k) + longest)
    }
}

/// Nearly the smallest disc that holds all of `discs`, of which there is at least one.
pub fn enclose(discs: &[Disc]) -> Disc {
    if let [only] = discs {
        return *only;
    }
    let mut shares = vec![1.0 / discs.len() as f64; discs.len()];
    let mut best = Disc {
        radius: f64::INFINITY,
        ..discs[0]
    };
    for _ in 0..ROUNDS {
        let frame = blend(discs, &shares);
        let mut radius = 0.0f64;
        // Discs that stick out gain weight, as in the usual iteration for a least ellipse.
        for (share, disc) in shares.iter_mut().zip(discs) {
            let reach = disc.reach(&frame);
            *share *= reach * reach;
            radius = radius.max(reach);
        }
        let total: f64 = shares.iter().sum();
        shares.iter_mut().for_each(|share| *share /= total);
        if radius < best.radius {
            best = Disc { frame, radius };
        }
    }
    best
}

/// The frame in which the rims of the discs, weighted by `shares`, have round second moments.
fn blend(discs: &[Disc], shares: &[f64]) -> Frame {
    let mean = |of: &dyn Fn(&Frame, f64) -> f64| -> f64 {
        let term =
            |(disc, share): (&Disc, &f64)| share * of(&disc.frame, 0.5 * disc.radius.powi(2));
        discs.iter().zip(shares).map(term).sum()
    };
    let first = discs[0].frame;
    let center = first.center + mean(&|frame, _| frame.center - first.center);
    let wavenumber = first.wavenumber + mean(&|frame, _| frame.wavenumber - first.wavenumber);
    let xx = mean(&|frame, rim| (frame.center - center).powi(2) + rim / frame.scale.powi(2));
    let xk = mean(&|frame, rim| {
        (frame.center - center) * (frame.wavenumber - wavenumber)
            + frame.chirp * rim / frame.scale.powi(2)
    });
    let chirp = xk / xx;
    let kk = mean(&|frame, rim| {
        (frame.wavenumber - wavenumber - chirp * (frame.center - center)).powi(2)
            + rim * (((frame.chirp - chirp) / frame.scale).powi(2) + frame.scale.powi(2))
    });
    Frame {
        center,
        scale: (kk.sqrt() / xx.sqrt()).sqrt(),
        wavenumber,
        chirp,
    }
}

/// A basis that holds all that `a` and `b` hold. Its orders may exceed the limits.
pub fn cover(a: &Basis, b: &Basis) -> Basis {
    let with_tail = |axis: &Axis| Disc {
        frame: axis.frame,
        radius: (axis.radius().powi(2) + TAIL_SQUARED).sqrt() + TAIL_MARGIN,
    };
    let both = |(a, b): (&Axis, &Axis)| match a.frame == b.frame {
        true => Axis {
            order: a.order.max(b.order),
            ..*a
        },
        false => enclose(&[with_tail(a), with_tail(b)]).axis(),
    };
    a.iter().zip(b.iter()).map(both).collect()
}
