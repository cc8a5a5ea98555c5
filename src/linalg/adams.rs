//! The vector work of an exponential Adams step, mode by mode.
//!
//! Every array is a run of complex fields. A state is a solution followed by its twin.

use super::flow::WideComplex;
use super::simd::{load, store, with_best_simd};
use super::{Pool, Wide};
use pulp::Simd;

/// The most past values that a predictor uses.
pub const MAX_ORDER: usize = 8;

/// Polynomials of degree 0 to `MAX_ORDER + 1` are integrated.
pub const TERMS: usize = MAX_ORDER + 2;

/// Below this modulus of `h L` the moments come from the downward recurrence, which then needs this
/// many terms more to forget its start. Above it the upward one is stable.
const SMALL_EXPONENT: f64 = 3.0;
const EXTRA_TERMS: usize = 20;

const RECIPROCALS: [f64; TERMS + EXTRA_TERMS] = {
    let (mut reciprocals, mut j) = ([0.0; TERMS + EXTRA_TERMS], 1);
    while j < reciprocals.len() {
        reciprocals[j] = 1.0 / j as f64;
        j += 1;
    }
    reciprocals
};

/// Threads share pieces of this many doubles. It is fixed, so that sums do not depend on them.
const PIECE: usize = 2048;

/// A free wave that turns by `angle` in a step errs by about this share of `angle^(order + 1)`, times
/// the coupling. Its neighbours, which turn faster by this factor, drive it too.
const WAVE_ERROR: f64 = 0.03;
const NEIGHBOUR: f64 = 1.25;

/// Squared norms: of the solution, of its distance from the twin, and of the local error; of what
/// the last two differences contribute; of the first correction and of the second; and of the
/// second correction to the distance; and of what the difference before those two contributes.
pub type Sums = [f64; SUMS];
const SUMS: usize = 9;

/// One step's coefficients, for Newton's form of the polynomial through the past values.
#[derive(Clone, Copy)]
pub struct Adams {
    pub fields: usize,
    pub plane_len: usize,
    pub order: usize,
    /// Takes each stored difference to the scale of this step; zero for one that is not known.
    pub rescale: [f64; TERMS],
    /// The coefficient of each power of the elapsed share of the step, in each basis polynomial.
    pub powers: [[f64; TERMS]; TERMS],
}

#[derive(Clone, Copy)]
struct Array {
    start: *mut f64,
    copy_len: usize,
    plane_len: usize,
}

// SAFETY: threads use an `Array` at disjoint modes only.
unsafe impl Sync for Array {}

impl Array {
    #[inline(always)]
    unsafe fn get<S: Simd>(&self, simd: S, copy: usize, at: usize) -> WideComplex<S> {
        // SAFETY: the caller names a copy that `Adams::array` checked, and a place within it.
        unsafe {
            let from = self.start.add(copy * self.copy_len + at);
            let [re, im] = [load::<S>(from), load::<S>(from.add(self.plane_len))];
            WideComplex {
                re: Wide { simd, lanes: re },
                im: Wide { simd, lanes: im },
            }
        }
    }

    #[inline(always)]
    unsafe fn put<S: Simd>(&self, copy: usize, at: usize, value: WideComplex<S>) {
        // SAFETY: as in `get`, of an array that was borrowed mutably.
        unsafe {
            let to = self.start.add(copy * self.copy_len + at);
            store::<S>(to, value.re.lanes);
            store::<S>(to.add(self.plane_len), value.im.lanes);
        }
    }
}

/// Runs the body at each register of modes, with the sums of that piece in `$sums`.
macro_rules! each_mode {
    ($adams:expr, $pool:expr, $pieces:expr, |$simd:ident, $at:ident, $sums:ident $(, $field:ident)?| $body:block) => {{
        let (adams, pieces): (&Adams, &mut Vec<Sums>) = ($adams, $pieces);
        let per_field = adams.plane_len.div_ceil(PIECE);
        pieces.resize(adams.fields * per_field, Sums::default());
        let threads = $pool.threads_for(4 * adams.fields * adams.plane_len);
        let pieces = pieces.iter_mut().enumerate();
        $pool.share(&mut vec![(); threads], pieces, |(), (piece, totals)| {
            let (field, first) = (piece / per_field, piece % per_field * PIECE);
            $(let $field = field;)?
            let start = 2 * field * adams.plane_len;
            let modes = start + first..start + adams.plane_len.min(first + PIECE);
            with_best_simd!(|$simd| Simd::vectorize(
                $simd,
                #[inline(always)]
                || {
                    let zero = Wide {
                        simd: $simd,
                        lanes: $simd.splat_f64s(0.0),
                    };
                    #[allow(unused_mut)]
                    let mut $sums = [zero; SUMS];
                    for $at in modes.step_by(size_of_val(&zero.lanes) / size_of::<f64>()) {
                        // SAFETY: the place lies within a copy, and the body names only copies
                        // that were checked.
                        unsafe { $body }
                    }
                    for (total, sum) in totals.iter_mut().zip($sums) {
                        *total = $simd.reduce_sum_f64s(sum.lanes);
                    }
                }
            ))
        });
    }};
}

impl Adams {
    fn array(&self, values: &[f64], copies: usize) -> Array {
        self.checked(values.as_ptr().cast_mut(), values.len(), copies)
    }

    fn array_mut(&self, values: &mut [f64], copies: usize) -> Array {
        self.checked(values.as_mut_ptr(), values.len(), copies)
    }

    fn checked(&self, start: *mut f64, len: usize, copies: usize) -> Array {
        let copy_len = 2 * self.fields * self.plane_len;
        assert!(copies * copy_len <= len && self.plane_len.is_multiple_of(super::LANES));
        Array {
            start,
            copy_len,
            plane_len: self.plane_len,
        }
    }

    /// Fills `tables` with `exp(h L)`, and then with `h` times the integral over `0 < s < 1` of
    /// `exp(h L (1 - s)) s^j` for as many `j` as it holds.
    pub fn tabulate(&self, symbol: &[f64], h: f64, tables: &mut [f64], pool: &Pool) {
        let count = tables.len() / symbol.len() - 1;
        let (symbol, tables) = (&self.array(symbol, 1), &self.array_mut(tables, count + 1));
        each_mode!(self, pool, &mut Vec::new(), |simd, at, sums| {
            let zero = WideComplex::real(sums[0]);
            let (one, h) = (WideComplex::real(zero.re.splat(1.0)), zero.re.splat(h));
            let z = symbol.get(simd, 0, at).scaled(h);
            let is_small = z.norm_sqr().below(h.splat(SMALL_EXPONENT.powi(2)));
            let (small, inverse) = (z.when(is_small, zero), one.when(is_small, z).recip());
            let (mut rising, mut falling) = (z.exp(), zero);
            tables.put(0, at, rising);
            let any_is_small = h.any(is_small);
            for j in (1..count + EXTRA_TERMS).rev().filter(|_| any_is_small) {
                falling = small.mul_add(falling, one).scaled(h.splat(RECIPROCALS[j]));
                if j <= count {
                    tables.put(j, at, falling);
                }
            }
            for j in 0..count {
                rising = (rising.scaled(h.splat(j.max(1) as f64)) - one) * inverse;
                let moment = tables.get(simd, j + 1, at).when(is_small, rising);
                tables.put(j + 1, at, moment.scaled(h));
            }
        });
    }

    /// Writes the predicted state, the rate that the past values foretell, and the weights of the
    /// corrector and of the next term.
    pub fn predict(
        &self,
        (tables, history, from): (&[f64], &[f64], &[f64]),
        (to, foretold, weights): (&mut [f64], &mut [f64], &mut [f64]),
        pieces: &mut Vec<Sums>,
        pool: &Pool,
    ) {
        let order = self.order.min(MAX_ORDER);
        let (tables, history) = (
            &self.array(tables, order + 3),
            &self.array(history, 2 * order),
        );
        let (from, to) = (&self.array(from, 2), &self.array_mut(to, 2));
        let (foretold, weights) = (&self.array_mut(foretold, 2), &self.array_mut(weights, 2));
        each_mode!(self, pool, pieces, |simd, at, sums| {
            let (zero, decay) = (WideComplex::real(sums[0]), tables.get(simd, 0, at));
            let mut states = [decay * from.get(simd, 0, at), decay * from.get(simd, 1, at)];
            let (mut rates, mut last, mut before) = ([zero; 2], zero, zero);
            let mut moments = [zero; TERMS];
            // Spelled out, so that the moments stay in registers.
            macro_rules! terms {
                ($($term:literal: $($power:literal)*;)*) => {$(
                    if $term < order + 2 {
                        moments[$term] = tables.get(simd, $term + 1, at);
                        (before, last) = (last, zero);
                        $(last = last.plus(self.powers[$term][$power], moments[$power]);)*
                    }
                    if $term < order {
                        let rescale = zero.re.splat(self.rescale[$term]);
                        for copy in 0..2 {
                            let difference = history.get(simd, 2 * $term + copy, at).scaled(rescale);
                            states[copy] = last.mul_add(difference, states[copy]);
                            rates[copy] = rates[copy] + difference;
                        }
                    }
                )*};
            }
            terms!(0: 0; 1: 1; 2: 1 2; 3: 1 2 3; 4: 1 2 3 4; 5: 1 2 3 4 5; 6: 1 2 3 4 5 6;
                7: 1 2 3 4 5 6 7; 8: 1 2 3 4 5 6 7 8; 9: 1 2 3 4 5 6 7 8 9;);
            weights.put(0, at, before);
            weights.put(1, at, last - before);
            for copy in 0..2 {
                to.put(copy, at, states[copy]);
                foretold.put(copy, at, rates[copy]);
            }
        });
    }

    /// Corrects the predicted state by how far its rates are from those foretold.
    pub fn correct(
        &self,
        (weights, rates, foretold): (&[f64], &[f64], &[f64]),
        state: &mut [f64],
        pieces: &mut Vec<Sums>,
        pool: &Pool,
    ) {
        let (weights, rates) = (&self.array(weights, 1), &self.array(rates, 2));
        let (foretold, state) = (&self.array(foretold, 2), &self.array_mut(state, 2));
        each_mode!(self, pool, pieces, |simd, at, _sums| {
            for copy in 0..2 {
                let surprise = rates.get(simd, copy, at) - foretold.get(simd, copy, at);
                let change = weights.get(simd, 0, at) * surprise;
                state.put(copy, at, state.get(simd, copy, at) + change);
            }
        });
    }

    /// The local error is what one more correction, and one more term, would change. The twin is
    /// moved by `margin` times that. What free waves with the amplitude `noise[field]` would
    /// cause in a mode is left out.
    /// Values are multiplied by `unit` before they are squared.
    #[expect(clippy::too_many_arguments, reason = "one pass over all the arrays")]
    pub fn assess(
        &self,
        (weights, history): (&[f64], &[f64]),
        (predicted, corrected): (&[f64], &[f64]),
        (symbol, h, noise): (&[f64], f64, &[f64]),
        (margin, unit): (f64, f64),
        state: &mut [f64],
        pieces: &mut Vec<Sums>,
        pool: &Pool,
    ) {
        let order = self.order.min(MAX_ORDER);
        let (weights, history) = (&self.array(weights, 2), &self.array(history, 2 * order + 2));
        let (predicted, corrected) = (&self.array(predicted, 2), &self.array(corrected, 2));
        let (symbol, state) = (&self.array(symbol, 1), &self.array_mut(state, 2));
        each_mode!(self, pool, pieces, |simd, at, sums, field| {
            let rate = corrected.get(simd, 0, at);
            let (mut earlier, mut before, mut last) = (rate, rate, rate);
            for term in 0..=order {
                (earlier, before) = (before, last);
                last = last.plus(-self.rescale[term], history.get(simd, 2 * term, at));
            }
            let weight = weights.get(simd, 0, at);
            let again = weight * (rate - predicted.get(simd, 0, at));
            let error = again + weights.get(simd, 1, at) * last;
            let angle = symbol.get(simd, 0, at).im.abs() * (NEIGHBOUR * h);
            let (angle, zero) = (angle.at_most(angle.splat(2.0)), angle.splat(0.0));
            let mut explained = angle.splat(WAVE_ERROR * noise[field] * unit);
            for _ in 0..=order {
                explained = explained * angle;
            }
            let size = error.scaled(zero.splat(unit)).norm_sqr().sqrt() + f64::MIN_POSITIVE;
            let counted = (size - explained).at_least(zero) / size;
            let (error, counted) = (error.scaled(counted), weight.scaled(counted));
            let (value, twin) = (
                state.get(simd, 0, at),
                state.get(simd, 1, at).plus(margin, error),
            );
            state.put(1, at, twin);
            let strain = weight * (corrected.get(simd, 1, at) - predicted.get(simd, 1, at)) - again;
            let (distance, first) = (twin - value, weight * before);
            let measured = [
                value,
                distance,
                error,
                counted * before,
                counted * last,
                first,
                again,
                strain,
                counted * earlier,
            ];
            for index in 0..SUMS {
                sums[index] = sums[index] + measured[index].scaled(rate.re.splat(unit)).norm_sqr();
            }
        });
    }

    /// Takes the new rates into the first `count` differences.
    pub fn remember(
        &self,
        rates: &[f64],
        (count, history): (usize, &mut [f64]),
        pieces: &mut Vec<Sums>,
        pool: &Pool,
    ) {
        let (rates, history) = (&self.array(rates, 2), &self.array_mut(history, 2 * count));
        each_mode!(self, pool, pieces, |simd, at, _sums| {
            for copy in 0..2 {
                let mut difference = rates.get(simd, copy, at);
                for term in 0..count {
                    let old = history.get(simd, 2 * term + copy, at);
                    history.put(2 * term + copy, at, difference);
                    difference = difference.plus(-self.rescale[term], old);
                }
            }
        });
    }
}
