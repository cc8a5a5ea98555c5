//! Features in place and in time whose integrals are known.

use super::integral;
use std::f64::consts::{PI, TAU};

#[derive(Clone, Copy)]
pub enum Shape {
    Gaussian,
    SechSquared,
    Lorentzian,
    Triangle,
    Parabola,
    Rectangle,
}

/// `height * shape((s - center) / width)`.
#[derive(Clone, Copy)]
pub struct Feature {
    pub shape: Shape,
    pub height: f64,
    pub center: f64,
    pub width: f64,
}

impl Shape {
    pub fn feature(self, height: f64, center: f64, width: f64) -> Feature {
        Feature {
            shape: self,
            height,
            center,
            width,
        }
    }
}

pub fn bell(height: f64, center: f64, width: f64) -> Feature {
    Shape::Gaussian.feature(height, center, width)
}

impl Feature {
    pub fn text(&self, variable: &str) -> String {
        let s = format!("(({variable} - ({}))/{})", self.center, self.width);
        let shape = match self.shape {
            Shape::Gaussian => format!("exp(-{s}^2)"),
            Shape::SechSquared => format!("sech({s})^2"),
            Shape::Lorentzian => format!("(1/(1 + {s}^2))"),
            Shape::Triangle => format!("max(0, 1 - abs({s}))"),
            Shape::Parabola => format!("max(0, 1 - {s}^2)"),
            Shape::Rectangle => format!("step(1 - abs({s}))"),
        };
        format!("({})*{shape}", self.height)
    }

    pub fn at(&self, s: f64) -> f64 {
        let s = (s - self.center) / self.width;
        self.height
            * match self.shape {
                Shape::Gaussian => (-s * s).exp(),
                Shape::SechSquared => s.cosh().powi(-2),
                Shape::Lorentzian => 1.0 / (1.0 + s * s),
                Shape::Triangle => (1.0 - s.abs()).max(0.0),
                Shape::Parabola => (1.0 - s * s).max(0.0),
                Shape::Rectangle => f64::from(s.abs() < 1.0),
            }
    }

    pub fn integral(&self, from: f64, to: f64) -> f64 {
        let primitive = |s: f64| {
            let s = (s - self.center) / self.width;
            let inside = s.clamp(-1.0, 1.0);
            match self.shape {
                Shape::Gaussian => PI.sqrt() / 2.0 * libm::erf(s),
                Shape::SechSquared => s.tanh(),
                Shape::Lorentzian => s.atan(),
                Shape::Triangle => inside - inside * inside.abs() / 2.0,
                Shape::Parabola => inside - inside.powi(3) / 3.0,
                Shape::Rectangle => inside,
            }
        };
        self.height * self.width * (primitive(to) - primitive(from))
    }

    /// The interval outside which a Gaussian or a squared sech is below 1e-13 of its height.
    pub fn span(&self) -> (f64, f64) {
        let widths = if matches!(self.shape, Shape::Gaussian) {
            6.0
        } else {
            16.0
        };
        (
            self.center - widths * self.width,
            self.center + widths * self.width,
        )
    }
}

/// A formula in `t`, and its integral over the run.
#[derive(Clone)]
pub struct Signal {
    pub text: String,
    pub times: (f64, f64),
    pub area: f64,
}

impl Signal {
    pub fn pulse(feature: Feature, end: f64) -> Self {
        Signal {
            text: feature.text("t"),
            times: (0.0, end),
            area: feature.integral(0.0, end),
        }
    }

    /// `count` smooth pulses, one of them at `peak`.
    pub fn train(sharpness: f64, peak: f64, count: f64, end: f64) -> Self {
        let mean = integral(-PI, PI, |angle| (sharpness * (angle.cos() - 1.0)).exp()) / TAU;
        Signal {
            text: format!(
                "exp({sharpness}*(cos(2*pi*(t - {peak})/{}) - 1))",
                end / count
            ),
            times: (0.0, end),
            area: mean * end,
        }
    }

    /// A Gaussian in the logarithm of time, in a run from t = 1.
    pub fn log_normal(peak: f64, spread: f64, end: f64) -> Self {
        let primitive = |t: f64| libm::erf(((t / peak).ln() - spread / 2.0) / spread.sqrt());
        let whole = peak * (PI * spread).sqrt() * (spread / 4.0).exp();
        Signal {
            text: format!("exp(-log(t/{peak})^2/{spread})"),
            times: (1.0, end),
            area: whole * (primitive(end) - primitive(1.0)) / 2.0,
        }
    }

    /// 1 while `sin(frequency t)` is above `level`, and else 0.
    pub fn square_wave(frequency: f64, level: f64, end: f64) -> Self {
        let (turns, rest) = ((frequency * end / TAU).floor(), frequency * end % TAU);
        let (on, off) = (level.asin(), PI - level.asin());
        Signal {
            text: format!("step(sin({frequency}*t) - {level})"),
            times: (0.0, end),
            area: (turns * (off - on) + rest.clamp(on, off) - on) / frequency,
        }
    }

    pub fn rectified(frequency: f64, end: f64) -> Self {
        let (arches, rest) = ((frequency * end / PI).floor(), frequency * end % PI);
        Signal {
            text: format!("abs(sin({frequency}*t))"),
            times: (0.0, end),
            area: (2.0 * arches + 1.0 - rest.cos()) / frequency,
        }
    }

    /// Switches on at `time`, in a formula that does not show when.
    pub fn hidden_switch(time: f64, end: f64) -> Self {
        Signal {
            text: format!("step(t*log(2 + t) - {})", time * (2.0 + time).ln()),
            times: (0.0, end),
            area: end - time,
        }
    }

    /// Rises as `1 - exp(-t/time)` until it is cut off at one half.
    pub fn saturating(time: f64, end: f64) -> Self {
        let kink = (time * 2f64.ln()).min(end);
        Signal {
            text: format!("min(0.5, 1 - exp(-t/{time}))"),
            times: (0.0, end),
            area: kink + time * (-kink / time).exp_m1() + (end - kink) / 2.0,
        }
    }

    /// Multiplied so as to have this area.
    pub fn with_area(self, area: f64) -> Self {
        Signal {
            text: format!("{}*{}", area / self.area, self.text),
            area,
            ..self
        }
    }
}
