//! Stockham's transform down `LANES` columns at once. No lane ever meets another.

use crate::linalg::flow::WideComplex;
use crate::linalg::simd::{load, store, transpose_tile};
use crate::linalg::{LANES, Wide};
use num_complex::Complex64;
use pulp::Simd;
use std::f64::consts::{FRAC_1_SQRT_2, SQRT_2, TAU};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Direction {
    Forward,
    Backward,
}

/// Complex columns whose rows are `step` doubles apart.
#[derive(Clone, Copy)]
pub struct Columns {
    pub re: *mut f64,
    pub im: *mut f64,
    pub step: usize,
}

impl Columns {
    /// `2 * LANES` doubles for each row.
    pub fn packed(start: *mut f64) -> Self {
        Columns {
            re: start,
            im: start.wrapping_add(LANES),
            step: 2 * LANES,
        }
    }

    #[inline(always)]
    pub fn shifted(self, by: usize) -> Self {
        let (re, im) = (self.re.wrapping_add(by), self.im.wrapping_add(by));
        Columns { re, im, ..self }
    }

    /// With the parts swapped, the forward transform is the backward one.
    #[inline(always)]
    pub fn facing(self, direction: Direction) -> Self {
        match direction {
            Direction::Forward => self,
            Direction::Backward => Columns {
                re: self.im,
                im: self.re,
                ..self
            },
        }
    }

    #[inline(always)]
    pub unsafe fn get<S: Simd>(self, simd: S, row: usize) -> WideComplex<S> {
        // SAFETY: the caller names a row that the columns have.
        let [re, im] = unsafe {
            [
                load::<S>(self.re.add(row * self.step)),
                load::<S>(self.im.add(row * self.step)),
            ]
        };
        WideComplex {
            re: Wide { simd, lanes: re },
            im: Wide { simd, lanes: im },
        }
    }

    #[inline(always)]
    pub unsafe fn put<S: Simd>(self, row: usize, value: WideComplex<S>) {
        // SAFETY: as in `get`.
        unsafe {
            store::<S>(self.re.add(row * self.step), value.re.lanes);
            store::<S>(self.im.add(row * self.step), value.im.lanes);
        }
    }
}

/// One pass: `count` groups of `stride` butterflies of this radix.
struct Pass {
    radix: usize,
    count: usize,
    stride: usize,
    /// `radix - 1` for each group.
    twiddles: Vec<Complex64>,
}

pub struct ColumnPlan(Vec<Pass>);

/// The cosine and the sine of the multiples of a turn over 3, 5 and 7.
const ROOTS: [[(f64, f64); 3]; 3] = [
    [(-0.5, 0.866_025_403_784_438_6), (0.0, 0.0), (0.0, 0.0)],
    [
        (0.309_016_994_374_947_45, 0.951_056_516_295_153_5),
        (-0.809_016_994_374_947_5, 0.587_785_252_292_473_1),
        (0.0, 0.0),
    ],
    [
        (0.623_489_801_858_733_5, 0.781_831_482_468_029_8),
        (-0.222_520_933_956_314_4, 0.974_927_912_181_823_6),
        (-0.900_968_867_902_419_1, 0.433_883_739_117_558_1),
    ],
];

/// `a - i b` and `a + i b`.
#[inline(always)]
fn turned<S: Simd>(a: WideComplex<S>, b: WideComplex<S>) -> [WideComplex<S>; 2] {
    let pair = |re, im| WideComplex { re, im };
    [
        pair(a.re + b.im, a.im - b.re),
        pair(a.re - b.im, a.im + b.re),
    ]
}

#[inline(always)]
fn four<S: Simd>([a, b, c, d]: [WideComplex<S>; 4]) -> [WideComplex<S>; 4] {
    let [first, third] = turned(a - c, b - d);
    [(a + c) + (b + d), first, (a + c) - (b + d), third]
}

#[inline(always)]
fn butterfly<S: Simd, const R: usize>(x: &mut [WideComplex<S>; R]) {
    match R {
        6 => coprime::<S, 3, 2>(x),
        10 => coprime::<S, 5, 2>(x),
        12 => coprime::<S, 3, 4>(x),
        _ => plain(x),
    }
}

/// Good and Thomas's transform of `P * Q` values, which needs no twiddles.
#[inline(always)]
fn coprime<S: Simd, const P: usize, const Q: usize>(x: &mut [WideComplex<S>]) {
    let mut rows = [[x[0]; P]; Q];
    // Spelled out, because values that a loop indexes would be kept in memory.
    macro_rules! each {
        ($index:ident < $count:ident, $body:block) => {
            each!(@ [0 1 2 3 4] $index $count $body)
        };
        (@ [$($i:literal)*] $index:ident $count:ident $body:block) => {$(
            if const { $i < $count } {
                let $index = $i % $count;
                $body
            }
        )*};
    }
    each!(q < Q, {
        each!(p < P, {
            rows[q][p] = x[(Q * p + P * q) % (P * Q)];
        });
        plain(&mut rows[q]);
    });
    each!(p < P, {
        let mut column = [rows[0][p]; Q];
        each!(q < Q, {
            column[q] = rows[q][p];
        });
        plain(&mut column);
        each!(q < Q, {
            x[p + P * q] = column[(p + P * q) % Q];
        });
    });
}

#[inline(always)]
fn plain<S: Simd, const R: usize>(x: &mut [WideComplex<S>; R]) {
    if R == 2 {
        (x[0], x[1]) = (x[0] + x[1], x[0] - x[1]);
    } else if R == 4 {
        [x[0], x[1], x[2], x[3]] = four([x[0], x[1], x[2], x[3]]);
    } else if R == 8 {
        let (even, odd) = (
            four([x[0], x[2], x[4], x[6]]),
            four([x[1], x[3], x[5], x[7]]),
        );
        let (first, third) = (turned(odd[1], odd[1])[0], turned(odd[3], odd[3])[1]);
        (x[0], x[4]) = (even[0] + odd[0], even[0] - odd[0]);
        (x[1], x[5]) = (
            even[1].plus(FRAC_1_SQRT_2, first),
            even[1].plus(-FRAC_1_SQRT_2, first),
        );
        [x[2], x[6]] = turned(even[2], odd[2]);
        (x[3], x[7]) = (
            even[3].plus(-FRAC_1_SQRT_2, third),
            even[3].plus(FRAC_1_SQRT_2, third),
        );
    } else {
        let (roots, first) = (ROOTS[R / 2 - 1], x[0]);
        let (mut sums, mut differences) = ([first; 3], [first; 3]);
        for j in 1..=R / 2 {
            (sums[j - 1], differences[j - 1]) = (x[j] + x[R - j], x[j] - x[R - j]);
            x[0] = x[0] + sums[j - 1];
        }
        for k in 1..R / 2 + 1 {
            let mut even = first.plus(roots[k - 1].0, sums[0]);
            let mut odd = differences[0].scaled(first.re.splat(roots[k - 1].1));
            for j in 2..R / 2 + 1 {
                let turn = j * k % R;
                let (cosine, sine) = roots[turn.min(R - turn) - 1];
                even = even.plus(cosine, sums[j - 1]);
                odd = odd.plus(if 2 * turn < R { sine } else { -sine }, differences[j - 1]);
            }
            [x[k], x[R - k]] = turned(even, odd);
        }
    }
}

impl Pass {
    /// The first group needs no twiddles. The last pass has no other, and multiplies by `factor`.
    #[inline(never)]
    unsafe fn run<S: Simd, const R: usize>(
        &self,
        simd: S,
        from: Columns,
        to: Columns,
        factor: f64,
    ) {
        let (count, stride, twiddles) = (self.count, self.stride, &self.twiddles[..]);
        let factor = if count == 1 { factor } else { 1.0 };
        simd.vectorize(
            #[inline(always)]
            // SAFETY: both have as many rows as the plan's length.
            move || unsafe {
                let (gather, scatter) = (stride * count * from.step, stride * to.step);
                for group in 0..count {
                    let twiddles = &twiddles[group * (R - 1)..][..R - 1];
                    let mut from = from.shifted(stride * group * from.step);
                    let mut to = to.shifted(R * group * scatter);
                    for _ in 0..stride {
                        for lane in (0..LANES).step_by(S::F64_LANES) {
                            let mut at = from.shifted(lane);
                            let mut x = [at.get(simd, 0); R];
                            for x in &mut x[1..] {
                                at = at.shifted(gather);
                                *x = at.get(simd, 0);
                            }
                            butterfly(&mut x);
                            if group > 0 {
                                for j in 1..R {
                                    x[j] = x[j].times(twiddles[j - 1]);
                                }
                            } else if factor != 1.0 {
                                for x in &mut x {
                                    *x = x.scaled(x.re.splat(factor));
                                }
                            }
                            at = to.shifted(lane);
                            for x in x {
                                at.put(0, x);
                                at = at.shifted(scatter);
                            }
                        }
                        (from, to) = (from.shifted(from.step), to.shifted(to.step));
                    }
                }
            },
        );
    }
}

/// The least cost of passes for this length, and the first radix. Each pass goes through memory once,
/// and large radices run short of registers.
fn fewest_passes(len: usize) -> Option<(usize, usize)> {
    const COSTS: [(usize, usize); 9] = [
        (7, 13),
        (5, 11),
        (3, 10),
        (10, 14),
        (12, 15),
        (6, 11),
        (8, 12),
        (4, 10),
        (2, 10),
    ];
    fn from(len: usize, costs: &[(usize, usize)]) -> Option<(usize, usize)> {
        let suiting = (0..costs.len()).filter(|&first| len.is_multiple_of(costs[first].0));
        let plans = suiting.filter_map(|first| {
            let (radix, cost) = costs[first];
            Some((cost + from(len / radix, &costs[first..])?.0, radix))
        });
        plans
            .min_by_key(|plan| plan.0)
            .or((len == 1).then_some((0, 1)))
    }
    from(len, &COSTS)
}

impl ColumnPlan {
    /// `None` if `len` has a prime factor above 7.
    pub fn new(len: usize) -> Option<Self> {
        let (mut passes, mut left) = (Vec::new(), len);
        while left > 1 {
            let radix = fewest_passes(left)?.1;
            let count = left / radix;
            let twiddle = |k: usize| {
                Complex64::cis(
                    -TAU * (k / (radix - 1) * (k % (radix - 1) + 1)) as f64 / left as f64,
                )
            };
            passes.push(Pass {
                radix,
                count,
                stride: len / left,
                twiddles: (0..count * (radix - 1)).map(twiddle).collect(),
            });
            left = count;
        }
        Some(ColumnPlan(passes)).filter(|_| len > 1)
    }

    /// The one of two scratch buffers in which the last pass can work in place.
    pub fn last_scratch(&self) -> usize {
        self.0.len() % 2
    }

    /// The forward transform times `factor`, which may be in place.
    ///
    /// # Safety
    /// `from`, `to` and both of `scratch` must have as many rows as the plan's length.
    #[inline(always)]
    pub unsafe fn run<S: Simd>(
        &self,
        simd: S,
        mut from: Columns,
        to: Columns,
        factor: f64,
        scratch: [Columns; 2],
    ) {
        for (index, pass) in self.0.iter().enumerate() {
            let next = if pass.count == 1 {
                to
            } else {
                scratch[index % 2]
            };
            // SAFETY: the caller's promise. A pass works in place only if it is one butterfly.
            unsafe {
                match pass.radix {
                    2 => pass.run::<S, 2>(simd, from, next, factor),
                    3 => pass.run::<S, 3>(simd, from, next, factor),
                    4 => pass.run::<S, 4>(simd, from, next, factor),
                    5 => pass.run::<S, 5>(simd, from, next, factor),
                    6 => pass.run::<S, 6>(simd, from, next, factor),
                    7 => pass.run::<S, 7>(simd, from, next, factor),
                    10 => pass.run::<S, 10>(simd, from, next, factor),
                    12 => pass.run::<S, 12>(simd, from, next, factor),
                    _ => pass.run::<S, 8>(simd, from, next, factor),
                }
            }
            from = next;
        }
    }
}

/// Multiplies a tile of `LANES` rows by `twiddles`, and transforms each row into a column of `to`,
/// which has as many of those as its step. With the widest registers, the tile stays in them.
#[inline(always)]
pub unsafe fn across<S: Simd>(simd: S, from: Columns, twiddles: Columns, to: Columns) {
    let (mut rows, mut columns) = ([0.0; 2 * LANES * LANES], [0.0; 2 * LANES * LANES]);
    let rows = Columns::packed(rows.as_mut_ptr());
    let columns = Columns::packed(columns.as_mut_ptr());
    // SAFETY: the caller's promise that all three have `LANES` rows.
    unsafe {
        for lane in (0..LANES).step_by(S::F64_LANES) {
            for row in 0..LANES {
                let value = from.shifted(lane).get(simd, row);
                let turned = value * twiddles.shifted(lane).get(simd, row);
                rows.shifted(lane).put(row, turned);
            }
        }
        transpose_tile::<S>((rows.re, rows.step, LANES), (columns.re, rows.step, LANES));
        transpose_tile::<S>((rows.im, rows.step, LANES), (columns.im, rows.step, LANES));
        for lane in (0..LANES).step_by(S::F64_LANES) {
            let (from, to) = (columns.shifted(lane), to.shifted(lane));
            let mut x = [from.get(simd, 0); LANES];
            for (row, x) in x.iter_mut().enumerate().skip(1) {
                *x = from.get(simd, row);
            }
            butterfly(&mut x);
            if lane + S::F64_LANES <= to.step {
                for (row, &x) in x.iter().enumerate() {
                    to.put(row, x);
                }
            } else if lane < to.step {
                let count = to.step - lane;
                for (row, x) in x.iter().enumerate() {
                    let [re, im] = [to.re.add(row * to.step), to.im.add(row * to.step)];
                    simd.partial_store_f64s(std::slice::from_raw_parts_mut(re, count), x.re.lanes);
                    simd.partial_store_f64s(std::slice::from_raw_parts_mut(im, count), x.im.lanes);
                }
            }
        }
    }
}

/// Mode `k` between the spectrum of a real line and that of its samples taken as complex pairs,
/// from modes `k` and `len - k` of the other. `twiddle` is `exp(-i pi k / len)`.
#[inline(always)]
pub fn untangled<S: Simd>(
    direction: Direction,
    [own, mirror]: [WideComplex<S>; 2],
    twiddle: WideComplex<S>,
) -> WideComplex<S> {
    let (re, im) = (mirror.re, -mirror.im);
    let mirror = WideComplex { re, im };
    let (re, im) = match direction {
        Direction::Forward => (twiddle.im, -twiddle.re),
        Direction::Backward => (twiddle.im, twiddle.re),
    };
    ((own + mirror) + WideComplex { re, im } * (own - mirror)).scaled(re.splat(0.5))
}

/// The same for mode 0, as a matrix on its real and imaginary part.
pub fn untangled_mean(direction: Direction) -> [[f64; 2]; 2] {
    let share = SQRT_2.recip();
    match direction {
        Direction::Forward => [[share, share], [0.0, 0.0]],
        Direction::Backward => [[share, 0.0], [share, 0.0]],
    }
}
