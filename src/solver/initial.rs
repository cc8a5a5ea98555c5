//! Initial data, whose projection must not depend on the order in which options are set.

use super::keys::LOOSEST_TOLERANCE;
use super::stated::{Initial, Stated, parameter_values};
use super::{Context, Run, Settings, Setup, Solver};
use crate::equation::{Names, compile_initial_at};
use crate::error::{Error, Result, Status, fail};
use crate::field::{Basis, Expansion};
use crate::limits::Limits;
use crate::space::hermite::Axis;

/// Allows about 1e5 coefficients. Larger data waits, since options may yet make it far cheaper.
const EAGER_MEMORY: f64 = 2e7;

impl Setup {
    fn start(&self, initial: &mut Initial, settings: &Settings, limits: &Limits) -> Result<Run> {
        let context = Context {
            settings,
            limits,
            names: &self.names,
            equation: None,
            stops: &self.stops,
            monitor: None,
            initial: None,
            ranks: &self.ranks,
            pool: &self.pool,
        };
        let hints = &self.hints[..self.names.coordinates.len()];
        // The search itself needs room for a few values of every member.
        let least: Basis = hints.iter().map(|_| Axis::default()).collect();
        let started = limits
            .check(&least, self.names.layout())
            .and_then(|()| Run::start(initial.stated.time, &mut initial.formula, hints, &context));
        self.ranks.agree(started)
    }

    /// Whether another tolerance, controller or limit might avoid this failure to start.
    fn is_curable(&self, error: &Error, initial: &mut Initial, limits: &Limits) -> bool {
        match error.status {
            Status::OrderLimit | Status::MemoryLimit | Status::Accuracy => true,
            Status::NoDecay if self.hinted_basis().is_some() => true,
            Status::NoDecay => {
                let loosest = Settings {
                    tolerance: LOOSEST_TOLERANCE,
                    ..self.settings
                };
                self.start(initial, &loosest, limits).is_ok()
            }
            _ => false,
        }
    }
}

impl Solver {
    pub fn set_initial(&mut self, time: f64, text: &str) -> Result<()> {
        self.dimension()?;
        let setup = &mut self.setup;
        let mut initial = Initial {
            formula: compile_initial_at(&setup.names, text, time)?,
            stated: Stated {
                time,
                text: text.to_owned(),
                parameters: parameter_values(&setup.names),
                functions: setup.names.functions.len() as u64,
                operators: setup.names.operators.len() as u64,
            },
            stale: false,
            pinned: false,
            is_left: false,
        };
        let mut limits = setup.limits.clone();
        // Ranks must project now, while they are known to be calling together.
        let alone = !setup.ranks.are_many();
        if alone {
            limits.max_memory = limits.max_memory.min(EAGER_MEMORY);
        }
        self.run = match setup.start(&mut initial, &setup.settings, &limits) {
            Ok(run) => Some(run),
            Err(error) if alone && setup.is_curable(&error, &mut initial, &limits) => None,
            Err(error) => return Err(error),
        };
        setup.initial = Some(initial);
        self.previous_basis = None;
        self.just_loaded = false;
        Ok(())
    }

    /// The run, with the initial data projected if that is due.
    pub(super) fn started(&mut self) -> Result<(&mut Run, &mut Setup)> {
        self.dimension()?;
        let is_due = |initial: &mut Initial| self.run.is_none() || initial.stale && !initial.pinned;
        if let Some(mut initial) = self.setup.initial.take_if(is_due) {
            let run = self
                .setup
                .start(&mut initial, &self.setup.settings, &self.setup.limits);
            initial.stale &= run.is_err();
            self.setup.initial = Some(initial);
            self.run = Some(run?);
        }
        match &mut self.run {
            Some(run) => Ok((run, &mut self.setup)),
            None => fail!(
                Sequence,
                "there is no solution yet; call ahs_set_initial first"
            ),
        }
    }

    /// The solution on plain Hermite functions; see `Run::view`.
    pub(super) fn view(&mut self, must_hold: bool) -> Result<&Expansion> {
        let (run, setup) = self.started()?;
        run.view(setup.context().surroundings(), must_hold)
    }

    pub(super) fn has_data(&self) -> bool {
        self.run.is_some() || self.setup.initial.is_some()
    }

    /// Has the initial data projected anew at its next use, if the run is still at it.
    pub(super) fn project_again(&mut self) {
        self.bar_replay();
        if let Some(initial) = &mut self.setup.initial {
            initial.stale = true;
        }
    }

    pub(super) fn bar_replay(&mut self) {
        self.setup.initial.take_if(|initial| initial.is_left);
    }

    pub(super) fn pin_basis(&mut self, pinned: bool) {
        if let Some(initial) = &mut self.setup.initial {
            initial.pinned = pinned;
        }
    }

    /// Follows a new binding of `name`. Data that a replaced callback gave is settled for good.
    pub(super) fn rebind_initial(
        &mut self,
        names: &Names,
        name: &str,
        replaces: bool,
    ) -> Result<()> {
        let uses_name =
            |initial: &&mut Initial| initial.formula.callbacks().iter().any(|used| used == name);
        match self.setup.initial.as_mut().filter(uses_name) {
            Some(_) if replaces => {
                // Data that cannot be projected is being mended: it takes the new callback.
                if self.started().is_err() {
                    return self.rebind_initial(names, name, false);
                }
                self.setup.initial = None;
            }
            Some(initial) => initial.formula = initial.stated.compile(names)?,
            None => {}
        }
        Ok(())
    }
}
