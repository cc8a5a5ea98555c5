//! Initial data with its wavenumbers beyond a band taken out, as a Fourier series on a box.

use super::quadrature::add_integrals;
use super::support::Support;
use super::waves::{BATCH, Waves, kernel_reach};
use crate::equation::InitialData;
use crate::error::{Result, fail};
use crate::field::{Basis, Shape};
use crate::linalg::{large, padded};
use crate::space::hermite::{Axis, Frame};
use crate::space::{GridAxis, Kind, Space};
use crate::surroundings::Surroundings;

/// What the filter cuts from the norm is put back between this share of its bands and the whole,
/// with a gain of at most the second number.
const LOWER_BANDS: f64 = 0.75;
const MOST_GAIN: f64 = 3.0;

/// A loss below this many times the goal may be an error of the quadrature.
const LEAST_LOSS: f64 = 10.0;

pub struct Filter<'a> {
    /// A wavenumber for each axis.
    pub bands: &'a [f64],
    /// How exactly all that lies well below them is kept.
    pub goal: f64,
    /// An equation that normalises its solution hands the norm of the waves that die to those that
    /// stay. Its data must keep that norm, or the error falls only as the loss does.
    pub keeps_norm: bool,
}

pub struct Smoothed {
    waves: Vec<Waves>,
    is_periodic: Vec<bool>,
    sums: Vec<f64>,
}

impl Smoothed {
    pub fn new(
        data: &mut InitialData,
        (t, hints): (f64, &[Option<Axis>]),
        filter: &Filter<'_>,
        around: Surroundings<'_>,
    ) -> Result<Self> {
        let (bands, goal) = (filter.bands, filter.goal);
        let lowest = if filter.keeps_norm { LOWER_BANDS } else { 1.0 };
        let mut pieces = Vec::new();
        for piece in &mut data.pieces {
            let support = Support::of(piece, (t, hints), goal, around)?;
            pieces.extend(support.map(|support| (piece, support)));
        }
        if pieces.is_empty() {
            fail!(NotFound, "the initial data is zero wherever it was sampled");
        }
        let settings = around.settings;
        let ends = |(axis, band): (usize, &f64)| match settings.period[axis] {
            0.0 => {
                let each = pieces.iter().map(|(_, support)| support.ends[axis]);
                let [from, to] = each.fold([f64::MAX, f64::MIN], |a, b| {
                    [a[0].min(b[0]), a[1].max(b[1])]
                });
                let reach = kernel_reach(goal) / (lowest * band);
                [from - reach, to + reach]
            }
            period => [-0.5, 0.5].map(|by| settings.period_center[axis] + by * period),
        };
        let ends = Vec::from_iter(bands.iter().enumerate().map(ends));
        let axes = || ends.iter().zip(bands);
        check_counts(
            axes().map(|(&ends, &band)| Waves::count(ends, band)),
            around,
        )?;
        let waves = Vec::from_iter(axes().map(|(&ends, &band)| Waves::new(ends, band, goal)));
        let shape = Shape::new(waves.iter().map(Waves::len), around.names.layout());
        let mut sums = large::zeros(shape.host_len());
        for (piece, support) in &mut pieces {
            add_integrals(
                (piece, support),
                (t, goal),
                (&waves, false),
                &mut sums,
                around.pool,
            )?;
        }
        let is_periodic = (0..bands.len()).map(|axis| settings.period[axis] > 0.0);
        let mut smoothed = Smoothed {
            waves,
            is_periodic: is_periodic.collect(),
            sums,
        };
        if let [(piece, support)] = &mut pieces[..]
            && filter.keeps_norm
        {
            let constant =
                |&[from, to]: &[f64; 2]| Waves::new([from, to], (to - from).recip(), goal);
            let constants = Vec::from_iter(ends.iter().map(constant));
            let mut squares =
                vec![0.0; Shape::new(constants.iter().map(Waves::len), shape.layout).host_len()];
            add_integrals(
                (piece, support),
                (t, goal),
                (&constants, true),
                &mut squares,
                around.pool,
            )?;
            let rows = shape.layout.members * shape.layout.parts();
            let units = support
                .peaks
                .iter()
                .flat_map(|&peak| std::iter::repeat_n(peak, rows));
            smoothed.restore_norms(&Vec::from_iter(squares.into_iter().zip(units)), goal);
        }
        Ok(smoothed)
    }

    /// Raises the shortest waves of each row until it has the `wanted` integral of its square, which
    /// is in the unit beside it.
    fn restore_norms(&mut self, wanted: &[(f64, f64)], goal: f64) {
        let count = self.sums.len() / wanted.len();
        let (mut weights, mut kept) = (vec![1.0; count], vec![1.0; count]);
        let mut stride = 1;
        for waves in &self.waves {
            let narrower = waves.narrowing(LOWER_BANDS, goal);
            for (place, (weight, kept)) in weights.iter_mut().zip(&mut kept).enumerate() {
                let index = place / stride % waves.len();
                *weight *= waves.weight(index);
                *kept *= narrower[index / 2];
            }
            stride *= waves.len();
        }
        for (row, &(square, unit)) in wanted.iter().enumerate().filter(|(_, own)| own.1 > 0.0) {
            // The square is a quadratic in the gain.
            let mut terms = [0.0; 3];
            let sums = self.sums[row..].iter().step_by(wanted.len());
            for ((sum, weight), kept) in sums.zip(&weights).zip(&kept) {
                let own = weight * (sum / unit).powi(2);
                terms = [0, 1, 2].map(|n| terms[n] + own * (1.0 - kept).powi(n as i32));
            }
            let lost = square - terms[0];
            if lost > LEAST_LOSS * goal * square {
                let gain = lost / (terms[1] + (terms[1].powi(2) + lost * terms[2]).sqrt());
                let sums = self.sums[row..].iter_mut().step_by(wanted.len());
                (sums.zip(&kept))
                    .for_each(|(sum, kept)| *sum *= 1.0 + gain.min(MOST_GAIN) * (1.0 - kept));
            }
        }
    }

    /// Refuses bands that are so many `times` as wide, if no grid within the limits could hold them.
    pub fn check_room(&self, times: f64, around: Surroundings<'_>) -> Result<()> {
        check_counts(
            self.waves.iter().map(|own| times * own.len() as f64),
            around,
        )
    }

    /// Hermite axes that reach as far, in position and in wavenumber.
    pub fn basis(&self) -> Basis {
        let axis = |waves: &Waves| Axis {
            order: (0.25 * waves.length * waves.band) as usize,
            frame: Frame {
                center: waves.center,
                scale: (2.0 * waves.band).sqrt() / waves.length.sqrt(),
                ..Frame::default()
            },
        };
        self.waves.iter().map(axis).collect()
    }

    /// As `Sampler::on_grid`.
    pub fn on_grid(&self, axes: &[&[f64]], out: &mut [f64]) {
        // Each pass sums over the slowest index, and makes its nodes the fastest.
        let mut sums = large::copy(&self.sums);
        for (axis, (waves, nodes)) in self.waves.iter().zip(axes).enumerate().rev() {
            let mut batch = large::filled([0.0; BATCH], sums.len() / waves.len());
            let row_len = if axis == 0 {
                padded(nodes.len())
            } else {
                nodes.len()
            };
            let mut next = large::zeros(batch.len() * row_len);
            for (first, nodes) in (0..).step_by(BATCH).zip(nodes.chunks(BATCH)) {
                let places = std::array::from_fn(|at| nodes[at % nodes.len()]);
                let is_inside = |x: f64| (x - waves.center).abs() < 0.5 * waves.length;
                let weights = places.map(|x| f64::from(self.is_periodic[axis] || is_inside(x)));
                waves.synthesise(&places, &weights, &sums, &mut batch);
                for (row, values) in next.chunks_mut(row_len).zip(&batch) {
                    row[first..][..nodes.len()].copy_from_slice(&values[..nodes.len()]);
                }
            }
            sums = next;
        }
        out[..sums.len()].copy_from_slice(&sums);
    }
}

fn check_counts(counts: impl Iterator<Item = f64>, around: Surroundings<'_>) -> Result<()> {
    let axis = |count: f64| GridAxis {
        kind: Kind::Window,
        points: count.min(1e9) as usize,
        ..GridAxis::default()
    };
    let space: Space = counts.map(axis).collect();
    (around.limits).check_grid(&space, around.names.layout(), false)
}
