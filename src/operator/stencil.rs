//! A weighted sum of monomials in X and D, arranged as taps for the stencil kernel.
//!
//! Monomials that differ only on their first axis share taps: their bands there are blended
//! whenever the weights change, which costs the length of one axis and not the size.

use crate::field::{Layout, MAX_DIMENSION, Shape};
use crate::linalg::stencil::{self, Bands, Extents, RANK, Tap};
use crate::linalg::{Blend, BlendPart, Diagonal, Line, Pool, Vector, blend, padded};
use crate::space::hermite::write_monomial;
use std::ops::Range;

/// The unknowns and the auxiliary fields, which are held on different numbers of modes.
const SOURCES: usize = 2;

/// Bands are at least this long, so that small problems never rebuild them.
const SHORTEST_BAND: usize = 48;

/// `prod X^power D^derivative` over the axes, from one field to another.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Monomial {
    pub target: usize,
    pub source: usize,
    /// Power and derivative on each axis.
    pub factors: [(u8, u8); MAX_DIMENSION],
}

impl Monomial {
    pub fn identity(target: usize, source: usize) -> Self {
        Monomial {
            target,
            source,
            factors: [(0, 0); MAX_DIMENSION],
        }
    }

    pub fn degree(&self, axis: usize) -> u8 {
        self.factors[axis].0 + self.factors[axis].1
    }
}

/// Taps with equal keys are merged.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Key {
    target: u32,
    imaginary: bool,
    source: u32,
    lead: u8,
    shift: [i8; MAX_DIMENSION],
    /// Numbers of the fixed bands on the axes after `lead`.
    rest: [Option<u16>; MAX_DIMENSION],
}

struct Blended {
    parts: Range<usize>,
    axis: usize,
    shift: isize,
    source: usize,
}

/// Bands are numbered: the monomials' own, the blends, and one mask for each source.
#[derive(Default)]
pub struct Stencil {
    /// Each one-axis monomial in use, and the number of its first band.
    monomials: Vec<((u8, u8), usize)>,
    fixed_bands: usize,
    blends: Vec<Blended>,
    parts: Vec<BlendPart>,
    /// What a single row uses in place of blends and taps, and those of each output field.
    diagonals: Vec<Diagonal>,
    fields: Vec<Range<usize>>,
    taps: Vec<Tap>,
    planes: Vec<Range<usize>>,
    /// Taps that need a mask when their source's rows differ in length from the output's.
    unmasked: Vec<usize>,
    masked_for: Option<[usize; SOURCES + 1]>,
    bands: Vector,
    band_len: usize,
}

impl Stencil {
    /// Monomial `m` has the weights `2 m` (real) and `2 m + 1` (imaginary), where its flags say so.
    /// Fields from `unknowns` on are read from the second source.
    pub fn new(
        monomials: &[(Monomial, [bool; 2])],
        unknowns: usize,
        output: Layout,
        dimension: usize,
    ) -> Self {
        let mut stencil = Stencil::default();
        let mut entries = Vec::with_capacity(4 * monomials.len());
        for (number, (monomial, present)) in monomials.iter().enumerate() {
            for part in (0..2).filter(|&part| present[part]) {
                stencil.list_taps(monomial, 2 * number + part, &mut entries);
            }
        }
        entries.sort_by_key(|entry| entry.0);
        stencil.parts = entries.iter().map(|entry| entry.1).collect();
        let mut keys = Vec::with_capacity(entries.len());
        let mut start = 0;
        for group in entries.chunk_by(|a, b| a.0 == b.0) {
            let key = group[0].0;
            stencil.blends.push(Blended {
                parts: start..start + group.len(),
                axis: key.lead.into(),
                shift: key.shift[usize::from(key.lead)].into(),
                source: usize::from(key.source as usize >= unknowns),
            });
            start += group.len();
            keys.push(key);
        }
        match dimension == 1 && output.members == 1 {
            true => stencil.lay_diagonals(&keys, unknowns, output),
            false => stencil.lay_taps(&keys, unknowns, output),
        }
        stencil
    }

    fn first_band(&mut self, factor: (u8, u8)) -> usize {
        if let Some(known) = self.monomials.iter().find(|known| known.0 == factor) {
            return known.1;
        }
        let first = self.fixed_bands;
        self.monomials.push((factor, first));
        self.fixed_bands += usize::from(factor.0 + factor.1) + 1;
        first
    }

    fn list_taps(&mut self, monomial: &Monomial, weight: usize, out: &mut Vec<(Key, BlendPart)>) {
        let used = || (0..MAX_DIMENSION).filter(|&axis| monomial.degree(axis) > 0);
        let lead = used().next().unwrap_or(0);
        let lead_band = self.first_band(monomial.factors[lead]);
        let count: usize = used()
            .map(|k| usize::from(monomial.degree(k)) + 1)
            .product();
        for mut choice in 0..count {
            let mut key = Key {
                target: monomial.target as u32,
                imaginary: weight % 2 == 1,
                source: monomial.source as u32,
                lead: lead as u8,
                shift: [0; MAX_DIMENSION],
                rest: [None; MAX_DIMENSION],
            };
            let mut part = BlendPart {
                weight: weight as u32,
                band: lead_band as u32,
                factor: 1.0,
            };
            for axis in used() {
                let degree = monomial.degree(axis);
                let bands = usize::from(degree) + 1;
                let band = choice % bands;
                choice /= bands;
                key.shift[axis] = (2 * band) as i8 - degree as i8;
                if axis == lead {
                    part.band += band as u32;
                    continue;
                }
                // The outermost bands of all monomials of one degree agree up to their sign.
                let mut factor = monomial.factors[axis];
                if band == 0 && factor.1 % 2 == 1 {
                    part.factor = -part.factor;
                }
                if band == 0 || band + 1 == bands {
                    factor = (degree, 0);
                }
                key.rest[axis] = Some((self.first_band(factor) + band) as u16);
            }
            out.push((key, part));
        }
    }

    fn lay_diagonals(&mut self, keys: &[Key], unknowns: usize, output: Layout) {
        let diagonal = |(key, blend): (&Key, Blended)| Diagonal {
            field: key.source as usize - blend.source * unknowns,
            imaginary: key.imaginary,
            parts: blend.parts,
            source: blend.source,
            shift: blend.shift,
        };
        self.diagonals = keys
            .iter()
            .zip(self.blends.drain(..))
            .map(diagonal)
            .collect();
        self.fields = (0..output.fields)
            .map(|target| keys_of(keys, target))
            .collect();
    }

    fn lay_taps(&mut self, keys: &[Key], unknowns: usize, output: Layout) {
        let parts = output.parts();
        self.taps.reserve(parts * keys.len());
        for plane in 0..output.planes() {
            let part = plane % parts;
            let first = self.taps.len();
            for number in keys_of(keys, plane / parts) {
                let (key, source) = (keys[number], self.blends[number].source);
                let field = key.source as usize - source * unknowns;
                let mut tap = Tap {
                    source,
                    plane: field * parts + (part ^ usize::from(key.imaginary)),
                    sign: if key.imaginary && part == 0 {
                        -1.0
                    } else {
                        1.0
                    },
                    shift: [0; RANK],
                    bands: [None; RANK],
                };
                for axis in 0..MAX_DIMENSION {
                    tap.shift[axis] = key.shift[axis];
                    tap.bands[axis] = key.rest[axis].map(u32::from);
                }
                tap.bands[usize::from(key.lead)] = Some((self.fixed_bands + number) as u32);
                if key.lead > 0 {
                    self.unmasked.push(self.taps.len());
                }
                self.taps.push(tap);
            }
            self.planes.push(first..self.taps.len());
        }
    }

    fn lengthen_bands(&mut self, needed: usize) {
        self.band_len = padded(needed + needed / 2).max(SHORTEST_BAND);
        let count = self.fixed_bands + self.blends.len() + SOURCES;
        self.bands.reset(count * self.band_len);
        for &((power, derivative), first) in &self.monomials {
            let out = &mut self.bands[first * self.band_len..];
            write_monomial(power, derivative, self.band_len, out);
        }
        self.masked_for = None;
    }

    fn fit_masks(&mut self, widths: [usize; SOURCES + 1]) {
        let first = self.fixed_bands + self.blends.len();
        let out = widths[SOURCES];
        for (source, &width) in widths[..SOURCES].iter().enumerate() {
            let mask = &mut self.bands[(first + source) * self.band_len..][..padded(out)];
            mask.fill(0.0);
            mask[..width.min(out)].fill(1.0);
        }
        for &tap in &self.unmasked {
            let tap = &mut self.taps[tap];
            tap.bands[0] = (widths[tap.source] != out).then_some((first + tap.source) as u32);
        }
        self.masked_for = Some(widths);
    }

    /// Overwrites `out`. Modes that a source lacks count as zero, so a larger `shape` receives
    /// what spills past the source's order. A source of no fields counts as zero.
    pub fn apply(
        &mut self,
        weights: &[f64],
        sources: [(&Vector, &Shape); SOURCES],
        shape: &Shape,
        out: &mut [f64],
        pool: &Pool,
    ) {
        let longest = shape.extents.into_iter().fold(0, usize::max);
        if padded(longest) > self.band_len {
            self.lengthen_bands(longest);
        }
        let [(first, first_shape), (second, second_shape)] = sources;
        if !self.fields.is_empty() {
            let modes = |shape: &Shape| shape.extents[0] * shape.layout.fields.min(1);
            let line = Line {
                diagonals: &self.diagonals,
                fields: &self.fields,
                parts: &self.parts,
                weights,
                bands: Bands {
                    values: &self.bands,
                    len: self.band_len,
                },
                sources: [(first, modes(first_shape)), (second, modes(second_shape))],
                complex: shape.layout.complex,
                modes: shape.extents[0],
            };
            return line.apply(out);
        }
        let widths = [
            first_shape.extents[0],
            second_shape.extents[0],
            shape.extents[0],
        ];
        if !self.unmasked.is_empty() && self.masked_for != Some(widths) {
            self.fit_masks(widths);
        }
        let blends = self.blends.iter().map(|blend| {
            let available = sources[blend.source].1.extents[blend.axis];
            let wanted = shape.extents[blend.axis];
            Blend {
                parts: blend.parts.clone(),
                live: wanted.min(available.saturating_add_signed(-blend.shift)),
                len: padded(wanted),
            }
        });
        let len = self.band_len;
        let (values, blended) = self.bands.split_at_mut(self.fixed_bands * len);
        blend(blends, &self.parts, weights, Bands { values, len }, blended);
        let values = &self.bands;
        let kernel = stencil::Stencil {
            taps: &self.taps,
            planes: &self.planes,
            bands: Bands { values, len },
            sources: &[
                (first, extents(first_shape)),
                (second, extents(second_shape)),
            ],
            extents: extents(shape),
        };
        kernel.apply(out, pool);
    }
}

fn keys_of(keys: &[Key], target: usize) -> Range<usize> {
    let below = |limit: usize| keys.partition_point(|key| (key.target as usize) < limit);
    below(target)..below(target + 1)
}

#[inline(always)]
fn extents(shape: &Shape) -> Extents {
    let mut of = [1; RANK];
    of[..MAX_DIMENSION].copy_from_slice(&shape.extents);
    of[0] = shape.row_len();
    of[shape.dimension] = shape.layout.members;
    if shape.layout.fields == 0 {
        of[1] = 0;
    }
    let rank = shape.dimension + usize::from(shape.layout.members > 1);
    Extents {
        rank: rank.max(2),
        of,
    }
}
