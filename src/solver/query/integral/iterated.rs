//! An integral taken one axis within another, for jumps and kinks that do not follow the axes.
//!
//! Each line has panels of its own, which end where `cuts` finds a switch.

use super::cuts::{Cutter, Point};
use crate::equation::Switches;
use crate::error::{Result, fail};
use crate::field::Sampler;
use crate::linalg::dense::add_scaled;
use crate::solver::query::expression::Expression;
use crate::solver::query::panels::{NODES, Panels, is_wide_enough, panel_error, panel_rule};
use crate::solver::query::sweep::{Rule, sweep};

/// The lenience on the first axis. Each further one has ten times that of the one before, whose
/// errors it sees as noise.
const INNERMOST_LENIENCE: f64 = 1e-3;

/// A line need be no more accurate than this share of the largest so far would have to be.
const FAINT_LINE: f64 = 0.01;

/// A panel whose integrand is exactly zero at these nodes lies outside the region. The middle
/// comes first, as the lines near a cut are faint.
const TRIED_NODES: [usize; 7] = [16, 8, 24, 1, NODES - 2, 0, NODES - 1];

/// A cut replaces a break within this many times its precision.
const NEAR_CUT: f64 = 100.0;

/// The error allowed in an integrand, from its mass, its sensitivity and the lenience.
pub(super) type Allowance<'a> = &'a dyn Fn(f64, f64, f64) -> f64;

/// The integral of each slot, then the mass of each integrand, then the sensitivity of each.
type Totals = Vec<f64>;

#[derive(Clone, Copy)]
struct Panel {
    ends: [f64; 2],
    /// A chord grows as the root of the distance from where its line touched. So from an end that
    /// is a cut, the distance goes as the square of the variable of integration.
    is_cut: [bool; 2],
}

struct Summed {
    panel: Panel,
    totals: Totals,
    /// For each integrand: the error, and the mass per length at each end.
    errors: Vec<f64>,
    densities: [Vec<f64>; 2],
}

pub(super) struct Iterated<'a, 'b> {
    expression: &'a mut Expression<'b>,
    cutter: Cutter,
    panels: &'a [Panels],
    allowance: Allowance<'a>,
    /// For each axis, the largest mass of each integrand on any line along it.
    largest: Vec<Vec<f64>>,
    /// Values that may still be summed.
    budget: f64,
    fields: usize,
    slots: usize,
}

impl Panel {
    fn rule(self) -> Rule {
        let ([from, to], side) = (self.ends, self.is_cut.iter().position(|&is_cut| is_cut));
        let (mut nodes, mut weights) = panel_rule(self.ends);
        if let Some(side) = side {
            for (node, weight) in nodes.iter_mut().zip(&mut weights) {
                let share = (*node - self.ends[side]).abs() / (to - from);
                *node = self.ends[side] + share * (*node - self.ends[side]);
                *weight *= 2.0 * share;
            }
        }
        (nodes.to_vec(), weights.to_vec())
    }

    fn halves(self) -> [Panel; 2] {
        let ([from, to], [left, right]) = (self.ends, self.is_cut);
        let middle = from.midpoint(to);
        [
            ([from, middle], [left, false]),
            ([middle, to], [false, right]),
        ]
        .map(|(ends, is_cut)| Panel { ends, is_cut })
    }
}

impl<'a, 'b> Iterated<'a, 'b> {
    /// The integral of each slot. Fails if it does not settle, or reaches past the `panels`.
    pub fn integrate(
        expression: &'a mut Expression<'b>,
        (switches, panels): (Switches, &'a [Panels]),
        allowance: Allowance<'a>,
        budget: f64,
    ) -> Result<Vec<f64>> {
        let layout = expression.layout();
        let breaks = Vec::from_iter(panels.iter().map(|panels| panels.breaks.clone()));
        let mut iterated = Iterated {
            cutter: Cutter::new((switches, expression.scene.t), &breaks),
            expression,
            panels,
            allowance,
            largest: vec![vec![0.0; layout.fields]; panels.len()],
            budget,
            fields: layout.fields,
            slots: layout.members * layout.planes(),
        };
        let mut totals = iterated.line(panels.len() - 1, Point::default())?;
        totals.truncate(iterated.slots);
        Ok(totals)
    }

    fn first_panels(&mut self, axis: usize, point: Point) -> Result<Vec<Panel>> {
        let (cuts, own) = (self.cutter.cuts(axis, point)?, &self.panels[axis]);
        let near = NEAR_CUT * self.cutter.blur(axis);
        let is_apart = |place: &&f64| cuts.iter().all(|cut| (cut - **place).abs() > near);
        let breaks = own
            .breaks
            .iter()
            .filter(is_apart)
            .map(|&place| (place, false));
        let mut breaks = Vec::from_iter(breaks.chain(cuts.iter().map(|&cut| (cut, axis > 0))));
        breaks.sort_by(|a, b| a.0.total_cmp(&b.0));
        breaks.dedup_by(|right, left| !is_wide_enough(left.0, right.0));
        let mut panels = Vec::new();
        for pair in breaks.windows(2) {
            let panel = Panel {
                ends: [pair[0].0, pair[1].0],
                is_cut: [pair[0].1, pair[1].1],
            };
            match panel.is_cut {
                [true, true] => panels.extend(panel.halves()),
                _ => panels.push(panel),
            }
        }
        Ok(panels)
    }

    /// The integral over `axis` and those before it. `point` gives the other coordinates.
    fn line(&mut self, axis: usize, point: Point) -> Result<Totals> {
        let (mut pending, mut done) = (self.first_panels(axis, point)?, Vec::new());
        let (slots, fields) = (self.slots, self.fields);
        loop {
            match axis {
                0 => self.sum_points(&pending, point, &mut done)?,
                _ => self.sum_lines(&pending, axis, point, &mut done)?,
            }
            let mut totals = vec![0.0; slots + 2 * fields];
            (done.iter()).for_each(|summed| add_scaled(1.0, &summed.totals, &mut totals));
            let lenience = INNERMOST_LENIENCE * 10_f64.powi(axis as i32);
            let allowed = Vec::from_iter((0..fields).map(|field| {
                let (mass, largest) = (totals[slots + field], &mut self.largest[axis][field]);
                *largest = largest.max(mass);
                let mass = mass.max(FAINT_LINE * *largest);
                (self.allowance)(mass, totals[slots + fields + field], lenience)
            }));
            let excess =
                |errors: &[f64]| -> f64 { errors.iter().zip(&allowed).map(|(a, b)| a / b).sum() };
            if done
                .iter()
                .map(|summed| excess(&summed.errors))
                .sum::<f64>()
                <= 1.0
            {
                done.sort_by(|a, b| a.panel.ends[0].total_cmp(&b.panel.ends[0]));
                let ends = [&done[0].densities[0], &done[done.len() - 1].densities[1]];
                let own = &self.panels[axis];
                if !own.is_closed && ends.iter().any(|end| excess(end) * own.width() > 1.0) {
                    fail!(NoDecay, "the integrand reaches past its panels");
                }
                return Ok(totals);
            }
            let count = done.len() as f64;
            let bad = done.extract_if(.., |summed| excess(&summed.errors) * count > 1.0);
            pending = bad.flat_map(|summed| summed.panel.halves()).collect();
            if pending.is_empty() || !pending.iter().all(|p| is_wide_enough(p.ends[0], p.ends[1])) {
                fail!(Accuracy, "the integrand is singular");
            }
        }
    }

    /// Sums panels of the first axis.
    fn sum_points(&mut self, panels: &[Panel], point: Point, done: &mut Vec<Summed>) -> Result<()> {
        let mut rules = Vec::from_iter(
            point[..self.panels.len()]
                .iter()
                .map(|&x| (vec![x], vec![1.0])),
        );
        rules[0] = Rule::default();
        let blur = self.cutter.blur(0);
        for panel in panels {
            let ((nodes, weights), [from, to]) = (panel_rule(panel.ends), panel.ends);
            // The end nodes keep clear of a cut, which is not known exactly.
            let inset = blur.min(0.5 * (to - from));
            rules[0]
                .0
                .extend(nodes.map(|x| x.max(from + inset).min(to - inset)));
            rules[0].1.extend(weights);
        }
        let (weights, count) = (&rules[0].1, rules[0].1.len());
        self.budget -= (count * self.slots) as f64;
        if self.budget < 0.0 {
            fail!(Accuracy, "the integral does not settle");
        }
        let sums = sweep(self.expression, &rules)?;
        for (first, &panel) in (0..).step_by(NODES).zip(panels) {
            let values = sums.marginals[0].chunks(count);
            let masses = sums.mass_marginals[0].chunks(count);
            let rows = Vec::from_iter(values.chain(masses).map(|row| &row[first..][..NODES]));
            let mut summed = self.summed(panel, &rows, &weights[first..][..NODES]);
            // A sweep gives the sensitivity of the whole, which is shared out as the mass is.
            for (field, (mass, whole)) in sums.mass.iter().zip(&sums.sensitivity).enumerate() {
                let share = summed.totals[self.slots + field] / mass.max(f64::MIN_POSITIVE);
                summed.totals.push(share * whole);
            }
            done.push(summed);
        }
        Ok(())
    }

    /// Sums panels of a further axis.
    fn sum_lines(
        &mut self,
        panels: &[Panel],
        axis: usize,
        mut point: Point,
        done: &mut Vec<Summed>,
    ) -> Result<()> {
        // From the middle outwards, so that the largest lines are known early.
        let (mut panels, own) = (panels.to_vec(), &self.panels[axis]);
        let middle = own.breaks[0] + 0.5 * own.width();
        let distance = |panel: &Panel| (panel.ends[0].midpoint(panel.ends[1]) - middle).abs();
        panels.sort_by(|a, b| distance(a).total_cmp(&distance(b)));
        for panel in panels {
            let (nodes, weights) = panel.rule();
            let mut rows = vec![[0.0; NODES]; self.slots + 2 * self.fields];
            let others = (0..NODES).filter(|node| !TRIED_NODES.contains(node));
            for (count, node) in TRIED_NODES.into_iter().chain(others).enumerate() {
                if count == TRIED_NODES.len() && rows.as_flattened().iter().all(|&term| term == 0.0)
                {
                    break;
                }
                // A node on a cut has no weight.
                if node == 0 && panel.is_cut[0] || node == NODES - 1 && panel.is_cut[1] {
                    continue;
                }
                point[axis] = nodes[node];
                for (row, total) in rows.iter_mut().zip(self.line(axis - 1, point)?) {
                    row[node] = weights[node] * total;
                }
            }
            let rows = Vec::from_iter(rows.iter().map(|row| &row[..]));
            done.push(self.summed(panel, &rows, &weights));
        }
        Ok(())
    }

    /// `rows` are the terms of each of the totals.
    fn summed(&self, panel: Panel, rows: &[&[f64]], weights: &[f64]) -> Summed {
        let error = |slots: &[&[f64]]| slots.iter().map(|terms| panel_error(terms)).sum();
        let masses = &rows[self.slots..][..self.fields];
        // Two nodes, since one may be a zero.
        let density = |nodes: [usize; 2]| {
            let at = |row: &[f64], node: usize| row[node] / weights[node];
            Vec::from_iter(
                masses
                    .iter()
                    .map(|row| at(row, nodes[0]).max(at(row, nodes[1]))),
            )
        };
        Summed {
            panel,
            totals: rows.iter().map(|row| row.iter().sum()).collect(),
            errors: (rows[..self.slots]
                .chunks(self.slots / self.fields)
                .map(error))
            .collect(),
            densities: [[0, 1], [NODES - 1, NODES - 2]].map(density),
        }
    }
}
