//! Shares the lines of a run of fields out between threads.

use super::columns::{Columns, Direction};
use super::job::{Job, Lines, Side};
use super::plan::Fft;
use crate::linalg::simd::with_best_simd;
use crate::linalg::{LANES, Pool, Vector};
use num_complex::Complex64;
use std::ops::Range;

#[derive(Default)]
pub struct FftScratch {
    columns: Vector,
    line: Vec<Complex64>,
}

impl Fft {
    /// Transforms whole complex fields in place.
    pub fn complex(
        &self,
        direction: Direction,
        lines: Lines,
        values: &mut [f64],
        scratch: &mut Vec<FftScratch>,
        pool: &Pool,
    ) {
        let side = Side::new(values.as_mut_ptr(), false, lines, self.len);
        self.run(
            direction,
            lines,
            values.len() / side.field_len,
            [side; 2],
            scratch,
            pool,
        );
    }

    /// Between real fields and the non-negative half of their spectra, less the Nyquist mode. Each
    /// mode stands for its mirror too, so the norms agree.
    pub fn real(
        &self,
        direction: Direction,
        lines: Lines,
        (from, to): (&[f64], &mut [f64]),
        scratch: &mut Vec<FftScratch>,
        pool: &Pool,
    ) {
        let is_forward = direction == Direction::Forward;
        let sides = [
            Side::new(from.as_ptr(), is_forward, lines, self.len),
            Side::new(to.as_mut_ptr(), !is_forward, lines, self.len),
        ];
        let fields = from.len() / sides[0].field_len;
        assert!(fields * sides[1].field_len <= to.len());
        self.run(direction, lines, fields, sides, scratch, pool);
    }

    fn run(
        &self,
        direction: Direction,
        lines: Lines,
        fields: usize,
        sides: [Side; 2],
        scratch: &mut Vec<FftScratch>,
        pool: &Pool,
    ) {
        assert!(lines.inner == 1 || lines.inner.is_multiple_of(LANES));
        assert!(self.len * lines.inner <= lines.slab_len);
        let has_tiles = lines.slabs >= LANES && self.len >= LANES;
        // The slabs in a group, and the groups side by side.
        let (height, across) = match lines.inner {
            1 => (if has_tiles { LANES } else { 1 }, 1),
            inner => (1, inner / LANES),
        };
        let per_field = lines.slabs.div_ceil(height) * across;
        let threads = pool.threads_for(fields * sides[0].field_len);
        if scratch.len() < threads {
            scratch.resize_with(threads, FftScratch::default);
        }
        let sides = &sides;
        let work = |scratch: &mut FftScratch, groups: Range<usize>| {
            let start = scratch
                .columns
                .at_least(4 * 2 * LANES * self.len)
                .as_mut_ptr();
            let buffers =
                [0, 1, 2, 3].map(|n| Columns::packed(start.wrapping_add(n * 2 * LANES * self.len)));
            let (mut field, mut place) = (groups.start / per_field, groups.start % per_field);
            with_best_simd!(|simd| {
                let mut job = Job {
                    simd,
                    fft: self,
                    direction,
                    are_real: [sides[0].is_real, sides[1].is_real],
                    buffers,
                    line: &mut scratch.line,
                };
                for _ in groups {
                    let (slab, column) = if across == 1 {
                        (place * height, 0)
                    } else {
                        (place / across, place % across * LANES)
                    };
                    let ends = [
                        sides[0].at(field, slab).shifted(column),
                        sides[1].at(field, slab).shifted(column),
                    ];
                    // SAFETY: the callers checked that all lines lie within both arrays.
                    unsafe {
                        match (lines.inner, height) {
                            (1, 1) => job.row(ends),
                            (1, _) => job.rows(ends, sides, height.min(lines.slabs - slab)),
                            _ => job.columns(ends, LANES),
                        }
                    }
                    place += 1;
                    if place == per_field {
                        (field, place) = (field + 1, 0);
                    }
                }
            });
        };
        let groups = fields * per_field;
        if threads == 1 {
            return work(&mut scratch[0], 0..groups);
        }
        let piece = Pool::piece_len(threads, groups, 1);
        let pieces = (0..groups)
            .step_by(piece)
            .map(|first| first..groups.min(first + piece));
        pool.share(&mut scratch[..threads], pieces, work);
    }
}
