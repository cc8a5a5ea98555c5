//! A tape extended to show where cancellation has spoilt some of its values.

use super::function::Function::{Abs, Log, Sqrt};
use super::tape::{Kernel, PER_POINT, Step, Tape, Value};

/// What a watch is made from. Most runs never come near the places where it is needed.
#[derive(Clone)]
pub struct Suspects {
    /// For each step, whether the arithmetic that ends there has a sum that can cancel.
    pub cancels: Vec<bool>,
    /// Those at risk, ascending.
    pub values: Vec<Value>,
}

pub struct Watch {
    pub tape: Tape,
    /// Those at risk, ascending.
    pub values: Vec<Value>,
    /// The size of the terms that cancel, if there is only one value; else zero.
    pub size: Value,
    /// The least ratio of a value to the size of its terms.
    pub soundness: Value,
}

impl Watch {
    pub fn new(mut tape: Tape, Suspects { cancels, values }: Suspects) -> Self {
        // For each step, what its rounding error is proportional to.
        let mut sizes = Vec::<Value>::new();
        for (k, cancels) in cancels.into_iter().enumerate() {
            let (size, of) = (tape.apply(Abs, Value::of(k)), |a: Value| sizes[a.step()]);
            let terms = match tape.steps[k] {
                _ if !cancels => size,
                Step::Add(a, b) => tape.add(of(a), of(b)),
                Step::Multiply(a, b) => tape.multiply(of(a), of(b)),
                Step::Map(Kernel::Gate, switch, a) => tape.map(Kernel::Gate, switch, of(a)),
                Step::Map(Kernel::Function(Sqrt), a, _) => tape.map(Kernel::Divide, of(a), size),
                Step::Map(Kernel::Divide, a, b) => {
                    let below = tape.apply(Abs, b.unsigned());
                    let [plain, loss] =
                        [a, b].map(|part| tape.map(Kernel::Divide, of(part), below));
                    tape.multiply(plain, loss)
                }
                Step::Map(Kernel::Function(Log), ..) => tape.add(size, Value::ONE),
                _ => size,
            };
            sizes.push(terms);
        }
        let (tiny, mut least) = (tape.constant(f64::MIN_POSITIVE), Value::ONE);
        for &value in &values {
            let size = tape.apply(Abs, value);
            let [size, terms] = [size, sizes[value.step()]].map(|part| tape.add(part, tiny));
            // A NaN tells nothing of cancellation, and counts as 1.
            let ratio = tape.map(Kernel::Divide, size, terms);
            let excess = tape.add(ratio, -Value::ONE);
            let is_low = tape.map(Kernel::IsNegative, excess, excess);
            let (low, otherwise) = (
                tape.map(Kernel::Gate, is_low, ratio),
                tape.add(Value::ONE, -is_low),
            );
            let ratio = tape.add(low, otherwise);
            least = tape.map(Kernel::Min, least, ratio);
        }
        tape.seal();
        let size = match values[..] {
            [only] => sizes[only.step()],
            _ => Value::ZERO,
        };
        Watch {
            tape,
            values,
            size,
            soundness: least,
        }
    }

    /// The tape that takes the values at risk as its first inputs, instead of computing them.
    pub fn pinned(&self) -> Tape {
        let mut tape = self.tape.clone();
        for k in 0..tape.steps.len() {
            tape.steps[k] = match (self.values.binary_search(&Value::of(k)), tape.steps[k]) {
                (Ok(number), _) => Step::Input(number as u32),
                (_, Step::Input(plane)) => Step::Input(plane + self.values.len() as u32),
                (_, step) => step,
            };
            let mut varies = if let Step::Input(_) = tape.steps[k] {
                PER_POINT
            } else {
                tape.varies[k]
            };
            tape.each_operand(tape.steps[k], |operand| {
                varies |= tape.varies[operand.step()]
            });
            tape.varies[k] = varies;
        }
        tape
    }
}
