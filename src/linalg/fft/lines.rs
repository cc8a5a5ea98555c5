//! Brings the lines of a run of fields to the transforms: as columns, as rows that are turned into
//! columns, or as a single row that is folded into columns.

use super::columns::{ColumnPlan, Columns, Direction, untangled, untangled_mean};
use super::general::GeneralPlan;
use crate::linalg::flow::WideComplex;
use crate::linalg::simd::{reverse, transpose_tile, with_best_simd};
use crate::linalg::{LANES, Pool, Vector, Wide};
use num_complex::Complex64;
use pulp::Simd;
use std::f64::consts::{PI, TAU};
use std::ops::Range;
use std::sync::{Arc, Mutex, PoisonError};

/// Plans kept for the whole process. Making one takes as long as some fifty transforms.
const CACHED_PLANS: usize = 128;

/// The most recently used plan is last.
static CACHE: Mutex<Vec<Arc<Fft>>> = Mutex::new(Vec::new());

enum Plan {
    Columns(ColumnPlan),
    General(GeneralPlan),
}

/// A row as `len / LANES` rows of columns: these are transformed, turned, and transformed again.
struct Folding {
    down: ColumnPlan,
    across: ColumnPlan,
    /// Between the two, as packed columns.
    twiddles: Vector,
}

/// A plan for lines of `len` complex values, or of twice as many real ones.
pub struct Fft {
    len: usize,
    plan: Plan,
    folding: Option<Folding>,
    /// The real and then the imaginary parts of `exp(-i pi k / len)`.
    half_turns: Vec<f64>,
}

/// How lines lie in a run of fields: each plane has `slabs` of them, `inner` side by side.
#[derive(Clone, Copy)]
pub struct Lines {
    pub slabs: usize,
    /// The distance between neighbours on a line: 1 for rows, else a multiple of `LANES`.
    pub inner: usize,
    /// Doubles in one slab of a complex plane.
    pub slab_len: usize,
}

#[derive(Default)]
pub struct FftScratch {
    columns: Vector,
    line: Vec<Complex64>,
}

/// Where a run of fields keeps its lines. In a real one, even samples stand for real parts and odd
/// ones for imaginary parts.
#[derive(Clone, Copy)]
struct Side {
    first: Columns,
    is_real: bool,
    field_len: usize,
    slab_len: usize,
}

// SAFETY: threads use a `Side` for disjoint lines only.
unsafe impl Sync for Side {}

impl Side {
    fn new(start: *const f64, is_real: bool, lines: Lines, len: usize) -> Side {
        let (re, inner) = (start.cast_mut(), lines.inner);
        let (slab_len, planes, imaginary, step) = match is_real {
            true => (2 * len * inner, 1, inner, 2 * inner),
            false => (lines.slab_len, 2, lines.slabs * lines.slab_len, inner),
        };
        let im = re.wrapping_add(imaginary);
        Side {
            first: Columns { re, im, step },
            is_real,
            field_len: planes * lines.slabs * slab_len,
            slab_len,
        }
    }

    fn at(&self, field: usize, slab: usize) -> Columns {
        self.first.shifted(field * self.field_len + slab * self.slab_len)
    }
}

impl Fft {
    pub fn get(len: usize) -> Arc<Fft> {
        let lock = || CACHE.lock().unwrap_or_else(PoisonError::into_inner);
        let mut cache = lock();
        if let Some(index) = cache.iter().rposition(|plan| plan.len == len) {
            cache[index..].rotate_left(1);
            return Arc::clone(&cache[cache.len() - 1]);
        }
        drop(cache);
        let plan = Arc::new(Fft::new(len, true));
        let mut cache = lock();
        if cache.len() == CACHED_PLANS {
            cache.remove(0);
        }
        cache.push(Arc::clone(&plan));
        plan
    }

    /// Without `takes_columns`, every line goes to `rustfft`.
    pub fn new(len: usize, takes_columns: bool) -> Fft {
        let columns = |len: usize| ColumnPlan::new(len).filter(|_| takes_columns);
        let folding = || {
            let rows = Some(len / LANES).filter(|rows| rows * LANES == len && *rows >= LANES)?;
            let (down, across, mut twiddles) = (columns(rows)?, columns(LANES)?, Vector::zeros(2 * len));
            for (row, twiddles) in twiddles.chunks_mut(2 * LANES).enumerate() {
                for lane in 0..LANES {
                    let angle = -TAU * (row * lane) as f64 / len as f64;
                    (twiddles[LANES + lane], twiddles[lane]) = angle.sin_cos();
                }
            }
            Some(Folding { down, across, twiddles })
        };
        let angles = Vec::from_iter((0..len).map(|k| -PI * k as f64 / len as f64));
        let mut half_turns = vec![0.0; 2 * len];
        let (cosines, sines) = half_turns.split_at_mut(len);
        crate::linalg::sin_cos(&angles, sines, cosines);
        Fft {
            len,
            plan: columns(len).map_or_else(|| Plan::General(GeneralPlan::new(len)), Plan::Columns),
            folding: folding(),
            half_turns,
        }
    }

    /// Transforms whole complex fields in place.
    pub fn complex(&self, direction: Direction, lines: Lines, values: &mut [f64], scratch: &mut Vec<FftScratch>, pool: &Pool) {
        let side = Side::new(values.as_mut_ptr(), false, lines, self.len);
        self.run(direction, lines, values.len() / side.field_len, [side; 2], scratch, pool);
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
            let start = scratch.columns.at_least(4 * 2 * LANES * self.len).as_mut_ptr();
            let buffers = [0, 1, 2, 3].map(|n| Columns::packed(start.wrapping_add(n * 2 * LANES * self.len)));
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
                    let (slab, column) = if across == 1 { (place * height, 0) } else { (place / across, place % across * LANES) };
                    let ends = [sides[0].at(field, slab).shifted(column), sides[1].at(field, slab).shifted(column)];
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
        let pieces = (0..groups).step_by(piece).map(|first| first..groups.min(first + piece));
        pool.share(&mut scratch[..threads], pieces, work);
    }
}

/// One thread's part of a transform. Its methods need lines of the plan's length.
struct Job<'a, S> {
    simd: S,
    fft: &'a Fft,
    direction: Direction,
    /// Of the input and of the output.
    are_real: [bool; 2],
    /// Two for the passes, one for a real line's spectrum, and one for rows.
    buffers: [Columns; 4],
    line: &'a mut Vec<Complex64>,
}

impl<S: Simd> Job<'_, S> {
    /// Of complex values, in the first `count` columns at least.
    unsafe fn transform(&mut self, ends: [Columns; 2], count: usize) {
        let [from, to] = ends.map(|end| end.facing(self.direction));
        let factor = (self.fft.len as f64).sqrt().recip();
        // SAFETY: the caller's promise.
        unsafe {
            match &self.fft.plan {
                Plan::Columns(plan) => plan.run(self.simd, from, to, factor, [self.buffers[0], self.buffers[1]]),
                Plan::General(plan) => plan.run(count, [from, to], factor, self.line),
            }
        }
    }

    /// It may be in place, also for real values.
    unsafe fn columns(&mut self, [from, to]: [Columns; 2], count: usize) {
        let paired = self.buffers[2];
        // SAFETY: the caller's promise.
        unsafe {
            match self.are_real {
                [true, _] => {
                    self.transform([from, paired], count);
                    self.untangle_columns(paired, to);
                }
                [_, true] => {
                    self.untangle_columns(from, paired);
                    self.transform([paired, to], count);
                }
                _ => self.transform([from, to], count),
            }
        }
    }

    unsafe fn untangle_columns(&self, from: Columns, to: Columns) {
        let (simd, direction, len, turns) = (self.simd, self.direction, self.fft.len, &self.fft.half_turns);
        simd.vectorize(
            #[inline(always)]
            // SAFETY: the caller's promise.
            move || unsafe {
                for lane in (0..LANES).step_by(S::F64_LANES) {
                    let (from, to) = (from.shifted(lane), to.shifted(lane));
                    let (mean, [first, second]) = (from.get(simd, 0), untangled_mean(direction));
                    let re = mean.re * first[0] + mean.im * first[1];
                    let im = mean.re * second[0] + mean.im * second[1];
                    to.put(0, WideComplex { re, im });
                    for k in 1..len {
                        let (re, im) = (re.splat(turns[k]), re.splat(turns[len + k]));
                        let modes = [from.get(simd, k), from.get(simd, len - k)];
                        to.put(k, untangled(direction, modes, WideComplex { re, im }));
                    }
                }
            },
        );
    }

    /// Turns `count` rows into columns, and back.
    unsafe fn rows(&mut self, ends: [Columns; 2], sides: &[Side; 2], count: usize) {
        let (simd, len, columns) = (self.simd, self.fft.len, self.buffers[3]);
        let turn = |end: usize| {
            let (rows, row_len) = (ends[end], sides[end].slab_len);
            // Real samples alternate between the parts, as the rows of packed columns do.
            let parts = [(rows.re, columns.re), (rows.im, columns.im)];
            let (parts, width, step) = match sides[end].is_real {
                true => (&parts[..1], 2 * len, LANES),
                false => (&parts[..], len, 2 * LANES),
            };
            simd.vectorize(
                #[inline(always)]
                // SAFETY: the caller's promise. The last tile overlaps the one before.
                || unsafe {
                    for &(rows, columns) in parts {
                        for tile in 0..width.div_ceil(LANES) {
                            let first = (tile * LANES).min(width - LANES);
                            let (rows, columns) = (rows.add(first), columns.add(first * step));
                            match end {
                                0 => transpose_tile::<S>((rows, row_len, count), (columns, step, LANES)),
                                _ => transpose_tile::<S>((columns, step, LANES), (rows, row_len, count)),
                            }
                        }
                    }
                },
            );
        };
        turn(0);
        // SAFETY: the buffer has the plan's length.
        unsafe { self.columns([columns; 2], count) };
        turn(1);
    }

    unsafe fn row(&mut self, [from, to]: [Columns; 2]) {
        let (len, fft) = (self.fft.len, self.fft);
        let flat = |start: *mut f64| Columns {
            re: start,
            im: start.wrapping_add(len),
            step: 1,
        };
        // SAFETY: the caller's promise; a buffer holds `LANES` rows.
        unsafe {
            let Some(folding) = &fft.folding else {
                let column = self.buffers[3];
                copy_line(len, from, column);
                self.columns([column; 2], 1);
                return copy_line(len, column, to);
            };
            let paired = flat(self.buffers[3].re);
            match self.are_real {
                [true, _] => {
                    self.pair_up(from.re, paired);
                    self.fold(folding, paired, paired);
                    self.untangle_row(paired, to);
                }
                [_, true] => {
                    self.untangle_row(from, paired);
                    self.fold(folding, paired, paired);
                    self.pair_up(to.re, paired);
                }
                _ => self.fold(folding, from, to),
            }
        }
    }

    unsafe fn fold(&self, folding: &Folding, from: Columns, to: Columns) {
        let (simd, rows) = (self.simd, self.fft.len / LANES);
        let [first, second, middle, _] = self.buffers;
        let (from, to) = (from.facing(self.direction), to.facing(self.direction));
        let twiddles = Columns::packed(folding.twiddles.as_ptr().cast_mut());
        let factor = (self.fft.len as f64).sqrt().recip();
        // SAFETY: the caller's promise. The last tile overlaps the one before.
        unsafe {
            folding.down.run(simd, Columns { step: LANES, ..from }, middle, 1.0, [first, second]);
            for tile in 0..rows.div_ceil(LANES) {
                let start = (tile * LANES).min(rows - LANES);
                simd.vectorize(
                    #[inline(always)]
                    move || {
                        for row in 0..LANES {
                            for lane in (0..LANES).step_by(S::F64_LANES) {
                                let value = middle.shifted(lane).get(simd, start + row);
                                let turned = value * twiddles.shifted(lane).get(simd, start + row);
                                first.shifted(lane).put(row, turned);
                            }
                        }
                        transpose_tile::<S>((first.re, first.step, LANES), (second.re, second.step, LANES));
                        transpose_tile::<S>((first.im, first.step, LANES), (second.im, second.step, LANES));
                    },
                );
                let to = Columns { step: rows, ..to.shifted(start) };
                folding.across.run(simd, second, to, factor, [first; 2]);
            }
        }
    }

    /// Between a real row and its even and odd samples, in the direction of the transform.
    unsafe fn pair_up(&self, row: *mut f64, paired: Columns) {
        let (len, is_forward) = (self.fft.len, self.direction == Direction::Forward);
        // SAFETY: the caller's promise. Only an output is written to.
        self.simd.vectorize(
            #[inline(always)]
            move || unsafe {
                let (even, odd) = std::slice::from_raw_parts_mut(paired.re, 2 * len).split_at_mut(len);
                let parts = even.iter_mut().zip(odd);
                match is_forward {
                    true => (std::slice::from_raw_parts(row.cast::<[f64; 2]>(), len).iter().zip(parts))
                        .for_each(|(pair, (even, odd))| [*even, *odd] = *pair),
                    false => (std::slice::from_raw_parts_mut(row.cast::<[f64; 2]>(), len).iter_mut().zip(parts))
                        .for_each(|(pair, (even, odd))| *pair = [*even, *odd]),
                }
            },
        );
    }

    unsafe fn untangle_row(&self, from: Columns, to: Columns) {
        let (simd, direction, len) = (self.simd, self.direction, self.fft.len);
        let turns = self.fft.half_turns.as_ptr().cast_mut();
        let turns = Columns {
            re: turns,
            im: turns.wrapping_add(len),
            step: 1,
        };
        simd.vectorize(
            #[inline(always)]
            // SAFETY: the caller's promise. The last register overlaps the one before.
            move || unsafe {
                for k in (1..len).step_by(S::F64_LANES) {
                    let k = k.min(len - S::F64_LANES);
                    let mirror = from.get(simd, len + 1 - k - S::F64_LANES);
                    let re = Wide { simd, lanes: reverse(simd, mirror.re.lanes) };
                    let im = Wide { simd, lanes: reverse(simd, mirror.im.lanes) };
                    let modes = [from.get(simd, k), WideComplex { re, im }];
                    to.put(k, untangled(direction, modes, turns.get(simd, k)));
                }
                [*to.re, *to.im] = untangled_mean(direction).map(|[a, b]| a * *from.re + b * *from.im);
            },
        );
    }
}

unsafe fn copy_line(len: usize, from: Columns, to: Columns) {
    for row in 0..len {
        // SAFETY: the caller's promise that both have `len` rows.
        unsafe {
            *to.re.add(row * to.step) = *from.re.add(row * from.step);
            *to.im.add(row * to.step) = *from.im.add(row * from.step);
        }
    }
}
