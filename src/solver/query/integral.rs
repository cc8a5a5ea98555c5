//! Integrals over all space, refined until they settle.
//!
//! The integrand is summed as it stands, so `abs2(u - exact)` suffers no cancellation. Each axis has
//! either a Gauss-Hermite rule, which is exact for polynomials in the solution and affordable in many
//! dimensions, its like on evenly spaced points, or adaptive panels, which cope with kinks, jumps, slow tails and far-off parts.
//! Jumps and kinks that do not follow the axes are left to `iterated`.

mod cuts;
mod iterated;
mod line;

use super::expression::Expression;
use super::free_part::{FreePart, enclosing, find_free_part, find_window};
use super::panels::{Panels, reach};
use super::scene::Scene;
use super::sweep::{Rule, Sums, sweep};
use crate::equation::Switches;
use crate::error::{Result, Status, fail};
use crate::field::{Basis, Placement, Sampler};
use crate::space::Kind;
use crate::space::hermite::{Axis, MAX_ORDER};
use iterated::Iterated;
use line::Line;
use num_complex::Complex64;

/// Values that one integral may sum: a few seconds' worth, or for a large solution so many copies.
const BUDGET: f64 = 1e8;
const BUDGET_COPIES: f64 = 300.0;

/// Rounding in the sums and in the values of the solution.
const NOISE: f64 = 2e-14;

/// What the whole budget must reach. A kink along a curve converges no further.
const ROUGHEST: f64 = 1e-6;

/// An integrand that is itself an error, as `abs(u - exact)` is, needs no more than three digits.
const ROUGHEST_FOR_ERRORS: f64 = 1e-3;

/// A Gauss rule that needs this many more nodes than the solution's own spans a gap; panels do not.
const FAR_FLUNG: usize = 300;

/// Panels on every axis are affordable up to this dimension.
const PANEL_DIMENSION: usize = 2;

/// Panels of its own for each line are affordable up to this one.
const ITERATED_DIMENSION: usize = 3;

/// Larger Gauss rules that are tried on an axis before panels take over.
const GAUSS_TRIES: usize = 6;

/// Doubling the range this often follows a tail like 1/x^2 down to rounding.
const FREE_EXTENSIONS: usize = 60;

/// Without a free part, anything further out than this is the basis's tail and not the solution's.
const BOUND_EXTENSIONS: usize = 3;

/// Enough quarterings to close in on a jump to the last bit, and all the extensions.
const ROUNDS: usize = 200;

/// A solution is thin if its tilt saves this factor in modes.
const THIN: f64 = 2.0;

struct Integration<'a, 'b> {
    expression: &'a mut Expression<'b>,
    free_part: FreePart,
    lines: Vec<Line>,
    budget: f64,
    spent: f64,
}

/// The integral of each member of each output of the expression.
pub(super) fn integrate(expression: &mut Expression<'_>) -> Result<Vec<Complex64>> {
    if is_better_aligned(expression) {
        expression.align();
    }
    let layout = expression.layout();
    let budget = BUDGET.max(BUDGET_COPIES * expression.scene.u.shape().len() as f64);
    let mut integration = Integration {
        expression,
        free_part: FreePart::Zero,
        lines: Vec::new(),
        budget,
        spent: 0.0,
    };
    let values = match integration.iterate()? {
        Some(values) => values,
        None => integration.run()?.values,
    };
    let combine = |field: &[f64], member: usize| {
        Complex64::new(
            field[member],
            field.get(layout.members + member).copied().unwrap_or(0.0),
        )
    };
    let fields = values.chunks_exact(values.len() / layout.fields);
    Ok(fields
        .flat_map(|field| (0..layout.members).map(move |member| combine(field, member)))
        .collect())
}

/// Whether to sum along the axes of a tilted solution. Features of the integrand that follow the
/// coordinates would lie at a slant there.
fn is_better_aligned(expression: &mut Expression<'_>) -> bool {
    let (u, t, pass) = (
        expression.scene.u,
        expression.scene.t,
        &mut *expression.pass,
    );
    let Some(tilt) = u.tilt.as_deref().filter(|_| pass.nonlocal_inputs == 0) else {
        return false;
    };
    let mut places = Vec::new();
    (0..u.basis.len()).for_each(|axis| pass.program.landmarks(t, axis, &mut places));
    let is_suited = match pass.program.is_opaque() {
        // Such as an exact solution, which is as thin as ours.
        true => Placement::of(&u.basis, tilt).advantage() > THIN,
        false => places.is_empty(),
    };
    pass.is_polynomial || is_suited && !Switches::any(&pass.program)
}

/// The error allowed in an integrand, which is rounding alone without `lenience`.
fn allowance(scene: Scene<'_>, mass: f64, sensitivity: f64, lenience: f64) -> f64 {
    let tolerance = scene.setup.settings.tolerance;
    // Far from the origin the nodes themselves are rounded.
    let offset =
        |axis: &Axis| f64::EPSILON * (axis.frame.center * axis.frame.scale).abs() * axis.radius();
    let noise = NOISE + scene.basis.iter().map(offset).sum::<f64>();
    let rough =
        tolerance.max(ROUGHEST) * mass + (tolerance * sensitivity).min(ROUGHEST_FOR_ERRORS * mass);
    (noise * (mass + sensitivity) + scene.edge * mass + lenience * rough).max(f64::MIN_POSITIVE)
}

impl Integration<'_, '_> {
    fn place_free_part(&mut self, is_opaque: bool) -> Result<()> {
        self.expression.free_part = true;
        let found = find_free_part(self.expression, is_opaque);
        self.expression.free_part = false;
        found.map(|found| self.free_part = found)
    }

    /// The integral of each slot, if the integrand has switches at a slant and that way succeeds.
    fn iterate(&mut self) -> Result<Option<Vec<f64>>> {
        let (scene, program) = (self.expression.scene, &self.expression.pass.program);
        let switches = Switches::slanted(program);
        let Some(switches) = switches.filter(|_| scene.basis.len() <= ITERATED_DIMENSION) else {
            return Ok(None);
        };
        self.place_free_part(false)?;
        let panels = (0..scene.basis.len()).map(|axis| self.panels_along(axis));
        let mut panels = panels.collect::<Result<Vec<_>>>()?;
        if matches!(self.free_part, FreePart::Zero) {
            (panels.iter_mut().zip(scene.basis.iter()))
                .for_each(|(panels, span)| panels.trim(span));
        }
        let allowance = |mass, sensitivity, lenience| allowance(scene, mass, sensitivity, lenience);
        match Iterated::integrate(
            self.expression,
            (switches, &panels),
            &allowance,
            self.budget,
        ) {
            // The tensor grid may yet succeed, and else tells the cause.
            Err(error) if matches!(error.status, Status::Accuracy | Status::NoDecay) => Ok(None),
            found => found.map(Some),
        }
    }

    fn run(mut self) -> Result<Sums> {
        let basis = *self.expression.scene.basis;
        self.place_free_part(self.expression.is_opaque())?;
        if basis.len() > PANEL_DIMENSION && matches!(self.free_part, FreePart::Zero) {
            self.free_part = find_window(self.expression)?;
        }
        let is_placed = !matches!(self.free_part, FreePart::Unplaced);
        if self.expression.pass.is_polynomial || is_placed && basis.len() > PANEL_DIMENSION {
            let mut sums = self.first_gauss_sums()?;
            for axis in 0..basis.len() {
                sums = self.confirm(axis, sums)?;
            }
            return Ok(sums);
        }
        self.lines = (0..basis.len())
            .map(|axis| self.panels(axis))
            .collect::<Result<_>>()?;
        self.refine()
    }

    /// Uses the Gauss rule for products of two basis functions, or of as many as the sums reveal.
    fn first_gauss_sums(&mut self) -> Result<Sums> {
        let own = *self.expression.scene.basis;
        let basis = match &self.free_part {
            FreePart::Only(found) => **found,
            FreePart::Within(found) => own.iter().zip(found.iter()).map(enclosing).collect(),
            _ => own,
        };
        self.use_gauss(&basis, 2.0)?;
        let sums = self.refine()?;
        let degree = (sums.sensitivity[0] / sums.mass[0]).round();
        if matches!(self.free_part, FreePart::Zero)
            && degree != 2.0
            && (1.0..=8.0).contains(&degree)
        {
            self.use_gauss(&basis, degree)?;
            return self.refine();
        }
        Ok(sums)
    }

    fn use_gauss(&mut self, basis: &Basis, degree: f64) -> Result<()> {
        self.lines.clear();
        for (index, &(mut axis)) in basis.iter().enumerate() {
            // Two more nodes allow for a derivative or a power of x.
            axis.order = (degree / 2.0 * axis.order as f64) as usize + 2;
            axis.frame.scale *= (degree / 2.0).sqrt();
            let own = self.expression.scene.basis[index].order;
            let is_far_flung = axis.order > (4 * own + FAR_FLUNG).min(2 * MAX_ORDER);
            let line = if let Some(ends) = self.ends(index) {
                let points = self.expression.scene.u.basis[index].modes();
                Line::Even(ends, (degree.max(2.0) / 2.0 * points as f64) as usize + 2)
            } else if is_far_flung {
                self.panels(index)?
            } else {
                Line::Gauss(axis)
            };
            self.lines.push(line);
        }
        Ok(())
    }

    /// Makes sure of the Gauss rule that gave `sums` on this axis, or replaces it.
    fn confirm(&mut self, axis: usize, mut sums: Sums) -> Result<Sums> {
        let mut line = self.lines[axis].clone();
        if let Line::Panels(_) = line {
            return Ok(sums);
        }
        let is_polynomial = self.expression.pass.is_polynomial;
        // Only panels see what hides between the nodes, so they are the judge where affordable.
        let mut judge = None;
        if !is_polynomial {
            self.lines[axis] = self.panels(axis)?;
            if self.cost() * (4 * self.lines.len()) as f64 <= self.budget {
                judge = Some((self.refine()?, self.lines[axis].clone()));
            }
        }
        for _ in 0..GAUSS_TRIES {
            let coarse = line.clone();
            if judge
                .as_ref()
                .is_some_and(|(judged, _)| self.agree(&sums, judged))
            {
                self.lines[axis] = coarse;
                return Ok(sums);
            }
            line = line.finer(is_polynomial);
            self.lines[axis] = line.clone();
            let finer = self.refine()?;
            if judge.is_none() && self.agree(&sums, &finer) {
                self.lines[axis] = coarse;
                return Ok(sums);
            }
            sums = finer;
        }
        self.lines[axis] = match judge {
            Some((_, panels)) => panels,
            None => self.panels(axis)?,
        };
        self.refine()
    }

    /// The ends of a Fourier axis, if the integrand is zero beyond them or only repeats itself.
    fn ends(&self, index: usize) -> Option<[f64; 2]> {
        let axis = self.expression.scene.u.grid_axis(index);
        let is_confined = matches!(self.free_part, FreePart::Zero) || axis.kind == Kind::Periodic;
        Some(axis.ends()).filter(|_| is_confined && !axis.is_hermite())
    }

    fn panels(&mut self, axis: usize) -> Result<Line> {
        self.panels_along(axis).map(Line::Panels)
    }

    fn panels_along(&mut self, axis: usize) -> Result<Panels> {
        let basis = *self.expression.scene.basis;
        let mut landmarks = Vec::new();
        self.expression.landmarks(axis, &mut landmarks);
        landmarks.retain(|place| place.is_finite());
        let own = self.expression.scene.u.grid_axis(axis);
        if own.kind == Kind::Window && self.ends(axis).is_none() {
            landmarks.extend(own.ends());
        }
        let spans = match &self.free_part {
            FreePart::Only(found) => vec![found[axis]],
            FreePart::Within(found) => vec![basis[axis], found[axis]],
            FreePart::Unplaced => vec![basis[axis]],
            FreePart::Zero => {
                landmarks
                    .retain(|place| (place - basis[axis].frame.center).abs() < reach(&basis[axis]));
                vec![basis[axis]]
            }
        };
        // Each rung costs two panels, which only few dimensions can afford.
        let rungs = if basis.len() == 1 { 4 } else { 0 };
        let mut panels = Panels::new(&spans, &landmarks, rungs);
        if let Some(ends) = self.ends(axis) {
            panels = panels.closed(ends);
        }
        if panels.len() == 0 {
            fail!(
                Accuracy,
                "the basis is narrower than double precision can tell at its center"
            );
        }
        Ok(panels)
    }

    fn cost(&self) -> f64 {
        let layout = self.expression.layout();
        self.lines
            .iter()
            .map(|line| line.len() as f64)
            .product::<f64>()
            * (layout.members * layout.planes()) as f64
    }

    /// Grows from 0 to 1 as the budget runs out.
    fn lenience(&self) -> f64 {
        (2.0 * self.spent / self.budget).min(1.0).powi(2)
    }

    /// The largest error of any axis, in units of the most that can be allowed.
    fn excess(&self, lines: &[Line], sums: &Sums) -> f64 {
        let allowed = self.allowed(sums, 1.0);
        let error = |(axis, line): (usize, &Line)| match line {
            Line::Panels(panels) => panels.errors(sums, axis, &allowed).iter().sum(),
            _ => 0.0,
        };
        lines.iter().enumerate().map(error).fold(0.0, f64::max)
    }

    fn allowed(&self, sums: &Sums, lenience: f64) -> Vec<f64> {
        let (scene, each) = (
            self.expression.scene,
            sums.mass.iter().zip(&sums.sensitivity),
        );
        Vec::from_iter(each.map(|(&mass, &change)| allowance(scene, mass, change, lenience)))
    }

    fn agree(&self, a: &Sums, b: &Sums) -> bool {
        let fields = a
            .values
            .chunks_exact(a.slots_per_field)
            .zip(b.values.chunks_exact(a.slots_per_field));
        let mut differences =
            fields.map(|(a, b)| a.iter().zip(b).map(|(a, b)| (a - b).abs()).sum::<f64>());
        self.allowed(b, self.lenience()).into_iter().all(|allowed| {
            differences
                .next()
                .is_some_and(|difference| difference <= allowed)
        })
    }

    /// Sums on the present lines, refining those that are panels until their errors are allowed.
    fn refine(&mut self) -> Result<Sums> {
        let mut open_axis = None;
        for _ in 0..ROUNDS {
            if self.spent + self.cost() > self.budget {
                break;
            }
            self.check_memory()?;
            self.spent += self.cost();
            let rules: Vec<Rule> = self.lines.iter().map(Line::rule).collect();
            let sums = sweep(self.expression, &rules)?;
            let (allowed, summed) = (self.allowed(&sums, self.lenience()), self.lines.clone());
            let (mut is_settled, mut is_stuck) = (true, true);
            open_axis = None;
            for (axis, line) in self.lines.iter_mut().enumerate() {
                let Line::Panels(panels) = line else { continue };
                let (errors, ends) = (
                    panels.errors(&sums, axis, &allowed),
                    panels.open_ends(&sums, axis, &allowed),
                );
                if errors.iter().sum::<f64>() > 1.0 {
                    is_settled = false;
                    is_stuck &= !panels.split(&errors);
                }
                if ends.contains(&true) && !panels.is_closed {
                    (is_settled, open_axis) = (false, Some(axis));
                    let (most, by) = match self.free_part {
                        FreePart::Zero => (
                            BOUND_EXTENSIONS,
                            reach(&Axis {
                                order: 0,
                                ..self.expression.scene.basis[axis]
                            }) / 2.0,
                        ),
                        _ => (FREE_EXTENSIONS, panels.width()),
                    };
                    if panels.extensions == most {
                        return self.unsettled(open_axis);
                    }
                    panels.extend(ends, by);
                    is_stuck = false;
                }
            }
            if is_settled {
                return Ok(sums);
            }
            if is_stuck || self.spent + self.cost() > self.budget {
                // Nothing finer can be had, so the most lenient goal has the last word.
                let is_good_enough = open_axis.is_none() && self.excess(&summed, &sums) <= 1.0;
                self.lines = summed;
                return if is_good_enough {
                    Ok(sums)
                } else {
                    self.unsettled(open_axis)
                };
            }
        }
        self.unsettled(open_axis)
    }

    fn check_memory(&self) -> Result<()> {
        let layout = self.expression.layout();
        let nodes: usize = self.lines.iter().map(Line::len).sum();
        let bytes = (nodes * layout.members * layout.planes() * size_of::<f64>()) as f64;
        if bytes > self.expression.scene.setup.limits.max_memory {
            fail!(
                MemoryLimit,
                "the integral needs {bytes:.3e} bytes, more than the key 'max_memory' allows"
            );
        }
        Ok(())
    }

    fn unsettled<T>(&self, open_axis: Option<usize>) -> Result<T> {
        if let Some(axis) = open_axis {
            let name = &self.expression.scene.setup.names.coordinates[axis];
            fail!(
                NoDecay,
                "the integrand does not decay along {name}, or decays too slowly"
            );
        }
        fail!(
            Accuracy,
            "the integral does not settle: the integrand is singular, or too rough for this many dimensions; \
             loosen the tolerance, or sum values from ahs_evaluate_grid"
        )
    }
}
