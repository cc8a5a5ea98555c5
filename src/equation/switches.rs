//! Where a formula jumps or bends in space.

use super::function::Function;
use super::program::Program;
use super::scalars::count_reads;
use super::tape::{Kernel, PER_MEMBER, Step, Value};

/// For each switch of a program that is a plain formula, a value that changes sign where it turns.
pub struct Switches {
    /// Each is the difference of two values.
    gaps: Vec<[Value; 2]>,
    /// The steps that lead to them, and the results of all steps.
    steps: Vec<(usize, Step)>,
    results: Vec<f64>,
    members: usize,
}

impl Switches {
    /// Whether a formula in the coordinates has one.
    pub fn any(program: &Program) -> bool {
        Switches::along(program, 1).is_some()
    }

    /// `None` unless one turns along a curve or at a slant, or if more than a formula decides on a
    /// jump.
    pub fn slanted(program: &Program) -> Option<Self> {
        Switches::along(program, 2)
    }

    /// The same if one depends on so many `axes` at least.
    fn along(program: &Program, axes: u32) -> Option<Self> {
        let (tape, outputs) = program.tape();
        let reads = count_reads(tape, outputs.iter().copied());
        let (mut gaps, mut is_formula) = (Vec::new(), Vec::new());
        for (&step, reads) in tape.steps.iter().zip(reads) {
            let mut is_plain = !matches!(step, Step::Input(_) | Step::Call(_) | Step::Integral(..));
            tape.each_operand(step, |operand| is_plain &= is_formula[operand.step()]);
            is_formula.push(is_plain);
            match step {
                _ if reads == 0 => {}
                Step::Map(Kernel::Function(Function::Step) | Kernel::IsNegative, a, _) => {
                    gaps.push([is_plain.then_some(a)?.unsigned(), Value::ZERO]);
                }
                _ if !is_plain => {}
                Step::Map(Kernel::Function(Function::Abs), a, _) => {
                    gaps.push([a.unsigned(), Value::ZERO])
                }
                Step::Map(Kernel::Min | Kernel::Max, a, b) => gaps.push([a, b]),
                _ => {}
            }
        }
        gaps.sort_unstable();
        gaps.dedup();
        let varies = |[a, b]: &[Value; 2]| tape.varies[a.step()] | tape.varies[b.step()];
        gaps.iter()
            .find(|gap| (varies(gap) & !PER_MEMBER).count_ones() >= axes)?;
        let has_members = gaps.iter().any(|gap| varies(gap) & PER_MEMBER != 0);
        let reads = count_reads(tape, gaps.iter().flatten().copied());
        let steps = tape.steps.iter().copied().enumerate();
        Some(Switches {
            gaps,
            steps: steps.filter(|&(index, _)| reads[index] > 0).collect(),
            results: vec![0.0; reads.len()],
            members: if has_members {
                program.layout().members
            } else {
                1
            },
        })
    }

    /// Values at one point.
    pub fn count(&self) -> usize {
        self.gaps.len() * self.members
    }

    pub fn evaluate(&mut self, t: f64, point: &[f64], mut take: impl FnMut(f64)) {
        let results = &mut self.results[..];
        for member in 0..self.members {
            for &(index, step) in &self.steps {
                results[index] = match step {
                    Step::Constant(bits) => f64::from_bits(bits),
                    Step::Time => t,
                    Step::Index => member as f64,
                    Step::Coordinate(axis) => point[usize::from(axis)],
                    Step::Add(a, b) => a.read(results) + b.read(results),
                    Step::Multiply(a, b) => a.read(results) * b.read(results),
                    Step::Map(kernel, a, b) => kernel.of(a.read(results), b.read(results)),
                    Step::SinCos(angle) => {
                        results[index + 1] = angle.read(results).cos();
                        angle.read(results).sin()
                    }
                    _ => results[index],
                };
            }
            self.gaps
                .iter()
                .for_each(|[a, b]| take(a.read(results) - b.read(results)));
        }
    }
}
