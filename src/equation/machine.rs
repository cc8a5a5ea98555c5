//! Runs a section of a schedule on blocks of points that fit the cache, under one SIMD dispatch.

use super::caller::Caller;
use super::function::Function;
use super::operands::Sources;
use super::schedule::{AXES, Action, Instruction, Operand, Section};
use super::tape::{Kernel, Value};
use crate::error::Result;
use crate::linalg::{LANES, Vector, Wide, padded};
use num_complex::Complex64;
use pulp::bytemuck::cast_slice_mut;
use pulp::{Arch, Simd, WithSimd};
use std::cell::Cell;
use std::ops::Range;

/// Doubles for all registers together: most of a level-1 cache.
const CACHED_DOUBLES: usize = 3584;

/// Shorter blocks would spend their time decoding instructions.
const SHORTEST_BLOCK: usize = 64;

/// Grids up to this long, where decoding is most of the work, get arithmetic without loops.
const SHORT: usize = 32;

/// A callback gets up to this many points at once.
const BATCH: usize = 4096;

/// Doubles for all registers together, however many a text needs.
const MAX_DOUBLES: usize = 1 << 18;

/// Where a section writes.
pub enum Sink<'a, 'b> {
    /// Whole planes of this length.
    Planes(&'a mut [f64], usize),
    /// The part of each plane that the run covers.
    Pieces(&'a mut [&'b mut [f64]]),
}

pub struct Run<'a, 'b> {
    pub section: &'a Section,
    pub sources: &'a Sources<'a>,
    /// Whole vectors of a plane.
    pub range: Range<usize>,
    pub sink: Sink<'a, 'b>,
    pub registers: &'a mut Vector,
    pub caller: Option<&'a mut Caller>,
}

impl Run<'_, '_> {
    #[inline]
    pub fn go(mut self) -> Result<()> {
        Arch::new().dispatch(&mut self)
    }

    #[inline(always)]
    fn block_len(&self) -> usize {
        let (count, len) = (self.section.registers, self.range.len());
        if count * len <= CACHED_DOUBLES {
            return len.max(SHORT);
        }
        let wanted = match self.section.calls.is_empty() {
            true => (CACHED_DOUBLES / count).max(SHORTEST_BLOCK),
            false => BATCH,
        };
        (wanted.min(MAX_DOUBLES / count).min(len) / LANES).max(1) * LANES
    }
}

impl WithSimd for &mut Run<'_, '_> {
    type Output = Result<()>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Result<()> {
        let stride = self.block_len();
        if self.registers.len() < stride * self.section.registers {
            self.registers.reshape(stride * self.section.registers);
        }
        let (registers, sources) = (S::as_mut_simd_f64s(self.registers).0, self.sources);
        let mut start = self.range.start;
        while start < self.range.end {
            let len = stride.min(self.range.end - start);
            for instruction in &self.section.code {
                let block = Block {
                    unit: Wide {
                        simd,
                        lanes: simd.splat_f64s(1.0),
                    },
                    cells: Cell::from_mut(&mut *registers).as_slice_of_cells(),
                    stride: stride / S::F64_LANES,
                    len: len / S::F64_LANES,
                    scalars: sources.scalars,
                };
                match instruction.action {
                    Action::MultiplyAdd if stride == SHORT => {
                        let len = SHORT / S::F64_LANES;
                        let block = Block {
                            stride: len,
                            len,
                            ..block
                        };
                        block.multiply_add(
                            block.register(instruction.results[0] as usize),
                            &instruction.operands,
                        );
                    }
                    Action::Store(plane) | Action::StoreMultiplyAdd(plane) => {
                        let out = match &mut self.sink {
                            Sink::Planes(planes, plane_len) => {
                                &mut planes[plane as usize * *plane_len + start..]
                            }
                            Sink::Pieces(pieces) => {
                                &mut pieces[plane as usize][start - self.range.start..]
                            }
                        };
                        block.store(instruction, &mut out[..len]);
                    }
                    Action::Call(call) => {
                        let caller = self
                            .caller
                            .as_mut()
                            .expect("a section with calls has a caller");
                        let (call, registers) = (
                            &self.section.calls[call as usize],
                            cast_slice_mut(registers),
                        );
                        caller.call(
                            call,
                            sources,
                            start..start + len,
                            registers,
                            stride,
                            instruction.results,
                        )?;
                    }
                    _ => block.execute(instruction, sources, start),
                }
            }
            start += len;
        }
        Ok(())
    }
}

/// The registers, for one block of points. Cells let a result overwrite an operand.
struct Block<'a, S: Simd> {
    unit: Wide<S>,
    cells: &'a [Cell<S::f64s>],
    /// Vectors from one register to the next.
    stride: usize,
    len: usize,
    scalars: &'a [f64],
}

impl<'a, S: Simd> Block<'a, S> {
    #[inline(always)]
    fn register(&self, register: usize) -> &'a [Cell<S::f64s>] {
        &self.cells[register * self.stride..][..self.len]
    }

    #[inline(always)]
    fn get(&self, cell: &Cell<S::f64s>) -> Wide<S> {
        self.unit.with(cell.get())
    }

    /// What to xor with, to give a register the sign of `value`.
    #[inline(always)]
    fn sign(&self, value: Value) -> Wide<S> {
        self.unit
            .splat([0.0, -0.0][usize::from(value.is_negated())])
    }

    #[inline(always)]
    fn scalar(&self, operand: Operand) -> Wide<S> {
        self.unit.splat(operand.value.read(self.scalars))
    }

    #[inline(always)]
    fn store(&self, instruction: &Instruction, out: &mut [f64]) {
        let out = Cell::from_mut(S::as_mut_simd_f64s(out).0).as_slice_of_cells();
        if let Action::StoreMultiplyAdd(_) = instruction.action {
            return self.multiply_add(out, &instruction.operands);
        }
        let value = instruction.operands[0].value;
        let sign = self.sign(value);
        for (out, cell) in out.iter().zip(self.register(value.step())) {
            out.set(self.get(cell).xor(sign).lanes);
        }
    }

    #[inline(always)]
    fn execute(&self, instruction: &Instruction, sources: &Sources<'_>, start: usize) {
        let out = self.register(instruction.results[0] as usize);
        let [a, b, _] = instruction.operands;
        match instruction.action {
            Action::MultiplyAdd => self.multiply_add(out, &instruction.operands),
            Action::Map(kernel) => self.map(kernel, out, a.value, b.value),
            Action::SinCos => {
                let (cosines, sign) = (
                    self.register(instruction.results[1] as usize),
                    self.sign(a.value),
                );
                for ((sine, cosine), angle) in
                    out.iter().zip(cosines).zip(self.register(a.value.step()))
                {
                    let pair = self.get(angle).xor(sign).sin_cos();
                    sine.set(pair.0.lanes);
                    cosine.set(pair.1.lanes);
                }
            }
            Action::Fill => fill(out, self.scalar(a)),
            Action::Input(plane) => self.load(
                out,
                &sources.inputs[plane as usize * sources.plane_len + start..],
            ),
            Action::Coordinate(axis) => {
                self.load(out, &sources.coordinates[usize::from(axis)][start..])
            }
            Action::Index => self.generate(out, start, &|member| member as f64),
            Action::Integral(number, imaginary) => {
                let members = sources.extents[AXES - 1];
                let values = &sources.integrals[number as usize * members..][..members];
                let part = |z: &Complex64| if imaginary { z.im } else { z.re };
                self.generate(out, start, &|member| values.get(member).map_or(0.0, part));
            }
            Action::Spread(axis, table) => {
                self.spread(out, sources, axis.into(), table as usize, start)
            }
            Action::Store(_) | Action::StoreMultiplyAdd(_) | Action::Call(_) => {}
        }
    }

    /// Where `values` end too soon, zeros follow.
    #[inline(always)]
    fn load(&self, out: &[Cell<S::f64s>], values: &[f64]) {
        let (vectors, rest) = S::as_simd_f64s(values);
        for (out, &vector) in out.iter().zip(vectors) {
            out.set(vector);
        }
        if let Some([next, later @ ..]) = out.get(vectors.len()..) {
            next.set(self.unit.simd.partial_load_f64s(rest));
            fill(later, self.unit.splat(0.0));
        }
    }

    #[inline(always)]
    fn generate(&self, out: &[Cell<S::f64s>], start: usize, value: &dyn Fn(usize) -> f64) {
        for (k, out) in out.iter().enumerate() {
            let lanes: [f64; LANES] =
                std::array::from_fn(|lane| value(start + k * S::F64_LANES + lane));
            out.set(S::as_simd_f64s(&lanes).0[0]);
        }
    }

    #[inline(always)]
    fn spread(
        &self,
        mut out: &[Cell<S::f64s>],
        sources: &Sources<'_>,
        axis: usize,
        table: usize,
        start: usize,
    ) {
        let (extent, row_len) = (sources.extents[axis], padded(sources.extents[0]));
        let table = &sources.tables[sources.table_starts[axis] + table * padded(extent)..]
            [..padded(extent)];
        // Along axis 0 the table repeats after each run; along another, each entry fills a run.
        let run = row_len * sources.extents[1..axis.max(1)].iter().product::<usize>();
        let (mut entry, mut done) = (start / run % extent, start % run);
        while !out.is_empty() {
            let (now, later) = out.split_at(((run - done) / S::F64_LANES).min(out.len()));
            match axis {
                0 => self.load(now, &table[done..]),
                _ => fill(now, self.unit.splat(table[entry])),
            }
            (out, done, entry) = (later, 0, if entry + 1 == extent { 0 } else { entry + 1 });
        }
    }

    #[inline(always)]
    fn multiply_add(&self, out: &[Cell<S::f64s>], &[a, b, c]: &[Operand; 3]) {
        let pairs = out.iter().zip(self.register(a.value.step()));
        let (b_sign, c_sign) = (self.sign(b.value), self.sign(c.value));
        match (b.is_register, c.is_register) {
            (false, false) => {
                let (b, c) = (self.scalar(b), self.scalar(c));
                for (out, a) in pairs {
                    out.set(self.get(a).mul_add(b, c).lanes);
                }
            }
            (false, true) => {
                let b = self.scalar(b);
                for ((out, a), c) in pairs.zip(self.register(c.value.step())) {
                    out.set(self.get(a).mul_add(b, self.get(c).xor(c_sign)).lanes);
                }
            }
            (true, false) => {
                let c = self.scalar(c);
                for ((out, a), b) in pairs.zip(self.register(b.value.step())) {
                    out.set(self.get(a).mul_add(self.get(b).xor(b_sign), c).lanes);
                }
            }
            (true, true) => {
                let (b, c) = (self.register(b.value.step()), self.register(c.value.step()));
                for (((out, a), b), c) in pairs.zip(b).zip(c) {
                    out.set(
                        self.get(a)
                            .mul_add(self.get(b).xor(b_sign), self.get(c).xor(c_sign))
                            .lanes,
                    );
                }
            }
        }
    }

    #[inline(always)]
    fn map(&self, kernel: Kernel, out: &[Cell<S::f64s>], a: Value, b: Value) {
        let points = out
            .iter()
            .zip(self.register(a.step()))
            .zip(self.register(b.step()));
        let (a_sign, b_sign) = (self.sign(a), self.sign(b));
        let (zero, one, nan) = (self.unit.splat(0.0), self.unit, self.unit.splat(f64::NAN));
        // A macro, since a closure need not inherit the instruction set.
        macro_rules! each {
            (|$a:ident, $b:pat_param| $result:expr) => {
                for ((out, a), b) in points {
                    let ($a, $b) = (self.get(a).xor(a_sign), self.get(b).xor(b_sign));
                    out.set($result.lanes);
                }
            };
        }
        match kernel {
            Kernel::Function(Function::Exp) => each!(|a, _| a.exp()),
            Kernel::Function(Function::Log) => each!(|a, _| a.ln()),
            Kernel::Function(Function::Sqrt) => each!(|a, _| a.sqrt()),
            Kernel::Function(Function::Sinh) => each!(|a, _| a.sinh()),
            Kernel::Function(Function::Cosh) => each!(|a, _| a.cosh()),
            Kernel::Function(Function::Tanh) => each!(|a, _| a.tanh()),
            Kernel::Function(Function::Sech) => each!(|a, _| a.sech()),
            Kernel::Function(Function::Erf) => each!(|a, _| a.erf()),
            Kernel::Function(Function::Erfc) => each!(|a, _| a.erfc()),
            Kernel::Function(Function::Abs) => each!(|a, _| a.abs()),
            Kernel::Function(Function::Step) => {
                each!(|a, _| one.when(zero.below(a), zero.when(a.below(zero), a + 0.5)))
            }
            Kernel::IsNegative => each!(|a, _| one.when(a.below(zero), zero)),
            Kernel::Divide => each!(|a, b| a / b),
            Kernel::Min => each!(|a, b| a.at_most(b).when(b.equals(b), b)),
            Kernel::Max => each!(|a, b| a.at_least(b).when(b.equals(b), b)),
            Kernel::Hypot => each!(|a, b| a.hypot(b)),
            Kernel::Gate => each!(|a, b| zero.when(a.equals(zero), b)),
            Kernel::IfZero => each!(|a, b| a.when(b.equals(zero), nan)),
            _ => each!(|a, b| a.each_lane(b, |a, b| kernel.of(a, b))),
        }
    }
}

#[inline(always)]
fn fill<S: Simd>(out: &[Cell<S::f64s>], value: Wide<S>) {
    for out in out {
        out.set(value.lanes);
    }
}
