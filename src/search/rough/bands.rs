//! A first guess at the wavenumbers of rough data that still matter at a later time.

use super::breaks::along_line;
use super::support::Support;
use super::waves::{HALF_POINT, kernel_reach};
use crate::equation::{Formula, InitialData, Model, Piece, compile_ripple};
use crate::error::{Result, fail};
use crate::field::{Sampler, Shape};
use crate::linalg::large;
use crate::search::gauge::{Point, quasi_random};
use crate::space::hermite::Axis;
use crate::surroundings::Surroundings;
use num_complex::Complex64;
use std::f64::consts::TAU;

/// Samples on a line for its spectrum, of which the lower half is trusted.
const LINE: usize = 8192;

/// Of features, of scattered points and of members, so many are looked at.
const FEW: usize = 4;

/// Unknowns whose ripples are looked at.
const MOST_UNKNOWNS: usize = 16;

/// Times at which an equation that changes is looked at.
const MOMENTS: usize = 8;

/// Wavenumbers are tried from the first down to its inverse, by the second factor, and at first so
/// many of those at once.
const HIGHEST: f64 = 1e30;
const RATIO: f64 = 1.1;
const STRIDE: i32 = 8;

/// A band is this many times the highest wavenumber that matters: `1 / sqrt(0.6^2 - 0.4^2)` makes
/// the filter's error, damped by a diffusion, as small as what lies beyond that wavenumber.
const ROOM: f64 = 2.24;

/// The share of the tolerance that may lie beyond that wavenumber.
const SHARE: f64 = 0.05;

/// What lies beyond each wavenumber along one axis, as a share of a field's norm.
struct Tail {
    length: f64,
    /// By multiple of `2 pi / length`. Empty for a point mass, which has all wavenumbers alike.
    shares: Vec<f64>,
}

/// How a ripple changes: on the data's level, and where the data is zero.
struct Ripples<'a> {
    /// For each level, at each moment.
    formulas: Vec<Formula>,
    moments: usize,
    /// All x, then all y.
    points: &'a [f64],
    around: Surroundings<'a>,
}

/// The band for each axis, for data at `t0` that `equation` takes to `t1`. `None` if that damps
/// no ripple of some rough unknown.
pub fn first_bands(
    (data, hints): (&mut InitialData, &[Option<Axis>]),
    (equation, model): (&str, &Model),
    ([t0, t1], goal): ([f64; 2], f64),
    around: Surroundings<'_>,
) -> Result<Option<Vec<f64>>> {
    let (names, least) = (around.names, SHARE * around.settings.tolerance);
    let (dimension, fields) = (names.coordinates.len(), names.unknowns.len());
    let mut pieces = Vec::new();
    for piece in &mut data.pieces {
        let support = Support::of(piece, (t0, hints), goal, around)?;
        pieces.extend(support.map(|support| (piece, places_in(&support), support)));
    }
    if pieces.is_empty() {
        fail!(NotFound, "the initial data is zero wherever it was sampled");
    }
    let moments = if model.steady { 1 } else { MOMENTS };
    let places = Vec::from_iter(pieces.iter().flat_map(|piece| piece.1.iter().copied()));
    let points = (0..dimension).flat_map(|axis| places.iter().map(move |place| place[axis]));
    let points = Vec::from_iter(points);
    let peak = |field: usize| (pieces.iter()).fold(0.0, |peak, own| own.2.peaks[field].max(peak));
    let levels = [0.5, 0.0].map(|share| Vec::from_iter((0..fields).map(|f| share * peak(f))));

    let (mut bands, mut is_any_damped) = (vec![0.0_f64; dimension], false);
    for field in (0..fields)
        .filter(|&f| levels[0][f] > 0.0)
        .take(MOST_UNKNOWNS)
    {
        let (mut is_damped, mut is_rough) = (false, false);
        for (axis, band) in bands.iter_mut().enumerate() {
            let mut tails = Vec::new();
            for (piece, places, support) in pieces.iter_mut().filter(|own| own.2.peaks[field] > 0.0)
            {
                tails.push(Tail::of(
                    (piece, t0),
                    (field, axis),
                    (places, support),
                    around,
                )?);
            }
            let tail = |k: f64| tails.iter().fold(0.0, |most, tail| tail.at(k).max(most));
            let length = tails.iter().fold(0.0, |most, tail| tail.length.max(most));
            let mut ripples = Ripples {
                formulas: Vec::new(),
                moments,
                points: &points,
                around,
            };
            for levels in &levels {
                for moment in 0..moments {
                    let t = t0 + (t1 - t0) * (moment as f64 + 0.5) / moments as f64;
                    let formula = compile_ripple((names, equation), (levels, t), (field, axis))?;
                    ripples.formulas.extend(formula);
                }
            }
            let at_rest = ripples.rates(0.0)?;
            let damps = (t1 - t0) * ripples.damping(HIGHEST, &at_rest)? > -least.ln();
            let is_resolved = tails.iter().all(|tail| tail.is_resolved(least));
            (is_damped, is_rough) = (is_damped || damps, is_rough || !is_resolved);
            if !damps && !is_resolved {
                // Transport may yet turn it towards an axis with diffusion.
                *band = band.max(
                    Some(kernel_reach(goal) / length)
                        .filter(|k| k.is_finite())
                        .unwrap_or(0.0),
                );
                continue;
            }
            let lasting = highest(|k| {
                let damping = ripples.damping(k, &at_rest)?.max(0.0);
                Ok(tail(k) * (-damping * (t1 - t0)).exp() > least)
            })?;
            *band = band.max(ROOM * lasting);
            if !model.linear {
                // While a ripple dies, its square feeds the long waves.
                let coupling = ripples.coupling(TAU / length)?;
                let feeding = highest(|k| {
                    let life = ripples.damping(k, &at_rest)?.max(0.0).recip().min(t1 - t0);
                    Ok(tail(k).powi(2) * coupling * life > least / SHARE)
                })?;
                *band = band.max(feeding / HALF_POINT);
            }
        }
        if is_rough && !is_damped {
            return Ok(None);
        }
        is_any_damped |= is_damped;
    }
    let widest = bands.iter().copied().fold(0.0, f64::max);
    (bands.iter_mut().filter(|band| **band == 0.0)).for_each(|band| *band = widest);
    Ok((is_any_damped && widest > 0.0).then_some(bands))
}

/// The highest wavenumber that `matters`, or 0.
fn highest(mut matters: impl FnMut(f64) -> Result<bool>) -> Result<f64> {
    let mut k = HIGHEST;
    for ratio in [RATIO.powi(STRIDE), RATIO] {
        while !matters(k / ratio)? {
            k /= ratio;
            if k < HIGHEST.recip() {
                return Ok(0.0);
            }
        }
    }
    Ok(k)
}

/// A few points where the data is.
fn places_in(support: &Support) -> Vec<Point> {
    let within = |point: Point| -> Point {
        std::array::from_fn(|axis| {
            point[axis]
                .max(support.ends[axis][0])
                .min(support.ends[axis][1])
        })
    };
    let scattered = (0..FEW as u64).map(quasi_random).map(|shares| {
        std::array::from_fn(|axis| {
            let [from, to] = support.ends[axis];
            from + (0.25 + 0.5 * shares[axis]) * (to - from)
        })
    });
    let centers = support.features.iter().take(FEW).map(|own| own.center);
    let mut places = Vec::from_iter(centers.chain(scattered).map(within));
    places.dedup();
    places
}

impl Tail {
    /// From the lines through `places`.
    fn of(
        (piece, t): (&mut Piece, f64),
        (field, axis): (usize, usize),
        (places, support): (&[Point], &Support),
        around: Surroundings<'_>,
    ) -> Result<Self> {
        let [from, to] = support.ends[axis];
        let (length, mut shares) = (to - from, Vec::new());
        if piece.pins[axis].is_some() {
            return Ok(Tail { length, shares });
        }
        let data = &mut piece.formula.at(t, around.pool);
        let shape = Shape::new([LINE], data.layout());
        around.limits.check_memory(shape, 1.0)?;
        let nodes =
            Vec::from_iter((0..LINE).map(|j| from + length * (j as f64 + 0.4) / LINE as f64));
        let fft = rustfft::FftPlanner::new().plan_fft_forward(LINE);
        shares.resize(LINE / 2 + 1, 0.0);
        let lines = if data.dimension() == 1 {
            1
        } else {
            places.len()
        };
        for place in &places[..lines] {
            let values = along_line(data, (place, axis, &nodes), false)?;
            let rows = values[field * shape.field_len()..][..shape.field_len()].chunks(LINE);
            for row in rows.step_by(shape.layout.members.div_ceil(FEW)) {
                let scaled = row.iter().map(|value| value / support.peaks[field]);
                let mut line = Vec::from_iter(scaled.map(Complex64::from));
                fft.process(&mut line);
                (shares.iter_mut().zip(&line)).for_each(|(sum, wave)| *sum += wave.norm_sqr());
            }
        }
        (1..shares.len())
            .rev()
            .for_each(|j| shares[j - 1] += shares[j]);
        // What is too thin for the lines to show is as good as a point mass.
        let total = shares[0];
        shares.truncate(if total > 0.0 { LINE / 4 } else { 0 });
        (shares.iter_mut()).for_each(|share| *share = (*share / total).sqrt());
        Ok(Tail { length, shares })
    }

    fn is_resolved(&self, least: f64) -> bool {
        self.shares.last().is_some_and(|&share| share < least)
    }

    /// Beyond the table, the tail falls as that of a jump.
    fn at(&self, k: f64) -> f64 {
        let place = k * self.length / TAU;
        let beyond = |last: &f64| last * (self.shares.len() as f64 / place).sqrt();
        let known = self.shares.get(place as usize).copied();
        known.or(self.shares.last().map(beyond)).unwrap_or(1.0)
    }
}

impl Ripples<'_> {
    /// The rates of growth and of drift for each formula, member and point.
    fn rates(&mut self, k: f64) -> Result<Vec<[f64; 2]>> {
        let count = self.points.len() / self.around.names.coordinates.len();
        let mut rates = Vec::new();
        for formula in &mut self.formulas {
            let mut sampler = formula.at(k, self.around.pool);
            let shape = Shape::new([count], sampler.layout());
            let mut values = large::zeros(shape.len());
            sampler.at_points(count, self.points, true, &mut values)?;
            let places = (0..shape.plane_len()).filter(|at| at % shape.row_len() < count);
            rates.extend(places.map(|at| [values[at], values[shape.field_len() + at]]));
        }
        Ok(rates)
    }

    /// How much faster than a constant a ripple fades, where it fades least, on average over time.
    fn damping(&mut self, k: f64, at_rest: &[[f64; 2]]) -> Result<f64> {
        let rates = self.rates(k)?;
        let mut least = vec![f64::NAN; self.moments];
        for (at, (rate, rest)) in rates.iter().zip(at_rest).enumerate() {
            let moment = at * self.formulas.len() / rates.len() % self.moments;
            least[moment] = least[moment].min(rest[0] - rate[0]);
        }
        Ok(least.iter().filter(|rate| !rate.is_nan()).sum::<f64>() / self.moments as f64)
    }

    /// The most that the data's level changes the rate of a ripple.
    fn coupling(&mut self, k: f64) -> Result<f64> {
        let rates = self.rates(k)?;
        let (on_data, on_zero) = rates.split_at(rates.len() / 2);
        let each = (on_data.iter().zip(on_zero)).map(|(a, b)| (a[0] - b[0]).hypot(a[1] - b[1]));
        Ok(each.filter(|rate| rate.is_finite()).fold(0.0, f64::max))
    }
}
