//! Aligned storage for coefficients and nodal values.

use super::large;
use std::ops::{Deref, DerefMut};

/// Doubles in the widest SIMD register; rows are padded to a multiple of it.
pub const LANES: usize = 8;

/// Finite doubles kept on both sides of a vector, so that a stencil needs no edge cases.
pub const GUARD: usize = 64;

pub const fn padded(len: usize) -> usize {
    len.next_multiple_of(LANES)
}

/// Pads to an odd number of cache lines, so that a column of a table spreads over the whole cache.
pub const fn staggered(len: usize) -> usize {
    padded(len) | LANES
}

/// A run of doubles that starts on a cache line and has `GUARD` zeros on both sides.
#[derive(Debug, Default)]
pub struct Vector {
    storage: Vec<f64>,
    start: usize,
    len: usize,
}

impl Vector {
    pub fn zeros(len: usize) -> Self {
        let mut vector = Vector::default();
        vector.reset(len);
        vector
    }

    /// Makes this `len` zeros, in the same allocation if that is large enough. A `Refusal` leaves
    /// it empty.
    pub fn reset(&mut self, len: usize) {
        let needed = len + 2 * GUARD + LANES;
        if self.storage.len() < needed {
            // Freed first, so that old and new never count twice towards the peak.
            *self = Vector::default();
            self.storage = large::zeros(needed);
            let misaligned = self.storage.as_ptr().addr() / size_of::<f64>() % LANES;
            self.start = GUARD + (LANES - misaligned) % LANES;
        } else {
            self.storage[self.start..self.start + len + GUARD].fill(0.0);
        }
        self.len = len;
    }

    /// Makes this `len` long for a caller that will overwrite all of it.
    pub fn reshape(&mut self, len: usize) {
        if self.storage.len() < len + 2 * GUARD + LANES {
            self.reset(len);
        } else if self.len != len {
            self.len = len;
            self.storage[self.start + len..][..GUARD].fill(0.0);
        }
    }

    /// The first `len` doubles, holding anything; grows if needed but never shrinks.
    #[inline]
    pub fn at_least(&mut self, len: usize) -> &mut [f64] {
        if self.len < len {
            self.reshape(len);
        }
        &mut self[..len]
    }

    pub fn assign(&mut self, values: &[f64]) {
        self.reshape(values.len());
        self.copy_from_slice(values);
    }

    /// The values with their guards: element `i` is at `GUARD + i`.
    pub fn guarded(&self) -> &[f64] {
        &self.storage[self.start - GUARD..self.start + self.len + GUARD]
    }
}

impl Clone for Vector {
    fn clone(&self) -> Self {
        let mut copy = Vector::default();
        copy.assign(self);
        copy
    }

    fn clone_from(&mut self, source: &Self) {
        self.assign(source);
    }
}

impl Deref for Vector {
    type Target = [f64];

    #[inline]
    fn deref(&self) -> &[f64] {
        &self.storage[self.start..self.start + self.len]
    }
}

impl DerefMut for Vector {
    #[inline]
    fn deref_mut(&mut self) -> &mut [f64] {
        &mut self.storage[self.start..self.start + self.len]
    }
}
