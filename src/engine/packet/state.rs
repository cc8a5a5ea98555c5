//! All that the packet engine remembers between calls.

use super::gain::Gain;
use super::remainder::History;
use crate::archive::Archive;
use crate::error::Result;
use crate::estimate::{Budget, Cause, Trend, needed_order};
use crate::field::{Expansion, Placement, Series, Shells, Tilt, mode_energies, modes_have_gap};
use crate::linalg::norm;

/// The share of the tolerance that goes with the corners of the first basis, where the degree is highest.
const CORNER_SHARE: f64 = 0.01;

#[derive(Clone)]
pub struct PacketState {
    /// Of the one unknown.
    pub solution: Expansion,
    pub tilt: Tilt,
    pub budget: Budget,
    pub trend: Trend,
    pub last_step: f64,
    pub(super) next_step: f64,
    pub(super) gain: Gain,
    pub(super) history: History,
    /// Whether the run is to go on here even though another engine would suit it better.
    pub is_held: bool,
    /// Whether the last call failed for a reason that another engine may not have.
    pub has_yielded: bool,
}

/// What the energies of the modes tell.
#[derive(Clone, Copy)]
pub(super) struct Degrees {
    /// The highest that is not empty, and the root mean square, counted from 1.
    pub top: usize,
    pub typical: f64,
}

impl Degrees {
    pub fn of(u: &Expansion) -> Self {
        let mut energies = Vec::new();
        let weight = norm(&u.coefficients).max(f64::MIN_POSITIVE).recip();
        Shells::energies(u.shape(), &u.coefficients, weight, &mut energies);
        let moments = energies
            .iter()
            .zip(1..)
            .map(|(energy, n)| energy * f64::from(n).powi(2));
        Degrees {
            top: needed_order(&energies, 0.0),
            typical: moments.sum::<f64>().sqrt().max(1.0),
        }
    }
}

/// Whether the first field has a wave beyond a gap in its degrees, with more than the relative norm `least`.
pub(super) fn has_gap(fields: &Expansion, least: f64) -> bool {
    let (shape, mut energies) = (fields.shape().with_fields(1), Vec::new());
    let u = &fields.coefficients[..shape.len()];
    Shells::energies(
        shape,
        u,
        norm(u).max(f64::MIN_POSITIVE).recip(),
        &mut energies,
    );
    modes_have_gap(&energies, least * least)
}

/// Drops the degrees, and then the orders, that hold at most the relative norm `level`. Returns the
/// relative norm that is lost.
pub(super) fn trim(u: &mut Expansion, level: f64) -> f64 {
    let (shape, weight) = (
        u.shape(),
        norm(&u.coefficients).max(f64::MIN_POSITIVE).recip(),
    );
    let (mut energies, mut by_axis) = (Vec::new(), Default::default());
    Shells::energies(shape, &u.coefficients, weight, &mut energies);
    let degree = needed_order(&energies, level);
    Shells::cut(shape, &mut u.coefficients, degree);
    mode_energies(shape, &u.coefficients, &[weight], &mut by_axis);
    let (mut basis, mut lost) = (u.basis, energies[degree + 1..].iter().sum::<f64>());
    for (axis, energies) in basis.iter_mut().zip(&by_axis) {
        axis.order = needed_order(energies, 0.3 * level);
        lost += energies[axis.modes()..].iter().sum::<f64>();
    }
    u.resize(basis);
    lost.sqrt()
}

impl PacketState {
    /// The state for `persist` to load into, or with the errors and the trend of a run so far.
    pub fn new(solution: Expansion, tilt: Tilt, budget: Budget, trend: Trend) -> Self {
        PacketState {
            gain: Gain::new(&solution.basis, budget.norms[0]),
            history: History::default(),
            last_step: 0.0,
            next_step: 0.0,
            is_held: false,
            has_yielded: false,
            solution,
            tilt,
            budget,
            trend,
        }
    }

    /// As `new`, but first drops what the tolerance allows, since the cost goes with the degree.
    pub fn entered(
        mut solution: Expansion,
        tilt: Tilt,
        (mut budget, trend): (Budget, Trend),
        tolerance: f64,
    ) -> Self {
        let lost = trim(&mut solution, CORNER_SHARE * budget.margin * tolerance);
        (budget.ledger).add_fine(Cause::Adaptation, [lost * budget.norms[0]]);
        PacketState::new(solution, tilt, budget, trend)
    }

    pub fn series(&self) -> Series<'_> {
        Series {
            tilt: (!self.tilt.is_upright()).then(|| Box::new(self.tilt)),
            ..Series::from(&self.solution)
        }
    }

    pub fn placement(&self) -> Placement {
        Placement::of(&self.solution.basis, &self.tilt)
    }

    pub fn equation_changed(&mut self) {
        (self.history, self.next_step) = (History::default(), 0.0);
    }

    /// Everything but the solution.
    pub fn persist(&mut self, archive: &mut Archive<'_>) -> Result<()> {
        let dimension = self.solution.basis.len();
        for (name, rows) in [
            ("packet.shear", &mut self.tilt.shear),
            ("packet.chirp", &mut self.tilt.chirp),
        ] {
            for (axis, row) in rows[..dimension].iter_mut().enumerate() {
                archive.finite(name, &mut row[axis + 1..dimension])?;
            }
        }
        if !self.solution.layout.complex && self.tilt.chirp != Tilt::default().chirp {
            return Err(Archive::damaged("packet.chirp"));
        }
        archive.finite("run.last_step", std::slice::from_mut(&mut self.last_step))?;
        archive.finite(
            "packet.next_step",
            std::slice::from_mut(&mut self.next_step),
        )?;
        archive.flag("packet.held", &mut self.is_held)?;
        self.gain.persist(archive)?;
        self.history.persist(&self.solution, archive)?;
        self.budget.persist(archive)?;
        self.trend.persist(archive)
    }
}
