//! The argument of a nonlocal term in a query, on a grid that resolves it.

use super::scene::Scene;
use crate::error::{Result, fail};
use crate::field::grid::series;
use crate::field::nonlocal::{Matrix, NEAR_RANGE, Panels, axes_in, even_axis};
use crate::field::{Sampler, mode_energies};
use crate::linalg::{Vector, norm};
use crate::space::{GridAxis, Kind, Layout, Picture, Shape, Space, Transforms};

/// The top of each spectrum may hold this share of the tolerance, or this much through rounding.
const SHARE: f64 = 0.01;
const NOISE: f64 = 1e-14;

/// This share of the wavenumbers counts as the top.
const TOP: f64 = 0.1;

/// An axis whose top holds more gets this many times the points.
const REFINEMENT: f64 = 1.4;

/// Values that a grid may have, unless the solution itself needs that many times fewer.
const MOST_VALUES: (f64, f64) = (3e7, 64.0);
const MOST_POINTS: usize = 1 << 18;

/// Lines on which the panels of an integrated axis are fitted, and the spacings in a panel.
const MOST_LINES: usize = 256;
const PANEL_SPACINGS: f64 = 8.0;

/// Places that the text singles out, and nodes, at which an interpolant is checked on each axis.
const CHECKED_PLACES: usize = 12;

/// An axis, and nodes and weights along it.
type Rule = (usize, (Vec<f64>, Vec<f64>));

/// What is to be sampled.
pub(super) struct Argument<'a> {
    pub sampler: &'a mut dyn Sampler,
    pub name: &'static str,
    /// The axes that it depends on, and those of them that it is integrated over.
    pub varies: u8,
    pub integrated: u8,
    pub is_polynomial: bool,
    /// Whether a phase that all unknowns share drops out.
    pub is_phase_free: bool,
}

/// Any constant is a series on this axis.
const CONSTANT: GridAxis = GridAxis {
    kind: Kind::Periodic,
    points: 2,
    center: 0.0,
    scale: 1.0,
    wavenumber: 0.0,
};

/// The same stretch with at least so many points.
fn refined(index: usize, axis: GridAxis, least: f64) -> GridAxis {
    let points = axis
        .kind
        .good_count(index, (least.min(1e9).ceil() as usize).max(NEAR_RANGE));
    let scale = axis.scale * (points as f64 / axis.points as f64);
    let center = axis.center
        + if axis.kind == Kind::Window {
            0.5 / scale - 0.5 / axis.scale
        } else {
            0.0
        };
    GridAxis {
        points,
        scale,
        center,
        wavenumber: 0.0,
        ..axis
    }
}

impl Argument<'_> {
    /// Evenly spaced points that hold the solution to within `goal`.
    fn first_axis(&self, scene: Scene<'_>, index: usize, goal: f64) -> GridAxis {
        let (own, hermite) = (scene.u.grid_axis(index), scene.basis[index]);
        let modulation = if self.is_phase_free { 0.0 } else { 1.0 };
        if !own.is_hermite() {
            let band = 1.0 + modulation * own.wavenumber.abs() / own.bandwidth();
            return refined(index, own, band * own.points as f64);
        }
        let frame = hermite.frame;
        // The tail of a Gaussian adds to the square of the radius. The band is refined on demand.
        let radius = |tails: f64| (hermite.radius().powi(2) - tails * goal.ln()).sqrt();
        let reach = radius(3.0) / frame.scale;
        let band = radius(2.0) * frame.scale
            + modulation * (frame.wavenumber.abs() + frame.chirp.abs() * reach);
        let axis = even_axis(index, frame.center, reach, band);
        refined(index, axis, axis.points as f64)
    }

    fn on_grid(&mut self, nodes: &[Vec<f64>]) -> Result<(Shape, Vector)> {
        let shape = Shape::new(nodes.iter().map(Vec::len), self.sampler.layout());
        let mut values = Vector::zeros(shape.len());
        self.sampler.on_grid(
            &Vec::from_iter(nodes.iter().map(Vec::as_slice)),
            false,
            &mut values,
        )?;
        values
            .chunks_mut(shape.row_len())
            .for_each(|row| row[shape.extents[0]..].fill(0.0));
        match values.iter().find(|value| !value.is_finite()) {
            Some(value) => fail!(
                Diverged,
                "the argument of {}(...) is {value} at some point",
                self.name
            ),
            None => Ok((shape, values)),
        }
    }

    /// A rule along one axis that also copes with jumps, kinks and narrow factors.
    fn fitted_rule(
        &mut self,
        space: &Space,
        index: usize,
        goal: f64,
    ) -> Result<(Vec<f64>, Vec<f64>)> {
        let (mut nodes, mut breaks) = (
            Vec::from_iter(space.iter().map(GridAxis::nodes)),
            Vec::new(),
        );
        nodes[index].truncate(1);
        while nodes.iter().map(Vec::len).product::<usize>() > MOST_LINES {
            let longest = nodes
                .iter_mut()
                .max_by_key(|nodes| nodes.len())
                .expect("an axis");
            *longest = longest.iter().copied().skip(1).step_by(2).collect();
        }
        self.sampler.landmarks(index, &mut breaks);
        let range = (
            space[index].ends(),
            &breaks[..],
            PANEL_SPACINGS / space[index].scale,
        );
        let name = self.name;
        let panels = Panels::fit(range, goal, &mut |places| {
            nodes[index] = places.to_vec();
            let (shape, values) = self.on_grid(&nodes)?;
            let step = shape.stride(index);
            let slabs = values.chunks(shape.stride(index + 1));
            let lines = slabs
                .flat_map(|slab| (0..step).map(move |first| slab[first..].iter().step_by(step)));
            Ok(lines
                .flat_map(|line| line.take(places.len()).copied())
                .collect())
        })?;
        if !panels.are_within(goal.sqrt()) {
            fail!(
                Accuracy,
                "the argument of {name}(...) is singular, or too rough to be integrated"
            );
        }
        Ok(panels.rule(0.0))
    }

    /// On a tensor grid, but summed along the axes that have rules.
    fn summed_on_grid(
        &mut self,
        mut nodes: Vec<Vec<f64>>,
        rules: &[Rule],
        scene: Scene<'_>,
    ) -> Result<(Shape, Vector)> {
        rules
            .iter()
            .for_each(|(index, rule)| nodes[*index].clone_from(&rule.0));
        let shape = Shape::new(nodes.iter().map(Vec::len), self.sampler.layout());
        let most = 8.0
            * MOST_VALUES
                .0
                .max(MOST_VALUES.1 * scene.u.shape().len() as f64);
        if shape.bytes() > most || shape.extents.iter().any(|&points| points > MOST_POINTS) {
            fail!(
                Accuracy,
                "the argument of {}(...) has a jump, or too much detail for this many dimensions; \
                 smooth it, or loosen the tolerance",
                self.name
            );
        }
        scene.setup.limits.check_memory(shape, 8.0)?;
        let (mut shape, mut values) = self.on_grid(&nodes)?;
        for (index, rule) in rules {
            (shape, values) = summed(shape, *index, &rule.1, &values);
        }
        Ok((shape, values))
    }

    /// A narrow factor can lie between the nodes. So the interpolant is checked at the places that
    /// the text singles out, and the axes that have such are returned if it fails.
    fn axes_with_hidden_detail(
        &mut self,
        (space, values): (&Space, &Vector),
        rules: &[Rule],
        level: f64,
        scene: Scene<'_>,
    ) -> Result<Vec<usize>> {
        let (mut nodes, mut marked) = (
            Vec::from_iter(space.iter().map(GridAxis::nodes)),
            Vec::new(),
        );
        for index in axes_in(self.varies).filter(|&index| space[index] != CONSTANT) {
            let ([from, to], mut places) = (space[index].ends(), Vec::new());
            self.sampler.landmarks(index, &mut places);
            places.retain(|place| (from..to).contains(place));
            places.truncate(CHECKED_PLACES);
            marked.extend((!places.is_empty()).then_some(index));
            places.extend(
                nodes[index]
                    .iter()
                    .step_by(space[index].points / CHECKED_PLACES),
            );
            nodes[index] = places;
        }
        if marked.is_empty() {
            return Ok(marked);
        }
        let (shape, exact) = self.summed_on_grid(nodes.clone(), rules, scene)?;
        let (mut found, pool) = (Vector::zeros(shape.len()), &scene.setup.pool);
        let axes = Vec::from_iter(nodes.iter().map(Vec::as_slice));
        series(space, shape.layout, values.clone(), pool).on_grid(&axes, &mut found, pool);
        let peak = values.iter().fold(0.0, |most, value| value.abs().max(most));
        let rows = found
            .chunks(shape.row_len())
            .zip(exact.chunks(shape.row_len()));
        let mut pairs = rows.flat_map(|(a, b)| a.iter().zip(b).take(shape.extents[0]));
        let is_missed = pairs.any(|(a, b)| (a - b).abs() > peak * level / SHARE);
        marked.retain(|_| is_missed);
        Ok(marked)
    }

    /// Its values, integrated as asked, on a grid that is `CONSTANT` where they do not vary.
    pub fn sample(mut self, scene: Scene<'_>) -> Result<(Space, Vector)> {
        let (setup, layout) = (scene.setup, self.sampler.layout());
        let goal = (SHARE * setup.settings.tolerance).max(NOISE);
        let axis = |index: usize| match self.varies >> index & 1 {
            1 => self.first_axis(scene, index, goal),
            _ => CONSTANT,
        };
        let mut space: Space = (0..scene.basis.len()).map(axis).collect();
        let fitted = if self.is_polynomial {
            0
        } else {
            self.integrated
        };
        let rules =
            axes_in(fitted).map(|index| Ok((index, self.fitted_rule(&space, index, goal)?)));
        let rules = rules.collect::<Result<Vec<_>>>()?;
        axes_in(fitted).for_each(|index| space[index] = CONSTANT);
        let (mut shape, mut values) = loop {
            let nodes = Vec::from_iter(space.iter().map(GridAxis::nodes));
            let (shape, values) = self.summed_on_grid(nodes, &rules, scene)?;
            let level = goal + scene.edge;
            let is_coarse =
                |&index: &usize| top_share(&space, index, layout, &values, scene) > level;
            let mut coarse = Vec::from_iter(axes_in(self.varies & !fitted).filter(is_coarse));
            if coarse.is_empty() && !self.is_polynomial {
                coarse = self.axes_with_hidden_detail((&space, &values), &rules, level, scene)?;
            }
            if coarse.is_empty() {
                break (shape, values);
            }
            for index in coarse {
                space[index] =
                    refined(index, space[index], REFINEMENT * space[index].points as f64);
            }
        };
        for index in axes_in(self.integrated & !fitted) {
            let weights = vec![space[index].scale.recip(); space[index].points];
            (shape, values) = summed(shape, index, &weights, &values);
            space[index] = CONSTANT;
        }
        Ok((space, values))
    }
}

/// The weighted sum along an axis, at both nodes of a `CONSTANT` one.
fn summed(shape: Shape, axis: usize, weights: &[f64], values: &[f64]) -> (Shape, Vector) {
    let (mut matrix, mut sums) = (
        Matrix::zeros(weights.len(), CONSTANT.points),
        Vector::default(),
    );
    (matrix.rows().zip(weights)).for_each(|(row, &weight)| row[..CONSTANT.points].fill(weight));
    (matrix.along(shape, axis, values, &mut sums), sums)
}

/// The share of the norm that lies in the top wavenumbers of one axis.
fn top_share(space: &Space, axis: usize, layout: Layout, values: &Vector, scene: Scene<'_>) -> f64 {
    let planes = Layout {
        fields: layout.planes(),
        complex: false,
        ..layout
    };
    let (picture, size, mut spectrum) = (
        Picture::with_wavenumbers(1 << axis),
        norm(values),
        values.clone(),
    );
    Transforms::new(*space).forward(picture, planes, &mut spectrum, &scene.setup.pool);
    let (weights, mut energies) = (
        vec![size.max(f64::MIN_POSITIVE).recip(); planes.fields],
        Default::default(),
    );
    mode_energies(
        space.shape_in(picture, planes),
        &spectrum,
        &weights,
        &mut energies,
    );
    let half = space[axis].points / 2;
    let top = ((TOP * half as f64) as usize).max(2);
    energies[axis][half - top..half].iter().sum::<f64>().sqrt()
}
