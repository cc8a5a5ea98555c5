//! The last projection of initial data, kept for a sweep that starts many runs from the same.

use super::stated::Initial;
use crate::error::Result;
use crate::field::MAX_DIMENSION;
use crate::run::{Context, Run};
use crate::settings::Controller;
use crate::space::hermite::Axis;
use std::cell::Cell;

/// A larger start is not worth its memory, since its run takes far longer than finding it.
const MOST_BYTES: f64 = 1e6;

/// All that a projection of pure text depends on.
#[derive(PartialEq)]
struct Recipe {
    text: String,
    time: u64,
    /// The names and values of the parameters that the text may use.
    parameters: Vec<(String, [u64; 2])>,
    bindings: [u64; 2],
    options: (f64, Controller, bool, [usize; MAX_DIMENSION], f64),
    hints: Vec<Option<Axis>>,
}

#[derive(Default)]
pub(super) struct LastStart(Cell<Option<Box<(Recipe, Run)>>>);

impl Recipe {
    fn of(initial: &Initial, hints: &[Option<Axis>], context: &Context<'_>) -> Option<Recipe> {
        let (settings, limits) = (context.settings, context.limits);
        let (stated, letters) = (&initial.stated, initial.stated.text.to_lowercase());
        let is_plain = initial.data.callbacks().next().is_none()
            && !context.ranks.are_many()
            && context.names.background.is_none()
            && settings.period.iter().all(|&period| period == 0.0);
        // Text is normalised as it is read, so only a search in ASCII can rule a name out.
        let may_use = |name: &str| {
            !(letters.is_ascii() && name.is_ascii()) || letters.contains(&name.to_lowercase())
        };
        let named = context
            .names
            .parameters
            .iter()
            .zip(stated.parameters.as_chunks().0);
        let used = named.filter(|((name, _), _)| may_use(name));
        is_plain.then(|| Recipe {
            text: stated.text.clone(),
            time: stated.time.to_bits(),
            parameters: Vec::from_iter(
                used.map(|((name, _), value): (_, &[f64; 2])| {
                    (name.clone(), value.map(f64::to_bits))
                }),
            ),
            bindings: [stated.functions, stated.operators],
            options: (
                settings.tolerance,
                settings.controller,
                settings.tilt,
                limits.max_order,
                limits.max_memory,
            ),
            hints: hints.to_vec(),
        })
    }
}

impl LastStart {
    /// As `Run::start`, which is not called if it would give the last run again.
    pub fn start(
        &self,
        initial: &mut Initial,
        hints: &[Option<Axis>],
        context: &Context<'_>,
    ) -> Result<Run> {
        let recipe = Recipe::of(initial, hints, context);
        let last = self
            .0
            .take()
            .filter(|last| recipe.as_ref() == Some(&last.0));
        if let Some(run) = last.as_ref().and_then(|last| last.1.copy_of_start()) {
            self.0.set(last);
            return Ok(run);
        }
        let run = Run::start(initial.stated.time, initial.data.formula(), hints, context)?;
        let recipe = recipe.filter(|_| run.working_shape().bytes() <= MOST_BYTES);
        let kept = recipe.and_then(|recipe| Some(Box::new((recipe, run.copy_of_start()?))));
        self.0.set(kept);
        Ok(run)
    }
}
