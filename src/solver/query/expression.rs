//! One pass of a query, bound to the solution and sampled like any other field.

use super::nonlocal::Results;
use super::scene::{BLOCK, Scene};
use crate::equation::{Grid, Limit, Pass, SLANTS};
use crate::error::{Result, fail};
use crate::field::{self, Layout, MAX_DIMENSION, MultiIndex, Point, Sampler, Series, Shape, Tilt};
use crate::linalg::{LANES, Vector, large};
use num_complex::Complex64;

/// The relative change of the inputs that measures sensitivity: far above rounding, yet linear.
pub(super) const NUDGE: f64 = 1.0 / (1_u64 << 40) as f64;

/// Below this share of the solution, powers of it underflow.
const VANISHED: f64 = 1e-70;

/// In units of the finest detail: far enough from a point for the solution's own error to be small
/// beside its slope. At the end of a domain there is no such distance.
const FIRST_DISTANCES: [f64; 2] = [1e-2, 0.0];

pub(super) struct Expression<'a> {
    pub scene: Scene<'a>,
    pub pass: &'a mut Pass,
    /// Samples the free part instead: the expression with all unknowns zero.
    pub free_part: bool,
    /// Whether it vanishes with the unknowns, and only its sum matters. Then nonlocal terms are
    /// not needed far from them.
    pub is_near: bool,
    integrals: &'a [Complex64],
    results: &'a dyn Results,
    inputs: Vec<Series<'static>>,
    input_values: Vector,
    /// With a tilt here, points are given along the axes of the tilted frame at this center.
    aligned: Option<Box<(Tilt, Point)>>,
    points: Vec<f64>,
}

impl<'a> Expression<'a> {
    pub fn new(
        scene: Scene<'a>,
        pass: &'a mut Pass,
        integrals: &'a [Complex64],
        results: &'a dyn Results,
    ) -> Result<Self> {
        let (mut bytes, unknowns) = (
            0.0,
            &pass.inputs[..pass.inputs.len() - pass.nonlocal_inputs],
        );
        for (_, derivative) in unknowns {
            let extents = scene
                .u
                .basis
                .iter()
                .zip(derivative)
                .map(|(axis, &more)| axis.modes() + usize::from(more));
            bytes += Shape::new(extents, scene.u.layout.with_fields(1)).bytes();
        }
        if bytes > scene.setup.limits.max_memory {
            fail!(
                MemoryLimit,
                "the derivatives in the expression need {bytes:.3e} bytes, more than the key 'max_memory' allows"
            );
        }
        let inputs = unknowns
            .iter()
            .map(|&(field, derivative)| scene.u.derivative(field, derivative, &scene.setup.pool))
            .collect();
        let largest = scene
            .u
            .coefficients
            .iter()
            .fold(0.0, |most, value| value.abs().max(most));
        pass.program.set_peak(largest * scene.u.basis.amplitude());
        Ok(Expression {
            scene,
            pass,
            free_part: false,
            is_near: false,
            integrals,
            results,
            inputs,
            input_values: Vector::default(),
            aligned: None,
            points: Vec::new(),
        })
    }

    /// From now on takes points along the axes of a tilted solution, where it is as plain as any.
    pub fn align(&mut self) {
        let u = self.scene.u;
        self.aligned = (u.tilt.as_deref()).map(|tilt| Box::new((*tilt, u.basis.center())));
        self.scene.basis = &u.basis;
        for tilt in self
            .inputs
            .iter_mut()
            .filter_map(|input| input.tilt.as_mut())
        {
            tilt.shear = Default::default();
        }
    }

    /// At least as many as the solution has modes, since each block reads all its coefficients.
    pub fn points_per_block(&self) -> usize {
        let layout = self
            .layout()
            .with_fields(self.pass.inputs.len() + self.layout().fields);
        (BLOCK / (layout.members * layout.planes()))
            .max(self.scene.u.shape().points())
            .max(LANES)
    }

    /// Evaluates a grid in slabs of consecutive points. `visit` gets a slab's first index on each
    /// axis, its shape, its values and, if `nudged`, its values for inputs larger by `NUDGE`.
    pub fn for_each_slab(
        &mut self,
        axes: &[&[f64]],
        nudged: bool,
        mut visit: impl FnMut(&[usize], Shape, &[f64], &[f64]) -> Result<()>,
    ) -> Result<()> {
        let mut room = self.points_per_block();
        let mut widths = [1; MAX_DIMENSION];
        for (width, axis) in widths.iter_mut().zip(axes) {
            *width = axis.len().min(room.max(1));
            room /= axis.len();
        }
        let mut first = vec![0; axes.len()];
        let (mut values, mut moved) = (Vector::default(), Vector::default());
        loop {
            let cuts = axes.iter().zip(&first).zip(widths);
            let slab: Vec<&[f64]> = cuts
                .map(|((axis, &start), width)| &axis[start..axis.len().min(start + width)])
                .collect();
            let shape = Shape::new(slab.iter().map(|axis| axis.len()), self.layout());
            values.reshape(shape.len());
            self.on_grid(&slab, nudged, &mut values)?;
            if nudged {
                moved.reshape(shape.len());
                self.nudge_and_mend(&slab, shape, &mut values, &mut moved)?;
            }
            visit(&first, shape, &values, &moved)?;
            let Some(next) =
                (0..axes.len()).find(|&axis| first[axis] + widths[axis] < axes[axis].len())
            else {
                return Ok(());
            };
            first[..next].fill(0);
            first[next] += widths[next];
        }
    }

    /// Far out, where the solution underflows, `u*log(u)` and the like count as zero.
    fn nudge_and_mend(
        &mut self,
        axes: &[&[f64]],
        shape: Shape,
        values: &mut [f64],
        moved: &mut [f64],
    ) -> Result<()> {
        if self.pass.inputs.is_empty() {
            moved.copy_from_slice(values);
            return Ok(());
        }
        self.input_values
            .iter_mut()
            .for_each(|value| *value *= 1.0 + NUDGE);
        self.run_on_grid(axes, true, moved)?;
        if !values.iter().any(|value| value.is_nan()) {
            return Ok(());
        }
        let plane = shape.plane_len();
        let largest = self
            .scene
            .u
            .coefficients
            .iter()
            .fold(0.0, |most, value| value.abs().max(most));
        for (index, (value, moved)) in values.iter_mut().zip(moved).enumerate() {
            let inputs = || self.input_values[index % plane..].iter().step_by(plane);
            if value.is_nan() && inputs().all(|input| input.abs() <= VANISHED * largest) {
                (*value, *moved) = (0.0, 0.0);
            }
        }
        Ok(())
    }

    /// The limit at a point where the solution itself takes part in a 0/0, as in `u_x/x`. `values`
    /// are those of each plane and member. Says whether there was one.
    pub fn mend(&mut self, point: &[f64], values: &mut [f64]) -> Result<bool> {
        let (basis, mut out) = (self.scene.basis, Vector::zeros(LANES * values.len()));
        let mut probe = |distance: f64, direction: usize, values: &mut [f64]| {
            let moved = |axis: usize| {
                point[axis] + distance * SLANTS[direction][axis] / basis[axis].bandwidth()
            };
            self.at_points(
                1,
                &Vec::from_iter((0..point.len()).map(moved)),
                true,
                &mut out,
            )?;
            (values.iter_mut().zip(out.iter().step_by(LANES)))
                .for_each(|(value, row)| *value = *row);
            Ok(1.0)
        };
        Limit::default().mend((values, 1.0), false, FIRST_DISTANCES, &mut probe)
    }

    fn run_on_grid(&mut self, axes: &[&[f64]], probing: bool, out: &mut [f64]) -> Result<()> {
        if self.aligned.is_some() {
            let count = field::list_grid(axes, &mut self.points);
            return self.run_at_points(count, probing, out);
        }
        let grid = Grid {
            t: self.scene.t,
            axes,
            integrals: self.integrals,
            probing,
        };
        self.pass
            .program
            .on_grid(&grid, &self.input_values, out, &self.scene.setup.pool)
    }

    /// At the points that are kept in `points`.
    fn run_at_points(&mut self, count: usize, probing: bool, out: &mut [f64]) -> Result<()> {
        if let Some((tilt, center)) = self.aligned.as_deref() {
            tilt.unshear(center, count, &mut self.points);
        }
        let (t, inputs) = (self.scene.t, &self.input_values);
        (self.pass.program).at_points(t, count, &self.points, self.integrals, probing, inputs, out)
    }

    /// A nonlocal term belongs to the free part, unless that is known to vanish.
    fn sample_inputs(
        &mut self,
        out_len: usize,
        sample: impl Fn(&Series<'_>, &mut [f64]),
        sample_result: impl Fn((usize, MultiIndex), &mut [f64]) -> Result<()>,
    ) -> Result<()> {
        let len = out_len / self.layout().fields;
        self.input_values.reset(len * self.pass.inputs.len());
        if !(self.free_part && self.is_near) {
            let inputs = self
                .pass
                .inputs
                .iter()
                .zip(self.input_values.chunks_exact_mut(len));
            (inputs.skip(self.inputs.len()))
                .try_for_each(|(&input, values)| sample_result(input, values))?;
        }
        if !self.free_part {
            self.inputs
                .iter()
                .zip(self.input_values.chunks_exact_mut(len))
                .for_each(|(input, values)| sample(input, values));
        }
        Ok(())
    }
}

impl Sampler for Expression<'_> {
    fn dimension(&self) -> usize {
        self.scene.u.basis.len()
    }

    fn layout(&self) -> Layout {
        self.scene
            .u
            .layout
            .with_fields(self.pass.fields.len() + self.pass.integrals.len())
    }

    fn on_grid(&mut self, axes: &[&[f64]], probing: bool, out: &mut [f64]) -> Result<()> {
        let (pool, results, is_near) = (&self.scene.setup.pool, self.results, self.is_near);
        self.sample_inputs(
            out.len(),
            |input, values| input.on_grid(axes, values, pool),
            |input, values| results.on_grid(input, is_near, axes, values),
        )?;
        self.run_on_grid(axes, probing, out)
    }

    fn at_points(
        &mut self,
        count: usize,
        points: &[f64],
        probing: bool,
        out: &mut [f64],
    ) -> Result<()> {
        let (pool, results, is_near) = (&self.scene.setup.pool, self.results, self.is_near);
        self.sample_inputs(
            out.len(),
            |input, values| input.at_points(count, points, values, pool),
            |input, values| results.at_points(input, is_near, (count, points), values),
        )?;
        self.points.clear();
        large::extend(
            &mut self.points,
            points[..count * self.scene.basis.len()].iter().copied(),
        );
        self.run_at_points(count, probing, out)
    }

    fn landmarks(&mut self, axis: usize, places: &mut Vec<f64>) {
        let mut marks = |axis: usize, places: &mut Vec<f64>| {
            self.pass.program.landmarks(self.scene.t, axis, places)
        };
        match self.aligned.as_deref() {
            Some((tilt, center)) => {
                tilt.landmarks((center, self.scene.basis.len()), &mut marks, axis, places)
            }
            None => marks(axis, places),
        }
        if !self.free_part && !self.inputs.is_empty() || self.pass.nonlocal_inputs > 0 {
            places.push(self.scene.u.basis[axis].frame.center);
        }
    }

    fn is_opaque(&self) -> bool {
        self.pass.program.is_opaque()
    }

    fn is_zero(&self, _field: usize) -> bool {
        false
    }
}
