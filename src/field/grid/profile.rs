//! Where a solution lies on each axis of its grid: in position, in wavenumber and in Hermite modes.

use super::distribution::{DECAYS, Distribution};
use super::totals::marginal_energies;
use super::weights::Quadratures;
use crate::error::Result;
use crate::field::harmonics::next_harmonics;
use crate::field::measure::mode_energies;
use crate::linalg::{Pool, Vector};
use crate::ranks::Ranks;
use crate::space::{GridAxis, Kind, Layout, MAX_DIMENSION, Picture, Space, Transforms, fourier};

/// The least guard band of a Hermite axis: two modes of each parity.
pub const HERMITE_GUARD: usize = 4;

/// A nonlocal term can leave a tail that falls only as a power, and that its own alias cancels near
/// the ends. Its guard bands are this share of a window, or of half the modes, and decay no faster.
const SLOW_TAIL: (f64, f64) = (0.125, 0.7);

/// Guard bands in wavenumbers or modes are also judged at up to this many times their width.
const WIDEST_BAND: usize = 4;

/// The outermost Hermite node does not show what lies beyond it, so extents are taken at a level
/// that is at least this many times what it holds.
const ABOVE_LAST_NODE: f64 = 3.0;
const COARSEST_SHOWN: f64 = 0.1;

/// A peak has harmonics that matter from this many times what the band may lack.
const LEAST_PEAK: f64 = 4.0;

/// A new band ends this share of its width beyond them.
const HARMONICS_ROOM: f64 = 0.05;

/// Harmonics arise where the solution has all but this share of its norm.
const MIXING_SHARE: f64 = 0.1;

/// The ways in which a solution can leave an axis.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    Left,
    Right,
    Low,
    High,
    Order,
}

pub const SIDES: [Side; 5] = [Side::Left, Side::Right, Side::Low, Side::High, Side::Order];

/// For each `Side`, how far the solution reaches. The left and the low one are negated, so that
/// larger is always further.
pub type Extents = [f64; SIDES.len()];

/// Relative norms beyond the grid, for each `Side`.
#[derive(Clone, Copy)]
pub struct Levels {
    pub allowed: [f64; SIDES.len()],
    /// What errors that are counted already can account for.
    pub noise: [f64; SIDES.len()],
    pub leaks: [bool; SIDES.len()],
    /// What a new grid may lack.
    pub fitted: [f64; SIDES.len()],
    /// The norm of the noise that is taken to lie all over a window.
    pub strewn: f64,
}

/// What a grid lacks.
#[derive(Clone, Copy, Default)]
pub struct Missing {
    /// On all sides together, less the noise.
    pub norm: f64,
    /// In wavenumbers and modes, noise included.
    pub in_detail: f64,
    /// On the sides that leak, noise included: all of it, and its part in the marginals.
    pub leaking: [f64; 2],
    /// On the worst side, over what is allowed there.
    pub overflow: f64,
    /// Whether a harmonic may lie beyond the grid, so that it is not known what that lacks.
    pub is_blind: bool,
}

#[derive(Default)]
struct AxisProfile {
    axis: GridAxis,
    hop: Option<f64>,
    positions: Distribution,
    wavenumbers: Distribution,
    /// Where each entry of the spectrum goes in `wavenumbers`, and its mirror for a real field.
    sorted: Vec<[usize; 2]>,
    modes: Distribution,
    /// See `Profile::beyond`.
    beyond: [f64; SIDES.len()],
    /// Where the equation may put the next harmonics, if the spectrum has gaps.
    harmonics: Option<Extents>,
    /// Of the marginal: by modes on a Hermite axis, and by position on another.
    totals: Distribution,
}

/// Energies are relative: each field is weighed by the inverse of its size.
#[derive(Default)]
pub struct Profile {
    /// Whether marginals are measured too, for sides that leak.
    pub has_totals: bool,
    /// Along each axis where a nonlocal term spreads the solution: the gap that it can jump, which
    /// the guard bands must span.
    pub hops: [Option<f64>; MAX_DIMENSION],
    space: Space,
    axes: Vec<AxisProfile>,
    energies: [Vec<f64>; MAX_DIMENSION],
    weights: Vec<f64>,
    folded: Vec<f64>,
    values: Vector,
}

/// Where the opposite of a wavenumber stands, if they ascend.
fn mirror(axis: &GridAxis, rank: usize) -> usize {
    (axis.points - usize::from(axis.is_hermite()) - rank).min(axis.points - 1)
}

impl AxisProfile {
    fn new(axis: GridAxis, complex: bool, is_halved: bool) -> Self {
        let (points, half) = (axis.points, axis.points / 2);
        // The place of each entry of a whole spectrum in ascending order, and that of its mirror.
        let rank = |j: usize| match (axis.is_hermite(), j % 2) {
            (true, 0) => half + j / 2,
            (true, _) => half - 1 - j / 2,
            (false, _) if j < half => half + j,
            (false, _) => j - half,
        };
        let mut places = vec![0.0; points];
        for (j, k) in axis.wavenumbers(false).into_iter().enumerate() {
            places[rank(j)] = k;
        }
        let sort = |j: usize| {
            let rank = if is_halved { half + j } else { rank(j) };
            [rank, if complex { rank } else { mirror(&axis, rank) }]
        };
        let (modes, nodes) = ((1..=points).filter(|_| axis.is_hermite()), axis.nodes());
        AxisProfile {
            axis,
            hop: None,
            harmonics: None,
            beyond: Default::default(),
            positions: Distribution::over(nodes.clone()),
            totals: Distribution::over(nodes),
            sorted: (0..points >> u8::from(is_halved)).map(sort).collect(),
            wavenumbers: Distribution::over(places),
            modes: Distribution::over(modes.map(|count| count as f64).collect()),
        }
    }

    fn is_slow(&self, side: Side) -> bool {
        let sides: &[Side] = if self.axis.is_hermite() {
            &[Side::Order]
        } else {
            &[Side::Left, Side::Right]
        };
        self.hop.is_some() && sides.contains(&side)
    }

    /// The entries in the guard band on this side, if there is one.
    fn guard(&self, side: Side) -> Option<usize> {
        let slow = (SLOW_TAIL.0 * self.axis.points as f64) as usize;
        let (points, hop) = (self.axis.points, self.hop.unwrap_or(0.0) * self.axis.scale);
        match (self.axis.kind, side) {
            (Kind::Hermite, Side::Order) if self.is_slow(side) => {
                let inside = 0.5 * ((2.0 * points as f64).sqrt() - hop).max(0.0).powi(2);
                Some(
                    HERMITE_GUARD
                        .max(2 * slow)
                        .max(points.saturating_sub(inside as usize)),
                )
            }
            (Kind::Window, _) if self.is_slow(side) => {
                Some(slow.max(2).max(hop as usize).min(points))
            }
            (Kind::Hermite, Side::Order) => Some(HERMITE_GUARD.max(self.axis.points / 32 * 2)),
            (Kind::Window, Side::Left | Side::Right)
            | (Kind::Window | Kind::Periodic, Side::Low | Side::High) => {
                Some(fourier::guard(self.axis.points))
            }
            _ => None,
        }
    }

    fn measure_beyond(&self, side: Side) -> f64 {
        let (distribution, upper) = self.along(side);
        let widest = if matches!(side, Side::Left | Side::Right) {
            1
        } else {
            WIDEST_BAND
        };
        let least =
            f64::from(self.is_slow(side)) * SLOW_TAIL.1 / (1.0 - SLOW_TAIL.1.powi(2)).sqrt();
        (self.guard(side)).map_or(0.0, |count| {
            distribution
                .beyond(upper, count, widest)
                .max(least * distribution.tail(upper, count))
        })
    }

    fn along(&self, side: Side) -> (&Distribution, bool) {
        match side {
            Side::Left | Side::Right => (&self.positions, side == Side::Right),
            Side::Low | Side::High => (&self.wavenumbers, side == Side::High),
            Side::Order => (&self.modes, true),
        }
    }
}

impl Profile {
    /// Measures the first `layout.fields` fields of `state`, which is in the position picture or
    /// is the spectrum.
    pub fn measure(
        &mut self,
        (transforms, quadratures): (&mut Transforms, &Quadratures),
        (picture, layout): (Picture, Layout),
        state: &[f64],
        weights: &[f64],
        ranks: &Ranks,
        pool: &Pool,
    ) -> Result<()> {
        let space = *transforms.space();
        let (spectrum, complex) = (space.spectrum(), layout.complex);
        if self.space != space {
            let halved = spectrum.halved_axis(complex);
            let new = |index: usize| AxisProfile::new(space[index], complex, halved == Some(index));
            (self.space, self.axes) = (space, (0..space.len()).map(new).collect());
        }
        for (axis, hop) in self.axes.iter_mut().zip(self.hops) {
            axis.hop = hop;
        }
        self.weights.clear();
        (self.weights).extend(weights.iter().map(|weight| weight * space.unit_norm()));
        let state = &state[..space.shape_in(picture, layout).len()];

        self.values.assign(state);
        if picture != spectrum {
            transforms.forward(spectrum, layout, &mut self.values, pool);
        }
        let shape = space.shape_in(spectrum, layout);
        mode_energies(shape, &self.values, &self.weights, &mut self.energies);
        for (axis, energies) in self.axes.iter_mut().zip(&self.energies) {
            axis.wavenumbers.energies.fill(0.0);
            for (places, energy) in axis.sorted.iter().zip(energies) {
                (places.iter()).for_each(|&place| axis.wavenumbers.energies[place] += 0.5 * energy);
            }
            ranks.sum(&mut axis.wavenumbers.energies)?;
        }

        let (shape, mut nodal) = (space.shape(layout), std::mem::take(&mut self.values));
        if picture == spectrum {
            transforms.backward(spectrum, layout, &mut nodal, pool);
        } else {
            nodal.assign(state);
        }
        transforms.with_spare(|weighed| {
            quadratures.weigh(&nodal, &[], weighed);
            mode_energies(shape, weighed, weights, &mut self.energies);
        });
        self.values = nodal;
        for (axis, energies) in self.axes.iter_mut().zip(&self.energies) {
            axis.positions.energies.copy_from_slice(energies);
            ranks.sum(&mut axis.positions.energies)?;
        }

        let modal = space.hermite_modes();
        if modal != Picture::POSITION {
            transforms.forward(modal, layout, &mut self.values, pool);
            mode_energies(shape, &self.values, &self.weights, &mut self.energies);
            let axes = self.axes.iter_mut().zip(&self.energies);
            for (axis, energies) in axes.filter(|(axis, _)| axis.axis.is_hermite()) {
                axis.modes.energies.copy_from_slice(energies);
                ranks.sum(&mut axis.modes.energies)?;
            }
        }
        for axis in &mut self.axes {
            axis.beyond = SIDES.map(|side| axis.measure_beyond(side));
            axis.harmonics = None;
        }
        if self.has_totals {
            let totals = marginal_energies(&space, shape, &self.values, &self.weights);
            for (axis, mut energies) in self.axes.iter_mut().zip(totals) {
                ranks.sum(&mut energies)?;
                axis.totals.energies = energies;
            }
        }
        Ok(())
    }

    /// For an equation that makes them, after `measure`. Unless it keeps a carrier wave, it `reflects` wavenumbers.
    pub fn find_harmonics(&mut self, levels: &Levels, reflects: bool) {
        let least = (LEAST_PEAK * levels.allowed[Side::High as usize]).powi(2);
        for own in &mut self.axes {
            let (Distribution { places, energies }, axis) = (&own.wavenumbers, own.axis);
            let energy = |index: usize| {
                energies[index].max(f64::from(reflects) * energies[mirror(&axis, index)])
            };
            self.folded.clear();
            self.folded.extend((0..places.len()).map(energy));
            let energy = |index: usize| self.folded[index];
            own.harmonics = next_harmonics(places.len(), |index| places[index], energy, least).map(
                |[low, high]| {
                    let far = (high - axis.wavenumber).max(axis.wavenumber - low) / axis.scale;
                    let [left, right] =
                        [false, true].map(|upper| own.positions.extent(upper, MIXING_SHARE));
                    let aside = (right - axis.center).max(left + axis.center) * axis.scale;
                    let order = f64::from(axis.is_hermite()) * 0.5 * (far * far + aside * aside);
                    [f64::MIN, f64::MIN, -low, high, order]
                },
            );
        }
    }

    /// Whether the next harmonic lies beyond this side.
    pub fn is_blind(&self, axis: usize, side: Side) -> bool {
        let (own, axis) = (&self.axes[axis], self.axes[axis].axis);
        // A harmonic at the very end of the band cannot be told from its own alias.
        let band = axis.bandwidth() * (1.0 - 3.0 / axis.points as f64);
        let end = match side {
            Side::Order => axis.points as f64,
            Side::Low if !axis.is_hermite() => band - axis.wavenumber,
            Side::High if !axis.is_hermite() => band + axis.wavenumber,
            _ => f64::MAX,
        };
        own.harmonics
            .is_some_and(|extents| extents[side as usize] > end)
    }

    /// `extents`, or more where they would end short of the next harmonics.
    pub fn with_harmonics(&self, axis: usize, extents: Extents) -> Extents {
        let Some(harmonics) = self.axes[axis].harmonics else {
            return extents;
        };
        let own = self.axes[axis].axis;
        let room = (HARMONICS_ROOM
            * (harmonics[Side::Low as usize] + harmonics[Side::High as usize]))
            .max(f64::from(own.kind == Kind::Periodic) * 2.0 * own.bandwidth() / own.points as f64);
        let rooms = [
            0.0,
            0.0,
            room,
            room,
            4.0 * HARMONICS_ROOM * harmonics[Side::Order as usize],
        ];
        std::array::from_fn(|side| extents[side].max(harmonics[side] + rooms[side]))
    }

    /// The share of a guard band that is in the marginal.
    fn share_in_total(&self, axis: usize, side: Side) -> f64 {
        let profile = &self.axes[axis];
        let (distribution, upper) = profile.along(side);
        let share = |count| {
            profile.totals.tail(upper, count)
                / distribution.tail(upper, count).max(f64::MIN_POSITIVE)
        };
        profile.guard(side).map_or(0.0, share).min(1.0)
    }

    /// The norm that the grid lacks on this side; zero if the axis has no end there.
    pub fn beyond(&self, axis: usize, side: Side) -> f64 {
        self.axes[axis].beyond[side as usize]
    }

    pub fn missing(&self, levels: &Levels) -> Missing {
        let mut missing = Missing::default();
        for (axis, side) in (0..self.axes.len()).flat_map(|axis| SIDES.map(|side| (axis, side))) {
            let (beyond, noise) = (self.beyond(axis, side), levels.noise[side as usize]);
            missing.norm += (beyond * beyond - noise * noise).max(0.0);
            missing.overflow = missing.overflow.max(beyond / levels.allowed[side as usize]);
            missing.is_blind |= self.is_blind(axis, side);
            if levels.leaks[side as usize] && beyond > 0.0 {
                missing.leaking[0] += beyond;
                missing.leaking[1] += beyond * self.share_in_total(axis, side);
            }
            if !matches!(side, Side::Left | Side::Right) {
                missing.in_detail += beyond * beyond;
            }
        }
        (missing.norm, missing.in_detail) = (missing.norm.sqrt(), missing.in_detail.sqrt());
        missing
    }

    /// Where a new grid must end.
    pub fn fitted_extents(&self, axis: usize, levels: &Levels) -> Extents {
        self.extents(axis, levels.fitted, levels.strewn)
    }

    /// Where a grid must end to lack these norms, besides noise that is `strewn` over a window.
    pub fn extents(&self, axis: usize, levels: [f64; SIDES.len()], strewn: f64) -> Extents {
        let profile = &self.axes[axis];
        let is_hermite = profile.axis.is_hermite();
        let outermost = SIDES[..4].iter().filter(|_| is_hermite).map(|&side| {
            let (distribution, upper) = profile.along(side);
            ABOVE_LAST_NODE * distribution.tail(upper, 1)
        });
        // A departure from a background can be a small part of the norm that levels are relative to.
        let whole = profile.positions.tail(true, profile.axis.points);
        let whole = Some(whole.min(1.0)).filter(|&w| w > 0.0).unwrap_or(1.0);
        let shown = outermost
            .fold(levels[Side::Order as usize], f64::max)
            .min(COARSEST_SHOWN * whole);
        let mut extents = SIDES.map(|side| {
            let (distribution, upper) = profile.along(side);
            let level = levels[side as usize];
            let Some(guard) = profile.guard(side) else {
                return if side == Side::Order {
                    0.0
                } else {
                    distribution.extent(upper, shown)
                };
            };
            let band = guard as f64 * (distribution.places[1] - distribution.places[0]);
            let decay = if profile.is_slow(side) { 1.0 } else { DECAYS.0 };
            let noise = strewn * f64::from(matches!(side, Side::Left | Side::Right));
            let inside_guard = distribution.extent_above(noise, upper, level / decay.powi(2));
            distribution
                .extent_above(noise, upper, level)
                .max(inside_guard + band)
        });
        // Past the last node the functions fall off as a Gaussian does.
        let further = ((levels[Side::Order as usize] / whole).ln() / (shown / whole).ln())
            .max(1.0)
            .sqrt()
            - 1.0;
        for [below, above] in extents.as_chunks_mut().0.iter_mut().filter(|_| is_hermite) {
            let more = 0.5 * further * (*below + *above);
            (*below, *above) = (*below + more, *above + more);
        }
        extents
    }

    /// The energy at each node of an axis.
    pub fn by_position(&self, axis: usize) -> &[f64] {
        &self.axes[axis].positions.energies
    }
}
