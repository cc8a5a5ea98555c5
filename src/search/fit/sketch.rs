//! All fibres along one axis, folded into a few columns with about the same tail in every frame.
//!
//! Fibres are added with pseudo-random signs. Unlike a Gram matrix this keeps every digit.

use crate::error::Result;
use crate::field::{Expansion, Layout};
use crate::linalg::{LANES, padded};
use crate::ranks::Ranks;

/// A one-axis expansion with up to `columns` members, the same on all ranks.
pub(super) fn sketch(
    u: &Expansion,
    axis: usize,
    weights: &[f64],
    columns: usize,
    ranks: &Ranks,
) -> Result<Expansion> {
    let shape = u.shape();
    let modes = shape.extents[axis];
    let per_field = shape.points() / modes * u.layout.members;
    let layout = Layout {
        fields: 1,
        members: match ranks.are_many() {
            true => columns,
            false => columns.min(per_field * u.layout.fields),
        },
        complex: u.layout.complex,
    };
    let mut out = Expansion::zero([u.basis[axis]].into_iter().collect(), layout);
    let plane_len = out.shape().plane_len();
    // Ranks that hold opposite data must not cancel, and only their data tells them apart.
    let seed = match ranks.are_many() {
        true => (u.coefficients.iter()).fold(1, |hash, c| mix(hash ^ c.to_bits())),
        false => 0,
    };
    for (plane, values) in u.coefficients.chunks_exact(shape.plane_len()).enumerate() {
        let (field, part) = (plane / layout.parts(), plane % layout.parts());
        let mut fold = Fold {
            out: &mut out.coefficients[part * plane_len..][..plane_len],
            modes,
            columns: layout.members,
            weight: weights[field],
            fibre: field * per_field,
            seed,
        };
        match axis {
            0 => fold.rows(values),
            _ => fold.strided(values, shape.extents[0], shape.stride(axis)),
        }
    }
    ranks.sum(&mut out.coefficients)?;
    Ok(out)
}

/// The finaliser of SplitMix64.
fn mix(key: u64) -> u64 {
    let key = (key ^ (key >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let key = (key ^ (key >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    key ^ (key >> 31)
}

struct Fold<'a> {
    out: &'a mut [f64],
    modes: usize,
    columns: usize,
    weight: f64,
    /// The number of the next fibre; it goes to column `fibre % columns`.
    fibre: usize,
    seed: u64,
}

impl Fold<'_> {
    fn next_factor(&mut self) -> f64 {
        self.fibre += 1;
        if self.seed == 0 && self.fibre <= self.columns {
            return self.weight;
        }
        // Unequal sizes, of mean square 1, so that equal fibres never cancel exactly.
        let bits = mix(self.seed.wrapping_add(self.fibre as u64));
        let size = 0.74 + 0.5 * f64::from(bits as u16) / f64::from(u16::MAX);
        f64::from_bits((self.weight * size).to_bits() ^ (bits & (1 << 63)))
    }

    fn rows(&mut self, values: &[f64]) {
        let row_len = padded(self.modes);
        let targets = (0..self.columns).cycle().skip(self.fibre % self.columns);
        for (row, column) in values.chunks_exact(row_len).zip(targets) {
            let factor = self.next_factor();
            for (sum, c) in self.out[column * row_len..].iter_mut().zip(row) {
                *sum += factor * c;
            }
        }
    }

    /// Takes the fibres of `LANES` neighbours on axis 0, which has `width` modes, at a time.
    fn strided(&mut self, values: &[f64], width: usize, stride: usize) {
        let mut sums = vec![[0.0; LANES]; self.columns * self.modes];
        for block in values.chunks_exact(stride * self.modes) {
            for row in (0..stride).step_by(padded(width)) {
                for first in (0..width).step_by(LANES) {
                    let group = &mut sums[self.fibre % self.columns * self.modes..][..self.modes];
                    let mut factors = [0.0; LANES];
                    factors[..LANES.min(width - first)].fill_with(|| self.next_factor());
                    for (sum, slab) in group.iter_mut().zip(block.chunks_exact(stride)) {
                        let lanes = &slab[row + first..][..LANES];
                        for lane in 0..LANES {
                            sum[lane] += factors[lane] * lanes[lane];
                        }
                    }
                }
            }
        }
        for (first, group) in sums.chunks_exact(self.modes).enumerate() {
            for lane in 0..LANES.min(width) {
                let column = &mut self.out[(first + lane) % self.columns * padded(self.modes)..];
                for (out, sum) in column.iter_mut().zip(group) {
                    *out += sum[lane];
                }
            }
        }
    }
}
