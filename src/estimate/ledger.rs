//! The errors made so far, and how much the next step may add.

use super::sizes::{SMALLEST_NORM, Sizes};
use crate::archive::Archive;
use crate::error::Result;

/// The share of the tolerance that a step may spend on its time error while the ledger is empty.
const FIRST_SHARE: f64 = 0.25;

/// The share falls as the fifth power of the ledger, so the ledger grows only as the sixth root of the
/// number of steps: a run of any length, cut into any calls, stays within a few tolerances.
const SPENT_SCALE: f64 = 1.0;

/// Where the share stops falling: past a million steps, or once the tolerance is lost anyway.
const LAST_SHARE: f64 = 1e-5;

/// Their estimate can be sharp, so time errors are held to about this share of the tolerance.
const TIME_SCALE: f64 = 0.4;

/// Time errors are cut by at most this much more, which takes twice the steps.
const MOST_TIGHTENING: f64 = 300.0;

/// Asking a step for less than this would only chase rounding errors.
const LEAST_ALLOWANCE: f64 = 2e-15;

/// New errors are amplified less than old ones were, so only this share of that counts as spent.
const AMPLIFIED_SHARE: f64 = 0.2;

/// Of a spill that fades, this share is excused.
const EXCUSED_SHARE: f64 = 0.8;

/// Errors that the probe has carried to this many times their sum have clearly grown.
const GROWN: f64 = 1.3;

/// From this factor on, amplification is named as the cause of a failure.
const AMPLIFIED: f64 = 5.0;

/// Where the top modes only oscillate, this share of each spill is taken to add up all the same,
/// and this share of their whole error to reach the slow modes, where it can be amplified.
const COHERENT_SHARE: f64 = 0.01;
const REACHING_SHARE: f64 = 0.03;

#[derive(Clone, Copy)]
pub enum Cause {
    Initial,
    Time,
    Truncation,
    Aliasing,
    Adaptation,
    Rounding,
}

pub const CAUSES: usize = 6;

/// Relative errors; the parts add up to the total.
#[derive(Clone, Copy, Debug, Default)]
pub struct Estimate {
    pub total: f64,
    pub initial: f64,
    pub time: f64,
    pub truncation: f64,
    pub aliasing: f64,
    pub adaptation: f64,
    pub rounding: f64,
}

/// Absolute errors of one unknown.
#[derive(Clone, Copy, Default)]
pub struct Account {
    /// As they were made, then shrinking with the envelope, and growing with it if the probe does.
    parts: [f64; CAUSES],
    /// Errors that point every way, and so add as squares; see `Ledger::add_scattered`.
    scattered: [f64; CAUSES],
    /// The sum of the parts as the error probe has carried it through the equation.
    pub carried: f64,
    /// Made since the probe last moved.
    pub pending: f64,
    /// The share of the parts that does not count as spent.
    excused: f64,
    /// The share of `pending` that lies in the top modes.
    pending_fine: f64,
    /// The largest norm that the unknown has had.
    pub peak: f64,
    /// The norm, except that it falls no faster than errors do. Where old errors outlast a fading
    /// solution, or one that passes through zero, new ones need only be as small as they.
    pub envelope: f64,
}

impl Account {
    pub fn error(&self) -> f64 {
        self.followed() + self.scattered.iter().sum::<f64>()
    }

    /// Multiplies what the probe carries, and what it has yet to take in.
    pub fn carry(&mut self, factor: f64) {
        self.carried *= factor;
        self.pending *= factor;
        self.pending_fine *= factor;
    }

    fn followed(&self) -> f64 {
        self.parts
            .iter()
            .sum::<f64>()
            .max(self.carried + self.pending)
    }

    fn made(&mut self) -> impl Iterator<Item = &mut f64> {
        self.parts
            .iter_mut()
            .chain(&mut self.scattered)
            .chain([&mut self.excused])
    }
}

#[derive(Clone, Default)]
pub struct Ledger {
    pub accounts: Vec<Account>,
}

impl Ledger {
    pub fn new(norms: &[f64]) -> Self {
        let account = |&peak| Account {
            peak,
            envelope: peak,
            ..Account::default()
        };
        Ledger {
            accounts: norms.iter().map(account).collect(),
        }
    }

    /// Charges absolute errors that lie in the top modes, as what a projection loses does.
    pub fn add_fine(&mut self, cause: Cause, absolute: impl IntoIterator<Item = f64>) {
        for (account, error) in self.accounts.iter_mut().zip(absolute) {
            account.parts[cause as usize] += error;
            account.pending += error;
            account.pending_fine += error;
        }
    }

    /// Charges an error in the top modes of an equation under which these only oscillate. Such an
    /// error is carried off before the next is made, `overlap` steps later, so that all but a small
    /// share add as squares.
    pub fn add_scattered(&mut self, cause: Cause, error: f64, overlap: f64, sizes: &Sizes) {
        for (account, size) in self.accounts.iter_mut().zip(&sizes.sizes) {
            let (sum, error) = (&mut account.scattered[cause as usize], error * size);
            let growth = (sum.hypot(error * overlap.sqrt()) - *sum).min(error);
            *sum += growth;
            account.parts[cause as usize] += COHERENT_SHARE * error;
            account.pending += REACHING_SHARE * growth;
        }
    }

    /// Notes that most of an error just charged will fade. It stays in the estimate, which is a
    /// bound, but does not tighten the later steps.
    pub fn excuse(&mut self, error: f64, sizes: &Sizes) {
        for (account, size) in self.accounts.iter_mut().zip(&sizes.sizes) {
            account.excused += EXCUSED_SHARE * error * size;
        }
    }

    /// Decides how much of the fine errors the probe must carry, now that it is known
    /// whether the top modes only oscillate.
    pub fn settle(&mut self, oscillates: bool) {
        for account in &mut self.accounts {
            let fine = std::mem::take(&mut account.pending_fine).min(account.pending);
            if oscillates {
                account.pending -= (1.0 - REACHING_SHARE) * fine;
            }
        }
    }

    /// Charges every unknown alike, since coupling hands an error from one to the others.
    pub fn add_relative(&mut self, cause: Cause, error: f64, sizes: &Sizes) {
        for (account, size) in self.accounts.iter_mut().zip(&sizes.sizes) {
            account.parts[cause as usize] += error * size;
            account.pending += error * size;
        }
    }

    /// Notes the unknowns' norms, after a step over which errors kept this share of their size.
    pub fn follow(&mut self, norms: &[f64], kept: impl Fn(usize) -> f64) {
        for (field, (account, &norm)) in self.accounts.iter_mut().zip(norms).enumerate() {
            let envelope = norm.max(account.envelope * kept(field).min(1.0));
            if account.envelope > 0.0 {
                let ratio = (envelope / account.envelope).min(kept(field).max(1.0));
                account.made().for_each(|error| *error *= ratio);
            }
            (account.envelope, account.peak) = (envelope, account.peak.max(norm));
        }
    }

    /// Replaces an unknown's absolute errors, by cause, with ones that were measured as a whole.
    pub fn set(&mut self, field: usize, parts: [f64; CAUSES], norm: f64, envelope: f64) {
        let account = &mut self.accounts[field];
        *account = Account {
            parts,
            peak: account.peak.max(norm),
            envelope,
            ..Account::default()
        };
    }

    /// Has the probe take in all errors so far at its next move.
    pub fn hand_to_probe(&mut self) {
        for account in &mut self.accounts {
            (account.carried, account.pending) = (0.0, account.parts.iter().sum());
        }
    }

    /// Keeps the relative errors as they are over a change that the host made.
    pub fn rescale(&mut self, before: &[f64], after: &[f64]) {
        for (account, (&before, &after)) in self.accounts.iter_mut().zip(before.iter().zip(after)) {
            let ratio = if before > 0.0 { after / before } else { 1.0 };
            account.made().for_each(|error| *error *= ratio);
            account.carry(ratio);
            (account.envelope, account.peak) = (after, account.peak.max(after));
        }
    }

    pub fn estimate(&self, field: usize, norm: f64) -> Estimate {
        let account = &self.accounts[field];
        let (error, sum) = (account.error(), account.parts.iter().sum::<f64>());

        let total = if error > 0.0 {
            (error / norm.max(SMALLEST_NORM)).min(f64::MAX)
        } else {
            0.0
        };
        let part = |cause: Cause| {
            let followed = account.parts[cause as usize] / sum * account.followed();
            let share = (followed + account.scattered[cause as usize]) / error;
            if share.is_finite() {
                total * share
            } else {
                0.0
            }
        };
        Estimate {
            total,
            initial: part(Cause::Initial),
            time: part(Cause::Time),
            truncation: part(Cause::Truncation),
            aliasing: part(Cause::Aliasing),
            adaptation: part(Cause::Adaptation),
            rounding: part(Cause::Rounding),
        }
    }

    /// The largest share of an unknown's error that the probe has not seen fade.
    pub fn surviving_share(&self) -> f64 {
        let share = |account: &Account| {
            let surviving =
                account.carried + account.pending + account.scattered.iter().sum::<f64>();
            surviving / account.error().max(f64::MIN_POSITIVE)
        };
        self.accounts.iter().map(share).fold(0.0, f64::max)
    }

    /// Whether the equation has made an error many times what it was when it arose.
    pub fn is_amplified(&self, norms: &[f64]) -> bool {
        self.accounts.iter().zip(norms).any(|(account, norm)| {
            account.carried > AMPLIFIED * account.parts.iter().sum::<f64>()
                || account.envelope > AMPLIFIED * norm
        })
    }

    /// The weighted norm of what the probe carries.
    pub fn carried(&self, sizes: &Sizes) -> f64 {
        let weighted = self.accounts.iter().zip(&sizes.weights);
        let squares = weighted.map(|(account, weight)| (account.carried * weight).powi(2));
        squares.sum::<f64>().sqrt()
    }

    pub fn has_grown(&self) -> bool {
        self.accounts
            .iter()
            .any(|account| account.carried > GROWN * account.parts.iter().sum::<f64>())
    }

    /// The largest relative error of an unknown, with errors relative to `size(field, account)`.
    pub fn worst(&self, size: impl Fn(usize, &Account) -> f64) -> f64 {
        let relative = |(field, account): (usize, &Account)| match account.error() {
            0.0 => 0.0,
            error => error / size(field, account).max(SMALLEST_NORM),
        };
        self.accounts
            .iter()
            .enumerate()
            .map(relative)
            .fold(0.0, f64::max)
    }

    /// The relative error that the next step may make. On a basis that the tolerance does not
    /// govern, only errors in time count as spent.
    pub fn allowance(&self, [goal, earlier_goal]: [f64; 2], sizes: &Sizes, time_only: bool) -> f64 {
        let spent =
            self.accounts
                .iter()
                .zip(&sizes.weights)
                .map(|(account, weight)| match time_only {
                    true => {
                        weight
                            * (account.parts[Cause::Time as usize]
                                + account.scattered[Cause::Time as usize])
                    }
                    false => {
                        weight
                            * (account.parts.iter().chain(&account.scattered).sum::<f64>()
                                - account.excused)
                                .max(AMPLIFIED_SHARE * account.error())
                    }
                });
        let spent = spent.fold(0.0, f64::max) / (SPENT_SCALE * earlier_goal);
        let share = (FIRST_SHARE / (1.0 + spent).powi(5)).max(LAST_SHARE);
        (share * goal).max(LEAST_ALLOWANCE)
    }

    /// The part of `allowance` that an explicit step's time error may take. Where nothing fades these
    /// errors add up in earnest, and shorter steps are the cheapest way to cut them.
    pub fn time_allowance(&self, allowance: f64, goal: f64, sizes: &Sizes) -> f64 {
        let spent = self
            .accounts
            .iter()
            .zip(&sizes.weights)
            .map(|(account, weight)| weight * account.parts[Cause::Time as usize]);
        let spent = spent.fold(0.0, f64::max) / (TIME_SCALE * goal);
        (allowance / (1.0 + spent.powi(6)).min(MOST_TIGHTENING)).max(LEAST_ALLOWANCE)
    }

    pub fn persist(&mut self, archive: &mut Archive<'_>) -> Result<()> {
        for account in &mut self.accounts {
            archive.finite("ledger.parts", &mut account.parts)?;
            archive.finite("ledger.scattered", &mut account.scattered)?;
            let mut sums = [
                account.carried,
                account.pending,
                account.pending_fine,
                account.peak,
                account.envelope,
                account.excused,
            ];
            archive.finite("ledger.sums", &mut sums)?;
            [
                account.carried,
                account.pending,
                account.pending_fine,
                account.peak,
                account.envelope,
                account.excused,
            ] = sums;
            if account.made().chain(&mut sums).any(|value| *value < 0.0) {
                return Err(Archive::damaged("the ledger"));
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests;
