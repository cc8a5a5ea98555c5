//! A compiled list of expressions, evaluated on a tensor grid or at a list of points.

use super::Names;
use super::caller::Caller;
use super::features::Features;
use super::graph::{Graph, Id, Images, uses};
use super::lower::lower;
use super::machine::{Run, Sink};
use super::operands::Sources;
use super::scalars::{Scalars, count_reads};
use super::schedule::{AXES, MEMBER_AXIS, Schedule, Section};
use super::tape::{Tape, Value};
use crate::error::Result;
use crate::field::{Layout, MAX_DIMENSION};
use crate::linalg::{LANES, Pool, Vector, padded};
use num_complex::Complex64;

/// Below this many points times instructions, a second thread costs more than it saves.
const WORTH_SPLITTING: usize = 1 << 17;

/// More pieces than threads, so that a thread that wakes late costs little.
const PIECES_PER_THREAD: usize = 4;

pub struct Grid<'a> {
    pub t: f64,
    pub axes: &'a [&'a [f64]],
    /// Integral `k` of a member is at `k * members + member`.
    pub integrals: &'a [Complex64],
    /// The points are a guess: a callback's NaN or request to retry is passed on as NaN.
    pub probing: bool,
}

#[derive(Clone)]
pub struct Program {
    dimension: usize,
    layout: Layout,
    tape: Tape,
    /// One for each plane.
    outputs: Vec<Value>,
    reads: Vec<u32>,
    scalars: Scalars,
    /// For a grid of several axes and for one axis, each made when first needed.
    schedules: [Option<Schedule>; 2],
    caller: Option<Caller>,
    features: Features,
    tables: Vector,
    registers: Vector,
    thread_registers: Vec<Vector>,
}

impl Program {
    /// `inputs` are the `Field` and `Stored` nodes, ascending.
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
        let outputs: Vec<Value> = planes.collect();
        let reads = count_reads(&tape, outputs.iter().copied());
        Program {
            dimension: graph.dimension,
            layout,
            scalars: Scalars::new(&tape, &reads),
            caller: (!tape.calls.is_empty()).then(|| Caller::new(names)),
            tape,
            outputs,
            reads,
            schedules: [None, None],
            features: Features::default(),
            tables: Vector::default(),
            registers: Vector::default(),
            thread_registers: Vec::new(),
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
    }

    /// As `Sampler::is_opaque`.
    pub fn is_opaque(&self) -> bool {
        self.caller.is_some() || self.features.is_incomplete
    }

    /// The steps, and the value of each plane of the outputs.
    pub(super) fn tape(&self) -> (&Tape, &[Value]) {
        (&self.tape, &self.outputs)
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
        let members = self.layout.members;
        let schedule = self.schedules[usize::from(one_axis)].get_or_insert_with(|| {
            Schedule::new(
                &self.tape,
                &self.outputs,
                &self.reads,
                one_axis,
                members > 1,
            )
        });
        self.scalars.evaluate(grid.t, &[], grid.integrals);
        let mut sources = Sources {
            t: grid.t,
            probing: grid.probing,
            scalars: &self.scalars.results,
            coordinates: [&[]; MAX_DIMENSION],
            integrals: grid.integrals,
            inputs,
            plane_len: padded(grid.axes[0].len()) * members,
            extents: [1; AXES],
            tables: &[],
            table_starts: [0; AXES],
        };
        sources.extents[MEMBER_AXIS] = members;
        for (axis, &nodes) in grid.axes.iter().enumerate() {
            sources.coordinates[axis] = nodes;
            if axis == 0 || !one_axis {
                sources.extents[axis] = nodes.len();
                sources.plane_len *= if axis == 0 { 1 } else { nodes.len() };
            }
        }
        let plane_len = sources.plane_len;
        if plane_len == 0 {
            return Ok(());
        }
        if !schedule.tables.is_empty() {
            let mut total = 0;
            for (axis, section) in &schedule.tables {
                sources.table_starts[*axis] = total;
                total += section.stores * padded(sources.extents[*axis]);
            }
            self.tables.reshape(total);
            for (axis, section) in &schedule.tables {
                let len = padded(sources.extents[*axis]);
                let sink = Sink::Planes(&mut self.tables[sources.table_starts[*axis]..], len);
                let (registers, caller) = (&mut self.registers, self.caller.as_mut());
                Run {
                    section,
                    sources: &sources,
                    range: 0..len,
                    sink,
                    registers,
                    caller,
                }
                .go()?;
            }
            sources.tables = &self.tables;
        }
        let section = &schedule.body;
        if plane_len * section.code.len() >= WORTH_SPLITTING
            && pool.threads() > 1
            && section.calls.is_empty()
        {
            run_in_parallel(section, &sources, outputs, &mut self.thread_registers, pool);
            return Ok(());
        }
        let (sink, registers, caller) = (
            Sink::Planes(outputs, plane_len),
            &mut self.registers,
            self.caller.as_mut(),
        );
        Run {
            section,
            sources: &sources,
            range: 0..plane_len,
            sink,
            registers,
            caller,
        }
        .go()
    }
}

/// For a section without callbacks, which cannot fail.
fn run_in_parallel(
    section: &Section,
    sources: &Sources<'_>,
    outputs: &mut [f64],
    registers: &mut Vec<Vector>,
    pool: &Pool,
) {
    let plane_len = sources.plane_len;
    registers.resize_with(PIECES_PER_THREAD * pool.threads(), Vector::default);
    let piece_len = plane_len.div_ceil(registers.len()).next_multiple_of(LANES);
    let starts = (0..plane_len).step_by(piece_len);
    let mut jobs: Vec<_> = starts
        .zip(registers)
        .map(|(start, registers)| (start, registers, Vec::new()))
        .collect();
    for plane in outputs.chunks_mut(plane_len).take(section.stores) {
        jobs.iter_mut()
            .zip(plane.chunks_mut(piece_len))
            .for_each(|(job, piece)| job.2.push(piece));
    }
    pool.each(&mut jobs, usize::MAX, |(start, registers, pieces)| {
        let (range, sink) = (
            *start..plane_len.min(*start + piece_len),
            Sink::Pieces(pieces),
        );
        let done = Run {
            section,
            sources,
            range,
            sink,
            registers,
            caller: None,
        }
        .go();
        debug_assert!(done.is_ok());
    });
}
