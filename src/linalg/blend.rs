//! Weighted sums of bands: what a stencil does whenever its weights change.

use super::simd::keep_first;
use super::stencil::Bands;
use pulp::{Arch, Simd, WithSimd};
use std::ops::Range;

/// A band that is a weighted sum of others, and zero from `live` on.
#[derive(Clone, Debug)]
pub struct Blend {
    pub parts: Range<usize>,
    pub live: usize,
    /// A multiple of `LANES`.
    pub len: usize,
}

/// `factor * weights[weight]` times band number `band`.
#[derive(Clone, Copy, Debug)]
pub struct BlendPart {
    pub weight: u32,
    pub band: u32,
    pub factor: f64,
}

/// Writes one band of `out`, spaced like those of `from`, for each blend.
pub fn blend(
    blends: impl Iterator<Item = Blend>,
    parts: &[BlendPart],
    weights: &[f64],
    from: Bands<'_>,
    out: &mut [f64],
) {
    Arch::new().dispatch(Blending {
        blends,
        parts,
        weights,
        from,
        out,
    });
}

struct Blending<'a, I> {
    blends: I,
    parts: &'a [BlendPart],
    weights: &'a [f64],
    from: Bands<'a>,
    out: &'a mut [f64],
}

impl<I: Iterator<Item = Blend>> WithSimd for Blending<'_, I> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let (from, out) = (
            S::as_simd_f64s(self.from.values).0,
            S::as_mut_simd_f64s(self.out).0,
        );
        let stride = self.from.len / S::F64_LANES;
        for (number, blend) in self.blends.enumerate() {
            let band = &mut out[number * stride..][..blend.len / S::F64_LANES];
            let live = blend.live.div_ceil(S::F64_LANES);
            let (band, dead) = band.split_at_mut(live);
            let term = |part: &BlendPart| {
                let values = &from[part.band as usize * stride..][..live];
                (part.factor * self.weights[part.weight as usize], values)
            };
            // Two at a time, which for most bands is all of them.
            for (round, pair) in self.parts[blend.parts].chunks(2).enumerate() {
                let (a, first) = term(&pair[0]);
                let (b, second) = pair.get(1).map_or((0.0, first), term);
                let (a, b) = (simd.splat_f64s(a), simd.splat_f64s(b));
                for ((out, &first), &second) in band.iter_mut().zip(first).zip(second) {
                    let sum = simd.mul_add_e_f64s(a, first, simd.mul_f64s(b, second));
                    *out = if round == 0 {
                        sum
                    } else {
                        simd.add_f64s(*out, sum)
                    };
                }
            }
            if let Some(last) = band.last_mut() {
                *last = keep_first(simd, blend.live - (live - 1) * S::F64_LANES, *last);
            }
            for vector in dead {
                *vector = simd.splat_f64s(0.0);
            }
        }
    }
}
