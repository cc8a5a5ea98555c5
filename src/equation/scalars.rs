//! The steps of a tape that have one value per evaluation, and the stencil weights made of them.

use super::graph::{Graph, Id, Images};
use super::lower::{Pair, lower};
use super::tape::{Step, Tape, Value};
use num_complex::Complex64;

#[derive(Clone)]
pub struct Scalars {
    /// By step of the tape. Constants are in place from the start.
    pub results: Vec<f64>,
    steps: Vec<(u32, Step)>,
}

/// How often each step is read on the way to `outputs`.
pub fn count_reads(tape: &Tape, outputs: impl IntoIterator<Item = Value>) -> Vec<u32> {
    let mut reads = vec![0; tape.steps.len()];
    outputs
        .into_iter()
        .for_each(|value| reads[value.step()] += 1);
    for (k, &step) in tape.steps.iter().enumerate().rev() {
        if reads[k] > 0 {
            tape.each_operand(step, |operand| reads[operand.step()] += 1);
        }
    }
    reads
}

impl Scalars {
    pub fn new(tape: &Tape, reads: &[u32]) -> Self {
        let (mut results, mut steps) = (vec![0.0; reads.len()], Vec::with_capacity(reads.len()));
        for (k, &step) in tape.steps.iter().enumerate() {
            match step {
                Step::Constant(bits) => results[k] = f64::from_bits(bits),
                Step::Second(_) => {}
                _ if reads[k] > 0 && tape.varies[k] == 0 => steps.push((k as u32, step)),
                _ => {}
            }
        }
        Scalars { results, steps }
    }

    #[inline]
    pub fn evaluate(&mut self, t: f64, center: &[f64], integrals: &[Complex64]) {
        let results = &mut self.results[..];
        for &(k, step) in &self.steps {
            results[k as usize] = match step {
                Step::Add(a, b) => a.read(results) + b.read(results),
                Step::Multiply(a, b) => a.read(results) * b.read(results),
                Step::Map(kernel, a, b) => kernel.of(a.read(results), b.read(results)),
                Step::SinCos(angle) => {
                    let (sine, cosine) = angle.read(results).sin_cos();
                    results[k as usize + 1] = cosine;
                    sine
                }
                Step::Time => t,
                Step::Center(axis) => center[usize::from(axis)],
                Step::Integral(number, false) => integrals[number as usize].re,
                Step::Integral(number, true) => integrals[number as usize].im,
                _ => 0.0,
            };
        }
    }
}

/// The weights of a model's terms.
pub struct Weights {
    scalars: Scalars,
    pub(super) tape: Tape,
    pub(super) outputs: Vec<Pair>,
}

impl Weights {
    pub(super) fn compile(graph: &mut Graph, weights: &[Id], integrals: &Images<usize>) -> Self {
        let (tape, outputs) = lower(graph, false, weights, &[], integrals);
        let reads = count_reads(&tape, outputs.iter().flat_map(|pair| [pair.re, pair.im]));
        Weights {
            scalars: Scalars::new(&tape, &reads),
            tape,
            outputs,
        }
    }

    /// Whether the real and the imaginary part of a weight can differ from zero.
    pub(super) fn parts(&self, term: usize) -> (bool, bool) {
        let Pair { re, im } = self.outputs[term];
        (re != Value::ZERO, im != Value::ZERO)
    }

    pub(super) fn drop_zeros(&mut self) {
        self.outputs
            .retain(|pair| pair.re != Value::ZERO || pair.im != Value::ZERO);
    }

    pub fn evaluate(
        &mut self,
        t: f64,
        center: &[f64],
        integrals: &[Complex64],
        out: &mut [Complex64],
    ) {
        self.scalars.evaluate(t, center, integrals);
        let results = &self.scalars.results;
        for (weight, pair) in out.iter_mut().zip(&self.outputs) {
            *weight = Complex64::new(pair.re.read(results), pair.im.read(results));
        }
    }
}
