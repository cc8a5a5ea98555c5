//! The errors of a run against its tolerance, whatever space the solution lives in.

use super::ledger::CAUSES;
use super::outskirts::Outskirts;
use super::{Estimate, Ledger, Sizes};
use crate::archive::Archive;
use crate::error::{Error, Result, Status, fail};
use crate::settings::{Controller, Settings};

/// An unknown's size is at least this share of its envelope.
pub const ENVELOPE_SHARE: f64 = 0.3;

/// Unless the key `error.limit` says otherwise, a call fails beyond this many tolerances.
const DEFAULT_LIMIT: f64 = 100.0;

/// The host is told an estimate that is larger by this share, as sharp ones fall short now and then, and by
/// the second share of its part in time. It is not raised across the tolerance.
const DOUBTS: (f64, f64) = (0.4, 1.2);

/// That leaves it this share of the way to the tolerance, at most.
const MOST_OF_ROOM: f64 = 0.99;

/// See `Budget::guessed_size`.
const RISING_SHARE: f64 = 0.03;

#[derive(Clone)]
pub struct Budget {
    pub norms: Vec<f64>,
    /// For an unknown that is passing through zero, about what its norm falls by in a step.
    pub falls: Vec<f64>,
    /// For an unknown that is rising from zero, the least size that it is judged by.
    pub floors: Vec<f64>,
    pub ledger: Ledger,
    pub outskirts: Outskirts,
    /// The run aims at the tolerance times this; below 1 after a redo.
    pub margin: f64,
    /// The norms at the end of an earlier try, for placing the first grid of this one.
    pub reached: Vec<f64>,
    /// Of the steps so far.
    pub loosest_tolerance: f64,
}

impl Budget {
    pub fn new(norms: Vec<f64>) -> Self {
        Budget {
            falls: vec![0.0; norms.len()],
            floors: vec![0.0; norms.len()],
            ledger: Ledger::new(&norms),
            outskirts: Outskirts::default(),
            reached: Vec::new(),
            margin: 1.0,
            loosest_tolerance: 0.0,
            norms,
        }
    }

    /// What errors in each unknown are relative to now.
    pub fn sizes(&self) -> impl Iterator<Item = f64> {
        let accounts = self.norms.iter().zip(&self.ledger.accounts);
        let sizes = accounts.map(|(norm, account)| norm.max(ENVELOPE_SHARE * account.envelope));
        sizes
            .zip(&self.floors)
            .map(|(size, &floor)| size.max(floor))
    }

    /// An unknown that starts from zero may be fed by another's faintest tail, and then has no correct
    /// digit at first. Until it has reached this size, its error fails no call.
    pub fn guessed_size(&self) -> f64 {
        RISING_SHARE * largest(&self.norms)
    }

    pub fn is_rising(&self) -> bool {
        self.floors.iter().any(|&floor| floor > 0.0)
    }

    /// After the norms and the falls of a step are noted.
    pub fn follow_rising(&mut self) {
        let guess = self.guessed_size();
        for ((floor, fall), &norm) in self.floors.iter_mut().zip(&mut self.falls).zip(&self.norms) {
            *floor *= f64::from(norm < floor.max(guess));
            *fall = fall.max(guess * f64::from(*floor > 0.0));
        }
    }

    /// Gives a floor to each unknown that has been zero so far, and that a step `reached` less than
    /// the guess of. Says whether there was one.
    pub fn relieve_rising(&mut self, reached: &[f64]) -> bool {
        let (guess, mut is_any) = (self.guessed_size(), false);
        for ((floor, account), &norm) in self
            .floors
            .iter_mut()
            .zip(&self.ledger.accounts)
            .zip(reached)
        {
            if *floor == 0.0 && account.peak == 0.0 && 0.0 < norm && norm < guess {
                (*floor, is_any) = (guess, true);
            }
        }
        is_any
    }

    /// The relative error of one unknown, or of the worst.
    pub fn estimate(&self, unknown: Option<usize>) -> Estimate {
        let of = |field: usize| self.ledger.estimate(field, self.norms[field]);
        let all = (0..self.norms.len()).filter(|&field| unknown.is_none_or(|u| u == field));
        all.map(of)
            .max_by(|a, b| a.total.total_cmp(&b.total))
            .unwrap_or_default()
    }

    /// What the host is told: a little more, and what may have grown outside the space.
    pub fn reported(&self, unknown: Option<usize>) -> Estimate {
        let mut estimate = self.estimate(unknown);
        let room = Some(self.loosest_tolerance - estimate.total).filter(|&room| room >= 0.0);
        let room = room.map(|room| MOST_OF_ROOM * room);
        let doubt = DOUBTS.0 * estimate.total + DOUBTS.1 * estimate.time;
        let factor =
            1.0 + doubt.min(room.unwrap_or(f64::MAX)) / estimate.total.max(f64::MIN_POSITIVE);
        let Estimate {
            total,
            initial,
            time,
            truncation,
            aliasing,
            adaptation,
            rounding,
        } = &mut estimate;
        for part in [
            total, initial, time, truncation, aliasing, adaptation, rounding,
        ] {
            *part = (factor * *part).min(f64::MAX);
        }
        let more = ((1.0 + DOUBTS.1) * self.outskirts.exposure() - estimate.truncation).max(0.0);
        estimate.truncation += more;
        estimate.total = (estimate.total + more).min(f64::MAX);
        estimate
    }

    /// The error of the worst unknown relative to the largest that unknown has been. Once this is
    /// too large, no later state can be accurate unless the solution grows.
    pub fn lasting_error(&self) -> f64 {
        self.ledger.worst(|_, account| account.peak)
    }

    /// The estimate, except that an unknown just passing through zero is judged against the size
    /// that it had a step before.
    pub fn settled_error(&self) -> f64 {
        self.ledger
            .worst(|field, account| self.norms[field].max(self.falls[field].min(account.peak)))
    }

    /// Errors made under a looser tolerance are not held against a tighter one.
    fn loosest(&self, settings: &Settings) -> f64 {
        self.loosest_tolerance.max(settings.tolerance)
    }

    pub fn error_limit(&self, settings: &Settings) -> f64 {
        match settings.error_limit {
            0.0 => DEFAULT_LIMIT * self.loosest(settings),
            limit => limit,
        }
    }

    /// The relative error that the next step may make; see `Ledger::allowance`.
    pub fn allowance(&self, settings: &Settings, sizes: &Sizes, time_only: bool) -> f64 {
        let goals = [settings.tolerance, self.loosest(settings)].map(|goal| self.margin * goal);
        self.ledger.allowance(goals, sizes, time_only)
    }

    /// See `Ledger::time_allowance`.
    pub fn time_allowance(&self, settings: &Settings, sizes: &Sizes, allowance: f64) -> f64 {
        let goal = self.margin * self.loosest(settings);
        self.ledger.time_allowance(allowance, goal, sizes)
    }

    /// Fails if a call may not end at `t` with these errors.
    pub fn check(&self, settings: &Settings, t: f64) -> Result<()> {
        let is_promised = settings.controller == Controller::Tolerance;
        if is_promised && self.settled_error() > self.error_limit(settings) {
            return Err(self.inaccurate(settings, t, self.estimate(None).total));
        }
        if !self.lasting_error().is_finite() {
            fail!(Diverged, "the error has grown beyond all bounds at t = {t}");
        }
        Ok(())
    }

    /// The `settled_error` by cause.
    pub fn settled_parts(&self) -> [f64; CAUSES] {
        let worst = self.estimate(None);
        let share = Some(self.settled_error() / worst.total).filter(|share| share.is_finite());
        let parts = [
            worst.initial,
            worst.time,
            worst.truncation,
            worst.aliasing,
            worst.adaptation,
            worst.rounding,
        ];
        parts.map(|part| part * share.unwrap_or(0.0))
    }

    pub fn persist(&mut self, archive: &mut Archive<'_>) -> Result<()> {
        archive.finite(
            "run.loosest_tolerance",
            std::slice::from_mut(&mut self.loosest_tolerance),
        )?;
        archive.finite("run.margin", std::slice::from_mut(&mut self.margin))?;
        archive.finite("run.norms", &mut self.norms)?;
        archive.finite("run.swings", &mut self.falls)?;
        if !(self.margin > 0.0 && self.margin <= 1.0) {
            return Err(Archive::damaged("the controller's memory"));
        }
        if archive.version() > 1 {
            self.outskirts.persist(archive)?;
            archive.finite("run.floors", &mut self.floors)?;
        }
        self.ledger.persist(archive)
    }

    /// The failure for a relative `error` beyond the limit, with its likely cause.
    pub fn inaccurate(&self, settings: &Settings, t: f64, error: f64) -> Error {
        let estimate = self.estimate(None);
        let cause = if self.ledger.is_amplified(&self.norms) {
            "the equation amplifies errors, or the solution decays faster than they do"
        } else if estimate.time > 0.5 * estimate.total && settings.dt > 0.0 {
            "the fixed step 'dt' is too long"
        } else if estimate.rounding > 0.5 * estimate.total {
            "rounding errors dominate, as they do very many widths from the origin or at very late times"
        } else {
            "the basis has been too small or in the wrong place"
        };
        let message = format!(
            "at t = {} the estimated relative error is {error:.1e}, far above the tolerance {:e}: \
             {cause}; the key 'error.limit' sets what is accepted",
            t, settings.tolerance
        );
        Error::new(Status::Accuracy, message)
    }
}

pub fn largest(norms: &[f64]) -> f64 {
    norms.iter().copied().fold(0.0, f64::max)
}
