//! Interval arithmetic. Ends are rounded to nearest, since nothing here hangs on the last bit.

use std::f64::consts::{PI, TAU};
use std::ops::{Add, Mul, Neg};

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Interval {
    pub low: f64,
    pub high: f64,
}

/// Zero times infinity is zero: an infinite end is only a bound.
#[inline]
pub fn times(a: f64, b: f64) -> f64 {
    let product = a * b;
    if product.is_nan() { 0.0 } else { product }
}

impl Interval {
    pub const ZERO: Interval = Interval::point(0.0);
    pub const ALL: Interval = Interval::around(0.0, f64::INFINITY);

    pub const fn point(value: f64) -> Self {
        Interval {
            low: value,
            high: value,
        }
    }

    pub const fn around(middle: f64, radius: f64) -> Self {
        Interval {
            low: middle - radius,
            high: middle + radius,
        }
    }

    pub fn between(a: f64, b: f64) -> Self {
        Interval {
            low: a.min(b),
            high: a.max(b),
        }
    }

    pub fn hull(self, other: Self) -> Self {
        Interval {
            low: self.low.min(other.low),
            high: self.high.max(other.high),
        }
    }

    /// The part within `limits`, or the nearest end of those.
    pub fn within(self, limits: Self) -> Self {
        self.map(|end| end.max(limits.low).min(limits.high))
    }

    pub fn width(self) -> f64 {
        (self.high - self.low).max(0.0)
    }

    pub fn middle(self) -> f64 {
        0.5 * self.low + 0.5 * self.high
    }

    /// The largest absolute value.
    pub fn size(self) -> f64 {
        self.high.max(-self.low)
    }

    pub fn straddles_zero(self) -> bool {
        self.low < 0.0 && 0.0 < self.high
    }

    pub fn holds_zero(self) -> bool {
        self.low <= 0.0 && 0.0 <= self.high
    }

    /// The image under a monotone function.
    pub fn map(self, function: impl Fn(f64) -> f64) -> Self {
        Interval::between(function(self.low), function(self.high))
    }

    pub fn abs(self) -> Self {
        Interval {
            low: self.low.max(-self.high).max(0.0),
            high: self.size(),
        }
    }

    pub fn square(self) -> Self {
        self.abs().map(|end| end * end)
    }

    pub fn recip(self) -> Self {
        if self.holds_zero() {
            Interval::ALL
        } else {
            self.map(f64::recip)
        }
    }

    pub fn sin_cos(self) -> (Self, Self) {
        let whole = Interval::around(0.0, 1.0);
        if !(0.0..TAU).contains(&(self.high - self.low)) {
            return (whole, whole);
        }
        let (first, last) = (self.low.sin_cos(), self.high.sin_cos());
        let passes = |angle: f64| ((self.low - angle) / TAU).ceil() < (self.high - angle) / TAU;
        let wave = |a: f64, b: f64, crest: f64| Interval {
            low: if passes(crest + PI) { -1.0 } else { a.min(b) },
            high: if passes(crest) { 1.0 } else { a.max(b) },
        };
        (wave(first.0, last.0, 0.5 * PI), wave(first.1, last.1, 0.0))
    }
}

impl Neg for Interval {
    type Output = Self;

    fn neg(self) -> Self {
        Interval {
            low: -self.high,
            high: -self.low,
        }
    }
}

impl Add for Interval {
    type Output = Self;

    #[inline]
    fn add(self, other: Self) -> Self {
        // `max` and `min` turn the NaN of opposite infinities into the safe end.
        Interval {
            low: (self.low + other.low).max(f64::NEG_INFINITY),
            high: (self.high + other.high).min(f64::INFINITY),
        }
    }
}

impl Mul for Interval {
    type Output = Self;

    #[inline]
    fn mul(self, other: Self) -> Self {
        // No product is NaN, so plain comparisons do, which are single instructions.
        let lesser = |a: f64, b: f64| if a < b { a } else { b };
        let greater = |a: f64, b: f64| if a > b { a } else { b };
        let (a, b) = (times(self.low, other.low), times(self.low, other.high));
        let (c, d) = (times(self.high, other.low), times(self.high, other.high));
        Interval {
            low: lesser(lesser(a, b), lesser(c, d)),
            high: greater(greater(a, b), greater(c, d)),
        }
    }
}
