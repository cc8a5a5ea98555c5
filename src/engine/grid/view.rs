//! The solution on a grid as the host sees it: projected on plain Hermite functions, or replaced.

use super::state::GridState;
use crate::control::{Rules, trimmed};
use crate::error::Result;
use crate::estimate::{Indicators, Sizes, indicators};
use crate::field::grid::{Profile, Quadratures, Resize, sample, series};
use crate::field::{Expansion, combine_norms};
use crate::linalg::{Vector, mix, norm};
use crate::ranks::Ranks;
use crate::space::hermite::Axis;
use crate::space::{GridAxis, Kind, Picture, Space, Transforms};
use crate::surroundings::Surroundings;

/// The share of the tolerance that a view may lose.
const LOST_SHARE: f64 = 0.03;

pub struct View {
    pub solution: Expansion,
    /// Relative. It is above the tolerance only if the key `order.max` cuts the view short.
    pub loss: f64,
}

impl GridState {
    /// Has the ranks agree on the view now, so that each can read it alone later.
    pub fn agree_on_view(&mut self, around: Surroundings<'_>) -> Result<()> {
        self.view_space = None;
        if around.ranks.are_many() {
            let view = self.view(around)?;
            let axes = view.solution.basis;
            self.view_loss = view.loss;
            let hermite = |(index, axis): (usize, &Axis)| GridAxis {
                kind: Kind::Hermite,
                points: Kind::Hermite.good_count(index, axis.modes()),
                center: axis.frame.center,
                scale: axis.frame.scale,
                wavenumber: axis.frame.wavenumber,
            };
            self.view_space = Some(axes.iter().enumerate().map(hermite).collect());
        }
        Ok(())
    }

    /// Takes the host's values at the nodes. The twin keeps its distance, in proportion.
    pub fn replace(&mut self, nodal: &[f64], around: Surroundings<'_>) -> Result<()> {
        let (space, layout, pool) = (self.home_space(), self.layout, around.pool);
        let mut values = sample(&space, layout, pool, |_, out| {
            out.copy_from_slice(nodal);
            Ok(())
        })?;
        let (mut weighed, mut norms) = (Vector::default(), self.budget.norms.clone());
        // The norm with a background waits for the next step.
        if around.names.background.is_none() {
            Quadratures::new(&space).weigh(&values, &[], &mut weighed);
            norms = weighed
                .chunks(weighed.len() / layout.fields)
                .map(norm)
                .collect();
            combine_norms(around.ranks, &mut norms)?;
        }
        Transforms::new(space).forward(self.picture(), layout, &mut values, pool);
        let (solution, twin) = self.values.split_at_mut(values.len());
        mix(1.0, twin, -1.0, solution);
        solution.copy_from_slice(&values);
        let len = values.len() / layout.fields;
        for (field, (twin, own)) in twin.chunks_mut(len).zip(solution.chunks(len)).enumerate() {
            let before = self.budget.norms[field];
            let ratio = if before > 0.0 {
                norms[field] / before
            } else {
                1.0
            };
            mix(ratio, twin, 1.0, own);
            self.deviations[field] *= ratio;
        }
        self.budget.ledger.rescale(&self.budget.norms, &norms);
        (self.budget.norms, self.inspection_in) = (norms, 0);
        self.space = space;
        self.sway.settle();
        self.equation_changed();
        Ok(())
    }

    pub fn view(&self, around: Surroundings<'_>) -> Result<View> {
        let (pool, layout, alone) = (around.pool, self.layout, Ranks::default());
        let (mut sizes, values) = (Sizes::default(), self.nodal_values(pool));
        sizes.set(self.budget.sizes());
        let level = (LOST_SHARE * around.settings.tolerance).max(self.defects.guard)
            / (self.space.len() as f64).sqrt();
        let (target, ranks) = match self.view_space {
            Some(space) => (space, &alone),
            None => (
                self.hermite_space(&values, &sizes, level, around)?,
                around.ranks,
            ),
        };
        let limits = around.limits;
        let most = limits.max_order.map(|order| order + 1);
        let agreed: [usize; 6] =
            std::array::from_fn(|index| target.get(index).map_or(0, |axis| axis.points));
        let mut resize = Resize {
            space: self.space,
            layout,
            values,
            weights: &sizes.weights,
            level,
            most_modes: Some(if self.view_space.is_some() {
                agreed
            } else {
                most
            }),
            loss: 0.0,
            check: &|space| limits.check_memory(space.shape(layout), VIEW_COPIES),
            ranks,
            pool,
        };
        resize.move_to(&target)?;
        let solution = series(&resize.space, layout, resize.values, pool)
            .expansion
            .into_owned();
        let mut basis = solution.basis;
        if self.view_space.is_none() {
            let mut energies = Default::default();
            sizes.energies(
                solution.shape(),
                &solution.coefficients,
                ranks,
                &mut energies,
            )?;
            basis = trimmed(&basis, &energies, level);
        }
        (basis.iter_mut().zip(limits.max_order))
            .for_each(|(axis, most)| axis.order = axis.order.min(most));
        let (solution, cut) = solution.rebase(&basis, ranks, pool)?;
        Ok(View {
            solution,
            loss: self
                .view_space
                .map_or(resize.loss.hypot(sizes.relative(&cut)), |_| self.view_loss),
        })
    }

    /// For a run with a periodic axis, which has no view. On that axis the frequency indicator is the share
    /// of the top third of the band, and nothing lies outside.
    pub fn indicators(&self, index: usize, around: Surroundings<'_>) -> Result<Indicators> {
        let (pool, layout, ranks, space) = (around.pool, self.layout, around.ranks, self.space);
        let (mut sizes, mut values) = (Sizes::default(), self.nodal_values(pool));
        sizes.set(self.budget.sizes());
        if space[index].kind == Kind::Periodic {
            let (spectrum, mut energies) = (space.spectrum(), Default::default());
            Transforms::new(space).forward(spectrum, layout, &mut values, pool);
            sizes.energies(
                space.shape_in(spectrum, layout),
                &values,
                ranks,
                &mut energies,
            )?;
            let wavenumbers = &space.coordinates(spectrum, layout.complex)[index];
            let modes = energies[index].iter().zip(wavenumbers);
            let top = modes.filter(|(_, k)| 3.0 * k.abs() > 2.0 * space[index].bandwidth());
            let all = energies[index].iter().sum::<f64>().max(f64::MIN_POSITIVE);
            return Ok(Indicators {
                frequency: (top.map(|mode| mode.0).sum::<f64>() / all).sqrt(),
                left: 0.0,
                right: 0.0,
            });
        }
        let (level, mut target) = (LOST_SHARE * around.settings.tolerance, space);
        if !space[index].is_hermite() {
            target[index] = self.hermite_space(&values, &sizes, level, around)?[index];
        }
        let mut resize = Resize {
            space,
            layout,
            values,
            weights: &sizes.weights,
            level,
            most_modes: Some(around.limits.max_order.map(|order| order + 1)),
            loss: 0.0,
            check: &|space| around.limits.check_memory(space.shape(layout), VIEW_COPIES),
            ranks,
            pool,
        };
        resize.move_to(&target)?;
        indicators(
            &series(&resize.space, layout, resize.values, pool).expansion,
            index,
            ranks,
        )
    }

    fn hermite_space(
        &self,
        values: &[f64],
        sizes: &Sizes,
        level: f64,
        around: Surroundings<'_>,
    ) -> Result<Space> {
        let (mut profile, space) = (Profile::default(), self.space);
        let tools = (&mut Transforms::new(space), &Quadratures::new(&space));
        let form = (Picture::POSITION, self.layout);
        profile.measure(
            tools,
            form,
            values,
            &sizes.weights,
            around.ranks,
            around.pool,
        )?;
        let rules = Rules {
            takes_carrier: self.layout.complex,
            ..Rules::default()
        };
        let axis = |index: usize| {
            let mut axis = rules.hermite(
                index,
                &space[index],
                &profile.extents(index, [level; 5], 0.0),
            );
            axis.points = (axis.points).min(
                axis.kind
                    .good_count(index, around.limits.max_order[index] + 1),
            );
            axis
        };
        Ok((0..space.len()).map(axis).collect())
    }
}

/// Copies of its coefficients that making a view holds at once.
const VIEW_COPIES: f64 = 4.0;
