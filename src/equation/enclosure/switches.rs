//! The times at which a formula jumps or bends.

use super::bounds::{Bound, Bounds, switch};
use super::interval::Interval;
use crate::equation::model::Model;
use crate::equation::tape::{Step, Tape};

/// Spans that one search may look at. Only an argument that stays zero to rounding needs more.
const MOST_SPANS: usize = 4000;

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
    let mut may_turn = |time: Interval| {
        tapes(model).any(|tape| {
            let leaf = |step| match step {
                Step::Time => Bound::constant(time),
                _ => Bound::unknown(),
            };
            bounds.run(tape, leaf, |_, _| {});
            let mut switches = tape.steps.iter().filter_map(|&step| switch(step));
            switches.any(|(a, b)| {
                let is_known = ![a, b]
                    .iter()
                    .any(|value| bounds.steps[value.step()].is_opaque);
                is_known && (bounds.value(a) + -bounds.value(b)).straddles_zero()
            })
        })
    };
    let mut pending = vec![span];
    for _ in 0..MOST_SPANS {
        let span = pending.pop()?;
        // Neighbours overlap, so that a turn exactly between them is not lost.
        if may_turn(Interval::between(span.low.next_down(), span.high.next_up())) {
            let middle = span.middle();
            if middle <= span.low || middle >= span.high {
                return Some(span.high);
            }
            pending.extend([
                Interval {
                    low: middle,
                    ..span
                },
                Interval {
                    high: middle,
                    ..span
                },
            ]);
        }
    }
    None
}
