//! Runs a tape on a tensor grid or on a list of points, with its results as they come.

use super::Names;
use super::caller::Caller;
use super::machine::{Run, Sink};
use super::operands::Sources;
use super::scalars::{Scalars, count_reads};
use super::schedule::{AXES, MEMBER_AXIS, Schedule, Section};
use super::tape::{Tape, Value};
use crate::error::Result;
use crate::field::MAX_DIMENSION;
use crate::linalg::{LANES, Pool, Vector, padded};
use num_complex::Complex64;

/// Below this many points times instructions, a second thread costs more than it saves.
const WORTH_SPLITTING: usize = 1 << 17;

/// More pieces than threads, so that a thread that wakes late costs little.
const PIECES_PER_THREAD: usize = 4;

#[derive(Clone, Copy)]
pub struct Grid<'a> {
    pub t: f64,
    pub axes: &'a [&'a [f64]],
    /// Integral `k` of a member is at `k * members + member`.
    pub integrals: &'a [Complex64],
    /// The points are a guess: a callback's NaN or request to retry is passed on as NaN.
    pub probing: bool,
}

#[derive(Clone)]
pub struct Runner {
    pub members: usize,
    pub tape: Tape,
    /// One for each plane.
    pub outputs: Vec<Value>,
    pub reads: Vec<u32>,
    pub scalars: Scalars,
    /// For a grid of several axes and for one axis, each made when first needed.
    schedules: [Option<Schedule>; 2],
    pub caller: Option<Caller>,
    tables: Vector,
    registers: Vector,
    thread_registers: Vec<Vector>,
}

impl Runner {
    pub fn new(names: &Names, tape: Tape, outputs: Vec<Value>) -> Self {
        let caller = (!tape.calls.is_empty()).then(|| Caller::new(names));
        Runner::with((names.members, caller), tape, outputs)
    }

    /// For another tape with the same calls.
    pub fn sibling(&self, tape: Tape, outputs: Vec<Value>) -> Self {
        Runner::with((self.members, self.caller.clone()), tape, outputs)
    }

    fn with((members, caller): (usize, Option<Caller>), tape: Tape, outputs: Vec<Value>) -> Self {
        let reads = count_reads(&tape, outputs.iter().copied());
        Runner {
            members,
            scalars: Scalars::new(&tape, &outputs, &reads),
            caller,
            tape,
            outputs,
            reads,
            schedules: [None, None],
            tables: Vector::default(),
            registers: Vector::default(),
            thread_registers: Vec::new(),
        }
    }

    /// With `one_axis`, the axes of the grid are the columns of a list of points.
    pub fn run(
        &mut self,
        grid: &Grid<'_>,
        one_axis: bool,
        inputs: &[f64],
        outputs: &mut [f64],
        pool: &Pool,
    ) -> Result<()> {
        let members = self.members;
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
