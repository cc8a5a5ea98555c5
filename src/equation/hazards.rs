//! Where a tape can lose its value: at a zero of a denominator or a logarithm, near such a zero by
//! cancellation, or under a root whose argument has rounded below zero.

use super::function::Function::{self, Abs, Cosh, Erf, Erfc, Exp, Log, Sech, Sqrt, Tanh};
use super::graph::uses::{FIELD, SPACE, TIME};
use super::tape::{Kernel, Step, Tape, Value};
use super::watch::Suspects;

/// Beside the bits of `uses`: a sum such as `t + 1`, which is cheaper to watch than what it divides.
const SHIFTED_TIME: u16 = 1 << 15;

/// Such a sum is near its zero below this share of its terms.
const NEAR_ZERO: f64 = 0.1;

/// A longer tape is not watched for cancellation, which triples its length.
const MOST_WATCHED_STEPS: usize = 1 << 14;

/// What is known of one step. The masks hold bits of `uses`.
#[derive(Clone, Copy)]
struct Facts {
    range: [f64; 2],
    uses: u16,
    is_affine: bool,
    /// The variables through which it can vanish.
    zeros: u16,
    /// Those of the sums that can cancel and of the denominators, in the arithmetic that ends here.
    cancels: u16,
    poles: u16,
}

#[derive(Clone, Default)]
pub struct Hazards {
    /// The axes along which a denominator or a logarithm can vanish, and whether one can in time.
    pub axes: u8,
    pub in_time: bool,
    /// Whether a step that was surveyed can be non-finite while its operands are not.
    pub can_fail: bool,
    /// For each plane of the inputs, whether it can make one fail by being zero, and by being negative.
    pub inputs: Vec<[bool; 2]>,
    /// Whether cancellation can spoil a value.
    is_noisy: bool,
    /// If cancellation needs watching only near the zeros of some sums, their terms.
    shifted_times: Option<Vec<(Value, Value)>>,
}

const ANY: [f64; 2] = [f64::NEG_INFINITY, f64::INFINITY];
const POSITIVE: [f64; 2] = [f64::MIN_POSITIVE, f64::INFINITY];

fn range_of(facts: &[Facts], value: Value) -> [f64; 2] {
    let [low, high] = facts[value.step()].range;
    if value.is_negated() {
        [-high, -low]
    } else {
        [low, high]
    }
}

/// A rough enclosure, good enough to tell what cannot vanish.
fn range(facts: &[Facts], step: Step) -> [f64; 2] {
    let of = |value| range_of(facts, value);
    let least_size = |value| of(value)[0].max(-of(value)[1]).max(0.0);
    let from = |low: f64| [low, f64::INFINITY];
    let signed = |a, b| match (of(a)[0], of(b)[0]) {
        (f64::MIN_POSITIVE.., f64::MIN_POSITIVE..) => POSITIVE,
        (0.0.., 0.0..) => from(0.0),
        _ => ANY,
    };
    match step {
        Step::Constant(bits) => [f64::from_bits(bits); 2],
        Step::Index => from(0.0),
        Step::Add(a, b) => [of(a)[0] + of(b)[0], of(a)[1] + of(b)[1]],
        Step::Multiply(a, b) if a == b => from(least_size(a).min(f64::MIN_POSITIVE)),
        Step::Multiply(a, b) if of(a).iter().chain(&of(b)).all(|end| end.is_finite()) => {
            let products = of(a).into_iter().flat_map(|a| of(b).map(|b| a * b));
            products.fold([ANY[1], ANY[0]], |[low, high], p| [low.min(p), high.max(p)])
        }
        Step::Multiply(a, b) | Step::Map(Kernel::Divide, a, b) => signed(a, b),
        Step::SinCos(_) | Step::Map(Kernel::Function(Tanh | Erf), ..) => [-1.0, 1.0],
        Step::Second(first) => of(first),
        Step::Map(Kernel::Function(Exp | Cosh | Sech | Erfc), ..) => POSITIVE,
        Step::Map(Kernel::Function(Function::Step) | Kernel::IsNegative, ..) => [0.0, 1.0],
        Step::Map(Kernel::Function(Abs), a, _) => from(least_size(a)),
        Step::Map(Kernel::Function(Sqrt), a, _) => from(of(a)[0].max(0.0).sqrt()),
        Step::Map(Kernel::Power, a, _) => signed(a, a),
        Step::Map(Kernel::Hypot, a, b) => from(least_size(a).max(least_size(b))),
        Step::Map(Kernel::Max, a, b) => from(of(a)[0].max(of(b)[0])),
        _ => ANY,
    }
}

/// The operands through which rounding errors pass on as they are.
fn chain(step: Step) -> Option<[Value; 2]> {
    match step {
        Step::Add(a, b) | Step::Multiply(a, b) | Step::Map(Kernel::Divide, a, b) => Some([a, b]),
        Step::Map(Kernel::Gate, _, a) | Step::Map(Kernel::Function(Sqrt), a, _) => Some([a, a]),
        _ => None,
    }
}

impl Facts {
    fn new(tape: &Tape, facts: &[Facts], step: Step) -> Facts {
        let of = |value: Value| facts[value.step()];
        let mut uses = match step {
            Step::Time => TIME,
            Step::Coordinate(axis) => 1 << axis,
            Step::Input(_) => FIELD,
            _ => 0,
        };
        tape.each_operand(step, |a| uses |= of(a).uses);
        let is_affine = uses == 0
            || match step {
                Step::Time | Step::Coordinate(_) => true,
                Step::Add(a, b) => of(a).is_affine && of(b).is_affine,
                Step::Multiply(a, b) => {
                    of(a).is_affine && of(b).is_affine && of(a).uses.min(of(b).uses) == 0
                }
                _ => false,
            };
        let range = range(facts, step);
        let can_vanish = !(range[0] > 0.0 || range[1] < 0.0);
        let zeros = match step {
            _ if !can_vanish => 0,
            Step::Add(..) if is_affine && uses == TIME => SHIFTED_TIME,
            Step::Multiply(a, b) => of(a).zeros | of(b).zeros,
            Step::Map(Kernel::Divide | Kernel::Power | Kernel::Function(Sqrt | Abs), a, _) => {
                of(a).zeros
            }
            _ => uses,
        };
        let (mut cancels, mut poles) = (0, 0);
        let is_sum_of_inputs = matches!(step, Step::Add(..)) && uses & FIELD != 0;
        for a in chain(step)
            .into_iter()
            .flatten()
            .filter(|_| !is_sum_of_inputs)
        {
            (cancels, poles) = (cancels | of(a).cancels, poles | of(a).poles);
        }
        match step {
            Step::Map(Kernel::Divide, _, b) => poles |= of(b).zeros & !FIELD,
            Step::Add(a, b) if can_vanish && !is_affine && uses & FIELD == 0 => {
                let (a, b) = (range_of(facts, a), range_of(facts, b));
                let have_one_sign = a[0].min(b[0]) >= 0.0 || a[1].max(b[1]) <= 0.0;
                cancels |= if have_one_sign { 0 } else { uses };
            }
            Step::Map(Kernel::Function(Log), ..) if uses & FIELD == 0 => cancels = uses,
            _ => {}
        }
        Facts {
            range,
            uses,
            is_affine,
            zeros,
            cancels,
            poles,
        }
    }

    /// The variables in which a cancelling sum meets a vanishing denominator.
    fn noise(&self) -> u16 {
        let shifted = if self.cancels & TIME != 0 {
            SHIFTED_TIME
        } else {
            0
        };
        self.poles & (self.cancels | shifted)
    }
}

/// A noisy value without the factors and summands that have no part in its noise.
fn core(tape: &Tape, facts: &[Facts], mut value: Value) -> Value {
    let is_noisy = |a: Value| facts[a.step()].noise() != 0;
    let is_plain = |a: Value| {
        let own = facts[a.step()];
        own.cancels | own.poles | own.zeros & !FIELD == 0
    };
    loop {
        value = match tape.steps[value.step()] {
            Step::Add(a, b) | Step::Add(b, a) if is_noisy(a) && facts[b.step()].poles == 0 => a,
            Step::Multiply(a, b) | Step::Multiply(b, a) if is_noisy(a) && is_plain(b) => a,
            Step::Map(Kernel::Divide, a, b) if is_noisy(a) && is_plain(b) => a,
            _ => return value.unsigned(),
        };
    }
}

impl Hazards {
    /// Of the steps that are read and vary from point to point, or else of the scalar ones.
    pub fn survey(
        tape: &Tape,
        outputs: &[Value],
        reads: &[u32],
        of_scalars: bool,
    ) -> (Hazards, Option<Suspects>) {
        let is_hazard = |step: &Step| {
            matches!(
                step,
                Step::Map(
                    Kernel::Divide | Kernel::Power | Kernel::Function(Log | Sqrt),
                    ..
                )
            )
        };
        let mut hazards = Hazards::default();
        if !tape.steps.iter().any(is_hazard) {
            return (hazards, None);
        }
        let (mut facts, mut watched) = (Vec::<Facts>::with_capacity(reads.len()), Vec::new());
        let (mut singular, mut fragile) = (0, vec![[false; 2]; reads.len()]);
        for (k, &step) in tape.steps.iter().enumerate() {
            let (mut own, is_surveyed) = (
                Facts::new(tape, &facts, step),
                (tape.varies[k] == 0) == of_scalars,
            );
            if !is_surveyed && own.noise() != 0 {
                (own.cancels, own.poles) = (0, 0);
            }
            if reads[k] > 0 {
                let passes_on = chain(step).is_some() && own.noise() != 0;
                tape.each_operand(step, |a| {
                    watched.extend(Some(a).filter(|a| !passes_on && facts[a.step()].noise() != 0))
                });
            }
            if let Step::Map(kernel, a, b) = step
                && is_hazard(&step)
                && reads[k] > 0
            {
                let operand = if kernel == Kernel::Divide { b } else { a };
                let zeros = if kernel == Kernel::Function(Sqrt) {
                    0
                } else {
                    facts[operand.step()].zeros
                };
                let is_rooted = kernel != Kernel::Divide
                    && range_of(&facts, a)[0] < 0.0
                    && own.uses & FIELD != 0;
                let marks = &mut fragile[operand.step()];
                *marks = [marks[0] || zeros != 0, marks[1] || is_rooted];
                singular |= zeros;
                hazards.can_fail |= is_surveyed && (zeros != 0 || is_rooted);
                if kernel == Kernel::Divide && own.noise() != 0 && facts[b.step()].cancels != 0 {
                    watched.push(b);
                }
            }
            facts.push(own);
        }
        (hazards.axes, hazards.in_time) = (
            (singular & SPACE) as u8,
            singular & (TIME | SHIFTED_TIME) != 0,
        );
        hazards.trace_to_inputs(tape, fragile);
        watched.extend(
            outputs
                .iter()
                .filter(|output| facts[output.step()].noise() != 0),
        );
        watched
            .iter_mut()
            .for_each(|value| *value = core(tape, &facts, *value));
        watched.sort_unstable();
        watched.dedup();
        if watched.is_empty() || facts.len() > MOST_WATCHED_STEPS {
            return (hazards, None);
        }
        hazards.is_noisy = true;
        if watched
            .iter()
            .all(|value| facts[value.step()].noise() & !SHIFTED_TIME == 0)
        {
            let sums =
                tape.steps
                    .iter()
                    .zip(&facts)
                    .zip(reads)
                    .filter_map(|((step, own), &reads)| match *step {
                        Step::Add(a, b) if own.zeros == SHIFTED_TIME && reads > 0 => Some((a, b)),
                        _ => None,
                    });
            hazards.shifted_times = Some(sums.collect());
        }
        let suspects = Suspects {
            cancels: facts.iter().map(|own| own.cancels != 0).collect(),
            values: watched,
        };
        (hazards, Some(suspects))
    }

    fn trace_to_inputs(&mut self, tape: &Tape, mut fragile: Vec<[bool; 2]>) {
        for (k, &step) in tape.steps.iter().enumerate().rev() {
            let marks = fragile[k];
            tape.each_operand(step, |a| {
                let below = &mut fragile[a.step()];
                *below = [below[0] || marks[0], below[1] || marks[1]];
            });
            if let Step::Input(plane) = step
                && marks != [false; 2]
            {
                self.inputs
                    .resize(self.inputs.len().max(plane as usize + 1), [false; 2]);
                self.inputs[plane as usize] = marks;
            }
        }
    }

    /// Whether cancellation can matter, given the results of the scalar steps.
    pub fn needs_watching(&self, scalars: &[f64]) -> bool {
        let is_near = |&(a, b): &(Value, Value)| {
            let (a, b) = (a.read(scalars), b.read(scalars));
            (a + b).abs() <= NEAR_ZERO * (a.abs() + b.abs())
        };
        self.is_noisy
            && self
                .shifted_times
                .as_ref()
                .is_none_or(|sums| sums.iter().any(is_near))
    }
}
