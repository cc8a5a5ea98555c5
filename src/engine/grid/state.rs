//! All that the grid engine remembers from one step to the next, and so all that it must save.

use crate::archive::Archive;
use crate::control::{Reach, Sway};
use crate::error::Result;
use crate::estimate::{Budget, Defects, Trend, largest};
use crate::field::Series;
use crate::field::grid::{series, translate};
use crate::linalg::{Pool, Vector};
use crate::space::{
    GridAxis, Kind, Layout, MAX_DIMENSION, Picture, Space, Transforms, fourier, hermite,
};
use crate::stepper::multistep::History;
use crate::stepper::splitting::Forecast;

/// See `GridState::relieve_faint_unknowns`.
const FAINT: f64 = 1e-13;

/// See `GridState::is_stiff_for`.
const STIFF_STEPS: f64 = 1e4;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum GridMethod {
    Splitting,
    Multistep,
}

#[derive(Clone)]
pub struct GridState {
    pub space: Space,
    pub layout: Layout,
    pub method: GridMethod,
    /// Whether the grid must stay as it is. That lasts for one call.
    pub is_held: bool,
    /// The solution and then its twin, in the method's picture.
    pub(super) values: Vector,
    pub(super) history: History,
    /// The weights of the multistep method's linear part, and the steps since they were taken.
    pub(super) frozen: Vec<f64>,
    pub(super) frozen_for: u64,
    pub(super) reach: Reach,
    pub(super) forecast: Forecast,
    pub(super) sway: Sway,
    pub budget: Budget,
    pub defects: Defects,
    /// For each unknown: its distance from the twin.
    pub(super) deviations: Vec<f64>,
    pub trend: Trend,
    pub step: f64,
    pub last_step: f64,
    /// Steps until the next inspection of the guard bands, and until the next survey of the
    /// equation, which gives the longest step and the roughness of the coefficients.
    pub(super) inspection_in: u64,
    pub(super) survey_in: u64,
    pub(super) longest_step: f64,
    /// How many times that a step may be, while the solution is at rest.
    pub(super) rest: f64,
    /// Somewhat below the last step that strained the twin.
    pub(super) stable_step: f64,
    /// That of the last inspection.
    pub(super) overflow: f64,
    pub(super) roughness: Vec<Vec<f64>>,
    /// The relative error that this caused in a unit of time, at the last inspection.
    pub(super) roughness_rate: f64,
    /// Where the solution was strongest at the last inspection.
    pub(super) bulk: [f64; MAX_DIMENSION],
    /// How often noise was put into the twin.
    pub(super) seeds: u64,
    /// The Hermite axes of the view and what it loses, where ranks have agreed on them in advance.
    pub(super) view_space: Option<Space>,
    pub(super) view_loss: f64,
    /// Of the exact flows: the nodes that they move a solution by in a unit of time.
    pub(super) renewal_rate: f64,
}

impl GridMethod {
    pub fn picture(self, space: &Space) -> Picture {
        match self {
            GridMethod::Splitting => Picture::POSITION,
            GridMethod::Multistep => space.spectrum(),
        }
    }
}

impl GridState {
    /// Without values, which are for the caller to fill in.
    pub fn empty(layout: Layout, budget: Budget, trend: Trend) -> Self {
        GridState {
            space: Space::default(),
            layout,
            method: GridMethod::Splitting,
            is_held: false,
            values: Vector::default(),
            history: History::default(),
            frozen: Vec::new(),
            frozen_for: 0,
            reach: Reach::default(),
            forecast: Forecast::default(),
            sway: Sway::default(),
            budget,
            defects: Defects::default(),
            deviations: vec![0.0; layout.fields],
            trend,
            step: 0.0,
            last_step: 0.0,
            inspection_in: 0,
            survey_in: 0,
            longest_step: f64::MAX,
            stable_step: f64::MAX,
            rest: 1.0,
            overflow: 0.0,
            roughness: Vec::new(),
            roughness_rate: 0.0,
            bulk: [0.0; MAX_DIMENSION],
            seeds: 0,
            view_space: None,
            view_loss: 0.0,
            renewal_rate: 0.0,
        }
    }

    pub fn picture(&self) -> Picture {
        self.method.picture(&self.space)
    }

    /// The solution's values at the nodes.
    pub(super) fn nodal_values(&self, pool: &Pool) -> Vector {
        let mut values = Vector::default();
        values.assign(&self.values[..self.values.len() / 2]);
        Transforms::new(self.space).backward(self.picture(), self.layout, &mut values, pool);
        values
    }

    /// The grid as a host knows it.
    pub fn home_space(&self) -> Space {
        self.sway.home(self.space)
    }

    pub fn series(&self, pool: &Pool) -> Series<'static> {
        let (home, mut values) = (self.home_space(), self.nodal_values(pool));
        let (spaces, form) = ([self.space, home], (Picture::POSITION, self.layout));
        translate(&mut Transforms::default(), spaces, form, &mut values, pool);
        series(&home, self.layout, values, pool)
    }

    pub fn set_method(&mut self, method: GridMethod, pool: &Pool) {
        if method != self.method {
            let (mut transforms, mut values) = (Transforms::new(self.space), self.values.clone());
            transforms.backward(self.picture(), self.layout, &mut values, pool);
            transforms.forward(method.picture(&self.space), self.layout, &mut values, pool);
            (self.method, self.values) = (method, values);
            self.equation_changed();
            (self.step, self.stable_step) = (0.0, f64::MAX);
        }
    }

    /// Whether explicit terms hold the multistep method of a diffusion to a great many steps in the
    /// time `ahead`. The frame's exponential steps then win, but only once they have grown, which no
    /// short trial shows.
    pub fn is_stiff_for(&self, ahead: f64) -> bool {
        let is_bounded = self.method == GridMethod::Multistep && !self.defects.is_wave;
        is_bounded && ahead > STIFF_STEPS * self.stable_step
    }

    pub fn equation_changed(&mut self) {
        (self.history, self.survey_in, self.rest) = (History::default(), 0, 1.0);
        (self.inspection_in, self.forecast) = Default::default();
    }

    /// An unknown that starts from zero may be fed by another's faintest tail, and so cannot be held
    /// to its own size at first. It is held to the size that it `reached` in an earlier try, or else
    /// to a share of the largest.
    pub fn expect_sizes(&mut self, reached: &[f64]) {
        let guess = self.budget.guessed_size();
        for (field, floor) in self.budget.floors.iter_mut().enumerate() {
            if self.budget.norms[field] == 0.0 {
                *floor = reached.get(field).map_or(guess, |&norm| 0.5 * norm);
            }
        }
    }

    /// Stops holding an unknown to its own size if that is near the rounding of the largest.
    pub(super) fn relieve_faint_unknowns(&mut self) {
        let (most, guess) = (largest(&self.budget.norms), self.budget.guessed_size());
        for (floor, &norm) in self.budget.floors.iter_mut().zip(&self.budget.norms) {
            if *floor > 0.0 && norm < FAINT * most {
                *floor = guess;
            }
        }
    }

    /// The worst relative distance from the twin among the unknowns that are still rising from
    /// zero. `None` if there are none.
    pub fn rising_deviation(&self) -> Option<f64> {
        let each = self
            .budget
            .norms
            .iter()
            .zip(&self.budget.floors)
            .zip(&self.deviations);
        let rising = each.filter(|((norm, floor), _)| **norm > 0.0 && **floor > 0.0);
        rising
            .map(|((norm, _), deviation)| deviation / norm)
            .reduce(f64::max)
    }

    /// What the errors of each unknown are relative to. New errors need be no smaller than those
    /// that an unknown has already, or has been handed by another. But errors that grow by themselves
    /// must not license ever larger ones.
    pub(super) fn sizes<'a>(
        &'a self,
        norms: &'a [f64],
        deviations: &'a [f64],
        goal: f64,
    ) -> impl Iterator<Item = f64> + 'a {
        let each = norms.iter().zip(deviations).zip(&self.budget.floors);
        let peak = (self.budget.ledger.accounts.iter()).fold(0.0, |most, own| own.peak.max(most));
        each.map(move |((norm, deviation), floor)| norm.max(peak.min(deviation / goal)).max(*floor))
    }

    pub fn persist(&mut self, dimension: usize, archive: &mut Archive<'_>) -> Result<()> {
        let mut is_multistep = self.method == GridMethod::Multistep;
        archive.flag("grid.multistep", &mut is_multistep)?;
        self.method = [GridMethod::Splitting, GridMethod::Multistep][usize::from(is_multistep)];
        let mut space = Some(self.space).filter(|space| !space.is_empty());
        persist_space("grid.axes", (dimension, self.layout), &mut space, archive)?;
        self.space = space.ok_or_else(|| Archive::damaged("the grid"))?;
        persist_space(
            "grid.view",
            (dimension, self.layout),
            &mut self.view_space,
            archive,
        )?;
        let shape = self.space.shape_in(self.picture(), self.layout);
        if archive.is_loading() {
            if 2.0 * shape.bytes() > archive.len() as f64 {
                return Err(Archive::damaged("the size of the grid"));
            }
            self.values.reset(2 * shape.len());
        }
        archive.finite("grid.values", &mut self.values)?;
        self.history.persist(self.values.len(), archive)?;
        archive.reals("multistep.weights", &mut self.frozen)?;
        archive.count("multistep.steps", &mut self.frozen_for)?;
        archive.count("grid.inspection_in", &mut self.inspection_in)?;
        archive.count("grid.survey_in", &mut self.survey_in)?;
        archive.count("grid.seeds", &mut self.seeds)?;
        for (name, value) in [
            ("grid.step", &mut self.step),
            ("grid.longest_step", &mut self.longest_step),
            ("grid.view_loss", &mut self.view_loss),
            ("grid.renewal_rate", &mut self.renewal_rate),
            ("grid.stable_step", &mut self.stable_step),
            ("grid.rest", &mut self.rest),
            ("grid.overflow", &mut self.overflow),
            ("grid.roughness_rate", &mut self.roughness_rate),
            ("run.last_step", &mut self.last_step),
        ] {
            archive.finite(name, std::slice::from_mut(value))?;
            if *value < 0.0 {
                return Err(Archive::damaged(name));
            }
        }
        self.roughness.resize(dimension, Vec::new());
        (self.roughness.iter_mut()).try_for_each(|axis| archive.reals("grid.roughness", axis))?;
        archive.finite("grid.deviations", &mut self.deviations)?;
        archive.finite("grid.bulk", &mut self.bulk)?;
        self.reach.persist(dimension, archive)?;
        self.forecast.persist(archive)?;
        self.sway.persist(archive)?;
        self.defects.persist(archive)?;
        self.budget.persist(archive)?;
        self.trend.persist(archive)
    }
}

/// The kind, the points, the center, the scale and the wavenumber of each axis.
pub fn persist_space(
    name: &str,
    (dimension, layout): (usize, Layout),
    space: &mut Option<Space>,
    archive: &mut Archive<'_>,
) -> Result<()> {
    let pack = |a: &GridAxis| {
        [
            f64::from(a.kind as u8),
            a.points as f64,
            a.center,
            a.scale,
            a.wavenumber,
        ]
    };
    let axes = space.as_deref().unwrap_or_default();
    let mut numbers = Vec::from_iter(axes.iter().map(pack)).into_flattened();
    archive.reals(name, &mut numbers)?;
    if !archive.is_loading() || numbers.is_empty() {
        return Ok(());
    }
    let unpack = |(index, &[kind, points, center, scale, wavenumber]): (usize, &[f64; 5])| {
        let axis = GridAxis {
            kind: *[Kind::Hermite, Kind::Window, Kind::Periodic].get(kind as usize)?,
            points: (points as usize).min(fourier::MAX_POINTS),
            center,
            scale,
            wavenumber,
        };
        let is_valid = axis.points == axis.kind.good_count(index, axis.points)
            && (!axis.is_hermite() || axis.points <= 2 * hermite::MAX_ORDER)
            && (layout.complex || wavenumber == 0.0)
            && scale > 0.0
            && [center, scale, scale.recip(), wavenumber]
                .iter()
                .all(|value| value.abs() < 1e160);
        is_valid.then_some(axis)
    };
    let is_whole = numbers.len() == 5 * dimension;
    let axes = numbers
        .as_chunks()
        .0
        .iter()
        .take(dimension)
        .enumerate()
        .map(unpack);
    *space = axes.collect::<Option<Space>>().filter(|_| is_whole);
    space
        .map(drop)
        .ok_or_else(|| Archive::damaged("an axis of the grid"))
}
