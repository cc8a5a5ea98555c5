//! Initial data, whose projection must not depend on the order in which options are set.

use super::keys::LOOSEST_TOLERANCE;
use super::stated::{Initial, Stated, parameter_values};
use super::{Context, Controller, Run, Settings, Setup, Solver};
use crate::equation::{InitialData, Names};
use crate::error::{Error, Result, Status, fail};
use crate::field::{Basis, Expansion};
use crate::limits::Limits;
use crate::refusal::finally;
use crate::search::decays;
use crate::space::hermite::Axis;
use crate::surroundings::Surroundings;

/// Allows about 1e5 coefficients. Larger data waits, since options may yet make it far cheaper.
const EAGER_MEMORY: f64 = 2e7;

/// The same for text with a switch, which at a higher order is most likely rough.
const EAGER_ORDER: usize = 256;

impl Setup {
    fn eager_limits(&self, looks_rough: bool) -> Limits {
        let mut limits = self.limits.clone();
        limits.max_memory = limits.max_memory.min(EAGER_MEMORY);
        if looks_rough {
            limits.max_order = limits.max_order.map(|order| order.min(EAGER_ORDER));
        }
        limits
    }

    fn decays(&self, initial: &mut Initial) -> bool {
        let around = Surroundings {
            settings: &self.settings,
            limits: &self.limits,
            names: &self.names,
            stops: &self.stops,
            monitor: None,
            ranks: &self.ranks,
            pool: &self.pool,
        };
        let start = (
            initial.stated.time,
            &self.hints[..self.names.coordinates.len()],
        );
        decays(&mut initial.data, start, self.settings.tolerance, around)
    }

    /// Whether the library may compare runs of its own.
    fn may_smooth(&self) -> bool {
        self.settings.controller == Controller::Tolerance
            && self.settings.dt == 0.0
            && !self.ranks.are_many()
    }

    fn start(&self, initial: &mut Initial, settings: &Settings, limits: &Limits) -> Result<Run> {
        if initial.data.has_masses() {
            fail!(
                OrderLimit,
                "no order holds delta(...): a point mass can be read only after ahs_advance has taken \
                 it on, by an equation that smooths it, with the controller 'tolerance', no fixed \
                 step and no reduction"
            );
        }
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
            .and_then(|()| self.last_start.start(initial, hints, &context));
        self.ranks.agree(started)
    }

    /// `start` for the data that is kept.
    fn start_from_initial(&mut self, limits: &Limits) -> Result<Run> {
        let start = |(initial, setup): &mut (Option<Initial>, &mut Setup)| {
            let initial = initial.as_mut().expect("the caller has checked");
            let run = setup.start(initial, &setup.settings, limits);
            initial.stale &= run.is_err();
            run
        };
        finally(
            &mut (self.initial.take(), self),
            start,
            |(initial, setup)| setup.initial = initial.take(),
        )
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
            data: InitialData::compile(&setup.names, text, time)?,
            stated: Stated {
                time,
                text: text.to_owned(),
                parameters: parameter_values(&setup.names),
                functions: setup.names.functions.len() as u64,
                operators: setup.names.operators.len() as u64,
                bands: Vec::new(),
            },
            stale: false,
            pinned: false,
            is_left: false,
        };
        // Ranks must project now, while they are known to be calling together.
        let alone = !setup.ranks.are_many();
        let limits = match alone {
            true => setup.eager_limits(false),
            false => setup.limits.clone(),
        };
        let quickly = (alone && initial.data.looks_rough())
            .then(|| setup.start(&mut initial, &setup.settings, &setup.eager_limits(true)));
        let started = match quickly {
            // At a low order, a singularity and a slow decay look alike.
            Some(Err(error)) if error.status == Status::NoDecay => match setup.decays(&mut initial)
            {
                true => Err(Error {
                    status: Status::OrderLimit,
                    ..error
                }),
                false => setup.start(&mut initial, &setup.settings, &limits),
            },
            Some(started) => started,
            None => setup.start(&mut initial, &setup.settings, &limits),
        };
        self.run = match started {
            Ok(run) => Some(run),
            Err(error) if alone && setup.is_curable(&error, &mut initial, &limits) => None,
            Err(error) => return Err(error),
        };
        setup.initial = Some(initial);
        (self.previous_basis, self.previous_grid) = (None, None);
        (self.just_loaded, self.ranks_differ) = (false, false);
        Ok(())
    }

    /// Projects the initial data if that is due, within the eager limits or the host's.
    fn project(&mut self, is_eager: bool) -> Result<()> {
        let is_due = |initial: &mut Initial| self.run.is_none() || initial.stale && !initial.pinned;
        if self.setup.initial.as_mut().is_some_and(is_due) {
            self.setup.mend()?;
            let limits = match is_eager {
                true => self.setup.eager_limits(true),
                false => self.setup.limits.clone(),
            };
            // Ranks project together, whichever call this is.
            let was_in_flux = self.in_flux;
            self.in_flux |= self.setup.ranks.are_many();
            let run = self.setup.start_from_initial(&limits);
            self.in_flux = was_in_flux;
            self.run = Some(run?);
        }
        Ok(())
    }

    /// Starts the run, unless the data is too rough for that and the equation smooths it. Then this
    /// gives the run at `target`, which is later than the data.
    pub(super) fn start_towards(&mut self, target: f64) -> Result<Option<Box<Run>>> {
        let initial = self.setup.initial.as_ref();
        let may_smooth = self.setup.may_smooth();
        // Data that looks smooth gets the whole of the limits first.
        let is_eager = may_smooth && initial.is_some_and(|own| own.data.looks_rough());
        let has_masses = initial.is_some_and(|own| own.data.has_masses());
        let is_too_fine = |error: &Error| {
            error.is_limit()
                || error.status == Status::Accuracy
                || is_eager && error.status == Status::NoDecay
        };
        let refusal = match self.project(is_eager) {
            Err(error) if may_smooth && is_too_fine(&error) => error,
            projected => return projected.map(|()| None),
        };
        let context = &mut self.setup.context();
        let smoothed = context.first_bands(target).and_then(|bands| {
            (bands.map(|bands| Run::from_rough(context, &bands, target))).transpose()
        });
        let why = match smoothed {
            Ok(Some(run)) => return Ok(Some(run)),
            Ok(None) => {
                format!("the equation has no diffusion that would smooth it by t = {target:e}")
            }
            Err(error) if error.is_limit() => format!(
                "if it is rough, the equation does not smooth it enough by t = {target} for this \
                 tolerance ({})",
                error.message
            ),
            Err(error) if error.status == Status::NoDecay && !has_masses => error.message,
            Err(error) => return Err(error),
        };
        if has_masses {
            fail!(
                OrderLimit,
                "no order holds the point mass delta(...), and {why}"
            );
        }
        let projected = if is_eager {
            self.project(false)
        } else {
            Err(refusal)
        };
        projected.map(|()| None).map_err(|mut error| {
            if error.is_limit() {
                error.message = format!("{}; {why}", error.message);
            }
            error
        })
    }

    /// Whether the data waits for a first step, since the equation may smooth it.
    pub(super) fn is_rough_and_waiting(&self) -> bool {
        let looks_rough = |initial: &Initial| initial.data.looks_rough();
        self.run.is_none()
            && self.setup.may_smooth()
            && self.setup.initial.as_ref().is_some_and(looks_rough)
    }

    /// The run, with the initial data projected if that is due.
    pub(super) fn started(&mut self) -> Result<(&mut Run, &mut Setup)> {
        self.dimension()?;
        self.project(false).map_err(|mut error| {
            let jumps = |own: &Initial| own.data.looks_rough() && !own.data.has_masses();
            if error.is_limit() && self.setup.initial.as_ref().is_some_and(jumps) {
                error.message += "; an equation with diffusion can start from such data, which can \
                                  then be read after the first ahs_advance";
            }
            error
        })?;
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
        let uses_name = |initial: &&mut Initial| initial.data.callbacks().any(|used| used == name);
        match self.setup.initial.as_mut().filter(uses_name) {
            Some(_) if replaces => {
                // Data that cannot be projected is being mended: it takes the new callback.
                if self.started().is_err() {
                    return self.rebind_initial(names, name, false);
                }
                self.setup.initial = None;
            }
            Some(initial) => initial.data = initial.stated.compile(names)?,
            None => {}
        }
        Ok(())
    }
}
