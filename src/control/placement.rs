//! The cheapest grid that holds given extents.

use super::cost::stage_cost;
use crate::field::grid::{Extents, HERMITE_GUARD, SIDES, Side};
use crate::linalg::LANES;
use crate::operator::collocation::Oscillator;
use crate::space::{GridAxis, Kind, MAX_DIMENSION, Space, fourier};
use std::f64::consts::TAU;

/// A size, a frame or a carrier wave stays as it is unless another needs less than this share.
const WORTH_CHANGING: f64 = 0.85;

/// The kind of an axis changes for a cost below this share.
const WORTH_CONVERTING: f64 = 0.75;

/// The same for each of several axes at once, whose new windows mostly grow further.
const WORTH_CONVERTING_TOGETHER: f64 = 0.6;

/// A solution that does not fill its extents as an ellipse needs more Hermite modes than that.
const CORNERS: f64 = 1.2;

/// More modes than this many times the present ones are no lead, but are for something far away.
const MOST_LEAD: f64 = 1.5;

/// A trap's own frame is taken even if it needs this many times the modes: a linear packet will
/// visit its whole orbit, and its steps are far longer there. A nonlinear one gains little.
const TRAP_WORTH: [f64; 2] = [1.25, 3.0];

/// Steps in a trap's own frame are about this many times as long.
const TRAP_GAIN: f64 = 2.0;

/// A frame this near to a trap's, in widths and in the logarithm of the scale, is as good.
const NEAR_TRAP: (f64, f64) = (0.4, 0.12);

/// A window in place of a Hermite axis gets the points of this many guard bands more, since the
/// extents there leave no room for any.
const NEW_GUARDS: usize = 3;

/// What the equation and the options ask of a grid.
#[derive(Clone, Default)]
pub struct Rules {
    pub kinds: [Option<Kind>; MAX_DIMENSION],
    /// Whether the equation is the same for the values with and without a carrier wave.
    pub takes_carrier: bool,
    pub is_linear: bool,
    pub makes_harmonics: bool,
    /// Whether a conserved total, such as a mass, can drain away through each `Side`.
    pub leaks: [bool; SIDES.len()],
    /// For a Hermite axis.
    pub least_modes: [f64; MAX_DIMENSION],
    pub traps: Vec<Option<Oscillator>>,
    /// Along each axis, in a stage.
    pub transforms: [f64; MAX_DIMENSION],
    /// Complex values at each point.
    pub copies: f64,
    /// The least extents to the left and to the right, where a nonlocal term puts something.
    pub landings: Option<[[f64; 2]; MAX_DIMENSION]>,
}

/// The middle and the length of what lies between two sides.
fn stretch(extents: &Extents, lower: Side) -> (f64, f64) {
    let [below, above] = [extents[lower as usize], extents[lower as usize + 1]];
    (0.5 * (above - below), above + below)
}

/// The modes whose disc reaches all four extents.
pub fn disc(axis: &GridAxis, &[left, right, low, high, _]: &Extents) -> f64 {
    let reach = (left + axis.center).max(right - axis.center) * axis.scale;
    let band = (low + axis.wavenumber).max(high - axis.wavenumber) / axis.scale;
    0.5 * reach.max(band).powi(2)
}

fn points_for(spacings: f64) -> usize {
    spacings.min(1e9) as usize + 2
}

impl Rules {
    pub fn cost(&self, space: &[GridAxis]) -> f64 {
        let mut axes = [(Kind::Hermite, 0); MAX_DIMENSION];
        for (place, axis) in axes.iter_mut().zip(space) {
            *place = (axis.kind, axis.points);
        }
        stage_cost(&axes[..space.len()], &self.transforms, self.copies)
    }

    /// Each axis in turn gets the kind that makes the whole cheapest. Windows may pay only together,
    /// as one more point on an axis costs the dense products of all the others.
    pub fn place(&self, present: &Space, demand: &[Extents]) -> Space {
        let widened = |(index, &extents)| self.with_room(index, &present[index], extents);
        let demand: Vec<Extents> = demand.iter().enumerate().map(widened).collect();
        let axis = |index: usize, kind: Kind| match kind {
            Kind::Hermite => self.hermite(index, &present[index], &demand[index]),
            _ if present[index].is_hermite() => {
                self.new_window(index, &present[index], &demand[index])
            }
            _ => self.window(index, &present[index], &demand[index]),
        };
        let kept = |index: usize| axis(index, self.kinds[index].unwrap_or(present[index].kind));
        let mut space: Space = (0..present.len()).map(kept).collect();
        let cost = |space: &Space| {
            let is_trapped = |index: &usize| {
                space[*index].is_hermite() && self.is_in_trap(*index, &space[*index])
            };
            let trapped = (0..space.len()).filter(is_trapped).count();
            self.cost(space)
                / if self.is_linear {
                    TRAP_GAIN.powi(trapped as i32)
                } else {
                    1.0
                }
        };
        let (free, mut windows) = (
            (0..space.len()).filter(|&index| self.kinds[index].is_none()),
            space,
        );
        free.clone()
            .for_each(|index| windows[index] = axis(index, Kind::Window));
        let changes = free.clone().filter(|&index| space[index].is_hermite());
        if cost(&windows) < WORTH_CONVERTING_TOGETHER.powi(changes.count() as i32) * cost(&space) {
            space = windows;
        }
        for index in free {
            let mut other = space;
            other[index] = match space[index].kind {
                Kind::Hermite => axis(index, Kind::Window),
                _ => axis(index, Kind::Hermite),
            };
            if cost(&other) < WORTH_CONVERTING * cost(&space) {
                space = other;
            }
        }
        space
    }

    /// The extents with the room that nonlocal terms need.
    fn with_room(&self, index: usize, axis: &GridAxis, mut extents: Extents) -> Extents {
        let before = extents;
        for side in [Side::Left as usize, Side::Right as usize] {
            let least = self.landings.map_or(f64::MIN, |all| all[index][side]);
            extents[side] = extents[side].max(least);
        }
        if extents != before && axis.is_hermite() {
            let order = &mut extents[Side::Order as usize];
            *order = order.max(CORNERS * disc(axis, &before));
            extents[Side::Order as usize] *= disc(axis, &extents) / disc(axis, &before);
        }
        extents
    }

    pub fn is_in_trap(&self, index: usize, axis: &GridAxis) -> bool {
        self.traps
            .get(index)
            .copied()
            .flatten()
            .is_some_and(|trap| {
                (axis.center - trap.center).abs() * trap.scale < NEAR_TRAP.0
                    && (axis.scale / trap.scale).ln().abs() < NEAR_TRAP.1
                    && axis.wavenumber == 0.0
            })
    }

    /// The carrier wave, and the width of the band about it. Either of two is kept if it serves.
    fn band(&self, [first, second]: [f64; 2], demand: &Extents) -> (f64, f64) {
        let (middle, least) = stretch(demand, Side::Low);
        let about = |carrier: f64| (carrier, least + 2.0 * (middle - carrier).abs());
        let serves = |band: &(f64, f64)| !self.takes_carrier || WORTH_CHANGING * band.1 <= least;
        let kept = [about(first), about(second)].into_iter().find(serves);
        kept.unwrap_or((middle, least))
    }

    /// Whole nodes are added or cut, and then whole wavenumbers, so that nothing is interpolated.
    fn window(&self, index: usize, old: &GridAxis, demand: &Extents) -> GridAxis {
        let (middle, span) = stretch(demand, Side::Left);
        let (mut center, mut least, mut band) =
            (old.center, old.points, stretch(demand, Side::Low));
        if old.kind == Kind::Window {
            center += ((middle - old.center) * old.scale + 0.5).round() / old.scale;
            least = points_for(span * old.scale);
            // Another carrier wave would make the values jump where the window closes.
            let kept = if self.takes_carrier {
                old.wavenumber
            } else {
                0.0
            };
            band = self.band([kept, 0.0], demand);
        } else {
            band = (0.0, band.1 + 2.0 * band.0.abs());
        }
        let refinement = match 0.5 * band.1 / old.bandwidth() {
            ratio if (WORTH_CHANGING..=1.0).contains(&ratio) => 1.0,
            ratio => ratio + 2.0 / least as f64,
        };
        let unit = Kind::unit(index);
        let mut stretch = least.next_multiple_of(unit).max(LANES);
        let mut points = old.kind.good_count(
            index,
            (stretch as f64 * refinement).min(1e9).ceil() as usize,
        );
        if points < old.points && points as f64 > WORTH_CHANGING * old.points as f64 {
            points = old.points;
        }
        // What rounding adds goes to the length, where it costs no stiffness.
        if old.kind == Kind::Window {
            stretch = stretch.max((points as f64 / refinement) as usize / unit * unit);
        }
        GridAxis {
            points,
            center,
            scale: old.scale * (points as f64 / stretch as f64),
            wavenumber: band.0,
            ..*old
        }
    }

    /// A window in place of a Hermite axis.
    fn new_window(&self, index: usize, old: &GridAxis, demand: &Extents) -> GridAxis {
        let ((center, span), (wavenumber, band)) =
            (stretch(demand, Side::Left), self.band([0.0; 2], demand));
        // A lead in modes is one in position and wavenumber too.
        let lead = (demand[Side::Order as usize] / old.points as f64)
            .clamp(1.0, MOST_LEAD)
            .sqrt();
        let (span, band) = (lead * span, lead * band);
        let area = span * band / TAU;
        let least = points_for(area);
        let points = Kind::Window.good_count(index, least + NEW_GUARDS * fourier::guard(least));
        GridAxis {
            kind: Kind::Window,
            points,
            center,
            scale: (points as f64 / TAU).sqrt() * band.sqrt() / span.sqrt(),
            wavenumber,
        }
    }

    pub fn hermite(&self, index: usize, old: &GridAxis, demand: &Extents) -> GridAxis {
        let ((center, span), (wavenumber, band)) = (
            stretch(demand, Side::Left),
            self.band([0.0, old.wavenumber], demand),
        );
        let best = GridAxis {
            kind: Kind::Hermite,
            points: 0,
            center,
            scale: band.sqrt() / span.sqrt(),
            wavenumber,
        };
        let modes = |axis: &GridAxis| disc(axis, demand);
        let trap = self
            .traps
            .get(index)
            .copied()
            .flatten()
            .map(|trap| GridAxis {
                center: trap.center,
                scale: trap.scale,
                wavenumber: 0.0,
                ..best
            });
        let trap = trap
            .filter(|trap| modes(trap) < TRAP_WORTH[usize::from(self.is_linear)] * modes(&best));
        let keeps = old.is_hermite()
            && (self.takes_carrier || old.wavenumber == 0.0)
            && trap.map_or(modes(&best) > WORTH_CHANGING * modes(old), |_| {
                self.is_in_trap(index, old)
            });
        let mut axis = if keeps { *old } else { trap.unwrap_or(best) };
        let order = match old.is_hermite() {
            true => demand[Side::Order as usize] * (modes(&axis) / modes(old)),
            false => CORNERS * modes(&axis) + HERMITE_GUARD as f64,
        };
        let order = order.max(self.least_modes[index]);
        axis.points = Kind::Hermite.good_count(index, order.min(1e9).ceil() as usize);
        axis
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn placed(rules: &Rules, demand: Extents) -> GridAxis {
        let axis = GridAxis {
            points: demand[Side::Order as usize] as usize,
            scale: 1.0,
            ..GridAxis::default()
        };
        rules.place(&[axis, axis].into_iter().collect(), &[demand; 2])[0]
    }

    fn rules() -> Rules {
        Rules {
            transforms: [2.0; MAX_DIMENSION],
            copies: 1.0,
            ..Rules::default()
        }
    }

    #[test]
    fn a_compact_solution_keeps_hermite_functions_and_a_wide_one_gets_a_window() {
        assert!(placed(&rules(), [6.0, 6.0, 6.0, 6.0, 20.0]).is_hermite());
        let window = placed(&rules(), [10.0, 70.0, 20.0, 20.0, 2450.0]);
        let [from, to] = window.ends();
        assert!(
            window.kind == Kind::Window
                && from <= -10.0
                && to >= 70.0
                && window.bandwidth() >= 20.0
        );
    }

    #[test]
    fn a_carrier_wave_is_taken_only_where_the_equation_allows() {
        let (mut rules, demand) = (rules(), [30.0, 30.0, -45.0, 55.0, 32.0]);
        rules.kinds.fill(Some(Kind::Window));
        assert!(placed(&rules, demand).bandwidth() >= 55.0);
        rules.takes_carrier = true;
        let axis = placed(&rules, demand);
        assert!(axis.wavenumber == 50.0 && axis.bandwidth() < 7.0);
    }
}
