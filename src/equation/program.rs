//! A compiled list of expressions, evaluated on a tensor grid or at a list of points.

use super::Names;
use super::features::Features;
use super::graph::{Graph, Id, Images, uses};
use super::lower::lower;
use super::mender::Mender;
use super::runner::{Grid, Runner};
use super::tape::{Tape, Value};
use super::walker::Batch;
use crate::error::Result;
use crate::field::{Layout, MAX_DIMENSION};
use crate::linalg::Pool;
use num_complex::Complex64;

#[derive(Clone)]
pub struct Program {
    dimension: usize,
    layout: Layout,
    /// Boxed, since compiling hands programs up through many frames of the stack.
    runner: Box<Runner>,
    mender: Option<Box<Mender>>,
    features: Features,
}

impl Program {
    /// `inputs` are the nodes that it reads, in their `input_order`.
    pub(super) fn compile(
        graph: &mut Graph,
        names: &Names,
        outputs: &[Id],
        inputs: &[Id],
        integrals: &Images<usize>,
    ) -> Self {
        let layout = names.layout().with_fields(outputs.len());
        let (tape, pairs) = lower(graph, names.members > 1, outputs, inputs, integrals);
        let planes = pairs
            .iter()
            .flat_map(|pair| [pair.re, pair.im].into_iter().take(layout.parts()));
        Program::new(
            graph,
            layout,
            Box::new(Runner::new(names, tape, planes.collect())),
        )
    }

    /// Only the imaginary parts of `outputs`, which in a real problem are every second one.
    pub(super) fn compile_turns(
        graph: &mut Graph,
        names: &Names,
        outputs: &[Id],
        inputs: &[Id],
        integrals: &Images<usize>,
    ) -> Self {
        let (tape, pairs) = lower(graph, names.members > 1, outputs, inputs, integrals);
        let planes: Vec<Value> = match graph.complex {
            true => pairs.iter().map(|pair| pair.im).collect(),
            false => pairs.chunks(2).map(|parts| parts[1].re).collect(),
        };
        let layout = Layout {
            complex: false,
            ..names.layout().with_fields(planes.len())
        };
        Program::new(graph, layout, Box::new(Runner::new(names, tape, planes)))
    }

    fn new(graph: &Graph, layout: Layout, runner: Box<Runner>) -> Self {
        Program {
            dimension: graph.dimension,
            layout,
            mender: Mender::new(&runner),
            runner,
            features: Features::default(),
        }
    }

    /// Prepares `landmarks` and `is_opaque`, which the passes of an equation never need.
    pub(super) fn locate(&mut self, graph: &mut Graph, outputs: &[Id], integrals: &Images<usize>) {
        self.features = Features::new(graph, outputs, uses::SPACE, integrals);
    }

    /// As `Sampler::landmarks`.
    pub fn landmarks(&mut self, t: f64, axis: usize, places: &mut Vec<f64>) {
        self.landmarks_given(&[], t, axis, places);
    }

    pub(super) fn landmarks_given(
        &mut self,
        integrals: &[Complex64],
        t: f64,
        axis: usize,
        places: &mut Vec<f64>,
    ) {
        self.features
            .landmarks(axis, t, self.layout.members, integrals, places);
        if let Some(caller) = &self.runner.caller {
            let calls = self.runner.tape.calls.iter();
            places.extend(calls.flat_map(|call| caller.landmarks(call, axis)));
        }
    }

    pub fn has_calls(&self) -> bool {
        self.runner.caller.is_some()
    }

    /// As `Sampler::is_opaque`.
    pub fn is_opaque(&self) -> bool {
        self.has_calls() || self.features.is_incomplete
    }

    /// The steps, and the value of each plane of the outputs.
    pub(super) fn tape(&self) -> (&Tape, &[Value]) {
        (&self.runner.tape, &self.runner.outputs)
    }

    pub(super) fn dimension(&self) -> usize {
        self.dimension
    }

    /// That of the outputs.
    pub fn layout(&self) -> Layout {
        self.layout
    }

    /// Inputs and outputs are in the `Shape` of the grid, one field each. A formula's result is not
    /// checked for being finite; a callback's is.
    pub fn on_grid(
        &mut self,
        grid: &Grid<'_>,
        inputs: &[f64],
        outputs: &mut [f64],
        pool: &Pool,
    ) -> Result<()> {
        self.run(grid, self.dimension == 1, inputs, outputs, pool)
    }

    /// `points` holds all x, then all y. Inputs and outputs have one axis, of extent `count`.
    #[expect(
        clippy::too_many_arguments,
        reason = "the fields of a `Grid`, with points for axes"
    )]
    pub fn at_points(
        &mut self,
        t: f64,
        count: usize,
        points: &[f64],
        integrals: &[Complex64],
        probing: bool,
        inputs: &[f64],
        outputs: &mut [f64],
    ) -> Result<()> {
        let column = |axis: usize| {
            points
                .get(axis * count..(axis + 1) * count)
                .unwrap_or_default()
        };
        let columns: [&[f64]; MAX_DIMENSION] = std::array::from_fn(column);
        let grid = Grid {
            t,
            axes: &columns[..self.dimension],
            integrals,
            probing,
        };
        self.run(&grid, true, inputs, outputs, &Pool::default())
    }

    fn run(
        &mut self,
        grid: &Grid<'_>,
        one_axis: bool,
        inputs: &[f64],
        outputs: &mut [f64],
        pool: &Pool,
    ) -> Result<()> {
        self.runner.run(grid, one_axis, inputs, outputs, pool)?;
        match &mut self.mender {
            Some(mender) => mender.mend(
                &mut self.runner,
                Batch {
                    grid,
                    one_axis,
                    inputs,
                    pool,
                },
                outputs,
            ),
            None => Ok(()),
        }
    }

    /// Tells how large the inputs get elsewhere, for points that may all lie in a tail.
    pub fn set_peak(&mut self, peak: f64) {
        self.mender.iter_mut().for_each(|mender| mender.peak = peak);
    }

    /// Whether an input that is zero can make a result infinite.
    pub fn is_singular_at_zero(&self) -> bool {
        self.mender
            .as_ref()
            .is_some_and(|mender| mender.reads_tails())
    }
}
