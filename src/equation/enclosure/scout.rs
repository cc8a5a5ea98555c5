//! Looks through the tube of space and time that a step sweeps, for what its samples could miss.

use super::bounds::{Bound, Bounds, DIRECTIONS, TIME, directions};
use super::interval::{Interval, times};
use super::switches::tapes;
use crate::equation::function::Function;
use crate::equation::model::Model;
use crate::equation::tape::{Kernel, Step, Tape, Value};
use crate::field::{MAX_DIMENSION, MultiIndex};
use num_complex::Complex64;

/// Sources are looked for out to this many reaches, in boxes down to this ratio of their ends.
const FARTHEST: f64 = 1e6;
const OUTER_RATIO: f64 = 1.25;

/// A source that the nodes hold has died out at this many reaches, so the first cut is there.
const NEAR: f64 = 4.0;

/// Boxes of one look. Only a formula that intervals bound very badly comes near it.
const MOST_BOXES: usize = 50_000;

/// Nodes that travel further than this many spacings are also bounded from the step's middle.
const FAR_TRAVEL: f64 = 6.0;

/// A solution's peak is that of its norm spread over this share of the reach, and its derivatives
/// are those of this share of the band.
const BULK: f64 = 0.3;

/// One axis in a step: the node at `offset` lies at `center + offset * stretch`.
#[derive(Clone, Copy, Default)]
pub struct Track {
    pub center: Interval,
    pub stretch: Interval,
    /// Their rates of change, and their values in the middle of the step.
    pub speed: Interval,
    pub stretching: Interval,
    pub midway: (f64, f64),
    /// The offset of the outermost nodes, and the distance between neighbours.
    pub reach: f64,
    pub spacing: f64,
    pub bandwidth: f64,
    pub is_periodic: bool,
}

pub struct Tube<'a> {
    pub time: Interval,
    /// The longest time between two samples.
    pub gap: f64,
    pub tracks: &'a [Track],
    /// For each unknown: the norm that stands for it, and the one that its errors are relative to.
    pub norms: &'a [f64],
    pub sizes: &'a [f64],
    /// The share of the solution's norm between two offsets of an axis.
    pub share: &'a dyn Fn(usize, Interval) -> f64,
    pub integrals: &'a [Complex64],
    pub members: usize,
    pub parts: usize,
    /// Whether there is no second set of nodes to show up an alias.
    pub aliases_waves: bool,
    /// The relative error in a unit of time that is of no account.
    pub negligible: f64,
}

/// Relative errors in a unit of time.
#[derive(Clone, Copy, Debug, Default)]
pub struct Findings {
    /// From what lies between the nodes of each axis, and between the samples in time.
    pub in_space: [f64; MAX_DIMENSION],
    pub in_time: f64,
    /// For each unit by which the time is wrong.
    pub by_time: f64,
}

type Offsets = [Interval; MAX_DIMENSION];

/// The size of a field in a box, what it hides in each direction, and its change between samples.
#[derive(Clone, Copy, Default)]
struct Extent {
    size: f64,
    hidden: [f64; DIRECTIONS],
    change: f64,
}

/// Holds buffers only.
#[derive(Default)]
pub struct Scout {
    bounds: Bounds,
    /// The steps of each pass in the last box, while `bounds` has those of the weights.
    kept: Vec<Vec<Bound>>,
    midway: Vec<Interval>,
    fields: Vec<Extent>,
    pending: Vec<Offsets>,
}

impl Model {
    /// Whether a formula depends on t, and whether one is more than a polynomial in the coordinates.
    pub fn has_features(&self) -> (bool, bool) {
        let is_unsteady = tapes(self).any(|tape| tape.steps.contains(&Step::Time));
        (is_unsteady, self.passes().any(|pass| !pass.is_polynomial))
    }

    pub fn makes_harmonics(&self) -> bool {
        !self.linear || self.has_lattice()
    }

    /// Whether a coefficient may repeat in space.
    pub fn has_lattice(&self) -> bool {
        use Function::{Airy, AirySlope, Bessel, Cos, Floor, Sin, Sinc, Tan};
        let repeats = |(step, varies): (&Step, &u8)| {
            *varies != 0
                && matches!(
                    step,
                    Step::SinCos(_)
                        | Step::Call(_)
                        | Step::Map(
                            Kernel::Function(
                                Sin | Cos | Tan | Floor | Airy | AirySlope | Bessel(_) | Sinc(_)
                            ),
                            ..
                        )
                )
        };
        let mut coefficients = (self.passes().filter(|pass| !pass.inputs.is_empty()))
            .map(|pass| pass.homogeneous.as_ref().unwrap_or(&pass.program).tape().0);
        coefficients.any(|tape| tape.steps.iter().zip(&tape.varies).any(repeats))
    }
}

impl Track {
    /// An axis that stands still.
    pub fn still(center: f64, reach: f64, bandwidth: f64) -> Self {
        Track {
            center: Interval::point(center),
            stretch: Interval::point(1.0),
            midway: (center, 1.0),
            reach,
            spacing: std::f64::consts::PI / bandwidth,
            bandwidth,
            ..Track::default()
        }
    }

    fn is_outside(&self, offsets: Interval) -> bool {
        offsets.abs().low >= self.reach
    }

    /// Where to cut, and the length in units of the shortest box.
    fn cut(&self, offsets: Interval) -> (f64, f64) {
        let distances = offsets.abs();
        match self.is_outside(offsets) {
            true => {
                let ratio = distances.high / distances.low;
                (
                    (distances.low * ratio.sqrt().min(NEAR * distances.low / self.reach))
                        .copysign(offsets.low),
                    ratio.log(OUTER_RATIO),
                )
            }
            false if offsets.high > self.reach => (self.reach, f64::MAX),
            false if offsets.low < -self.reach => (-self.reach, f64::MAX),
            false => (offsets.middle(), offsets.width() / self.spacing),
        }
    }

    /// Boxes overlap, so that each gap between nodes lies wholly in one.
    fn widened(&self, offsets: Interval) -> Interval {
        offsets + Interval::around(0.0, 0.5 * self.spacing)
    }
}

impl Tube<'_> {
    fn sharpening(&self, derivative: MultiIndex, power: MultiIndex) -> f64 {
        let along = self.tracks.iter().zip(derivative).zip(power);
        along
            .map(|((track, n), m)| {
                (BULK * track.bandwidth).powi(n.into()) * (BULK * track.reach).powi(m.into())
            })
            .product()
    }

    /// Over the whole step, or in its middle.
    fn leaf(&self, step: Step, offsets: &Offsets, is_midway: bool) -> Bound {
        let gap = Interval::point(self.gap);
        match step {
            Step::Time if is_midway => Bound::constant(Interval::point(self.time.middle())),
            Step::Time => Bound::constant(self.time).with_slope(TIME, gap),
            Step::Center(axis) | Step::Coordinate(axis) => {
                let (axis, track) = (usize::from(axis), &self.tracks[usize::from(axis)]);
                let (offset, spacing) = match step {
                    Step::Center(_) => (Interval::ZERO, 0.0),
                    _ => (track.widened(offsets[axis]), track.spacing),
                };
                if is_midway {
                    let (center, stretch) = track.midway;
                    return Bound::constant(
                        Interval::point(center) + offset * Interval::point(stretch),
                    );
                }
                Bound::constant(track.center + offset * track.stretch)
                    .with_slope(axis, track.stretch * Interval::point(spacing))
                    .with_slope(TIME, (track.speed + offset * track.stretching) * gap)
            }
            Step::Integral(number, is_imaginary) if self.members == 1 => {
                let value = self
                    .integrals
                    .get(number as usize)
                    .copied()
                    .unwrap_or_default();
                Bound::constant(Interval::point(if is_imaginary {
                    value.im
                } else {
                    value.re
                }))
            }
            _ => Bound::unknown(),
        }
    }
}

impl Scout {
    /// Stops at the first box that hides something in time, if a shorter step `is_possible`.
    pub fn look(&mut self, model: &Model, tube: &Tube<'_>, is_possible: bool) -> Findings {
        let (mut findings, tracks) = (Findings::default(), tube.tracks);
        let looks_outside = model
            .source
            .as_ref()
            .is_some_and(|source| !source.is_steady());
        let whole = |factor: f64| -> Offsets {
            let along = |track: &Track| {
                Interval::around(
                    0.0,
                    track.reach * if track.is_periodic { 1.0 } else { factor },
                )
            };
            std::array::from_fn(|axis| tracks.get(axis).map_or(Interval::ZERO, along))
        };
        self.bounds.aliases_waves = tube.aliases_waves;
        self.pending.clear();
        self.pending.push(whole(1.0));
        for axis in (0..tracks.len()).filter(|&axis| looks_outside && !tracks[axis].is_periodic) {
            let (mut slab, reach) = (whole(FARTHEST), tracks[axis].reach);
            slab[..axis].copy_from_slice(&whole(1.0)[..axis]);
            for side in [1.0, -1.0] {
                slab[axis] = Interval::between(side * reach, side * FARTHEST * reach);
                self.pending.insert(0, slab);
            }
        }
        for count in 0..MOST_BOXES {
            let Some(offsets) = self.pending.pop() else {
                break;
            };
            // Each box counts the switches that it meets, also those in time.
            let mut rates = self.rates(model, tube, &offsets, count > 0 && !model.may_jump);
            if count == 0 {
                findings.by_time = rates.change / tube.gap;
            }
            let is_outside = tracks
                .iter()
                .zip(offsets)
                .any(|(track, offsets)| track.is_outside(offsets));
            if is_outside {
                // There the watch for sources has landmarks in place of nodes.
                rates.hidden[..TIME].fill(0.0);
            }
            let matters = rates.hidden.iter().any(|&rate| rate > tube.negligible);
            if !(matters || self.bounds.is_singular && !is_outside)
                || self.halve(tracks, offsets, matters)
            {
                continue;
            }
            // Far out, an overflow in a factor says nothing of the product.
            if matters && (!is_outside || rates.hidden[TIME].is_finite()) {
                let sums = findings.in_space.iter_mut().chain([&mut findings.in_time]);
                sums.zip(rates.hidden)
                    .for_each(|(sum, rate)| *sum = sum.hypot(rate).min(f64::MAX));
                if is_possible && findings.in_time > tube.negligible {
                    break;
                }
            }
        }
        findings
    }

    /// Puts the halves of a box on the list, unless no direction is left that could help.
    fn halve(&mut self, tracks: &[Track], offsets: Offsets, any_will_do: bool) -> bool {
        let least = if any_will_do { 1e-3 } else { 0.0 };
        let promise = |axis: usize| match tracks[axis].cut(offsets[axis]).1 {
            ..=1.0 => 0.0,
            length => length * (self.bounds.looseness[axis] + least),
        };
        let best = (0..tracks.len()).max_by(|&a, &b| promise(a).total_cmp(&promise(b)));
        let Some(axis) = best.filter(|&axis| promise(axis) > 0.0) else {
            return false;
        };
        let (cut, mut halves) = (tracks[axis].cut(offsets[axis]).0, [offsets; 2]);
        (halves[0][axis].high, halves[1][axis].low) = (cut, cut);
        self.pending.extend(halves);
        true
    }

    /// The relative errors in a unit of time that one box can cause. It `keeps` the bounds of the
    /// last box on what does not vary in space.
    fn rates(&mut self, model: &Model, tube: &Tube<'_>, offsets: &Offsets, keeps: bool) -> Extent {
        let (mut share, mut root_volume, mut root_bulk) = (1.0_f64, 1.0, 1.0);
        for (axis, track) in tube.tracks.iter().enumerate() {
            share = share.min(match track.is_outside(offsets[axis]) {
                true => 0.0,
                false if offsets[axis].width() >= 2.0 * track.reach => 1.0,
                false => (tube.share)(axis, track.widened(offsets[axis])),
            });
            root_volume *= offsets[axis].width().sqrt();
            root_bulk *= (BULK * track.reach).sqrt();
        }
        self.fields.clear();
        self.fields.extend(tube.norms.iter().map(|norm| Extent {
            size: share * norm / root_bulk,
            ..Extent::default()
        }));
        self.fields
            .resize(tube.norms.len() + model.auxiliaries, self.fields[0]);
        self.bounds.begin_box();
        self.kept.resize(model.stages.len(), Vec::new());
        for (number, pass) in model.passes().enumerate() {
            let (tape, outputs) = pass.program.tape();
            std::mem::swap(&mut self.bounds.steps, &mut self.kept[number]);
            self.run((tape, keeps), &pass.inputs, tube, offsets);
            for (field, planes) in pass.fields.clone().zip(outputs.chunks(tube.parts)) {
                self.fields[field] = self.extent(planes);
            }
            std::mem::swap(&mut self.bounds.steps, &mut self.kept[number]);
        }
        self.run((&model.weights.tape, keeps), &[], tube, offsets);
        let mut rates = Extent::default();
        for (term, weight) in model.terms.iter().zip(&model.weights.outputs) {
            let (weight, field) = (
                self.extent(&[weight.re, weight.im]),
                &self.fields[term.field],
            );
            let effect = tube.sharpening(term.derivative, term.power) * root_volume
                / tube.sizes[term.target];
            let product = |of_weight: f64, of_field: f64| {
                times(
                    effect,
                    times(of_weight, field.size) + times(weight.size, of_field),
                )
            };
            for (direction, rate) in rates.hidden.iter_mut().enumerate() {
                *rate += product(weight.hidden[direction], field.hidden[direction]);
            }
            rates.change += product(weight.change, field.change);
        }
        rates
    }

    fn run(
        &mut self,
        (tape, keeps): (&Tape, bool),
        inputs: &[(usize, MultiIndex)],
        tube: &Tube<'_>,
        offsets: &Offsets,
    ) {
        let fields = &self.fields;
        let leaf = |step: Step, is_midway: bool| {
            let Step::Input(plane) = step else {
                return tube.leaf(step, offsets, is_midway);
            };
            let Some((field, derivative)) = inputs
                .get(plane as usize / tube.parts)
                .and_then(|&(field, derivative)| Some((fields.get(field)?, derivative)))
            else {
                return Bound::unknown();
            };
            let factor = tube.sharpening(derivative, MultiIndex::default());
            // A range, so that no difference of two fields vanishes by chance.
            let mut bound = Bound::constant(Interval::between(
                0.5 * factor * field.size,
                factor * field.size,
            ));
            for (direction, &hidden) in field
                .hidden
                .iter()
                .enumerate()
                .filter(|entry| *entry.1 > 0.0)
            {
                bound.hidden[direction] = factor * hidden;
                bound.hides |= 1 << direction;
            }
            bound
        };
        // A formula that travels with the nodes changes far less than either of them does.
        self.midway.clear();
        if tube
            .tracks
            .iter()
            .any(|track| track.center.width() > FAR_TRAVEL * track.spacing)
        {
            self.bounds.run(tape, |step| leaf(step, true), |_, _| {});
            let bounds = &self.bounds.steps[..tape.steps.len()];
            self.midway.extend(bounds.iter().map(|bound| bound.value));
        }
        let gaps = 0.5 * tube.time.width() / tube.gap;
        let narrow = |index: usize, bound: &mut Bound| {
            if let (Step::Add(..), Some(&midway)) = (tape.steps[index], self.midway.get(index))
                && !bound.is_opaque
                && bound.hides == 0
            {
                let drift = Interval::around(0.0, gaps * bound.slopes[TIME].size());
                bound.value = bound.value.within(midway + drift);
            }
        };
        let keeps = keeps && self.midway.is_empty();
        (self.bounds).rerun(tape, keeps, |step| leaf(step, false), narrow);
    }

    fn extent(&self, planes: &[Value]) -> Extent {
        let mut extent = Extent::default();
        for bound in planes.iter().map(|plane| &self.bounds.steps[plane.step()]) {
            extent.size += bound.value.size();
            extent.change += bound.slopes[TIME].size();
            directions(bound.hides)
                .for_each(|direction| extent.hidden[direction] += bound.hidden[direction]);
        }
        extent
    }
}
