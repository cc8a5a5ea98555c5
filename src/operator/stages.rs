//! The auxiliary fields and integrals of an equation: passes through the nodes, and host operators.

use super::grid::Grid;
use super::linear::Linear;
use super::pose::Pose;
use crate::equation::{self, Binding, Pass, Stage, Term};
use crate::error::{Error, Result, Status, fail};
use crate::field::{self, Layout, MAX_DIMENSION, Shape, Transform};
use crate::host::{HostOperator, check_return};
use crate::linalg::{Pool, Vector, large, vectorized};
use num_complex::Complex64;

/// What one evaluation is asked for.
pub struct Call<'a> {
    pub t: f64,
    pub pose: &'a Pose,
    pub unknowns: &'a Vector,
    pub with_source: bool,
    pub pool: &'a Pool,
}

#[derive(Default)]
pub struct Stages {
    /// For each stage, the stencil that forms its inputs; none if they are unknowns in a row.
    gathers: Vec<Option<Linear>>,
    pub auxiliaries: Vector,
    /// Indexed by integral, then by member.
    pub integrals: Vec<Complex64>,
    gathered: Vector,
    inputs: Vector,
    outputs: Vector,
    points: [Vec<f64>; MAX_DIMENSION],
    angles: [Vec<f64>; MAX_DIMENSION],
    scratch: Vec<f64>,
    host_arrays: [Vec<f64>; 2],
}

impl Stages {
    pub fn new(
        stages: &[Stage],
        integrals: usize,
        layout: Layout,
        dimension: usize,
    ) -> Result<Self> {
        let gather = |stage: &Stage| match stage {
            Stage::Nodal(pass) if !reads_unknowns_as_they_are(pass, layout) => {
                let term = |(target, &(field, derivative))| Term {
                    target,
                    field,
                    power: [0; MAX_DIMENSION],
                    derivative,
                    symbol: None,
                    has_real: true,
                    has_imaginary: false,
                };
                let terms: Vec<Term> = pass.inputs.iter().enumerate().map(term).collect();
                let output = layout.with_fields(terms.len());
                Linear::new(&terms, std::iter::empty(), layout.fields, output, dimension).map(Some)
            }
            _ => Ok(None),
        };
        Ok(Stages {
            gathers: stages.iter().map(gather).collect::<Result<_>>()?,
            integrals: large::filled(Complex64::ZERO, integrals * layout.members),
            ..Stages::default()
        })
    }

    pub fn clear(&mut self) {
        self.auxiliaries = Vector::default();
        self.integrals.fill(Complex64::ZERO);
    }

    pub fn run(&mut self, stages: &mut [Stage], grid: &mut Grid, call: &Call<'_>) -> Result<()> {
        self.auxiliaries.reshape(grid.auxiliary.len());
        for (k, axis) in call.pose.basis.iter().enumerate() {
            let (center, width) = (axis.frame.center, axis.frame.scale.recip());
            let nodes = grid.transform.nodes(k);
            let points = &mut self.points[k];
            points.resize(nodes.len(), 0.0);
            vectorized(
                #[inline(always)]
                || {
                    points
                        .iter_mut()
                        .zip(nodes)
                        .for_each(|(x, xi)| *x = center + xi * width)
                },
            );
        }
        for (number, stage) in stages.iter_mut().enumerate() {
            match stage {
                Stage::Nodal(pass) => self.run_pass(number, pass, grid, call)?,
                Stage::Nonlocal(_) => unreachable!("the operator refuses nonlocal terms"),
                Stage::Host {
                    operator,
                    input,
                    output,
                } => self.call_host(operator, *input, *output, grid, call)?,
            }
        }
        Ok(())
    }

    fn run_pass(
        &mut self,
        number: usize,
        pass: &mut Pass,
        grid: &mut Grid,
        call: &Call<'_>,
    ) -> Result<()> {
        let nodes = grid.transform.node_shape().with_fields(1);
        let layout = grid.modes.layout;
        let outputs = pass.fields.len() + pass.integrals.len();
        let volume: f64 = (call.pose.basis.iter().map(|axis| axis.frame.scale.sqrt())).product();
        let amplitude = volume * call.pose.growth.exp();
        let modulated = layout.complex && !pass.phase_free;

        self.inputs.reshape(pass.inputs.len() * nodes.len());
        self.outputs.reshape(outputs * nodes.len());
        if !pass.inputs.is_empty() {
            self.load_inputs(number, pass, grid, amplitude, call);
            if modulated {
                self.set_angles(grid, call.pose, 1.0);
                let angles = slices(&self.angles);
                let shape = nodes.with_fields(pass.inputs.len());
                let angles = &angles[..shape.dimension];
                field::modulate(
                    shape,
                    angles,
                    &mut self.inputs,
                    &mut self.scratch,
                    call.pool,
                );
            }
        }

        let axes = slices(&self.points);
        let points = equation::Grid {
            t: call.t,
            axes: &axes[..nodes.dimension],
            integrals: &self.integrals,
            probing: false,
        };
        let program = match &mut pass.homogeneous {
            Some(homogeneous) if !call.with_source => homogeneous,
            _ => &mut pass.program,
        };
        program.on_grid(&points, &self.inputs, &mut self.outputs, call.pool)?;

        let field_len = pass.fields.len() * nodes.len();
        for (integral, values) in pass
            .integrals
            .clone()
            .zip(self.outputs[field_len..].chunks(nodes.len()))
        {
            let sums = &mut self.integrals[integral * layout.members..][..layout.members];
            integrate(values, &nodes, &grid.transform, volume.powi(-2), sums);
        }
        if field_len > 0 {
            if modulated {
                self.set_angles(grid, call.pose, -1.0);
                let angles = slices(&self.angles);
                let shape = nodes.with_fields(pass.fields.len());
                let (angles, values) = (&angles[..shape.dimension], &mut self.outputs[..field_len]);
                field::modulate(shape, angles, values, &mut self.scratch, call.pool);
            }
            let len = grid.auxiliary.field_len();
            let out = &mut self.auxiliaries[(pass.fields.start - layout.fields) * len..];
            let (values, out) = (
                &self.outputs[..field_len],
                &mut out[..pass.fields.len() * len],
            );
            grid.transform
                .to_modes(values, amplitude.recip(), out, call.pool);
        }
        Ok(())
    }

    fn load_inputs(
        &mut self,
        number: usize,
        pass: &Pass,
        grid: &mut Grid,
        amplitude: f64,
        call: &Call<'_>,
    ) {
        let count = pass.inputs.len();
        let Some(gather) = &mut self.gathers[number] else {
            let len = grid.modes.field_len();
            let fields = &call.unknowns[pass.inputs[0].0 * len..][..count * len];
            return grid
                .direct()
                .to_nodes(fields, amplitude, &mut self.inputs, call.pool);
        };
        let shape = grid.auxiliary.with_fields(count);
        self.gathered.reshape(shape.len());
        gather.place(call.pose, std::iter::repeat(Complex64::ONE));
        let sources = [
            (call.unknowns, &grid.modes),
            (&self.auxiliaries, &grid.auxiliary),
        ];
        gather.apply(sources, &shape, &mut self.gathered, call.pool);
        grid.transform
            .to_nodes(&self.gathered, amplitude, &mut self.inputs, call.pool);
    }

    /// How far out on the first axis an output of the last pass exceeds `negligible` times its peak.
    pub fn extent(&mut self, grid: &Grid, negligible: f64) -> f64 {
        let (shape, nodes) = (grid.transform.node_shape(), grid.transform.nodes(0));
        let mut outermost = nodes.len() / 2;
        for field in self.outputs.chunks_exact(shape.field_len()) {
            let heights = &mut self.scratch;
            heights.clear();
            heights.resize(shape.row_len(), 0.0);
            vectorized(
                #[inline(always)]
                || {
                    for row in field.chunks_exact(shape.row_len()) {
                        heights
                            .iter_mut()
                            .zip(row)
                            .for_each(|(height, value)| *height += value.abs());
                    }
                },
            );
            let heights = &heights[..nodes.len()];
            let floor = negligible
                * heights
                    .iter()
                    .fold(0.0, |peak, &h| if h > peak { h } else { peak });
            let mut pairs = heights.iter().zip(heights.iter().rev());
            outermost = outermost.min(pairs.position(|(a, b)| a.max(*b) > floor).unwrap_or(0));
        }
        // The first node that matters must lie inside, so the edge is the one before it.
        outermost
            .checked_sub(1)
            .map_or(f64::INFINITY, |edge| -nodes[edge])
    }

    /// The phase of the basis at the nodes, times `sign`, as a sum over the axes.
    fn set_angles(&mut self, grid: &Grid, pose: &Pose, sign: f64) {
        for (k, axis) in pose.basis.iter().enumerate() {
            let width = axis.frame.scale.recip();
            let constant = if k == 0 { sign * pose.phase } else { 0.0 };
            let linear = sign * axis.frame.wavenumber * width;
            let quadratic = sign * 0.5 * axis.frame.chirp * width * width;
            let nodes = grid.transform.nodes(k).iter();
            self.angles[k].clear();
            self.angles[k].extend(nodes.map(|xi| constant + xi * (linear + xi * quadratic)));
        }
    }

    /// The operator is linear, so the pose's growth and phase pass through it.
    fn call_host(
        &mut self,
        operator: &Binding<HostOperator>,
        input: usize,
        output: usize,
        grid: &Grid,
        call: &Call<'_>,
    ) -> Result<()> {
        let (name, t) = (&operator.name, call.t);
        let Some(callback) = &operator.callback else {
            fail!(
                Callback,
                "the operator '{name}' is not bound; call ahs_bind_operator"
            );
        };
        let (shape, unknowns) = (grid.auxiliary.with_fields(1), grid.modes.layout.fields);
        let place =
            |field: usize| (field - unknowns) * shape.len()..(field - unknowns + 1) * shape.len();
        let [given, returned] = &mut self.host_arrays;
        large::resize(given, shape.host_len(), 0.0);
        if input < unknowns {
            let modes = grid.modes.with_fields(1);
            self.gathered.reshape(shape.len());
            let field = &call.unknowns[input * modes.len()..][..modes.len()];
            field::copy_overlap(modes, field, shape, &mut self.gathered);
            field::to_host(shape, &self.gathered, given);
        } else {
            field::to_host(shape, &self.auxiliaries[place(input)], given);
        }
        returned.clear();
        large::resize(returned, given.len(), 0.0);
        let mut basis = call.pose.basis;
        for (axis, modes) in basis.iter_mut().zip(shape.extents) {
            axis.order = modes - 1;
        }
        check_return(callback(t, &basis, given, returned), name, t)?;
        if !returned.iter().all(|value| value.is_finite()) {
            let message = format!("'{name}' returned NaN or infinity at t = {t}");
            return Err(Error::new(Status::Callback, message).retryable());
        }
        field::from_host(shape, returned, &mut self.auxiliaries[place(output)]);
        Ok(())
    }
}

#[inline(always)]
fn slices(axes: &[Vec<f64>; MAX_DIMENSION]) -> [&[f64]; MAX_DIMENSION] {
    let [a, b, c, d, e, f] = axes;
    [a, b, c, d, e, f]
}

fn reads_unknowns_as_they_are(pass: &Pass, layout: Layout) -> bool {
    pass.inputs
        .iter()
        .enumerate()
        .all(|(k, &(field, derivative))| {
            field < layout.fields
                && field == pass.inputs[0].0 + k
                && derivative == [0; MAX_DIMENSION]
        })
}

/// Gauss-Hermite quadrature of one field, for each member.
fn integrate(
    values: &[f64],
    nodes: &Shape,
    transform: &Transform,
    factor: f64,
    sums: &mut [Complex64],
) {
    fn sum_below(axis: usize, values: &[f64], nodes: &Shape, transform: &Transform) -> f64 {
        let weights = transform.quadrature(axis).weights().iter();
        if axis == 0 {
            return weights.zip(values).map(|(w, value)| w * value).sum();
        }
        let slabs = weights.zip(values.chunks_exact(nodes.stride(axis)));
        slabs
            .map(|(w, slab)| w * sum_below(axis - 1, slab, nodes, transform))
            .sum()
    }
    sums.fill(Complex64::ZERO);
    for (number, member) in values.chunks_exact(nodes.member_len()).enumerate() {
        let sum = factor * sum_below(nodes.dimension - 1, member, nodes, transform);
        match sums.get_mut(number) {
            Some(total) => total.re = sum,
            None => sums[number - nodes.layout.members].im = sum,
        }
    }
}
