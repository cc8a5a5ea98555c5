//! An equation compiled for grids, with the tables and buffers of the grid in use. Nothing here can
//! change a result by being made again.

use super::state::GridMethod;
use crate::control::Rules;
use crate::equation::{Action, Model, Names, Nonlocal, check_confined, compile_for_grid};
use crate::error::Result;
use crate::estimate::Sizes;
use crate::field::grid::Profile;
use crate::linalg::{Pool, Vector};
use crate::operator::collocation::{Flows, Mesh, Remainder};
use crate::settings::AxisKind;
use crate::space::{GridAxis, Kind, MAX_DIMENSION, MultiIndex, Space};
use crate::stepper::Tally;
use crate::stepper::multistep::Tables;
use crate::stepper::splitting::Splitting;
use crate::surroundings::Surroundings;

/// Arrays on the padded grid that a nonlocal term holds: spectra, tables and scratch.
const PADDED_COPIES: f64 = 8.0;

/// A few Hermite nodes hold a Gaussian, but do not reach into its tails, where a coefficient may have a
/// wall. That takes so many for each factor e by which the tail falls, down to this share of the tolerance.
const MODES_PER_FOLD: f64 = 1.3;
const TAIL_LEFT_OUT: f64 = 0.1;

/// The equation on one grid.
pub struct Collocated {
    pub mesh: Mesh,
    pub remainder: Remainder,
    pub flows: Option<Flows>,
    pub tally: Tally,
    pub sizes: Sizes,
}

pub struct GridWork {
    pub(super) equation: Collocated,
    pub(super) splitting: Option<Splitting>,
    pub(super) tables: Tables,
    pub(super) profile: Profile,
    /// Where a step ends.
    pub(super) next: Vector,
    /// What the tables are for.
    prepared: Option<(Space, GridMethod, Vec<f64>)>,
}

impl GridWork {
    pub fn compile(names: &Names, text: &str) -> Result<Box<Self>> {
        let (model, parts) = compile_for_grid(names, text)?;
        Ok(GridWork::new(names, model, parts.map(Flows::new)))
    }

    // Out of line, so that this large struct is not on the stack while the text is compiled.
    #[inline(never)]
    fn new(names: &Names, model: Model, flows: Option<Flows>) -> Box<Self> {
        Box::new(GridWork {
            equation: Collocated {
                mesh: Mesh::new(names),
                remainder: Remainder::new(model, names.members),
                flows,
                tally: Tally::default(),
                sizes: Sizes::default(),
            },
            splitting: None,
            tables: Tables::default(),
            profile: Profile::default(),
            next: Vector::default(),
            prepared: None,
        })
    }

    /// For placing data before there is an equation.
    pub fn at_rest(names: &Names) -> Result<Box<Self>> {
        let statements = Vec::from_iter(names.unknowns.iter().map(|name| format!("{name}_t = 0")));
        GridWork::compile(names, &statements.join("; "))
    }

    /// Whether every rank can split its equation on the kinds of axis that are asked for.
    pub fn splits(&self, around: Surroundings<'_>) -> Result<bool> {
        let fits = self.equation.flows.as_ref().is_some_and(|flows| {
            let is_fourier = |axis: &usize| around.settings.is_fourier(*axis);
            let mut fourier = (0..around.names.coordinates.len()).filter(is_fourier);
            fourier.all(|axis| flows.matrix_axes() >> axis & 1 == 0)
        });
        around.ranks.any(!fits).map(|fails| !fails)
    }

    /// Has the tables made anew.
    pub(super) fn forget_tables(&mut self) {
        self.prepared = None;
    }

    pub(super) fn forget_buffers(&mut self) {
        (self.prepared, self.tables, self.next) = Default::default();
    }

    pub(super) fn is_prepared(&self, space: &Space, method: GridMethod, frozen: &[f64]) -> bool {
        (self.prepared.as_ref())
            .is_some_and(|known| (&known.0, known.1, &known.2[..]) == (space, method, frozen))
    }

    pub(super) fn prepare(
        &mut self,
        space: Space,
        method: GridMethod,
        frozen: &[f64],
        pool: &Pool,
    ) -> Result<()> {
        if self.is_prepared(&space, method, frozen) {
            return Ok(());
        }
        self.prepared = None;
        let Collocated {
            mesh,
            remainder,
            flows,
            ..
        } = &mut self.equation;
        mesh.move_to(space);
        match flows.as_mut().filter(|_| method == GridMethod::Splitting) {
            Some(flows) => flows.move_to(mesh, pool)?,
            None => remainder.freeze(mesh, frozen, pool)?,
        }
        self.tables.forget();
        self.prepared = Some((space, method, frozen.to_vec()));
        Ok(())
    }

    /// What the equation and the options ask of a grid near `space`. All ranks get the same.
    pub(super) fn rules(
        &mut self,
        space: &Space,
        method: GridMethod,
        around: Surroundings<'_>,
    ) -> Result<Rules> {
        let (layout, remainder) = (self.equation.mesh.layout, &mut self.equation.remainder);
        let check =
            |stage| check_confined(stage, &around.settings.period, &around.names.coordinates);
        around
            .ranks
            .agree(remainder.model.stages.iter().try_for_each(check))?;
        // Only transport holds a total in place, and on a window only a drift that varies along its
        // own axis can lose one, unless it is written as a flux.
        let (model, is_wave) = (
            &remainder.model,
            self.equation.flows.as_ref().is_some_and(Flows::has_flight),
        );
        let has_flux = model
            .terms
            .iter()
            .any(|term| term.field >= layout.fields && term.derivative != MultiIndex::default());
        let has_total =
            !is_wave && (has_flux || model.passes().any(|pass| pass.reads_derivatives != 0));
        let uneven = (model.far_field.as_ref()).map_or(u8::MAX, |far| far.uneven_flow);
        let has_drift = has_total
            && method == GridMethod::Multistep
            && (model.passes())
                .any(|pass| pass.reads_position && pass.reads_derivatives & uneven != 0);
        let mut flows = (self.equation.flows.as_mut()).filter(|_| method == GridMethod::Splitting);
        let matrices = flows.as_ref().map_or(0, |flows| flows.matrix_axes());
        let takes_carrier =
            layout.complex && matrices == 0 && remainder.model.passes().all(|pass| pass.phase_free);
        let mut flags = [
            !takes_carrier,
            !remainder.model.linear,
            has_drift,
            has_total,
            remainder.model.makes_harmonics(),
        ]
        .map(f64::from);
        let mut rules = Rules {
            copies: 0.5 * (layout.planes() * layout.members) as f64,
            ..Rules::default()
        };
        let mut needs_hermite: [f64; MAX_DIMENSION] =
            std::array::from_fn(|axis| f64::from(matrices >> axis & 1));
        // Evenly spaced points suit an FFT, and integrate a solution better than Gauss nodes do.
        let nonlocal = remainder.model.nonlocal_axes();
        let mut wants_window: [f64; MAX_DIMENSION] =
            std::array::from_fn(|axis| f64::from(nonlocal >> axis & 1));
        let spread = remainder.model.spread;
        let mut spreads: [f64; MAX_DIMENSION] =
            std::array::from_fn(|axis| f64::from(spread.axes >> axis & 1));
        // Beside a background, a wall is a source too, and is searched for as that.
        let walls = remainder
            .model
            .passes()
            .filter(|_| around.names.background.is_none());
        let symbols = remainder.model.symbols.iter().map(|symbol| symbol.axes);
        let uneven =
            (walls.map(|pass| pass.uneven_axes).chain(symbols)).fold(0, |all, own| all | own);
        let covering = MODES_PER_FOLD * -(TAIL_LEFT_OUT * around.settings.tolerance).ln();
        rules.least_modes = std::array::from_fn(|axis| covering * f64::from(uneven >> axis & 1));
        let mut hops = spread.hops;
        let mut landings = spread
            .landings
            .map(|ends| ends.map_or([f64::MIN; 2], |[from, to]| [-from, to]));
        for axis in 0..space.len() {
            rules.transforms[axis] = match &flows {
                Some(flows) => flows.transforms_along(axis) as f64,
                None => remainder.model.transforms() / layout.fields as f64,
            };
        }
        let shared = [
            &mut flags[..],
            &mut rules.transforms,
            &mut needs_hermite,
            &mut wants_window,
            &mut hops,
            &mut rules.least_modes,
            &mut spreads,
            landings.as_flattened_mut(),
        ];
        shared
            .into_iter()
            .try_for_each(|values| around.ranks.max(values))?;
        around.ranks.max(std::slice::from_mut(&mut rules.copies))?;
        rules.landings = Some(landings);
        self.profile.hops = std::array::from_fn(|axis| (spreads[axis] > 0.0).then_some(hops[axis]));
        (rules.takes_carrier, rules.is_linear) = (flags[0] == 0.0, flags[1] == 0.0);
        rules.makes_harmonics = flags[4] > 0.0;
        rules.leaks = [flags[2], flags[2], 0.0, 0.0, flags[3]].map(|flag| flag > 0.0);
        for (axis, kind) in rules.kinds.iter_mut().enumerate() {
            *kind = match around.settings.basis[axis] {
                _ if around.settings.period[axis] > 0.0 => Some(Kind::Periodic),
                AxisKind::Fourier => Some(Kind::Window),
                AxisKind::Auto if needs_hermite[axis] == 0.0 => {
                    (wants_window[axis] > 0.0).then_some(Kind::Window)
                }
                _ => Some(Kind::Hermite),
            };
        }
        let padded_size = |own: &Nonlocal| -> f64 {
            let share = |(index, axis): (usize, &GridAxis)| match (
                own.varies >> index & 1,
                own.axes >> index & 1,
            ) {
                (0, _) => (axis.points as f64).recip(),
                (_, 1) if own.action != Action::Integral && axis.kind != Kind::Periodic => 2.0,
                _ => 1.0,
            };
            space.iter().enumerate().map(share).product()
        };
        let copies = PADDED_COPIES * remainder.model.nonlocals().map(padded_size).sum::<f64>();
        around.ranks.agree(
            around
                .limits
                .check_memory(space.shape(layout.with_fields(1)), copies),
        )?;
        if let Some(flows) = flows.take_if(|_| !around.ranks.are_many()) {
            rules.traps = flows.traps(space, layout.fields, around.pool)?;
        }
        Ok(rules)
    }
}
