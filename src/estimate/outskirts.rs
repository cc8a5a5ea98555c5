//! What was dropped outside a space, and may be growing there faster than the solution.
//!
//! No probe or twin lives out there. But the solution is all but zero, so the equation's
//! linearisation about zero tells the fastest growth at each place and wavenumber.

use crate::archive::Archive;
use crate::equation::FarField;
use crate::error::Result;
use crate::field::{MAX_DIMENSION, MultiIndex};
use crate::linalg::{large, padded};
use nalgebra::{DMatrix, Schur};
use num_complex::Complex64;
use std::ops::Range;

/// About this share of a run's goal is dropped at the edges of its space.
const DROPPED_SHARE: f64 = 0.2;

/// Places are probed at multiples of the reach: so many even ones inside, and these from the edge outwards.
const INNER_RUNGS: u32 = 20;
const RUNGS: [f64; 16] = [
    0.85, 1.0, 1.15, 1.3, 1.5, 1.75, 2.0, 2.3, 2.7, 3.2, 4.0, 5.0, 7.0, 12.0, 30.0, 200.0,
];

/// Wavenumbers go up in this many steps of this ratio, and start this many below the bandwidth.
const LADDER: (i32, f64, i32) = (64, 1.12, 28);

/// Landmarks of an axis that are probed.
const MOST_LANDMARKS: usize = 16;

/// With more unknowns than this, Gershgorin's bound stands in for the eigenvalues.
const MOST_UNKNOWNS: usize = 12;

/// Rates that differ by less than this share are equal.
const ROUNDING: f64 = 1e-6;

/// The part of an axis in which the growth of errors is measured.
#[derive(Clone, Copy, Default)]
pub struct Core {
    /// Where the solution is strongest.
    pub bulk: f64,
    pub center: f64,
    /// Zero if the axis has no outside.
    pub reach: f64,
    pub wavenumber: f64,
    pub bandwidth: f64,
}

/// The fastest rates of growth: any outside; one there that errors inside do not show; and by how
/// much that of any place inside exceeds that of the bulk, if the equation is linear and for any.
pub type Rates = [f64; 4];

/// Stands for no rate at all.
pub const NO_RATE: f64 = f64::MIN;

/// The factor by which something outside may have gained on the solution: now, and at most.
#[derive(Clone, Copy, Default)]
struct Gain {
    now: f64,
    most: f64,
}

#[derive(Clone, Copy, Default)]
pub struct Outskirts {
    /// For each of the `Rates`.
    gains: [Gain; 4],
    /// The relative norm that was dropped.
    dropped: f64,
    /// At the last look: the time, the solution's norm and the number of steps.
    time: f64,
    norm: f64,
    steps: u64,
}

impl Outskirts {
    /// What each gain amplifies: rounding errors, which no twin follows, and what was dropped.
    fn seeds(&self) -> [f64; 3] {
        [f64::EPSILON, self.dropped, self.dropped]
    }

    /// The relative error that this may have caused.
    pub fn exposure(&self) -> f64 {
        let each = self.gains.iter().zip(self.seeds());
        each.map(|(gain, seed)| seed * (gain.most - 1.0))
            .fold(0.0, f64::max)
    }

    /// The most that any tail can have gained on the solution.
    pub fn seen_gain(&self) -> f64 {
        self.gains[0].most.max(self.gains[3].most)
    }

    /// Takes what a comparison has shown the error to be at most.
    pub fn settle(&mut self, measured: f64) {
        let seeds = self.seeds();
        for (gain, seed) in self.gains.iter_mut().zip(seeds) {
            gain.most = gain.most.min(1.0 + measured / seed);
            gain.now = gain.now.min(gain.most);
        }
    }

    pub fn is_due(&self, steps: u64, is_steady: bool) -> bool {
        self.dropped == 0.0 || !is_steady || steps >= self.steps + 2 + self.steps / 8
    }

    /// Notes the `rates` since the last look.
    pub fn note(&mut self, rates: Rates, (time, steps): (f64, u64), norm: f64, goal: f64) {
        let decay = self.norm / norm;
        for ((gain, rate), decay) in self
            .gains
            .iter_mut()
            .zip(rates)
            .zip([decay, decay, 1.0, 1.0])
        {
            if rate > NO_RATE && self.norm > 0.0 && norm > 0.0 {
                gain.now *= (rate * (time - self.time)).exp() * decay;
            }
            gain.now = gain.now.clamp(1.0, 1e200);
            gain.most = gain.most.max(gain.now);
        }
        self.dropped = self.dropped.max(DROPPED_SHARE * goal);
        (self.time, self.norm, self.steps) = (time, norm, steps);
    }

    pub fn persist(&mut self, archive: &mut Archive<'_>) -> Result<()> {
        let gains = self
            .gains
            .iter_mut()
            .flat_map(|gain| [&mut gain.now, &mut gain.most]);
        for value in gains.chain([&mut self.dropped, &mut self.time, &mut self.norm]) {
            archive.finite("outskirts", std::slice::from_mut(value))?;
        }
        archive.count("outskirts.steps", &mut self.steps)
    }
}

/// The coefficients of a far field at a list of places.
struct Symbols<'a> {
    far: &'a FarField,
    values: Vec<f64>,
    /// Doubles in a plane, and planes in a value.
    plane: usize,
    parts: usize,
    matrix: DMatrix<Complex64>,
    /// The places above its diagonal that a coupling, or its mirror image, fills.
    pairs: Vec<(usize, usize)>,
    spreads: Vec<f64>,
}

/// The growth outside `cores`. Where the solution changes the rates, errors inside show it only if
/// their measure `sees_edges`.
pub fn growth_outside(
    far: &mut FarField,
    cores: &[Core],
    (t, integrals): (f64, &[Complex64]),
    sees_edges: bool,
) -> Result<Rates> {
    let (places, inner) = places(far, cores, t, sees_edges);
    let (count, layout) = (places.len(), far.coefficients.layout());
    let points = Vec::from_iter(
        (0..cores.len()).flat_map(|axis| places.iter().map(move |place| place[axis])),
    );
    let plane = padded(count) * layout.members;
    let mut values = large::zeros(plane * layout.planes());
    (far.coefficients).at_points(t, count, &points, integrals, true, &[], &mut values)?;
    let unknowns = layout.fields - far.couplings.len();
    let ends = far
        .couplings
        .iter()
        .map(|own| (own.target.min(own.field), own.target.max(own.field)));
    let mut pairs = Vec::from_iter(ends.filter(|(row, column)| row != column));
    pairs.sort_unstable();
    pairs.dedup();
    let mut symbols = Symbols {
        pairs,
        spreads: vec![0.0; unknowns],
        far,
        values,
        plane,
        parts: layout.parts(),
        matrix: DMatrix::zeros(unknowns, unknowns),
    };
    let mut fastest = [NO_RATE; 4];
    for first in (0..layout.members).map(|member| member * padded(count)) {
        fastest[3] = fastest[3].max(symbols.contrast(first..first + inner).min(1e300));
        let in_place = symbols.in_position(cores, first, inner..count, sees_edges);
        let in_band = symbols.in_wavenumber(cores, first, sees_edges);
        for (rate, is_seen) in [in_place, in_band].into_iter().flatten() {
            let counted = &mut fastest[..if is_seen { 1 } else { 2 }];
            counted
                .iter_mut()
                .for_each(|most| *most = most.max(rate.clamp(-1e300, 1e300)));
        }
    }
    // With nothing to saturate it, the faint part there decides the end, and no guard band watches it.
    if far.is_linear {
        fastest[2] = fastest[3];
    }
    Ok(fastest)
}

/// The bulk, more places inside if they are `wanted`, and then those outside. Also gives where those begin.
fn places(
    far: &mut FarField,
    cores: &[Core],
    t: f64,
    wanted: bool,
) -> (Vec<[f64; MAX_DIMENSION]>, usize) {
    let middle: [f64; MAX_DIMENSION] =
        std::array::from_fn(|axis| cores.get(axis).map_or(0.0, |core| core.bulk));
    let open = || (0..cores.len()).filter(|&axis| cores[axis].reach > 0.0);
    let (mut places, has_calls) = (vec![middle], far.has_calls);
    if far.is_even {
        places.extend(open().next().map(|axis| {
            let mut place = middle;
            place[axis] = cores[axis].center + RUNGS[0] * cores[axis].reach;
            place
        }));
        return (places, 1);
    }
    let mut marks: [Vec<f64>; MAX_DIMENSION] = Default::default();
    open()
        .filter(|_| !has_calls)
        .for_each(|axis| far.coefficients.landmarks(t, axis, &mut marks[axis]));
    let turns = marks.iter().map(Vec::len).max().unwrap_or(0);
    let landmark = |turn: usize| -> [f64; MAX_DIMENSION] {
        std::array::from_fn(|axis| {
            *marks[axis]
                .get(turn)
                .or(marks[axis].last())
                .unwrap_or(&middle[axis])
        })
    };
    let is_outside = |place: &[f64; MAX_DIMENSION]| {
        open().any(|axis| (place[axis] - cores[axis].center).abs() > cores[axis].reach)
    };
    let landmarks = || (0..turns.min(MOST_LANDMARKS)).map(landmark);
    let add_rung = |places: &mut Vec<_>, rung: f64| {
        for (first, second) in
            open().flat_map(|a| open().filter(move |&b| b >= a).map(move |b| (a, b)))
        {
            let sides = [(1.0, 1.0), (-1.0, -1.0), (1.0, -1.0), (-1.0, 1.0)];
            for (one, other) in &sides[..if first == second { 2 } else { 4 }] {
                let mut place = middle;
                place[first] = cores[first].center + one * rung * cores[first].reach;
                place[second] = cores[second].center + other * rung * cores[second].reach;
                places.push(place);
            }
        }
    };
    if wanted {
        let rung = |index: u32| RUNGS[0] * (f64::from(index) + 0.5) / f64::from(INNER_RUNGS);
        (0..INNER_RUNGS).for_each(|index| add_rung(&mut places, rung(index)));
        places.extend(landmarks().filter(|place| !is_outside(place)));
    }
    let inner = places.len();
    for &rung in &RUNGS[..if has_calls { 1 } else { RUNGS.len() }] {
        add_rung(&mut places, rung);
    }
    places.extend(landmarks().filter(is_outside));
    (places, inner)
}

fn exceeds(outside: f64, inside: f64) -> bool {
    outside > f64::NEG_INFINITY
        && (inside == f64::NEG_INFINITY || outside - inside > ROUNDING * inside.abs())
}

impl Symbols<'_> {
    /// By how much the fastest of these places outgrows the first, in the form where that is least.
    fn contrast(&mut self, places: Range<usize>) -> f64 {
        let still = [0.0; MAX_DIMENSION];
        let [peak, total] = [false, true].map(|as_fluxes| {
            let rates = places
                .clone()
                .map(|place| self.rate(place, &still, as_fluxes));
            rates.fold(f64::NEG_INFINITY, f64::max) - self.rate(places.start, &still, as_fluxes)
        });
        peak.min(total).max(0.0)
    }

    fn in_position(
        &mut self,
        cores: &[Core],
        first: usize,
        outside: Range<usize>,
        sees_edges: bool,
    ) -> Option<(f64, bool)> {
        let still = [0.0; MAX_DIMENSION];
        // Transport moves what is there, and amplifies it in one norm or another. So the lesser of
        // the bounds on the peak and on the total counts.
        let mut fastest = |as_fluxes: bool, places: Range<usize>| {
            let rates =
                places.map(|place| (self.rate(first + place, &still, as_fluxes), first + place));
            rates.fold((f64::NEG_INFINITY, first), |best, next| {
                if next.0 > best.0 { next } else { best }
            })
        };
        let forms = [false, true].map(|as_fluxes| (fastest(as_fluxes, outside.clone()), as_fluxes));
        let ((outside, place), as_fluxes) = forms[usize::from(forms[1].0.0 < forms[0].0.0)];
        let (inside, inner_place) = fastest(as_fluxes, 0..1);
        let mut with_waves = |rate: f64, place: usize| {
            rate + self.along_ladder(cores, place, f64::INFINITY).0
                - self.rate(place, &still, false)
        };
        if outside == f64::NEG_INFINITY {
            return None;
        }
        let (outside, inside) = (with_waves(outside, place), with_waves(inside, inner_place));
        let is_seen = (sees_edges || self.far.is_linear) && !exceeds(outside, inside);
        // Under transport and diffusion alone, a tail fades as the rest does.
        let is_uniform =
            self.far.is_linear && is_seen && !exceeds(inside, outside) && inside <= 0.0;
        (!is_uniform).then_some((outside, is_seen))
    }

    fn in_wavenumber(
        &mut self,
        cores: &[Core],
        place: usize,
        sees_edges: bool,
    ) -> Option<(f64, bool)> {
        let (inside, outside) = self.along_ladder(cores, place, if sees_edges { 1.0 } else { 0.7 });
        exceeds(outside, inside).then_some((outside, false))
    }

    /// The fastest growth at wavenumbers within this share of the band, and at those beyond.
    fn along_ladder(&mut self, cores: &[Core], place: usize, share: f64) -> (f64, f64) {
        let mut rates = [
            self.rate(place, &[0.0; MAX_DIMENSION], false),
            f64::NEG_INFINITY,
        ];
        let order = |derivative: MultiIndex| derivative.iter().sum::<u8>();
        // One real diffusion, or none, is fastest at zero.
        let is_plain = self.matrix.nrows() == 1
            && self
                .far
                .couplings
                .iter()
                .enumerate()
                .all(|(index, coupling)| {
                    let turned = self.value(index, place)
                        * Complex64::I.powu(order(coupling.derivative).into());
                    let is_diffusion =
                        coupling.derivative.contains(&2) && order(coupling.derivative) == 2;
                    order(coupling.derivative) == 0
                        || turned.re == 0.0
                        || is_diffusion && turned.re < 0.0
                });
        let (rungs, ratio, below) = LADDER;
        for (axis, core) in cores.iter().enumerate().filter(|_| !is_plain) {
            let sides = &[1.0, -1.0][..self.parts];
            for (rung, side) in
                (0..rungs).flat_map(|rung| sides.iter().map(move |side| (rung, side)))
            {
                let (multiple, mut k) = (ratio.powi(rung - below), [0.0; MAX_DIMENSION]);
                k[axis] = core.wavenumber + side * multiple * core.bandwidth;
                let most = &mut rates[usize::from(multiple > share)];
                *most = most.max(self.rate(place, &k, false));
            }
        }
        (rates[0], rates[1])
    }

    fn value(&self, index: usize, place: usize) -> Complex64 {
        let part = |part: usize| self.values[(index * self.parts + part) * self.plane + place];
        Complex64::new(part(0), if self.parts > 1 { part(1) } else { 0.0 })
    }

    /// The largest real part of an eigenvalue of the symbol. NaN where a formula has no value.
    fn rate(&mut self, place: usize, k: &[f64; MAX_DIMENSION], as_fluxes: bool) -> f64 {
        let (couplings, unknowns) = (&self.far.couplings, self.matrix.nrows());
        if unknowns == 1 && k.iter().all(|&k| k == 0.0) {
            let still = (0..couplings.len())
                .filter(|&index| couplings[index].derivative == MultiIndex::default());
            let indices = still.chain(as_fluxes.then_some(couplings.len()));
            return indices.map(|index| self.value(index, place).re).sum();
        }
        self.matrix.fill_diagonal(Complex64::ZERO);
        (couplings.iter()).for_each(|own| self.matrix[(own.target, own.field)] = Complex64::ZERO);
        for (index, coupling) in couplings.iter().enumerate() {
            let powers = k
                .iter()
                .zip(coupling.derivative)
                .filter(|power| power.1 > 0);
            let symbol = powers.fold(self.value(index, place), |symbol, (&k, n)| {
                symbol * Complex64::new(0.0, k).powu(n.into())
            });
            self.matrix[(coupling.target, coupling.field)] += symbol;
        }
        for unknown in (0..unknowns).filter(|_| as_fluxes) {
            let gain = self.value(couplings.len() + unknown, place);
            self.matrix[(unknown, unknown)] += gain;
        }
        self.spreads.fill(0.0);
        for &(row, column) in &self.pairs {
            let sum = self.matrix[(row, column)] + self.matrix[(column, row)].conj();
            self.spreads[row] += 0.5 * sum.l1_norm();
            self.spreads[column] += 0.5 * sum.l1_norm();
        }
        abscissa(&self.matrix, &self.spreads)
    }
}

/// The largest real part of an eigenvalue, or zero if rounding could account for it. `spreads` are the
/// radii of Gershgorin's discs for the Hermitian part.
fn abscissa(matrix: &DMatrix<Complex64>, spreads: &[f64]) -> f64 {
    let (n, entry) = (matrix.nrows(), |row, column| matrix[(row, column)]);
    if n == 1 {
        return entry(0, 0).re;
    }
    if !(0..n).all(|row| (entry(row, row).l1_norm() + spreads[row]).is_finite()) {
        return f64::NAN;
    }
    let gershgorin = (0..n)
        .map(|row| entry(row, row).re + spreads[row])
        .fold(f64::NEG_INFINITY, f64::max);
    if n > MOST_UNKNOWNS || spreads.iter().all(|&spread| spread == 0.0) {
        return gershgorin;
    }
    let size: f64 = matrix.iter().map(Complex64::l1_norm).sum();
    let (rate, radius) = if n == 2 {
        let (mean, gap) = (
            0.5 * (entry(0, 0) + entry(1, 1)),
            0.5 * (entry(0, 0) - entry(1, 1)),
        );
        let root = (gap * gap + entry(0, 1) * entry(1, 0)).sqrt();
        (mean.re + root.re.abs(), mean.l1_norm() + root.l1_norm())
    } else {
        let values = Schur::try_new(matrix.clone(), f64::EPSILON, 30 * n)
            .and_then(|schur| schur.eigenvalues());
        let largest = |values: nalgebra::DVector<Complex64>| {
            values
                .iter()
                .map(|value| value.re)
                .fold(f64::NEG_INFINITY, f64::max)
        };
        (values.map_or(gershgorin, largest), size)
    };
    if rate.abs() < f64::EPSILON.sqrt() * radius {
        0.0
    } else {
        rate.min(gershgorin)
    }
}
