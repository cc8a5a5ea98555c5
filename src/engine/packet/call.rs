//! The packet engine for the length of one call, and how it leaves the state.
//!
//! Without a remainder, steps move only the frame. Their maps are joined, and applied at the end.

use super::flow::Flow;
use super::remainder::{History, Remainder};
use super::state::{Degrees, PacketState, trim};
use super::symbol::Symbol;
use super::workspace::{PacketWork, mapping_cost};
use crate::control::Meter;
use crate::engine::Stall;
use crate::equation::{Model, Scout};
use crate::error::{Error, Status};
use crate::estimate::Cause;
use crate::field::{LadderMap, Placement, Shells, Square};
use crate::linalg::norm;
use crate::surroundings::Surroundings;
use num_complex::Complex64;

/// The share of the goal that one application of a map may drop, in the first steps of a run. Later
/// it falls with their number, so that its sum over any number of calls stays small.
const DROPPED_SHARE: f64 = 1e-3;
const FIRST_STEPS: f64 = 8.0;

/// Coefficients below this share of their norm are rounding.
const NOISE: f64 = 4e-16;

/// Sums may cancel by about the exponential of this.
const MOST_CANCELLATION: f64 = 3.0;

pub struct PacketEngine<'a> {
    pub(super) state: &'a mut PacketState,
    pub(super) symbol: &'a mut Symbol,
    pub(super) remainder: Option<&'a mut Remainder>,
    pub(super) shells: &'a mut Shells,
    pub(super) scout: &'a mut Scout,
    pub(super) model: &'a mut Model,
    pub(super) meter: &'a mut Meter,
    pub(super) around: Surroundings<'a>,
    pub(super) frame: Placement,
    /// What the steps have yet to do to the coefficients.
    pub(super) pending: Option<LadderMap>,
    pub(super) degrees: Degrees,
    /// By cause, as shares of the gain's bound.
    pub(super) errors: [f64; 6],
    /// Whether a formula depends on t, and whether one can hide a feature between nodes.
    pub(super) features: (bool, bool),
    /// For the step that is being tried: the flow of a steady symbol with the norm of its generator,
    /// and the fields of a remainder.
    pub(super) planned: Option<(Flow, f64)>,
    pub(super) trial: History,
    pub(super) stall: Stall,
    /// Accepted before this call, and in all.
    pub(super) steps: (u64, u64),
}

impl<'a> PacketEngine<'a> {
    /// `general` is the equation as the frame engine has it. `finish` must follow the steps.
    pub fn new(
        state: &'a mut PacketState,
        (work, general): (&'a mut PacketWork, &'a mut Model),
        around: Surroundings<'a>,
        meter: &'a mut Meter,
    ) -> Box<Self> {
        let model = work.model.as_deref_mut().unwrap_or(general);
        let made = state.budget.ledger.estimate(0, 1.0);
        let errors = [
            made.initial,
            made.time,
            made.truncation,
            made.aliasing,
            made.adaptation,
            made.rounding,
        ];
        let bound = state.gain.log_bound();
        state.has_yielded = false;
        work.symbol.evaluations = 0;
        work.remainder
            .iter_mut()
            .for_each(|own| own.evaluations = 0);
        Box::new(PacketEngine {
            symbol: &mut work.symbol,
            remainder: work.remainder.as_deref_mut(),
            shells: &mut work.shells,
            scout: &mut work.scout,
            features: model.has_features(),
            frame: state.placement(),
            pending: None,
            degrees: Degrees::of(&state.solution),
            errors: errors.map(|error| (error.ln() - bound).exp().min(1e100)),
            planned: None,
            trial: History::default(),
            stall: Stall::default(),
            steps: (0, 0),
            model,
            meter,
            around,
            state,
        })
    }

    pub(super) fn goal(&self) -> f64 {
        self.state.budget.margin * self.around.settings.tolerance
    }

    /// The relative norm that may be dropped now.
    fn level(&self) -> f64 {
        (DROPPED_SHARE * self.goal() / (1.0 + self.steps.1 as f64 / FIRST_STEPS)).max(NOISE)
    }

    /// Couplings below this do less than may be dropped.
    pub(super) fn slack(&self) -> f64 {
        (0.1 * self.level() / self.degrees.typical).max(4.0 * f64::EPSILON)
    }

    /// An error in the first solution of the relative size 1 is now at most this, relative to the
    /// present one. That is a guess while a map is pending.
    pub(super) fn relative_gain(&self) -> f64 {
        let pending = self.pending.map_or(0.0, |map| map.log_factor.re);
        let norm = self.state.budget.norms[0].max(f64::MIN_POSITIVE);
        (self.state.gain.log_bound() - pending - norm.ln())
            .exp()
            .min(1e100)
    }

    /// How many times too much `map` would cancel.
    pub(super) fn cancellation(&self, map: &LadderMap) -> f64 {
        match map.pairing.is_diagonal() && map.mixing.is_diagonal() {
            true => 0.0,
            false => {
                0.5 * self.degrees.top as f64 * map.factored(self.slack()).cancellation()
                    / MOST_CANCELLATION
            }
        }
    }

    pub(super) fn charge(&mut self, cause: Cause, error: f64) {
        self.errors[cause as usize] += error;
    }

    /// What applying a map loses besides what it drops.
    pub(super) fn charge_mapping(&mut self) {
        let dimension = self.frame.scales.order as f64;
        self.charge(
            Cause::Rounding,
            f64::EPSILON * dimension * (dimension + self.degrees.typical),
        );
        self.charge(
            Cause::Adaptation,
            (dimension - 1.0) * self.slack() * self.degrees.typical,
        );
    }

    pub(super) fn apply_pending(&mut self) {
        let Some(map) = self.pending.take() else {
            return;
        };
        let (map, level, u) = (
            map.factored(self.slack()),
            self.level(),
            &mut self.state.solution,
        );
        u.resize(u.basis.mixed(map.turned_axes(), self.degrees.top));
        self.shells.apply(&map, self.degrees.top, u);
        self.meter.spent += mapping_cost(&u.basis, u);
        let lost = trim(u, level);
        self.state.budget.norms[0] = norm(&u.coefficients);
        self.charge(Cause::Adaptation, lost);
        self.charge_mapping();
        self.degrees = Degrees::of(&self.state.solution);
    }

    /// Writes the solution and its errors into the state, as of the last accepted step.
    pub fn finish(mut self: Box<Self>) {
        if self.steps.0 == self.steps.1 {
            return;
        }
        self.apply_pending();
        if let Some(fields) = &self.state.history.fields {
            let u = &mut self.state.solution;
            u.basis = fields.basis;
            u.coefficients
                .assign(&fields.coefficients[..fields.shape().field_len()]);
        } else {
            self.straighten();
        }
        let state = &mut *self.state;
        state.tilt = self.frame.place(&mut state.solution.basis);
        (state.history.fields.iter_mut()).for_each(|fields| fields.basis = state.solution.basis);
        let (budget, bound) = (&mut state.budget, state.gain.log_bound());
        let parts = self
            .errors
            .map(|error| (error.ln() + bound).exp().min(1e300));
        budget
            .ledger
            .set(0, parts, budget.norms[0], budget.norms[0]);
        budget.falls.fill(0.0);
        budget.loosest_tolerance = budget.loosest_tolerance.max(self.around.settings.tolerance);
    }

    /// Drops a tilt that is too slight to matter, as that of a round packet that has turned.
    fn straighten(&mut self) {
        let Placement {
            scales,
            chirps,
            wavenumbers,
            ..
        } = self.frame;
        let diagonal = |matrix: &Square| {
            Square::from_fn(matrix.order, |j, k| matrix[(j, k)] * f64::from(j == k))
        };
        let shear = (&(&scales - &diagonal(&scales)) * &scales.inverse().0).norm();
        let phases = chirps.norm() + wavenumbers.iter().map(Complex64::l1_norm).sum::<f64>();
        let change =
            self.degrees.typical * (shear * (1.0 + phases) + (&chirps - &diagonal(&chirps)).norm());
        if change < self.level().max(16.0 * NOISE) {
            (self.frame.scales, self.frame.chirps) = (diagonal(&scales), diagonal(&chirps));
            self.charge(Cause::Adaptation, change);
        }
    }

    /// The error that hands the run to another engine. The host sees it only if none can take it.
    pub(super) fn give_up(&mut self, status: Status, why: &str, t: f64) -> Error {
        self.state.has_yielded = true;
        Error::new(status, format!("at t = {t} {why}"))
    }
}
