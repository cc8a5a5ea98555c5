//! An equation as the packet engine runs it, and whether that is worth while.

use super::flow::{Flow, Units, shape_norm};
use super::remainder::{Remainder, site};
use super::state::{Degrees, PacketState};
use super::stride::Stride;
use super::symbol::Symbol;
use crate::equation::{Model, Names, Scout, compile_for_packet};
use crate::error::Result;
use crate::field::{Basis, Expansion, Placement, Shells, Tilt};
use crate::limits::Limits;
use crate::linalg::{Pool, norm};
use crate::space::hermite::Axis;

/// Above this degree the binomial factors of a map overflow.
const HIGHEST_DEGREE: usize = 1800;

/// Nanoseconds: for a step of the frame, for each entry of a turn's tables, for each coefficient
/// that a turn or a triangular matrix moves, and for each product in those.
pub(super) const STRIDE_COST: f64 = 1e4;
const PER_ENTRY: f64 = 0.4;
const PER_COEFFICIENT: f64 = 2.0;
const PER_PRODUCT: f64 = 0.05;

/// The frame is followed ahead in this many pieces, or more where it stretches by over this much.
const FORECAST: (f64, f64) = (13.0, 10.0);
const MOST_FORECAST_STEPS: usize = 60;

/// It stands for the solution by a Gaussian, and takes the remainder's part up to this order.
const FORECAST_ORDER: usize = 5;

/// A run is taken to last for so many units of the quadratic part's own time.
const NATURAL_TIMES: f64 = 10.0;

/// The factor in modes that a tilt must save: at least, further for each time that the remainder
/// changes the solution by its own size, and at most.
const LEAST_ADVANTAGE: f64 = 1.5;
const ADVANTAGE_PER_EFFECT: f64 = 6.0;
const SURE_ADVANTAGE: f64 = 8.0;

pub struct PacketWork {
    pub(super) symbol: Symbol,
    pub(super) remainder: Option<Box<Remainder>>,
    pub(super) shells: Shells,
    pub(super) scout: Scout,
    /// The equation in the form that leaves a remainder. A quadratic one needs none.
    pub(super) model: Option<Box<Model>>,
}

impl PacketWork {
    /// `None` unless the equation has one unknown and no source, and is quadratic but for a term
    /// that takes no derivatives.
    pub fn compile(names: &Names, text: &str, general: &Model) -> Result<Option<Self>> {
        let is_plain = names.unknowns.len() == 1
            && general.source.is_none()
            && general.integrals == 0
            && general.callbacks.is_empty()
            && !general.needs_grid;
        let dimension = names.coordinates.len();
        let is_quadratic = general.is_quadratic() && general.stages.is_empty();
        if !is_plain || !is_quadratic && dimension == 1 {
            return Ok(None);
        }
        let (mut model, mut remainder) = (None, None);
        if !is_quadratic {
            let own = model.insert(Box::new(compile_for_packet(names, text)?));
            let Some(found) = Remainder::of(own) else {
                return Ok(None);
            };
            remainder = Some(Box::new(found));
        }
        let symbol = Symbol::of(model.as_deref().unwrap_or(general), dimension);
        Ok(symbol.map(|symbol| PacketWork {
            symbol,
            remainder,
            shells: Shells::default(),
            scout: Scout::default(),
            model,
        }))
    }

    pub fn is_exact(&self) -> bool {
        self.remainder.is_none()
    }

    pub fn couples_axes(&self) -> bool {
        self.symbol.couplings().next().is_some()
    }

    /// The largest basis that functions of this `degree` can come to fill.
    pub(super) fn room(&self, (basis, tilt): (&Basis, &Tilt), degree: usize) -> Basis {
        let pairs = (0..basis.len()).flat_map(|j| (j + 1..basis.len()).map(move |k| (j, k)));
        let tilted = pairs.filter(|&(j, k)| tilt.shear[j][k] != 0.0 || tilt.chirp[j][k] != 0.0);
        basis.mixed(self.symbol.couplings().chain(tilted), degree)
    }

    /// Of moving the coefficients of `state` once. `None` if that would pass the limits.
    pub fn cost(&self, state: &PacketState, limits: &Limits) -> Option<f64> {
        let (u, degree) = (&state.solution, Degrees::of(&state.solution).top);
        let room = self.room((&u.basis, &state.tilt), degree);
        (degree <= HIGHEST_DEGREE && limits.check(&room, u.layout).is_ok())
            .then(|| mapping_cost(&room, u))
    }

    /// Whether a tilt will save enough to pay for the dearer steps that a remainder needs here. The
    /// call lasts for a time `ahead`, but more calls may follow.
    pub fn tilt_pays(
        &mut self,
        (u, size): (&Expansion, f64),
        (t, ahead): (f64, f64),
        pool: &Pool,
    ) -> bool {
        let (Some(model), Some(remainder)) = (&mut self.model, &mut self.remainder) else {
            return true;
        };
        let (symbol, start) = (&mut self.symbol, Placement::of(&u.basis, &Tilt::default()));
        symbol.read(model, t, &start.center);
        let own_time = NATURAL_TIMES / shape_norm(&Units::of(&start).generator(symbol));
        let basis = u.basis.iter().map(|axis| Axis {
            order: FORECAST_ORDER,
            ..*axis
        });
        let mut fields = Expansion::zero(basis.collect(), u.layout.with_fields(2));
        [(ahead, SURE_ADVANTAGE), (own_time, f64::MAX)]
            .into_iter()
            .filter(|span| span.0 >= ahead)
            .any(|(ahead, sure)| {
                let (mut frame, mut size, mut elapsed) =
                    (start, size / (u.layout.members as f64).sqrt(), 0.0);
                let (mut advantage, mut effect) = (1.0_f64, 0.0);
                for _ in 0..MOST_FORECAST_STEPS {
                    symbol.read(model, t + elapsed, &frame.center);
                    let generator = Units::of(&frame).generator(symbol);
                    let (flow, span) =
                        Flow::exponential(&generator, ahead / FORECAST.0, FORECAST.1);
                    let Some(stride) = Stride::of(&flow)
                        .filter(|_| symbol.is_dissipative() && elapsed < 0.99 * ahead)
                    else {
                        break;
                    };
                    let shape = fields.shape();
                    (fields.coefficients[..shape.plane_len()]
                        .iter_mut()
                        .step_by(shape.member_len()))
                    .for_each(|first| *first = size);
                    let site = &mut site((model, symbol, remainder), (&frame, t + elapsed), pool);
                    let rates = remainder.start(site, &mut fields, &mut Vec::new());
                    let (own, rate) = fields.coefficients.split_at(shape.field_len());
                    effect += rates.map_or(f64::NAN, |()| span * norm(rate) / norm(own));
                    let (next, map) = stride.from(&frame);
                    (frame, size, elapsed) = (next, size * map.log_factor.re.exp(), elapsed + span);
                    advantage = advantage.max(frame.advantage());
                }
                advantage > (LEAST_ADVANTAGE + ADVANTAGE_PER_EFFECT * effect).min(sure)
            })
    }
}

/// Of applying a map to the fields of `u`, on the basis `room`.
pub(super) fn mapping_cost(room: &Basis, u: &Expansion) -> f64 {
    let (len, dimension) = (room.shape(u.layout).len() as f64, room.len() as f64);
    let longest = room.iter().map(|axis| axis.modes()).max().unwrap_or(1) as f64;
    let turns = dimension * (dimension - 1.0);
    let tables = turns * longest.powi(3) / 3.0 + 5.0 * dimension * longest.powi(2);
    PER_ENTRY * tables + (turns + dimension) * len * (PER_COEFFICIENT + PER_PRODUCT * longest)
}
