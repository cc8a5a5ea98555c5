//! One sum of an integrand over a tensor grid.

use super::expression::{Expression, NUDGE};
use crate::error::{Result, fail};
use crate::field::{Sampler, Shape};
use crate::linalg::large;

/// The nodes and weights of one axis.
pub(super) type Rule = (Vec<f64>, Vec<f64>);

/// A slot is one member of one part of one integrand, in the order of a `Shape`.
pub(super) struct Sums {
    pub slots_per_field: usize,
    /// The integral of each slot.
    pub values: Vec<f64>,
    /// For each integrand, the integral of its absolute value.
    pub mass: Vec<f64>,
    /// For each integrand, how its absolute change answers a relative change of the solution.
    pub sensitivity: Vec<f64>,
    /// `[axis][slot * nodes + j]`: what node `j` of that axis adds to the integral.
    pub marginals: Vec<Vec<f64>>,
    /// `[axis][field * nodes + j]`: what it adds to the mass.
    pub mass_marginals: Vec<Vec<f64>>,
}

pub(super) fn sweep(expression: &mut Expression<'_>, rules: &[Rule]) -> Result<Sums> {
    let layout = expression.layout();
    let slots = layout.members * layout.planes();
    let per_node = |count: usize| {
        rules
            .iter()
            .map(|rule| large::zeros(count * rule.0.len()))
            .collect()
    };
    let mut sums = Sums {
        slots_per_field: slots / layout.fields,
        values: Vec::new(),
        mass: Vec::new(),
        sensitivity: vec![0.0; layout.fields],
        marginals: per_node(slots),
        mass_marginals: per_node(layout.fields),
    };
    let axes: Vec<&[f64]> = rules.iter().map(|rule| &rule.0[..]).collect();
    expression.for_each_slab(&axes, true, |first, shape, values, moved| {
        sums.add(rules, first, shape, values, moved)
    })?;
    let totals = |marginal: &[f64]| {
        marginal
            .chunks_exact(axes[0].len())
            .map(|row| row.iter().sum())
            .collect()
    };
    sums.values = totals(&sums.marginals[0]);
    sums.mass = totals(&sums.mass_marginals[0]);
    if !sums.mass.iter().all(|mass| mass.is_finite()) {
        fail!(Diverged, "the integral overflows");
    }
    Ok(sums)
}

impl Sums {
    fn add(
        &mut self,
        rules: &[Rule],
        first: &[usize],
        shape: Shape,
        values: &[f64],
        moved: &[f64],
    ) -> Result<()> {
        let (width, nodes) = (shape.extents[0], rules[0].0.len());
        let weights = &rules[0].1[first[0]..][..width];
        let rows_per_slot = shape.points() / width;
        let mut place = first.to_vec();
        let rows = values
            .chunks_exact(shape.row_len())
            .zip(moved.chunks_exact(shape.row_len()));
        for (number, (row, moved)) in rows.enumerate() {
            let (slot, mut rest) = (number / rows_per_slot, number % rows_per_slot);
            let field = slot / self.slots_per_field;
            let mut outer = 1.0;
            for axis in 1..rules.len() {
                place[axis] = first[axis] + rest % shape.extents[axis];
                rest /= shape.extents[axis];
                outer *= rules[axis].1[place[axis]];
            }
            let signed = &mut self.marginals[0][slot * nodes + first[0]..][..width];
            let unsigned = &mut self.mass_marginals[0][field * nodes + first[0]..][..width];
            let (mut sum, mut mass, mut change) = (0.0, 0.0, 0.0);
            for j in 0..width {
                let weight = outer * weights[j];
                let term = weight * row[j];
                signed[j] += term;
                unsigned[j] += term.abs();
                sum += term;
                mass += term.abs();
                change += weight * (moved[j] - row[j]).abs();
            }
            if !mass.is_finite()
                && let Some(j) = row[..width].iter().position(|value| !value.is_finite())
            {
                place[0] = first[0] + j;
                let point: Vec<f64> = rules
                    .iter()
                    .zip(&place)
                    .map(|(rule, &j)| rule.0[j])
                    .collect();
                fail!(
                    Diverged,
                    "the integrand is {} at the point {point:?}",
                    row[j]
                );
            }
            if change.is_finite() {
                self.sensitivity[field] += change / NUDGE;
            }
            for axis in 1..rules.len() {
                let nodes = rules[axis].0.len();
                self.marginals[axis][slot * nodes + place[axis]] += sum;
                self.mass_marginals[axis][field * nodes + place[axis]] += mass;
            }
        }
        Ok(())
    }
}
