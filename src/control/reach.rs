//! The extents that a grid must hold: what the solution has reached lately, and a lead on each side
//! where it is pressing on.

use crate::archive::Archive;
use crate::error::Result;
use crate::field::grid::{Extents, HERMITE_GUARD, Levels, Profile, SIDES, Side};
use crate::space::{GridAxis, Kind, MAX_DIMENSION, Space};

/// A side that overflows gets this share of the axis more, or room to advance for so many
/// inspections. If the same step then overflows again, it gets twice as much as the last time.
const LEAD: f64 = 0.1;
const HORIZON: f64 = 3.0;

/// An extent is held for this many inspections at first. A solution that comes back to what was
/// given up swings, and multiplies that.
const FIRST_PATIENCE: f64 = 4.0;
const MORE_PATIENCE: f64 = 3.0;
const MOST_PATIENCE: f64 = 300.0;

/// A side has moved if it has by this share of its axis.
const MOVED: f64 = 0.05;

/// An advance of less than this share in an inspection is not extrapolated.
const MOVED_A_LITTLE: f64 = 0.003;

/// A solution has no extents below this many times what may lie beyond them.
const FAINT: f64 = 15.0;

#[derive(Clone, Copy, Default)]
struct Held {
    /// The furthest extents of this period of patience, and of the one before.
    recent: Extents,
    earlier: Extents,
    /// The extents at the last inspection.
    last: Extents,
    lead: Extents,
    /// The inspection at which each side last overflowed.
    overflowed: Extents,
    /// What the present grid was made for, and 1 where that has given up ground.
    planned: Extents,
    retreated: Extents,
    /// The furthest that any grid was made for.
    record: Extents,
}

#[derive(Clone, Default)]
pub struct Reach {
    axes: [Held; MAX_DIMENSION],
    inspections: f64,
    /// For the ends in position, and for the other sides: when this period began, and its length.
    periods: [[f64; 2]; 2],
}

/// Whether too little is on the grid to show where it lies, as of a departure from a background.
pub fn is_faint(profile: &Profile, levels: &Levels) -> bool {
    let norm = profile.by_position(0).iter().sum::<f64>().sqrt();
    levels.allowed.iter().any(|level| norm < FAINT * level)
}

/// When a solution is looked at.
#[derive(Clone, Copy)]
pub enum Look {
    /// After a step, with the next look so many steps `ahead`.
    Accepted { ahead: f64 },
    /// It has left the grid in a step that is to be redone.
    Overflow,
}

/// Reasons to look for another grid.
pub struct Outlook {
    /// The solution has left the grid, or is about to.
    pub presses: bool,
    /// Old extents were forgotten, so that a smaller grid may do.
    pub forgets: bool,
}

/// A band that comes and goes is no reason for a window to keep the ground behind it.
fn period_of(axis: &GridAxis, side: usize) -> usize {
    usize::from(axis.is_hermite() || side >= Side::Low as usize)
}

fn furthest(a: Extents, b: Extents) -> Extents {
    std::array::from_fn(|side| a[side].max(b[side]))
}

/// Where the axis ends.
fn capacity(axis: &GridAxis) -> Extents {
    if axis.is_hermite() {
        let mut capacity = [f64::MAX; SIDES.len()];
        capacity[Side::Order as usize] = axis.points as f64;
        return capacity;
    }
    // Half a spacing short, so that rounding cannot ask for another point.
    let share = 1.0 - 2.0 / axis.points as f64;
    let (reach, band) = (share * axis.reach(), share * axis.bandwidth());
    let middle = axis.center - 0.5 / axis.scale;
    [
        reach - middle,
        reach + middle,
        band - axis.wavenumber,
        band + axis.wavenumber,
        0.0,
    ]
}

/// The length of the axis in the direction of each side.
fn lengths(axis: &GridAxis) -> Extents {
    let (length, band) = (2.0 * axis.reach(), 2.0 * axis.bandwidth());
    [
        length,
        length,
        band,
        band,
        (axis.points + 2 * HERMITE_GUARD) as f64,
    ]
}

impl Reach {
    pub fn new(extents: impl Iterator<Item = Extents>) -> Self {
        let mut reach = Reach {
            periods: [[0.0, FIRST_PATIENCE]; 2],
            ..Reach::default()
        };
        for (held, extents) in reach.axes.iter_mut().zip(extents) {
            (held.recent, held.earlier, held.planned) = (extents, extents, extents);
            (held.last, held.record) = (extents, extents);
            held.overflowed = [-1.0; SIDES.len()];
        }
        reach
    }

    pub fn extents(&self, dimension: usize) -> Vec<Extents> {
        let held = |held: &Held| furthest(held.recent, held.earlier);
        self.axes[..dimension].iter().map(held).collect()
    }

    /// Notes where a solution lies, and whether it will leave the grid.
    pub fn observe(
        &mut self,
        space: &Space,
        profile: &Profile,
        levels: &Levels,
        look: Look,
    ) -> Outlook {
        let (is_accepted, ahead) = match look {
            Look::Accepted { ahead } => (true, ahead),
            Look::Overflow => (false, 0.0),
        };
        let count = &mut self.inspections;
        *count += 1.0;
        let (mut presses, is_faint) = (false, is_faint(profile, levels));
        // A step that is being redone still needs the ground that it starts from.
        let forgets = self.periods.each_mut().map(|[began, patience]| {
            let forgets = is_accepted && *count - *began >= *patience;
            *began = if forgets { *count } else { *began };
            forgets
        });
        for (index, (axis, held)) in space.iter().zip(&mut self.axes).enumerate() {
            let mut extents = match is_faint {
                true => held.planned,
                false => profile.fitted_extents(index, levels),
            };
            let (capacity, lengths) = (capacity(axis), lengths(axis));
            let now = profile.extents(index, levels.allowed, levels.strewn);
            let last = if is_accepted {
                std::mem::replace(&mut held.last, now)
            } else {
                held.last
            };
            for (k, side) in SIDES.into_iter().enumerate() {
                let advance = (now[k] - last[k]).clamp(0.0, LEAD * lengths[k]);
                let is_coming = !is_faint
                    && last[k] < capacity[k]
                    && now[k] + ahead * advance > capacity[k]
                    && advance > MOVED_A_LITTLE * lengths[k];
                presses |= profile.is_blind(index, side);
                if profile.beyond(index, side) <= levels.allowed[k] && !is_coming {
                    extents[k] = extents[k].min(capacity[k]);
                    continue;
                }
                let is_redone = !is_accepted && *count - held.overflowed[k] == 1.0;
                // What leaves a window comes back in at the other end, which needs no room for that.
                let room = |k: usize| capacity[k] - last[k];
                if k < Side::Low as usize
                    && !is_accepted
                    && !is_redone
                    && profile.beyond(index, SIDES[k ^ 1]) > levels.allowed[k ^ 1]
                    && room(k) > room(k ^ 1) + 2.0 * LEAD * lengths[k]
                {
                    (extents[k], held.overflowed[k]) = (last[k], *count);
                    continue;
                }
                held.lead[k] = (2.0 * held.lead[k] * f64::from(is_redone))
                    .clamp(LEAD * lengths[k], 0.5 * lengths[k]);
                held.overflowed[k] = *count;
                // Room on one axis multiplies that on the others.
                held.lead[k] = held.lead[k]
                    .max(HORIZON / space.len() as f64 * advance * f64::from(is_accepted));
                presses = true;
                extents[k] = extents[k].min(capacity[k]) + held.lead[k];
            }
            let extents = profile.with_harmonics(index, extents);
            for k in (0..SIDES.len()).filter(|&k| forgets[period_of(axis, k)]) {
                held.earlier[k] = std::mem::replace(&mut held.recent[k], extents[k]);
            }
            held.recent = furthest(held.recent, extents);
        }
        Outlook {
            presses,
            forgets: forgets.contains(&true),
        }
    }

    /// Asks for room beyond the solution on every side, for a step on a grid that cannot change. Says
    /// whether there is too little now.
    pub fn leave_room(&mut self, space: &Space, profile: &Profile, levels: &Levels) -> bool {
        let mut is_cramped = false;
        for (index, axis) in space
            .iter()
            .enumerate()
            .filter(|_| !is_faint(profile, levels))
        {
            let (mut extents, capacity, lengths) = (
                profile.fitted_extents(index, levels),
                capacity(axis),
                lengths(axis),
            );
            let first = if axis.kind == Kind::Periodic {
                Side::Low
            } else {
                Side::Left
            };
            for k in first as usize..Side::Order as usize + usize::from(axis.is_hermite()) {
                let is_close = extents[k] + LEAD * lengths[k] > capacity[k];
                extents[k] =
                    extents[k].min(capacity[k]) + (1.0 + f64::from(is_close)) * LEAD * lengths[k];
                is_cramped |= is_close;
            }
            self.include(index, extents);
        }
        is_cramped
    }

    /// Asks for at least these extents on an axis.
    pub fn include(&mut self, index: usize, extents: Extents) {
        self.axes[index].recent = furthest(self.axes[index].recent, extents);
    }

    /// Asks for `factor` times the wavenumbers that an axis has.
    pub fn refine(&mut self, index: usize, axis: &GridAxis, factor: f64) {
        let (band, mut extents) = (factor * axis.bandwidth(), [f64::MIN; SIDES.len()]);
        let room = capacity(axis);
        for (side, carrier) in [(Side::Low, -axis.wavenumber), (Side::High, axis.wavenumber)] {
            let most = if factor > 1.0 {
                f64::MAX
            } else {
                room[side as usize]
            };
            extents[side as usize] = most.min(band + carrier);
        }
        extents[Side::Order as usize] = factor * factor * room[Side::Order as usize];
        self.include(index, extents);
    }

    /// Notes that the grid has been fitted to the demand.
    pub fn moved(&mut self, old: &Space, new: &Space) {
        let (demand, mut regrets) = (self.extents(new.len()), [false; 2]);
        for (index, held) in self.axes.iter_mut().enumerate().take(new.len()) {
            let (axis, order) = (new[index], Side::Order as usize);
            let (lengths, retreated) = (lengths(&axis), held.retreated);
            let advances: Extents =
                std::array::from_fn(|k| (demand[index][k] - held.planned[k]) / lengths[k]);
            // A solution that travels on gives up its lead and takes it again, and yet does not swing.
            let is_on_new_ground = (0..Side::Low as usize)
                .any(|k| demand[index][k] > held.record[k] + MOVED * lengths[k]);
            held.record = furthest(held.record, demand[index]);
            for (k, advance) in advances.into_iter().enumerate() {
                let travels = k < Side::Low as usize && is_on_new_ground;
                regrets[period_of(&axis, k)] |= advance > MOVED && retreated[k] == 1.0 && !travels;
                if advance.abs() > MOVED {
                    held.retreated[k] = f64::from(advance < 0.0);
                }
            }
            held.planned = demand[index];
            let is_same_frame = GridAxis {
                points: axis.points,
                ..old[index]
            } == axis;
            if !is_same_frame {
                let modes = capacity(&axis)[order];
                (held.recent[order], held.earlier[order], held.planned[order]) =
                    (modes, 0.0, modes);
                held.last[order] = modes;
            }
        }
        for ([_, patience], _) in self
            .periods
            .iter_mut()
            .zip(regrets)
            .filter(|period| period.1)
        {
            *patience = (MORE_PATIENCE * *patience).min(MOST_PATIENCE);
        }
    }

    pub fn persist(&mut self, dimension: usize, archive: &mut Archive<'_>) -> Result<()> {
        for held in &mut self.axes[..dimension] {
            for extents in [
                &mut held.recent,
                &mut held.earlier,
                &mut held.last,
                &mut held.lead,
                &mut held.overflowed,
                &mut held.planned,
                &mut held.retreated,
                &mut held.record,
            ] {
                archive.finite("demand.extents", extents)?;
            }
        }
        archive.finite(
            "demand.inspections",
            std::slice::from_mut(&mut self.inspections),
        )?;
        archive.finite("demand.periods", self.periods.as_flattened_mut())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::field::grid::{Quadratures, sample};
    use crate::linalg::Pool;
    use crate::ranks::Ranks;
    use crate::space::{Kind, Layout, Picture, Transforms};

    const LEVELS: Levels = Levels {
        allowed: [1e-8; SIDES.len()],
        noise: [0.0; SIDES.len()],
        leaks: [false; SIDES.len()],
        fitted: [4e-9; SIDES.len()],
        strewn: 0.0,
    };

    /// Shows `reach` a Gaussian at `center`, in a window from -16 to 16.
    fn observe(reach: &mut Reach, center: f64) -> Outlook {
        let axis = GridAxis {
            kind: Kind::Window,
            points: 128,
            scale: 4.0,
            ..GridAxis::default()
        };
        let (space, pool, mut profile) = (
            [axis].into_iter().collect(),
            Pool::default(),
            Profile::default(),
        );
        let layout = Layout {
            fields: 1,
            members: 1,
            complex: false,
        };
        let values = sample(&space, layout, &pool, |axes, out| {
            (out.iter_mut().zip(axes[0])).for_each(|(out, x)| *out = (-(x - center).powi(2)).exp());
            Ok(())
        });
        let tables = (&mut Transforms::new(space), &Quadratures::new(&space));
        let form = (Picture::POSITION, layout);
        (profile.measure(
            tables,
            form,
            &values.unwrap(),
            &[1.0],
            &Ranks::default(),
            &pool,
        ))
        .unwrap();
        reach.observe(&space, &profile, &LEVELS, Look::Accepted { ahead: 1.0 })
    }

    fn at_rest() -> Reach {
        Reach::new([[5.0, 5.0, 9.0, 9.0, 0.0]].into_iter())
    }

    #[test]
    fn a_travelling_packet_gets_room_ahead_before_it_arrives() {
        let mut reach = at_rest();
        let presses = [2.0, 4.0, 6.0, 8.0, 10.0].map(|center| observe(&mut reach, center).presses);
        assert_eq!(presses, [false, false, false, false, true]);
        let [left, right, ..] = reach.extents(1)[0];
        assert!(left <= 5.0 && right > 20.0);
    }

    #[test]
    fn ground_that_was_left_is_given_up_in_time() {
        let mut reach = at_rest();
        let mut left_after = |inspections| {
            for _ in 0..inspections {
                observe(&mut reach, 4.0);
            }
            reach.extents(1)[0][Side::Left as usize]
        };
        assert!(left_after(2) == 5.0 && left_after(8) < 2.0);
    }
}
