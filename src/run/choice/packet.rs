//! When a run takes to the packet engine, and when it leaves it.

use super::{Choice, Journey};
use crate::engine::frame::evaluation_cost;
use crate::error::{Error, Result, Status, fail};
use crate::run::working::{Way, Working};
use crate::settings::Method;

/// It is not the first choice if one flow costs more than this many evaluations in the frame.
const MOST_FIRST_COST: f64 = 200.0;

impl Journey<'_> {
    /// Whether the options and the equation allow a packet.
    fn may_flow(&mut self) -> bool {
        let (around, settings) = (self.around, self.around.settings);
        let is_allowed = matches!(settings.stepper, Method::Auto | Method::Exact)
            && around.keeps_tolerance()
            && around.fixed_step().is_none()
            && !around.ranks.are_many()
            && !(0..around.names.coordinates.len()).any(|axis| settings.is_fourier(axis));
        let is_tilted =
            matches!(self.working, Working::Packet(packet) if !packet.tilt.is_upright());
        is_allowed
            && (self.equation.for_packet(around.names))
                .is_some_and(|(work, _)| settings.tilt || !work.couples_axes() && !is_tilted)
    }

    /// Whether a packet should be faster than the frame over the time `ahead`. An exact flow always
    /// is, but one that keeps the axes apart is worth its while only once a run `is_long`.
    fn flow_pays(&mut self, ahead: f64, is_long: bool) -> bool {
        let (Working::Frame(frame), Some((work, _))) =
            (&*self.working, self.equation.for_packet(self.around.names))
        else {
            return false;
        };
        let (size, span) = (frame.budget().norms[0], (*self.time, ahead));
        match is_long {
            _ if size == 0.0 => false,
            true => work.is_exact(),
            false => {
                work.couples_axes()
                    && work.tilt_pays((frame.solution(), size), span, self.around.pool)
            }
        }
    }

    /// Says whether there was such a way within the limits, at a cost of at most `most`.
    fn convert(&mut self, way: Way, most: f64) -> Result<bool> {
        let converted =
            (self.working).converted((way, most), (*self.time, None), self.equation, self.around);
        Ok(self
            .around
            .ranks
            .agree(converted)?
            .map(|working| self.take(working))
            .is_some())
    }
}

impl Choice {
    /// Says whether the call starts in a packet. If not, the solution is no longer in one.
    pub(super) fn set_out_in_packet(
        &mut self,
        on: &mut Journey<'_>,
        first: Option<Way>,
    ) -> Result<bool> {
        let (is_asked_for, may_flow) = (on.around.settings.stepper == Method::Exact, on.may_flow());
        if is_asked_for && !may_flow {
            fail!(
                Argument,
                "the stepper 'exact' needs one unknown, no source, and terms that are at most quadratic in \
                 position and wavenumber; it takes no callback, Fourier axis, fixed step or reduction, and no \
                 controller but 'tolerance'; use 'auto'"
            );
        }
        let is_wanted = may_flow && !self.bars_packet && first.is_none_or(|way| way == Way::Packet);
        let is_in_packet = match &*on.working {
            Working::Packet(packet) => {
                let work = on.equation.for_packet(on.around.names);
                let fits =
                    work.is_some_and(|(work, _)| work.cost(packet, on.around.limits).is_some());
                is_wanted && fits || on.convert(Way::Frame, f64::INFINITY).map(|_| false)?
            }
            _ if is_wanted && (is_asked_for || first.is_some()) => {
                on.convert(Way::Packet, f64::INFINITY)?
            }
            Working::Frame(frame) if is_wanted && !self.is_made => {
                let most = MOST_FIRST_COST
                    * evaluation_cost(&on.equation.operator, frame.solution().shape());
                on.flow_pays(on.target - *on.time, false) && on.convert(Way::Packet, most)?
            }
            _ => false,
        };
        Ok(is_in_packet)
    }

    /// Leaves the frame, which gains time at this `pace`, if the rest of the call would cost more there.
    pub(super) fn take_to_packet(
        &mut self,
        on: &mut Journey<'_>,
        (ahead, pace): (f64, f64),
    ) -> Result<bool> {
        let is_open = !self.bars_packet && on.may_flow() && on.flow_pays(ahead, true);
        Ok(is_open && on.convert(Way::Packet, 0.5 * (on.target - *on.time) / pace)?)
    }

    /// After a failure in a packet, goes on in the frame, which may be spared it or can tell its cause.
    pub(super) fn yield_packet(&mut self, on: &mut Journey<'_>, error: Error) -> Result<()> {
        let is_stuck = matches!(error.status, Status::StepLimit | Status::Diverged)
            && on.counters.attempts <= on.around.settings.max_steps;
        let has_yielded = matches!(on.working, Working::Packet(packet) if packet.has_yielded);
        if !(has_yielded || is_stuck) {
            return Err(error);
        }
        let is_converted = on.convert(Way::Frame, f64::INFINITY).unwrap_or(false);
        match &mut *on.working {
            Working::Packet(packet) if error.status == Status::Accuracy && !packet.is_held => {
                packet.is_held = true;
                Ok(())
            }
            _ if is_converted => {
                (self.bars_packet, self.is_made) = (true, false);
                let result = self.set_out(on, None, None);
                self.is_made = true;
                result
            }
            _ => Err(error),
        }
    }
}
