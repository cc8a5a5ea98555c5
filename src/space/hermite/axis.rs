//! The basis of one axis.

pub const MAX_ORDER: usize = 4096;

/// Where a basis sits in phase space. With `y = x - center`, function `n` is
/// `sqrt(scale) psi_n(scale y) exp(i (wavenumber y + chirp y^2 / 2))`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Frame {
    pub center: f64,
    pub scale: f64,
    pub wavenumber: f64,
    pub chirp: f64,
}

impl Default for Frame {
    fn default() -> Self {
        Frame {
            center: 0.0,
            scale: 1.0,
            wavenumber: 0.0,
            chirp: 0.0,
        }
    }
}

impl Frame {
    /// The angle of the functions at `y = x - center`.
    #[inline]
    pub fn phase(&self, y: f64) -> f64 {
        y * (self.wavenumber + 0.5 * self.chirp * y)
    }

    pub fn is_modulated(&self) -> bool {
        self.wavenumber != 0.0 || self.chirp != 0.0
    }
}

/// Functions `0..=order` in a frame.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Axis {
    pub order: usize,
    pub frame: Frame,
}

impl Axis {
    pub fn modes(&self) -> usize {
        self.order + 1
    }

    /// The largest wavenumber that the functions hold, about that of the frame.
    pub fn bandwidth(&self) -> f64 {
        self.frame.scale * self.radius()
    }

    /// Radius of the disc of phase space that the functions fill, in units of the frame.
    pub fn radius(&self) -> f64 {
        (2.0 * self.order as f64 + 1.0).sqrt()
    }
}
