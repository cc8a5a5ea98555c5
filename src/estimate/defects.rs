//! The errors of a run on a grid, and how much the next step may add.
//!
//! Time errors are the twin's distance from the solution. The rest are summed here, relative to
//! the size of each unknown.

use super::ledger::{CAUSES, Cause};
use crate::archive::Archive;
use crate::error::Result;
use crate::field::grid::{Levels, Missing, SIDES, Side};
use crate::linalg::subnormals::normal_or_zero;
use std::f64::consts::SQRT_2;

/// The share of the goal that what lies beyond one side of a grid in one dimension may cause.
const GUARD_SHARE: f64 = 0.17;

/// What lies beyond a grid is missing there, and also comes back in as an alias. For a wave that is
/// all. Elsewhere it can build up, and a coefficient's detail can hide behind a spectrum that decays.
const GUARD_EFFECTS: [f64; 3] = [SQRT_2, 2.5, 5.0];

/// The band of a Fourier axis may lack this share of that.
const BAND_SHARE: f64 = 0.6;

/// A whole run may leak this many times what may lie beyond one side.
const LEAKED_LEVELS: f64 = 3.0;

/// Of the twin's distance, this share is taken to be noise at the edges. It is well within the
/// margin that the steps put on their errors.
const NOISE_SHARE: f64 = 0.15;

/// A grid is fitted to this share of what its guard bands may hold, so that it lasts a while. However
/// large the errors so far, it gives up no more than the second share of the goal on their account.
pub const FITTED_SHARE: f64 = 0.4;
const MOST_CUT: f64 = 0.4;

/// Noise in a window is this many times as strong in some places as on average.
const UNEVENNESS: f64 = 3.0;

/// However short, step `n` may spend this share over `n + 10`, which gets through fast transients.
const SPENT_BY_STEP: f64 = 0.02;

/// Steps may err more where their errors fade or cancel: up to this factor,
/// and by this share of what is left. A step counts this share of the next in telling that.
const LEAST_LASTING: f64 = 0.03;
const MOST_IN_A_STEP: f64 = 0.2;
const MEMORY: f64 = 0.7;

/// In a nonlinear equation they are taken to grow this many times, as a soliton's phase drifts.
const NONLINEAR_GROWTH: f64 = 2.0;

/// This share of the goal is kept for what the grid may come to lack.
const EDGES_RESERVE: f64 = 0.4;

/// Once errors have grown past the goal, steps go on as if this share of it were left.
const LEAST_LEFT: f64 = 0.1;

/// Asking for less than this would only chase rounding errors.
const LEAST_ERROR: f64 = 2e-15;

#[derive(Clone, Default)]
pub struct Defects {
    /// By cause, from before the solution came onto a grid.
    pub inherited: [f64; CAUSES],
    /// The most that the grid has lacked, on all sides together.
    pub guard: f64,
    /// The most that it has lacked in wavenumbers or modes, which sets waves loose.
    pub detail: f64,
    /// Lost in changes of grid. Each loss lies somewhere else, so they add as squares.
    pub loss: f64,
    /// What has drained away: the guard bands' content, for each time that the flow renewed it.
    leak: f64,
    /// `Missing::leaking` at the last inspection.
    leaking: [f64; 2],
    /// Renewals so far, each by the share that it drained, and those expected up to the target.
    renewals: f64,
    expected_renewals: f64,
    /// From detail of the coefficients between the nodes.
    pub roughness: f64,
    pub rounding: f64,
    /// From reading formulas at rounded times.
    pub mistimed: f64,
    /// Over the last few steps: their own errors, and what the twin's distance grew by.
    made: f64,
    stayed: f64,
    pub steps: f64,
    /// Whether the equation carries detail off as waves, and whether it has coefficients that are no
    /// polynomials. Each call sets these anew.
    pub is_wave: bool,
    pub is_uneven: bool,
    /// By how many times the twin may fall short of an error that grows, less one.
    pub distrust: f64,
}

impl Defects {
    fn guard_effect(&self) -> f64 {
        GUARD_EFFECTS[usize::from(!self.is_wave) << u8::from(self.is_uneven)]
    }

    /// What the grid lacks, and what its changes have lost. These lie in different places, and add as squares.
    fn at_edges(&self) -> [f64; 2] {
        let lacking = (self.guard_effect() * self.guard).max(self.leak);
        [lacking, lacking.hypot(self.loss) - lacking]
    }

    /// By cause, given the twin's relative `deviation`.
    pub fn parts(&self, deviation: f64) -> [f64; CAUSES] {
        let mut parts = self.inherited;
        parts[Cause::Time as usize] += (1.0 + self.distrust) * deviation;
        let [lacking, lost] = self.at_edges();
        parts[Cause::Truncation as usize] += lacking;
        parts[Cause::Adaptation as usize] += lost;
        parts[Cause::Aliasing as usize] += self.roughness;
        parts[Cause::Rounding as usize] += self.rounding + self.mistimed;
        parts
    }

    /// How many times what a grid lacks may be built into the solution when that grid is left.
    pub fn lasting_effect(&self) -> f64 {
        (self.guard_effect() / GUARD_EFFECTS[1]).max(1.0)
    }

    /// Notes a step's own relative error, and by how much the twin's distance grew in it.
    pub fn note_step(&mut self, error: f64, growth: f64) {
        self.made = normal_or_zero(MEMORY * self.made + error);
        self.stayed = normal_or_zero(MEMORY * self.stayed + growth);
        self.steps += 1.0;
    }

    /// The relative error of a step that is this `share` of the run so far. It gets that share of
    /// what is left, so that something is always left, however the run is cut into calls.
    pub fn allowance(&self, goal: f64, deviation: f64, share: f64, is_linear: bool) -> f64 {
        let at_edges = self.at_edges().iter().sum::<f64>();
        let reserved = (EDGES_RESERVE * goal - at_edges).max(0.0);
        let spent = self.parts(deviation).iter().sum::<f64>() + reserved;
        let left = (goal - spent).max(LEAST_LEFT * goal);
        let stays = if self.made > 0.0 {
            self.stayed / self.made
        } else {
            1.0
        };
        let lasting = match is_linear {
            true => stays.clamp(LEAST_LASTING, 1.0),
            false => NONLINEAR_GROWTH * stays.clamp(NONLINEAR_GROWTH * LEAST_LASTING, 1.0),
        };
        let share = (share / lasting).min(share.max(MOST_IN_A_STEP));
        (left * (share + SPENT_BY_STEP / (self.steps + 10.0))).max(LEAST_ERROR)
    }

    /// The relative norm that may lie beyond one side. Rounding errors spread over all of a grid, and
    /// it must not grow to hold those.
    pub fn level(&self, goal: f64, dimension: usize) -> f64 {
        (GUARD_SHARE / self.guard_effect() * goal / (dimension as f64).sqrt())
            .max(LEAST_ERROR + self.rounding)
    }

    /// Errors travel like any wave, and a grid that chased them would grow without end. So each side
    /// may lack what the errors so far can account for. The ends of a window are reached by all
    /// that the band of wavenumbers lost, which is therefore held tighter.
    pub fn levels(
        &self,
        goal: f64,
        (deviation, loosest_goal): (f64, f64),
        dimension: usize,
        leaks: [bool; SIDES.len()],
    ) -> Levels {
        let (level, fine) = (self.level(goal, dimension), NOISE_SHARE * deviation);
        let travelling = (2.0 * fine).hypot(self.detail.hypot(self.loss).min(loosest_goal));
        let (in_position, in_band) = (
            level.hypot(travelling),
            (BAND_SHARE * level).max(self.rounding).hypot(fine),
        );
        let most_cut = (MOST_CUT * loosest_goal).max(level);
        let mut levels = Levels {
            allowed: [
                in_position,
                in_position,
                in_band,
                in_band,
                level.hypot(fine),
            ],
            noise: [travelling, travelling, fine, fine, fine],
            leaks,
            fitted: Default::default(),
            strewn: UNEVENNESS * travelling.min(most_cut),
        };
        let tight =
            (LEAKED_LEVELS * level / self.expected_renewals).max(LEAST_ERROR + self.rounding);
        // The ends of a window hold the ringing of its band, so a longer one would leak no less.
        // Nor can more modes get below the noise that each step makes.
        let (order, tight) = (Side::Order as usize, tight.max((1.0 - MEMORY) * self.made));
        if leaks[order] {
            levels.noise[order] *= (tight / levels.allowed[order]).min(1.0);
            levels.allowed[order] = levels.allowed[order].min(tight);
        }
        // A window that cut the solution's tails at the level of the noise would make ever more noise.
        levels.fitted = SIDES.map(|side| match (side, side as usize) {
            (Side::Left | Side::Right, _) => FITTED_SHARE * level,
            (_, k) => (FITTED_SHARE * levels.allowed[k])
                .max(levels.noise[k])
                .min(most_cut),
        });
        levels
    }

    /// The relative norm of the free waves that the errors so far have set loose.
    pub fn noise(&self, deviation: f64) -> f64 {
        self.guard.hypot(self.detail).hypot(self.loss) + NOISE_SHARE * deviation
    }

    /// Whether more than this has drained away.
    pub fn leaks(&self, share: f64) -> bool {
        self.leak > share
    }

    /// Notes the renewals of a step that has brought the run to this `share` of its length.
    pub fn note_renewals(&mut self, renewals: f64, share: f64) {
        let [held, draining] = self.leaking;
        self.renewals += renewals * draining / held.max(f64::MIN_POSITIVE);
        self.leak += renewals * draining;
        self.expected_renewals = (self.renewals / share).min(f64::MAX);
    }

    pub fn note_missing(&mut self, missing: &Missing) {
        (self.guard, self.detail) = (
            self.guard.max(missing.norm),
            self.detail.max(missing.in_detail),
        );
        self.leaking = missing.leaking;
    }

    pub fn persist(&mut self, archive: &mut Archive<'_>) -> Result<()> {
        archive.finite("defects.inherited", &mut self.inherited)?;
        archive.finite("defects.stayed", std::slice::from_mut(&mut self.stayed))?;
        archive.finite("defects.leaking", &mut self.leaking)?;
        for value in [
            &mut self.guard,
            &mut self.detail,
            &mut self.loss,
            &mut self.leak,
            &mut self.renewals,
            &mut self.expected_renewals,
            &mut self.roughness,
            &mut self.rounding,
            &mut self.mistimed,
            &mut self.distrust,
            &mut self.made,
            &mut self.steps,
        ] {
            archive.finite("defects.sum", std::slice::from_mut(value))?;
            if *value < 0.0 {
                return Err(Archive::damaged("the errors on the grid"));
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn wave() -> Defects {
        Defects {
            is_wave: true,
            ..Defects::default()
        }
    }

    #[test]
    fn steps_that_spend_their_allowance_stay_within_the_goal_however_the_run_is_cut() {
        for (calls, steps) in [(1, 10), (1, 10_000), (1000, 1), (30, 30)] {
            let (mut defects, mut deviation) = (Defects::default(), 0.0);
            for call in 1..=calls {
                for _ in 0..steps {
                    let share = 1.0 / f64::from(call * steps).max(4.0);
                    let error = 0.5 * defects.allowance(1.0, deviation, share, true);
                    deviation += error;
                    defects.note_step(error, error);
                }
            }
            assert!(
                (0.3 * (1.0 - EDGES_RESERVE)..1.1).contains(&deviation),
                "{calls} calls: {deviation}"
            );
        }
    }

    #[test]
    fn errors_that_fade_allow_larger_ones() {
        let allowance = |growth: f64| {
            let mut defects = Defects::default();
            defects.note_step(1e-3, growth);
            defects.allowance(1.0, 0.1, 0.01, true)
        };
        assert!(allowance(0.0) > 5.0 * allowance(1e-3));
    }

    #[test]
    fn a_long_run_holds_the_sides_that_leak_tighter() {
        let (mut defects, leaks) = (wave(), [false, false, false, false, true]);
        for step in 1..=1000 {
            let leaking =
                defects.levels(1.0, (0.0, 1.0), 1, leaks).allowed[4].min(1e-3 * f64::from(step));
            defects.note_missing(&Missing {
                leaking: [leaking; 2],
                ..Missing::default()
            });
            defects.note_renewals(5.0, f64::from(step) / 1000.0);
        }
        assert!((0.1..0.5).contains(&defects.parts(0.0).iter().sum()));
        assert!(defects.levels(1.0, (0.0, 1.0), 1, leaks).allowed[0] > 0.1);
    }

    #[test]
    fn a_grid_need_not_hold_the_errors_that_are_counted() {
        let [clean, noisy] = [0.0, 1e-5]
            .map(|deviation| Defects::default().levels(1e-6, (deviation, 1e-6), 1, [false; 5]));
        assert!(clean.allowed.iter().all(|&level| level < 0.2e-6));
        assert!(
            noisy
                .allowed
                .iter()
                .all(|&level| (1e-6..1e-5).contains(&level))
        );
    }
}
