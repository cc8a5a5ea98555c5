//! The steps of a tape that have one value per evaluation, and the stencil weights made of them.

use super::caller::all_finite;
use super::graph::{Graph, Id, Images};
use super::hazards::Hazards;
use super::limit::{DOUBTFUL, Limit, first_distances};
use super::lower::{Pair, lower};
use super::tape::{Step, Tape, Value};
use super::watch::{Suspects, Watch};
use num_complex::Complex64;

#[derive(Clone)]
pub struct Scalars {
    /// By step of the tape. Constants are in place from the start.
    pub results: Vec<f64>,
    steps: Vec<(u32, Step)>,
    mender: Option<Box<TimeMender>>,
}

/// Gives the scalars that others read their limits at a removable singularity in time.
#[derive(Clone)]
struct TimeMender {
    hazards: Hazards,
    /// Those that cancellation can spoil, and those that others read.
    watched: Vec<Value>,
    read: Vec<Value>,
    /// What the probe is made from, when it is first needed.
    source: (Tape, Option<Suspects>),
    /// The same steps and the soundness of their results, to be evaluated at other times.
    probe: Option<(Scalars, Value)>,
    values: Vec<f64>,
    limit: Limit,
}

/// The time, the center and the integrals.
type Moment<'a> = (f64, &'a [f64], &'a [Complex64]);

impl TimeMender {
    /// Puts the limits of the watched values, or else of those that are read, into `results`.
    fn mend(
        &mut self,
        are_watched: bool,
        (t, center, integrals): Moment<'_>,
        results: &mut [f64],
    ) -> bool {
        let make_probe = || {
            let (tape, suspects) = self.source.clone();
            let (tape, soundness) = match suspects {
                Some(suspects) => {
                    let watch = Watch::new(tape, suspects);
                    (watch.tape, watch.soundness)
                }
                None => (tape, Value::ONE),
            };
            let reads = count_reads(&tape, self.read.iter().copied().chain([soundness]));
            (Scalars::plain(&tape, &reads), soundness)
        };
        let ((scalars, soundness), chosen) = (
            self.probe.get_or_insert_with(make_probe),
            if are_watched {
                &self.watched
            } else {
                &self.read
            },
        );
        let mut probe = |distance: f64, _, values: &mut [f64]| {
            scalars.run((t + distance, center, integrals), &[]);
            (values.iter_mut().zip(chosen))
                .for_each(|(out, value)| *out = value.read(&scalars.results));
            Ok(soundness.read(&scalars.results))
        };
        let own = probe(0.0, 0, &mut []).unwrap_or(1.0);
        self.values.clear();
        self.values
            .extend(chosen.iter().map(|value| value.read(results)));
        if own >= DOUBTFUL && all_finite(&self.values) {
            return false;
        }
        let found = (self.limit).mend(
            (&mut self.values, own),
            are_watched,
            first_distances(t.abs()),
            &mut probe,
        );
        (chosen.iter().zip(&self.values)).for_each(|(own, &value)| results[own.step()] = value);
        found.unwrap_or(false)
    }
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
    pub fn new(tape: &Tape, outputs: &[Value], reads: &[u32]) -> Self {
        let (mut scalars, mut read) = (Scalars::plain(tape, reads), Vec::new());
        if scalars.steps.iter().all(|step| step.1 != Step::Time) {
            return scalars;
        }
        for (k, &step) in tape.steps.iter().enumerate() {
            if reads[k] > 0 && tape.varies[k] != 0 {
                tape.each_operand(step, |operand| read.push(operand));
            }
        }
        read.extend(outputs);
        read.retain(|&value| tape.varies[value.step()] == 0 && tape.as_constant(value).is_none());
        read.iter_mut().for_each(|value| *value = value.unsigned());
        read.sort_unstable();
        read.dedup();
        let (hazards, suspects) =
            Hazards::survey(tape, &read, &count_reads(tape, read.iter().copied()), true);
        if hazards.in_time {
            scalars.mender = Some(Box::new(TimeMender {
                hazards,
                watched: suspects.iter().flat_map(|own| own.values.clone()).collect(),
                source: (tape.clone(), suspects),
                probe: None,
                values: Vec::with_capacity(read.len()),
                read,
                limit: Limit::default(),
            }));
        }
        scalars
    }

    fn plain(tape: &Tape, reads: &[u32]) -> Self {
        let (mut results, mut steps) = (vec![0.0; reads.len()], Vec::with_capacity(reads.len()));
        for (k, &step) in tape.steps.iter().enumerate() {
            match step {
                Step::Constant(bits) => results[k] = f64::from_bits(bits),
                Step::Second(_) => {}
                _ if reads[k] > 0 && tape.varies[k] == 0 => steps.push((k as u32, step)),
                _ => {}
            }
        }
        Scalars {
            results,
            steps,
            mender: None,
        }
    }

    #[inline]
    pub fn evaluate(&mut self, t: f64, center: &[f64], integrals: &[Complex64]) {
        let moment = (t, center, integrals);
        self.run(moment, &[]);
        let Some(mut mender) = self.mender.take() else {
            return;
        };
        if mender.hazards.needs_watching(&self.results)
            && mender.mend(true, moment, &mut self.results)
        {
            self.run(moment, &mender.watched);
        }
        if !mender
            .read
            .iter()
            .all(|value| value.read(&self.results).is_finite())
        {
            mender.mend(false, moment, &mut self.results);
        }
        self.mender = Some(mender);
    }

    /// Leaves the `kept` results as they are.
    #[inline]
    fn run(&mut self, (t, center, integrals): Moment<'_>, kept: &[Value]) {
        let results = &mut self.results[..];
        for &(k, step) in &self.steps {
            if kept.contains(&Value::of(k as usize)) {
                continue;
            }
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
        let planes = Vec::from_iter(outputs.iter().flat_map(|pair| [pair.re, pair.im]));
        let reads = count_reads(&tape, planes.iter().copied());
        Weights {
            scalars: Scalars::new(&tape, &planes, &reads),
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
