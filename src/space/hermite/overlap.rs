//! Quadrature rules for integrals that involve the functions of two frames.

use super::functions::support;
use super::{Axis, Frame, Quadrature, good_node_count};
use std::f64::consts::{FRAC_1_SQRT_2, PI, SQRT_2};
use std::sync::Arc;

/// Beyond this count a uniform rule is about as short as Gauss's, and needs no setting up.
const MOST_GAUSS_NODES: usize = 512;

/// A uniform rule over both bases may have this many points per mode: enough for scales a
/// hundredfold apart, beyond which no function is held closely by both.
const MOST_POINTS_PER_MODE: f64 = 128.0;

/// A Gaussian is below 1e-17 at this many standard deviations.
const DEVIATIONS: f64 = 9.0;

/// One of the two bases, seen from the shared coordinate `t`: `xi = ratio (t + offset)`.
#[derive(Clone, Copy)]
pub(super) struct Side {
    pub order: usize,
    pub ratio: f64,
    pub offset: f64,
}

impl Side {
    fn window(&self) -> [f64; 2] {
        let reach = support(self.order) / self.ratio;
        [-self.offset - reach, -self.offset + reach]
    }

    fn bandwidth(&self) -> f64 {
        self.ratio * support(self.order)
    }
}

/// Two bases in a shared coordinate. Only differences of their centers enter, so it does not
/// matter how far from 0 they lie.
pub(super) struct Pair {
    pub from: Side,
    pub to: Side,
    /// The phase of `from` less that of `to` is `phase + slope t + curvature t^2 / 2`.
    phase: f64,
    slope: f64,
    curvature: f64,
}

pub(super) enum Rule {
    Gauss(Arc<Quadrature>),
    /// The trapezoidal rule at `(first + j) step`, exact to rounding once it resolves the spectrum.
    Uniform {
        first: f64,
        step: f64,
        count: usize,
        taper: Option<Taper>,
    },
}

/// A smooth cut-off around the point of stationary phase, away from which all cancels.
#[derive(Clone, Copy)]
pub(super) struct Taper {
    middle: f64,
    half_width: f64,
    deviation: f64,
}

impl Rule {
    pub fn len(&self) -> usize {
        match self {
            Rule::Gauss(rule) => rule.nodes().len(),
            Rule::Uniform { count, .. } => *count,
        }
    }

    /// The points from number `start` on, and the square roots of their weights.
    pub fn fill(&self, start: usize, points: &mut [f64], roots: &mut [f64]) {
        match *self {
            Rule::Gauss(ref rule) => {
                points.copy_from_slice(&rule.nodes()[start..][..points.len()]);
                roots.copy_from_slice(&rule.root_weights()[start..][..points.len()]);
            }
            Rule::Uniform {
                first, step, taper, ..
            } => {
                for (index, (point, root)) in (start..).zip(points.iter_mut().zip(roots)) {
                    *point = (first + index as f64) * step;
                    let share = taper.map_or(1.0, |taper| {
                        let beyond = (*point - taper.middle).abs() - taper.half_width;
                        0.5 * libm::erfc(FRAC_1_SQRT_2 * beyond / taper.deviation)
                    });
                    *root = (share * step).sqrt();
                }
            }
        }
    }

    /// `None` if that takes more than `most` points, or the numbers have overflowed.
    fn uniform([low, high]: [f64; 2], band: f64, taper: Option<Taper>, most: f64) -> Option<Rule> {
        // With a short mantissa, the multiples of the step are exact.
        let step = f64::from_bits((2.0 * PI / band).to_bits() & (u64::MAX << 40));
        let count = ((high - low) / step).ceil() + 2.0;
        (low < high && count <= most).then(|| Rule::Uniform {
            first: (low / step).floor(),
            step,
            count: count as usize,
            taper,
        })
    }
}

impl Pair {
    /// In the coordinate where the product of the two Gaussians is `exp(-t^2)`.
    pub fn between(from: &Axis, to: &Axis) -> Self {
        let (a, b) = (from.frame.scale, to.frame.scale);
        let larger = a.max(b);
        let scale = larger * (0.5 + 0.5 * (a.min(b) / larger).powi(2)).sqrt();
        let shift = to.frame.center - from.frame.center;
        let share = |own: f64| 0.5 * (own / scale).powi(2) * shift;
        Pair::new(from, to, scale, [share(b), -share(a)])
    }

    /// In the coordinate `xi` of `to`.
    pub fn at_target(from: &Axis, to: &Axis) -> Self {
        Pair::new(
            from,
            to,
            to.frame.scale,
            [to.frame.center - from.frame.center, 0.0],
        )
    }

    /// `origin` is where `t = 0` lies, measured from each center.
    fn new(from: &Axis, to: &Axis, scale: f64, origin: [f64; 2]) -> Self {
        let side = |axis: &Axis, origin: f64| Side {
            order: axis.order,
            ratio: axis.frame.scale / scale,
            offset: origin * scale,
        };
        let (a, b): (&Frame, &Frame) = (&from.frame, &to.frame);
        let phase = a.phase(origin[0]) - b.phase(origin[1]);
        let sweep = a.chirp * origin[0] - b.chirp * origin[1];
        Pair {
            from: side(from, origin[0]),
            to: side(to, origin[1]),
            // A large constant would round differently at each point.
            phase: if phase.abs() > PI {
                phase.sin().atan2(phase.cos())
            } else {
                phase
            },
            slope: (a.wavenumber - b.wavenumber + sweep) / scale,
            curvature: (a.chirp - b.chirp) / scale / scale,
        }
    }

    pub fn is_modulated(&self) -> bool {
        [self.phase, self.slope, self.curvature] != [0.0; 3]
    }

    #[inline]
    pub fn angle(&self, t: f64) -> f64 {
        let angle = self.phase + t * (self.slope + 0.5 * self.curvature * t);
        // It overflows only where the functions of `from` are zero.
        if angle.is_finite() { angle } else { 0.0 }
    }

    /// For a pair made by `between` whose frames are close: a rule that is exact for products of a
    /// function of each and, if `with_squares`, good to six digits for any square of their sums.
    pub fn gauss(&self, with_squares: bool) -> Option<Rule> {
        let sizes = [self.from.offset, self.to.offset, self.slope, self.curvature];
        if !sizes.iter().all(|size| size.is_finite()) || self.from.ratio * self.to.ratio == 0.0 {
            return None;
        }
        let degree = (self.from.order + self.to.order) as f64;
        // A product is a sum of functions of `sqrt(2) t`, which only the phase makes longer.
        let stretch = stretch(1.0, 0.5 * self.curvature);
        let spread = growth(degree, 36.0, stretch, self.slope.abs() / SQRT_2);
        let margin = if spread > 0.0 {
            spread + 15.0 * spread.cbrt() + 4.0
        } else {
            spread
        };
        let mut needed = 0.5 * (degree + 1.0 + margin);
        for side in [self.from, self.to].iter().filter(|_| with_squares) {
            let stretch = self::stretch(side.ratio, 0.5 * self.curvature);
            let shift = side.offset.abs() + 0.5 * self.slope.abs();
            let spread = growth(side.order as f64, 14.0, stretch, shift);
            let count = side.order as f64 + spread + 5.0 * spread.cbrt() + 2.0;
            needed = needed.max(count);
        }
        let most = MOST_GAUSS_NODES.min(2 * self.from.order.max(self.to.order) + 96);
        let count = (needed <= most as f64).then(|| good_node_count(needed.ceil() as usize));
        count.map(|count| Rule::Gauss(Quadrature::get(count)))
    }

    /// A rule for products of a function of each basis; `None` if they all vanish. Its length is of
    /// the order of the modes, however the frames differ.
    pub fn overlap(&self) -> Option<Rule> {
        let mut window = self.shared_window();
        let mut band = self.from.bandwidth() + self.to.bandwidth();
        let mut taper = None;
        let middle = -self.slope / self.curvature;
        if middle.is_finite() {
            let deviation = self.curvature.abs().sqrt().recip();
            let untouched = band / self.curvature.abs() + 2.0 * DEVIATIONS * deviation;
            let reach = untouched + 2.0 * DEVIATIONS * deviation;
            if window[0] < middle - reach || middle + reach < window[1] {
                window = [window[0].max(middle - reach), window[1].min(middle + reach)];
                band += 2.0 * DEVIATIONS / deviation;
                taper = Some(Taper {
                    middle,
                    half_width: untouched + DEVIATIONS * deviation,
                    deviation,
                });
            }
        } else if self.slope.abs() > band {
            return None;
        }
        Rule::uniform(
            window,
            band + self.fastest_turn(window),
            taper,
            self.most_points(),
        )
    }

    /// A rule for squares of sums of functions of both bases; `None` if it would be too long.
    pub fn union(&self) -> Option<Rule> {
        let (a, b) = (self.from.window(), self.to.window());
        let bands = [self.from.bandwidth(), self.to.bandwidth()];
        let mixed = bands[0] + bands[1] + self.fastest_turn(self.shared_window());
        let band = mixed.max(2.0 * bands[0].max(bands[1]));
        Rule::uniform(
            [a[0].min(b[0]), a[1].max(b[1])],
            band,
            None,
            self.most_points(),
        )
    }

    fn shared_window(&self) -> [f64; 2] {
        let (a, b) = (self.from.window(), self.to.window());
        [a[0].max(b[0]), a[1].min(b[1])]
    }

    fn fastest_turn(&self, window: [f64; 2]) -> f64 {
        let [low, high] = window.map(|t| (self.slope + self.curvature * t).abs());
        low.max(high)
    }

    fn most_points(&self) -> f64 {
        MOST_POINTS_PER_MODE * (self.from.order + self.to.order + 128) as f64
    }
}

/// The longer half axis of the unit disc of phase space, once squeezed by `ratio` and sheared.
fn stretch(ratio: f64, shear: f64) -> f64 {
    let sum = ratio * ratio + (1.0 + shear * shear) / (ratio * ratio);
    0.5 * ((sum + 2.0).sqrt() + (sum - 2.0).abs().sqrt())
}

/// By how much `degree` rises when its disc of phase space, with a `rim` added to the square of
/// the radius, is stretched and shifted.
fn growth(degree: f64, rim: f64, stretch: f64, shift: f64) -> f64 {
    let radius = (2.0 * degree + 1.0 + rim).sqrt();
    0.5 * ((stretch * radius + shift).powi(2) - radius * radius).abs()
}
