//! A sketch of one axis in a trial frame, and the moves between frames.

use crate::field::Expansion;
use crate::space::hermite::{Axis, Frame};
use num_complex::Complex64;

/// Modes computed past the best order so far: the descent reads the tail there.
pub const LOOKAHEAD: usize = 6;

/// The sketch in one frame.
pub struct Trial {
    pub columns: Expansion,
    /// `tails[n]` is the energy of modes `n` and up, those that were not computed included.
    pub tails: Vec<f64>,
    pub order: usize,
    /// The order made continuous, so that frames can be told apart within one mode.
    pub score: f64,
}

impl Trial {
    pub fn new(columns: Expansion, lost: f64, loss: f64) -> Self {
        let modes = columns.basis[0].modes();
        let mut tails = vec![0.0; modes + 1];
        for column in columns.coefficients.chunks_exact(columns.shape().row_len()) {
            for (tail, c) in tails.iter_mut().zip(&column[..modes]) {
                *tail += c * c;
            }
        }
        tails[modes] = lost * lost;
        for n in (0..modes).rev() {
            tails[n] += tails[n + 1];
        }
        let allowed = loss * loss;
        let order = tails.iter().rposition(|&tail| tail > allowed).unwrap_or(0);
        let score = match tails.get(order + 1) {
            None => f64::INFINITY,
            Some(next) => {
                let fall = (tails[order] / next.max(allowed * f64::EPSILON)).ln();
                order as f64 + (tails[order] / allowed).ln() / fall
            }
        };
        Trial {
            columns,
            tails,
            order,
            score,
        }
    }

    pub fn axis(&self) -> Axis {
        Axis {
            order: self.order,
            frame: self.frame(),
        }
    }

    /// The order that this frame needs for a larger loss than it was fitted for.
    pub fn order_for(&self, loss: f64) -> usize {
        let above = |&tail: &f64| tail > loss * loss;
        self.tails.iter().rposition(above).unwrap_or(0)
    }

    pub fn frame(&self) -> Frame {
        self.columns.basis[0].frame
    }

    pub fn modes(&self) -> usize {
        self.columns.basis[0].modes()
    }

    /// The real and, if there is one, the imaginary part of each column.
    pub fn each_column(&self) -> impl Iterator<Item = Column<'_>> {
        let (shape, modes) = (self.columns.shape(), self.modes());
        let (re, im) = self.columns.coefficients.split_at(shape.plane_len());
        let starts = (0..shape.layout.members).map(move |member| member * shape.row_len());
        starts.map(move |start| Column {
            re: &re[start..start + modes],
            im: im.get(start..start + modes).unwrap_or(&[]),
        })
    }
}

pub struct Column<'a> {
    pub re: &'a [f64],
    pub im: &'a [f64],
}

impl Column<'_> {
    /// Zero outside the modes held.
    pub fn at(&self, n: usize) -> Complex64 {
        let part = |values: &[f64]| values.get(n).copied().unwrap_or(0.0);
        Complex64::new(part(self.re), part(self.im))
    }
}

/// A change of frame, in the units of the frame that it starts from.
#[derive(Clone, Copy, Debug)]
pub struct Move {
    pub shift: f64,
    pub ln_scale: f64,
    pub boost: f64,
    pub shear: f64,
}

impl Move {
    pub fn applied(self, frame: Frame, stretch: f64) -> Frame {
        let shift = stretch * self.shift / frame.scale;
        Frame {
            center: frame.center + shift,
            scale: frame.scale * (stretch * self.ln_scale).exp(),
            wavenumber: frame.wavenumber + frame.chirp * shift + stretch * self.boost * frame.scale,
            chirp: frame.chirp + stretch * self.shear * frame.scale * frame.scale,
        }
    }
}
