//! A stencil on a single row. With nothing to reuse its bands for, they are blended in registers.

use super::simd::{keep_first, load};
use super::stencil::Bands;
use super::{BlendPart, GUARD, Vector, padded};
use pulp::{Arch, Simd, WithSimd};
use std::ops::Range;

/// Vectors at a time: with both parts and a band, that fills 16 registers.
const TILE: usize = 4;

/// `out[j] += band[j] * field[j + shift]`, times `i` if `imaginary`.
#[derive(Clone, Debug)]
pub struct Diagonal {
    pub parts: Range<usize>,
    pub source: usize,
    pub field: usize,
    pub shift: isize,
    pub imaginary: bool,
}

pub struct Line<'a> {
    pub diagonals: &'a [Diagonal],
    /// The diagonals of each output field.
    pub fields: &'a [Range<usize>],
    pub parts: &'a [BlendPart],
    pub weights: &'a [f64],
    pub bands: Bands<'a>,
    /// Each with its number of modes; none means that it is zero.
    pub sources: [(&'a Vector, usize); 2],
    pub complex: bool,
    pub modes: usize,
}

impl Line<'_> {
    /// Overwrites `out`.
    pub fn apply(&self, out: &mut [f64]) {
        Arch::new().dispatch(Application(self, out));
    }

    /// `C` vectors from mode `start` of each of the `P` planes of one output field.
    #[inline(always)]
    fn tile<S: Simd, const P: usize, const C: usize>(
        &self,
        simd: S,
        diagonals: &[Diagonal],
        start: usize,
        out: &mut [f64],
    ) {
        let (zero, width) = (simd.splat_f64s(0.0), C * S::F64_LANES);
        let mut sums = [[zero; C]; P];
        for diagonal in diagonals {
            let (source, modes) = self.sources[diagonal.source];
            let live = self.modes.min(modes.saturating_add_signed(-diagonal.shift));
            if start >= live || modes == 0 {
                continue;
            }
            let mut band = [zero; C];
            for part in &self.parts[diagonal.parts.clone()] {
                let weight = simd.splat_f64s(part.factor * self.weights[part.weight as usize]);
                let values =
                    &self.bands.values[part.band as usize * self.bands.len + start..][..width];
                for (band, &value) in band.iter_mut().zip(S::as_simd_f64s(values).0) {
                    *band = simd.mul_add_e_f64s(weight, value, *band);
                }
            }
            if start + width > live {
                for (c, band) in band.iter_mut().enumerate() {
                    *band =
                        keep_first(simd, (live - start).saturating_sub(c * S::F64_LANES), *band);
                }
            }
            let row = padded(modes);
            let first =
                (GUARD + diagonal.field * P * row + start).wrapping_add_signed(diagonal.shift);
            let values = source.guarded()[first..][..(P - 1) * row + width].as_ptr();
            for (c, &band) in band.iter().enumerate() {
                // SAFETY: both rows lie within the slice just taken.
                let (real, last) = unsafe {
                    let at = values.add(c * S::F64_LANES);
                    (load::<S>(at), load::<S>(at.add((P - 1) * row)))
                };
                if diagonal.imaginary {
                    sums[0][c] = simd.negate_mul_add_e_f64s(band, last, sums[0][c]);
                    sums[P - 1][c] = simd.mul_add_e_f64s(band, real, sums[P - 1][c]);
                } else {
                    sums[0][c] = simd.mul_add_e_f64s(band, real, sums[0][c]);
                    if P == 2 {
                        sums[P - 1][c] = simd.mul_add_e_f64s(band, last, sums[P - 1][c]);
                    }
                }
            }
        }
        for (plane, sums) in sums.iter().enumerate() {
            let out = &mut out[plane * padded(self.modes) + start..][..width];
            S::as_mut_simd_f64s(out).0.copy_from_slice(sums);
        }
    }

    #[inline(always)]
    fn run<S: Simd, const P: usize>(&self, simd: S, out: &mut [f64]) {
        let row = padded(self.modes);
        for (field, own) in self.fields.iter().enumerate() {
            let (diagonals, out) = (&self.diagonals[own.clone()], &mut out[field * P * row..]);
            let mut start = 0;
            while start < row {
                let vectors = TILE.min((row - start) / S::F64_LANES);
                match vectors {
                    1 => self.tile::<S, P, 1>(simd, diagonals, start, out),
                    2 => self.tile::<S, P, 2>(simd, diagonals, start, out),
                    3 => self.tile::<S, P, 3>(simd, diagonals, start, out),
                    _ => self.tile::<S, P, TILE>(simd, diagonals, start, out),
                }
                start += vectors * S::F64_LANES;
            }
        }
    }
}

struct Application<'a>(&'a Line<'a>, &'a mut [f64]);

impl WithSimd for Application<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        match self.0.complex {
            true => self.0.run::<S, 2>(simd, self.1),
            false => self.0.run::<S, 1>(simd, self.1),
        }
    }
}
