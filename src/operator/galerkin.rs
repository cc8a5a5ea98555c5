//! An equation on a basis: its right-hand side, and what of that spills past the order.

use super::generators::Generators;
use super::grid::{Detail, Grid, Nodes};
use super::linear::Linear;
use super::pose::{Generator, Pose};
use super::stages::{Call, Stages};
use crate::equation::{Formula, Model, Names, Stage};
use crate::error::{Result, fail};
use crate::field::{Basis, Expansion, Layout, MAX_DIMENSION, Shape};
use crate::linalg::{Pool, Vector};
use crate::stepper::{AxisTerm, StencilTerm};
use num_complex::Complex64;

/// The frame's own generators move a coefficient by up to two modes.
const MOTION_REACH: usize = 2;

/// What holds on some rank, though perhaps not on this one.
#[derive(Clone, Copy, Default)]
pub struct Elsewhere {
    pub uses_nodes: bool,
    pub is_not_stencil: bool,
    pub takes_no_window: bool,
}

pub struct Operator {
    pub(super) model: Model,
    layout: Layout,
    linear: Linear,
    term_weights: Vec<Complex64>,
    stages: Stages,
    grids: [Option<Box<Grid>>; Detail::COUNT],
    /// How many modes the stencil moves an unknown on each axis.
    pub(super) reach: [usize; MAX_DIMENSION],
    /// The same for the derivatives taken before and after a pass through the nodes.
    nodal_reach: [usize; MAX_DIMENSION],
    pub(super) elsewhere: Elsewhere,
    pub(super) has_waves: bool,
    expects_harmonics: bool,
    pub generators: Generators,
    pub nodes: Nodes,
    /// Counted here and collected by the run.
    pub evaluations: u64,
}

impl Operator {
    pub fn new(model: Model, names: &Names) -> Result<Self> {
        let (layout, dimension) = (names.layout(), names.coordinates.len());
        let generators: Vec<_> = Generator::all(dimension, layout.complex).collect();
        let (mut reach, mut nodal_reach) = ([MOTION_REACH; MAX_DIMENSION], [0; MAX_DIMENSION]);
        for axis in 0..MAX_DIMENSION {
            for term in &model.terms {
                let nodal = term.field >= layout.fields;
                let widest = if nodal { &mut nodal_reach } else { &mut reach };
                widest[axis] =
                    widest[axis].max(usize::from(term.power[axis] + term.derivative[axis]));
            }
            for stage in &model.stages {
                if let Stage::Nodal(pass) = stage {
                    let orders = pass.inputs.iter().map(|input| usize::from(input.1[axis]));
                    nodal_reach[axis] = orders.fold(nodal_reach[axis], usize::max);
                }
            }
        }
        Ok(Operator {
            linear: Linear::new(
                &model.terms,
                generators.iter().copied(),
                layout.fields,
                layout,
                dimension,
            )?,
            term_weights: vec![Complex64::ZERO; model.terms.len()],
            stages: Stages::new(&model.stages, model.integrals, layout, dimension)?,
            grids: Default::default(),
            generators: Generators::new(generators, layout, dimension),
            elsewhere: Elsewhere::default(),
            has_waves: model.has_waves(),
            expects_harmonics: false,
            nodes: Nodes::default(),
            evaluations: 0,
            model,
            layout,
            reach,
            nodal_reach,
        })
    }

    pub fn model(&self) -> &Model {
        &self.model
    }

    /// With the integrals of the last evaluation.
    pub fn model_mut(&mut self) -> (&mut Model, &[Complex64]) {
        (&mut self.model, &self.stages.integrals)
    }

    pub fn source(&mut self) -> Option<&mut Formula> {
        let source = self.model.source.as_mut()?;
        if self.model.integrals > 0 {
            source.set_integrals(&self.stages.integrals);
        }
        Some(source)
    }

    pub fn varies_in_time(&self) -> bool {
        !(self.model.steady && self.model.source.as_ref().is_none_or(Formula::is_steady))
    }

    pub fn differentiates(&self) -> bool {
        let in_terms = self
            .model
            .terms
            .iter()
            .any(|term| term.derivative != [0; MAX_DIMENSION]);
        in_terms || self.nodal_reach != [0; MAX_DIMENSION]
    }

    pub fn uses_nodes(&self) -> bool {
        !self.model.stages.is_empty() || self.elsewhere.uses_nodes
    }

    /// Whether a coefficient that multiplies the unknowns may have features between the nodes.
    pub fn can_hide_features(&self) -> bool {
        self.model.stages.iter().any(|stage| match stage {
            Stage::Nodal(pass) => !pass.is_polynomial && !pass.inputs.is_empty(),
            _ => false,
        })
    }

    /// Whether the nodes serve one nonlinear pass alone, which is then largest where the solution is.
    pub fn takes_window(&self) -> bool {
        let model = &self.model;
        let is_one_pass = matches!(&model.stages[..], [Stage::Nodal(pass)] if pass.is_polynomial);
        is_one_pass
            && !self.elsewhere.takes_no_window
            && !model.linear
            && model.source.is_none()
            && model.integrals == 0
    }

    /// The narrowest window of nodes that holds the terms of the `Wide` evaluation just made.
    pub fn needed_window(&mut self, negligible: f64) -> f64 {
        let grid = self.grids[Detail::Wide as usize].as_ref();
        grid.map_or(f64::INFINITY, |grid| self.stages.extent(grid, negligible))
    }

    /// Before a closer look at a solution. `has_gaps` tells whether its spectrum has any.
    pub fn foresee_harmonics(&mut self, has_gaps: impl FnOnce() -> Result<bool>) -> Result<()> {
        let has_extra = self.nodes.extra != [0; MAX_DIMENSION];
        let expects = has_extra && (self.has_waves || !self.model.linear && has_gaps()?);
        if std::mem::replace(&mut self.expects_harmonics, expects) != expects {
            self.grids[Detail::Wide as usize] = None;
        }
        Ok(())
    }

    pub fn looks_at_all_modes(&self) -> bool {
        self.expects_harmonics
    }

    /// The modes beyond those of `shape` that come back from the nodes. A harmonic can land beyond empty
    /// modes, so where there are extra nodes a closer look takes in all that they hold.
    fn surpluses(&self, shape: Shape, detail: Detail) -> [usize; MAX_DIMENSION] {
        let takes_all = self.expects_harmonics && matches!(detail, Detail::Wide | Detail::Dense);
        std::array::from_fn(|axis| match (shape.extents[axis], self.nodes.extra[axis]) {
            _ if axis >= shape.dimension => 0,
            (count, extra) if takes_all && extra > 0 => detail.nodes(shape, axis, 0, extra) - count,
            (count, _) => detail.surplus(count, shape.dimension),
        })
    }

    /// The modes that `evaluate` writes.
    pub fn output_shape(&self, basis: &Basis, detail: Detail) -> Shape {
        self.widened(basis.shape(self.layout), detail)
    }

    #[inline]
    fn widened(&self, mut shape: Shape, detail: Detail) -> Shape {
        let dimension = shape.dimension;
        if matches!(detail, Detail::Wide | Detail::Dense) {
            let surpluses = self.surpluses(shape, detail);
            let axes = shape.extents[..dimension].iter_mut().zip(self.reach);
            for ((modes, reach), surplus) in axes.zip(surpluses) {
                *modes += reach.max(surplus * usize::from(self.uses_nodes()));
            }
        }
        shape
    }

    /// The derivative of the coefficients, the pose's drift included.
    pub fn evaluate(&mut self, detail: Detail, call: &Call<'_>, out: &mut [f64]) -> Result<()> {
        if self.model.is_nonlocal() {
            fail!(
                Argument,
                "this call works on Hermite coefficients, which cannot hold a nonlocal term; use ahs_advance"
            );
        }
        self.evaluations += 1;
        let modes = call.pose.basis.shape(self.layout);
        let mut auxiliary = modes.with_fields(0);
        if !self.model.stages.is_empty() && (call.with_source || !self.is_stencil()) {
            let nodes = match detail {
                Detail::Plain => self.nodes,
                Detail::Coarse => Nodes::default(),
                _ => Nodes {
                    extra: self.nodes.extra,
                    ..Nodes::default()
                },
            };
            let known = self.grids[detail as usize].take();
            let grid = known
                .filter(|grid| grid.modes == modes && grid.asked == nodes)
                .unwrap_or_else(|| {
                    // A field that a later pass reads can be rougher than the solution, as its nodes tell.
                    let is_nested = usize::from(self.model.passes().count() > 1);
                    let mut look = (detail, self.surpluses(modes, detail));
                    (look.1.iter_mut().zip(nodes.extra))
                        .for_each(|(more, extra)| *more += is_nested * extra);
                    Box::new(Grid::new(
                        modes,
                        self.model.auxiliaries,
                        self.nodal_reach,
                        look,
                        nodes,
                    ))
                });
            let slot = &mut self.grids[detail as usize];
            let grid = slot.insert(grid);
            auxiliary = grid.auxiliary;
            let result = self.stages.run(&mut self.model.stages, grid, call);
            slot.take_if(|_| detail == Detail::Dense);
            result.inspect_err(|_| self.recover())?;
        }
        self.place(call.t, call.pose);
        let shape = self.widened(modes, detail);
        let sources = [
            (call.unknowns, &modes),
            (&self.stages.auxiliaries, &auxiliary),
        ];
        self.linear.apply(sources, &shape, out, call.pool);
        Ok(())
    }

    /// Clears what a failed evaluation left: a stencil multiplies its neighbours by zero, and
    /// that does not get rid of a NaN.
    pub fn recover(&mut self) {
        self.stages.clear();
    }

    fn place(&mut self, t: f64, pose: &Pose) {
        let mut center = [0.0; MAX_DIMENSION];
        for (center, axis) in center.iter_mut().zip(pose.basis.iter()) {
            *center = axis.frame.center;
        }
        let (center, integrals) = (&center[..pose.basis.len()], &self.stages.integrals);
        self.model
            .weights
            .evaluate(t, center, integrals, &mut self.term_weights);
        self.linear.place(pose, self.term_weights.iter().copied());
    }

    /// A rough bound on the spectral radius of the stencil part.
    pub fn radius_bound(&mut self, t: f64, pose: &Pose) -> f64 {
        self.place(t, pose);
        self.linear.radius_bound(pose, self.layout.fields)
    }

    /// Whether the stencil is all that acts on the unknowns, and nodes only bring in sources.
    pub fn is_stencil(&self) -> bool {
        let is_source =
            |stage: &Stage| matches!(stage, Stage::Nodal(pass) if pass.inputs.is_empty());
        self.model.linear
            && !self.model.is_nonlocal()
            && !self.elsewhere.is_not_stencil
            && self.model.stages.iter().all(is_source)
    }

    /// Lists the linear part if each of its terms acts on one field along one axis.
    pub fn separate(&mut self, t: f64, pose: &Pose, terms: &mut Vec<AxisTerm>) -> bool {
        self.place(t, pose);
        self.is_stencil() && self.linear.separate(self.layout.fields, terms)
    }

    /// Lists the linear part if the stencil is all of it.
    pub fn list_stencil(&mut self, t: f64, pose: &Pose, terms: &mut Vec<StencilTerm>) -> bool {
        terms.clear();
        if self.is_stencil() {
            self.place(t, pose);
            terms.extend(self.linear.terms_on(self.layout.fields));
        }
        self.is_stencil()
    }

    /// The right-hand side on the basis of `u`; without the source it is `-A u`.
    pub fn apply(
        &mut self,
        t: f64,
        u: &Expansion,
        with_source: bool,
        pool: &Pool,
    ) -> Result<Vector> {
        let call = Call {
            t,
            pose: &Pose::still(u.basis),
            unknowns: &u.coefficients,
            with_source,
            pool,
        };
        self.nodes = Nodes::default();
        let mut out = Vector::zeros(u.coefficients.len());
        self.evaluate(Detail::Plain, &call, &mut out)?;
        if !out.iter().all(|value| value.is_finite()) {
            self.recover();
            fail!(
                Diverged,
                "the right-hand side is NaN or infinite at t = {t}"
            );
        }
        Ok(out)
    }
}
