//! Looks through the tube of space and time that a step sweeps, for what its samples could miss.

use super::bounds::{Bound, Bounds, DIRECTIONS, TIME, directions};
use super::interval::{Interval, times};
use super::tube::{BULK, Offsets, Track, Tube};
use crate::equation::model::Model;
use crate::equation::program::Program;
use crate::equation::tape::{Step, Tape, Value};
use crate::field::{MAX_DIMENSION, MultiIndex};

/// Sources are looked for out to this many reaches.
const FARTHEST: f64 = 1e6;

/// To find its effect, an integral is given this relative error, or at least the second, in a direction
/// that few problems have.
const DOUBT: f64 = 1e-9;
const LEAST_DOUBT: f64 = 1e-150;
const SPARE_DIRECTION: usize = MAX_DIMENSION - 1;

/// Boxes of one look. Only a formula that intervals bound very badly comes near it.
const MOST_BOXES: usize = 50_000;

/// Nodes that travel further than this many spacings are also bounded from the step's middle.
const FAR_TRAVEL: f64 = 6.0;

/// Relative errors in a unit of time.
#[derive(Clone, Copy, Debug, Default)]
pub struct Findings {
    /// From what lies between the nodes of each axis, and between the samples in time.
    pub in_space: [f64; MAX_DIMENSION],
    pub in_time: f64,
    /// For each unit by which the time is wrong.
    pub by_time: f64,
}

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
    /// For each integral, the relative error in a unit of time that a unit of error in it causes.
    effects: Vec<f64>,
    /// The one whose effect is being found, and its error.
    doubted: Option<(u32, f64)>,
}

impl Scout {
    /// Stops at the first box that hides something in time, if a shorter step `is_possible`.
    pub fn look(&mut self, model: &Model, tube: &Tube<'_>, is_possible: bool) -> Findings {
        let looks_outside = (model.source.as_ref()).is_some_and(|source| !source.is_steady());
        self.weigh_integrals(model, tube);
        // Each box counts the switches that it meets, also those in time.
        self.explore(
            tube,
            (looks_outside, is_possible),
            |scout, offsets, is_first| {
                scout.rates(model, tube, offsets, !is_first && !model.may_jump)
            },
        )
    }

    fn weigh_integrals(&mut self, model: &Model, tube: &Tube<'_>) {
        self.effects.clear();
        if model
            .passes()
            .all(|pass| pass.integrals.is_empty() || pass.is_polynomial)
        {
            return;
        }
        for number in 0..model.integrals {
            let error = (DOUBT * tube.integral(number).norm()).max(LEAST_DOUBT);
            self.doubted = Some((number as u32, error));
            let rate = self.rates(model, tube, &tube.whole(1.0), false).hidden[SPARE_DIRECTION];
            self.effects.push((rate / error).min(f64::MAX));
        }
        self.doubted = None;
    }

    /// The relative norm of what data may hide between the nodes of each periodic axis.
    pub fn look_at_data(&mut self, data: &Program, tube: &Tube<'_>) -> [f64; MAX_DIMENSION] {
        let (tape, outputs) = data.tape();
        let hidden = |scout: &mut Scout, offsets: &Offsets, _| {
            let widths = offsets[..tube.tracks.len()]
                .iter()
                .map(|own| own.width().sqrt());
            let (root_volume, mut found) = (widths.product::<f64>(), Extent::default());
            scout.bounds.begin_box();
            scout.run((tape, false), &[], tube, offsets);
            for (planes, size) in outputs.chunks(tube.parts).zip(tube.sizes) {
                let along = found.hidden.iter_mut().zip(scout.extent(planes).hidden);
                for ((sum, hidden), _) in along.zip(tube.tracks).filter(|both| both.1.is_periodic) {
                    *sum += times(hidden, root_volume / size);
                }
            }
            found
        };
        self.explore(tube, (false, false), hidden).in_space
    }

    /// Halves boxes until what they hide, as `measure` bounds it, is negligible or they are as small as
    /// the nodes' spacing.
    fn explore(
        &mut self,
        tube: &Tube<'_>,
        (looks_outside, is_possible): (bool, bool),
        measure: impl Fn(&mut Scout, &Offsets, bool) -> Extent,
    ) -> Findings {
        let (mut findings, tracks) = (Findings::default(), tube.tracks);
        self.bounds.aliases_waves = tube.aliases_waves;
        self.pending.clear();
        self.pending.push(tube.whole(1.0));
        for axis in (0..tracks.len()).filter(|&axis| looks_outside && !tracks[axis].is_periodic) {
            let (mut slab, reach) = (tube.whole(FARTHEST), tracks[axis].reach);
            slab[..axis].copy_from_slice(&tube.whole(1.0)[..axis]);
            for side in [1.0, -1.0] {
                slab[axis] = Interval::between(side * reach, side * FARTHEST * reach);
                self.pending.insert(0, slab);
            }
        }
        for count in 0..MOST_BOXES {
            let Some(offsets) = self.pending.pop() else {
                break;
            };
            let mut rates = measure(self, &offsets, count == 0);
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
        let mut rates = Extent::default();
        for (number, pass) in model.passes().enumerate() {
            let (tape, outputs) = pass.program.tape();
            std::mem::swap(&mut self.bounds.steps, &mut self.kept[number]);
            self.run((tape, keeps), &pass.inputs, tube, offsets);
            for (field, planes) in pass.fields.clone().zip(outputs.chunks(tube.parts)) {
                self.fields[field] = self.extent(planes);
            }
            let integrands = outputs.chunks(tube.parts).skip(pass.fields.len());
            let effects = self.effects.iter().skip(pass.integrals.start);
            for (planes, effect) in integrands.zip(effects).filter(|_| self.doubted.is_none()) {
                let sums = rates.hidden.iter_mut().zip(self.extent(planes).hidden);
                sums.for_each(|(sum, hidden)| {
                    *sum += times(hidden, effect * root_volume * root_volume)
                });
            }
            std::mem::swap(&mut self.bounds.steps, &mut self.kept[number]);
        }
        self.run((&model.weights.tape, keeps), &[], tube, offsets);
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
        let (fields, doubted) = (&self.fields, self.doubted);
        let leaf = |step: Step, is_midway: bool| {
            let Step::Input(plane) = step else {
                let mut bound = tube.leaf(step, offsets, is_midway);
                if let (Step::Integral(own, _), Some((number, error))) = (step, doubted)
                    && own == number
                {
                    bound.value = bound.value + Interval::around(0.0, error);
                    (bound.hidden[SPARE_DIRECTION], bound.hides) = (error, 1 << SPARE_DIRECTION);
                }
                return bound;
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
