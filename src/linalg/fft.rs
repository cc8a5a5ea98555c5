//! Unitary Fourier transforms of the lines of split planes, by `rustfft`.

use super::{LANES, Pool, vectorized};
use num_complex::Complex64;
use rustfft::FftPlanner;
use std::f64::consts::{PI, SQRT_2};
use std::ops::Range;
use std::sync::{Arc, Mutex, PoisonError};

/// Plans kept for the whole process. Making one takes as long as a hundred transforms.
const CACHED_PLANS: usize = 96;

/// The most recently used plan is last.
static CACHE: Mutex<Vec<Arc<Fft>>> = Mutex::new(Vec::new());

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Direction {
    Forward,
    Backward,
}

/// A plan for lines of `len` complex values, or of twice as many real ones.
pub struct Fft {
    len: usize,
    plans: [Arc<dyn rustfft::Fft<f64>>; 2],
    /// `exp(-i pi k / len)`, which joins the spectra of the even and the odd samples.
    twiddles: Vec<Complex64>,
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

/// One thread's lines, interleaved as `rustfft` takes them.
#[derive(Default)]
pub struct FftScratch([Vec<Complex64>; 3]);

/// Where a run of fields keeps the real and imaginary parts of its lines.
#[derive(Clone, Copy)]
struct Side {
    start: *mut f64,
    field_len: usize,
    slab_len: usize,
    imaginary: usize,
    step: usize,
}

// SAFETY: threads use a `Side` for disjoint lines only.
unsafe impl Sync for Side {}

impl Side {
    fn complex(values: *mut f64, lines: Lines) -> Side {
        let plane_len = lines.slabs * lines.slab_len;
        Side {
            start: values,
            field_len: 2 * plane_len,
            slab_len: lines.slab_len,
            imaginary: plane_len,
            step: lines.inner,
        }
    }

    /// Even samples stand for real parts, and odd ones for imaginary parts.
    fn real(values: *mut f64, lines: Lines, len: usize) -> Side {
        let slab_len = 2 * len * lines.inner;
        Side {
            start: values,
            field_len: lines.slabs * slab_len,
            slab_len,
            imaginary: lines.inner,
            step: 2 * lines.inner,
        }
    }

    /// The start of group number `group`: a row, or `LANES` columns.
    fn group(&self, lines: Lines, group: usize) -> *mut f64 {
        let across = lines.inner.div_ceil(LANES);
        let (slab, column) = (group / across, group % across * LANES);
        let offset = slab / lines.slabs * self.field_len + slab % lines.slabs * self.slab_len;
        self.start.wrapping_add(offset + column)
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
        // A planner builds on its earlier plans, so a shared one would make rounding depend on them.
        let mut planner = FftPlanner::new();
        let plan = Arc::new(Fft {
            len,
            plans: [planner.plan_fft_forward(len), planner.plan_fft_inverse(len)],
            twiddles: (0..len)
                .map(|k| Complex64::cis(-PI * k as f64 / len as f64))
                .collect(),
        });
        let mut cache = lock();
        if cache.len() == CACHED_PLANS {
            cache.remove(0);
        }
        cache.push(Arc::clone(&plan));
        plan
    }

    /// Transforms whole complex fields in place.
    pub fn complex(
        &self,
        direction: Direction,
        lines: Lines,
        values: &mut [f64],
        scratch: &mut Vec<FftScratch>,
        pool: &Pool,
    ) {
        let side = Side::complex(values.as_mut_ptr(), lines);
        assert!(self.len * lines.inner <= lines.slab_len);
        let fields = values.len() / side.field_len;
        self.run(direction, false, lines, fields, [side; 2], scratch, pool);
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
        let (read, written) = (from.as_ptr().cast_mut(), to.as_mut_ptr());
        let sides = match direction {
            Direction::Forward => [
                Side::real(read, lines, self.len),
                Side::complex(written, lines),
            ],
            Direction::Backward => [
                Side::complex(read, lines),
                Side::real(written, lines, self.len),
            ],
        };
        let fields = from.len() / sides[0].field_len;
        assert!(self.len * lines.inner <= lines.slab_len);
        assert!(fields * sides[1].field_len <= to.len());
        self.run(direction, true, lines, fields, sides, scratch, pool);
    }

    #[expect(clippy::too_many_arguments, reason = "shared by both kinds of data")]
    fn run(
        &self,
        direction: Direction,
        is_real: bool,
        lines: Lines,
        fields: usize,
        sides: [Side; 2],
        scratch: &mut Vec<FftScratch>,
        pool: &Pool,
    ) {
        assert!(lines.inner == 1 || lines.inner.is_multiple_of(LANES));
        let groups = fields * lines.slabs * lines.inner.div_ceil(LANES);
        let threads = pool.threads_for(fields * sides[0].field_len);
        if scratch.len() < threads {
            scratch.resize_with(threads, FftScratch::default);
        }
        let piece = Pool::piece_len(threads, groups, 1);
        let pieces = (0..groups)
            .step_by(piece)
            .map(|first| first..groups.min(first + piece));
        let sides = &sides;
        pool.share(&mut scratch[..threads], pieces, |scratch, groups| {
            vectorized(
                #[inline(always)]
                // SAFETY: the callers checked that all groups lie within both arrays.
                || unsafe { self.run_groups(direction, is_real, lines, sides, groups, scratch) },
            );
        });
    }

    #[inline(always)]
    unsafe fn run_groups(
        &self,
        direction: Direction,
        is_real: bool,
        lines: Lines,
        [from, to]: &[Side; 2],
        groups: Range<usize>,
        FftScratch([first, second, spare]): &mut FftScratch,
    ) {
        let (len, plan) = (self.len, &self.plans[direction as usize]);
        let count = lines.inner.min(LANES);
        for (buffer, needed) in [
            (&mut *first, count * len),
            (&mut *second, count * len),
            (&mut *spare, plan.get_outofplace_scratch_len()),
        ] {
            if buffer.len() < needed {
                buffer.resize(needed, Complex64::ZERO);
            }
        }
        let (first, second) = (&mut first[..count * len], &mut second[..count * len]);
        let factor = (len as f64).sqrt().recip();
        for group in groups {
            // SAFETY: the caller's promise.
            unsafe { gather(from, from.group(lines, group), len, first) };
            let result = match (is_real, direction) {
                (false, _) => {
                    plan.process_outofplace_with_scratch(first, second, spare);
                    &*second
                }
                (true, Direction::Forward) => {
                    plan.process_outofplace_with_scratch(first, second, spare);
                    self.untangle(direction, second, first);
                    &*first
                }
                (true, Direction::Backward) => {
                    self.untangle(direction, first, second);
                    plan.process_outofplace_with_scratch(second, first, spare);
                    &*first
                }
            };
            // SAFETY: the caller's promise.
            unsafe { scatter(to, to.group(lines, group), len, factor, result) };
        }
    }

    /// Between the spectrum of a real line and that of its samples taken as complex pairs.
    #[inline(always)]
    fn untangle(&self, direction: Direction, from: &[Complex64], to: &mut [Complex64]) {
        let sign = match direction {
            Direction::Forward => 1.0,
            Direction::Backward => -1.0,
        };
        for (from, to) in from.chunks_exact(self.len).zip(to.chunks_mut(self.len)) {
            to[0] = match direction {
                Direction::Forward => ((from[0].re + from[0].im) / SQRT_2).into(),
                Direction::Backward => Complex64::new(1.0, 1.0) * (from[0].re / SQRT_2),
            };
            let pairs = from[1..].iter().zip(from[1..].iter().rev());
            for ((to, (a, b)), w) in to[1..].iter_mut().zip(pairs).zip(&self.twiddles[1..]) {
                let turn = Complex64::new(w.im, -sign * w.re);
                *to = 0.5 * ((a + b.conj()) + turn * (a - b.conj()));
            }
        }
    }
}

/// Interleaves one row, or `LANES` columns, from `start` on.
#[inline(always)]
unsafe fn gather(side: &Side, start: *const f64, len: usize, lines: &mut [Complex64]) {
    // SAFETY: the group lies within its array, and `lines` holds all its lines.
    unsafe {
        let imaginary = start.add(side.imaginary);
        match (lines.len() == len, side.step) {
            (true, 1) => {
                for (j, value) in lines.iter_mut().enumerate() {
                    *value = Complex64::new(*start.add(j), *imaginary.add(j));
                }
            }
            (true, _) => start.copy_to_nonoverlapping(lines.as_mut_ptr().cast(), 2 * len),
            (false, step) => {
                let to = lines.as_mut_ptr();
                for j in 0..len {
                    let re = start.add(j * step).cast::<[f64; LANES]>().read();
                    let im = imaginary.add(j * step).cast::<[f64; LANES]>().read();
                    for lane in 0..LANES {
                        *to.add(lane * len + j) = Complex64::new(re[lane], im[lane]);
                    }
                }
            }
        }
    }
}

/// The inverse of `gather`, times `factor`.
#[inline(always)]
unsafe fn scatter(side: &Side, start: *mut f64, len: usize, factor: f64, lines: &[Complex64]) {
    // SAFETY: the group lies within its array, and `lines` holds all its lines.
    unsafe {
        let imaginary = start.add(side.imaginary);
        match (lines.len() == len, side.step) {
            (true, 1) => {
                let real = std::slice::from_raw_parts_mut(start, len);
                let imaginary = std::slice::from_raw_parts_mut(imaginary, len);
                for ((re, im), value) in real.iter_mut().zip(imaginary).zip(lines) {
                    (*re, *im) = (factor * value.re, factor * value.im);
                }
            }
            (true, _) => {
                let row = std::slice::from_raw_parts_mut(start.cast::<Complex64>(), len);
                row.iter_mut()
                    .zip(lines)
                    .for_each(|(to, value)| *to = factor * value);
            }
            (false, step) => {
                let from = lines.as_ptr();
                for j in 0..len {
                    let (mut re, mut im) = ([0.0; LANES], [0.0; LANES]);
                    for lane in 0..LANES {
                        let value = *from.add(lane * len + j);
                        (re[lane], im[lane]) = (factor * value.re, factor * value.im);
                    }
                    start.add(j * step).cast::<[f64; LANES]>().write(re);
                    imaginary.add(j * step).cast::<[f64; LANES]>().write(im);
                }
            }
        }
    }
}
