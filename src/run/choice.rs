//! Which engine and stepper a run takes.
//!
//! The first choice follows from the form of the equation. Whenever the work has tripled, each
//! rival is tried unseen for a share of it, and takes over if it is clearly faster.

mod packet;

use super::equation::Equation;
use super::working::{Progress, Way, Working};
use crate::archive::Archive;
use crate::control::{Journal, Meter};
use crate::engine::Counters;
use crate::engine::frame::evaluation_cost;
use crate::engine::grid::GridMethod;
use crate::equation::Formula;
use crate::error::{Error, Result, Status, fail};
use crate::settings::Method;
use crate::surroundings::Surroundings;

/// The work before the first trial, in nanoseconds, and by how much it grows from one to the next.
const FIRST_TRIAL: f64 = 1.5e6;
const TRIAL_SPACING: f64 = 3.0;

/// A pace is not known before this many steps.
const LEAST_STEPS: u64 = 30;

/// A rival gets this share of the work so far, and this share of that ahead, up to a few times the
/// former. That must come to some nanoseconds, and buy it this many evaluations.
const TRIAL_SHARE: f64 = 0.05;
const SHARE_AHEAD: f64 = 0.005;
const MOST_AHEAD: f64 = 2.0;
const LEAST_TRIAL: f64 = 3e6;
const LEAST_EVALUATIONS: f64 = 80.0;

/// A rival must be this many times as fast. The model of costs is no better than that.
const CLEAR_LEAD: f64 = 3.0;

/// It is tried on what lies ahead, so it must also make up for the present way's speeding up since
/// the last trial, up to this factor.
const MOST_SPEEDUP: f64 = 4.0;

/// A grid is not the first choice if a stage there costs this many evaluations in the frame.
const MOST_FIRST_COST: f64 = 30.0;

#[derive(Clone)]
pub struct Choice {
    meter: Meter,
    /// At the last trial.
    earlier_pace: f64,
    /// Whether the first choice has been made, or the host has taken the basis in hand.
    pub is_made: bool,
    /// Whether a grid has failed where the frame may not.
    pub bars_grid: bool,
    /// Whether the run has left a packet.
    pub bars_packet: bool,
}

impl Default for Choice {
    fn default() -> Self {
        Choice {
            meter: Meter::until(FIRST_TRIAL),
            earlier_pace: 0.0,
            is_made: false,
            bars_grid: false,
            bars_packet: false,
        }
    }
}

/// A solution on its way to a time.
pub struct Journey<'a> {
    pub working: &'a mut Working,
    pub time: &'a mut f64,
    pub counters: &'a mut Counters,
    pub journal: &'a mut Journal,
    pub equation: &'a mut Equation,
    pub around: Surroundings<'a>,
    pub target: f64,
}

impl Choice {
    /// The ways that the equation and the options allow, in the order of preference.
    fn ways(
        &self,
        equation: &mut Equation,
        around: Surroundings<'_>,
        wants_grid: bool,
    ) -> Result<Vec<Way>> {
        let (settings, operator) = (around.settings, &equation.operator);
        let mut flags = [
            operator.model().has_host_operator(),
            operator.model().source.is_some(),
            operator.model().needs_grid,
        ]
        .map(f64::from);
        around.ranks.max(&mut flags)?;
        let needs_frame = flags[0] > 0.0
            || !around.keeps_tolerance()
            || matches!(settings.stepper, Method::Explicit | Method::Exponential);
        if needs_frame && around.has_period() {
            fail!(
                Argument,
                "a periodic axis takes no host operator, no controller but 'tolerance', and no \
                 stepper but 'auto', 'splitting' and 'multistep'"
            );
        }
        if needs_frame && flags[2] > 0.0 {
            fail!(
                Argument,
                "an equation with a background or a nonlocal term takes no host operator, no controller \
                 but 'tolerance', and no stepper but 'auto', 'splitting' and 'multistep'"
            );
        }
        let needs_grid = matches!(settings.stepper, Method::Splitting | Method::Multistep)
            || flags[2] > 0.0
            || (0..around.names.coordinates.len()).any(|axis| settings.is_fourier(axis));
        // The frame follows sources and fixed steps at less cost.
        let shuns_grid =
            flags[1] > 0.0 || around.fixed_step().is_some() || self.bars_grid || !wants_grid;
        if needs_frame || shuns_grid && !needs_grid {
            return Ok(vec![Way::Frame]);
        }
        let splits = around
            .ranks
            .agree(equation.for_grid(around.names))?
            .splits(around)?;
        if settings.stepper == Method::Splitting && !splits {
            fail!(
                Argument,
                "the stepper 'splitting' needs terms that each have an exact flow: linear ones that \
                 are diagonal in position or wavenumber on each axis, or act along one Hermite axis, \
                 and nonlinear ones that only turn the phase; use 'multistep' or 'auto'"
            );
        }
        let ways = [
            (
                Way::Grid(GridMethod::Splitting),
                splits && settings.stepper != Method::Multistep,
            ),
            (
                Way::Grid(GridMethod::Multistep),
                settings.stepper != Method::Splitting,
            ),
            (Way::Frame, !needs_grid),
        ];
        Ok(ways
            .into_iter()
            .filter(|way| way.1)
            .map(|way| way.0)
            .collect())
    }

    /// Takes the solution to the target. `data` is the formula that it still is, if any, and `first`
    /// the way that an earlier try of this run ended in.
    pub fn travel(
        &mut self,
        mut on: Journey<'_>,
        data: Option<&mut Formula>,
        first: Option<Way>,
    ) -> Result<()> {
        let setting_out = *on.time;
        self.set_out(&mut on, data, first)?;
        self.is_made = true;
        while *on.time < on.target {
            let progress = Progress {
                time: on.time,
                counters: on.counters,
                journal: on.journal,
                meter: &mut self.meter,
            };
            match on
                .working
                .march(on.equation, on.around, progress, on.target)
            {
                Err(error) => self.fall_back(&mut on, error)?,
                Ok(()) if *on.time < on.target => self.try_rivals(&mut on, setting_out)?,
                Ok(()) => {}
            }
        }
        Ok(())
    }

    fn set_out(
        &mut self,
        on: &mut Journey<'_>,
        data: Option<&mut Formula>,
        first: Option<Way>,
    ) -> Result<()> {
        if self.set_out_in_packet(on, first)? {
            return Ok(());
        }
        let (around, present) = (on.around, on.working.way());
        // A moving frame nearly solves a quadratic equation, unless coupled unknowns pull it apart.
        // A zero solution shows nothing to fit a grid to.
        let is_single = on.working.budget().norms.len() == 1;
        let is_quadratic = is_single
            && !around
                .ranks
                .any(!on.equation.operator.model().is_quadratic())?;
        let is_zero = on.working.budget().norms.iter().all(|&norm| norm == 0.0);
        let is_first = !self.is_made;
        let prefers_grid =
            first.map_or(!is_quadratic, |way| way != Way::Frame) && !around.ranks.any(is_zero)?;
        let ways = self.ways(
            on.equation,
            around,
            present != Way::Frame || is_first && prefers_grid,
        )?;
        let wanted = match (first.filter(|way| ways.contains(way)), is_first) {
            (Some(way), _) => way,
            (None, false) if ways.contains(&present) => present,
            (None, _) => ways[0],
        };
        if wanted == present {
            return Ok(());
        }
        let mut most = [f64::INFINITY];
        if let (Working::Frame(frame), true) = (&*on.working, ways.contains(&present)) {
            most[0] =
                MOST_FIRST_COST * evaluation_cost(&on.equation.operator, frame.solution().shape());
            around.ranks.max(&mut most)?;
        }
        let converted =
            on.working
                .converted((wanted, most[0]), (*on.time, data), on.equation, around);
        match around.ranks.agree(converted) {
            Ok(converted) => converted.into_iter().for_each(|working| on.take(working)),
            Err(error) if error.is_limit() && ways.contains(&present) => {}
            Err(error) => return Err(error),
        }
        Ok(())
    }

    /// Goes on in the frame if a grid has met a limit or a NaN that the frame may be spared.
    fn fall_back(&mut self, on: &mut Journey<'_>, error: Error) -> Result<()> {
        if on.working.way() == Way::Packet {
            return self.yield_packet(on, error);
        }
        let (around, is_on_grid) = (on.around, on.working.way() != Way::Frame);
        let may_be_spared = match error.status {
            Status::OrderLimit | Status::MemoryLimit => around.limits.are_lowered(),
            status => status == Status::Diverged && !error.has_cause,
        };
        if !(is_on_grid
            && may_be_spared
            && self.ways(on.equation, around, true)?.contains(&Way::Frame))
        {
            return Err(error);
        }
        let converted = on.working.converted(
            (Way::Frame, f64::INFINITY),
            (*on.time, None),
            on.equation,
            around,
        );
        let Ok(Some(working)) = around.ranks.agree(converted) else {
            return Err(error);
        };
        on.take(working);
        self.bars_grid = true;
        Ok(())
    }

    fn try_rivals(&mut self, on: &mut Journey<'_>, setting_out: f64) -> Result<()> {
        self.meter.agree(on.around.ranks)?;
        let (around, meter) = (on.around, self.meter);
        self.meter.limit = TRIAL_SPACING * meter.spent;
        // Later calls are taken to last as long as the earlier ones.
        let ahead = on.target - *on.time + (setting_out - on.working.trend().start_time).max(0.0);
        let present = on.working.way();
        let (mut best, mut pace) = (present, meter.pace());
        if self.take_to_packet(on, (ahead, pace))? {
            return Ok(());
        }
        let mut ways = self.ways(on.equation, around, true)?;
        // A packet's solution lies across the frame, whose first steps would hide what that costs.
        if present == Way::Packet && !on.equation.operator.model().is_quadratic() {
            ways.truncate(1);
        }
        let is_linear = on.equation.operator.model().linear;
        if matches!(on.working, Working::Grid(grid) if is_linear && grid.is_stiff_for(ahead))
            && ways.contains(&Way::Frame)
            && on.counters.steps >= LEAST_STEPS
        {
            (best, pace, self.bars_grid) = (Way::Frame, f64::INFINITY, true);
        }
        let speedup =
            (pace / std::mem::replace(&mut self.earlier_pace, pace)).clamp(1.0, MOST_SPEEDUP);
        for way in ways.into_iter().rev() {
            let work_ahead = ahead / pace;
            let allowed = TRIAL_SHARE * meter.spent
                + (SHARE_AHEAD * work_ahead).min(MOST_AHEAD * meter.spent);
            let is_worthwhile = work_ahead > 0.5 * meter.spent
                && allowed > LEAST_TRIAL
                && on.counters.steps >= LEAST_STEPS;
            let tried = (is_worthwhile && way != present)
                .then(|| around.ranks.agree(on.pace_of(way, allowed)));
            match tried {
                Some(Ok(found)) if found > pace.max(CLEAR_LEAD * speedup * meter.pace()) => {
                    (best, pace) = (way, found)
                }
                Some(Err(error)) if error.status == Status::Callback => return Err(error),
                _ => {}
            }
        }
        if best != present {
            let converted =
                on.working
                    .converted((best, f64::INFINITY), (*on.time, None), on.equation, around);
            (around.ranks.agree(converted)?)
                .into_iter()
                .for_each(|working| on.take(working));
            self.bars_packet |= present == Way::Packet;
        }
        Ok(())
    }

    pub fn persist(&mut self, archive: &mut Archive<'_>) -> Result<()> {
        archive.flag("choice.made", &mut self.is_made)?;
        archive.flag("choice.bars_grid", &mut self.bars_grid)?;
        archive.flag("choice.bars_packet", &mut self.bars_packet)?;
        archive.finite(
            "choice.earlier_pace",
            std::slice::from_mut(&mut self.earlier_pace),
        )?;
        let Meter {
            spent,
            limit,
            recent,
        } = &mut self.meter;
        archive.finite("choice.spent", std::slice::from_mut(spent))?;
        archive.finite("choice.limit", std::slice::from_mut(limit))?;
        archive.finite("choice.recent", recent)
    }
}

impl Journey<'_> {
    pub fn take(&mut self, working: Working) {
        *self.working = working;
        if !matches!(self.working, Working::Grid(_)) {
            self.equation.leave_grid();
        }
    }

    /// The time that another way gains for a unit of work, after it has spent `allowed`.
    fn pace_of(&mut self, way: Way, allowed: f64) -> Result<f64> {
        let most = allowed / LEAST_EVALUATIONS;
        let converted =
            self.working
                .converted((way, most), (*self.time, None), self.equation, self.around);
        let Some(mut rival) = converted? else {
            return Ok(0.0);
        };
        let (mut counters, mut meter) = (*self.counters, Meter::until(allowed));
        let progress = Progress {
            time: &mut self.time.clone(),
            counters: &mut counters,
            journal: &mut Journal::default(),
            meter: &mut meter,
        };
        let unseen = Surroundings {
            monitor: None,
            ..self.around
        };
        let marched = rival.march(self.equation, unseen, progress, self.target);
        self.counters.evaluations = counters.evaluations;
        marched?;
        meter.agree(self.around.ranks)?;
        Ok(meter.pace())
    }
}
