//! The times at which a formula jumps or bends.

use super::bounds::{Bound, Bounds};
use super::interval::Interval;
use crate::equation::model::Model;
use crate::equation::tape::{Step, Tape};

/// Spans that one search may look at. Only an argument that stays zero to rounding needs more.
const MOST_SPANS: usize = 4000;

/// The share of its width by which a span is widened.
const OVERLAP: f64 = 0.5;

/// A turn that neither half of a span shows was an artefact of the bounds, unless the span is below
/// this share of the time.
const PINNED: f64 = 1e-9;

/// Near t = 0, spans are not divided below this.
const NEAR_ZERO: f64 = 1e-290;

pub fn tapes(model: &Model) -> impl Iterator<Item = &Tape> {
    let passes = model.passes().map(|pass| pass.program.tape().0);
    passes.chain([&model.weights.tape])
}

/// The first time within `span` at which a switch that depends on t alone turns.
pub fn next_switch(model: &Model, span: Interval) -> Option<f64> {
    if !model.may_jump {
        return None;
    }
    let mut bounds = Bounds::default();
    let mut may_turn = |time: Interval, may_touch: bool| {
        tapes(model).any(|tape| {
            let leaf = |step| match step {
                Step::Time => Bound::constant(time),
                _ => Bound::unknown(),
            };
            bounds.run(tape, leaf, |_, _| {});
            let mut gaps = tape.steps.iter().filter_map(|&step| bounds.gap(step));
            gaps.any(|gap| gap.straddles_zero() || may_touch && gap.holds_zero())
        })
    };
    // Neighbours overlap, since rounding can make an argument zero all the way between them.
    let widened =
        |part: Interval| (part + Interval::around(0.0, OVERLAP * part.width())).within(span);
    let mut pending = Vec::from_iter(may_turn(span, false).then_some(span));
    for _ in 0..MOST_SPANS {
        let part = pending.pop()?;
        let (middle, known) = (part.middle(), pending.len());
        if part.width() > NEAR_ZERO && part.low < middle && middle < part.high {
            let halves = [
                Interval {
                    low: middle,
                    ..part
                },
                Interval {
                    high: middle,
                    ..part
                },
            ];
            pending.extend(
                halves
                    .into_iter()
                    .filter(|&half| may_turn(widened(half), false)),
            );
        }
        if pending.len() == known
            && part.width() <= NEAR_ZERO.max(PINNED * part.size())
            && may_turn(part, true)
        {
            return Some(middle);
        }
    }
    None
}
